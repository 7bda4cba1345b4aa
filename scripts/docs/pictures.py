"""Draws the manual's pictures again: `python -m scripts.docs.pictures [PAGE.md ...]`.

A page asks for one with `![A chart's title](../pictures/NAME.svg)`. It gets the report's first
chart of that title, from a run of the nearest config above it.
"""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pipeline_lib.report.pictures import drawn
from pipeline_lib.report.renderer import renderer
from scripts.docs.examples import ROOT, run_config

PICTURES = ROOT / "docs/pictures"

_CONFIG_OR_PICTURE = re.compile(
    r"^```yaml\n(?P<config>(?s:.*?))^```|^!\[(?P<title>.+)\]\((?P<file>\S*pictures/\S+\.svg)\)",
    re.MULTILINE,
)
# In an image only the alt text is read aloud, and Vega's labels are half of a file.
_LABELS = re.compile(r' (aria-[a-z]+|role|class|pointer-events)="[^"]*"')
_FINER_THAN_A_SCREEN = re.compile(r"(?<=\.\d{3})\d+(?=[^<>]*>)")


@dataclass(frozen=True)
class Wanted:
    title: str
    file: Path
    config: str


def wanted_by(page: Path) -> Iterator[Wanted]:
    config = ""
    for found in _CONFIG_OR_PICTURE.finditer(page.read_text(encoding="utf-8")):
        if found["config"]:
            config = found["config"]
        else:
            yield Wanted(found["title"], (page.parent / found["file"]).resolve(), config)


def svg_of(wanted: Wanted) -> str:
    figures = [each for outcome in run_config(wanted.config) for each in outcome.figures()]
    with renderer() as render:
        for figure, chosen in figures:
            for picture in drawn(figure, chosen, render) if figure.title == wanted.title else ():
                return _FINER_THAN_A_SCREEN.sub("", _LABELS.sub("", picture.svg)) + "\n"
    titles = "; ".join(dict.fromkeys(figure.title for figure, _ in figures))
    raise SystemExit(
        f"{wanted.file.name}: no chart is called '{wanted.title}'. There are: {titles}"
    )


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    named = [Path(argument) for argument in sys.argv[1:]]
    for page in named or sorted((ROOT / "docs").rglob("*.md")):
        for wanted in wanted_by(page):
            wanted.file.write_text(svg_of(wanted), encoding="utf-8")
            print(wanted.file.relative_to(ROOT))
