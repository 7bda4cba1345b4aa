"""What calamine does not tell about an ods file: its size once read, and its faulty cells.

A row or a cell may say that it is repeated a million times, and calamine writes each one out.
"""

from collections.abc import Callable
from typing import IO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"

Errors = dict[tuple[int, int], str]
"""Cells such as #DIV/0!, by row and column from 0."""


def measure(content: IO[bytes], check: Callable[[int, int], None]) -> dict[str, Errors]:
    """Gives each sheet's errors. `check` gets the cells and the text of all sheets so far."""
    sheets: dict[str, Errors] = {}
    errors: Errors = {}
    earlier_cells = text = row = height = width = 0
    for _, element in ElementTree.iterparse(content):
        if element.tag == f"{_TABLE}table-row":
            times, column = _number(element, f"{_TABLE}number-rows-repeated"), 0
            for cell in element:
                repeats = _number(cell, f"{_TABLE}number-columns-repeated")
                if len(cell) or any(name.startswith(_OFFICE) for name in cell.attrib):
                    height, width = row + times, max(width, column + repeats)
                    text += _text_size(cell) * repeats * times
                    check(earlier_cells + height * width, text)
                    if cell.get(f"{_CALC}value-type") == "error":
                        errors[row, column] = "".join(cell.itertext()) or "#ERROR"
                column += repeats
            row += times
            element.clear()
        elif element.tag == f"{_TABLE}table":
            sheets[element.get(f"{_TABLE}name", "")], errors = errors, {}
            earlier_cells += height * width
            row = height = width = 0
    if not sheets:
        raise ValueError("no sheet in the namespace of OpenDocument")
    return sheets


def _number(element: Element, attribute: str) -> int:
    return abs(int(element.get(attribute, 1)))


def _text_size(cell: Element) -> int:
    spaces = sum(_number(each, f"{_TEXT}c") for each in cell.iter(f"{_TEXT}s"))
    return sum(map(len, cell.itertext())) + len(cell.get(f"{_OFFICE}string-value", "")) + spaces
