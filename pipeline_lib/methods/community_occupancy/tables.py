"""The tables of the `community_occupancy` stage."""

from dataclasses import replace

from pipeline_lib.methods.family.tables import COEFFICIENT
from pipeline_lib.warehouse.schema import (
    AIC,
    LOGLIK,
    N_PARAMETERS,
    NAIVE,
    OK,
    REGION,
    SITE,
    SPECIES,
    SPECIES_GROUP,
    STATUS,
    YEAR,
    Column,
    Table,
    amount,
    estimates_table,
    failure,
    share,
    warning,
)

FAILURES = {
    "too_few_species": "Fewer than three species were found, which cannot show how species differ.",
    "not_identifiable": "The data cannot tell some parameters apart, as with one visit per site. "
    "The table of models names the cause.",
    "not_converged": "The search found no maximum of the likelihood. Try fewer terms.",
    "no_data": "No visit has a value for every covariate, or none looked for the species.",
}
STATUSES = {name: failure(meaning) for name, meaning in FAILURES.items()} | {
    "weak_data": warning(
        "The data hardly determine a mean of the community: few species were found twice "
        "at a site, or a probability is near 0 or 1 for all. Take even the limits as rough."
    ),
    "approximate": warning(
        "The importance sampling behind this row worked poorly, so its limits are rough. Try "
        "fewer terms."
    ),
}
_BOUNDARY = {"boundary": "The best fit has an SD of 0: the species need not differ in that term."}

_AT_MODES = Column(
    "at_modes",
    "number",
    "The value if every species had exactly its likeliest coefficients. unmarked reports this.",
)
_N_SPECIES = Column("n_species", "integer", "The species in the model, found or not.")
_TERM = COEFFICIENT[0], Column("term", "text", "The term, named as in R.")

MODELS = Table(
    "community_occupancy_models",
    "The community model of each region and year.",
    (
        REGION,
        YEAR,
        replace(N_PARAMETERS, description="A mean and an SD for each term, and any among sites."),
        replace(
            LOGLIK, description="The log-likelihood, with the species' effects integrated out."
        ),
        AIC,
        STATUS,
        Column(
            "integration",
            "text",
            "What `loglik` and the means and SDs rest on: `laplace`, or `sampling` where that "
            "showed Laplace's approximation to be poor.",
        ),
        Column(
            "sampled_loglik",
            "number",
            "The log-likelihood by importance sampling. Compare two runs by this if their "
            "`integration` differs.",
        ),
        _N_SPECIES,
        Column("n_species_found", "integer", "Those of them that were found in the year."),
        Column("n_sites", "integer", "The sites used."),
        Column("n_visits", "integer", "The visits used."),
        Column("centres", "text", "The value from which each centred covariate is measured."),
        Column("note", "text", "The cause of a status other than `ok`."),
    ),
    key=("region", "year"),
    statuses=OK | STATUSES | _BOUNDARY,
)

PARAMETERS = estimates_table(
    "community_occupancy_parameters",
    "The normal distribution of each coefficient across species, on the logit scale and in the "
    "covariate's own units.",
    (REGION, YEAR, *_TERM),
    {
        "mean": "The community's mean.",
        "sd": amount("The standard deviation among species."),
        "site_sd": amount("With `(1 | site)`, that of a species' detection among sites."),
    },
    STATUSES | _BOUNDARY,
)

COEFFICIENTS = estimates_table(
    "community_occupancy_coefficients",
    "Each species' coefficients, drawn towards the community's mean.",
    (REGION, SPECIES, YEAR, *_TERM),
    {"coefficient": "On the logit scale, in the covariate's own units."},
    STATUSES,
    extra=(_AT_MODES,),
)

OCCUPANCY = estimates_table(
    "community_occupancy",
    "Occupancy and detection of each species, from the community model.",
    (REGION, SPECIES, YEAR),
    {
        "occupancy": share("The probability that a site is occupied, averaged over the sites."),
        "occupied_share": share("The share of the surveyed sites that were in fact occupied."),
        "detection": share(
            "The probability that a visit to an occupied site finds the species, averaged over "
            "the visits."
        ),
    },
    STATUSES,
    extra=(
        Column("n_sites_found", "integer", "The sites at which the species was found."),
        Column(
            NAIVE.name,
            "number",
            "The share of the sites at which the species was found; null for detection.",
        ),
        _AT_MODES,
    ),
)

SITES = Table(
    "community_occupancy_sites",
    "The probability that each species was at each surveyed site, given what was found there.",
    (
        *(REGION, SITE, SPECIES, YEAR),
        Column("detected", "boolean", "Whether a visit used in the fit found the species."),
        Column("probability", "number", "1 where it was found."),
        STATUS,
    ),
    key=("region", "species", "year", "site"),
    statuses=OK | STATUSES,
)

_FOUND = Column(
    NAIVE.name, "number", "The same for the species that were found.", over_regions="mean"
)

SITE_RICHNESS = estimates_table(
    "community_occupancy_site_richness",
    "How many of the model's species were at each site. A group with none of them has no rows.",
    (REGION, SITE, YEAR, SPECIES_GROUP),
    {"richness": amount("The species found, and the expected number of those missed.")},
    STATUSES,
    extra=(_FOUND, _AT_MODES),
)

RICHNESS = estimates_table(
    "community_occupancy_richness",
    "The mean of the sites' richness. Its limits allow for the errors that all sites share, and "
    "are for the sites surveyed.",
    (REGION, YEAR, SPECIES_GROUP),
    {"richness": amount("The mean number of the model's species at a site.")},
    STATUSES,
    extra=(_N_SPECIES, _FOUND, _AT_MODES),
)

PREDICTIONS = estimates_table(
    "community_occupancy_predictions",
    "Each species and the community at chosen values of the covariates.",
    (
        REGION,
        YEAR,
        Column(SPECIES.name, "text", "The species; null for the community."),
        Column(SPECIES_GROUP.name, "text", "`all` or a group, for the community; else null."),
        Column("point", "integer", "The place of these covariate values among all, from 1."),
    ),
    {
        "occupancy": share(
            "The occupancy of the species, or of one with the community's mean coefficients."
        ),
        "detection": share("The same for detection on one visit."),
        "richness": amount("The expected number of the group's species at such a site."),
    },
    STATUSES | {"unknown_level": "The fitted data did not have this level of a factor."},
    extra=(
        Column("covariates", "text", "The covariates' values, as a JSON object."),
        Column(
            "along",
            "text",
            "The covariate that varies along the curve to which this point belongs.",
        ),
    ),
)

TABLES = (
    *(OCCUPANCY, MODELS, PARAMETERS, COEFFICIENTS),
    *(SITES, SITE_RICHNESS, RICHNESS, PREDICTIONS),
)
