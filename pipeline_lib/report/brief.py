"""A page's answers as one file of two printed sheets at most. It needs no script or other file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pipeline_lib.report import sheets
from pipeline_lib.report.blocks import (
    Block,
    Bullets,
    Cards,
    Chosen,
    DataTable,
    Figure,
    Page,
    Picker,
    Picture,
    Section,
    Text,
)
from pipeline_lib.report.pictures import drawn
from pipeline_lib.report.renderer import Renderer
from pipeline_lib.report.wording import sentences

MAX_SHEETS = 2
MAX_PICTURES = 3
MAX_ROWS = 16
MAX_SENTENCES = 4
"""In a section, unless all are main findings. A brief need not be full."""
CHART_HEIGHT, MAP_HEIGHT, ROW_HEIGHT = 160, 250, 17
"""In pixels, without the axes and the legend."""
MORE = "The full report has further findings, charts and tables, and the methods."


@dataclass(frozen=True)
class _Item:
    section: str
    """Empty for the first screen."""
    block: Block
    place: int
    """In its section, from 0."""

    @property
    def urgency(self) -> tuple[int, int]:
        """The first screen, then the main findings, then each section's next block in turn."""
        is_main = isinstance(self.block, Text) and bool(self.block.lead)
        is_shown = isinstance(self.block, Figure | DataTable)
        return (0 if not self.section else 1 if is_main else 2 if is_shown else 3), self.place


def brief(page: Page, key: str, source: str, render: Renderer) -> Page:
    """As much of `page` as fits, in its own order."""
    items = [*_items("", page.first_screen), *_of_sections(page.blocks)]
    closing = Text(f"{MORE} {source}")

    def with_blocks(kept: Mapping[int, Block]) -> Page:
        by_section: dict[str, list[Block]] = {}
        for number in sorted(kept):
            by_section.setdefault(items[number].section, []).append(kept[number])
        first_screen = by_section.pop("", [])
        blocks: list[Block] = [*(Section(title, own) for title, own in by_section.items()), closing]
        return Page(
            key, page.title, blocks, first_screen, letterhead=page.letterhead, on_paper=True
        )

    kept: dict[int, Block] = {}
    for number in sorted(range(len(items)), key=lambda number: items[number].urgency):
        has_room = sum(isinstance(block, Picture) for block in kept.values()) < MAX_PICTURES
        if has_room or not isinstance(items[number].block, Figure):
            for block in _forms(items[number].block, render):
                if sheets.needed(with_blocks(kept | {number: block})) <= MAX_SHEETS:
                    kept[number] = block
                    break
    return with_blocks(kept)


def _of_sections(blocks: Iterable[Block]) -> Iterator[_Item]:
    for section in blocks:
        if isinstance(section, Section):
            yield from _items(section.title, section.blocks)
            yield from _of_sections(section.blocks)


def _items(section: str, blocks: Sequence[Block]) -> Iterator[_Item]:
    """Charts and tables take their turns apart from the sentences."""
    texts = figures = 0
    for block in _printable(blocks, {}):
        if isinstance(block, Text):
            if block.lead or texts < MAX_SENTENCES:
                yield _Item(section, replace(block, text=_without_advice(block.text)), texts)
            texts += 1
        else:
            yield _Item(section, block, figures)
            figures += 1


def _printable(blocks: Iterable[Block], chosen: Mapping[str, Any]) -> Iterator[Block]:
    """What is folded away is left out, and a menu gives its first choice."""
    for block in blocks:
        match block:
            case Cards():
                yield Cards([replace(card, anchor="") for card in block.cards])
            case Text() if block.in_brief:
                yield block
            case Bullets():
                yield from (Text(item) for item in block.items if isinstance(item, str))
            case Figure() if block.in_brief:
                yield replace(block, caption=_for_paper(block.caption), chosen=chosen)
            case DataTable() if block.in_brief and not chosen:
                yield replace(block, caption=_for_paper(block.caption))
            case Picker() if block.options:
                yield from _first_choice(block, chosen)
            case Chosen() if list(chosen.values())[-1] in block.values:
                yield from _printable(block.blocks, chosen)


def _first_choice(menu: Picker, chosen: Mapping[str, Any]) -> Iterator[Block]:
    value, label = next(iter(menu.options.items()))
    for block in _printable(menu.blocks, {**chosen, menu.field: value}):
        if isinstance(block, Figure) and len(menu.options) > 1:
            yield replace(block, title=": ".join(dict.fromkeys([block.title, label])))
        else:
            yield block


def _without_advice(text: str) -> str:
    """Advice on the config, whose keys stand in back quotes, is for the analyst."""
    first, *rest = sentences(text)
    return " ".join([first, *(each for each in rest if "`" not in each)])


def _for_paper(caption: str) -> str:
    return " ".join(each for each in sentences(caption) if not each.startswith(("Click", "Search")))


def _forms(block: Block, render: Renderer) -> Iterator[Block]:
    """The block as it is printed, and then any shorter forms of it."""
    if isinstance(block, Figure):
        height = block.chart.get("height")
        is_map, by_row = "projection" in block.chart, isinstance(height, dict)
        height = MAP_HEIGHT if is_map else {"step": ROW_HEIGHT} if by_row else CHART_HEIGHT
        yield from drawn(
            replace(block, chart=block.chart | {"height": height}), block.chosen, render
        )
    elif isinstance(block, DataTable):
        total = len(block.rows)
        for n in range(min(total, MAX_ROWS), min(total, 3) - 1, -1):
            title = block.title if n == total else f"{block.title}: the first {n} of {total:,}"
            yield replace(block, title=title, rows=block.rows[:n])
    else:
        yield block
