"""Fitting one count model."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.counts.likelihood import CountLikelihood, Family
from pipeline_lib.estimators.formulas.design import Design
from pipeline_lib.estimators.likelihood.fit import Fit, maximize_with_hessian
from pipeline_lib.estimators.likelihood.scaling import block_diagonal, scaling
from pipeline_lib.estimators.linear_predictors import LinearPredictors, least_squares


@dataclass(frozen=True)
class CountModel:
    """A family, and the designs of its parts on some rows."""

    family: Family
    count: Design
    presence: Design

    @property
    def designs(self) -> dict[str, Design]:
        """The parts that this family has. Any log θ follows their coefficients."""
        return {"count": self.count} | ({"presence": self.presence} if self.family.zeros else {})

    def predictors(self) -> LinearPredictors:
        matrices = [design.matrix for design in self.designs.values()]
        offsets = [design.offset for design in self.designs.values()]
        if self.family.negbin:
            matrices.append(np.ones((len(offsets[0]), 1)))
            offsets.append(np.zeros(len(offsets[0])))
        return LinearPredictors(matrices, offsets)


def fit_counts(model: CountModel, counts: Floats) -> Fit:
    """The maximum-likelihood fit of a plain, two-part or zero-inflated model.

    Args:
        model: The family, and the designs of its counts and its presence.
        counts: A count for each row of the designs. At least one is positive.

    Returns:
        The fit: the coefficients of the counts, then any of presence, then any log θ.

    References:
        Cunningham and Lindenmayer (2005), Ecology 86:1135-1142.
    """
    predictors = model.predictors()
    bases = [scaling(design.matrix) for design in model.designs.values()]
    basis = block_diagonal([*bases, np.ones((1, 1))] if model.family.negbin else bases)
    likelihood = CountLikelihood(model.family, counts, predictors)
    fit = maximize_with_hessian(likelihood, _starts(model, counts, bases), basis)
    if model.family == Family(None, negbin=True) and fit.status == "ok":
        return _with_expected_information(fit, predictors)
    return fit


def _starts(model: CountModel, counts: Floats, bases: list[Floats]) -> list[Floats]:
    def start(counted: Floats, logit: Floats | float, log_theta: float) -> Floats:
        """Equal rates everywhere: those of the rows in `counted`."""
        rate = counts.sum() / (counted * np.exp(model.count.offset)).sum()
        parts = [least_squares(model.count.matrix, bases[0], np.log(rate))]
        if model.family.zeros:
            target = logit - model.presence.offset.mean()
            parts.append(least_squares(model.presence.matrix, bases[1], target))
        if model.family.negbin:
            parts.append(np.array([log_theta]))
        return np.concatenate(parts)

    everywhere, present = np.ones(len(counts)), (counts > 0).astype(float)
    if not model.family.zeros:
        return [start(everywhere, logit=0.0, log_theta=0.0)]
    logit = np.log((present.sum() + 0.5) / (len(counts) - present.sum() + 0.5))
    zeros_are_absences = start(present, logit, log_theta=2.0)  # little clumping
    if model.family.zeros == "hurdle":
        return [zeros_are_absences]
    # A mixture can have several maxima, as either part may account for the zeros.
    mostly_suitable = 1 + 6 * (present - present.mean())
    zeros_are_counts = start(everywhere, mostly_suitable, log_theta=-0.5)  # strong clumping
    return [zeros_are_absences, zeros_are_counts]


def _with_expected_information(fit: Fit, predictors: LinearPredictors) -> Fit:
    """The SEs that R's glm.nb gives: X'WX with W = μ/(1 + μ/θ), and θ independent of the rest."""
    mean, theta = np.exp(predictors.values(fit.estimate))
    columns = fit.scaled.basis[:-1, :-1].T @ predictors.columns[:-1]
    of_theta = fit.scaled.axes[0, -1] ** 2 @ fit.scaled.curvature[0]
    of_mean = (columns * (mean / (1 + mean / theta))) @ columns.T
    curvature, axes = np.linalg.eigh(block_diagonal([of_mean, np.array([[of_theta]])]))
    return Fit(replace(fit.scaled, curvature=curvature[None], axes=axes[None]))
