"""How a quantity responds to one covariate, averaged over models, and the evidence that it does.

The effect is the difference between two values of the covariate, on the quantity's own scale.

- In one model, its limits are recovered from those of the two predictions and their correlation
  (Zou and Donner 2008), so they stay sound where a prediction lies at 0 or 1.
- A model without the covariate has an effect of 0, which shrinks the average. Shrunken limits miss
  a real effect too often, so the interval also spans that of the models that have the covariate.
- The test is of the whole curve against a flat one, so that it finds a hump too.
- Where the sites have coordinates, the limits and the test allow for neighbours being alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.arrays import Z_95, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.estimators.hierarchical.autocorrelation import Neighbours
from pipeline_lib.estimators.hierarchical.comparison import (
    NEGLIGIBLE_WEIGHT,
    average,
    best_status,
)
from pipeline_lib.estimators.hierarchical.fitting import SpeciesFits
from pipeline_lib.estimators.hierarchical.inference import FAILURES, with_status
from pipeline_lib.estimators.hierarchical.response import SUSPECTED, Gradient, Response
from pipeline_lib.estimators.likelihood.selection import model_average
from pipeline_lib.estimators.links import Link

NEAR_EXTREME = 0.15  # an end of the curve within this share of its range stands for an extreme


@dataclass(frozen=True)
class Effect:
    """Each field has a value per species, but for `curve`, which is species by rows."""

    curve: Estimate[Floats]
    first: Ints
    second: Ints
    """With `first`, the rows that are compared."""
    difference: Estimate[Floats]
    p_value: Floats
    support: Floats
    """The summed weight of the models that have the covariate."""
    design_effect: Floats
    """The factor by which spatial correlation raised the variance."""


def effect_along(
    models: Sequence[SpeciesFits],
    weights: Floats,
    gradient: Gradient,
    neighbours: Neighbours | None = None,
) -> Effect | None:
    """The effect of a covariate, or None if no model has a coefficient for it.

    Args:
        models: Fits to the same observations, all of which have `gradient.quantity`.
        weights: Models by species; NaN for a fit that takes no part.
        gradient: The rows to predict for.
        neighbours: Where the sites lie, if that is known.

    References:
        Burnham and Anderson (2002), Model Selection and Multimodel Inference, section 4.3.
        Zou and Donner (2008), Statistics in Medicine 27:1693-1702.
    """
    responses = [Response.of(fits, gradient, neighbours) for fits in models]
    has_it = np.array([len(response.slopes) > 0 for response in responses])
    if not has_it.any():
        return None
    link = models[0].plan.kind.links()[gradient.quantity]
    curve = averaged_predictions([r.curve for r in responses], weights, link)
    first, second = _extremes(curve, gradient)
    own = np.where(has_it[:, None], weights, np.nan)
    differences = stack([response.difference(first, second) for response in responses])
    overall, conditional = (_averaged_difference(differences, w) for w in (weights, own))
    lower = np.minimum(overall.lower, conditional.lower)
    upper = np.maximum(overall.upper, conditional.upper)
    with_it = [response for response, has in zip(responses, has_it, strict=True) if has]
    p_values = np.array([response.p_values() for response in with_it])
    p_value = model_average(_without_negligible(own[has_it], p_values), p_values, 0)[0]
    confounded = [r.confounded(p < SUSPECTED) for r, p in zip(with_it, p_values, strict=True)]

    status = best_status([response.fits for response in with_it], own[has_it])
    failed = np.isin(status, FAILURES)
    status[~failed & (model_average(own[has_it], confounded, 0)[0] > 0.5)] = "confounded"
    unfitted = np.asarray(np.isnan(own).all(axis=0))
    numbers = np.where(unfitted, np.nan, [overall.estimate, overall.se, lower, upper])
    status[np.isnan(numbers[0]) & (status == "ok")] = "boundary"
    curve = Estimate(*np.where(unfitted[:, None], np.nan, curve.parts()[:4]))
    with np.errstate(invalid="ignore"):
        support = np.nansum(own, axis=0) / np.nansum(weights, axis=0)
    numbers[2:] = np.clip(numbers[2:], -link.top, link.top)
    inflation = model_average(own[has_it], [response.design_effect for response in with_it], 0)[0]
    curve, difference = (
        with_status(curve, status[:, None]),
        replace(Estimate(*numbers), status=status),
    )
    return Effect(curve, first, second, difference, p_value, support, inflation)


def averaged_predictions(
    by_model: Sequence[Estimate[Floats]], weights: Floats, link: Link
) -> Estimate[Floats]:
    """From each model's species by rows, with `weights` as models by species. No statuses."""
    if len(by_model) == 1:
        return replace(by_model[0], status="ok")
    values = np.array([each.parts()[:4] for each in by_model]).swapaxes(0, 1)
    # `average` finds its limits on the scale x / (1 + x), which suits numbers near 1.
    middle = model_average(weights[:, :, None], np.nan_to_num(values[0]), 0)[0]
    unit = np.where((middle > 0) & (link.top > 1), middle, 1.0)
    mean = average(Estimate(*values / unit), weights, link)
    return mean.transformed(lambda number: number * unit, unit)


def _extremes(curve: Estimate[Floats], gradient: Gradient) -> tuple[Ints, Ints]:
    """The rows with the lowest and the highest value, in their order. Among the levels of a
    factor, those that are most surely so: a rare level would otherwise always be one of them."""
    central = curve.at(np.s_[:, gradient.central])
    numeric = gradient.is_numeric
    highs, lows = (central.estimate,) * 2 if numeric else (central.lower, central.upper)
    highs, lows = np.nan_to_num(highs, nan=-np.inf), np.nan_to_num(lows, nan=np.inf, posinf=1e300)
    high, low, last = highs.argmax(axis=1), lows.argmin(axis=1), len(gradient.central) - 1
    if numeric:
        near = NEAR_EXTREME * (highs.max(axis=1) - lows.min(axis=1))
        with np.errstate(invalid="ignore"):
            for end in (0, last):
                high = np.where(highs[:, end] >= highs.max(axis=1) - near, end, high)
            for end in (0, last):
                is_lower = (low % last != 0) | (lows[:, end] < lows[np.arange(len(low)), low])
                low = np.where(is_lower & (lows[:, end] <= lows.min(axis=1) + near), end, low)
    low = np.where(low == high, np.where(high == 0, last, 0), low)
    return gradient.central[np.minimum(low, high)], gradient.central[np.maximum(low, high)]


def _without_negligible(weights: Floats, values: Floats) -> Floats:
    """A model with next to no weight should not take a value away by lacking one."""
    share = weights / np.maximum(np.nansum(weights, axis=0), np.finfo(float).tiny)
    return np.where(np.isnan(values) & (share < NEGLIGIBLE_WEIGHT), np.nan, share)


def _averaged_difference(by_model: Estimate[Floats], weights: Floats) -> Estimate[Floats]:
    """Each side of the interval is averaged as an unconditional standard error is."""
    value = by_model.estimate
    weights = _without_negligible(weights, value)
    mean, se = model_average(weights, value, by_model.se)
    below, above = (
        Z_95 * model_average(weights, value, (limit - value) / Z_95)[1]
        for limit in (by_model.lower, by_model.upper)
    )
    return Estimate(mean, se, mean - below, mean + above)
