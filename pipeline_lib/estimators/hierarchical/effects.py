"""How a quantity responds to one covariate, averaged over models, and the evidence that it does.

The effect is the difference between two values of the covariate, on the quantity's own scale.

- In one model, its limits are recovered from those of the two predictions and their correlation
  (Zou and Donner 2008), so they stay sound where a prediction lies at 0 or 1.
- A model without the covariate has an effect of 0, which shrinks the average. Shrunken limits miss
  a real effect too often, so the interval also spans that of the models that have the covariate.
- The test is of the whole curve against a flat one, so that it finds a hump too.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from pipeline_lib.estimators.arrays import Z_95, Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.estimators.formulas.design import Data
from pipeline_lib.estimators.hierarchical.comparison import (
    NEGLIGIBLE_WEIGHT,
    average,
    best_status,
)
from pipeline_lib.estimators.hierarchical.design import Predictor
from pipeline_lib.estimators.hierarchical.fitting import SpeciesFits, fit_model
from pipeline_lib.estimators.hierarchical.inference import FAILURES, with_status
from pipeline_lib.estimators.hierarchical.model import Model
from pipeline_lib.estimators.hierarchical.plan import Plan
from pipeline_lib.estimators.likelihood.batch import NO_CURVATURE, Fits, maximize_all
from pipeline_lib.estimators.likelihood.profile import profile_ends
from pipeline_lib.estimators.likelihood.selection import model_average
from pipeline_lib.estimators.links import Link

NEGLIGIBLE = 1e-8  # a singular value of the contrasts below this is rounding
MOST_VARIANCE = 0.99  # a smooth is tested in the directions that hold this share of its variance
NEAR_EXTREME = 0.15  # an end of the curve within this share of its range stands for an extreme
SUSPECTED, CONFIRMED = 0.05, 0.01
"""The P at which a covariate is taken to act on detection, and that which its effect on the state
must then still reach."""


@dataclass(frozen=True)
class Gradient:
    """Rows of covariates in which one runs through its values, and the others stay typical."""

    quantity: str
    covariate: str
    data: Data
    central: Ints
    """The rows among which the effect is measured."""

    @property
    def n_rows(self) -> int:
        return len(self.data[self.covariate])

    @property
    def is_numeric(self) -> bool:
        return self.data[self.covariate].dtype.kind == "f"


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


def effect_along(
    models: Sequence[SpeciesFits], weights: Floats, gradient: Gradient
) -> Effect | None:
    """The effect of a covariate, or None if no model has a coefficient for it.

    Args:
        models: Fits to the same observations, all of which have `gradient.quantity`.
        weights: Models by species; NaN for a fit that takes no part.
        gradient: The rows to predict for.

    References:
        Burnham and Anderson (2002), Model Selection and Multimodel Inference, section 4.3.
        Zou and Donner (2008), Statistics in Medicine 27:1693-1702.
    """
    responses = [_Response.of(fits, gradient) for fits in models]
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
    unfitted = np.isnan(own).all(axis=0)
    numbers = np.where(unfitted, np.nan, [overall.estimate, overall.se, lower, upper])
    status[np.isnan(numbers[0]) & (status == "ok")] = "boundary"
    curve = Estimate(*np.where(unfitted[:, None], np.nan, curve.parts()[:4]))
    with np.errstate(invalid="ignore"):
        support = np.nansum(own, axis=0) / np.nansum(weights, axis=0)
    difference = Estimate(*numbers, status)
    return Effect(with_status(curve, status[:, None]), first, second, difference, p_value, support)


def part_behind(plan: Plan, quantity: str) -> str:
    return next(p for p in plan.kind.PARTS if quantity in plan.kind.natural(p, np.zeros(0)))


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


@dataclass(frozen=True)
class _Response:
    """One model's part along a gradient."""

    fits: SpeciesFits
    gradient: Gradient
    part: str
    curve: Estimate[Floats]
    rows: Floats
    """The gradient's rows, in the part's scaled coordinates."""

    @classmethod
    def of(cls, fits: SpeciesFits, gradient: Gradient) -> "_Response":
        """A prediction at a boundary has no Wald limits, and gets those of its profile."""
        plan, part = fits.plan, part_behind(fits.plan, gradient.quantity)
        new = plan.designs[part].for_new_data(gradient.data, gradient.n_rows, strict=False)
        rows = np.nan_to_num(new.matrix) @ plan.parts[part].basis
        predicted = fits.predict(part, gradient.data, gradient.n_rows)[gradient.quantity]
        numbers = np.array(predicted.parts()[:4])
        at_edge = np.isnan(numbers[0]) & (fits.status == "boundary")[:, None]
        place, row = np.nonzero((at_edge & np.isfinite(new.offset))[fits.fitted])
        if fits.model and fits.fits and place.size and _has_likelihood(plan):
            contrasts = fits.model.contrasts(part, rows[row])
            limits, _ = profile_ends(fits.fits, contrasts, place)
            eta = np.vstack([np.vecdot(contrasts, fits.fits.point[place]), limits])
            values = plan.kind.natural(part, eta + new.offset[row])[gradient.quantity]
            numbers[np.array([[0], [2], [3]]), fits.fitted[place], row] = values
        return cls(fits, gradient, part, Estimate(*numbers), rows)

    @property
    def slopes(self) -> Floats:
        """Rows that span the ways in which the curve can depart from a flat one."""
        _, sizes, directions = np.linalg.svd(self.rows - self.rows.mean(axis=0), False)
        return (sizes[:, None] * directions)[sizes > NEGLIGIBLE]

    def difference(self, first: Ints, second: Ints) -> Estimate[Floats]:
        species = np.arange(len(first))
        if not len(self.slopes):
            return Estimate(*np.zeros((4, len(first))))
        one, other = self.curve.at((species, first)), self.curve.at((species, second))
        correlation = self._correlation(first, second)

        def combined(a: Floats, b: Floats) -> Floats:
            with np.errstate(invalid="ignore"):
                square = np.where(np.isinf(a + b), np.inf, a**2 + b**2 - 2 * correlation * a * b)
            return np.sqrt(np.maximum(square, 0))

        value = other.estimate - one.estimate
        below = combined(other.estimate - other.lower, one.upper - one.estimate)
        above = combined(other.upper - other.estimate, one.estimate - one.lower)
        return Estimate(value, combined(one.se, other.se), value - below, value + above)

    def _correlation(self, first: Ints, second: Ints) -> Floats:
        """Of the linear predictor on two rows. It is taken as 0 where one is at a boundary."""
        model, fits, fitted = self.fits.model, self.fits.fits, self.fits.fitted
        correlation = np.zeros(len(first))
        if model and fits:
            rows = model.contrasts(self.part, self.rows)
            a, b = rows[first[fitted]], rows[second[fitted]]
            one, other, between = fits.standard_errors(np.stack([a, b, a - b], axis=1)).T
            with np.errstate(all="ignore"):
                correlation[fitted] = (one**2 + other**2 - between**2) / (2 * one * other)
        return np.nan_to_num(correlation, posinf=0, neginf=0)

    def p_values(self) -> Floats:
        p_values, fits = np.full(len(self.fits.status), np.nan), self.fits
        if fits.model and fits.fits:
            slopes = fits.model.contrasts(self.part, self.slopes)
            p_values[fits.fitted] = _test(fits.plan, fits.model, fits.fits, slopes)
        return p_values

    def confounded(self, doubted: Bools) -> Bools:
        """The species, among those `doubted`, whose effect on the state is one on detection.

        A species that is harder to find in dense cover seems to avoid it, unless the formula of
        detection has cover too. So the model is fitted again with it there.
        """
        plan, fitted = self.fits.plan, self.fits.fitted
        confounded, places = np.zeros_like(doubted), np.flatnonzero(doubted[fitted])
        if not (self.fits.model and places.size and (extended := self._in_detection())):
            return confounded
        plan = replace(plan, parts={**plan.parts, "detection": extended})
        model = plan.model(self.fits.model.y[places])
        fits, added = fit_model(model), extended.basis[self.fits.plan.parts["detection"].width :]
        on_detection = _test(plan, model, fits, model.contrasts("detection", added))
        on_state = _test(plan, model, fits, model.contrasts(self.part, self.slopes))
        confounded[fitted[places]] = (on_detection < SUSPECTED) & ~(on_state < CONFIRMED)
        return confounded

    def _in_detection(self) -> Predictor | None:
        """Detection with the covariate added; None if it is there already, or cannot be."""
        plan, part, name = self.fits.plan, self.part, self.gradient.covariate
        detection = plan.parts["detection"]
        is_state = part == next(iter(plan.kind.PARTS)) and not plan.kind.LINKS_SEASONS
        if not is_state or name in plan.covariates["detection"] or detection.smooth_widths:
            return None
        values, used = plan.covariates[part][name], detection.index >= 0
        if self.gradient.is_numeric:
            powers = np.arange(1, min(len(self.slopes), 2) + 1)
            columns = ((values - values.mean()) / values.std())[:, None] ** powers
        else:
            columns = np.equal.outer(values, np.unique(values)[1:])
        row = detection.index[used]
        matrix = np.hstack([detection.covariates[row], columns[np.nonzero(used)[0]]])
        extended = Predictor.of(matrix, used, detection.offset[row])
        return extended if extended.width == matrix.shape[1] else None


def _has_likelihood(plan: Plan) -> bool:
    """Whether it can be profiled: it is not penalised, and counts no site several times."""
    return plan.profiling("all") == "all"


def _test(plan: Plan, model: Model, fits: Fits, contrasts: Floats) -> Floats:
    """Per species, the P of the hypothesis that all the contrasts are 0.

    The likelihood ratio goes before Wald's test, which fails on the strongest effects.
    """
    if not _has_likelihood(plan):
        return _wald_test(fits, contrasts)
    free = np.linalg.svd(contrasts)[2][len(contrasts) :]

    def restricted(points: Floats, problems: Ints) -> tuple[Floats, Floats, Floats]:
        loglik, gradient, hessian = fits.surface(points @ free, problems)
        return loglik, gradient @ free.T, free @ hessian @ free.T

    starts = np.stack([fits.centre, fits.point], axis=1) @ free.T
    null = maximize_all(restricted, starts, np.eye(len(free)), model.TOLERANCE)
    deviance = 2 * (fits.surface(fits.point, np.arange(len(fits.point)))[0] - null.loglik)
    return np.where(np.isfinite(deviance), chdtrc(len(contrasts), np.maximum(deviance, 0)), np.nan)


def _wald_test(fits: Fits, contrasts: Floats) -> Floats:
    """A smooth's covariance has directions that the penalty all but closes. They would add
    degrees of freedom and no evidence, so only the leading ones count (after Wood 2013)."""
    root = contrasts @ fits.axes / np.sqrt(np.maximum(fits.curvature, NO_CURVATURE))[:, None]
    directions, sds, _ = np.linalg.svd(root, full_matrices=False)
    z = np.vecmat(fits.point @ contrasts.T, directions) / sds
    variances = sds**2 / (sds**2).sum(axis=1, keepdims=True)
    counted = np.cumsum(variances, axis=1) - variances < MOST_VARIANCE
    return chdtrc(counted.sum(axis=1), (z**2 * counted).sum(axis=1))
