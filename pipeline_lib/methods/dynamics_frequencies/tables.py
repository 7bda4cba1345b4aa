"""The tables of the study method `dynamics_frequencies`."""

from pipeline_lib.methods.common.dynamics.tables import (
    FURTHER_QUANTITIES,
    PAIR_STATUSES,
    PUBLISHED_QUANTITIES,
    replicates_table,
    tests_table,
)
from pipeline_lib.warehouse.schema import NAIVE, Column, estimates_table

_KEYS = (Column("model", "text", "The comparison's name in the file, or else the study's."),)

ESTIMATES = estimates_table(
    "estimates",
    "How a community differs between two surveys, from their frequency counts.",
    _KEYS,
    PUBLISHED_QUANTITIES | FURTHER_QUANTITIES,
    PAIR_STATUSES,
    extra=(NAIVE,),
)
TESTS = tests_table("tests", _KEYS)
REPLICATES = replicates_table("replicates", _KEYS)
