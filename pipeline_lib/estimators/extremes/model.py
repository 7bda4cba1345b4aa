"""The GEV, generalised Pareto (GP) and point-process likelihoods, and their fit.

Katz, Brush and Parlange (2005), Ecology 86:1124-1134. The location, the log of the scale and the
shape are each linear in covariates (Eq. 5). Everything here is about maxima.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.extremes.distributions import gev_from_gp
from pipeline_lib.estimators.extremes.kernels import MIN_SHAPE, expected_above, peak_terms
from pipeline_lib.estimators.extremes.starts import gev_start, gp_start, gumbel_start
from pipeline_lib.estimators.formulas.design import Design
from pipeline_lib.estimators.likelihood.fit import Fit, maximize_with_hessian
from pipeline_lib.estimators.likelihood.scaling import block_diagonal, independent_columns, scaling
from pipeline_lib.estimators.linear_predictors import Derivatives, LinearPredictors, least_squares

Kind = Literal["gev", "gp", "point_process"]

_IRREGULAR_SHAPE = -0.5  # below it maximum likelihood loses its usual standard errors and tests
_TOLERANCE = 1e-5  # the last Newton step, which is still taken, leaves about its square
_OTHER_SHAPES = (0.0, 0.3, -0.2, 1.0)  # restarts: a Gumbel, heavy, bounded and very heavy tail


@dataclass(frozen=True)
class Covariates:
    """The design matrices and offsets (3, rows) of the location, the log scale and the shape."""

    matrices: tuple[Floats, ...]
    offsets: Floats

    @classmethod
    def of(cls, designs: Iterable[Design], sign: int = 1, threshold: float = 0.0) -> Self:
        """For minima the location's design takes the sign, so its coefficients keep the data's."""
        location, scale, shape = designs
        offsets = np.array([sign * location.offset + threshold, scale.offset, shape.offset])
        return cls((sign * location.matrix, scale.matrix, shape.matrix), offsets)

    @cached_property
    def predictors(self) -> LinearPredictors:
        return LinearPredictors(self.matrices, list(self.offsets))

    def take(self, rows: Ints | Bools) -> Self:
        return type(self)(tuple(matrix[rows] for matrix in self.matrices), self.offsets[:, rows])

    def is_nested_in(self, fuller: Self) -> bool:
        """Whether `fuller`, on the same rows, can give every set of parameters that these can."""
        for own, other, shift in zip(
            self.matrices, fuller.matrices, self.offsets - fuller.offsets, strict=True
        ):
            if independent_columns(np.column_stack([other, own, shift]))[other.shape[1] :].any():
                return False
        return True

    def distinct(self) -> tuple[Self, Floats]:
        """Each distinct row once, and how often it occurs. A daily series has few."""
        columns = [*(column for matrix in self.matrices for column in matrix.T), *self.offsets]
        varying = np.array([column for column in columns if (column != column[0]).any()])
        n_rows = self.offsets.shape[1]
        if not len(varying):
            return self.take(np.zeros(1, dtype=np.int64)), np.array([float(n_rows)])
        order = np.lexsort(varying)
        firsts = np.flatnonzero(np.append(True, np.diff(varying[:, order]).any(axis=0)))
        return self.take(order[firsts]), np.diff(firsts, append=n_rows).astype(float)


@dataclass(frozen=True)
class ExtremeModel:
    """A model with its data."""

    kind: Kind
    peaks: Floats
    """The block maxima, or the values above the threshold."""
    covariates: Covariates
    """Of the peaks. A GP's location has no coefficients, and the threshold as its offset."""
    threshold: float = np.nan
    years: float = np.nan
    """The length of the record from which the peaks over the threshold come."""
    record: Covariates | None = None
    """For a point process, the covariates of every observation."""

    @property
    def rate(self) -> float:
        """Peaks over the threshold a year."""
        return len(self.peaks) / self.years

    @property
    def all_covariates(self) -> Covariates:
        """Of every row that enters the likelihood."""
        return self.record or self.covariates

    @cached_property
    def conditions(self) -> tuple[Covariates, Floats]:
        """The distinct covariates of the record, and the share of each."""
        covariates, times = self.all_covariates.distinct()
        return covariates, times / times.sum()

    def loglik(self, coefficients: Floats) -> Derivatives:
        """-Σ [log σ + (1 + ξ)A], less the expected number of peaks in a GEV or point process."""
        predictors = self.covariates.predictors
        linear = predictors.values(coefficients)
        value, gradient, hessian = predictors.total(
            *peak_terms(self.peaks, linear, self.kind == "gev")
        )
        if self.kind != "point_process":
            return value, gradient, hessian
        expected, expected_gradient, expected_hessian = self._expected_peaks(coefficients)
        return value - expected, gradient - expected_gradient, hessian - expected_hessian

    def _expected_peaks(self, coefficients: Floats) -> Derivatives:
        covariates, shares = self.conditions
        linear = covariates.predictors.values(coefficients)
        terms = expected_above(float(self.threshold), linear)
        above, first, second = (term * (shares * self.years) for term in terms)
        return covariates.predictors.total(above.sum(), first, second)


def extreme_model(
    kind: Kind,
    values: Floats,
    peaks: Ints,
    designs: Iterable[Design],
    threshold: float = np.nan,
    years: float = np.nan,
    sign: int = 1,
) -> ExtremeModel:
    """The designs are of the peaks; for a point process, of all the values."""
    covariates = Covariates.of(designs, sign, threshold if kind == "gp" else 0.0)
    if kind != "point_process":
        return ExtremeModel(kind, values[peaks], covariates, threshold, years)
    return ExtremeModel(kind, values[peaks], covariates.take(peaks), threshold, years, covariates)


def fit_extremes(model: ExtremeModel) -> Fit:
    """The maximum-likelihood fit.

    The likelihood of a small sample often rises again towards a shape of -1, so an inner maximum
    is preferred, and `boundary` means that none was found.

    Args:
        model: From `extreme_model`, with its peaks and covariates.

    Returns:
        The fit: the coefficients of the location, the log scale and the shape, in that order.

    References:
        Katz et al. (2005), Ecology 86:1124-1134.
    """
    matrices, offsets = model.covariates.matrices, model.covariates.offsets
    bases = [scaling(matrix) for matrix in matrices]
    fits = []
    for location, scale, shape in _starts(model, bases[0]):
        basis = block_diagonal([bases[0] * scale, *bases[1:]])
        if model.kind == "point_process":
            location, scale = gev_from_gp(model.threshold, scale, shape, model.rate)
        targets = location - offsets[0], np.log(scale) - offsets[1], shape - offsets[2]
        start = np.concatenate(list(map(least_squares, matrices, bases, targets)))
        fits.append(maximize_with_hessian(model.loglik, [start], basis, _TOLERANCE))
        if fits[-1].status == "ok" and _least_shape(model, fits[-1]) > MIN_SHAPE:
            return fits[-1]
    best = max(fits, key=lambda fit: fit.loglik)
    if np.isfinite(best.loglik) and _least_shape(model, best) <= MIN_SHAPE:
        no_curvature = np.zeros(best.scaled.curvature.shape)
        status = np.array(["boundary"], dtype=object)
        return Fit(replace(best.scaled, status=status, curvature=no_curvature))
    return best


def fit_status(model: ExtremeModel, fit: Fit) -> str:
    if fit.status == "ok" and _least_shape(model, fit) < _IRREGULAR_SHAPE:
        return "irregular_shape"
    return fit.status


def _least_shape(model: ExtremeModel, fit: Fit) -> float:
    return float(model.covariates.predictors.values(fit.estimate)[2].min())


def _starts(model: ExtremeModel, basis: Floats) -> Iterator[tuple[Floats | float, float, float]]:
    """Locations, scales and shapes to start from, the likeliest first; a GP's, over a threshold."""
    matrix, offset = model.covariates.matrices[0], model.covariates.offsets[0]
    has_shape = model.covariates.matrices[2].shape[1] > 0
    if model.kind == "gev":
        trend = matrix @ least_squares(matrix, basis, model.peaks - offset) + offset
        if has_shape:
            location, scale, shape = gev_start(model.peaks - trend)
            yield trend + location, scale, shape
        location, scale = gumbel_start(model.peaks - trend)
        yield from ((trend + location, scale, shape) for shape in _OTHER_SHAPES)
    else:
        excesses = model.peaks - model.threshold
        if has_shape:
            yield model.threshold, *gp_start(excesses)
        scale = float(np.median(excesses)) / np.log(2)
        yield from ((model.threshold, scale, shape) for shape in _OTHER_SHAPES)
