"""A linear predictor with an intercept for each group, where groups lie within blocks.

    predictor = group's intercept + own[level] @ block's effects + common[level] @ common effects
                + covariates @ coefficients

In a model of trends a group is an observer on a site, a block a stratum and a level a year. The
groups' part of the information is diagonal, so it is eliminated first, and the blocks' part next.
Nothing here depends on the distribution of the observations.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.random_effects.blocks import BlockInformation


@dataclass(frozen=True)
class NestedDesign:
    """The effects are ordered: groups, each block's own, the common ones, the coefficients."""

    group: Ints
    """Of each observation, from 0."""
    level: Ints
    covariates: Floats
    """(observations, q)"""
    block_of_group: Ints
    """Must not fall: the groups of a block are numbered together."""
    own: Floats
    """(levels, k)"""
    common: Floats
    """(levels, c)"""

    @cached_property
    def n_groups(self) -> int:
        return len(self.block_of_group)

    @cached_property
    def n_blocks(self) -> int:
        return int(self.block_of_group[-1]) + 1

    @cached_property
    def groups_by_block(self) -> list[slice]:
        edges = np.searchsorted(self.block_of_group, np.arange(self.n_blocks + 1))
        return [slice(*pair) for pair in pairwise(edges)]

    @cached_property
    def cell(self) -> Ints:
        """Each observation's place in an array of blocks by levels."""
        return self.block_of_group[self.group] * len(self.own) + self.level

    @cached_property
    def column_bases(self) -> tuple[Floats, Floats]:
        """From a block's effects, and from the shared ones, to its columns: levels, covariates."""
        (levels, c), q = self.common.shape, self.covariates.shape[1]
        own = np.vstack([self.own, np.zeros((q, self.own.shape[1]))])
        shared = np.zeros((levels + q, c + q))
        shared[:levels, :c], shared[levels:, c:] = self.common, np.eye(q)
        return own, shared

    def split(self, effects: Floats) -> tuple[Floats, Floats, Floats]:
        """The groups' intercepts, the blocks' own effects (blocks, k), and the shared ones."""
        end = self.n_groups + self.n_blocks * self.own.shape[1]
        own = effects[self.n_groups : end].reshape(self.n_blocks, -1)
        return effects[: self.n_groups], own, effects[end:]

    def predictor(self, effects: Floats) -> Floats:
        intercepts, own, shared = self.split(effects)
        c = self.common.shape[1]
        cells = own @ self.own.T + self.common @ shared[:c]
        return intercepts[self.group] + cells.ravel()[self.cell] + self.covariates @ shared[c:]

    def gradient(self, score: Floats) -> Floats:
        """From each observation's derivative of the log-likelihood by its predictor."""
        cells = self.sum_by_cell(score)
        own, common = cells @ self.own, cells.sum(axis=0) @ self.common
        parts = self.sum_by_group(score), own.ravel(), common, score @ self.covariates
        return np.concatenate(parts)

    def information(self, weight: Floats, precision: Floats) -> "NestedInformation":
        return NestedInformation(self, weight, precision)

    def sum_by_group(self, values: Floats) -> Floats:
        return _sums(self.group, values, self.n_groups)

    def sum_by_cell(self, values: Floats) -> Floats:
        size = self.n_blocks * len(self.own)
        return _sums(self.cell, values, size).reshape(self.n_blocks, -1)

    def sum_by_column(self, values: Floats) -> Floats:
        """(groups, levels + q): each group's sum on each level, then of each covariate times it."""
        levels, q = len(self.own), self.covariates.shape[1]
        place = self.group * (levels + q) + self.level
        sums = _sums(place, values, self.n_groups * (levels + q)).reshape(-1, levels + q)
        for column, covariate in enumerate(self.covariates.T, levels):
            sums[:, column] = self.sum_by_group(values * covariate)
        return sums


def _sums(place: Ints, values: Floats, size: int) -> Floats:
    return np.asarray(np.bincount(place, values, size), dtype=np.float64)


class NestedInformation:
    """From each observation's `weight`: minus the second derivative by its predictor."""

    def __init__(self, design: NestedDesign, weight: Floats, precision: Floats) -> None:
        self.design = design
        group_precision, own_precision, shared_precision = design.split(precision)
        self.group_weights = design.sum_by_group(weight)
        self.diagonal = self.group_weights + group_precision
        crossed = design.sum_by_column(weight)
        self.absorbed = crossed / self.diagonal[:, None]
        """How much of a change in each column a group's intercept takes up."""

        levels = len(design.own)
        columns = np.stack([-crossed[b].T @ self.absorbed[b] for b in design.groups_by_block])
        each = np.arange(levels)
        columns[:, each, each] += design.sum_by_cell(weight)
        for column, covariate in enumerate(design.covariates.T, levels):
            with_levels = design.sum_by_cell(weight * covariate)
            columns[:, column, :levels] += with_levels
            columns[:, :levels, column] += with_levels
        # Only the sum over blocks is used of this corner, so the first block may hold it all.
        columns[0, levels:, levels:] += (design.covariates.T * weight) @ design.covariates

        own, shared = design.column_bases
        projected = own.T @ columns
        blocks = projected @ own
        each = np.arange(own.shape[1])
        blocks[:, each, each] += own_precision
        corner = shared.T @ columns.sum(axis=0) @ shared + np.diag(shared_precision)
        self.reduced = BlockInformation(blocks, projected @ shared, corner)
        """Of the blocks' and the shared effects, with the groups integrated out."""
        self.log_determinant = float(np.log(self.diagonal).sum()) + self.reduced.log_determinant

    def solve(self, vector: Floats) -> Floats:
        design = self.design
        own_basis, shared_basis = design.column_bases
        groups, own, shared = design.split(vector)
        taken = np.stack([groups[b] @ self.absorbed[b] for b in design.groups_by_block])
        own, shared = own - taken @ own_basis, shared - taken.sum(axis=0) @ shared_basis
        rest = self.reduced.solve(np.concatenate([own.ravel(), shared]))
        own, shared = rest[: own.size].reshape(own.shape), rest[own.size :]
        columns = own @ own_basis.T + shared_basis @ shared
        groups = groups / self.diagonal - np.vecdot(self.absorbed, columns[design.block_of_group])
        return np.concatenate([groups, rest])

    def variances(self) -> Floats:
        return np.concatenate([self._group_variances, self.reduced.variances()])

    def predictor_variances(self) -> Floats:
        """Of each observation's predictor. Times its weight, this is its leverage."""
        design, covariance = self.design, self._column_covariances
        levels, x = len(design.own), design.covariates
        of_level = np.diagonal(covariance, axis1=1, axis2=2)[:, :levels].ravel()[design.cell]
        total = self._group_variances[design.group] + of_level
        total += 2 * self._group_with_columns[design.group, design.level]
        for column, covariate in enumerate(x.T, levels):
            with_level = covariance[:, column, :levels].ravel()[design.cell]
            with_group = self._group_with_columns[:, column][design.group]
            total += covariate * (
                2 * (with_level + with_group) + x @ covariance[0, column, levels:]
            )
        return total

    def group_influence(self, score: Floats, by_own: Floats, by_shared: Floats) -> Floats:
        """(groups, r): how far each group's residuals move r derived quantities.

        `by_own` and `by_shared` are from `BlockInformation.with_effects`. Fits to the same groups,
        such as those of two species, have errors that are related as their influences are.
        """
        design = self.design
        own_basis, shared_basis = design.column_bases
        by_column = by_own @ own_basis.T + by_shared @ shared_basis.T
        scores = design.sum_by_column(score)
        return np.vstack([scores[b] @ by_column[i].T for i, b in enumerate(design.groups_by_block)])

    @cached_property
    def _column_covariances(self) -> Floats:
        return self.reduced.block_covariances(*self.design.column_bases)

    @cached_property
    def _group_with_columns(self) -> Floats:
        blocks = zip(self.design.groups_by_block, self._column_covariances, strict=True)
        return -np.vstack([self.absorbed[groups] @ covariance for groups, covariance in blocks])

    @cached_property
    def _group_variances(self) -> Floats:
        return 1 / self.diagonal - np.vecdot(self._group_with_columns, self.absorbed)
