"""Executions a second on one core: Seltzer beside AFL++, libFuzzer, and a bare loop as the limit."""

import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path

from measure import AFL_SETTINGS, HERE, figure, parser, positive, print_row, run, seltzer, workbench

INPUT_BYTES = 64


def build(program: Path, driver: str, compiler: str, *flags: str) -> Path:
    """Link the program with a driver. Only the program is instrumented, which favours the peers."""
    executable = Path(f"{program.stem}-{driver}-{compiler}").resolve()
    run("clang", "-O2", "-c", HERE / f"{driver}.c", "-o", "driver.o")
    run(compiler, *flags, "-Dmain=program_main", program, "driver.o", "-o", executable)
    return executable


def afl(program: Path, seconds: int) -> float:
    """AFL++'s driver for libFuzzer's harnesses runs them in persistent mode."""
    executable = build(program, "harness", "afl-clang-fast", "-O1", "-fsanitize=fuzzer")
    seeds, findings = Path("seeds"), Path(f"{program.stem}-findings")
    seeds.mkdir(exist_ok=True)
    (seeds / "zeros").write_bytes(bytes(INPUT_BYTES))
    limits = ("-V", str(seconds), "-G", str(INPUT_BYTES))
    run("afl-fuzz", *limits, "-i", seeds, "-o", findings, "--", executable, env=AFL_SETTINGS)
    return figure("execs_per_sec", (findings / "default" / "fuzzer_stats").read_text())


def libfuzzer(program: Path, seconds: int) -> float:
    executable = build(program, "harness", "clang", "-O1", "-fsanitize=fuzzer")
    flags = (f"-max_len={INPUT_BYTES}", "-len_control=0", f"-max_total_time={seconds}", "-print_final_stats=1")
    done = run(executable, *flags)
    return figure("number_of_executed_units", done.stderr) / done.wall_seconds


def bare_loop(program: Path, seconds: int) -> float:
    done = run(build(program, "bare", "clang", "-O2"), str(seconds))
    return figure("executions", done.stdout) / done.wall_seconds


def search(strategy: str, model: str, program: Path, seconds: int) -> float:
    """A search that runs out of things to try starts again with another seed."""
    executions, searched, spent, seed = 0, 0.0, 0.0, 0
    while spent < seconds / 2:
        flags = (f"--strategy={strategy}", f"--data-model={model}", f"--time-limit={seconds}s", f"--seed={seed}")
        done, stats = seltzer(program, *flags)
        executions += stats["executions"]
        searched += stats["search_seconds"]
        spent += done.wall_seconds
        seed += 1
    return executions / searched


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=positive, default=10, help="for each run (default: %(default)s)")
    arguments.add_argument(
        "--data-model", choices=("LP64", "ILP32"), default="LP64", help="Seltzer's; the others always use LP64"
    )
    args = arguments.parse_args()
    tools: dict[str, Callable[[Path, int], float]] = {
        "AFL++ (persistent)": afl,
        "libFuzzer": libfuzzer,
        "Seltzer paper": partial(search, "paper", args.data_model),
        "Seltzer mutate": partial(search, "mutate", args.data_model),
        "bare loop": bare_loop,
    }
    programs = sorted((HERE / "programs").glob("*.c"))
    means = {}
    with workbench(args.core):
        print_row("executions a second", [*(program.stem for program in programs), "geom. mean"])
        for name, tool in tools.items():
            rates = [tool(program, args.seconds) for program in programs]
            means[name] = statistics.geometric_mean(rates)
            print_row(name, [f"{rate:,.0f}" for rate in (*rates, means[name])])
    peers = [name for name in tools if not name.startswith("Seltzer")]
    print()
    print_row("ratio of means to", [name.split(" (")[0] for name in peers])
    for name in (name for name in tools if name not in peers):
        print_row(name, [f"{means[name] / means[peer]:,.2f}" for peer in peers])


if __name__ == "__main__":
    main()
