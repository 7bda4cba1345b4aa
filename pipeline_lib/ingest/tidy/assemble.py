"""Builds the survey tables from the surveyed units and the records on them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy.covariates import level_of
from pipeline_lib.ingest.tidy.frames import COVARIATE, covariates_of, first_rows, group_numbers
from pipeline_lib.ingest.tidy.units import SURVEY
from pipeline_lib.survey.tables import HISTORIES, PARTITIONED, UNCOUNTED

MAX_UNIT_COUNTS = 300_000_000
"""The most entries that the histories of a source may have in all."""

_DECLARED = {name for table in (*PARTITIONED, HISTORIES) for name in table.column_names}
_OWN = {
    "sites": ("site_name", "latitude", "longitude"),
    "species": ("common_name", "scientific_name"),
}
_DEGREES = {"latitude": (90, ("lat",)), "longitude": (180, ("lon", "long", "lng"))}


def survey_tables(
    units: pd.DataFrame,
    records: pd.DataFrame,
    species: pd.DataFrame,
    unlisted: float,
    origins: Mapping[str, str],
    notes: list[Note],
    animals: pd.DataFrame | None = None,
) -> dict[str, pa.Table]:
    """The tables of all regions. `records.unit` and `.kind` are rows of `units` and `species`.

    `unlisted` is the count of a species that has no record on a surveyed unit: 0 or NaN.
    `origins` has the file of each covariate. `animals` are records with a distance, one by one.
    """
    site, survey = group_numbers(units, SURVEY[:2]), group_numbers(units, SURVEY)
    surveys = units.iloc[first_rows(survey)]
    widths = surveys["width"].to_numpy()
    _check_size(widths, units)
    starts = np.concatenate([[0], np.cumsum(widths)])
    surveyed = np.zeros(starts[-1], dtype=bool)
    surveyed[starts[survey] + units["position"].to_numpy() - 1] = True
    marks = np.where(surveyed, ord("1"), ord(".")).astype(np.uint8)

    rows = {"sites": units.iloc[first_rows(site)], "surveys": surveys, "visits": units}
    columns = {
        "sites": _arrow(rows["sites"], SURVEY[:2]),
        "surveys": _arrow(surveys, SURVEY)
        | {
            "n_units": np.bincount(survey),
            "units": pa.LargeStringArray.from_buffers(
                len(surveys), pa.py_buffer(starts), pa.py_buffer(marks)
            ),
        },
        "visits": _arrow(units, [*SURVEY, "visit_name"]) | {"visit": units["position"].to_numpy()},
        "species": _arrow(species, ["species"]),
    }
    rows["species"] = species
    levels = dict.fromkeys(covariates_of(species), "species") | {
        name: level_of(name, origins[name], units, {"sites": site, "surveys": survey}, notes)
        for name in covariates_of(units)
    }
    for name, level in sorted(levels.items()):
        values = _arrow(rows[level], [name])[name]
        header = name.removeprefix(COVARIATE)
        _add_covariate(columns[level], level, header, values, origins[name], notes)

    of_survey, kind, counts = _unit_counts(units, records, survey, surveyed, starts, unlisted)
    if animals is not None:
        pairs = survey[animals["unit"]] * len(species) + animals["kind"].to_numpy()
        row = np.searchsorted(of_survey * len(species) + kind, pairs)
        counts |= _distance_columns(animals, row, len(kind))
    columns["detections"] = {
        **{key: columns["surveys"][key].take(of_survey) for key in SURVEY},
        "species": columns["species"]["species"].take(kind),
        **counts,
    }
    return {name: pa.table(table) for name, table in columns.items()}


def _arrow(frame: pd.DataFrame, names: list[str]) -> dict[str, Any]:
    return {name: _arrow_column(frame[name]) for name in names}


def _arrow_column(column: pd.Series) -> pa.Array:
    if column.name == "year":
        return pa.array(column.to_numpy(np.int64))
    if column.name.startswith(COVARIATE):
        return pa.array(column.array)
    return pa.array(column.astype("str").array).cast(pa.string())


def _add_covariate(
    table: dict[str, Any],
    level: str,
    name: str,
    values: pa.Array,
    file: str,
    notes: list[Note],
) -> None:
    for axis, (limit, short_names) in _DEGREES.items():
        if level == "sites" and name in (axis, *short_names) and _are_degrees(values, limit):
            table[axis] = table[name] = values
            return
    if name in _OWN.get(level, ()) and name not in _DEGREES:
        table[name] = values.cast(pa.string())
        return
    if name in _DECLARED:
        detail = f"The column {shown(name)} has a reserved name, and is called {name}_covariate."
        notes.append(Note(file, "doubted", "covariate_renamed", None, detail))
        name += "_covariate"
    table[name] = values


def _are_degrees(values: pa.Array, limit: int) -> bool:
    is_number = pa.types.is_floating(values.type)
    return is_number and bool((np.abs(values.drop_null().to_numpy()) <= limit).all())


def _unit_counts(
    units: pd.DataFrame,
    records: pd.DataFrame,
    survey: np.ndarray,
    surveyed: np.ndarray,
    starts: np.ndarray,
    unlisted: float,
) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """The survey, species and counts of each row of `detections`."""
    unit, counts = records["unit"].to_numpy(), records["count"].to_numpy()
    n_species = int(records["kind"].to_numpy().max(initial=0)) + 1
    pairs = survey[unit] * n_species + records["kind"].to_numpy()
    if n_species == 1 or np.isnan(unlisted):
        kept = np.arange((len(starts) - 1) * n_species)
    else:
        kept = np.unique(pairs[counts != 0])
    of_survey = kept // n_species
    widths = np.diff(starts)[of_survey]
    _check_size(widths, units)
    offsets = np.concatenate([[0], np.cumsum(widths)])
    in_survey = np.arange(offsets[-1]) + np.repeat(starts[of_survey] - offsets[:-1], widths)
    flat = np.where(surveyed[in_survey], unlisted, np.nan)
    has_row = np.isin(pairs, kept)
    places = offsets[np.searchsorted(kept, pairs[has_row])]
    flat[places + units["position"].to_numpy()[unit[has_row]] - 1] = counts[has_row]
    return of_survey, kept % n_species, _count_columns(flat, offsets)


def _count_columns(flat: np.ndarray, offsets: np.ndarray) -> dict[str, Any]:
    """A find that was not counted has no number, and neither has its survey's sum."""
    uncounted = flat == UNCOUNTED
    totals = np.add.reduceat(np.where(np.isnan(flat), 0, flat), offsets[:-1])
    counts = pa.array(flat, mask=np.isnan(flat) | uncounted)
    columns = {
        "count": pa.array(totals, mask=totals == UNCOUNTED),
        "unit_counts": pa.ListArray.from_arrays(offsets.astype(np.int32), counts),
    }
    if uncounted.any():
        places = np.flatnonzero(uncounted)
        positions = places - offsets[np.searchsorted(offsets, places, side="right") - 1] + 1
        columns["uncounted_units"] = pa.ListArray.from_arrays(
            np.searchsorted(places, offsets).astype(np.int32),
            positions.astype(float),
            mask=pa.array(totals != UNCOUNTED),
        )
    return columns


def _distance_columns(animals: pd.DataFrame, row: np.ndarray, n_rows: int) -> dict[str, pa.Array]:
    """`row` is each animal's in `detections`."""
    distances, sizes = animals["distance"].to_numpy(), animals["count"].to_numpy()
    order = np.lexsort([sizes, distances, row])
    offsets = np.searchsorted(row[order], np.arange(n_rows + 1)).astype(np.int32)
    return {
        name: pa.ListArray.from_arrays(offsets, pa.array(values, mask=~np.isfinite(values)))
        for name, values in (("distances", distances[order]), ("group_sizes", sizes[order]))
    }


def count_finds(detections: pa.Table) -> int:
    """The number of times that a species was found on a unit, counted or not."""
    lists = [name for name in ("unit_counts", "uncounted_units") if name in detections.column_names]
    return sum(
        pc.sum(pc.greater(pc.list_flatten(detections[name]), 0), min_count=0).as_py()
        for name in lists
    )


def _check_size(widths: np.ndarray, units: pd.DataFrame) -> None:
    if widths.sum() > MAX_UNIT_COUNTS:
        raise InputError(
            f"with up to {widths.max():,} visits in a survey, the histories would have more than "
            f"the limit of {MAX_UNIT_COUNTS:,} entries.",
            "Number the visits from 1 within each site and year, or split the source.",
            units["file"].iat[0],
        )
