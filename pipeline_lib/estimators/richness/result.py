"""What every richness estimator takes and returns, and the interval that they share.

Frequencies are an array with a row per survey, whose column h - 1 holds f_h: the number of
species found on exactly h units (incidence) or with exactly h individuals (abundance).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pipeline_lib.estimators.arrays import Floats, Statuses, ratio
from pipeline_lib.estimators.estimate import Estimate

CAPTURE_Z = 1.96
"""The normal quantile as CAPTURE rounds it."""


@dataclass(frozen=True, kw_only=True)
class Richness(Estimate[Floats]):
    """One value per survey."""

    observed: Floats

    def detectability(self) -> Estimate[Floats]:
        """The share of species seen, R/N, with its delta-method SE."""
        seen = np.where(self.observed > 0, self.observed, np.nan)
        share = seen / self.estimate
        se = share * self.se / self.estimate
        return Estimate(share, se, seen / self.upper, seen / self.lower, self.status)

    def quantities(self) -> dict[str, Estimate[Floats]]:
        """What every estimator gives, by the names of the result tables."""
        observed = Estimate(self.observed)
        return {"observed": observed, "richness": self, "detectability": self.detectability()}


def as_rows(frequencies: ArrayLike) -> Floats:
    return np.atleast_2d(np.asarray(frequencies, dtype=np.float64))


def first_classes(frequencies: Floats, n_classes: int) -> Floats:
    """f_1 ... f_n and then all commoner species as one class: always n + 1 columns."""
    classes = np.zeros((len(frequencies), n_classes + 1))
    kept = frequencies[:, :n_classes]
    classes[:, : kept.shape[1]] = kept
    classes[:, -1] = frequencies[:, n_classes:].sum(axis=1)
    return classes


def lognormal_interval(
    observed: ArrayLike, estimate: ArrayLike, se: ArrayLike, z: float = CAPTURE_Z
) -> tuple[Floats, Floats]:
    """R + f0/c and R + f0 c, where f0 = N - R and c = exp(z sqrt(ln(1 + SE²/f0²))).

    Chao (1987), as CAPTURE applies it to every estimator. Both limits are R where f0 <= 0.
    """
    unseen = np.maximum(np.subtract(estimate, observed), 0.0)
    spread = np.exp(z * np.sqrt(np.log1p(ratio(se, unseen, 0.0) ** 2)))
    return np.add(observed, unseen / spread), np.add(observed, unseen * spread)


def thin_data(frequencies: Floats, n_units: int | None) -> Statuses:
    """`ok`, or the reason why no estimator can be trusted on these counts."""
    singletons, commoner = first_classes(frequencies, 1).T
    observed = singletons + commoner
    reasons = {
        "one_unit": np.full(len(observed), n_units is not None and n_units < 2),
        "no_detections": observed == 0,
        "one_species": observed == 1,
        "no_recaptures": commoner == 0,
    }
    return np.select(list(reasons.values()), list(reasons), "ok")


def with_interval(
    frequencies: Floats,
    n_units: int | None,
    estimate: Floats,
    se: Floats,
    status: Statuses | str = "ok",
) -> Richness:
    """Adds the log-normal interval, and the statuses that thin data give to any estimator."""
    observed = frequencies.sum(axis=1)
    thin = thin_data(frequencies, n_units)
    estimate = np.where(thin == "one_unit", np.nan, np.where(observed <= 1, observed, estimate))
    se = np.where(np.isnan(estimate) | (observed <= 1), np.nan, se)
    lower, upper = lognormal_interval(observed, estimate, se)
    lower = np.where(np.isnan(se), np.nan, lower)
    upper = np.where(np.isnan(se), np.nan, np.where(thin == "no_recaptures", np.inf, upper))
    status = np.select([thin != "ok", estimate <= observed], [thin, "boundary"], status)
    return Richness(estimate, se, lower, upper, status, observed=observed)
