"""What a model of this family declares, and what it then gets.

A hierarchical model has a latent state at each site, and observations given that state (Royle and
Dorazio 2008). A new one declares `TITLE` and `PARTS`, and writes `loglik` and the abstract methods.
Derivatives, starts, profiles, statuses and predictions follow. For speed it may add `scores`, or
replace `loglik` with a whole `surface`.

Everything is batched, so arrays are named by their axes:

    points      parameter vectors that are evaluated together, in scaled coordinates
    problems    for each of those, the species whose observations it is fitted to
    eta         each part's linear predictor: on the distinct rows of its design matrix
                (`RowValues`), or spread over the sites or the visits (`CellValues`)
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.grouping import distinct_rows, sum_by
from pipeline_lib.estimators.hierarchical.design import Layout, Part, Predictor
from pipeline_lib.estimators.likelihood.batch import Fits, maximize_all
from pipeline_lib.estimators.likelihood.newton import (
    TOLERANCE,
    Score,
    Surface,
    by_differences,
    in_slices,
)
from pipeline_lib.estimators.likelihood.scaling import block_diagonal
from pipeline_lib.estimators.links import Link

Observations = NDArray[Any]
"""Species by surveys by visits: detections or counts."""
RowValues = dict[str, Floats]
"""For each part: points by the distinct rows of its design matrix."""
CellValues = dict[str, Floats]
"""For each part: points by sites; or, for a part of the visits, points by surveys by visits."""
ByQuantity = dict[str, Floats]
"""For each quantity that is reported, an array with points along its first axis."""
WeightedScores = Callable[[Floats], RowValues]
"""From weights (points by sites) to the derivatives of the weighted sum of the sites'
log-likelihoods, in each part's linear predictor (points by its distinct rows)."""
Levels = list[Floats | float]
"""A value of each part's linear predictor, for all species or for each."""

SCORE_STEP = 1e-5  # balances rounding against truncation in a central difference
ONE_SIDED_STEP = 1e-6
STEEP, STEP_LIKE = 5.0, 10.0  # slopes, in logits per SD, of the starts that seek rival maxima


@dataclass(frozen=True)
class Doubt:
    applies: Bools
    """Per species."""
    status: str
    cause: str
    p_value: Floats | None = None
    """Per species, where the doubt comes from a test."""


class Model(ABC):
    """A model and the observations of many species, `y[species, survey, visit]`.

    Parameters are those of `parts` in turn. A point is one value of them all, in scaled
    coordinates, and `problems` gives the species of each point.
    """

    TITLE: ClassVar[str]
    """As in "a dynamic model"."""
    PARTS: ClassVar[Mapping[str, Part]]
    """The state first."""
    DERIVED: ClassVar[Mapping[str, tuple[str, Link]]] = {}
    """The further `quantities`, each with the part that it rests on and the scale of its limits."""
    RANDOM_PARTS: ClassVar[tuple[str, ...]] = ()
    """Those whose formula may hold random intercepts."""
    SMOOTHS: ClassVar[bool] = True
    """Whether its formulas may hold smooth terms."""
    LINKS_SEASONS: ClassVar[bool] = False
    STACKS_SEASONS: ClassVar[bool] = False
    TOLERANCE: ClassVar[float] = TOLERANCE

    def __init__(self, layout: Layout, parts: Mapping[str, Predictor], y: Observations) -> None:
        self.layout, self.parts = layout, parts
        self.y = y & layout.surveyed if y.dtype == bool else np.where(layout.surveyed, y, 0)
        self.seen = np.asarray(self.y.any(axis=2))
        edges = [0, *accumulate(part.width for part in parts.values())]
        self.slices = {name: slice(*e) for name, e in zip(parts, pairwise(edges), strict=True)}
        self.width = edges[-1]

    def with_observations(self, y: Observations) -> Self:
        return type(self)(self.layout, self.parts, y)

    @classmethod
    def undeclared(cls) -> list[str]:
        """What a model of this class must supply, and does not."""
        missing = [name for name in ("TITLE", "PARTS") if not hasattr(cls, name)]
        if cls.loglik is Model.loglik and cls.surface is Model.surface:
            missing.append("loglik")
        return missing + sorted(cls.__abstractmethods__)

    @classmethod
    def links(cls) -> dict[str, Link]:
        """Of every quantity."""
        derived = {name: link for name, (_, link) in cls.DERIVED.items()}
        return {name: part.link for name, part in cls.PARTS.items()} | derived

    @classmethod
    def why_unidentifiable(cls, layout: Layout) -> str:
        """A sentence, if no species could be fitted on these surveys."""
        if layout.surveyed.sum(axis=1).max() < 2:
            return "No site has more than one visit a year, so absence and a miss look the same."
        return ""

    # The likelihood

    def loglik(self, y: Observations, eta: CellValues) -> Floats:
        """Each site's log-likelihood, as points by sites. `y` is points by surveys by visits.
        Ignore the visits that were not `surveyed`."""
        raise NotImplementedError

    def scores(self, y: Observations, eta: CellValues) -> CellValues:
        """The derivatives of `loglik` in `eta`. Sites are independent, so all move at once."""
        scores = {name: np.empty_like(values) for name, values in eta.items()}
        for name, values in eta.items():
            for column in np.ndindex(values.shape[2:]):
                step = np.zeros(values.shape[2:])
                step[column] = SCORE_STEP
                above, below = (self.loglik(y, eta | {name: values + s}) for s in (step, -step))
                scores[name][:, :, *column] = (above - below) / (2 * SCORE_STEP)
        return scores

    def site_logliks(self, eta: RowValues, species: int) -> tuple[Floats, WeightedScores]:
        """`loglik` and `scores` of one species, for linear predictors on the distinct rows."""
        cells = self.on_cells(eta)
        y = np.broadcast_to(self.y[species], (len(next(iter(eta.values()))), *self.y.shape[1:]))

        def weighted_scores(weights: Floats) -> RowValues:
            return {
                name: self.parts[name].sum_by_row((score.T * weights.T).T)
                for name, score in self.scores(y, cells).items()
            }

        return self.loglik(y, cells), weighted_scores

    def state_scores(self, points: Floats) -> Floats:
        """Species by sites, from a point for each species: each log-likelihood's slope in the
        linear predictor of the state, which serves as the site's residual."""
        state, scores = next(iter(self.PARTS)), []
        for species, point in enumerate(points):
            eta = self.predictors(np.array([point, point]))
            eta[state] += np.array([[SCORE_STEP], [-SCORE_STEP]])
            with np.errstate(all="ignore"):
                above, below = self.site_logliks(eta, species)[0]
                scores.append((above - below) / (2 * SCORE_STEP))
        return np.array(scores)

    def surface(self) -> Surface:
        def score(points: Floats, problems: Ints) -> tuple[Floats, Floats]:
            y, eta = self.y[problems], self.on_cells(self.predictors(points))
            scores = self.scores(y, eta)
            gradient = [part.sum_by_row(scores[n]) @ part.rows for n, part in self.parts.items()]
            return self.loglik(y, eta).sum(axis=1), np.hstack(gradient)

        return in_slices(by_differences(score), self.layout.surveyed.size * 2 * self.width)

    def with_hessians(self, score: Score) -> Surface:
        """For an analytic score. With one coordinate a part, boundaries lie along the axes and
        one-sided differences suffice."""
        if self.width == len(self.parts):
            return by_differences(score, ONE_SIDED_STEP, central=False)
        return by_differences(score)

    def constrained(self, surface: Surface) -> Surface:
        """With a log-likelihood of -inf wherever the model's rules forbid the parameters."""
        return surface

    # The search

    def start_levels(self) -> list[Levels]:
        """The starts without slopes. The first must lie far from every boundary."""
        return [[0.0] * len(self.PARTS)]

    def starts(self) -> Floats:
        """Species by starts by coordinates. With slopes, rival maxima tend to be steep."""
        flat = [self.at_levels(levels) for levels in self.start_levels()]
        if not any(part.has_slope for part in self.parts.values()):
            return np.stack(flat, axis=1)
        state, tilts = self.slices[next(iter(self.parts))], []
        for tilt in np.random.default_rng(0).choice([-1.0, 1.0], (2, self.width)):
            tilt[state] *= STEEP
            tilts += [tilt, -tilt]
        for slope in (STEP_LIKE, -STEP_LIKE):
            tilt = np.zeros(self.width)
            tilt[state], tilt[0] = slope, STEEP
            tilts.append(tilt)
        return np.stack(flat + [flat[0] + tilt for tilt in tilts], axis=1)

    def at_levels(self, levels: Levels) -> Floats:
        pairs = zip(self.parts.values(), levels, strict=True)
        return np.hstack([part.flat_at(np.full(len(self.y), level)) for part, level in pairs])

    def centre(self) -> Floats:
        return self.at_levels(self.start_levels()[0])

    def fit(self) -> Fits:
        surface = self.constrained(self.surface())
        return maximize_all(surface, self.starts(), self.basis, self.TOLERANCE, self.centre())

    def overdispersion(self, fits: Fits) -> Floats:
        """Per species, how many times as much the data vary as the likelihood allows."""
        return np.ones(len(fits.point))

    # What is reported

    @classmethod
    def natural(cls, part: str, eta: Floats) -> ByQuantity:
        """The part's value, and any quantity that rises with it alone."""
        return {part: cls.PARTS[part].link.inverse(eta)}

    def expected(self, eta: RowValues) -> ByQuantity:
        """Points by seasons: the quantities that follow from the parameters alone."""
        return {
            name: self.season_means(part, values)
            for part in self.PARTS
            for name, values in self.natural(part, eta[part]).items()
        }

    @abstractmethod
    def states(self, eta: RowValues, problems: Ints) -> Floats:
        """Points by sites: the expected state of each, given what was observed there."""

    def prior_means(self, points: Floats) -> ByQuantity:
        return self.expected(self.predictors(points))

    def posterior_states(self, points: Floats, problems: Ints) -> Floats:
        return self.states(self.predictors(points), problems)

    def quantities(self, points: Floats, problems: Ints) -> ByQuantity:
        """Points by seasons: all that `links` names."""
        return self.prior_means(points)

    def given_history(self, points: Floats, problems: Ints) -> Floats:
        """Points by surveys: the state of the site in that survey."""
        return self.posterior_states(points, problems)

    def reported(self, coefficients: Estimate[Floats], fits: Fits) -> Estimate[Floats]:
        """The coefficients on the scale on which they are read."""
        return coefficients

    def doubts(self, fits: Fits) -> list[Doubt]:
        """What speaks against fits that found their maximum; the gravest first."""
        return []

    @abstractmethod
    def simulate(self, eta: RowValues, replicates: int, rng: np.random.Generator) -> Observations:
        """Observations drawn at one point, with the visits that were really made."""

    def draw(self, point: Floats, replicates: int, rng: np.random.Generator) -> Observations:
        return self.simulate(self.predictors(point[None]), replicates, rng)

    def replicated(
        self, point: Floats, replicates: int, at_once: int, rng: np.random.Generator
    ) -> Iterator[Self]:
        """The parametric bootstrap: this model with data drawn at `point`, a replicate in the place
        of each species. `at_once` bounds the memory."""
        for done in range(0, replicates, at_once):
            yield self.with_observations(self.draw(point, min(at_once, replicates - done), rng))

    def over_effects(self, point: Floats) -> tuple[RowValues, Floats]:
        """The linear predictors at each value of any random effects, and the chance of each."""
        return self.predictors(point[None]), np.ones(1)

    def given_effects(self, point: Floats, species: int) -> tuple[RowValues, Ints | None]:
        """The linear predictors with any crossed effects at their modes, and the finest groups
        of sites that have effects of their own besides."""
        return self.predictors(point[None]), None

    def sampling_variances(self, points: Floats) -> ByQuantity:
        """For a quantity that would be uncertain even if the parameters were known."""
        return {}

    def model_free_limits(self, quantity: str) -> tuple[Floats | float, Floats | float]:
        """Limits that the observations set without the model, for complete separation."""
        return np.nan, np.nan

    # From coordinates to rows, cells and seasons

    @property
    def basis(self) -> Floats:
        return block_diagonal([part.basis for part in self.parts.values()])

    @cached_property
    def smooth_of(self) -> Ints:
        """For each coordinate, the number of the smooth whose penalty it bears, or -1."""
        numbers: list[int] = []
        for part in self.parts.values():
            numbers += [-1] * (part.width - sum(part.smooth_widths))
            for width in part.smooth_widths:
                numbers += [max(numbers, default=-1) + 1] * width
        return np.array(numbers, dtype=np.int64)

    @property
    def has_smooths(self) -> bool:
        return any(part.smooth_widths for part in self.parts.values())

    @property
    def constant(self) -> bool:
        return all(len(part.rows) == 1 for part in self.parts.values())

    def linear(self, part: str, points: Floats) -> Floats:
        """Points by the part's distinct rows."""
        return self.parts[part].linear(points[:, self.slices[part]])

    def predictors(self, points: Floats) -> RowValues:
        return {part: self.linear(part, points) for part in self.PARTS}

    def on_cells(self, by_row: RowValues) -> CellValues:
        return {name: values[:, self.parts[name].index] for name, values in by_row.items()}

    def contrasts(self, part: str, rows: Floats) -> Floats:
        """Rows in one part's coordinates, padded to all coordinates."""
        padded = np.zeros((len(rows), self.width))
        padded[:, self.slices[part]] = rows
        return padded

    def seasons_of(self, part: str) -> Ints:
        """The season of each entry of the part's index."""
        season = self.layout.season
        return season[:, None] if self.PARTS[part].level == "visit" else season

    @cached_property
    def usage(self) -> dict[str, tuple[Ints, Ints, Floats]]:
        """For each part: a season, a row used in it, and that row's share of the season."""
        usage = {}
        for name in self.PARTS:
            index = self.parts[name].index
            season = np.broadcast_to(self.seasons_of(name), index.shape)[index >= 0]
            row = index[index >= 0]
            first, which = distinct_rows(np.column_stack([season, row]))
            share = np.bincount(which) / np.bincount(season)[season[first]]
            usage[name] = season[first], row[first], share
        return usage

    def uniform_seasons(self, part: str) -> tuple[Ints, Ints]:
        """The seasons in which the part's mean is that of a single row, and those rows."""
        season, row, share = self.usage[part]
        return season[share == 1], row[share == 1]

    def season_means(self, part: str, values: Floats) -> Floats:
        """Points by seasons, from values on the part's rows; NaN where it is not used."""
        season, row, share = self.usage[part]
        means = sum_by(values[:, row] * share, season, self.layout.n_seasons)
        return np.where(np.bincount(season, minlength=means.shape[1]) > 0, means, np.nan)
