"""Random intercepts for any model of the family."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, concatenate, normal_interval
from pipeline_lib.estimators.hierarchical.design import Predictor
from pipeline_lib.estimators.hierarchical.groupings import Grouping, nested_and_crossed
from pipeline_lib.estimators.hierarchical.marginal import Marginal
from pipeline_lib.estimators.hierarchical.model import (
    ByQuantity,
    Doubt,
    Levels,
    Model,
    Observations,
    RowValues,
)
from pipeline_lib.estimators.likelihood.batch import Fits, maximize_all
from pipeline_lib.estimators.likelihood.newton import Surface
from pipeline_lib.estimators.random_effects.quadrature import Grid, normal_weights

NO_SD = 1e-4  # far enough out to stand for 0
START_SD = 1.0  # a common size for differences between sites or observers, in logits
NEAR_CENTRE = 2.0  # a start further out on any coordinate may be stranded at a boundary
STEP = 1e-4
PROFILE_TOLERANCE = 5e-4  # moves a limit by less than a thousandth of an SE, in half the steps
MAX_LAPLACE_ERROR = 0.5  # in log-likelihood, which is one unit of AIC
APPROXIMATE = (
    "The groups that cut across sites hold too little data for the Laplace approximation, so the "
    "SDs and AIC are rough. Merge small groups, or fit the grouping as a factor."
)


class Mixed(Model):
    """Goes before a model's class among the bases: see `with_random_intercepts`.

    Each grouping's log SD is one more parameter, after the coefficients. Quantities are means
    over the distribution of the effects; coefficients are those of a group whose effect is 0.
    """

    TOLERANCE = 1e-6  # finer than the quadrature is accurate

    def __init__(self, plain: Model, groupings: Sequence[Grouping], **options: Any) -> None:
        self.plain, self.groupings, self._options = plain, groupings, options
        parts = dict(plain.parts)
        for grouping in nested_and_crossed(groupings)[1]:
            parts[grouping.part] = parts[grouping.part].split(grouping.site, grouping.index)
        parts |= {g.key: Predictor.constant(np.ones(1, dtype=bool)) for g in groupings}
        super().__init__(plain.layout, parts, plain.y, **options)
        self.marginal = Marginal(self, groupings)

    def with_observations(self, y: Observations) -> Self:
        return type(self)(self.plain.with_observations(y), self.groupings, **self._options)

    def surface(self) -> Surface:
        def surface(points: Floats, problems: Ints) -> tuple[Floats, Floats, Floats]:
            n, k = points.shape
            loglik, gradient, hessian = np.full(n, -np.inf), np.zeros((n, k)), np.zeros((n, k, k))
            for i in np.flatnonzero(np.isfinite(points).all(axis=1)):
                loglik[i], gradient[i], hessian[i] = self.marginal.derivatives(
                    points[i], problems[i]
                )
            return loglik, gradient, hessian

        return surface

    def start_levels(self) -> list[Levels]:
        log_sds = [float(np.log(START_SD))] * len(self.groupings)
        return [[*levels, *log_sds] for levels in self.plain.start_levels()]

    def fit(self) -> Fits:
        """From the fit without effects, so as never to end below it; and from two starts with."""
        without, log_sds = self.plain.fit(), np.ones((len(self.y), len(self.groupings)))
        centre = np.hstack([without.centre, np.log(START_SD) * log_sds])
        near = without.centre + np.clip(without.point - without.centre, -NEAR_CENTRE, NEAR_CENTRE)
        starts = [
            np.hstack([without.point, np.log(NO_SD) * log_sds]),
            np.hstack([near, np.log(START_SD / 2) * log_sds]),
            np.hstack([without.centre, np.log(START_SD * 2) * log_sds]),
        ]
        surface = self.constrained(self.surface())
        fits = maximize_all(surface, np.stack(starts, axis=1), self.basis, self.TOLERANCE, centre)
        return replace(fits, tolerance=PROFILE_TOLERANCE)

    def uniform_seasons(self, part: str) -> tuple[Ints, Ints]:
        seasons, rows = super().uniform_seasons(part)
        varies = any(grouping.part == part for grouping in self.groupings)
        return (seasons[:0], rows[:0]) if varies else (seasons, rows)

    def over_effects(self, point: Floats) -> tuple[RowValues, Floats]:
        """The linear predictors at nodes of each part's summed effects, and the nodes' weights.

        All parts move together, which serves for anything that rests on one part alone.
        """
        variances = self.marginal.sds(point[None], self.groupings)[0] ** 2
        sds = {
            part: np.sqrt(variances[[g.part == part for g in self.groupings]].sum())
            for part in self.PARTS
        }
        (nodes,) = Grid.resolving(np.array([max(sds.values())]), np.ones(1)).axes
        eta = self.predictors(point[None])
        return {part: eta[part] + sds[part] * nodes[:, None] for part in eta}, normal_weights(nodes)

    def given_effects(self, point: Floats, species: int) -> tuple[RowValues, Ints | None]:
        eta, weights, _, _ = self.marginal.posterior(point, species)
        at_zero = {part: values[[len(weights) // 2]] for part, values in eta.items()}
        return at_zero, next(iter(self.marginal.groups), None)

    def prior_means(self, points: Floats) -> ByQuantity:
        means: dict[str, list[Floats]] = {}
        for eta, weights in map(self.over_effects, points):
            for name, values in self.expected(eta).items():
                means.setdefault(name, []).append(weights @ values)
        return {name: np.array(values) for name, values in means.items()}

    def posterior_states(self, points: Floats, problems: Ints) -> Floats:
        means = []
        for point, species in zip(points, problems, strict=True):
            eta, weights, _, _ = self.marginal.posterior(point, species)
            states = self.states(eta, np.full(len(weights), species))
            means.append(np.einsum("n...s,ns->...s", states, weights))
        return np.array(means)

    def reported(self, coefficients: Estimate[Floats], fits: Fits) -> Estimate[Floats]:
        """SDs on their own scale. One that has run to the lower end of its range is 0."""
        logs = coefficients.at(np.s_[:, -len(self.groupings) :])
        with np.errstate(over="ignore"):
            sds = logs.transformed(np.exp, np.exp(logs.estimate))
        small = fits.point[:, -len(self.groupings) :] < np.log(START_SD) - NEAR_CENTRE
        sds = replace(sds, estimate=np.where(np.isnan(sds.se) & small, 0.0, sds.estimate))
        return concatenate([coefficients.at(np.s_[:, : -len(self.groupings)]), sds], axis=1)

    def doubts(self, fits: Fits) -> list[Doubt]:
        if not self.marginal.crossed:
            return super().doubts(fits)
        errors = [
            self.marginal.laplace(point, species).error(np.random.default_rng(0))
            for species, point in enumerate(fits.point)
        ]
        rough = ~(np.abs(errors) < MAX_LAPLACE_ERROR)
        return [Doubt(rough, "approximate", APPROXIMATE), *super().doubts(fits)]

    def group_effects(self, fits: Fits) -> Estimate[Floats]:
        """Species by the groups of `groups_in_order`: each effect given the data. Its SE holds
        the uncertainty of the parameters too, wherever the data determine them."""
        effects, variances, gradients = [], [], []
        for species, point in enumerate(fits.point):
            _, _, mean, variance = self.marginal.posterior(point, species)
            moved = [
                self.marginal.posterior(p, species)[2] for p in point + STEP * np.eye(self.width)
            ]
            effects.append(mean)
            variances.append(variance)
            gradients.append((moved - mean).T / STEP)
        of_parameters = np.nan_to_num(fits.standard_errors(np.array(gradients))) ** 2
        se = np.sqrt(np.array(variances) + of_parameters)
        # With an SD at 0 every effect is 0, and an interval without width would look certain.
        se[se < 10 * NO_SD] = np.nan
        usable = np.isin(fits.status, ["ok", "boundary"])[:, None]
        effect = np.where(np.isnan(se), 0.0, effects)
        return normal_interval(np.where(usable, effect, np.nan), np.where(usable, se, np.nan))

    def draw(self, point: Floats, replicates: int, rng: np.random.Generator) -> Observations:
        drawn = []
        sds = self.marginal.sds(point[None], self.groupings)[0]
        for _ in range(replicates):
            eta = self._by_cell.predictors(point[None])
            for grouping, sd in zip(self.groupings, sds, strict=True):
                used = grouping.index >= 0
                rows = self._by_cell.parts[grouping.part].index[used]
                effects = rng.normal(0, sd, len(grouping.labels))
                eta[grouping.part][0, rows] += effects[grouping.index[used]]
            drawn.append(self._by_cell.simulate(eta, 1, rng))
        return np.concatenate(drawn)

    @cached_property
    def _by_cell(self) -> Model:
        """The plain model, with a row for each cell of the parts that have effects."""
        parts = dict(self.plain.parts)
        for grouping in self.groupings:
            cells = np.arange(grouping.index.size).reshape(grouping.index.shape)
            parts[grouping.part] = parts[grouping.part].split(cells)
        return type(self.plain)(self.layout, parts, self.y[:1], **self._options)


def groups_in_order(groupings: Sequence[Grouping]) -> list[tuple[Grouping, str]]:
    nested, crossed = nested_and_crossed(groupings)
    return [(grouping, label) for grouping in nested + crossed for label in grouping.labels]


def with_random_intercepts(
    plain: Model, groupings: Sequence[Grouping], options: Mapping[str, Any]
) -> Mixed:
    """A model that is both `Mixed` and of `plain`'s kind, and so keeps all that the kind adds."""
    kind: type = type(plain)
    return _mixed_kind(kind)(plain, groupings, **options)


@cache
def _mixed_kind(kind: type) -> type[Mixed]:
    return type(f"Mixed{kind.__name__}", (Mixed, kind), {})
