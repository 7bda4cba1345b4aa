"""The rows of the trend in occupancy, which every stacked model gets."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.hierarchical.model import Observations
from pipeline_lib.estimators.hierarchical.plan import Plan
from pipeline_lib.estimators.occupancy.stacked import occupancy_trends
from pipeline_lib.methods.family.samples import Sample
from pipeline_lib.methods.frame.rows import down, estimate_rows
from pipeline_lib.methods.occupancy import tables
from pipeline_lib.warehouse.schema import Table


def trend_rows(
    plan: Plan, found: Observations, sample: Sample, species: np.ndarray, model: str
) -> Iterator[tuple[Table, pa.Table]]:
    trends = occupancy_trends(plan, found, sample.years)
    years = trends.years if trends.years.size else sample.years
    columns: dict[str, Any] = {
        "year_from": years[0],
        "year_to": years[-1],
        "n_years": len(trends.years),
        "df": np.where(np.isinf(trends.df), np.nan, trends.df),
        "year_sd": trends.year_sd,
    }
    keys = {"species": species, "model": model, "quantity": "trend"}
    yield tables.TRENDS, estimate_rows(trends.slope, **keys, **columns)
    if trends.years.size:
        naive = sample.layout.season_means(np.asarray(found.any(axis=2)))[
            :, np.isin(sample.years, years)
        ]
        keys = {"species": down(species), "year": years, "model": model, "quantity": "occupancy"}
        yield tables.TREND_YEARS, estimate_rows(trends.yearly, **keys, naive=naive)
