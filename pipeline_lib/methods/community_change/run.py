"""Lasting loss and gain at each lag, and the species and sites that account for them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.estimators.arrays import Ints
from pipeline_lib.estimators.change import contributors
from pipeline_lib.estimators.change.allowance import without_change
from pipeline_lib.estimators.change.triples import Lists, find_triples
from pipeline_lib.estimators.multiple_tests import FALSE_DISCOVERY_RATE
from pipeline_lib.ingest.sheets.text import header_key
from pipeline_lib.methods.common.lasting.lists import (
    known_observers,
    lasting_row,
    lists_of,
    not_looked_for,
)
from pipeline_lib.methods.community_change.settings import CommunityChangeSettings
from pipeline_lib.methods.community_change.tables import (
    CHANGE_BY_SITE,
    CHANGE_BY_SPECIES,
    COMMUNITY_CHANGE,
)
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import collected, estimate_rows
from pipeline_lib.survey.communities import Communities
from pipeline_lib.survey.model import Region
from pipeline_lib.survey.observers import OBSERVER
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table

DIRECTIONS = {"lasting_loss": 1, "lasting_gain": -1}

Row = dict[str, Any]


def run(region: Region, settings: CommunityChangeSettings, context: Context) -> Output:
    groups, observer = region.communities(), _observers(region, settings.observer, context)
    unknown = not_looked_for(groups[0])
    pieces: list[tuple[Table, Rows]] = []
    for group in groups:
        lists = lists_of(group, observer, unknown)
        keys: Row = {"species_group": group.species_group, "same_observer": observer is not None}
        curve = [keys | row for row in _curve(lists, settings)]
        at_lag = {row["quantity"]: row for row in curve if row["lag"] == settings.lag}
        pieces += [(COMMUNITY_CHANGE, curve), *_contributors(group, lists, at_lag, settings)]
    return collected(pieces)


def _observers(region: Region, column: str | None, context: Context) -> Ints | None:
    if column is None:
        return None
    name = header_key(column)
    tables = ("sites", "surveys", "visits")
    columns = [known for table in tables for known in region.read(table).column_names]
    if name not in (OBSERVER, *columns):
        cause = f"community_change.observer: {region.code} has no covariate '{column}'."
        raise InputError(cause, suggest(column, columns), "config.yaml")
    return known_observers(region, context, name)


def _curve(lists: Lists, settings: CommunityChangeSettings) -> Iterator[Row]:
    longest = min(settings.max_lag, int(np.ptp(lists.year)))
    for lag in sorted({settings.lag, *range(settings.floor_lag + 1, longest + 1)}):
        triples = {
            name: find_triples(lists, direction * lag, settings.floor_lag).of_all_species()
            for name, direction in DIRECTIONS.items()
        }
        if lag == settings.lag or any(triples.values()):
            for name, of_direction in triples.items():
                yield {"lag": lag, "quantity": name} | lasting_row(of_direction)
            yield {"lag": lag, "quantity": "lasting_turnover"} | lasting_row(*triples.values())


def _contributors(
    group: Communities, lists: Lists, at_lag: dict[str, Row], settings: CommunityChangeSettings
) -> Iterator[tuple[Table, pa.Table]]:
    for (name, direction), opposite in zip(DIRECTIONS.items(), reversed(DIRECTIONS), strict=True):
        triples = find_triples(lists, direction * settings.lag, settings.floor_lag)
        if not triples:
            continue
        whole = at_lag[name]
        allowance = without_change(
            whole["same_observer"], whole["floor"], at_lag[opposite]["estimate"]
        )
        shortest = find_triples(lists, direction * 2 * settings.floor_lag, settings.floor_lag)
        keys = {"species_group": group.species_group, "lag": settings.lag, "quantity": name}
        species = contributors.of_species(triples, shortest, allowance)
        codes = [group.species_codes[i] for i in species.label]
        if codes:
            yield CHANGE_BY_SPECIES, _rows(species, species=codes, n_sites=species.n, **keys)
        sites = contributors.of_sites(triples, allowance, whole["same_observer"])
        codes = np.unique(group.sites)[sites.label].tolist()
        yield CHANGE_BY_SITE, _rows(sites, site=codes, n_triples=sites.n, **keys)


def _rows(found: contributors.Contributors, **columns: Any) -> pa.Table:
    lower, upper = np.clip([found.change.lower, found.change.upper], -1, 1)
    return estimate_rows(
        replace(found.change, lower=lower, upper=upper),
        **columns,
        p_value=found.p_value,
        q_value=found.q_value,
        stands_out=found.q_value < FALSE_DISCOVERY_RATE,
    )


METHOD = Method(
    Region,
    CommunityChangeSettings,
    (COMMUNITY_CHANGE, CHANGE_BY_SPECIES, CHANGE_BY_SITE),
    run,
    handles_gaps=True,
)
