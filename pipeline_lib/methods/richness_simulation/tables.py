"""How well each richness estimator does on simulated surveys."""

from pipeline_lib.warehouse.schema import MODEL, Column, Quantity, estimates_table, failure, warning

ESTIMATES = estimates_table(
    "estimates",
    "Each estimator's performance on simulated surveys; the model `observed` is the plain count "
    "of species. Standard errors and limits are those of the simulation itself.",
    (
        Column("community", "text", "The simulated community's name in the config."),
        Column("units", "integer", "The number of units in a survey."),
        MODEL,
    ),
    quantities={
        "bias": Quantity(
            "The mean of the estimates less the true number of species.",
            label="Bias",
            unit="species",
        ),
        "rmse": Quantity(
            "The root mean squared error, in species.",
            label="Root mean squared error",
            unit="species",
        ),
        "share_failed": "The share of surveys with no estimate, which `bias` and `rmse` leave out.",
        "coverage": Quantity(
            "The share of all surveys whose 95% interval holds the true number.", label="Coverage"
        ),
        "width": Quantity(
            "The median width of the intervals, in species.", label="Median width", unit="species"
        ),
        "share_open": "The share of surveys whose interval has no upper limit.",
    },
    statuses={
        "no_estimates": failure("Fewer than two simulated surveys gave this."),
        "mostly_open": warning("At least half of the intervals have no upper limit."),
    },
)
