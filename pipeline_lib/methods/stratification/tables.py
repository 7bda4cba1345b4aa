"""The tables of a model-based stratification study."""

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

ESTIMATES = estimates_table(
    "estimates",
    "The errors of the common species' tree (model `tree`), and the detections of each rare "
    "species that a `stratified` and a `simple_random` survey would bring.",
    keys=(MODEL,),
    quantities={
        "leaves": "Leaves of the pruned tree.",
        "baseline_error": Quantity(
            "The share of training plots misclassified without a tree.", label="Without a tree"
        ),
        "resubstitution_error": Quantity(
            "The share of training plots that the tree misclassifies.", label="Training plots"
        ),
        "cross_validated_error": Quantity(
            "The same for plots left out of the fit, averaged over repeats.",
            label="Cross-validation",
        ),
        "test_error": Quantity(
            "The share of test plots that the tree misclassifies.", label="Test plots"
        ),
        "association:*": "The share of this rare species' training plots that hold the common one.",
        "detections:*": "Plots of the next survey expected to hold this rare species.",
        "efficiency:*": "Expected detections of this rare species over those of a random survey.",
    },
    statuses={
        "no_split": warning("No split improves the tree enough, so all plots fall in one stratum."),
        "shared_plots": warning(
            "Some test plots are training plots too, so the test is optimistic."
        ),
        "no_test_plots": warning(
            "Judged on the plots that the tree was grown on, which is optimistic."
        ),
        "thin_stratum": warning(
            "A stratum is allocated more plots than were surveyed in it, so a few "
            "plots drive the estimate."
        ),
        "unsurveyed_stratum": failure(
            "The species was not searched for in one of the allocated strata."
        ),
        "no_detections": warning("The species was found on none of the plots."),
    },
)

TREE = Table(
    "tree",
    "The nodes of the pruned classification tree.",
    columns=(
        Column("node", "integer", "1 is the root; the children of node i are 2i and 2i + 1."),
        Column("rule", "text", "What sends a plot from the parent to this node."),
        Column("predictor", "text", "The predictor on which this node splits; null for a leaf."),
        Column("cut", "number", "Values below this go to node 2i; null for categories."),
        Column("plots", "integer", "Training plots in the node."),
        Column("present", "integer", "Those with the common species."),
        Column("probability", "number", "The predicted probability of presence."),
        Column("stratum", "integer", "The stratum of a leaf."),
    ),
    key=("node",),
)

STRATUM = Column("stratum", "integer", "The class of predicted probability, from 1 (lowest).")

STRATA = Table(
    "strata",
    "The strata and the allocation of the next survey.",
    columns=(
        STRATUM,
        Column(
            "probability_from",
            "number",
            "Probabilities above this (or 0) are in the stratum.",
            "Probability above",
        ),
        Column("probability_to", "number", "The highest probability in the stratum.", "Up to"),
        Column(
            "available",
            "integer",
            "Candidate plots, or else test plots, in the stratum.",
            "Plots known",
        ),
        Column("weight", "number", "Their share of all plots; weight prevalences by this."),
        Column("allocation", "number", "Plots of the next survey, before rounding."),
        Column(
            "plots",
            "integer",
            "Plots of the next survey, rounded to add up to the budget.",
            "Plots to survey",
        ),
        STATUS,
    ),
    key=("stratum",),
    statuses={
        **OK,
        "empty": warning("No plot falls in the stratum, so the others share its allocation."),
        "over_allocated": warning("The allocation exceeds the plots known in the stratum."),
        "exhausted": warning("Every candidate is taken, and the other strata share the rest."),
    },
)

OCCURRENCE = Table(
    "occurrence",
    "How often each species was found in each stratum, on the test plots if there are any.",
    columns=(
        Column("species", "text", "The common or a rare species."),
        STRATUM,
        Column("plots", "integer", "Plots searched for the species."),
        Column("detections", "integer", "Plots on which it was found."),
        Column("predicted", "number", "The mean predicted probability of the common species."),
        Column("observed", "number", "`detections` over `plots`."),
        Column("lower", "number", "The lower 95% Wilson limit of `observed`."),
        Column("upper", "number", "The upper 95% Wilson limit of `observed`."),
    ),
    key=("species", "stratum"),
)

PLAN = Table(
    "plan",
    "The candidate plots, with a random draw of each stratum's allocation.",
    columns=(
        Column("plot", "text", "The plot's name, or else its row in the file of candidates."),
        Column(
            "probability",
            "number",
            "The predicted probability of the common species.",
            "Predicted probability",
        ),
        STRATUM,
        Column("selected", "boolean", "Whether the plot is in the next survey."),
        Column("inclusion_probability", "number", "The plot's chance of being selected."),
    ),
    key=("plot",),
)

TABLES = (ESTIMATES, TREE, STRATA, OCCURRENCE, PLAN)
