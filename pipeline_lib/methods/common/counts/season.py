"""The periods of the season in which each survey's visits fell."""

from dataclasses import dataclass

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints, ratio
from pipeline_lib.estimators.population_trends.season import seasonal_effort
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.survey import roles
from pipeline_lib.survey.model import Region

MIN_SHARE_REPEATED = 0.1
"""Of the surveys. Only those with visits in several periods tell how the periods differ."""
MIN_VISITS_A_WEEK = 40
"""Over all sites and years. With fewer, the periods are fortnights."""
MAX_PERIODS = 60
"""Visits without dates that are more than this, such as hours of recording, count alike."""
MAX_SHIFT_DAYS = 14


@dataclass(frozen=True)
class Season:
    period: Ints
    """Surveys by units, as is the next."""
    effort: Floats
    counts: Floats
    """Rows of `detections` by units; not finite where the species was blank or uncounted."""

    def effort_of(self, rows: Ints, surveys: Ints) -> tuple[Floats, Floats]:
        """As `seasonal_effort`, for the species that has these rows, on these surveys."""
        counts = np.zeros_like(self.effort)
        counts[surveys] = self.counts[rows]
        counted = np.isfinite(counts) & (self.effort > 0)
        both = (np.where(counted, each, 0) for each in (counts, self.effort))
        return seasonal_effort(*(_by_period(self.period, each) for each in both))


def season_of(
    region: Region, visits: tuple[Ints, Ints], effort: Floats, counts: Floats, context: Context
) -> Season | None:
    """None where all surveys cover the season alike, or nothing tells how its periods differ.

    `visits` has the survey and the unit of each row of `visits`.
    """
    period = np.broadcast_to(np.arange(effort.shape[1]), effort.shape)
    if (days := roles.days_of_visits(region)) is not None:
        by_date = np.zeros(effort.shape, np.int64)
        by_date[visits] = _periods_of(days)
        if _repeated(_by_period(by_date, effort) > 0):
            period = by_date
        else:
            _note_shift(days, region.read("visits")["year"].to_numpy(), context)
    covered = _by_period(period, effort)[effort.any(axis=1)]
    if not _repeated(covered > 0) or covered.shape[1] > MAX_PERIODS:
        return None
    shares = ratio(covered, covered.sum(axis=1, keepdims=True))
    has_gaps = not np.isfinite(counts[:, effort.any(axis=0)]).all()
    return (
        Season(period, effort, counts) if has_gaps or not np.allclose(shares, shares[0]) else None
    )


def _periods_of(days: Floats) -> Ints:
    """Weeks or fortnights, numbered from 0. Visits without a date are a period of their own."""
    days = np.nan_to_num(days, nan=-100)
    weeks = days // 7
    enough = len(days) >= MIN_VISITS_A_WEEK * len(np.unique(weeks))
    return np.unique(weeks if enough else weeks // 2, return_inverse=True)[1]


def _by_period(period: Ints, values: Floats) -> Floats:
    n_surveys, n_periods = len(values), period.max() + 1
    cell = np.arange(n_surveys)[:, None] * n_periods + period
    sums = np.bincount(cell.ravel(), values.ravel(), n_surveys * n_periods)
    return sums.reshape(n_surveys, n_periods).astype(float)


def _repeated(covered: Bools) -> bool:
    return bool((covered.sum(axis=1) > 1).sum() > MIN_SHARE_REPEATED * len(covered))


def _note_shift(days: Floats, year: Ints, context: Context) -> None:
    days, year = days[np.isfinite(days)], year[np.isfinite(days)]
    if not len(days):
        return
    third = np.ptp(year) / 3
    early, late = days[year <= year.min() + third], days[year >= year.max() - third]
    # On a circle, since a winter's counts lie on both sides of New Year.
    mean_early, mean_late = (np.exp(2j * np.pi * each / 365).mean() for each in (early, late))
    shift = np.angle(mean_late * np.conj(mean_early)) * 365 / (2 * np.pi)
    if abs(shift) > MAX_SHIFT_DAYS:
        detail = (
            f"The last years' surveys were made about {abs(shift):.0f} days "
            f"{'later' if shift > 0 else 'earlier'} than the first years'. With one date for each "
            "survey, the trends cannot allow for that."
        )
        context.note("dates_shifted", detail, action="doubted")
