"""The tables of the `occupancy` stage."""

from pipeline_lib.estimators.occupancy.catalogue import KINDS, MEANINGS
from pipeline_lib.methods.family.smooths import smooths_table
from pipeline_lib.methods.family.tables import (
    COEFFICIENT,
    COMPARISON,
    FIT_KEY,
    FIT_STATUSES,
    NAIVE_SHARE,
    SATURATED,
    STATUSES,
    FitTables,
    response_tables,
)
from pipeline_lib.warehouse.schema import (
    ESTIMATE,
    LOWER,
    MODEL,
    NAIVE,
    OK,
    REGION,
    SE,
    SITE,
    SPECIES,
    STATUS,
    UPPER,
    YEAR,
    Column,
    Quantity,
    Table,
    estimates_table,
    failure,
    share,
    warning,
)

APPROXIMATE = {
    "approximate": warning(
        "The groups of a random intercept cut across sites and hold little data, so "
        "its SD and the AIC are rough. Merge small groups, or fit the grouping as a factor."
    )
}
_DOUBTS = APPROXIMATE | {
    "uneven_detection": warning(
        "Detection varies among sites or surveys more than this dynamic model allows. "
        "Extinction and colonisation are then too high and occupancy too low, whatever their "
        "limits say. Add (1 | site) or covariates to the detection formula."
    )
}

QUANTITIES = {name: meaning.description for name, meaning in MEANINGS.items()}
_OF_PARTS = {
    name: Quantity(f"The {name} at these covariates.", 0, part.link.top, label=MEANINGS[name].axis)
    for kind in KINDS
    for name, part in kind.PARTS.items()
}

_FIT_YEAR = Column("year", "integer", "The year fitted; null for a dynamic or a stacked model.")
_FIT = (REGION, SPECIES, _FIT_YEAR, MODEL)
MODELS = Table(
    "occupancy_models",
    "Each occupancy model fitted to each species, and its support.",
    (
        *_FIT,
        *COMPARISON,
        Column("type", "text", "The model's `type` in the config, such as `single_season`."),
        Column("intervals", "text", "`profile` or `wald`: how the coefficients' limits were set."),
        Column("note", "text", "The cause of a status other than `ok`."),
        Column(
            "uneven_p_value",
            "number",
            "For a dynamic model, the P-value of the test behind the status `uneven_detection`.",
        ),
    ),
    key=FIT_KEY,
    statuses=FIT_STATUSES | _DOUBTS,
)

COEFFICIENTS = Table(
    "occupancy_coefficients",
    "The coefficients of each occupancy model.",
    (
        *_FIT,
        *COEFFICIENT,
        Column(
            "naive",
            "number",
            "For a single season's occupancy, the coefficient of the logistic regression that "
            "takes every non-detection as an absence.",
        ),
        Column("naive_se", "number", "The standard error of `naive`."),
    ),
    key=(*FIT_KEY, "part", "term"),
    statuses=FIT_STATUSES | _DOUBTS,
)

GROUP_EFFECTS = Table(
    "occupancy_group_effects",
    "The random intercept of each site, observer or other group, given the data.",
    (
        *_FIT,
        COEFFICIENT[0],
        Column("grouping", "text", "What follows the bar in `(1 | site)`."),
        Column("level", "text", "The group."),
        Column(ESTIMATE.name, "number", "What the group adds to the part, on its link scale."),
        *(SE, LOWER, UPPER, STATUS),
    ),
    key=(*FIT_KEY, "part", "grouping", "level"),
    statuses=FIT_STATUSES | _DOUBTS,
)

OCCUPANCY = estimates_table(
    "occupancy",
    "Occupancy and detection of each species in each year. The model `average` weighs the "
    "single-season models, `dynamic_average` the dynamic ones, `stacked_average` the stacked "
    "ones and `certain_average` those with certain records, where there are several.",
    (REGION, SPECIES, YEAR, MODEL),
    QUANTITIES,
    STATUSES | _DOUBTS,
    extra=(NAIVE_SHARE,),
)

SITES = Table(
    "occupancy_sites",
    "The probability that each surveyed site was occupied, given its history.",
    (
        REGION,
        SITE,
        SPECIES,
        YEAR,
        MODEL,
        Column("detected", "boolean", "Whether a visit used in the fit found the species."),
        Column(
            "probability",
            "number",
            "1 where it was found beyond doubt. Null elsewhere if the fit gives occupancy no "
            "standard error.",
        ),
        STATUS,
    ),
    key=(*FIT_KEY, "site"),
    statuses=FIT_STATUSES | _DOUBTS,
)

PREDICTIONS, EFFECTS, CURVES = response_tables("occupancy", _FIT, _OF_PARTS, STATUSES | _DOUBTS)

CHECKS = Table(
    "occupancy_checks",
    "What may bias a fit of the latest year, for the models that take detection as even among "
    "sites. A species' finding carries the status of its best model.",
    (
        *_FIT,
        Column(
            "p_value",
            "number",
            "The P-value of the score test for uneven detection, if it could be made.",
        ),
        STATUS,
    ),
    key=FIT_KEY,
    statuses=OK
    | {
        "uneven_detection": warning(
            "Detection varies among sites more than the model allows (P < 0.05), so occupancy is "
            "too low. Add (1 | site) or covariates to the detection formula."
        ),
        "no_sure_record": warning(
            "No record is beyond doubt, so sites where the species is hard to find pass for empty "
            "ones with false records, and occupancy may be too low. Confirm some records."
        ),
    },
)

RICHNESS = estimates_table(
    "occupancy_richness",
    "The sum of the occupancies of the species fitted.",
    (REGION, YEAR, MODEL),
    {"richness": "The mean number of those species at a site."},
    {
        "lower_bound": warning(
            "Some species' occupancy has no standard error, and they count with "
            "their naive occupancy; or their detection is uneven. There is no upper limit."
        ),
        "no_estimates": failure("No species has an occupancy with a standard error."),
        "not_surveyed": failure("No site was surveyed in this year."),
    },
    extra=(
        Column("n_species", "integer", "The species detected in the year."),
        Column("n_naive", "integer", "Those of them that count with their naive occupancy."),
        Column(NAIVE.name, "number", "The mean number of species detected at a site."),
    ),
)

FIT_TESTS = Table(
    "occupancy_fit_tests",
    "MacKenzie and Bailey's test of fit, by parametric bootstrap.",
    (
        *_FIT,
        Column("statistic", "number", "Pearson's chi-square over the detection histories."),
        Column("p_value", "number", "The share of replicates with a statistic at least as large."),
        Column("c_hat", "number", "The statistic over the replicates' mean; near 1 if it fits."),
        Column("replicates", "integer", "The replicates that could be fitted."),
        STATUS,
    ),
    key=FIT_KEY,
    statuses=FIT_STATUSES | _DOUBTS | SATURATED,
)

SMOOTHS = smooths_table("occupancy", _FIT, MODELS.statuses)

_NO_FIT = {status: STATUSES[status] for status in ("not_converged", "no_data")}
TRENDS = estimates_table(
    "occupancy_trends",
    "The trend in occupancy under each stacked model: the straight line through the years of "
    "`occupancy_trend_years`, allowing for good and bad years and for any change in detection.",
    (REGION, SPECIES, MODEL),
    {"trend": Quantity("The change in occupancy, as a share of the sites a year.")},
    {
        **_NO_FIT,
        "not_identifiable": STATUSES["not_identifiable"],
        "too_few_years": failure("Fewer than three years had five sites with repeated visits."),
        "boundary": failure(
            "Fewer than three years have an occupancy between 0 and 1: the species was found too "
            "seldom, or at nearly every site."
        ),
        "years_at_one": warning(
            "The trend rests on years whose occupancy came out at 1, as it does when a species is "
            "seldom found twice at a site. It may be far off."
        ),
        "sites_changed": warning(
            "The sites that joined or left the survey differ from the rest, by enough to move the "
            "trend by more than its standard error. Add (1 | site) to the occupancy formula."
        ),
    },
    extra=(
        Column("year_from", "integer", "The first year used."),
        Column("year_to", "integer", "The last year used."),
        Column("n_years", "integer", "The years used."),
        Column("df", "number", "The degrees of freedom of the limits; null where they are normal."),
        Column("year_sd", "number", "The SD of good and bad years about the line, as a share."),
    ),
)

TREND_YEARS = estimates_table(
    "occupancy_trend_years",
    "The years behind each trend: the stacked model with an effect of each year on occupancy and "
    "on detection, and standard errors that allow for the same sites being surveyed again.",
    (REGION, SPECIES, YEAR, MODEL),
    {"occupancy": share("The mean over the sites of all years.", label="Occupancy")},
    {**_NO_FIT, "boundary": warning("The year's occupancy is at 0 or 1, and has no limits.")},
    extra=(NAIVE_SHARE,),
)

CROSS_VALIDATION = estimates_table(
    "occupancy_cross_validation",
    "How well each model predicts sites that it was not fitted to. Compare only the models of one "
    "year, the stacked ones, or the dynamic ones.",
    _FIT,
    {"score": "The log of the probability of those sites' histories. Higher is better."},
    {"not_predictable": failure("The model could not be fitted without the sites left out.")},
    extra=(
        Column("n_sites", "integer", "The sites scored: those that all the models could predict."),
        Column("difference", "number", "The score less that of the best model."),
        Column("difference_se", "number", "The standard error of that difference."),
    ),
)

FIT_TABLES = FitTables(
    OCCUPANCY, MODELS, COEFFICIENTS, PREDICTIONS, EFFECTS, CURVES, SMOOTHS, common=("occupancy",)
)
TABLES = (
    *(OCCUPANCY, MODELS, COEFFICIENTS, GROUP_EFFECTS, SITES, PREDICTIONS, RICHNESS, FIT_TESTS),
    *(SMOOTHS, TRENDS, TREND_YEARS, CROSS_VALIDATION, EFFECTS, CURVES, CHECKS),
)
