"""The start of each of a user's files, by which a format knows its own."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path, PurePosixPath

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.archives import MB, Member, walk
from pipeline_lib.ingest.sheets.text import header_key

MAX_FILES = 300
_HEAD_BYTES = 40_000
_HEADER_LINES = 6
_MAX_WORKBOOK_BYTES = 20 * MB
WORKBOOK_SUFFIXES = {".xlsx", ".xlsm", ".xls", ".ods", ".parquet"}
TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", *WORKBOOK_SUFFIXES}
DATA_SUFFIXES = {"", ".dat", ".inp", ".pao", ".json", ".xml", *TABLE_SUFFIXES}
DESCRIPTORS = ("datapackage.json", "meta.xml")


@dataclass(frozen=True)
class Glimpse:
    name: str
    """In lower case, without its folder."""
    head: bytes
    """Of a workbook, its header as one line."""

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    @cached_property
    def text(self) -> str:
        """The ASCII letters alone, which are the same in every usual encoding."""
        return self.head.replace(b"\0", b"").decode("ascii", errors="ignore")

    def has_any(self, *columns: str) -> bool:
        """Whether it may be a table with one of these columns."""
        return not self._headers.isdisjoint(map(header_key, columns))

    @cached_property
    def _headers(self) -> set[str]:
        lines = self.text.splitlines()[:_HEADER_LINES] if self.suffix in TABLE_SUFFIXES else []
        cells = (cell for line in lines for cell in re.split(r"[,;\t|]", line))
        return {header_key(re.split("[/:]", cell.strip("\"' "))[-1]) for cell in cells}


def glimpses(paths: Iterable[Path]) -> list[Glimpse]:
    paths = list(paths)
    wanted = (
        member
        for member in walk(paths)
        if member.name.suffix.casefold() in DATA_SUFFIXES or Path(member.label) in paths
    )
    return [glimpse(each) for each in islice(wanted, MAX_FILES)]


def glimpse(member: Member) -> Glimpse:
    return Glimpse(member.name.name.casefold(), _head(member))


def _head(member: Member) -> bytes:
    if member.name.suffix.casefold() not in WORKBOOK_SUFFIXES:
        return member.head(_HEAD_BYTES)
    from pipeline_lib.ingest.sheets.reader import read_bytes

    try:
        sheet = read_bytes(member.read_bytes(_MAX_WORKBOOK_BYTES), member.label)
    except InputError:  # the format's own reader says what is wrong with it
        return b""
    return ",".join(sheet.names).encode()
