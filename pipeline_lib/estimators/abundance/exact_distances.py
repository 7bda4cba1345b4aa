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
from pipeline_lib.estimators.arrays import Bools, Floats, Ints, ratio
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.estimators.likelihood import selection

BOTH_KEYS: tuple[Key, ...] = ("half_normal", "hazard")
MIN_FINDS = 10
MIN_FINDS_PER_TERM = 3
FEW_FINDS = 30
SIGNIFICANT = 0.05  # the test errs towards a good fit, so it needs no stricter level
FAILED = ("implausible", "not_converged")
RIVAL_AIC = 4.0  # a key within so much of the best AIC has not been ruled out
RIVAL_GAP = 0.5  # standard errors; a rival's density that is nearer than this changes nothing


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
        return len(self.distances) >= least and bool(np.ptp(self.distances) > 0)


@dataclass(frozen=True)
class KeyFit:
    """A key's curve, its test, and the densities that it gives."""

    curve: DetectionFunction
    test: tuple[float, float]
    """Cramér-von Mises: W and P."""
    animals: Density
    groups: Density

    @property
    def key(self) -> Key:
        return self.curve.likelihood.key

    @property
    def aic(self) -> float:
        return float(selection.aic(self.curve.loglik, self.curve.n_parameters))

    @property
    def status(self) -> str:
        """What is wrong with the curve, if anything."""
        if (own := self.curve.status) in FAILED:
            return own
        if self.test[1] < SIGNIFICANT:
            return "poor_fit"
        return "few_finds" if self.curve.n_finds < FEW_FINDS else own

    def judged(self, values: Estimate[Any]) -> Estimate[Any]:
        """With the curve's status, unless the lines or points already gave the row one."""
        if self.status in FAILED:
            return values.withheld(True, self.status)
        return values.flagged(True, self.status)


@dataclass(frozen=True)
class KeyChoice:
    fits: Sequence[KeyFit]
    """In order of AIC, with any that failed last."""

    @property
    def best(self) -> KeyFit:
        return self.fits[0]

    @property
    def disputed(self) -> Bools:
        """Of the strata and their total: whether a key that fits about as well gives another
        density. The best key's own limits then hold the truth too seldom."""
        best, rival = self.best, self.fits[-1]
        gap = np.abs(rival.animals.values.estimate - best.animals.values.estimate)
        is_rival = rival.status not in FAILED and rival.aic - best.aic < RIVAL_AIC
        return is_rival & (gap > RIVAL_GAP * best.animals.values.se)

    def density(self, of: Literal["animals", "groups"] = "animals") -> Estimate[Floats]:
        """The best key's, by stratum and in all. Where it is `disputed`, the limits span both keys'
        and the SE grows with them."""
        own, rival = (getattr(fit, of).values for fit in (self.best, self.fits[-1]))
        lower = np.where(self.disputed, np.minimum(own.lower, rival.lower), own.lower)
        upper = np.where(self.disputed, np.maximum(own.upper, rival.upper), own.upper)
        se = own.se * ratio(upper - lower, own.upper - own.lower, 1.0)
        return self.best.judged(replace(own, se=se, lower=lower, upper=upper))


def choose_key(
    finds: Finds,
    strip: Strip,
    samples: Samples,
    keys: Sequence[Key] = BOTH_KEYS,
    variance_of: Literal["estimates", "counts"] = "estimates",
) -> KeyChoice:
    """Fits one key or two to `finds` that are `enough`, and ranks them by AIC.

    See `fit_detection_function` and `density` for the arguments.
    """
    fits = []
    for key in keys:
        curve = fit_detection_function(key, strip, finds.distances, finds.design, finds.offset)
        animals = groups = density(curve, samples, finds.sample, finds.sizes, variance_of)
        if (finds.sizes > 1).any():
            groups = density(curve, samples, finds.sample, np.ones(curve.n_finds), variance_of)
        fits.append(KeyFit(curve, cramer_von_mises(curve), animals, groups))
    return KeyChoice(sorted(fits, key=lambda fit: (fit.status in FAILED, fit.aic)))


def averaged(by_model: Sequence[Estimate[Any]], weights: Floats) -> Estimate[Floats]:
    """Of models fitted to the same finds, by their Akaike weights (NaN for no weight). It has the
    unconditional SE, model-averaged tail-area limits and the best model's statuses."""
    values, weight = stack(by_model), np.nan_to_num(weights)
    weight = weight.reshape(-1, *[1] * (values.estimate.ndim - 1))
    mean, se = selection.model_average(weight, values.estimate, values.se)
    limits = selection.averaged_limits(weight, values.lower, values.estimate, values.upper)
    return Estimate(mean, se, *limits, values.status[weight.argmax()])
