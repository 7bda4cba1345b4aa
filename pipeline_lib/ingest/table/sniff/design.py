"""Which design a source's headers and cells suggest."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pipeline_lib.ingest import words
from pipeline_lib.ingest.designs import DESIGNS
from pipeline_lib.ingest.questions import Question
from pipeline_lib.ingest.sheets.families import Family
from pipeline_lib.ingest.sheets.sheet import date_columns
from pipeline_lib.ingest.table.distances import BAND, band_in, edges_of
from pipeline_lib.ingest.table.files import open_files
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.ingest.table.sniff import distances, roles, shape
from pipeline_lib.ingest.table.sniff.source import table_of
from pipeline_lib.ingest.table.table import Table
from pipeline_lib.ingest.tidy.ledger import Ledger

_MIN_YEARS = 5
_MIN_CATCH = 30
_MAX_SHARE_LEFT = 0.8
"""Totals that fall at least this fast, from a first catch of that size, may be those of passes."""


def evidence(keys: TableSettings) -> dict[str, int]:
    """For each design that the tables may have, how much speaks for it."""
    tables = [table_of(file, keys, Ledger()) for file in open_files(keys, Ledger()).under_path]
    table = max(tables, key=lambda each: (shape.names_its_counts(each), len(each.sheet)))
    shape.refuse_record_for_header(table)
    signs = _signs(table)
    dated = [(each, date_columns(each.original)) for each in tables]
    if len(tables) > 1 and any(len(names) > 1 for _, names in dated):  # a start and an end
        records = [(each, names[0]) for each, names in dated if len(names) == 1]
        signs["cameras"] = 2 * any(
            each.original.share(name, ".*:.*") > 0.5 and "visit" not in each.roles
            for each, name in records
        )
    return signs | {name: 0 for name in DESIGNS if name not in (*signs, "cameras")}


def _signs(table: Table) -> dict[str, int]:
    """Higher where the headers name the design than where the table only has its shape."""
    sets = table.families
    signs = {
        name: 2
        for name, design in DESIGNS.items()
        if table.free(*design.visit_headers) or any(design.numbered & set(s.words) for s in sets)
    }
    if any(all(map(table.free, pair)) for pair in (words.ORDINALS[:2], ("catch", "effort"))):
        signs["removal"] = 2
    if _has_distances(table):
        signs["distance"] = 3
    years = table.roles.get("year") or next(iter(roles.candidates(table, "year")), None)
    n_years = len(table.sheet.columns[years].values) if years else 0
    if not signs and (rival := _rival_of_visits(table, sets)):
        signs = {rival: 1, "repeat_visits": 1}
    is_counted = table.has_counts or roles.candidates(table, "count") or n_years == len(table.sheet)
    # Among many columns, a few that end in numbers are more likely codes of species.
    is_numbered = 5 * sum(len(each.headers) for each in sets) > len(table.free_columns)
    has_visits = {"visit", "detected"} & set(table.roles) or (is_numbered and not is_counted)
    if any(s.are_years for s in sets) or (n_years >= _MIN_YEARS and is_counted and not has_visits):
        signs["yearly_counts"] = 1
    history = table.free(*words.HISTORIES)
    is_repeated = table.has_visits or has_visits or n_years > 1 or roles.candidates(table, "visit")
    if any(words.OF_SPECIES & set(each.words) for each in sets) or not (is_repeated or history):
        signs["species_lists"] = 1
    is_unnamed = not {"site", "species"} & set(table.roles)
    if history and is_unnamed and not table.sheet.fits(history, "[-0.]+").any():
        signs["captures"] = 1
    return signs


def _rival_of_visits(table: Table, sets: Sequence[Family]) -> str | None:
    """Numbered columns that are not called visits may be observers, or catches that fall."""
    counted = [each for each in sets if not each.is_condition and not each.are_years]
    for family in counted:
        headers, named = list(family.headers.values()), set(family.words)
        is_whole = all(table.sheet.share(name, r"\d+(\.0)?") == 1 for name in headers)
        if not is_whole or named & (words.OF_UNITS | words.OF_YEARS | words.OF_SPECIES):
            continue
        if len(counted) == 1 and len(headers) == 2 and named & set(words.LIKELY["observer"]):
            return "double_observer"
        totals = [np.nansum(table.sheet.numbers(name)) for name in headers]
        if totals[0] >= _MIN_CATCH and all(b <= _MAX_SHARE_LEFT * a for a, b in pairwise(totals)):
            return "removal"
    return None


def _has_distances(table: Table) -> bool:
    if table.free(*words.DISTANCE_HEADERS["site"]) or any(
        all(map(table.free, pair)) for pair in words.EDGES
    ):
        return True
    bands = [edges_of(band) for name in table.free_columns if (band := band_in(name))]
    if len(bands) > 2 and bands[0][0] == 0 and all(a[1] == b[0] for a, b in pairwise(bands)):
        return True
    names = roles.candidates(table.told({"design": "distance"}), "distance")
    sites = roles.candidates(table, "site")
    table = table.naming(site=sites[0]) if sites and "site" not in table.roles else table
    try:
        return any(
            table.sheet.share(n, BAND) > 0.5 or distances.is_of_animals(table, n) for n in names
        )
    except Question:
        return False
