"""Rarefaction and extrapolation of richness (Colwell et al. 2012, J. Plant Ecol. 5:3)."""

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints, ratio
from pipeline_lib.estimators.diversity.curves import Curves
from pipeline_lib.estimators.diversity.subsample import chance_found
from pipeline_lib.estimators.estimate import Estimate, normal_interval
from pipeline_lib.estimators.richness.samples import Samples

MAX_EXTRAPOLATION = 3
"""The largest multiple of the survey's effort for which an extrapolation is given."""
_LADDER = (1, 2, 3, 4, 5, 6, 8)


def round_efforts(largest: int) -> list[int]:
    """1, 2, 3, 4, 5, 6, 8, 10, 20, ... up to `largest`, so that surveys share their points."""
    steps = [step * 10**power for power in range(len(str(largest))) for step in _LADDER]
    return [step for step in steps if step <= largest]


def _slopes_beyond(samples: Samples, curves: Curves, effort: int | Ints) -> tuple[Floats, Floats]:
    """sum d_h f_h and sum d_h² f_h of S(T + m) = R + f0 (1 - (1 - f1/(T f0 + f1))^m).

    d_h is the derivative by f_h, which is 1 beyond the doubletons.
    """
    f1, f2 = samples.frequencies[:, :2].T
    more = np.maximum(effort - samples.effort, 0)
    remaining = (1 - curves.discovery) ** more
    gain = curves.unseen * (1 - remaining)
    # Elasticities: of the gain through the rate, and of f0 in f1 and in f2.
    through_rate = curves.unseen * more * remaining * curves.discovery
    in_f1 = np.where(f2 > 0, 2.0, ratio(2 * f1 - 1, f1 - 1, 0.0))
    in_f2 = np.where(f2 > 0, -1.0, 0.0)
    d1 = 1 + ratio(gain * in_f1 + through_rate * (1 - in_f1), f1, 0.0)
    d2 = 1 + ratio((gain - through_rate) * in_f2, f2, 0.0)
    others = samples.observed - f1 - f2
    return others + d1 * f1 + d2 * f2, others + d1**2 * f1 + d2**2 * f2


def curves_of(samples: Samples) -> Curves:
    survey, column = np.nonzero(samples.table)
    sizes = samples.effort.astype(np.int64)
    return Curves(survey, samples.values[column], samples.table[survey, column], sizes)


def expected_richness(samples: Samples, effort: int | Ints) -> Estimate[Floats]:
    """The Hill number of order 0 in `effort` units or individuals, with a normal interval.

    The variance is unconditional, sum d_h² f_h - (sum d_h f_h)²/N with Chao's N, so it does not
    shrink to zero at the survey's own effort. Up to there, d_h is the chance of being found.

    Args:
        samples: The frequency counts of the surveys.
        effort: The units or individuals: one number, or one for each survey.

    Returns:
        An estimate for each survey; NaN beyond `MAX_EXTRAPOLATION` times its effort.

    References:
        Colwell et al. (2012), Journal of Plant Ecology 5:3-21.
    """
    curves = curves_of(samples)
    estimate, beyond = curves.diversity(0, effort), effort > samples.effort
    within = estimate, curves.expected(lambda *row: chance_found(*row) ** 2, effort)
    linear, squares = np.where(beyond, _slopes_beyond(samples, curves, effort), within)
    se = np.sqrt(np.maximum(squares - ratio(linear**2, curves.asymptote(0)), 0.0))
    gaps = {
        "no_detections": (samples.observed == 0) & (beyond | (samples.n_units is None)),
        "beyond_reach": effort > MAX_EXTRAPOLATION * samples.effort,
        "no_recaptures": beyond & (samples.frequencies[:, 0] == samples.observed),
    }
    status = np.select([*gaps.values(), beyond], [*gaps, "extrapolated"], "ok")
    missing = np.any(list(gaps.values()), axis=0)
    estimate[missing] = se[missing] = np.nan
    return normal_interval(estimate, se, status, lowest=0.0)
