"""Rarefaction and extrapolation of each survey."""

from pipeline_lib.methods.common.richness.tables import CURVE_KEYS, CURVE_QUANTITIES, CURVE_STATUSES
from pipeline_lib.warehouse.schema import (
    REGION,
    SITE,
    SPECIES_GROUP,
    YEAR,
    estimates_table,
)

RICHNESS_CURVES = estimates_table(
    "richness_curves",
    "How many species each survey would have found with less effort, or with more.",
    (REGION, SITE, YEAR, SPECIES_GROUP, *CURVE_KEYS),
    CURVE_QUANTITIES,
    CURVE_STATUSES,
)
