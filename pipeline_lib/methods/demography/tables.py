"""The tables of a demography study."""

from pipeline_lib.warehouse.schema import (
    MODEL,
    OK,
    STATUS,
    Column,
    Table,
    estimates_table,
    failure,
    warning,
)

APPROXIMATION_FAILS = {
    "poor_approximation": warning(
        "The approximation is more than 0.01 from the simulated log growth. Prefer the simulation."
    ),
    "repeated_root": warning(
        "Separate parts of the life cycle share the growth rate, so it has no "
        "sensitivities, approximation or standard error."
    ),
    "cyclic": warning(
        "The stage shares cycle instead of settling, which the approximation ignores."
    ),
}
"""With these, the simulated growth rate leads in place of Tuljapurkar's approximation."""

ESTIMATES = estimates_table(
    "estimates",
    "Growth under the models `deterministic` (mean rates), `variance_only` and `stochastic` "
    "(Tuljapurkar's approximation without and with correlations) and `simulated`; and each "
    "rate's mean and variance, `raw` and corrected by `kendall` or `white`.",
    keys=(MODEL,),
    quantities={
        "growth": "The long-run factor by which the population grows in a year, λ.",
        "log_growth": "Its natural logarithm, with Student's limits for the years observed.",
        "growth:*": "The dominant eigenvalue of this year's matrix alone.",
        "sampling_variance": "The variance of `log_growth` due to few years and individuals.",
        "sampling_variance_by_term": "The same in the paper's form, which takes all estimates as "
        "independent and can be far too small where rates are correlated.",
        "monte_carlo_error": "The standard error of `log_growth` due to the simulation alone.",
        "mean:*": "This rate's mean over years.",
        "variance:*": "This rate's variance between years.",
        "ml_variance:*": "Kendall's variance before it is multiplied by T / (T - 1).",
        "years_needed:*": "The years that bring two standard errors of `log_growth` within the "
        "margin, with this many individuals for each rate.",
    },
    statuses={
        "no_sample_size": warning(
            "The years and individuals behind the rates are not given, so the "
            "estimate has no standard error."
        ),
        "few_years": warning(
            "With fewer than five years the variances are poorly known, and the "
            "deterministic model tends to be the more accurate."
        ),
        **APPROXIMATION_FAILS,
        "no_variance": warning("The data give no variation between years."),
        "no_growth": warning("The matrix, or a run of years, leaves no individual."),
        "impossible_matrix": warning("Some simulated rates make an element negative or undefined."),
        "boundary": warning(
            "The variance is estimated as zero or the largest possible: read its limits."
        ),
        "few_offspring": warning(
            "A year has fewer than five offspring, so White's weights favour poor "
            "years and the mean is too low."
        ),
        "not_identifiable": warning(
            "One individual a year cannot separate chance from real variation."
        ),
        "not_converged": warning("The search found no maximum of the likelihood."),
        "out_of_reach": failure("Even 1000 years would not give this precision."),
    },
)

RATE = Column("rate", "text", "The vital rate.")
SENSITIVITY = Column("sensitivity", "number", "The change in λ per unit change in this value.")
ELASTICITY = Column("elasticity", "number", "The proportional change in λ per proportional change.")

RATES = Table(
    "rates",
    "The vital rates as they enter the matrix.",
    columns=(
        RATE,
        Column("kind", "text", "`probability` or `fecundity`."),
        Column("mean", "number", "The mean over years."),
        Column("variance", "number", "The variance between years, without sampling error."),
        SENSITIVITY,
        ELASTICITY,
        Column("stochastic_sensitivity", "number", "The change in log λs per unit of the mean."),
    ),
    key=("rate",),
)

ELEMENTS = Table(
    "elements",
    "The mean projection matrix.",
    columns=(
        Column("to_stage", "integer", "The row: next year's stage, from 1."),
        Column("from_stage", "integer", "The column: this year's stage."),
        Column("mean", "number", "Individuals next year for each individual now."),
        SENSITIVITY,
        ELASTICITY,
    ),
    key=("to_stage", "from_stage"),
)

LIFE_STAGES = Table(
    "life_stages",
    "The stable structure of the mean matrix.",
    columns=(
        Column("stage", "integer", "The stage, from 1."),
        Column("name", "text", "Its name, or else its number.", "Stage"),
        Column("stable_share", "number", "The stage's long-run share of the population."),
        Column("reproductive_value", "number", "An individual's worth against one in stage 1."),
    ),
    key=("stage",),
)

YEARLY = Table(
    "yearly",
    "Each year's raw estimate of each rate.",
    columns=(
        RATE,
        Column("year", "text", "The year or period, as the data name it."),
        Column("individuals", "integer", "Individuals followed."),
        Column("count", "integer", "Those that survived or grew, or their offspring."),
        Column("value", "number", "`count` over `individuals`."),
    ),
    key=("rate", "year"),
)

CORRELATIONS = Table(
    "correlations",
    "The correlation between years of each pair of rates in the matrix.",
    columns=(
        RATE,
        Column("other", "text", "The other rate."),
        Column("given", "number", "From the config, or from the raw yearly estimates."),
        Column("used", "number", "After the repair of an impossible set of correlations."),
    ),
    key=("rate", "other"),
)

DESIGN = Table(
    "design",
    "How well studies of each length and size would estimate log λs, if the rates are true.",
    columns=(
        Column("years", "integer", "The length of the study."),
        Column("individuals", "integer", "Individuals followed for each rate in each year."),
        MODEL,
        Column("bias", "number", "The simulated studies' mean error, against Tuljapurkar's value."),
        Column("sd", "number", "The standard deviation of their estimates.", "SD, simulated"),
        Column("mse", "number", "Their mean squared error.", "Mean squared error"),
        Column("mse_se", "number", "The Monte Carlo standard error of `mse`.", "Its SE"),
        Column(
            "failed",
            "integer",
            "Simulated studies left out for want of a growth rate.",
            "Studies left out",
        ),
        Column(
            "formula_sd", "number", "The standard deviation by the delta method.", "SD, by formula"
        ),
        Column("lower", "number", "The model's λ less two `formula_sd`, on the log scale."),
        Column("upper", "number", "The model's λ plus two `formula_sd`, on the log scale."),
        STATUS,
    ),
    key=("years", "individuals", "model"),
    statuses={
        **OK,
        "some_failed": warning("Some simulated studies gave no growth rate and are left out."),
    },
)

TABLES = (ESTIMATES, RATES, ELEMENTS, LIFE_STAGES, YEARLY, CORRELATIONS, DESIGN)
