"""The words that a reader of a page sees, in its text and in its charts and tables."""

import re
from collections import Counter
from html import unescape

from pipeline_lib.report.wording import sentences
from tests.net.figures import series_of
from tests.net.pages import read_page

_UNSEEN = re.compile(r"(?s)<(script|style|head)\b.*?</\1>")
_SNAKE_CASE = re.compile(r"(?<![\w/.-])[a-z][a-z0-9]*(?:_[a-z0-9]+)+\b(?![/.]\w)")


def paragraphs(file, unseen=_UNSEEN):
    text = unseen.sub("", file.read_text(encoding="utf-8"))
    return [unescape(part).strip() for part in re.split(r"<[^>]*>", text) if part.strip()]


def texts(file):
    yield from paragraphs(file)
    for shown in read_page(file).shown:
        as_words = {name for name, _, form in shown.spec.get("headings", ()) if form == "name"}
        for series in series_of(shown):
            yield from (*series.labels.values(), *series.axes.values())
            cells = (
                row.get(name) for row in series.rows for name in series.labels.keys() - as_words
            )
            cells = (cell.get("text") if isinstance(cell, dict) else cell for cell in cells)
            yield from {cell for cell in cells if isinstance(cell, str)}


def names_from_code(file, users_own):
    """Each name in snake case, with its text. Files, the user's own names, and the settings that
    advice puts in back quotes for the user to type, are none."""
    return {
        name: text
        for text in texts(file)
        for name in _SNAKE_CASE.findall(re.sub(r"`[^`]*`", "", text))
        if name not in users_own
    }


def said_twice(file):
    """A caption may repeat another's, since a figure is saved with its own."""
    prose = paragraphs(file, re.compile(r"(?s)<(script|style|head|figure)\b.*?</\1>"))
    said = Counter(each for text in prose for each in sentences(text))
    return [
        each for each, n in said.items() if n > 1 and each.endswith(".") and each.count(" ") > 5
    ]
