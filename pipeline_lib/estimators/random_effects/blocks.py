"""Information matrices of blocks that touch each other only through a few shared parameters.

A block might be a species, a site or a stratum. Eliminating the blocks first makes the work grow
with their number, and not with its cube.
"""

import numpy as np
from scipy.linalg import lapack

from pipeline_lib.estimators.arrays import Floats

LARGE_BLOCK = 12
"""From this size a call of LAPACK for each block beats NumPy's general inverse of all at once."""


class BlockInformation:
    """A positive definite matrix of `blocks` (m, k, k), `border` (m, k, p) and `shared` (p, p).

    A vector holds the first block's parameters, then the second's, and the shared ones last.
    Raises `numpy.linalg.LinAlgError` if the matrix is not positive definite.
    """

    def __init__(self, blocks: Floats, border: Floats, shared: Floats) -> None:
        self.conditional, self.block_log_determinants = invert(blocks)
        """Each block's covariance (m, k, k) if the shared parameters were known."""
        self.regression = -self.conditional @ border
        """How each block's mode moves with the shared parameters (m, k, p)."""
        reduced = shared + (border.mT @ self.regression).sum(axis=0)
        covariance, log_determinant = invert(reduced[None])
        self.shared_covariance = covariance[0]
        self.log_determinant = float(self.block_log_determinants.sum() + log_determinant[0])

    def solve(self, vector: Floats) -> Floats:
        """The inverse times a vector: from a gradient, the Newton step."""
        m, k, _ = self.regression.shape
        own, shared = vector[: m * k].reshape(m, k), vector[m * k :]
        shared = self.shared_covariance @ (shared + np.vecmat(own, self.regression).sum(axis=0))
        own = np.matvec(self.conditional, own) + self.regression @ shared
        return np.concatenate([own.ravel(), shared])

    def with_effects(self, own: Floats, shared: Floats) -> tuple[Floats, Floats]:
        """The covariances of r quantities with the blocks' parameters, and with the shared ones.

        `own` (m, r, k) and `shared` (r, p) are their derivatives, and the results' shapes.
        """
        by_shared = (shared + (own @ self.regression).sum(axis=0)) @ self.shared_covariance
        return own @ self.conditional + by_shared @ self.regression.mT, by_shared

    def variances(self) -> Floats:
        """The diagonal of the inverse."""
        carried = np.vecdot(self.regression @ self.shared_covariance, self.regression)
        own = np.diagonal(self.conditional, axis1=1, axis2=2) + carried
        return np.concatenate([own.ravel(), np.diagonal(self.shared_covariance)])

    def block_covariances(self, own: Floats, shared: Floats) -> Floats:
        """The covariance (m, r, r) of r quantities of each block, by the delta method.

        `own` (m, r, k) and `shared` (m, r, p) are their derivatives; the first axis may be absent.
        """
        carried = shared + own @ self.regression
        return own @ self.conditional @ own.mT + carried @ self.shared_covariance @ carried.mT

    def covariance(self, own: Floats, shared: Floats) -> Floats:
        """The covariance (r, r) of r quantities that draw on all blocks, such as a total.

        `own` (m, r, k) and `shared` (r, p) are their derivatives.
        """
        carried = shared + (own @ self.regression).sum(axis=0)
        within = (own @ self.conditional @ own.mT).sum(axis=0)
        return within + carried @ self.shared_covariance @ carried.T


def invert(matrices: Floats) -> tuple[Floats, Floats]:
    """The inverses and log determinants of a stack of positive definite matrices."""
    lower = np.linalg.cholesky(matrices)
    log_determinants = 2 * np.log(np.diagonal(lower, axis1=1, axis2=2)).sum(axis=1)
    if matrices.shape[1] < LARGE_BLOCK:
        roots = np.linalg.inv(lower)
    else:
        roots = np.stack([lapack.dtrtri(factor.T, lower=False)[0].T for factor in lower])
    return roots.mT @ roots, log_determinants
