"""The columns and statuses that the tables of the family have in common."""

from dataclasses import dataclass

from pipeline_lib.warehouse.schema import (
    ESTIMATE,
    LOWER,
    NAIVE,
    OK,
    SE,
    STATUS,
    UPPER,
    Column,
    Table,
    failure,
    warning,
)

AVERAGE, DYNAMIC_AVERAGE, CERTAIN_AVERAGE = "average", "dynamic_average", "certain_average"
STACKED_AVERAGE = "stacked_average"

STATUSES = {
    "boundary": warning(
        "The best fit puts a probability at 0 or 1, or the species was never detected. Read the "
        "limits, not the estimate; where they span nearly 0 to 1, there is no estimate."
    ),
    "not_identifiable": failure(
        "The data cannot tell some parameters apart, as with one visit per site. The table of "
        "models names the cause."
    ),
    "not_converged": failure("The search found no maximum of the likelihood."),
    "no_data": failure("No visit has a value for every covariate."),
}
FIT_STATUSES = OK | STATUSES
UNKNOWN_LEVEL = {"unknown_level": failure("The fitted data did not have this level of a factor.")}
SATURATED = {"saturated": failure("The model fits any such data exactly: nothing to test.")}

FIT_KEY = ("region", "species", "year", "model")
NAIVE_SHARE = Column(
    NAIVE.name, "number", "For occupancy, the share of surveyed sites with a detection."
)
COMPARISON = (
    Column("n_parameters", "integer", "The number of parameters estimated."),
    Column("loglik", "number", "The log-likelihood, without binomial coefficients."),
    Column("aic", "number", "Akaike's information criterion."),
    Column(
        "weight",
        "number",
        "The Akaike weight among the models fitted to the same visits; null for a failed fit.",
    ),
    STATUS,
    Column("aicc", "number", "AIC for small samples, with the number of sites as sample size."),
    Column("n_sites", "integer", "The sites used."),
    Column("n_visits", "integer", "The visits used."),
)
COEFFICIENT = (
    Column("part", "text", "The formula that the term is in, such as `occupancy` or `detection`."),
    Column("term", "text", "The term, named as in R; `sd(site)` is the SD of `(1 | site)`."),
    Column(
        ESTIMATE.name,
        "number",
        "The coefficient, in the covariate's own units: logit scale, or log for abundance. Null "
        "where it is infinite or undetermined.",
    ),
    SE,
    Column(LOWER.name, "number", "The lower 95% limit; null where the data set none."),
    UPPER,
    STATUS,
)

POINT = Column("point", "integer", "The combination's place under `predict`, from 1.")
COVARIATES = Column("covariates", "text", "The covariates' values, as a JSON object.")


@dataclass(frozen=True)
class FitTables:
    """A stage's own tables, of the kinds that `Batch` fills and `Leader` reads."""

    estimates: Table
    models: Table
    coefficients: Table
    predictions: Table
    smooths: Table
