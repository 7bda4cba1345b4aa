"""How much a covariate's test overstates its evidence where neighbouring sites are alike.

A slope's score is Σ xᵢ rᵢ, of the covariate x and the residual r. If both are correlated in space,
its variance is not that of independent sites but 1 + Σ mₖ ρₓ(k) ρᵣ(k) / n times as large, where
the class of distances k holds mₖ ordered pairs of the n sites (Clifford et al. 1989).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints

MAX_SITES = 1000  # of a larger survey, an even sample of so many gives the correlations
MIN_SITES = 20
CLASS_ENDS = np.array([0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8])
"""As quantiles of the distances. They are finest where correlation falls fastest."""


@dataclass(frozen=True)
class Neighbours:
    points: Floats
    """Sites by coordinates, between which straight distances can be taken; NaN where unknown."""

    @cached_property
    def _sampled(self) -> Ints:
        placed = np.flatnonzero(np.isfinite(self.points).all(axis=1))
        return placed[:: max(1, -(-len(placed) // MAX_SITES))]

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints, Ints]:
        """Two sampled sites, and the class of their distance."""
        one, other = np.triu_indices(len(self._sampled), 1)
        points = self.points[self._sampled]
        distances = np.linalg.norm(points[one] - points[other], axis=1)
        return one, other, np.searchsorted(np.quantile(distances, CLASS_ENDS), distances)

    def _correlogram(self, columns: Floats) -> Floats:
        """By class, of sites by columns, pooled over the columns."""
        one, other, classes = self._pairs
        centred = columns[self._sampled] - columns[self._sampled].mean(axis=0)
        sums = np.bincount(classes, (centred @ centred.T)[one, other])
        with np.errstate(invalid="ignore", divide="ignore"):
            return sums / np.bincount(classes) / (centred**2).sum(axis=1).mean()

    def design_effect(self, covariate: Floats, residuals: Floats) -> Floats:
        """At least 1, for each row of `residuals` (species by sites).

        `covariate` is sites by columns: the number itself, or the indicators of a factor.
        """
        if len(self._sampled) < MIN_SITES:
            return np.ones(len(residuals))
        classes = self._pairs[2]
        weights = np.bincount(classes) / len(classes) * self._correlogram(covariate)
        shared = [np.nansum(weights * self._correlogram(row[:, None])) for row in residuals]
        return np.maximum(1 + (len(self.points) - 1) * np.array(shared), 1.0)
