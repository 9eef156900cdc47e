"""Runs the module under the real BenchExec, and its suites under the real TestCov."""

import csv
import inspect
import json
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from benchexec.tools.template import BaseTool2, UnsupportedFeatureException
from benchexec.util import ProcessExitCode

from toolinfo.seltzer import Tool

DIRECTORY_MODES = ["--read-only-dir", "/", "--overlay-dir", "/home", "--overlay-dir", tempfile.gettempdir()]


def works(*command):
    return subprocess.run(command, cwd="/", capture_output=True, check=False).returncode == 0


@pytest.fixture(scope="module")
def mode(request):
    """The options for as much of BenchExec as this kernel allows."""
    container = works("containerexec", *DIRECTORY_MODES, "true")
    cgroups = works(sys.executable, "-m", "benchexec.check_cgroups", "--no-thread")
    reporter = request.config.pluginmanager.get_plugin("terminalreporter")
    with request.config.pluginmanager.get_plugin("capturemanager").global_and_fixture_disabled():
        reporter.write_line(f"BenchExec runs with container mode: {container}, with cgroups: {cgroups}")
    limits = ["-M", "2GB", "-T", "8s"] if cgroups else ["-M", "-1", "-T", "-1", "-W", "8s"]
    return limits, DIRECTORY_MODES if container else ["--no-container"]


def benchmark(call, installation, definition, *options):
    """Run a benchmark definition on the examples, and return table-generator's rows by property and task."""
    results = installation / definition
    xml = f"benchexec/toolinfo/{definition}.xml"
    call("benchexec", xml, "-t", "examples", "-o", f"{results}/", *options, cwd=installation, PYTHONPATH="benchexec")
    rows = {}
    for goal in ("coverage-branches", "coverage-error-call"):
        [result] = results.glob(f"*.results.{goal}.examples.xml.bz2")
        call("table-generator", "-f", "csv", "-n", goal, "-o", results, result, cwd=installation)
        with (results / f"{goal}.csv").open() as table:
            _tool, _run_set, titles, *lines = csv.reader(table, delimiter="\t")
        rows |= {(goal, Path(line[0]).stem): dict(zip(titles, line, strict=True)) for line in lines}
    return rows


@pytest.fixture(scope="module")
def generated(call, installation, mode):
    return benchmark(call, installation, "generate", *mode[0], *mode[1])


def test_benchexec_runs_the_examples_for_both_goals(generated):
    assert {row["status"] for row in generated.values()} == {"done"}
    quickstart = generated["coverage-branches", "quickstart"]
    assert int(quickstart["goals_covered"]) == int(quickstart["goals_total"]) > 0
    assert int(quickstart["executions"]) >= int(quickstart["tests"]) > 0
    assert quickstart["stop_reason"] == "all_goals_covered"
    assert generated["coverage-error-call", "lift"]["error_reached"] == "true"


@pytest.fixture(scope="module")
def validated(call, installation, mode, generated):
    suites = installation / "suites"
    if "--no-container" in mode[1]:  # Only a container collects result files.
        for goal, task in generated:
            flags = ["--property", f"examples/properties/{goal}.prp", "--output", suites / goal / f"{task}.yml"]
            call("bin/seltzer", "run", f"examples/{task}.yml", "--time-limit", "8s", *flags, cwd=installation)
    else:
        suites.symlink_to(next(installation.glob("generate/*.files")))
    limits = [limit.replace("8s", "120s") for limit in mode[0]]
    return benchmark(call, installation, "validate", *limits, *mode[1])


def test_the_score_is_that_of_benchexecs_tables(call, installation, validated):
    files = [path for name in ("generate", "validate") for path in installation.glob(f"{name}/*.xml.bz2")]
    output = call("bin/seltzer", "report", *files, "-o", "score.html", cwd=installation)
    shares = [float(row["coverage (%)"]) for (goal, _), row in validated.items() if goal == "coverage-branches"]
    hits = [100 * (row["status"] == "true") for (goal, _), row in validated.items() if goal == "coverage-error-call"]
    means = [statistics.mean(shares), statistics.mean(hits)]
    assert re.findall(r"^Overall +\d+ +([\d.]+)%", output, re.MULTILINE) == [f"{mean:.1f}" for mean in means]
    assert f"Both properties, generate: {statistics.mean(means):.1f}%" in output

    flags = ["--suites", "suites", "--tool", "Other", "-o", "other"]
    assert f"{means[0]:.1f}%  Overall" in call(
        "bin/seltzer", "sweep", "examples/examples.set", *flags, cwd=installation
    )


def test_testcov_confirms_the_suites(generated, validated):
    assert validated.keys() == generated.keys()
    for (goal, task), row in validated.items():
        ours = generated[goal, task]
        assert row["tests in suite"] == ours["tests"], task
        if goal == "coverage-error-call":
            assert (row["status"] == "true") == (ours["error_reached"] == "true"), task
        else:
            share = 100 * int(ours["goals_covered"]) / int(ours["goals_total"])
            assert float(row["coverage (%)"]) == pytest.approx(share, abs=0.01), task


@pytest.mark.parametrize("module", ["toolinfo.seltzer", "seltzer"])
def test_benchexec_has_no_complaint(call, installation, tmp_path, module):
    path = installation / "benchexec"
    if module == "seltzer":  # as one file in a copy of BenchExec
        path = tmp_path
        shutil.copytree(Path(inspect.getfile(BaseTool2)).parents[1], path / "benchexec")
        shutil.copy(installation / "benchexec/toolinfo/seltzer.py", path / "benchexec/tools")
    check = [sys.executable, "-m", "benchexec.test_tool_info", module, "--no-container", "--tool-directory", "."]
    output = call(*check, "--task-definition", "examples/lift.yml", cwd=installation, PYTHONPATH=str(path))
    assert "WARNING" not in output
    assert "lib/seltzer" in output
    assert "'--data-model', 'ILP32'" in output


def command_line(options=(), task_options=None, **limits):
    task = BaseTool2.Task.with_files(["-a.c"], options=task_options)
    return " ".join(Tool().cmdline("seltzer", list(options), task, BaseTool2.ResourceLimits(**limits)))


def test_command_line_stays_under_the_limits():
    assert command_line() == "seltzer run --json --contained -- -a.c"
    limited = command_line(cputime=900, walltime=1000, memory=1000)
    assert "--time-limit 890.50s --wall-time-limit 989.50s --memory-limit 900 " in limited
    assert command_line(["--time-limit=5"], cputime=70).endswith("--time-limit=5 --wall-time-limit 98.50s -- -a.c")
    with pytest.raises(UnsupportedFeatureException):
        command_line(task_options={"language": "Java"})


@pytest.mark.parametrize(
    ("status", "stats", "reason", "expected"),
    [
        (0, {"executions": 9, "stop_reason": "time_limit"}, None, "done"),
        (0, {"executions": 0, "stop_reason": "time_limit"}, None, "TIMEOUT"),
        (0, {"executions": 0, "partial_executions": 9, "stop_reason": "time_limit"}, None, "done"),
        (0, {"stop_reason": "memory_limit"}, None, "OUT OF MEMORY"),
        (0, {"property": "unreach-call", "error_reached": True}, None, "false(unreach-call)"),
        (0, {"property": "unreach-call", "error_reached": False}, None, "unknown"),
        (0, {"property": "memory", "error_reached": True, "verdict": "valid-deref"}, None, "false(valid-deref)"),
        (0, {"property": "memory", "error_reached": True, "verdict": "valid-free"}, None, "false(valid-free)"),
        (0, {"property": "overflow", "error_reached": True, "verdict": "no-overflow"}, None, "false(no-overflow)"),
        (0, {"property": "memory", "error_reached": False, "executions": 9}, None, "unknown"),
        (0, {"property": "overflow", "error_reached": False, "executions": 9}, None, "unknown"),
        (0, {"executions": 9}, "cputime", "ERROR"),
        (0, {}, None, "ERROR"),
        (1, {"executions": 9}, None, "ERROR"),
        (2, {}, None, "ERROR (bad input)"),
    ],
)
def test_results(status, stats, reason, expected):
    run = BaseTool2.Run([], ProcessExitCode.create(value=status), BaseTool2.RunOutput([json.dumps(stats)]), reason)
    assert Tool().determine_result(run) == expected


def test_columns_are_text():
    output = BaseTool2.RunOutput(['{"task": "<b>", "searches": {"paper": {"calls": 3}}}\n', "{ noise\n"])
    values = [Tool().get_value_from_output(output, name) for name in ("task", "searches.paper.calls", "task.none")]
    assert values == ["&lt;b&gt;", "3", None]
