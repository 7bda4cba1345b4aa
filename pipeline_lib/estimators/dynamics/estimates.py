"""Estimates of many pairs with their bootstrap intervals, in the shape of a result table."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Statuses
from pipeline_lib.estimators.bootstrap import Bootstrapped, summarise
from pipeline_lib.estimators.dynamics.rates import NO_INTERVAL, QUANTITIES, Fit
from pipeline_lib.estimators.dynamics.resampling import comdyn_replicates

BATCH_VALUES = 64_000
"""Pairs times replicates in memory at once: enough to hide Python's overhead, yet in the cache."""
MAX_FAILED = 0.05
"""With a larger share of failed replicates, the failures alone could fill the interval's tails."""

Streams = Callable[[int], np.random.Generator]
"""The random stream of the pair at a position."""
Estimates = TypeVar("Estimates", bound=Bootstrapped)


@dataclass(frozen=True, kw_only=True)
class PairEstimates(Bootstrapped):
    """Pairs by quantities."""

    naive: Floats

    @classmethod
    def of(
        cls,
        naive: Floats,
        estimate: Floats,
        status: Statuses,
        spread: Bootstrapped,
        n_replicates: int,
    ) -> Self:
        """Withholds the interval where the data are too thin, and flags failed replicates."""
        withheld = np.isin(status, NO_INTERVAL) | np.isnan(estimate)
        se, lower, upper = np.where(withheld, np.nan, [spread.se, spread.lower, spread.upper])
        failed = np.where(withheld, 0, spread.failed)
        status = np.where((lower == upper) & (status == "ok"), "boundary", status)
        status = np.where(failed > MAX_FAILED * n_replicates, "replicates_failed", status)
        return cls(estimate, se, lower, upper, status, failed=failed, naive=naive)

    @classmethod
    def of_resamples(
        cls, values: Sequence[Floats], naive: Sequence[float], status: Sequence[str]
    ) -> Self:
        """One pair, from each quantity's estimate followed by its replicates."""
        table = np.array([values])
        spread = summarise(table[..., 1:])
        n_replicates = table.shape[-1] - 1
        return cls.of(np.array([naive]), table[..., 0], np.array([status]), spread, n_replicates)


def joined(batches: Sequence[Estimates], join: Callable[..., Any] = np.concatenate) -> Estimates:
    """The pairs of all the batches; or with `np.column_stack`, their quantities side by side."""
    arrays = [name for name, value in vars(batches[0]).items() if np.ndim(value)]
    return replace(
        batches[0], **{name: join([getattr(b, name) for b in batches]) for name in arrays}
    )


def replicates_of(
    fit: Fit, names: Sequence[str], pairs: slice, n_replicates: int, streams: Streams
) -> Iterable[Floats]:
    """For each quantity in turn, an array of pairs by replicates."""
    positions = range(len(fit.tallies))[pairs]
    totals = comdyn_replicates(fit, pairs, n_replicates, [streams(i) for i in positions])
    return (QUANTITIES[name].of(totals) for name in names)


def estimate_pairs(
    fit: Fit, names: Sequence[str], n_replicates: int, streams: Streams, mapper: Callable = map
) -> PairEstimates:
    """Extinction, turnover and the rest, with COMDYN's parametric bootstrap.

    Args:
        fit: From `fit_pairs`, of at least one pair of surveys.
        names: Keys of `QUANTITIES`.
        n_replicates: The bootstrap replicates of each pair.
        streams: Gives the random stream of the pair at a position.
        mapper: A `map` that may spread the work over cores.

    Returns:
        Pairs by `names`, with percentile limits.

    References:
        Nichols et al. (1998), Ecological Applications 8:1213-1225.
    """

    def spread_of(pairs: slice) -> Bootstrapped:
        replicates = replicates_of(fit, names, pairs, n_replicates, streams)
        return joined([summarise(values) for values in replicates], np.column_stack)

    n_pairs = len(fit.tallies)
    if n_replicates:
        step = max(1, BATCH_VALUES // n_replicates)
        head, *rest = (slice(start, start + step) for start in range(0, n_pairs, step))
        # The first batch loads the compiled kernel, which forked workers then inherit.
        spread = joined([spread_of(head), *mapper(spread_of, rest)])
    else:
        spread = summarise(np.empty((n_pairs, len(names), 0)))
    naive = np.column_stack([fit.naive(name) for name in names])
    estimate = np.column_stack([fit.estimate(name) for name in names])
    status = np.column_stack([fit.status(name) for name in names])
    return PairEstimates.of(naive, estimate, status, spread, n_replicates)
