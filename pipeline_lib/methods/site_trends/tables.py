"""The tables of the stage `site_trends`."""

from pipeline_lib.estimators.site_trends.posterior import MAX_SITES
from pipeline_lib.estimators.site_trends.power import MAX_YEARS, SITE_GRID
from pipeline_lib.estimators.site_trends.space import MIN_PLACES
from pipeline_lib.warehouse.schema import (
    REGION,
    SITE,
    SPECIES,
    SPECIES_GROUP,
    YEAR,
    YEAR_FROM,
    YEAR_TO,
    Column,
    Quantity,
    Table,
    amount,
    estimates_table,
    failure,
    share,
    warning,
)

MIN_SITES = 3
"""With the species, in all and in each class."""
MIN_YEARS = 4
MIN_OWN_SURVEYS = 3

_OF_A_FIT = {
    "too_rare": failure("The species was found too seldom for an estimate."),
    "too_few_sites": failure(
        f"Fewer than {MIN_SITES} sites, or {MIN_SITES} in each class, have the species and were "
        "surveyed more than once (for a start year: before and after it)."
    ),
    "too_few_years": failure(f"There are surveys from fewer than {MIN_YEARS} years."),
    "not_converged": failure("The fit did not settle, so no number is given."),
    "uncounted": warning(
        "Over 5% of its finds were marked present but not counted. They are left out, so the "
        "result is off if that habit differs between years or sites."
    ),
}
N_SITES = Column("n_sites", "integer", "The sites that ever had the species.", "Sites")

TREND = Quantity("Per cent a year.", -100, label="Trend", unit="% a year")
SITE_TRENDS = estimates_table(
    "site_trends",
    "The steady trend of each site that ever had the species, drawn towards those of the others.",
    (REGION, SPECIES, SITE),
    {"trend": TREND},
    _OF_A_FIT
    | {
        "borrowed": warning(
            f"The site has fewer than {MIN_OWN_SURVEYS} surveys, so its trend is mostly that of "
            "the other sites.",
            usable=True,
        )
    },
    extra=(Column("n_surveys", "integer", "The site's surveys."),),
)

PLACES = Table(
    "site_places",
    "The places for the maps of trends, where they are not the latitude and longitude of `sites`.",
    (
        REGION,
        SITE,
        Column("easting", "number", "On a plane, in any unit."),
        Column("northing", "number", "In the same unit."),
    ),
    key=("region", "site"),
)

PATTERNS = estimates_table(
    "trend_patterns",
    "Whether sites that lie near each other have more similar trends than others do.",
    (REGION, SPECIES),
    {
        "probability": share(
            "The probability that trends have such a pattern in space, starting from a prior "
            "probability of 50%.",
            label="Chance",
        )
    },
    _OF_A_FIT
    | {
        "no_coordinates": failure("No site with the species has coordinates."),
        "too_few_places": failure(f"The species has fewer than {MIN_PLACES} distinct places."),
        "too_many_sites": failure(
            f"The species has over {MAX_SITES} sites. Their trends borrow from all sites alike."
        ),
    },
    extra=(
        YEAR_FROM,
        YEAR_TO,
        N_SITES,
        Column(
            "lowest_in",
            "text",
            "For a clear pattern, where the quarter of the sites at its low end lies, such as "
            "`north-east`; null if they are central or scattered.",
        ),
        Column("lowest_trend", "number", "Their mean trend, in per cent a year."),
        Column("highest_in", "text", "The same for the high end."),
        Column("highest_trend", "number", "Their mean trend, in per cent a year."),
    ),
)

COMPARISON = Column("comparison", "text", "Its name in the config.")
SITE_CLASS = Column("site_class", "text", "The class of sites; null for the effect of a number.")
_OF_A_COMPARISON = (
    Column("site_column", "text", "The setting `by`."),
    Column("against", "text", "The class with which `site_class` is compared."),
    Column("start", "integer", "The first year after the start, or after the pretended one."),
    YEAR_FROM,
    YEAR_TO,
    Column(
        "p_value",
        "number",
        "The P-value of the test for a difference. It is under 0.05 where the limits leave out 0.",
        "P",
    ),
)
_EFFECTS = {
    "effect": Quantity(
        "By how many per cent the class's counts gained on those of `against`: each year, or with "
        "a `start`, from before it to after. For a number, the same for one unit more.",
        -100,
    ),
    "placebo": Quantity(
        "The same for a pretended start, half way through the years before the real one.", -100
    ),
}
_UNIT = {
    "unit_too_large": failure(
        "The covariate differs among the sites by only a tiny part of one unit. Use a smaller "
        "unit, or `split`."
    )
}
_NO_START = {"start_outside_record": failure("The surveys do not lie on both sides of the start.")}

EFFECTS = estimates_table(
    "trend_effects",
    "How a species' trend differs between classes of sites, or along a number.",
    (REGION, SPECIES, COMPARISON, SITE_CLASS),
    _EFFECTS,
    _OF_A_FIT
    | _NO_START
    | _UNIT
    | {
        "absent_in_class": warning(
            "One class has no finds before the start, or none after it. The direction holds, but "
            "the size is rough.",
            usable=True,
        )
    },
    extra=(
        *_OF_A_COMPARISON,
        Column("q_value", "number", "The false discovery rate among the species tested."),
        Column(
            "n_sites",
            "integer",
            "The sites of the class that have the species and were surveyed more than once.",
        ),
        Column("n_against", "integer", "The same for `against`."),
    ),
)
GROUP_EFFECTS = estimates_table(
    "group_trend_effects",
    "The mean of the species' effects on the log scale, in which imprecise ones count less.",
    (REGION, SPECIES_GROUP, COMPARISON, SITE_CLASS),
    _EFFECTS,
    {"no_species": failure("None of the group's species has this estimate.")} | _UNIT,
    extra=(*_OF_A_COMPARISON, Column("n_species", "integer", "The species in the mean.")),
)

_DRAWN_CLASS = Column("site_class", "text", "The class; a number is split at its median.")
INDEX = amount(
    "The mean count in a survey, had all the class's sites with the species been surveyed. The "
    "limits are for the noise of that year's counts alone.",
    label="Mean count in a survey",
)
CLASS_INDICES = estimates_table(
    "class_indices",
    "A species' yearly index in each class of a comparison.",
    (REGION, SPECIES, COMPARISON, _DRAWN_CLASS, YEAR),
    {"index": INDEX},
    {},
)
GROUP_INDEX = amount(
    "The mean of the species' indices, each over its own mean, with the weights of their effects.",
    label="Index",
    unit="the class's mean is 1",
)
GROUP_CLASS_INDICES = estimates_table(
    "group_class_indices",
    "A group's yearly index in each class of a comparison. It has no limits.",
    (REGION, SPECIES_GROUP, COMPARISON, _DRAWN_CLASS, YEAR),
    {"index": GROUP_INDEX},
    {},
)

_AIM = (
    Column("decline", "number", "The steady decline, in per cent a year."),
    Column("years", "integer", "The years of surveys from its start."),
)
CHANCE = share(
    "The chance that `population_trends` gives those years the `category` `decline`.",
    label="Chance that the decline shows",
)
POWER = estimates_table(
    "trend_power",
    "What a survey like that of the last ten years can detect.",
    (REGION, SPECIES, *_AIM),
    {
        "power": CHANCE,
        "sites_needed": amount(
            "The sites to survey for a power of `target`, if the same share has the species."
        ),
        "years_needed": amount("The years for that power, with the present sites."),
        "slope_power": share(
            "The power of a test of the sites' mean slope, which the report does not make."
        ),
    },
    _OF_A_FIT
    | {
        "more_years_needed": failure(
            f"Even {SITE_GRID[-1]:,.0f} sites with the species would be too few, mostly because "
            "good and bad years touch all sites at once."
        ),
        "more_sites_needed": failure(
            f"With the present sites, even {MAX_YEARS} years are too few."
        ),
    },
    extra=(
        Column("target", "number", "The power that was aimed for."),
        Column("n_surveyed", "integer", "The sites surveyed in the last ten years."),
        Column("n_sites", "integer", "Those of them that ever had the species."),
    ),
)
POWER_CURVES = estimates_table(
    "power_curves",
    "The power with fewer sites and with more.",
    (REGION, SPECIES, *_AIM, Column("sites", "integer", "The sites surveyed.")),
    {"power": CHANCE},
    {},
)
