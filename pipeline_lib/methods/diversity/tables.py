"""The tables of the stage `diversity`."""

from pipeline_lib.methods.dynamics.tables import PAIR
from pipeline_lib.warehouse.schema import (
    NAIVE,
    REGION,
    SITE,
    SPECIES_GROUP,
    YEAR,
    Column,
    Table,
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
        "order 0 is a lower bound on richness, and its interval is often too low."
    ),
    "coverage": share(
        "The share of the community's individuals (for incidence, of its occurrences) that "
        "belong to the species found. It is the same for every `q`."
    ),
}

_NO_COUNTS = {
    "no_counts": failure(
        "This needs numbers of individuals. The survey has a count that is not whole or "
        "was not made, or the region has no count above 1. `data: incidence` needs none."
    ),
}
_ONE_UNIT = {
    "one_unit": warning("A survey has one unit only, so what it missed cannot be estimated.")
}

_STATUSES = {
    "extrapolated": remark("The sample size is above the survey's own. The value is usable."),
    "no_detections": warning("No species was found, so nothing shows what was missed."),
    "no_recaptures": warning("No species was found twice, so nothing shows how much was missed."),
    **_ONE_UNIT,
    **_NO_COUNTS,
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


def dissimilarity_table(
    name: str, between: str, keys: tuple[Column, ...], of_years: bool = False
) -> Table:
    return estimates_table(
        name,
        f"How unlike the communities of {between} are, from 0 (the same) to 1 (no species "
        "shared). There are no intervals for single pairs.",
        keys,
        {
            "sorensen": share("The species found in only one survey, over the two lists' lengths."),
            "jaccard": share("The species found in only one survey, over those found in either."),
            "bray_curtis": share(
                "The summed differences in each species' individuals (for incidence, its units), "
                "over the two surveys' totals."
            ),
            "chao_sorensen": share(
                "Sørensen's index on the shares of the individuals (or occurrences) that are of "
                "shared species, allowing for shared species that were missed (Chao et al. 2005)."
            ),
            "chao_jaccard": share("The same in Jaccard's form."),
        },
        {
            "no_detections": warning("A survey found no species."),
            "boundary": warning(
                "Missed species could account for all the difference between the lists."
            ),
            **_ONE_UNIT,
            **_NO_COUNTS,
        },
        summarised=of_years,
        year_pairs=of_years,
    )


DISSIMILARITY = dissimilarity_table("dissimilarity", "a site's two years", PAIR, of_years=True)
SITE_DISSIMILARITY = dissimilarity_table(
    "site_dissimilarity",
    "two sites of a region",
    (REGION, SITE, Column("site_to", "text", "The second site."), YEAR, SPECIES_GROUP),
)
