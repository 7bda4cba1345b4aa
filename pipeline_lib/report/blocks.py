"""What a page is made of. All text is escaped when the page is written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

Row = Mapping[str, Any]
Tone = Literal["", "up", "down", "faint"]
Chart = dict[str, Any]
"""A Vega-Lite specification with its rows inline, as `charts` makes them."""
SEARCH = "$words"
"""The field of a table's row with words that find it, beside those that it shows."""


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str
    lead: str = ""
    """A few words in bold before it."""
    in_brief: bool = True
    """False for what only the analyst needs, and what makes sense only on the screen."""


@dataclass(frozen=True)
class Bullets:
    items: Sequence["str | Link"]
    in_columns: bool = False


@dataclass(frozen=True)
class Figure:
    """A chart. One without rows is replaced by a sentence that says so."""

    title: str
    chart: Chart
    caption: str = ""
    in_brief: bool = False
    """Whether the page's brief prints it, if there is room."""
    chosen: Mapping[str, Any] = field(default_factory=dict)
    """In a brief, the value of each menu that was around it."""


@dataclass(frozen=True)
class Picture:
    """A chart that is already drawn, as SVG."""

    title: str
    svg: str
    caption: str = ""


@dataclass(frozen=True)
class Link:
    """It leads to the `Page` with this key. It may be a cell of a table."""

    text: str
    page: str
    choice: tuple[str, str] | None = None
    """The field of a `Picker` on that page, and the value to choose in it."""


@dataclass(frozen=True)
class Cell:
    """A cell of a table that shows a text and sorts by a number."""

    text: str
    order: float | None = None
    tone: Tone = ""
    lower: float | None = None
    upper: float | None = None
    label: str = ""
    """With `order` and the limits, the parts of an estimate that `text` joins."""


@dataclass(frozen=True)
class Spark:
    """A cell of a table with a small line, as `charts.spark` makes it."""

    points: str


@dataclass(frozen=True)
class Card:
    title: str
    number: str
    unit: str
    detail: str
    verdict: str
    verdict_in_words: str
    anchor: str = ""
    """The section of the page that says more."""
    tone: Tone = ""
    """The colour of its badge."""


@dataclass(frozen=True)
class Cards:
    cards: Sequence[Card]


@dataclass(frozen=True)
class DataTable:
    """Numbers are rounded for show, and nulls become dashes. Tables sort; long ones filter."""

    title: str
    columns: Mapping[str, str]
    """The heading of each field that is shown."""
    rows: Sequence[Row]
    caption: str = ""
    folded: bool = False
    """Whether only the title shows until the reader opens it."""
    in_brief: bool = False
    """Whether a brief prints its first rows. Cells must then be text, whole numbers or blocks."""


@dataclass(frozen=True)
class Picker:
    """A menu. The charts and tables in it show only the rows whose `field` is the chosen value.

    Rows without that field are always shown. Pickers may be nested.
    """

    label: str
    field: str
    options: Mapping[Any, str]
    """The label of each value, in order. The first is chosen at the start."""
    blocks: Sequence["Block"]
    framed: bool = True


@dataclass(frozen=True)
class Chosen:
    """Blocks that show only while the nearest `Picker` around them has one of these values."""

    values: Sequence[Any]
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Folded:
    """Only the title shows, and nothing is drawn, until the reader opens it."""

    title: str
    blocks: Sequence["Block"]
    is_open: bool = False


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence["Block"]


Block = Text | Bullets | Cards | Figure | Picture | DataTable | Picker | Chosen | Folded | Section


@dataclass(frozen=True)
class Letterhead:
    author: str
    date: str
    logo: str
    """A `data:` address."""

    @property
    def byline(self) -> str:
        return " · ".join(filter(None, [self.author, self.date]))


@dataclass(frozen=True)
class Page:
    key: str
    """Any text that no other page has, such as `species 4940`."""
    title: str
    blocks: Sequence[Block]
    first_screen: Sequence[Block] = ()
    """What stands between the title and the page's own contents."""
    listed_under: str = ""
    """For a page of a stage's own: the entry in the top menu that lists it."""
    letterhead: Letterhead | None = None
    on_paper: bool = False
    """Whether it is a brief, which has no menu and no script."""
