"""How a run's CPU time and memory grow with ten times the inputs, the trace length or the program size.

Each run has the same number of executions, resumed ones included. A search that ends sooner shows in the last column.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from measure import parser, positive, print_row, seltzer, workbench

FACTOR = 10


def program(body: str, functions: str = "") -> str:
    """No square is 2 modulo 4, so a goal stays open and the search goes on."""
    return f"""extern unsigned __VERIFIER_nondet_uint(void);
{functions}
int main(void) {{
    unsigned sum = __VERIFIER_nondet_uint();
    {body}
    if ((sum * sum & 3) == 2) return 1;
    return 0;
}}
"""


def many_inputs(count: int) -> str:
    """The branch in the loop gives the paper's search new paths, so that it does not end before the limit."""
    return program(f"for (int i = 0; i < {count}; i++) if ((sum = sum * 31 + __VERIFIER_nondet_uint()) & 64) sum++;")


def long_trace(comparisons: int) -> str:
    return program(f"for (int i = 0; i < {comparisons // 2}; i++) if ((sum = sum * 31 + i) > 1u << 31) sum ^= 5;")


def large_program(functions: int) -> str:
    """Each run calls one of the functions, so its trace does not grow with them."""
    definitions = "".join(
        f"unsigned f{i}(unsigned x) {{ if (x > {1000 + 7 * i}) return x - {i}; return x * 3; }}\n"
        for i in range(functions)
    )
    table = ", ".join(f"f{i}" for i in range(functions))
    return program(
        f"sum = table[sum % {functions}](__VERIFIER_nondet_uint());",
        f"{definitions}unsigned (*const table[])(unsigned) = {{{table}}};",
    )


# Ten times each size is still within the default limits of one execution.
DIMENSIONS: dict[str, tuple[Callable[[int], str], int]] = {
    "inputs": (many_inputs, 200),
    "trace": (long_trace, 900),
    "functions": (large_program, 500),
}


class Cost(NamedTuple):
    cpu_seconds: float
    megabytes: float
    executions: int


def cost(text: str, strategy: str, executions: int) -> Cost:
    source = Path("program.c")
    source.write_text(text)
    done, stats = seltzer(source, f"--strategy={strategy}", f"--max-executions={executions}", "--time-limit=10m")
    runs = stats["executions"] + stats["partial_executions"]
    return Cost(done.cpu_seconds, stats["peak_memory_bytes"] / 1e6, runs)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--executions", type=positive, default=200_000, help="in each run (default: %(default)s)")
    arguments.add_argument("--strategy", action="append", help="repeatable (default: paper, then mutate)")
    args = arguments.parse_args()
    with workbench(args.core):
        for strategy in args.strategy or ("paper", "mutate"):
            print_row(strategy, ["CPU seconds", "memory in MB", "executions"])
            for name, (generate, size) in DIMENSIONS.items():
                costs = {n: cost(generate(n), strategy, args.executions) for n in (size, FACTOR * size)}
                for n, spent in costs.items():
                    cells = [f"{spent.cpu_seconds:.2f}", f"{spent.megabytes:.0f}", f"{spent.executions:,}"]
                    print_row(f"  {name} {n:,}", cells)
                growth = [f"x {large / small:.1f}" for small, large in zip(*costs.values(), strict=True)]
                print_row("    growth", growth)


if __name__ == "__main__":
    main()
