"""Lists in which each row is an animal or a group, with its distance from the line or point."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.sheets.numerals import MEANT_AS_NUMBER
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.table.counts import read_counts
from pipeline_lib.ingest.table.parts import Table
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.ingest.table.sightings import NOTHING_FOUND
from pipeline_lib.survey.tables import UNCOUNTED

ANIMALS = "a row per animal or group"

_HEADERS = ("distance", "distance_m", "perpendicular_distance", "radial_distance")
_SIZE_HEADERS = ("size", "group_size", "groupsize", "cluster_size", "flock_size", "herd_size")
_KEYS = ("region", "site", "year", "visit", "date", "time")


def with_distance(table: Table, settings: TableSettings) -> Table | None:
    """The table with the part `distance`, if that is its animals'. A column of that name may just
    as well describe the site or the visit, as the distance to a road or the distance walked."""
    if "distance" in table.parts:
        return table
    sheet, name = table.sheet, table.sheet.find(*_HEADERS)
    if name is None or name not in table.free_columns or sheet.is_declared_text(name):
        return None
    if settings.design == "distance":
        return replace(table, parts=table.parts | {"distance": name})
    is_other_shape = "detected" in table.parts or settings.duplicates == "largest"
    if is_other_shape or sheet.share(name, MEANT_AS_NUMBER) <= 0.5:
        return None
    measured, visit = ~sheet.blank(name), row_groups(table)
    values = pd.Series(sheet.columns[name].codes[measured])
    is_theirs = (values.groupby(visit[measured]).nunique() > 1).any()
    if "count" in table.parts:
        none_found = sheet.fits(table.parts["count"], r"0+([.,]0+)?")
        if (none_found & measured & ~sheet.fits(name, r"0+([.,]0+)?")).any():
            return None
        is_theirs |= none_found.any() and not measured[none_found].any()
    elif not table.has_units:
        is_theirs |= "species" in table.parts or not measured.all()
    return replace(table, parts=table.parts | {"distance": name}) if is_theirs else None


def row_groups(table: Table, parts: Sequence[str] = _KEYS) -> np.ndarray:
    """A number for each row, the same where those of the `parts` that the table has agree."""
    keys = [table.parts[key] for key in parts if key in table.parts]
    codes = [np.zeros(len(table.sheet)), *(table.sheet.columns[name].codes for name in keys)]
    return np.unique(np.column_stack(codes), axis=0, return_inverse=True)[1]


def as_animals(table: Table, settings: TableSettings) -> Table:
    """A row with neither a distance nor a number stands for a visit that found nothing."""
    sheet, parts = table.sheet, dict(table.parts)
    size = sheet.find(*_SIZE_HEADERS)
    if "count" not in parts and size in table.free_columns and sheet.share(size, r"\d.*") > 0.5:
        parts["count"] = size
    table, measured = replace(table, parts=parts), ~sheet.blank(parts["distance"])
    if "count" in parts:
        [counts], notes = read_counts(sheet, [parts["count"]], settings)
    else:
        counts, notes = np.where(measured, 1.0, np.nan), []
    is_find = measured | _finds_without_distance(table, measured, settings)
    # Where zeros are written out, an empty cell is a visit that was not made.
    may_be_empty = not (counts == 0).any() and settings.blank != "not_surveyed"
    is_empty = np.isnan(counts) & ~is_find & may_be_empty
    counts = np.where(np.isnan(counts) & is_find, UNCOUNTED if "count" in parts else 1, counts)
    if is_empty.any():
        counts[is_empty] = 0
        detail = (
            f"Rows with nothing in {shown(parts['distance'])} are taken as visits on which nothing "
            f"was found. The first is in row {sheet.rows[is_empty.argmax()]}."
        )
        notes.append(Note(sheet.file, "doubted", "no_distance", int(is_empty.sum()), detail))
    return replace(table.noting(notes), shape=ANIMALS, counts=counts)


def _finds_without_distance(
    table: Table, measured: np.ndarray, settings: TableSettings
) -> np.ndarray:
    """The rows that do not stand for an empty visit: the species has other records on theirs, the
    empty visits are listed elsewhere, or a list without sizes names one of several species."""
    visit = row_groups(table, (*_KEYS, "species"))
    is_needless = (np.bincount(visit, measured) > 0)[visit] | bool(settings.visits_made)
    if "species" not in table.parts:
        return is_needless
    names = pd.Series(table.sheet.text(table.parts["species"]))
    is_named = names.notna() & ~names.isin(settings.absent_marks)
    is_named &= ~names.str.fullmatch(NOTHING_FOUND, na=False)
    may_be_find = "count" not in table.parts and names[is_named].nunique() > 1
    return is_named.to_numpy() & (is_needless | may_be_find)


def distance_columns(animals: pd.DataFrame, row: np.ndarray, n_rows: int) -> dict[str, pa.Array]:
    """For `detections`. `row` is that of each of the `animals`, as they were before being added."""
    distances, sizes = animals["distance"].to_numpy(), animals["count"].to_numpy()
    order = np.lexsort([sizes, distances, row])
    offsets = np.searchsorted(row[order], np.arange(n_rows + 1)).astype(np.int32)
    return {
        name: pa.ListArray.from_arrays(offsets, pa.array(values, mask=~np.isfinite(values)))
        for name, values in (("distances", distances[order]), ("group_sizes", sizes[order]))
    }
