"""The tables of the `abundance` stage."""

from dataclasses import replace

from pipeline_lib.estimators.abundance.catalogue import MEANINGS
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
    remark,
    share,
    warning,
)

STATUSES = family.STATUSES | {
    "boundary": warning(
        "The species was never counted, or the best fit lies at the edge of a range, as "
        "when no animal seems to have been missed. Read the limits."
    ),
    "unbounded": warning(
        "The counts cannot tell a few easily found animals from very many that are hard to "
        "find. There is no estimate, and only a lower limit."
    ),
    "no_upper_limit": warning(
        "There is a best estimate, but far larger numbers fit almost as well. Quote "
        "the lower limit."
    ),
    "implausible": failure(
        "The detection curve drops so fast that most of the animals near the observer "
        "would have been missed. The model gets no weight and gives no number of animals."
    ),
    "overdispersed": warning(
        "The counts vary more than the model allows (P < 0.01). The limits are widened "
        "for that; the standard error only in distance sampling. An N-mixture's estimate may be "
        "biased too. For removal at sites of very unequal numbers, set `numbers: by_site`.",
        usable=True,
    ),
    "poor_fit": warning(
        "The counts are not spread over the visits, passes, observers or bands as the model "
        "expects (P < 0.01), or the curve does not follow the exact distances (P < 0.05). The "
        "estimate may be biased."
    ),
    "too_few": failure("There are too few finds for a curve: under 10, or 3 for each term."),
    "few_finds": warning(
        "The detection curve rests on under 30 finds, so its shape is uncertain.", usable=True
    ),
    "few_samples": warning(
        "The estimate rests mostly on under five lines or points, which show poorly how clumped "
        "the animals are. The limits are rough.",
        usable=True,
    ),
    "one_sample": warning(
        "A stratum has a single line or point, which cannot show that animals are clumped. The "
        "limits assume that they are not, and are probably too narrow."
    ),
    "none_found": warning(
        "Nothing was found here, which does not show that nothing was there. Any upper limit "
        "assumes that animals are not clumped."
    ),
    "empty_stratum": warning(
        "A stratum without finds is taken as empty, but too little of it was searched to show "
        "that. It could hold enough to take the whole beyond its upper limit."
    ),
    "not_depleted": warning(
        "The catches did not fall at this site, or at sites with over a quarter of the animals. "
        "The number then rests on the other sites' detection, and may be far too low."
    ),
    "no_limits": remark("A single line or point gets no limits. Quote its stratum, or the whole."),
}
QUANTITIES = {
    "abundance": amount("The mean number of animals at a site, or within its bands."),
    "density": amount(
        "Animals per hectare. From exact distances, it is the mean of the strata, weighted by "
        "their areas; with `breaks`, the mean within the bands of all lines or points."
    ),
    "population": amount("The number of animals in the strata's areas (distance sampling)."),
    "total": amount("The expected number of animals at all the sites used, or within their bands."),
    "total_present": amount(
        "The animals that were at these very sites, given their counts. Its interval is narrower "
        "than that of `total`, and says nothing about other sites."
    ),
    "detection": share(
        "The mean chance of finding a given animal: on one visit, in one pass or unit of time, by "
        "one observer, or anywhere within the bands or the truncation distance."
    ),
    "detection_sd": amount("With `numbers: by_site`, the SD among sites of logit detection."),
    "overall_detection": share("The mean chance that an animal is in any of its site's counts."),
    "scale": amount("The mean scale of the detection curve, in metres."),
    "hazard_power": amount("The power of the hazard key; the larger, the flatter its shoulder."),
    "negbin_size": amount("The size of the negative binomial; the smaller, the more clumped."),
    "zero_inflation": share("The share of sites that are unsuitable, and so empty."),
    "group_density": amount("Groups per hectare, where distances were measured to groups."),
    "group_size": amount("The mean size of a group, allowing for large ones being easier to see."),
    **{name: share(meaning) for name, meaning in MEANINGS.items()},
}
CURVE_POINTS = 26
_FIT = (REGION, SPECIES, YEAR, MODEL)
_REWORDED = {
    "loglik": "The log-likelihood, with all its constants. That of exact distances is of the "
    "distances alone, in the file's unit, as in Distance.",
    "aicc": "AIC for small samples; the sample is the sites, or for exact distances the finds.",
    "n_visits": "The counts used: visits, passes, observers' cells or bands.",
    "part": "`abundance`, `density` or `detection`; or `log_size`, `logit_zero_inflation` or "
    "`log_hazard_power`.",
    "term": "The term, named as in R.",
    "estimate": "The coefficient, in the covariate's own units: log scale, or logit for a "
    "probability. A curve's scale is in metres with `breaks`, and else in the file's unit. Null "
    "where it is infinite or undetermined.",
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
        Column("intervals", "text", "`profile`, `wald` or `posterior`: how the limits were set."),
        Column("note", "text", "The cause of a status other than `ok`, and what may help."),
        Column(
            "c_hat",
            "number",
            "Observed over expected variation of the counts, at least 1. Limits allow for it. So "
            "do the standard errors of a distance model's quantities; multiply any other by the "
            "root of this.",
        ),
        Column(
            "counted",
            "number",
            "The animals in the records used. With repeated counts, each site gives its largest.",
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
        Column("hectares", "number", "The area within the bands or strip, or the `site_area`."),
        *(ESTIMATE, SE, LOWER, UPPER, STATUS),
    ),
    key=(*FIT_KEY, "site"),
    statuses=OK | STATUSES,
)

PREDICTIONS, EFFECTS, EFFECT_CURVES = family.response_tables(
    "abundance",
    _FIT,
    {
        "abundance": amount("The mean number at a site with these covariates.", label="Animals"),
        "density": amount("Animals per hectare, at these covariates.", label="Animals"),
        "detection": share("Detection at these covariates.", label="Chance of finding an animal"),
        "scale": amount("In metres, at these covariates.", label="Scale of the detection curve"),
    },
    STATUSES,
)

FIT_TESTS = Table(
    "abundance_fit_tests",
    "The tests of each model's fit.",
    (
        *_FIT,
        Column(
            "test",
            "text",
            "`among_sites`: do the sites' sums vary too much? `within_sites`: do a site's counts? "
            "`pattern`: over all sites, do the visits, passes or bands get their expected shares? "
            "For exact distances, `cramer_von_mises`: do they follow the curve? With `numbers: "
            "by_site`, `first_pass`: did it catch the same share as the later ones?",
        ),
        Column("statistic", "number", "Cramér-von Mises' W, or else about chi-square."),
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
    "The counts of each visit, pass, observer or band over all sites, beside the model's. For "
    "exact distances, the bars of their histogram.",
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

STRATA = estimates_table(
    "abundance_strata",
    "Density and numbers in each stratum, where a distance survey has strata or an area. The "
    "strata share one detection curve.",
    (*_FIT, Column("stratum", "text", "As in the file; `all` if it has an area but no strata.")),
    {
        "density": amount("Animals per hectare."),
        "population": amount("The number of animals in the stratum, if its area is known."),
        **{name: QUANTITIES[name] for name in ("group_density", "group_size")},
    },
    STATUSES,
    extra=(
        Column("hectares", "number", "The stratum's area."),
        Column("n_sites", "integer", "Its lines or points."),
        Column("counted", "number", "The animals found there, within the distances used."),
        NAIVE,
    ),
)

KEYS = Table(
    "abundance_keys",
    "Each key that was fitted to exact distances, with the density per hectare that it gives "
    "alone. All other tables give the chosen key's results.",
    (
        *_FIT,
        Column("key", "text", "The curve's shape; null if none could be fitted."),
        Column("chosen", "boolean", "Whether it is the model's key: that with the lower AIC."),
        Column("left", "number", "The left truncation distance, in metres."),
        Column("right", "number", "The right one, as given or as chosen."),
        Column("metres_walked", "number", "The lines' lengths times their visits, added up."),
        Column("point_visits", "number", "The visits to all points."),
        Column("n_finds", "integer", "The animals or groups between the two distances."),
        Column("n_truncated", "integer", "Those outside, which are left out."),
        Column("aic", "number", "Akaike's information criterion."),
        Column(
            "p_value",
            "number",
            "The P-value of the Cramér-von Mises test; a small one is a poor fit.",
        ),
        Column("detection", "number", "The share of the strip's animals or groups found."),
        Column(
            "disputed",
            "boolean",
            "Whether the other key is within 4 of the best AIC and its density over half a "
            "standard error away. The model's limits then span both keys'.",
        ),
        Column("df", "number", "The degrees of freedom of the limits."),
        *(ESTIMATE, SE, LOWER, UPPER, STATUS),
    ),
    key=(*FIT_KEY, "key"),
    statuses=OK | STATUSES,
)

QQ = Table(
    "abundance_qq",
    "The points of the Q-Q plot of exact distances; at most 200 for a fit.",
    (
        *_FIT,
        Column("rank", "integer", "The find's place, in order of `fitted`."),
        Column("observed", "number", "The share of the finds that come before it."),
        Column("fitted", "number", "The share that the curve expects nearer than its distance."),
    ),
    key=(*FIT_KEY, "rank"),
)

REMOVAL = estimates_table(
    "abundance_removal",
    "With `numbers: by_site`: each site that had a catch, by the model and by the estimators "
    "of earlier reports. The limits of those estimators are often too narrow, and are cut off "
    "at the catch.",
    (
        REGION,
        SITE,
        SPECIES,
        YEAR,
        MODEL,
        Column(
            "estimator",
            "text",
            "`shrunk`, as in `abundance_sites`; or `zippin` and `carle_strub`, which take the site "
            "alone and need passes of equal effort.",
        ),
    ),
    {
        "number": amount("The animals at the site."),
        "detection": share("The chance of catching an animal in one pass."),
    },
    STATUSES,
    extra=(Column("counted", "number", "The site's whole catch."),),
)

SMOOTHS = smooths_table("abundance", _FIT, MODELS.statuses)

FIT_TABLES = family.FitTables(
    ABUNDANCE,
    MODELS,
    COEFFICIENTS,
    PREDICTIONS,
    EFFECTS,
    EFFECT_CURVES,
    SMOOTHS,
    common=("abundance", "density", "detection"),
)
TABLES = (
    ABUNDANCE,
    MODELS,
    COEFFICIENTS,
    SITES,
    PREDICTIONS,
    EFFECTS,
    EFFECT_CURVES,
    FIT_TESTS,
    COUNTS,
    CURVES,
    SMOOTHS,
    STRATA,
    KEYS,
    QQ,
    REMOVAL,
)
