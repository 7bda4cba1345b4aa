"""Reads a source's tables as their readings say. A cell may stop it, but decides nothing."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.designs import DESIGNS
from pipeline_lib.ingest.model import FileRead, Reading, Request
from pipeline_lib.ingest.sheets.families import Numbers
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table import distances, doubts, lists, seasons, shapes, wide
from pipeline_lib.ingest.table.conflicts import advice_for
from pipeline_lib.ingest.table.frames import KEPT_ROLES, not_made, to_frame
from pipeline_lib.ingest.table.joined import JOINER
from pipeline_lib.ingest.table.table import Table, Tables
from pipeline_lib.ingest.tidy import frames
from pipeline_lib.ingest.tidy.source import Covariates, Rules, Source
from pipeline_lib.ingest.tidy.survey import build_reading
from pipeline_lib.survey.about import About


def read(tables: Tables, request: Request) -> Reading:
    first = tables.records[0]
    keys, ledger = first.reading, first.ledger
    everything = [*tables.records, *tables.visits_made, *tables.covariates]
    for table in (*tables.records, *tables.visits_made):
        ledger.expect_rows(table.sheet.file, len(table.sheet))
    years = seasons.season_numbers(everything, keys.seasons)
    longs = [_long(seasons.numbered(table, years)) for table in tables.records]
    records = _stacked([_named(*long, tables) for long in longs])
    visits = [_visits(seasons.numbered(table, years), first) for table in tables.visits_made]
    doubts.about_zeros(first, records, bool(visits))
    source = Source(
        records,
        _stacked(visits) if visits else None,
        [covariates_in(seasons.numbered(table, years)) for table in tables.covariates],
        first.sheet.file,
        Rules(
            duplicates=_duplicates(first),
            keep_apart=keys.keep_apart,
            spellings=keys.spellings,
            year_starts=keys.year_starts,
            only_year=keys.first_year or 1,
            # A file per species says nothing of a visit that it leaves out.
            unlisted_are_zeros=keys.unlisted != "not_surveyed"
            and (keys.file_names != "species" or bool(visits)),
            blanks_are_zeros=keys.blank == "zero",
            times_are_visits=shapes.dates_name_visits(first) or "date" not in first.roles,
            rows_are_visits=keys.each_row == "visit",
            every_visit_made=bool(keys.every_visit_made),
            seasons_are_counted=bool(keys.visits_per_season),
        ),
        advice_for(tables),
        roles={
            role: table.roles[role]
            for table in (*everything, *(long for long, _ in longs))
            for role in KEPT_ROLES
            if role in table.roles
        },
        measured_in=keys.measured_in.model_dump(exclude_none=True),
    )
    reading = build_reading(source, ledger, request)
    files = [
        *(_described(t, f"records: {shapes.shape_of(t)}", t.spread) for t in tables.records),
        *(_described(table, "visits made") for table in tables.visits_made),
        *(_described(table, "covariates") for table in tables.covariates),
    ]
    return replace(reading, files=files, about=About(design=keys.design or _implied_design(first)))


def _implied_design(table: Table) -> str | None:
    """Passes and bands are no repeated counts, and a stage that takes them for such must say so."""
    header = header_key(table.roles.get("visit", ""))
    return next((name for name, design in DESIGNS.items() if header in design.visit_headers), None)


def _duplicates(table: Table) -> str:
    is_list = table.reading.each_row == "sighting" or "distance" in table.roles
    return "add" if is_list and table.reading.duplicates != "largest" else table.reading.duplicates


def _stacked(each: Sequence[pd.DataFrame]) -> pd.DataFrame:
    frames.require_same_keys(each)
    return frames.stack(each)


def _long(table: Table) -> shapes.Long:
    table = distances.with_distances(table) if "distance" in table.roles else table
    table, counts = lists.only_finds(*shapes.make_long(table))
    table = seasons.split_visits(table)
    doubts.about_visits_not_made(table, counts)
    doubts.about_seasons(table)
    table.ledger.expect_finds(counts)
    return table, counts


def _named(table: Table, counts: np.ndarray, tables: Tables) -> pd.DataFrame:
    """The file's name stands in for a site or species that no column gives."""
    frame, meaning = to_frame(table, counts), table.reading.file_names
    if meaning not in (None, "nothing"):
        if meaning in frame:
            cause = f"has its own {meaning} column, but `file_names` says that its name is one."
            raise table.error(cause, "Leave out `file_names`.")
        frame[meaning] = _year_in(table) if meaning == "year" else table.stem
    name = min(each.stem for each in tables.records)
    if "site" not in frame and not any("site" in each.roles for each in tables.visits_made):
        frame["site"] = name
    return frame if "species" in frame else frame.assign(species=name)


def _year_in(table: Table) -> float:
    numbers = "".join(c if c.isascii() and c.isdigit() else " " for c in table.stem).split()
    years = [number for number in numbers if len(number) == 4] or numbers
    if len(years) != 1 or len(years[0]) > 4:
        cause = "`file_names` is `year`, but this name does not hold exactly one year."
        raise InputError(cause, "Rename the file, as in birds_2024.csv.", table.sheet.file)
    return float(years[0])


def _visits(table: Table, records: Table) -> pd.DataFrame:
    if "species" in table.roles:
        cause = f"lists the visits made, but has the column {shown(table.roles['species'])}."
        raise table.error(cause, "Give this table one row per visit, without species.")
    if "distance" in records.roles and not records.has_visits and "visit" not in table.roles:
        table = shapes.with_one_visit(table)  # a table of the lines, perhaps with their dates
    table = seasons.split_visits(shapes.with_a_visit(wide.as_visits_made(table)))
    doubts.about_visits_not_made(table, None)
    skipped = not_made(table, required=True) if "surveyed" in table.roles else False
    return to_frame(table).assign(count=np.where(skipped, np.nan, 0.0))


def covariates_in(table: Table) -> Covariates:
    if "species" in table.roles and len(table.roles) > 1:
        cause = "a table of covariates describes either species, or sites and visits."
        raise table.error(cause, "Split it in two.")
    return partial(_covariates, table)


def _covariates(table: Table, visits: set[Numbers]) -> pd.DataFrame:
    """Wide headers may number the visits within a year, with their year, or straight through."""
    is_cut = table.reading.visits_per_season and "year" not in table.roles
    in_a_row: set[Numbers] = {(place + 1,) for place in range(len(visits))}
    for numbers in (in_a_row if is_cut else {each[1:] for each in visits}, visits):
        table = wide.as_visit_covariates(table, numbers) if numbers else table
    if "year" not in table.roles and "visit" in table.roles:
        table = seasons.split_visits(table)
    frame = to_frame(table)
    return frame.assign(not_made=not_made(table)) if "surveyed" in table.roles else frame


def _described(table: Table, kind: str, spread: Sequence[str] = ()) -> FileRead:
    """For `check`: what each of the file's columns is used as."""
    sheet, uses = table.original, dict.fromkeys(spread, "counts")
    for role, name in table.roles.items():
        for piece in [name] if name in sheet.columns else name.split(JOINER):
            uses[piece] = f"{uses[piece]} and {role}" if piece in uses else role
    for name in table.other_columns:
        is_kept = (
            header_key(name) not in table.ledger.left_out and not table.sheet.blank(name).all()
        )
        uses |= {name: "covariate"} if is_kept and name not in uses and name != ROW_NAMES else {}
    return FileRead(sheet.file, kind, sheet.encoding, len(sheet), table.headers_in_file, uses)
