"""P-values that allow for the number of tests."""

import numpy as np

from pipeline_lib.estimators.arrays import Floats

FALSE_DISCOVERY_RATE = 0.05


def benjamini_hochberg(p_values: Floats) -> Floats:
    """Those below a level have that false discovery rate (Benjamini and Hochberg 1995).

    NaN stands for a test that was not made.
    """
    # SciPy has this, but importing its statistics would take longer than a region's estimates.
    adjusted, n_tested = p_values.copy(), np.isfinite(p_values).sum()
    largest_first = np.argsort(-p_values)[:n_tested]
    scaled = p_values[largest_first] * n_tested / np.arange(n_tested, 0, -1)
    adjusted[largest_first] = np.minimum.accumulate(scaled)
    return adjusted
