"""The tables of an adaptive cluster sampling study."""

from pipeline_lib.warehouse.schema import (
    MODEL,
    OK,
    STATUS,
    Column,
    Table,
    estimates_table,
    warning,
)

ESTIMATES = estimates_table(
    "estimates",
    "The population in the plot, under the models `horvitz_thompson` and `hansen_hurwitz`. "
    "The model `sample` describes the sample, and `population` a mapped population.",
    keys=(MODEL,),
    quantities={
        "total": "Individuals in the whole plot.",
        "total_variance": "The estimated variance of the total.",
        "mean": "Individuals per quadrat.",
        "mean_variance": "The estimated variance of the mean.",
        "density": "Individuals per unit of area, in the unit of `quadrat_area`.",
        "observed": "Individuals in the networks that were hit, which is the least the plot holds.",
        "total:*": "`total` for one life stage.",
        "total_variance:*": "`total_variance` for one life stage.",
        "mean:*": "`mean` for one life stage.",
        "mean_variance:*": "`mean_variance` for one life stage.",
        "density:*": "`density` for one life stage.",
        "observed:*": "`observed` for one life stage.",
        "networks": "Distinct networks with individuals that the initial quadrats hit.",
        "quadrats_searched": "Initial, added and edge quadrats in the sample.",
    },
    statuses={
        "lower_below_observed": warning(
            "The lower limit is below the count observed, so the normal "
            "interval is poor. The estimate and its variance are unbiased all the same."
        ),
        "negative_variance": warning("The variance estimate is negative, so there is no interval."),
        "zero_variance": warning(
            "The variance estimate is zero although part of the plot was not "
            "searched, so there is no interval."
        ),
        "none_found": warning("The sample holds no individuals, yet the plot may hold some."),
        "one_quadrat": warning("A single initial quadrat gives no variance."),
    },
)

NETWORKS = Table(
    "networks",
    "Each network with individuals that an initial quadrat hit.",
    columns=(
        Column("network", "integer", "The network's number, largest count first."),
        Column("quadrats", "integer", "Quadrats in the network, without its edge."),
        Column("count", "integer", "Individuals in the network.", "Individuals"),
        Column(
            "hits",
            "integer",
            "Initial quadrats that fell in the network.",
            "Initial quadrats in it",
        ),
        Column(
            "inclusion_probability",
            "number",
            "The chance that a sample hits the network.",
            "Chance of being hit",
        ),
        Column(
            "contribution",
            "number",
            "The network's part of the Horvitz-Thompson total.",
            "Part of the total",
        ),
    ),
    key=("network",),
)

QUADRATS = Table(
    "quadrats",
    "The quadrats of the sample, or the occupied quadrats of a mapped population.",
    columns=(
        Column("x", "number", "The first coordinate."),
        Column("y", "number", "The second coordinate."),
        Column("count", "integer", "Individuals in the quadrat."),
        Column("role", "text", "`initial`, `added` (to a network), `edge` or `mapped`."),
        Column("network", "integer", "The network; null for empty and edge quadrats."),
    ),
    key=("x", "y"),
)

DESIGNS = Table(
    "designs",
    "Adaptive designs on the mapped population, each beside a simple random sample (model "
    "`simple_random`) of the same expected effort.",
    columns=(
        Column(
            "quadrat_side",
            "number",
            "The side of a quadrat, in the unit of the coordinates.",
            "Side",
        ),
        Column("threshold", "integer", "The count that makes a quadrat's neighbours be searched."),
        Column("neighbours", "integer", "4 or 8."),
        Column("initial", "integer", "Initial quadrats.", "Initial quadrats"),
        MODEL,
        Column(
            "effort",
            "number",
            "The expected number of quadrats searched, edges included.",
            "Quadrats searched",
        ),
        Column("share_searched", "number", "`effort` as a share of the plot."),
        Column(
            "individuals",
            "number",
            "The expected number of individuals in the networks hit.",
            "Individuals found",
        ),
        Column("sd", "number", "The exact standard deviation of the estimated total."),
        Column("cv", "number", "`sd` over the true total.", "CV of the total"),
        Column("efficiency", "number", "The random sample's variance over this one; best above 1."),
        Column("simulated_mean", "number", "The mean estimated total in the simulated samples."),
        Column("simulated_sd", "number", "The standard deviation of those estimates."),
        Column("coverage", "number", "The share of their 95% intervals that held the true total."),
        Column(
            "found_nothing",
            "number",
            "The share of them without any individual.",
            "Share of empty samples",
        ),
        STATUS,
    ),
    key=("quadrat_side", "threshold", "neighbours", "initial", "model"),
    statuses={
        **OK,
        "no_error": warning("Every sample gives the true total, so efficiency has no value."),
    },
)

TABLES = (ESTIMATES, NETWORKS, QUADRATS, DESIGNS)
