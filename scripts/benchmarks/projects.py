"""Whole projects, built by their own build systems, under Seltzer, libFuzzer and AFL++."""

import argparse
import hashlib
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from measure import ROOT, Failed, run
from source_packages import unpack

HERE = Path(__file__).resolve().parent / "packages"
LONGEST = 16384
QUIET = {"AFL_QUIET": "1", "ASAN_OPTIONS": "detect_leaks=0"}
AFL = dict.fromkeys(["AFL_NO_UI", "AFL_SKIP_CPUFREQ", "AFL_NO_AFFINITY", "AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES"], "1")
Finds = tuple[list[Path], float]


@dataclass
class Project:
    name: str
    package: str
    build: str
    arguments: list[str] | None = None  # None for a libFuzzer harness; without @@, the input is standard input
    seeds: list[str] = field(default_factory=list)


def boxed(*writable: Path) -> list[object]:
    """The start of a command that has no network, and can write only here and to these folders."""
    binds = [word for folder in (Path.cwd(), *writable) for word in ("--bind", folder, folder)]
    return [
        "bwrap",
        "--ro-bind",
        "/",
        "/",
        "--dev",
        "/dev",
        "--proc",
        "/proc",
        "--unshare-all",
        "--die-with-parent",
        *binds,
    ]


def built(
    project: Project, args: argparse.Namespace, cc: str, cxx: str, flags: str, engine: str = "", **more: str
) -> Path:
    """The project's `target` from these compilers. Builds are kept, and Seltzer's until its binary changes."""
    env = {
        "CC": cc,
        "CXX": cxx,
        "CFLAGS": f"-w {flags}",
        "CXXFLAGS": f"-w {flags}",
        "LIB_FUZZING_ENGINE": engine,
        **more,
    }
    version = args.tool.stat().st_mtime_ns if cc.startswith(str(args.tool)) else 0
    key = hashlib.sha256(repr((project.build, env, version)).encode()).hexdigest()[:10]
    folder: Path = args.cache / "builds" / f"{project.name}-{key}"
    if not (folder / "target").exists():
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(unpack(project.package, args.cache), folder, symlinks=True)
        run("sh", "-ec", project.build, cwd=folder, env=env | QUIET)
    return folder / "target"


def seltzer(project: Project, seed: int, args: argparse.Namespace) -> Finds:
    flags = "-O2 -g" if project.arguments is not None else "-O2 -g -fsanitize=fuzzer-no-link"
    target = built(project, args, f"{args.tool} cc", f"{args.tool} c++", flags, "-fsanitize=fuzzer")
    command = [args.tool, "fuzz", "--max-len", LONGEST, "--seed", seed, "--corpus", "seeds", *args.flag]
    command += ["--property", "bugs" if args.faults else "conditions"]
    program = ["--", target, *(project.arguments or [])]
    run(*command, "--output", "warm", "--max-executions", 1, *program)
    run("timeout", 1.2 * args.seconds + 10, *command, "--output", "out", "--time-limit", args.seconds, *program)
    runs = json.loads(Path("out/stats.json").read_text())["executions"]
    return [*Path("out/corpus").iterdir(), *Path("out").glob("findings/*.bin")], runs / args.seconds


def libfuzzer(project: Project, seed: int, args: argparse.Namespace, *options: str) -> Finds:
    flags = "-O2 -fsanitize=fuzzer-no-link" + (",address" if args.faults else "")
    target = built(project, args, "clang", "clang++", flags, "-fsanitize=fuzzer")
    Path("corpus").mkdir()
    command = [
        *boxed(),
        target,
        "corpus",
        "seeds",
        f"-max_len={LONGEST}",
        f"-max_total_time={args.seconds}",
        f"-seed={seed + 1}",
    ]
    command += ["-timeout=2", "-detect_leaks=0", *options]
    command += ["-fork=1", "-ignore_crashes=1"] if args.faults else ["-print_final_stats=1"]
    env = {**os.environ, **QUIET, "TMPDIR": str(Path.cwd())}
    start = time.perf_counter()
    done = subprocess.run([*map(str, command)], env=env, capture_output=True, errors="replace")
    seconds = min(time.perf_counter() - start, args.seconds)
    if seconds < args.seconds:  # Unless it forks, it stops at its first crash or timeout.
        print(f"{project.name:12}libFuzzer ended early, after {seconds:.1f} of {args.seconds} s", flush=True)
    runs = int(re.findall(r"(?m)^(?:#|stat::number_of_executed_units: *)(\d+)", done.stderr)[-1])
    return [*Path("corpus").iterdir(), *Path().glob("crash-*")], runs / seconds


def profile(project: Project, seed: int, args: argparse.Namespace) -> Finds:
    return libfuzzer(project, seed, args, "-use_value_profile=1")


def afl(project: Project, seed: int, args: argparse.Namespace) -> Finds:
    compilers = (f"{args.afl}/afl-clang-fast", f"{args.afl}/afl-clang-fast++", "-O2")
    target = built(project, args, *compilers, **({"AFL_USE_ASAN": "1"} if args.faults else {}))
    cmplog = built(project, args, *compilers, AFL_LLVM_CMPLOG="1")
    options = ["-i", "seeds", "-o", "out", "-V", args.seconds, "-G", LONGEST, "-s", seed, "-c", cmplog]
    run(*boxed(), f"{args.afl}/afl-fuzz", *options, "--", target, *(project.arguments or []), env=AFL)
    runs = int(re.findall(r"execs_done *: (\d+)", Path("out/default/fuzzer_stats").read_text())[0])
    return [*Path("out/default").glob("queue/id*"), *Path("out/default").glob("crashes/id*")], runs / args.seconds


def replayed(project: Project, tests: list[Path], args: argparse.Namespace, flags: str) -> tuple[Path, str]:
    """Runs each test on a build by gcc, and returns the build's folder and what the sanitizer wrote."""
    main = args.cache / "replay.o"
    run("gcc", "-w", "-c", HERE / "replay.c", "-o", main)
    target = built(project, args, "gcc", "g++", flags, str(main))
    for counts in target.parent.rglob("*.gcda"):
        counts.unlink()
    Path("tests").mkdir()
    for number, test in enumerate(tests):
        Path("tests", str(number)).write_bytes(test.read_bytes()[:LONGEST])
    arguments = [word.replace("@@", "input") for word in project.arguments or []]
    loop = 'for test in tests/*; do cp "$test" input; timeout -s KILL 2 "$@" <"$test" >/dev/null 2>&1; done; true'
    options = f"detect_leaks=0:allocator_may_return_null=1:hard_rss_limit_mb=2000:log_path={Path.cwd()}/report"
    run(*boxed(target.parent), "sh", "-c", loop, "sh", target, *arguments, env={"ASAN_OPTIONS": options})
    return target.parent, "\n".join(path.read_text(errors="replace") for path in Path().glob("report.*"))


def branches(project: Project, tests: list[Path], args: argparse.Namespace) -> int:
    folder, _ = replayed(project, tests, args, "--coverage")
    taken = set()
    units = run("gcov", "--json-format", "--stdout", "--branch-probabilities", *folder.rglob("*.gcda")).stdout
    for unit in units.splitlines():
        for file in json.loads(unit)["files"]:
            for line in file["lines"] if not file["file"].startswith("/usr/") else []:
                place = (Path(file["file"]).name, line["line_number"])
                taken |= {(*place, number) for number, branch in enumerate(line["branches"]) if branch["count"]}
    return len(taken)


def faults(project: Project, tests: list[Path], args: argparse.Namespace) -> int:
    """The number of the project's own lines at which AddressSanitizer reports a bad access."""
    folder, reports = replayed(project, tests, args, "-g -fsanitize=address")
    own = {path.name for path in folder.rglob("*")}
    lines = set()
    for report in reports.split("ERROR: AddressSanitizer: ")[1:]:
        frames = [(Path(name).name, line) for name, line in re.findall(r"(?m)^ +#\d+ .* (\S+):(\d+)$", report)]
        if not report.startswith(("stack-overflow", "hard rss", "out of memory", "requested allocation")):
            lines.update([frame for frame in frames if frame[0] in own][:1])
    return len(lines)


def seeds_only(project: Project, seed: int, args: argparse.Namespace) -> Finds:
    return [], 0


def measure(project: Project, tool: Callable[..., Finds], args: argparse.Namespace) -> float:
    """The tool's median over the random seeds. A tool that fails scores 0."""
    source = unpack(project.package, args.cache)
    starts = [path.read_bytes()[:LONGEST] for name in project.seeds for path in source.glob(name)] or [b"a"]
    counts, rates = [], []
    for seed in range(1 if tool is seeds_only else args.seeds):
        with tempfile.TemporaryDirectory() as scratch:
            os.chdir(scratch)
            Path("seeds").mkdir()
            for number, start in enumerate(starts):
                Path("seeds", str(number)).write_bytes(start)
            try:
                tests, rate = tool(project, seed, args)
            except Failed as failure:
                print(f"{project.name:12}{tool.__name__:11}failed: {' '.join(str(failure).split())[-400:]}", flush=True)
                if tool is seltzer:
                    return 0
                sys.exit("a peer must run")
            counts.append((faults if args.faults else branches)(project, [*tests, *Path("seeds").iterdir()], args))
            rates.append(rate)
            os.chdir("/")
    unit = "faults" if args.faults else "branches"
    print(f"{project.name:12}{tool.__name__:11}{statistics.median(rates):10,.0f} runs/s  {unit}", *counts, flush=True)
    return statistics.median(counts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", type=Path, default=HERE / "projects.toml")
    parser.add_argument("--tool", type=lambda path: Path(path).resolve(), default=ROOT / "bin" / "seltzer")
    parser.add_argument("--faults", action="store_true", help="count faulting lines, not branches")
    parser.add_argument(
        "--flag", action="append", default=[], help="one more for Seltzer, as in --flag=--strategy=mutate"
    )
    parser.add_argument("--tools", default="seeds_only,seltzer,libfuzzer,profile,afl", help="default: %(default)s")
    parser.add_argument(
        "--afl", type=lambda path: Path(path).resolve(), default="/usr/bin", help="the folder of AFL++'s programs"
    )
    parser.add_argument("--only", default="", help="a regular expression over the names")
    parser.add_argument("--seconds", type=int, default=30)
    parser.add_argument("--seeds", type=int, default=1, help="runs of each tool, with different random seeds")
    parser.add_argument(
        "--bar", type=float, default=0, help="exit 1 if the ratio is under this, or a project's is under 0.97"
    )
    parser.add_argument("--cache", type=Path, default=ROOT / ".tools" / "sources")
    args = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    ours, theirs = {}, {}
    for name, row in tomllib.loads(args.table.read_text()).items():
        if not re.search(args.only, name):
            continue
        project = Project(name, **row)
        peers = [libfuzzer, profile] if project.arguments is None else [afl]
        chosen = [tool for tool in (seeds_only, seltzer, *peers) if tool.__name__ in args.tools.split(",")]
        medians = {tool: measure(project, tool, args) for tool in chosen}
        if seltzer in medians and any(peer in medians for peer in peers):
            ours[name], theirs[name] = medians[seltzer], max(medians.get(peer, 0) for peer in peers)
    if ours and args.faults:
        ratio = sum(ours.values()) / max(sum(theirs.values()), 1)
        print(
            f"{ratio:.2f} times the better peer's faults:",
            *(f"{name} {ours[name]:g}/{theirs[name]:g}" for name in ours),
        )
        sys.exit(ratio < args.bar)
    if ours:
        ratios = {name: ours[name] / theirs[name] for name in ours}
        mean = statistics.geometric_mean(ratios.values()) if all(ratios.values()) else 0
        print(
            f"{mean:.2f} times the better peer's branches:", *(f"{name} {ratio:.2f}" for name, ratio in ratios.items())
        )
        sys.exit(mean < args.bar or min(ratios.values()) < min(args.bar, 0.97))


if __name__ == "__main__":
    main()
