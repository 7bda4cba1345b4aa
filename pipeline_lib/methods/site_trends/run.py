"""Each site's trend and its pattern in space, the comparisons, and the survey's power."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow.compute as pc

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.site_trends.fit import SiteFit, in_per_cent
from pipeline_lib.estimators.site_trends.posterior import sites_posterior
from pipeline_lib.estimators.site_trends.space import CLEAR_PATTERN
from pipeline_lib.methods.common.counts.records import MAX_YEARS, records_of
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import broadcast_rows, collected, estimate_rows
from pipeline_lib.methods.frame.species import choose_species
from pipeline_lib.methods.site_trends import tables
from pipeline_lib.methods.site_trends.comparing import Comparer, Drawn, Pieces
from pipeline_lib.methods.site_trends.fitting import Monitoring, settled_fit, why_no_fit
from pipeline_lib.methods.site_trends.planning import power_rows
from pipeline_lib.methods.site_trends.settings import SiteTrendSettings
from pipeline_lib.methods.site_trends.sites import Contrast, SiteColumns, contrasts
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table


def run(region: Region, settings: SiteTrendSettings, context: Context) -> Output:
    return collected(_rows(region, settings, context))


def trial(region: Region, settings: SiteTrendSettings, context: Context) -> None:
    _inputs(region, settings, context)


def _inputs(
    region: Region, settings: SiteTrendSettings, context: Context
) -> tuple[Monitoring, list[str], list[Contrast]] | None:
    columns = SiteColumns(region, settings, context)
    axes = columns.axes(settings.coordinates)
    compared = [
        contrast
        for name, wanted in settings.compare.items()
        for contrast in contrasts(name, wanted, columns, axes)
    ]
    records = records_of(region, settings, context)
    first, last = settings.period or (-np.inf, np.inf)
    used = (records.effort > 0) & (records.year >= first) & (records.year <= last)
    if not used.any() or np.ptp(records.year[used]) > MAX_YEARS:
        why = f"span over {MAX_YEARS} years" if used.any() else "have no survey that can be used"
        context.note("no_period", f"The years of the trends of sites {why}.", action="not_applied")
        return None
    first, last = int(records.year[used].min()), int(records.year[used].max())
    for name, wanted in settings.compare.items():
        if wanted.start is not None and not first < wanted.start <= last:
            detail = (
                f"The comparison '{name}' starts in {wanted.start}, but needs years before and "
                f"after that. The records run from {first} to {last}."
            )
            context.note("start_outside_record", detail, action="not_applied")
    codes, places = np.array(columns.codes, object), columns.coordinates(axes)
    chosen = choose_species(region, settings.species, context, reason="species_not_recorded")
    species = [code for code in chosen if code in records.rows_of]
    return Monitoring(records, used, first, last, codes, places), species, compared


def _rows(region: Region, settings: SiteTrendSettings, context: Context) -> Pieces:
    if (inputs := _inputs(region, settings, context)) is None:
        return
    monitoring, species, compared = inputs
    known = monitoring.coordinates.known
    is_on_the_map = (
        monitoring.coordinates.in_degrees and pc.count(region.read("sites")["latitude"]).as_py()
    )
    if known.any() and not is_on_the_map:
        place = monitoring.coordinates.of(known).on_a_plane()
        axes = {"easting": place.real, "northing": place.imag}
        yield tables.PLACES, broadcast_rows(site=monitoring.codes[known], **axes)
    for pieces in context.map(partial(_of_species, monitoring, settings), species):
        yield from pieces
    drawn: Drawn = set()
    for contrast in compared:
        for comparer in Comparer.each(monitoring, contrast):
            yield from comparer.rows(species, region.groups(), drawn, context)


def _of_species(
    monitoring: Monitoring, settings: SiteTrendSettings, species: str
) -> list[tuple[Table, Rows]]:
    counts, status = monitoring.counts_of(species)
    occupied = counts.on_occupied_sites()
    why = why_no_fit(counts)
    fit = None if why else settled_fit(occupied)
    status = status if fit else why or "not_converged"
    sites, n_surveys = np.unique(occupied.site, return_counts=True)
    trends: Estimate[Any] = Estimate(status=status)
    pattern: dict[str, Any] = {"status": status}
    if fit:
        trends, pattern = _in_space(monitoring, fit, status)
        trends = trends.flagged(n_surveys < tables.MIN_OWN_SURVEYS, "borrowed")
    pattern |= {"year_from": monitoring.first_year, "year_to": monitoring.last_year}
    pattern |= {"species": species, "n_sites": len(sites), "quantity": "probability"}
    pieces: list[tuple[Table, Rows]] = [(tables.PATTERNS, [pattern])]
    if len(sites):
        keys = {"species": species, "site": monitoring.codes[sites], "n_surveys": n_surveys}
        pieces.append((tables.SITE_TRENDS, estimate_rows(trends, **keys, quantity="trend")))
    if settings.power:
        rows = power_rows(monitoring, fit, status, settings.power)
        pieces += [(table, [row | {"species": species}]) for table, row in rows]
    return pieces


def _in_space(
    monitoring: Monitoring, fit: SiteFit, status: str
) -> tuple[Estimate[Any], dict[str, Any]]:
    """The sites' trends, and the species' row of `trend_patterns`."""
    field = monitoring.field(fit.sites)
    found = sites_posterior(fit, None if isinstance(field, str) else field)
    trends = replace(in_per_cent(found.slopes.estimate()), status=status)
    if isinstance(field, str):
        return trends, {"status": field}
    pattern: dict[str, Any] = {"estimate": found.chance_of_pattern, "status": status}
    if found.chance_of_pattern > CLEAR_PATTERN:
        ends = monitoring.coordinates.of(fit.sites).ends(trends.estimate)
        for end, (direction, mean) in zip(("lowest", "highest"), ends, strict=True):
            pattern |= {f"{end}_in": direction, f"{end}_trend": mean}
    return trends, pattern


METHOD = Method(
    Region,
    SiteTrendSettings,
    (
        *(tables.SITE_TRENDS, tables.PATTERNS, tables.PLACES, tables.EFFECTS, tables.GROUP_EFFECTS),
        *(tables.CLASS_INDICES, tables.GROUP_CLASS_INDICES, tables.POWER, tables.POWER_CURVES),
    ),
    run,
    trial=trial,
    handles_gaps=True,
    parallel=True,
)
