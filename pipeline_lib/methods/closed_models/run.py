"""Every closed-population model and test of program CAPTURE, for each survey."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Ints
from pipeline_lib.estimators.closed.analysis import Analysis
from pipeline_lib.estimators.closed.captures import Captures
from pipeline_lib.estimators.closed.selection import MODELS
from pipeline_lib.estimators.estimate import stack
from pipeline_lib.methods.closed_models.settings import ClosedModelsSettings, ModelName
from pipeline_lib.methods.closed_models.tables import (
    CLOSED_CHOICE,
    CLOSED_MODELS,
    CLOSED_TESTS,
    TEST_NAMES,
)
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import broadcast_rows, collected, down, estimate_rows
from pipeline_lib.survey.communities import Communities
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.schema import Table

CELLS_PER_BATCH = 4000
"""Surveys times units that are fitted together: enough to spread NumPy's overhead."""


@dataclass(frozen=True)
class _Batch:
    """Surveys of one group with the same number of units."""

    group: Communities
    surveys: Ints

    def keys(self) -> dict[str, Any]:
        return {
            "site": [self.group.sites[survey] for survey in self.surveys],
            "year": self.group.years[self.surveys],
            "species_group": self.group.species_group,
        }

    def analysis(self, context: Context, settings: ClosedModelsSettings) -> Analysis:
        keys, efforts = self.keys(), None
        if settings.efforts:
            units = np.nonzero(self.group.surveyed[self.surveys])[1]
            efforts = np.array(settings.efforts)[units].reshape(len(self.surveys), -1)

        def rng(row: int) -> np.random.Generator:
            return context.rng("Mtbh", keys["site"][row], keys["year"][row], keys["species_group"])

        captures = Captures.of([self.group.matrix(survey) for survey in self.surveys])
        return Analysis(captures, efforts, rng, settings.replicates)


def _batches(groups: list[Communities]) -> Iterator[_Batch]:
    for group in groups:
        for n_units in np.unique(group.n_units):
            surveys = np.flatnonzero(group.n_units == n_units)
            size = max(1, CELLS_PER_BATCH // n_units)
            for start in range(0, len(surveys), size):
                yield _Batch(group, surveys[start : start + size])


def _rows(
    analysis: Analysis, models: list[ModelName], keys: dict[str, Any]
) -> Iterator[tuple[Table, pa.Table]]:
    for model in dict.fromkeys(models):
        quantities = analysis.quantities(model)
        values = stack(list(quantities.values()))
        yield (
            CLOSED_MODELS,
            estimate_rows(values, model=model, quantity=down([*quantities]), **keys),
        )
    for test in TEST_NAMES:
        outcome = analysis.tests[test]
        status = np.where(np.isnan(outcome.p_value), "not_performed", "ok")
        yield CLOSED_TESTS, broadcast_rows(test=test, status=status, **vars(outcome), **keys)
    choice = analysis.choice
    chosen = {
        "observed": analysis.captures.observed,
        "model": [model or None for model in choice.model.tolist()],
        "runner_up": [model or None for model in choice.runner_up.tolist()],
        "status": choice.status,
    }
    criteria = {f"criterion_{name.lower()}": choice.criteria[:, i] for i, name in enumerate(MODELS)}
    yield CLOSED_CHOICE, broadcast_rows(**chosen, **criteria, **keys)


def _check_efforts(context: Context, efforts: list[float], n_units: int) -> None:
    mismatch = f"`closed_models.efforts` has {len(efforts)} values, but the longest survey of "
    mismatch += f"region {context.region} has {n_units} units."
    if len(efforts) < n_units:
        raise InputError(mismatch, "Give one effort for each unit, in order.", "config.yaml")
    if len(efforts) > n_units:
        context.note("spare_efforts", f"{mismatch} The first {n_units} are used.", action="doubted")


def run(region: Region, settings: ClosedModelsSettings, context: Context) -> Output:
    groups = region.communities()
    if settings.efforts is not None:
        _check_efforts(context, settings.efforts, groups[0].surveyed.shape[1])

    def analyse(batch: _Batch) -> list[tuple[Table, pa.Table]]:
        return list(_rows(batch.analysis(context, settings), settings.models, batch.keys()))

    return collected(chain.from_iterable(context.map(analyse, _batches(groups))))


METHOD = Method(
    Region, ClosedModelsSettings, [CLOSED_MODELS, CLOSED_TESTS, CLOSED_CHOICE], run, parallel=True
)
