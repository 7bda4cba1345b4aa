"""The community's maximum likelihood, and the draws that its intervals come from."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.community_occupancy.draws import Draws, draw
from pipeline_lib.estimators.community_occupancy.expectation_propagation import (
    ImportanceSample,
    Posterior,
    Proposals,
    expectation_propagation,
)
from pipeline_lib.estimators.community_occupancy.laplace import Laplace, Maximum, NoMaximumError
from pipeline_lib.estimators.community_occupancy.likelihood import Community
from pipeline_lib.estimators.estimate import Estimate

N_INTEGRATED = 1024  # proposals a species, for its marginal likelihood
MAX_SPECIES_ERROR = 1.5
"""In log-likelihood. Laplace's method errs by more only where a species' mode is about to split in
two, and it then grows without bound."""
MAX_SHORTFALL = 1.0
"""How far Laplace's estimates may lie below the sampled likelihood's maximum: 1.4 SEs."""
AT_ZERO = 0.02  # an SD within so many of its standard errors of 0 is on the boundary
MAX_PRIOR_SHARE = 0.1
"""Of the precision of any combination of the means. Beyond it the data hardly determine them."""
MIN_SHARE_FOUND = 0.25
"""Of the estimated presences. Below it few were found twice, and rarity and misses look alike."""

FAILURES = (NoMaximumError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class CommunityFit:
    community: Community
    maximum: Maximum
    se: Floats
    """Of the means, then of the SDs."""
    by_laplace: bool
    """Whether `maximum` is that of Laplace's approximation, and not of the sampled likelihood."""
    sampled_loglik: float
    posterior: Posterior
    draws: Draws
    site_sd: Estimate[float] | None = None
    """Of detection among sites, if the model has it."""

    @property
    def at_zero(self) -> Bools:
        return self.maximum.sd < AT_ZERO * self.posterior.sd_error

    @cached_property
    def presence_at_modes(self) -> Floats:
        """Species by sites, as if every coefficient were known."""
        modes = enumerate(self.maximum.modes[..., None])
        return np.array([self.community.presence(*each)[:, 0] for each in modes], dtype=float)

    @property
    def weakly_determined(self) -> bool:
        shares = np.linalg.eigvals(self.posterior.covariance @ self.posterior.prior)
        found = self.community.seen.sum() / self.presence_at_modes.sum()
        return bool(shares.real.max() > MAX_PRIOR_SHARE or found < MIN_SHARE_FOUND)


class _Matched(Laplace):
    """The likelihood of the matched factors, for which Laplace's method is exact."""

    def __init__(self, posterior: Posterior) -> None:
        super().__init__(posterior.factors.surface, posterior.effects())
        self.factors = posterior.factors

    def __call__(self, point: Floats) -> tuple[Floats, Floats]:
        logliks, gradient = super().__call__(point)
        added, slope = self.factors.of_excess(np.split(point, 2)[1])
        gradient[len(slope) :] += slope
        return logliks + added.sum() / len(logliks), gradient


def fit_community(community: Community, rng: np.random.Generator) -> CommunityFit | None:
    """Fits the model that the package's docstring derives.

    Args:
        community: The detections of all species, and the design of both parts.
        rng: For the importance sampling and the draws.

    Returns:
        The maximum and the joint draws; None if no maximum is found.

    References:
        Dorazio and Royle (2005), Journal of the American Statistical Association 100:389-398.
    """
    try:
        posterior, converged = expectation_propagation(community, rng)
        return _fit(community, posterior, rng) if converged else None
    except FAILURES:
        return None


def _fit(community: Community, posterior: Posterior, rng: np.random.Generator) -> CommunityFit:
    """Laplace's maximum, as other programs give it, wherever sampling bears it out."""
    start, axes = posterior.point, posterior.axes
    matched = _Matched(posterior)
    best = matched.maximum(start, axes)
    draws = draw(community, posterior, rng)
    proposals = Proposals.drawn(community.shape, N_INTEGRATED, rng)

    def sampled_at(found: Maximum) -> Floats:
        return ImportanceSample(
            community, posterior.factors, found.mean, found.sd, proposals
        ).logliks

    def by_laplace() -> CommunityFit | None:
        laplace = Laplace(community.surface, posterior.effects())
        found = laplace.maximum(start, axes)
        if not best.logliks.sum() - matched(found.point)[0].sum() < MAX_SHORTFALL:
            return None
        sampled = sampled_at(found)
        if not np.abs(found.logliks - sampled).max() < MAX_SPECIES_ERROR:
            return None
        se = laplace.standard_errors(found.point, axes)
        return CommunityFit(community, found, se, True, sampled.sum(), posterior, draws)

    with suppress(*FAILURES):
        if community.HAS_EXACT_HESSIAN and (fit := by_laplace()):
            return fit
    modes = Laplace(community.surface, posterior.effects()).modes(best.mean, best.sd)
    best = replace(best, logliks=sampled_at(best), modes=modes)
    se = matched.standard_errors(best.point, axes)
    return CommunityFit(community, best, se, False, best.logliks.sum(), posterior, draws)
