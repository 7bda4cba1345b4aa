"""One year's data and design, ready to be fitted."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Bools, Ints
from pipeline_lib.estimators.community_occupancy.centring import Centred, centred
from pipeline_lib.estimators.community_occupancy.fitting import CommunityFit, fit_community
from pipeline_lib.estimators.community_occupancy.likelihood import Community
from pipeline_lib.estimators.community_occupancy.site_effects import UnevenCommunity, fit_uneven
from pipeline_lib.estimators.formulas.terms import Values
from pipeline_lib.estimators.hierarchical.plan import Plan
from pipeline_lib.methods.family.records import Records
from pipeline_lib.methods.family.samples import Sample

MIN_SPECIES = 3  # found; two could give a mean, but say nothing of use about an SD
MAX_TERMS = 30  # each is a dimension of every species' integral


@dataclass(frozen=True)
class Season:
    records: Records
    sample: Sample
    plan: Plan
    centre: bool

    @property
    def year(self) -> int:
        return int(self.sample.years[0])

    @cached_property
    def looked(self) -> Bools:
        """Species by surveys by visits, as is `found`."""
        everyone = np.arange(len(self.records.species))
        return self.sample.layout.surveyed & ~self.records.skipped(everyone, self.sample.surveys)

    @cached_property
    def found(self) -> Bools:
        everyone = np.arange(len(self.records.species))
        return self.records.found(everyone, self.sample.surveys) & self.looked

    @cached_property
    def fitted(self) -> Ints:
        """The species that any visit looked for."""
        return np.flatnonzero(self.looked.any(axis=(1, 2)))

    @property
    def terms(self) -> list[tuple[str, str]]:
        """The part and the name of each coefficient that varies among species."""
        return [(part, term) for part, design in self.plan.designs.items() for term in design.terms]

    @property
    def n_parameters(self) -> int:
        return 2 * len(self.terms) + len(self.plan.groupings)

    @property
    def n_found(self) -> int:
        return int(self.found.any(axis=(1, 2)).sum())

    def checked_plan(self) -> Plan:
        """With any obstacle that is the community model's own."""
        if (n_terms := len(self.terms)) > MAX_TERMS:
            raise InputError(
                f"The formulas of community_occupancy have {n_terms} terms; at most {MAX_TERMS} "
                "can be fitted, since each varies among species.",
                "Drop terms, merge the levels of factors, or look for text in a column of numbers.",
            )
        if self.plan.obstacle:
            return self.plan
        if self.n_found < MIN_SPECIES:
            cause = f"It needs {MIN_SPECIES} species that were found, and has {self.n_found}."
            return replace(self.plan, obstacle=("too_few_species", cause))
        if self.looked.sum(axis=2).max() < 2:
            cause = "No species was looked for twice at a site, so absence and a miss look alike."
            return replace(self.plan, obstacle=("not_identifiable", cause))
        return self.plan

    def covariates(self, part: str) -> dict[str, Values]:
        """Those of a formula, for each site or each visit used."""
        records, surveys = self.records, self.sample.surveys
        columns = self.plan.specification.formulas[part].columns(records.covariates).values()
        if part == "occupancy":
            return {column: records.per_survey(column, surveys, part) for column in columns}
        used = self.sample.layout.surveyed
        return {column: records.per_visit(column, surveys)[used] for column in columns}

    @cached_property
    def parts(self) -> dict[str, Centred]:
        return {
            name: centred(design, self.plan.parts[name], self.covariates(name), self.centre)
            for name, design in self.plan.designs.items()
        }

    def fit(self, rng: np.random.Generator) -> CommunityFit | None:
        predictors = {name: part.predictor for name, part in self.parts.items()}
        data = predictors, self.found[self.fitted], self.looked[self.fitted]
        if self.plan.groupings:
            return fit_uneven(UnevenCommunity(*data), rng)
        return fit_community(Community(*data), rng)
