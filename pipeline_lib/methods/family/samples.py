"""The visits that a set of compared models can all use, and each model's design on them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Bools, Ints
from pipeline_lib.estimators.formulas.design import find_column
from pipeline_lib.estimators.formulas.terms import AbsentLevelError, Values, is_missing
from pipeline_lib.estimators.hierarchical.design import Layout, Level
from pipeline_lib.estimators.hierarchical.plan import Plan, Specification, batches, make_plan
from pipeline_lib.methods.family.records import Records
from pipeline_lib.methods.family.settings import AutoYears, SomeYears
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.settings import includes_year

MAX_SEASONS = 1000
MAX_SITE_ROWS = 100_000


@dataclass(frozen=True)
class Sample:
    surveys: Ints
    """Places in the records."""
    layout: Layout
    years: Ints
    """Per season."""
    dynamic: bool

    @property
    def year(self) -> int | None:
        """The year that names the fit; a dynamic or a stacked one has none."""
        return None if self.dynamic or self.layout.cluster is not None else int(self.years[0])


@dataclass(frozen=True, eq=False)
class Task:
    """The models that are compared, for a batch of species."""

    sample: Sample
    plans: dict[str, Plan]
    species: Ints


def surveys_by_year(records: Records, asked: SomeYears, context: Context, stage: str) -> list[Ints]:
    years = [year for year in np.unique(records.years).tolist() if includes_year(asked, year)]
    absent = sorted(set(asked) - set(years)) if isinstance(asked, list) else []
    if absent or not years:
        detail = f"No survey was made in {', '.join(map(str, absent)) or 'those years'}."
        context.note("year_not_surveyed", f"{stage}: {detail}", action="not_applied")
    return [np.flatnonzero(records.years == year) for year in years]


def years_by_site(records: Records, asked: AutoYears, fitted_years: SomeYears) -> list[int]:
    """The years for which a table gets a row for each species and site."""
    years = np.unique(records.years).tolist()
    if asked != "auto":
        return [year for year in years if includes_year(asked, year)]
    fitted = [year for year in years if includes_year(fitted_years, year)] or years
    if len(records.years) * len(records.species) <= MAX_SITE_ROWS:
        return years
    few = np.isin(records.years, fitted).sum() * len(records.species) <= MAX_SITE_ROWS
    return fitted if few else fitted[-1:]


def note_obstacles(tasks: Iterable[Task], context: Context) -> None:
    """For a trial: why a model cannot be fitted, once for all the years that share the cause."""
    years: dict[tuple[str, str], set[int | None]] = defaultdict(set)
    for task in tasks:
        for name, plan in task.plans.items():
            if plan.obstacle:
                years[name, plan.obstacle[1]].add(task.sample.year)
    for (name, cause), blocked in years.items():
        listed = sorted(year for year in blocked if year is not None)
        when = f" in {len(listed)} years from {listed[0]}" if len(listed) > 1 else ""
        when = f" in the year {listed[0]}" if len(listed) == 1 else when
        detail = f"The model {name} cannot be fitted{when}. {cause}"
        context.note("model_not_fitted", detail, action="not_applied")


class Sampler:
    """Makes samples and plans, and counts what they leave out or fill in."""

    def __init__(self, records: Records, models: Mapping[str, Specification]) -> None:
        self.records, self.models = records, models
        self.dynamic = any(model.kind.LINKS_SEASONS for model in models.values())
        self.stacked = any(model.kind.STACKS_SEASONS for model in models.values())
        self.needs = dict.fromkeys(
            (name, part.level, column)
            for model in models.values()
            for name, part in model.kind.PARTS.items()
            for column in model.columns(name, records.covariates)
        )
        self.left_out: Counter[str] = Counter()
        self.surveys_lost = 0
        self.carried: dict[str, int] = {}

    def tasks(self, groups: Sequence[Ints]) -> Iterator[Task]:
        """For every species, on each group of surveys."""
        for (alike, visited), surveys in product(self.records.efforts(), groups):
            sample = self.sample(surveys, visited)
            plans = {name: self.plan(sample, model) for name, model in self.models.items()}
            largest = max(plan.width for plan in plans.values())
            for species in batches(alike, sample.layout, largest):
                yield Task(sample, plans, species)

    def sample(self, surveys: Ints, visited: Bools) -> Sample:
        usable = visited[surveys]
        looked = usable.any(axis=1)
        for part, level, column in self.needs:
            blank = self._blank(part, level, column, surveys)
            self.left_out[column] += int((usable & blank).sum())
            usable &= ~blank
        kept = usable.any(axis=1)
        self.surveys_lost += int((looked & ~kept).sum())
        years = self.records.years[surveys]
        site = np.unique(self.records.site[surveys[kept]], return_inverse=True)[1]
        if self.stacked and kept.any():
            years, season = np.unique(years[kept], return_inverse=True)
            layout = Layout(usable[kept], np.arange(len(site)), season, len(years), site)
            return Sample(surveys[kept], layout, years, False)
        if not self.dynamic:
            return Sample(surveys[kept], Layout.one_season(usable[kept]), years[:1], False)
        first, last = years.min(), years.max()
        if last - first >= MAX_SEASONS:
            raise InputError(
                f"A dynamic model takes every year from {first} to {last} as a season.",
                "Look for a mistyped year, or number the seasons 1, 2, 3, ...",
            )
        layout = Layout(usable[kept], site, years[kept] - first, int(last - first + 1))
        return Sample(surveys[kept], layout, np.arange(first, last + 1), True)

    def _blank(self, part: str, level: Level, column: str, surveys: Ints) -> Bools:
        if level == "visit":
            values = self.records.values(column)[surveys]
            return is_missing(values.ravel()).reshape(len(surveys), -1)
        blank = is_missing(self.records.per_survey(column, surveys, part))
        if self.dynamic:
            site = self.records.site[surveys]
            blank = np.bincount(site, ~blank)[site] == 0
        return blank[:, None]

    def plan(self, sample: Sample, model: Specification) -> Plan:
        if not len(sample.surveys):
            return Plan(model, sample.layout, obstacle=("no_data", self._why_empty()))

        def covariates(part: str) -> dict[str, Values]:
            level, columns = (
                model.kind.PARTS[part].level,
                model.columns(part, self.records.covariates),
            )
            return {column: self._values(sample, part, level, column) for column in columns}

        try:
            return make_plan(model, sample.layout, covariates)
        except AbsentLevelError as error:
            # A level that one year lacks is no typing error, and must not stop the other years.
            columns = [find_column(name, self.records.covariates) for name in error.variables]
            if not any(error.is_among(self.records.values(column)) for column in columns):
                raise
            return Plan(model, sample.layout, obstacle=("not_identifiable", error.cause))

    def _why_empty(self) -> str:
        blank = ", ".join(column for column, visits in self.left_out.items() if visits)
        return f"Every visit lacks a value of {blank}." if blank else "It was not looked for."

    def _values(self, sample: Sample, part: str, level: Level, column: str) -> Values:
        if level == "visit":
            return self.records.per_visit(column, sample.surveys)
        if not sample.dynamic:
            return self.records.per_survey(column, sample.surveys, part)
        return self._in_seasons(sample, part, column, 0 if level == "site" else slice(-1))

    def _in_seasons(self, sample: Sample, part: str, column: str, seasons: int | slice) -> Values:
        """Sites by `seasons`. A gap takes the value that all sites share in that year, or else
        the site's last earlier value, or else its first."""
        layout, records = sample.layout, self.records
        shape = layout.n_sites, layout.n_seasons
        if records.covariates[column] == "year":
            return np.broadcast_to(sample.years.astype(float), shape)[:, seasons]
        sites = np.unique(records.site[sample.surveys])
        surveys = np.flatnonzero(np.isin(records.site, sites))
        values = records.per_survey(column, surveys, part)
        known = np.flatnonzero(~is_missing(values))
        site = np.searchsorted(sites, records.site[surveys[known]])
        season = records.years[surveys[known]] - sample.years[0]
        source = np.full(shape, -1)
        source[site, season] = known
        lasting = (values[known] == values[source.max(axis=1)[site]]).all()
        if not lasting and (values[known] == values[source.max(axis=0)[season]]).all():
            source[:] = source.max(axis=0)
        gaps = source < 0
        if not lasting:
            self.carried[column] = max(self.carried.get(column, 0), int(gaps[:, seasons].sum()))
        latest = np.maximum.accumulate(np.where(gaps, -1, np.arange(shape[1])), axis=1)
        nearest = np.where(latest < 0, gaps.argmin(axis=1)[:, None], latest)
        return values[np.take_along_axis(source, nearest, axis=1)[:, seasons]]

    def report(self, context: Context, models: str) -> None:
        for column, visits in self.left_out.items():
            if visits:
                detail = (
                    f"'{column}' is blank for {visits} visits, which {models} all leave out so as "
                    f"to stay comparable. Blank covariates cost {self.surveys_lost} whole surveys."
                )
                context.note("blank_covariate", detail, visits)
        for column, cells in self.carried.items():
            if cells:
                detail = (
                    f"'{column}' is unknown for {cells} pairs of site and year in {models}. Each "
                    "takes the site's last earlier value, or else its first."
                )
                context.note("covariate_carried_over", detail, cells, action="doubted")
