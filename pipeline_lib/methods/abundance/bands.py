"""Distance records: counts whose visits are the bands, or a list of animals to put in bands."""

from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.formulas.design import find_column
from pipeline_lib.estimators.formulas.terms import Values
from pipeline_lib.methods.abundance.counts import NUMBER, Counts
from pipeline_lib.methods.abundance.settings import AbundanceModel
from pipeline_lib.methods.family.records import Records
from pipeline_lib.survey.communities import survey_of_rows

_EDGE_COLUMNS = (("from_m", "to_m"), ("distbegin", "distend"))
"""Columns that state a band's edges; the second pair is that of the R package Distance."""


def lists_distances(detections: pa.Table) -> bool:
    return detections["distances"].null_count < detections.num_rows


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
            "Make `breaks` the edges of the bands that were counted, in metres.",
        )


class Bands(Counts):
    @property
    def breaks(self) -> Floats:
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
            for name, edges in ((near, self.breaks[:-1]), (far, self.breaks[1:])):
                if self.covariates.get(name) == "visits" and self.values(name).dtype.kind == "f":
                    _require_edges(f"the column '{name}'", self.values(name)[self.fitted], edges)

    def per_survey(self, name: str, surveys: Ints, part: str) -> Values:
        return _one_value(self, name, surveys, part)

    def options(self, model: AbundanceModel, surveys: Ints, usable: Bools) -> dict[str, Any]:
        lengths = None
        if isinstance(model.length, str):
            lengths = self._effort(model.length, surveys, usable).mean(axis=1, where=usable)
        elif model.length:
            lengths = np.full(len(surveys), model.length)
        return {"breaks": self.breaks, "lengths": lengths}


class Animals(Bands):
    """A list of animals or groups. Each counts 1 in its band, and a site's visits are added up."""

    def arrange(self) -> None:
        row, distance, size = self._flattened()
        inside = self._inside(row, distance)
        self._row, self._distance, self._size = row[inside], distance[inside], size[inside]
        n_bands = len(self.breaks) - 1
        self._counts = np.zeros((len(self._survey), n_bands))
        band = np.maximum(np.searchsorted(self.breaks, self._distance) - 1, 0)
        np.add.at(self._counts, (self._row, band), 1)
        self._found = self._counts > 0
        self._skipped = np.repeat(self._skipped.any(axis=1, keepdims=True), n_bands, axis=1)
        self.surveyed = np.ones((len(self.years), n_bands), dtype=bool)

    def _flattened(self) -> tuple[Ints, Floats, Floats]:
        """The row of `_counts`, the distance and the size of each record that is fitted."""
        detections, n_surveys = self._tables["detections"], len(self.years)
        codes = pa.array(self.species, pa.string())
        species = pc.index_in(detections["species"], codes).fill_null(-1).to_numpy()
        survey = survey_of_rows(self._tables["surveys"], detections)
        owner = pc.list_parent_indices(detections["distances"]).to_numpy()
        wanted = ((species >= 0) & self.fitted[survey])[owner]
        keys = (species.astype(np.int64) * n_surveys + survey)[owner[wanted]]
        distance, size = (
            pc.list_flatten(detections[name]).to_numpy()[wanted]
            for name in ("distances", "group_sizes")
        )
        return np.searchsorted(self._species * n_surveys + self._survey, keys), distance, size

    def _inside(self, row: Ints, distance: Floats) -> Bools:
        near, far = self.breaks[[0, -1]]
        outside = (distance < near) | (distance > far)
        unmeasured = "Fill it in. If nothing was found, empty the species or give a count of 0."
        cut = "Correct it or widen `breaks`; or set `truncate: true` to leave such records out."
        problems = (
            (
                np.isnan(distance),
                "has no distance",
                unmeasured,
            ),
            (distance < 0, "has the distance {:g}, below 0", "Drop the sign that marks a side."),
            (
                outside & (not self.design.truncate),
                f"has the distance {{:g}}, outside the bands from {near:g} to {far:g} m",
                cut,
            ),
        )
        for wrong, cause, remedy in problems:
            if wrong.any():
                first = int(wrong.argmax())
                cause = f"A record of {self.place(row[first])} {cause.format(distance[first])}"
                raise InputError(f"{cause} ({wrong.sum():,} such in all).", remedy)
        if n_outside := int(outside.sum()):
            detail = f"{n_outside:,} of {len(row):,} records lie outside {near:g} to {far:g} m."
            self.context.note("outside_the_bands", detail, n_outside)
        return ~outside

    def _read(self, name: str) -> Values:
        """One value for a survey. A line's length may differ between its visits."""
        given, length = self.as_given, self.design.length
        values = given.values(name)
        is_length = isinstance(length, str) and name == find_column(length, self.covariates)
        if values.ndim == 2 and is_length and values.dtype.kind == "f":
            return values.mean(axis=1, where=given.surveyed)
        return _one_value(given, name, np.arange(len(self.years)), "distance model's")

    def options(self, model: AbundanceModel, surveys: Ints, usable: Bools) -> dict[str, Any]:
        repeats = self.as_given.surveyed[surveys].sum(axis=1).astype(float)
        return super().options(model, surveys, usable) | {"repeats": repeats}

    @property
    def has_groups(self) -> bool:
        return bool((self._size > 1).any())

    def groups(self, species: int, surveys: Ints) -> tuple[Ints, Floats, Floats]:
        """Of a species in those surveys: each group's place among them, distance and size."""
        survey = self._survey[self._row]
        own = (self._species[self._row] == species) & np.isin(survey, surveys)
        return np.searchsorted(surveys, survey[own]), self._distance[own], self._size[own]
