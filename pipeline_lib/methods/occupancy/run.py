"""The `occupancy` stage: every model of the config, fitted to every species."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.estimate import Estimate, concatenate
from pipeline_lib.estimators.hierarchical.comparison import aic_table, averaged
from pipeline_lib.estimators.hierarchical.fitting import (
    Solved,
    SpeciesFits,
    fit_species,
    is_detected,
)
from pipeline_lib.estimators.hierarchical.inference import Quantities
from pipeline_lib.estimators.hierarchical.model import Model
from pipeline_lib.estimators.occupancy.false_positive import CERTAIN, FalsePositive
from pipeline_lib.estimators.occupancy.goodness import fit_tests
from pipeline_lib.estimators.occupancy.pooled import can_pool, solve_together
from pipeline_lib.estimators.occupancy.richness import summed_occupancy
from pipeline_lib.estimators.occupancy.single_season import naive_coefficients
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import broadcast_rows, collected, down, estimate_rows
from pipeline_lib.methods.occupancy import fit_rows, tables
from pipeline_lib.methods.occupancy.records import Records
from pipeline_lib.methods.occupancy.samples import (
    Sampler,
    Task,
    note_obstacles,
    surveys_by_year,
    years_by_site,
)
from pipeline_lib.methods.occupancy.settings import OccupancySettings
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.schema import Table

Pieces = list[tuple[Table, pa.Table]]
Occupancy = tuple[Estimate[Floats], Floats, Floats]
"""Species by seasons: corrected, naive, and the share of sites where the species is sure."""


def run(region: Region, settings: OccupancySettings, context: Context) -> Output:
    records = Records.of(region, settings.species, context)
    _note_unmet_conditions(records, settings, context)
    tasks = list(_tasks(records, settings, context))
    site_years = years_by_site(records, settings.site_years, settings.years)
    solved = solve_together(_constant_models(tasks, records, settings))

    def work(task: Task) -> tuple[Pieces, dict[str, Occupancy]]:
        batch = Batch(task, records, settings, context, site_years, solved)
        return list(batch.rows()), batch.occupancies

    pieces: Pieces = []
    occupancies = defaultdict(list)
    for task, (rows, by_model) in zip(tasks, context.map(work, tasks), strict=True):
        pieces += rows
        for model, occupancy in by_model.items():
            occupancies[model, tuple(task.sample.years)].append(occupancy)
    for (model, years), batches in occupancies.items():
        pieces.append((tables.RICHNESS, _richness_rows(batches, model=model, year=years)))
    return collected(pieces)


def trial(region: Region, settings: OccupancySettings, context: Context) -> None:
    records = Records.of(region, settings.species, context)
    _note_unmet_conditions(records, settings, context)
    note_obstacles(_tasks(records, settings, context), context)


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
    for dynamic in (False, True):
        models = {
            n: s for n, s in settings.specifications.items() if dynamic == s.kind.LINKS_SEASONS
        }
        one_year = len(np.unique(records.years)) < 2
        if not models or (dynamic and one_year and settings.has_default_models):
            continue
        if dynamic:
            groups = [np.arange(len(records.years))]
        else:
            groups = surveys_by_year(records, settings.years, context, "Occupancy")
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


class Batch:
    """Fits one task's models and gives their rows. Species lie along the first axis."""

    def __init__(
        self,
        task: Task,
        records: Records,
        settings: OccupancySettings,
        context: Context,
        site_years: list[int],
        solved: Mapping[tuple[Task, str], Solved],
    ) -> None:
        self.solved = {name: solved.get((task, name)) for name in task.plans}
        self.records, self.settings, self.context = records, settings, context
        self.sample, self.plans, self.site_years = task.sample, task.plans, site_years
        self.places, self.species = task.species, records.species[task.species]
        self.found = records.found(task.species, task.sample.surveys) & task.sample.layout.surveyed
        self.seen = np.asarray(self.found.any(axis=2))
        self.naive = task.sample.layout.season_means(self.seen)
        self.occupancies: dict[str, Occupancy] = {}

    def rows(self) -> Iterator[tuple[Table, pa.Table]]:
        compared = defaultdict(list)
        for name in self.plans:
            compared[self.settings.models[name].average].append(name)
        for average, names in compared.items():
            yield from self._compared(names, average)

    def _compared(self, names: list[str], average: str) -> Iterator[tuple[Table, pa.Table]]:
        settings, y = self.settings, self.found
        if certain := settings.models[names[0]].certain_records:
            y = np.where(
                self.records.meeting(certain, self.places, self.sample.surveys), CERTAIN, y
            )
        profiling = {name: settings.profiling(self.plans[name]) for name in names}
        models = {
            name: fit_species(self.plans[name], y, profiling[name], self.solved[name])
            for name in names
        }
        sure = {name: self._surely_occupied(fits) for name, fits in models.items()}
        for name, fits in models.items():
            yield from self._quantities(name, fits.quantities, sure[name])
            yield from self._details(name, fits, sure[name])
        table = aic_table(list(models.values()), settings.criterion)
        columns = {
            "species": self.species,
            "year": self.sample.year,
            "type": down([settings.models[name].type for name in names]),
            "uneven_p_value": np.array([f.p_values("uneven_detection") for f in models.values()]),
        }
        yield tables.MODELS, fit_rows.model_rows(models, table, list(profiling.values()), **columns)
        if len(models) > 1:
            quantities = averaged(list(models.values()), table["weight"], ["occupancy"])
            yield from self._quantities(average, quantities, np.all(list(sure.values()), axis=0))

    def _surely_occupied(self, fits: SpeciesFits) -> Bools:
        """Species by surveys. A detection settles it, unless the model doubts detections."""
        if not issubclass(fits.plan.kind, FalsePositive):
            return self.seen
        sure = np.zeros_like(self.seen)
        if isinstance(fits.model, FalsePositive):
            sure[fits.fitted] = fits.model.surely_occupied()
        return sure

    def _details(
        self, name: str, fits: SpeciesFits, sure: Bools
    ) -> Iterator[tuple[Table, pa.Table]]:
        keys = {"species": down(self.species), "year": self.sample.year, "model": name}
        naive = naive_coefficients(fits)
        with_naive = keys | {"naive": naive.estimate, "naive_se": naive.se}
        yield tables.COEFFICIENTS, fit_rows.coefficient_rows(fits, **with_naive)
        if fits.plan.groupings:
            yield tables.GROUP_EFFECTS, fit_rows.group_rows(fits, **keys)
        for rows in fit_rows.prediction_rows(fits, self.settings.points, **keys):
            yield tables.PREDICTIONS, rows
        yield from self._sites(fits, sure, keys)
        if self.settings.goodness_of_fit:
            yield tables.FIT_TESTS, self._fit_tests(fits, name)

    def _quantities(
        self, model: str, quantities: Quantities, sure: Bools
    ) -> Iterator[tuple[Table, pa.Table]]:
        years = self.sample.years
        seasons = np.arange(len(years))
        transitions = seasons[: max(len(years) - 1, 1)]
        surveyed = np.unique(self.sample.layout.season) if len(years) > 1 else seasons
        only = {"detection": surveyed, "colonization": transitions, "extinction": transitions}
        for name, values in quantities.items():
            kept = only.get(name, seasons)
            naive = self.naive[:, kept] if name.endswith("occupancy") else np.nan
            keys = {"species": down(self.species), "year": years[kept], "model": model}
            rows = estimate_rows(values.at(np.s_[:, kept]), **keys, quantity=name, naive=naive)
            yield tables.OCCUPANCY, rows
        self.occupancies[model] = (
            _best_occupancy(quantities),
            self.naive,
            self.sample.layout.season_means(sure),
        )

    def _sites(
        self, fits: SpeciesFits, sure: Bools, keys: dict[str, Any]
    ) -> Iterator[tuple[Table, pa.Table]]:
        surveys = self.sample.surveys
        wanted = np.isin(self.records.years[surveys], self.site_years)
        if not wanted.any():
            return
        unsure = np.isnan(_best_occupancy(fits.quantities).se)[:, self.sample.layout.season]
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
        year = self.sample.year
        streams = [self.context.rng("occupancy_fit", code, year, model) for code in self.species]
        tests = fit_tests(fits, self.settings.replicates, streams)
        columns = {name: [vars(test)[name] for test in tests] for name in vars(tests[0])}
        return broadcast_rows(species=self.species, year=year, model=model, **columns)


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
