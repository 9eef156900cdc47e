"""Tells BenchExec how to run Seltzer. This file also works alone, in BenchExec's tools folder."""

import html
import json
from collections.abc import Sequence
from typing import Any

from benchexec.result import (
    RESULT_DONE,
    RESULT_ERROR,
    RESULT_FALSE_DEREF,
    RESULT_FALSE_FREE,
    RESULT_FALSE_MEMCLEANUP,
    RESULT_FALSE_MEMTRACK,
    RESULT_FALSE_OVERFLOW,
    RESULT_FALSE_REACH,
    RESULT_TIMEOUT,
    RESULT_UNKNOWN,
)
from benchexec.tools.template import BaseTool2, UnsupportedFeatureException

DATA_MODELS = ("ILP32", "LP64")
EXIT_BAD_INPUT = 2
SAFETY_PROPERTIES = ("unreach-call", "memory", "cleanup", "overflow")
FAULT_RESULTS = {
    "valid-deref": RESULT_FALSE_DEREF,
    "valid-free": RESULT_FALSE_FREE,
    "valid-memtrack": RESULT_FALSE_MEMTRACK,
    "valid-memcleanup": RESULT_FALSE_MEMCLEANUP,
    "no-overflow": RESULT_FALSE_OVERFLOW,
}

# Seltzer keeps a margin of its own, but cannot see what BenchExec charges beyond its processes: the
# start of the container, and the files that it writes, which count as memory.
TIME_SHARE = 0.99
TIME_MARGIN_SECONDS = 0.5
MEMORY_SHARE = 0.9
# Given only a limit on CPU time, BenchExec ends a run after that much more wall time.
DEFAULT_WALL_EXTRA_SECONDS = 30


class Tool(BaseTool2):  # type: ignore[misc]  # BenchExec has no annotations
    """
    Tool info for Seltzer, a test generator for C.

    Any field of its stats.json can be a column, such as goals_covered, or searches.mutate.executions
    for a nested one. Options of the benchmark definition override the task's data model and the limits.
    """

    def name(self) -> str:
        return "Seltzer"

    def executable(self, tool_locator: BaseTool2.ToolLocator) -> str:
        return str(tool_locator.find_executable("seltzer", subdir="bin"))

    def version(self, executable: str) -> str:
        return str(self._version_from_tool(executable, line_prefix="seltzer version"))

    def program_files(self, executable: str) -> list[str]:
        return [executable, *self._program_files_from_executable(executable, ["lib/seltzer"], parent_dir=True)]

    def cmdline(
        self, executable: str, options: list[str], task: BaseTool2.Task, rlimits: BaseTool2.ResourceLimits
    ) -> list[str]:
        flags = {
            "--property": task.property_file,
            "--data-model": _data_model(task),
            "--time-limit": _within(rlimits.cputime or rlimits.walltime),
            "--wall-time-limit": _within(_wall_time(rlimits)),
            "--memory-limit": rlimits.memory and int(rlimits.memory * MEMORY_SHARE),
        }
        given = {option.partition("=")[0] for option in options}
        # BenchExec confines the run, so a kernel on which Seltzer cannot must not stop it.
        command = [executable, "run", "--json", "--contained", *options]
        for flag, value in flags.items():
            if value and flag not in given:
                command += [flag, str(value)]
        return [*command, "--", *task.input_files]

    def determine_result(self, run: BaseTool2.Run) -> str:
        if run.was_terminated or run.exit_code.signal:
            return str(RESULT_ERROR)  # BenchExec names the limit or the signal
        if run.exit_code.value == EXIT_BAD_INPUT:
            return f"{RESULT_ERROR} (bad input)"
        stats = _stats(run.output)
        if run.exit_code.value != 0 or not stats:
            return str(RESULT_ERROR)
        if stats.get("property") == "unreach-call" and stats.get("error_reached"):
            return str(RESULT_FALSE_REACH)
        if stats.get("error_reached") and stats.get("verdict") in FAULT_RESULTS:
            return str(FAULT_RESULTS[stats["verdict"]])
        if stats.get("stop_reason") == "memory_limit":
            return "OUT OF MEMORY"
        has_run = stats.get("executions") or stats.get("partial_executions")
        if not has_run and stats.get("stop_reason") == "time_limit":
            return str(RESULT_TIMEOUT)  # the compiler took it all
        # Tests cannot show that a program is safe.
        return str(RESULT_UNKNOWN if stats.get("property") in SAFETY_PROPERTIES else RESULT_DONE)

    def get_value_from_output(self, output: Sequence[str], identifier: str) -> str | None:
        value: Any = _stats(output)
        for key in identifier.split("."):
            value = value.get(key) if isinstance(value, dict) else None
        if value is None:
            return None
        return html.escape(value if isinstance(value, str) else json.dumps(value))  # tables take it as HTML


def _data_model(task: BaseTool2.Task) -> str | None:
    options = task.options if isinstance(task.options, dict) else {}
    if options.get("language", "C") != "C":
        raise UnsupportedFeatureException(f"Seltzer tests C programs, not {options['language']}")
    model = str(options.get("data_model", "")).upper()
    if model and model not in DATA_MODELS:
        raise UnsupportedFeatureException(f"Seltzer knows the data models ILP32 and LP64, not {model}")
    return model or None


def _wall_time(rlimits: BaseTool2.ResourceLimits) -> float | None:
    if rlimits.walltime or not rlimits.cputime:
        return rlimits.walltime and float(rlimits.walltime)
    return float(rlimits.cputime_hard or rlimits.cputime) + DEFAULT_WALL_EXTRA_SECONDS


def _within(limit: float | None) -> str | None:
    return f"{limit * TIME_SHARE - TIME_MARGIN_SECONDS:.2f}s" if limit else None


def _stats(output: Sequence[str]) -> dict[str, Any]:
    """Return the statistics that `run --json` prints last, or nothing if the run did not get that far."""
    for line in reversed(output):
        if line.startswith("{"):
            try:
                return dict(json.loads(line))
            except ValueError:
                continue
    return {}
