"""What a stage or a study method adds to the report."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from pipeline_lib.report.blocks import Block, Page, Row
from pipeline_lib.report.results import Results

Config = Mapping[str, Any]
"""The stage's or study's block of the config that ran, with the defaults filled in."""


Question = Literal["species", "groups", "management", "community", "numbers", "where", "power"]

QUESTIONS: dict[Question, str] = {
    "species": "Which species are rising and falling?",
    "groups": "How are the groups doing?",
    "management": "Do trends differ between kinds of site?",
    "community": "Is the community changing?",
    "numbers": "What is there, allowing for what was missed?",
    "where": "Where?",
    "power": "Would the survey notice a decline?",
}
"""The reader's questions, in the order of the page."""


@dataclass(frozen=True)
class MapLayer:
    title: str
    legend: str
    values: Mapping[tuple[str, str], float | None]
    """By region and site."""
    loss_is: Literal["positive", "negative"] | None = None
    """For changes, whose colours part at zero: which sign gets the colour of a loss."""
    zero_at: Collection[tuple[str, str]] = ()
    """The sites at which no value means zero. At the others it means that nothing is known."""
    reach: float | None = None
    """For changes: the size, either way, at which the colours end. By default the largest."""


@dataclass(frozen=True)
class SpeciesColumns:
    """What a stage adds to the table of all species."""

    headings: Mapping[str, str]
    cells: Mapping[str, Row]
    """By species. A cell is text, a whole number, a `Cell` or a `Spark`. Under `SEARCH` may be
    further words that find the row."""
    caption: str = ""


@dataclass(frozen=True)
class Group:
    name: str
    species: Collection[str]


def _no_entries(*_: object) -> dict[Any, Any]:
    return {}


def _nothing(*_: object) -> list[Any]:
    return []


@dataclass(frozen=True)
class Topic:
    """A method's part of the report: `TOPIC` in `methods/NAME/report.py`.

    The page frame adds the heading, the method's rows of `findings`, and a table that counts and
    explains its statuses. A study's `Results` holds its own tables, and its settings as `study`.
    Where a function takes a region, None stands for all regions together. Use only that region's
    rows: its page is kept while they stay.
    """

    title: str
    methods: Callable[[Config], Sequence[str]]
    """Paragraphs for the methods section, with settings and assumptions. The works that they cite
    by author and year are listed from `references.toml`."""
    methods_of_run: Callable[[Results], Sequence[str]] = _nothing
    """Further paragraphs, on what the records decided, such as the strata."""
    follows: str = ""
    """A stage whose methods must be told before its own."""
    refrains: Sequence[str] = ()
    """Sentences that many of its findings carry, so that each stands alone in the table. A page
    says each once."""
    overview: Callable[[Results], Sequence[Block]] = _nothing
    """For a stage, a figure or two that compare the regions. For a study, its page."""
    region: Callable[[Results, str], Sequence[Block]] = _nothing
    """The stage's detail on a region's page. It is folded away, as `overview` is. That page is
    kept while the region's rows stay, so nothing on it may come from another region's."""
    pages: Callable[[Results], Iterable[Page]] = _nothing
    question: Question | None = None
    """The question that its findings answer. Without one, they stand with its detail."""
    other_questions: Mapping[str, Question] = field(default_factory=dict)
    """By quantity, for its findings that answer another."""
    rank: int = 50
    """Lower comes first, among the findings and on a species' page."""
    answers: Callable[[Results, str | None], Mapping[Question, Sequence[Block]]] = _no_entries
    """A chart or two that any reader can follow. The page's first goes on its first screen."""
    cautions: Callable[[Results], Sequence[str]] = _nothing
    """A plain sentence or two on what its numbers cannot tell."""
    species_columns: Callable[[Results, str | None], SpeciesColumns | None] = lambda *_: None
    species: Callable[[Results], Mapping[str, Sequence[Block]]] = _no_entries
    """By species, its part of that species' page. The page has a menu on the field `region`,
    opens with the species' own findings, and puts `Folded` blocks last. Of other stages, it can
    read only those that have such a part too."""
    group: Callable[[Results, Group], Mapping[Question, Sequence[Block]]] = _no_entries
    """Its part of a group's page: of the whole under `groups`, and of its members under
    `species`."""
    group_members: Callable[[Results], Sequence[Row]] = _nothing
    """Groups of its own, as rows like those of the table `group_members`."""
    map_layers: Callable[[Results, str | None], Sequence[MapLayer]] = _nothing
    site: Callable[[Results, str, Sequence[str]], Sequence[Block]] = _nothing
    """The own series of these sites of a region. The page has a menu on the field `site`."""
