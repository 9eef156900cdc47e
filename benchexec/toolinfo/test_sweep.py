"""Holds a sweep's files against the real table-generator, and its scores for another tool against the real TestCov."""

import csv
import json
import subprocess
import zipfile
from pathlib import Path

import pytest

from toolinfo.test_validate import METADATA, SELTZER

PROGRAM = """extern int __VERIFIER_nondet_int(void);
int main(void) {
  int x = __VERIFIER_nondet_int();
  if (x == 1) return 1;
  if (x == 2) return *(volatile int *)0;
  return 0;
}
"""


def case(*values):
    inputs = "".join(f"<input>{value}</input>" for value in values)
    return f'<?xml version="1.0"?>\n<!DOCTYPE testcase SYSTEM "testcase.dtd">\n<testcase>{inputs}</testcase>'


SUITES = {
    "good": {"metadata.xml": METADATA, "a.xml": case(1), "b.xml": case(5)},
    "crashes": {"metadata.xml": METADATA, "a.xml": case(1), "b.xml": case(2)},
    "no-doctype": {"metadata.xml": METADATA, "a.xml": case(1), "b.xml": "<testcase><input>5</input></testcase>"},
    "no-metadata": {"a.xml": case(1)},
    "no-tests": {"metadata.xml": METADATA},
    "no-zip": "text",
    "missing": None,
}


def score_by_testcov(folder, name):
    goal = SELTZER.parents[1] / "examples/properties/coverage-branches.prp"
    options = ["--no-isolation", "--no-runexec", "--no-plots", "-64", "--goal", goal]
    command = ["testcov", *options, "--test-suite", f"suites/{name}.zip", f"{name}.c"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    _, found, rest = (done.stdout + done.stderr).rpartition("Coverage: ")
    return float(rest.partition("%")[0]) / 100 if found else 0


def test_another_tools_suites_score_as_under_testcov(call, tmp_path):
    (tmp_path / "suites").mkdir()
    for name, files in SUITES.items():
        (tmp_path / f"{name}.c").write_text(PROGRAM)
        if isinstance(files, str):
            (tmp_path / f"suites/{name}.zip").write_text(files)
        elif files:
            with zipfile.ZipFile(tmp_path / f"suites/{name}.zip", "w") as suite:
                for file, text in files.items():
                    suite.writestr(file, text)
    call(SELTZER, "sweep", *(f"{name}.c" for name in SUITES), "--suites", "suites", "-o", "out", cwd=tmp_path)
    rows = {Path(row["name"]).stem: row for row in json.loads((tmp_path / "out/results.json").read_text())["tasks"]}
    assert rows["good"]["score"] == 0.75
    for name, row in rows.items():
        assert row["score"] == pytest.approx(score_by_testcov(tmp_path, name)), name
        assert ("message" in row or "warnings" in row) == (name != "good"), name


def test_table_generator_reads_a_sweep(call, tmp_path):
    (tmp_path / "a&b.c").write_text(PROGRAM)
    (tmp_path / "broken.c").write_text("__VERIFIER_nondet_int();")
    call(SELTZER, "sweep", "a&b.c", "broken.c", "--seed", "1,2", "-o", "out", cwd=tmp_path)
    files = sorted(tmp_path.glob("out/*.xml"))
    output = call("table-generator", "-n", "table", "-o", ".", "-f", "csv", "-f", "html", *files, cwd=tmp_path)
    assert "WARNING" not in output
    with (tmp_path / "table.table.csv").open() as table:
        _tool, run_sets, titles, good, broken = csv.reader(table, delimiter="\t")
    assert {"out.seed1", "out.seed2"} <= set(run_sets)
    assert [float(cell) for title, cell in zip(titles, good, strict=True) if title == "test_score"] == [1, 1]
    assert broken.count("ERROR (bad task)") == 2
