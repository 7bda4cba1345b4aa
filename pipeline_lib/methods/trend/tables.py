"""The tables of the stage `trend`."""

from pipeline_lib.warehouse.schema import (
    REGION,
    SPECIES_GROUP,
    YEAR,
    Column,
    Quantity,
    estimates_table,
    failure,
    warning,
)

ESTIMATOR = Column("estimator", "text", "The estimator of richness.")
N_SITES = Column(
    "n_sites", "integer", "The sites with an estimate of richness.", over_regions="sum"
)

SLOPE_STATUSES = {
    "no_repeats": failure("No site has an estimate in two years."),
    "too_few_years": warning(
        "With fewer than three years a trend cannot be told from one odd year, "
        "so there is no interval. A bend takes eight."
    ),
    "one_site": warning("The trend rests on one site. The interval holds for that site alone."),
}
YEAR_STATUSES = {
    "not_linked": failure("No site links this year to most of the others."),
    "no_interval": warning("There are too few sites or years for an interval."),
}
EXTENT = (
    Column("year_from", "integer", "The first year with an estimate."),
    Column("year_to", "integer", "The last year with an estimate."),
    N_SITES,
    Column("n_surveys", "integer", "The surveys with an estimate of richness.", over_regions="sum"),
)

TREND = estimates_table(
    "trend",
    "The change in richness per site, in species a year.",
    (REGION, SPECIES_GROUP, ESTIMATOR),
    {
        "trend": Quantity(
            "The trend in estimated richness, from change within sites. It allows both for "
            "missed species and for which sites were surveyed.",
            label="Species present, within sites",
        ),
        "trend_observed": Quantity(
            "The trend in the number of species found, from change within sites.",
            label="Species found, within sites",
        ),
        "trend_unadjusted": Quantity(
            "The trend in the yearly means of estimated richness, whichever sites gave them.",
            label="Species present, yearly means",
        ),
    },
    SLOPE_STATUSES,
    extra=(
        *EXTENT,
        Column("naive", "number", "The slope of the yearly means of the species found."),
    ),
)

TREND_CHECKS = estimates_table(
    "trend_checks",
    "The trend that the headline gives, which allows for changes of observer, with the checks "
    "for a drift in detection and for a bend.",
    (REGION, SPECIES_GROUP, ESTIMATOR),
    {
        "trend": Quantity(
            "In species a year, from change within a site under one observer, if known.",
            label="Species present, under one observer if known (the headline)",
        ),
        "detection_drift": "The yearly change in detection on one unit, as log odds, among the "
        "species that were found. Species that all grow more numerous give the same.",
        "trend_from_drift": Quantity(
            "The trend, in species a year, that this drift would cause by itself.",
            label="What the drift in detection alone gives",
        ),
        "bend": "The curvature of a parabola through the years: the mean richness of the first and "
        "the last year, minus that of the middle year. A rise and then a fall make it "
        "negative.",
        "bend_from_drift": "The bend that changes in detection would cause by themselves.",
    },
    SLOPE_STATUSES
    | {
        "no_variation": warning(
            "No species' number of units varies, so detection cannot be followed."
        )
    },
    extra=(
        *EXTENT,
        Column("same_observer", "boolean", "Whether only change under one observer counts."),
        Column("level", "number", "The mean estimate of richness.", over_regions="mean"),
        Column("turning_year", "number", "For `bend`: where the parabola turns.", form="year"),
    ),
)

TREND_COURSE = estimates_table(
    "trend_course",
    "Each year's richness against that of all years, under one observer where that is known.",
    (REGION, SPECIES_GROUP, ESTIMATOR, YEAR),
    {"departure": "That year's species per site, minus the mean of all years."},
    YEAR_STATUSES,
    extra=(
        Column(
            "from_drift",
            "number",
            "The departure that changes in detection would cause by themselves.",
        ),
    ),
)

TREND_YEARS = estimates_table(
    "trend_years",
    "Mean richness per site in each year, allowing for which sites were surveyed.",
    (REGION, SPECIES_GROUP, ESTIMATOR, YEAR),
    {
        "richness": "The mean had every site been surveyed. The interval is for the year's "
        "departure from the other years, not for the level that they share."
    },
    YEAR_STATUSES,
    extra=(
        N_SITES,
        Column("unadjusted", "number", "The mean estimate of the sites surveyed that year."),
        Column("naive", "number", "The mean number of species that they found."),
    ),
)
