"""Whether counts vary more than a model allows, and the widening of limits if they do.

Squared residuals are summed before they are divided by their expectation, as in the score test of
Dean (1992), so one animal where next to none was expected does not decide the outcome. Each is
freed of the part that follows from skewness alone, which is most of it where counts are small.
"""

from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints, ratio
from pipeline_lib.estimators.likelihood.batch import Fits

Cumulants = tuple[Floats, Floats, Floats, Floats]

MIN_EXPECTED = 2.0  # a cell with less, over all sites, would dominate the pooled chi-square
EXACT = 1e-9  # a smaller one means that the detection formula has a parameter for every cell


@dataclass(frozen=True)
class Moments:
    """What a model expects of the counts."""

    cells: Floats
    """Points by sites by cells: the mean count, 0 where none was made."""
    sums: Cumulants
    """Points by sites: the first four cumulants of the sum of a site's counts."""


def composed(outer: Cumulants, inner: Cumulants) -> Cumulants:
    """The first four derivatives of outer(inner(t)), by Faà di Bruno's formula."""
    (f1, f2, f3, f4), (g1, g2, g3, g4) = outer, inner
    square = g1 * g1
    return (
        f1 * g1,
        f1 * g2 + f2 * square,
        f1 * g3 + 3 * f2 * g1 * g2 + f3 * square * g1,
        f1 * g4 + f2 * (4 * g1 * g3 + 3 * g2 * g2) + 6 * f3 * square * g2 + f4 * square * square,
    )


def bernoulli_cumulants(p: Floats) -> Cumulants:
    variance = p * (1 - p)
    return p, variance, variance * (1 - 2 * p), variance * (1 - 6 * variance)


def fit_tests(
    y: Floats, moments: Moments, n_abundance: Floats, n_shape: int, n_slopes: Floats
) -> dict[str, Floats]:
    """Three tests of each species' fit.

    Args:
        y: Species by sites by cells.
        moments: At each species' own estimates.
        n_abundance: The parameters of the formula of abundance or density.
        n_shape: Those that fit how the counts divide among the cells, slopes apart.
        n_slopes: The slopes of the detection formula.

    Returns:
        By test, two rows with a column per species: observed over expected variation, and the
        degrees of freedom of the chi-square that it follows. NaN where nothing is left to test.
    """
    sums = y.sum(axis=2)
    shares = ratio(moments.cells, moments.cells.sum(axis=2, keepdims=True), 0.0)
    expected = sums[:, :, None] * shares
    return {
        "among_sites": _among_sites(sums, moments.sums, n_abundance),
        "within_sites": _within_sites(y - expected, sums, shares, n_shape + n_slopes),
        "pattern": _pattern(y.sum(axis=1), expected.sum(axis=1), n_shape),
    }


def _among_sites(sums: Floats, cumulants: Cumulants, n_fitted: Floats) -> Floats:
    mean, variance, third, fourth = cumulants
    residual, skew = sums - mean, ratio(third, variance, 0.0)
    spread = (2 * variance**2 + fourth - skew * third).sum(axis=1)
    observed = (residual * (residual - skew)).sum(axis=1)
    return _as_chi_square(observed, variance.sum(axis=1), spread, 1 - n_fitted / sums.shape[1])


def _within_sites(residual: Floats, sums: Floats, shares: Floats, n_fitted: Floats) -> Floats:
    """Given its sum, a site's counts are multinomial. Repeated counts vary less than that."""
    squares = shares * shares
    second, third = squares.sum(axis=2), (squares * shares).sum(axis=2)
    observed = (residual * (residual - 1 + 2 * shares)).sum(axis=(1, 2))
    spread = (2 * sums * (sums - 1) * (second - 2 * third + second**2)).sum(axis=1)
    n_free = (((shares > 0).sum(axis=2) - 1) * (sums > 0)).sum(axis=1)
    expected = (sums * (1 - second)).sum(axis=1)
    return _as_chi_square(observed, expected, spread, 1 - ratio(n_fitted, n_free))


def _pattern(observed: Floats, expected: Floats, n_fitted: int) -> Floats:
    """Pearson's chi-square over the cells, with the sites pooled."""
    statistic = ((observed - expected) ** 2 / np.maximum(expected, MIN_EXPECTED)).sum(axis=1)
    df = (expected > 0).sum(axis=1) - 1.0 - n_fitted
    df[(df < 1) | (statistic < EXACT)] = np.nan
    return np.stack([statistic / df, df])


def _as_chi_square(
    observed: Floats, expected: Floats, spread: Floats, share_free: Floats | float
) -> Floats:
    testable = (np.asarray(share_free) > 0) & (spread > 0)
    free = np.where(testable, share_free, np.nan)
    return np.stack([np.maximum(observed, 0) / (expected * free), 2 * expected**2 * free / spread])


def c_hat(tests: dict[str, Floats]) -> Floats:
    """Per species, the factor by which variances are raised; never below 1."""
    largest = np.fmax(tests["among_sites"][0], tests["within_sites"][0])
    return np.where(np.isfinite(largest) & (largest > 1), largest, 1.0)


def p_values(tests: dict[str, Floats]) -> dict[str, Floats]:
    """The pooled pattern is judged against the variation that the sites show within them."""
    from scipy.special import chdtrc

    allowed = {"pattern": np.fmax(tests["within_sites"][0], 1)}
    return {
        name: chdtrc(df, df * excess / allowed.get(name, 1)) for name, (excess, df) in tests.items()
    }


def widened(fits: Fits, factor: Floats) -> Fits:
    """The quasi-likelihood: the same maxima, from which it falls `factor` times as slowly."""

    def surface(points: Floats, problems: Ints) -> tuple[Floats, Floats, Floats]:
        loglik, gradient, hessian = fits.surface(points, problems)
        top, by = fits.loglik[problems], factor[problems]
        return top + (loglik - top) / by, gradient / by[:, None], hessian / by[:, None, None]

    return replace(fits, surface=surface, curvature=fits.curvature / factor[:, None])
