"""Turns a deck's fixed-width records into capture histories."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Bools
from pipeline_lib.ingest.capture import fortran
from pipeline_lib.ingest.capture.fortran import Field
from pipeline_lib.ingest.sheets.text import shown

Layout = Literal["x matrix", "non xy", "xy complete", "xy reduced"]

CHECK_FORMAT = "Correct the value, or make `format=` match the columns."
DOUBTS = {
    "never_caught": "without a capture, left out",
    "repeated_id": "with the identifier of an earlier record, counted as another animal",
    "unread_digit": "with a digit right beside the columns that the format reads",
    "short_record": "shorter than the format, the rest read as not caught",
    "repeated_occasion": "with two captures on one occasion, counted as one",
}


class Line(NamedTuple):
    text: str
    file: str
    row: int

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.file, self.row)


@dataclass(frozen=True)
class RecordFormat:
    """What `task read captures` and `format=` say about the records."""

    layout: Layout
    occasions: int
    captures: int | None
    """The most captures in a record of `non xy` or `xy reduced`, if the deck says."""
    format: Line

    @property
    def step(self) -> int:
        """The numbers per occasion or capture."""
        return {"x matrix": 1, "non xy": 1, "xy complete": 2, "xy reduced": 3}[self.layout]

    @property
    def lists_captures(self) -> bool:
        return self.layout in ("non xy", "xy reduced")

    def fields(self) -> tuple[list[Field], list[Field]]:
        """Those of the identifier, and those of the numbers."""
        remedy = "Write it like `format='(a4,1x,6f1.0)'`, with A, F, I, X, T and / only."
        needed = self.step * ((self.captures or 1) if self.lists_captures else self.occasions)
        try:
            first = fortran.fields(self.format.text)
            named = next((i for i, each in enumerate(first) if not each.is_text), len(first))
            named = named or 1
            numbers = fortran.fields(self.format.text, named + needed)[named:]
        except fortran.FormatError as error:
            raise self.format.error(f"the format {error}.", remedy) from None
        if self.lists_captures and not self.captures:
            needed = max(needed, len(numbers) - len(numbers) % self.step)
        if len(numbers) < needed or any(each.is_text for each in numbers[:needed]):
            cause = f"the format must read an identifier and then {needed} numbers, "
            raise self.format.error(f"{cause}for `{self.layout}` data.", remedy)
        return first[:named], numbers[:needed]


@dataclass(frozen=True)
class Histories:
    animals: list[str]
    caught: Bools
    """Animals by occasions."""
    doubts: dict[str, list[Line]] = field(default_factory=dict)
    """The records concerned, by a key of `DOUBTS`."""

    def doubt(self, reason: str) -> str:
        lines = self.doubts[reason]
        records = f"{len(lines)} record{'s' * (len(lines) > 1)}"
        return f"{records} {DOUBTS[reason]} (first in row {lines[0].row})."


def _number(record: Sequence[Line], place: Field) -> float:
    """As Fortran reads it: blanks are ignored, and an empty field is 0."""
    line = record[place.line]
    text = line.text[place.start : place.end].replace(" ", "")
    if not text:
        return 0.0
    if not re.fullmatch(r"\+?(\d{1,15}\.?\d*|\.\d+)", text, re.ASCII):
        cause = f"{shown(text)} at column {place.start + 1} is not a number of 0 or more."
        raise line.error(cause, CHECK_FORMAT)
    return float(text) if "." in text else int(text) / 10**place.decimals


def _occasions(design: RecordFormat, record: Sequence[Line], places: list[Field]) -> list[int]:
    """The occasion of each capture in a record, from 0."""
    numbers, occasions = [_number(record, place) for place in places], []
    for slot, start in enumerate(range(0, len(numbers), design.step)):
        values, place = numbers[start : start + design.step], places[start]
        if not any(values):
            continue
        first, problem = values[0], ""
        if design.layout == "x matrix" and first != 1:
            problem = "is neither 0 nor 1"
        elif design.lists_captures and not (first.is_integer() and 1 <= first <= design.occasions):
            problem = f"is not an occasion from 1 to {design.occasions}"
        if problem:
            cause = f"'{first:g}' at column {place.start + 1} {problem}."
            raise record[place.line].error(cause, CHECK_FORMAT)
        occasions.append(int(first) - 1 if design.lists_captures else slot)
    return occasions


def _signs_of_a_shift(
    design: RecordFormat, record: Sequence[Line], identifier: list[Field], places: list[Field]
) -> list[str]:
    """A record that has slipped by a column still reads as valid, with the wrong history."""
    first, last = places[0], places[-1]
    text = record[last.line].text.rstrip()
    beside = text[last.end : last.end + 1]
    if first.start and (identifier[-1].line, identifier[-1].end) != (first.line, first.start):
        beside += record[first.line].text[first.start - 1 : first.start]
    # Blanks may stand for zeros, but hardly in a record that has written zeros too.
    short = len(text) < last.end and "0" in text[first.start :] and design.layout == "x matrix"
    return ["unread_digit"] * any(map(str.isdigit, beside)) + ["short_record"] * short


def _records(lines: Sequence[Line], height: int) -> list[Sequence[Line]]:
    """Blank lines between records are passed over; inside a record they are zeros."""
    records, position = [], 0
    while position < len(lines):
        if not lines[position].text.strip():
            position += 1
            continue
        record = lines[position : position + height]
        if len(record) < height:
            cause = f"the format takes {height} lines for a record, but the data end here."
            raise record[-1].error(cause, "Complete the record, or correct `format=`.")
        for line in record:
            if "\t" in line.text.rstrip():
                cause = "holds a tab, so its columns cannot be counted."
                raise line.error(cause, "Replace the tabs with spaces.")
        records.append(record)
        position += height
    return records


def read_histories(design: RecordFormat, lines: Sequence[Line]) -> Histories:
    identifier, places = design.fields()
    caught: dict[str, list[int]] = {}
    doubts: dict[str, list[Line]] = {}
    for record in _records(lines, places[-1].line + 1):
        occasions = _occasions(design, record, places)
        name = "".join(record[each.line].text[each.start : each.end] for each in identifier).strip()
        reasons = _signs_of_a_shift(design, record, identifier, places)
        reasons += ["repeated_occasion"] * (len(set(occasions)) < len(occasions))
        if occasions:
            reasons += ["repeated_id"] * (name in caught)
            while not name or name in caught:
                name = f"{name} (row {record[0].row})".strip()
            caught[name] = occasions
        for reason in reasons + ["never_caught"] * (not occasions):
            doubts.setdefault(reason, []).append(record[0])
    matrix = np.zeros((len(caught), design.occasions), dtype=bool)
    for row, occasions in zip(matrix, caught.values(), strict=True):
        row[occasions] = True
    return Histories(list(caught), matrix, doubts)
