"""The tables of the `abundance` stage."""

from dataclasses import replace

from pipeline_lib.methods.family import tables as family
from pipeline_lib.methods.family.smooths import smooths_table
from pipeline_lib.methods.family.tables import FIT_KEY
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
    Table,
    amount,
    estimates_table,
    failure,
    share,
    warning,
)

STATUSES = family.STATUSES | {
    "boundary": warning(
        "The species was never counted, or the best fit lies at the edge of a range, as "
        "when no animal seems to have been missed. Read the limits."
    ),
    "unbounded": warning(
        "Ever more animals, ever harder to find, fit the counts ever better. There is no "
        "estimate, and only a lower limit."
    ),
    "no_upper_limit": warning(
        "There is a best estimate, but far larger numbers fit almost as well. Quote "
        "the lower limit."
    ),
    "implausible": failure(
        "The detection curve drops so fast that nearly all animals in the nearest band "
        "would have been missed. The model gets no weight and gives no number of animals."
    ),
    "overdispersed": warning(
        "The counts vary more than the model allows (P < 0.01). The limits are widened "
        "for that and the standard error is not. An N-mixture's estimate may be biased too.",
        usable=True,
    ),
    "poor_fit": warning(
        "The counts divide among the visits, passes, observers or bands otherwise than the "
        "model expects (P < 0.01), so the estimate may be biased."
    ),
}
QUANTITIES = {
    "abundance": amount("The mean number of animals at a site, or within its bands."),
    "density": amount("Animals per hectare (distance sampling)."),
    "total": amount("The expected number of animals at all the sites used, or within their bands."),
    "total_present": amount(
        "The animals that were at these very sites, given their counts. Its interval is narrower "
        "than that of `total`, and says nothing about other sites."
    ),
    "detection": share(
        "The mean chance of finding a given animal: on one visit, in one pass or unit of time, by "
        "one observer, or anywhere within the bands."
    ),
    "overall_detection": share("The mean chance that an animal is in any of its site's counts."),
    "scale": amount("The mean scale of the detection curve, in metres."),
    "hazard_power": amount("The power of the hazard key; the larger, the flatter its shoulder."),
    "negbin_size": amount("The size of the negative binomial; the smaller, the more clumped."),
    "zero_inflation": share("The share of sites that are unsuitable, and so empty."),
    "group_density": amount("Groups per hectare, where distances were measured to groups."),
    "group_size": amount("The mean size of a group, allowing for large ones being easier to see."),
}
_FIT = (REGION, SPECIES, YEAR, MODEL)
_REWORDED = {
    "loglik": "The log-likelihood, with all its constants.",
    "n_visits": "The counts used: visits, passes, observers' cells or bands.",
    "part": "`abundance`, `density` or `detection`; or `log_size`, `logit_zero_inflation` or "
    "`log_hazard_power`.",
    "term": "The term, named as in R.",
    "estimate": "The coefficient, in the covariate's own units: log scale, or logit for a "
    "probability. Null where it is infinite or undetermined.",
}


def _reworded(columns: tuple[Column, ...]) -> list[Column]:
    return [replace(c, description=_REWORDED.get(c.name, c.description)) for c in columns]


ABUNDANCE = estimates_table(
    "abundance",
    "Numbers of animals and detection, for each species and year. The model `average` weighs the "
    "models that saw the same counts; that of a further set is `average_` and its first "
    "model's name.",
    _FIT,
    QUANTITIES,
    STATUSES,
    extra=(NAIVE,),
)

MODELS = Table(
    "abundance_models",
    "Each abundance model fitted to each species, and its support.",
    (
        *_FIT,
        *_reworded(family.COMPARISON),
        Column("type", "text", "`n_mixture`, `removal`, `double_observer` or `distance`."),
        Column("intervals", "text", "`profile` or `wald`: how the limits were set."),
        Column("note", "text", "The cause of a status other than `ok`, and what may help."),
        Column(
            "c_hat",
            "number",
            "Observed over expected variation of the counts, at least 1. Limits allow for it; to "
            "make a standard error do so, multiply it by the root of this.",
        ),
    ),
    key=FIT_KEY,
    statuses=OK | STATUSES,
)

COEFFICIENTS = Table(
    "abundance_coefficients",
    "The coefficients of each abundance model.",
    (*_FIT, *_reworded(family.COEFFICIENT)),
    key=(*FIT_KEY, "part", "term"),
    statuses=OK | STATUSES,
)

SITES = Table(
    "abundance_sites",
    "The number of animals at each site, or within its bands, given its counts.",
    (
        REGION,
        SITE,
        SPECIES,
        YEAR,
        MODEL,
        Column("counted", "number", "The largest of repeated counts, and else their sum."),
        Column("hectares", "number", "The area within the bands (distance sampling)."),
        *(ESTIMATE, SE, LOWER, UPPER, STATUS),
    ),
    key=(*FIT_KEY, "site"),
    statuses=OK | STATUSES,
)

PREDICTIONS = estimates_table(
    "abundance_predictions",
    "Each model's values at the covariates listed under `predict`, with Wald limits.",
    (*_FIT, family.POINT),
    {
        name: f"The {name} at these covariates."
        for name in ("abundance", "density", "detection", "scale")
    },
    STATUSES | family.UNKNOWN_LEVEL,
    extra=(family.COVARIATES,),
)

FIT_TESTS = Table(
    "abundance_fit_tests",
    "Three tests of each model's fit.",
    (
        *_FIT,
        Column(
            "test",
            "text",
            "`among_sites`: do the sites' sums vary too much? `within_sites`: do a site's counts? "
            "`pattern`: over all sites, do the visits, passes or bands get their expected shares?",
        ),
        Column("statistic", "number", "About chi-square, if the model holds."),
        Column("df", "number", "Its effective degrees of freedom."),
        Column(
            "p_value",
            "number",
            "From the chi-square, or from any replicates. The pattern's statistic is first divided "
            "by the c-hat within sites, if that is above 1.",
        ),
        Column("c_hat", "number", "The statistic over its degrees of freedom; near 1 if it fits."),
        Column("replicates", "integer", "The bootstrap replicates used."),
        STATUS,
    ),
    key=(*FIT_KEY, "test"),
    statuses=OK | STATUSES | family.SATURATED,
)

COUNTS = Table(
    "abundance_counts",
    "The counts of each visit, pass, observer or band over all sites, beside the model's.",
    (
        *_FIT,
        Column("visit", "integer", "From 1. For two observers: A only, B only, both."),
        Column("near", "number", "The band's near edge, in metres."),
        Column("far", "number", "Its far edge."),
        Column("observed", "number", "The animals counted, or the groups."),
        Column("expected", "number", "What the model expects of that."),
        Column("share_found", "number", "`observed`, over the number estimated in the band."),
    ),
    key=(*FIT_KEY, "visit"),
)

CURVES = Table(
    "abundance_detection_curves",
    "The chance of finding an animal at each distance, averaged over the sites' animals.",
    (*_FIT, Column("distance", "number", "In metres."), ESTIMATE, SE, LOWER, UPPER, STATUS),
    key=(*FIT_KEY, "distance"),
    statuses=OK | STATUSES,
)

SMOOTHS = smooths_table("abundance", _FIT, MODELS.statuses)

FIT_TABLES = family.FitTables(ABUNDANCE, MODELS, COEFFICIENTS, PREDICTIONS, SMOOTHS)
TABLES = (ABUNDANCE, MODELS, COEFFICIENTS, SITES, PREDICTIONS, FIT_TESTS, COUNTS, CURVES, SMOOTHS)
