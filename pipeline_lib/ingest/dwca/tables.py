"""The events, occurrences and Humboldt rows of an archive, as frames of text by term."""

import csv
import io
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.adapters.frames import frame_of, texts
from pipeline_lib.ingest.adapters.package import (
    MAX_DESCRIPTOR_BYTES,
    MAX_TABLE_BYTES,
    File,
    Package,
)
from pipeline_lib.ingest.dwca import metadata
from pipeline_lib.ingest.dwca.metadata import LINK, DataFile, short_name
from pipeline_lib.ingest.dwca.terms import EVENT_TERMS, HUMBOLDT_TERMS, OCCURRENCE_TERMS, ROLES
from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.ingest.sheets.reader import Sheet, read_bytes
from pipeline_lib.ingest.sheets.text import decode, shown
from pipeline_lib.ingest.tidy.ledger import Ledger

EVENTS, OCCURRENCES, HUMBOLDT = "events", "occurrences", "Humboldt extension"
_ASK_PUBLISHER = (
    "Use the publisher's own sampling-event archive, which a data set's page on GBIF offers as "
    "the source archive. A download of occurrences lacks the surveys that found nothing."
)


@dataclass(frozen=True)
class Archive:
    """Each frame has `file`, `row`, `LINK` and every term of its kind, blank if it lacks one."""

    events: pd.DataFrame
    occurrences: pd.DataFrame
    humboldt: pd.DataFrame | None
    credit: str | None


def read_tables(
    package: Package, own_terms: Collection[str], options: ReadOptions, ledger: Ledger
) -> Archive:
    terms = {
        EVENTS: (*EVENT_TERMS, *HUMBOLDT_TERMS, *own_terms),
        OCCURRENCES: OCCURRENCE_TERMS,
        HUMBOLDT: HUMBOLDT_TERMS,
    }
    if meta := package.named(["meta.xml"]):
        archive = metadata.parse_xml(package.read(meta, MAX_DESCRIPTOR_BYTES))
        eml = package.beside(meta, archive.get("metadata", "")) or package.beside(meta, "eml.xml")
        sheets = _described(package, meta, metadata.layouts(archive, meta), terms, options, ledger)
    else:
        eml = package.named(["eml.xml"])
        sheets = _loose(package, options, ledger)
    frames: dict[str, list[pd.DataFrame]] = {}
    for kind, sheet in sheets:
        found = ((sheet.find(term), term) for term in (LINK, *terms[kind]))
        ledger.add_sheet(
            sheet, kind, {name: ROLES.get(term, "covariate") for name, term in found if name}
        )
        columns = {term: texts(sheet, term) for term in terms[kind]}
        columns[LINK] = texts(sheet, LINK).fillna(texts(sheet, "eventID"))
        frames.setdefault(kind, []).append(frame_of(sheet, columns))
    for kind in (EVENTS, OCCURRENCES):
        if not sum(map(len, frames.get(kind, []))):
            raise InputError(f"holds no table of {kind}.", _ASK_PUBLISHER, package.place)
    whole = {kind: pd.concat(each, ignore_index=True) for kind, each in frames.items()}
    credit = None
    if eml and eml != meta:
        credit = metadata.credit(metadata.parse_xml(package.read(eml, MAX_DESCRIPTOR_BYTES)))
    return Archive(whole[EVENTS], whole[OCCURRENCES], whole.get(HUMBOLDT), credit)


def _described(
    package: Package,
    meta: str,
    layouts: list[DataFile],
    terms: dict[str, tuple[str, ...]],
    options: ReadOptions,
    ledger: Ledger,
) -> Iterator[tuple[str, Sheet]]:
    if _kind_of(layouts[0].row_type) != EVENTS:
        cause = f"has a core of {shown(short_name(layouts[0].row_type))} rows, not of events."
        raise InputError(cause, _ASK_PUBLISHER, meta)
    # However often a table is listed, and however its name is spelled, it is read once.
    listed: dict[tuple[str | None, str], DataFile] = {}
    for layout in layouts:
        kind = _kind_of(layout.row_type)
        for location in dict.fromkeys(layout.locations):
            label = (package.require_beside if kind else package.beside)(meta, location)
            listed.setdefault((kind, label or meta), layout)
    for (kind, label), layout in listed.items():
        if kind:
            yield kind, _sheet(package.read(label), layout, {LINK, *terms[kind]}, options)
        else:
            detail = f"The extension {shown(short_name(layout.row_type))} is not used."
            ledger.remark(label, "skipped", "extension", detail)


def _kind_of(row_type: str) -> str | None:
    name = short_name(row_type)
    if name == "Event":
        return HUMBOLDT if "/eco/" in row_type else EVENTS
    return OCCURRENCES if name == "Occurrence" else None


def _sheet(file: File, layout: DataFile, wanted: Collection[str], options: ReadOptions) -> Sheet:
    """The wanted terms of a table, by the positions that meta.xml gives."""
    stated = options.encoding or metadata.known_encoding(layout.encoding, file.label)
    text, encoding = decode(file.content, file.label, stated)
    folded = {term.casefold() for term in wanted}
    indices = {term: place for term, place in layout.indices.items() if term.casefold() in folded}
    needed = max(layout.indices.values(), default=0) + 1
    rows, values, width = [], {term: list[str]() for term in indices}, None
    for row, cells in _rows(text, layout, file.label):
        if row <= layout.header_lines:
            _check_header(cells, layout, file.label, row)
            continue
        width = width or len(cells)
        if len(cells) < needed or any(cell.strip() for cell in cells[width:]):
            raise InputError(
                f"has {len(cells)} fields, where {max(width, needed)} are expected.",
                "Look for a separator or a line break inside a value, or a file cut short.",
                file.label,
                row,
            )
        rows.append(row)
        for term, place in indices.items():
            values[term].append(cells[place])
    for term, default in layout.defaults.items():
        if term.casefold() in folded:
            given = values.get(term, [""] * len(rows))
            values[term] = [value if value.strip() else default for value in given]
    table = pa.table({term: pa.array(column, pa.string()) for term, column in values.items()})
    for term in [term for term in layout.indices if term not in values]:  # `check` lists these
        table = table.append_column(term, pa.nulls(len(rows), pa.string()))
    sheet = Sheet.from_arrow(table, file.label, options)
    return replace(sheet, rows=np.array(rows, dtype=np.int64), encoding=encoding)


def _rows(text: str, layout: DataFile, file: str) -> Iterator[tuple[int, list[str]]]:
    """Those with text, each with the number of its first line."""
    lines = io.StringIO(text, newline="\n")
    reader = csv.reader(
        lines,
        delimiter=layout.separator,
        quotechar=layout.quote or None,
        quoting=csv.QUOTE_MINIMAL if layout.quote else csv.QUOTE_NONE,
        strict=True,
    )
    row = 1
    usual_limit = csv.field_size_limit(MAX_TABLE_BYTES)  # the outline of a plot can be long
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield row, cells
            row = reader.line_num + 1
    except csv.Error:
        remedy = 'Close it. If values are not quoted, set fieldsEnclosedBy="" in meta.xml.'
        raise InputError("a quotation mark is out of place.", remedy, file, row) from None
    finally:
        csv.field_size_limit(usual_limit)


def _check_header(cells: list[str], layout: DataFile, file: str, row: int) -> None:
    """A column that was added or moved by hand would otherwise be read as another."""
    names = [short_name(cell) for cell in cells]
    for term, place in layout.indices.items():
        if term in names and names[place : place + 1] != [term]:
            there = layout.indices.get(names[place]) if place < len(names) else None
            if there is not None and there != place:
                cause = f"has {term} in another column than meta.xml says."
                remedy = "Use the table as it was published, or remove meta.xml to go by headers."
                raise InputError(cause, remedy, file, row)


def _loose(package: Package, options: ReadOptions, ledger: Ledger) -> Iterator[tuple[str, Sheet]]:
    for member in package.tables():
        sheet = read_bytes(member.read_bytes(MAX_TABLE_BYTES), member.label, options)
        sheet = replace(sheet, columns={short_name(n): c for n, c in sheet.columns.items()})
        if not sheet.has("eventID") or sheet.find("measurementType", "relatedResourceID"):
            kind = None
        elif sheet.find("scientificName", "specificEpithet"):
            kind = OCCURRENCES
        elif sheet.find("eventDate", "parentEventID", "locationID", "year", "decimalLatitude"):
            kind = EVENTS
        else:
            kind = HUMBOLDT if sheet.find(*HUMBOLDT_TERMS) else None
        if kind:
            yield kind, sheet
        else:
            detail = "This is no table of events or occurrences, to judge by its header."
            ledger.remark(sheet.file, "skipped", "other_file", detail)
