"""The tables of a study of extremes. Values are in the data's own sign, for minima too."""

from pipeline_lib.methods.common.regression.tables import (
    FIT_STATUSES,
    LIMIT_STATUSES,
    MODEL_COLUMNS,
    ROW,
)
from pipeline_lib.warehouse.schema import (
    MODEL,
    OK,
    STATUS,
    Column,
    Quantity,
    Table,
    estimates_table,
    failure,
    warning,
)

_FIT_STATUSES = FIT_STATUSES | {
    "boundary": warning(
        "The likelihood is highest at the edge of a parameter's range, most often a "
        "shape of -1: too few peaks, or peaks piled up at a ceiling. What that leaves open is null."
    ),
    "irregular_shape": warning(
        "The shape is below -0.5, where standard errors, limits and tests lose their usual meaning."
    ),
}
_STATUSES = {
    **_FIT_STATUSES,
    **LIMIT_STATUSES,
    "below_threshold": failure(
        "The period is so short that its level does not pass the threshold, "
        "where the model says nothing."
    ),
    "assumed_daily": warning(
        "Nothing says how many rows make a year, so 365.25 were assumed. Set `per_year`."
    ),
}
_THRESHOLD = Column("threshold", "number", "The threshold; null for a GEV.")

ESTIMATES = estimates_table(
    "estimates",
    "Each model's coefficients and return levels.",
    keys=(MODEL,),
    quantities={
        "location:*": "A coefficient of the location μ.",
        "scale:*": "A coefficient of the logarithm of the scale σ.",
        "shape:*": "A coefficient of the shape ξ: above 0 the tail is heavy, below 0 bounded.",
        "scale": "σ itself, where it is constant.",
        "return_level_*": "The level passed once in that many years (blocks, for a GEV), over "
        "the covariates of the whole record. With `_at_NAME`, at the covariates of that `at`.",
    },
    statuses=_STATUSES,
)

MODELS = Table(
    "models",
    "How well each model fits. Compare only models of the same `comparison`.",
    (
        *MODEL_COLUMNS,
        Column(
            "comparison",
            "text",
            "The kind of likelihood and the values that it is fitted to.",
            "Fitted as",
        ),
        _THRESHOLD,
        Column("years", "number", "The record's length: its rows over `per_year`; null for a GEV."),
        STATUS,
    ),
    key=("model",),
    statuses=OK | _FIT_STATUSES,
)

TESTS = Table(
    "tests",
    "A likelihood-ratio test for each pair of nested models.",
    (
        Column(
            "simpler", "text", "The model that is a special case of the other.", "Simpler model"
        ),
        Column("fuller", "text", "The model with more parameters.", "Fuller model"),
        Column("statistic", "number", "Twice the gain in log-likelihood.", "Deviance"),
        Column("df", "integer", "The number of extra parameters.", "Degrees of freedom"),
        Column(
            "p_value", "number", "From chi-square; a small value favours the fuller model.", "P"
        ),
    ),
    key=("simpler", "fuller"),
)

RETURN_LEVELS = estimates_table(
    "return_levels",
    "Each model's return level over a range of periods, with profile limits.",
    keys=(MODEL, Column("period", "number", "The return period, in years or blocks.")),
    quantities={"return_level": "The level passed once in that period."},
    statuses=_STATUSES,
)

PEAKS = Table(
    "peaks",
    "The values that each model is fitted to, with their places in its Q-Q plot.",
    (
        MODEL,
        ROW,
        Column("time", "number", "The `time` column (a date as a year with decimals), or `row`."),
        Column("value", "number", "The block's extreme, or the value beyond the threshold."),
        Column("fitted_median", "number", "The model's median for a peak with these covariates."),
        Column("period", "number", "The return period by the peak's rank; null with covariates."),
        Column(
            "standardised",
            "boolean",
            "Whether the next four are standard Gumbel or exponential variates, as they are with "
            "covariates, and not in the data's units.",
        ),
        Column("observed", "number", "The observed quantile."),
        Column("expected", "number", "The model's quantile for the peak's rank."),
        Column("lower", "number", "The 2.5% point of a peak of that rank, if the fit is true."),
        Column("upper", "number", "Its 97.5% point."),
    ),
    key=("model", "row"),
)

THRESHOLDS = estimates_table(
    "thresholds",
    "Generalised Pareto fits without covariates over a range of thresholds, with normal limits.",
    keys=(MODEL, _THRESHOLD),
    extra=(Column("n", "integer", "The peaks beyond that threshold."),),
    quantities={
        "mean_excess": Quantity(
            "The mean distance beyond the threshold; straight where the model holds.",
            label="Mean excess",
        ),
        "shape": Quantity("ξ; level where the model holds.", label="Shape"),
        "modified_scale": Quantity(
            "σ - ξu (σ + ξu for minima); level where the model holds.", label="Modified scale"
        ),
    },
    statuses=_FIT_STATUSES,
)

TABLES = (ESTIMATES, MODELS, TESTS, RETURN_LEVELS, PEAKS, THRESHOLDS)
