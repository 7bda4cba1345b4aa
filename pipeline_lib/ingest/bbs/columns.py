"""The columns of a BBS table under their published names, however a release spells them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.archives import MB, Member
from pipeline_lib.ingest.bbs.layouts import FileKind, folded
from pipeline_lib.ingest.bbs.runs import KEY_RANGES, NOT_GIVEN, run_key
from pipeline_lib.ingest.bbs.simulated import SIMULATED_WORD, count_simulated
from pipeline_lib.ingest.sheets.options import MISSING
from pipeline_lib.ingest.sheets.reader import Sheet, read_bytes
from pipeline_lib.ingest.sheets.text import shown

MAX_SHEET_BYTES = 500 * MB
"""Of a table that is read whole: any but a count file in the published, plain form."""


@dataclass(frozen=True)
class Columns:
    sheet: Sheet
    headers: dict[str, str]
    """The file's own header for each published name that it has."""

    @classmethod
    def read(cls, member: Member, layout: FileKind) -> Self:
        return cls.of(read_bytes(member.read_bytes(MAX_SHEET_BYTES), member.label), layout)

    @classmethod
    def of(cls, sheet: Sheet, layout: FileKind) -> Self:
        published = {folded(name): name for name in layout.published}
        headers: dict[str, str] = {}
        for header in sheet.names:
            name = published.get(folded(header))
            if name and headers.setdefault(name, header) != header:
                cause = f"The columns {shown(headers[name])} and {shown(header)} are both {name}."
                raise InputError(cause, "Remove one of them.", sheet.file, sheet.header_row)
        if missing := [name for name in layout.required if name not in headers]:
            raise InputError(
                f"This looks like the BBS's {layout.role}, but has no column "
                f"{', '.join(map(shown, missing[:5]))}{' and others' if missing[5:] else ''}.",
                "Put it back, or use the file as it was published.",
                sheet.file,
                sheet.header_row,
            )
        return cls(sheet, headers)

    def integers(self, name: str, least: int, most: int, required: bool = True) -> np.ndarray:
        """Whole numbers, or an error. Unless `required`, a blank or no column is `NOT_GIVEN`."""
        if name not in self.headers:
            return np.full(len(self.sheet), NOT_GIVEN)
        try:
            numbers = self.sheet.numbers(self.headers[name], required, least, most, whole=True)
        except InputError as error:
            remedy = (
                f"Write a whole number from {least} to {most} there, in digits only, or use the "
                "file as it was published."
            )
            raise InputError(error.cause, remedy, error.file, error.row) from None
        return np.nan_to_num(numbers, nan=NOT_GIVEN).astype(np.int64)

    def state_ids(self) -> np.ndarray:
        return self._key("CountryNum") * 1000 + self._key("StateNum")

    def runs(self) -> np.ndarray:
        return run_key(self._key("Route"), self._key("Year"), self._key("RPID"))

    def routes(self) -> np.ndarray:
        return self._key("Route")

    def _key(self, name: str) -> np.ndarray:
        return self.integers(name, *KEY_RANGES[name])

    def text(self, name: str) -> np.ndarray:
        """Strings, and the empty string for a blank or no column."""
        values, codes = self._distinct(name)
        return np.array(values, object)[codes]

    def measured(self, name: str) -> np.ndarray:
        """A covariate: NaN for a blank, infinity for what is no number.

        Field sheets have slips in such columns, and those must not stop a run.
        """
        values, codes = self._distinct(name)
        return np.array([_lenient_number(value) for value in values], float)[codes]

    def _distinct(self, name: str) -> tuple[list[str], np.ndarray]:
        if name not in self.headers:
            return [""], np.zeros(len(self.sheet), int)
        cells = self.sheet.columns[self.headers[name]]
        return ["" if text in MISSING else text for text in cells.values.to_pylist()], cells.codes

    def simulated_rows(self) -> int:
        if "RouteDataID" in self.headers:
            return count_simulated(self.measured("RouteDataID"))
        names = [*self.text("RouteName"), *self.text("French_Common_Name")]
        return sum(name.startswith(SIMULATED_WORD) for name in names)


def _lenient_number(text: str) -> float:
    try:
        return float(text.replace(",", ".")) if text else np.nan
    except ValueError:
        return np.inf


def within(values: np.ndarray, least: float, most: float) -> tuple[np.ndarray, np.ndarray]:
    """`values` with NaN for those out of range, and a mask of those."""
    implausible = (values < least) | (values > most)
    return np.where(implausible, np.nan, values), implausible
