"""The study `rare_event`: a rare probability by five methods, side by side."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import suggest
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.rare_event import probability as methods
from pipeline_lib.estimators.rare_event.probability import Probability
from pipeline_lib.estimators.rare_event.threshold import fit_threshold, survival_curve
from pipeline_lib.ingest.sheets.reader import Sheet
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import broadcast_rows, estimate_rows, quantity_rows
from pipeline_lib.methods.frame.study import StudyTable, refuse
from pipeline_lib.methods.rare_event.settings import RareEventSettings, Threshold
from pipeline_lib.methods.rare_event.tables import TABLES
from pipeline_lib.warehouse.checks import Rows

_EFFORT_MULTIPLES = 2 ** (np.arange(13) / 2)
"""The table `effort` runs from the sample's own size to 64 times that."""


@dataclass(frozen=True)
class _Trials:
    sheet: Sheet
    events: Floats
    trials: Floats


def run(table: StudyTable, settings: RareEventSettings, context: Context) -> Output:
    data = _read(table.sheet(), context, settings)
    events, trials = int(data.events.sum()), int(data.trials.sum())
    plain = methods.plain(events, trials)
    needed = {
        f"trials_for_cv_{cv:.15g}": methods.trials_needed(plain, cv) for cv in settings.target_cv
    }
    estimates = [_rows("plain", plain, events=events, trials=trials)]
    if needed:
        estimates.append(quantity_rows(needed, model="plain"))
    for name, prior in settings.priors.items():
        a, b = prior.shapes()
        posterior = methods.bayes(events, trials, a, b)
        estimates.append(_rows(f"bayes_{name}", posterior, prior_a=a, prior_b=b))
    strata = []
    for name, chosen in settings.strata.items():
        probability, columns = _stratified(data, chosen.column or name, chosen.shares)
        estimates.append(_rows(f"strata_{name}", probability))
        strata.append(broadcast_rows(model=f"strata_{name}", **columns))
    if extra := settings.aggregated:
        pooled = methods.Aggregated(events, trials, extra.watched, extra.events, extra.unwatched)
        probability = pooled.probability()
        rate = pooled.trial_rate(probability.estimate)
        estimates.append(_rows("aggregated", probability, trial_rate=rate))
    output: dict[str, Rows] = {"strata": strata, "durations": [], "effort": []}
    if settings.threshold:
        rows, output["durations"] = _threshold(context, data, settings.threshold)
        estimates.append(rows)
    if 0 < events < trials:
        sizes = np.round(trials * _EFFORT_MULTIPLES)
        output["effort"] = estimate_rows(
            methods.cv_of_sample(plain, sizes), quantity="cv", trials=sizes
        )
    return {"estimates": estimates, **output}


def _read(sheet: Sheet, context: Context, settings: RareEventSettings) -> _Trials:
    events = sheet.counts(settings.events)
    column = settings.trials or sheet.find("trials")
    trials = sheet.counts(column) if column else np.ones(len(sheet))
    if (too_many := np.flatnonzero(events > trials)).size:
        first = int(too_many[0])
        cause = f"has more events ({events[first]:g}) than trials ({trials[first]:g})."
        raise sheet.error(first, cause, "Correct it, or name the column of trials in `trials`.")
    if (blank := np.isnan(events + trials)).any():
        detail = f"The events or the trials are blank, first in row {sheet.rows[blank][0]}."
        context.note("missing_value", detail, int(blank.sum()))
    used = ~blank & (trials > 0)
    if not used.any():
        raise sheet.error(None, "has no trials.", "Check the data or the query.")
    return _Trials(sheet.select(used), events[used], trials[used])


def _rows(model: str, probability: Probability, **facts: float) -> pa.Table:
    """The probability and its precision, then any numbers that describe the method."""
    estimates: dict[str, Estimate[float]] = {
        "probability": probability,
        "cv": Estimate(probability.cv, status=probability.status),
        "precision": Estimate(probability.precision, status=probability.status),
    }
    for quantity, value in facts.items():
        estimates[quantity] = Estimate(value).flagged(not np.isfinite(value), probability.status)
    return quantity_rows(estimates, model=model)


def _stratified(
    data: _Trials, column: str, given: dict[str, float] | None
) -> tuple[Probability, dict[str, np.ndarray]]:
    labels, members = np.unique(data.sheet.text(column, required=True), return_inverse=True)
    events, trials = (np.bincount(members, n).astype(float) for n in (data.events, data.trials))
    sizes = trials
    if given is not None:
        for index, label in enumerate(labels):
            if label not in given:
                cause = f"the stratum '{label}' in '{column}' has no share in the config."
                remedy = f"Add it to `shares`, or correct it. {suggest(label, given)}"
                raise data.sheet.error(int((members == index).argmax()), cause, remedy)
        if unseen := sorted(set(given) - set(labels)):
            cause = f"no trial lies in the stratum '{unseen[0]}' of '{column}'."
            raise data.sheet.error(None, cause, "Sample it, or merge it with another stratum.")
        sizes = np.array([given[label] for label in labels])
    shares = sizes / sizes.sum()
    columns = {"stratum": labels, "share": shares, "trials": trials, "events": events}
    return methods.stratified(events, trials, shares), columns


def _threshold(context: Context, data: _Trials, chosen: Threshold) -> tuple[pa.Table, Rows]:
    cause = "holds several trials, but the threshold method needs each one's duration."
    refuse(data.sheet, data.trials > 1, cause, "Give a row per trial.")
    data.sheet.require(chosen.duration)
    # Dropping the blanks would leave the events overrepresented, so they are an error.
    escaped, events = data.sheet.select(data.events == 0), int(data.events.sum())
    durations = escaped.numbers(chosen.duration, required=True, above=0)
    critical = chosen.critical or (durations.max() if len(durations) else np.nan)
    cause = f"this trial outlasted the critical duration {critical:g} without the event."
    refuse(escaped, durations > critical, cause, "Raise `critical`, or leave it out.")
    fit = fit_threshold(durations, events, critical, chosen.replicates, context.rng("threshold"))
    if fit.failed_replicates:
        detail = f"{fit.failed_replicates} bootstrap fits of the mixture failed and are left out."
        context.note("failed_replicates", detail, action="doubted")
    rows = _rows("threshold", fit.probability, critical=critical)
    if fit.mixture is None:
        return rows, {}
    grid, observed, fitted = survival_curve(durations, events, critical, fit.mixture)
    return rows, {"duration": grid, "observed": observed, "fitted": fitted}


METHOD = Method(StudyTable, RareEventSettings, TABLES, run)
