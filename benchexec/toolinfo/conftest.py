import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def call():
    """Return a function that runs a command to its successful end and gives all that it printed."""

    def run(*command, cwd, **variables):
        environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", **variables}
        done = subprocess.run(
            command, cwd=cwd, env=environment, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False
        )
        assert done.returncode == 0, done.stdout
        return done.stdout

    return run


@pytest.fixture(scope="session")
def installation(tmp_path_factory, call):
    """A folder laid out as the archive is, since TestCov and BenchExec write beside what they read."""
    top = tmp_path_factory.mktemp("installation")
    for folder in ("bin", "examples", "benchexec/toolinfo"):
        shutil.copytree(ROOT / folder, top / folder)
    # BenchExec gives each run an empty home, where the pass would be built again.
    call("bin/seltzer", "doctor", "--clang", "clang-14", cwd=top)
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"), "seltzer")
    for parts in cache.glob("clang-14.*"):
        shutil.copytree(parts, top / "lib/seltzer" / parts.name)
    return top
