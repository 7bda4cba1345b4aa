"""Lines and points: their units, effort and strata, and the list of what was found on them."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.abundance.density import Samples
from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.formulas.terms import Values
from pipeline_lib.methods.abundance.counts import Counts
from pipeline_lib.methods.abundance.settings import AbundanceModel
from pipeline_lib.survey import roles
from pipeline_lib.survey.communities import survey_of_rows
from pipeline_lib.survey.model import Region
from pipeline_lib.survey.tables import SIGHTINGS

MAX_OVERLAP = 10  # strips do overlap and overhang in a small wood, but not so many times
_LENGTHS = ", ".join(roles.METRES)


def with_source_defaults(model: AbundanceModel, region: Region) -> AbundanceModel:
    """A distance model, with the `transect` and `length` that the source's roles imply."""
    if model.type != "distance":
        return model
    units, implied = roles.measured_in(region), roles.transect(region)
    transect = model.transect or implied or ("line" if model.length else None)
    if transect is None:
        raise InputError(
            "A distance model must know whether the survey was on lines or at points.",
            "Give the model `transect: line` or `transect: point`.",
        )
    if implied not in (None, transect):
        raise InputError(
            f"The model is of {transect}s, but the source's effort is in {units['effort']}.",
            "Correct `transect` or `measured_in.effort`. The effort at a point is in `visits`.",
        )
    if transect == "point" and (model.length or model.sides == 1):
        raise InputError(
            "The source's effort is in visits to points, and points have no `length` or `sides`.",
            "Remove that key, or correct `measured_in.effort`.",
        )
    length = model.length
    if transect == "line" and length is None:
        if "effort" not in roles.headers(region):
            raise InputError(
                "In distance sampling, lines need `length`: the column with their lengths.",
                "Name it in the model, or as the source's `columns.effort`.",
            )
        length = "effort"
    # Only a model with `breaks` and its own `length` is documented to be in metres.
    needed = ["distance"] * model.exact
    needed += ["effort"] * (transect == "line" and (model.exact or model.length is None))
    if unstated := [name for name in needed if name not in units]:
        example = ", ".join(f"{name}: {'m' if name == 'distance' else 'km'}" for name in needed)
        raise InputError(
            f"The density depends on the unit of {' and of '.join(unstated)}, which is not stated.",
            f"Add to the source, for example, `measured_in: {{{example}}}`. The units of length "
            f"are {_LENGTHS}.",
        )
    return model.model_copy(update={"transect": transect, "length": length})


@dataclass(frozen=True)
class Sightings:
    """The animals or groups of the fitted species and surveys. Arrays have an entry for each."""

    rows: pa.Table
    species: Ints
    survey: Ints
    distance: Floats
    size: Floats

    def first(self, among: Bools) -> dict[str, Any]:
        """The one that stands highest in its file."""
        return self.rows.filter(among).sort_by("row").slice(0, 1).to_pylist()[0]

    def refuse(self, wrong: Bools, cause: str, remedy: str) -> None:
        """Raises at the first that is `wrong`. `cause` may hold its distance as `{:g}`."""
        if wrong.any():
            row = self.first(wrong)
            cause = cause.replace("{:g}", f"{row['distance'] or 0:g}")
            raise InputError(
                f"the record of '{row['species']}' at site '{row['site']}' {cause} "
                f"({wrong.sum():,} such in all).",
                remedy,
                row["file"],
                row["row"],
            )


class Transects(Counts):
    """What the binned and the exact distance models share. `design` has the source's defaults."""

    @cached_property
    def units(self) -> dict[str, str]:
        return roles.measured_in(self.region)

    @property
    def metres(self) -> float:
        """In the unit of distance."""
        return roles.METRES[self.units.get("distance", "m")]

    @property
    def at_points(self) -> bool:
        return self.design.transect == "point"

    def in_metres(self, lengths: Floats) -> Floats:
        """Lines as the models take them: one that is searched on one side counts half."""
        return lengths * roles.METRES[self.units.get("effort", "m")] * self.design.sides / 2

    @cached_property
    def walks(self) -> Floats:
        """Surveys by the source's visits: how often each was made, by `repeats`, and at points by
        their `effort`. It is 0 where none was made."""
        given, everyone = self.as_given, np.arange(len(self.years))
        counting = {"repeats", "effort"} if self.at_points else {"repeats"}
        stated = counting & set(roles.headers(self.region))
        walks = given.surveyed.astype(float)
        for role in sorted(stated):
            values = np.where(given.surveyed, given.per_visit(role, everyone), 0)
            # A number that stands on all of a survey's rows counts its visits, the listed ones too.
            most, n_listed = values.max(axis=1), given.surveyed.sum(axis=1)
            is_total = (most >= n_listed) & np.isclose(values.sum(axis=1), most * n_listed)
            is_total &= SIGHTINGS.name in self.region.tables  # else the visits are bands
            walks *= values / np.where(is_total, n_listed, 1)[:, None]
            if (shared := is_total & (n_listed > 1) & self.fitted).any():
                survey = int(shared.argmax())
                self._doubt(
                    "visits_counted_once",
                    f"'{roles.headers(self.region)[role]}' is taken as all the visits made, and "
                    f"not as repeats of each one listed: {most[survey]:g} at "
                    f"{self.survey_name(survey)}.",
                )
        return walks

    def refuse_unused_effort(self, models: Iterable[AbundanceModel]) -> None:
        """At points, a column `effort` must have that role, or be in a formula."""
        used = set(roles.headers(self.region))
        for model in models:
            for formula in model.specification.formulas.values():
                used |= {name.casefold() for name in formula.variables}
        if not self.at_points or "effort" in used or "effort" not in self.covariates:
            return
        effort = self.as_given.values("effort")
        if effort.dtype.kind == "f" and (effort[~np.isnan(effort)] != 1).any():
            raise InputError(
                "The points have a column 'effort' that is not all 1, and the model does not use "
                "it. If it counts the visits, the density would be that many times too high.",
                "If it is each point's number of visits, add it to the source's `columns`, as in "
                "`columns: {effort: Effort}`. If not, add `unused: [Effort]` to the source.",
            )

    def require_effort(self, effort: Floats, needed: Bools) -> None:
        """Both are per survey."""
        if (wrong := needed & ~(effort > 0)).any():
            survey = int(wrong.argmax())
            cause = (
                f"The effort at {self.survey_name(survey)} is "
                f"{'blank' if np.isnan(effort[survey]) else 0} ({wrong.sum():,} such in all)."
            )
            remedy = (
                "Give each line its length, and each point its number of visits. Remove the rows "
                "of one that was not surveyed."
            )
            if SIGHTINGS.name in self.region.tables and survey in self.sightings.survey:
                first = self.sightings.first(self.sightings.survey == survey)
                raise InputError(cause, remedy, first["file"], first["row"])
            raise InputError(cause, remedy)

    @cached_property
    def has_strata(self) -> bool:
        return bool({"stratum", "area"} & set(roles.headers(self.region)))

    @cached_property
    def _strata(self) -> tuple[Values, Floats]:
        """Each survey's stratum, and that stratum's hectares."""
        names, areas = (roles.of_surveys(self.region, role) for role in ("stratum", "area"))
        n = len(self.years)
        hectares = np.full(n, np.nan) if areas is None else areas.to_numpy().astype(float)
        hectares[hectares == 0] = np.nan
        if "area" in self.units:
            hectares *= roles.HECTARES[self.units["area"]]
        elif np.isfinite(hectares).any():
            raise InputError(
                "The number of animals depends on the unit of the areas, which is not stated.",
                f"Add `area` to the source's `measured_in`: one of {', '.join(roles.HECTARES)}.",
            )
        return np.full(n, "all", dtype=object) if names is None else names.to_numpy(), hectares

    def samples(self, surveys: Ints, hectares: Floats) -> tuple[Values, Samples]:
        """The names of the strata, and these surveys, which covered so many hectares."""
        names, areas = (values[surveys] for values in self._strata)
        names, first, stratum = np.unique(names, return_index=True, return_inverse=True)
        variance = self.design.encounter_variance or ("P2" if self.at_points else "R2")
        return names, Samples(stratum, hectares, areas[first], variance)

    def doubt_tiny_areas(self, surveys: Ints, strata: Values, samples: Samples) -> None:
        once = samples.by_stratum(samples.covered / self.walks[surveys].sum(axis=1))
        if (tiny := once > MAX_OVERLAP * samples.areas).any():
            self._doubt(
                "area_too_small",
                f"The area searched in the stratum '{strata[tiny][0]}' is over {MAX_OVERLAP} times "
                "its stated area. If that is a placeholder, or in another unit, the number of "
                "animals is wrong.",
            )

    def note_on_strata(self) -> None:
        """What would make `population` mean less than it seems to."""
        names, areas = (values[self.fitted] for values in self._strata)
        years = self.years[self.fitted]
        if np.isfinite(areas).any() and (unknown := np.isnan(areas)).any():
            self._doubt(
                "stratum_without_area",
                f"The stratum '{names[unknown][0]}' has no area. So there is no total number of "
                "animals, and the overall density weights the strata by the area searched.",
            )
        if len(set(names)) > 1 and (areas == areas[0]).all():
            self._doubt(
                "strata_of_equal_area",
                "All strata have the same area, and their numbers of animals are added up. If they "
                "are repeated surveys of one area, quote each stratum and not the total.",
            )
        for year in np.unique(years):
            if absent := set(names) - set(names[years == year]):
                self._doubt(
                    "stratum_not_surveyed",
                    f"The stratum '{min(absent)}' was not surveyed in {year}. That year's density "
                    "and number leave it out, and cannot be compared with other years'.",
                )

    @cached_property
    def sightings(self) -> Sightings:
        rows = self.region.read(SIGHTINGS.name)
        codes = pa.array(self.species, pa.string())
        species = pc.index_in(rows["species"], codes).fill_null(-1).to_numpy()
        survey = survey_of_rows(self._tables["surveys"], rows)
        wanted = (species >= 0) & self.fitted[survey]
        rows = rows.filter(wanted)
        distance, size = (rows[name].to_numpy() for name in ("distance", "size"))
        finds = Sightings(rows, species[wanted], survey[wanted], distance, size)
        unmeasured = "Fill it in. If nothing was found, empty the species or give a count of 0."
        finds.refuse(np.isnan(distance), "has no distance", unmeasured)
        finds.refuse(distance < 0, "has the distance {:g}, below 0", "Drop the sign of the side.")
        finds.refuse(np.isnan(size), "was present but not counted", "Enter the size of the group.")
        finds.refuse(size > np.floor(size), "has a size that is not a whole number", "Correct it.")
        return finds

    def _refuse_other_than_counts(self) -> None:
        """A list of animals is checked as `sightings`, whose errors name the file's row."""
        if SIGHTINGS.name not in self.region.tables:
            super()._refuse_other_than_counts()
