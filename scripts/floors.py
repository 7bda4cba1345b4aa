"""Prints the oldest version of each library that pyproject.toml allows, as requirements for pip."""

import re
import tomllib
from pathlib import Path


def floors() -> list[str]:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    return [
        re.sub(r"(\[.*\])?>=([\w.]+).*", r"==\2", requirement)
        for requirement in project["dependencies"]
    ]


if __name__ == "__main__":
    print(*floors(), sep="\n")
