"""The compiled bootstrap of community dynamics against one in vectorised NumPy.

The tests use the NumPy version as their oracle.
"""

from collections.abc import Iterable

import numpy as np

from benchmarks.common import Measurement, cpu_seconds
from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.dynamics.estimates import estimate_pairs
from pipeline_lib.estimators.dynamics.rates import PUBLISHED, fit_pairs
from pipeline_lib.estimators.dynamics.samples import Tallies
from pipeline_lib.estimators.richness.jackknife import CRITICAL, coefficients
from validation.dynamics import ROUTES

REPLICATES = 1000
COPIES = 160


def numpy_jackknife(f: Ints, n_units: int) -> Floats:
    """The interpolated jackknife tuned for NumPy, for a fair comparison. Rows are samples."""
    table = coefficients(n_units)[:, np.minimum(np.arange(f.shape[1]), 5)]
    counts, steps = f.T.astype(float), np.diff(table, axis=0)
    seen, orders, gaps = counts.sum(axis=0), table @ counts, steps @ counts
    spread, inflated = seen * (steps**2 @ counts) - gaps**2, orders[0] + counts[0]
    with np.errstate(invalid="ignore", divide="ignore"):
        tests = np.where(spread > 1e-9 * seen, gaps**2 * (seen - 1) / spread, 0)
        tests = np.vstack([inflated * counts[0] / orders[0], tests, 0 * seen])
        k, i, ladder = (
            np.argmax(tests[1:] < CRITICAL, 0),
            np.arange(len(f)),
            np.vstack([seen, orders]),
        )
        weight = (tests[k, i] - CRITICAL) / (tests[k, i] - tests[k + 1, i])
        between = ladder[k, i] + weight * (ladder[k + 1, i] - ladder[k, i])
    usable = np.where(k == 0, tests[0] > CRITICAL, between >= seen)
    most_seen = (k == 0) & (seen >= 20) & (10 * counts[0] <= seen)
    return np.select([seen <= 1, usable, most_seen], [seen, between, inflated], orders[0])


def numpy_replicates(
    frequencies: Ints, n_units: Ints, size: int, rng: np.random.Generator
) -> Floats:
    """The quantities of `PUBLISHED` by replicates, step by step as in the paper's Appendix."""
    observed = frequencies.sum(axis=1)
    estimated = [numpy_jackknife(f[None], k)[0] for f, k in zip(frequencies, n_units, strict=True)]
    present = [np.full(size, int(n + 0.5)) for n in estimated[:2]] + [
        rng.binomial(r, min(1.0, m / r), size)
        for r, m in zip(observed, estimated[2:], strict=False)
    ]
    draws = [
        rng.multinomial(n, [*(f / total), 0.0])[:, :-1]
        for n, f, total in zip(present, frequencies, estimated, strict=True)
    ]
    n1, n2, m1, m2 = (numpy_jackknife(f, k) for f, k in zip(draws, n_units, strict=True))
    r1, r2 = observed[:2]
    n1, n2 = np.maximum(n1, r1), np.maximum(n2, r2)
    phi, gamma = np.minimum(m1 / r1, 1), np.minimum(m2 / r2, 1)
    raw_growth, colonists = draws[1].sum(axis=1) / draws[0].sum(axis=1), (n2 - phi * n1).clip(min=0)
    return np.array(
        [n1, n2, m1, m2, 1 - phi, 1 - gamma, n2 / n1, raw_growth, colonists, r1 / n1, r2 / n2]
    )


def measure() -> Iterable[Measurement]:
    frequencies = np.array(list(ROUTES.values()) * COPIES)
    tallies = Tallies(frequencies, np.full_like(frequencies, -1), np.full((len(frequencies), 4), 5))
    n_plain = 40

    def compiled() -> None:
        estimate_pairs(fit_pairs(tallies), list(PUBLISHED), REPLICATES, np.random.default_rng)

    def plain() -> None:
        for i in range(n_plain):
            rng = np.random.default_rng(i)
            replicates = numpy_replicates(frequencies[i], tallies.n_units[i], REPLICATES, rng)
            replicates.std(axis=1, ddof=1)
            np.quantile(replicates, [0.025, 0.975], axis=1)

    ours, theirs = cpu_seconds(compiled, 5) / len(tallies), cpu_seconds(plain, 5) / n_plain
    yield Measurement(
        "Bootstrap of a pair: 1,000 replicates, 11 quantities and their intervals",
        f"{1e3 * ours:.2f} ms, against {1e3 * theirs:.1f} ms in NumPy: {theirs / ours:.1f} times",
        "at least 5 times",
        theirs >= 5 * ours,
    )
