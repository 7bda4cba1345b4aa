"""Detection that rises with abundance (Royle and Nichols 2003).

A site holds N ~ Poisson(λ) animals, each detected with probability r, so that a visit finds the
species with probability 1 - (1 - r)^N. Occupancy is 1 - exp(-λ). The sum over N has no fixed
cut-off: it runs until its terms no longer count.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.grouping import distinct_rows, sum_by
from pipeline_lib.estimators.hierarchical.design import Layout, Part, Predictor
from pipeline_lib.estimators.hierarchical.model import ByQuantity, Levels, RowValues, WeightedScores
from pipeline_lib.estimators.likelihood.newton import Surface, in_slices
from pipeline_lib.estimators.links import LOG, LOGIT, softplus
from pipeline_lib.estimators.occupancy.model import Meaning, OccupancyModel
from pipeline_lib.estimators.occupancy.visit_patterns import VisitPatterns

MAX_LOG_ABUNDANCE = np.log(1e12)  # more animals than this change nothing but can overflow
MAX_STATES = 48  # in the test of fit; a wider Poisson is taken at every few numbers of animals


class RoyleNichols(OccupancyModel):
    """`detection` is that of one animal."""

    TITLE = "Royle-Nichols"
    PARTS: ClassVar = {"abundance": Part("site", LOG), "detection": Part("visit")}
    DERIVED: ClassVar = {"occupancy": ("abundance", LOGIT)}
    MEANINGS: ClassVar = {
        **OccupancyModel.MEANINGS,
        "abundance": Meaning(
            "Abundance",
            "Animals per site",
            "The mean number of animals at a site (Royle-Nichols).",
        ),
    }
    RANDOM_PARTS = tuple(PARTS)
    # Without heterogeneity λ runs to infinity, and rounding would stop a finer search.
    TOLERANCE = 1e-6

    def __init__(self, layout: Layout, parts: Mapping[str, Predictor], found: Bools) -> None:
        super().__init__(layout, parts, found)
        self.patterns = VisitPatterns.of(parts["detection"], parts["abundance"].index)

    def surface(self) -> Surface:
        from pipeline_lib.estimators.occupancy import royle_nichols_kernel as kernel

        patterns, part = self.patterns, self.parts["abundance"]
        row = part.index[patterns.example]
        given = part.rows[row], patterns.design, patterns.visits, *self._histories[:-1]

        def surface(points: Floats, problems: Ints) -> tuple[Floats, Floats, Floats]:
            log_mean = self.linear("abundance", points)[:, row]
            rate = softplus(self.linear("detection", points))[:, patterns.row]
            return kernel.surface(problems, log_mean, rate, *given)

        return in_slices(surface, patterns.visits.size)

    def site_logliks(self, eta: RowValues, species: int) -> tuple[Floats, WeightedScores]:
        from pipeline_lib.estimators.occupancy import royle_nichols_kernel as kernel

        patterns, (begins, kinds, hits, _, of_survey) = self.patterns, self._histories
        own, history = slice(*begins[species : species + 2]), of_survey[species] - begins[species]
        kinds = kinds[own]
        rows = self.parts["abundance"].index[patterns.example[kinds]], patterns.row[kinds]
        log_mean, rate = eta["abundance"][:, rows[0]], softplus(eta["detection"])[:, rows[1]]
        loglik, scores = kernel.histories(log_mean, rate, hits[own], patterns.visits[kinds])

        def weighted_scores(weights: Floats) -> RowValues:
            weight = sum_by(weights, history, len(kinds))[:, :, None]
            by_part = np.split(np.where(weight > 0, weight * scores, 0), [1], axis=2)
            return {
                name: sum_by(score.reshape(len(score), -1), row.ravel(), eta[name].shape[1])
                for name, score, row in zip(self.PARTS, by_part, rows, strict=True)
            }

        return loglik[:, history], weighted_scores

    @cached_property
    def _histories(self) -> tuple[Ints, Ints, Floats, Floats, Ints]:
        """The species' distinct histories: where each species' begin; their pattern, hits and
        frequency; and which of them each species had in each survey."""
        patterns, (n, n_surveys, _) = self.patterns, self.y.shape
        n_cells = patterns.visits.shape[1]
        cell = (np.arange(n_surveys)[:, None] * n_cells + patterns.cell).ravel()
        hits = sum_by(self.y.reshape(n, -1), cell, n_surveys * n_cells).reshape(-1, n_cells)
        species, kind = np.repeat(np.arange(n), n_surveys), np.tile(patterns.of_survey, n)
        first, which = distinct_rows(np.column_stack([species, kind, hits]))
        begins = np.searchsorted(species[first], np.arange(n + 1))
        return (
            begins,
            kind[first],
            hits[first],
            np.bincount(which).astype(float),
            which.reshape(n, -1),
        )

    def start_levels(self) -> list[Levels]:
        sites, where_seen, everywhere = self.naive_logits
        few: Levels = [np.log(softplus(sites)), where_seen - 1]
        return [few] if self.constant else [few, [1.5, everywhere - 1.5]]

    @classmethod
    def natural(cls, part: str, eta: Floats) -> ByQuantity:
        values = super().natural(part, eta)
        if part == "abundance":
            values["occupancy"] = -np.expm1(-values[part])
        return values

    def states(self, eta: RowValues, problems: Ints) -> Floats:
        """Where none was found, the animals are Poisson with mean λ Π(1 - r)."""
        log_missed, _ = self.patterns.misses(eta["detection"])
        mean = _abundance(eta["abundance"])[:, self.parts["abundance"].index]
        posterior = -np.expm1(-mean * np.exp(log_missed[:, self.patterns.of_survey]))
        return np.where(self.seen[problems], 1.0, posterior)

    def mixture(self, eta: RowValues) -> tuple[Floats, Floats]:
        from scipy.special import gammaln, xlogy

        mean = _abundance(eta["abundance"][0])[:, None]
        lowest = np.floor(np.maximum(mean - 6 * np.sqrt(mean), 0))
        span = 12 * np.sqrt(mean) + 8
        n_states = int(min(span.max(), MAX_STATES)) + 1
        animals = lowest + np.ceil(span / n_states) * np.arange(n_states)
        log_chance = xlogy(animals, mean) - gammaln(animals + 1)
        chance = np.exp(log_chance - log_chance.max(axis=1, keepdims=True))
        chance /= chance.sum(axis=1, keepdims=True)
        row = self.parts["abundance"].index
        missed = 1 - self.visit_chances("detection", eta)
        return chance[row], 1 - missed[:, None, :] ** animals[row][:, :, None]


def _abundance(eta: Floats) -> Floats:
    return np.exp(np.minimum(eta, MAX_LOG_ABUNDANCE))
