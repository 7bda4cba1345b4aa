"""The covariate values to predict for: those that the user lists, or each covariate's range."""

from dataclasses import dataclass

from pipeline_lib.estimators.formulas.design import Design
from pipeline_lib.estimators.formulas.terms import Values, observed_steps, typical
from pipeline_lib.methods.family.settings import Point, PointLists, crossed, supplies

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
        Place(held | {name: step}, name)
        for name, values in data.items()
        for step in observed_steps(values, N_STEPS, nearest=True).tolist()
    ]
    return dict(enumerate(places, start=1))
