"""Extinction, turnover and colonisation at each site between pairs of years."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.change.triples import surveys_after
from pipeline_lib.estimators.dynamics.estimates import PairEstimates, estimate_pairs, joined
from pipeline_lib.estimators.dynamics.rates import FURTHER, PUBLISHED, fit_pairs
from pipeline_lib.estimators.dynamics.recolonization import estimate_recolonization
from pipeline_lib.estimators.means import group_means, mean_difference
from pipeline_lib.methods.common.dynamics.pairs import (
    Pairs,
    assumption_rows,
    find_pairs,
    pair_rows,
    replicate_rows,
    species_lists,
    times_found,
)
from pipeline_lib.methods.dynamics.settings import DynamicsSettings
from pipeline_lib.methods.dynamics.tables import (
    DYNAMICS,
    DYNAMICS_FLOOR,
    DYNAMICS_REPLICATES,
    DYNAMICS_TESTS,
)
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import collected, estimate_rows
from pipeline_lib.survey.communities import Communities
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.schema import Table

MAX_EXPORTED_ROWS = 2_000_000
"""More would not fit the memory that a job is given."""

_FLOOR_RATES = ("extinction", "turnover")


def run(region: Region, settings: DynamicsSettings, context: Context) -> Output:
    groups = region.communities()
    pairs = find_pairs(context, groups[0], settings.pairs)
    if not len(pairs):
        return {}
    exported = _exported_pairs(context, pairs, settings, len(groups))
    return collected(part for g in groups for part in _rows(context, g, pairs, exported, settings))


def _rows(
    context: Context,
    group: Communities,
    pairs: Pairs,
    exported: list[int],
    settings: DynamicsSettings,
) -> Iterator[tuple[Table, pa.Table]]:
    names = [*PUBLISHED, *(name for name in FURTHER if name.split("_")[-1] in settings.extra)]
    keys = pairs.keys(species_group=group.species_group)
    streams = pairs.streams(context, group.species_group)
    fit = fit_pairs(species_lists(group).tally(pairs.first, pairs.second))
    estimates = estimate_pairs(fit, names, settings.replicates, streams, context.map)
    yield DYNAMICS, pair_rows(context, keys, names, estimates)
    yield DYNAMICS_TESTS, assumption_rows(keys, fit.tallies)
    yield from ((DYNAMICS_FLOOR, rows) for rows in _floor_rows(group))
    if "recolonization" in settings.extra:
        returns = _recolonization(context, group, pairs, settings.replicates)
        yield DYNAMICS, pair_rows(context, keys, ["recolonization"], returns)
    for pair in exported:
        rows = replicate_rows(keys, fit, names, pair, settings.replicates, streams)
        yield DYNAMICS_REPLICATES, rows


def _recolonization(
    context: Context, group: Communities, pairs: Pairs, replicates: int
) -> PairEstimates:
    # Pairs are sorted by their first survey, so the latest start wins.
    before = dict(zip(pairs.second.tolist(), pairs.first.tolist(), strict=True))
    streams = pairs.streams(context, group.species_group, "recolonization")

    def estimate(i: int) -> PairEstimates:
        if pairs.first[i] not in before:
            return PairEstimates.of_resamples([np.array([np.nan])], [np.nan], ["no_earlier_survey"])
        surveys = [before[pairs.first[i]], pairs.first[i], pairs.second[i]]
        times, n_units = times_found(group, surveys), group.n_units[surveys].tolist()
        return estimate_recolonization(times, n_units, replicates, streams(i))

    return joined(context.map(estimate, range(len(pairs))))


def _exported_pairs(
    context: Context, pairs: Pairs, settings: DynamicsSettings, n_groups: int
) -> list[int]:
    wanted = settings.export_replicates
    if not wanted or not settings.replicates:
        return []
    sites = set(pairs.sites if wanted is True else wanted)
    if absent := sorted(sites - set(pairs.sites)):
        detail = f"No replicates are exported for sites without a pair: {', '.join(absent)}."
        context.note("no_pairs", detail, action="not_applied")
    exported = [i for i, site in enumerate(pairs.sites) if site in sites]
    if (n_rows := len(exported) * n_groups * settings.replicates) > MAX_EXPORTED_ROWS:
        raise InputError(
            f"dynamics would export {n_rows:,} replicates for {context.region}; the most is "
            f"{MAX_EXPORTED_ROWS:,}.",
            "List fewer sites under export_replicates, or fewer pairs.",
            "config.yaml",
        )
    return exported


def _floor_rows(group: Communities) -> Iterator[pa.Table]:
    """Each site's line through its mean rates over one year and over two, at zero years."""
    sites, site = np.unique(group.sites, return_inverse=True)
    lists, means = species_lists(group), {}
    for lag in (1, 2):
        second = surveys_after(site, group.years, lag)
        first = np.flatnonzero((second >= 0) & (group.n_units == group.n_units[second]))
        if not len(first):
            return
        fit = fit_pairs(lists.tally(first, second[first]))
        for rate in _FLOOR_RATES:
            means[rate, lag] = group_means(fit.estimate(rate), site[first], len(sites))
    for rate in _FLOOR_RATES:
        at_zero = 2 * means[rate, 1].estimate - means[rate, 2].estimate
        floor = mean_difference(at_zero, np.zeros(len(sites), dtype=np.int64), 1)
        keys = {"species_group": group.species_group, "quantity": rate}
        yield estimate_rows(floor.transformed(lambda x: x.clip(0, 1), 1.0), n_sites=floor.n, **keys)


METHOD = Method(
    Region,
    DynamicsSettings,
    (DYNAMICS, DYNAMICS_FLOOR, DYNAMICS_TESTS, DYNAMICS_REPLICATES),
    run,
    parallel=True,
)
