"""Occupancy over several seasons, with colonisation and extinction (MacKenzie et al. 2003).

Each site is a hidden Markov chain: ψ(t+1) = ψ(t)(1 - ε) + (1 - ψ(t))γ. A season in which a site
was not surveyed adds a transition and no data.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.grouping import distinct_rows, sum_by
from pipeline_lib.estimators.hierarchical.design import Layout, Part, Predictor
from pipeline_lib.estimators.hierarchical.model import (
    ByQuantity,
    Doubt,
    Levels,
    RowValues,
    WeightedScores,
)
from pipeline_lib.estimators.likelihood.batch import Fits
from pipeline_lib.estimators.likelihood.newton import Surface, in_slices
from pipeline_lib.estimators.links import SHARE, probability
from pipeline_lib.estimators.occupancy.heterogeneity import dispersion_p_value
from pipeline_lib.estimators.occupancy.model import Meaning, OccupancyModel
from pipeline_lib.estimators.occupancy.visit_patterns import VisitPatterns

CHAIN = ("occupancy", "colonization", "extinction")
# Kept off 0 and 1, where a history could become impossible through rounding.
MAX_LOGIT, MIN_LOG_MISSED = 33, -200
TEST_LEVEL = 0.05
NO_EXTINCTION = 1e-3  # a season
UNEVEN = (
    "Detection varies more than the formula allows, which passes for extinction and colonisation."
)


class Dynamic(OccupancyModel):
    """The part `occupancy` is the first season's. A transition has the season that it leaves."""

    TITLE = "dynamic"
    PARTS: ClassVar = {
        "occupancy": Part("site"),
        "colonization": Part("transition"),
        "extinction": Part("transition"),
        "detection": Part("visit"),
    }
    DERIVED: ClassVar = {"smoothed_occupancy": ("occupancy", SHARE)}
    MEANINGS: ClassVar = {
        **OccupancyModel.MEANINGS,
        "smoothed_occupancy": Meaning(
            "Naive and corrected occupancy",
            "Occupancy (share of sites)",
            "The share of the sites that were occupied in the year, given all that was and was "
            "not found at them in every year. Use it to follow these sites over time.",
            is_occupancy=True,
        ),
        "colonization": Meaning(
            "Colonisation",
            "Colonisation probability",
            "The probability that a site empty in this year is occupied in the next.",
        ),
        "extinction": Meaning(
            "Extinction",
            "Extinction probability",
            "The probability that a site occupied in this year is empty in the next.",
        ),
    }
    RANDOM_PARTS = ("detection",)
    LINKS_SEASONS = True

    def __init__(self, layout: Layout, parts: Mapping[str, Predictor], found: Bools) -> None:
        super().__init__(layout, parts, found)
        self.patterns = VisitPatterns.of(parts["detection"], 0 * layout.site)
        n_kinds, grid = len(self.patterns.example), (layout.n_seasons, layout.n_sites)
        # One more pattern, in which nothing can be found, stands for "not surveyed".
        self._kind = np.full(grid, n_kinds, dtype=np.uint32)
        self._kind[layout.season, layout.site] = self.patterns.of_survey
        self._seen = np.zeros((len(found), *grid), dtype=bool)
        self._seen[:, layout.season, layout.site] = self.seen
        self._rows = tuple(parts[name].index.T.astype(np.uint32, order="C") for name in CHAIN)

    @classmethod
    def why_unidentifiable(cls, layout: Layout) -> str:
        if len(np.unique(layout.season)) < 2:
            return "Only one year was surveyed, so there is no colonisation or extinction to see."
        return super().why_unidentifiable(layout)

    def surface(self) -> Surface:
        patterns, detection = self.patterns, self.slices["detection"]
        seen = sum_by(self.seen, patterns.of_survey, len(patterns.example))
        covariate_sums, offset_sums = patterns.detection_sums(self.y)
        cells = patterns.design.reshape(patterns.visits.size, patterns.detection.width)

        def score(points: Floats, problems: Ints) -> tuple[Floats, Floats]:
            eta = self.predictors(points)
            log_missed, p = patterns.misses(eta["detection"])
            chain = self._chain(eta)
            loglik, slopes, occupied, _ = self._filter(chain, log_missed, problems, False)
            sums = covariate_sums[problems]
            loglik += np.vecdot(seen[problems], log_missed) + offset_sums[problems]
            loglik += np.vecdot(sums, points[:, detection])
            gradient = [
                (change * value * (1 - value)) @ self.parts[name].rows
                for name, change, value in zip(CHAIN, slopes, chain, strict=True)
            ]
            expected = (occupied[:, :-1, None] * p * patterns.visits).reshape(len(points), -1)
            return loglik, np.hstack([*gradient, sums - expected @ cells])

        size = patterns.visits.size + sum(len(self.parts[name].rows) for name in CHAIN)
        return in_slices(self.with_hessians(score), size * 2 * self.width)

    def site_logliks(self, eta: RowValues, species: int) -> tuple[Floats, WeightedScores]:
        from pipeline_lib.estimators.occupancy import dynamic_nodes_kernel as kernel

        patterns, seen, hits = self.patterns, self.seen[species], self.hits_by_site(species)
        log_missed, p = patterns.misses(eta["detection"])
        chain = tuple(values.T.copy() for values in self._chain(eta))
        given = (self._seen[species], self._kind, self._rows), chain, _missed(log_missed).T.copy()
        found = np.zeros((self.layout.n_sites, len(patterns.example)))
        np.add.at(found, (self.layout.site[seen], patterns.of_survey[seen]), 1)
        loglik = kernel.site_logliks(*given) + hits @ eta["detection"].T + found @ log_missed.T

        def weighted_scores(weights: Floats) -> RowValues:
            slopes, occupied = kernel.weighted_scores(*given, weights.T.copy())
            scores = {
                name: (slope * value * (1 - value)).T
                for name, slope, value in zip(CHAIN, slopes, chain, strict=True)
            }
            return scores | {
                "detection": weights @ hits - patterns.expected_hits(occupied[:-1].T, p)
            }

        return loglik.T, weighted_scores

    @staticmethod
    def _chain(eta: RowValues) -> tuple[Floats, ...]:
        return tuple(probability(np.clip(eta[name], -MAX_LOGIT, MAX_LOGIT)) for name in CHAIN)

    def _filter(
        self, chain: tuple[Floats, ...], log_missed: Floats, problems: Ints, keep: bool
    ) -> tuple[Floats, tuple[Floats, ...], Floats, Floats]:
        from pipeline_lib.estimators.occupancy.dynamic_kernel import forward_backward

        missed = np.ascontiguousarray(_missed(log_missed))
        chain = tuple(map(np.ascontiguousarray, chain))
        return forward_backward(problems, self._seen, self._kind, self._rows, chain, missed, keep)

    def doubts(self, fits: Fits) -> list[Doubt]:
        """Detection that differs among sites passes for extinction. Where groups of sites have
        effects, what is left matters only if the fit still shows some extinction."""
        p_values, matters = np.empty(len(fits.point)), np.ones(len(fits.point), dtype=bool)
        for species, point in enumerate(fits.point):
            eta, groups = self.given_effects(point, species)
            seen = self.seen[species]
            unit = site = self.layout.site[seen]
            if groups is not None:
                matters[species] = probability(eta["extinction"]).max() > NO_EXTINCTION
                if groups.max() + 1 == self.layout.n_sites:
                    unit = np.arange(len(site))
            block = np.zeros_like(site) if groups is None else groups[site]
            kind, hits = self.patterns.of_survey[seen], self.y[species, seen].sum(axis=1)
            p_values[species] = dispersion_p_value(
                self.patterns, eta["detection"][0], kind, hits, unit, block
            )
        return [Doubt(matters & (p_values < TEST_LEVEL), "uneven_detection", UNEVEN, p_values)]

    def start_levels(self) -> list[Levels]:
        """A cautious start, and one in which the species is widespread, lasting and hard to see."""
        sites, where_seen, everywhere = self.naive_logits
        return [
            [sites / 2, np.minimum(sites, 0) - 1.5, -1.5, (where_seen + everywhere) / 2],
            [sites, np.minimum(sites, 1), -np.maximum(sites, -1), where_seen],
        ]

    def states(self, eta: RowValues, problems: Ints) -> Floats:
        """Points by seasons by sites: occupancy given the site's whole history."""
        log_missed, _ = self.patterns.misses(eta["detection"])
        return np.clip(self._filter(self._chain(eta), log_missed, problems, True)[3], 0, 1)

    def given_history(self, points: Floats, problems: Ints) -> Floats:
        smoothed = self.posterior_states(points, problems)[:, self.layout.season, self.layout.site]
        return np.where(self.seen[problems], 1.0, smoothed)

    @cached_property
    def _alike(self) -> tuple[Ints, Ints]:
        """Sites with the same covariates have the same projection."""
        return distinct_rows(np.column_stack([self.parts[name].index for name in CHAIN]))

    def _projected(self, eta: RowValues) -> Floats:
        """Points by seasons by distinct sites: occupancy from the parameters alone."""
        psi, gamma, epsilon = (
            probability(eta[name])[:, self.parts[name].index[self._alike[0]]] for name in CHAIN
        )
        seasons = [psi]
        for t in range(self.layout.n_seasons - 1):
            psi = psi * (1 - epsilon[:, :, t]) + (1 - psi) * gamma[:, :, t]
            seasons.append(psi)
        return np.stack(seasons, axis=1)

    def seasons_of(self, part: str) -> Ints:
        if part == "detection":
            return super().seasons_of(part)
        return np.arange(1 if part == "occupancy" else self.layout.n_seasons - 1)

    def expected(self, eta: RowValues) -> ByQuantity:
        share = np.bincount(self._alike[1]) / self.layout.n_sites
        return super().expected(eta) | {"occupancy": self._projected(eta) @ share}

    def quantities(self, points: Floats, problems: Ints) -> ByQuantity:
        smoothed = self.posterior_states(points, problems).mean(axis=2)
        return super().quantities(points, problems) | {"smoothed_occupancy": smoothed}

    def sampling_variances(self, points: Floats) -> ByQuantity:
        smoothed = self.posterior_states(points, np.arange(len(points)))
        variance = (smoothed * (1 - smoothed)).sum(axis=2) / self.layout.n_sites**2
        return {"smoothed_occupancy": variance}

    def mixture(self, eta: RowValues) -> tuple[Floats, Floats]:
        psi = self._projected(eta)[0, self.layout.season, self._alike[1][self.layout.site]]
        return self.present_or_absent(psi, eta)

    def draw_states(
        self, eta: RowValues, chance: Floats, replicates: int, rng: np.random.Generator
    ) -> Ints:
        psi, gamma, epsilon = (probability(eta[name])[0, self.parts[name].index] for name in CHAIN)
        draw = rng.random((self.layout.n_seasons, replicates, len(psi)))
        states = [draw[0] < psi]
        for t, step in enumerate(draw[1:]):
            states.append(step < np.where(states[-1], 1 - epsilon[:, t], gamma[:, t]))
        return np.array(states, dtype=np.int64)[self.layout.season, :, self.layout.site].T


def _missed(log_missed: Floats) -> Floats:
    """Points by patterns, with the pattern "not surveyed" last."""
    missed = np.exp(np.maximum(log_missed, MIN_LOG_MISSED))
    return np.column_stack([missed, np.ones(len(missed))])
