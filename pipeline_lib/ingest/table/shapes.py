"""Gives a table of any shape as a long one, with a count for each row, as its reading says."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pipeline_lib.ingest.questions import Choice
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.families import numbered_sets
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table import distances, histories, wide
from pipeline_lib.ingest.table.counts import read_counts
from pipeline_lib.ingest.table.table import Table
from pipeline_lib.survey.tables import UNCOUNTED

Long = tuple[Table, np.ndarray]


def shape_of(table: Table) -> str:
    if "history" in table.roles:
        return "histories"
    if role := table.reading.role_of_columns:
        return f"a column per {'replicate' if are_replicates(table) else role}"
    if "distance" in table.roles:
        return "a row per animal or group"
    return "long" if table.has_counts else "list of detections"


def are_replicates(table: Table) -> bool:
    """Whether the `visit_columns` stand beside a column that names the visits."""
    is_named = "visit" in table.roles or dates_name_visits(table)
    return bool(table.reading.visit_columns) and is_named


def are_two_observers(table: Table) -> bool:
    """Whether each row is a sighting, with a column for each observer."""
    keys = table.reading
    is_by_row = keys.design == "double_observer" and keys.each_row == "sighting"
    return is_by_row and bool(keys.visit_columns) and len(table.spread) == 2


def dates_name_visits(table: Table) -> bool:
    return set() < set(table.headers("date")) <= set(table.reading.columns.named().get("visit", ()))


def make_long(table: Table) -> Long:
    keys = table.reading
    if "history" in table.roles:
        by_visit = histories.read_histories(table)
        pieces = [table.original.require(name) for name in table.headers("history")]
        return _by_visit(table, [table.roles["history"], *pieces], by_visit, are_named=False)
    if "frequency" in table.roles and not keys.visit_columns:
        cause = "has a row per visit, and `frequency` is for rows that hold whole histories."
        raise table.error(cause, "If it is the number found, name it as the `count`.")
    if not (headers := table.spread):
        return with_a_visit(table), _counts_of_rows(table)
    counts = [read_counts(table.sheet, name, keys, keys.blank) for name in headers]
    if not keys.visit_columns:
        return _by_name(table, dict(zip(headers, counts, strict=True)))
    if are_two_observers(table):
        return _by_visit(table, headers, _by_finder(table, *counts), are_named=False)
    if are_replicates(table):
        return table.without_columns(headers), _pooled(table, counts, len(headers))[0]
    if keys.columns_per_visit > 1:
        pooled = _pooled(table, counts, keys.columns_per_visit)
        return _by_visit(table, headers, pooled, are_named=False)
    return _by_visit(table, headers, counts, are_named=True)


def with_a_visit(table: Table) -> Table:
    """Rows that name no visit are of their survey's only one, unless each is a visit."""
    is_told = table.has_visits or table.reading.each_row == "visit"
    return table if is_told else with_one_visit(table)


def with_one_visit(table: Table) -> Table:
    return table.with_role("visit", Cells(np.zeros(len(table.sheet), np.int32), pa.array(["1"])))


def _counts_of_rows(table: Table) -> np.ndarray:
    sheet, roles, keys = table.sheet, table.roles, table.reading
    if "distance" in roles:
        return distances.group_sizes(table)
    if not table.has_counts:
        return np.ones(len(sheet))
    counts = read_counts(sheet, roles.get("count") or roles["detected"], keys, keys.blank)
    if "detected" not in roles:
        return counts
    name = roles["detected"]
    detected = read_counts(sheet, name, keys, None)
    if header_key(name) != "count" and (codes := (detected > 1) & (detected < UNCOUNTED)).any():
        index = int(codes.argmax())
        cause = f"{detected[index]:g} in column {shown(name)} is not 0 or 1."
        as_counts = Choice("these are counts", {"columns": {"count": name, "detected": False}})
        raise sheet.error(index, cause, "", as_counts, sheet.as_missing(sheet.columns[name][index]))
    if "count" not in roles:
        return counts
    # Where the count is blank, `detected` says whether the species was found.
    written = read_counts(sheet, roles["count"], keys, None)
    if (differ := np.abs(np.sign(written) - np.sign(detected)) > 0).any():
        cause = f"the columns {shown(roles['count'])} and {shown(name)} disagree."
        choices = [
            Choice(f"{shown(roles[own])} alone holds", {"columns": {own: roles[own], other: False}})
            for own, other in (("count", "detected"), ("detected", "count"))
        ]
        raise sheet.error(int(differ.argmax()), cause, "Otherwise correct the row.", *choices)
    only_detected = np.isnan(written) & ~np.isnan(detected)
    return np.where(only_detected, np.where(detected > 0, UNCOUNTED, 0), counts)


def _by_visit(
    table: Table, headers: Sequence[str], by_visit: list[np.ndarray], are_named: bool
) -> Long:
    """`headers` are the columns that the counts came from, which may name the visits."""
    table = _with_rows_numbered(table)
    if table.reading.first_finds_only:
        is_later = np.cumsum(np.greater(by_visit, 0), axis=0) > 1
        by_visit = list(np.where(is_later & np.greater(by_visit, 0), 0, by_visit))
    if "frequency" in table.roles:
        is_site = "species" not in table.roles or table.reading.each_row == "site"
        role = "site" if is_site and "site" in table.roles else "species"
        table, by_visit = histories.repeat_by_frequency(table, by_visit, role)
    visits = headers if are_named else [f"visit {n + 1}" for n in range(len(by_visit))]
    labels, stacks = wide.visit_labels(table.without_columns(headers), visits)
    return wide.melt(table, headers, labels, stacks), np.concatenate(by_visit)


def _by_finder(table: Table, first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    """Found by the first observer only, by the second only, and by both."""
    if (is_other := ~np.isin([first, second], (0, 1)).all(axis=0)).any():
        cause = "does not have 1 or 0 for each of the two observers."
        remedy = "Give each animal or group its own row. If a blank is a miss, set `blank: zero`."
        raise table.sheet.error(int(is_other.argmax()), cause, remedy)
    return [first * (1 - second), second * (1 - first), first * second]


def _with_rows_numbered(table: Table) -> Table:
    role = table.reading.each_row
    if role not in ("site", "species") or role in table.roles:
        return table
    return table.with_role(role, Cells.of(pa.array(np.arange(len(table.sheet)) + 1)))


def _pooled(table: Table, columns: list[np.ndarray], size: int) -> list[np.ndarray]:
    """Each `size` neighbouring columns as one visit, which was made if any of them has a count."""
    if len(columns) % size:
        cause = f"has {len(columns)} columns of counts, which are no multiple of {size}."
        raise table.error(cause, "Correct `columns_per_visit` or `visit_columns`.")
    replicates = np.reshape(columns, (-1, size, len(table.sheet)))
    largest, adds = np.fmax.reduce(replicates, axis=1), table.reading.pool == "add"
    if size > 1:
        detail = (
            f"Columns such as {shown(table.spread[0])} to {shown(table.spread[size - 1])} are "
            "replicates of one visit, and "
            f"{'their counts are added' if adds else 'the largest count is used'}."
        )
        table.ledger.remark(table.sheet.file, "merged", "replicates", detail)
    added = np.where(np.isnan(largest), np.nan, np.nansum(replicates, axis=1))
    return list(added if adds else largest)


def _by_name(table: Table, counts: dict[str, np.ndarray]) -> Long:
    """For a column per species or site, whose headers may also give the visit, year or date."""
    role, headers = "species" if table.reading.species_columns else "site", list(counts)
    labels: wide.Labels = {role: headers}
    stacks: wide.Stacks = {}
    if pattern := table.reading.header_pattern:
        if not (labels := wide.pattern_labels(pattern, headers) or {}):
            cause = f"not all columns of counts fit the `header_pattern` {shown(pattern)}."
            raise table.error(cause, "Correct the pattern or the headers.")
    elif headers_number_visits(table):
        sets = numbered_sets(headers)
        headers = [name for family in sets for name in family.headers.values()]
        visits, stacks = wide.visit_labels(table, list(sets[0].headers.values()))
        labels = {key: [*texts] * len(sets) for key, texts in visits.items()}
        labels[role] = [family.label for family in sets for _ in family.headers]
        stacks = {name: [*own] * len(sets) for name, own in stacks.items() if own[0] not in headers}
    long = with_a_visit(wide.melt(_with_rows_numbered(table), headers, labels, stacks))
    # A header NA is a name, whatever NA means in the cells.
    options, named = long.sheet.options, long.roles.get(role, "")
    options = options.model_copy(update={"text_columns": [*options.text_columns, named]})
    long = replace(long, sheet=replace(long.sheet, options=options))
    return long, np.concatenate([counts[name] for name in headers])


def headers_number_visits(table: Table) -> bool:
    """`wren1, wren2, robin1, robin2` do. But `North1, North2` are sites, unless the keys speak of
    visits."""
    per_season = table.reading.visits_per_season or (1 if table.reading.site_columns else None)
    is_free = not table.has_visits and per_season != 1 and table.reading.each_row != "visit"
    return is_free and bool(numbered_sets(table.spread))
