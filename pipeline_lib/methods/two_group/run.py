"""Extinction of rarely and often found species, and their comparison over a region's sites."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Ints
from pipeline_lib.estimators.change.triples import Lists, find_triples
from pipeline_lib.estimators.dynamics.estimates import PairEstimates, joined
from pipeline_lib.estimators.dynamics.paired import signed_rank_test
from pipeline_lib.estimators.dynamics.two_group import (
    MAX_UNITS_LOW,
    QUANTITIES,
    differences,
    estimate_two_group,
)
from pipeline_lib.methods.common.dynamics.pairs import (
    Pairs,
    find_pairs,
    mean_rows,
    pair_rows,
    times_found,
)
from pipeline_lib.methods.common.lasting.lists import (
    by_survey_and_species,
    known_observers,
    lasting_row,
    lists_of,
    not_looked_for,
)
from pipeline_lib.methods.common.lasting.tables import DEFAULT_LAG
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import collected
from pipeline_lib.methods.two_group.settings import TwoGroupSettings
from pipeline_lib.methods.two_group.tables import TWO_GROUP, TWO_GROUP_CHANGE, TWO_GROUP_TESTS
from pipeline_lib.survey.communities import Communities
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.schema import Table


def run(region: Region, settings: TwoGroupSettings, context: Context) -> Output:
    groups = region.communities()
    pairs = find_pairs(context, groups[0], settings.pairs)
    if not len(pairs):
        return {}
    _note_doubts(context, groups[0], pairs)
    output = collected(p for g in groups for p in _rows(context, g, pairs, settings.replicates))
    observer, unknown = known_observers(region, context), not_looked_for(groups[0])
    gaps = [
        row | {"same_observer": observer is not None}
        for group in groups
        for row in _gap_rows(group, lists_of(group, observer, unknown), _finest_units(group)[1])
    ]
    return output | {TWO_GROUP_CHANGE.name: gaps}


def _finest_units(group: Communities) -> tuple[Ints, Ints]:
    """Per survey the number of its finest units, and per row those with the species."""
    n_units = np.where(group.n_fine_units > 0, group.n_fine_units, group.n_units)
    recorded = (group.n_fine_units[group.survey] > 0) & (group.fine_units > 0)
    times = np.where(recorded, group.fine_units, group.units_detected)
    return n_units, np.minimum(times, n_units[group.survey])


def _note_doubts(context: Context, everything: Communities, pairs: Pairs) -> None:
    used = np.isin(np.arange(len(everything)), [pairs.first, pairs.second])
    coarse = used & (everything.n_fine_units == 0)
    if coarse.any():
        detail = "The source gives no finer units (stops), so the groups are formed on its units."
        context.note("no_fine_units", detail, int(coarse.sum()), action="not_applied")
    mended = (used & ~coarse)[everything.survey]
    mended &= _finest_units(everything)[1] != everything.fine_units
    if mended.any():
        detail = (
            "A species' number of stops is missing, zero or more than the survey has. The nearest "
            "possible number is used."
        )
        context.note("impossible_fine_units", detail, int(mended.sum()), action="doubted")


def _rows(
    context: Context, group: Communities, pairs: Pairs, replicates: int
) -> Iterator[tuple[Table, pa.Table]]:
    n_units, times = _finest_units(group)
    streams = pairs.streams(context, group.species_group, "two_group")

    def estimate(i: int) -> PairEstimates:
        surveys = [pairs.first[i], pairs.second[i]]
        table = times_found(group, surveys, times)
        return estimate_two_group(table, n_units[surveys].tolist(), replicates, streams(i))

    estimates = joined(context.map(estimate, range(len(pairs))))
    keys = pairs.keys(species_group=group.species_group)
    yield TWO_GROUP, pair_rows(context, keys, QUANTITIES, estimates).drop_columns("naive")
    naive, (_, span) = differences(estimates.naive), pairs.spans()
    for name, values in differences(estimates.estimate).items():
        tests = np.array([signed_rank_test(values[span == i]) for i in np.unique(span)])
        columns = {"statistic": tests[:, 0], "p_value": tests[:, 1], "quantity": name}
        rows = mean_rows(pairs, values, naive[name], species_group=group.species_group, **columns)
        yield TWO_GROUP_TESTS, rows


def _gap_rows(group: Communities, lists: Lists, times: Ints) -> Iterator[dict[str, Any]]:
    """`times` has the finest units with the species, for each of the group's rows."""
    low = by_survey_and_species(group, times <= MAX_UNITS_LOW)
    high = by_survey_and_species(group, times > MAX_UNITS_LOW)
    gaps = {
        name: find_triples(lists, lag, followed=low).less(find_triples(lists, lag, followed=high))
        for name, lag in (("loss_gap", DEFAULT_LAG), ("gain_gap", -DEFAULT_LAG))
    }
    keys = {"species_group": group.species_group, "lag": DEFAULT_LAG}
    for name, triples in gaps.items():
        yield keys | {"quantity": name} | lasting_row(triples)
    yield keys | {"quantity": "turnover_gap"} | lasting_row(*gaps.values())


METHOD = Method(
    Region, TwoGroupSettings, (TWO_GROUP, TWO_GROUP_CHANGE, TWO_GROUP_TESTS), run, parallel=True
)
