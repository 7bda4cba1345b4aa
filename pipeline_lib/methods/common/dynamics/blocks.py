"""Words and blocks that the pages on community dynamics share."""

from collections.abc import Iterable
from typing import Any

from pipeline_lib.report.blocks import DataTable, Row
from pipeline_lib.report.estimates import labelled
from pipeline_lib.report.wording import percent, series

TESTS = {
    "equal_detectability": "Detectability is equal in both surveys",
    "fit_from": "Model Mh fits the first survey",
    "fit_to": "Model Mh fits the second survey",
    "fit_shared_from": "Model Mh fits the shared species, second survey",
    "fit_shared_to": "Model Mh fits the shared species, first survey",
    "pooling_from": "Shared and other species are alike, second survey",
    "pooling_to": "Shared and other species are alike, first survey",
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


def tests_block(rows: Iterable[Row]) -> DataTable:
    columns = {"test": "Assumption", "statistic": "Chi-square", "df": "df", "p_value": "P"}
    caption = "A small P-value speaks against the assumption. A dash: it could not be tested."
    return DataTable("Tests of the assumptions", columns, labelled(rows, "test", TESTS), caption)


def naive_clause(row: Row) -> str:
    if row["naive"] is None:
        return "the raw species lists give no value"
    return f"the raw species lists suggest {percent(row['naive'])}"


def period(row: Row) -> str:
    span = f"{row['year_from']} to {row['year_to']}"
    if row["shortest"] == row["year_to"] - row["year_from"]:
        return f"From {span}"
    if row["longest"] == 1:
        return f"From one year to the next ({span})"
    gaps = " to ".join(str(gap) for gap in sorted({row["shortest"], row["longest"]}))
    return f"Between surveys {gaps} years apart ({span})"
