"""The rows of `abundance_strata`, for exact and binned distances."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pipeline_lib.estimators.abundance.density import Samples
from pipeline_lib.estimators.abundance.fitting import scaled
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.formulas.terms import Values
from pipeline_lib.methods.abundance import tables
from pipeline_lib.methods.family.batch import Pieces
from pipeline_lib.methods.frame.rows import estimate_rows


def stratum_rows(
    names: Values,
    samples: Samples,
    counted: Floats,
    quantities: Mapping[str, Estimate[Floats]],
    keys: dict[str, Any],
) -> Pieces:
    """Of one species and model. `counted` is per sample, and each quantity per stratum. A stratum
    with an area also gets its `population`."""
    areas, density = samples.areas, samples.naive(counted)[:-1]
    naive = {"density": density, "population": density * areas}
    columns = {"stratum": names, "hectares": areas, "n_sites": samples.counts}
    columns["counted"] = samples.by_stratum(counted)
    population = scaled(quantities["density"], areas)
    for quantity, values in {**quantities, "population": population}.items():
        own = {"quantity": quantity, "naive": naive.get(quantity, np.nan)}
        rows = estimate_rows(values, **keys, **columns, **own)
        yield tables.STRATA, rows.filter(np.isfinite(areas)) if values is population else rows
