"""Visits and sites that an occupancy survey needs, with constant occupancy and detection."""

from typing import NamedTuple

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints

MAX_VISITS = 10_000
"""Beyond the best design even at the least detection allowed, 0.001."""
MIN_REDETECTIONS = 10
"""Detection is learnt from sites with a second find. With fewer, the formula's SE is too small."""
_ROUNDING = 1e-9
"""So that a target or a budget that is met exactly counts as met."""


def false_negative_rate(detection: float, visits: Ints) -> Floats:
    """(1 - q)^m: the chance that every visit to an occupied site misses the species."""
    return np.power(1 - detection, visits, dtype=float)


def visits_needed(detection: float, target: float) -> int:
    """The fewest visits that bring the false-negative rate to `target` (Tyre et al. 2003)."""
    if detection == 1:
        return 1
    return max(int(np.ceil(np.log(target) / np.log1p(-detection) - _ROUNDING)), 1)


def occupied_if_missed(occupancy: float, detection: float, visits: Ints) -> Floats:
    """The chance that a site is occupied although no visit found the species."""
    missed = occupancy * false_negative_rate(detection, visits)
    return missed / (missed + 1 - occupancy)


def found_again(detection: float, visits: Ints) -> Floats:
    """The chance of two or more detections at an occupied site."""
    once = visits * detection * false_negative_rate(detection, visits - 1)
    return 1 - false_negative_rate(detection, visits) - once


def variance_per_site(occupancy: float, detection: float, visits: Ints) -> Floats:
    """Sites times the large-sample variance of estimated occupancy, for two visits or more.

    Inverting the information of Tyre's Eq. 2-3 gives ψ (1 - ψ) + ψ P(0) / P(2 or more), where
    P is the binomial distribution of detections at an occupied site.
    """
    never = false_negative_rate(detection, visits)
    return occupancy * (1 - occupancy + never / found_again(detection, visits))


class Splits(NamedTuple):
    """A design for each number of visits."""

    visits: Ints
    sites: Ints
    cost: Floats
    occupancy_se: Floats
    few_redetections: Bools


def budget_splits(
    occupancy: float, detection: float, budget: float, site_cost: float, visit_cost: float
) -> Splits:
    """As many sites as the budget pays for, at each affordable number of visits from two up.

    Args:
        occupancy: ψ, the share of sites that are occupied.
        detection: q, the chance of a detection on one visit to such a site.
        budget: What the whole survey may cost.
        site_cost: The cost of a site, apart from its visits.
        visit_cost: The cost of a visit.

    Returns:
        For each number of visits, the sites and the large-sample SE of occupancy.

    References:
        Tyre et al. (2003), Ecological Applications 13:1790-1801.
    """
    visits = np.arange(2, MAX_VISITS + 1)
    per_site = site_cost + visits * visit_cost
    sites = np.floor(budget / per_site + _ROUNDING).astype(int)
    visits, sites, per_site = (values[sites > 0] for values in (visits, sites, per_site))
    se = np.sqrt(variance_per_site(occupancy, detection, visits) / sites)
    redetected = sites * occupancy * found_again(detection, visits)
    cost = (sites * per_site).astype(float)
    return Splits(visits, sites, cost, se, redetected < MIN_REDETECTIONS)
