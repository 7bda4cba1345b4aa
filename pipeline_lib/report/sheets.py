"""How many sheets a brief takes, without a browser. The sizes are those of brief.css, in pixels.

Each height is an upper bound: letters are as wide as in DejaVu Sans, the widest font that a browser
is likely to choose, and the sheet is as narrow as A4 and as short as Letter.
"""

import math
import re
from collections.abc import Iterator
from functools import cache

from pipeline_lib.report.blocks import (
    Block,
    Card,
    Cards,
    DataTable,
    Page,
    Picture,
    Section,
    Spark,
    Text,
)

WIDTH, HEIGHT = 684, 940
GAP = 6
"""Above each block."""
BANNER, LOGO_WIDTH, LOGO_HEIGHT, SPARK_WIDTH = 48, 176, 64, 60
BOLD = 1.15
_EMS = {
    **dict.fromkeys(map(chr, range(0x250)), 0.79),
    **dict.fromkeys("abcdeghknopqsuvxyz0123456789–", 0.63),
    **dict.fromkeys("ftr()-“”", 0.42),
    **dict.fromkeys("ijlI.,:;' ", 0.32),
    **dict.fromkeys("mwMW%@+=<>#~^ÆŒæœ", 1.0),
}
"""The width of a letter over the font's size. Other scripts count as `_WIDEST`."""
_WIDEST = 1.1


def needed(page: Page) -> int:
    """No block is parted from its heading, or split between two sheets."""
    sheets, used = 1, _head(page)
    for height in _heights(page):
        if used + height > HEIGHT:
            sheets, used = sheets + math.ceil(height / HEIGHT), 0
        used += height
    return sheets


def _head(page: Page) -> float:
    """There is always room for the banner of simulated data."""
    head = page.letterhead
    width = WIDTH - (LOGO_WIDTH if head and head.logo else 0)
    byline = 17 * _lines(head.byline, 13, width) if head else 0
    return BANNER + max(27 * _lines(page.title, 22 * BOLD, width) + byline, LOGO_HEIGHT) + 10


def _heights(page: Page) -> Iterator[float]:
    for block in (*page.first_screen, *page.blocks):
        if isinstance(block, Section):
            first, *others = map(_height, block.blocks)
            yield 14 + 19 * _lines(block.title, 15 * BOLD) + first
            yield from others
        else:
            yield _height(block)


def _height(block: Block) -> float:
    match block:
        case Text():
            lead = _width(f"{block.lead}. ", 12.5 * BOLD) if block.lead else 0
            return GAP + 16 * _lines(block.text, 12.5, indent=lead)
        case Cards():
            width = (WIDTH + GAP) / len(block.cards) - GAP - 16
            return GAP + max(_card(card, width) for card in block.cards)
        case Picture():
            size = re.search(r'<svg[^>]* height="([\d.]+)"', block.svg)
            return GAP + _caption(block.title, block.caption) + (float(size[1]) if size else 0)
        case DataTable():
            return GAP + _caption(block.title, block.caption) + _table(block)
    raise TypeError(f"A brief cannot hold a {type(block).__name__}.")


def _card(card: Card, width: float) -> float:
    number = 26 * _lines(card.unit, 11, width, _width(f"{card.number} ", 22 * BOLD))
    words = _lines(card.title, 11 * BOLD, width) + _lines(card.detail, 10, width)
    badge = 4 + 14 * _lines(card.verdict_in_words, 10, width - 26) if card.verdict_in_words else 0
    return 12 + number + 14 * words + badge


def _caption(title: str, caption: str) -> float:
    return 16 * _lines(title, 12.5 * BOLD) + 13 * _lines(caption, 10) + 2


def column_widths(table: DataTable) -> list[int]:
    """The template fixes these, so that the browser breaks the same lines."""
    wanted = [
        max(
            *(_width(word, 10 * BOLD) for word in heading.split() or [""]),
            *(_cell_width(row.get(name)) for row in table.rows),
        )
        + 10
        for name, heading in table.columns.items()
    ]
    return [math.floor(WIDTH * width / sum(wanted)) for width in wanted]


def _cell_width(cell: object) -> float:
    return SPARK_WIDTH if isinstance(cell, Spark) else _width(_text(cell), 10)


def _text(cell: object) -> str:
    return "" if isinstance(cell, Spark) else str(getattr(cell, "text", cell))


def _table(table: DataTable) -> float:
    widths = [max(width - 8, 1) for width in column_widths(table)]

    def row(texts: list[str], size: float) -> float:
        lines = (_lines(text, size, width) for text, width in zip(texts, widths, strict=True))
        return 3 + 13 * max(1, *lines)

    body = (row([_text(each.get(name)) for name in table.columns], 10) for each in table.rows)
    return row(list(table.columns.values()), 10 * BOLD) + sum(body)


@cache
def _lines(text: str, size: float, width: float = WIDTH, indent: float = 0) -> int:
    """`indent` is the width of what stands before the text."""
    if not (text or indent):
        return 0
    lines, used = 1 + int(1.2 * indent // width), 1.2 * indent % width
    for word in text.split(" "):
        length = _width(word, size)
        if used and used + length > width:
            lines, used = lines + 1, 0
        lines += int(length // width)
        used += length % width + _width(" ", size)
    return lines


def _width(text: str, size: float) -> float:
    return size * sum(_EMS.get(letter, _WIDEST) for letter in text)
