"""What a fitted count model says about presence, abundance and the frequency of each count."""

from typing import Any

import numpy as np
from scipy.special import betainc, expit, gammainc, log_expit

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.counts.fit import CountModel
from pipeline_lib.estimators.counts.likelihood import count_kernel
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.likelihood.fit import Fit
from pipeline_lib.estimators.links import LOG, LOGIT
from pipeline_lib.estimators.regression import explained

_RANGE_STARTS_AT = {"presence": 0.0, "abundance": 0.0, "abundance_if_present": 1.0}
_AT_THE_EDGE = 1e-4
"""A prediction this near the end of its range has reached it, for any practical purpose."""
_MAX_PREDICTOR = 200
"""A fit on a boundary can have predictors whose exponentials would overflow."""
_MAX_CLASSES = 30
_SINGLE_CLASSES = 10
"""A chart has room for 30 classes of counts. The first ten hold one count each."""


def predict(model: CountModel, fit: Fit) -> dict[str, Estimate[Any]]:
    """For each row: P(Y > 0), E[Y] and E[Y | Y > 0]."""
    return {
        quantity: _with_limits(quantity, values, fit.standard_errors(gradients.T), fit.status)
        for quantity, (values, gradients) in expectations(model, fit.estimate).items()
    }


def predict_means(model: CountModel, fit: Fit) -> dict[str, Estimate[Any]]:
    """The means over the rows of P(Y > 0) and E[Y]."""
    by_row = expectations(model, fit.estimate)
    means = {}
    for quantity in ("presence", "abundance"):
        values, gradients = by_row[quantity]
        se = fit.standard_errors(gradients.mean(axis=1))
        mean = _with_limits(quantity, values.mean(keepdims=True), se, fit.status)
        means[f"mean_{quantity}"] = explained(mean.at(0))
    return means


def expectations(model: CountModel, coefficients: Floats) -> dict[str, tuple[Floats, Floats]]:
    """Each quantity's values, and their gradients as (coefficients, rows)."""
    predictors = model.predictors()
    linear = np.clip(predictors.values(coefficients), -_MAX_PREDICTOR, _MAX_PREDICTOR)
    log_zero, zero_first, _ = count_kernel(0.0, linear, model.family.negbin)
    unit = np.eye(len(linear))[..., None]
    positive = -np.expm1(log_zero)
    # Each of these stacks a logarithm on its derivatives by predictor.
    log_positive = np.vstack([np.log(positive), -np.exp(log_zero) / positive * zero_first])
    log_mean = np.vstack([linear[0], unit[0] * np.ones(len(positive))])
    log_presence = log_positive
    if model.family.zeros:
        log_state = np.vstack([log_expit(linear[1]), unit[1] * expit(-linear[1])])
        log_presence = log_state if model.family.zeros == "hurdle" else log_state + log_positive
    logs = {
        "presence": log_presence,
        "abundance": log_presence + log_mean - log_positive,
        "abundance_if_present": log_mean - log_positive,
    }
    return {
        quantity: (np.exp(log[0]), np.exp(log[0]) * predictors.row_gradients(log[1:]))
        for quantity, log in logs.items()
    }


def _with_limits(quantity: str, values: Floats, se: Floats, status: str) -> Estimate[Floats]:
    """Delta-method limits, on a logit or log scale that keeps them in range.

    A value without an SE is arbitrary, unless it has run to the edge of its range.
    """
    least = _RANGE_STARTS_AT[quantity]
    above = np.maximum(values - least, 0.0)
    at_edge = above < _AT_THE_EDGE
    link = LOG
    if quantity == "presence":
        link, at_edge = LOGIT, at_edge | (values > 1 - _AT_THE_EDGE)
    lower, upper = (least + limit for limit in link.wald_limits(above, se))
    estimate = np.where(np.isfinite(se) | at_edge, least + above, np.nan)
    limits = np.minimum(lower, estimate), np.maximum(upper, estimate)
    return Estimate(estimate, se, *limits, status).flagged(np.isnan(estimate), "not_identifiable")


def count_classes(largest: float) -> Floats:
    """The least count of each class: 0, 1, 2, ..., then ever wider where counts are large.

    The last class is open and lies above all the data.
    """
    if largest < _MAX_CLASSES:
        return np.arange(largest + 2)
    wider = np.geomspace(_SINGLE_CLASSES, largest + 1, _MAX_CLASSES - _SINGLE_CLASSES)
    return np.unique(np.round([*range(_SINGLE_CLASSES), *wider]))


def expected_frequencies(model: CountModel, fit: Fit, classes: Floats) -> Floats:
    """The number of rows expected in each of the `count_classes`."""
    linear = np.clip(model.predictors().values(fit.estimate), -_MAX_PREDICTOR, _MAX_PREDICTOR)
    mean, least = np.exp(linear[0]), classes[1:, None]
    if model.family.negbin:
        theta = np.exp(linear[-1])
        at_least = betainc(least, theta, mean / (mean + theta))
    else:
        at_least = gammainc(least, mean)
    if model.family.zeros == "hurdle":
        at_least = at_least / at_least[0]
    if model.family.zeros:
        at_least = at_least * expit(linear[1])
    return -np.diff([len(mean), *at_least.sum(axis=1), 0.0])
