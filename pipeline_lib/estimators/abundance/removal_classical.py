"""The removal estimates of agencies' earlier reports: Zippin's, and Carle and Strub's.

Each site stands alone, and its passes are of equal effort. The values are those of the R package
FSA. Their limits hold the truth too seldom at small sites, so they serve for comparison only.
"""

from collections.abc import Callable

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.estimate import Estimate, normal_interval

NumberAndChance = tuple[Estimate[float], Estimate[float]]

MAX_NUMBER = 1e8


def zippin(catches: Floats) -> NumberAndChance:
    """The number present and the chance of capture in a pass, from one site's `catches` (passes,).

    The status is `unbounded` where the catches do not fall enough. Zippin 1956, Biometrics
    12:163-189, with the iteration of Carle and Strub 1978.
    """
    k, total, x = _statistics(catches)
    if total == 0 or x <= (total - 1) * (k - 1) / 2 - 1:
        return _without("none_found" if total == 0 else "unbounded")

    def too_low(n: Floats) -> Bools:
        return (n + 0.5) * (k * n - x - total) ** k >= (n - total + 0.5) * (k * n - x) ** k

    return _estimates(catches, too_low)


def carle_strub(catches: Floats) -> NumberAndChance:
    """As `zippin`, with a uniform prior on the chance, so that there is always a number. Carle and
    Strub 1978, Biometrics 34:621-630."""
    k, total, x = _statistics(catches)
    if total == 0:
        return Estimate(0.0, status="none_found"), Estimate(status="none_found")

    def too_low(n: Floats) -> Bools:
        exposed = k * n[:, None] - x + np.arange(k)
        odds = ((exposed - total + 1) / (exposed + 2)).prod(axis=1)
        return (n + 1) / (n - total + 1) * odds >= 1

    return _estimates(catches, too_low)


def _statistics(catches: Floats) -> tuple[int, float, float]:
    """The passes k, the catch T, and X, the sum over the passes of the animals already removed."""
    k = len(catches)
    return k, float(catches.sum()), float(catches @ np.arange(k)[::-1])


def _without(status: str) -> NumberAndChance:
    return Estimate(status=status), Estimate(status=status)


def _estimates(catches: Floats, too_low: Callable[[Floats], Bools]) -> NumberAndChance:
    """At the first whole number, from the catch up, that is not `too_low`."""
    k, total, x = _statistics(catches)
    numbers = total + np.arange(256.0)
    while (low := too_low(numbers)).all():
        if numbers[-1] > MAX_NUMBER:
            return _without("unbounded")
        numbers = numbers[-1] + 1 + np.arange(min(2.0 * len(numbers), 1e6))
    n = float(numbers[low.argmin()])
    p = total / (k * n - x)
    q, caught = 1 - p, 1 - (1 - p) ** k
    h = caught**2 - (k * p) ** 2 * q ** (k - 1)
    if h <= 0:
        return Estimate(n, status="boundary"), Estimate(p, status="boundary")
    number = normal_interval(n, np.sqrt(n * caught * q**k / h))
    if q == 0:
        return number.flagged(True, "boundary"), Estimate(p, status="boundary")
    return number, normal_interval(p, np.sqrt(q * p**2 * caught / (n * h)))
