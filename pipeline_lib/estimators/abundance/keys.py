"""The key functions of distance sampling: the chance g of finding an animal at the distance x.

Each takes log(x / scale). With `derivatives`, it adds those of g in the log of the scale and, for
the hazard, in the log of its power.
"""

import numpy as np

from pipeline_lib.estimators.arrays import Floats

Curves = tuple[Floats, list[Floats], list[list[Floats]]]
"""g, its first derivatives, and the lower triangle of its second derivatives."""

MAX_LOG_RATE = 6.0  # exp(-exp(6)) is zero to 175 places, and more would overflow


def exponential_power(log_ratio: Floats, exponent: float, derivatives: bool = False) -> Curves:
    """g = exp(-(x / scale)^k / k): the half-normal for k = 2, and the exponential for k = 1."""
    k = exponent
    rate = np.exp(np.minimum(k * log_ratio, MAX_LOG_RATE + np.log(k))) / k
    g = np.exp(-rate)
    if not derivatives:
        return g, [], []
    slope = k * rate * g
    return g, [slope], [[k * slope * (rate - 1)]]


def hazard_rate(log_ratio: Floats, power: Floats, derivatives: bool = False) -> Curves:
    """g = 1 - exp(-(x / scale)^-power)."""
    log_rate = np.minimum(-power * log_ratio, MAX_LOG_RATE)
    rate = np.exp(log_rate)
    g = -np.expm1(-rate)
    if not derivatives:
        return g, [], []
    slope = rate * (1 - g)
    bend = slope * (1 - rate)
    mixed = slope + log_rate * bend
    bends = [[power**2 * bend], [power * mixed, log_rate * mixed]]
    return g, [power * slope, log_rate * slope], bends
