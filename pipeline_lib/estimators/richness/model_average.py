"""Richness averaged over the many kinds of community that could have given the counts.

Communities that differ only in their rarest species give much the same counts (Link 2003; Mao
and Colwell 2005), so an interval from one model is too narrow. This is a Bayesian average over a
fixed library of communities. A species with rate r is found on a unit with chance
1 - exp(-r/K), or a Poisson(r) number of times, so one library serves every K, and abundance.

The constants were chosen on the tuning communities of `simulations/richness_communities.py`.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.richness.chao import chao1, chao2
from pipeline_lib.estimators.richness.result import Richness, as_rows, first_classes, thin_data

N_COMMUNITIES = 6000
N_CLASSES = 5
"""Commoner species are pooled, as for the jackknife: they say little about those missed."""
MAX_EVIDENCE = 100
"""No real community is in the library, so a survey weighs at most as much as this many species."""
MAX_UNSEEN = 3
"""An upper limit beyond this many unseen species per one seen is at the library's edge: open."""
LEVELS = np.array([0.025, 0.1587, 0.5, 0.8413, 0.975])
"""The posterior's quantiles: the lower limit, one SD below, the median, and so on."""
MAX_EXACT_SPECIES = 250
"""With more species seen, quantiles are found in steps of this share of them, to save time."""

_RATES = np.geomspace(1e-3, 300, 160)
_LOG_ODDS_MISSED = np.linspace(-7, 3, 101)
_BATCH = 256
"""Surveys whose weights on all communities are in memory at once."""


def _between(share: Floats, low: float, high: float) -> Floats:
    return low * (high / low) ** share


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def _library() -> Floats:
    """Communities by rates: a gamma or log-normal guild, and in half of them a second guild."""
    # Multiples of irrational numbers fill the cube evenly, with no random stream to depend on.
    points = np.arange(1, N_COMMUNITIES + 1)[:, None] * np.sqrt([2, 3, 5, 7, 11, 13]) % 1
    centre, spread, family, second_centre, second_spread, second_share = points.T[:, :, None]
    relative = _RATES / _between(centre, 0.3, 30)
    gamma = (np.log(relative) - relative) / (0.05 + 1.95 * spread) ** 2
    lognormal = -(np.log(relative) ** 2) / (2 * (0.05 + 2.45 * spread) ** 2)
    first = _normalised(np.where(family < 0.5, gamma, lognormal))
    distance = np.log(_RATES / _between(second_centre, 0.3, 30)) / (0.05 + 0.7 * second_spread)
    share = np.maximum(2 * second_share - 1, 0.0)
    return (1 - share) * first + share * _normalised(-(distance**2) / 2)


def _class_chances(n_units: int | None, n_classes: int) -> Floats:
    """Rates by classes: found 0, 1, ... `n_classes` times, and more often."""
    if n_units is None:
        exact = [np.exp(-_RATES) * _RATES**h / math.factorial(h) for h in range(n_classes + 1)]
    else:
        found = -np.expm1(-_RATES / n_units)
        exact = [
            math.comb(n_units, h) * found**h * np.exp(-_RATES * (1 - h / n_units))
            for h in range(n_classes + 1)
        ]
    return np.column_stack([*exact, np.maximum(1 - sum(exact), 0.0)])


@cache
def _models(n_units: int | None) -> tuple[Floats, Ints, Floats]:
    """Log-chances of each class given seen, in communities sorted into bins by chance missed.

    Returns those (classes by communities), where each bin starts, and each bin's chance missed.
    """
    n_classes = min(N_CLASSES, (n_units or N_CLASSES + 1) - 1)
    chances = np.einsum("cr,rh->ch", _library(), _class_chances(n_units, n_classes))
    chances = np.maximum(chances, 1e-300)
    log_seen = np.log(chances[:, 1:].sum(axis=1))
    bins = np.abs((np.log(chances[:, 0]) - log_seen)[:, None] - _LOG_ODDS_MISSED).argmin(axis=1)
    order = np.argsort(bins, kind="stable")
    used, starts = np.unique(bins[order], return_index=True)
    log_chances = (np.log(chances[:, 1:]) - log_seen[:, None])[order].T.copy()
    return log_chances, starts, 1 / (1 + np.exp(-_LOG_ODDS_MISSED[used]))


def _posterior(classes: Floats, n_units: int | None) -> Floats:
    """Surveys by bins: the posterior of the chance that a species is missed."""
    log_chances, starts, _ = _models(n_units)
    evidence = classes * np.minimum(1, MAX_EVIDENCE / classes.sum(axis=1, keepdims=True))
    batches = np.split(evidence, range(_BATCH, len(evidence), _BATCH))
    weights = (_normalised(np.einsum("sh,hc->sc", batch, log_chances)) for batch in batches)
    return np.vstack([np.add.reduceat(batch, starts, axis=1) for batch in weights])


def _unseen_quantiles(observed: int, posterior: Floats, missed: Floats) -> Floats:
    """Surveys by levels. Given the chance missed, N - R is negative binomial (prior 1/N)."""
    unseen = np.arange(MAX_UNSEEN * observed + 1)
    log_ways = np.r_[0.0, np.cumsum(np.log1p((observed - 1) / unseen[1:]))]
    kept = unseen[:: max(1, observed // MAX_EXACT_SPECIES)]
    cumulative = np.column_stack(
        [
            np.exp(log_ways + unseen * math.log(p) + observed * math.log1p(-p)).cumsum()[kept]
            for p in missed
        ]
    )
    below = np.einsum("sb,ub->su", posterior, cumulative)
    return np.r_[kept, np.inf][(below[:, :, None] < LEVELS).sum(axis=1)]


def model_average(frequencies: ArrayLike, n_units: int | None) -> Richness:
    """The posterior median of richness and its central 95% interval.

    The interval is widened to hold Chao's, which needs no library: that matters where species are
    more alike, or rarer, than in most of its communities. The posterior's tail is too long for a
    standard deviation, so the SE is half the width of its central 68%.

    Args:
        frequencies: Surveys by classes; column h - 1 holds f_h, the species found exactly h times.
        n_units: K, the units of each survey; None for counts of individuals.

    Returns:
        An estimate for each survey. An upper limit that the counts do not set is infinite.

    References:
        Mao and Colwell (2005), Ecology 86:1143-1153.
    """
    rows = as_rows(frequencies)
    observed = rows.sum(axis=1)
    status = thin_data(rows, n_units)
    unseen = np.full((len(rows), len(LEVELS)), np.nan)
    usable = np.isin(status, ["ok", "no_recaptures"])
    if usable.any():
        log_chances, _, missed = _models(n_units)
        classes = first_classes(rows[usable], len(log_chances) - 1)
        distinct, back = np.unique(classes, axis=0, return_inverse=True)
        posterior, seen = _posterior(distinct, n_units), distinct.sum(axis=1)
        quantiles = np.empty((len(distinct), len(LEVELS)))
        for total in np.unique(seen):
            alike = seen == total
            quantiles[alike] = _unseen_quantiles(int(total), posterior[alike], missed)
        unseen[usable] = quantiles[back]
    unseen[status == "no_recaptures", 2:] = np.inf
    chao = chao1(rows) if n_units is None else chao2(rows, n_units)
    unseen[:, 0] = np.minimum(unseen[:, 0], np.floor(chao.lower) - observed)
    unseen[:, -1] = np.maximum(unseen[:, -1], np.ceil(chao.upper) - observed)
    unseen[unseen[:, -1] > MAX_UNSEEN * observed, -1] = np.inf
    status = np.where((status == "ok") & np.isposinf(unseen[:, -1]), "unbounded", status)
    limits = observed[:, None] + unseen
    lower, low, median, high, _ = np.where(np.isinf(limits), np.nan, limits).T
    estimate = np.where(np.isin(status, ["no_detections", "one_species"]), observed, median)
    return Richness(estimate, (high - low) / 2, lower, limits[:, -1], status, observed=observed)
