"""The constant single-season model for many years in one search.

A year's fits are so small that their time is the search's overhead, and rare species often have
the same sufficient statistics. Each result is the one that its year would have had alone.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.grouping import distinct_rows
from pipeline_lib.estimators.hierarchical.fitting import Solved
from pipeline_lib.estimators.hierarchical.model import Model
from pipeline_lib.estimators.hierarchical.plan import Plan
from pipeline_lib.estimators.likelihood.batch import maximize_all
from pipeline_lib.estimators.likelihood.profile import profile_ends
from pipeline_lib.estimators.occupancy.single_season import SingleSeason

Key = TypeVar("Key", bound=Hashable)

MAX_SURVEYS = 1000  # with more, building a model twice costs what pooling saves


def can_pool(plan: Plan) -> bool:
    if plan.kind is not SingleSeason or plan.obstacle or plan.groupings:
        return False
    return len(plan.layout.site) <= MAX_SURVEYS and all(
        part.covariates.tolist() == [[1]] and not part.offset.any() for part in plan.parts.values()
    )


def solve_together(models: Iterable[tuple[Key, Model]]) -> dict[Key, Solved]:
    """For models whose plans `can_pool`. Those with the same numbers of visits share a search."""
    examples: dict[bytes, SingleSeason] = {}
    pools: dict[bytes, dict[Key, Floats]] = {}
    for key, model in models:
        assert isinstance(model, SingleSeason)
        visits = model.patterns.visits.tobytes()
        examples.setdefault(visits, model)
        pools.setdefault(visits, {})[key] = _problems(model)
    return dict(pair for visits, pool in pools.items() for pair in _solve(examples[visits], pool))


def _problems(model: SingleSeason) -> Floats:
    """A row for each species, with all that its search depends on."""
    of = model.statistics()
    return np.hstack([model.starts()[:, 0], model.centre(), of.covariate_sums, of.seen, of.unseen])


def _solve(example: SingleSeason, pool: Mapping[Key, Floats]) -> Iterator[tuple[Key, Solved]]:
    problems, k = np.vstack(list(pool.values())), example.width
    first, which = distinct_rows(problems)
    starts, centre, hits, sites = np.hsplit(problems[first], [k, 2 * k, 2 * k + 1])
    (seen, unseen), n = np.hsplit(sites, 2), len(first)
    surface = replace(
        example.statistics(), seen=seen, unseen=unseen, covariate_sums=hits, offset_sums=np.zeros(n)
    ).sliced()
    fits = maximize_all(surface, starts[:, None], example.basis, example.TOLERANCE, centre)
    limits, ends = profile_ends(fits, np.tile(np.eye(k), (n, 1)), np.arange(n).repeat(k))

    def of_species(rows: Ints) -> Solved:
        return Solved(
            fits.take(rows), limits.reshape(2, n, k)[:, rows], ends.reshape(2, n, k, k)[:, rows]
        )

    cuts = np.cumsum([len(own) for own in pool.values()])[:-1]
    return zip(pool, map(of_species, np.split(which, cuts)), strict=True)
