"""Writes Seltzer's entry for fm-tools, from details that scripts/archive has checked.

usage: entry.py OUT.yml NAME=VALUE...
"""

import json
import sys
from pathlib import Path

# Every entry of fm-tools has these in the order of the alphabet.
TECHNIQUES = [
    "Bit-Precise Analysis",
    "Floating-Point Arithmetics",
    "Fuzzing",
    "Guidance by Coverage Measures",
    "Portfolio",
    "Random Execution",
    "Symbolic Execution",
    "Targeted Input Generation",
]


def entry(details: dict[str, str]) -> dict[str, object]:
    def person() -> dict[str, str | None]:
        fields = {"orcid": "orcid", "name": "maintainer", "institution": "institution", "country": "country"}
        known = {field: details[name] for field, name in fields.items() if details[name]}
        return {**known, "url": details["homepage"] or None}

    participant = {"orcid": details["orcid"], "name": details["maintainer"]}
    return {
        "id": "seltzer",
        "name": "Seltzer",
        "description": "A test generator for C that combines gradient descent, mutation and concolic runs.",
        "input_languages": ["C"],
        "project_url": details["url"],
        "repository_url": details["url"],
        "spdx_license_identifier": "MIT",
        "benchexec_toolinfo_module": "benchexec.tools.seltzer",
        "fmtools_format_version": "2.0",
        "fmtools_entry_maintainers": details["account"].split(),
        "maintainers": [person()],
        "versions": [
            {
                "version": details["version"],
                "doi": details["doi"],
                "benchexec_toolinfo_options": [],
                "required_ubuntu_packages": details["packages"].split(),
            }
        ],
        "competition_participations": [
            {
                "competition": f"Test-Comp {details['year']}",
                "track": "Test Generation",
                "tool_version": details["version"],
                "jury_member": person(),
                "participants": [participant] if details["orcid"] else [],
            }
        ],
        "techniques": TECHNIQUES,
        "frameworks_solvers": ["Z3"],
        "literature": [],
    }


def yaml_lines(value: object) -> list[str]:
    """Spell a value in YAML's block style. A string in JSON's spelling is one in YAML too."""
    lines = []
    if isinstance(value, dict):
        for key, item in value.items():
            nested = yaml_lines(item)
            is_block = item and isinstance(item, dict | list)
            lines += [f"{key}:", *(f"  {line}" for line in nested)] if is_block else [f"{key}: {nested[0]}"]
    elif isinstance(value, list):
        for item in value:
            first, *rest = yaml_lines(item)
            lines += [f"- {first}", *(f"  {line}" for line in rest)]
    return lines or [json.dumps(value, ensure_ascii=False)]


if __name__ == "__main__":
    given = dict(argument.split("=", 1) for argument in sys.argv[2:])
    Path(sys.argv[1]).write_text("\n".join(yaml_lines(entry(given))) + "\n", encoding="utf-8")
