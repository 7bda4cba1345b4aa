"""The study `demography`: population growth from few years of data (Doak et al. 2005)."""

from collections.abc import Sequence
from fnmatch import filter as matching
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import suggest
from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.demography import design, growth
from pipeline_lib.estimators.demography.environment import (
    VitalRates,
    repair_correlation,
    yearly_correlation,
)
from pipeline_lib.estimators.demography.expressions import MatrixModel, names_in, parse
from pipeline_lib.estimators.demography.population import Population, growth_estimates
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.methods.demography import inputs, tables
from pipeline_lib.methods.demography.corrections import correct_rates, yearly_table
from pipeline_lib.methods.demography.settings import DemographySettings, FieldStudies, Sampled
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import estimate_rows, quantity_rows
from pipeline_lib.methods.frame.study import StudyTable

MATRIX_KEYS = ("correlation", "correlations", "sampled", "design")
RATE_KEYS = ("matrix", "fecundities", *MATRIX_KEYS)


def run(table: StudyTable, settings: DemographySettings, context: Context) -> Output:
    sheet, columns = table.sheet(), settings.columns
    if not len(sheet):
        raise sheet.error(None, "it has no rows.", "Add the rates, counts or matrices.")
    if sheet.require(columns.rate, columns.to) != sheet.find(columns.rate):
        _refuse_keys(sheet, settings, RATE_KEYS, "it holds yearly matrices, not vital rates")
        return _from_matrices(context, sheet, settings)
    if sheet.require(columns.count, columns.mean) == sheet.find(columns.count):
        _refuse_keys(sheet, settings, ["sampled"], "its counts show the years and individuals")
        return _from_counts(context, sheet, settings)
    rates = inputs.read_rates(context, sheet, settings)
    size, sampled = len(rates.names), settings.sampled
    years = np.full(size, sampled.years) if sampled.years else None
    individuals = np.full(size, sampled.individuals or np.inf, dtype=float)
    return _from_rates(context, sheet, settings, rates, np.eye(size), years, individuals)


def _refuse_keys(sheet: Sheet, settings: DemographySettings, keys: Sequence[str], why: str) -> None:
    for key in keys:
        if getattr(settings, key) not in (None, [], Sampled()):
            raise sheet.error(None, f"{why}, so `{key}` does not apply.", f"Remove `{key}`.")


def _from_matrices(context: Context, sheet: Sheet, settings: DemographySettings) -> Output:
    years, matrices, stages = inputs.read_matrices(context, sheet, settings)
    if not matrices.any():
        raise sheet.error(None, "every element is zero.", "Check the column `value`.")
    population = Population.of_matrices(matrices, context.rng("years"))
    yearly = Estimate(growth.eigenanalysis(matrices).growth)
    estimates = [
        estimate_rows(yearly, model="deterministic", quantity=[f"growth:{year}" for year in years]),
        *_growth_rows(population, settings.simulated_years),
    ]
    names = _stage_names(sheet, settings, len(stages)) or stages
    return {"estimates": estimates, **_structure_tables(population, names)}


def _from_counts(context: Context, sheet: Sheet, settings: DemographySettings) -> Output:
    counts = inputs.read_counts(context, sheet, settings)
    rates, estimates = correct_rates(counts)
    output = {"estimates": estimates, "yearly": yearly_table(counts)}
    if settings.matrix is None:
        _refuse_keys(sheet, settings, MATRIX_KEYS, "the study has no `matrix`")
        return output
    followed = counts.individuals > 0
    years = followed.sum(axis=1)
    harmonic_mean = years / (followed / np.maximum(counts.individuals, 1)).sum(axis=1)
    correlation = yearly_correlation(counts.yearly)
    modelled = _from_rates(context, sheet, settings, rates, correlation, years, harmonic_mean)
    return output | modelled | {"estimates": estimates + modelled["estimates"]}


def _from_rates(
    context: Context,
    sheet: Sheet,
    settings: DemographySettings,
    read: inputs.Rates,
    correlation: Floats,
    years: Ints | None,
    individuals: Floats,
) -> dict[str, Any]:
    model, used = _matrix_model(context, sheet, settings, read)
    given = _correlations(sheet, settings, read.names, correlation)[np.ix_(used, used)]
    rates = _vital_rates(context, read, used, given)
    years = None if years is None else years[used]
    population = Population.of_rates(model, rates, years, individuals[used], context.rng("years"))
    analysis, names = population.analysis, np.array(model.rates)
    sensitivity = model.chain_rule(rates.means, analysis.sensitivity)
    first, second = np.triu_indices(len(names), 1)
    output: dict[str, Any] = {
        "estimates": _growth_rows(population, settings.simulated_years),
        "rates": {
            "rate": names,
            "kind": np.where(rates.is_probability, "probability", "fecundity"),
            "mean": rates.means,
            "variance": rates.variances,
            "sensitivity": sensitivity,
            "elasticity": sensitivity * rates.means / analysis.growth,
            "stochastic_sensitivity": growth.stochastic_slopes(
                model, rates.means, rates.covariance
            ),
        },
        "correlations": {
            "rate": names[first],
            "other": names[second],
            "given": given[first, second],
            "used": rates.correlation[first, second],
        },
        **_structure_tables(population, _stage_names(sheet, settings, model.stages)),
    }
    if settings.design is not None:
        if population.flaw in ("no_growth", "repeated_root"):
            cause = "the mean matrix has no single positive growth rate to design a study for."
            raise sheet.error(None, cause, "Check `matrix`, or remove `design`.")
        output["design"] = _design(context, model, rates, settings.design)
        output["estimates"].append(_years_needed(model, rates, settings.design))
    return output


def _matrix_model(
    context: Context, sheet: Sheet, settings: DemographySettings, rates: inputs.Rates
) -> tuple[MatrixModel, Ints]:
    """The model, and the positions of the rates that it uses."""
    needed = {name for row in settings.matrix or () for t in row for name in names_in(parse(t))}
    if not settings.matrix or not needed:
        cause = "the study has no `matrix` that uses these rates."
        raise sheet.error(None, cause, "Give its rows, as in `matrix: [[0, s2*f], [s1, s2]]`.")
    for name in sorted(needed - set(rates.names)):
        cause = f"it has no rate {shown(name)}, which `matrix` uses."
        raise sheet.error(None, cause, suggest(name, rates.names))
    if unused := [name for name in rates.names if name not in needed]:
        detail = f"`matrix` does not use {', '.join(map(shown, unused))}."
        context.note("rate_not_used", detail, action="doubted")
    used = np.flatnonzero([name in needed for name in rates.names])
    model = MatrixModel.from_text(settings.matrix, [rates.names[rate] for rate in used])
    matrix = model.matrix(rates.means[used])
    for row, column in np.argwhere(~(np.isfinite(matrix) & (matrix >= 0))):
        cause = (
            f"at the mean rates, row {row + 1}, column {column + 1} of `matrix`, "
            f"{shown(settings.matrix[row][column])}, is {matrix[row, column]:g}."
        )
        raise sheet.error(None, cause, "Every element must be a number of 0 or more.")
    inputs.check_survival(context, sheet, matrix, settings.clonal)
    return model, used


def _correlations(
    sheet: Sheet, settings: DemographySettings, names: list[str], observed: Floats
) -> Floats:
    given = observed.copy()
    if settings.correlation is not None:
        given[:] = settings.correlation
    for first, second, value in settings.correlations:
        for pattern in (first, second):
            if not matching(names, pattern):
                cause = f"it has no rate {shown(pattern)}, which `correlations` lists."
                raise sheet.error(None, cause, suggest(pattern, names))
        pairs = np.outer(*(np.isin(names, matching(names, side)) for side in (first, second)))
        given[pairs | pairs.T] = value
    np.fill_diagonal(given, 1)
    return given


def _vital_rates(context: Context, read: inputs.Rates, used: Ints, given: Floats) -> VitalRates:
    varies = read.variances[used] > 0
    among_varying = np.where(np.outer(varies, varies), given, np.eye(len(used)))
    correlation, repaired = repair_correlation(among_varying)
    if repaired:
        detail = (
            "The correlations cannot all hold at once. The table `correlations` has those used."
        )
        context.note("impossible_correlations", detail, action="doubted")
    means, variances = read.means[used], read.variances[used]
    return VitalRates(means, variances, correlation, read.is_probability[used])


def _stage_names(sheet: Sheet, settings: DemographySettings, stages: int) -> list[str]:
    names = settings.life_stages
    if names and not len(set(names)) == len(names) == stages:
        cause = f"the matrix has {stages} stages, but `life_stages` names {len(set(names))}."
        raise sheet.error(None, cause, "Name each stage once.")
    return names


def _design(
    context: Context, model: MatrixModel, rates: VitalRates, plan: FieldStudies
) -> list[dict[str, Any]]:
    rows = []
    for years, individuals in product(set(plan.years), set(plan.individuals)):
        rng = context.rng("design", years, individuals)
        studies = design.simulate_studies(model, rates, years, individuals, plan.replicates, rng)
        expected = design.expected_growth(model, rates, years, individuals)
        for name, accuracy in design.accuracy(studies, expected["stochastic"].estimate).items():
            lower, upper = np.exp([expected[name].lower, expected[name].upper])
            rows.append(
                {"years": years, "individuals": individuals, "model": name}
                | accuracy._asdict()
                | {"formula_sd": expected[name].se, "lower": lower, "upper": upper}
                | {"status": "some_failed" if accuracy.failed else "ok"}
            )
    return rows


def _years_needed(model: MatrixModel, rates: VitalRates, plan: FieldStudies) -> pa.Table:
    sizes = set(plan.individuals)
    years = np.array([design.years_needed(model, rates, size, plan.margin) for size in sizes])
    needed = Estimate(years).flagged(np.isnan(years), "out_of_reach")
    return estimate_rows(needed, model="stochastic", quantity=[f"years_needed:{n}" for n in sizes])


_NO_VALUE = 1e-12
"""A first stage worth less than this leaves no offspring, so values cannot be relative to it."""


def _growth_rows(population: Population, simulated_years: int) -> list[pa.Table]:
    by_model = growth_estimates(population, simulated_years)
    return [quantity_rows(estimates, model=model) for model, estimates in by_model.items()]


def _structure_tables(population: Population, names: Sequence[str]) -> dict[str, Any]:
    """The tables `elements` and `life_stages`."""
    matrix, analysis = population.model.matrix(population.means), population.analysis
    to, origin = np.indices(matrix.shape) + 1
    stages, value = np.arange(1, len(matrix) + 1), analysis.reproductive_value
    return {
        "elements": {
            "to_stage": to.ravel(),
            "from_stage": origin.ravel(),
            "mean": matrix.ravel(),
            "sensitivity": analysis.sensitivity.ravel(),
            "elasticity": (analysis.sensitivity * matrix / analysis.growth).ravel(),
        },
        "life_stages": {
            "stage": stages,
            "name": list(names) or stages.astype(str),
            "stable_share": analysis.stable_stage,
            "reproductive_value": value / (value[0] if value[0] > _NO_VALUE else np.nan),
        },
    }


METHOD = Method(StudyTable, DemographySettings, tables.TABLES, run)
