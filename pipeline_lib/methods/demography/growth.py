"""The tables that describe a matrix model, whatever data it was built from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.demography.population import Population, growth_estimates
from pipeline_lib.methods.frame.rows import quantity_rows

_NO_VALUE = 1e-12
"""A first stage that is worth less than this leaves no offspring, so it cannot be the yardstick."""


def growth_rows(population: Population, simulated_years: int) -> list[pa.Table]:
    by_model = growth_estimates(population, simulated_years)
    return [quantity_rows(estimates, model=model) for model, estimates in by_model.items()]


def structure_tables(population: Population, names: Sequence[str]) -> dict[str, Any]:
    """The tables `elements` and `life_stages`."""
    matrix, analysis = population.model.matrix(population.means), population.analysis
    to, origin = np.indices(matrix.shape) + 1
    stages, value = np.arange(1, len(matrix) + 1), analysis.reproductive_value
    return {
        "elements": {
            "to_stage": to.ravel(),
            "from_stage": origin.ravel(),
            "mean": matrix.ravel(),
            "sensitivity": analysis.sensitivity.ravel(),
            "elasticity": (analysis.sensitivity * matrix / analysis.growth).ravel(),
        },
        "life_stages": {
            "stage": stages,
            "name": list(names) or stages.astype(str),
            "stable_share": analysis.stable_stage,
            "reproductive_value": value / (value[0] if value[0] > _NO_VALUE else np.nan),
        },
    }
