"""Do the tests that Seltzer exports for a function notice when it breaks?

For each function of the table, from Debian's source package: Seltzer runs for 10 s, and its suite is exported and
built by the command that it prints. The tests must pass under gcc's AddressSanitizer, leaks included, and without it
in the time that a mutant gets. Then operators are swapped, one at a time, on lines that the tests execute. A function
scores the share of those mutants on which a test fails, scaled down if the tests execute fewer lines than the table
asks for.
"""

import argparse
import csv
import json
import os
import random
import re
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import ROOT, Failed, run
from projects import HERE, boxed
from source_packages import unpack

SWAPS = {
    "==": "!=",
    "!=": "==",
    "<": ">=",
    ">": "<=",
    "<=": ">",
    ">=": "<",
    "&&": "||",
    "||": "&&",
    "+": "-",
    "-": "+",
    "+=": "-=",
    "-=": "+=",
    "<<": ">>",
    ">>": "<<",
    "|": "&",
    "|=": "&=",
}
MUTANTS = 20


def passes(build: list[str], *flags: str) -> bool:
    run("gcc", "-w", *build, *flags, "-o", "tests")
    command = [*boxed(), "timeout", "-s", "KILL", 20 if flags else 3, "./tests"]
    return not subprocess.run([*map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).returncode


def executed(source: Path) -> set[int]:
    units = run("gcov", "--json-format", "--stdout", *Path().glob("*.gcda")).stdout.splitlines()
    files = [file for unit in units for file in json.loads(unit)["files"] if Path(file["file"]).name == source.name]
    return {line["line_number"] for file in files for line in file["lines"] if line["count"]}


def score(row: dict[str, str], tool: Path) -> tuple[float, str]:
    program = [*row["sources"].split(), *(word for flag in row["flags"].split() for word in (flag[:2], flag[2:]))]
    program += ["--function", row["function"]]
    run(tool, "run", *program, "--time-limit", 10, "--output", "seltzer-out")
    said = run(tool, "replay", *program, "seltzer-out/test-suite", "--export", "exported.c").stdout
    build = shlex.split(re.findall(r"(?m)^\s*cc (.*) -o \S+ &&", said)[0])
    build = [word for word in build if "sanitize" not in word]  # Only the tests' own checks count.
    if not passes(build, "-fsanitize=address"):
        return 0, "its tests fail on the unchanged code"
    if not passes(build):
        return 0, "its tests fail on the unchanged code when they are run as on a mutant"
    passes(build, "--coverage")
    source = Path(program[0])
    lines = source.read_text("latin-1").split("\n")
    covered = sorted(executed(source))
    code = {number: re.split(r"/[*/]", lines[number - 1])[0] for number in covered}
    places = [
        (number, match)
        for number in covered
        for match in re.finditer(r"(?<= )\S\S?(?= )", code[number])
        if match[0] in SWAPS
    ]
    random.Random(0).shuffle(places)
    killed: list[bool] = []
    for number, match in places:
        line = lines[number - 1]
        mutant = line[: match.start()] + SWAPS[match[0]] + line[match.end() :]
        source.write_text("\n".join([*lines[: number - 1], mutant, *lines[number:]]), "latin-1")
        try:
            killed.append(not passes(build))
        except Failed:
            continue  # It does not compile.
        if len(killed) == MUTANTS:
            break
    share = sum(killed) / max(len(killed), 1) * min(1, len(covered) / int(row["lines"]))
    return (
        share,
        f"{len(covered)} lines executed ({row['lines']} wanted), {sum(killed)} of {len(killed)} mutants noticed",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", type=Path, default=HERE / "units.tsv")
    parser.add_argument("--tool", type=lambda path: Path(path).resolve(), default=ROOT / "bin" / "seltzer")
    parser.add_argument("--only", default="", help="a regular expression over the functions")
    parser.add_argument("--bar", type=float, default=0, help="exit 1 if the mean, in percent, is under this")
    parser.add_argument("--cache", type=Path, default=ROOT / ".tools" / "sources")
    args = parser.parse_args()
    with args.table.open(newline="") as file:
        rows = [
            row
            for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
            if re.search(args.only, row["function"])
        ]
    shares = []
    for row in rows:
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copytree(unpack(row["package"], args.cache), scratch, symlinks=True, dirs_exist_ok=True)
            os.chdir(scratch)
            for name in ("tests", "test"):
                shutil.rmtree(name, ignore_errors=True)
            try:
                share, note = score(row, args.tool)
            except Failed as failure:
                share, note = 0, f"failed: {' '.join(str(failure).split())[-140:]}"
            os.chdir("/")
        print(f"{row['function']:34}{100 * share:4.0f}  {note}", flush=True)
        shares.append(100 * share)
    print(f"{statistics.mean(shares):.0f}% of mutants noticed, as a mean over {len(shares)} functions")
    sys.exit(statistics.mean(shares) < args.bar)


if __name__ == "__main__":
    main()
