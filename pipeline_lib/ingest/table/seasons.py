"""Seasons that are named in words, or held by the visits' numbers."""

import re
from collections.abc import Mapping, Sequence
from math import ceil

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.questions import Choice
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.dates import full_year
from pipeline_lib.ingest.sheets.numerals import NUMBER
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.table.table import Table

_SPAN = re.compile(r"(\D*)([0-9]{4}|[0-9]{2}) ?[-/–_] ?([0-9]{4}|[0-9]{1,2})(\D*)")
_NUMBERED = re.compile(r"(\D*)([0-9]{1,4})(\D*)")
_IN_A_YEAR = ("wi", "sp", "su", "au", "fa")
_MAX_LISTED = 60


def season_numbers(tables: Sequence[Table], order: Sequence[str]) -> dict[str, int | None]:
    """2019 for `2019/20`, 2 for `S2`, and 1, 2, ... for the seasons of `order`, in all tables."""
    dated = [table for table in tables if "year" in table.roles]
    if order and not dated:
        cause = "has no column 'year', whose values `seasons` would put in order."
        raise tables[0].error(cause, "Name its header, as in `columns: {year: season}`.")
    labels = {
        label: table
        for table in dated
        if _is_worded(table)
        for label in pc.unique(table.sheet.labels(table.roles["year"], required=True)).to_pylist()
    }
    places = {_folded(name): place for place, name in enumerate(order, 1)}
    years = {x: places.get(_folded(x)) for x in labels} if order else _evident_years(list(labels))
    for label, table in labels.items():
        if years.get(label) is None:
            raise _unplaced(table, label, list(labels), order)
    return years


def _is_worded(table: Table) -> bool:
    """2019.1 and 2019.2 are two seasons of one year."""
    sheet, name = table.sheet, table.roles["year"]
    is_text = bool(table.reading.seasons) or sheet.share(name, NUMBER) <= 0.5
    return is_text or sheet.share(name, r"\d{4}[.,]0?[1-9]\d?") > 0.5


def _folded(label: str) -> str:
    return "".join(label.casefold().split())


def _evident_years(labels: Sequence[str]) -> dict[str, int | None]:
    """Empty unless the labels differ in their number alone."""
    years: dict[str, int | None] = {}
    wordings = set()
    for label in labels:
        span, single = _SPAN.fullmatch(label), _NUMBERED.fullmatch(label)
        if span and str(full_year(span[2]) + 1).endswith(span[3]):
            years[label] = full_year(span[2])
            wordings.add(_folded(f"{span[1]}/{span[4]}"))
        elif single:
            years[label] = int(single[2])
            wordings.add(_folded(f"{single[1]}#{single[3]}"))
        else:
            return {}
    return years if len(wordings) == 1 else {}


def _unplaced(table: Table, label: str, labels: Sequence[str], order: Sequence[str]) -> InputError:
    name = table.roles["year"]
    index = int((table.sheet.text(name) == label).argmax())
    cause = f"the season {shown(label)} in column {shown(name)} has no evident place in time."
    if order:
        return table.sheet.error(index, cause, "Add it to `seasons` in its place, or correct it.")
    listed = sorted({_folded(x): x for x in labels}.values(), key=_guess)[:_MAX_LISTED]
    choice = Choice("this is their order, from first to last", {"seasons": listed}, "seasons")
    return table.sheet.error(index, cause, "", choice)


def _guess(label: str) -> tuple[list[int], int]:
    """By the numbers in a label, the year first, then by the season; else as in the file."""
    numbers = sorted(re.findall("[0-9]{1,9}", label), key=lambda digits: len(digits) != 4)
    word = re.sub(r"[\W\d_]", "", label.lower())[:2]
    return [*map(int, numbers)], _IN_A_YEAR.index(word) if word in _IN_A_YEAR else 0


def numbered(table: Table, years: Mapping[str, int | None]) -> Table:
    if "year" not in table.roles or not _is_worded(table):
        return table
    name = table.roles["year"]
    labels = Cells.of(table.sheet.labels(name))
    numbers = pa.array([years[label] for label in labels.values.to_pylist()])
    table = table.with_column(name, Cells.of(numbers.take(labels.codes), typed=True))
    return table if table.sheet.has("season_name") else table.with_column("season_name", labels)


def split_visits(table: Table) -> Table:
    """Visits 1 to 6, at 3 a season, become the visits 1 to 3 of the years 1 and 2."""
    if (per_season := table.reading.visits_per_season) is None:
        return table
    if "visit" not in table.roles:
        cause = "has no column 'visit', and `visits_per_season` needs visits that are numbered."
        raise table.error(cause, "Leave that key out, or name the column under `columns`.")
    visits = _visit_numbers(table)
    last = int(visits.max())
    sizes = [per_season] * ceil(last / per_season) if isinstance(per_season, int) else per_season
    if "year" in table.roles and last <= max(sizes):
        return table
    if "year" in table.roles:
        cause = f"gives its years, and has more visits in one ({last}) than `visits_per_season`."
        as_start = table.as_covariates("that is only the first year", table.roles["year"])
        raise table.question(cause, as_start, otherwise="Otherwise leave out `visits_per_season`.")
    is_wide = table.reading.visit_columns or "history" in table.reading.columns.named()
    if last > sum(sizes) or (is_wide and last != sum(sizes)):
        cause = f"has {last} visits, which do not fit `visits_per_season: {per_season}`."
        raise table.error(cause, f"Give a number for each season, so that they add up to {last}.")
    starts = np.cumsum([0, *sizes])
    seasons = np.searchsorted(starts, visits)
    table = table.with_column(
        table.roles["visit"], Cells.of(pa.array(visits - starts[seasons - 1]))
    )
    return table.with_role("year", Cells.of(pa.array(seasons), typed=True))


def _visit_numbers(table: Table) -> np.ndarray:
    name = table.roles["visit"]
    labels = Cells.of(table.sheet.labels(name, required=True))
    found = [re.fullmatch(r"\D*0*([1-9][0-9]{0,4})", text) for text in labels.values.to_pylist()]
    if None in found:
        index = int((labels.codes == found.index(None)).argmax())
        cause = f"{shown(labels[index])} in column {shown(name)} is no visit's number."
        raise table.sheet.error(index, cause, "For `visits_per_season`, number the visits from 1.")
    return np.array([int(each[1]) for each in found if each])[labels.codes]
