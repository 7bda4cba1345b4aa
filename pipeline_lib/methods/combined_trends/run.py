"""Indices and trends of several regions together. Each region keeps its own fit."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.estimators.population_trends.groups import group_index
from pipeline_lib.estimators.population_trends.index import Index
from pipeline_lib.methods.combined_trends import tables
from pipeline_lib.methods.combined_trends.fits import RegionFits, summed
from pipeline_lib.methods.combined_trends.settings import CombinedTrendSettings
from pipeline_lib.methods.common.trends import groups
from pipeline_lib.methods.common.trends.area import Area
from pipeline_lib.methods.common.trends.declines import decline_rows
from pipeline_lib.methods.common.trends.periods import years_and_periods
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import collected
from pipeline_lib.survey.model import Region, Survey
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table

EVERYWHERE = "all regions"


def run(survey: Survey, settings: CombinedTrendSettings, context: Context) -> Output:
    sets = {name: _regions(survey, codes) for name, codes in settings.regions.items()}
    return collected(
        piece
        for name, regions in (sets or {EVERYWHERE: list(survey.regions)}).items()
        for piece in _rows(name, regions, settings, context)
    )


def _regions(survey: Survey, codes: Sequence[str]) -> list[Region]:
    known, wanted = [region.code for region in survey.regions], set(map(str.casefold, codes))
    for code in codes:
        if code.casefold() not in map(str.casefold, known):
            cause = f"combined_trends.regions: '{code}' is not the code of a region analysed."
            raise InputError(cause, suggest(code, known), "config.yaml")
    return [region for region in survey.regions if region.code.casefold() in wanted]


def _rows(
    name: str, regions: Sequence[Region], settings: CombinedTrendSettings, context: Context
) -> Iterator[tuple[Table, Rows]]:
    fits = [fit for region in regions if (fit := RegionFits.of(region))]
    if idle := ", ".join(sorted({region.code for region in regions} - {f.code for f in fits})):
        context.note(
            "region_without_trends", f"The set '{name}' leaves out {idle}: no trend there."
        )
    first = max((fit.first_year for fit in fits), default=0)
    last = min((fit.last_year for fit in fits), default=0)
    if first >= last:
        detail = f"The regions of the set '{name}' have no two years in common."
        context.note("no_common_years", detail, action="not_applied")
        return
    if any((fit.first_year, fit.last_year) != (first, last) for fit in fits):
        shortest = min(fits, key=lambda fit: fit.last_year - fit.first_year).code
        detail = (
            f"The set '{name}' has only the years that all its regions cover, {first} to {last}."
        )
        context.note("common_years", f"{detail} The shortest record is that of {shortest}.")
    years, periods = years_and_periods(
        (first, last), settings.periods, context, f"the set '{name}'", reach=False
    )
    species = sorted({code for fit in fits for code in fit.yearly})
    populations = [summed(code, fits, years) for code in species]
    area = Area(years, periods, populations, fits[0].model, sum(f.total_sites for f in fits))

    def combine(group: str, indices: Mapping[str, Index]) -> Index:
        index = group_index(list(indices.values()))
        return index.with_error(index.covariance * (_design_effect(regions, group) - 1))

    of_area = groups.combined(area, regions[0].groups(), combine)
    yield tables.TRENDS, list(area.trend_rows(region_set=name))
    yield tables.INDICES, list(area.index_rows(region_set=name))
    yield tables.DECLINES, list(decline_rows(area, *_decline_settings(regions), region_set=name))
    yield tables.GROUP_INDICES, list(groups.index_rows(area, of_area, region_set=name))
    yield tables.GROUP_TRENDS, list(groups.trend_rows(area, of_area, region_set=name))


def _decline_settings(regions: Sequence[Region]) -> tuple[list[float], dict[str, float]]:
    """The thresholds and the generation lengths that the regions had."""
    rows = Survey(regions).read("declines", ["species", "threshold", "generation_length"])
    species, thresholds, lengths = rows.to_pydict().values()
    return thresholds, {code: each for code, each in zip(species, lengths, strict=True) if each}


def _design_effect(regions: Sequence[Region], group: str) -> float:
    """Species are taken to share as much of their errors as they do in the regions, on average."""
    rows = Survey(regions).read("group_trends", ["species_group", "design_effect"]).to_pylist()
    effects = [row["design_effect"] for row in rows if row["species_group"] == group]
    return float(np.mean(list(filter(None, effects)) or 1.0))


METHOD = Method(
    Survey,
    CombinedTrendSettings,
    (tables.TRENDS, tables.INDICES, tables.GROUP_INDICES, tables.GROUP_TRENDS, tables.DECLINES),
    run,
    reads=("population_trends",),
    handles_gaps=True,
)
