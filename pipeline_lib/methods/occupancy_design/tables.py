"""The tables of an occupancy design study."""

from pipeline_lib.warehouse.schema import MODEL, Column, Quantity, Table, estimates_table, warning

DETECTION = Column(
    "detection",
    "number",
    "The assumed chance that a visit finds the species.",
    "Detection per visit",
)
VISITS = Column("visits", "integer", "Visits to each site.", "Visits to each site")

ESTIMATES = estimates_table(
    "estimates",
    "For each assumed detection probability: the visits for the target (model `false_negatives`), "
    "the best design (`budget`), and how each analysis does for the virtual ecologist.",
    keys=(MODEL, DETECTION),
    quantities={
        "visits_needed": Quantity(
            "The fewest visits that meet the target false-negative rate.",
            label="Visits for the target",
        ),
        "false_negative_rate": Quantity(
            "The chance that all these visits miss a species that is there.",
            label="False-negative rate reached",
        ),
        "visits": Quantity(
            "Visits to each site in the design that estimates occupancy most precisely.",
            label="Best design: visits",
        ),
        "sites": Quantity("Sites in that design.", label="Best design: sites"),
        "occupancy_se": Quantity(
            "The large-sample standard error of occupancy in that design.", label="SE of occupancy"
        ),
        "slope_recovered": "The median estimated habitat slope as a share of the true one; 1 is "
        "unbiased. Its interval is the simulation's own error.",
    },
    statuses={
        "few_redetections": warning(
            "Fewer than ten sites are expected to have two or more detections, "
            "so the true error will be larger than the large-sample formula says."
        ),
        "many_flagged": warning(
            "In over a fifth of the simulated surveys the fit was on a boundary or "
            "failed: the design is too small for this analysis."
        ),
    },
)

FALSE_NEGATIVES = Table(
    "false_negatives",
    "What a run of visits without a detection means.",
    columns=(
        DETECTION,
        VISITS,
        Column(
            "false_negative_rate",
            "number",
            "The chance of missing an occupied site.",
            "False-negative rate",
        ),
        Column("occupied_if_missed", "number", "The chance that a blank site is occupied."),
    ),
    key=("detection", "visits"),
)

BUDGET = Table(
    "budget",
    "Ways to split the budget between sites and visits.",
    columns=(
        DETECTION,
        VISITS,
        Column("sites", "integer", "The most sites that the budget pays for."),
        Column("cost", "number", "What the design costs."),
        Column(
            "occupancy_se",
            "number",
            "The large-sample standard error of occupancy.",
            "Standard error of occupancy",
        ),
        Column("best", "boolean", "Whether this design has the smallest standard error."),
    ),
    key=("detection", "visits"),
)

VIRTUAL_ECOLOGIST = Table(
    "virtual_ecologist",
    "The habitat slope as simulated surveys estimate it: by `logistic_one_visit`, by "
    "`logistic_all_visits` (found at least once) and by the `zero_inflated` binomial.",
    columns=(
        MODEL,
        DETECTION,
        Column(
            "slope",
            "number",
            "The true slope of logit occupancy on the habitat variable.",
            "True slope",
        ),
        Column("median", "number", "The median estimated slope.", "Median estimate"),
        Column("median_se", "number", "Its Monte Carlo standard error.", "Monte Carlo SE"),
        Column("lower_quartile", "number", "A quarter of the estimates lie below this."),
        Column("upper_quartile", "number", "A quarter of the estimates lie above this."),
        Column("median_intercept", "number", "The median estimated intercept."),
        Column(
            "coverage",
            "number",
            "The share of 95% profile intervals that hold the slope.",
            "Coverage of the 95% interval",
        ),
        Column(
            "flagged",
            "number",
            "The share of fits on a boundary or failed.",
            "Share of fits flagged",
        ),
    ),
    key=("model", "detection", "slope"),
)

TABLES = (ESTIMATES, FALSE_NEGATIVES, BUDGET, VIRTUAL_ECOLOGIST)
