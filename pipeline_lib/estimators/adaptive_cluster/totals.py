"""Unbiased totals from an adaptive cluster sample (Philippi 2005, Ecology 86:1091, Eq. 5-9).

A plot has `quadrats` quadrats, of which `initial` are drawn at random without replacement.
Networks lie along the last axis of `counts` and `hits`; axes before it are separate samples or
life stages. Networks without individuals add nothing, so they may be left out.
"""

from typing import NamedTuple

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, normal_interval

_ROUNDING = 1e-12
"""A variance that is this small beside its own terms is zero, but for rounding."""


class Total(NamedTuple):
    estimate: Floats
    variance: Floats
    """NaN where a single initial quadrat leaves it unknown."""


def inclusion_probability(sizes: Ints, quadrats: int, initial: int) -> Floats:
    """Eq. 5: 1 - C(N - x, n) / C(N, n), the chance that a network of x quadrats is hit."""
    left = quadrats - np.arange(sizes.max(initial=0))
    return -np.expm1(_log_products(initial / np.maximum(left, initial))[sizes])


def _log_products(losses: Floats) -> Floats:
    """The logarithms of the running products of 1 - loss, starting with the empty product."""
    with np.errstate(divide="ignore"):
        return np.concatenate([[0.0], np.cumsum(np.log1p(-losses))])


def inclusion_covariance(sizes: Ints, quadrats: int, initial: int) -> Floats:
    """a_jk - a_j a_k for two different networks, for each pair of sizes.

    With q = 1 - a this is q(x_j + x_k) - q(x_j) q(x_k). Subtracting loses every digit in a large
    plot, so the ratio of the two terms is built up quadrat by quadrat instead.
    """
    missed = 1 - inclusion_probability(sizes, quadrats, initial)
    left = quadrats - np.arange(sizes.max(initial=0), dtype=float)
    log_ratio = np.empty((len(sizes), len(sizes)))
    for row, size in enumerate(sizes.astype(float)):
        room = np.maximum(left - size, 0) * np.maximum(left - initial, 0)
        log_ratio[row] = _log_products(initial * size / np.maximum(room, initial * size))[sizes]
    return np.outer(missed, missed) * np.expm1(log_ratio)


def _sum_over_pairs(values: Floats, size_class: Ints, weights: Floats) -> Floats:
    """The sum over j != k of y_j y_k w(x_j, x_k), in time linear in the number of networks."""
    member = np.eye(len(weights))[size_class]
    sums, squares = values @ member, values**2 @ member
    own = np.diag(weights)
    return ((sums @ (weights - np.diag(own))) * sums).sum(axis=-1) + (sums**2 - squares) @ own


def horvitz_thompson(sizes: Ints, counts: Floats, quadrats: int, initial: int) -> Total:
    """Eq. 6-8: the sum of y_k / a_k over the distinct networks hit, and its variance estimate.

    Args:
        sizes: The quadrats of each network that was hit.
        counts: The individuals of each network, along the last axis.
        quadrats: N, the quadrats of the plot.
        initial: n, the quadrats of the initial random sample.

    Returns:
        The total and its variance, in the shape of the axes before the networks'.

    References:
        Philippi (2005), Ecology 86:1091-1100.
    """
    classes, size_class = np.unique(sizes, return_inverse=True)
    included = inclusion_probability(classes, quadrats, initial)
    expanded = counts / included[size_class]
    total = expanded.sum(axis=-1)
    if initial == 1 and quadrats > 1:
        return Total(total, np.full_like(total, np.nan))
    covariance = inclusion_covariance(classes, quadrats, initial)
    weights = covariance / (covariance + np.outer(included, included))
    own = expanded**2 @ (1 - included[size_class])
    variance = own + _sum_over_pairs(expanded, size_class, weights)
    return Total(total, np.where(np.abs(variance) <= _ROUNDING * own, 0.0, variance))


def hansen_hurwitz(sizes: Ints, counts: Floats, hits: Ints, quadrats: int, initial: int) -> Total:
    """Eq. 9: each initial quadrat takes the mean of its network, as in a simple random sample.

    Args:
        sizes: The quadrats of each network that was hit.
        counts: The individuals of each network, along the last axis.
        hits: The initial quadrats that fell in each network.
        quadrats: N, the quadrats of the plot.
        initial: n, the quadrats of the initial random sample.

    Returns:
        The total and its variance, in the shape of the axes before the networks'.

    References:
        Philippi (2005), Ecology 86:1091-1100.
    """
    means = counts / sizes
    mean = (hits * means).sum(axis=-1) / initial
    if initial == 1 and quadrats > 1:
        return Total(quadrats * mean, np.full_like(mean, np.nan))
    squares = (hits * (means - mean[..., None]) ** 2).sum(axis=-1)
    squares = squares + (initial - hits.sum(axis=-1)) * mean**2
    squares = np.where(squares <= _ROUNDING**2 * initial * mean**2, 0.0, squares)
    spread = squares / max(initial - 1, 1)
    return Total(quadrats * mean, spread * quadrats * (quadrats - initial) / initial)


def total_with_interval(
    total: float, variance: float, observed: float, census: bool
) -> Estimate[float]:
    """The paper's interval of ± 1.96 SE, or the reason why there is none."""
    if census:
        return normal_interval(total, 0.0)
    if observed == 0:
        return Estimate(total, status="none_found")
    if np.isnan(variance):
        return Estimate(total, status="one_quadrat")
    if variance <= 0:
        return Estimate(total, status="negative_variance" if variance else "zero_variance")
    interval = normal_interval(total, variance**0.5)
    return interval.flagged(interval.lower < observed, "lower_below_observed")


def horvitz_thompson_variance(sizes: Ints, counts: Floats, quadrats: int, initial: int) -> float:
    """The exact variance over all possible samples, given every network of the population."""
    classes, size_class = np.unique(sizes, return_inverse=True)
    included = inclusion_probability(classes, quadrats, initial)[size_class]
    expanded = counts / included
    own = expanded**2 @ (included * (1 - included))
    covariance = inclusion_covariance(classes, quadrats, initial)
    return max(float(own + _sum_over_pairs(expanded, size_class, covariance)), 0.0)


def hansen_hurwitz_variance(sizes: Ints, counts: Floats, quadrats: int, initial: float) -> float:
    """The same for Hansen-Hurwitz. With networks of one quadrat it is simple random sampling's."""
    mean = counts.sum() / quadrats
    squares = sizes @ (counts / sizes - mean) ** 2 + (quadrats - sizes.sum()) * mean**2
    return float(squares / max(quadrats - 1, 1) * quadrats * max(quadrats - initial, 0) / initial)
