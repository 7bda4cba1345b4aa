"""Seasons that are named in words, held by the visits' numbers, or perhaps overlooked."""

import re
from collections.abc import Sequence
from math import ceil

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.dates import full_year
from pipeline_lib.ingest.sheets.numerals import NUMBER
from pipeline_lib.ingest.sheets.text import header_key, in_yaml, shown
from pipeline_lib.ingest.table.advice import SEASON_HEADERS
from pipeline_lib.ingest.table.families import restart_by_tens
from pipeline_lib.ingest.table.parts import Table

_SPAN = re.compile(r"(\D*)([0-9]{4}|[0-9]{2}) ?[-/–_] ?([0-9]{4}|[0-9]{1,2})(\D*)")
_NUMBERED = re.compile(r"(\D*)([0-9]{1,4})(\D*)")
_IN_A_YEAR = ("wi", "sp", "su", "au", "fa")
_MAX_LISTED = 60
_YEAR = r"(?:19|20)\d\d"


def number_seasons(tables: Sequence[Table], order: Sequence[str]) -> list[Table]:
    """Turns `2019/20` into 2019, `S2` into 2, and the seasons of `order` into 1, 2, ...

    All tables are looked at together, so that a season has the same number in each.
    """
    dated = [table for table in tables if "year" in table.parts]
    if order and not dated:
        raise tables[0].missing("year", "`seasons` gives the order of that column's values.")
    worded = [each for each in dated if order or _is_worded(each)]
    labels = {
        label: table
        for table in worded
        for label in pc.unique(table.sheet.labels(table.parts["year"], required=True)).to_pylist()
    }
    if order:
        places = {_folded(name): place for place, name in enumerate(order, 1)}
        years = {label: places.get(_folded(label)) for label in labels}
    else:
        years = _evident_years(list(labels))
    for label, table in labels.items():
        if years.get(label) is None:
            raise _unplaced(table, label, list(labels), order)
    numbered = {id(table): _numbered(table, years) for table in worded}
    return [numbered.get(id(table), table) for table in tables]


def _is_worded(table: Table) -> bool:
    """2019.1 and 2019.2 are two seasons of one year."""
    sheet, name = table.sheet, table.parts["year"]
    return sheet.share(name, NUMBER) <= 0.5 or sheet.share(name, r"\d{4}[.,]0?[1-9]\d?") > 0.5


def _folded(label: str) -> str:
    return "".join(label.casefold().split())


def _evident_years(labels: Sequence[str]) -> dict[str, int | None]:
    """Empty unless the labels differ in their number alone."""
    years: dict[str, int | None] = {}
    wordings = set()
    for label in labels:
        span, numbered = _SPAN.fullmatch(label), _NUMBERED.fullmatch(label)
        if span and str(full_year(span[2]) + 1).endswith(span[3]):
            years[label] = full_year(span[2])
            wordings.add(_folded(f"{span[1]}/{span[4]}"))
        elif numbered:
            years[label] = int(numbered[2])
            wordings.add(_folded(f"{numbered[1]}#{numbered[3]}"))
        else:
            return {}
    return years if len(wordings) == 1 else {}


def _unplaced(table: Table, label: str, labels: Sequence[str], order: Sequence[str]) -> InputError:
    name = table.parts["year"]
    index = int((table.sheet.text(name) == label).argmax())
    cause = f"the season {shown(label)} in column {shown(name)} has no evident place in time."
    if order:
        return table.sheet.error(index, cause, "Add it to `seasons` in its place, or correct it.")
    listed = in_yaml(sorted({_folded(x): x for x in labels}.values(), key=_guess)[:_MAX_LISTED])
    remedy = f"List the seasons from first to last. Check this order: `seasons: {listed}`."
    return table.sheet.error(index, cause, remedy)


def _guess(label: str) -> tuple[list[int], int]:
    """By the numbers in a label, the year first, then by the season; else as in the file."""
    numbers = sorted(re.findall("[0-9]{1,9}", label), key=lambda digits: len(digits) != 4)
    word = re.sub(r"[\W\d_]", "", label.lower())[:2]
    return [*map(int, numbers)], _IN_A_YEAR.index(word) if word in _IN_A_YEAR else 0


def _numbered(table: Table, years: dict[str, int | None]) -> Table:
    name = table.parts["year"]
    labels = Cells.of(table.sheet.labels(name))
    numbers = pa.array([years[label] for label in labels.values.to_pylist()])
    table = table.with_column(name, Cells.of(numbers.take(labels.codes), typed=True))
    return table if table.sheet.has("season_name") else table.with_column("season_name", labels)


def split_visits(table: Table, per_season: int | Sequence[int] | None) -> Table:
    """Visits 1 to 6, at 3 a season, become the visits 1 to 3 of the years 1 and 2."""
    if per_season is None:
        return table
    if "visit" not in table.parts:
        raise table.missing("visit", "`visits_per_season` needs visits that are numbered.")
    visits = _visit_numbers(table)
    last = int(visits.max())
    sizes = [per_season] * ceil(last / per_season) if isinstance(per_season, int) else per_season
    if "year" in table.parts and last <= max(sizes):
        return table
    if "year" in table.parts:
        cause = f"gives its years, and has more visits in one ({last}) than `visits_per_season`."
        as_start = table.key_for_covariates([table.parts["year"]], "If that is only the first year")
        raise table.error(cause, f"Leave out `visits_per_season`. {as_start}")
    if last > sum(sizes) or (table.visit_columns and last != sum(sizes)):
        cause = f"has {last} visits, which do not fit `visits_per_season: {per_season}`."
        raise table.error(cause, f"Give a number for each season, so that they add up to {last}.")
    starts = np.cumsum([0, *sizes])
    seasons = np.searchsorted(starts, visits)
    table = table.with_column(
        table.parts["visit"], Cells.of(pa.array(visits - starts[seasons - 1]))
    )
    return table.with_part("year", Cells.of(pa.array(seasons), typed=True))


def _visit_numbers(table: Table) -> np.ndarray:
    name = table.parts["visit"]
    labels = Cells.of(table.sheet.labels(name, required=True))
    found = [re.fullmatch(r"\D*0*([1-9][0-9]{0,4})", text) for text in labels.values.to_pylist()]
    if None in found:
        index = int((labels.codes == found.index(None)).argmax())
        cause = f"{shown(labels[index])} in column {shown(name)} is no visit's number."
        raise table.sheet.error(index, cause, "For `visits_per_season`, number the visits from 1.")
    return np.array([int(each[1]) for each in found if each])[labels.codes]


def overlooked(table: Table, year_starts: int | None) -> list[Note]:
    """Without a column of years, another column or the visits' names may give the seasons."""
    if "year" in table.parts or ("date" in table.parts and year_starts):
        return []
    name = next((name for name in table.free_columns if _may_give_seasons(table, name)), None)
    if name is None:
        if "date" in table.parts or not _visits_name_seasons(table):
            return []
        detail = (
            "All visits are taken as one season, though their names seem to start with a season. "
            "If they do, give the seasons a column 'year'."
        )
        return [Note(table.sheet.file, "doubted", "one_season", None, detail)]
    remedy = f"If it stands for the year, set `columns: {{year: {in_yaml(name)}}}`."
    if "date" not in table.parts:
        detail = f"All visits are taken as one season, and {shown(name)} as a covariate. {remedy}"
        return [Note(table.sheet.file, "doubted", "one_season", None, detail)]
    # Beside dates, a period is more often dawn or dusk.
    if header_key(name) == "period" or _repeats_the_dates_years(table, name):
        return []
    cause = f"calendar years are taken for the seasons, and {shown(name)} for a covariate."
    remedy += " If not, set `year_starts: 1`."
    if table.sheet.share(name, rf"{_YEAR}[-/](\d\d){{1,2}}") == 1:
        raise table.error(cause, remedy)
    return [Note(table.sheet.file, "doubted", "calendar_years", None, f"The {cause} {remedy}")]


def _may_give_seasons(table: Table, name: str) -> bool:
    """By its header or, in any language, by years that change within a site."""
    if header_key(name) in SEASON_HEADERS:
        return len(table.sheet.columns[name].values) > 1
    return table.sheet.share(name, rf"{_YEAR}([-/]\d+)?") == 1 and table.varies_in_a_site(name)


def _repeats_the_dates_years(table: Table, name: str) -> bool:
    """Whether the column makes the same seasons as the dates do."""
    dates = table.sheet.columns[table.parts["date"]]
    found = [re.search(_YEAR, text) for text in dates.values.to_pylist()]
    years = np.array([int(each[0]) if each else 0 for each in found])[dates.codes]
    pairs = np.unique(np.stack([years, table.sheet.columns[name].codes])[:, years > 0], axis=1)
    return all(len(set(each)) == len(each) for each in pairs)


def _visits_name_seasons(table: Table) -> bool:
    """2019-1 and 2020-1, or names that the sites share: 1.1 and 2.1, or 11, 12 and 21."""
    if "visit" not in table.parts:
        return False
    labels = [text for text in table.sheet.columns[table.parts["visit"]].values.to_pylist() if text]
    if all(re.fullmatch("[0-9]{2,3}", label) for label in labels):
        return restart_by_tens(list(map(int, labels)))
    start = r"\d+" if 2 * len(labels) <= len(table.sheet) else _YEAR
    found = [re.fullmatch(rf"({start})\D+\d+", label) for label in labels]
    starts = {each[1] for each in found if each}
    return all(found) and len(starts) > 1
