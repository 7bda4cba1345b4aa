"""Expectation propagation, with moments from importance sampling against the exact likelihood.

A species that was seldom found is either rare or hard to find, so its likelihood is a bent ridge
that no curve at the mode describes. Here its factor is matched to the exact mean and covariance
instead (Minka 2001). All draws are independent: there is no chain.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import gammaln

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.community_occupancy.factors import Factors, SdCurve
from pipeline_lib.estimators.community_occupancy.laplace import Laplace
from pipeline_lib.estimators.community_occupancy.likelihood import Community
from pipeline_lib.estimators.likelihood.scaling import block_diagonal

MEAN_SCALE = 5.0
"""The SD, in logits, of the prior on the typical species' linear predictors. It keeps the draws
finite where the likelihood is flat towards a probability of 0 or 1."""
TAIL_DF = 5  # of the Student's t that proposals come from; its tails reach along a ridge
START_SD = 1.0
ROUNDS_AT_MODES = 3
FULL_ROUNDS = 3  # later ones move the factors less and less, which averages out their noise
MIN_ROUNDS, MAX_ROUNDS = 7, 40
CONVERGED = 0.1  # standard errors; a round that moves no mean or SD further is the last
N_MATCHED = 512  # proposals a species, for its moments
MIN_VARIANCE_RATIO = 0.1  # a round narrows no axis by more, since it may rest on few proposals
ONE_SE = np.array([0.1587, 0.5, 0.8413])


@dataclass(frozen=True)
class Proposals:
    """Standard Student's t in mirrored pairs. The last two axes are dimensions by draws."""

    steps: Floats
    log_density: Floats
    """Less the standard normal's constant."""

    @classmethod
    def drawn(cls, shape: tuple[int, ...], n_draws: int, rng: np.random.Generator) -> Self:
        k, n_pairs = shape[-1], n_draws // 2
        stretch = np.sqrt(TAIL_DF / rng.chisquare(TAIL_DF, (*shape[:-1], 1, n_pairs)))
        half = rng.standard_normal((*shape, n_pairs)) * stretch
        constant = gammaln((TAIL_DF + k) / 2) - gammaln(TAIL_DF / 2) - k / 2 * np.log(TAIL_DF / 2)
        log_density = constant - (TAIL_DF + k) / 2 * np.log1p((half**2).sum(axis=-2) / TAIL_DF)
        return cls(np.concatenate([half, -half], axis=-1), np.tile(log_density, 2))


class ImportanceSample:
    """Proposals placed by the factors at given means and SDs, and their weights.

    For several communities at once, `mean` and `sd` are communities by 1 by coefficients, and
    every array gains that first axis.
    """

    def __init__(
        self, community: Community, factors: Factors, mean: Floats, sd: Floats, drawn: Proposals
    ) -> None:
        self.mean, self.sd, self.drawn = mean, sd, drawn
        self.centre, covariance = factors.effects(mean, sd)
        self.root = np.linalg.cholesky(covariance + factors.excess)
        effects = self.centre[..., None] + self.root @ drawn.steps
        self.coefficients = mean[..., None] + sd[..., None] * effects
        flat = np.moveaxis(self.coefficients, (-3, -2), (0, 1)).reshape(*community.shape, -1)
        logliks = community.logliks(flat).reshape(len(flat), *effects.shape[:-3], -1)
        joint = np.moveaxis(logliks, 0, -2) - (effects**2).sum(axis=-2) / 2
        self.weights, log_mean = normalised(joint - drawn.log_density)
        self.logliks = log_mean + np.log(np.linalg.diagonal(self.root)).sum(axis=-1)
        """Each species' marginal log-likelihood."""
        self.effective = 1 / np.vecdot(self.weights, self.weights)

    def moment_matched(self) -> Factors:
        steps, k = self.drawn.steps, len(self.sd)
        # The weights that a normal likelihood would give carry the same noise, which cancels.
        if_normal, _ = normalised(-(steps**2).sum(axis=1) / 2 - self.drawn.log_density)
        trust = self.effective / (self.effective + k)
        weighted = steps * (trust[:, None] * (self.weights - if_normal))[:, None]
        shift = weighted.sum(axis=2)
        covariance = np.eye(k) + weighted @ steps.mT - shift[:, :, None] * shift[:, None]
        variances, axes = np.linalg.eigh(covariance)
        root = self.root @ axes * np.sqrt(np.maximum(variances, MIN_VARIANCE_RATIO))[:, None]
        centre = self.centre + np.matvec(self.root, shift)
        return Factors.matching(centre, np.linalg.inv(root @ root.mT), self.mean, self.sd)


def normalised(log_weights: Floats) -> tuple[Floats, Floats]:
    """Weights that sum to 1 along the last axis, and the logarithm of their mean before."""
    peak = log_weights.max(axis=-1, keepdims=True)
    weights = np.exp(log_weights - peak)
    total = weights.sum(axis=-1, keepdims=True)
    return weights / total, (peak + np.log(total / weights.shape[-1]))[..., 0]


@dataclass(frozen=True)
class Posterior:
    """What the factors say of the community's means and SDs."""

    factors: Factors
    prior: Floats
    mean: Floats
    covariance: Floats
    curves: list[SdCurve]
    sd: Floats
    """The medians, which are never 0."""
    sd_error: Floats

    @classmethod
    def of(cls, factors: Factors, sd: Floats, prior: Floats) -> Self:
        curves = factors.sd_curves(sd, prior)
        below, sd, above = np.array([curve.quantiles(ONE_SE) for curve in curves]).T
        return cls(factors, prior, *factors.means(sd, prior), curves, sd, (above - below) / 2)

    @property
    def point(self) -> Floats:
        return np.concatenate([self.mean, self.sd])

    @property
    def axes(self) -> Floats:
        """A column for each step of one standard error in the means and SDs."""
        root = np.linalg.cholesky(self.covariance).astype(float)
        return block_diagonal([root, np.diag(self.sd_error)])

    def effects(self) -> Floats:
        return self.factors.effects(self.mean, self.sd)[0]


def expectation_propagation(
    community: Community, rng: np.random.Generator
) -> tuple[Posterior, bool]:
    """Matches the factors' moments and updates the community in turn; and whether it converged."""
    posterior = _from_modes(community)
    for n_rounds in range(1, MAX_ROUNDS + 1):
        last, drawn = posterior, Proposals.drawn(community.shape, N_MATCHED, rng)
        matched = ImportanceSample(
            community, last.factors, last.mean, last.sd, drawn
        ).moment_matched()
        factors = last.factors.damped(matched, min(1, FULL_ROUNDS / n_rounds))
        posterior = Posterior.of(factors, last.sd, last.prior)
        moved = np.linalg.solve(posterior.axes, posterior.point - last.point)
        if n_rounds >= MIN_ROUNDS and np.abs(moved).max() < CONVERGED:
            return posterior, True
    return posterior, False


def _from_modes(community: Community) -> Posterior:
    """A start, from each species' curvature at its mode."""
    squares = [part.rows.T @ part.rows / len(part.rows) for part in community.parts.values()]
    prior = block_diagonal(squares) / MEAN_SCALE**2
    mean, sd = np.zeros(community.width), np.full(community.width, START_SD)
    for name, part in community.parts.items():
        mean[community.slices[name]] = np.linalg.lstsq(part.rows, -part.offset)[0]
    effects = np.zeros((community.n_species, community.width))
    for _ in range(ROUNDS_AT_MODES):
        search = Laplace(community.surface, effects)
        hessian = community.surface(search.modes(mean, sd), search.species)[2]
        precision = np.eye(len(sd)) - np.outer(sd, sd) * hessian
        factors = Factors.matching(search.effects, precision, mean, sd)
        posterior = Posterior.of(replace(factors, excess=0 * factors.excess), sd, prior)
        mean, sd, effects = posterior.mean, posterior.sd, posterior.effects()
    return posterior
