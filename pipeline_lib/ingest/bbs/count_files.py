"""Parses a count file, block by block.

Arrow parses files in the published form. A block that it cannot vouch for, and any file that was
saved again in another form, goes to the general table reader, which also words the errors.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.archives import MB, Member
from pipeline_lib.ingest.bbs.columns import Columns
from pipeline_lib.ingest.bbs.layouts import STOPS, FileKind, folded
from pipeline_lib.ingest.bbs.runs import KEY_RANGES, NOT_GIVEN, distinct
from pipeline_lib.ingest.bbs.simulated import count_simulated
from pipeline_lib.ingest.bbs.taxa import MAX_CODE
from pipeline_lib.ingest.sheets.reader import ReadOptions, read_bytes

FIELDS = ("line", "Route", "RPID", "Year", "AOU", "StopTotal", "SpeciesTotal")
"""The first rows of a block's matrix; a row per segment or stop follows."""
BLOCK_BYTES = 8 * MB
MAX_LINE_BYTES = 100_000
MAX_COUNT = 1_000_000
_RANGES = KEY_RANGES | {"AOU": (0, MAX_CODE), "RouteDataID": (0, 2**31 - 1)}


@dataclass(frozen=True)
class Block:
    state_ids: np.ndarray
    matrix: np.ndarray
    simulated_rows: int
    encoding: str | None
    columns: list[str]

    def by_state(self) -> Iterator[tuple[int, np.ndarray]]:
        states = distinct(self.state_ids).tolist()
        for state in states:
            yield (
                state,
                self.matrix if len(states) == 1 else self.matrix[:, self.state_ids == state],
            )


def read_blocks(member: Member, layout: FileKind) -> Iterator[Block]:
    with member.open() as stream:
        header = stream.readline(MAX_LINE_BYTES)
        if names := _plain_names(header, layout):
            yield from _plain_blocks(stream, header, names, layout, member.label)
            return
    yield _general_block(Columns.read(member, layout), layout)


def _plain_names(header: bytes, layout: FileKind) -> list[str] | None:
    """The published names, if the header has those and no others, between commas."""
    published = {folded(name): name for name in layout.published}
    text = header.decode("utf-8-sig", errors="replace")
    names = [published.get(folded(cell), "") for cell in text.split(",")]
    plain = "\0" not in text and "\r" not in text[:-2] and all(names)
    each_once = len(set(names)) == len(names)
    return names if plain and each_once and set(names) >= set(layout.required) else None


def _plain_blocks(
    stream: IO[bytes], header: bytes, names: list[str], layout: FileKind, label: str
) -> Iterator[Block]:
    lines_above = 1
    while True:
        data, rest_of_line = stream.read(BLOCK_BYTES), stream.readline(MAX_LINE_BYTES)
        if len(rest_of_line) == MAX_LINE_BYTES:
            row = lines_above + data.count(b"\n") + 1
            cause = "This line is far too long for a count file."
            raise InputError(cause, "Download or export the file again.", label, row)
        data += rest_of_line
        if columns := _parse_integers(data, names):
            n_lines = len(columns["AOU"])
            columns["line"] = np.arange(n_lines) + lines_above + 1
            simulated = count_simulated(columns.get("RouteDataID", np.empty(0)))
            yield _block(columns, layout, simulated, "ascii", names)
        else:
            n_lines = data.count(b"\n")
            yield _general_block(_as_columns(header + data, lines_above - 1, layout, label), layout)
        lines_above += n_lines
        if not rest_of_line:
            return


def _parse_integers(data: bytes, names: list[str]) -> dict[str, np.ndarray] | None:
    """None unless every line holds a whole number, within its range, in every column."""
    if b"x" in data or b"X" in data:  # Arrow would read 0x1F as a number
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names),
            pyarrow.csv.ParseOptions(ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.int32()), null_values=[]
            ),
        )
    except pa.ArrowInvalid:
        return None
    if not len(table):
        return None
    columns = {name: table[name].to_numpy() for name in names}
    for name, values in columns.items():
        least, most = _range_of(name)
        if values.min() < least or values.max() > most:
            return None
    return columns


def _range_of(name: str) -> tuple[int, int]:
    return _RANGES.get(name, (0, MAX_COUNT))


def _as_columns(data: bytes, lines_skipped: int, layout: FileKind, label: str) -> Columns:
    try:
        sheet = read_bytes(data, label, ReadOptions(header_row=1))
    except InputError as error:
        row = error.row and error.row + lines_skipped
        raise InputError(error.cause, error.remedy, label, row) from None
    return Columns.of(replace(sheet, rows=sheet.rows + lines_skipped), layout)


def _general_block(table: Columns, layout: FileKind) -> Block:
    columns = {
        name: table.integers(name, *_range_of(name), required=name in layout.required)
        for name in layout.published
        if name != "RouteDataID"
    }
    columns["line"] = table.sheet.rows
    return _block(columns, layout, table.simulated_rows(), table.sheet.encoding, table.sheet.names)


def _block(
    columns: dict[str, np.ndarray],
    layout: FileKind,
    simulated_rows: int,
    encoding: str | None,
    names: list[str],
) -> Block:
    matrix = np.empty((len(FIELDS) + len(layout.telling), len(columns["line"])), np.int32)
    for place, name in enumerate((*FIELDS, *layout.telling)):
        matrix[place] = columns.get(name, NOT_GIVEN)
    if layout is STOPS:
        matrix[FIELDS.index("StopTotal")] = np.count_nonzero(matrix[len(FIELDS) :], axis=0)
    state_ids = columns["CountryNum"] * 1000 + columns["StateNum"]
    return Block(state_ids, matrix, simulated_rows, encoding, names)
