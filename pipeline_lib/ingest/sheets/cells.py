"""A column of text as its distinct values, so that each spelling is parsed once."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.ingest.questions import Choice


class BadValue(Exception):
    """A fault in the distinct value at `position`. `cause` follows the value in the message."""

    def __init__(
        self, position: int, cause: str, remedy: str, choices: Sequence[Choice] = ()
    ) -> None:
        super().__init__(position, cause, remedy, choices)
        self.position = position
        self.cause = cause
        self.remedy = remedy
        self.choices = choices


def refuse(bad: np.ndarray, cause: str, remedy: str, *choices: Choice) -> None:
    if bad.any():
        raise BadValue(int(bad.argmax()), cause, remedy, choices)


def flags(array: pa.Array) -> np.ndarray:
    return array.fill_null(False).to_numpy(zero_copy_only=False)


def matches(values: pa.Array, pattern: str) -> np.ndarray:
    """Whether each value matches the whole pattern; a null does not."""
    return flags(pc.match_substring_regex(values, f"^(?:{pattern})$"))


def _tidied(values: pa.Array) -> pa.Array:
    """Removes differences that no reader of the sheet could see."""
    if not flags(pc.string_is_ascii(values)).all():
        composed = [unicodedata.normalize("NFC", value) for value in values.to_pylist()]
        values = pc.replace_substring_regex(pa.array(composed), "[\u200b\ufeff]", "")
        values = pc.replace_substring(values, "\u00a0", " ")
    return pc.utf8_trim_whitespace(values)


@dataclass(frozen=True)
class Cells:
    codes: np.ndarray
    """For each row, the position of its value."""
    values: pa.Array
    """Trimmed and distinct, in order of first appearance. An empty cell is the empty string."""
    typed: bool = False
    """Whether the file stored numbers, not their spelling, so that the decimal mark is a point."""

    @classmethod
    def of(cls, column: pa.Array | pa.ChunkedArray, typed: bool = False) -> Self:
        raw = pc.dictionary_encode(column.cast(pa.string()).fill_null(""))
        if isinstance(raw, pa.ChunkedArray):
            raw = raw.combine_chunks()
        trimmed = pc.dictionary_encode(_tidied(raw.dictionary))
        return cls(trimmed.indices.to_numpy()[raw.indices.to_numpy()], trimmed.dictionary, typed)

    def filled(self) -> np.ndarray:
        return flags(pc.not_equal(self.values, ""))[self.codes]

    def select(self, rows: np.ndarray) -> Self:
        kept = pc.dictionary_encode(pa.array(self.codes[rows]))
        return type(self)(kept.indices.to_numpy(), self.values.take(kept.dictionary), self.typed)

    def __getitem__(self, row: int) -> str:
        return self.values[int(self.codes[row])].as_py()
