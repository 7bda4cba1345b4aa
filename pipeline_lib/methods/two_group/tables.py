"""The tables of the stage `two_group`."""

from pipeline_lib.methods.common.dynamics.tables import MEAN_STATUSES, PAIR, THIN_DATA
from pipeline_lib.methods.common.lasting.tables import LAG, LASTING_COLUMNS, LASTING_STATUSES
from pipeline_lib.warehouse.schema import (
    NAIVE,
    REGION,
    SPECIES_GROUP,
    YEAR_FROM,
    YEAR_TO,
    Column,
    Quantity,
    estimates_table,
    failure,
    share,
    warning,
)

TWO_GROUP = estimates_table(
    "two_group",
    "Extinction of the species found on one or two stops of the first survey (the low group) and "
    "of the others (the high group), after Alpizar-Jara et al. (2004).",
    PAIR,
    {
        "extinction": share(
            "The chance that a species found in the first survey is absent from the "
            "second. It rests on stops, so it differs from that of `dynamics` on segments.",
            label="Extinction: all, unweighted",
        ),
        "extinction_low": share(
            "The same for the low group.", label="Extinction: rarely found species"
        ),
        "extinction_high": share(
            "The same for the high group.", label="Extinction: often found species"
        ),
        "extinction_weighted": share(
            "The two groups' rates, weighted by `share_low`.", label="Extinction: all, weighted"
        ),
        "share_low": share(
            "The share of the first survey's species that is in the low group or unseen.",
            of_one_survey=True,
            label="Share of species rarely found or unseen",
        ),
        "detectability_low": share(
            "The share of the low group's survivors that the second survey found.",
            of_one_survey=True,
            label="Detectability: rarely found species",
        ),
        "detectability_high": share(
            "The same for the high group.",
            of_one_survey=True,
            label="Detectability: often found species",
        ),
        "detection_cv_from": Quantity(
            "The coefficient of variation among species of the chance of "
            "detection at a stop, in the first survey.",
            of_one_survey=True,
            label="CV of detection, first survey",
        ),
        "detection_cv_to": Quantity(
            "The same in the second survey.",
            of_one_survey=True,
            label="CV of detection, second survey",
        ),
    },
    {
        **THIN_DATA,
        "empty_group": failure("The first survey found no species of the low or high group."),
        "few_units": warning(
            "On fewer than 20 units the CV is unreliable: on five, species that are all "
            "alike can show 0.5."
        ),
    },
    summarised=True,
    year_pairs=True,
)

TWO_GROUP_TESTS = estimates_table(
    "two_group_tests",
    "Mean differences within sites, with Student's interval and Wilcoxon's signed-rank test.",
    (REGION, YEAR_FROM, YEAR_TO, SPECIES_GROUP),
    {
        "extinction_difference": Quantity(
            "`extinction_low` minus `extinction_high`.",
            label="Extinction: rarely minus often found",
        ),
        "detectability_difference": Quantity(
            "`detectability_low` minus `detectability_high`.",
            label="Detectability: rarely minus often found",
        ),
        "weighting_difference": Quantity(
            "`extinction_weighted` minus `extinction`.",
            label="Extinction: weighted minus unweighted",
        ),
    },
    MEAN_STATUSES,
    extra=(
        Column("n_sites", "integer", "The sites with both values."),
        Column("statistic", "number", "The smaller of the two sums of signed ranks."),
        Column(
            "p_value", "number", "Two-sided. Misses alone make it tiny: see `two_group_change`."
        ),
        NAIVE,
    ),
    year_pairs=True,
)

TWO_GROUP_CHANGE = estimates_table(
    "two_group_change",
    "Lasting change of the low group less that of the high group, from all years. Misses cancel in "
    "it, as in `community_change`. `naive` and `floor` are differences between the groups too.",
    (REGION, SPECIES_GROUP, LAG),
    {
        "loss_gap": "The difference in lasting loss, as a share.",
        "gain_gap": "The difference in lasting gain.",
        "turnover_gap": "The mean of the two, in which a drift in detection cancels.",
    },
    LASTING_STATUSES,
    extra=LASTING_COLUMNS,
)
