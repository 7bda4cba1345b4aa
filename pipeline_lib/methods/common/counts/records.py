"""A region's surveys as one count of each species, with its observer and its effort."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.methods.common.counts.columns import chosen_column
from pipeline_lib.methods.common.counts.season import Season, season_of
from pipeline_lib.methods.common.counts.settings import AUTO, CountSettings
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.survey import roles
from pipeline_lib.survey.communities import survey_of_rows, surveyed_units, unit_counts
from pipeline_lib.survey.model import Region
from pipeline_lib.survey.observers import UNKNOWN, observer_labels
from pipeline_lib.survey.tables import SITES, SURVEYS, VISITS

MAX_YEARS = 200
"""A longer record has a slip in a year, or seasons that are codes, and would take hours."""
MAX_UNCOUNTED = 0.05
"""Of a species' finds. Leaving out fewer cannot change an index by much more than that."""
EFFORT_WORDS = {"effort", "hours", "minutes", "duration", "km", "nights"}
"""A covariate with one of these in its name may well be the effort."""


@dataclass(frozen=True)
class SpeciesCounts:
    """By survey. A unit where the species was blank or uncounted is in neither count nor effort."""

    counts: Floats
    effort: Floats
    uncounted: Bools
    effort_error: Floats | None = None
    """Where the effort is an estimated share of the season: as `seasonal_effort` gives it."""


@dataclass(frozen=True)
class Records:
    site: Ints
    """Of each survey, as are the next four."""
    year: Ints
    observer: Ints
    first_year: Bools
    effort: Floats
    """0 for a survey that is left out."""
    rows_of: dict[str, Ints]
    """Each species' rows in the next two."""
    survey_of_row: Ints
    rows: SpeciesCounts
    season: Season | None

    def of_species(self, species: str) -> SpeciesCounts:
        rows = self.rows_of[species]
        surveys = self.survey_of_row[rows]
        counts, effort = np.zeros_like(self.effort), self.effort.copy()
        uncounted = np.zeros(len(counts), bool)
        counts[surveys], effort[surveys] = self.rows.counts[rows], self.rows.effort[rows]
        uncounted[surveys] = self.rows.uncounted[rows]
        if self.season is None:
            return SpeciesCounts(counts, effort, uncounted)
        effort, error = self.season.effort_of(rows, surveys)
        return SpeciesCounts(counts, effort, uncounted, error)

    def commonest(self, surveys: Ints) -> list[str]:
        """All species, first the one that the most of these surveys counted."""
        found = (self.rows.counts > 0) & np.isin(self.survey_of_row, surveys)
        return sorted(self.rows_of, key=lambda code: -found[self.rows_of[code]].sum())


class _Covariates:
    """The covariates of sites, surveys and visits, each spread to the visits."""

    def __init__(self, region: Region, site_of_survey: Ints, stage: str) -> None:
        self.stage = stage
        sites, surveys, visits = (region.read(name) for name in ("sites", "surveys", "visits"))
        self.survey = survey_of_rows(surveys, visits)
        self.unit = visits["visit"].to_numpy() - 1
        levels = (
            (SITES, sites, site_of_survey[self.survey]),
            (SURVEYS, surveys, self.survey),
            (VISITS, visits, np.arange(len(self.survey))),
        )
        self._columns = {
            name: (rows[name], row_of_visit)
            for declared, rows, row_of_visit in levels
            for name in rows.column_names[len(declared.columns) :]
        }
        self.filled = [n for n, (v, _) in self._columns.items() if v.null_count < len(v)]

    def chosen(self, key: str, value: str | None) -> str | None:
        """`auto` takes the covariate that has the key's own name, unless it is empty."""
        available = self.filled if value == AUTO else list(self._columns)
        return chosen_column(f"{self.stage}.{key}", value, available, (key,))

    def of_visits(self, name: str) -> pa.ChunkedArray:
        values, row_of_visit = self._columns[name]
        return values.take(row_of_visit)


def records_of(region: Region, settings: CountSettings, context: Context) -> Records:
    surveys, detections = region.read("surveys"), region.read("detections")
    site = pc.index_in(surveys["site"], region.read("sites")["site"].combine_chunks()).to_numpy()
    site = site.astype(np.int64)
    covariates = _Covariates(region, site, context.name)
    year, visits = surveys["year"].to_numpy(), (covariates.survey, covariates.unit)
    effort = _effort(covariates, surveyed_units(surveys), settings, context)
    if "repeats" in roles.headers(region):
        effort[visits] *= np.nan_to_num(covariates.of_visits("repeats").to_numpy(), nan=1)
    effort[_skipped(site, year, settings.skip_first_years, context)] = 0
    observer, first_year = _observers(region, covariates, site, settings.observer, context)

    survey = survey_of_rows(surveys, detections)
    counts, offered = unit_counts(detections, effort.shape[1]), effort[survey]
    counted = np.isfinite(counts) & (offered > 0)
    rows = SpeciesCounts(
        np.where(counted, counts, 0).sum(axis=1),
        np.where(counted, offered, 0).sum(axis=1),
        np.count_nonzero(np.isinf(counts) & (offered > 0), axis=1) > 0,
    )
    _note_gaps(counts, offered > 0, context)
    codes = pc.unique(detections["species"]).sort()
    species = pc.index_in(detections["species"], codes).to_numpy()
    by_species = np.split(np.argsort(species, kind="stable"), np.cumsum(np.bincount(species))[:-1])
    rows_of = dict(zip(codes.to_pylist(), by_species, strict=False))
    season = None
    if settings.allows_for_season:
        season = season_of(region, visits, effort, counts, context)
    total_effort = effort.sum(axis=1)
    return Records(site, year, observer, first_year, total_effort, rows_of, survey, rows, season)


def _skipped(site: Ints, year: Ints, n_years: int, context: Context) -> Bools:
    """The surveys in each site's first years. They are in order of site and year."""
    _, first_survey, of_site = np.unique(site, return_index=True, return_inverse=True)
    skipped = year < year[first_survey][of_site] + n_years
    if skipped.any():
        detail = f"The surveys of each site's first {n_years} years are left out of the trends."
        context.note("first_years_skipped", detail, int(skipped.sum()))
    return skipped


def _effort(
    covariates: _Covariates, surveyed: Bools, settings: CountSettings, context: Context
) -> Floats:
    """Surveys by units. Without a covariate, a survey with the usual number of units has 1."""
    key = settings.effort
    name = covariates.chosen("effort", key)
    values = None if name is None else covariates.of_visits(name)
    if values is not None and not _is_numeric(values):
        if key != AUTO:
            cause = f"{context.name}.effort: the column '{name}' does not hold numbers."
            raise InputError(cause, "Name one that does, such as the hours spent.", "config.yaml")
        detail = "The column effort does not hold numbers, so the trends do not allow for it."
        context.note("effort_not_numeric", detail, action="not_applied")
        values = None
    if name is None and key == AUTO:
        _note_likely_effort(covariates, context)
    if values is None:
        n_units = surveyed.sum(axis=1)
        usual = np.bincount(n_units).argmax()
        if unusual := int((n_units != usual).sum()):
            by = "share of the season" if settings.allows_for_season else "units"
            detail = (
                f"These surveys have other than the usual {usual} units. Counts are taken to grow "
                f"in proportion to the {by} surveyed."
            )
            context.note("unequal_units", detail, unusual, "doubted")
        return surveyed / usual
    amounts = values.to_numpy()
    if unusable := int((~(amounts > 0)).sum()):
        context.note("no_effort", f"Visits whose {name} is not above 0 are left out.", unusable)
    effort = np.zeros(surveyed.shape)
    effort[covariates.survey, covariates.unit] = np.where(amounts > 0, amounts, 0)
    return effort


def _note_likely_effort(covariates: _Covariates, context: Context) -> None:
    for name in covariates.filled:
        if EFFORT_WORDS.intersection(name.casefold().split("_")):
            values = covariates.of_visits(name)
            if _is_numeric(values) and pc.count_distinct(values).as_py() > 1:
                detail = (
                    f"The trends do not allow for {name}. If counts grow with it, set "
                    f"`effort: {name}`; if not, `effort: null`."
                )
                context.note("effort_not_used", detail, action="doubted")


def _is_numeric(values: pa.ChunkedArray) -> bool:
    return pa.types.is_floating(values.type) or pa.types.is_integer(values.type)


def _observers(
    region: Region, covariates: _Covariates, site: Ints, key: str | None, context: Context
) -> tuple[Ints, Bools]:
    """A number for each survey's observer or team, and whether it is their first on the site."""
    name = covariates.chosen("observer", key)
    observer = observer_labels(region, name) if name else None
    if observer is None:
        if key == AUTO:
            detail = (
                "No covariate names the observer, so a change of observer can pass for a trend."
            )
            context.note("no_observer", detail, action="not_applied")
        return np.zeros(len(site), np.int64), np.zeros(len(site), bool)
    if unknown := int((observer == UNKNOWN).sum()):
        detail = f"On each site, the surveys without a value of {name} count as one observer's."
        context.note("unknown_observer", detail, unknown, "doubted")
    observer = np.unique(observer, return_inverse=True)[1]

    first_year = np.zeros(len(site), bool)
    given = covariates.of_visits("first_year") if "first_year" in covariates.filled else None
    if given is not None and pa.types.is_boolean(given.type):
        # The source may know of years before those analysed.
        first_year[covariates.survey] = given.fill_null(False).to_numpy()
    else:
        first_year[np.unique(site * len(site) + observer, return_index=True)[1]] = True
    return observer, first_year & ~first_year.all()


def _note_gaps(counts: Floats, surveyed: Bools, context: Context) -> None:
    if blank := int((np.isnan(counts) & surveyed).sum()):
        detail = "Units where a species is blank are left out of its count and of its effort."
        context.note("blank_units", detail, blank)
    if uncounted := int(np.isinf(counts).sum()):
        detail = "Units where a species was present but not counted are left out of its trend."
        context.note("uncounted", detail, uncounted)
    if counts.size and not (np.isfinite(counts) & (counts > 1)).any():
        detail = (
            "No count is above 1, so the indices follow how often species were found. That "
            "changes less than their numbers do."
        )
        context.note("presence_only", detail, action="doubted")
