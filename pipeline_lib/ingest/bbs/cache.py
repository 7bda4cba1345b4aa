"""Parsed count files and weather tables, kept by content, so that each is parsed once."""

import json
from collections.abc import Collection
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import pyarrow as pa

from pipeline_lib.files import checksum, replacing, write_json
from pipeline_lib.ingest.archives import Member
from pipeline_lib.ingest.bbs.columns import Columns
from pipeline_lib.ingest.bbs.count_files import FIELDS, read_blocks
from pipeline_lib.ingest.bbs.count_rows import CountRows
from pipeline_lib.ingest.bbs.layouts import WEATHER, FileKind, folded
from pipeline_lib.ingest.bbs.runs import distinct, run_key
from pipeline_lib.ingest.bbs.weather import WeatherTable

_SCHEMA = pa.schema([("values", pa.int32())])


@dataclass(frozen=True)
class Contents:
    """What a count file holds. Each piece is a batch of the cache file: a state and its rows."""

    encoding: str | None
    columns: list[str]
    simulated_rows: int
    taxa: list[int]
    pieces: list[list[int]]
    checksum: str

    def rows(self, state_id: int | None = None) -> int:
        return sum(rows for state, rows in self.pieces if state_id in (None, state))


@dataclass(frozen=True)
class CountFile:
    label: str
    digest: str
    layout: FileKind
    contents: Contents
    cached: Path

    @property
    def state_ids(self) -> set[int]:
        return {state for state, _ in self.contents.pieces}

    @property
    def is_legacy(self) -> bool:
        return folded("RouteDataID") not in map(folded, self.contents.columns)

    def rows_of(self, state_id: int, file: int) -> CountRows:
        with pa.OSFile(str(self.cached)) as source:
            reader = pa.ipc.open_file(source, options=pa.ipc.IpcReadOptions(use_threads=False))
            matrices = [
                np.frombuffer(reader.get_batch(place)[0].buffers()[1], np.int32).reshape(-1, rows)
                for place, (state, rows) in enumerate(self.contents.pieces)
                if state == state_id
            ]
        matrix = np.concatenate(matrices, axis=1)
        line, route, protocol, year, taxon, stop_total, species_total = matrix[: len(FIELDS)]
        return CountRows(
            np.full(len(line), file, np.int32),
            line,
            run_key(route, year, protocol),
            taxon,
            stop_total,
            species_total,
            matrix[len(FIELDS) :].T,
        )


@dataclass(frozen=True)
class TableFacts:
    """What is reported of a table that was read."""

    label: str
    encoding: str | None
    columns: list[str]
    rows: int
    simulated_rows: int

    @classmethod
    def of(cls, member: Member, columns: Columns) -> "TableFacts":
        sheet = columns.sheet
        return cls(member.label, sheet.encoding, sheet.names, len(sheet), columns.simulated_rows())


class CountCache:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / "bbs"

    def get(self, member: Member, digest: str, layout: FileKind) -> CountFile | None:
        """The parsed file, unless its cache is absent or damaged."""
        path = self._folder / f"{digest}.arrow"
        try:
            contents = Contents(**json.loads(path.with_suffix(".json").read_bytes()))
            whole = contents.checksum == checksum(path)
        except (OSError, ValueError, TypeError):
            return None
        return CountFile(member.label, digest, layout, contents, path) if whole else None

    def parse(self, member: Member, digest: str, layout: FileKind) -> CountFile:
        path = self._folder / f"{digest}.arrow"
        options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        pieces, simulated_rows = [], 0
        taxa: set[int] = set()
        encoding: str | None = None
        columns: list[str] = []
        with (
            replacing(path) as partial,
            partial.open("wb") as stream,
            pa.ipc.new_file(stream, _SCHEMA, options=options) as writer,
        ):
            for block in read_blocks(member, layout):
                encoding, columns = block.encoding, block.columns
                simulated_rows += block.simulated_rows
                taxa.update(distinct(block.matrix[FIELDS.index("AOU")]).tolist())
                for state, matrix in block.by_state():
                    values = [None, pa.py_buffer(np.ascontiguousarray(matrix))]
                    column = pa.Array.from_buffers(pa.int32(), matrix.size, values)
                    writer.write_batch(pa.RecordBatch.from_arrays([column], schema=_SCHEMA))
                    pieces.append([state, matrix.shape[1]])
        contents = Contents(encoding, columns, simulated_rows, sorted(taxa), pieces, checksum(path))
        write_json(path.with_suffix(".json"), asdict(contents))
        return CountFile(member.label, digest, layout, contents, path)

    def weather(self, member: Member, digest: str) -> tuple[TableFacts, WeatherTable | None]:
        """It has the whole continent's runs, and takes longer to parse than a state's counts."""
        path = self._folder / f"{digest}.npz"
        with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile), np.load(path) as kept:
            facts = TableFacts(**json.loads(kept["facts"].item()))
            if facts.label == member.label:
                return facts, WeatherTable(kept["label"].item(), kept["state_ids"], kept["rows"])
        columns = Columns.read(member, WEATHER)
        if not (facts := TableFacts.of(member, columns)).rows:
            return facts, None
        table = WeatherTable.parse(columns)
        with replacing(path) as partial, partial.open("wb") as stream:
            about = json.dumps(asdict(facts))
            np.savez(
                stream, facts=about, label=table.label, state_ids=table.state_ids, rows=table.rows
            )
        return facts, table

    def keep_only(self, digests: Collection[str]) -> None:
        for path in self._folder.glob("*"):
            if path.stem not in digests:
                path.unlink(missing_ok=True)
