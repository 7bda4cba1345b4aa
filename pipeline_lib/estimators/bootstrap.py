"""The summary of every bootstrap: standard error, percentile interval and P-value."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.estimate import Estimate


@dataclass(frozen=True, kw_only=True)
class Bootstrapped(Estimate[Floats]):
    failed: Ints
    """How many replicates were NaN, and so left out."""


def summarise(replicates: ArrayLike, level: float = 0.95) -> Bootstrapped:
    """Standard deviation (divisor n - 1) and percentile limits along the last axis; no estimate.

    NaN marks a replicate that failed. An infinite replicate counts towards the limits and makes
    the standard error infinite. Fewer than two usable replicates give NaN. The percentiles
    interpolate as `numpy.quantile` does. Efron and Tibshirani (1993), chapters 6 and 13.
    """
    values = np.asarray(replicates, dtype=np.float64)
    shape, size = values.shape[:-1], values.shape[-1]
    if size < 2:
        se, lower, upper = (np.full(shape, np.nan) for _ in range(3))
        failed = np.asarray(np.isnan(values).sum(axis=-1))
        return Bootstrapped(se=se, lower=lower, upper=upper, failed=failed)

    # One sort serves both limits, moves the failures to the end, and beats numpy.quantile.
    ordered = np.sort(values.reshape(-1, size), axis=1)
    usable = np.full(len(ordered), size)
    with_failures = np.flatnonzero(np.isnan(ordered[:, -1]))
    usable[with_failures] -= np.isnan(ordered[with_failures]).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        lower = _percentile(ordered, usable, (1 - level) / 2)
        upper = _percentile(ordered, usable, (1 + level) / 2)
        se = _standard_deviation(ordered, usable, with_failures)
    se, lower, upper = (np.where(usable > 1, x, np.nan).reshape(shape) for x in (se, lower, upper))
    return Bootstrapped(se=se, lower=lower, upper=upper, failed=(size - usable).reshape(shape))


def monte_carlo_p(n_as_extreme: ArrayLike, n_replicates: ArrayLike) -> Floats:
    """A bootstrap test's P-value. The data count as one replicate, so it is never 0."""
    return np.add(n_as_extreme, 1) / np.add(n_replicates, 1)


def _percentile(ordered: Floats, usable: Ints, share: float) -> Floats:
    position = share * np.maximum(usable - 1, 0)
    rows = np.arange(len(ordered))
    below = ordered[rows, np.floor(position).astype(np.int64)]
    above = ordered[rows, np.ceil(position).astype(np.int64)]
    between = below + (position % 1) * (above - below)
    return np.where((below == above) | np.isinf(below), below, between)


def _standard_deviation(ordered: Floats, usable: Ints, with_failures: Ints) -> Floats:
    """Overwrites `ordered`. Sums about the median, which is exact for constant replicates."""
    rows = np.arange(len(ordered))
    infinite = np.isinf(ordered[:, 0]) | np.isinf(ordered[rows, usable - 1])
    ordered -= ordered[rows, usable // 2, None]
    for row in with_failures:
        ordered[row, usable[row] :] = 0
    squares = np.einsum("ij,ij->i", ordered, ordered) - np.einsum("ij->i", ordered) ** 2 / usable
    return np.where(infinite, np.inf, np.sqrt(squares / (usable - 1)))
