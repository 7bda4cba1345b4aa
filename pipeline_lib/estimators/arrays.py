"""Array types, constants and arithmetic that all estimators share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Statuses = NDArray[np.str_]

Z_95 = 1.959963984540054
"""The normal quantile of a two-sided 95% interval."""

Z_CLEAR = 1.25 * Z_95
"""The 2.45 standard errors from zero at which a change is called clear. An interval that barely
leaves zero out is no change."""


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = np.nan) -> Floats:
    """`top / bottom`, or `otherwise` where `bottom` is zero."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom != 0)
