"""The flags on any stage's rows that rest on a species' blanks or on unequal units.

The runner sets them from a table's own keys, so no stage can forget them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.estimators.arrays import Bools
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method
from pipeline_lib.methods.frame.rows import distinct_rows
from pipeline_lib.survey.model import Region, Survey
from pipeline_lib.warehouse.schema import Status, Table, warning

BLANK_COUNTS = {
    "blank_counts": warning(
        "A species has a blank on a unit that was surveyed for others, in a survey "
        "behind this row. It is taken for a miss, so the estimate may be far off."
    )
}
UNEQUAL_UNITS = {
    "unequal_units": warning(
        "The two surveys differ in their number of units, so their counts of species are not "
        "comparable. The jackknife corrects less with fewer units, which can pass for change."
    )
}

_PLACES = (("region", "site"), ("region_to", "site_to"))
_YEARS = ("year", "year_from", "year_to")
_GROUPS = ("species_group", "baseline_group")

Row = Mapping[str, Any]
SurveyKey = tuple[str, str, int]


def declared_tables(method: Method[Any, Any]) -> list[Table]:
    """The method's tables, with the statuses that the runner may add."""
    if method.handles_gaps or method.takes not in (Region, Survey):
        return list(method.tables)
    return [
        replace(table, statuses={**table.statuses, **_flag_statuses(table)})
        for table in method.tables
    ]


def _flag_statuses(table: Table) -> dict[str, Status]:
    if "status" not in table.column_names:
        return {}
    return BLANK_COUNTS | UNEQUAL_UNITS if _compares_two_surveys(table) else BLANK_COUNTS


def _compares_two_surveys(table: Table) -> bool:
    return "site" in table.key and ("site_to" in table.key or table.year_pairs)


@dataclass(frozen=True)
class Gaps:
    n_units: Mapping[SurveyKey, int]
    """Empty where all surveys have the same number."""
    blanks: Mapping[tuple[str | None, str | None, str], set[int]]
    """The years with blanks, by region, site and species group. None stands for any."""

    @classmethod
    def of(cls, regions: Sequence[Region]) -> Self:
        surveys = Survey(regions).read("surveys", ["region", "site", "year", "n_units"])
        n_units = {}
        if len(pc.unique(surveys["n_units"])) > 1:
            rows = zip(*surveys.to_pydict().values(), strict=True)
            n_units = {(region, site, year): n for region, site, year, n in rows}
        blanks: dict[tuple[str | None, str | None, str], set[int]] = {}
        for region in regions:
            for site, year, group in _surveys_with_blanks(region):
                for code, place in ((region.code, site), (region.code, None), (None, None)):
                    blanks.setdefault((code, place, group), set()).add(year)
        return cls(n_units, blanks)

    def note(self, regions: Sequence[Region], context: Context) -> None:
        detail = (
            "In these surveys a species has a blank where others were counted. This stage "
            "needs all species on the same units, so it takes the blank for a miss. If it "
            "means none found, set `blank: zero`; if not, leave the unit or the species out."
        )
        for region in regions:
            n_surveys = sum(
                len(years)
                for (code, site, group), years in self.blanks.items()
                if code == region.code and site is not None and group == "all"
            )
            if n_surveys:
                context.of(region).note("blank_counts", detail, n_surveys, action="doubted")

    def flagged(self, table: Table, rows: pa.Table) -> pa.Table:
        check_units = bool(self.n_units) and _compares_two_surveys(table)
        if not _flag_statuses(table) or not rows.num_rows or not (check_units or self.blanks):
            return rows
        keys, key_of_row = _distinct_keys(rows)
        if check_units:
            unequal = np.array([self._has_unequal_units(key) for key in keys])[key_of_row]
            rows = _with_status(table, rows, unequal & _compares(table, rows), "unequal_units")
        blank = np.array([self._has_blanks(table, key) for key in keys])[key_of_row]
        return _with_status(table, rows, blank, "blank_counts")

    def _has_unequal_units(self, key: Row) -> bool:
        surveys = product(_places(key), _years(key))
        return len({self.n_units.get((*place, year)) for place, year in surveys}) > 1

    def _has_blanks(self, table: Table, key: Row) -> bool:
        groups = [key[name] for name in _GROUPS if key.get(name)] or ["all"]
        with_blanks: set[int] = set()
        for place, group in product(_places(key), groups):
            with_blanks |= self.blanks.get((*place, group), set())
        if not (years := _years(key)):
            return bool(with_blanks)
        if table.year_pairs:
            return not with_blanks.isdisjoint(years)
        return any(min(years) <= year <= max(years) for year in with_blanks)


def _surveys_with_blanks(region: Region) -> Iterator[tuple[str, int, str]]:
    counts = region.read("detections", ["unit_counts"])["unit_counts"]
    if pc.list_flatten(counts).null_count:
        for group in region.communities():
            for survey in np.flatnonzero(group.has_blanks):
                yield group.sites[survey], int(group.years[survey]), group.species_group


def _places(key: Row) -> list[tuple[Any, Any]]:
    first, second = ((key.get(region), key.get(site)) for region, site in _PLACES)
    return [first] if second[1] is None else [first, (second[0] or first[0], second[1])]


def _years(key: Row) -> list[int]:
    return [key[name] for name in _YEARS if key.get(name) is not None]


def _distinct_keys(rows: pa.Table) -> tuple[list[Row], np.ndarray]:
    """The distinct values of the columns that name surveys, and each row's place among them."""
    naming = [*(name for place in _PLACES for name in place), *_YEARS, *_GROUPS]
    names = [name for name in naming if name in rows.column_names]
    first, key_of_row = distinct_rows(rows, names)
    keys = rows.select(names).take(first).to_pylist() if names else [{}]
    return keys, key_of_row


def _compares(table: Table, rows: pa.Table) -> Bools:
    """The rows about both surveys of a pair. A test says for itself what it needs."""
    if "quantity" not in rows.column_names:
        return np.zeros(rows.num_rows, dtype=bool)
    of_one = [name for name, quantity in table.quantities.items() if quantity.of_one_survey]
    return ~pc.is_in(rows["quantity"], pa.array(of_one, pa.string())).to_numpy()


def _with_status(table: Table, rows: pa.Table, where: Bools, status: str) -> pa.Table:
    """A flag replaces only a remark. Any other status already warns the reader."""
    remarks = [name for name in table.statuses if table.status(name).severity == "remark"]
    is_sound = pc.is_in(rows["status"], pa.array(remarks, pa.string())).to_numpy()
    statuses = pc.if_else(where & is_sound, status, rows["status"])
    return rows.set_column(rows.column_names.index("status"), "status", statuses)
