"""Vital rates from yearly counts, by Kendall's and White's corrections."""

from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.demography.kendall import kendall_estimates
from pipeline_lib.estimators.demography.white import fit_white
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.methods.demography.inputs import Counts, Rates
from pipeline_lib.methods.frame.rows import quantity_rows


def correct_rates(data: Counts) -> tuple[Rates, list[pa.Table]]:
    """The corrected rates, and the rows of estimates that show them beside the raw ones."""
    rows, moments = [], []
    for rate, name in enumerate(data.names):
        followed = data.individuals[rate] > 0
        counts = data.counts[rate, followed][None], data.individuals[rate, followed][None]
        if data.is_probability[rate]:
            method, corrected = "kendall", kendall_estimates(*counts)
        else:
            white = fit_white(*counts)
            method = "white"
            corrected = {"mean": white.mean.at(0), "variance": white.variance.at(0)}
        moments.append((corrected["mean"].estimate, corrected["variance"].estimate))
        yearly = data.yearly[rate, followed]
        raw = {"mean": Estimate(yearly.mean()), "variance": Estimate(yearly.var(ddof=1))}
        for model, estimates in ((method, corrected), ("raw", raw)):
            named = {f"{moment}:{name}": value for moment, value in estimates.items()}
            rows.append(quantity_rows(named, model=model))
    return Rates(data.names, data.is_probability, *np.transpose(moments)), rows


def yearly_table(data: Counts) -> dict[str, Any]:
    followed = data.individuals > 0
    rate, year = np.nonzero(followed)
    return {
        "rate": np.array(data.names)[rate],
        "year": np.array(data.years)[year],
        "individuals": data.individuals[followed],
        "count": data.counts[followed],
        "value": data.yearly[followed],
    }
