"""The study `extremes`: GEV, generalised Pareto and point-process fits, and return levels."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.estimators.extremes.diagnostics import (
    THRESHOLD_QUANTITIES,
    quantiles,
    try_thresholds,
)
from pipeline_lib.estimators.extremes.model import Covariates, fit_extremes, fit_status
from pipeline_lib.estimators.extremes.return_levels import return_level
from pipeline_lib.estimators.extremes.series import with_sign
from pipeline_lib.estimators.likelihood.fit import Fit
from pipeline_lib.estimators.likelihood.selection import likelihood_ratio_test
from pipeline_lib.estimators.regression import coefficients, explained, exponentiated
from pipeline_lib.ingest.sheets.reader import Sheet
from pipeline_lib.methods.common.regression import variables as regression
from pipeline_lib.methods.common.regression.settings import is_constant
from pipeline_lib.methods.common.regression.variables import Row, Variables
from pipeline_lib.methods.extremes import tables
from pipeline_lib.methods.extremes.data import Peaks, Series, read_series, take_sample
from pipeline_lib.methods.extremes.settings import ExtremesSettings
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import broadcast_rows, collected, estimate_rows, quantity_rows
from pipeline_lib.methods.frame.study import StudyTable
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table

_PLOTTED_PERIODS = (2.0, 5.0, 10.0, 30.0, 100.0, 300.0)


@dataclass(frozen=True)
class _Fitted:
    sample: Peaks
    fit: Fit
    sign: int

    @cached_property
    def status(self) -> str:
        return fit_status(self.sample.model, self.fit)

    @property
    def has_maximum(self) -> bool:
        return bool(np.isfinite(self.fit.se).any())

    def level(self, period: float, at: Covariates | None = None) -> Estimate[float]:
        level = return_level(self.sample.model, self.fit, period, at)
        if level.status == "ok":
            status = "assumed_daily" if self.sample.assumed_daily else self.status
            level = replace(level, status=status)
        return explained(with_sign(level, self.sign))


def run(table: StudyTable, settings: ExtremesSettings, context: Context) -> Output:
    series = read_series(table.sheet(), context, settings)
    pieces: list[tuple[Table, Rows]] = []
    groups: dict[str, dict[str, _Fitted]] = {}
    for name, chosen in settings.models.items():
        sample = take_sample(context, series, name, chosen)
        regression.note_repeated_terms(context, name, sample.designs)
        fitted = _Fitted(sample, fit_extremes(sample.model), series.sign)
        groups.setdefault(sample.comparison, {})[name] = fitted
        periods = sorted({*settings.return_periods, *_PLOTTED_PERIODS})
        curve = {period: fitted.level(period) for period in periods}
        estimates = _coefficients(fitted) | _levels(fitted, curve, series, settings)
        keys = {"model": name, "period": periods, "quantity": "return_level"}
        pieces += [
            (tables.ESTIMATES, quantity_rows(estimates, model=name)),
            (tables.RETURN_LEVELS, estimate_rows(stack(list(curve.values())), **keys)),
            (tables.PEAKS, broadcast_rows(model=name, **_peaks(fitted, series))),
            (tables.THRESHOLDS, _thresholds(name, sample, series, chosen.decluster)),
        ]
    for group in groups.values():
        models = regression.with_criteria([_model_row(*item) for item in group.items()])
        pieces += [(tables.MODELS, models), (tables.TESTS, list(_tests(group)))]
    return collected(pieces)


def trial(table: StudyTable, settings: ExtremesSettings, context: Context) -> None:
    series = read_series(table.sheet(), context, settings)
    for name, chosen in settings.models.items():
        sample = take_sample(context, series, name, chosen)
        regression.note_repeated_terms(context, name, sample.designs)


def _model_row(name: str, fitted: _Fitted) -> Row:
    model = fitted.sample.model
    return {
        "model": name,
        "type": model.kind,
        "n": len(model.peaks),
        "n_parameters": fitted.fit.n_parameters,
        "loglik": fitted.fit.loglik if fitted.has_maximum else np.nan,
        "comparison": fitted.sample.comparison,
        "threshold": fitted.sign * model.threshold,
        "years": model.years,
        "status": fitted.status,
    }


def _coefficients(fitted: _Fitted) -> dict[str, Estimate[float]]:
    designs, fit = fitted.sample.designs, fitted.fit
    unknown = np.full(len(fit.se), np.nan)
    limits = fit.profile_intervals() if fitted.has_maximum else (unknown, unknown)
    estimates = coefficients(regression.term_names(designs), fit, limits, fitted.status)
    if is_constant(designs["scale"].formula.text):
        estimates["scale"] = exponentiated(estimates["scale:(Intercept)"])
    return estimates


def _levels(
    fitted: _Fitted,
    over_record: Mapping[float, Estimate[float]],
    series: Series,
    settings: ExtremesSettings,
) -> dict[str, Estimate[float]]:
    """The return levels that were asked for."""
    periods = {f"return_level_{period:.15g}": period for period in settings.return_periods}
    levels = {quantity: over_record[period] for quantity, period in periods.items()}
    for name, values in settings.at.items():
        at = _covariates_at(fitted.sample, series, name, values)
        for quantity, period in periods.items():
            levels[f"{quantity}_at_{name}"] = fitted.level(period, at) if at else levels[quantity]
    return levels


def _covariates_at(
    sample: Peaks, series: Series, name: str, values: Mapping[str, object]
) -> Covariates | None:
    """None for a model without covariates."""
    formulas = [design.formula for design in sample.designs.values()]
    if not any(formula.variables for formula in formulas):
        return None
    cells = {
        key: [value if isinstance(value, float) else str(value)] for key, value in values.items()
    }
    try:
        sheet = Sheet.from_arrow(pa.table(cells), name)
        row = Variables.read(sheet, [formula.text for formula in formulas])
        designs = {part: row.design_like(design) for part, design in sample.designs.items()}
    except InputError as error:
        remedy = f"Give every covariate a value there, and quote 'yes' and 'no'. {error.remedy}"
        raise InputError(f"In `at: {name}`: {error.cause}", remedy, "config.yaml") from None
    threshold = sample.model.threshold if sample.model.kind == "gp" else 0.0
    return Covariates.of(designs.values(), series.sign, threshold)


def _peaks(fitted: _Fitted, series: Series) -> dict[str, Any]:
    rows, sign = fitted.sample.rows, fitted.sign
    columns: dict[str, Any] = {
        "row": series.data.sheet.rows[rows],
        "time": series.times[rows],
        "value": sign * series.values[rows],
    }
    if fitted.has_maximum:
        plot = quantiles(fitted.sample.model, fitted.fit)
        plot_sign = 1 if plot.standardised else sign
        expected = with_sign(plot.expected, plot_sign)
        columns |= {
            "fitted_median": sign * plot.median,
            "period": plot.period,
            "standardised": plot.standardised,
            "observed": plot_sign * plot.observed,
            "expected": expected.estimate,
            "lower": expected.lower,
            "upper": expected.upper,
        }
    return columns


def _thresholds(name: str, sample: Peaks, series: Series, decluster: int) -> list[pa.Table]:
    if sample.model.kind == "gev":
        return []
    return [
        estimate_rows(
            trial.estimates,
            model=name,
            quantity=THRESHOLD_QUANTITIES,
            threshold=series.sign * trial.threshold,
            n=trial.n_peaks,
        )
        for trial in try_thresholds(series.values, sample.model.threshold, decluster, series.steps)
    ]


def _tests(group: Mapping[str, _Fitted]) -> Iterator[Row]:
    usable = {name: fitted for name, fitted in group.items() if fitted.has_maximum}
    for (simpler, small), (fuller, large) in permutations(usable.items(), 2):
        df = large.fit.n_parameters - small.fit.n_parameters
        inner, outer = (each.sample.model.all_covariates for each in (small, large))
        if df > 0 and inner.is_nested_in(outer):
            statistic, p_value = likelihood_ratio_test(small.fit.loglik, large.fit.loglik, df)
            names = {"simpler": simpler, "fuller": fuller}
            yield names | {"statistic": statistic, "df": df, "p_value": p_value}


METHOD = Method(StudyTable, ExtremesSettings, tables.TABLES, run, trial=trial)
