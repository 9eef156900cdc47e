"""What the measurements share: one core, a scratch folder, and timed runs."""

import argparse
import json
import os
import re
import resource
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
SELTZER = ROOT / "bin" / "seltzer"
# AFL++ checks the machine's settings for a long campaign, and would choose a core of its own.
AFL_SETTINGS = dict.fromkeys(
    ("AFL_NO_UI", "AFL_NO_AFFINITY", "AFL_SKIP_CPUFREQ", "AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES"), "1"
)


class Failed(SystemExit):
    """A command has failed. Unless this is caught, the script exits with its output."""


@dataclass
class Run:
    """A command that has ended well. Its CPU time includes that of its children."""

    stdout: str
    stderr: str
    wall_seconds: float
    cpu_seconds: float


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(*command: object, cwd: Path | None = None, env: Mapping[str, str] | None = None) -> Run:
    """Run a command, and raise Failed if it fails."""
    cpu, wall = children_cpu_seconds(), time.perf_counter()
    done = subprocess.run(
        [*map(str, command)],
        cwd=cwd,
        env={**os.environ, **(env or {})},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
        check=False,
    )
    if done.returncode != 0:
        raise Failed(f"{done.stdout}{done.stderr}\n{command[0]} failed with status {done.returncode}")
    return Run(done.stdout, done.stderr, time.perf_counter() - wall, children_cpu_seconds() - cpu)


def seltzer(program: Path, *flags: str) -> tuple[Run, dict[str, Any]]:
    """Run Seltzer into a fresh folder, and return the run with its stats.json."""
    with tempfile.TemporaryDirectory(dir=".") as output:
        done = run(SELTZER, "run", program, "--output", output, *flags)
        return done, json.loads(Path(output, "stats.json").read_text())


def figure(name: str, text: str) -> float:
    found = re.search(rf"{name}\s*: *([\d.]+)", text)
    if not found:
        raise SystemExit(f"{text}\nthis output lacks {name}")
    return float(found[1])


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    cores = sorted(os.sched_getaffinity(0))
    arguments.add_argument("--core", type=int, choices=cores, default=cores[-1], help="default: %(default)s")
    return arguments


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


@contextmanager
def workbench(core: int) -> Iterator[None]:
    """Fill Seltzer's cache, keep to one core, and work in a scratch folder."""
    run(SELTZER, "doctor")
    os.sched_setaffinity(0, {core})
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"One core of {model[1] if model else 'an unknown processor'}; load average {os.getloadavg()[0]:.1f}\n")
    with tempfile.TemporaryDirectory(prefix="seltzer-bench-") as scratch:
        os.chdir(scratch)
        yield


def print_row(label: str, cells: Sequence[str]) -> None:
    print(f"{label:26}", *(f"{cell:>14}" for cell in cells), sep="", flush=True)
