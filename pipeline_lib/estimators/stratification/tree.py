"""A classification tree for presence and absence, as rpart grows it (Breiman et al. 1984).

scikit-learn cannot stand in: it prunes on Gini impurity where rpart prunes on misclassified
plots, it breaks ties between predictors at random, and it has no splits on categories.

Predictors are a (plots, predictors) array. A categorical one holds the codes 0, 1, 2, ...
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints

MAX_DEPTH = 30
"""As in rpart, whose node numbers must fit 32 bits."""
TIE = 1e-12
"""Splits whose scores agree to this relative precision are tied."""


@dataclass(frozen=True)
class Controls:
    complexity: float = 0.02
    """rpart's `cp`: the cost of a leaf, as a share of the plots misclassified at the root."""
    min_split: int = 20
    min_leaf: int = 7


@dataclass(frozen=True)
class Split:
    predictor: int
    cut: float = np.nan
    """Numbers below this go left."""
    levels: tuple[tuple[int, ...], tuple[int, ...]] | None = None
    """For a categorical predictor, the codes that go left and right."""

    def goes_left(self, values: Floats, unseen_left: bool = False) -> Bools:
        if self.levels is None:
            return values < self.cut
        left, right = self.levels
        return ~np.isin(values, right) if unseen_left else np.isin(values, left)


@dataclass(frozen=True)
class Node:
    plots: int
    present: int
    split: Split | None = None
    children: tuple["Node", ...] = ()

    @property
    def errors(self) -> int:
        """The training plots misclassified by the leaves at or below this node."""
        if self.children:
            return sum(child.errors for child in self.children)
        return min(self.present, self.plots - self.present)

    @property
    def leaves(self) -> int:
        return sum(child.leaves for child in self.children) or 1

    def walk(self, number: int = 1) -> Iterator[tuple[int, "Node"]]:
        """Every node, depth first. The children of node i are 2i (left) and 2i + 1."""
        yield number, self
        for side, child in enumerate(self.children):
            yield from child.walk(2 * number + side)


class _Plots(NamedTuple):
    """A node's plots. Each numeric predictor is sorted once, and the nodes inherit its order."""

    rows: Ints
    order: Ints
    """The rows, as each numeric predictor sorts them."""
    values: Floats
    """The predictors' values in that order."""

    def within(self, chosen: Bools) -> "_Plots":
        rows = self.rows[chosen[self.rows]]
        kept = chosen.take(self.order).ravel().nonzero()[0].reshape(len(self.order), len(rows))
        return _Plots(rows, self.order.take(kept), self.values.take(kept))


def _first_best(scores: Floats) -> int:
    return int((scores >= scores.max() * (1 - TIE)).argmax())


class _Grower:
    def __init__(self, predictors: Floats, present: Bools, categorical: Bools, controls: Controls):
        self.columns = np.ascontiguousarray(predictors.T)
        self.present = present
        self.numeric, self.categorical = np.flatnonzero(~categorical), np.flatnonzero(categorical)
        self.controls = controls
        numeric = self.columns[self.numeric]
        order = np.argsort(numeric, axis=1)
        self.plots = _Plots(np.arange(len(present)), order, np.take_along_axis(numeric, order, 1))

    def tree(self, training: Bools) -> Node:
        root = self.leaf(training)
        leaf_cost = self.controls.complexity * root.errors
        return self.grow(root, self.plots, training, 0, leaf_cost, np.inf)

    def leaf(self, chosen: Bools) -> Node:
        return Node(int(np.count_nonzero(chosen)), int(np.count_nonzero(chosen & self.present)))

    def grow(
        self, leaf: Node, parent: _Plots, chosen: Bools, depth: int, leaf_cost: float, limit: float
    ) -> Node:
        """The pruned subtree for the chosen plots, which as a leaf would be `leaf`.

        A subtree costs its errors plus `leaf_cost` for each leaf. One that costs `limit` or more
        would be pruned away further up, so it is not grown: the result is the same, sooner.
        """
        limit = min(limit, (leaf.errors + leaf_cost) * (1 - TIE))
        too_few = leaf.plots < max(self.controls.min_split, 2 * self.controls.min_leaf)
        if too_few or depth == MAX_DEPTH or limit <= 2 * leaf_cost:
            return leaf
        plots = parent.within(chosen)
        split = self.best_split(leaf, plots)
        if split is None:
            return leaf
        left = chosen & split.goes_left(self.columns[split.predictor])
        sides = left, chosen ^ left
        children = [self.leaf(side) for side in sides]
        costs = [leaf_cost + min(child.errors, leaf_cost) for child in children]  # at the least
        for side in (0, 1) if children[0].plots < children[1].plots else (1, 0):
            room = limit - costs[1 - side]
            child = self.grow(children[side], plots, sides[side], depth + 1, leaf_cost, room)
            children[side], costs[side] = child, child.errors + leaf_cost * child.leaves
            if costs[side] >= room:
                return leaf
        return Node(leaf.plots, leaf.present, split, tuple(children))

    def best_split(self, node: Node, plots: _Plots) -> Split | None:
        """Ties go to the first predictor, then to the lowest cut."""
        excess = self.present * node.plots - node.present
        options = [self.split_levels(node, plots, excess, int(c)) for c in self.categorical]
        if len(self.numeric):
            options.append(self.split_numbers(node, plots, excess))
        best = max(drop for drop, _ in options)
        tied = [split for drop, split in options if drop >= best * (1 - TIE)]
        return min(tied, key=lambda split: split.predictor) if best > 0 else None

    def impurity_drop(self, excess: Floats | Ints, left: Floats, plots: int) -> Floats:
        """The drop in k(m - k)/m, from the excess m k_L - k m_L; 0 if a child is too small."""
        balance, least = left * (plots - left), self.controls.min_leaf
        drop = excess.astype(float)
        drop *= drop
        drop *= (balance >= least * (plots - least)) / (plots * np.maximum(balance, 1))
        return drop

    def split_numbers(self, node: Node, plots: _Plots, excess: Ints) -> tuple[float, Split]:
        # Each predictor's excess adds up to zero, so one running sum serves them all.
        running = excess[plots.order].cumsum().reshape(plots.order.shape)
        drops = self.impurity_drop(running, np.arange(1.0, node.plots + 1), node.plots).ravel()
        values = plots.values.ravel()
        drops[:-1] *= values[:-1] < values[1:]
        best = _first_best(drops)
        low, high = values[best : best + 2].tolist()
        # The midpoint of two adjacent floats can round down to the lower one.
        cut = max(low / 2 + high / 2, math.nextafter(low, math.inf))
        return drops[best], Split(int(self.numeric[best // node.plots]), cut)

    def split_levels(
        self, node: Node, plots: _Plots, excess: Ints, column: int
    ) -> tuple[float, Split]:
        """With two classes the best grouping of levels follows their order of prevalence."""
        codes = self.columns[column, plots.rows].astype(int)
        sizes, sums = np.bincount(codes), np.bincount(codes, excess[plots.rows])
        levels = np.flatnonzero(sizes)
        levels = levels[np.argsort(sums[levels] / sizes[levels], kind="stable")]
        left = sizes[levels].cumsum(dtype=float)
        drops = self.impurity_drop(sums[levels].cumsum(), left, node.plots)
        best = _first_best(drops)
        sides = np.sort(levels[: best + 1]).tolist(), np.sort(levels[best + 1 :]).tolist()
        return drops[best], Split(column, levels=(tuple(sides[0]), tuple(sides[1])))


def grow_tree(predictors: Floats, present: Bools, categorical: Bools, controls: Controls) -> Node:
    """Grows by Gini impurity, then collapses each branch that costs no less than a leaf.

    Args:
        predictors: Plots by predictors.
        present: Whether each plot has the species.
        categorical: Whether each predictor holds the codes of categories.
        controls: The cost of a leaf, and the least sizes of a split and of a leaf.

    Returns:
        The root.

    References:
        Edwards et al. (2005), Ecology 86:1081-1090.
    """
    return _Grower(predictors, present, categorical, controls).tree(np.ones_like(present))


def predict(tree: Node, predictors: Floats) -> Floats:
    """The share of presences in each plot's leaf; NaN if a value on its way there is missing.

    A level that a node never saw follows the majority of the node's plots.
    """
    probability = np.full(len(predictors), np.nan)
    pending = [(tree, np.arange(len(predictors)))]
    while pending:
        node, rows = pending.pop()
        if node.split is None:
            probability[rows] = node.present / node.plots
            continue
        values, (left, right) = predictors[rows, node.split.predictor], node.children
        side, known = node.split.goes_left(values, left.plots >= right.plots), ~np.isnan(values)
        pending += [(left, rows[known & side]), (right, rows[known & ~side])]
    return probability


def count_errors(probability: Floats, present: Bools) -> int:
    return int(((probability > 0.5) != present).sum())


def cross_validated_errors(
    predictors: Floats,
    present: Bools,
    categorical: Bools,
    controls: Controls,
    folds: int,
    repeats: int,
    rng: np.random.Generator,
) -> Ints:
    """The plots misclassified by trees grown without them, for each random division into folds."""
    fixed_order = np.lexsort([*predictors.T, present])  # so that the file's order plays no part
    predictors, present = predictors[fixed_order], present[fixed_order]
    grower = _Grower(predictors, present, categorical, controls)
    errors = np.zeros(repeats, dtype=int)
    for repeat in range(repeats):
        fold_of = rng.permutation(len(present)) % folds
        for fold in np.unique(fold_of):
            held = fold_of == fold
            tree = grower.tree(~held)
            errors[repeat] += count_errors(predict(tree, predictors[held]), present[held])
    return errors
