"""Species richness of each survey."""

from pipeline_lib.methods.common.richness.tables import JACKKNIFE_STATUSES, QUANTITIES, STATUSES
from pipeline_lib.warehouse.schema import (
    REGION,
    SITE,
    SPECIES_GROUP,
    YEAR,
    Column,
    amount,
    estimates_table,
    failure,
    warning,
)

ESTIMATOR = Column("estimator", "text", "The estimator's name.")

RICHNESS = estimates_table(
    "richness",
    "How many species were present in each survey, by each estimator.",
    (REGION, SITE, YEAR, SPECIES_GROUP, ESTIMATOR),
    QUANTITIES,
    STATUSES,
    summarised=True,
)

DOUBLED = estimates_table(
    "richness_doubled",
    "How many species each survey would have found with twice its units; or, where it has one "
    "unit, with twice its individuals.",
    (REGION, SITE, YEAR, SPECIES_GROUP),
    {"doubled_effort": amount("The species found, and those that as much effort again would add.")},
    {
        "no_detections": JACKKNIFE_STATUSES["no_detections"],
        "no_recaptures": warning("No species was found twice, so the estimate is rough.", True),
    },
    extra=(Column("naive", "number", "The number of species found."),),
)

RICHNESS_MEANS = estimates_table(
    "richness_means",
    "A region's richness per survey: the mean over each site's years, and then over sites.",
    (REGION, SPECIES_GROUP, ESTIMATOR),
    {
        "doubled_effort": amount(
            "The species that a survey would find with twice its effort. The records determine "
            "this well, so it leads the report."
        ),
        "mean_richness": amount(
            "All the species present: the model average of the surveys' pooled frequencies. "
            "Its interval allows for species that are rarely found anywhere, so more sites "
            "hardly narrow it."
        ),
        "mean_estimate": amount(
            "The mean of an estimator's values. It keeps that estimator's bias, so it has no "
            "interval."
        ),
    },
    {
        "no_surveys": failure("No survey has the units, or the counts, that an estimate needs."),
        "no_detections": JACKKNIFE_STATUSES["no_detections"],
        "too_few_species": warning(
            "So few species were found that nothing shows how many were missed."
        ),
        "unbounded": STATUSES["unbounded"],
    },
    extra=(
        Column("year_from", "integer", "The first year of the surveys used."),
        Column("year_to", "integer", "The last year of the surveys used."),
        Column("n_sites", "integer", "The sites with a survey that was used.", over_regions="sum"),
        Column("n_surveys", "integer", "The surveys used.", over_regions="sum"),
        Column("n_surveys_missing", "integer", "The surveys that gave no estimate."),
        Column(
            "naive",
            "number",
            "The mean number of species found in the surveys used.",
            over_regions="mean",
        ),
    ),
)
