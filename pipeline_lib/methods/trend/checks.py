"""The trend under one observer, with the drift in detection and the bend that could mislead."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.change.drift import detection_scores
from pipeline_lib.estimators.change.triples import Lists
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.estimators.trend import Series, adjusted_trend, bend, year_index
from pipeline_lib.methods.frame.rows import estimate_rows
from pipeline_lib.methods.trend.tables import TREND_CHECKS, TREND_COURSE
from pipeline_lib.survey.observers import UNKNOWN
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table

UNMEASURED: Estimate[float] = Estimate(status="no_variation")


def extent(series: Series) -> dict[str, Any]:
    years = series.year.tolist()
    return {
        "year_from": min(years, default=None),
        "year_to": max(years, default=None),
        "n_sites": len(np.unique(series.site)),
        "n_surveys": len(years),
    }


def _by_observer(series: Series, used: Bools, observer: Ints | None) -> tuple[Series, Bools] | None:
    """None where observers are unknown, or change too often to leave anything to compare."""
    if observer is None:
        return None
    within = replace(series, stratum=series.stratum * (observer.max() + 1) + observer)
    known = used & (observer != UNKNOWN)
    return None if np.isnan(adjusted_trend(within.of(known)).se) else (within, known)


def check_rows(
    series: Series, used: Bools, lists: Lists, observer: Ints | None, keys: dict[str, str]
) -> Iterator[tuple[Table, Rows]]:
    """`series` has all the region's surveys, of which those in `used` count."""
    by_observer = _by_observer(series, used, observer)
    series, used = by_observer or (series, used)
    series = series.of(used)
    detection = detection_scores(series.stratum, lists.n_units[used], lists.times[used])
    odds, added = (replace(series, value=v) for v in (detection.log_odds, detection.species))
    has_odds, has_added = (not np.isnan(each.value).any() for each in (odds, added))
    bent, turning_year = bend(series)
    estimates = {
        "trend": adjusted_trend(series),
        "detection_drift": adjusted_trend(odds) if has_odds else UNMEASURED,
        "trend_from_drift": adjusted_trend(added) if has_added else UNMEASURED,
        "bend": bent,
        "bend_from_drift": bend(added)[0] if has_added else UNMEASURED,
    }
    columns = {
        "quantity": list(estimates),
        "same_observer": by_observer is not None,
        "level": series.value.mean() if used.any() else np.nan,
        "turning_year": [turning_year if name == "bend" else np.nan for name in estimates],
    }
    values = stack(list(estimates.values()))
    yield TREND_CHECKS, estimate_rows(values, **columns, **keys, **extent(series))
    if used.any():
        from_drift = _departures(added).estimate if has_added else np.nan
        years = {"quantity": "departure", "year": np.unique(series.year), "from_drift": from_drift}
        yield TREND_COURSE, estimate_rows(_departures(series), **years, **keys)


def _departures(series: Series) -> Estimate[Floats]:
    index = year_index(series)
    level = np.nanmean(index.estimate)
    return index.transformed(lambda richness: richness - level, 1.0)
