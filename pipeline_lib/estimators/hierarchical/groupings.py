"""The groupings of random intercepts, and how each is best integrated."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Ints
from pipeline_lib.estimators.formulas.terms import Categories, Values
from pipeline_lib.estimators.grouping import distinct_rows
from pipeline_lib.estimators.hierarchical.design import Layout, Level

MAX_NESTED = 2  # the nodes of nested groupings multiply
LARGE_GROUP = 20  # sites; such a group has one clear mode, and would need many nodes


@dataclass(frozen=True)
class Grouping:
    """A term `(1 | name)` in the formula of a part."""

    part: str
    name: str
    labels: list[str]
    index: Ints
    """The group of each of the part's cells; -1 where it has no value."""
    site: Ints
    """The site of each cell."""

    @property
    def term(self) -> str:
        return sd_term(self.name)

    @property
    def key(self) -> str:
        """Among a model's parts, where its log SD is one."""
        return f"{self.part} {self.term}"

    @cached_property
    def of_site(self) -> Ints | None:
        """Each site's group, if no site is in several."""
        used = self.index >= 0
        groups = np.zeros(self.site.max() + 1, dtype=np.int64)
        groups[self.site[used]] = self.index[used]
        return groups if (groups[self.site[used]] == self.index[used]).all() else None

    @property
    def sizes(self) -> Ints:
        """The cells in each group."""
        return np.bincount(self.index[self.index >= 0])

    def same_groups(self, other: "Grouping") -> bool:
        used = self.index >= 0
        pairs, _ = distinct_rows(np.column_stack([self.index[used], other.index[used]]))
        return len(pairs) == len(self.labels) == len(other.labels)


def sd_term(*crossed: str) -> str:
    """The coefficients' name for the SD of a random intercept, from the columns of its groups."""
    return f"sd({':'.join(crossed)})"


def make_grouping(
    part: str, columns: dict[str, Values], used: Bools, layout: Layout, level: Level
) -> Grouping:
    """From the values, on the part's `used` cells, of the columns that are crossed to a group."""
    levels, codes = zip(*(Categories(v).levels_and_codes() for v in columns.values()), strict=True)
    first, which = distinct_rows(np.column_stack(codes))
    labels = [":".join(names[c[i]] for names, c in zip(levels, codes, strict=True)) for i in first]
    index = np.full(used.shape, -1)
    index[used] = which
    site = layout.site if level == "visit" else np.arange(layout.n_sites)
    return Grouping(part, ":".join(columns), labels, index, np.broadcast_to(site, used.T.shape).T)


def nested_and_crossed(groupings: Sequence[Grouping]) -> tuple[list[Grouping], list[Grouping]]:
    """Those for quadrature, the finest first; and the rest, for the Laplace approximation."""
    nested: list[Grouping] = []
    finer = None
    for grouping in sorted(groupings, key=lambda grouping: -len(grouping.labels)):
        groups = grouping.of_site
        if groups is None or len(nested) == MAX_NESTED:
            continue
        if finer is not None:
            holds_finer = len(distinct_rows(np.column_stack([finer, groups]))[0]) == finer.max() + 1
            if not holds_finer or np.median(np.bincount(groups)) > LARGE_GROUP:
                continue
        nested.append(grouping)
        finer = groups
    keys = {grouping.key for grouping in nested}
    return nested, [grouping for grouping in groupings if grouping.key not in keys]
