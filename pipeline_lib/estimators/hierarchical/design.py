"""What all species of a fit share: the surveys made, and the covariates of each part."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.grouping import distinct_rows, sum_by
from pipeline_lib.estimators.likelihood.scaling import block_diagonal, independent_columns, scaling
from pipeline_lib.estimators.links import LOGIT, Link

Level = Literal["site", "transition", "visit"]


@dataclass(frozen=True)
class Part:
    """A submodel, as unmarked calls it: a parameter with a formula, such as detection."""

    level: Level
    """It has a value for each site, each site and step to the next season, or each visit."""
    link: Link = LOGIT


@dataclass(frozen=True)
class Layout:
    """The surveys of a fit, each with at least one visit. Results are given by `season`.

    A single-season model takes each survey as a site of its own, so there `season` can be any
    grouping.
    """

    surveyed: Bools
    """Surveys by visits."""
    site: Ints
    season: Ints
    n_seasons: int = 1
    cluster: Ints | None = None
    """Where years are stacked, the real site of each survey, numbered from 0."""

    @classmethod
    def one_season(cls, surveyed: Bools) -> Self:
        return cls(surveyed, np.arange(len(surveyed)), np.zeros(len(surveyed), dtype=np.int64))

    @property
    def n_sites(self) -> int:
        return int(self.site.max(initial=-1)) + 1

    @property
    def real_sites(self) -> Ints:
        """For each of the model's sites."""
        return np.arange(self.n_sites) if self.cluster is None else self.cluster

    def rows_of(self, sites: Bools, level: Level) -> Bools:
        """Which rows of the `cells` of that level belong to these sites."""
        return sites[self.site] if level == "visit" else sites

    def on_sites(self, sites: Bools) -> Self:
        """Only those sites, numbered anew."""

        def kept(labels: Ints) -> Ints:
            return np.unique(labels[surveys], return_inverse=True)[1]

        surveys = sites[self.site]
        cluster = None if self.cluster is None else kept(self.cluster)
        surveyed, season = self.surveyed[surveys], self.season[surveys]
        return type(self)(surveyed, kept(self.site), season, self.n_seasons, cluster)

    def cells(self, level: Level) -> Bools:
        """Where a part of that level has a value."""
        if level == "visit":
            return self.surveyed
        shape = (self.n_sites,) if level == "site" else (self.n_sites, self.n_seasons - 1)
        return np.ones(shape, dtype=bool)

    def season_means(self, values: NDArray[Any]) -> Floats:
        """From species by surveys to species by seasons; NaN for a season without a survey."""
        surveys = np.bincount(self.season, minlength=self.n_seasons)
        return sum_by(values, self.season, self.n_seasons) / np.where(surveys > 0, surveys, np.nan)


@dataclass(frozen=True)
class Predictor:
    """One part's linear predictor, on its distinct rows of covariates and in scaled coordinates."""

    rows: Floats
    offset: Floats
    index: Ints
    """The row of each site, visit or transition; -1 where there is none."""
    basis: Floats
    covariates: Floats
    """`rows` in the user's units."""
    smooth_widths: tuple[int, ...] = ()
    """The last coordinates are the penalised columns of smooths, so many for each."""

    @classmethod
    def of(
        cls,
        matrix: Floats,
        used: Bools,
        offset: Floats | None = None,
        smooth_widths: tuple[int, ...] = (),
    ) -> Self:
        """From a design with a row for each true cell of `used`.

        A smooth's columns are neither turned nor dropped, since its penalty rests on them.
        """
        shift = np.zeros(len(matrix)) if offset is None else offset
        first, which = distinct_rows(np.column_stack([matrix, shift]))
        fixed, penalised = np.hsplit(matrix[first], [matrix.shape[1] - sum(smooth_widths)])
        basis = scaling(fixed)
        rows = fixed @ basis
        # A unit step should move a rare level by about 1 too, not by many times that.
        size = np.sqrt((rows**4).sum(axis=0) / (rows**2).sum(axis=0))
        index = np.full(used.shape, -1)
        index[used] = which
        basis = block_diagonal([basis / size, np.eye(penalised.shape[1])])
        rows = np.hstack([rows / size, penalised])
        return cls(rows, shift[first], index, basis, matrix[first], smooth_widths)

    def for_new_rows(self, matrix: Floats, used: Bools, offset: Floats) -> Self:
        """As `of`, but in this predictor's coordinates."""
        first, which = distinct_rows(np.column_stack([matrix, offset]))
        index, rows = np.full(used.shape, -1), matrix[first]
        index[used] = which
        return type(self)(
            rows @ self.basis, offset[first], index, self.basis, rows, self.smooth_widths
        )

    @classmethod
    def constant(cls, used: Bools) -> Self:
        one = np.ones((1, 1))
        return cls(one, np.zeros(1), np.where(used, 0, -1), one, one)

    def by_member(self, surveys: Bools, member: Ints) -> tuple["Predictor", Ints, Ints]:
        """This part on some surveys, with coefficients of its own for each member of a pool.

        Also gives each coefficient's member and column. A member gets none for a column that
        its own data cannot determine, such as an observer who did not work that year.
        """
        index = self.index[surveys]
        used = index >= 0
        owner = member[surveys][np.nonzero(used)[0]]
        first, which = distinct_rows(np.column_stack([owner, index[used]]))
        owner, row = owner[first], index[used][first]
        members = np.unique(owner)
        blocks = [self.covariates[row[owner == m]] for m in members]
        kept = np.array([independent_columns(block) for block in blocks])
        matrix = block_diagonal([block[:, k] for block, k in zip(blocks, kept, strict=True)])
        whole = Predictor.of(matrix, np.ones(len(row), dtype=bool), self.offset[row])
        index[used] = whole.index[which]
        place, columns = np.nonzero(kept)
        return replace(whole, index=index), members[place], columns

    def split(self, *labels: Ints) -> Self:
        """The same predictor, with rows of their own for the cells that differ in any label."""
        used = self.index >= 0
        first, which = distinct_rows(np.column_stack([a[used] for a in (self.index, *labels)]))
        index, row = np.full(used.shape, -1), self.index[used][first]
        index[used] = which
        own = self.rows[row], self.offset[row], index, self.basis, self.covariates[row]
        return type(self)(*own, self.smooth_widths)

    @property
    def width(self) -> int:
        return self.rows.shape[1]

    @cached_property
    def has_slope(self) -> bool:
        """Whether a covariate is a measurement, as opposed to the levels of factors."""
        return len(self.rows) > self.width and not np.isin(self.covariates, (0, 1)).all()

    def linear(self, coordinates: Floats) -> Floats:
        """Points by distinct rows."""
        return coordinates @ self.rows.T + self.offset

    def flat_at(self, eta: Floats) -> Floats:
        """For each value, the coordinates that come nearest to giving it in every row."""
        unit = self.rows / (self.rows**2).sum(axis=0)
        unit[:, self.width - sum(self.smooth_widths) :] = 0
        return eta[:, None] * unit.sum(axis=0) - self.offset @ unit

    def sum_by_row(self, values: NDArray[Any]) -> Floats:
        """From points by the cells of `index` to points by distinct rows."""
        used = self.index >= 0
        return sum_by(values[:, used], self.index[used], len(self.rows))
