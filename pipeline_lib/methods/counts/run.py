"""The study `counts`: regression for counts with many zeros."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.counts.fit import CountModel, fit_counts
from pipeline_lib.estimators.counts.likelihood import FAMILIES
from pipeline_lib.estimators.counts.predict import (
    count_classes,
    expected_frequencies,
    predict,
    predict_means,
)
from pipeline_lib.estimators.estimate import Estimate, normal_interval, stack
from pipeline_lib.estimators.formulas.terms import Values, level_name, observed_steps, typical
from pipeline_lib.estimators.likelihood.fit import Fit
from pipeline_lib.estimators.regression import coefficients, exponentiated
from pipeline_lib.ingest.sheets.reader import Sheet
from pipeline_lib.methods.common.regression import variables as regression
from pipeline_lib.methods.common.regression.variables import Variables
from pipeline_lib.methods.counts import tables
from pipeline_lib.methods.counts.settings import CountModelSettings, CountsSettings
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import (
    broadcast_rows,
    collected,
    down,
    estimate_rows,
    quantity_rows,
)
from pipeline_lib.methods.frame.study import StudyTable, repeats
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table

_EFFECT_POINTS = 40
"""Enough values of a covariate for a smooth curve."""


def run(table: StudyTable, settings: CountsSettings, context: Context) -> Output:
    data, counts = _read(table.sheet(), context, settings)
    fitted_rows = _identity(data.sheet, "data") | {"observed": counts}
    new = None
    if settings.predict:
        new = Variables.read(table.read(settings.predict), settings.formulas)
    models = []
    pieces: list[tuple[Table, Rows]] = []
    for name, chosen in settings.models.items():
        model = _model(context, data, name, chosen)
        fit = fit_counts(model, counts)
        models.append(
            {
                "model": name,
                "type": chosen.type,
                "n": len(counts),
                "n_parameters": fit.n_parameters,
                "loglik": np.nan if fit.status == "not_converged" else fit.loglik,
                "status": fit.status,
            }
        )
        estimates = _estimates(model, fit, settings.intervals)
        pieces += [
            (tables.ESTIMATES, quantity_rows(estimates, model=name)),
            (tables.FREQUENCIES, broadcast_rows(model=name, **_frequencies(model, fit, counts))),
            (tables.PREDICTIONS, _predictions(name, model, fit, **fitted_rows)),
            (tables.PREDICTIONS, list(_new_predictions(name, model, fit, new)) if new else []),
            (tables.EFFECTS, list(_effects(name, model, fit, data))),
        ]
    return collected([*pieces, (tables.MODELS, regression.with_criteria(models))])


def trial(table: StudyTable, settings: CountsSettings, context: Context) -> None:
    data, _ = _read(table.sheet(), context, settings)
    for name, chosen in settings.models.items():
        _model(context, data, name, chosen)
    if settings.predict:
        Variables.read(table.read(settings.predict), settings.formulas)


def _model(context: Context, data: Variables, name: str, chosen: CountModelSettings) -> CountModel:
    model = CountModel(
        FAMILIES[chosen.type], data.design(chosen.count), data.design(chosen.presence)
    )
    if not model.count.matrix.any():
        cause = f"the count formula of the model {name} has nothing to estimate."
        raise data.sheet.error(None, cause, "Keep its intercept, or add a covariate.")
    regression.note_repeated_terms(context, name, model.designs)
    return model


def _read(sheet: Sheet, context: Context, settings: CountsSettings) -> tuple[Variables, Floats]:
    response = regression.header_of(sheet, settings.response)
    counts, data = sheet.counts(response), Variables.read(sheet, settings.formulas)
    usable = regression.usable_rows(context, data, response, counts)
    if not counts[usable].any():
        cause = f"every count in '{response}' is zero, so there is nothing to model."
        raise sheet.error(None, cause, "Check the data, or the species that the query names.")
    if counts[usable].all():
        detail = "No count is zero. If surveys without the species were left out, add them."
        context.note("no_zeros", detail, action="doubted")
    data = data.take(usable)
    _note_repeated_sites(context, data)
    return data, counts[usable]


def _note_repeated_sites(context: Context, data: Variables) -> None:
    if data.sheet.has("site"):
        keys = [data.sheet.text(name) for name in ("region", "site") if data.sheet.has(name)]
        if again := int(repeats(*keys).sum()):
            detail = (
                "Sites have several rows each, which the models take to be independent. Unless "
                "the formulas explain how sites differ, the intervals are too narrow."
            )
            context.note("repeated_sites", detail, again, action="doubted")


def _estimates(model: CountModel, fit: Fit, intervals: str) -> dict[str, Estimate[float]]:
    wald = normal_interval(fit.estimate, fit.se)
    limits = fit.profile_intervals() if intervals == "profile" else (wald.lower, wald.upper)
    names = regression.term_names(model.designs)
    if model.family.negbin:
        names.append("log_theta")
    estimates = coefficients(names, fit, limits, fit.status)
    if model.family.negbin:
        estimates["theta"] = exponentiated(estimates.pop("log_theta"))
    return estimates | predict_means(model, fit)


def _frequencies(model: CountModel, fit: Fit, counts: Floats) -> dict[str, Any]:
    classes = count_classes(counts.max())
    columns = {
        "count_from": classes,
        "count_to": np.append(classes[1:] - 1, np.nan),
        "observed": np.histogram(counts, np.append(classes, np.inf))[0],
    }
    if fit.status == "not_converged":
        return columns
    return columns | {"expected": expected_frequencies(model, fit, classes)}


def _identity(sheet: Sheet, source: str) -> dict[str, Any]:
    parts = [sheet.text(name) for name in ("region", "site", "year", "visit") if sheet.has(name)]
    labels = [" ".join(filter(None, row)) for row in zip(*parts, strict=True)]
    return {"source": source, "row": sheet.rows} | ({"label": labels} if labels else {})


def _predictions(name: str, model: CountModel, fit: Fit, **keys: Any) -> pa.Table:
    """Each quantity at each of the model's rows, which `keys` describes."""
    predicted = predict(model, fit)
    values = stack(list(predicted.values()))
    return estimate_rows(values, model=name, quantity=down(list(predicted)), **keys)


def _new_predictions(name: str, model: CountModel, fit: Fit, new: Variables) -> Iterator[pa.Table]:
    complete = new.complete()
    if complete.any():
        rows = new.take(complete)
        at = CountModel(
            model.family, rows.design_like(model.count), rows.design_like(model.presence)
        )
        yield _predictions(name, at, fit, **_identity(rows.sheet, "predict"))
    blank = _identity(new.sheet.select(~complete), "predict")
    quantities = down(list(tables.PREDICTIONS.quantities))
    yield broadcast_rows(model=name, quantity=quantities, status="missing_covariate", **blank)


def _effects(name: str, model: CountModel, fit: Fit, data: Variables) -> Iterator[pa.Table]:
    """Only values that occur are used, so that `factor(year)` and `log(area)` stay defined."""
    used = {
        header: data.columns[header]
        for design in model.designs.values()
        for header in design.formula.columns(data.columns).values()
    }
    held = {header: typical(values) for header, values in used.items()}
    for header, values in used.items():
        grid = observed_steps(values, _EFFECT_POINTS)
        rows = {other: np.repeat(value, len(grid)) for other, value in held.items()}
        if at := _model_at(model, rows | {header: grid}, len(grid)):
            numeric = grid.dtype.kind == "f"
            place: dict[str, Any] = (
                {"value": grid} if numeric else {"level": list(map(level_name, grid))}
            )
            yield _predictions(name, at, fit, covariate=header, **place)


def _model_at(model: CountModel, rows: Mapping[str, Values], n_rows: int) -> CountModel | None:
    """None where a term such as log(a - b) is undefined for this mix of values."""
    try:
        designs = {part: each.for_new_data(rows, n_rows) for part, each in model.designs.items()}
    except InputError:
        return None
    return CountModel(model.family, designs["count"], designs.get("presence", model.presence))


METHOD = Method(StudyTable, CountsSettings, tables.TABLES, run, trial=trial)
