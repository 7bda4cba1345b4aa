"""The labels that follow from one trend's own limits."""

import numpy as np

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.population_trends.index import Change

STABLE_A_YEAR, STABLE_IN_ALL = 1.0, 25.0
"""An interval within both of these per cents is no change to speak of."""
PECBMS_MARGIN = 5.0
"""In per cent a year. The Pan-European Common Bird Monitoring Scheme calls more than this steep."""


def stable_margin(years: int) -> float:
    """In per cent a year."""
    return min(STABLE_A_YEAR, 100 * ((1 + STABLE_IN_ALL / 100) ** (1 / years) - 1))


def category(change: Change) -> str:
    return _category(change.trend(), stable_margin(change.years))


def pecbms_class(trend: Estimate[float]) -> str:
    """`trend` is that of a line, in per cent a year."""
    if trend.upper < -PECBMS_MARGIN:
        return "steep_decline"
    if trend.lower > PECBMS_MARGIN:
        return "strong_increase"
    name = _category(trend, PECBMS_MARGIN)
    return f"moderate_{name}" if name in ("decline", "increase") else name


def _category(trend: Estimate[float], margin: float) -> str:
    if trend.upper < 0:
        return "decline"
    if trend.lower > 0:
        return "increase"
    return "stable" if -margin < trend.lower and trend.upper < margin else "uncertain"


def total_differs(typical: Change, total: Change) -> bool:
    """Whether the total went the other way from a clear change, or its limits rule that change out.

    The total follows change within observers, so the middle of the typical site's interval, which
    allows for their drift, must be ruled out too.
    """
    if category(typical) in ("decline", "increase") and typical.log_ratio * total.log_ratio < 0:
        return True
    limits = total.in_all()
    values = 100 * np.expm1(typical.log_ratio + np.array([0, *typical.shifts]))
    return bool((values < limits.lower).all() or (values > limits.upper).all())
