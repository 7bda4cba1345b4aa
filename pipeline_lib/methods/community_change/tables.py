"""The tables of the stage `community_change`."""

from pipeline_lib.methods.common.lasting.tables import LAG, LASTING_COLUMNS, LASTING_STATUSES
from pipeline_lib.warehouse.schema import (
    REGION,
    SITE,
    SPECIES,
    SPECIES_GROUP,
    Column,
    Quantity,
    estimates_table,
    warning,
)

TEST_COLUMNS = (
    Column(
        "p_value",
        "number",
        "The P-value of the test for more change than fluctuating numbers and a drift in "
        "detection explain.",
    ),
    Column("q_value", "number", "`p_value`, adjusted for the false discovery rate."),
    Column("stands_out", "boolean", "Whether `q_value` is below 0.05."),
)

COMMUNITY_CHANGE = estimates_table(
    "community_change",
    "Change in a site's species that lasts, as a share of its list; the mean over sites.",
    (REGION, SPECIES_GROUP, LAG),
    {
        "lasting_loss": Quantity(
            "The share of a survey's species that is not found `lag` years later, minus the "
            "share that is not found one year later. Without change it may fall below zero.",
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
