"""The `occupancy` stage: every model of the config, fitted to every species."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.estimate import Estimate, concatenate
from pipeline_lib.estimators.hierarchical.comparison import averaged
from pipeline_lib.estimators.hierarchical.cross_validation import held_out_scores
from pipeline_lib.estimators.hierarchical.fitting import (
    Solved,
    SpeciesFits,
    fit_species,
    is_detected,
)
from pipeline_lib.estimators.hierarchical.inference import Profiling, Quantities
from pipeline_lib.estimators.hierarchical.model import Model, Observations
from pipeline_lib.estimators.occupancy.catalogue import MEANINGS
from pipeline_lib.estimators.occupancy.false_positive import CERTAIN
from pipeline_lib.estimators.occupancy.goodness import fit_tests
from pipeline_lib.estimators.occupancy.model import OccupancyModel
from pipeline_lib.estimators.occupancy.pooled import can_pool, solve_together
from pipeline_lib.estimators.occupancy.richness import summed_occupancy
from pipeline_lib.estimators.occupancy.single_season import naive_coefficients
from pipeline_lib.methods.family.batch import Batch, Pieces, group_rows
from pipeline_lib.methods.family.cells import Cells
from pipeline_lib.methods.family.records import Records
from pipeline_lib.methods.family.samples import (
    Sampler,
    Task,
    note_obstacles,
    surveys_by_year,
    years_by_site,
)
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import broadcast_rows, collected, down, estimate_rows
from pipeline_lib.methods.occupancy import tables
from pipeline_lib.methods.occupancy.checks import check_rows
from pipeline_lib.methods.occupancy.cross_validation import score_rows, site_folds
from pipeline_lib.methods.occupancy.settings import OccupancySettings
from pipeline_lib.methods.occupancy.trends import trend_rows
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.schema import Table

Occupancy = tuple[Estimate[Floats], Floats, Floats]
"""Species by seasons: corrected, naive, and the share of sites where the species is sure."""


def run(region: Region, settings: OccupancySettings, context: Context) -> Output:
    records = Records.of(region, settings.species, context)
    _note_unmet_conditions(records, settings, context)
    tasks = list(_tasks(records, settings, context))
    cells = Cells.of(records, settings, tables.FIT_TABLES.predictions, context)
    site_years = years_by_site(records, settings.site_years, settings.years)
    solved = solve_together(_constant_models(tasks, records, settings))

    def work(task: Task) -> tuple[list[tuple[Table, pa.Table]], dict[str, Occupancy]]:
        batch = OccupancyBatch(task, records, settings, context, cells, site_years, solved)
        return list(batch.rows()), batch.occupancies

    pieces = []
    occupancies = defaultdict(list)
    for task, (rows, by_model) in zip(tasks, context.map(work, tasks), strict=True):
        pieces += rows
        for model, occupancy in by_model.items():
            occupancies[model, tuple(task.sample.years)].append(occupancy)
    for (model, years), batches in occupancies.items():
        pieces.append((tables.RICHNESS, _richness_rows(batches, model=model, year=years)))
    return {**collected(pieces), **(cells.output if cells else {})}


def trial(region: Region, settings: OccupancySettings, context: Context) -> None:
    records = Records.of(region, settings.species, context)
    _note_unmet_conditions(records, settings, context)
    tasks = list(_tasks(records, settings, context))
    note_obstacles(tasks, context)
    Cells.of(records, settings, tables.FIT_TABLES.predictions, context)
    for task in tasks if settings.cross_validation else ():
        site_folds(records, settings, task.sample.surveys)


def _note_unmet_conditions(records: Records, settings: OccupancySettings, context: Context) -> None:
    """A mistyped value in a condition would otherwise pass unseen."""
    for name, model in settings.models.items():
        conditions = [
            ("visit", model.error_free, records.visits_meeting),
            ("visit", model.confirmable, records.visits_meeting),
            ("record", model.certain_records, records.detections_meeting),
        ]
        for what, condition, meeting in conditions:
            if condition and not meeting(condition).any():
                detail = f"No {what} meets the condition {condition} of the model {name}."
                context.note("condition_never_met", detail, action="doubted")


def _tasks(records: Records, settings: OccupancySettings, context: Context) -> Iterator[Task]:
    for dynamic, stacked in ((False, False), (False, True), (True, False)):
        models = {
            name: model
            for name, model in settings.specifications.items()
            if (dynamic, stacked) == (model.kind.LINKS_SEASONS, model.kind.STACKS_SEASONS)
        }
        one_year = len(np.unique(records.years)) < 2
        if not models or (dynamic and one_year and settings.has_default_models):
            continue
        if dynamic:
            groups = [np.arange(len(records.years))]
        else:
            groups = surveys_by_year(records, settings.years, context, "Occupancy")
        if stacked and groups:
            groups = [np.sort(np.concatenate(groups))]
        sampler = Sampler(records, models)
        yield from sampler.tasks(groups)
        sampler.report(context, f"the occupancy models {', '.join(models)}")


def _constant_models(
    tasks: list[Task], records: Records, settings: OccupancySettings
) -> Iterator[tuple[tuple[Task, str], Model]]:
    for task in tasks:
        for name, plan in task.plans.items():
            if can_pool(plan) and settings.profiling(plan) == "all":
                found = records.found(task.species, task.sample.surveys)
                if (detected := is_detected(plan, found)).any():
                    yield (task, name), plan.model(found[detected])


def _richness_rows(batches: list[Occupancy], **keys: Any) -> pa.Table:
    corrected, naive, sure = zip(*batches, strict=True)
    total, n_naive = summed_occupancy(concatenate(corrected), np.concatenate(sure))
    found = np.concatenate(naive)
    counts = {"n_species": (found > 0).sum(axis=0), "n_naive": n_naive, "naive": found.sum(axis=0)}
    return estimate_rows(total, **keys, quantity="richness", **counts)


def _best_occupancy(quantities: Quantities) -> Estimate[Floats]:
    return quantities.get("smoothed_occupancy", quantities["occupancy"])


class OccupancyBatch(Batch[SpeciesFits]):
    TABLES = tables.FIT_TABLES
    settings: OccupancySettings

    def __init__(
        self,
        task: Task,
        records: Records,
        settings: OccupancySettings,
        context: Context,
        cells: Cells | None,
        site_years: list[int],
        solved: Mapping[tuple[Task, str], Solved],
    ) -> None:
        super().__init__(task, records, settings, context, cells)
        self.solved = {name: solved.get((task, name)) for name in task.plans}
        self.site_years = site_years
        self.found = records.found(task.species, task.sample.surveys) & task.sample.layout.surveyed
        self.seen = np.asarray(self.found.any(axis=2))
        self.naive = task.sample.layout.season_means(self.seen)
        self.occupancies: dict[str, Occupancy] = {}

    def rows(self) -> Pieces:
        yield from super().rows()
        if self.settings.cross_validation:
            yield from self._cross_validated()

    def _cross_validated(self) -> Pieces:
        fold = site_folds(self.records, self.settings, self.sample.surveys)
        alike: dict[str, dict[str, Floats]] = defaultdict(dict)
        for name, plan in self.task.plans.items():
            scores = held_out_scores(plan, self._observations(name), fold)
            alike[self.settings.models[name].average][name] = scores
        for by_model in alike.values():
            rows = score_rows(by_model, species=self.species, year=self.sample.year)
            yield tables.CROSS_VALIDATION, rows

    def fit(self, name: str, profiling: Profiling) -> SpeciesFits:
        y = self._observations(name)
        return fit_species(self.task.plans[name], y, profiling, self.solved[name])

    def _observations(self, name: str) -> Observations:
        if certain := self.settings.models[name].certain_records:
            is_certain = self.records.meeting(certain, self.task.species, self.sample.surveys)
            return np.where(is_certain, CERTAIN, self.found)
        return self.found

    def averaged(self, models: Sequence[SpeciesFits], weights: Floats) -> Quantities:
        return averaged(models, weights, self.TABLES.common)

    def model_columns(self, models: Mapping[str, SpeciesFits]) -> dict[str, Any]:
        return {
            "type": down([self.settings.models[name].type for name in models]),
            "uneven_p_value": np.array([f.p_values("uneven_detection") for f in models.values()]),
        }

    def coefficient_columns(self, fits: SpeciesFits) -> dict[str, Any]:
        naive = naive_coefficients(fits)
        return {"naive": naive.estimate, "naive_se": naive.se}

    def _surely_occupied(self, fits: SpeciesFits) -> Bools:
        """Species by surveys. A detection settles it, unless the model doubts detections."""
        doubted = issubclass(fits.plan.kind, OccupancyModel) and fits.plan.kind.FALSE_RECORDS
        sure = self.seen & (not doubted)
        if doubted and isinstance(fits.model, OccupancyModel):
            sure[fits.fitted] = fits.model.surely_occupied()
        return sure

    def detail_rows(self, fits: SpeciesFits, keys: dict[str, Any]) -> Pieces:
        if fits.plan.groupings:
            yield tables.GROUP_EFFECTS, group_rows(fits, **keys)
        if fits.plan.kind.STACKS_SEASONS:
            yield from trend_rows(fits.plan, self.found, self.sample, self.species, keys["model"])
        yield from self._sites(fits, keys)
        if self.is_latest and (
            checks := check_rows(fits, self.species, year=keys["year"], model=keys["model"])
        ):
            yield tables.CHECKS, checks
        if self.settings.goodness_of_fit:
            yield tables.FIT_TESTS, self._fit_tests(fits, keys["model"])

    def quantity_rows(
        self, name: str, quantities: Quantities, models: Sequence[SpeciesFits]
    ) -> Pieces:
        years = self.sample.years
        seasons = np.arange(len(years))
        transitions = seasons[: max(len(years) - 1, 1)]
        surveyed = np.unique(self.sample.layout.season) if len(years) > 1 else seasons
        at_level = {"site": seasons, "transition": transitions, "visit": surveyed}
        only = {name: at_level[part.level] for name, part in models[0].plan.kind.PARTS.items()}
        for quantity, values in quantities.items():
            kept = only.get(quantity, seasons)
            naive = self.naive[:, kept] if MEANINGS[quantity].is_occupancy else np.nan
            keys = self.keys | {"year": years[kept], "model": name, "quantity": quantity}
            yield tables.OCCUPANCY, estimate_rows(values.at(np.s_[:, kept]), **keys, naive=naive)
        sure = np.all([self._surely_occupied(fits) for fits in models], axis=0)
        floor = self.sample.layout.season_means(sure)
        self.occupancies[name] = _best_occupancy(quantities), self.naive, floor

    def _sites(self, fits: SpeciesFits, keys: dict[str, Any]) -> Pieces:
        surveys = self.sample.surveys
        wanted = np.isin(self.records.years[surveys], self.site_years)
        if not wanted.any():
            return
        unsure = np.isnan(_best_occupancy(fits.quantities).se)[:, self.sample.layout.season]
        sure = self._surely_occupied(fits)
        probability = np.where(sure, 1.0, np.where(unsure, np.nan, fits.given_history()))
        columns = keys | {
            "site": self.records.sites[surveys[wanted]],
            "year": self.records.years[surveys[wanted]],
            "detected": self.seen[:, wanted],
            "probability": probability[:, wanted],
            "status": down(fits.status),
        }
        yield tables.SITES, broadcast_rows(**columns)

    def _fit_tests(self, fits: SpeciesFits, model: str) -> pa.Table:
        tests = fit_tests(fits, self.settings.replicates, self.streams("occupancy_fit", model))
        columns = {name: [vars(test)[name] for test in tests] for name in vars(tests[0])}
        return broadcast_rows(species=self.species, year=self.sample.year, model=model, **columns)


METHOD = Method(
    Region,
    OccupancySettings,
    tables.TABLES,
    run,
    trial=trial,
    handles_gaps=True,
    parallel=True,
    memory_mb=2000,
    minutes=30,
)
