"""The tables of a study of a rare event's probability."""

from pipeline_lib.warehouse.schema import MODEL, Column, Table, estimates_table, warning

ESTIMATES = estimates_table(
    "estimates",
    "The probability by each method: `plain`, `bayes_NAME`, `strata_NAME`, `threshold` and "
    "`aggregated`.",
    keys=(MODEL,),
    quantities={
        "probability": "The probability of the event in one trial; for Bayes, the posterior mode.",
        "cv": "The standard error over the estimate.",
        "precision": "0.0001 over the squared standard error.",
        "events": "The events seen (`plain`).",
        "trials": "The trials seen (`plain`).",
        "trials_for_cv_*": "The trials that a simple random sample needs for that CV (`plain`). "
        "The limits follow from the probability's.",
        "prior_a": "The first shape of the Beta prior.",
        "prior_b": "The second shape of the Beta prior.",
        "critical": "The duration beyond which a trial ends in the event (`threshold`).",
        "trial_rate": "Trials per unit of effort (`aggregated`).",
    },
    statuses={
        "no_events": warning(
            "No event was seen, so the estimate is 0 and has no CV. Read the upper limit."
        ),
        "no_variation": warning(
            "Every trial of a stratum ended alike, so the variance cannot be "
            "estimated. Read the limits."
        ),
        "not_rare": warning(
            "The aggregated counts imply more events than trials. Check that `watched` "
            "and `unwatched` are in the same unit."
        ),
        "too_few_durations": warning(
            "Fewer than 10 distinct durations cannot show two components."
        ),
        "boundary": warning(
            "A component of the mixture has shrunk onto a few durations or vanished, so "
            "the mixture describes them poorly. Look at its plot."
        ),
        "not_identifiable": warning("The durations do not tell the mixture's components apart."),
        "not_converged": warning("The search found no maximum of the mixture's likelihood."),
    },
)

STRATA = Table(
    "strata",
    "The strata of each stratification.",
    (
        MODEL,
        Column("stratum", "text", "The value of the stratum's column."),
        Column("share", "number", "Its share of the population of trials."),
        Column("trials", "integer", "The trials seen in it."),
        Column("events", "integer", "The events seen in it."),
    ),
    key=("model", "stratum"),
)

DURATIONS = Table(
    "durations",
    "How many trials outlasted each duration, beside the threshold method's mixture.",
    (
        Column("duration", "number", "A duration, up to the critical one."),
        Column("observed", "number", "The share of trials that lasted longer, events included."),
        Column("fitted", "number", "That share under the mixture."),
    ),
    key=("duration",),
)

EFFORT = estimates_table(
    "effort",
    "The precision of larger simple random samples; empty if all trials ended alike.",
    keys=(Column("trials", "integer", "The size of the sample."),),
    quantities={"cv": "The CV to expect. The limits follow from the plain probability's."},
    statuses={},
)

TABLES = (ESTIMATES, STRATA, DURATIONS, EFFORT)
