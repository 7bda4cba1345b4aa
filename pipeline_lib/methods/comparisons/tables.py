"""The tables of the stage `comparisons`."""

from dataclasses import replace

from pipeline_lib.methods.common.diversity.tables import dissimilarity_table
from pipeline_lib.methods.common.dynamics.tables import (
    MEAN_STATUSES,
    PAIR_STATUSES,
    PUBLISHED_QUANTITIES,
    THIN_DATA,
    tests_table,
)
from pipeline_lib.warehouse.schema import (
    NAIVE,
    REGION,
    SITE,
    SPECIES_GROUP,
    YEAR,
    Column,
    Quantity,
    estimates_table,
)

PLACE_NAMES = {
    "extinction": "unshared_from",
    "turnover": "unshared_to",
    "growth": "relative_richness",
    "growth_observed": "relative_richness_observed",
    "colonists": "only_to",
}
"""The quantities of `dynamics` whose names do not suit two places."""

_LABELS = {
    "richness_from": "Species present, first site",
    "richness_to": "Species present, second site",
    "relative_richness": "Second site's richness over the first's",
    "unshared_from": "Share of the first site's species absent from the second",
    "unshared_to": "Share of the second site's species absent from the first",
    "only_to": "Species only at the second site",
    "detectability_from": "Detectability, first site",
    "detectability_to": "Detectability, second site",
}

PLACES = (
    REGION,
    SITE,
    Column("region_to", "text", "The region of the second site."),
    Column("site_to", "text", "The second site."),
    YEAR,
    SPECIES_GROUP,
)

PLACE_COMPARISONS = estimates_table(
    "place_comparisons",
    "The communities of two sites in one year, by the estimators of `dynamics`.",
    PLACES,
    {
        PLACE_NAMES.get(name, name): replace(
            each,
            description=each.description.replace("`growth`", "`relative_richness`"),
            label=_LABELS.get(PLACE_NAMES.get(name, name), ""),
        )
        for name, each in PUBLISHED_QUANTITIES.items()
    },
    PAIR_STATUSES,
    extra=(NAIVE,),
)

PLACE_TESTS = tests_table("place_tests", PLACES)

PLACE_DISSIMILARITY = dissimilarity_table(
    "place_dissimilarity",
    "two sites in one year",
    (*PLACES, Column("data", "text", "`abundance`, from individuals, or `incidence`, from units.")),
)

_GROUPS = (
    Column("year_from", "integer", "The year of the survey, or the earlier year of a pair."),
    Column("year_to", "integer", "The same year, or the later year of a pair."),
    SPECIES_GROUP,
    Column("baseline_group", "text", "The group that `species_group` is compared with."),
)

_GROUP_QUANTITIES = {
    "relative_richness": Quantity(
        "The group's richness divided by the baseline group's.", label="Ratio of richness"
    ),
    "detectability_difference": Quantity(
        "The group's detectability minus the baseline group's.", label="Difference in detectability"
    ),
    "extinction_difference": Quantity(
        "The group's extinction minus the baseline group's.", label="Difference in extinction"
    ),
    "turnover_difference": Quantity(
        "The group's turnover minus the baseline group's.", label="Difference in turnover"
    ),
}

GROUP_COMPARISONS = estimates_table(
    "group_comparisons",
    "Two groups of species compared at each site.",
    (REGION, SITE, *_GROUPS),
    _GROUP_QUANTITIES,
    THIN_DATA,
    extra=(NAIVE,),
    year_pairs=True,
)

GROUP_MEANS = estimates_table(
    "group_means",
    "The means of `group_comparisons` over a region's sites, with Student's interval.",
    (REGION, *_GROUPS),
    _GROUP_QUANTITIES,
    MEAN_STATUSES,
    extra=(Column("n_sites", "integer", "The sites with an estimate."), NAIVE),
    year_pairs=True,
)
