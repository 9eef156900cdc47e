"""Holds `seltzer validate` against the real TestCov, where a test does not end or read as usual."""

import json
import zipfile
from pathlib import Path

SELTZER = Path(__file__).resolve().parents[2] / "bin/seltzer"

ENDINGS = [
    "abort();",
    "if (x)abort();",
    '__assert_fail("x", "endings.c", 1, "main");',
    "exit(3);",
    "abort ();",
    "(void)abort();",
    "here:abort();",
    "_exit(0);",
    "free(p); free(p);",
    "getchar(); if (__VERIFIER_nondet_int() == 42) x++; break;",
    "if (__VERIFIER_nondet_int() == 42) x++; getchar(); break;",
]

METADATA = """<?xml version="1.0"?>
<!DOCTYPE test-metadata SYSTEM "test-metadata.dtd">
<test-metadata><sourcecodelang>C</sourcecodelang><producer>test</producer>
<specification>COVER( init(main()), FQL(COVER EDGES(@DECISIONEDGE)) )</specification>
<programfile>endings.c</programfile><programhash>0</programhash><entryfunction>main</entryfunction>
<architecture>64bit</architecture><creationtime>2026-01-01T00:00:00Z</creationtime></test-metadata>"""


def test_validate_counts_what_testcov_counts(call, tmp_path):
    headers = "".join(f"#include <{name}.h>\n" for name in ("assert", "stdio", "stdlib", "unistd"))
    cases = "".join(f"case {number}:\n{ending}\n" for number, ending in enumerate(ENDINGS, 1))
    (tmp_path / "endings.c").write_text(
        f"{headers}extern int __VERIFIER_nondet_int(void);\nint main(void) {{\n"
        f"int x = __VERIFIER_nondet_int();\nchar *p = malloc(9);\nswitch (x) {{\n{cases}}}\nreturn 0;\n}}\n"
    )
    with zipfile.ZipFile(tmp_path / "suite.zip", "w") as suite:
        suite.writestr("metadata.xml", METADATA)
        for number in range(1, len(ENDINGS) + 1):
            inputs = f"<input>{number}</input>" + "<input>42</input>" * ("nondet" in ENDINGS[number - 1])
            head = '<?xml version="1.0"?>\n<!DOCTYPE testcase SYSTEM "testcase.dtd">\n'
            suite.writestr(f"{number}.xml", f"{head}<testcase>{inputs}</testcase>")

    ours = json.loads(call(SELTZER, "validate", "--json", "endings.c", "suite.zip", cwd=tmp_path))
    goal = SELTZER.parents[1] / "examples/properties/coverage-branches.prp"
    options = ["--no-isolation", "--no-runexec", "--no-plots", "-64", "--goal", goal]
    output = call("testcov", *options, "--test-suite", "suite.zip", "endings.c", cwd=tmp_path)

    assert f"Number of goals: {ours['goals_total']}\n" in output
    share = float(output.rpartition("Coverage: ")[2].partition("%")[0])
    assert round(share / 100 * ours["goals_total"]) == ours["goals_covered_cleanly"] < ours["goals_covered"]
    assert [problem["file"] for problem in ours["problems"]] == [f"{number}.xml" for number in range(5, 11)]
