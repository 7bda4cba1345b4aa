"""One species' distance analysis: the keys fitted, the better one chosen, and its densities."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from pipeline_lib.estimators.abundance.density import Density, Samples, density
from pipeline_lib.estimators.abundance.detection_function import (
    DetectionFunction,
    Key,
    Strip,
    cramer_von_mises,
    fit_detection_function,
)
from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.likelihood.selection import aic

BOTH_KEYS: tuple[Key, ...] = ("half_normal", "hazard")
MIN_FINDS = 10
MIN_FINDS_PER_TERM = 3
FEW_FINDS = 30
SIGNIFICANT = 0.05  # the test errs towards a good fit, so it needs no stricter level
FAILED = ("implausible", "not_converged")


@dataclass(frozen=True)
class Finds:
    """The animals or groups within the strip. Each array has an entry, or a row, for each."""

    sample: Ints
    distances: Floats
    sizes: Floats
    design: Floats | None = None
    """Of the log scale; None is one constant."""
    offset: Floats | None = None

    @property
    def enough(self) -> bool:
        """Whether a curve can be fitted."""
        n_terms = 1 if self.design is None else self.design.shape[1]
        least = max(MIN_FINDS, MIN_FINDS_PER_TERM * (n_terms + 1))
        return len(self.distances) >= least and np.ptp(self.distances) > 0


@dataclass(frozen=True)
class KeyFit:
    """A key's curve, its test, and the density of animals that it gives."""

    curve: DetectionFunction
    test: tuple[float, float]
    """Cramér-von Mises: W and P."""
    animals: Density

    @property
    def key(self) -> Key:
        return self.curve.likelihood.key

    @property
    def aic(self) -> float:
        return float(aic(self.curve.loglik, self.curve.n_parameters))

    @property
    def status(self) -> str:
        """What is wrong with the curve, if anything."""
        if (own := self.curve.status) in FAILED:
            return own
        if self.test[1] < SIGNIFICANT:
            return "poor_fit"
        return "few_finds" if self.curve.n_finds < FEW_FINDS else own

    def judged(self, values: Estimate[Any]) -> Estimate[Any]:
        """With the curve's status, which outranks all but that of a stratum without finds."""
        status = self.status
        if status in FAILED:
            return values.withheld(True, status)
        keeps_own = np.equal(values.status, "none_found") | (status == "ok")
        return replace(values, status=np.where(keeps_own, values.status, status))


def fit_keys(
    finds: Finds,
    strip: Strip,
    samples: Samples,
    keys: Sequence[Key] = BOTH_KEYS,
    variance_of: Literal["estimates", "counts"] = "estimates",
) -> list[KeyFit]:
    """A fit for each of the `keys`, in order of AIC, with any that failed last.

    The `finds` must be `enough`. See `fit_detection_function` and `density` for the rest.
    """
    fits = []
    for key in keys:
        curve = fit_detection_function(key, strip, finds.distances, finds.design, finds.offset)
        animals = density(curve, samples, finds.sample, finds.sizes, variance_of)
        fits.append(KeyFit(curve, cramer_von_mises(curve), animals))
    return sorted(fits, key=lambda fit: (fit.status in FAILED, fit.aic))
