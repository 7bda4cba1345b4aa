"""The quantities and statuses of estimates of richness, and of its curves."""

from pipeline_lib.warehouse.schema import (
    Column,
    Quantity,
    amount,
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
    "not_converged": warning("The search could not confirm that this is the best-fitting mixture."),
}

QUANTITIES = {
    "observed": amount("The number of species found."),
    "richness": amount("The number of species present, found or not.", naive="observed"),
    "detectability": share(
        "The share of the species present that were found: observed over richness.",
        label="Detectability",
    ),
    "order": Quantity(
        "The first order of the jackknife that does not differ significantly from the next."
    ),
    "lower_bound": Quantity(
        "Beside a mixture: the richness below which no mixture can go (Chao's)."
    ),
    "loglik": Quantity("The mixture's log-likelihood, without the multinomial constant."),
    "max_gradient": Quantity(
        "A check of the mixture's fit: no other mixture has a log-likelihood that is higher "
        "by more than this."
    ),
}


CURVE_KEYS = (
    Column("basis", "text", "What `effort` counts: `units` or `individuals`."),
    Column("effort", "integer", "The number of units or individuals."),
)

CURVE_QUANTITIES = {"expected_species": "The number of species that this effort would find."}

CURVE_STATUSES = {
    "extrapolated": remark(
        "The effort is more than the survey's, so the value rests on Chao's estimate "
        "of the species missed and tends to be low."
    ),
    "beyond_reach": failure("The effort is over three times the survey's: too far to extrapolate."),
    "no_detections": JACKKNIFE_STATUSES["no_detections"],
    "no_recaptures": warning("No species was found twice, so the curve cannot be extended."),
    **NO_COUNTS,
}
