"""How the chosen model, detectability and richness vary between regions, years and a covariate."""

from pipeline_lib.warehouse.schema import (
    OK,
    REGION,
    SPECIES_GROUP,
    STATUS,
    YEAR_FROM,
    YEAR_TO,
    Column,
    Table,
    estimates_table,
    failure,
    warning,
)

STRATUM = (
    Column("region", "text", "The region; null for all regions together."),
    Column("year", "integer", "The year; null for all the chosen years together."),
    Column("level", "text", "A category of the covariate; null for all surveys."),
    SPECIES_GROUP,
)
N_SURVEYS = Column("n_surveys", "integer", "The surveys behind this row.")

_TOO_FEW = {
    "no_surveys": failure("No survey has this estimate or test."),
    "too_few_sites": warning(
        "An interval needs two sites, and a correlation four surveyed in both years."
    ),
}
_NO_VARIATION = {"no_variation": warning("The values do not vary, so there is nothing to explain.")}

MEASURES = {
    "observed": "The number of species found.",
    "richness": "Richness by the jackknife (model Mh).",
    "detectability": "The share of the species present that were found, by the jackknife.",
}

RESPONSES = {
    "mh_chosen": "Whether Mh is chosen",
    "mh_fits": "Whether Mh fits",
    "detectability": "Detectability",
    "richness": "Estimated richness",
}

MODEL_SHARES = estimates_table(
    "model_shares",
    "How often each closed-population model is chosen and fits, with Wilson's limits.",
    (
        *STRATUM,
        Column("model", "text", "A model, or `any_h` for the four in which species differ."),
    ),
    {
        "chosen": "Of the surveys with a choice, the share in which this model is chosen.",
        "fits": "Of the surveys tested, the share with P > 0.05 in the model's test: 1 for M0, "
        "4 for Mh, 5 for Mb and 6 for Mt.",
    },
    _TOO_FEW,
    extra=(N_SURVEYS,),
)

PATTERN_MEANS = estimates_table(
    "pattern_means",
    "Means over surveys. Standard errors count a site once, however often it was surveyed.",
    STRATUM,
    MEASURES,
    _TOO_FEW,
    extra=(
        N_SURVEYS,
        Column("minimum", "number", "The lowest value of a survey."),
        Column("maximum", "number", "The highest value of a survey."),
    ),
)

PATTERN_TESTS = Table(
    "pattern_tests",
    "Tests of region, year, the covariate and their pairwise interactions: log-linear "
    "(logit) models of the choice and fit of Mh, and ANOVA of detectability and richness.",
    (
        SPECIES_GROUP,
        Column("response", "text", f"One of {', '.join(f'`{name}`' for name in RESPONSES)}."),
        Column(
            "term",
            "text",
            "`region`, `year`, `covariate`, or two of them joined by `:`. `residual` is the "
            "ANOVA's error, or the log-linear model's test of fit.",
        ),
        N_SURVEYS,
        Column("df", "integer", "The degrees of freedom."),
        Column("sum_of_squares", "number", "The Type III sum of squares, for an ANOVA."),
        Column("statistic", "number", "F for an ANOVA; otherwise the likelihood-ratio chi-square."),
        Column("p_value", "number", "The P-value if all surveys were independent, as published."),
        Column(
            "p_value_adjusted", "number", "The P-value allowing for repeated surveys of a site."
        ),
        STATUS,
    ),
    key=("species_group", "response", "term"),
    statuses={
        **OK,
        **_NO_VARIATION,
        "no_surveys": _TOO_FEW["no_surveys"],
        "sparse": warning(
            "The rarer outcome occurs fewer than five times per parameter, so the P-values "
            "are rough. Choose fewer years."
        ),
        "one_level": failure(
            "A variable of this term has only one value, so the term is left out."
        ),
        "not_estimable": failure(
            "Some combinations have no surveys, or the other terms already explain "
            "this one, so it is left out. A test of fit needs three factors or a term left out."
        ),
        "too_many_levels": failure(
            "The term would take the model past 400 parameters, so it is left out. "
            "Choose fewer years or regions to test it."
        ),
    },
)

YEAR_CORRELATIONS = estimates_table(
    "year_correlations",
    "Pearson's correlation between two years, over the sites surveyed in both.",
    (REGION, YEAR_FROM, YEAR_TO, SPECIES_GROUP),
    MEASURES,
    {"too_few_sites": _TOO_FEW["too_few_sites"], **_NO_VARIATION},
    extra=(
        Column("n_sites", "integer", "The sites with a value in both years."),
        Column("p_value", "number", "The two-sided P-value of no correlation."),
    ),
)
