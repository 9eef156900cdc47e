"""Branches taken and executions a second in real libraries: Seltzer beside libFuzzer and AFL++.

Each tool starts from nothing on one core. Its finds are replayed on a gcc build, where gcov counts the branches.
"""

import argparse
import csv
import multiprocessing
import os
import re
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from fuzzers import FUZZERS, Library
from measure import HERE, ROOT, parser, positive, print_row, run, workbench
from source_packages import unpack

HARNESSES = HERE / "harnesses"
# Each ratio is one of our tools over the best of some peers.
BRANCH_RATIOS = {"seltzer": ("libfuzzer", "profile", "afl")}
SPEED_RATIOS = {"mutate": ("libfuzzer",), "seltzer": ("libfuzzer",)}


@dataclass
class Score:
    branches: int
    executions_a_second: float


def read_libraries(pattern: str, cache: Path) -> list[Library]:
    with (HARNESSES / "index.tsv").open(newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    libraries = []
    for row in (row for row in rows if re.search(pattern, row["name"])):
        source = unpack(row["package"], cache)
        flags = [f"-I{source / flag[2:]}" if flag.startswith("-I") else flag for flag in row["flags"].split()]
        files = [HARNESSES / f"{row['name']}.c", *(source / name for name in row["sources"].split())]
        libraries.append(Library(row["name"], files, flags))
    return libraries


def count_branches(library: Library, inputs: list[bytes]) -> int:
    run("gcc", "-w", "-c", HARNESSES / "replay.c")
    run("gcc", "-w", "--coverage", *library.flags, *library.files, "replay.o", "-lm", "-o", "replay")
    for data in inputs:
        subprocess.run(["timeout", "2", "./replay"], input=data, capture_output=True, check=False)
    listing = run("gcov", "--branch-probabilities", "--branch-counts", "--stdout", *Path().glob("*.gcno")).stdout
    return len(re.findall(r"(?m)^branch +\d+ taken [1-9]", listing))


def measure(tool: str, library: Library, seed: int, seconds: int, scratch: Path) -> Score:
    os.chdir(tempfile.mkdtemp(dir=scratch))
    campaign = FUZZERS[tool](library, seed, seconds)
    return Score(count_branches(library, campaign.inputs), campaign.executions_a_second)


def take_core(cores: "multiprocessing.SimpleQueue[int]") -> None:
    os.sched_setaffinity(0, {cores.get()})


def measure_all(libraries: list[Library], cores: list[int], args: argparse.Namespace) -> dict[str, list[list[Score]]]:
    """Return, for each tool and each library, the score of each seed."""
    free: multiprocessing.SimpleQueue[int] = multiprocessing.SimpleQueue()
    for core in cores:
        free.put(core)
    pool = ProcessPoolExecutor(len(cores), initializer=take_core, initargs=(free,))
    try:
        started = {
            (tool, library.name, seed): pool.submit(measure, tool, library, seed, args.seconds, Path.cwd())
            for library in libraries
            for seed in range(args.seeds)
            for tool in args.tools
        }
        return {
            tool: [[started[tool, each.name, seed].result() for seed in range(args.seeds)] for each in libraries]
            for tool in args.tools
        }
    finally:
        pool.shutdown(cancel_futures=True)


def print_table(
    scores: dict[str, list[list[Score]]], value: Callable[[Score], float], ratios: Mapping[str, Sequence[str]]
) -> None:
    def print_with_mean(label: str, row: list[float], form: str) -> None:
        mean = statistics.geometric_mean(row) if all(row) else 0
        print_row(label, [format(cell, form) for cell in (*row, mean)])

    medians = {tool: [statistics.median(map(value, seeds)) for seeds in row] for tool, row in scores.items()}
    for tool, row in medians.items():
        print_with_mean(tool, row, ",.0f")
    for tool, wanted in ratios.items():
        peers = [peer for peer in wanted if peer in medians]
        if tool in medians and peers:
            best = [max(column) for column in zip(*(medians[peer] for peer in peers), strict=True)]
            quotients = [ours / theirs for ours, theirs in zip(medians[tool], best, strict=True)]
            print_with_mean(f"{tool} / {'best peer' if len(peers) > 1 else peers[0]}", quotients, ".2f")
    print()


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=positive, default=20, help="for each run (default: %(default)s)")
    arguments.add_argument("--seeds", type=positive, default=3, help="the median counts (default: %(default)s)")
    arguments.add_argument("--jobs", type=positive, default=1, help="runs at a time, each on a core of its own")
    arguments.add_argument("--only", default="", metavar="PATTERN", help="a regular expression over the libraries")
    arguments.add_argument(
        "--tools",
        nargs="+",
        choices=FUZZERS,
        default=list(FUZZERS),
        help="mutate is Seltzer with that strategy, and profile libFuzzer with its value profile (default: all)",
    )
    args = arguments.parse_args()
    cores = [args.core, *sorted(os.sched_getaffinity(0) - {args.core}, reverse=True)]
    if args.jobs > len(cores):
        arguments.error(f"--jobs {args.jobs} needs as many cores, and there are {len(cores)}")
    libraries = read_libraries(args.only, ROOT / ".tools" / "libraries")
    if not libraries:
        arguments.error(f"no library of {HARNESSES / 'index.tsv'} matches --only {args.only}")
    columns = [*(library.name for library in libraries), "geom. mean"]
    with workbench(args.core):
        runs = len(libraries) * len(args.tools) * args.seeds
        print(f"{runs} runs of {args.seconds} s, {args.jobs} at a time\n", flush=True)
        scores = measure_all(libraries, cores[: args.jobs], args)
    print_row("branches", columns)
    print_table(scores, lambda score: score.branches, BRANCH_RATIOS)
    print_row("executions a second", columns)
    print_table(scores, lambda score: score.executions_a_second, SPEED_RATIOS)


if __name__ == "__main__":
    main()
