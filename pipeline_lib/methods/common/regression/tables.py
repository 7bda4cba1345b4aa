"""What the tables of studies that fit and compare likelihood models have in common."""

from pipeline_lib.warehouse.schema import AIC, LOGLIK, MODEL, N_PARAMETERS, Column, warning

FIT_STATUSES = {
    "boundary": warning(
        "The likelihood is highest at the edge of a parameter's range, such as a "
        "probability of 1 or no extra dispersion. That parameter is null: read its limits."
    ),
    "not_identifiable": warning("The data cannot tell some parameters apart; those are null."),
    "not_converged": warning("The search found no maximum of the likelihood."),
}

LIMIT_STATUSES = {
    "open_limit": warning("The data set no limit on one side, so that limit is null."),
    "no_interval": warning("The search for a limit failed, so that limit is null."),
}

MODEL_COLUMNS = (
    MODEL,
    Column("type", "text", "The model's `type`."),
    Column("n", "integer", "The number of values fitted."),
    N_PARAMETERS,
    LOGLIK,
    AIC,
    Column("weight", "number", "The Akaike weight among the models fitted to the same values."),
    Column(
        "bic",
        "number",
        "The Bayesian information criterion, with `n` as sample size.",
        "BIC",
        "criterion",
    ),
)

ROW = Column("row", "integer", "The row of the file or of the query's result.")
