"""Tables whose rows hold whole histories, in a column per visit or in one cell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES
from pipeline_lib.ingest.sheets.text import in_yaml, shown
from pipeline_lib.ingest.table import histories, questions, wide
from pipeline_lib.ingest.table.counts import read_counts
from pipeline_lib.ingest.table.joined import JOINER
from pipeline_lib.ingest.table.parts import POOLED, Table
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.survey.tables import UNCOUNTED

ROW_LABELS = ("id", "individual", "animal", ROW_NAMES)
_SAY_WHAT_ROWS_ARE = "`each_row: site` or `each_row: species`"


def from_visit_columns(table: Table, headers: Sequence[str], settings: TableSettings) -> Table:
    if len(headers) == 1 and headers[0] == histories.named_as_history(table):
        return from_histories(table, headers[0], settings)
    questions.refuse_histories_for_counts(table, headers, settings)
    by_visit, notes = read_counts(table.sheet, headers, settings, are_visits=True)
    table = replace(table.noting(notes), visit_columns=headers)
    if "visit" in table.parts or table.date_is_visit:
        _refuse_needless_pooling(table, settings)
        table, [counts] = _pooled(table, by_visit, len(headers), settings)
        return replace(table.without_columns(headers), shape=POOLED, counts=counts, spread=headers)
    if settings.columns_per_visit > 1:
        table, by_visit = _pooled(table, by_visit, settings.columns_per_visit, settings)
        names = [f"visit {n + 1}" for n in range(len(by_visit))]
        return _made_long(table, headers, names, by_visit, settings)
    table = table.noting(questions.stray_visit_columns(table, headers))
    if not settings.visits_per_season:
        table = table.noting(questions.seasons_in_headers(table, headers))
    return _made_long(table, headers, headers, by_visit, settings)


def from_histories(table: Table, name: str, settings: TableSettings) -> Table:
    table = replace(table, parts=table.parts | {"history": name}, visit_columns=[name])
    by_visit = histories.read_histories(table, settings)
    if JOINER in name:
        table = table.without_columns(name.split(JOINER))
    names = [f"visit {n + 1}" for n in range(len(by_visit))]
    return _made_long(table, [name], names, by_visit, settings)


def _made_long(
    table: Table,
    headers: Sequence[str],
    visits: Sequence[str],
    by_visit: list[np.ndarray],
    settings: TableSettings,
) -> Table:
    """`visits` names each array of counts, and `headers` are the columns that they came from."""
    table = table.noting(questions.frequency_for_covariate(table, by_visit))
    table = _with_row_names(table, by_visit, settings)
    if "frequency" in table.parts:
        table, by_visit = histories.repeat_by_frequency(table, by_visit, _row_part(table))
    labels, stacks = wide.visit_labels(table.without_columns(headers), visits, settings)
    long = wide.melt(table, headers, labels, stacks, settings)
    shape = "histories" if "history" in table.parts else "a column per visit"
    counts = np.concatenate(by_visit)
    return replace(long, shape=table.shape or shape, counts=counts, date_is_visit="date" in labels)


def _row_part(table: Table) -> str:
    """Whether a row stands for sites or for animals."""
    if "species" not in table.parts:
        return "site"
    one_species = len(table.sheet.columns[table.parts["species"]].values) == 1
    return "site" if one_species and "site" in table.parts else "species"


def _with_row_names(table: Table, by_visit: list[np.ndarray], settings: TableSettings) -> Table:
    part: str = settings.each_row or ""
    if part in table.parts:
        return table
    label = table.sheet.find(*ROW_LABELS)
    label = label if label in table.free_columns else None
    if part not in ("site", "species"):
        if {"site", "species"} & set(table.parts):
            return table
        if settings.file_names == "species" and "frequency" not in table.parts:
            return table
        table, part = _guess_rows(table, label, by_visit, settings)
    if label:
        return replace(table, parts=table.parts | {part: label})
    return table.with_part(part, Cells.of(pa.array(np.arange(len(table.sheet)) + 1)))


def _guess_rows(
    table: Table, label: str | None, by_visit: list[np.ndarray], settings: TableSettings
) -> tuple[Table, str]:
    """Rows without a name are animals or species if each was found: no others are known."""
    never_found = np.nansum(by_visit, axis=0) == 0
    as_in_mark = bool({"history", "frequency"} & set(table.parts) or settings.visits_per_season)
    others = set(table.free_columns) - set(table.visit_columns)
    if label is None and others and (not as_in_mark or any(_names_rows(table, n) for n in others)):
        raise table.missing("site", f"Or say what the rows are: {_SAY_WHAT_ROWS_ARE}.")
    if not never_found.any():
        detail = (
            "No header says what the rows are. Each has a detection, so they are read as the "
            "animals or species of one site. `each_row: site` makes them sites."
        )
        doubt = Note(table.sheet.file, "doubted", "rows_read_as_animals", None, detail)
        return replace(table.noting([doubt]), shape="capture histories"), "species"
    if as_in_mark:
        return table, "site"
    keys = f"`columns: {{site: {label}}}` or `columns: {{species: {label}}}`"
    raise table.sheet.error(
        int(never_found.argmax()),
        "the rows could be sites or species: no header says, and this one has no detection.",
        f"Say which, with {keys if label else _SAY_WHAT_ROWS_ARE}.",
    )


def _names_rows(table: Table, name: str) -> bool:
    is_distinct = len(table.sheet.columns[name].values) == len(table.sheet)
    return is_distinct and table.sheet.share(name, r".*\pL.*") > 0.5


def _refuse_needless_pooling(table: Table, settings: TableSettings) -> None:
    """With one row for each site, a column such as `replicate` cannot be naming its visits."""
    if settings.columns.visit or "site" not in table.parts:
        return
    if len(table.sheet.columns[table.parts["site"]].values) == len(table.sheet):
        name = table.parts.get("visit") or table.parts["date"]
        raise table.error(
            f"has a column per visit, and also the column {shown(name)}.",
            f"{table.key_for_covariates([name], 'If that does not name the visits')} If it does, "
            f"and the columns are replicates to pool, set `columns: {{visit: {in_yaml(name)}}}`.",
        )


def _pooled(
    table: Table, columns: list[np.ndarray], size: int, settings: TableSettings
) -> tuple[Table, list[np.ndarray]]:
    """Each `size` neighbouring columns as one visit, which was made if any of them has a count."""
    if len(columns) % size:
        cause = f"has {len(columns)} columns of counts, which are no multiple of {size}."
        raise table.error(cause, "Correct `columns_per_visit` or `visit_columns`.")
    replicates = np.reshape(columns, (-1, size, len(table.sheet)))
    largest = np.fmax.reduce(replicates, axis=1)
    added = np.where(np.isnan(largest), np.nan, np.nansum(replicates, axis=1))
    # Two positive PCRs of one sample are one find, and not two animals.
    is_yes_or_no = not ((largest > 1) & (largest < UNCOUNTED)).any()
    keep_largest = settings.duplicates == "largest" or (
        is_yes_or_no and settings.duplicates != "add"
    )
    first, last = table.visit_columns[0], table.visit_columns[size - 1]
    detail = (
        f"Columns such as {shown(first)} to {shown(last)} are replicates of one visit, and "
        f"{'the largest count is used' if keep_largest else 'their counts are added'}."
    )
    notes = [Note(table.sheet.file, "merged", "replicates", None, detail)] if size > 1 else []
    return table.noting(notes), list(largest if keep_largest else added)
