"""The one kind of estimate that every estimator gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from pipeline_lib.estimators.arrays import Z_95, Floats

Value = TypeVar("Value", float, Floats)

NOT_ESTIMABLE: Any = np.nan


@dataclass(frozen=True)
class Estimate(Generic[Value]):
    """One number, or an array of them, with standard errors, 95% limits and statuses.

    NaN stands for what cannot be estimated, and an infinite limit for an open one; `status` says
    why. In an array of estimates, a field that is one value holds for all.
    """

    estimate: Value = NOT_ESTIMABLE
    se: Value = NOT_ESTIMABLE
    lower: Value = NOT_ESTIMABLE
    upper: Value = NOT_ESTIMABLE
    status: Any = "ok"
    """A text, or an array of them."""

    def parts(self) -> tuple[np.ndarray, ...]:
        """The five fields as arrays of one shape."""
        fields = self.estimate, self.se, self.lower, self.upper, self.status
        return tuple(np.broadcast_arrays(*fields))

    def at(self, index: Any) -> "Estimate[Any]":
        """The estimates that a NumPy index picks."""
        return Estimate(*(part[index] for part in self.parts()))

    def flagged(self, where: ArrayLike, status: str) -> Self:
        """With `status` wherever the condition holds and nothing else is wrong."""
        applies = np.logical_and(where, np.equal(self.status, "ok"))
        return replace(self, status=np.where(applies, status, self.status)[()])

    def withheld(self, where: ArrayLike, status: str) -> "Estimate[Any]":
        """With no numbers, and with `status`, wherever the condition holds."""
        blank: Estimate[float] = Estimate(status=status)
        fields = zip(blank.parts(), self.parts(), strict=True)
        return Estimate(*(np.where(where, empty, kept) for empty, kept in fields))

    def transformed(self, function: Callable[[Any], Any], slope: ArrayLike) -> "Estimate[Any]":
        """On another scale. `function` must rise; `slope` is its derivative at the estimate."""
        limits = function(self.lower), function(self.upper)
        return Estimate(function(self.estimate), self.se * np.asarray(slope), *limits, self.status)


def normal_interval(
    estimate: Any, se: Any, status: Any = "ok", lowest: float = -np.inf, highest: float = np.inf
) -> Estimate[Any]:
    """Wald limits, estimate ± 1.96 SE, cut off at the ends of the quantity's range."""
    lower, upper = estimate - Z_95 * se, estimate + Z_95 * se
    return Estimate(estimate, se, np.maximum(lower, lowest), np.minimum(upper, highest), status)


def wilson_limits(share: Any, n: Any) -> tuple[Any, Any]:
    """Wilson's (1927) score interval for a share of `n` trials. It has a width at 0 and 1 too."""
    shrinkage = Z_95**2 / n
    centre = (share + shrinkage / 2) / (1 + shrinkage)
    half_width = np.sqrt(shrinkage * share * (1 - share) + shrinkage**2 / 4) / (1 + shrinkage)
    return np.maximum(centre - half_width, 0.0), np.minimum(centre + half_width, 1.0)


def student_interval(estimate: Any, se: Any, df: ArrayLike, status: Any = "ok") -> Estimate[Any]:
    # The quantile is slow, and many estimates share their degrees of freedom.
    distinct, position = np.unique(df, return_inverse=True)
    half_width = stdtrit(distinct, 0.975)[position].reshape(np.shape(df)) * se
    return Estimate(estimate, se, estimate - half_width, estimate + half_width, status)


def stack(estimates: Sequence[Estimate[Any]], axis: int = 0) -> Estimate[Floats]:
    """Estimates of one shape along a new axis."""
    fields = zip(*(estimate.parts() for estimate in estimates), strict=True)
    return Estimate(*(np.stack(field, axis) for field in fields))


def concatenate(estimates: Sequence[Estimate[Any]], axis: int = 0) -> Estimate[Floats]:
    """Arrays of estimates, end to end."""
    fields = zip(*(estimate.parts() for estimate in estimates), strict=True)
    return Estimate(*(np.concatenate(field, axis) for field in fields))
