"""A table as its file has it. Typed columns are made on request, and name the row at fault."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.questions import Choice, Keys, Question
from pipeline_lib.ingest.sheets import numerals
from pipeline_lib.ingest.sheets.cells import BadValue, Cells, flags, matches, refuse
from pipeline_lib.ingest.sheets.dates import DATE, parse_dates
from pipeline_lib.ingest.sheets.options import MISSING, ReadOptions
from pipeline_lib.ingest.sheets.text import header_key, shown

ROW_NAMES = "row_names"
"""The name given to a first column without a header, as R and pandas write it."""

_CODE = r"0\d+|\d{16,}"
_LARGEST_COUNT = 1e15


@dataclass(frozen=True, eq=False)
class Sheet:
    file: str
    columns: Mapping[str, Cells]
    rows: np.ndarray
    """The file's own number for each row."""
    options: ReadOptions = field(default_factory=ReadOptions)
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = None
    title_rows: int = 0
    """The rows with text above the header."""
    skipped_rows: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """The rows below the header that hold `units` or `totals`, or repeat the `headers`."""
    header_keys: Keys = field(default_factory=dict)
    """Where the header was found, as the keys of `read` that say so."""

    @classmethod
    def from_arrow(cls, table: pa.Table, name: str, options: ReadOptions | None = None) -> Self:
        """A Parquet file or a query's result. Its rows count from 1."""
        require_distinct(table.column_names, name, None)
        columns = {
            header.strip(): _typed_cells(column)
            for header, column in zip(table.column_names, table.columns, strict=True)
        }
        return cls(name, columns, np.arange(1, table.num_rows + 1), options or ReadOptions())

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def names(self) -> list[str]:
        return list(self.columns)

    def error(self, index: int | None, cause: str, remedy: str, *choices: Choice) -> InputError:
        """The error for the row at `index` (from 0), or for the whole file."""
        row = None if index is None else int(self.rows[index])
        if choices:
            return Question(cause, choices, self.file, row, remedy)
        return InputError(cause, remedy, self.file, row)

    def select(self, rows: np.ndarray) -> Self:
        """The rows that a mask or an array of indices picks."""
        columns = {name: cells.select(rows) for name, cells in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[rows])

    def find(self, *names: str) -> str | None:
        """The header of the first of these columns that exists, ignoring case and spacing."""
        for name in names:
            found = [name] if name in self.columns else self._by_key.get(header_key(name), [])
            if len(found) > 1:
                cause = f"the columns {shown(found[0])} and {shown(found[1])} have the same name."
                raise InputError(cause, "Rename one of them.", self.file, self.header_row)
            if found:
                return found[0]
        return None

    def has(self, name: str) -> bool:
        return self.find(name) is not None

    def require(self, *names: str) -> str:
        if (found := self.find(*names)) is None:
            cause = f"has no column {' or '.join(map(shown, names))}."
            remedy = f"Add it, or name another column. {suggest(names[0], self.columns)}"
            raise InputError(cause, remedy, self.file, self.header_row)
        return found

    def blank(self, name: str) -> np.ndarray:
        with self._values(name) as (values, cells):
            return flags(values.is_null())[cells.codes]

    def text(self, name: str, required: bool = False) -> np.ndarray:
        """Strings, None for blank."""
        return self.labels(name, required).to_numpy(zero_copy_only=False)

    def labels(self, name: str, required: bool = False) -> pa.Array:
        """`text` as an Arrow array. A name may be `-` or `null`, but R's `NA` is a blank."""
        missing = [word for word in self.options.missing if word == "NA" or word not in MISSING]
        if self.is_declared_text(name):
            missing = [word for word in missing if word != "NA"]
        with self._values(name, required, missing) as (values, cells):
            # pandas writes 7 as 7.0 in a column that has a blank.
            if matches(values.drop_null(), r"\d+(\.0)?").all():
                values = pc.replace_substring(values, ".0", "")
            return values.take(cells.codes)

    def numbers(
        self,
        name: str,
        required: bool = False,
        minimum: float | None = None,
        maximum: float | None = None,
        above: float | None = None,
        whole: bool = False,
    ) -> np.ndarray:
        """Floats, NaN for blank. `minimum` and `maximum` are allowed; `above` itself is not."""
        with self._values(name, required) as (values, cells):
            is_text = flags(values.is_valid()) & ~matches(values, numerals.NUMBER)
            if is_text.any():
                remedy = "Write a number there."
                as_blank = self.as_missing(values[int(is_text.argmax())].as_py(), "not known")
                refuse(is_text, "is not a number", remedy, *[as_blank] * (not required))
            numbers = self._parse_numbers(values, cells)
            if minimum is not None:
                cause = "is negative" if minimum == 0 else f"is below {minimum:g}"
                refuse(numbers < minimum, cause, f"Give a number of at least {minimum:g}.")
            if maximum is not None:
                refuse(numbers > maximum, "is too large", f"Give a number of at most {maximum:g}.")
            if above is not None:
                refuse(numbers <= above, "is too small", f"Give a number above {above:g}.")
            if whole:
                refuse(numbers % 1 > 0, "is not a whole number", "Correct it.")
            return numbers[cells.codes]

    def counts(
        self,
        name: str,
        required: bool = False,
        whole: bool = True,
        marks: Mapping[str, float] | None = None,
    ) -> np.ndarray:
        """Whole numbers from 0 as floats, NaN for blank. Yes and true are 1, no and false 0.

        `marks` gives the value of cells that are to be read otherwise.
        """
        marks = marks or {}
        with self._values(name, required, [*self.options.missing, *marks]) as (values, cells):
            counts = self._parse_numbers(numerals.answers_as_digits(values), cells)
            remedy = "Give a count of 0 or more."
            if (counts < 0).any():
                as_blank = self.as_missing(values[int((counts < 0).argmax())].as_py())
                refuse(counts < 0, "is a negative count", remedy, as_blank)
            refuse(counts > _LARGEST_COUNT, "is too large for a count", remedy)
            if whole:
                refuse(counts % 1 > 0, "is not a whole number", remedy)
            mark = (
                pc.index_in(cells.values, pa.array(list(marks), pa.string()))
                .fill_null(-1)
                .to_numpy()
            )
            return np.where(mark < 0, counts, np.array([*marks.values(), 0])[mark])[cells.codes]

    def dates(self, name: str, required: bool = False) -> np.ndarray:
        """`datetime64[D]`, NaT for blank."""
        with self._values(name, required) as (values, cells):
            return parse_dates(values, self.options.date_order)[cells.codes]

    def share(self, name: str, pattern: str) -> float:
        """The share of a column's filled cells that match a pattern; 0 if none is filled."""
        with self._values(name) as (values, cells):
            filled = flags(values.is_valid())[cells.codes].sum()
            return float(matches(values, pattern)[cells.codes].sum() / filled) if filled else 0.0

    def fits(self, name: str, pattern: str) -> np.ndarray:
        """Whether each row's cell matches a pattern; a blank does not."""
        with self._values(name) as (values, cells):
            return matches(values, pattern)[cells.codes]

    def as_missing(self, mark: str, meaning: str = "not surveyed") -> Choice:
        """Adds a mark for a blank, and keeps those that the file uses."""
        values = [cells.values for cells in self.columns.values()]
        kept = [
            each
            for each in self.options.missing
            if each == "NA"
            or each not in MISSING
            or any(v.index(each).as_py() >= 0 for v in values)
        ]
        return Choice(f"{shown(mark)} means {meaning}", {"read": {"missing": [*kept, mark]}})

    def as_text(self, name: str, meaning: str) -> Choice:
        """Keeps a column as text, in which NA is a name."""
        return Choice(meaning, {"read": {"text_columns": [*self.options.text_columns, name]}})

    def filled_down(self, name: str) -> Choice:
        keys = {"read": {"fill_down": [*self.options.fill_down, name]}}
        return Choice("a blank repeats the cell above it", keys)

    def is_declared_text(self, name: str) -> bool:
        return header_key(name) in map(header_key, self.options.text_columns)

    def inferred(self, name: str) -> pa.Array:
        """A covariate as numbers, booleans, dates or text. Codes such as `007` stay text.

        A column of mostly numbers or dates must hold nothing else: read as text, it would enter
        a model as a factor without anyone noticing.
        """
        with self._values(name) as (values, cells):
            if self.is_declared_text(name):
                return values.take(cells.codes)
            try:
                return self._infer(name, values, cells).take(cells.codes)
            except BadValue as bad:
                as_blank = self.as_missing(cells.values[bad.position].as_py(), "not known")
                choices = [*(bad.choices or [as_blank]), self.as_text(name, "it holds categories")]
                raise BadValue(bad.position, bad.cause, bad.remedy, choices) from None

    def _infer(self, name: str, values: pa.Array, cells: Cells) -> pa.Array:
        if values.null_count == len(values):
            return values.cast(pa.float64())
        if numerals.are_answers(values):
            return numerals.answers_as_covariate(values)
        is_code = not cells.typed and matches(values, _CODE).any()
        has_number = matches(values, numerals.NUMBER).any()
        if has_number and not is_code and self.share(name, numerals.MEANT_AS_NUMBER) > 0.5:
            numbers = self._parse_numbers(values, cells)
            return pa.array(numbers, mask=np.isnan(numbers))
        if self.share(name, DATE) > 0.5:
            return pa.array(parse_dates(values, self.options.date_order), pa.date32())
        return values

    @contextmanager
    def _values(
        self, name: str, required: bool = False, missing: Sequence[str] | None = None
    ) -> Iterator[tuple[pa.Array, Cells]]:
        """Yields the distinct values, null for blank, and puts a `BadValue` in its row."""
        header = self.require(name)
        cells = self.columns[header]
        blanks = ["", *(self.options.missing if missing is None else missing)]
        is_blank = pc.is_in(cells.values, pa.array(blanks))
        try:
            if required and flags(is_blank).any():
                is_empty, remedy = flags(pc.equal(cells.values, "")), "Otherwise fill it in."
                refuse(is_empty, "needs a value", remedy, self.filled_down(header))
                cause = "stands for a blank, but a value is needed"
                refuse(flags(is_blank), cause, remedy, self.as_text(header, "it is a real value"))
            yield pc.if_else(is_blank, None, cells.values), cells
        except BadValue as bad:
            index = int((cells.codes == bad.position).argmax())
            value = shown(cells[index]) if cells[index] else "the empty cell"
            cause = f"{value} in column {shown(header)} {bad.cause}."
            raise self.error(index, cause, bad.remedy, *bad.choices) from None

    def _parse_numbers(self, values: pa.Array, cells: Cells) -> np.ndarray:
        mark = "." if cells.typed else self.options.decimal
        return numerals.parse_numbers(values, mark, lambda: self.decimal_mark)

    @cached_property
    def decimal_mark(self) -> str | None:
        """The decimal mark that the other columns show. Semicolons hint at decimal commas."""
        marks = set()
        for name in self.columns:
            with self._values(name) as (values, _):
                marks.add(numerals.shown_mark(values[:1000]))
        marks.discard(None)
        if not marks:
            return None if self.separator == ";" else "."
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        headers: dict[str, list[str]] = {}
        for name in self.columns:
            headers.setdefault(header_key(name), []).append(name)
        return headers


def require_distinct(names: Sequence[str], file: str, row: int | None, *others: Choice) -> None:
    for name, times in Counter(name.strip() for name in names).items():
        if times > 1:
            cause = f"has {times} columns named {shown(name)}."
            remedy = "Otherwise give each its own name, such as y2021_v1 for a year's first visit."
            two_rows = Choice("two rows make the header", {"read": {"header_rows": 2}})
            raise Question(cause, [*others, two_rows], file, row, remedy)


def _typed_cells(column: pa.ChunkedArray) -> Cells:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    kind = column.type
    if pa.types.is_floating(kind):
        column = pc.if_else(pc.is_nan(column), None, column)
        known = column.drop_null().to_numpy()
        # Arrow would spell the code 12345678901 as 1.2345678901e+10.
        if (np.abs(known) < _LARGEST_COUNT).all() and (known % 1 == 0).all():
            column = column.cast(pa.int64())
    elif pa.types.is_nested(kind):
        column = pa.array([cell if cell is None else str(cell) for cell in column.to_pylist()])
    is_number = pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
    return Cells.of(column, typed=is_number)


def date_columns(sheet: Sheet) -> list[str]:
    return [name for name in sheet.names if sheet.share(name, DATE) > 0.5]
