"""The covariate values to predict for: those that the user lists, or each covariate's range."""

from dataclasses import dataclass

import numpy as np

from pipeline_lib.estimators.formulas.design import Design
from pipeline_lib.estimators.formulas.terms import Values, typical
from pipeline_lib.methods.family.settings import Point, PointLists, Value, crossed, supplies

N_STEPS = 15


@dataclass(frozen=True)
class Place:
    values: Point
    along: str | None
    """The one covariate that varies in the list that this came from."""


def listed_places(predict: PointLists, design: Design) -> dict[int, Place]:
    """By their number under `predict`: the points that give all of a formula's covariates."""
    places = []
    for entry in predict:
        varied = [name for name, values in entry.items() if len(values) > 1]
        along = varied[0] if len(varied) == 1 else None
        places += [Place(point, along) for point in crossed([entry])]
    numbered = enumerate(places, start=1)
    return {n: place for n, place in numbered if supplies(place.values, design.formula)}


def places_along(data: dict[str, Values]) -> dict[int, Place]:
    """Each covariate in turn, with the others at their median or their commonest level."""
    held = {name: typical(values).item() for name, values in data.items()}
    places = [
        Place(held | {name: step}, name) for name, values in data.items() for step in _steps(values)
    ]
    return dict(enumerate(places, start=1))


def _steps(values: Values) -> list[Value]:
    """Values that were observed, so that they suit a number that the formula takes as a factor."""
    distinct = np.unique(values)
    if values.dtype.kind != "f" or len(distinct) <= N_STEPS:
        return list(distinct.tolist())
    even = np.linspace(distinct[0], distinct[-1], N_STEPS)
    return list(np.unique(distinct[np.abs(distinct - even[:, None]).argmin(axis=1)]).tolist())
