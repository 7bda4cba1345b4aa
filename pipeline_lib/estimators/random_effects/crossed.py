"""The Laplace approximation for groupings that cut across the sites, such as observers.

This is maximum likelihood, as in TMB, with a surface that can be profiled; `fit_mixed`
gives only a REML-like mode. It needs nothing of the likelihood but its gradient. Effects are
standardised, so that an SD of 0 is no special case.

A small group's posterior is far from normal. Its own factor of the approximation is replaced by a
quadrature along its effect, with the others at their modes. That is exact for a group that shares
no site with another.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Protocol

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.grouping import distinct_rows, sum_by
from pipeline_lib.estimators.likelihood.newton import newton_raphson
from pipeline_lib.estimators.random_effects.quadrature import Grid, normal_weights

SHIFT_STEP, PARAMETER_STEP = 1e-5, 1e-3  # the first's rounding must survive the second's square
CHORD_STEPS = 2  # each gains a factor of PARAMETER_STEP on the mode at a neighbouring point
MIN_CURVATURE = 0.5
"""Of the posterior, where the prior's is 1. As a posterior flattens between two modes the
approximation grows without bound, and a search would seek out just that."""
SMALL_GROUP = 6.0  # the most information, which is that of 24 visits
DRAWS = 400  # of the importance sample that checks the approximation


class Conditional(Protocol):
    """A likelihood at parameters (n, k), with each row's linear predictor shifted (n, rows)."""

    def block_logliks(self, points: Floats, shifts: Floats) -> Floats: ...

    def with_scores(self, points: Floats, shifts: Floats) -> tuple[Floats, Floats]:
        """The sums over blocks, and their derivatives in the shifts."""

    def group_sds(self, points: Floats) -> Floats:
        """Points by groups."""


@dataclass(frozen=True)
class Memberships:
    """An entry for each row of a linear predictor and each group that it is in."""

    row: Ints
    group: Ints
    block: Ints
    """The log-likelihood is a sum over blocks, and every row lies in one."""
    n_rows: int
    information: Floats
    """Per group, the most that its data can say of its effect."""

    def shifts(self, effects: Floats) -> Floats:
        return sum_by(effects[:, self.group], self.row, self.n_rows)

    @cached_property
    def slots(self) -> list["Slot"]:
        first, pair = distinct_rows(np.column_stack([self.block, self.group]))
        block, group = self.block[first], self.group[first]
        place = np.arange(len(first)) - np.searchsorted(block, block)
        return [
            Slot(place[pair] == s, block[place == s], group[place == s])
            for s in range(place.max() + 1)
        ]


@dataclass(frozen=True)
class Slot:
    """One group from each of some blocks. Blocks are independent, so all can be moved at once."""

    entries: Bools
    blocks: Ints
    groups: Ints


def _floored(curvature: Floats) -> Floats:
    """As it is from 1 up; below, it levels off smoothly at `MIN_CURVATURE`."""
    room = 1 - MIN_CURVATURE
    return np.maximum(curvature, 1) + room * np.tanh(np.minimum(curvature - 1, 0) / room)


class Laplace:
    """Around one value of the parameters."""

    def __init__(self, model: Conditional, members: Memberships, point: Floats) -> None:
        self._model, self._members, self._point = model, members, point
        self._small = members.information <= SMALL_GROUP
        top = newton_raphson(
            lambda effects, _: self._with_hessian(point[None], effects),
            np.zeros((1, len(members.information))),
            np.zeros(1, dtype=np.int64),
        )
        curvature, axes = np.linalg.eigh(-top.hessian[0])
        self._root = axes / np.sqrt(_floored(curvature))
        self.mode = top.point[0]
        self.shifts = members.shifts(model.group_sds(point[None]) * self.mode)
        self.covariance = self._root @ self._root.T

    def derivatives(self) -> tuple[float, Floats, Floats]:
        """The marginal log-likelihood with its gradient and Hessian, by central differences."""
        k = len(self._point)
        i, j = np.array(list(combinations(range(k), 2))).T
        unit = np.eye(k)
        steps = PARAMETER_STEP * np.vstack([unit, unit[i] + unit[j]])
        values = self._marginal(self._point + np.vstack([np.zeros(k), steps, -steps]))
        above, below = values[1:].reshape(2, -1)
        second = (above + below - 2 * values[0]) / PARAMETER_STEP**2
        hessian = np.diag(second[:k])
        hessian[i, j] = hessian[j, i] = (second[k:] - second[i] - second[j]) / 2
        return values[0], (above - below)[:k] / (2 * PARAMETER_STEP), hessian

    def error(self, rng: np.random.Generator) -> float:
        """The log-likelihood by importance sampling, less the approximation."""
        half = rng.standard_normal((DRAWS // 2, len(self.mode)))
        draws = np.vstack([np.zeros_like(self.mode), half, -half])
        points = np.tile(self._point, (len(draws), 1))
        joint, _ = self._joint(points, self.mode + draws @ self._root.T)
        log_ratio = joint[1:] - joint[0] + (draws[1:] ** 2).sum(axis=1) / 2
        sampled = np.logaddexp.reduce(log_ratio) - np.log(DRAWS)
        exact = joint[0] + np.linalg.slogdet(self._root)[1] + sampled
        return float(exact - self._marginal(self._point[None])[0])

    def _marginal(self, points: Floats) -> Floats:
        effects = np.tile(self.mode, (len(points), 1))
        for _ in range(CHORD_STEPS):
            effects += self._joint(points, effects)[1] @ self.covariance
        joint, _, hessian = self._with_hessian(points, effects)
        if not np.isfinite(hessian).all():
            return np.full(len(points), np.nan)
        loglik = joint - np.log(_floored(np.asarray(np.linalg.eigvalsh(-hessian)))).sum(axis=1) / 2
        if self._small.any():
            own = _floored(-np.diagonal(hessian, axis1=1, axis2=2))
            corrections = self._along_each(points, effects) + np.log(own) / 2
            loglik += corrections[:, self._small].sum(axis=1)
        return loglik

    def _along_each(self, points: Floats, effects: Floats) -> Floats:
        """Points by groups: the log of the integral along its effect, over the joint density."""
        members, sds = self._members, self._model.group_sds(points)
        largest_sd = self._model.group_sds(self._point[None])[:, self._small].max(axis=1)
        (nodes,) = Grid.resolving(largest_sd, members.information[self._small].max()).axes
        shifts = members.shifts(sds * effects)
        at_mode = self._model.block_logliks(points, shifts)
        gain = np.zeros((len(nodes), *effects.shape))
        for slot in members.slots:
            if not self._small[slot.groups].any():
                continue
            row, group = members.row[slot.entries], members.group[slot.entries]
            for node, total in zip(nodes, gain, strict=True):
                move = sum_by((sds * (node - effects))[:, group], row, members.n_rows)
                change = self._model.block_logliks(points, shifts + move) - at_mode
                total += sum_by(change[:, slot.blocks], slot.groups, effects.shape[1])
        log_weights = np.log(normal_weights(nodes))[:, None, None]
        return np.logaddexp.reduce(gain + log_weights) + effects**2 / 2

    def _joint(self, points: Floats, effects: Floats) -> tuple[Floats, Floats]:
        """The log density of the data and the effects, and its gradient in the effects."""
        shifts = self._members.shifts(self._model.group_sds(points) * effects)
        return self._penalised(points, effects, *self._model.with_scores(points, shifts))

    def _penalised(
        self, points: Floats, effects: Floats, loglik: Floats, by_row: Floats
    ) -> tuple[Floats, Floats]:
        by_group = sum_by(by_row[:, self._members.row], self._members.group, effects.shape[1])
        gradient = self._model.group_sds(points) * by_group - effects
        return loglik - (effects**2).sum(axis=1) / 2, gradient

    def _with_hessian(self, points: Floats, effects: Floats) -> tuple[Floats, Floats, Floats]:
        members, sds, n = self._members, self._model.group_sds(points), effects.shape[1]
        shifts = members.shifts(sds * effects)
        loglik, by_row = self._model.with_scores(points, shifts)
        second = np.zeros((len(points), n * n))
        for slot in members.slots:
            move = SHIFT_STEP * np.bincount(members.row, slot.entries, members.n_rows)
            change = self._model.with_scores(points, shifts + move)[1] - by_row
            # A block outside the slot does not change, so any group will do for it.
            moved = np.zeros(members.block.max() + 1, dtype=np.int64)
            moved[slot.blocks] = slot.groups
            second += sum_by(
                change[:, members.row], members.group * n + moved[members.block], n * n
            )
        hessian = second.reshape(-1, n, n) / SHIFT_STEP * sds[:, :, None] * sds[:, None, :]
        joint, gradient = self._penalised(points, effects, loglik, by_row)
        return joint, gradient, (hessian + hessian.mT) / 2 - np.eye(n)
