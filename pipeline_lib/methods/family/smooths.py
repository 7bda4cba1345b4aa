"""The table of a stage's smooth terms, and its rows."""

from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.hierarchical.fitting import SpeciesFits
from pipeline_lib.methods.family.tables import COEFFICIENT, FIT_KEY
from pipeline_lib.methods.frame.rows import broadcast_rows, down
from pipeline_lib.warehouse.schema import STATUS, Column, Statuses, Table, warning

NEAR_K = "edf_near_k"


def smooths_table(stage: str, fit_columns: tuple[Column, ...], statuses: Statuses) -> Table:
    near_k = warning(
        "The term uses nearly all the flexibility that `k` allows, so the data may show finer "
        "detail than it does. Double k, as in s(x, y, k = 120).",
        usable=True,
    )
    return Table(
        f"{stage}_smooths",
        "Each smooth term: how far it bends, and the evidence that it is needed.",
        (
            *fit_columns,
            COEFFICIENT[0],
            Column("term", "text", "Such as `s(elevation)` or `s(easting, northing)`."),
            Column("spatial", "boolean", "Whether it is a term of two coordinates."),
            Column("k", "integer", "The size of its basis, as it was asked for.", "k"),
            Column(
                "edf",
                "number",
                "Its effective degrees of freedom, not counting the straight line of a curve.",
                "edf",
            ),
            Column(
                "sd",
                "number",
                "About how far it departs from a straight line, or a spatial term from a level, on "
                "the logit scale (abundance: log).",
                "SD",
            ),
            Column(
                "evidence",
                "number",
                "The log marginal likelihood that the term adds to the same model with a straight "
                "line in its place, or without the spatial term. Above 2 it is clear.",
            ),
            STATUS,
        ),
        key=(*FIT_KEY, "part", "term"),
        statuses={**statuses, NEAR_K: near_k},
    )


def smooth_rows(fits: SpeciesFits, **keys: Any) -> pa.Table:
    parts, smooths = zip(*fits.plan.specification.smooths, strict=True)
    terms, status = fits.smooths, down(fits.status)
    return broadcast_rows(
        **keys,
        part=parts,
        term=[smooth.name for smooth in smooths],
        spatial=[smooth.is_spatial for smooth in smooths],
        k=[smooth.k for smooth in smooths],
        edf=terms.edf,
        sd=terms.sd,
        evidence=terms.evidence,
        status=np.where(terms.near_k, NEAR_K, status),
    )
