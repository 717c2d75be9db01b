"""Print requirements from pyproject.toml: requirements.py [--lowest] GROUP...

A group is build, run, an extra or a dependency group. --lowest pins each to its lower bound.
"""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

SETTINGS = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
GROUPS: dict[str, list[str]] = {
    "build": SETTINGS["build-system"]["requires"],
    "run": SETTINGS["project"]["dependencies"],
    **SETTINGS["project"]["optional-dependencies"],
    **SETTINGS["dependency-groups"],
}


def expand(names: list[str]) -> Iterator[str]:
    for name in names:
        for requirement in GROUPS[name]:
            own_extras = re.fullmatch(r"myoarray\[(.*)\]", requirement)
            yield from expand(own_extras[1].split(",")) if own_extras else [requirement]


if __name__ == "__main__":
    lowest = sys.argv[1] == "--lowest"
    for line in expand(sys.argv[1 + lowest :]):
        print(line.replace(">=", "==") if lowest else line)
