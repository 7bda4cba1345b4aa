"""What the report's HTML finally holds: its charts, maps, tables and cards, with their rows."""

import json
from dataclasses import dataclass, field, replace
from html.parser import HTMLParser


@dataclass(frozen=True)
class Shown:
    """A chart, map or table."""

    page: str
    title: str
    spec: dict
    chosen: dict = field(default_factory=dict)
    """The value that each menu must have for it to show, by the menu's field."""
    menus: dict = field(default_factory=dict)
    """The labels of the menus around it, by field and value."""

    @property
    def is_table(self):
        return "headings" in self.spec

    @property
    def is_map(self):
        return "projection" in self.spec


@dataclass
class Page:
    name: str
    title: str = ""
    shown: list = field(default_factory=list)
    cards: list = field(default_factory=list)
    """Each has the texts `number`, `title`, `detail` and `verdict`, and the menus' `chosen`."""


def unpacked(packed):
    return [dict(zip(packed, cells, strict=True)) for cells in zip(*packed.values(), strict=True)]


def read_page(path):
    reader = _Reader(Page(path.name))
    reader.feed(path.read_text(encoding="utf-8"))
    return reader.page


class _Reader(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.page, self.text = page, ""
        self.divs = [Shown(page.name, "", {})]
        self.title = self.card = self.option = self.span = None

    def handle_starttag(self, tag, attributes):
        attributes, around = dict(attributes), self.divs[-1]
        classes = attributes.get("class", "").split()
        self.text = ""
        if tag == "div":
            if "picker" in classes:
                menus = dict(around.menus)
                menus.pop(attributes["data-field"], None)
                around = replace(around, menus=menus | {attributes["data-field"]: {}})
            elif "chosen" in classes and len(values := json.loads(attributes["data-values"])) == 1:
                around = replace(around, chosen=around.chosen | {list(around.menus)[-1]: values[0]})
            self.divs.append(around)
        elif tag == "option":
            self.option = attributes["value"]
        elif tag == "figure":
            self.title = attributes.get("data-title", "")
        elif tag == "a" and "card" in classes:
            self.card = {"class": classes[-1], "chosen": around.chosen}
        elif tag == "span":
            self.span = classes[0] if classes else "unit"

    def handle_data(self, data):
        self.text += data

    def handle_endtag(self, tag):
        text, self.text = self.text.strip(), ""
        if tag == "div":
            self.divs.pop()
        elif tag == "h1":
            self.page.title = text
        elif tag == "option":
            list(self.divs[-1].menus.values())[-1][self.option] = text
        elif self.card is not None and tag == "a":
            self.page.cards.append(self.card)
            self.card = None
        elif self.card is not None:
            self.card["number" if tag == "strong" else self.span] = text
        elif tag == "strong" and self.title == "":
            self.title = text
        elif tag == "script" and self.title is not None:
            self.page.shown.append(replace(self.divs[-1], title=self.title, spec=json.loads(text)))
        elif tag == "figure":
            self.title = None
