"""The tables of a study of counts with many zeros."""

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
)

_PREDICTED: dict[str, Quantity | str] = {
    "presence": Quantity(
        "The probability of a count above zero.", label="Probability of a count above zero"
    ),
    "abundance": Quantity("The expected count, zeros included.", label="Expected count"),
    "abundance_if_present": "The expected count where it is above zero.",
}

ESTIMATES = estimates_table(
    "estimates",
    "Each model's coefficients, and its mean predictions.",
    keys=(MODEL,),
    quantities={
        "count:*": "A coefficient of the log of the count distribution's mean.",
        "presence:*": "A coefficient of the logit of a count above zero (two-part), or of being "
        "in the count state (zero-inflated; the opposite sign to pscl's).",
        "theta": "The negative binomial's θ, in variance = μ + μ²/θ. Smaller is more clumped.",
        "mean_presence": "The probability of a count above zero, averaged over the rows.",
        "mean_abundance": "The expected count, averaged over the rows.",
    },
    statuses=FIT_STATUSES | LIMIT_STATUSES,
)

MODELS = Table(
    "models",
    "How well each model fits. All are fitted to the same rows.",
    (*MODEL_COLUMNS, STATUS),
    key=("model",),
    statuses=OK | FIT_STATUSES,
)

FREQUENCIES = Table(
    "frequencies",
    "How many rows have each count, and how many each model expects.",
    (
        MODEL,
        Column("count_from", "integer", "The least count of the class."),
        Column("count_to", "integer", "The greatest count of the class; null for the last."),
        Column("observed", "integer", "The rows with such a count."),
        Column("expected", "number", "The rows that the model expects to have one."),
    ),
    key=("model", "count_from"),
)

PREDICTIONS = estimates_table(
    "predictions",
    "Predictions for each row fitted, and for each row of the file in `predict`. The limits are "
    "those of the expected value, not of a single count.",
    keys=(MODEL, Column("source", "text", "`data` or `predict`."), ROW),
    extra=(
        Column("label", "text", "The row's region, site, year and visit, where it has them."),
        Column("observed", "number", "The row's count; null for `predict`."),
    ),
    quantities=_PREDICTED,
    statuses=FIT_STATUSES | {"missing_covariate": failure("A covariate of the row is blank.")},
)

EFFECTS = estimates_table(
    "effects",
    "Predictions along one covariate, with the others at their median or commonest value.",
    keys=(
        MODEL,
        Column("covariate", "text", "The column that varies."),
        Column("value", "number", "Its value, if it is a number; a date is in days since 1970."),
        Column("level", "text", "Its value, if it is a category."),
    ),
    quantities=_PREDICTED,
    statuses=FIT_STATUSES,
)

TABLES = (ESTIMATES, MODELS, FREQUENCIES, PREDICTIONS, EFFECTS)
