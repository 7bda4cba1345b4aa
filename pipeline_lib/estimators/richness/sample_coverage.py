"""The coverage-based estimators ACE (Chao and Lee 1992) and ICE (Lee and Chao 1994)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_lib.estimators.richness.result import Richness, as_rows, first_classes, with_interval
from pipeline_lib.estimators.richness.samples import RARE_CLASSES

_STEP = 1e-20
"""Of the complex-step derivative, which has no rounding error however small this is."""


def _estimate(classes: NDArray[np.complex128], factor: float) -> NDArray[np.complex128]:
    rare, times = classes[:, :-1], np.arange(1, RARE_CLASSES + 1)
    total = (rare * times).sum(axis=1)
    coverage = 1 - rare[:, 0] / total
    if_equal = rare.sum(axis=1) / coverage
    pairs = (rare * times * (times - 1)).sum(axis=1)
    cv_squared = factor * if_equal * pairs / (total * (total - 1)) - 1
    cv_squared[cv_squared.real < 0] = 0
    return classes[:, -1] + if_equal + rare[:, 0] * cv_squared / coverage


def coverage_estimator(frequencies: ArrayLike, n_units: int | None) -> Richness:
    """N = R_common + (R_rare + f1 g²)/C, where rare species are those found 10 times or fewer.

    With n their detections, C = 1 - f1/n and g² = max(0, A R_rare/C sum h(h-1) f_h/(n(n-1)) - 1).
    A is 1 for abundance (ACE) and K/(K - 1) for incidence (ICE). The variance is the delta
    method's on multinomial counts: sum d_h² f_h - (sum d_h f_h)²/N, where d_h = dN/df_h.

    Args:
        frequencies: Surveys by classes; column h - 1 holds f_h, the species found exactly h times.
        n_units: K, the units of each survey; None for counts of individuals.

    Returns:
        An estimate for each survey, with log-normal limits.

    References:
        Chao and Lee (1992), Journal of the American Statistical Association 87:210-217.
        Lee and Chao (1994), Biometrics 50:88-97.
    """
    classes = first_classes(as_rows(frequencies), RARE_CLASSES)
    factor = 1.0 if n_units is None else n_units / max(n_units - 1, 1)
    repeated = classes[:, 1:-1].any(axis=1)
    estimate = np.where(classes[:, 0] > 0, np.nan, classes.sum(axis=1))
    se = 0.0 * estimate
    usable = classes[repeated]
    # A step along the imaginary axis gives each derivative without rounding error.
    stepped = [_estimate(usable + 1j * _STEP * unit, factor) for unit in np.eye(RARE_CLASSES + 1)]
    slopes = np.column_stack(stepped).imag / _STEP
    estimate[repeated] = np.where(usable[:, 0] > 0, stepped[0].real, estimate[repeated])
    centre = (slopes * usable).sum(axis=1) ** 2 / estimate[repeated]
    se[repeated] = np.sqrt(np.maximum((slopes**2 * usable).sum(axis=1) - centre, 0.0))
    status = np.where(np.isnan(estimate), "no_coverage", "ok")
    return with_interval(classes, n_units, estimate, se, status)
