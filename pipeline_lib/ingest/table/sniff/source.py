"""From a source's files and the config's keys to a reading of each table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest import words
from pipeline_lib.ingest.questions import Choice, Keys, Question, one_or_list
from pipeline_lib.ingest.sheets.dates import date_order
from pipeline_lib.ingest.sheets.families import find_families
from pipeline_lib.ingest.sheets.numerals import MEANT_AS_NUMBER, NUMBER
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES, Sheet
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table import wide
from pipeline_lib.ingest.table.files import File, Files
from pipeline_lib.ingest.table.read import covariates_in
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.ingest.table.sniff import marks, roles, rows, sampling, shape
from pipeline_lib.ingest.table.table import Table, Tables, stem_of
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.ingest.tidy.source import Covariates


def sniff(files: Files, keys: TableSettings, ledger: Ledger) -> Tables:
    """Raises a `Question` where it cannot tell. What it guessed goes into `ledger.guessed`."""
    _require_named_columns([*files.under_path, *files.visits_made, *files.covariates], keys)
    tables, visits, covariates = (
        [table_of(file, keys, ledger) for file in group]
        for group in (files.under_path, files.visits_made, files.covariates)
    )
    if keys.design:
        roles.ask_for_keys(_likely_records(tables, files.under_path))
    shaped = shape.of_tables(tables, bool(visits))
    records = [marks.with_marks(table) for table in shaped if table]
    rest = [table for table, own in zip(tables, shaped, strict=True) if not own]
    found = [] if visits else _visit_lists(records, rest)
    rest = [table for table in rest if not any(table is each for each in found)]
    others = [*visits, *found, *covariates, *rest]
    records = [sampling.with_strata(table, others) for table in records]
    records = [rows.with_keys(table, [*visits, *found], len(records)) for table in records]
    records = [marks.with_blanks(table, bool(visits or found)) for table in records]
    records = [sampling.with_sampling(table, others) for table in records]
    for table in records:
        rows.doubt_areas(table)
    if keys.design:
        roles.ask_for_options([records[0], *others])

    named = {file.sheet.file: file.key for file in files.under_path}
    sorted_out = Tables(
        records,
        [_visits_made(_alike(table, records[0]), records[0]) for table in (*visits, *found)],
        [_covariates(_alike(table, records[0]), named) for table in (*covariates, *rest)],
        {table.sheet.file: _visits_or_covariates(named[table.sheet.file]) for table in rest},
    )
    ledger.guessed |= _guessed(sorted_out) | _places(keys, named, records, found, rest)
    return sorted_out


def table_of(file: File, keys: TableSettings, ledger: Ledger) -> Table:
    unused = set(map(header_key, keys.unused))
    used = {name: c for name, c in file.sheet.columns.items() if header_key(name) not in unused}
    if not used:
        raise InputError("has no column left to read.", "Shorten `unused`.", file.sheet.file)
    table = Table.of(replace(file.sheet, columns=used), file.stem, keys, ledger)
    return roles.by_headers(replace(table, headers_in_file=file.sheet.names))


def as_covariates(sheet: Sheet) -> Covariates:
    """For the tables of covariates that go with another format."""
    table = table_of(File(sheet, ""), TableSettings(read=sheet.options), Ledger())
    return covariates_in(_covariates(table, {}))


def _require_named_columns(files: Sequence[File], keys: TableSettings) -> None:
    sheets = [file.sheet for file in files]
    columns = [set(map(stem_of, sheet.names)) for sheet in sheets]
    numbered = [{family.name for family in find_families(sheet.names)} for sheet in sheets]
    listed = [("covariate", [name]) for name in keys.covariate_columns]
    listed += [("unused column", [name]) for name in keys.unused]
    for role, names in [*keys.columns.named().items(), *listed]:
        # `surveyed` also names the columns surveyed1, surveyed2, ...
        known = columns + numbered if role in (*wide.STACKED_ROLES, "covariate") else columns
        lacking = min(([n for n in names if stem_of(n) not in each] for each in known), key=len)
        if lacking:
            cause = f"has no column {shown(lacking[0])}, which the config names as the {role}."
            remedy = suggest(lacking[0], sheets[0].names)
            raise InputError(cause, remedy, sheets[0].file, sheets[0].header_row)


def _likely_records(tables: Sequence[Table], files: Sequence[File]) -> Table:
    """Where no header tells which of several tables holds the records, asks."""
    counted = [table for table in tables if shape.names_its_counts(table)]
    are_alike = len({frozenset(table.original.names) for table in tables}) == 1
    if counted or are_alike or not all(file.key for file in files):
        return (counted or tables)[0]
    choices = []
    for table, file in sorted(zip(tables, files, strict=True), key=lambda p: -len(p[0].sheet)):
        sites = {*table.headers("site"), *roles.candidates(table, "site")}
        keys: dict[str, Any] = {"path": file.key}
        if isinstance(file.key, dict):
            keys = {"path": file.key["path"], "sheets": [file.key["sheet"]]}
        for other, its in zip(tables, files, strict=True):
            if other is not table and any(map(other.original.has, sites)):
                kind = "visits_made" if other.has_visits else "covariates"
                keys[kind] = [*keys.get(kind, ()), its.key]
        choices.append(Choice(f"the records are in {shown(file.stem)}", keys))
    raise Question(
        "is one of several tables, and none names its counts.", choices, files[0].sheet.file
    )


def _visit_lists(records: Sequence[Table], rest: Sequence[Table]) -> list[Table]:
    """Beside records without a zero, a table of visits lists those that were made."""
    if not rest or any(map(marks.has_zeros, records)):
        return []
    of_sites = [table for table in rest if "site" in table.roles]
    # A list of distances needs no visits, and then a table of its lines or points stands for them.
    if len(of_sites) == 1 and all("distance" in t.roles and not t.has_visits for t in records):
        return of_sites
    return [table for table in rest if table.has_visits]


def _alike(table: Table, records: Table) -> Table:
    """A further table joins the columns that the records join, and repeats none of their counts."""
    named = records.reading.columns.named()
    own = {
        role: named[role]
        for role in ("site", "species", "stratum", "effort", "area")
        if role in named and all(map(table.original.has, named[role]))
    }
    table = table.naming(**{role: one_or_list(names) for role, names in own.items()})
    return table.without_columns(records.spread if records.reading.species_columns else ())


def _visits_made(table: Table, records: Table) -> Table:
    if "site" not in table.roles:
        raise roles.which(table, "site")
    has_own = records.has_visits or records.reading.visit_columns or "history" in records.roles
    if has_own and not wide.as_visits_made(table).has_visits:
        ends = [n for n in table.free_columns if words.OF_PERIODS & {*header_key(n).split("_")}]
        if len(ends) < 2:
            raise roles.which(table, "visit")
        days = Choice(
            "they are cameras' or recorders', with occasions of so many days",
            {"occasion_days": 7},
            "occasion_days",
        )
        cause = f"lists periods, from {shown(ends[0])} to {shown(ends[1])}, and not visits."
        raise table.question(cause, days, otherwise="Or give each visit its own row with a `date`.")
    return table


def _covariates(table: Table, named: Keys) -> Table:
    if not table.roles and table.sheet.has(ROW_NAMES):
        return replace(table, roles={"site": ROW_NAMES})
    if table.roles:
        return table
    others = [key for file, key in named.items() if file != table.sheet.file]
    can_leave = table.sheet.file in named and all(
        key and not isinstance(key, dict) for key in others
    )
    leave = [Choice("this table is not needed", {"path": others})] * can_leave
    raise roles.which(table, "site", *leave, why="A table without counts is read as covariates.")


def _visits_or_covariates(key: Any) -> list[Choice]:
    return [
        Choice("nothing was found there", {"visits_made": key or "FILE"}),
        Choice("no visit was made", {"covariates": key or "FILE"}),
    ]


def _guessed(tables: Tables) -> dict[str, Any]:
    """The guesses on which all tables of records agree, as keys."""
    each = [_changes(t.given.model_dump(), t.reading.model_dump()) for t in tables.records]
    for keys, table in zip(each, tables.records, strict=True):
        keys["read"] = _changes(table.given.read.model_dump(), _how_it_is_written(table))
    guessed = {
        key: value for key, value in each[0].items() if all(k.get(key) == value for k in each)
    }
    return {key: value for key, value in guessed.items() if value != {}}


def _changes(before: Keys, after: Keys) -> dict[str, Any]:
    return {
        key: _changes(before[key], value) if isinstance(value, dict) else value
        for key, value in after.items()
        if value != before[key]
    }


def _how_it_is_written(table: Table) -> dict[str, Any]:
    sheet = table.original
    keys = {**sheet.header_keys, "units_row": "units" in sheet.skipped_rows}
    if sheet.separator and not sheet.options.decimal and sheet.decimal_mark == ",":
        keys["decimal"] = ","
    if "date" in table.roles and (
        order := date_order(table.sheet.columns[table.roles["date"]].values)
    ):
        keys["date_order"] = order
    if categories := [name for name in table.other_columns if _may_turn_numeric(table, name)]:
        keys["text_columns"] = [*sheet.options.text_columns, *categories]
    return keys


def _may_turn_numeric(table: Table, name: str) -> bool:
    """A covariate of categories such as `1`, `2a` and `wet` would, once the others were gone."""
    sheet = table.sheet
    if name in table.spread or name == ROW_NAMES or sheet.is_declared_text(name):
        return False
    has_marks = set(sheet.columns[name].values.to_pylist()) & set(sheet.options.missing) - {""}
    is_text = sheet.share(name, NUMBER) > 0 and sheet.share(name, MEANT_AS_NUMBER) <= 0.5
    return is_text and not has_marks  # in a column of text, NA would be a category


def _places(keys: TableSettings, named: Keys, *groups: Sequence[Table]) -> dict[str, Any]:
    """The keys that say which of the files under `path` are no records, if keys can name them."""
    records, visits, covariates = ([named[t.sheet.file] for t in group] for group in groups)
    if not (visits or covariates) or not all(named.values()):
        return {}
    places = {
        kind: [*(each.model_dump(exclude_none=True) for each in getattr(keys, kind)), *found]
        for kind, found in (("visits_made", visits), ("covariates", covariates))
        if found
    }
    if keys.sheets:
        return places | {"sheets": [key["sheet"] for key in records if isinstance(key, dict)]}
    return places | ({"path": records} if any(path.is_file() for path in keys.path) else {})
