"""The Fortran formats of CAPTURE's decks: where each field of a record lies."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from pipeline_lib.ingest.sheets.text import shown

MAX_DESCRIPTORS = 20_000
DEEPEST_GROUP = 10

_TOKEN = re.compile(r"(\d{0,6})(\(|x|/|t[lr]?\d{1,6}|[aif]\d{1,6}(?:\.\d{1,2})?)|[),]", re.ASCII)


class FormatError(ValueError):
    """Says what is wrong with a format."""


@dataclass(frozen=True)
class Field:
    """`line` counts the lines of one record, and `start` the columns, from 0."""

    line: int
    start: int
    width: int
    is_text: bool
    decimals: int

    @property
    def end(self) -> int:
        return self.start + self.width


def _descriptors(text: str) -> tuple[list[str], list[str]]:
    """All edit descriptors with repeats written out, and those that Fortran reads again."""
    text = "".join(text.lower().split())
    if not (text.startswith("(") and text.endswith(")")):
        raise FormatError("is not enclosed in brackets")
    groups: list[tuple[int, list[str]]] = [(1, [])]
    position, again_from = 1, 0
    while position < len(text) - 1:
        token = _TOKEN.match(text, position, len(text) - 1)
        if token is None:
            raise FormatError(f"cannot be read from {shown(text[position:])} on")
        position, repeat = token.end(), int(token[1] or 1)
        if token[2] == "(":
            again_from = len(groups[0][1]) if len(groups) == 1 else again_from
            groups.append((repeat, []))
        elif token[0] != ",":
            if token[0] == ")" and len(groups) == 1:
                raise FormatError("closes a bracket that it never opened")
            repeat, items = groups.pop() if token[0] == ")" else (repeat, [token[2]])
            if len(groups[-1][1]) + repeat * len(items) > MAX_DESCRIPTORS:
                raise FormatError(f"has more than {MAX_DESCRIPTORS:,} fields")
            groups[-1][1].extend(items * repeat)
        if len(groups) > DEEPEST_GROUP:
            raise FormatError("nests its brackets too deeply")
    if len(groups) > 1:
        raise FormatError("leaves a bracket open")
    return groups[0][1], groups[0][1][again_from:]


def _placed(descriptors: list[str], line: int) -> Iterator[Field]:
    column = 0
    for descriptor in descriptors:
        kind = descriptor.rstrip("0123456789.")
        digits, _, decimals = descriptor.removeprefix(kind).partition(".")
        size = int(digits or 1)
        if size == 0:
            raise FormatError(f"has the width 0 in {shown(descriptor)}")
        if kind in ("a", "i", "f"):
            yield Field(line, column, size, kind == "a", int(decimals or 0) if kind == "f" else 0)
        line += kind == "/"
        column = {"/": 0, "t": size - 1, "tl": max(column - size, 0)}.get(kind, column + size)


def fields(text: str, at_least: int = 0) -> list[Field]:
    """The format's fields. While there are too few, its last group goes on to another line."""
    descriptors, again = _descriptors(text)
    found, line = list(_placed(descriptors, 0)), descriptors.count("/")
    while len(found) < at_least:
        more = list(_placed(again, line + 1))
        if not more or any(field.is_text for field in more):
            break
        found, line = found + more, line + 1 + again.count("/")
    return found
