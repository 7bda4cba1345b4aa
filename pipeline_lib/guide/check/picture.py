"""A few histories and the totals, to hold beside the field sheets."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.report.wording import count
from pipeline_lib.survey.communities import unit_counts
from pipeline_lib.survey.tables import DETECTIONS
from pipeline_lib.warehouse.checks import conform

# These keep the picture within one screen.
_MAX_SITES = 6
_MAX_SPECIES = 3
_MAX_YEARS = 4
_MAX_LETTERS = 30


@dataclass
class Picture:
    """Takes one region's tables after another, and draws the first."""

    _rows: list[list[str]] = field(default_factory=list)
    _totals: Counter[str] = field(default_factory=Counter)

    def add(self, region: str, tables: Mapping[str, pa.Table]) -> None:
        surveys, detections = tables["surveys"], tables["detections"]
        self._rows = self._rows or list(_history_rows(region, tables))
        counts = pc.list_flatten(detections["unit_counts"])
        self._totals["sites"] += len(pc.unique(surveys["site"]))
        self._totals["visits"] += pc.sum(surveys["n_units"]).as_py()
        self._totals["finds"] += pc.sum(pc.greater(counts, 0), min_count=0).as_py()
        if "uncounted_units" in detections.column_names:
            self._totals["uncounted"] += len(pc.list_flatten(detections["uncounted_units"]))

    def lines(self) -> Iterator[str]:
        yield "\nThe first histories (1 found, 0 not found, . not surveyed)"
        widths = [max(map(len, column)) for column in zip(*self._rows, strict=True)]
        for row in self._rows:
            yield f"  {'  '.join(map(str.ljust, row, widths))}".rstrip()
        totals = self._totals
        finds = count(totals["finds"] + totals["uncounted"], "find")
        if totals["uncounted"]:
            finds += f", {totals['uncounted']:,} of them present but not counted"
        visits = f"{count(totals['visits'], 'visit')} to {count(totals['sites'], 'site')}"
        yield f"In all: {visits}, with {finds}. A find is one species on one visit."


def _history_rows(region: str, tables: Mapping[str, pa.Table]) -> Iterator[list[str]]:
    """A header, then a row for each site and species with a column for each year."""
    sites = sorted(pc.unique(tables["surveys"]["site"]).to_pylist(), key=_in_order)[:_MAX_SITES]
    surveys = _where(tables["surveys"], "site", sites)
    years = sorted(pc.unique(surveys["year"]).to_pylist())[:_MAX_YEARS]
    units = {(row["site"], row["year"]): row["units"] for row in surveys.to_pylist()}
    detections = _where(_where(tables["detections"], "site", sites), "year", years)
    histories = _histories(conform(DETECTIONS, detections, region))

    finds: Counter[str] = Counter(dict.fromkeys(tables["species"]["species"].to_pylist(), 0))
    for (_, _, code), history in histories.items():
        finds[code] += history.count("1")
    species = sorted(code for code, _ in finds.most_common(_MAX_SPECIES))
    which = "" if len(finds) <= _MAX_SPECIES else f" ({_MAX_SPECIES} of {len(finds):,})"
    place = "site" if region == "all" else f"site in {_short(region)}"
    yield [place, f"species{which}", *(["history"] if years == [1] else map(str, years))]
    for site in sites:
        missed = {year: units.get((site, year), "").replace("1", "0") for year in years}
        for code in species if any(missed.values()) else ():
            by_year = [histories.get((site, year, code), missed[year]) for year in years]
            yield [_short(text) for text in (site, code, *by_year)]


def _histories(detections: pa.Table) -> dict[tuple[str, int, str], str]:
    lengths = pc.list_value_length(detections["unit_counts"]).to_pylist()
    counts = unit_counts(detections, max(lengths, default=0))
    letters = np.where(np.isnan(counts), ".", np.where(counts > 0, "1", "0"))
    keys = zip(*detections.select(["site", "year", "species"]).to_pydict().values(), strict=True)
    return {key: "".join(row[:n]) for key, row, n in zip(keys, letters, lengths, strict=True)}


def _where(table: pa.Table, column: str, values: list[str] | list[int]) -> pa.Table:
    return table.filter(pc.is_in(table[column], pa.array(values, table[column].type)))


def _in_order(site: str) -> str:
    """Site 2 before site 10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(12), site)


def _short(text: str) -> str:
    """On one line. A cut is not marked by dots, which would read as visits not made."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= _MAX_LETTERS else f"{text[:_MAX_LETTERS]}>"
