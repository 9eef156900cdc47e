"""A whole run on examples/quickstart.yml with a warm cache, beside `clang -O0` compiling and linking it."""

import statistics
from pathlib import Path

from measure import ROOT, parser, positive, print_row, run, seltzer, workbench

TASK = ROOT / "examples" / "quickstart.yml"


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--runs", type=positive, default=20, help="of each command (default: %(default)s)")
    arguments.add_argument("--clang", default="clang", help="for both commands (default: %(default)s)")
    args = arguments.parse_args()
    with workbench(args.core):
        _, stats = seltzer(TASK, "--clang", args.clang)
        model = "-m32" if stats["data_model"] == "ILP32" else "-m64"
        # The plain build has no __VERIFIER_ functions, and is never run.
        flags = ("-O0", "-w", model, "-no-pie", "-Wl,--unresolved-symbols=ignore-all")
        plain, whole = [], []
        for _ in range(args.runs):
            plain.append(run(args.clang, *flags, TASK.with_suffix(".c"), "-o", Path("plain")))
            whole.append(seltzer(TASK, "--clang", args.clang)[0])
    wall = [statistics.median(done.wall_seconds for done in runs) for runs in (plain, whole)]
    cpu = [statistics.median(done.cpu_seconds for done in runs) for runs in (plain, whole)]
    print_row(f"median of {args.runs}", ["clang -O0", "seltzer run", "ratio"])
    for label, (compiling, running) in (("wall time", wall), ("CPU time", cpu)):
        print_row(label, [f"{1000 * compiling:.0f} ms", f"{1000 * running:.0f} ms", f"{running / compiling:.2f}"])


if __name__ == "__main__":
    main()
