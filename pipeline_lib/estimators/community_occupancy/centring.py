"""The coordinates in which species' coefficients are independent.

Independence depends on where a covariate's zero lies. At a latitude of 0, species that differ in
their slope must differ hugely in their intercept, so the model would forbid either. A covariate
that lies far from zero is therefore measured from its mean.
"""

from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.formulas.design import INTERCEPT, Design
from pipeline_lib.estimators.formulas.terms import Values
from pipeline_lib.estimators.hierarchical.design import Predictor

FAR_FROM_ZERO = 2.0  # SDs; nearer than this, zero is among the values and the formula stands
SAME_MODEL = 1e-6  # what rounding leaves of a column that the others can express


@dataclass(frozen=True)
class Centred:
    predictor: Predictor
    """Its columns are the centred terms, each scaled to a mean square of 1."""
    units: Floats
    """Each term's coefficient for a coordinate of 1."""
    centres: dict[str, float]


def centred(design: Design, part: Predictor, data: dict[str, Values], centre: bool) -> Centred:
    """`data` has the covariates of the design's rows."""
    change, centres = np.eye(len(design.terms)), dict[str, float]()
    if centre and INTERCEPT in design.terms:
        for name, values in data.items():
            if values.dtype.kind == "f" and not np.isin(values, (0, 1)).all() and _far(values):
                tried = centres | {name: float(values.mean())}
                moved = _change_of_origin(design, data, tried)
                if moved is not None and not np.allclose(moved, change):
                    change, centres = moved, tried
        # What is left has no origin to move, such as a logarithm, and is centred as a whole.
        for place, column in enumerate((design.matrix @ change).T):
            if not np.isin(column.round(9), (0, 1)).all() and _far(column):
                change[design.terms.index(INTERCEPT), place] -= column.mean()
                centres[design.terms[place]] = float(column.mean())
    units = 1 / np.sqrt(np.mean((design.matrix @ change) ** 2, axis=0))
    basis = change * units
    return Centred(replace(part, rows=part.covariates @ basis, basis=basis), units, centres)


def _far(values: Floats) -> bool:
    return bool(abs(values.mean()) > FAR_FROM_ZERO * values.std())


def _change_of_origin(
    design: Design, data: dict[str, Values], centres: dict[str, float]
) -> Floats | None:
    """From the design to that of the centred covariates; None if that is another model."""
    shifted = data | {name: data[name] - centre for name, centre in centres.items()}
    try:
        matrix = design.formula.design(shifted, len(design.matrix)).matrix
    except InputError:
        return None
    if matrix.shape != design.matrix.shape:
        return None
    size = np.linalg.norm(design.matrix, axis=0)
    change = np.linalg.lstsq(design.matrix / size, matrix)[0] / size[:, None]
    left = np.linalg.norm(design.matrix @ change - matrix, axis=0)
    same = (left < SAME_MODEL * np.linalg.norm(matrix, axis=0)).all()
    return change if same and np.linalg.matrix_rank(matrix) == len(size) else None
