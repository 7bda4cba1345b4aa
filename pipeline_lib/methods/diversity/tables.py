"""The tables of the stage `diversity`."""

from pipeline_lib.methods.common.diversity.tables import NO_COUNTS, ONE_UNIT, dissimilarity_table
from pipeline_lib.methods.common.dynamics.tables import PAIR
from pipeline_lib.warehouse.schema import (
    NAIVE,
    REGION,
    SITE,
    SPECIES_GROUP,
    YEAR,
    Column,
    amount,
    estimates_table,
    failure,
    remark,
    share,
    warning,
)

_SURVEY = (
    REGION,
    SITE,
    YEAR,
    SPECIES_GROUP,
    Column("q", "integer", "The order of the Hill number: 0 richness, 1 Shannon, 2 Simpson."),
)

_QUANTITIES = {
    "diversity": amount(
        "The Hill number: how many equally common species would be as diverse. The asymptote of "
        "order 0 is a lower bound on richness, and its interval is often too low.",
        label="Effective number of species",
    ),
    "coverage": share(
        "The share of the community's individuals (for incidence, of its occurrences) that "
        "belong to the species found. It is the same for every `q`."
    ),
}


_STATUSES = {
    "extrapolated": remark("The sample size is above the survey's own. The value is usable."),
    "no_detections": warning("No species was found, so nothing shows what was missed."),
    "no_recaptures": warning("No species was found twice, so nothing shows how much was missed."),
    **ONE_UNIT,
    **NO_COUNTS,
}

DIVERSITY = estimates_table(
    "diversity",
    "Each survey's Hill numbers and sample coverage (Chao et al. 2014). Intervals are normal, with "
    "standard errors from a bootstrap. `naive` is the observed Hill number.",
    (
        *_SURVEY,
        Column(
            "basis",
            "text",
            "`observed`; `asymptotic`, for the whole community; or at a set `size` or `coverage`.",
        ),
        Column("level", "number", "That size or coverage; null for the other two bases."),
    ),
    {
        **_QUANTITIES,
        "sample_size": amount("The individuals or units observed, or needed for the coverage."),
    },
    {
        **_STATUSES,
        "far_extrapolated": warning(
            "Richness is extrapolated to over twice the survey's size, so it may "
            "be far too low. Choose a lower coverage or size, or use the orders 1 and 2."
        ),
        "smallest_size": warning(
            "One individual or unit already has more than the coverage asked for. "
            "The value is for that sample."
        ),
        "boundary": warning(
            "Too few species were found only once to suggest any that were missed, so the "
            "estimate is the number seen. The interval may be too narrow."
        ),
    },
    extra=(NAIVE,),
    summarised=True,
)

DIVERSITY_CURVES = estimates_table(
    "diversity_curves",
    "Each survey's Hill numbers and coverage at round sample sizes, up to twice its own.",
    (*_SURVEY, Column("size", "integer", "The number of individuals, or of units.")),
    _QUANTITIES,
    {**_STATUSES, "beyond_reach": failure("The size is over twice the survey's own.")},
    summarised=True,
)


DISSIMILARITY = dissimilarity_table("dissimilarity", "a site's two years", PAIR, of_years=True)
SITE_DISSIMILARITY = dissimilarity_table(
    "site_dissimilarity",
    "two sites of a region",
    (REGION, SITE, Column("site_to", "text", "The second site."), YEAR, SPECIES_GROUP),
)
