"""Predictions for the rows of a user's table, such as the cells of a map."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.formulas.smooths import RANGE_SHARE
from pipeline_lib.estimators.formulas.terms import Values, as_values
from pipeline_lib.estimators.hierarchical.comparison import best_status
from pipeline_lib.estimators.hierarchical.effects import averaged_predictions
from pipeline_lib.estimators.hierarchical.fitting import SpeciesFits
from pipeline_lib.estimators.hierarchical.inference import MAX_CELLS, with_status
from pipeline_lib.ingest.sheets.reader import Sheet, read_table
from pipeline_lib.methods.family.effects import parts_by_quantity, surveyed_values
from pipeline_lib.methods.family.places import Axes, possible_axes
from pipeline_lib.methods.family.records import YEAR_NAMES, Records
from pipeline_lib.methods.family.samples import Sample
from pipeline_lib.methods.family.settings import FamilySettings
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Output
from pipeline_lib.methods.frame.rows import estimate_rows
from pipeline_lib.warehouse.schema import Table
from pipeline_lib.warehouse.spool import Spool

MAX_SLICE = 50_000
MAX_ROWS = 100_000_000  # of a region's predictions; they take about 10 GB of disk
MAX_ROWS_BY_MODEL = 1_000_000  # beyond this, the models of an average get no rows of their own
LABELS = ("cell", "cell_id", "id", "site")
UNUSABLE = ("unknown_level", "undefined_term", "missing_covariate")


@dataclass(frozen=True)
class Cells:
    """The rows of the table under `predict` that belong to one region."""

    sheet: Sheet
    number: Ints
    """Each row's place in the table, from 1."""
    covariates: dict[str, Values]
    """Those of the models' states, by their names in the records."""
    axes: Axes | None
    place: dict[str, Floats]
    """`longitude` and `latitude`, or `easting` and `northing`; empty without coordinates."""
    of_surveys: Floats | None
    """The surveys' points on the same axes, if the records have them."""
    by_model: bool
    predictions: Spool

    @classmethod
    def of(
        cls, records: Records, settings: FamilySettings, table: Table, context: Context
    ) -> Self | None:
        """None unless `predict` names a file. `table` is the stage's table of predictions."""
        if settings.cells is None:
            return None
        sheet = read_table(settings.cells)
        number = np.arange(len(sheet)) + 1
        if sheet.has("region") and context.region != "all":
            own = sheet.text(sheet.require("region")) == context.region
            sheet, number = sheet.select(own), number[own]
        if not len(sheet):
            detail = f"{sheet.file} has no row to predict for in {context.region}."
            context.note("nothing_to_predict", detail, action="not_applied")
            return None
        n_sets, per_model = len(settings.compared), len(sheet) * len(records.species)
        if per_model * n_sets > MAX_ROWS:
            raise sheet.error(
                None,
                f"its {len(sheet):,} rows would give {per_model * n_sets:,} predictions for "
                f"{len(records.species):,} species; a run takes up to {MAX_ROWS:,} a region.",
                "List fewer species under `species`, or use larger cells.",
            )
        names = dict.fromkeys(
            column
            for model in settings.specifications.values()
            for column in model.formulas[next(iter(model.kind.PARTS))]
            .columns(records.covariates)
            .values()
            if column not in YEAR_NAMES or sheet.has(column)
        )
        covariates = {name: _column(sheet, name, records.values(name)) for name in names}
        by_model = per_model * (n_sets + len(settings.specifications)) <= MAX_ROWS_BY_MODEL
        axes, place = _coordinates(sheet, settings)
        of_surveys = axes.of_surveys(records) if axes else None
        return cls(
            sheet,
            number,
            covariates,
            axes,
            place,
            of_surveys,
            by_model,
            Spool(table, context.region),
        )

    @property
    def output(self) -> Output:
        return {self.predictions.table.name: self.predictions}

    def predict(
        self,
        leader: str,
        models: Mapping[str, SpeciesFits],
        weights: Floats,
        sample: Sample,
        common: Collection[str],
        **keys: Any,
    ) -> None:
        """Adds the state under the leader of these models, and under each if they are few."""
        names = [name for name, fits in models.items() if not fits.plan.obstacle]
        if not names:
            return
        weights = weights[[name in names for name in models]]
        planned = [models[name] for name in names]
        states = [next(iter(parts_by_quantity(f.plan.kind, common).items())) for f in planned]
        quantity, link = states[0][0], planned[0].plan.kind.links()[states[0][0]]
        surveyed = [surveyed_values(f.plan, s[1]) for f, s in zip(planned, states, strict=True)]
        everything = {name: values for each in surveyed for name, values in each.items()}
        far, status = self._far_from(sample), best_status(planned, weights)[:, None]
        label = self.sheet.find(*LABELS)
        names_of_cells = self.sheet.text(label) if label else None
        size = min(MAX_SLICE, MAX_CELLS // (weights.shape[1] * max(f.plan.width for f in planned)))
        for first in range(0, len(self.number), size := max(size, 1)):
            some = slice(first, first + size)
            data = self._data(some, everything)
            columns: dict[str, Any] = {name: values[some] for name, values in self.place.items()}
            columns |= keys | {"point": self.number[some], "quantity": quantity}
            if names_of_cells is not None:
                columns["cell"] = names_of_cells[some]
            n_rows = len(self.number[some])
            predicted = [
                _predicted(fits, part, data, own, n_rows)[quantity]
                for fits, (_, part), own in zip(planned, states, surveyed, strict=True)
            ]
            shown = dict(zip(names, zip(predicted, surveyed, strict=True), strict=True))
            if leader not in models:
                average = with_status(averaged_predictions(predicted, weights, link), status)
                for reason in UNUSABLE:
                    lacking = np.any([each.status == reason for each in predicted], axis=0)
                    average = average.withheld(lacking, reason)
                shown = (shown if self.by_model else {}) | {leader: (average, everything)}
            for name, (values, own) in shown.items():
                flagged = _flagged(values, data, own, far[some])
                self.predictions.add(estimate_rows(flagged, **columns, model=name))

    def _data(self, some: slice, surveyed: Mapping[str, Values]) -> dict[str, Values]:
        """Without a column of years, a cell has the last one for which the state was fitted."""
        n_rows = len(self.number[some])
        return {
            name: self.covariates[name][some]
            if name in self.covariates
            else np.full(n_rows, values.max())
            for name, values in surveyed.items()
        }

    def _far_from(self, sample: Sample) -> Bools:
        """Beyond the range of a spatial term from every site, and beyond twice their spacing."""
        from scipy.spatial import KDTree

        far = np.zeros(len(self.number), dtype=bool)
        if self.axes is None or self.of_surveys is None:
            return far
        sites, cells = self.of_surveys[sample.surveys], self.axes.points(*self.place.values())
        sites = np.unique(sites[np.isfinite(sites).all(axis=1)], axis=0)
        if len(sites) < 2:
            return far
        tree, placed = KDTree(sites), np.isfinite(cells).all(axis=1)
        spacing = np.median(tree.query(sites, 2)[0][:, 1])
        reach = max(RANGE_SHARE * np.linalg.norm(np.ptp(sites, axis=0)), 2 * spacing)
        far[placed] = np.isinf(tree.query(cells[placed], distance_upper_bound=reach)[0])
        return far


def _predicted(
    fits: SpeciesFits,
    part: str,
    data: Mapping[str, Values],
    surveyed: Mapping[str, Values],
    n_rows: int,
) -> dict[str, Estimate[Floats]]:
    """A cell that the formula cannot take stands in as the first site, and is then withheld."""

    def standing_in(cells: Bools) -> dict[str, Values]:
        return {name: np.where(cells, each[0], data[name]) for name, each in surveyed.items()}

    design = fits.plan.designs[part]
    blank = ~design.formula.complete_rows(data, n_rows)
    undefined = design.undefined_rows(standing_in(blank), n_rows)
    return {
        quantity: values.withheld(undefined, "undefined_term").withheld(blank, "missing_covariate")
        for quantity, values in fits.predict(part, standing_in(blank | undefined), n_rows).items()
    }


def _column(sheet: Sheet, name: str, surveyed: Values) -> Values:
    """Read as the records have it: as numbers, or as the levels of a factor."""
    header = sheet.require(name)
    inferred = as_values(sheet.inferred(header).to_numpy(zero_copy_only=False))
    if (inferred.dtype.kind == "f") == (surveyed.dtype.kind == "f"):
        return inferred
    return sheet.numbers(header) if surveyed.dtype.kind == "f" else sheet.text(header)


def _coordinates(sheet: Sheet, settings: FamilySettings) -> tuple[Axes | None, dict[str, Floats]]:
    for axes in possible_axes(settings):
        headers = sheet.find(*axes.east), sheet.find(*axes.north)
        if headers[0] and headers[1]:
            bounds = (360, 90) if axes.in_degrees else (np.inf, np.inf)
            return axes, {
                column: sheet.numbers(header or "", minimum=-bound, maximum=bound)
                for column, header, bound in zip(axes.columns, headers, bounds, strict=True)
            }
    return None, {}


def _flagged(
    values: Estimate[Floats], data: Mapping[str, Values], surveyed: Mapping[str, Values], far: Bools
) -> Estimate[Floats]:
    """Lying outside the survey goes before any doubt about a fit that gave a number."""
    outside = np.zeros(len(far), dtype=bool)
    for name, own in surveyed.items():
        if own.dtype.kind == "f":
            outside |= (data[name] < own.min()) | (data[name] > own.max())
    status = np.where(far, "far_from_sites", np.where(outside, "outside_range", values.status))
    status = np.where(np.isnan(values.estimate), values.status, status)
    return replace(values, status=status)
