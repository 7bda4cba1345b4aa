"""The richness estimators by name, each giving its quantities in one shape."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, get_args

import numpy as np

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.richness.chao import chao1, chao2
from pipeline_lib.estimators.richness.jackknife import (
    MAX_ORDER,
    Jackknife,
    fixed_order_jackknife,
    interpolated_jackknife,
    textbook_jackknife,
)
from pipeline_lib.estimators.richness.model_average import model_average
from pipeline_lib.estimators.richness.result import Richness, thin_data
from pipeline_lib.estimators.richness.sample_coverage import coverage_estimator
from pipeline_lib.estimators.richness.samples import RARE_CLASSES, Samples

IncidenceEstimator = Literal[
    "jackknife",
    "model_average",
    "jackknife_textbook",
    "jackknife1",
    "jackknife2",
    "chao2",
    "ice",
    "mixture",
]
AbundanceEstimator = Literal[
    "jackknife_abundance",
    "jackknife_abundance_capture",
    "model_average_abundance",
    "chao1",
    "ace",
    "mixture_abundance",
]
EstimatorName = Literal[IncidenceEstimator, AbundanceEstimator]
FOR_INCIDENCE: tuple[str, ...] = get_args(IncidenceEstimator)
FOR_ABUNDANCE: tuple[str, ...] = get_args(AbundanceEstimator)
MODEL_AVERAGES = ("model_average", "model_average_abundance")
MIXTURES = ("mixture", "mixture_abundance")

_FROM_FREQUENCIES: dict[str, Callable[..., Richness]] = {
    "jackknife": interpolated_jackknife,
    "model_average": model_average,
    "jackknife_textbook": textbook_jackknife,
    "jackknife1": partial(fixed_order_jackknife, order=1),
    "jackknife2": partial(fixed_order_jackknife, order=2),
    "chao2": chao2,
    "ice": coverage_estimator,
    "jackknife_abundance": textbook_jackknife,
    "jackknife_abundance_capture": interpolated_jackknife,
    "model_average_abundance": model_average,
    "chao1": chao1,
    "ace": coverage_estimator,
}


@dataclass(frozen=True)
class Resampling:
    """For the mixture, the one estimator that is fitted and bootstrapped survey by survey."""

    replicates: int = 0
    rng: Callable[[int], np.random.Generator] = np.random.default_rng
    """The stream of each survey."""
    map: Callable[..., list[Floats]] = field(default=lambda work, items: list(map(work, items)))


def _mixture_quantities(samples: Samples, resampling: Resampling) -> dict[str, Estimate[Floats]]:
    # Imported here because SciPy's start-up would double the cost of the other estimators.
    from pipeline_lib.estimators.richness import mixture

    thin = thin_data(samples.frequencies, samples.n_units)

    def fit_survey(survey: int) -> Floats:
        if thin[survey] != "ok":
            return np.full(5, np.nan)
        fit = mixture.fit_mixture(*samples.of_survey(survey), samples.n_units)
        lowest = np.nan
        if resampling.replicates:
            seen, rng = int(samples.observed[survey]), resampling.rng(survey)
            draws = mixture.bootstrap_odds(fit.mixture, seen, resampling.replicates, rng)
            lowest = np.quantile(draws, 0.025, method="inverted_cdf")
        odds = fit.mixture.odds_missed
        return np.array([odds, lowest, fit.loglik, fit.max_gradient, fit.identified])

    fits = resampling.map(fit_survey, range(len(samples)))
    odds, lowest, loglik, gradient, identified = np.reshape(fits, (-1, 5)).T
    fitted = np.where(gradient >= mixture.CERTIFIED, "not_converged", thin)
    reasons = [fitted != "ok", identified == 0, np.isposinf(odds)]
    status = np.select(reasons, [fitted, "not_identified", "infinite"], "ok")
    estimate = np.where(status == "ok", np.floor(samples.observed * (1 + odds)), np.nan)
    estimate = np.where(np.isin(thin, ["no_detections", "one_species"]), samples.observed, estimate)
    lower = np.where(np.isfinite(lowest), np.floor(samples.observed * (1 + lowest)), np.nan)
    upper = np.where(np.isnan(lower), np.nan, np.inf)
    chao = chao2(samples.frequencies, samples.n_units) if samples.n_units else None
    richness = Richness(
        estimate, lower=lower, upper=upper, status=status, observed=samples.observed
    )
    return richness.quantities() | {
        "lower_bound": chao or chao1(samples.frequencies),
        "loglik": Estimate(loglik, status=fitted),
        "max_gradient": Estimate(gradient, status=fitted),
    }


def classes_needed(name: str) -> float:
    """How many of f_1, f_2, ... the estimator needs one by one; the rest may be pooled."""
    if name not in _FROM_FREQUENCIES:
        return np.inf
    few = {"jackknife1": 1, "jackknife2": 2, "chao1": 2, "chao2": 2}
    return (few | {"ace": RARE_CLASSES, "ice": RARE_CLASSES}).get(name, MAX_ORDER)


def estimate(name: str, samples: Samples, resampling: Resampling) -> dict[str, Estimate[Floats]]:
    """Each quantity of the estimator `name`. The samples must be of the kind that it takes."""
    if name not in _FROM_FREQUENCIES:
        return _mixture_quantities(samples, resampling)
    fit = _FROM_FREQUENCIES[name](samples.frequencies, samples.n_units)
    if not isinstance(fit, Jackknife):
        return fit.quantities()
    chosen = ~np.isnan(fit.se)
    order = Estimate(np.where(chosen, fit.order, np.nan), status=np.where(chosen, "ok", fit.status))
    return fit.quantities() | {"order": order}
