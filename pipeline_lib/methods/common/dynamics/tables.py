"""The keys, quantities and statuses of tables that compare two surveys."""

from pipeline_lib.methods.frame.flags import UNEQUAL_UNITS
from pipeline_lib.warehouse.schema import (
    OK,
    REGION,
    SITE,
    SPECIES_GROUP,
    STATUS,
    YEAR_FROM,
    YEAR_TO,
    Column,
    Quantity,
    Table,
    amount,
    failure,
    remark,
    share,
    warning,
)

PAIR = (REGION, SITE, YEAR_FROM, YEAR_TO, SPECIES_GROUP)

PUBLISHED_QUANTITIES = {
    "richness_from": amount(
        "The number of species present in the first survey.",
        of_one_survey=True,
        label="Species present, first survey",
    ),
    "richness_to": amount(
        "The number of species present in the second survey.",
        of_one_survey=True,
        label="Species present, second survey",
    ),
    "shared_from": amount(
        "Of the species found in the first survey, the number present in the second.",
        of_one_survey=True,
        label="First survey's species present in the second",
    ),
    "shared_to": amount(
        "Of the species found in the second survey, the number present in the first.",
        of_one_survey=True,
        label="Second survey's species present in the first",
    ),
    "extinction": share(
        "The chance that a species of the first survey is absent from the second.",
        label="Extinction",
    ),
    "turnover": share(
        "The chance that a species of the second survey was absent from the first.",
        label="Turnover",
    ),
    "growth": amount(
        "Richness in the second survey divided by richness in the first. Noise lifts "
        "a mean of such ratios above 1, so take trends from the stage `trend`.",
        label="Ratio of richness",
    ),
    "growth_observed": Quantity(
        "The same ratio of the species found. It is more precise than `growth`, "
        "but holds only if detectability is equal.",
        label="Ratio of species found",
    ),
    "colonists": amount(
        "The number of species present in the second survey and not in the first.",
        label="Colonising species",
    ),
    "detectability_from": share(
        "The share of the species present that the first survey found.",
        of_one_survey=True,
        label="Detectability, first survey",
    ),
    "detectability_to": share(
        "The share of the species present that the second survey found.",
        of_one_survey=True,
        label="Detectability, second survey",
    ),
}

FURTHER_QUANTITIES = {
    "shared_from_pooled": amount(
        "`shared_from`, from the detectability of all species of the second "
        "survey. The test `pooling_from` checks that the shared species are no different.",
        label="First survey's species present in the second (pooled)",
    ),
    "shared_to_pooled": amount(
        "`shared_to`, from the detectability of all species of the first survey. "
        "The test `pooling_to` checks that the shared species are no different.",
        label="Second survey's species present in the first (pooled)",
    ),
    "extinction_pooled": share(
        "`extinction`, from `shared_from_pooled`.", label="Extinction (pooled)"
    ),
    "turnover_pooled": share("`turnover`, from `shared_to_pooled`.", label="Turnover (pooled)"),
    "turnover_diamond": share(
        "Diamond's index: species lost plus species gained, as a share of the sum "
        "of the two surveys' richness.",
        label="Diamond's turnover index",
    ),
}

THIN_DATA = {
    "one_unit": warning("A survey has one unit only, so what it missed cannot be estimated."),
    "no_detections": warning("A survey found no species of the group. There is no interval."),
    "no_shared_species": warning("No species was found in both surveys. There is no interval."),
    "one_species": warning("A sample holds a single species. There is no interval."),
    "no_recaptures": warning(
        "No species of a sample was found on two units, so the data cannot say how "
        "many were missed. There is no interval."
    ),
    "boundary": warning(
        "The estimate lies at the limit of what is possible, such as no extinction or no "
        "species missed. The interval may be too narrow."
    ),
    "replicates_failed": warning(
        "Over 5% of the bootstrap replicates gave no value; the interval rests on the others."
    ),
}

MEAN_STATUSES = {
    "no_sites": failure("No site has an estimate."),
    "one_site": warning("Only one site has an estimate, so the spread between sites is unknown."),
    "no_spread": warning("All sites have the same value, so their spread gives no interval."),
}

PAIR_STATUSES = {
    **THIN_DATA,
    "most_species_seen": remark(
        "Few species were found on one unit only, so CAPTURE's rule for nearly "
        "complete lists was used."
    ),
    "ill_conditioned": remark(
        "The jackknife's orders could not be interpolated; the first was used."
    ),
    "exceeds_observed": warning(
        "More species are estimated to be shared than the other survey found. The "
        "rate is then zero, and the bootstrap assumes that all were shared."
    ),
    **UNEQUAL_UNITS,
}


def tests_table(name: str, keys: tuple[Column, ...]) -> Table:
    test = Column(
        "test",
        "text",
        "`equal_detectability`: the two surveys have the same distribution of frequencies. "
        "`fit_from`, `fit_to`, `fit_shared_from`, `fit_shared_to`: model Mh fits the sample behind "
        "that estimate (species are equally detectable on all units). `pooling_from`, "
        "`pooling_to`: the shared species are as detectable as the others.",
    )
    return Table(
        name,
        "Chi-square tests of the assumptions behind each pair. A small P-value speaks against one.",
        (
            *keys,
            test,
            Column("statistic", "number", "The chi-square statistic."),
            Column("df", "integer", "Its degrees of freedom."),
            Column("p_value", "number", "The chance of a larger one if the assumption holds."),
            STATUS,
        ),
        key=(*(column.name for column in keys), test.name),
        statuses={
            **OK,
            "unequal_units": PAIR_STATUSES["unequal_units"],
            "too_few_species": warning("There are too few species or units for the test."),
            "not_given": failure(
                "The test needs the species per unit, which the input does not give."
            ),
        },
        year_pairs=True,
    )


def replicates_table(name: str, keys: tuple[Column, ...]) -> Table:
    keys = (*keys, Column("replicate", "integer", "The bootstrap replicate, from 1."))
    values = PUBLISHED_QUANTITIES | FURTHER_QUANTITIES
    return Table(
        name,
        "The bootstrap replicates, where `export_replicates` asks for them. A replicate that "
        "failed, and a quantity that was not asked for, is null.",
        (*keys, *(Column(name, "number", each.description) for name, each in values.items())),
        key=tuple(column.name for column in keys),
    )
