"""Fits every species on some of a region's sites."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints, ratio
from pipeline_lib.estimators.grouping import sum_by
from pipeline_lib.estimators.population_trends import trim
from pipeline_lib.estimators.population_trends.credibility import is_too_rare
from pipeline_lib.estimators.population_trends.drift import N_PRIOR_SPECIES, estimated_prior_sd
from pipeline_lib.estimators.population_trends.fit import SpeciesFit, fit_species
from pipeline_lib.estimators.population_trends.index import Index
from pipeline_lib.estimators.population_trends.sampling import Sampling
from pipeline_lib.estimators.population_trends.total import total_index
from pipeline_lib.methods.common.counts.places import Places
from pipeline_lib.methods.common.counts.records import MAX_UNCOUNTED, MAX_YEARS, Records
from pipeline_lib.methods.common.trends.area import Area, Population
from pipeline_lib.methods.common.trends.periods import years_and_periods
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.population_trends.settings import PopulationTrendSettings


@dataclass(frozen=True)
class Fitted:
    """One species. It has a `fit` unless its population's status says why not."""

    population: Population
    fit: SpeciesFit | trim.TrimFit | None = None
    total: Index | None = None
    """For a weight of 1. TRIM's index is its total, so it has none of its own."""
    season_error: Floats | float = 0.0
    """The covariance that the visits' estimated shares add to the log indices."""


@dataclass(frozen=True)
class AreaFit:
    area: Area
    fits: dict[str, SpeciesFit | trim.TrimFit]
    drift_sd: float


@dataclass(frozen=True)
class Fitter:
    records: Records
    places: Places
    names: dict[str, str]
    """Of the species asked for, by code."""
    settings: PopulationTrendSettings
    context: Context

    def area(self, sites: Bools, where: str) -> AreaFit | None:
        """The species recorded on these sites. `where` names them in notes."""
        records, context, settings = self.records, self.context, self.settings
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
        years, periods = years_and_periods(
            (first, last), settings.periods, context, where, reach=settings.model != "trim"
        )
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
        fitted, drift_sd = self._every_species(surveys, sampling)
        total_sites = float(surveyed.sum() if settings.areas else weight.sum())
        populations = [self._with_indices(each, drift_sd, total_sites) for each in fitted]
        fits = {each.population.species: each.fit for each in fitted if each.fit}
        area = Area(years, periods, populations, settings.model, total_sites)
        return AreaFit(area, fits, drift_sd)

    def _every_species(self, surveys: Ints, sampling: Sampling) -> tuple[list[Fitted], float]:
        """The commonest species are fitted even if not asked for, so no choice changes a trend."""
        wanted = [code for code in self.names if code in self.records.rows_of]
        commonest = self.records.commonest(surveys)[:N_PRIOR_SPECIES]
        species = list(dict.fromkeys([*wanted, *commonest]))
        each = self.context.map(lambda code: self._species(code, surveys, sampling), species)
        fitted = {code: one for code, one in zip(species, each, strict=True) if one}
        fits = (fitted[code].fit for code in commonest if code in fitted)
        drifts = [fit.drift for fit in fits if isinstance(fit, SpeciesFit)]
        drift_sd = estimated_prior_sd(drifts, self.settings.observer_drift / 100)
        return [fitted[code] for code in wanted if code in fitted], drift_sd

    def _with_indices(self, fitted: Fitted, drift_sd: float, total_sites: float) -> Population:
        fit, by_sites = fitted.fit, self.settings.intervals == "sites"
        if fit is None:
            return fitted.population
        index = (
            fit.index(drift_sd, by_sites) if isinstance(fit, SpeciesFit) else fit.index(by_sites)
        )
        total = fitted.total or index
        total = replace(total, log=total.log + np.log(total_sites))
        index, total = (each.with_error(fitted.season_error) for each in (index, total))
        return replace(fitted.population, index=index, total=total)

    def _species(self, species: str, surveys: Ints, sampling: Sampling) -> Fitted | None:
        own = self.records.of_species(species)
        counts, effort, uncounted = own.counts[surveys], own.effort[surveys], own.uncounted[surveys]
        found = counts > 0
        if not (found | uncounted).any():
            return None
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
            naive=ratio(totals, efforts),
            status="uncounted" if too_many_uncounted else "ok",
        )
        if np.ptp(sampling.year) == 0:
            return Fitted(replace(population, status="too_few_years"))
        if is_too_rare(population.finds, population.n_sites, int((sampling.weight > 0).sum())):
            status = "uncounted" if too_many_uncounted else "too_rare"
            return Fitted(replace(population, status=status))
        if self.settings.model == "trim" and not trim.is_determined(sampling, counts, effort):
            return Fitted(replace(population, status="too_few_sites"))
        try:
            fit, total = self._fit(sampling, counts, effort)
        except np.linalg.LinAlgError:
            fit = total = None
        if fit is None:
            return Fitted(replace(population, status="not_converged"))
        if own.effort_error is None:
            return Fitted(population, fit, total)
        error = own.effort_error[surveys] * (effort > 0)[:, None]
        by_year = ratio(sum_by(error.T, sampling.year, sampling.n_years), n_surveys, 0.0)
        return Fitted(population, fit, total, by_year.T @ by_year)

    def _fit(
        self, sampling: Sampling, counts: Floats, effort: Floats
    ) -> tuple[SpeciesFit | trim.TrimFit | None, Index | None]:
        model, drift_sd = self.settings.model, self.settings.observer_drift / 100
        if model == "trim":
            return trim.fit_trim(sampling, counts, effort), None
        fit = fit_species(sampling, counts, effort, model, drift_sd)
        return (fit, total_index(sampling, counts, effort, fit)) if fit.converged else (None, None)
