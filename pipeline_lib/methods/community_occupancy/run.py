"""The `community_occupancy` stage: one model of all species for each year."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline_lib.methods.community_occupancy import tables
from pipeline_lib.methods.community_occupancy.season import Season
from pipeline_lib.methods.community_occupancy.season_rows import FittedRows, SeasonRows
from pipeline_lib.methods.community_occupancy.settings import CommunityOccupancySettings
from pipeline_lib.methods.family.records import TABLES, Records
from pipeline_lib.methods.family.samples import (
    Sampler,
    Task,
    note_obstacles,
    surveys_by_year,
    years_by_site,
)
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import collected
from pipeline_lib.methods.frame.species import choose_species
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table

NAME = "community_occupancy"


def run(region: Region, settings: CommunityOccupancySettings, context: Context) -> Output:
    records, groups = _records(region, settings, context), region.groups()
    site_years = years_by_site(records, settings.site_years, settings.years)

    def work(season: Season) -> list[tuple[Table, Rows]]:
        # A copy, so that the year's arrays are freed with it.
        season = replace(season)
        if obstacle := season.checked_plan().obstacle:
            return list(SeasonRows(season, groups).unfitted(*obstacle))
        rng = context.rng(NAME, season.year)
        fit = season.fit(rng)
        if fit is None:
            cause = "No maximum was found. Try fewer terms."
            return list(SeasonRows(season, groups).unfitted("not_converged", cause))
        by_site = season.year in site_years
        return list(FittedRows(season, groups, fit).rows(settings.predict, by_site, rng))

    by_year = context.map(work, list(_seasons(records, settings, context)))
    return collected(piece for pieces in by_year for piece in pieces)


def trial(region: Region, settings: CommunityOccupancySettings, context: Context) -> None:
    seasons = _seasons(_records(region, settings, context), settings, context)
    note_obstacles((Task(s.sample, {NAME: s.checked_plan()}, s.fitted) for s in seasons), context)


def _records(region: Region, settings: CommunityOccupancySettings, context: Context) -> Records:
    species = set(choose_species(region, settings.species, context))
    for name in settings.unseen:
        # One that this region's records do list must not be counted twice, by name and by code.
        species.update(choose_species(region, [name], Context(), groups={}) or [name])
    return Records({name: region.read(name) for name in TABLES}, sorted(species))


def _seasons(
    records: Records, settings: CommunityOccupancySettings, context: Context
) -> Iterator[Season]:
    model = settings.specification
    sampler = Sampler(records, {NAME: model})
    for surveys in surveys_by_year(records, settings.years, context, "Community occupancy"):
        sample = sampler.sample(surveys, records.surveyed)
        yield Season(records, sample, sampler.plan(sample, model), settings.centre)
    sampler.report(context, "the species of the community model")


METHOD = Method(
    Region,
    CommunityOccupancySettings,
    tables.TABLES,
    run,
    trial=trial,
    handles_gaps=True,
    parallel=True,
    memory_mb=2000,
    minutes=30,
)
