"""The study `occupancy_design`: how many visits and sites a survey needs (Tyre et al. 2003)."""

from collections.abc import Iterator

import numpy as np

from pipeline_lib.estimators.arrays import Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.occupancy_design import effort
from pipeline_lib.estimators.occupancy_design.virtual_ecologist import (
    recover_slope,
    share_recovered,
)
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import NOTHING, Method, Output
from pipeline_lib.methods.frame.rows import broadcast_rows, collected, estimate_rows, quantity_rows
from pipeline_lib.methods.occupancy_design import tables
from pipeline_lib.methods.occupancy_design.settings import OccupancyDesignSettings, VirtualEcologist
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table

_MAX_ROWS = 60
"""Numbers of visits to tabulate: enough for a smooth curve, without a row for each of 1000."""

Pieces = Iterator[tuple[Table, Rows]]


def run(_: None, settings: OccupancyDesignSettings, context: Context) -> Output:
    pieces: list[tuple[Table, Rows]] = []
    for detection in set(settings.detection):
        pieces += [*_false_negatives(detection, settings), *_budget(detection, settings)]
        if settings.virtual_ecologist is not None:
            pieces += _simulate(context, detection, settings.virtual_ecologist)
    return collected(pieces)


def _false_negatives(detection: float, settings: OccupancyDesignSettings) -> Pieces:
    needed = effort.visits_needed(detection, settings.false_negative_rate)
    visits = _around(needed, first=1)
    rates = effort.false_negative_rate(detection, visits)
    occupied = effort.occupied_if_missed(settings.occupancy, detection, visits)
    rows = broadcast_rows(
        detection=detection, visits=visits, false_negative_rate=rates, occupied_if_missed=occupied
    )
    yield tables.FALSE_NEGATIVES, rows
    answers = {
        "visits_needed": Estimate(float(needed)),
        "false_negative_rate": Estimate(rates[visits == needed][0]),
    }
    yield tables.ESTIMATES, quantity_rows(answers, model="false_negatives", detection=detection)


def _around(answer: int, first: int) -> Ints:
    """Numbers of visits that show the answer in its context."""
    last = max(10, answer + answer // 2)
    return np.union1d(np.linspace(first, last, _MAX_ROWS).round().astype(int), [answer])


def _budget(detection: float, settings: OccupancyDesignSettings) -> Pieces:
    costs = settings.budget, settings.site_cost, settings.visit_cost
    splits = effort.budget_splits(settings.occupancy, detection, *costs)
    best = splits.occupancy_se.argmin()
    shown = np.flatnonzero(np.isin(splits.visits, _around(splits.visits[best], first=2)))
    columns = {"visits": splits.visits, "sites": splits.sites, "occupancy_se": splits.occupancy_se}
    designs = {name: values[shown] for name, values in columns.items()}
    rows = broadcast_rows(
        detection=detection, cost=splits.cost[shown], best=shown == best, **designs
    )
    yield tables.BUDGET, rows
    status = "few_redetections" if splits.few_redetections[best] else "ok"
    answers = {name: Estimate(values[best], status=status) for name, values in columns.items()}
    yield tables.ESTIMATES, quantity_rows(answers, model="budget", detection=detection)


def _simulate(context: Context, detection: float, plan: VirtualEcologist) -> Pieces:
    slopes = sorted(set(plan.slopes))
    survey = detection, plan.sites, plan.visits, plan.replicates
    results = [
        recover_slope((plan.intercept, b), *survey, context.rng(detection, b)) for b in slopes
    ]
    for model in results[0]:
        recoveries = [result[model] for result in results]
        keys = {"model": model, "detection": detection}
        for slope, recovery in zip(slopes, recoveries, strict=True):
            yield tables.VIRTUAL_ECOLOGIST, keys | {"slope": slope} | recovery._asdict()
        if any(slopes):
            share = share_recovered(np.array(slopes), recoveries)
            yield tables.ESTIMATES, estimate_rows(share, quantity="slope_recovered", **keys)


METHOD = Method(NOTHING, OccupancyDesignSettings, tables.TABLES, run)
