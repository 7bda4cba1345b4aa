"""The trend in a region's richness, allowing for which sites were surveyed in which years."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.estimate import stack
from pipeline_lib.estimators.trend import Series, adjusted_trend, unadjusted_trend, year_index
from pipeline_lib.ingest.sheets.text import header_key
from pipeline_lib.methods.common.lasting.lists import known_observers, lists_of
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import collected, estimate_rows
from pipeline_lib.methods.trend.checks import check_rows, extent
from pipeline_lib.methods.trend.settings import TrendSettings
from pipeline_lib.methods.trend.tables import TREND, TREND_CHECKS, TREND_COURSE, TREND_YEARS
from pipeline_lib.settings import includes_year
from pipeline_lib.survey.communities import survey_of_rows
from pipeline_lib.survey.model import Region
from pipeline_lib.survey.observers import OBSERVER, labels_of, observer_labels
from pipeline_lib.survey.tables import SURVEYS
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table


def run(region: Region, settings: TrendSettings, context: Context) -> Output:
    surveys, richness = region.read("surveys"), region.read("richness")
    site, year = labels_of(surveys["site"]), surveys["year"].to_numpy().astype(np.int64)
    stratum = _strata(context, surveys, _by_effort(context, surveys, site), settings.adjust_for)
    in_years = np.isin(year, [y for y in set(year.tolist()) if includes_year(settings.years, y)])
    if not in_years.any():
        context.note("no_years", "No survey lies in the years of the trend.", action="not_applied")
    # A note has already counted the surveys without the covariate of `adjust_for`.
    adjusted = header_key(settings.adjust_for or "") == OBSERVER
    observer = observer_labels(region) if adjusted else known_observers(region, context)
    lists = {group.species_group: lists_of(group, observer) for group in region.communities()}
    pieces: list[tuple[Table, Rows]] = []
    for keys, estimated, observed in _by_estimator(surveys, richness):
        wanted = in_years & (stratum >= 0)
        used = wanted & ~np.isnan(estimated)
        if left_out := int(wanted.sum() - used.sum()):
            detail = "Surveys without an estimate ({estimator}, {species_group}) are left out."
            named = keys | {"estimator": keys["estimator"].replace("_", " ")}
            context.note("no_estimate", detail.format(**named), left_out)
        series = Series(site, stratum, year, estimated)
        pieces.append((TREND, _trends(series.of(used), observed[used], keys)))
        pieces += check_rows(series, used, lists[keys["species_group"]], observer, keys)
        if used.any():
            pieces.append((TREND_YEARS, _years(series.of(used), observed[used], keys)))
    return collected(pieces)


def _by_effort(context: Context, surveys: pa.Table, site: Ints) -> Ints:
    """A label for each site and number of units: the estimators' bias depends on the latter."""
    n_units = surveys["n_units"].to_numpy()
    labels = np.unique(site * (n_units.max() + 1) + n_units, return_inverse=True)[1]
    if labels.max() > site.max():
        detail = (
            "A site's surveys differ in their number of units. Only change between surveys with "
            "the same number counts towards the trend."
        )
        context.note("unequal_units", detail, action="doubted")
    return labels


def _strata(context: Context, surveys: pa.Table, site: Ints, covariate: str | None) -> Ints:
    if covariate is None:
        return site
    covariates = surveys.column_names[len(SURVEYS.columns) :]
    if (name := header_key(covariate)) not in covariates:
        cause = (
            f"trend.adjust_for: the surveys of {context.region} have no covariate '{covariate}'."
        )
        raise InputError(cause, suggest(covariate, covariates), "config.yaml")
    level = labels_of(surveys[name].cast(pa.string()))
    if blank := int((level < 0).sum()):
        context.note("no_covariate", f"Surveys without a value of {name} are left out.", blank)
    return np.where(level < 0, -1, site.astype(np.int64) * len(surveys) + level)


def _by_estimator(
    surveys: pa.Table, richness: pa.Table
) -> Iterator[tuple[dict[str, str], Floats, Floats]]:
    """Each group and estimator, with the estimate and the species found of every survey."""

    def per_survey(**wanted: str) -> Floats:
        matches = [pc.equal(richness[name], value).to_numpy() for name, value in wanted.items()]
        rows = richness.filter(np.all(matches, axis=0))
        values = np.full(len(surveys), np.nan)
        values[survey_of_rows(surveys, rows)] = rows["estimate"].to_numpy()
        return values

    for group in pc.unique(richness["species_group"]).to_pylist():
        for estimator in pc.unique(richness["estimator"]).to_pylist():
            keys = {"species_group": group, "estimator": estimator}
            estimated, observed = (per_survey(**keys, quantity=q) for q in ("richness", "observed"))
            yield keys, estimated, observed


def _trends(series: Series, observed: Floats, keys: dict[str, str]) -> pa.Table:
    found = replace(series, value=observed)
    slopes = {
        "trend": adjusted_trend(series),
        "trend_observed": adjusted_trend(found),
        "trend_unadjusted": unadjusted_trend(series),
    }
    naive = unadjusted_trend(found).estimate
    values = stack(list(slopes.values()))
    return estimate_rows(values, quantity=list(slopes), naive=naive, **keys, **extent(series))


def _years(series: Series, observed: Floats, keys: dict[str, str]) -> pa.Table:
    years, position, n_sites = np.unique(series.year, return_inverse=True, return_counts=True)
    return estimate_rows(
        year_index(series),
        quantity="richness",
        year=years,
        n_sites=n_sites,
        unadjusted=np.bincount(position, series.value) / n_sites,
        naive=np.bincount(position, observed) / n_sites,
        **keys,
    )


METHOD = Method(
    Region,
    TrendSettings,
    (TREND, TREND_CHECKS, TREND_COURSE, TREND_YEARS),
    run,
    reads=("richness",),
)
