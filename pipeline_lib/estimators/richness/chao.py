"""Chao's lower bounds on richness, from singletons and doubletons (Chao 1984, 1987)."""

import numpy as np
from numpy.typing import ArrayLike

from pipeline_lib.estimators.arrays import ratio
from pipeline_lib.estimators.diversity.unseen import chao_unseen
from pipeline_lib.estimators.richness.result import Richness, as_rows, first_classes, with_interval


def _chao(frequencies: ArrayLike, n_units: int | None, factor: float) -> Richness:
    rows = as_rows(frequencies)
    f1, f2, commoner = first_classes(rows, 2).T
    unseen = chao_unseen(f1, f2, factor)
    estimate = f1 + f2 + commoner + unseen
    sampling = np.where(
        f2 > 0,
        ratio(f1**3, f2**2) + ratio(f1**4, 4 * f2**3),
        (f1 * (2 * f1 - 1) ** 2 - ratio(f1**4, estimate, 0.0)) / 4,
    )
    se = np.sqrt(np.maximum(unseen + factor**2 * sampling, 0.0))
    return with_interval(rows, n_units, estimate, se, np.where(f2 > 0, "ok", "no_doubletons"))


def chao1(frequencies: ArrayLike, n_units: int | None = None) -> Richness:
    """N = R + f1² / (2 f2), with SE² = f2 (r⁴/4 + r³ + r²/2) and r = f1/f2.

    On abundances this is Chao1; on incidence it is CAPTURE's "Mh Chao".

    Args:
        frequencies: Surveys by classes; column h - 1 holds f_h, the species found exactly h times.
        n_units: K, the units of each survey; None for counts of individuals.

    Returns:
        An estimate for each survey, with log-normal limits.

    References:
        Chao (1984), Scandinavian Journal of Statistics 11:265-270.
        Chao (1987), Biometrics 43:783-791.
    """
    return _chao(frequencies, n_units, 1.0)


def chao2(frequencies: ArrayLike, n_units: int) -> Richness:
    """N = R + A f1² / (2 f2), with the small-sample factor A = (K - 1)/K.

    Args:
        frequencies: Surveys by classes; column h - 1 holds f_h, the species found on exactly h
            units.
        n_units: K, the units of each survey.

    Returns:
        An estimate for each survey, with log-normal limits.

    References:
        Chao (1987), Biometrics 43:783-791.
    """
    return _chao(frequencies, n_units, 1 - 1 / max(n_units, 1))
