"""A population's growth under each model, whatever data its matrix was built from."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.demography import growth
from pipeline_lib.estimators.demography.environment import (
    SimulatedGrowth,
    VitalRates,
    simulate_growth,
)
from pipeline_lib.estimators.estimate import Estimate, student_interval

MIN_YEARS = 5
"""With fewer, Doak et al. found that variances are too poorly known to improve on the means."""
POOR_APPROXIMATION = 0.01
"""A gap of 1% a year between approximation and simulation is large enough to change a decision."""
_FOUNDER_SHARE = 1e-6
"""Every stage starts with some individuals, even one that the mean matrix leaves empty."""


@dataclass(frozen=True)
class Population:
    model: growth.Projection
    means: Floats
    covariance: Floats
    draw_matrices: Callable[[int], Floats]
    years: Ints | None
    """Those behind each rate, if known."""
    within: Floats
    """The sampling variance of one year's estimate of each rate."""

    @classmethod
    def of_matrices(cls, matrices: Floats, rng: np.random.Generator) -> Self:
        """From a matrix for each year. Its elements other than zero serve as the rates."""
        years, is_rate = len(matrices), matrices.max(axis=0) > 0
        elements = matrices[:, is_rate]
        changes = elements - elements[0]  # so that a constant element has no variance from rounding
        changes -= changes.mean(axis=0)
        return cls(
            growth.ElementModel(is_rate),
            elements.mean(axis=0),
            changes.T @ changes / max(years - 1, 1),
            lambda n: matrices[rng.integers(years, size=n)],
            np.full(is_rate.sum(), years) if years > 1 else None,
            np.zeros(is_rate.sum()),
        )

    @classmethod
    def of_rates(
        cls,
        model: growth.Projection,
        rates: VitalRates,
        years: Ints | None,
        individuals: Floats,
        rng: np.random.Generator,
    ) -> Self:
        def draw_matrices(n: int) -> Floats:
            return model.matrix(rates.draw((n,), rng))

        within = growth.within_year_variance(
            rates.means, rates.variances, rates.is_probability, individuals
        )
        return cls(model, rates.means, rates.covariance, draw_matrices, years, within)

    @cached_property
    def analysis(self) -> growth.Eigenanalysis:
        return growth.eigenanalysis(self.model.matrix(self.means))

    @property
    def flaw(self) -> str | None:
        """The status of a mean matrix that the approximation does not suit."""
        if not self.analysis.growth > 0:
            return "no_growth"
        if np.isnan(self.analysis.stable_stage).any():
            return "repeated_root"
        return "cyclic" if self.analysis.cycles else None


def growth_estimates(
    population: Population, simulated_years: int
) -> dict[str, dict[str, Estimate[float]]]:
    """Deterministic growth, Tuljapurkar's approximation, and growth by simulation.

    The limits are Student's, as the SE rests on the same few years.

    Args:
        population: The matrix model, with the means and the covariance of its rates.
        simulated_years: The length of the stochastic simulation.

    Returns:
        By model and quantity.

    References:
        Doak et al. (2005), Ecology 86:1154-1163.
    """
    model, means, covariance = population.model, population.means, population.covariance
    estimates: dict[str, dict[str, Estimate[float]]] = defaultdict(dict)
    variances = dict.fromkeys(growth.MODELS, np.nan)
    flaw, status, df = population.flaw, "no_sample_size", np.nan
    if population.years is not None:
        fewest = int(population.years.min())
        status, df = "few_years" if fewest < MIN_YEARS else "ok", fewest - 1
        if flaw in (None, "cyclic"):
            sample = model, means, covariance, population.within
            variances = growth.sampling_variances(*sample, population.years)
            for name, variance in variances.items():
                estimates[name]["sampling_variance"] = Estimate(variance, status=status)
            by_term = growth.term_by_term_variance(*sample, fewest)
            estimates["stochastic"]["sampling_variance_by_term"] = Estimate(by_term, status=status)

    def add(name: str, log_growth: float, variance: float, status: str) -> None:
        on_log_scale = student_interval(log_growth, np.sqrt(variance), df, status)
        estimates[name]["log_growth"] = on_log_scale
        with np.errstate(over="ignore"):
            estimates[name]["growth"] = on_log_scale.transformed(np.exp, np.exp(log_growth))

    approximated = growth.log_growth_rates(model, means, covariance)
    log_growth = {name: float(value) for name, value in approximated.items()}
    exact = -np.inf if flaw == "no_growth" else log_growth["deterministic"]
    add("deterministic", exact, variances["deterministic"], flaw or status)
    if not covariance.any():
        for name in ("variance_only", "stochastic", "simulated"):
            add(name, np.nan, np.nan, "no_variance")
        return estimates

    start = np.nan_to_num(population.analysis.stable_stage) + _FOUNDER_SHARE
    simulated = simulate_growth(population.draw_matrices, start, simulated_years)
    failure = _failure(simulated)
    add(
        "simulated",
        simulated.log_growth,
        variances["stochastic"] + simulated.error**2,
        failure or status,
    )
    estimates["simulated"]["monte_carlo_error"] = Estimate(simulated.error, status=failure or "ok")
    gap = abs(log_growth["stochastic"] - simulated.log_growth)
    if gap > POOR_APPROXIMATION + 2 * np.nan_to_num(simulated.error):
        status = "poor_approximation"
    for name in ("variance_only", "stochastic"):
        add(name, log_growth[name], variances[name], flaw or status)
    return estimates


def _failure(simulated: SimulatedGrowth) -> str | None:
    if np.isnan(simulated.log_growth):
        return "impossible_matrix"
    return "no_growth" if np.isinf(simulated.log_growth) else None
