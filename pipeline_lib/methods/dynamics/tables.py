"""The tables of the stage `dynamics`."""

from pipeline_lib.methods.common.dynamics.tables import (
    FURTHER_QUANTITIES,
    MEAN_STATUSES,
    PAIR,
    PAIR_STATUSES,
    PUBLISHED_QUANTITIES,
    replicates_table,
    tests_table,
)
from pipeline_lib.warehouse.schema import (
    NAIVE,
    REGION,
    SPECIES_GROUP,
    Column,
    estimates_table,
    failure,
    share,
)

DYNAMICS = estimates_table(
    "dynamics",
    "How the community of a site changed between two years (Nichols et al. 1998). Standard errors "
    "and percentile intervals come from a bootstrap.",
    PAIR,
    {
        **PUBLISHED_QUANTITIES,
        **FURTHER_QUANTITIES,
        "recolonization": share(
            "The chance that a species present in the survey before the pair, and "
            "absent in `year_from`, is back in `year_to`.",
            label="Recolonisation",
        ),
    },
    {
        **PAIR_STATUSES,
        "no_earlier_survey": failure("No other pair of this site ends in `year_from`."),
        "no_extinctions": failure(
            "No species is estimated to have been lost, so none could return."
        ),
    },
    extra=(NAIVE,),
    summarised=True,
    year_pairs=True,
)

DYNAMICS_FLOOR = estimates_table(
    "dynamics_floor",
    "The extinction and turnover that two surveys would show with no time between them. Each "
    "site's mean rates over one year and over two are extended back to a gap of zero. Misses "
    "make this floor, with species that come and go within a year or two.",
    (REGION, SPECIES_GROUP),
    {
        "extinction": share("The floor of `extinction`; the mean over sites."),
        "turnover": share("The floor of `turnover`; the mean over sites."),
    },
    MEAN_STATUSES,
    extra=(
        Column(
            "n_sites",
            "integer",
            "The sites with surveys one and two years apart.",
            over_regions="sum",
        ),
    ),
)


DYNAMICS_TESTS = tests_table("dynamics_tests", PAIR)
DYNAMICS_REPLICATES = replicates_table("dynamics_replicates", PAIR)
