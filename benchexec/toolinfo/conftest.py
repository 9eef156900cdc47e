import contextlib
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def call():
    """Return a function that runs a command to its successful end and gives all that it printed."""

    def run(*command, cwd, **variables):
        environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", **variables}
        # A helper process of BenchExec's container can outlive it, and would hold a pipe open for ever.
        with tempfile.TemporaryFile("w+") as log:
            process = subprocess.Popen(
                command, cwd=cwd, env=environment, stdout=log, stderr=log, start_new_session=True
            )
            try:
                status = process.wait(timeout=600)
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            log.seek(0)
            output = log.read()
        assert status == 0, output
        return output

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
