"""Runs each tool on a libFuzzer harness, from nothing, in the current folder."""

import json
import re
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from measure import AFL_SETTINGS, SELTZER, figure, run

# As in harnesses/replay.c.
LONGEST_INPUT = 256


@dataclass
class Library:
    """A harness, with the sources and the flags of its library."""

    name: str
    files: list[Path]
    flags: list[str]


@dataclass
class Campaign:
    inputs: list[bytes]
    executions_a_second: float


def seltzer(strategy: str, library: Library, seed: int, seconds: int) -> Campaign:
    """Only Seltzer's time includes compiling."""
    settings = (f"--strategy={strategy}", "--property=conditions", f"--seed={seed}", f"--time-limit={seconds}s")
    run(SELTZER, "run", *library.files, *library.flags, f"--max-len={LONGEST_INPUT}", *settings)
    stats = json.loads(Path("stats.json").read_text())
    inputs = [path.read_bytes() for path in Path("corpus").iterdir()]
    return Campaign(inputs, stats["executions"] / stats["search_seconds"])


def build(compiler: str, library: Library, name: str, env: dict[str, str] | None = None) -> None:
    run(compiler, "-w", "-O2", "-fsanitize=fuzzer", *library.flags, *library.files, "-lm", "-o", name, env=env)


def libfuzzer(value_profile: bool, library: Library, seed: int, seconds: int) -> Campaign:
    build("clang", library, "fuzzer")
    corpus = Path("corpus")
    corpus.mkdir()
    # It stops a second after its limit, takes a limit of 0 for none, and a seed of 0 for any.
    flags = [f"-max_total_time={max(seconds - 1, 1)}", f"-seed={seed + 1}", f"-max_len={LONGEST_INPUT}"]
    flags.append(f"-use_value_profile={int(value_profile)}")
    start = time.perf_counter()
    # A crash ends it early, and what it has found by then counts.
    done = subprocess.run(["./fuzzer", corpus, *flags], capture_output=True, errors="replace", check=False)
    executions = int(re.findall(r"(?m)^#(\d+)", done.stderr)[-1])
    return Campaign([path.read_bytes() for path in corpus.iterdir()], executions / (time.perf_counter() - start))


def afl(library: Library, seed: int, seconds: int) -> Campaign:
    """AFL++'s driver for such harnesses runs them in persistent mode."""
    build("afl-clang-fast", library, "fuzzer")
    build("afl-clang-fast", library, "cmplog", {"AFL_LLVM_CMPLOG": "1"})
    Path("seeds").mkdir()
    Path("seeds/letter").write_bytes(b"a")
    limits = ("-V", str(seconds), "-G", str(LONGEST_INPUT), "-s", str(seed))
    run("afl-fuzz", "-i", "seeds", "-o", "findings", *limits, "-c", "./cmplog", "./fuzzer", env=AFL_SETTINGS)
    findings = Path("findings/default")
    inputs = [path.read_bytes() for path in (findings / "queue").glob("id*")]
    return Campaign(inputs, figure("execs_per_sec", (findings / "fuzzer_stats").read_text()))


FUZZERS: dict[str, Callable[[Library, int, int], Campaign]] = {
    "seltzer": partial(seltzer, "auto"),
    "mutate": partial(seltzer, "mutate"),
    "libfuzzer": partial(libfuzzer, False),
    "profile": partial(libfuzzer, True),
    "afl": afl,
}
