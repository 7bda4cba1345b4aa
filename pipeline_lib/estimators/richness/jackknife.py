"""The jackknife estimators of model Mh (Burnham and Overton 1978, 1979).

`n_units` is the number of sampling units K, or None for abundance data. Sums are written out
and never go through BLAS, so a survey's result does not depend on the rows beside it.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from pipeline_lib.estimators.arrays import Floats, Ints, Statuses, ratio
from pipeline_lib.estimators.richness.result import Richness, as_rows, first_classes, with_interval

MAX_ORDER = 5
MAX_EXACT_UNITS = 30
"""With more units than this, CAPTURE takes the coefficients' limits."""
CRITICAL = 3.84
"""The 5% point of chi-square on 1 df, as CAPTURE rounds it in choosing the order."""
CRITICAL_FOR_SE = 3.8415
"""The same point, as CAPTURE rounds it in the standard error."""
NO_VARIANCE = 1e-9
"""A sum of squares below this is rounding noise."""
MIN_SEEN, SEEN_PER_SINGLETON = 20, 10
"""CAPTURE's rule for nearly complete lists takes this many species, a tenth of them singletons."""
SIGNIFICANCE = 0.05

# Importing scipy.special would take longer than estimating a whole region.
_erfc = np.vectorize(math.erfc, otypes=[np.float64])


@dataclass(frozen=True, kw_only=True)
class Jackknife(Richness):
    order: Ints
    """The first order that does not differ significantly from the next."""


@dataclass(frozen=True)
class Orders:
    """N_k, its variance V_k and its test T_k against N_k+1: a row per survey, a column per k."""

    classes: Floats
    coefficients: Floats
    estimates: Floats
    variances: Floats
    tests: Floats


def _coefficient(order: int, h: int, n_units: int | None) -> float:
    if h > order:
        return 1.0
    if n_units is None:
        return 1 + (-1) ** (h + 1) * math.comb(order, h)
    terms = (
        (-1) ** j * math.comb(order, j) * (n_units - j) ** order * math.comb(j, h)
        for j in range(h, order + 1)
    )
    return float(1 - Fraction(sum(terms), math.factorial(order) * math.comb(n_units, h)))


@cache
def coefficients(n_units: int | None, exact: bool = False) -> Floats:
    """a_kh of N_k = sum_h a_kh f_h, for the orders k = 1 ... min(5, K).

    The six columns are h = 1 ... 5 and all commoner species. Beyond 30 units these are the limits
    1 + (-1)^(h+1) C(k, h), unless `exact`.
    """
    if n_units is not None and n_units > MAX_EXACT_UNITS and not exact:
        n_units = None
    orders = range(1, min(MAX_ORDER, n_units or MAX_ORDER) + 1)
    classes = range(1, MAX_ORDER + 2)
    table = np.array([[_coefficient(k, h, n_units) for h in classes] for k in orders], dtype=float)
    table.flags.writeable = False
    return table


def _weighted(classes: Floats, weights: Floats) -> Floats:
    return (classes[:, None, :] * weights).sum(axis=2)


def orders(frequencies: ArrayLike, n_units: int | None, exact: bool = False) -> Orders:
    """Every order's estimate, with V_k = sum a² f - N_k and T_k = D² / var(D | R).

    D = N_k+1 - N_k. T_k is 0 for the last order, and where D has no variance.
    """
    classes = first_classes(as_rows(frequencies), MAX_ORDER)
    table = coefficients(n_units, exact)
    observed = classes.sum(axis=1, keepdims=True)
    estimates = _weighted(classes, table)
    variances = np.maximum(_weighted(classes, table**2) - estimates, 0.0)
    steps = np.diff(table, axis=0)
    differences = _weighted(classes, steps)
    # Centred, so that singletons alone give a variance of zero and not rounding noise.
    squares = _weighted(classes, (steps - ratio(differences, observed, 0.0)[..., None]) ** 2)
    squares[squares < NO_VARIANCE] = 0.0
    tests = np.zeros_like(estimates)
    tests[:, :-1] = ratio(differences**2 * (observed - 1), observed * squares, 0.0)
    return Orders(classes, table, estimates, variances, tests)


def _at(by_order: Floats, index: Ints) -> Floats:
    return by_order[np.arange(len(index)), index]


def _interpolate(fit: Orders) -> tuple[Floats, Ints, Statuses]:
    """CAPTURE's rule: linear in the test statistics, between the chosen order and the one below."""
    observed, singletons = fit.classes.sum(axis=1), fit.classes[:, 0]
    first = fit.estimates[:, 0]
    chosen = np.argmax(fit.tests < CRITICAL, axis=1)
    # CAPTURE counts the singletons twice here. Published estimates depend on it.
    inflated = first + singletons
    tests = np.column_stack([ratio(inflated * singletons, first, 0.0), fit.tests])
    estimates = np.column_stack([observed, fit.estimates])
    test_below, below = _at(tests, chosen), _at(estimates, chosen)
    weight = ratio(test_below - CRITICAL, test_below - _at(tests, chosen + 1), 0.0)
    between = below + weight * (_at(estimates, chosen + 1) - below)
    usable = np.where(chosen == 0, test_below > CRITICAL, between >= observed)
    nearly_complete = (observed >= MIN_SEEN) & (SEEN_PER_SINGLETON * singletons <= observed)
    most_seen = ~usable & (chosen == 0) & nearly_complete
    estimate = np.select([observed <= 1, usable, most_seen], [observed, between, inflated], first)
    status = np.select([usable, most_seen], ["ok", "most_species_seen"], "ill_conditioned")
    return estimate, chosen + 1, status


def _selection_se(fit: Orders) -> Floats:
    """SE² = sum_k pi_k (V_k + (N_k - mean)²), pi_k being the chance that order k is chosen."""
    shift = np.sqrt(np.maximum(fit.tests - 1, 0.0) / 2)
    edge = math.sqrt(CRITICAL_FOR_SE / 2)
    accepted = (_erfc(shift - edge) - _erfc(shift + edge)) / 2  # noncentral chi-square, 1 df
    accepted[:, -1] = 1.0
    chances = accepted.copy()
    chances[:, 1:] *= np.cumprod(1 - accepted[:, :-1], axis=1)
    mean = (chances * fit.estimates).sum(axis=1, keepdims=True)
    return np.sqrt((chances * (fit.variances + (fit.estimates - mean) ** 2)).sum(axis=1))


def interpolated_jackknife(frequencies: ArrayLike, n_units: int | None) -> Jackknife:
    """The estimate, SE and interval of program CAPTURE (Otis et al. 1978), COMDYN and SPECRICH2.

    Unlike CAPTURE, it keeps species found on more than 31 units, and its order tests are 0
    where they are 0/0.

    Args:
        frequencies: Surveys by classes; column h - 1 holds f_h, the species found exactly h times.
        n_units: K, the units of each survey; None for counts of individuals.

    Returns:
        An estimate for each survey, with log-normal limits and the order that was chosen.

    References:
        Burnham and Overton (1979), Ecology 60:927-936.
        Otis et al. (1978), Wildlife Monographs 62.
    """
    rows = as_rows(frequencies)
    fit = orders(rows, n_units)
    estimate, order, status = _interpolate(fit)
    result = with_interval(rows, n_units, estimate, _selection_se(fit), status)
    return Jackknife(**vars(result), order=order)


def textbook_jackknife(frequencies: ArrayLike, n_units: int | None) -> Jackknife:
    """Burnham and Overton's (1979) rule: w = (0.05 - P_s-1) / (P_s - P_s-1), and N_1 if s = 1.

    The variance is sum d² f - N, with d = w a_s + (1 - w) a_s-1. It ignores the choice of s.
    """
    rows = as_rows(frequencies)
    fit = orders(rows, n_units)
    p_values = _erfc(np.sqrt(fit.tests / 2))
    chosen = np.argmax(p_values > SIGNIFICANCE, axis=1)
    below = np.maximum(chosen - 1, 0)
    p_below = _at(p_values, below)
    weight = ratio(SIGNIFICANCE - p_below, _at(p_values, chosen) - p_below, 0.0)[:, None]
    table = fit.coefficients
    blend = table[below] + weight * (table[chosen] - table[below])
    usable = (blend * fit.classes).sum(axis=1) >= fit.classes.sum(axis=1)
    blend[~usable] = table[0]
    estimate = (blend * fit.classes).sum(axis=1)
    se = np.sqrt(np.maximum((blend**2 * fit.classes).sum(axis=1) - estimate, 0.0))
    result = with_interval(rows, n_units, estimate, se, np.where(usable, "ok", "ill_conditioned"))
    return Jackknife(**vars(result), order=chosen + 1)


def fixed_order_jackknife(frequencies: ArrayLike, n_units: int | None, order: int) -> Richness:
    """N_k and sqrt(V_k) for one order, with exact coefficients; R where N_k falls below R."""
    rows = as_rows(frequencies)
    fit = orders(rows, n_units, exact=True)
    if order > len(fit.coefficients):
        missing = np.full(len(rows), np.nan)
        return with_interval(rows, n_units, missing, missing, "too_few_units")
    estimate = np.maximum(fit.estimates[:, order - 1], rows.sum(axis=1))
    return with_interval(rows, n_units, estimate, np.sqrt(fit.variances[:, order - 1]))
