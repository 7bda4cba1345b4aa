"""The species list: fixed-width text up to the 2023 release, and CSV from then on."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.archives import MB, Member
from pipeline_lib.ingest.bbs.columns import Columns
from pipeline_lib.ingest.bbs.layouts import SPECIES, WORKBOOK_SUFFIXES
from pipeline_lib.ingest.bbs.taxa import MAX_CODE, Taxon
from pipeline_lib.ingest.sheets.reader import Sheet
from pipeline_lib.ingest.sheets.text import decode

MAX_LIST_BYTES = 20 * MB
_RULE = re.compile(r"-{2,}(?: -{2,}){2,20}\s*")


def read_species_list(member: Member) -> Columns:
    if member.name.suffix.casefold() not in WORKBOOK_SUFFIXES:
        sheet = _if_fixed_width(member.read_bytes(MAX_LIST_BYTES), member.label)
        if sheet is not None:
            return Columns.of(sheet, SPECIES)
    return Columns.read(member, SPECIES)


def read_fixed_width_list(path: Path) -> Sheet | None:
    """An older release's list as a plain table; None for any other file."""
    if path.suffix.casefold() != ".txt":
        return None
    try:
        small = path.stat().st_size <= MAX_LIST_BYTES
        return _if_fixed_width(path.read_bytes(), str(path)) if small else None
    except (OSError, InputError):
        return None  # the reader of tables says what is wrong


def _if_fixed_width(data: bytes, label: str) -> Sheet | None:
    text, encoding = decode(data, label)
    lines = text.split("\n")
    for place, line in enumerate(lines[1:100], 1):
        if _RULE.fullmatch(line):
            return replace(_fixed_width(lines, place, label), encoding=encoding)
    return None


def _fixed_width(lines: list[str], rule: int, label: str) -> Sheet:
    """The line of dashes under the header gives the columns' spans."""
    spans = [slice(*dashes.span()) for dashes in re.finditer("-+", lines[rule])]
    filled = [place for place in range(rule + 1, len(lines)) if lines[place].strip()]
    # A query tool's footer, such as "(753 rows affected)", is no row.
    places = [place for place in filled if not re.match(r"\s*\(\d+ row", lines[place])]
    header = max(place for place in range(rule) if place == 0 or lines[place].strip())
    table = pa.table(
        [pa.array([lines[place][span] for place in places], pa.string()) for span in spans],
        names=[lines[header][span].strip() or f"unnamed_{span.start}" for span in spans],
    )
    rows = np.array(places, int) + 1
    return replace(Sheet.from_arrow(table, label), rows=rows, header_row=header + 1)


def parse_taxa(columns: Columns) -> Iterator[tuple[int, Taxon]]:
    codes = columns.integers("AOU", 0, MAX_CODE).tolist()
    common = columns.sheet.text(columns.headers["English_Common_Name"], required=True)
    names = zip(common, columns.text("Genus"), columns.text("Species"), strict=True)
    taxa = (
        Taxon(name, f"{genus} {species}".strip() or None, family or None)
        for (name, genus, species), family in zip(names, columns.text("Family"), strict=True)
    )
    return zip(codes, taxa, strict=True)
