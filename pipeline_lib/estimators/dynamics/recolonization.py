"""The chance that a species lost by the second of three surveys is back by the third."""

from collections.abc import Sequence

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.dynamics.estimates import PairEstimates
from pipeline_lib.estimators.dynamics.rates import survival
from pipeline_lib.estimators.dynamics.resampling import (
    N_CLASSES,
    class_marks,
    jackknife_of_classes,
    resampled_sums,
)

INTERVALS = ((0, 1), (1, 2), (0, 2))


def recolonization(phi_12: Floats, phi_23: Floats, phi_13: Floats) -> Floats:
    """(phi_13 - phi_12 phi_23) / (1 - phi_12), kept within 0 and 1 (Nichols et al. 1998, Eq. 10).

    NaN where no species was lost between the first two surveys.
    """
    lost = np.where(phi_12 < 1, 1 - phi_12, np.nan)
    return np.clip((phi_13 - phi_12 * phi_23) / lost, 0.0, 1.0)


def estimate_recolonization(
    times: Ints, n_units: Sequence[int], n_replicates: int, stream: np.random.Generator
) -> PairEstimates:
    """The recolonisation rate among three surveys of one site.

    The three survival rates share their data, so the bootstrap resamples whole species.

    Args:
        times: Species by the three surveys: the units with the species.
        n_units: The units of each of the three surveys.
        n_replicates: The bootstrap replicates.
        stream: The source of those.

    Returns:
        The rate, with percentile limits.

    References:
        Nichols et al. (1998), Ecological Applications 8:1213-1225.
    """
    found = times > 0
    marks = [class_marks(times[:, later] * found[:, earlier]) for earlier, later in INTERVALS]
    sums = resampled_sums(np.hstack([*marks, found]), n_replicates, stream)
    *shared, observed = np.split(sums, N_CLASSES * np.arange(1, 4))
    estimated, naive = [], []
    for classes, (earlier, later) in zip(shared, INTERVALS, strict=True):
        estimated.append(survival(jackknife_of_classes(classes, n_units[later]), observed[earlier]))
        naive.append(survival(classes[:, 0].sum(), observed[earlier, 0]))
    values = recolonization(*estimated)
    cases = {
        "one_unit": min(n_units[1:]) < 2,
        "no_detections": not found.any(axis=0).all(),
        "no_extinctions": np.isnan(values[0]),
        "boundary": values[0] in (0, 1),
    }
    status = next((name for name, holds in cases.items() if holds), "ok")
    return PairEstimates.of_resamples([values], [float(recolonization(*naive))], [status])
