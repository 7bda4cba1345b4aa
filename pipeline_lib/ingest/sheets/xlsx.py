"""What calamine does not tell about an xlsx sheet: its size once read, and its faulty cells."""

import re
import zipfile
from pathlib import PurePosixPath
from xml.etree import ElementTree

from pipeline_lib.errors import InputError

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_CELL_WITHOUT_ADDRESS = re.compile(rb"<(?:\w+:)?c(?=[\s>])(?![^<>]*\br=)")
_ROW_NUMBER = re.compile(rb"""row\s[^<>]*?\br=["'](\d+)""")
# calamine gives an empty cell for both of these, which would read as "not surveyed".
_ERROR_CELL = re.compile(rb'\st="e"[^<>]*>(?:<f[^<>]*>(?:[^<]*</f>)?)?<v>([^<]*)')
_UNCOMPUTED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s/>]")
_USE_OF_SHARED_TEXT = re.compile(rb"""\st\s*=\s*["']s["'][^<>]*>(?:\s*<(?:\w+:)?v>\s*(\d+))?""")


def sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): PurePosixPath("/xl", link.get("Target", "")) for link in links}
    return {
        sheet.attrib["name"]: str(targets[link]).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for attribute, link in sheet.items()
        if attribute.endswith("}id")
    }


def shared_text_sizes(archive: zipfile.ZipFile) -> list[int]:
    """The bytes of each text that the cells refer to by its number."""
    names = [name for name in archive.namelist() if name.lower().endswith("sharedstrings.xml")]
    return [len(text) for name in names for text in _SHARED_TEXT.split(archive.read(name))[1:]]


def text_bytes(xml: bytes, shared: list[int]) -> int:
    """One long text may stand in a million cells, and calamine copies it for each."""
    longest = max(shared, default=0)
    places = (use[1] for use in _USE_OF_SHARED_TEXT.finditer(xml))
    return sum(shared[int(place)] if place else longest for place in places)


def spanned_cells(xml: bytes) -> int:
    columns, last_row = set(), 0
    for cell in _FILLED_CELL.finditer(xml):
        columns.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    width = max(map(_column_number, columns), default=0)
    if _CELL_WITHOUT_ADDRESS.search(xml):
        rows = xml.split(b"row>")
        width += max(row.count(b"c>") for row in rows)
        last_row = max(last_row, len(rows), *map(int, _ROW_NUMBER.findall(xml)))
    return last_row * width


def error_cells(xml: bytes, file: str) -> dict[tuple[int, int], str]:
    """Errors such as #DIV/0!, by row and column from 0."""
    for formula in _UNCOMPUTED.finditer(xml):
        cell = _FILLED_CELL.match(xml, xml.rfind(b"<c ", 0, formula.start()))
        if cell and b't="str"' not in cell[0]:
            cause = f"the formula in column {cell[1].decode()} has never been computed."
            remedy = "Open the workbook in a spreadsheet program and save it."
            raise InputError(cause, remedy, file, int(cell[2]))
    return {
        (int(cell[2]) - 1, _column_number(cell[1]) - 1): error[1].decode()
        for error in _ERROR_CELL.finditer(xml)
        if (cell := _FILLED_CELL.match(xml, xml.rfind(b"<c ", 0, error.start() + 1)))
    }


def _column_number(letters: bytes) -> int:
    return sum(26**power * (letter - 64) for power, letter in enumerate(letters.upper()[::-1][:9]))
