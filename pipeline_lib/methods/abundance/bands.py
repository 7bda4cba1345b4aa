"""Distance records: counts whose visits are the bands, or a list of animals to put in bands."""

from itertools import pairwise
from typing import Any

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.formulas.design import find_column
from pipeline_lib.estimators.formulas.terms import Values
from pipeline_lib.methods.abundance.counts import NUMBER
from pipeline_lib.methods.abundance.settings import AbundanceModel
from pipeline_lib.methods.abundance.transects import Transects
from pipeline_lib.methods.family.records import Records

_EDGE_COLUMNS = (("from_m", "to_m"), ("distbegin", "distend"))
"""Columns that state a band's edges; the second pair is that of the R package Distance."""


def _one_value(records: Records, name: str, surveys: Ints, part: str) -> Values:
    try:
        return Records.per_survey(records, name, surveys, part)
    except InputError as error:
        raise InputError(
            error.cause, "Give it one value for each line or point and year."
        ) from None


def _require_edges(source: str, stated: Floats, breaks: Floats) -> None:
    if (differs := ~np.isclose(stated, breaks) & ~np.isnan(stated)).any():
        edge = np.broadcast_to(breaks, stated.shape)[differs][0]
        raise InputError(
            f"`breaks` has an edge at {edge:g}, but by {source} it is at {stated[differs][0]:g}.",
            "Make `breaks` the edges of the bands that were counted.",
        )


class Bands(Transects):
    @property
    def breaks(self) -> Floats:
        """In the file's unit."""
        return np.array(self.design.breaks)

    def arrange(self) -> None:
        n_bands = len(self.breaks) - 1
        if self.n_cells != n_bands:
            raise InputError(
                f"`breaks` makes {n_bands} bands, but the records have {self.n_cells} "
                f"visit{'s' if self.n_cells > 1 else ''} a site, and the visits must be the bands.",
                "Give one break more than there are bands, and a row for each band, zeros too. "
                "If each row is an animal, name its distance: `columns: {distance: HEADER}`.",
            )
        self.keep_cells(list(range(n_bands)))
        self._require_order()
        self._require_same_edges()
        self.require_zeros("band")

    def _require_order(self) -> None:
        names = self.visit_names()
        numbers = [[float(number) for number in NUMBER.findall(name)] for name in names]
        rising = all(numbers) and all(one[-1] <= other[-1] for one, other in pairwise(numbers))
        if not rising and not all(len(name) == 1 for name in names):  # letters will do
            raise InputError(
                f"The bands would be taken in the order {', '.join(names)}, which need not be that "
                "of their distances.",
                "Number them from 1, nearest first.",
            )

    def _require_same_edges(self) -> None:
        if named := self.named_edges():
            _require_edges("the visits' names", np.array(named), self.breaks)
        for near, far in _EDGE_COLUMNS:
            breaks = self.breaks * (self.metres if near == "from_m" else 1)
            for name, edges in ((near, breaks[:-1]), (far, breaks[1:])):
                if self.covariates.get(name) == "visits" and self.values(name).dtype.kind == "f":
                    _require_edges(f"the column '{name}'", self.values(name)[self.fitted], edges)

    def per_survey(self, name: str, surveys: Ints, part: str) -> Values:
        return _one_value(self, name, surveys, part)

    def repeats(self, surveys: Ints) -> Floats:
        """The visits that each survey's counts add up. Here the source's visits are the bands."""
        return self.walks[surveys].mean(axis=1, where=self.as_given.surveyed[surveys])

    def options(self, model: AbundanceModel, surveys: Ints, usable: Bools) -> dict[str, Any]:
        everyone = np.arange(len(self.years))
        self.require_effort(self.repeats(everyone), np.isin(everyone, surveys))
        lengths = None
        if isinstance(model.length, str):
            lengths = self.positive(model.length, surveys, usable).mean(axis=1, where=usable)
        elif model.length:
            lengths = np.full(len(surveys), model.length)
        if lengths is not None:
            self._refuse_tiny_lines(lengths)
            lengths = self.in_metres(lengths)
        breaks = self.breaks * self.metres
        return {"breaks": breaks, "lengths": lengths, "repeats": self.repeats(surveys)}

    def _refuse_tiny_lines(self, lengths: Floats) -> None:
        band = np.diff(self.breaks).min() * self.metres
        if "effort" not in self.units and (usual := np.median(lengths)) < band:
            raise InputError(
                f"The lines would be about {usual:g} m long, which is less than a band of "
                f"{band:g} m, so their lengths seem not to be in metres.",
                "State the units in the source, as in `measured_in: {distance: m, effort: km}`.",
            )


class Animals(Bands):
    """A list of animals or groups. Each counts 1 in its band, and a site's visits are added up."""

    def arrange(self) -> None:
        finds, n_surveys, n_bands = self.sightings, len(self.years), len(self.breaks) - 1
        inside = self._inside()
        keys = (finds.species.astype(np.int64) * n_surveys + finds.survey)[inside]
        self._row = np.searchsorted(self._species * n_surveys + self._survey, keys)
        self._distance, self._size = finds.distance[inside], finds.size[inside]
        self._counts = np.zeros((len(self._survey), n_bands))
        band = np.maximum(np.searchsorted(self.breaks, self._distance) - 1, 0)
        np.add.at(self._counts, (self._row, band), 1)
        self._found = self._counts > 0
        self._skipped = np.repeat(self._skipped.any(axis=1, keepdims=True), n_bands, axis=1)
        self.surveyed = np.ones((n_surveys, n_bands), dtype=bool)

    def _inside(self) -> Bools:
        finds, (near, far) = self.sightings, self.breaks[[0, -1]]
        outside = (finds.distance < near) | (finds.distance > far)
        span = f"{near:g} to {far:g} {self.units.get('distance', 'm')}"
        finds.refuse(
            outside & (not self.design.truncate),
            f"has the distance {{:g}}, outside the bands from {span}",
            "Correct it or widen `breaks`; or set `truncate: true` to leave such records out.",
        )
        if n_outside := int(outside.sum()):
            detail = f"{n_outside:,} of {len(outside):,} records lie outside {span}."
            self.context.note("outside_the_bands", detail, n_outside)
        return ~outside

    def _read(self, name: str) -> Values:
        """One value for a survey. A line's length may differ between its visits."""
        given, length = self.as_given, self.design.length
        values = given.values(name)
        is_length = isinstance(length, str) and name == find_column(length, self.covariates)
        if values.ndim == 2 and is_length and values.dtype.kind == "f":
            return np.where(given.surveyed, values * self.walks, 0).sum(axis=1) / self.walks.sum(
                axis=1
            )
        return _one_value(given, name, np.arange(len(self.years)), "distance model's")

    def repeats(self, surveys: Ints) -> Floats:
        return self.walks[surveys].sum(axis=1)

    @property
    def has_groups(self) -> bool:
        return bool((self._size > 1).any())

    def groups(self, species: int, surveys: Ints) -> tuple[Ints, Floats, Floats]:
        """Of a species in those surveys: each group's place among them, metres and size."""
        survey = self._survey[self._row]
        own = (self._species[self._row] == species) & np.isin(survey, surveys)
        metres = self._distance[own] * self.metres
        return np.searchsorted(surveys, survey[own]), metres, self._size[own]
