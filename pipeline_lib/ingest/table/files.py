"""Opens the files and sheets of a source."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pipeline_lib.errors import InputError
from pipeline_lib.files import SIMULATED_MARKER, is_simulated
from pipeline_lib.ingest.archives import Member, walk
from pipeline_lib.ingest.formats import load_format, standard_formats
from pipeline_lib.ingest.glimpse import DESCRIPTORS, TABLE_SUFFIXES, WORKBOOK_SUFFIXES, glimpse
from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.ingest.sheets.reader import MAX_TABLE_BYTES, read_bytes
from pipeline_lib.ingest.sheets.rows import without_repeated_headers
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.table.settings import TableFile, TableSettings
from pipeline_lib.ingest.tidy.ledger import Ledger

_WORKBOOKS = WORKBOOK_SUFFIXES - {".parquet"}
_ONLY_FOR_PATH = ("sheet", "header_row", "header_rows", "units_row", "column_names")
_NOTES = ("readme", "license", "licence", "citation")


@dataclass(frozen=True)
class File:
    sheet: Sheet
    stem: str
    """Its name without folder and extension, or the name of its sheet."""
    key: Any = None
    """What names it alone in a config; None for a member of an archive."""


@dataclass
class Files:
    under_path: list[File] = field(default_factory=list)
    visits_made: list[File] = field(default_factory=list)
    covariates: list[File] = field(default_factory=list)
    simulated: bool = False


def open_files(keys: TableSettings, ledger: Ledger) -> Files:
    given = {path.resolve() for path in keys.path}
    further = {each.path.resolve() for each in (*keys.visits_made, *keys.covariates)}
    files = Files()
    for member in walk(keys.path):
        place = member.path.resolve()
        if place in further - given or member.name.name == SIMULATED_MARKER:
            continue
        is_given = place in given and " > " not in member.label
        _refuse_other_format(member, is_given)
        if _is_table(member) or is_given:
            files.under_path += _sheets_of(member, keys, ledger)
            files.simulated |= is_simulated(member.path)
        else:
            detail = "Not a table, to judge by its name."
            ledger.remark(member.label, "skipped", "not_a_table", detail)
    if not files.under_path:
        for member in walk(keys.path):
            _refuse_other_format(member, is_given=True)
        cause = "holds no table (csv, tsv, txt, xlsx, xls, ods or parquet)."
        raise InputError(cause, "Correct `source.path`.", ", ".join(map(str, keys.path)))
    files.visits_made = _further(keys.visits_made, keys.read, ledger)
    files.covariates = _further(keys.covariates, keys.read, ledger)
    return files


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


def _further(files: Iterable[TableFile], options: ReadOptions, ledger: Ledger) -> list[File]:
    options = options.model_copy(update=dict.fromkeys(_ONLY_FOR_PATH))
    return [
        _open(member, options.model_copy(update={"sheet": file.sheet}), ledger)
        for file in files
        for member in walk([file.path])
        if member.path == file.path or _is_table(member)
    ]


def _sheets_of(member: Member, keys: TableSettings, ledger: Ledger) -> Sequence[File]:
    if not keys.sheets or member.name.suffix.lower() not in _WORKBOOKS:
        return [_open(member, keys.read, ledger)]
    options = (keys.read.model_copy(update={"sheet": name}) for name in keys.sheets)
    return [replace(_open(member, each, ledger), stem=str(each.sheet)) for each in options]


def _open(member: Member, options: ReadOptions, ledger: Ledger) -> File:
    sheet = read_bytes(member.read_bytes(MAX_TABLE_BYTES), member.label, options)
    sheet = without_repeated_headers(sheet)
    if not len(sheet):
        raise sheet.error(None, "has no rows below its header.", "Export the table again.")
    if sheet.title_rows:
        detail = f"The text above the header in row {sheet.header_row} is not read."
        ledger.notes.append(Note(sheet.file, "skipped", "title", sheet.title_rows, detail))
    for reason, rows in sheet.skipped_rows.items():
        detail = f"Row {rows[0]} is no record, but a row of {reason}."
        ledger.notes.append(Note(sheet.file, "skipped", reason, len(rows), detail))
    key = {"path": member.path, "sheet": options.sheet} if options.sheet else member.path
    return File(sheet, member.name.stem, None if " > " in member.label else key)
