"""The rows that every model of the hierarchical family has. `keys` name the species down."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.hierarchical.fitting import SpeciesFits
from pipeline_lib.estimators.hierarchical.inference import Profiling
from pipeline_lib.estimators.hierarchical.mixed import groups_in_order
from pipeline_lib.methods.frame.rows import broadcast_rows, down, estimate_rows
from pipeline_lib.methods.occupancy.settings import Point, supplies


def model_rows(
    models: Mapping[str, SpeciesFits],
    aic_table: Mapping[str, Any],
    profiling: Sequence[Profiling],
    **keys: Any,
) -> pa.Table:
    """Models by species; here the species go across, and a column of the models down."""
    return broadcast_rows(
        **keys,
        **aic_table,
        model=down(list(models)),
        intervals=down(["profile" if each == "all" else "wald" for each in profiling]),
        note=np.array([fits.causes() for fits in models.values()]),
    )


def coefficient_rows(fits: SpeciesFits, **keys: Any) -> pa.Table:
    terms = fits.plan.terms
    named = {"part": [part for part, _ in terms], "term": [term for _, term in terms]}
    return estimate_rows(fits.coefficients, **keys, **named)


def group_rows(fits: SpeciesFits, **keys: Any) -> pa.Table:
    groupings, levels = zip(*groups_in_order(fits.plan.groupings), strict=True)
    named = {"part": [g.part for g in groupings], "grouping": [g.name for g in groupings]}
    return estimate_rows(fits.group_effects(), **keys, **named, level=levels)


def prediction_rows(fits: SpeciesFits, points: Sequence[Point], **keys: Any) -> Iterator[pa.Table]:
    """Each part, at the points that give all its covariates."""
    for part, design in fits.plan.designs.items():
        usable = {n: p for n, p in enumerate(points, start=1) if supplies(p, design.formula)}
        if not usable:
            continue
        data: dict[str, list[object]] = defaultdict(list)
        for point in usable.values():
            for variable, key in design.formula.columns(point).items():
                data[variable].append(point[key])
        covariates = [json.dumps(point, ensure_ascii=False) for point in usable.values()]
        for quantity, values in fits.predict(part, data, len(usable)).items():
            named = {"point": list(usable), "covariates": covariates, "quantity": quantity}
            yield estimate_rows(values, **keys, **named)
