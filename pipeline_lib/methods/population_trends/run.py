"""Each species' yearly index and trends in a region and its management units, and their groups."""

from collections.abc import Iterator, Mapping

from pipeline_lib.estimators.population_trends.fit import SpeciesFit
from pipeline_lib.estimators.population_trends.groups import errors_in_common, group_index
from pipeline_lib.estimators.population_trends.index import Index
from pipeline_lib.methods.common.counts.places import places_of
from pipeline_lib.methods.common.counts.records import records_of
from pipeline_lib.methods.common.trends import groups
from pipeline_lib.methods.common.trends.area import Area, species_names
from pipeline_lib.methods.common.trends.declines import decline_rows
from pipeline_lib.methods.common.trends.stored import log_index_rows
from pipeline_lib.methods.common.trends.trend import Row
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import collected
from pipeline_lib.methods.frame.species import choose_species
from pipeline_lib.methods.population_trends import tables
from pipeline_lib.methods.population_trends.fitting import AreaFit, Fitter
from pipeline_lib.methods.population_trends.settings import PopulationTrendSettings
from pipeline_lib.methods.population_trends.species import generation_lengths, groups_in
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table

Pieces = Iterator[tuple[Table, Rows]]


def run(region: Region, settings: PopulationTrendSettings, context: Context) -> Output:
    return collected(_rows(region, settings, context))


def trial(region: Region, settings: PopulationTrendSettings, context: Context) -> None:
    _inputs(region, settings, context)


def _inputs(
    region: Region, settings: PopulationTrendSettings, context: Context
) -> tuple[Fitter, dict[str, set[str]], dict[str, float]]:
    of_groups, names = groups_in(region, settings.group_by), species_names(region)
    chosen = choose_species(region, settings.species, context, of_groups, "species_not_recorded")
    places, records = places_of(region, settings, context), records_of(region, settings, context)
    fitter = Fitter(records, places, {code: names[code] for code in chosen}, settings, context)
    return fitter, of_groups, generation_lengths(region, settings.generation_lengths, context)


def _rows(region: Region, settings: PopulationTrendSettings, context: Context) -> Pieces:
    fitter, of_groups, generations = _inputs(region, settings, context)
    places = fitter.places
    if fitted := fitter.area(places.weight > 0, "the region"):
        area = fitted.area
        _note_revisions(area, context)
        yield tables.TRENDS, list(area.trend_rows())
        yield tables.INDICES, list(area.index_rows())
        yield tables.DECLINES, list(decline_rows(area, settings.declines, generations))
        yield from _group_rows(fitted, of_groups)
        yield from _stored_rows(fitted, weight=places.weight.sum(), intervals=settings.intervals)

    for unit, sites in places.units.items():
        if fitted := fitter.area(sites & (places.weight > 0), f"the management unit {unit}"):
            area, place = fitted.area, {"management_unit": unit}
            declines = decline_rows(area, settings.declines, generations, **place)
            yield tables.UNIT_TRENDS, list(area.trend_rows(**place))
            yield tables.UNIT_INDICES, list(area.index_rows(**place))
            yield tables.UNIT_DECLINES, list(declines)


def _group_rows(fitted: AreaFit, members: Mapping[str, set[str]]) -> Pieces:
    def combine(_: str, indices: Mapping[str, Index]) -> Index:
        each, influences = list(indices.values()), [fitted.fits[code].influence for code in indices]
        return group_index(each, errors_in_common(each, influences))

    of_area = groups.combined(fitted.area, members, combine)
    yield tables.GROUP_INDICES, list(groups.index_rows(fitted.area, of_area))
    yield tables.GROUP_TRENDS, list(groups.trend_rows(fitted.area, of_area))


def _stored_rows(fitted: AreaFit, **columns: object) -> Pieces:
    area = fitted.area
    for population in area.populations:
        species, index, total = population.species, population.index, population.total
        if index and total:
            row = {"species": species, "model": area.model, "total_sites": area.total_sites}
            row |= {"site_df": index.among_sites.df, "total_df": total.among_sites.df}
            yield tables.LOG_INDICES, log_index_rows(species, area.years, index)
            yield tables.LOG_TOTALS, log_index_rows(species, area.years, total)
            yield tables.MODELS, [row | columns | _parameters(fitted, species)]


def _parameters(fitted: AreaFit, species: str) -> Row:
    fit = fitted.fits[species]
    row = {"site_ratio": fit.as_fitted.among_sites.ratio}
    if not isinstance(fit, SpeciesFit):
        return row | {
            "overdispersion": fit.overdispersion,
            "serial_correlation": fit.serial_correlation,
        }
    return row | {
        "observer_sd": fit.observer_sd,
        "first_year_effect": fit.first_year_effect,
        "drift": fit.drift.under(fitted.drift_sd)[0],
        "drift_sd": fitted.drift_sd,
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
        *(tables.LOG_TOTALS, tables.DECLINES, tables.UNIT_DECLINES),
    ),
    run,
    trial=trial,
    handles_gaps=True,
    parallel=True,
)
