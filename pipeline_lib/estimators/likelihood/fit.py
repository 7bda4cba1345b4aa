"""One maximum-likelihood fit, from a function that gives the log-likelihood and its derivatives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pipeline_lib.estimators.arrays import Z_95, Floats, Ints
from pipeline_lib.estimators.likelihood.batch import NO_CURVATURE, Fits, maximize_all
from pipeline_lib.estimators.likelihood.newton import TOLERANCE
from pipeline_lib.estimators.likelihood.profile import profile_limits
from pipeline_lib.estimators.likelihood.selection import aic


@dataclass(frozen=True)
class Fit:
    """A fit, in the caller's parameters. What the data do not determine has a NaN SE."""

    scaled: Fits

    @property
    def estimate(self) -> Floats:
        return self.scaled.estimate[0]

    @property
    def se(self) -> Floats:
        return self.scaled.se[0]

    @property
    def loglik(self) -> float:
        return float(self.scaled.loglik[0])

    @property
    def status(self) -> str:
        """`ok`, or a key of `batch.STATUSES`."""
        return str(self.scaled.status[0])

    @property
    def n_parameters(self) -> int:
        return self.scaled.n_parameters

    @property
    def aic(self) -> float:
        return float(aic(self.loglik, self.n_parameters))

    @property
    def covariance(self) -> Floats:
        """The inverse of the observed information; NaN for a parameter without an SE."""
        loadings = self.scaled.basis @ self.scaled.axes[0]
        covariance = (loadings / np.maximum(self.scaled.curvature[0], NO_CURVATURE)) @ loadings.T
        known = np.isfinite(self.se)
        return np.where(np.outer(known, known), covariance, np.nan)

    def standard_errors(self, gradients: ArrayLike) -> Floats:
        """Delta-method SEs from a row of derivatives for each quantity, such as a design matrix."""
        return self.scaled.standard_errors(np.atleast_2d(gradients) @ self.scaled.basis)[0]

    def profile_intervals(
        self, contrasts: ArrayLike | None = None, z: float = Z_95
    ) -> tuple[Floats, Floats]:
        """Lower and upper profile limits of every parameter, or of each row @ parameters.

        A limit that the data do not set is infinite; one that could not be found is NaN.
        """
        basis = self.scaled.basis
        rows = basis if contrasts is None else np.atleast_2d(contrasts) @ basis
        return profile_limits(self.scaled, rows, np.zeros(len(rows), dtype=np.int64), z)


def maximize_with_hessian(
    loglik: Callable[[Floats], tuple[float, Floats, Floats]],
    starts: Sequence[ArrayLike] | Floats,
    basis: Floats | None = None,
    tolerance: float = TOLERANCE,
) -> Fit:
    """The highest maximum that Newton's method reaches from `starts`.

    Args:
        loglik: From the k parameters to the log-likelihood, its gradient (k) and its Hessian
            (k by k); -inf or NaN where they are impossible. Put each parameter on an unbounded
            scale (log, logit), so that a boundary lies at infinity.
        starts: Starts by parameters. The first should be a neutral one.
        basis: From `scaling.scaling`. Without it, parameters should be of the order of 1.
        tolerance: As in `newton_raphson`.
    """
    points, scale = _scaled_starts(starts, basis)

    def surface(points: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
        values, gradients, hessians = zip(*map(loglik, points @ scale.T), strict=True)
        return np.array(values), np.array(gradients) @ scale, scale.T @ np.array(hessians) @ scale

    return Fit(maximize_all(surface, points[None], scale, tolerance))


def _scaled_starts(
    starts: Sequence[ArrayLike] | Floats, basis: Floats | None
) -> tuple[Floats, Floats]:
    given = np.atleast_2d(np.asarray(starts, dtype=float))
    scale = np.eye(given.shape[1]) if basis is None else basis
    free = scale.any(axis=1)
    return np.linalg.solve(scale[free], given[:, free].T).T, scale
