"""Lists in which each row is an animal or a group, with its distance from the line or point."""

import re

import numpy as np
import pyarrow as pa

from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.table.counts import read_counts
from pipeline_lib.ingest.table.lists import as_zeros, nameless
from pipeline_lib.ingest.table.table import Table
from pipeline_lib.survey.tables import UNCOUNTED

_EDGE = r"(\d+(?:\.\d+)?) ?(?:m|ft)?"
BAND = rf"{_EDGE} ?(?:-|–|_|to) ?{_EDGE}|[<≤]=? ?{_EDGE}|[>≥]=? ?{_EDGE}|{_EDGE} ?\+ ?(?:m|ft)?"
"""Such as `0-25`, `<25 m` or `100+`."""


def band_in(name: str) -> str | None:
    """The band in a header or in a visit's name, such as `d0-25` or `jays(100-200]`."""
    found = re.fullmatch(rf"\D*?({BAND})\W*", name)
    return found and found[1]


def edges_of(band: str) -> tuple[float, float]:
    """NaN for a band without a far edge, and for any other text."""
    found = re.fullmatch(BAND, band)
    if not found:
        return np.nan, np.nan
    near, far = found[1] or found[4] or found[5] or 0, found[2] or found[3] or np.nan
    return float(near), float(far)


def with_distances(table: Table) -> Table:
    """With one column of plain distances. A band stands for its middle, and keeps its edges."""
    sheet, headers = table.sheet, table.headers("distance")
    if len(headers) == 2:
        near, far = (table.original.numbers(name) for name in headers)
    elif (is_band := sheet.fits(headers[0], BAND) | sheet.blank(headers[0])).all():
        cells = sheet.columns[table.roles["distance"]]
        near, far = np.array(list(map(edges_of, cells.values.to_pylist())))[cells.codes].T
    elif sheet.share(headers[0], BAND) > 0.5:
        index = int(is_band.argmin())
        mark = sheet.columns[table.roles["distance"]][index]
        cause = f"{shown(mark)} in column {shown(headers[0])} is no band such as 0-25."
        choice = sheet.as_missing(mark, "that there is no distance, as for a bird flying over")
        raise sheet.error(index, cause, "Otherwise correct it.", choice)
    elif "angle" in table.roles:
        angles = np.radians(sheet.numbers(table.roles["angle"]))
        return _with(
            table, table.roles["distance"], sheet.numbers(headers[0]) * abs(np.sin(angles))
        )
    else:
        return table
    table = _with(_with(table, "distbegin", near), "distend", far)
    # An open band lies beyond all others, where a model's `truncate` leaves it out.
    return _with(
        table, table.roles["distance"], np.where(np.isnan(far), 2 * near, (near + far) / 2)
    )


def _with(table: Table, name: str, numbers: np.ndarray) -> Table:
    return table.with_column(name, Cells.of(pa.array(numbers, from_pandas=True), typed=True))


def group_sizes(table: Table) -> np.ndarray:
    """A row with neither a distance nor a number is a find only if `unmeasured` says so."""
    sheet, keys, distance = table.sheet, table.reading, table.roles["distance"]
    size = table.roles.get("size") or table.roles.get("count")
    counts = read_counts(sheet, size, keys, None) if size else np.full(len(sheet), np.nan)
    is_find = ~sheet.blank(distance) | (
        ~nameless(table) & (keys.unmeasured in ("find", "left_out"))
    )
    counts[np.isnan(counts) & is_find] = UNCOUNTED if size else 1
    if keys.unmeasured == "left_out":
        detail = f"Finds with nothing in {shown(distance)} are left out."
        counts = as_zeros(table, counts, sheet.blank(distance), "unmeasured", detail)
    if keys.blank != "not_surveyed" and (is_empty := np.isnan(counts)).any():
        counts[is_empty] = 0
        detail = (
            f"Rows with nothing in {shown(distance)} are taken as visits on which nothing was "
            f"found. The first is in row {sheet.rows[is_empty.argmax()]}."
        )
        note = Note(sheet.file, "doubted", "no_distance", int(is_empty.sum()), detail)
        table.ledger.notes.append(note)
    return counts
