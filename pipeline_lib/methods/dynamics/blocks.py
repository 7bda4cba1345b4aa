"""Words and blocks that the pages on community dynamics share."""

from collections.abc import Iterable, Sequence
from typing import Any

from pipeline_lib.report.blocks import Block, DataTable, Picker, Row
from pipeline_lib.report.wording import percent, series

LABELS = {
    "richness_from": "Species present, first survey",
    "richness_to": "Species present, second survey",
    "shared_from": "First survey's species present in the second",
    "shared_to": "Second survey's species present in the first",
    "extinction": "Extinction",
    "turnover": "Turnover",
    "growth": "Ratio of richness",
    "growth_observed": "Ratio of species found",
    "colonists": "Colonising species",
    "detectability_from": "Detectability, first survey",
    "detectability_to": "Detectability, second survey",
    "shared_from_pooled": "First survey's species present in the second (pooled)",
    "shared_to_pooled": "Second survey's species present in the first (pooled)",
    "extinction_pooled": "Extinction (pooled)",
    "turnover_pooled": "Turnover (pooled)",
    "turnover_diamond": "Diamond's turnover index",
    "recolonization": "Recolonisation",
}

TESTS = {
    "equal_detectability": "Detectability is equal in both surveys",
    "fit_from": "Model Mh fits the first survey",
    "fit_to": "Model Mh fits the second survey",
    "fit_shared_from": "Model Mh fits the shared species, second survey",
    "fit_shared_to": "Model Mh fits the shared species, first survey",
    "pooling_from": "Shared and other species are alike, second survey",
    "pooling_to": "Shared and other species are alike, first survey",
}

ESTIMATE_COLUMNS = {
    "naive": "Naive",
    "estimate": "Estimate",
    "se": "SE",
    "lower": "Lower 95%",
    "upper": "Upper 95%",
}

ESTIMATORS = (
    "Richness in each survey, and the number of one survey's species that were present in the "
    "other, were estimated with the interpolated jackknife for model Mh, which lets detectability "
    "differ between species. Extinction is the estimated share of the first survey's species that "
    "were absent from the second, and turnover the share of the second's that were absent from the "
    "first; negative values were set to zero (Nichols et al. 1998)."
)

ASSUMPTIONS = (
    "The method assumes that the community does not change during a survey, that all units sample "
    "the same community, and that species are identified correctly. It conditions on the species "
    "found, which tend to be the commoner ones. Species that are very hard to find can still pass "
    "for lost, and cutting rates off at zero raises their mean, so a community that did not change "
    "shows a few percent of extinction and turnover."
)


def bootstrap_sentence(replicates: int, kind: str = "a parametric bootstrap") -> str:
    if not replicates:
        return "No standard errors or intervals were computed for single sites."
    return (
        f"Standard errors and 95% percentile intervals come from {kind} with {replicates:,} "
        "replicates."
    )


def pairs_in_words(pairs: Any) -> str:
    if isinstance(pairs, str):
        return f"all pairs of {pairs} {'years' if pairs == 'consecutive' else 'surveys'}"
    return series(f"{start} to {end}" for start, end in pairs) or "no pair of years"


def menu(label: str, field: str, values: Iterable[Any], blocks: Sequence[Block]) -> list[Block]:
    """A picker among the distinct `values`, unless there is nothing to choose."""
    options = {value: "All species" if value == "all" else str(value) for value in values}
    return [Picker(label, field, options, blocks)] if len(options) > 1 else list(blocks)


def group_menu(rows: Iterable[Row], blocks: Sequence[Block]) -> list[Block]:
    groups = sorted({row["species_group"] for row in rows}, key=lambda name: (name != "all", name))
    return menu("Species group", "species_group", groups, blocks)


def labelled(rows: Iterable[Row], field: str, labels: dict[str, str]) -> list[dict[str, Any]]:
    """The rows whose `field` has a label, in the labels' order, with the label in its place."""
    order = {name: place for place, name in enumerate(labels)}
    known = sorted((row for row in rows if row[field] in order), key=lambda row: order[row[field]])
    return [{**row, field: labels[row[field]]} for row in known]


def estimates_block(
    title: str, rows: Iterable[Row], labels: dict[str, str], caption: str = "", **more: str
) -> DataTable:
    columns = {"quantity": "Quantity", **ESTIMATE_COLUMNS, **more}
    return DataTable(title, columns, labelled(rows, "quantity", labels), caption)


def tests_block(rows: Iterable[Row]) -> DataTable:
    columns = {"test": "Assumption", "statistic": "Chi-square", "df": "df", "p_value": "P"}
    caption = "A small P-value speaks against the assumption. A dash: it could not be tested."
    return DataTable("Tests of the assumptions", columns, labelled(rows, "test", TESTS), caption)


def naive_clause(row: Row) -> str:
    if row["naive"] is None:
        return "the raw species lists give no value"
    return f"the raw species lists suggest {percent(row['naive'])}"
