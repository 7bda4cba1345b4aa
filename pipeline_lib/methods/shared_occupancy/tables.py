"""The tables of the `shared_occupancy` stage."""

from pipeline_lib.estimators.occupancy.royle_nichols import RoyleNichols
from pipeline_lib.methods.family.tables import (
    COEFFICIENT,
    COMPARISON,
    FIT_KEY,
    FIT_STATUSES,
    NAIVE_SHARE,
    STATUSES,
)
from pipeline_lib.warehouse.schema import REGION, SPECIES, YEAR, Column, Table, estimates_table

_ACROSS = Column("across", "text", "What shares parameters: `species`, `years` or `regions`.")
_SHARED_MODEL = Column(
    "model", "text", "`separate`, `shared_detection`, `shared_occupancy`, `shared_both`, `average`."
)
_POOL = (
    _ACROSS,
    Column("region", "text", "The region; null where the row holds for all of them."),
    Column("species", "text", "The species; null where the row holds for all of them."),
    Column("year", "integer", "The year; null where the row holds for all of them."),
    _SHARED_MODEL,
)

SHARED_MODELS = Table(
    "shared_occupancy_models",
    "Models that share parameters, beside separate fits to the same data.",
    (*_POOL, *COMPARISON, Column("n_members", "integer", "The species, years or regions pooled.")),
    key=("across", *FIT_KEY),
    statuses=FIT_STATUSES,
)

SHARED_COEFFICIENTS = Table(
    "shared_occupancy_coefficients",
    "The coefficients of the separate and the shared models.",
    (*_POOL, *COEFFICIENT),
    key=("across", *FIT_KEY, "part", "term"),
    statuses=FIT_STATUSES,
)

SHARED_OCCUPANCY = estimates_table(
    "shared_occupancy",
    "Occupancy and detection with and without borrowing from other species, years or regions.",
    (_ACROSS, REGION, SPECIES, YEAR, _SHARED_MODEL),
    {name: meaning.description for name, meaning in RoyleNichols.MEANINGS.items()},
    STATUSES,
    extra=(NAIVE_SHARE,),
)

TABLES = (SHARED_OCCUPANCY, SHARED_MODELS, SHARED_COEFFICIENTS)
