"""Fits the models of counts to one task's species, and gives their rows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pipeline_lib.estimators.abundance.binned_strata import (
    BY_STRATUM,
    with_statuses_of_sampling,
    with_strata,
)
from pipeline_lib.estimators.abundance.density import Samples
from pipeline_lib.estimators.abundance.distance import HalfNormal
from pipeline_lib.estimators.abundance.fitting import CountFits, averaged, fit_counts
from pipeline_lib.estimators.abundance.goodness import TESTS, fit_test_columns
from pipeline_lib.estimators.abundance.group_size import in_animals
from pipeline_lib.estimators.abundance.model import CountModel
from pipeline_lib.estimators.arrays import Floats, ratio
from pipeline_lib.estimators.formulas.terms import Values
from pipeline_lib.estimators.hierarchical.inference import Profiling, Quantities
from pipeline_lib.methods.abundance import tables
from pipeline_lib.methods.abundance.bands import Animals, Bands
from pipeline_lib.methods.abundance.counts import Counts
from pipeline_lib.methods.abundance.settings import AbundanceSettings
from pipeline_lib.methods.abundance.strata import stratum_rows
from pipeline_lib.methods.family.batch import Batch, Pieces
from pipeline_lib.methods.family.cells import Cells
from pipeline_lib.methods.family.samples import Task, years_by_site
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.rows import broadcast_rows, down, estimate_rows


class CountBatch(Batch[CountFits]):
    TABLES = tables.FIT_TABLES
    records: Counts
    settings: AbundanceSettings

    def __init__(
        self,
        task: Task,
        records: Counts,
        settings: AbundanceSettings,
        context: Context,
        cells: Cells | None,
    ) -> None:
        super().__init__(task, records, settings, context, cells)
        counts = records.counts(task.species, task.sample.surveys)
        self.y = np.where(task.sample.layout.surveyed, counts, 0)
        self.groups = []
        if isinstance(records, Animals) and records.has_groups:
            self.groups = [records.groups(each, task.sample.surveys) for each in task.species]

    def fit(self, name: str, profiling: Profiling) -> CountFits:
        fits = fit_counts(self.task.plans[name], self.y, profiling)
        fits = in_animals(fits, self.groups) if self.groups else fits
        return with_strata(fits, strata[1]) if (strata := self._strata(fits)) else fits

    def _strata(self, fits: CountFits) -> tuple[Values, Samples] | None:
        records, surveys = self.records, self.sample.surveys
        if isinstance(records, Bands) and records.has_strata and np.isfinite(fits.hectares).any():
            return records.samples(surveys, fits.hectares * records.repeats(surveys))
        return None

    def averaged(self, models: Sequence[CountFits], weights: Floats) -> Quantities:
        return with_statuses_of_sampling(averaged(models, weights), models[0].quantities)

    def model_columns(self, models: Mapping[str, CountFits]) -> dict[str, Any]:
        c_hat = np.array([fits.c_hat for fits in models.values()])
        counted = np.array([self._found(fits).sum(axis=1) for fits in models.values()])
        types = down([self.settings.models[name].type for name in models])
        return {"type": types, "c_hat": c_hat, "counted": counted}

    def _found(self, fits: CountFits) -> Floats:
        """Species by sites: the animals of all the visits to a line, not those of a mean visit."""
        records, surveys = self.records, self.sample.surveys
        return fits.counted * (records.repeats(surveys) if isinstance(records, Bands) else 1)

    def quantity_rows(
        self, name: str, quantities: Quantities, models: Sequence[CountFits]
    ) -> Pieces:
        fits = models[0]
        counted = fits.counted.sum(axis=1, keepdims=True)
        naive = {
            "total": counted,
            "total_present": counted,
            "abundance": ratio(counted, len(self.sample.surveys)),
            "density": ratio(counted, fits.hectares.sum()),
        }
        quantities = dict(quantities)
        if BY_STRATUM in quantities and (strata := self._strata(fits)):
            names, samples = strata
            densities, found = quantities.pop(BY_STRATUM), self._found(fits)
            naive["population"] = (
                down([samples.naive(own)[-1] for own in found]) * samples.areas.sum()
            )
            for place, code in enumerate(self.species):
                keys = {"species": code, "year": self.sample.year, "model": name}
                density = {"density": densities.at(place)}
                yield from stratum_rows(names, samples, found[place], density, keys)
        for quantity, values in quantities.items():
            columns = {"model": name, "quantity": quantity, "naive": naive.get(quantity, np.nan)}
            yield tables.ABUNDANCE, estimate_rows(values, **self.keys, **columns)

    def detail_rows(self, fits: CountFits, keys: dict[str, Any]) -> Pieces:
        settings = self.settings
        if keys["year"] in years_by_site(self.records, settings.site_years, settings.years):
            sites = {"site": self.records.sites[self.sample.surveys], "hectares": fits.hectares}
            yield tables.SITES, estimate_rows(fits.sites, **keys, **sites, counted=fits.counted)
        replicates = settings.replicates if settings.goodness_of_fit else 0
        streams = self.streams("abundance_fit", keys["model"]) if replicates else []
        tests = fit_test_columns(fits, replicates, streams)
        yield tables.FIT_TESTS, broadcast_rows(**keys, test=TESTS, **tests)
        if isinstance(fits.model, CountModel) and fits.fits:
            yield from self._fitted_counts(fits, fits.model, fits.fits.point, keys)

    def _fitted_counts(
        self, fits: CountFits, model: CountModel, points: Floats, keys: dict[str, Any]
    ) -> Pieces:
        eta, shown = model.predictors(points), fits.comparable | (fits.status == "implausible")
        own, keys = shown[fits.fitted], keys | {"species": down(self.species[shown])}
        observed = model.y.sum(axis=1)
        with np.errstate(all="ignore"):
            columns = {"observed": observed, "expected": model.moments(eta).cells.sum(axis=1)}
        edges = {}
        if isinstance(model, HalfNormal):
            edges = {"near": model.breaks[:-1], "far": model.breaks[1:]}
            columns["share_found"] = ratio(observed, model.in_each_band(eta))
            distances = np.linspace(0, model.breaks[-1], tables.CURVE_POINTS)
            curve = fits.detection_curve(distances).at(shown)
            yield tables.CURVES, estimate_rows(curve, **keys, distance=distances)
        columns = {name: values[own] for name, values in columns.items()}
        visits = np.arange(observed.shape[1]) + 1
        rows = broadcast_rows(**keys, visit=visits, **edges, **columns)
        yield tables.COUNTS, rows.filter(np.tile(model.layout.surveyed.any(axis=0), own.sum()))
