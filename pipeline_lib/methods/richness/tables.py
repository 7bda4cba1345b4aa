"""Species richness of each survey."""

from pipeline_lib.warehouse.schema import (
    REGION,
    SITE,
    SPECIES_GROUP,
    YEAR,
    Column,
    Quantity,
    amount,
    estimates_table,
    failure,
    remark,
    share,
    warning,
)

JACKKNIFE_STATUSES = {
    "one_unit": warning(
        "Only one unit was surveyed, so nothing shows how many species were missed."
    ),
    "no_detections": warning("No species was found, so nothing shows how many were missed."),
    "one_species": warning(
        "Only one species was found; the estimate is that count, with no interval."
    ),
    "no_recaptures": warning(
        "No species was found twice, so the data set no upper limit. An estimate, "
        "if there is one, may be far too low."
    ),
    "boundary": warning(
        "The estimate equals the number seen, usually because every species was found "
        "more than once. The interval has no width, which overstates the certainty."
    ),
    "most_species_seen": remark(
        "Few species were found only once, and CAPTURE's rule for that case "
        "gave the estimate. It is usable."
    ),
    "ill_conditioned": remark(
        "The jackknife's orders could not be interpolated, so the estimate is the "
        "first order's. It is usable."
    ),
}

NO_COUNTS = {
    "no_counts": failure(
        "This needs numbers of individuals, but the survey has no count above 1 on any unit, as "
        "with presence and absence, or has counts that are not whole, or a species that was "
        "present but not counted."
    ),
}

STATUSES = {
    **JACKKNIFE_STATUSES,
    **NO_COUNTS,
    "too_few_units": failure("The survey has fewer units than the order of the jackknife."),
    "no_doubletons": warning(
        "No species was found exactly twice, so Chao's bias-corrected form is used."
    ),
    "no_coverage": warning(
        "Every rare species was found only once, so the estimated coverage is zero."
    ),
    "unbounded": warning(
        "The data cannot bound richness from above: it may be over four times the "
        "number seen. Use the lower limit."
    ),
    "infinite": failure(
        "The best-fitting mixture has a group of species that are almost never found, so "
        "its estimate is infinite. Use `lower_bound`."
    ),
    "not_identified": warning(
        "Many mixtures fit the counts exactly, each with another richness, as is "
        "common with few units. Use `lower_bound`."
    ),
    "not_converged": warning("The mixture could not be certified as the best one."),
}

QUANTITIES = {
    "observed": amount("The number of species found."),
    "richness": amount("The number of species present, found or not.", naive="observed"),
    "detectability": share(
        "The share of the species present that were found: observed over richness."
    ),
    "order": Quantity(
        "The first order of the jackknife that does not differ significantly from the next."
    ),
    "lower_bound": Quantity(
        "Beside a mixture: the richness below which no mixture can go (Chao's)."
    ),
    "loglik": Quantity("The mixture's log-likelihood, without the multinomial constant."),
    "max_gradient": Quantity(
        "The mixture's certificate: no other has a log-likelihood higher by more."
    ),
}

ESTIMATOR = Column("estimator", "text", "The estimator's name.")

RICHNESS = estimates_table(
    "richness",
    "How many species were present in each survey, by each estimator.",
    (REGION, SITE, YEAR, SPECIES_GROUP, ESTIMATOR),
    QUANTITIES,
    STATUSES,
    summarised=True,
)

RICHNESS_MEANS = estimates_table(
    "richness_means",
    "A region's richness per survey: the mean over each site's years, and then over sites.",
    (REGION, SPECIES_GROUP, ESTIMATOR),
    {
        "mean_richness": amount(
            "The one to quote: the model average of the surveys' pooled frequencies. Its interval "
            "holds the doubt that all surveys share."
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
        Column("n_sites", "integer", "The sites with a survey that was used."),
        Column("n_surveys", "integer", "The surveys used."),
        Column("n_surveys_missing", "integer", "The surveys that gave no estimate."),
        Column("naive", "number", "The mean number of species found in the surveys used."),
    ),
)
