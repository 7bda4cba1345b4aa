"""Overdispersed counts with a log link, on any design."""

from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy.special import digamma, gammaln, zeta

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.random_effects.fellner_schall import Information

START_SIZE = 2.0
LOG_SIZE_SD = 3.0
"""A weak prior about the start keeps the size finite where counts vary no more than Poisson's."""
MAX_LOG_SIZE_STEP = 1.0


class Leverages(Information, Protocol):
    def predictor_variances(self) -> Floats: ...


Structure_co = TypeVar("Structure_co", bound=Leverages, covariant=True)
Structure = TypeVar("Structure", bound=Leverages)


class Design(Protocol[Structure_co]):
    def predictor(self, effects: Floats) -> Floats: ...

    def gradient(self, score: Floats) -> Floats: ...

    def information(self, weight: Floats, precision: Floats) -> Structure_co: ...


class NegativeBinomial(Generic[Structure]):
    """A count with mean m has variance m + m² / size."""

    def __init__(self, design: Design[Structure], counts: Floats, offset: Floats) -> None:
        self.design, self.counts, self.offset = design, counts, offset
        self.size = START_SIZE
        self._values, self._frequencies = np.unique(counts, return_counts=True)
        self._last: tuple[Floats, Floats, Floats] | None = None

    def loglik(self, effects: Floats) -> float:
        predictor, mean = self._predict(effects)
        size, values = self.size, self._values
        constants = (
            gammaln(values + size) - gammaln(size) - gammaln(values + 1) + size * np.log(size)
        )
        varying = self.counts @ predictor - (self.counts + size) @ np.log(mean + size)
        return float(self._frequencies @ constants + varying)

    def score(self, effects: Floats) -> Floats:
        """The derivative of each count's log-likelihood by its predictor."""
        _, mean = self._predict(effects)
        return (self.counts - mean) * self.size / (mean + self.size)

    def derivatives(self, effects: Floats, precision: Floats) -> tuple[Floats, Structure]:
        _, mean = self._predict(effects)
        self._weight = (self.counts + self.size) * self.size * mean / (mean + self.size) ** 2
        information = self.design.information(self._weight, precision)
        return self.design.gradient(self.score(effects)), information

    def update_dispersion(self, effects: Floats, information: Structure) -> float:
        """A Newton step in the log of the size.

        The effects have absorbed some of the scatter. The term in the leverages, which comes from
        the Laplace determinant, gives it back, as n - p does for a normal variance.
        """
        _, mean = self._predict(effects)
        size, shifted = self.size, self._values + self.size
        total = mean + size
        excess = (mean - self.counts) / total
        first = self._frequencies @ (digamma(shifted) - digamma(size))
        first += excess.sum() - np.log1p(mean / size).sum()
        second = self._frequencies @ (zeta(2, shifted) - zeta(2, size))
        second += ((mean / size - excess) / total).sum()
        leverage = self._weight * information.predictor_variances()
        log_ratio = np.log(size / START_SIZE)
        slope = size * first - leverage @ (mean / total) / 2 - log_ratio / LOG_SIZE_SD**2
        curvature = abs(size * first + size**2 * second) + 1 / LOG_SIZE_SD**2
        step = np.clip(slope / curvature, -MAX_LOG_SIZE_STEP, MAX_LOG_SIZE_STEP)
        self.size = float(size * np.exp(step))
        return float(abs(step))

    def _predict(self, effects: Floats) -> tuple[Floats, Floats]:
        """The log mean and the mean. A fit asks for those of one point several times in a row."""
        if self._last is None or self._last[0] is not effects:
            predictor = self.offset + self.design.predictor(effects)
            self._last = effects, predictor, np.exp(predictor)
        return self._last[1:]
