"""One model along a covariate: its curve, the difference between two points, and the test."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, chdtri

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.formulas.design import Data
from pipeline_lib.estimators.grouping import sum_by
from pipeline_lib.estimators.hierarchical.autocorrelation import Neighbours
from pipeline_lib.estimators.hierarchical.design import Predictor
from pipeline_lib.estimators.hierarchical.fitting import SpeciesFits, fit_model
from pipeline_lib.estimators.hierarchical.model import Model
from pipeline_lib.estimators.hierarchical.plan import Plan
from pipeline_lib.estimators.likelihood.batch import NO_CURVATURE, Fits, maximize_all
from pipeline_lib.estimators.likelihood.profile import profile_ends

NEGLIGIBLE = 1e-8  # a singular value of the contrasts below this is rounding
MOST_VARIANCE = 0.99  # a smooth is tested in the directions that hold this share of its variance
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
    is_numeric: bool
    """False for the levels of a factor, even if they are coded as numbers."""

    @property
    def n_rows(self) -> int:
        return len(self.data[self.covariate])


@dataclass(frozen=True)
class Response:
    """Each array has a row per species."""

    fits: SpeciesFits
    gradient: Gradient
    part: str
    curve: Estimate[Floats]
    rows: Floats
    """The gradient's rows, in the part's scaled coordinates."""
    neighbours: Neighbours | None

    @classmethod
    def of(cls, fits: SpeciesFits, gradient: Gradient, neighbours: Neighbours | None) -> "Response":
        """A prediction at a boundary has no Wald limits, and gets those of its profile."""
        plan, part = fits.plan, _part_behind(fits.plan, gradient.quantity)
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
        return cls(fits, gradient, part, Estimate(*numbers), rows, neighbours)

    @cached_property
    def slopes(self) -> Floats:
        """Rows that span the ways in which the curve can depart from a flat one."""
        _, sizes, directions = np.linalg.svd(self.rows - self.rows.mean(axis=0), False)
        return (sizes[:, None] * directions)[sizes > NEGLIGIBLE]

    @property
    def is_state(self) -> bool:
        """Whether the part has a value for each survey, and is the model's first."""
        kind = self.fits.plan.kind
        return self.part == next(iter(kind.PARTS)) and not kind.LINKS_SEASONS

    @cached_property
    def design_effect(self) -> Floats:
        """1 where the model has its own account of how sites hang together."""
        plan, model, fits = self.fits.plan, self.fits.model, self.fits.fits
        inflation = np.ones(len(self.fits.status))
        spatial = any(smooth.is_spatial for _, smooth in plan.specification.smooths)
        if not (self.neighbours and self.is_state and model and fits) or spatial or plan.groupings:
            return inflation
        values, residuals = (
            plan.covariates[self.part][self.gradient.covariate],
            model.state_scores(fits.point),
        )
        columns = (
            values[:, None]
            if self.gradient.is_numeric
            else np.equal.outer(values, np.unique(values))
        )
        neighbours = self.neighbours
        if (site := plan.layout.cluster) is not None:  # the covariance has the years of one site
            first = np.unique(site, return_index=True)[1]
            neighbours, columns = Neighbours(neighbours.points[first]), columns[first]
            residuals = sum_by(residuals, site, len(first))
        inflation[self.fits.fitted] = neighbours.design_effect(columns.astype(float), residuals)
        return inflation

    def difference(self, first: Ints, second: Ints) -> Estimate[Floats]:
        species = np.arange(len(first))
        if not len(self.slopes):
            return Estimate(*np.zeros((4, len(first))))
        one, other = self.curve.at((species, first)), self.curve.at((species, second))
        correlation = self._correlation(first, second)

        def combined(a: Floats, b: Floats) -> Floats:
            with np.errstate(invalid="ignore"):
                square = np.where(np.isinf(a + b), np.inf, a**2 + b**2 - 2 * correlation * a * b)
            return np.sqrt(np.maximum(square, 0) * self.design_effect)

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
        df = len(self.slopes)
        inflated = chdtrc(df, chdtri(df, np.maximum(p_values, 1e-300)) / self.design_effect)
        return np.where(self.design_effect > 1, inflated, p_values)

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
        if not self.is_state or name in plan.covariates["detection"] or detection.smooth_widths:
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


def _part_behind(plan: Plan, quantity: str) -> str:
    return next(p for p in plan.kind.PARTS if quantity in plan.kind.natural(p, np.zeros(0)))
