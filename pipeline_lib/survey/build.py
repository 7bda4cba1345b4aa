"""Turns what a reader gives into the checked tables of the survey model."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pyarrow as pa

from pipeline_lib.survey.derive.run import derive
from pipeline_lib.survey.tables import (
    DATA_QUALITY,
    GROUP_MEMBERS,
    OPTIONAL,
    PARTITIONED,
    SPECIES_LIST,
)
from pipeline_lib.warehouse import parquet
from pipeline_lib.warehouse.checks import conform, conform_all


def region_tables(code: str, records: Mapping[str, Any], members: pa.Table) -> dict[str, pa.Table]:
    """A region's records, its histories and frequencies, and the groups of species."""
    tables = conform_all((*PARTITIONED, *OPTIONAL), records, code) | {GROUP_MEMBERS.name: members}
    return tables | derive(tables) if tables["surveys"].num_rows else tables


def all_species_listed(of_regions: Sequence[pa.Table]) -> pa.Table:
    listed = parquet.stacked(of_regions)
    row_of = {code: row for row, code in enumerate(listed["species"].to_pylist())}
    return conform(SPECIES_LIST, listed.take(pa.array(row_of.values(), pa.int64())))


def data_quality(notes: Iterable[Mapping[str, Any]]) -> pa.Table:
    """With one row for notes that differ only in their count."""
    rows: dict[tuple[Any, ...], dict[str, Any]] = {}
    for note in notes:
        key = tuple(note[name] for name in DATA_QUALITY.key)
        if key not in rows:
            rows[key] = dict(note)
        elif note["rows"]:
            rows[key]["rows"] = (rows[key]["rows"] or 0) + note["rows"]
    return conform(DATA_QUALITY, list(rows.values()))
