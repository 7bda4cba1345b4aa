"""Strata from predicted presence, and what a survey allocated to them would find.

From Edwards et al. (2005, Ecology 86:1081), Appendix A. Arrays have one value for each stratum.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, wilson_limits

_ROUNDING = 1e-15
"""Wilson's lower limit for no detections is 0, but for this."""


def monthly_summaries(months: Floats) -> tuple[Floats, Floats]:
    """The mean of twelve months, and (April to September less the other six) / 12."""
    summer = months[:, 3:9].sum(axis=1)
    year = months.sum(axis=1)
    return year / 12, (2 * summer - year) / 12


def stratum_of(probability: Floats, strata: int) -> Ints:
    """Classes of equal width, counted from 0 and closed on the right."""
    return np.searchsorted(np.arange(1, strata) / strata, probability)


def allocate(available: Ints, budget: int, capped: bool = False) -> Floats:
    """n_h = n c_h / sum(c), where c_h is the midpoint of a stratum that has plots.

    Args:
        available: The plots to choose from in each stratum.
        budget: n, the plots to survey.
        capped: Whether no stratum gets more plots than it has. The others then share the rest.

    Returns:
        The plots for each stratum, not yet rounded.

    References:
        Edwards et al. (2005), Ecology 86:1081-1090.
    """
    weights = (np.arange(len(available)) + 0.5) * (available > 0)
    plan = budget * weights / weights.sum()
    while capped and (plan > available).any():
        weights[plan > available] = 0
        full = np.where(weights == 0, available, 0.0)
        plan = full + (budget - full.sum()) * weights / (weights.sum() or 1)
    return plan


def whole_plots(plan: Floats) -> Ints:
    """Rounds by largest remainders, which keeps the total. Ties go to the higher stratum."""
    whole = np.floor(plan).astype(int)
    by_remainder = np.argsort((plan - whole).round(9), kind="stable")[::-1]
    whole[by_remainder[: round(plan.sum()) - whole.sum()]] += 1
    return whole


def weighted_rate(weights: Floats, detections: Ints, plots: Ints) -> Estimate[float]:
    """sum(w_h d_h / N_h), which for w = n_h is the expected number of detections.

    The interval combines each stratum's Wilson interval, so a small stratum without detections
    widens it, although it adds nothing to the standard error.
    """
    used = weights != 0
    if (plots[used] == 0).any():
        return Estimate()
    weights, plots = weights[used], plots[used]
    rate = detections[used] / plots
    ends = np.array(wilson_limits(rate, plots))
    ends = np.where(ends < _ROUNDING, 0, ends)
    moves = weights * (ends - rate)
    estimate = weights @ rate
    return Estimate(
        estimate,
        np.sqrt(weights**2 @ (rate * (1 - rate) / plots)),
        estimate - np.linalg.norm(moves.min(axis=0)),
        estimate + np.linalg.norm(moves.max(axis=0)),
    )


def proportion(events: float, trials: int, status: str = "ok") -> Estimate[float]:
    """One proportion with its Wilson interval."""
    return replace(weighted_rate(np.ones(1), np.array([events]), np.array([trials])), status=status)


def efficiency(plan: Floats, random_plan: Floats, detections: Ints, plots: Ints) -> Estimate[float]:
    """The detections expected under `plan` over those under `random_plan`.

    The interval holds each ratio R at which the interval of (plan - R random_plan) covers zero.
    """
    baseline = weighted_rate(random_plan, detections, plots).estimate
    if not baseline > 0:
        return Estimate()
    ratio = weighted_rate(plan, detections, plots).estimate / baseline

    def excess(value: float) -> Estimate[float]:
        return weighted_rate(plan - value * random_plan, detections, plots)

    def limit(end: str, extreme: float) -> float:
        def gap(value: float) -> float:
            return getattr(excess(value), end)

        return brentq(gap, ratio, extreme) if gap(ratio) * gap(extreme) < 0 else extreme

    gains = plan[random_plan > 0] / random_plan[random_plan > 0]
    lower, upper = limit("lower", gains.min()), limit("upper", gains.max())
    return Estimate(ratio, excess(ratio).se / baseline, min(lower, ratio), max(upper, ratio))


def compare_with_random(
    plan: Floats, available: Ints, detections: Ints, plots: Ints, status: str
) -> tuple[Estimate[float], Estimate[float], Estimate[float]]:
    """The detections that a random survey and the plan would bring, and the plan's efficiency.

    `status` says how independent the `plots` searched are of those that defined the strata.
    """
    if (plots[available > 0] == 0).any():
        status = "unsurveyed_stratum"
    elif not detections[available > 0].any():
        status = "no_detections"
    thin = status in ("ok", "shared_plots") and (plan > plots).any()
    plan_status = "thin_stratum" if thin else status
    random_plan = plan.sum() * available / available.sum()
    return (
        replace(weighted_rate(random_plan, detections, plots), status=status),
        replace(weighted_rate(plan, detections, plots), status=plan_status),
        replace(efficiency(plan, random_plan, detections, plots), status=plan_status),
    )
