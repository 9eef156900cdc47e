"""Builds the competition's archive, and uses it as an organiser would."""

import shutil
import subprocess
import zipfile
from importlib.metadata import distribution
from pathlib import Path

import jsonschema
import pytest
import yaml
from fm_tools.fmtool import FmTool
from fm_tools.fmtoolversion import FmToolVersion

ARCHIVE = Path(__file__).with_name("archive")
ENTRY = ["--url", "https://example.org/seltzer", "--doi", "10.5281/zenodo.0"]
PERSON = {"name": 'The "Seltzer": authors', "orcid": "0000-0000-0000-0000", "institution": "# ü\n- x", "country": "no"}


@pytest.fixture(scope="module")
def top(tmp_path_factory):
    """The unpacked archive, with its entry beside it."""
    folder = tmp_path_factory.mktemp("archive") / "out put"
    details = [f"--{field.replace('name', 'maintainer')}={value}" for field, value in PERSON.items()]
    subprocess.run([ARCHIVE, "out put/seltzer.zip", *ENTRY, *details, "--account=@a.b"], cwd=folder.parent, check=True)
    with zipfile.ZipFile(folder / "seltzer.zip") as archive:
        for member in archive.infolist():
            Path(archive.extract(member, folder)).chmod(member.external_attr >> 16)
        assert {name.partition("/")[0] for name in archive.namelist()} == {"seltzer"}
    yield folder / "seltzer"
    shutil.rmtree(folder)


def test_archive_passes_its_smoke_test_with_its_own_tools(top, tmp_path):
    environment = {"PATH": "/usr/bin:/bin", "TMPDIR": tmp_path}
    subprocess.run([top / "smoketest.sh"], cwd="/", env=environment, check=True)
    assert not list(tmp_path.rglob("*.so")), "the pass was built again"
    report = subprocess.check_output([top / "bin/seltzer", "doctor"], env=environment, text=True)
    for tool in ("clang", "z3"):
        assert f"{top}/lib/seltzer/tools/bin/{tool}" in report
        loaded = subprocess.check_output(["ldd", top / "lib/seltzer/tools/bin" / tool], text=True).splitlines()
        foreign = {line.split()[0].partition(".")[0] for line in loaded if "=>" in line and str(top) not in line}
        assert foreign <= {"libc", "libm", "libgcc_s", "libstdc++"}


def test_archive_has_the_licences(top):
    built_in = ["go/LICENSE", "github.com/beevik/etree/LICENSE"]
    for name in (*built_in, "z3/copyright", "clang-14/copyright", "libxml2/copyright", "common-licenses/Apache-2.0"):
        assert (top / "notices" / name).stat().st_size > 0
    assert "gcc-multilib" in (top / "README.md").read_text()
    assert "MIT" in (top / "LICENSE").read_text()


def test_entry_passes_the_official_schema_and_fm_tools_reads_it(top):
    schema = distribution("fm-weck").locate_file("fm_weck/resources/fm_tools/schema.yml")
    entry = yaml.safe_load(top.with_suffix(".yml").read_text())
    jsonschema.validate(entry, yaml.safe_load(schema.read_text()))
    assert (entry["maintainers"], entry["fmtools_entry_maintainers"]) == ([{**PERSON, "url": None}], ["a.b"])

    version = FmToolVersion(FmTool.from_file(top.with_suffix(".yml")), None)
    assert version.get_version_id() in subprocess.check_output([top / "bin/seltzer", "--version"], text=True)
    assert list(version.get_images().required_packages) == ["gcc-multilib"]


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["a.tar"],
        ["a.zip", "--doi", "10.1/x"],
        ["a.zip", "--llvm", "3"],
        ["a.zip", *ENTRY, "--maintainer=a", "--account=two words"],
        ["a.zip", *ENTRY, "--maintainer=a", "--orcid=1"],
    ],
)
def test_bad_usage_writes_nothing(tmp_path, arguments):
    done = subprocess.run([ARCHIVE, *arguments], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "usage:" in done.stderr
