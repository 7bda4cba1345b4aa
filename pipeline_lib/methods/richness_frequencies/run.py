"""Species richness from frequency counts alone, as SPECRICH and SPECRICH2 take them."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.closed.assumptions import equal_units
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.estimators.richness import catalogue
from pipeline_lib.estimators.richness.curves import expected_richness
from pipeline_lib.estimators.richness.mixture import fit_mixture
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import broadcast_rows, collected, estimate_rows
from pipeline_lib.methods.frame.study import StudyTable
from pipeline_lib.methods.richness_frequencies.counts import Counts, read_counts
from pipeline_lib.methods.richness_frequencies.settings import FrequencySettings
from pipeline_lib.methods.richness_frequencies.tables import COUNTS, CURVES, ESTIMATES, MIXTURE
from pipeline_lib.warehouse.schema import Table

TABLES = (ESTIMATES, CURVES, COUNTS, MIXTURE)
RAREFIED_POINTS, EXTRAPOLATED_POINTS = 15, 6
ALWAYS_LISTED = 15
"""Frequencies up to this get a row even without species, so that the chart has no gaps."""

Parts = Iterator[tuple[Table, pa.Table]]


def _estimators(context: Context, settings: FrequencySettings, counts: Counts) -> list[str]:
    suited = catalogue.FOR_INCIDENCE if counts.n_units else catalogue.FOR_ABUNDANCE
    chosen = [n for n in suited if settings.estimators == "all" or n in settings.estimators]
    if not chosen:
        detail = f"None of the listed estimators takes the kind of counts in {counts.name}."
        context.note("no_estimator", detail, action="not_applied")
    return chosen


def _estimates(
    counts: Counts, name: str, resampling: catalogue.Resampling
) -> dict[str, Estimate[Floats]]:
    samples = counts.samples()
    if counts.pooled_from < np.inf and catalogue.classes_needed(name) >= counts.pooled_from:
        observed = Estimate(samples.observed)
        return {"observed": observed, "richness": Estimate(status="pooled_counts")}
    quantities = catalogue.estimate(name, samples, resampling)
    if name == "jackknife" and counts.per_unit is not None:
        frequencies = [counts.species.get(h + 1, 0.0) for h in range(len(counts.per_unit))]
        test = equal_units(np.array([frequencies]), counts.per_unit[None])
        for quantity, value in (("fit_statistic", test.statistic), ("fit_p_value", test.p_value)):
            quantities[quantity] = Estimate(value).flagged(np.isnan(value), "not_performed")
    return quantities


def _curve(counts: Counts) -> Parts:
    samples = counts.samples()
    total = int(samples.effort[0])
    if counts.pooled_from < np.inf or not total:
        return
    rarefied = np.linspace(1, total, RAREFIED_POINTS)
    efforts = np.union1d(
        rarefied.round(), np.linspace(total, 2 * total, EXTRAPOLATED_POINTS).round()
    )
    curve = stack([expected_richness(samples, int(effort)) for effort in efforts], axis=1)
    keys = {"dataset": counts.name, "basis": "units" if counts.n_units else "individuals"}
    yield CURVES, estimate_rows(curve, effort=efforts, quantity="expected_species", **keys)


def _fitted(counts: Counts, with_mixture: bool) -> Parts:
    """The mixture's groups, and the counts with those that it expects."""
    values, species = counts.samples().of_survey(0)
    last = min(ALWAYS_LISTED, counts.n_units or np.inf, counts.pooled_from)
    shown = np.union1d(values, np.arange(1, int(last) + 1))
    fit = fit_mixture(values, species, counts.n_units) if with_mixture else None
    if fit and fit.identified:
        shares = {"share_seen": fit.mixture.weights, "share_present": fit.mixture.community_shares}
        yield MIXTURE, broadcast_rows(dataset=counts.name, rate=fit.mixture.rates, **shares)
    rows = broadcast_rows(
        dataset=counts.name,
        frequency=shown,
        pooled=shown == counts.pooled_from,
        n_species=[counts.species.get(value, 0) for value in shown.tolist()],
        expected=species.sum() * fit.mixture.density(shown) if fit else np.nan,
    )
    yield COUNTS, rows


def _study(context: Context, settings: FrequencySettings, counts: Counts) -> Parts:
    resampling = catalogue.Resampling(
        settings.mixture_replicates, lambda _: context.rng(counts.name)
    )
    certified = False
    for name in _estimators(context, settings, counts):
        for quantity, value in _estimates(counts, name, resampling).items():
            yield (
                ESTIMATES,
                estimate_rows(value, dataset=counts.name, model=name, quantity=quantity),
            )
            certified |= quantity == "loglik" and value.status[0] == "ok"
    yield from _curve(counts)
    yield from _fitted(counts, certified)


def run(table: StudyTable, settings: FrequencySettings, context: Context) -> Output:
    sets = read_counts(table.sheet(), settings)
    rows = collected(part for counts in sets for part in _study(context, settings, counts))
    return {each.name: rows.get(each.name, []) for each in TABLES}


METHOD = Method(StudyTable, FrequencySettings, TABLES, run)
