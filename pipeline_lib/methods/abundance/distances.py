"""A list of animals with their exact distances, as one data set for each species and year."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.abundance.density import Samples
from pipeline_lib.estimators.abundance.detection_function import Strip, proposed_truncation
from pipeline_lib.estimators.abundance.distance import HECTARE
from pipeline_lib.estimators.abundance.exact_distances import MIN_FINDS
from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.formulas.design import Formula, find_column
from pipeline_lib.estimators.formulas.terms import Values, as_values, is_missing
from pipeline_lib.methods.abundance.transects import Transects
from pipeline_lib.survey import roles
from pipeline_lib.survey.tables import SIGHTINGS

MIN_FINDS_TO_TRUNCATE = 2 * MIN_FINDS
MAX_BANDS, MIN_FINDS_PER_BAND = 10, 5  # so many finds at so few distances were not measured


@dataclass(frozen=True)
class DataSet:
    """One species in one year. Distances are in the file's unit, and areas in hectares."""

    species: str
    year: int
    surveys: Ints
    strata: Values
    samples: Samples
    strip: Strip
    finds: Ints
    """The places among the records' `sightings` of those within the strip."""
    n_truncated: int
    models: Sequence[str]
    """Those that are fitted to it, and compared."""


class Distances(Transects):
    def arrange(self) -> None:
        if SIGHTINGS.name not in self.region.tables:
            raise InputError(
                "A distance model without `breaks` needs the distance of each animal, and the "
                "records have none.",
                "If each row is an animal, name its distance: `columns: {distance: HEADER}`. If "
                "they are counts by band, give the bands' edges as the model's `breaks`.",
            )

    @cached_property
    def effort(self) -> Floats:
        """Per survey: the metres walked, or the visits to a point."""
        length, everyone = self.design.length, np.arange(len(self.years))
        if isinstance(length, str):
            values = self.as_given.per_visit(find_column(length, self.covariates), everyone)
            if values.dtype.kind != "f":
                cause = f"The column '{length}' holds text."
                raise InputError(cause, "Give numbers without their unit.")
            return self.in_metres(np.where(self.surveyed, values * self.walks, 0).sum(axis=1))
        walks = self.walks.sum(axis=1)
        return walks if length is None else self.in_metres(length * walks)

    def data_sets(self, by_year: Sequence[Ints], models: Sequence[str]) -> Iterator[DataSet]:
        """A line with an effort of 0 and no find was not surveyed, and is left out."""
        has_finds = np.isin(np.arange(len(self.years)), self._survey[self._found.any(axis=1)])
        self.require_effort(self.effort, self.fitted & (has_finds | (self.effort != 0)))
        if n_idle := int((self.fitted & (self.effort == 0)).sum()):
            detail = f"{n_idle:,} {self.design.transect}s have an effort of 0, and are left out."
            self.context.note("no_effort", detail, n_idle)
        listed = self.surveyed[self.fitted].sum(axis=1)
        if not self.at_points and "repeats" not in roles.headers(self.region) and listed.max() > 1:
            self._doubt(
                "walks_added_up",
                f"A line has up to {listed.max()} visits in the records, and each adds its length. "
                "So the length must be that of one walk, and a walk without finds needs a row.",
            )
        self._doubt_bands()
        for alike, visited in self.efforts():
            searched = (visited == self.surveyed).all(axis=1) & (self.effort > 0)
            for surveys in (each[searched[each]] for each in by_year):
                if len(surveys):
                    yield from (self._data_set(species, surveys, models) for species in alike)

    def _doubt_bands(self) -> None:
        n_finds, values = len(self.sightings.distance), np.unique(self.sightings.distance)
        if 0 < len(values) <= min(MAX_BANDS, n_finds / MIN_FINDS_PER_BAND):
            listed = ", ".join(f"{value:g}" for value in values)
            self._doubt(
                "distances_look_like_bands",
                f"The {n_finds:,} finds have no distance but {listed}. If these stand for bands, a "
                "model of exact distances is biased. Write each as a distance within its band, and "
                "give the bands' edges as `breaks`.",
            )

    def _data_set(self, species: int, surveys: Ints, models: Sequence[str]) -> DataSet:
        finds = self.sightings
        own = np.flatnonzero(finds.species == species)
        own = own[np.isin(finds.survey[own], surveys)]
        strip, distances = self._strip(finds.distance[own]), finds.distance[own]
        kept = own[(strip.left <= distances) & (distances <= strip.right)]
        hectares = self.effort[surveys] * strip.area * self.metres**strip.dimensions / HECTARE
        year, samples = int(self.years[surveys[0]]), self.samples(surveys, hectares)
        code = self.species[species]
        if len(kept):
            self.doubt_tiny_areas(surveys, *samples)
        return DataSet(code, year, surveys, *samples, strip, kept, len(own) - len(kept), models)

    def _strip(self, distances: Floats) -> Strip:
        """A species with no distance above 0 gets no fit, and any width serves."""
        if truncation := self.design.truncation:
            return Strip(*truncation, self.at_points)
        if len(distances) >= MIN_FINDS_TO_TRUNCATE and distances.any():
            return Strip(0, proposed_truncation(distances, self.at_points), self.at_points)
        return Strip(0, float(distances.max(initial=0)) or 1.0, self.at_points)

    def note_truncated(self, data_sets: Sequence[DataSet], models: str) -> None:
        n_out = sum(each.n_truncated for each in data_sets)
        if not n_out:
            return
        n_all, unit = n_out + sum(len(each.finds) for each in data_sets), self.units["distance"]
        found = (each for each in data_sets if len(each.finds) or each.n_truncated)
        strips = {(each.strip.left, each.strip.right) for each in found}
        where = "beyond the distance chosen for their species and year"
        if len(strips) == 1:
            [(left, right)] = strips
            where = f"outside {left:g} to {right:g} {unit}" if left else f"beyond {right:g} {unit}"
        detail = f"{n_out:,} of {n_all:,} finds lie {where}, and are left out of {models}."
        if not self.design.truncation:
            detail += " Far finds distort the curve. To choose the distance, set `truncate_at`."
        self.context.note("truncated", detail, n_out)

    def covariates_of(self, formula: Formula, finds: Ints) -> dict[str, Values]:
        """The formula's columns at these `sightings`: their own, or their visit's or site's."""
        sightings, data = self.sightings, {}
        own = [name for name in sightings.rows.column_names if name not in ("file", "row")]
        for name in formula.columns(dict.fromkeys([*own, *self.covariates])).values():
            if name == "distance":
                raise InputError(
                    f"The detection formula '{formula.text}' uses the distance itself.",
                    "Remove it: the key already says how detection falls with distance.",
                )
            if name in own:
                values = as_values(sightings.rows[name].to_numpy())
            else:
                visit = sightings.rows["visit"].to_numpy() - 1
                values = self.per_visit(name, sightings.survey)[np.arange(len(visit)), visit]
            sightings.refuse(
                is_missing(values) & np.isin(np.arange(len(values)), finds),
                f"has no value of '{name}', which the detection formula uses",
                "Fill it in, or drop it from the formula. Leaving the find out would lower the "
                "density.",
            )
            data[name] = values[finds]
        return data
