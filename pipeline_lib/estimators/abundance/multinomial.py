"""Counts in which each animal is recorded at most once (Royle 2004).

With a Poisson number of animals at a site, its cells are independent Poisson counts. A design only
has to give the chance that an animal falls in each cell.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from pipeline_lib.estimators.abundance.dispersion import Moments
from pipeline_lib.estimators.abundance.model import CountModel
from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.hierarchical.model import SCORE_STEP, Levels, Observations, RowValues
from pipeline_lib.estimators.likelihood.newton import Surface, by_differences, in_slices

TINY = 1e-300  # stands in for a mean of zero, which has no logarithm


class Multinomial(CountModel):
    repeats: Floats = np.ones(1)
    """For each site, the number of surveys that were added up in its counts."""

    @abstractmethod
    def chances(self, eta: RowValues) -> Floats:
        """Points by sites by cells."""

    def detection_scores(self, logits: Floats, residual: Floats) -> Floats:
        """Points by sites by cells: the score in each cell's logit, from count less mean.

        It is for speed, and serves only a model with the two usual parts.
        """
        raise NotImplementedError

    def cell_means(self, eta: RowValues, chances: Floats) -> Floats:
        return (self.site_means(eta) * self.repeats)[:, :, None] * chances * self.layout.surveyed

    def poisson_loglik(self, means: Floats, problems: Ints) -> Floats:
        kernel = self.y[problems] * np.log(np.maximum(means, TINY)) - means
        return kernel.sum(axis=(1, 2)) - self._log_factorials[problems]

    @cached_property
    def _log_factorials(self) -> Floats:
        from scipy.special import gammaln

        return gammaln(self.y + 1).sum(axis=(1, 2))

    def _surface_by_differences(self) -> Surface:
        def loglik(points: Floats, problems: Ints) -> Floats:
            eta = self.predictors(points)
            return self.poisson_loglik(self.cell_means(eta, self.chances(eta)), problems)

        def score(points: Floats, problems: Ints) -> tuple[Floats, Floats]:
            steps = SCORE_STEP * np.eye(self.width)
            rises = [loglik(points + s, problems) - loglik(points - s, problems) for s in steps]
            return loglik(points, problems), np.column_stack(rises) / (2 * SCORE_STEP)

        return in_slices(by_differences(score), self.layout.surveyed.size * 2 * self.width)

    def surface(self) -> Surface:
        # Scores that were written for a parent's chances would lead to a wrong maximum.
        owner = next(kind for kind in type(self).__mro__ if "chances" in vars(kind))
        if type(self).detection_scores is not vars(owner).get("detection_scores"):
            return self._surface_by_differences()
        state, detection = self.parts[self.STATE], self.parts["detection"]
        by_site = state.rows[state.index]
        by_cell = detection.rows[detection.index.ravel()] * (detection.index >= 0).reshape(-1, 1)

        def score(points: Floats, problems: Ints) -> tuple[Floats, Floats]:
            eta = self.predictors(points)
            means = self.cell_means(eta, self.chances(eta))
            residual = self.y[problems] - means
            scores = self.detection_scores(eta["detection"], residual).reshape(len(points), -1)
            gradient = np.hstack([residual.sum(axis=2) @ by_site, scores @ by_cell])
            return self.poisson_loglik(means, problems), gradient

        return in_slices(by_differences(score), self.layout.surveyed.size * 2 * self.width)

    def start_levels(self) -> list[Levels]:
        return [self.with_abundance(*[0.0] * (len(self.PARTS) - 1))]

    def ever_counted(self, eta: RowValues) -> Floats:
        return np.minimum((self.chances(eta) * self.layout.surveyed).sum(axis=2), 1)

    def moments(self, eta: RowValues) -> Moments:
        means = self.cell_means(eta, self.chances(eta))
        sums = means.sum(axis=2)
        return Moments(means, (sums, sums, sums, sums))

    @cached_property
    def counted(self) -> Floats:
        return self.y.sum(axis=2) / self.repeats

    def posterior(self, eta: RowValues, problems: Ints) -> tuple[Floats, Floats]:
        missed = self.site_means(eta) * (1 - self.ever_counted(eta))
        return self.counted[problems] + missed, missed / self.repeats

    def simulate(self, eta: RowValues, replicates: int, rng: np.random.Generator) -> Observations:
        [means] = self.cell_means(eta, self.chances(eta))
        return rng.poisson(means, (replicates, *means.shape)).astype(float)
