"""Joint draws of the community's parameters and of every species' coefficients.

With many species or sites the factors describe the means and SDs well. In a small survey the
likelihood has longer tails than they allow, so each community is weighted by its sampled
likelihood. That needs thousands of communities, which only a small survey can afford.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.community_occupancy.expectation_propagation import (
    ImportanceSample,
    Posterior,
    Proposals,
    normalised,
)
from pipeline_lib.estimators.community_occupancy.factors import log_sd_prior
from pipeline_lib.estimators.community_occupancy.likelihood import Community
from pipeline_lib.estimators.likelihood.scaling import block_diagonal

N_DRAWS = 1024

N_COMMUNITIES = 64
PROPOSALS_PER_TERM, MIN_PROPOSALS, MAX_PROPOSALS = 16, 64, 256  # a species and community
N_MEANS = 64  # draws of the means for each draw of the SDs, for the community's own limits

N_PER_ROUND = 256  # of weighted communities; each round is placed by those before
MIN_ROUNDS, MAX_ROUNDS = 8, 20
MAX_WORK = 5e8  # in cells of the likelihood, which is a second or two
WORK_PER_PROPOSAL = 150  # what drawing and placing one costs, in those cells
MIN_PAIRS = 7  # of proposals; more species need more, since the noise of their product adds up
ENOUGH_EFFECTIVE, MIN_EFFECTIVE = 400, 200  # communities; with too few the weights add only noise


@dataclass(frozen=True)
class Draws:
    means: Floats
    """Coefficients by draws."""
    coefficients: Floats
    """Species by coefficients by draws. In one draw all species have the same community."""
    efficiency: Floats
    """Per species, the share of its proposals that counted."""
    likelihoods: Sequence[Community]
    """Each is that of an equal run of the draws."""

    @classmethod
    def mixed(cls, parts: Sequence["Draws"]) -> Self:
        """An equal share of each, so that there are about as many draws as in one. A part that is
        given several times supplies other draws each time."""
        n, end = len(parts), N_DRAWS - N_DRAWS % len(parts)
        return cls(
            np.hstack([part.means[:, i::n] for i, part in enumerate(parts)]),
            np.concatenate(
                [part.coefficients[..., i:end:n] for i, part in enumerate(parts)], axis=2
            ),
            np.mean([part.efficiency for part in parts], axis=0),
            [likelihood for part in parts for likelihood in part.likelihoods],
        )

    def presence(self, species: int) -> Floats:
        """Sites by draws: the chance that the species is there, given what was found."""
        return np.hstack([own.presence(species, draws[species]) for own, draws in self._runs()])

    def mean_probability(self, part: str) -> Floats:
        """Species by draws."""
        return np.hstack([own.mean_probability(part, draws) for own, draws in self._runs()])

    def _runs(self) -> Iterator[tuple[Community, Floats]]:
        runs = np.split(self.coefficients, len(self.likelihoods), axis=2)
        return zip(self.likelihoods, runs, strict=True)


def draw(community: Community, posterior: Posterior, rng: np.random.Generator) -> Draws:
    return _pseudo_marginal(community, posterior, rng) or _from_factors(community, posterior, rng)


def _from_factors(community: Community, posterior: Posterior, rng: np.random.Generator) -> Draws:
    k, factors = community.width, posterior.factors
    n_proposals = int(np.clip(PROPOSALS_PER_TERM * k, MIN_PROPOSALS, MAX_PROPOSALS))
    shares = _latin_hypercube(k, N_COMMUNITIES, rng)
    sds = np.array([curve.quantiles(u) for curve, u in zip(posterior.curves, shares, strict=True)])
    steps = ndtri(_latin_hypercube(k, N_COMMUNITIES, rng))
    more_steps = np.split(
        ndtri(_latin_hypercube(k, N_COMMUNITIES * N_MEANS, rng)), N_COMMUNITIES, axis=1
    )
    means, coefficients, effective = [], [], []
    for sd, step, more in zip(sds.T, steps.T, more_steps, strict=True):
        centre, covariance = factors.means(sd, posterior.prior)
        root = np.linalg.cholesky(covariance)
        proposals = Proposals.drawn(community.shape, n_proposals, rng)
        weighted = ImportanceSample(community, factors, centre + root @ step, sd, proposals)
        kept = _systematic_resample(weighted.weights, N_DRAWS // N_COMMUNITIES, rng)
        means.append(centre[:, None] + root @ more)
        coefficients.append(np.take_along_axis(weighted.coefficients, kept[:, None], axis=2))
        effective.append(weighted.effective)
    efficiency = np.mean(effective, axis=0) / n_proposals
    return Draws(np.hstack(means), np.concatenate(coefficients, axis=2), efficiency, [community])


def _pseudo_marginal(
    community: Community, posterior: Posterior, rng: np.random.Generator
) -> Draws | None:
    """Importance sampling with an estimated likelihood, which is exact in the limit.

    A point holds the means and the square roots of the SDs, which are nearly symmetric.
    """
    n_proposals = 2 * max(MIN_PAIRS, community.n_species // 2)
    work = N_PER_ROUND * community.n_species * n_proposals * (community.cells + WORK_PER_PROPOSAL)
    if (n_rounds := min(int(MAX_WORK / work), MAX_ROUNDS)) < MIN_ROUNDS:
        return None
    root_errors = posterior.sd_error / (2 * np.sqrt(posterior.sd))
    first_centre = np.concatenate([posterior.mean, np.sqrt(posterior.sd)])
    first_covariance = block_diagonal([posterior.covariance, np.diag(root_errors**2)])
    centre, covariance = first_centre, first_covariance
    points, log_weights, rounds = np.empty((0, len(centre))), np.empty(0), []
    for _ in range(n_rounds):
        drawn = Proposals.drawn(centre.shape, N_PER_ROUND, rng)
        root = np.linalg.cholesky(covariance)
        new = centre + (root @ drawn.steps).T
        mean, root_sd = np.hsplit(new, 2)
        proposals = Proposals.drawn((N_PER_ROUND, *community.shape), n_proposals, rng)
        placed = mean[:, None], root_sd[:, None] ** 2
        species = ImportanceSample(community, posterior.factors, *placed, proposals)
        log_weight = species.logliks.sum(axis=1) + _log_prior(mean, root_sd, posterior.prior)
        log_weight += np.log(np.diagonal(root)).sum() - drawn.log_density
        rounds.append(species)
        points, log_weights = np.vstack([points, new]), np.append(log_weights, log_weight)
        weights = _truncated(log_weights)
        effective = 1 / (weights @ weights)
        if effective > ENOUGH_EFFECTIVE:
            break
        # The factors' shape counts as a few points for each dimension, so noise cannot ruin it.
        trust = effective / (effective + 2 * len(centre))
        centre = first_centre + trust * (weights @ points - first_centre)
        seen = np.cov(points.T, aweights=weights, ddof=0)
        covariance = first_covariance + trust * (seen - first_covariance)
    if effective < MIN_EFFECTIVE:
        return None
    return Draws(*_resampled_draws(rounds, weights, rng), [community])


def _resampled_draws(
    rounds: list[ImportanceSample], weights: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Communities by their weights, and in each one proposal of every species by its own."""
    [chosen] = _systematic_resample(weights[None], N_DRAWS, rng)
    own = np.concatenate([each.weights for each in rounds])[chosen]
    n_proposals = own.shape[2]
    kept = _systematic_resample(own.reshape(-1, n_proposals), 1, rng).reshape(N_DRAWS, -1, 1, 1)
    proposals_of = np.concatenate([each.coefficients for each in rounds])[chosen]
    coefficients = np.moveaxis(np.take_along_axis(proposals_of, kept, axis=3)[..., 0], 0, -1)
    efficiency = (1 / np.vecdot(own, own)).mean(axis=0) / n_proposals
    means = np.concatenate([each.mean[:, 0] for each in rounds])[chosen]
    return means.T, coefficients, efficiency


def _log_prior(mean: Floats, root_sd: Floats, precision: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        of_sds = log_sd_prior(root_sd**2) + np.log(np.maximum(root_sd, 0))
    return of_sds.sum(axis=1) - np.vecdot(mean @ precision, mean) / 2


def _truncated(log_weights: Floats) -> Floats:
    """No weight above √n times the mean, so that one lucky draw cannot rule."""
    weights = np.minimum(normalised(log_weights)[0], len(log_weights) ** -0.5)
    return weights / weights.sum()


def _systematic_resample(weights: Floats, n_kept: int, rng: np.random.Generator) -> Ints:
    """Columns of each row, chosen systematically and shuffled so that no two rows are in step."""
    n_rows, n_columns = weights.shape
    marks = (np.arange(n_kept) + rng.random((n_rows, 1))) / n_kept
    row = np.arange(n_rows)[:, None]
    place = np.searchsorted((weights.cumsum(axis=1) + row).ravel(), marks + row)
    return rng.permuted(np.clip(place - row * n_columns, 0, n_columns - 1), axis=1)


def _latin_hypercube(n_rows: int, n_draws: int, rng: np.random.Generator) -> Floats:
    """A Latin hypercube: each row has the middle of each of so many equal parts of 0 to 1."""
    return rng.permuted(np.tile((np.arange(n_draws) + 0.5) / n_draws, (n_rows, 1)), axis=1)
