"""The tables of the stage `community_change`."""

from pipeline_lib.estimators.change.lasting import MIN_FIRST_YEARS, MIN_SITES
from pipeline_lib.warehouse.schema import (
    REGION,
    SITE,
    SPECIES,
    SPECIES_GROUP,
    Column,
    Quantity,
    estimates_table,
    failure,
    warning,
)

LAG = Column("lag", "integer", "The years from the first survey to the far one.")
LASTING_COLUMNS = (
    Column("n_sites", "integer", "The sites with a first, a near and a far survey."),
    Column("n_triples", "integer", "The sets of three such surveys."),
    Column("year_from", "integer", "The first year of any of them."),
    Column("year_to", "integer", "The last year of any of them."),
    Column("same_observer", "boolean", "Whether the three surveys are known to share an observer."),
    Column("naive", "number", "The share of the first survey's species not found in the far one."),
    Column("floor", "number", "The same in the near survey. The estimate is `naive` less this."),
    Column("se_years", "number", "The part of `se` from years that are good or bad everywhere."),
)
LASTING_STATUSES = {
    "no_triples": failure(
        "No site has a first, a near and a far survey (by one observer, where that is "
        "known), so change cannot be told from misses."
    ),
    "too_few_sites": warning(
        f"With fewer than {MIN_SITES} sites there is no interval, and change "
        "cannot be told from misses."
    ),
    "too_few_years": warning(
        f"With first surveys in fewer than {MIN_FIRST_YEARS} years there is no "
        "interval, and change cannot be told from one odd year's misses."
    ),
    "no_spread": warning("Every site gives the same value, so there is no interval."),
}
TEST_COLUMNS = (
    Column("p_value", "number", "For more than fluctuation and drift could give."),
    Column("q_value", "number", "`p_value`, adjusted for the false discovery rate."),
    Column("stands_out", "boolean", "Whether `q_value` is below 0.05."),
)

COMMUNITY_CHANGE = estimates_table(
    "community_change",
    "Change in a site's species that lasts, as a share of its list; the mean over sites.",
    (REGION, SPECIES_GROUP, LAG),
    {
        "lasting_loss": Quantity(
            "Of a survey's species, the share not found `lag` years later, less the share not "
            "found a year later. Without change it may fall below zero.",
            -1,
            1,
        ),
        "lasting_gain": Quantity("The same, looking back in time.", -1, 1),
        "lasting_turnover": Quantity(
            "The mean of the two. A drift in detection adds to one what it takes from the other, "
            "and so cancels here.",
            -1,
            1,
        ),
    },
    LASTING_STATUSES,
    extra=LASTING_COLUMNS,
)

CHANGE_BY_SPECIES = estimates_table(
    "community_change_species",
    "Each species' part in its region's lasting change. The parts sum to the whole.",
    (REGION, SPECIES_GROUP, LAG, SPECIES),
    {
        "lasting_loss": Quantity("Its part in the region's lasting loss.", -1, 1),
        "lasting_gain": Quantity("Its part in the region's lasting gain.", -1, 1),
    },
    LASTING_STATUSES,
    extra=(
        Column("n_sites", "integer", "The sites at which it was found and then not found."),
        *TEST_COLUMNS,
    ),
)

CHANGE_BY_SITE = estimates_table(
    "community_change_sites",
    "Each site's lasting change. Their mean is the region's.",
    (REGION, SPECIES_GROUP, LAG, SITE),
    {
        "lasting_loss": Quantity("As in `community_change`, for this site.", -1, 1),
        "lasting_gain": Quantity("As in `community_change`, for this site.", -1, 1),
    },
    {"too_few_species": warning("Too few species came or went for an interval or a test.")},
    extra=(Column("n_triples", "integer", "The site's sets of three surveys."), *TEST_COLUMNS),
)
