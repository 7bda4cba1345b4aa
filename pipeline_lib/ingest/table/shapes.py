"""Recognises a table's shape, and gives it as a long table with a count for each row."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES
from pipeline_lib.ingest.sheets.text import header_key, in_yaml, shown
from pipeline_lib.ingest.table import distances, families, histories, questions, sightings, wide
from pipeline_lib.ingest.table.by_visit import ROW_LABELS, from_histories, from_visit_columns
from pipeline_lib.ingest.table.counts import read_counts
from pipeline_lib.ingest.table.parts import LONG, Table, pick_columns
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.survey.tables import UNCOUNTED

_ONE_VISIT = "If each site was visited once, set `visits_per_season: 1`."
_CELL_HEADERS = ("band", "distance_band", "interval", "pass", "seen_by")
"""What stands for the visit in designs that count each animal once."""


def as_records(table: Table, settings: TableSettings) -> Table | None:
    """The table made long, if its headers or the config say where the counts are."""
    if "history" in table.parts:
        return from_histories(table, table.parts["history"], settings)
    if settings.species_columns:
        return _by_species(table, pick_columns(table, settings.species_columns), settings)
    if settings.site_columns:
        return _by_site(table, pick_columns(table, settings.site_columns), settings)
    if settings.visit_columns:
        return from_visit_columns(table, pick_columns(table, settings.visit_columns), settings)
    has_counts = "count" in table.parts or "detected" in table.parts
    if (has_counts or "distance" in table.parts) and (animals := _as_animals(table, settings)):
        return animals
    table = _with_passes_of_a_day(table, settings) if has_counts else table
    if "visit" in table.parts or (has_counts and "date" in table.parts):
        return _long(table, settings) if has_counts else None
    if settings.columns.history or settings.each_row == "sighting":
        return None
    if not table.parts and not settings.read.column_names:
        questions.refuse_record_for_header(table)
    if family := families.named_as_counts(table, settings):
        return _by_family(table, family, settings)
    if dates := [name for name in table.free_columns if wide.DATE_HEADER.fullmatch(name)]:
        return from_visit_columns(table, dates, settings)
    if has_counts:
        questions.refuse_histories_for_counts(table, [_counts_header(table)], settings)
        return _long(_with_visits(table, settings, "A `date` column will also do."), settings)
    return None


def as_likely_records(table: Table, settings: TableSettings, has_visits: bool) -> Table | None:
    """For when no table of a source names its counts."""
    if animals := _as_animals(table, settings):
        return animals
    if settings.each_row == "sighting" and settings.visits_per_season == 1:
        table = _with_visits(table, settings, "")
    if has_visits and table.has_units:
        return sightings.as_sightings(table, settings)
    if "visit" in table.parts:
        return None
    if name := histories.named_as_history(table):
        return from_histories(table, name, settings)
    if family := families.filled_with_counts(table, settings):
        return _by_family(table, family, settings)
    return None


def no_counts(table: Table) -> InputError:
    """The error for a source in which nothing holds the counts, with the likeliest keys first."""
    for name in table.free_columns:
        if questions.holds_histories(table, name):
            cause = f"has no column 'count', and {shown(name)} seems to hold histories."
            return table.error(cause, f"If so, set `columns: {{history: {in_yaml(name)}}}`.")
    sets = families.find_families(table.free_columns)
    weather = {name for each in sets if each.is_condition for name in each.headers.values()}
    others = [name for name in table.free_columns if name not in weather]
    numeric = [name for name in others if families.holds_counts(table, name)]
    keys = "A column per visit, species or site needs `visit_columns`, `species_columns` or "
    keys += "`site_columns`."
    if len(numeric) > 1:
        span = table.selector(numeric)
        what = "replicates of a visit" if "visit" in table.parts else "visits"
        keys = (
            f"Or say what several columns of counts are, leaving out any covariates: species "
            f"(`species_columns: {span}`), {what} (`visit_columns: {span}`) or sites "
            f"(`site_columns: {span}`)."
        )
    sightings_list = "For a list of sightings, give `visits_made`, or set `each_row: sighting`."
    return table.missing("count", f"`detected` will also do. {keys} {sightings_list}")


def _with_passes_of_a_day(table: Table, settings: TableSettings) -> Table:
    """Passes, intervals or bands are the visits if they tell apart the rows of one date."""
    is_by_date = "date" in table.parts and "visit" not in table.parts
    if not is_by_date or settings.duplicates != "merge_identical":
        return table
    header = table.sheet.find(*_CELL_HEADERS)
    if header is None or header not in table.free_columns:
        return table
    named = replace(table, parts=table.parts | {"visit": header})
    keys = ("region", "site", "year", "date", "time", "species", "visit")
    splits = distances.row_groups(named, keys).max() > distances.row_groups(table, keys).max()
    return named if splits else table


def _as_animals(table: Table, settings: TableSettings) -> Table | None:
    if (listed := distances.with_distance(table, settings)) is None:
        return None
    return distances.as_animals(listed if listed.has_units else with_one_visit(listed), settings)


def _by_family(table: Table, family: families.Family, settings: TableSettings) -> Table:
    questions.refuse_effort_for_counts(table, family)
    table = table.noting(questions.sites_for_visits(table, family))
    headers = list(family.headers.values())
    if family.units() is None and len(family.pieces) > 2:  # which number leads is not known
        headers.sort(key=table.sheet.names.index)
    return from_visit_columns(table, headers, settings)


def _with_visits(table: Table, settings: TableSettings, otherwise: str) -> Table:
    if table.has_units:
        return table
    if settings.visits_per_season != 1:
        if (header := table.sheet.find(*_CELL_HEADERS)) and header in table.free_columns:
            return replace(table, parts=table.parts | {"visit": header})
        if not _has_one_visit(table):
            raise table.missing("visit", f"{otherwise} {_ONE_VISIT}")
    return with_one_visit(table)


def _has_one_visit(table: Table) -> bool:
    """Whether each survey has one row for a species, and no column could name its visits."""
    columns, parts = table.sheet.columns, table.parts
    if "site" not in parts or not {"year", "species"} & set(parts):
        return False
    if any(len(each.headers) > 1 for each in families.find_families(table.free_columns)):
        return False
    keys = [parts[part] for part in ("region", "site", "year") if part in parts]
    rows = pd.DataFrame({name: cells.codes for name, cells in columns.items()})
    if "species" not in parts:
        return not rows.duplicated(keys).any()
    is_constant = rows.groupby(keys)[table.free_columns].nunique().le(1).all(axis=None)
    return bool(is_constant) and not rows.duplicated([*keys, parts["species"]]).any()


def with_one_visit(table: Table) -> Table:
    return table.with_part("visit", Cells(np.zeros(len(table.sheet), np.int32), pa.array(["1"])))


def _counts_header(table: Table) -> str:
    return table.parts.get("count") or table.parts["detected"]


def _long(table: Table, settings: TableSettings) -> Table:
    name = _counts_header(table)
    questions.refuse_histories_for_counts(table, [name], settings)
    [counts], notes = read_counts(table.sheet, [name], settings)
    if "detected" in table.parts:
        counts = _with_detected(table, counts, settings)
    return replace(table.noting(notes), shape=LONG, counts=counts)


def _with_detected(table: Table, counts: np.ndarray, settings: TableSettings) -> np.ndarray:
    """Where the count is blank, `detected` says whether the species was found."""
    sheet, name = table.sheet, table.parts["detected"]
    as_written = settings.model_copy(update={"blank": "not_surveyed"})
    [detected], _ = read_counts(sheet, [name], as_written)
    if header_key(name) != "count" and (codes := (detected > 1) & (detected < UNCOUNTED)).any():
        index = int(codes.argmax())
        cause = f"{detected[index]:g} in column {shown(name)} is not 0 or 1."
        remedy = (
            f"If these are counts, set `columns: {{count: {shown(name)}}}`. If it is a code for "
            f"not surveyed, set {sheet.key_for_missing(sheet.columns[name][index])}."
        )
        raise sheet.error(index, cause, remedy)
    if "count" not in table.parts:
        return counts
    [written], _ = read_counts(sheet, [table.parts["count"]], as_written)
    if (differ := np.abs(np.sign(written) - np.sign(detected)) > 0).any():
        cause = f"the columns {shown(table.parts['count'])} and {shown(name)} disagree."
        remedy = f"Correct the row, or use one alone: `columns: {{detected: {shown(name)}}}`."
        raise sheet.error(int(differ.argmax()), cause, remedy)
    only_detected = np.isnan(written) & ~np.isnan(detected)
    return np.where(only_detected, np.where(detected > 0, UNCOUNTED, 0), counts)


def _by_species(table: Table, headers: Sequence[str], settings: TableSettings) -> Table:
    if not table.has_units and "site" not in table.parts and table.sheet.has(ROW_NAMES):
        part = "site" if settings.each_row == "site" else "visit"
        table = replace(table, parts=table.parts | {part: ROW_NAMES})
    has_visits = table.has_units or settings.visits_per_season == 1
    if not has_visits and (sets := families.numbered_sets(headers)):
        return _by_name_and_visit(table, "species", sets, settings)
    table = _with_visits(table, settings, "If the rows are the units of one survey, name them so.")
    return _by_name(table, "species", headers, {"species": headers}, {}, settings)


def _by_site(table: Table, headers: Sequence[str], settings: TableSettings) -> Table:
    if "species" not in table.parts and not table.has_units and "year" not in table.parts:
        others = [name for name in table.free_columns if name not in headers]
        label = table.sheet.find(*ROW_LABELS) or (others[0] if len(others) == 1 else None)
        if label is None:
            raise table.missing("species")
        table = replace(table, parts=table.parts | {"species": label})
    # North1, North2, South1, South2 are four sites, unless the config speaks of visits.
    has_visits = (settings.visits_per_season or 1) != 1 and not table.has_units
    if has_visits and (sets := families.numbered_sets(headers)):
        return _by_name_and_visit(table, "site", sets, settings)
    table = table if table.has_units else with_one_visit(table)
    return _by_name(table, "site", headers, {"site": headers}, {}, settings)


def _by_name_and_visit(
    table: Table, part: str, sets: Sequence[families.Family], settings: TableSettings
) -> Table:
    """For headers such as `wren1, wren2, robin1, robin2`."""
    visits, stacks = wide.visit_labels(table, list(sets[0].headers.values()), settings)
    headers = [name for family in sets for name in family.headers.values()]
    labels = {part: [family.label for family in sets for _ in family.headers]}
    labels |= {key: [*texts] * len(sets) for key, texts in visits.items()}
    stacks = {name: [*own] * len(sets) for name, own in stacks.items() if own[0] not in headers}
    return _by_name(table, part, headers, labels, stacks, settings)


def _by_name(
    table: Table,
    part: str,
    headers: Sequence[str],
    labels: wide.Labels,
    stacks: wide.Stacks,
    settings: TableSettings,
) -> Table:
    counts, notes = read_counts(table.sheet, headers, settings)
    long = wide.melt(table.noting(notes), headers, labels, stacks, settings)
    # A header NA is a name, whatever NA means in the cells.
    options = long.sheet.options
    options = options.model_copy(update={"text_columns": [*options.text_columns, long.parts[part]]})
    sheet = replace(long.sheet, options=options)
    return replace(long, sheet=sheet, shape=f"a column per {part}", counts=np.concatenate(counts))
