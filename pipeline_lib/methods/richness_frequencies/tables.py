"""Species richness from frequency counts."""

from pipeline_lib.methods.common.richness.tables import (
    CURVE_KEYS,
    CURVE_QUANTITIES,
    CURVE_STATUSES,
    QUANTITIES,
    STATUSES,
)
from pipeline_lib.warehouse.schema import MODEL, Column, Table, estimates_table, failure

DATASET = Column("dataset", "text", "The name of the set of counts.")

ESTIMATES = estimates_table(
    "estimates",
    "How many species each set of counts stands for; `model` is the estimator.",
    (DATASET, MODEL),
    quantities={
        **QUANTITIES,
        "fit_statistic": "CAPTURE's test of the jackknife's assumption that units are alike: "
        "chi-square on one less than the number of units.",
        "fit_p_value": "The P-value of `fit_statistic`; a small one says that units differ.",
    },
    statuses={
        **STATUSES,
        "pooled_counts": failure(
            "The commonest species are pooled, and this needs their own counts."
        ),
        "not_performed": failure(
            "Every species was found on every unit, so there is nothing to test."
        ),
    },
)

CURVES = estimates_table(
    "curves",
    "Rarefaction and extrapolation of each set of counts in which no species are pooled.",
    (DATASET, *CURVE_KEYS),
    CURVE_QUANTITIES,
    CURVE_STATUSES,
)

COUNTS = Table(
    "counts",
    "The counts as they were read, beside those of the fitted mixture.",
    (
        DATASET,
        Column("frequency", "integer", "A number of individuals, or of units."),
        Column("pooled", "boolean", "Whether the row also holds all commoner species."),
        Column("n_species", "integer", "The species found that often."),
        Column("expected", "number", "The number that the mixture expects, where one was fitted."),
    ),
    key=("dataset", "frequency"),
)

MIXTURE = Table(
    "mixture",
    "The groups of equally detectable species in each mixture that the counts identify.",
    (
        DATASET,
        Column(
            "rate",
            "number",
            "Individuals expected per species, or the chance on one unit.",
            "Individuals expected, or chance per unit",
        ),
        Column(
            "share_seen",
            "number",
            "The group's share of the species found.",
            "Share of species found",
        ),
        Column(
            "share_present",
            "number",
            "Its share of all species; null if those are infinite.",
            "Share of species present",
        ),
    ),
    key=("dataset", "rate"),
)
