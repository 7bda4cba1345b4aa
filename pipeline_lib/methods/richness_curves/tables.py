"""Rarefaction and extrapolation of each survey."""

from pipeline_lib.methods.richness.tables import JACKKNIFE_STATUSES, NO_COUNTS
from pipeline_lib.warehouse.schema import (
    REGION,
    SITE,
    SPECIES_GROUP,
    YEAR,
    Column,
    estimates_table,
    failure,
    remark,
    warning,
)

CURVE_KEYS = (
    Column("basis", "text", "What `effort` counts: `units` or `individuals`."),
    Column("effort", "integer", "The number of units or individuals."),
)
CURVE_QUANTITIES = {"expected_species": "The number of species that this effort would find."}
CURVE_STATUSES = {
    "extrapolated": remark(
        "The effort is more than the survey's, so the value rests on Chao's estimate "
        "of the species missed and tends to be low."
    ),
    "beyond_reach": failure("The effort is over three times the survey's: too far to extrapolate."),
    "no_detections": JACKKNIFE_STATUSES["no_detections"],
    "no_recaptures": warning("No species was found twice, so the curve cannot be extended."),
    **NO_COUNTS,
}

RICHNESS_CURVES = estimates_table(
    "richness_curves",
    "How many species each survey would have found with less effort, or with more.",
    (REGION, SITE, YEAR, SPECIES_GROUP, *CURVE_KEYS),
    CURVE_QUANTITIES,
    CURVE_STATUSES,
)
