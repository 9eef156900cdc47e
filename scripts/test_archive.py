"""Builds the competition's archive, and uses it as an organiser would."""

import subprocess
import zipfile
from pathlib import Path

import pytest
from fm_tools.fmtool import FmTool
from fm_tools.fmtoolversion import FmToolVersion

ARCHIVE = Path(__file__).with_name("archive")


def test_archive_passes_its_smoke_test_and_fm_tools_reads_its_entry(tmp_path):
    maintainer = 'The "Seltzer": authors'
    entry = ["--url", "https://example.org/seltzer", "--doi", "10.5281/zenodo.0", "--maintainer", maintainer]
    subprocess.run([ARCHIVE, "out put/seltzer.zip", *entry], cwd=tmp_path, check=True)
    with zipfile.ZipFile(tmp_path / "out put/seltzer.zip") as archive:
        for member in archive.infolist():
            Path(archive.extract(member, tmp_path / "unpacked")).chmod(member.external_attr >> 16)
    [top] = (tmp_path / "unpacked").iterdir()
    for name in ("README.md", "LICENSE", "notices/go/LICENSE", "notices/github.com/beevik/etree/LICENSE"):
        assert (top / name).stat().st_size > 0

    temporary = tmp_path / "tmp"
    temporary.mkdir()
    subprocess.run([top / "smoketest.sh"], cwd="/", env={"PATH": "/usr/bin:/bin", "TMPDIR": temporary}, check=True)
    assert not list(temporary.rglob("*.so")), "the pass was built again"

    tool = FmTool.from_file(tmp_path / "out put/seltzer.yml")
    version = FmToolVersion(tool, None)
    assert tool.maintainers == [{"name": maintainer}]
    assert version.get_version_id() in subprocess.check_output([top / "bin/seltzer", "--version"], text=True)
    [parts] = (top / "lib/seltzer").iterdir()
    assert parts.name.partition(".")[0] in version.get_images().required_packages


@pytest.mark.parametrize("arguments", [[], ["a.tar"], ["a.zip", "--doi", "10.1/x"], ["a.zip", "--llvm", "3"]])
def test_bad_usage_writes_nothing(tmp_path, arguments):
    done = subprocess.run([ARCHIVE, *arguments], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "usage:" in done.stderr
