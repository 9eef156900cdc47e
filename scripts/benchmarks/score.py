"""Test-Comp's scores on the tasks of tasks.tsv, by a sweep for each goal. Further flags go to `seltzer sweep`."""

import argparse
import csv
import json
import os
import re
import subprocess
from collections import defaultdict
from pathlib import Path

from measure import HERE, SELTZER, print_row

PROPERTIES = {"branches": "coverage-branches.prp", "error": "coverage-error-call.prp"}


def write_sets(rows: list[dict[str, str]], tasks: Path, folder: Path) -> list[Path]:
    """A sweep takes its categories from .set files, whose paths are relative to themselves."""
    by_category = defaultdict(list)
    for row in rows:
        by_category[folder / f"{row['category']}.set"].append(os.path.relpath(tasks / row["task"], folder) + "\n")
    folder.mkdir(parents=True, exist_ok=True)
    for path, lines in by_category.items():
        path.write_text("".join(lines))
    return sorted(by_category)


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    arguments.add_argument("tasks", type=Path, help="the folder c of a checkout of sv-benchmarks")
    arguments.add_argument("--output", type=Path, default=Path("sweeps/score"), help="default: %(default)s")
    arguments.add_argument("--only", type=re.compile, default="", help="a regular expression over 'goal category task'")
    args, flags = arguments.parse_known_args()
    tasks, output = args.tasks.resolve(), args.output.resolve()
    if not (tasks / "properties").is_dir():
        arguments.error(f"{args.tasks} has no folder properties: name the folder c of sv-benchmarks")
    with (HERE / "tasks.tsv").open(newline="") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if args.only.search(" ".join(row.values()))]
    if not rows:
        arguments.error("no task matches --only")

    for goal, name in PROPERTIES.items():
        sets = write_sets([row for row in rows if row["goal"] == goal], tasks, output / "sets" / goal)
        if not sets:
            continue
        places = ["--property", str(tasks / "properties" / name), "--output", str(output / goal)]
        if status := subprocess.run([SELTZER, "sweep", *sets, *places, *flags], check=False).returncode:
            raise SystemExit(status)
        results = json.loads((output / goal / "results.json").read_text())
        shares = {entry["name"]: 100 * entry["normalized"] for entry in results["categories"]}
        for category, share in {**shares, "ALL": 100 * results["overall"]["normalized"]}.items():
            print_row(category, [goal, f"{share:.1f}"])


if __name__ == "__main__":
    main()
