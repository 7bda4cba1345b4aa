"""One species' likelihood with the random intercepts integrated out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.hierarchical.groupings import Grouping, nested_and_crossed
from pipeline_lib.estimators.hierarchical.model import Model, RowValues, WeightedScores
from pipeline_lib.estimators.links import LOG
from pipeline_lib.estimators.random_effects.crossed import Laplace, Memberships
from pipeline_lib.estimators.random_effects.quadrature import Grid, Nest

MAX_SD = 20.0  # groups are then all or nothing, and a larger SD is taken as this one
BERNOULLI_INFORMATION = 0.25  # the most that one trial says of a logit
MAX_VALUES = 200_000  # nodes by points by sites or rows, at once


class Marginal:
    """Quadrature over the nested groupings, inside a Laplace approximation for the others.

    `model` has each grouping's log SD as a part, and a crossed grouping's part has rows that are
    each in one group and at one site.
    """

    def __init__(self, model: Model, groupings: Sequence[Grouping]) -> None:
        self.model = model
        self.nested, self.crossed = nested_and_crossed(groupings)
        self.groups = [g.of_site for g in self.nested if g.of_site is not None]
        finer = [None, *self.groups]
        self.nests = [Nest(*pair) for pair in zip(self.groups, finer, strict=False)]
        self.shifted_parts = list(dict.fromkeys(grouping.part for grouping in self.crossed))

    def sds(self, points: Floats, groupings: Sequence[Grouping]) -> Floats:
        """Points by groupings."""
        log_sds = points[:, [self.model.slices[grouping.key].start for grouping in groupings]]
        return np.exp(np.minimum(log_sds, np.log(MAX_SD)))

    def derivatives(self, point: Floats, species: int) -> tuple[float, Floats, Floats]:
        if self.crossed:
            return self.laplace(point, species).derivatives()
        grid, model = self.grid(point, species), self.model

        def score(points: Floats, _: Ints) -> tuple[Floats, Floats]:
            sds = self.sds(points, self.nested)
            loglik, by_row, by_sd = self.integrate(model.predictors(points), sds, species, grid)
            gradient = np.empty_like(points)
            for name in model.PARTS:
                gradient[:, model.slices[name]] = by_row[name] @ model.parts[name].rows
            for grouping, slope in zip(self.nested, (by_sd * sds * (sds < MAX_SD)).T, strict=True):
                gradient[:, model.slices[grouping.key].start] = slope
            return loglik, gradient

        surface = model.with_hessians(score)
        loglik, gradient, hessian = surface(point[None], np.array([species]))
        return loglik[0], gradient[0], hessian[0]

    def information(self, grouping: Grouping, species: int) -> Floats:
        """Per group, the most that its data can say of its effect."""
        part = self.model.PARTS[grouping.part]
        if part.link is not LOG:
            return grouping.sizes.astype(float) * BERNOULLI_INFORMATION
        y, used = self.model.y[species], grouping.index >= 0
        counts = y if part.level == "visit" else y.sum(axis=1)
        return np.bincount(grouping.index[used], counts[used]).astype(float)

    def grid(self, point: Floats, species: int) -> Grid:
        information = np.array([self.information(g, species).max() for g in self.nested])
        return Grid.resolving(self.sds(point[None], self.nested)[0], information)

    def laplace(self, point: Floats, species: int) -> Laplace:
        information = np.concatenate([self.information(g, species) for g in self.crossed])
        rows, groups, blocks = self._entries
        members = Memberships(rows, groups, blocks, int(rows.max()) + 1, information)
        return Laplace(GivenCrossed(self, species, self.grid(point, species)), members, point)

    def posterior(self, point: Floats, species: int) -> tuple[RowValues, Floats, Floats, Floats]:
        """With crossed effects at their modes: the linear predictors at each node, the weights
        as nodes by sites, and the mean and variance of every effect, nested groupings first."""
        points, grid = point[None], self.grid(point, species)
        eta, means, variances = self.model.predictors(points), [], []
        if self.crossed:
            laplace, sds = self.laplace(point, species), self.group_sds(points)
            eta = self.shifted(points, laplace.shifts)
            means, variances = [sds[0] * laplace.mode], [sds[0] ** 2 * np.diag(laplace.covariance)]
        sds = self.sds(points, self.nested)
        eta = self._at_nodes(eta, sds, grid)
        weights = grid.integrate(self.model.site_logliks(eta, species)[0][:, None], self.nests)[1]
        for place, (effect, groups) in enumerate(
            zip((sds * grid.nodes).T, self.groups, strict=True)
        ):
            by_group = weights[:, 0, np.unique(groups, return_index=True)[1]]
            means.insert(place, effect @ by_group)
            variances.insert(place, np.maximum(effect**2 @ by_group - means[place] ** 2, 0))
        return eta, weights[:, 0], np.concatenate(means), np.concatenate(variances)

    def integrate(
        self, eta: RowValues, sds: Floats, species: int, grid: Grid
    ) -> tuple[Floats, RowValues, Floats]:
        """The log-likelihoods, and their derivatives in `eta` and in the nested SDs."""
        loglik, by_sd = np.empty(len(sds)), np.empty_like(sds)
        by_row = {name: np.empty_like(values) for name, values in eta.items()}
        nodes = grid.nodes
        for some, by_block, weights, weighted_scores in self.slices(eta, sds, species, grid):
            loglik[some], shape = by_block.sum(axis=1), (grid.size, len(by_block), -1)
            scores = weighted_scores(weights.reshape(-1, weights.shape[2]))
            for name, score in scores.items():
                by_row[name][some] = score.reshape(shape).sum(axis=0)
            for place, grouping in enumerate(self.nested):
                by_sd[some, place] = nodes[:, place] @ scores[grouping.part].reshape(shape).sum(2)
        return loglik, by_row, by_sd

    def slices(
        self, eta: RowValues, sds: Floats, species: int, grid: Grid
    ) -> Iterator[tuple[slice, Floats, Floats, WeightedScores]]:
        """A few points at a time: which, their `Grid.integrate`, and their sites' scores."""
        width = max(self.model.layout.n_sites, *(values.shape[1] for values in eta.values()))
        size = max(1, MAX_VALUES // (grid.size * width))
        for some in (slice(first, first + size) for first in range(0, len(sds), size)):
            at_nodes = self._at_nodes({name: eta[name][some] for name in eta}, sds[some], grid)
            by_site, weighted_scores = self.model.site_logliks(at_nodes, species)
            by_site = by_site.reshape(grid.size, len(sds[some]), -1)
            yield some, *grid.integrate(by_site, self.nests), weighted_scores

    def _at_nodes(self, eta: RowValues, sds: Floats, grid: Grid) -> RowValues:
        """From points by rows to all points at the first node, then all at the second, ..."""
        at_nodes = {name: np.tile(values, (grid.size, 1)) for name, values in eta.items()}
        for grouping, node, sd in zip(self.nested, grid.nodes.T, sds.T, strict=True):
            at_nodes[grouping.part] += np.outer(node, sd).reshape(-1, 1)
        return at_nodes

    def shifted(self, points: Floats, shifts: Floats) -> RowValues:
        eta = self.model.predictors(points)
        for name, first in self._first_rows.items():
            eta[name] += shifts[:, first : first + eta[name].shape[1]]
        return eta

    def group_sds(self, points: Floats) -> Floats:
        counts = [len(grouping.labels) for grouping in self.crossed]
        return np.repeat(self.sds(points, self.crossed), counts, axis=1)

    @cached_property
    def _first_rows(self) -> dict[str, int]:
        """The shifted parts' rows lie end to end."""
        lengths = [len(self.model.parts[name].rows) for name in self.shifted_parts]
        return {name: sum(lengths[:place]) for place, name in enumerate(self.shifted_parts)}

    @cached_property
    def _entries(self) -> Ints:
        """The row, the group and the block of each of the `Memberships`."""
        block = self.groups[-1] if self.groups else np.arange(self.model.layout.n_sites)
        entries, n_groups = [], 0
        for grouping in self.crossed:
            index = self.model.parts[grouping.part].index
            used = index >= 0
            row, cell = np.unique(index[used], return_index=True)
            group, site = grouping.index[used][cell], grouping.site[used][cell]
            entries.append([row + self._first_rows[grouping.part], group + n_groups, block[site]])
            n_groups += len(grouping.labels)
        return np.hstack(entries)


@dataclass(frozen=True)
class GivenCrossed:
    """The `Conditional` likelihood: nested effects integrated out, and crossed ones given."""

    marginal: Marginal
    species: int
    grid: Grid

    def _arguments(self, points: Floats, shifts: Floats) -> tuple[RowValues, Floats, int, Grid]:
        sds = self.marginal.sds(points, self.marginal.nested)
        return self.marginal.shifted(points, shifts), sds, self.species, self.grid

    def block_logliks(self, points: Floats, shifts: Floats) -> Floats:
        slices = self.marginal.slices(*self._arguments(points, shifts))
        return np.vstack([by_block for _, by_block, _, _ in slices])

    def with_scores(self, points: Floats, shifts: Floats) -> tuple[Floats, Floats]:
        loglik, by_row, _ = self.marginal.integrate(*self._arguments(points, shifts))
        return loglik, np.hstack([by_row[name] for name in self.marginal.shifted_parts])

    def group_sds(self, points: Floats) -> Floats:
        return self.marginal.group_sds(points)
