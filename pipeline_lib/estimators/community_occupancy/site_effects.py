"""Detection that differs among sites: `(1 | site)` in the community's detection formula.

Each species has its own effect s z at each site, with z ~ N(0, 1) and one SD s for all species. A
site at which h of the visits found the species has the likelihood

    ψ exp(Σ y η) ∫ exp(h s z - Σ log(1 + exp(η + s z))) φ(z) dz  +  (1 - ψ) [h = 0].

The community is fitted at several values of s. At each, the slope of the profile log-likelihood is
the posterior mean of ∂ log L / ∂s (Fisher's identity), and the profile is the slopes' integral.
The draws are mixed from fits at three quantiles of s, so that its uncertainty is in every limit.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.community_occupancy.draws import Draws
from pipeline_lib.estimators.community_occupancy.expectation_propagation import (
    ImportanceSample,
    Proposals,
    expectation_propagation,
)
from pipeline_lib.estimators.community_occupancy.factors import SdCurve
from pipeline_lib.estimators.community_occupancy.fitting import (
    FAILURES,
    N_INTEGRATED,
    CommunityFit,
    fit_community,
)
from pipeline_lib.estimators.community_occupancy.likelihood import (
    SAMPLED,
    Community,
    quick_probability,
    quick_softplus,
)
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.grouping import distinct_rows
from pipeline_lib.estimators.hierarchical.design import Predictor
from pipeline_lib.estimators.hierarchical.marginal import BERNOULLI_INFORMATION
from pipeline_lib.estimators.likelihood.newton import CACHED_CELLS, by_differences
from pipeline_lib.estimators.links import probability, softplus
from pipeline_lib.estimators.random_effects.quadrature import Grid, normal_weights

FIRST_SDS, LARGER_SDS = (0.4, 1.0, 1.8), (2.8, 4.0)
"""The larger ones are tried while the profile has not yet fallen by `FALLEN`."""
FALLEN = 3.0
NEW_ENOUGH = 0.1  # an SD nearer than this to one that was tried adds nothing to the profile
SLOPE_STEP = 0.05  # large, since the sampled log-likelihoods have seven digits
MAX_NODE = 4.5  # the normal has 7e-6 of its mass beyond
QUANTILES, SIXTHS = ndtr(np.sqrt(3) * np.array([-1, 0, 1])), (0, 1, 1, 1, 1, 2)
"""The three-point Gauss-Hermite rule, and which of its nodes supplies each sixth of the draws."""


class UnevenCommunity(Community):
    """At the SD that `at` sets. A history is a species' visit pattern and number of detections."""

    HAS_EXACT_HESSIAN = False

    def __init__(self, parts: Mapping[str, Predictor], found: Bools, looked: Bools) -> None:
        super().__init__(parts, found, looked)
        self._information = BERNOULLI_INFORMATION * looked.sum(axis=2).max(initial=1)
        self._histories = []
        for kind, hits in zip(self.kind, self.found.sum(axis=2), strict=True):
            first, of_site = distinct_rows(np.column_stack([kind, hits]))
            self._histories.append((kind[first], hits[first], np.bincount(of_site), of_site))
        self._plain_cells, self._effects, self._weights = self.cells, np.zeros(1), np.ones(1)

    def at(self, site_sd: float) -> Self:
        moved = copy(self)
        (nodes,) = Grid.resolving(np.array([site_sd]), np.array([self._information])).axes
        nodes = nodes[np.abs(nodes) <= MAX_NODE]
        moved._effects, moved._weights = site_sd * nodes, normal_weights(nodes)
        moved.cells = self._plain_cells * len(nodes)
        return moved

    def _given_presence(
        self, species: int, points: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """For coefficients by points, in their own precision: the logit of occupancy and
        log ∫ of the module's formula, as histories by points; each node's share of that integral,
        as histories by nodes by points; and the logits of detection, as rows by nodes by points."""
        (kind, hits, _, _), data, detection = (
            self._histories[species],
            self._statistics,
            self.parts["detection"],
        )

        def own(values: Floats) -> Any:
            return values.astype(points.dtype)

        prior = own(data.rows[kind]) @ points[self.slices["occupancy"]] + own(
            data.offset[kind, None]
        )
        eta = own(detection.rows) @ points[self.slices["detection"]] + own(
            detection.offset[:, None]
        )
        eta = eta[:, None] + own(self._effects[:, None])
        soft = quick_softplus(eta) if points.dtype == SAMPLED else softplus(eta)
        missed = (self._visits[kind] @ soft.reshape(len(eta), -1)).reshape(-1, *eta.shape[1:])
        joint = own(np.outer(hits, self._effects) + np.log(self._weights))[:, :, None] - missed
        peak = joint.max(axis=1)
        shares = np.exp(joint - peak[:, None])
        total = shares.sum(axis=1)
        return prior, peak + np.log(total), shares / total[:, None], eta

    def _loglik(self, species: int, points: Floats, prior: Floats, integral: Floats) -> Floats:
        (_, hits, counts, _), data = self._histories[species], self._statistics
        after = prior + integral
        by_history = np.where(hits[:, None] > 0, after, softplus(after)) - softplus(prior)
        linear = data.covariate_sums[species] @ points[self.slices["detection"]]
        return counts @ by_history + linear + data.offset_sums[species]

    def logliks(self, draws: Floats) -> Floats:
        loglik = np.empty((self.n_species, draws.shape[2]))
        at_once = max(1, CACHED_CELLS // (max(self._visits.shape) * len(self._effects)))
        for species, own in enumerate(draws):
            for some in (slice(i, i + at_once) for i in range(0, own.shape[1], at_once)):
                prior, integral, _, _ = self._given_presence(species, own[:, some].astype(SAMPLED))
                loglik[species, some] = self._loglik(species, own[:, some], prior, integral)
        return loglik

    def surface(self, points: Floats, species: Ints) -> tuple[Floats, Floats, Floats]:
        return by_differences(self._score)(points, species)

    def _score(self, points: Floats, whose: Ints) -> tuple[Floats, Floats]:
        loglik, gradient, data = np.empty(len(points)), np.empty_like(points), self._statistics
        for species in np.unique(whose):
            (kind, hits, counts, _), own = self._histories[species], whose == species
            prior, integral, shares, eta = self._given_presence(species, points[own].T)
            loglik[own] = self._loglik(species, points[own].T, prior, integral)
            present = np.where(hits[:, None] > 0, 1, probability(prior + integral))
            occupied = (counts[:, None] * present)[:, None] * shares
            trials = (self._visits[kind].T @ occupied.reshape(len(kind), -1)).reshape(eta.shape)
            expected = (trials * probability(eta)).sum(axis=1)
            of_occupancy = (present - probability(prior)).T * counts @ data.rows[kind]
            of_detection = data.covariate_sums[species] - expected.T @ self.parts["detection"].rows
            gradient[own] = np.hstack([of_occupancy, of_detection])
        return loglik, gradient

    def presence(self, species: int, draws: Floats) -> Floats:
        prior, integral, _, _ = self._given_presence(species, draws.astype(SAMPLED))
        chance = quick_probability(prior + integral)[self._histories[species][3]]
        chance[self.seen[species]] = 1
        return chance

    def mean_probability(self, part: str, draws: Floats, shift: float = 0.0) -> Floats:
        """Detection is the mean over the sites' effects."""
        plain = super().mean_probability
        if part != "detection":
            return plain(part, draws, shift)
        at_nodes = [plain(part, draws, shift + effect) for effect in self._effects.tolist()]
        return np.tensordot(self._weights, at_nodes, axes=1)


def fit_uneven(community: UnevenCommunity, rng: np.random.Generator) -> CommunityFit | None:
    """The fit at the median of the SD among sites, with draws over its range. None if it fails."""
    try:
        profile = _profile(community, rng)
    except FAILURES:
        return None
    low, median, high = profile.quantiles(QUANTILES)
    fits = [fit for sd in (low, median, high) if (fit := fit_community(community.at(sd), rng))]
    if len(fits) < len(QUANTILES):
        return None
    lower, upper = profile.limits()
    sd = Estimate(median, (high - low) / np.sqrt(12), min(lower, median), max(upper, median))
    return replace(fits[1], draws=Draws.mixed([fits[node].draws for node in SIXTHS]), site_sd=sd)


def _profile(community: UnevenCommunity, rng: np.random.Generator) -> SdCurve:
    slopes = {sd: _slope(community, sd, rng) for sd in FIRST_SDS}
    for sd in LARGER_SDS:
        if (loglik := _integrated(slopes).loglik)[-1] > loglik.max() - FALLEN:
            slopes[sd] = _slope(community, sd, rng)
    for sd in _integrated(slopes).quantiles(QUANTILES[::2]):
        if min(abs(sd - tried) for tried in (0, *slopes)) > NEW_ENOUGH:
            slopes[sd] = _slope(community, sd, rng)
    return _integrated(slopes)


def _slope(community: UnevenCommunity, sd: float, rng: np.random.Generator) -> float:
    at_sd = community.at(sd)
    posterior, _ = expectation_propagation(at_sd, rng)
    proposals = Proposals.drawn(community.shape, N_INTEGRATED // 2, rng)
    sample = ImportanceSample(at_sd, posterior.factors, posterior.mean, posterior.sd, proposals)
    above, below = (
        community.at(sd + s).logliks(sample.coefficients) for s in (SLOPE_STEP, -SLOPE_STEP)
    )
    return float((sample.weights * (above - below)).sum() / (2 * SLOPE_STEP))


def _integrated(slopes: Mapping[float, float]) -> SdCurve:
    """The likelihood is even in the SD, so the slope over the SD is smooth through 0."""
    tried = np.array(sorted(slopes))
    ratio = PchipInterpolator(tried**2, [slopes[sd] / sd for sd in tried])
    sds = np.linspace(0, tried[-1], 400)
    return SdCurve(sds, cumulative_trapezoid(sds * ratio(sds**2), sds, initial=0))
