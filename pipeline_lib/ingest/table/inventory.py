"""Reads a source's files and sorts them into records, visits made and covariates."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.files import SIMULATED_MARKER, is_simulated
from pipeline_lib.ingest.adapters.settings import DESCRIPTORS
from pipeline_lib.ingest.archives import Member, walk
from pipeline_lib.ingest.formats import load_format, standard_formats
from pipeline_lib.ingest.glimpse import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, glimpse
from pipeline_lib.ingest.model import FileRead, Note
from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.ingest.sheets.reader import MAX_TABLE_BYTES, read_bytes
from pipeline_lib.ingest.sheets.rows import without_repeated_headers
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.table import shapes
from pipeline_lib.ingest.table.distances import ANIMALS
from pipeline_lib.ingest.table.families import find_families
from pipeline_lib.ingest.table.joined import JOINER
from pipeline_lib.ingest.table.parts import Table, find_parts, stem_of
from pipeline_lib.ingest.table.seasons import number_seasons
from pipeline_lib.ingest.table.settings import TableFile, TableSettings
from pipeline_lib.ingest.tidy.ledger import Ledger

_WORKBOOKS = WORKBOOK_SUFFIXES - {".parquet"}
_ONLY_FOR_PATH = ("sheet", "header_row", "header_rows", "column_names")
_NOTES = ("readme", "license", "licence", "citation")


@dataclass(frozen=True)
class Inventory:
    records: Sequence[Table]
    """Long, each with its counts."""
    visits_made: Sequence[Table]
    covariates: Sequence[Table]
    undeclared: Sequence[str]
    """The files under `path` that were taken for covariates."""
    files: Sequence[FileRead]
    simulated: bool


def take_inventory(settings: TableSettings, ledger: Ledger) -> Inventory:
    tables, simulated = _under_path(settings, ledger.notes)
    visits_made = _further(settings.visits_made, settings)
    covariates = _further(settings.covariates, settings)
    everything = [*tables, *visits_made, *covariates]
    _require_named_columns(everything, settings)
    ledger.notes += [note for table in everything for note in _skipped(table.sheet)]
    numbered = iter(number_seasons(everything, settings.seasons))
    tables, visits_made, covariates = (
        [next(numbered) for _ in group] for group in (tables, visits_made, covariates)
    )

    longs = _records(tables, settings, bool(visits_made))
    pairs = [(table, long) for table, long in zip(tables, longs, strict=True) if long]
    records = [long for _, long in pairs]
    rest = [table for table, long in zip(tables, longs, strict=True) if not long]
    # A list of distances needs no visits, and then a table of its lines or points stands for them.
    by_site = all(long.shape == ANIMALS and not table.has_units for table, long in pairs)
    if not visits_made and not any(np.any(table.counts == 0) for table in records):
        of_sites = [table for table in rest if "site" in table.parts]
        visits_made = [table for table in rest if table.has_units]
        visits_made = of_sites if by_site and len(of_sites) == 1 else visits_made
        rest = [table for table in rest if not any(table is made for made in visits_made)]
    files = [
        *(_described(table, f"records: {long.shape}", long) for table, long in pairs),
        *(_described(table, "visits made", table) for table in visits_made),
        *(_described(table, "covariates", table) for table in covariates + rest),
    ]
    if by_site:
        visits_made = [t if "visit" in t.parts else shapes.with_one_visit(t) for t in visits_made]
    for table, long in [*pairs, *((table, table) for table in visits_made)]:
        dropped = sum(note.rows or 0 for note in long.notes if note.action == "dropped")
        ledger.expect_rows(table.sheet.file, len(table.sheet) - dropped)
    undeclared = [table.sheet.file for table in rest]
    return Inventory(records, visits_made, covariates + rest, undeclared, files, simulated)


def _under_path(settings: TableSettings, notes: list[Note]) -> tuple[list[Table], bool]:
    given = {path.resolve() for path in settings.path}
    further = {each.path.resolve() for each in (*settings.visits_made, *settings.covariates)}
    tables, simulated = [], False
    for member in walk(settings.path):
        place = member.path.resolve()
        if place in further - given or member.name.name == SIMULATED_MARKER:
            continue
        is_given = place in given and " > " not in member.label
        _refuse_other_format(member, is_given)
        if _is_table(member) or is_given:
            tables += _sheets_of(member, settings)
            simulated |= is_simulated(member.path)
        else:
            detail = "Not a table, to judge by its name."
            notes.append(Note(member.label, "skipped", "not_a_table", None, detail))
    if not tables:
        for member in walk(settings.path):
            _refuse_other_format(member, is_given=True)
        cause = "holds no table (csv, tsv, txt, xlsx, xls, ods or parquet)."
        raise InputError(cause, "Correct `source.path`.", ", ".join(map(str, settings.path)))
    return tables, simulated


def _refuse_other_format(member: Member, is_given: bool) -> None:
    """In a folder of tables, a stray MARK file is passed over, but a package's index is not."""
    is_plain = member.name.suffix.lower() in TABLE_SUFFIXES - {".txt"}
    if is_plain or not (is_given or member.name.name.lower() in DESCRIPTORS):
        return
    if known := standard_formats([glimpse(member)]):
        remedy = f"Set `format: {known[0]}`."
        if not is_given:
            remedy += " To read one of its tables as it is, give that file as the `path`."
        cause = f"looks like {load_format(known[0]).title}, and not a plain table."
        raise InputError(cause, remedy, member.label)


def _is_table(member: Member) -> bool:
    name = member.name
    return name.suffix.lower() in TABLE_SUFFIXES and not name.stem.lower().startswith(_NOTES)


def _further(files: Iterable[TableFile], settings: TableSettings) -> list[Table]:
    tables = []
    for file in files:
        options = settings.read.model_copy(
            update=dict.fromkeys(_ONLY_FOR_PATH) | {"sheet": file.sheet}
        )
        for member in walk([file.path]):
            if member.path == file.path or _is_table(member):
                tables.append(_read(member, options, settings))
    return tables


def _sheets_of(member: Member, settings: TableSettings) -> list[Table]:
    if not settings.sheets or member.name.suffix.lower() not in _WORKBOOKS:
        return [_read(member, settings.read, settings)]
    return [
        replace(
            _read(member, settings.read.model_copy(update={"sheet": name}), settings), stem=name
        )
        for name in settings.sheets
    ]


def _read(member: Member, options: ReadOptions, settings: TableSettings) -> Table:
    sheet = read_bytes(member.read_bytes(MAX_TABLE_BYTES), member.label, options)
    return _table(sheet, member.name.stem, settings)


def _table(sheet: Sheet, stem: str, settings: TableSettings) -> Table:
    sheet = without_repeated_headers(sheet)
    if not len(sheet):
        raise sheet.error(None, "has no rows below its header.", "Export the table again.")
    return find_parts(sheet, stem, settings)


def _skipped(sheet: Sheet) -> list[Note]:
    notes = []
    if sheet.title_rows:
        detail = f"The text above the header in row {sheet.header_row} is not read."
        notes.append(Note(sheet.file, "skipped", "title", sheet.title_rows, detail))
    for reason, rows in sheet.skipped_rows.items():
        detail = f"Row {rows[0]} is no record, but a row of {reason}."
        notes.append(Note(sheet.file, "skipped", reason, len(rows), detail))
    return notes


def _require_named_columns(tables: Sequence[Table], settings: TableSettings) -> None:
    headers = [
        [piece for name in table.sheet.names for piece in (name, *name.split(JOINER))]
        for table in tables
    ]
    columns = [set(map(stem_of, each)) for each in headers]
    numbered = [{family.name for family in find_families(each)} for each in headers]
    covariates = [("covariate", [name]) for name in settings.covariate_columns]
    for part, names in [*settings.columns.named().items(), *covariates]:
        # `surveyed` also names the columns surveyed1, surveyed2, ...
        known = columns + numbered if part in ("date", "surveyed", "covariate") else columns
        lacking = min(([n for n in names if stem_of(n) not in each] for each in known), key=len)
        if lacking:
            cause = f"has no column {shown(lacking[0])}, which the config names as the {part}."
            raise tables[0].error(cause, suggest(lacking[0], tables[0].sheet.names))


def _records(
    tables: Sequence[Table], settings: TableSettings, has_visits: bool
) -> list[Table | None]:
    """For each table, its records made long, or None if it has no counts."""
    longs = [shapes.as_records(table, settings) for table in tables]
    if not any(longs):
        visit_lists = [each for each in tables if each.has_units and "species" not in each.parts]
        has_visits |= settings.each_row == "sighting" and len(visit_lists) in (0, len(tables))
        longs = [
            shapes.as_likely_records(
                table, settings, has_visits or (bool(visit_lists) and "species" in table.parts)
            )
            for table in tables
        ]
    if not any(longs):
        raise shapes.no_counts(tables[0])
    for table, long in zip(tables, longs, strict=True):
        if not long and "species" in table.parts and ("site" in table.parts or table.has_units):
            raise table.missing("count", "The other files have one.")
    return longs


def _described(table: Table, role: str, understood: Table) -> FileRead:
    part_of = {name: part for part, name in understood.parts.items()}
    spread = set(understood.spread)
    columns = [
        name if part_of.get(name, name) == name else f"{name} (as {part_of[name]})"
        for name in table.sheet.names
        if name not in spread
    ]
    if spread:
        first, last = understood.spread[0], understood.spread[-1]
        several = f"{len(spread)} of counts, {shown(first)} to {shown(last)}"
        columns.append(several if len(spread) > 1 else f"{first} (as the counts)")
    return FileRead(table.sheet.file, role, table.sheet.encoding, len(table.sheet), columns)
