"""Measures how often the studies' headlines claim a change, on simulated data with and without one.

Run `python -m simulations.study_verdicts`; it takes about two minutes.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import detectflow
from pipeline_lib.estimators.demography import design, growth
from pipeline_lib.estimators.demography.environment import VitalRates
from scripts.examples.demography import MODEL, NAMES, RATES
from scripts.examples.stratification import forest_plots

REPLICATES = 100
MATRIX = [[0, 0, "s3*f3"], ["s1", "s2*(1-g2)", 0], [0, "s2*g2", "s3"]]


def _yearly_counts(rates: VitalRates, years: int, rng: np.random.Generator) -> pd.DataFrame:
    counts = design.observe(rates, years, 40, 1, rng)[0].astype(int)
    rows = [(NAMES[rate], year, 40, counts[rate, year]) for rate, year in np.ndindex(counts.shape)]
    return pd.DataFrame(rows, columns=["rate", "year", "individuals", "count"])


def growth_verdict(true_growth: float, years: int, rng: np.random.Generator) -> str:
    """For the example's perennial, with its whole matrix scaled to grow at this rate."""
    log_growth = growth.log_growth_rates(MODEL, RATES.means, RATES.covariance)["stochastic"]
    factor = true_growth / np.exp(log_growth)
    matrix = [[f"{factor} * {element}" for element in row] for row in MATRIX]
    settings: dict[str, Any] = {"fecundities": "f3", "clonal": True, "simulated_years": 1000}
    result = detectflow.run(
        "demography", _yearly_counts(RATES, years, rng), matrix=matrix, **settings
    )
    return result.tables["findings"].verdict[0]


def variation_verdicts(variance_factor: float, years: int, rng: np.random.Generator) -> list[str]:
    """For each of the perennial's five rates, with their variances multiplied by the factor."""
    rates = replace(RATES, variances=RATES.variances * variance_factor)
    result = detectflow.run("demography", _yearly_counts(rates, years, rng), fecundities="f3")
    return list(result.tables["findings"].verdict)


def strata_verdict(associated: bool, rng: np.random.Generator) -> str:
    """For a rare lichen that follows the common one, or is scattered without regard to it."""
    training, test = forest_plots(rng, 300, "A"), forest_plots(rng, 300, "B")
    if not associated:
        test["kidney_lichen"] = rng.permutation(test["kidney_lichen"])
    species: dict[str, Any] = {"common": "lungwort", "rare": "kidney_lichen"}
    result = detectflow.run("stratification", training, test=test, repeats=1, folds=2, **species)
    return result.tables["findings"].verdict.iloc[-1]


if __name__ == "__main__":
    rng, repeats = np.random.default_rng(1), range(REPLICATES)
    for rate, years in ((1.0, 5), (1.0, 10), (1.0, 20), (0.85, 10)):
        verdicts = Counter(growth_verdict(rate, years, rng) for _ in repeats)
        print(f"growth of {rate} over {years} years: {verdicts}")
    for factor in (0, 1):
        claims = np.array([variation_verdicts(factor, 10, rng) for _ in repeats]) == "increase"
        print(f"variances × {factor}: rates {claims.mean()}, studies {claims.any(axis=1).mean()}")
    for associated in (False, True):
        print(
            f"associated {associated}: {Counter(strata_verdict(associated, rng) for _ in repeats)}"
        )
