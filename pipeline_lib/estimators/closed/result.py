"""What each closed-population estimator returns, and the rules for its status and interval."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Statuses
from pipeline_lib.estimators.closed.size_profile import SizeFit
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.links import LOGIT
from pipeline_lib.estimators.richness.result import Richness, lognormal_interval

Refusals = Mapping[str, Bools]
"""The surveys that have no estimate, by status. The first status that applies is given."""


@dataclass(frozen=True, kw_only=True)
class LikelihoodEstimate(SizeFit):
    """A maximum-likelihood estimate. Its own limits are the ones that CAPTURE prints first."""

    profile: Richness
    """The same estimate with profile-likelihood limits."""
    detection: Estimate[Floats] | None = None
    """Mb's chance of a first detection."""

    def quantities(self) -> dict[str, Estimate[Floats]]:
        return super().quantities() | {"richness_profile": self.profile}


def logit_interval(chance: Estimate[Floats], why_missing: Statuses) -> Estimate[Floats]:
    """A chance and its SE, with Wald limits on the logit scale."""
    p = chance.estimate
    inside = np.where((p > 0) & (p < 1), p, np.nan)
    lower, upper = LOGIT.wald_limits(inside, chance.se)
    status = np.select([np.isnan(p), np.isnan(inside)], [why_missing, "boundary"], "ok")
    return Estimate(p, chance.se, lower, upper, status)


def thin_data(observed: Floats, n_units: int, min_units: int = 2) -> dict[str, Bools]:
    """The refusals that all estimators share."""
    return {
        "one_unit": np.full(len(observed), n_units < 2),
        "no_detections": observed == 0,
        "too_few_units": np.full(len(observed), n_units < min_units),
        "one_species": observed == 1,
    }


def accepted(refusals: Refusals) -> Bools:
    return ~np.any(list(refusals.values()), axis=0)


def with_lognormal(observed: Floats, size: Floats, se: Floats, refusals: Refusals) -> Richness:
    """Blanks the refused surveys, raises the rest to R at least, and adds Chao's interval."""
    usable = accepted(refusals)
    size = np.where(usable, np.maximum(size, observed), np.nan)
    se = np.where(usable, se, np.nan)
    lower, upper = lognormal_interval(observed, size, se)
    status = np.select([*refusals.values(), size <= observed], [*refusals, "boundary"], "ok")
    return Richness(size, se, lower, upper, status, observed=observed)


def from_likelihood(
    fit: SizeFit, se: Floats, refusals: Refusals, lognormal: bool = True
) -> LikelihoodEstimate:
    """The log-normal interval has no width at N = R, so there the profile limits replace it."""
    refusals = {**refusals, "unbounded": np.isnan(fit.estimate)}
    plain = with_lognormal(fit.observed, fit.estimate, se, refusals)
    open_ended = (plain.status == "ok") & np.isinf(fit.upper)
    status = np.where(open_ended, "no_upper_limit", plain.status)
    profile = replace(plain, lower=fit.lower, upper=fit.upper, status=status)
    keep = (status == "ok") & lognormal
    return LikelihoodEstimate(
        plain.estimate,
        plain.se,
        np.where(keep, plain.lower, profile.lower),
        np.where(keep, plain.upper, profile.upper),
        status,
        observed=fit.observed,
        loglik=fit.loglik,
        profile=profile,
    )
