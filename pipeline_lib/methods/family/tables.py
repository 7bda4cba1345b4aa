"""The columns and statuses that the tables of the family have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from pipeline_lib.warehouse.schema import (
    AIC,
    AICC,
    COORDINATES,
    ESTIMATE,
    LOGLIK,
    LOWER,
    N_PARAMETERS,
    NAIVE,
    OK,
    SE,
    STATUS,
    UPPER,
    Column,
    Quantity,
    Statuses,
    Table,
    estimates_table,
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
WITHOUT_DOUBTS = ("ok", "boundary")
"""The fit found its maximum, if only at a boundary, and no test speaks against it."""
SATURATED = {"saturated": failure("The model fits any such data exactly: nothing to test.")}

FIT_KEY = ("region", "species", "year", "model")
NAIVE_SHARE = Column(
    NAIVE.name, "number", "For occupancy, the share of surveyed sites with a detection."
)
COMPARISON = (
    N_PARAMETERS,
    replace(LOGLIK, description="The log-likelihood, without binomial coefficients."),
    AIC,
    Column(
        "weight",
        "number",
        "The Akaike weight among the models fitted to the same visits; null for a failed fit.",
    ),
    STATUS,
    AICC,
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

_OF_POINTS = {
    "unknown_level": failure("The fitted data did not have this level of a factor."),
    "missing_covariate": failure("A covariate is blank for this cell."),
    "undefined_term": failure("A term has no value for this cell, as with the logarithm of 0."),
    "outside_range": warning("A covariate of this cell lies beyond the values that were surveyed."),
    "far_from_sites": warning("The cell lies far from every site that was surveyed."),
}
_CONFOUNDED = {
    "confounded": warning(
        "Detection varies with this covariate too, and that may be all of its effect. Add it to "
        "the detection formula."
    )
}
_COVARIATE = Column("covariate", "text", "The column that varies. The others are held typical.")


def response_tables(
    stage: str, fit: tuple[Column, ...], quantities: Mapping[str, Quantity], statuses: Statuses
) -> tuple[Table, Table, Table]:
    """The stage's tables of predictions, of effects and of their curves."""
    predictions = estimates_table(
        f"{stage}_predictions",
        "Each model's values at the covariates listed under `predict`, with Wald limits; or, for a "
        "table of cells, the state in the latest year. A dynamic model's occupancy is that of the "
        "first year. Random intercepts are taken as 0.",
        (*fit, Column("point", "integer", "The place under `predict` or in its table, from 1.")),
        quantities,
        {**statuses, **_OF_POINTS},
        extra=(
            Column(
                "covariates", "text", "The listed point's values, as a JSON object.", wide="once"
            ),
            Column("cell", "text", "The cell's name, if its table has one.", wide="once"),
            *COORDINATES,
        ),
    )
    statuses = {**statuses, **_CONFOUNDED}
    effects = estimates_table(
        f"{stage}_effects",
        "The effect of each covariate in the latest year, averaged over the compared models: the "
        "difference between its lowest and highest point from the 10th to the 90th percentile, or "
        "between two levels of a factor.",
        (*fit, _COVARIATE),
        {name: f"The difference in {name}: `at_second` minus `at_first`." for name in quantities},
        statuses,
        extra=(
            Column("first", "text", "The covariate's smaller value, or its earlier level."),
            Column("second", "text", "The value or level that is compared with it."),
            Column("at_first", "number", "The quantity at `first`."),
            Column("at_second", "number", "The quantity at `second`."),
            Column(
                "shape",
                "text",
                "`slope` if those are the two percentiles; `peak` or `trough` if one lies between "
                "them; `levels` for a factor.",
            ),
            Column(
                "p_value",
                "number",
                "The P-value of the test for any effect, averaged over the models that have the "
                "covariate.",
            ),
            Column("support", "number", "The summed weight of those models."),
            Column(
                "design_effect",
                "number",
                "The factor by which spatial correlation among the sites raises the variance. The "
                "limits and the P allow for it. It is 1 without coordinates.",
            ),
        ),
    )
    curves = estimates_table(
        f"{stage}_effect_curves",
        "The curves behind the effects. The other covariates are at their median or commonest "
        "level, and random intercepts at 0.",
        (*fit, _COVARIATE, Column("step", "integer", "The place along the curve, from 1.")),
        quantities,
        statuses,
        extra=(
            Column("value", "number", "The covariate's value, if it is a number."),
            Column("level", "text", "Its level, if it is a factor."),
        ),
    )
    return predictions, effects, curves


@dataclass(frozen=True)
class FitTables:
    """A stage's own tables, of the kinds that `Batch` fills and `Leader` reads."""

    estimates: Table
    models: Table
    coefficients: Table
    predictions: Table
    effects: Table
    curves: Table
    smooths: Table
    common: tuple[str, ...]
    """The quantities that mean the same in all the stage's kinds of model."""
