"""The single-season model (MacKenzie et al. 2002), and the logistic regression that it corrects.

A site's likelihood is ψ Π p^y (1 - p)^(1 - y), plus 1 - ψ if it had no detection. With constant
p this is the zero-inflated binomial of Tyre et al. (2003, Eq. 2).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.grouping import sum_by
from pipeline_lib.estimators.hierarchical.design import Layout, Part, Predictor
from pipeline_lib.estimators.hierarchical.fitting import SpeciesFits
from pipeline_lib.estimators.hierarchical.model import Levels, Model, RowValues, WeightedScores
from pipeline_lib.estimators.likelihood.batch import Fits, maximize_all
from pipeline_lib.estimators.likelihood.newton import Surface, in_slices
from pipeline_lib.estimators.links import logit, probability, softplus
from pipeline_lib.estimators.occupancy.model import OccupancyModel
from pipeline_lib.estimators.occupancy.visit_patterns import VisitPatterns

AT_ONE = 24.0  # a logit at which no search can gain on a probability of 1


def _weighted_products(left: Floats, weight: Floats, right: Floats) -> Floats:
    """Σ weight × outer(left row, right row), for each point."""
    return (left.mT * weight[:, None, :]) @ right


def _of_problems(rows: Floats, problems: Ints) -> Floats:
    return rows[problems] if rows.ndim == 3 else rows


@dataclass(frozen=True)
class SingleSeasonSurface:
    """The likelihood from its sufficient statistics, with analytic derivatives."""

    rows: Floats
    """Patterns by occupancy coordinates, or one such matrix for each species."""
    offset: Floats
    patterns: VisitPatterns
    seen: Floats
    """Species by patterns: the sites with a detection."""
    unseen: Floats
    covariate_sums: Floats
    offset_sums: Floats

    def __call__(self, points: Floats, problems: Ints) -> tuple[Floats, Floats, Floats]:
        x, w = _of_problems(self.rows, problems), self.patterns.design
        seen, unseen, sums = (a[problems] for a in (self.seen, self.unseen, self.covariate_sums))
        k = x.shape[-1]
        eta = np.matvec(x, points[:, :k]) + self.offset
        log_missed, p = self.patterns.misses(self.patterns.detection.linear(points[:, k:]))
        # Given no detection, the log odds of presence fall by log P(missed throughout).
        after = eta + log_missed
        soft, soft_after = softplus(eta), softplus(after)
        psi, posterior = np.exp(eta - soft), np.exp(after - soft_after)
        loglik = (seen * (after - soft) + unseen * (soft_after - soft)).sum(axis=1)
        loglik += np.vecdot(sums, points[:, k:]) + self.offset_sums[problems]

        sites, occupied = seen + unseen, seen + unseen * posterior
        variance = unseen * posterior * (1 - posterior)
        expected = p * self.patterns.visits
        score = (expected.transpose(1, 0, 2) @ w).transpose(1, 0, 2)
        gradient = np.hstack(
            [np.vecmat(occupied - sites * psi, x), sums - np.vecmat(occupied, score)]
        )
        cells = w.reshape(p[0].size, w.shape[2])
        binomial = (occupied[:, :, None] * expected * (1 - p)).reshape(len(points), -1)
        hessian = np.empty((*points.shape, points.shape[1]))
        hessian[:, :k, :k] = _weighted_products(x, variance - sites * psi * (1 - psi), x)
        hessian[:, :k, k:] = _weighted_products(x, -variance, score)
        hessian[:, k:, :k] = hessian[:, :k, k:].mT
        hessian[:, k:, k:] = _weighted_products(score, variance, score)
        hessian[:, k:, k:] -= _weighted_products(cells, binomial, cells)
        return loglik, gradient, hessian

    def sliced(self) -> Surface:
        width = self.rows.shape[-1] + self.patterns.detection.width
        return in_slices(self, self.patterns.visits.size * width)


class SingleSeason(OccupancyModel):
    TITLE = "single-season"
    PARTS: ClassVar = {"occupancy": Part("site"), "detection": Part("visit")}
    RANDOM_PARTS = tuple(PARTS)

    def __init__(self, layout: Layout, parts: Mapping[str, Predictor], found: Bools) -> None:
        super().__init__(layout, parts, found)
        self.patterns = VisitPatterns.of(parts["detection"], parts["occupancy"].index)

    def surface(self) -> Surface:
        return self.statistics().sliced()

    def statistics(self) -> SingleSeasonSurface:
        part, patterns = self.parts["occupancy"], self.patterns
        row = part.index[patterns.example]
        seen = sum_by(self.seen, patterns.of_survey, len(row))
        unseen = np.bincount(patterns.of_survey) - seen
        sums = patterns.detection_sums(self.y)
        return SingleSeasonSurface(part.rows[row], part.offset[row], patterns, seen, unseen, *sums)

    def site_logliks(self, eta: RowValues, species: int) -> tuple[Floats, WeightedScores]:
        patterns, seen, hits = self.patterns, self.seen[species], self.hits_by_site(species)
        row = self.parts["occupancy"].index[patterns.example]
        prior = eta["occupancy"][:, row]
        log_missed, p = patterns.misses(eta["detection"])
        soft, after = softplus(prior), prior + log_missed
        soft_after = softplus(after)
        # Each pattern twice: without a detection, and with.
        outcome = patterns.of_survey + len(row) * seen
        loglik = np.hstack([soft_after - soft, after - soft])[:, outcome]

        def weighted_scores(weights: Floats) -> RowValues:
            unseen, found = np.hsplit(sum_by(weights, outcome, 2 * len(row)), 2)
            occupied = found + unseen * np.exp(after - soft_after)
            by_kind = occupied - (found + unseen) * np.exp(prior - soft)
            return {
                "occupancy": sum_by(by_kind, row, eta["occupancy"].shape[1]),
                "detection": weights @ hits - patterns.expected_hits(occupied, p),
            }

        return loglik + (hits @ eta["detection"].T).T, weighted_scores

    def start_levels(self) -> list[Levels]:
        sites, where_seen, everywhere = self.naive_logits
        return [[sites / 2, (where_seen + everywhere) / 2], [2.0, everywhere]]

    def starts(self) -> Floats:
        """The constant model has one maximum. It lies at ψ = 1 if the likelihood still rises
        there, and starting on it saves the twenty steps that it takes to walk to it."""
        if not self.constant:
            return super().starts()
        visits = self.layout.surveyed.sum(axis=1)
        p = np.clip(np.count_nonzero(self.y, axis=(1, 2)) / visits.sum(), 1e-12, 1 - 1e-12)
        with np.errstate(over="ignore"):
            against = np.where(self.seen, 0, (1 - p[:, None]) ** -visits).sum(axis=1)
        rising = (against < len(visits) * (1 - 1e-9))[:, None]
        return np.where(rising, self.at_levels([AT_ONE, logit(p)]), self.centre())[:, None]

    def states(self, eta: RowValues, problems: Ints) -> Floats:
        """ψ Π(1 - p) / (1 - ψ + ψ Π(1 - p)) where the species was not found."""
        log_missed, _ = self.patterns.misses(eta["detection"])
        prior = eta["occupancy"][:, self.parts["occupancy"].index]
        posterior = probability(prior + log_missed[:, self.patterns.of_survey])
        return np.where(self.seen[problems], 1.0, posterior)

    def mixture(self, eta: RowValues) -> tuple[Floats, Floats]:
        psi = probability(eta["occupancy"][0])
        return self.present_or_absent(psi[self.parts["occupancy"].index], eta)


def logistic_fits(
    rows: Floats, offset: Floats, successes: Floats, trials: Floats, basis: Floats
) -> Fits:
    """A logistic regression for each row of `successes`, on `rows` in scaled coordinates."""

    def surface(points: Floats, problems: Ints) -> tuple[Floats, Floats, Floats]:
        x, y = _of_problems(rows, problems), successes[problems]
        eta = np.matvec(x, points) + offset
        soft = softplus(eta)
        p = np.exp(eta - soft)
        hessian = _weighted_products(x, -trials * p * (1 - p), x)
        return (y * eta - trials * soft).sum(axis=1), np.vecmat(y - trials * p, x), hessian

    starts = np.zeros((len(successes), 1, rows.shape[-1]))
    return maximize_all(in_slices(surface, len(trials) * rows.shape[-1]), starts, basis)


def naive_regression(model: Model) -> Estimate[Floats]:
    """The occupancy formula fitted to "ever detected", as if nothing had been missed."""
    part = model.parts["occupancy"]
    trials = np.bincount(part.index).astype(float)
    fits = logistic_fits(part.rows, part.offset, part.sum_by_row(model.seen), trials, part.basis)
    return Estimate(np.where(np.isnan(fits.se), np.nan, fits.estimate), fits.se)


def naive_coefficients(fits: SpeciesFits) -> Estimate[Floats]:
    """Species by all the terms: `naive_regression` beside a single season's occupancy."""
    numbers = np.full((2, *fits.coefficients.estimate.shape), np.nan)
    if isinstance(fits.model, SingleSeason) and not fits.model.parts["occupancy"].smooth_widths:
        naive = naive_regression(fits.model)
        numbers[:, fits.fitted, : naive.se.shape[1]] = naive.estimate, naive.se
    return Estimate(*numbers)
