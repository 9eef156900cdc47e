"""Unpacks Debian's source packages, through lists of its own so that the machine's stay as they are."""

import re
from pathlib import Path

from measure import run

APT = Path("/etc/apt")


def write_source_lists(folder: Path) -> None:
    """Name the machine's own mirrors, in either of apt's two formats, as holders of sources."""
    for path in (APT / "sources.list", *(APT / "sources.list.d").glob("*")):
        if path.suffix == ".sources":
            (folder / path.name).write_text(re.sub(r"(?m)^Types: .*", "Types: deb-src", path.read_text()))
        elif path.suffix == ".list" and path.exists():
            binaries = re.findall(r"(?m)^deb\s+(.*)", path.read_text())
            (folder / path.name).write_text("".join(f"deb-src {line}\n" for line in binaries))


def unpack(package: str, cache: Path) -> Path:
    """Return the folder of a package's source, which is fetched only once."""
    state, folder = cache / "apt", cache / package
    apt = ["apt-get", "-qq", "-oDir::Etc::SourceList=/dev/null", f"-oDir::Etc::SourceParts={state}"]
    apt += [f"-oDir::State::Lists={state / 'lists'}", f"-oDir::Cache={state}"]
    if not (folder / "complete").exists():
        (state / "lists" / "partial").mkdir(parents=True, exist_ok=True)
        folder.mkdir(exist_ok=True)
        write_source_lists(state)
        run(*apt, "update")
        run("env", "-C", folder, *apt, "source", package)
        (folder / "complete").touch()
    return next(path for path in folder.iterdir() if path.is_dir())
