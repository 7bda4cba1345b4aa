"""Reads the three tables of a demography study: vital rates, yearly counts, yearly matrices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline_lib.errors import suggest
from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.methods.demography.settings import MAX_STAGES, DemographySettings
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.study import refuse, repeats

IS_PROBABILITY = {"probability": True, "survival": True, "growth": True, "fecundity": False}
ALSO_NAMED = {"year": ("period", "matrix"), "individuals": ("start",)}
NOT_A_PROBABILITY = "Correct it, or list the rate under `fecundities` if it counts offspring."
MAX_ELEMENTS = 2500
"""Their covariance matrix then takes 50 MB."""
MAX_SURVIVAL = 1.005
"""Published rates are rounded, so a column may add up to a little over 1."""


@dataclass(frozen=True)
class Rates:
    """In the order of their names."""

    names: list[str]
    is_probability: Bools
    means: Floats
    variances: Floats


@dataclass(frozen=True)
class Counts:
    """By rate and year, in the order of their names; zero individuals where a year is missing."""

    names: list[str]
    is_probability: Bools
    years: list[str]
    individuals: Floats
    counts: Floats

    @property
    def yearly(self) -> Floats:
        return self.counts / np.where(self.individuals > 0, self.individuals, np.nan)


def _header(sheet: Sheet, name: str) -> str:
    return sheet.require(name, *ALSO_NAMED.get(name, ()))


def _kinds(sheet: Sheet, names: np.ndarray, settings: DemographySettings) -> Bools:
    for name in settings.fecundities:
        if name not in names:
            cause = f"it has no rate {shown(name)}, which `fecundities` lists."
            raise sheet.error(None, cause, suggest(name, sorted(set(names))))
    unlisted = ~np.isin(names, np.array(settings.fecundities, dtype=object))
    column = settings.columns.kind
    if column == "kind" and not sheet.has(column):
        return unlisted
    kinds = [kind.casefold() for kind in sheet.text(column, required=True)]
    unknown = np.array([kind not in IS_PROBABILITY for kind in kinds], dtype=bool)
    refuse(sheet, unknown, "the kind of rate is unknown.", "Use probability or fecundity.")
    return unlisted & np.array([IS_PROBABILITY[kind] for kind in kinds], dtype=bool)


def read_rates(context: Context, sheet: Sheet, settings: DemographySettings) -> Rates:
    columns = settings.columns
    names = sheet.text(columns.rate, required=True)
    refuse(sheet, repeats(names), "the rate is listed twice.", "Give each rate one row.")
    is_probability = _kinds(sheet, names, settings)
    means = sheet.numbers(columns.mean, required=True, minimum=0, maximum=1e12)
    refuse(sheet, is_probability & (means > 1), "a probability is above 1.", NOT_A_PROBABILITY)

    if columns.variance != "variance" or sheet.has("variance"):
        variances = sheet.numbers(columns.variance, minimum=0, maximum=1e24)
    elif sheet.has("sd"):
        variances = sheet.numbers("sd", minimum=0, maximum=1e12) ** 2
    else:
        variances = np.full(len(sheet), np.nan)
    if blank := int(np.isnan(variances).sum()):
        detail = f"Rates without a value in the column {shown(columns.variance)} are constant."
        context.note("no_variance", detail, blank, "doubted")
    variances = np.nan_to_num(variances)
    largest = np.where(is_probability | (means == 0), means * (1 - means), np.inf)
    refuse(
        sheet,
        variances > largest * (1 + 1e-9),
        "no rate with this mean can have so large a variance.",
        "A probability p has a variance of at most p(1 - p). Is this a standard deviation?",
    )
    order = np.argsort(names)
    return Rates(names[order].tolist(), is_probability[order], means[order], variances[order])


def read_counts(context: Context, sheet: Sheet, settings: DemographySettings) -> Counts:
    columns = settings.columns
    names = sheet.text(columns.rate, required=True)
    years = sheet.text(_header(sheet, columns.year), required=True)
    individuals = sheet.counts(_header(sheet, columns.individuals))
    counts = sheet.counts(columns.count)
    is_probability = _kinds(sheet, names, settings)
    remedy = "Add up each rate's individuals and counts for the year in one row."
    refuse(sheet, repeats(names, years), "the rate is listed twice for this year.", remedy)
    refuse(
        sheet,
        (counts > individuals) & (is_probability | (individuals == 0)),
        "the count exceeds the individuals followed, which makes a probability above 1.",
        NOT_A_PROBABILITY,
    )
    rates, first, rate = np.unique(names, return_index=True, return_inverse=True)
    mixed = is_probability != is_probability[first][rate]
    refuse(sheet, mixed, "the rate had another kind in an earlier row.", "Give it one kind.")
    usable = (individuals > 0) & ~np.isnan(counts)
    refuse(
        sheet,
        np.bincount(rate, usable)[rate] < 2,
        "the rate was measured in fewer than two years, which gives no variance.",
        "Remove its rows, and write its value into `matrix` as a number.",
    )
    if not usable.all():
        detail = f"Rows of {sheet.file} have no individuals or no count."
        context.note("nothing_followed", detail, int((~usable).sum()))
    periods, period = np.unique(years, return_inverse=True)
    grids = np.zeros((2, len(rates), len(periods)))
    grids[:, rate[usable], period[usable]] = individuals[usable], counts[usable]
    return Counts(rates.tolist(), is_probability[first], periods.tolist(), *grids)


def read_matrices(
    context: Context, sheet: Sheet, settings: DemographySettings
) -> tuple[list[str], Floats, Sequence[str]]:
    """The years, their matrices, and the stages' names if a column `from_stage` has them."""
    columns = settings.columns
    one_matrix = columns.year == "year" and not sheet.find("year", *ALSO_NAMED["year"])
    years = np.full(len(sheet), "all", dtype=object)
    if not one_matrix:
        years = sheet.text(_header(sheet, columns.year), required=True)
    to, origin = (
        sheet.numbers(name, required=True, minimum=1, maximum=MAX_STAGES, whole=True).astype(int)
        for name in (columns.to, columns.origin)
    )
    values = sheet.numbers(columns.value, required=True, minimum=0, maximum=1e12)
    cause = "the element is listed twice for this year."
    refuse(sheet, repeats(years, to, origin), cause, "Give each element one row a year.")
    names, year = np.unique(years, return_inverse=True)
    stages = max(to.max(), origin.max())
    matrices = np.full((len(names), stages, stages), np.nan)
    matrices[year, to - 1, origin - 1] = values
    nonzero = (matrices > 0).any(axis=0)
    if nonzero.sum() > MAX_ELEMENTS:
        cause = f"the matrices have more than {MAX_ELEMENTS} elements other than zero."
        raise sheet.error(None, cause, "Merge stages.")
    if gaps := int(np.isnan(matrices[:, nonzero]).sum()):
        detail = f"{gaps} elements are given in some years only, and are zero in the others."
        context.note("element_left_out", detail, action="doubted")
    matrices = np.nan_to_num(matrices)
    check_survival(context, sheet, matrices, settings.clonal)
    named = sheet.text("from_stage") if sheet.has("from_stage") else [None] * len(sheet)
    labels = dict(sorted(pair for pair in zip(origin, named, strict=True) if pair[1]))
    return names.tolist(), matrices, [labels.get(n, str(n)) for n in range(1, stages + 1)]


def check_survival(context: Context, sheet: Sheet, matrices: Floats, clonal: bool) -> None:
    """Below the first row, a column adds up to the stage's survival, unless it holds offspring."""

    def columns_above_one(part: Floats) -> str:
        sums = part[..., 1:, :].sum(axis=-2).reshape(-1, matrices.shape[-1])
        return ", ".join(map(str, np.flatnonzero((sums > MAX_SURVIVAL).any(axis=0)) + 1))

    if not clonal and (columns := columns_above_one(np.tril(matrices))):
        cause = (
            f"in column {columns} of the matrix, the chances of staying and growing add up to a "
            "survival rate above 1."
        )
        remedy = (
            "Correct them; a column is this year's stage and a row next year's. If offspring "
            "enter their parent's stage or a later one, set `clonal: true`."
        )
        raise sheet.error(None, cause, remedy)
    if columns := columns_above_one(matrices):
        detail = (
            f"Below its first row, the matrix adds up to more than 1 in column {columns}. That is "
            "a survival rate above 1, unless offspring enter later stages."
        )
        context.note("survival_above_one", detail, action="doubted")
