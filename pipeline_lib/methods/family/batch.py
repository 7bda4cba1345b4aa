"""Fits the models of one task, compares them, and gives the rows that every stage has."""

import json
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.hierarchical.autocorrelation import Neighbours
from pipeline_lib.estimators.hierarchical.comparison import aic_table
from pipeline_lib.estimators.hierarchical.fitting import SpeciesFits
from pipeline_lib.estimators.hierarchical.inference import Profiling, Quantities
from pipeline_lib.estimators.hierarchical.mixed import groups_in_order
from pipeline_lib.methods.family.cells import Cells
from pipeline_lib.methods.family.effects import effect_rows
from pipeline_lib.methods.family.places import survey_points
from pipeline_lib.methods.family.records import Records
from pipeline_lib.methods.family.samples import Task
from pipeline_lib.methods.family.settings import FamilySettings, Point, supplies
from pipeline_lib.methods.family.smooths import smooth_rows
from pipeline_lib.methods.family.tables import FitTables
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.rows import broadcast_rows, down, estimate_rows
from pipeline_lib.warehouse.schema import Table

Pieces = Iterator[tuple[Table, pa.Table]]
OwnFits = TypeVar("OwnFits", bound=SpeciesFits)


class Batch(ABC, Generic[OwnFits]):
    """A stage subclasses this. Species lie along the first axis of every array."""

    TABLES: ClassVar[FitTables]

    def __init__(
        self,
        task: Task,
        records: Records,
        settings: FamilySettings,
        context: Context,
        cells: Cells | None,
    ) -> None:
        self.task, self.records, self.settings, self.context = task, records, settings, context
        self.sample, self.species = task.sample, records.species[task.species]
        self.keys: dict[str, Any] = {"species": down(self.species), "year": task.sample.year}
        self.cells = cells
        self.is_latest = task.sample.year in (None, records.latest_year(settings.years))

    @abstractmethod
    def fit(self, name: str, profiling: Profiling) -> OwnFits:
        """The task's model of that name, fitted to its species."""

    @abstractmethod
    def averaged(self, models: Sequence[OwnFits], weights: Floats) -> Quantities:
        """The model averages; `weights` is models by species."""

    @abstractmethod
    def quantity_rows(self, name: str, quantities: Quantities, models: Sequence[OwnFits]) -> Pieces:
        """The estimates of one model, or of the average of several."""

    @abstractmethod
    def detail_rows(self, fits: OwnFits, keys: dict[str, Any]) -> Pieces:
        """One model's rows of the stage's further tables."""

    @abstractmethod
    def model_columns(self, models: Mapping[str, OwnFits]) -> dict[str, Any]:
        """The stage's own columns of the table of models, as models by species."""

    def coefficient_columns(self, fits: OwnFits) -> dict[str, Any]:
        """The stage's own columns of the table of coefficients, as species by terms."""
        return {}

    def rows(self) -> Pieces:
        for leader, names in self.settings.compared.items():
            if names[0] in self.task.plans:
                yield from self._compared(leader, names)

    def streams(self, purpose: str, model: str) -> list[np.random.Generator]:
        """One for each species, so that the batches do not change a result."""
        return [self.context.rng(purpose, code, self.sample.year, model) for code in self.species]

    def _compared(self, leader: str, names: Sequence[str]) -> Pieces:
        profiling = {name: self.settings.profiling(self.task.plans[name]) for name in names}
        models = {name: self.fit(name, profiling[name]) for name in names}
        for name, fits in models.items():
            keys = self.keys | {"model": name}
            yield from self.quantity_rows(name, fits.quantities, [fits])
            own = self.coefficient_columns(fits)
            yield self.TABLES.coefficients, coefficient_rows(fits, **keys, **own)
            for rows in prediction_rows(fits, self.settings.points, **keys):
                yield self.TABLES.predictions, rows
            if fits.plan.specification.smooths:
                yield self.TABLES.smooths, smooth_rows(fits, **keys)
            yield from self.detail_rows(fits, keys)
        table = aic_table(compared := list(models.values()), self.settings.criterion)
        columns = self.keys | table | self.model_columns(models)
        columns |= {
            "species": self.species,
            "model": down(names),
            "intervals": down(["profile" if p == "all" else "wald" for p in profiling.values()]),
            "note": np.array([fits.causes() for fits in compared]),
        }
        yield self.TABLES.models, broadcast_rows(**columns)
        if len(models) > 1:
            average = self.averaged(compared, table["weight"])
            yield from self.quantity_rows(leader, average, compared)
        if self.is_latest:
            # A model that stands alone has all the weight, even one that has no AIC.
            alone = np.where([compared[0].comparable], 1.0, np.nan)
            yield from self._responses(leader, models, table["weight"] if names[1:] else alone)

    def _responses(self, leader: str, models: Mapping[str, OwnFits], weights: Floats) -> Pieces:
        tables, keys = self.TABLES, self.keys | {"model": leader}
        points = survey_points(self.records, self.settings)
        neighbours = None if points is None else Neighbours(points[self.sample.surveys])
        compared = list(models.values())
        for effects, curves in effect_rows(compared, weights, tables.common, neighbours, **keys):
            yield from ((tables.effects, effects), (tables.curves, curves))
        if self.cells:
            self.cells.predict(leader, models, weights, self.sample, tables.common, **self.keys)


def coefficient_rows(fits: SpeciesFits, **keys: Any) -> pa.Table:
    terms = fits.plan.terms
    named = {"part": [part for part, _ in terms], "term": [term for _, term in terms]}
    return estimate_rows(fits.coefficients, **keys, **named)


def group_rows(fits: SpeciesFits, **keys: Any) -> pa.Table:
    groupings, levels = zip(*groups_in_order(fits.plan.groupings), strict=True)
    named = {"part": [g.part for g in groupings], "grouping": [g.name for g in groupings]}
    return estimate_rows(fits.group_effects(), **keys, **named, level=levels)


def prediction_rows(fits: SpeciesFits, points: Sequence[Point], **keys: Any) -> Iterator[pa.Table]:
    """Each part, at the points that give all its covariates."""
    for part, design in fits.plan.designs.items():
        usable = {n: p for n, p in enumerate(points, start=1) if supplies(p, design.formula)}
        if not usable:
            continue
        data: dict[str, list[object]] = defaultdict(list)
        for point in usable.values():
            for variable, key in design.formula.columns(point).items():
                data[variable].append(point[key])
        covariates = [json.dumps(point, ensure_ascii=False) for point in usable.values()]
        for quantity, values in fits.predict(part, data, len(usable)).items():
            named = {"point": list(usable), "covariates": covariates, "quantity": quantity}
            yield estimate_rows(values, **keys, **named)
