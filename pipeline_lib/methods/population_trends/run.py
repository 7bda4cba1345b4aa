"""Each species' yearly index and trends in a region and its management units, and their groups."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Ints
from pipeline_lib.estimators.population_trends.credibility import is_too_rare
from pipeline_lib.estimators.population_trends.drift import N_TELLING_SPECIES, learnt_sd
from pipeline_lib.estimators.population_trends.fit import Sampling, SpeciesFit, fit_species
from pipeline_lib.estimators.population_trends.groups import errors_in_common, group_index
from pipeline_lib.estimators.population_trends.index import Index
from pipeline_lib.methods.common.trends import groups
from pipeline_lib.methods.common.trends.area import Area, Population
from pipeline_lib.methods.common.trends.periods import years_and_periods
from pipeline_lib.methods.common.trends.stored import log_index_rows
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import collected
from pipeline_lib.methods.population_trends import tables
from pipeline_lib.methods.population_trends.places import Places, places_of
from pipeline_lib.methods.population_trends.records import Records, records_of
from pipeline_lib.methods.population_trends.settings import PopulationTrendSettings
from pipeline_lib.methods.population_trends.species import chosen_species, groups_in
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table

MAX_YEARS = 200
"""A longer record has a slip in a year, or seasons that are codes, and would take hours."""
MAX_UNCOUNTED = 0.05
"""Of a species' finds. Leaving out fewer cannot change an index by much more than that."""


def run(region: Region, settings: PopulationTrendSettings, context: Context) -> Output:
    return collected(_rows(region, settings, context))


def trial(region: Region, settings: PopulationTrendSettings, context: Context) -> None:
    _inputs(region, settings, context)


def _inputs(
    region: Region, settings: PopulationTrendSettings, context: Context
) -> tuple["_Fitter", dict[str, set[str]]]:
    of_groups = groups_in(region, settings.group_by)
    names = chosen_species(region, settings.species, of_groups, context)
    places, records = places_of(region, settings, context), records_of(region, settings, context)
    return _Fitter(records, places, names, settings, context), of_groups


def _rows(
    region: Region, settings: PopulationTrendSettings, context: Context
) -> Iterator[tuple[Table, Rows]]:
    fitter, of_groups = _inputs(region, settings, context)
    places = fitter.places
    if fitted := fitter.area(places.weight > 0, "the region"):
        area, fits = fitted

        def combine(_: str, indices: Mapping[str, Index]) -> Index:
            each = list(indices.values())
            return group_index(each, errors_in_common(each, [fits[c].influence for c in indices]))

        of_area = groups.combined(area, of_groups, combine)
        _note_revisions(area, context)
        yield tables.TRENDS, list(area.trend_rows())
        yield tables.INDICES, list(area.index_rows())
        yield tables.GROUP_INDICES, list(groups.index_rows(area, of_area))
        yield tables.GROUP_TRENDS, list(groups.trend_rows(area, of_area))
        for species, fit in fits.items():
            yield tables.LOG_INDICES, log_index_rows(species, area.years, fit.index)
            yield tables.MODELS, [_model_row(species, fit, places.weight.sum())]

    for unit, sites in places.units.items():
        if fitted := fitter.area(sites & (places.weight > 0), f"the management unit {unit}"):
            yield tables.UNIT_TRENDS, list(fitted[0].trend_rows(management_unit=unit))
            yield tables.UNIT_INDICES, list(fitted[0].index_rows(management_unit=unit))


@dataclass(frozen=True)
class _Fitter:
    records: Records
    places: Places
    names: dict[str, str]
    settings: PopulationTrendSettings
    context: Context

    def area(self, sites: Bools, where: str) -> tuple[Area, dict[str, SpeciesFit]] | None:
        """The species recorded on these sites. `where` names them in notes."""
        records, context = self.records, self.context
        surveys = np.flatnonzero(sites[records.site] & (records.effort > 0))
        if not len(surveys):
            context.note("no_surveys", f"No survey of {where} can be used.", action="not_applied")
            return None
        year = records.year[surveys]
        first, last = int(year.min()), int(year.max())
        if last - first > MAX_YEARS:
            detail = f"The years of {where} run from {first} to {last}, too long for a trend."
            context.note("too_many_years", f"{detail} Check them.", action="not_applied")
            return None
        years, periods = years_and_periods((first, last), self.settings.periods, context, where)
        surveyed = np.bincount(records.site[surveys], minlength=len(sites)) > 0
        weight = self.places.weight * surveyed
        sampling = Sampling(
            records.site[surveys],
            year - years[0],
            records.observer[surveys],
            records.first_year[surveys],
            self.places.stratum,
            weight / weight.sum(),
            len(years),
        )
        populations, fits = self._populations(surveys, sampling)
        return Area(years, periods, populations), fits

    def _populations(
        self, surveys: Ints, sampling: Sampling
    ) -> tuple[list[Population], dict[str, SpeciesFit]]:
        """The commonest species are fitted even if not asked for, so no choice changes a trend."""
        wanted = [code for code in self.names if code in self.records.rows_of]
        commonest = self.records.commonest(surveys)[:N_TELLING_SPECIES]
        species = list(dict.fromkeys([*wanted, *commonest]))
        each = self.context.map(lambda code: self._population(code, surveys, sampling), species)
        outcomes = dict(zip(species, each, strict=True))
        drifts = [fit.drift for code in commonest if (fit := outcomes[code][1])]
        drift_sd = learnt_sd(drifts, self.settings.observer_drift / 100)

        by_sites = self.settings.intervals == "sites"
        populations, fits = [], {}
        for code in wanted:
            population, fit = outcomes[code]
            if population and fit:
                fits[code] = replace(fit, drift_sd=drift_sd, by_sites=by_sites)
                population = replace(population, index=fits[code].index)
            if population:
                populations.append(population)
        return populations, fits

    def _population(
        self, species: str, surveys: Ints, sampling: Sampling
    ) -> tuple[Population | None, SpeciesFit | None]:
        own = self.records.of_species(species)
        counts, effort, uncounted = own.counts[surveys], own.effort[surveys], own.uncounted[surveys]
        found = counts > 0
        if not (found | uncounted).any():
            return None, None
        totals, efforts, n_surveys, n_finds = (
            np.bincount(sampling.year, values, sampling.n_years)
            for values in (counts, effort, effort > 0, found)
        )
        too_many_uncounted = uncounted.sum() > MAX_UNCOUNTED * (found | uncounted).sum()
        population = Population(
            species,
            self.names.get(species, species),
            n_sites=len(np.unique(sampling.site[found])),
            mean_count=totals.sum() / max(n_surveys.sum(), 1),
            surveys=n_surveys.astype(np.int64),
            finds=n_finds.astype(np.int64),
            naive=totals / np.where(efforts > 0, efforts, np.nan),
            status="uncounted" if too_many_uncounted else "ok",
        )
        if np.ptp(sampling.year) == 0:
            return replace(population, status="too_few_years"), None
        if is_too_rare(population.finds, population.n_sites, int((sampling.weight > 0).sum())):
            return replace(
                population, status="uncounted" if too_many_uncounted else "too_rare"
            ), None
        drift_sd = self.settings.observer_drift / 100
        try:
            fit = fit_species(sampling, counts, effort, self.settings.model, drift_sd)
        except np.linalg.LinAlgError:
            return replace(population, status="not_converged"), None
        if not fit.converged:
            return replace(population, status="not_converged"), None
        return population, fit


def _model_row(species: str, fit: SpeciesFit, weight: float) -> dict[str, object]:
    return {
        "species": species,
        "weight": weight,
        "observer_sd": fit.observer_sd,
        "first_year_effect": fit.first_year_effect,
        "drift": fit.drift.under(fit.drift_sd)[0],
        "drift_sd": fit.drift_sd,
        "site_ratio": fit.index.among_sites.ratio,
        "site_df": fit.index.among_sites.df,
        "size": fit.size,
    }


def _note_revisions(area: Area, context: Context) -> None:
    for trends in area.trends.values():
        for trend in trends.values():
            if trend.status == "split_or_lump":
                detail = f"{trend.caution} A trend that crosses this split may be one of names."
                context.note("split_or_lump", detail, action="doubted")


METHOD = Method(
    Region,
    PopulationTrendSettings,
    (
        *(tables.TRENDS, tables.INDICES, tables.GROUP_INDICES, tables.GROUP_TRENDS),
        *(tables.UNIT_TRENDS, tables.UNIT_INDICES, tables.MODELS, tables.LOG_INDICES),
    ),
    run,
    trial=trial,
    handles_gaps=True,
    parallel=True,
)
