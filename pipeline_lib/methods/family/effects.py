"""Each covariate's effect and its curve, for a set of compared models: as rows."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.formulas.design import find_column
from pipeline_lib.estimators.formulas.terms import (
    Values,
    check_expression,
    level_name,
    observed_steps,
    typical,
)
from pipeline_lib.estimators.hierarchical.autocorrelation import Neighbours
from pipeline_lib.estimators.hierarchical.effects import Effect, effect_along
from pipeline_lib.estimators.hierarchical.fitting import SpeciesFits
from pipeline_lib.estimators.hierarchical.model import Model
from pipeline_lib.estimators.hierarchical.plan import Plan
from pipeline_lib.estimators.hierarchical.response import Gradient
from pipeline_lib.methods.family.records import YEAR_NAMES
from pipeline_lib.methods.frame.rows import down, estimate_rows

N_STEPS = 21
CENTRAL = (0.1, 0.9)  # an effect is measured between these quantiles, where the data are dense


def effect_rows(
    models: Sequence[SpeciesFits],
    weights: Floats,
    common: Collection[str],
    neighbours: Neighbours | None,
    **keys: Any,
) -> Iterator[tuple[pa.Table, pa.Table]]:
    """For each quantity and covariate, its rows of the two tables. `keys` name the species down.

    The `common` quantities mean the same in all kinds of model. Any other is averaged over the
    kind of the first model that has the covariate.
    """
    planned = {place: fits for place, fits in enumerate(models) if not fits.plan.obstacle}
    parts = {place: parts_by_quantity(fits.plan.kind, common) for place, fits in planned.items()}
    wanted: dict[tuple[str, str], int] = {}
    for place, fits in planned.items():
        for quantity, part in parts[place].items():
            for covariate in _covariates_of(fits.plan, part):
                wanted.setdefault((quantity, covariate), place)
    for (quantity, covariate), first in wanted.items():
        alike = [
            place
            for place, fits in planned.items()
            if quantity in parts[place]
            and (quantity in common or fits.plan.kind is models[first].plan.kind)
        ]
        values: dict[str, Values] = {}
        for place in alike:
            values |= surveyed_values(models[place].plan, parts[place][quantity])
        plan, part = models[first].plan, parts[first][quantity]
        is_class = plan.designs[part].is_class(covariate, surveyed_values(plan, part))
        is_numeric = values[covariate].dtype.kind == "f" and not is_class
        steps, central = _steps_through(values[covariate], is_numeric)
        data = {name: np.repeat(typical(each), len(steps)) for name, each in values.items()}
        gradient = Gradient(quantity, covariate, data | {covariate: steps}, central, is_numeric)
        try:
            effect = effect_along(
                [models[place] for place in alike], weights[alike], gradient, neighbours
            )
        except InputError:  # a term such as log(a - b) is undefined for this mix of values
            continue
        if effect:
            yield _rows(effect, gradient, **keys, covariate=covariate, quantity=quantity)


def parts_by_quantity(kind: type[Model], common: Collection[str]) -> dict[str, str]:
    """The quantity by which each part is shown, the state first: a `common` one if it gives any."""
    parts = {}
    for part in kind.PARTS:
        names = list(kind.natural(part, np.zeros(0)))
        parts[next((name for name in names if name in common), names[0])] = part
    return parts


def _coordinates_of(plan: Plan, part: str) -> list[str]:
    """The columns of a part's spatial terms."""
    smooths = [smooth for smooth in plan.designs[part].formula.smooths if smooth.is_spatial]
    names = [name for each in smooths for node in each.variables for name in check_expression(node)]
    return [find_column(name, plan.covariates[part]) for name in names]


def _covariates_of(plan: Plan, part: str) -> list[str]:
    """A slope of the year is no trend, and a spatial term has a finding of its own."""
    others = [*YEAR_NAMES, *_coordinates_of(plan, part)]
    return [name for name in surveyed_values(plan, part) if name not in others]


def surveyed_values(plan: Plan, part: str) -> dict[str, Values]:
    """The covariates of a part's formula, at each site or visit that was fitted."""
    given, used = plan.covariates[part], plan.parts[part].index >= 0
    return {name: given[name][used] for name in plan.designs[part].formula.columns(given).values()}


def _steps_through(values: Values, is_numeric: bool) -> tuple[Values, Ints]:
    """Observed values that cover the range, and the places of the central ones among them."""
    steps = np.unique(values)
    if not is_numeric:
        return steps, np.arange(len(steps))
    low, high = np.quantile(values, CENTRAL, method="nearest")
    if low == high:
        low, high = steps[[0, -1]]
    if len(steps) > N_STEPS:
        # Evenly over the range, and over its central part, which a skewed covariate crowds.
        even = np.linspace(low, high, N_STEPS // 2)
        central = np.union1d(steps[np.searchsorted(steps, even)], [low, high])
        steps = np.union1d(observed_steps(values, N_STEPS), central)
    return steps, np.flatnonzero((low <= steps) & (steps <= high))


def _rows(effect: Effect, gradient: Gradient, **keys: Any) -> tuple[pa.Table, pa.Table]:
    steps, species = gradient.data[gradient.covariate], np.arange(len(effect.first))
    labels = np.array([level_name(step) for step in steps], dtype=object)
    at_first, at_second = (effect.curve.estimate[species, r] for r in (effect.first, effect.second))
    inner_first, inner_second = (
        effect.first > gradient.central[0],
        effect.second < gradient.central[-1],
    )
    peaks = np.where(at_second > at_first, inner_second, inner_first)
    shape = np.where(inner_first | inner_second, np.where(peaks, "peak", "trough"), "slope")
    columns = {
        "first": labels[effect.first],
        "second": labels[effect.second],
        "at_first": at_first,
        "at_second": at_second,
        "shape": shape if gradient.is_numeric else ["levels"] * len(species),
        "p_value": effect.p_value,
        "support": effect.support,
        "design_effect": effect.design_effect,
    }
    place = {"value": steps} if gradient.is_numeric else {"level": labels}
    return (
        estimate_rows(
            effect.difference.at(np.s_[:, None]),
            **keys,
            **{name: down(values) for name, values in columns.items()},
        ),
        estimate_rows(effect.curve, **keys, step=np.arange(len(steps)) + 1, **place),
    )
