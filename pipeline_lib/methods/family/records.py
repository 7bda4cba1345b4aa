"""Surveys, detections and covariates as arrays, for the stages of the hierarchical family."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.formulas.design import holds, parse_condition
from pipeline_lib.estimators.formulas.terms import Values, as_values, is_missing
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.species import choose_species
from pipeline_lib.settings import Years, includes_year
from pipeline_lib.survey.communities import survey_of_rows, surveyed_units, unit_counts
from pipeline_lib.survey.model import Region
from pipeline_lib.survey.years import latest_first

TABLES = ("sites", "surveys", "visits", "detections")
YEAR_NAMES = ("year", "season")


class Records:
    """Built from the sorted survey tables. Species are numbered by their place in `species`."""

    def __init__(self, tables: Mapping[str, pa.Table], species: list[str]) -> None:
        self._tables, self.species = tables, np.array(species, dtype=object)
        surveys, detections = tables["surveys"], tables["detections"]
        self.sites = surveys["site"].to_numpy()
        self.site = pc.index_in(surveys["site"], pc.unique(surveys["site"])).to_numpy()
        self.years = surveys["year"].to_numpy()
        self.surveyed = surveyed_units(surveys)
        number = pc.index_in(detections["species"], pa.array(species, pa.string()))
        order = pc.sort_indices(number)[: len(number) - number.null_count]
        detections = detections.take(order)
        self._starts = np.searchsorted(number.take(order).to_numpy(), range(len(species) + 1))
        self._survey = survey_of_rows(surveys, detections)
        self._counts = unit_counts(detections, self.surveyed.shape[1])
        self._found = self._counts > 0
        self._skipped = np.isnan(self._counts) & self.surveyed[self._survey]
        self._values: dict[str, Values] = {}
        self._met: dict[str, Bools] = {}

    @classmethod
    def of(cls, region: Region, wanted: str | list[str], context: Context) -> Self:
        species = choose_species(region, wanted, context)
        return cls({name: region.read(name) for name in TABLES}, species)

    def latest_year(self, asked: Years) -> int | None:
        """Of the years `asked`, the one that the report leads with."""
        return next((year for year in self._latest_first if includes_year(asked, year)), None)

    @cached_property
    def _latest_first(self) -> list[int]:
        return latest_first(self._tables["surveys"])

    def counts(self, species: Ints, surveys: Ints) -> Floats:
        """As `found`. Infinite where present but not counted; 0 or NaN where not looked for."""
        return self._grid(self._counts, species, surveys)

    def meeting(self, condition: str, species: Ints, surveys: Ints) -> Bools:
        """As `found`: the detections that meet a condition on their `count` and their visit."""
        return self._grid(self.detections_meeting(condition), species, surveys)

    def detections_meeting(self, condition: str) -> Bools:
        if condition not in self._met:
            formula, (row, visit) = parse_condition(condition), np.nonzero(self._found)
            data = {"count": np.where(np.isinf(self._counts), np.nan, self._counts)[row, visit]}
            for column in set(formula.columns(["count", *self.covariates]).values()) - {"count"}:
                data[column] = self.per_visit(column, self._survey)[row, visit]
            self._met[condition] = np.zeros_like(self._found)
            self._met[condition][row, visit] = holds(formula, data, len(row))
        return self._met[condition]

    def visits_meeting(self, condition: str) -> Bools:
        """For each visit that was made."""
        formula, surveys = parse_condition(condition), np.arange(len(self.years))
        columns = formula.columns(self.covariates).values()
        data = {column: self.per_visit(column, surveys)[self.surveyed] for column in columns}
        return holds(formula, data, int(self.surveyed.sum()))

    def found(self, species: Ints, surveys: Ints) -> Bools:
        """Species by surveys by visits."""
        return self._grid(self._found, species, surveys)

    def skipped(self, species: Ints, surveys: Ints) -> Bools:
        """As `found`: the visits that were made, but on which the species was not looked for."""
        return self._grid(self._skipped, species, surveys)

    def _grid(self, by_row: Values, species: Ints, surveys: Ints) -> Values:
        place = np.full(len(self.years), -1)
        place[surveys] = np.arange(len(surveys))
        lengths = self._starts[species + 1] - self._starts[species]
        owner = np.repeat(np.arange(len(species)), lengths)
        rows = np.arange(len(owner)) + (self._starts[species + 1] - np.cumsum(lengths))[owner]
        where = place[self._survey[rows]]
        kept = where >= 0
        grid = np.zeros((len(species), len(surveys), self.surveyed.shape[1]), by_row.dtype)
        grid[owner[kept], where[kept]] = by_row[rows[kept]]
        return grid

    def efforts(self) -> Iterator[tuple[Ints, Bools]]:
        """Groups of species that were looked for on the same visits, and those visits."""
        groups = defaultdict(list)
        gaps = np.asarray(self._skipped.any(axis=1))
        for species, (first, last) in enumerate(pairwise(self._starts)):
            rows = first + np.flatnonzero(gaps[first:last])
            groups[self._survey[rows].tobytes(), self._skipped[rows].tobytes()].append(species)
        for group in map(np.array, groups.values()):
            yield group, self.surveyed & ~self.skipped(group[:1], np.arange(len(self.years)))[0]

    @cached_property
    def covariates(self) -> dict[str, str]:
        """The table that holds each covariate."""
        homes = dict.fromkeys(YEAR_NAMES, "year")
        for table in ("visits", "sites", "surveys"):
            homes |= {
                c: table for c in self._tables[table].column_names if c not in ("year", "units")
            }
        return homes

    def values(self, name: str) -> Values:
        """A covariate per survey, or per survey and visit."""
        if name not in self._values:
            self._values[name] = self._read(name)
        return self._values[name]

    def _read(self, name: str) -> Values:
        home = self.covariates[name]
        if home == "year":
            return self.years.astype(float)
        table, surveys = self._tables[home], self._tables["surveys"]
        column = as_values(table[name].to_numpy())
        if home == "sites":
            return column[pc.index_in(surveys["site"], table["site"].combine_chunks()).to_numpy()]
        if home == "surveys":
            return column
        grid = np.full(self.surveyed.shape, np.nan, float if column.dtype.kind == "f" else object)
        grid[survey_of_rows(surveys, table), table["visit"].to_numpy() - 1] = column
        return grid

    def per_visit(self, name: str, surveys: Ints) -> Values:
        values = self.values(name)[surveys]
        shape = len(surveys), self.surveyed.shape[1]
        return values if values.ndim == 2 else np.broadcast_to(values[:, None], shape)

    def per_survey(self, name: str, surveys: Ints, part: str) -> Values:
        """A visit covariate serves too, as long as it is the same on all visits of a survey."""
        values = self.values(name)[surveys]
        if values.ndim == 1:
            return values
        known = ~is_missing(values.ravel()).reshape(values.shape)
        first = values[np.arange(len(values)), known.argmax(axis=1)]
        if (differs := (known & (values != first[:, None])).any(axis=1)).any():
            raise InputError(
                f"The {part} formula uses '{name}', which differs between the visits to site "
                f"'{self.sites[surveys[differs.argmax()]]}'.",
                "Use it in the detection formula only, or give it one value per site and year.",
            )
        return first
