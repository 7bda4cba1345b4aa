"""The page of a region, and that of all regions. Both follow the reader's questions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter

from pipeline_lib.report import caveats, where
from pipeline_lib.report.analysis import Analysis
from pipeline_lib.report.blocks import (
    Block,
    Bullets,
    Cards,
    Chosen,
    DataTable,
    Figure,
    Folded,
    Link,
    Page,
    Picker,
    Row,
    Section,
    Text,
)
from pipeline_lib.report.cards import NO_NUMBER, card
from pipeline_lib.report.contract import QUESTIONS, Question
from pipeline_lib.report.extent import report_title, what_was_analysed
from pipeline_lib.report.groups import groups_of
from pipeline_lib.report.html import METHODS, OPENING, anchor
from pipeline_lib.report.letterhead import letterhead
from pipeline_lib.report.links import group_key, region_key
from pipeline_lib.report.results import Results
from pipeline_lib.report.sentences import Speaker, cautions
from pipeline_lib.report.species_table import species_table

MAX_CARDS = 5
MAX_SENTENCES = 4
"""Findings about groups beyond this many go into a table."""


@dataclass
class QuestionPage:
    """The parts of the page of one region or, where `region` is None, of all."""

    analysis: Analysis
    results: Results
    region: str | None

    def page(self, studies: Sequence[Section] = ()) -> Page:
        key = region_key(self.results, self.region) if self.region else OPENING
        blocks = [
            *self.answers(),
            *([Section("Studies", studies)] if studies else []),
            self.trust(),
            *self._details(),
        ]
        title, head = report_title(self.results, self.region), letterhead(self.results, self.region)
        return Page(key, title, blocks, self.first_screen(), letterhead=head)

    def first_screen(self) -> list[Block]:
        group = _most_changed(self._findings["groups"])[:1]
        main = [
            card(finding, anchor(QUESTIONS[question]))
            for question, findings in self._findings.items()
            for finding in (group if question == "groups" else findings)
            if finding["main"]
        ]
        main.sort(key=lambda shown: shown.number == NO_NUMBER)
        extent = Text(what_was_analysed(self.results, self.region))
        cards = [Cards(main[:MAX_CARDS])] if main else []
        return [extent, *cards, *map(_for_the_brief, self._first_chart)]

    def answers(self) -> Iterator[Section]:
        topics = list(self.analysis.topics.values())
        table = species_table(topics, self.results, self.region).of_all()
        for question, title in QUESTIONS.items():
            charts = [
                b for b in self._charts[question] if not any(b is c for c in self._first_chart)
            ]
            blocks = [*self._sentences(self._findings[question]), *charts]
            if question == "groups":
                blocks = [*map(_for_the_brief, blocks), *self._links_to_groups()]
            if question == "where":
                if table:
                    yield Section("Which species were found?", table)
                    table = []
                has_map = any(isinstance(block, Picker) for block in self._charts[question])
                blocks += where.blocks(topics, self.results, self.region, has_map)
            if blocks:
                # The table of species follows the first answer, whichever stages ran.
                yield Section(title, [*blocks, *table])
                table = []

    def trust(self) -> Section:
        return Section(
            "How far can it be trusted?",
            [
                *cautions(self.analysis.topics.values(), self.results),
                *caveats.data_quality(self.results, self.region),
                Bullets([Link("The methods, settings and references", METHODS)]),
            ],
        )

    @cached_property
    def _speaker(self) -> Speaker:
        return Speaker(self.analysis.topics.values())

    def _sentences(self, findings: Sequence[Row]) -> list[Block]:
        of_groups = [finding for finding in findings if _is_about_a_group(finding)]
        others = [finding for finding in findings if not _is_about_a_group(finding)]
        leading = _most_changed(of_groups)[:MAX_SENTENCES]
        texts = {finding["text"] for finding in leading}
        rest = [_named(finding) for finding in of_groups if finding["text"] not in texts]
        if len(of_groups) <= MAX_SENTENCES:
            return self._speaker.told([*others, *leading, *rest])
        told = self._speaker.told([*others, *leading])
        rows = [
            {
                "group": finding["species_group"],
                "title": finding["title"],
                "verdict_in_words": card(finding).verdict_in_words,
                "text": self._speaker.text(finding),
            }
            for finding in sorted(rest, key=itemgetter("species_group"))
        ]
        columns = {"group": "Group", "title": "What", "verdict_in_words": "Verdict"}
        title = f"{'Other findings' if leading else 'Findings'} about groups"
        return [*told, DataTable(title, columns | {"text": "Finding"}, rows, folded=True)]

    def _links_to_groups(self) -> list[Block]:
        groups = groups_of(self.analysis.topics.values(), self.results)
        links = [Link(group.name, group_key(group.name)) for group in groups]
        lead = Text("Each group has a page and a brief of its own:", in_brief=False)
        return [lead, Bullets(links, in_columns=True)] if links else []

    @cached_property
    def _findings(self) -> dict[Question, list[Row]]:
        by_question: dict[Question, list[Row]] = {question: [] for question in QUESTIONS}
        for stage, topic in self.analysis.topics.items():
            for finding in self.results.findings(stage, self.region) if topic.question else ():
                question = "groups" if _is_about_a_group(finding) else topic.question
                question = topic.other_questions.get(finding["quantity"], question)
                by_question[question or "groups"].append(finding)
        return by_question

    @cached_property
    def _charts(self) -> dict[Question, list[Block]]:
        by_question: dict[Question, list[Block]] = {question: [] for question in QUESTIONS}
        for topic in self.analysis.topics.values():
            for question, blocks in topic.answers(self.results, self.region).items():
                by_question[question] += blocks
        return by_question

    @cached_property
    def _first_chart(self) -> list[Block]:
        blocks = (block for blocks in self._charts.values() for block in blocks)
        charts: list[Block] = [block for block in blocks if isinstance(block, Figure | Picker)]
        return charts[:1]

    def _details(self) -> list[Section]:
        folds: list[Block] = []
        for stage, topic in self.analysis.topics.items():
            findings = [] if topic.question else self.results.findings(stage, self.region)
            own = (
                topic.region(self.results, self.region)
                if self.region
                else topic.overview(self.results)
            )
            if blocks := [*self._sentences(findings), *own, *self._statuses(stage)]:
                # With no answer above it, the detail is all that the page has.
                folds.append(Folded(topic.title, blocks, is_open=not self._first_chart))
        return [Section("The detail of each method", folds)] if folds else []

    def _statuses(self, stage: str) -> list[Block]:
        package, tables = self.analysis.package, self.analysis.stage_tables[stage]
        fields = caveats.status_fields(package, "tables", tables)
        return caveats.statuses(self.results, fields, self.region)


def _most_changed(of_groups: Sequence[Row]) -> list[Row]:
    """The leading stage's real changes in groups, the largest first, and falls before rises."""
    scope = itemgetter("stage", "quantity", "year_from", "year_to")
    changed = [finding for finding in of_groups if finding["verdict"] in ("increase", "decrease")]
    changed = [finding for finding in changed if scope(finding) == scope(changed[0])]
    changed.sort(key=lambda finding: (finding["verdict"] != "decrease", -abs(finding["estimate"])))
    return [{**_named(finding), "main": True} for finding in changed]


def _named(finding: Row) -> Row:
    """With its group in its title."""
    group, title = finding["species_group"], finding["title"]
    is_named = not _is_about_a_group(finding) or group in title
    return finding if is_named else {**finding, "title": f"{title}: {group}"}


def _is_about_a_group(finding: Row) -> bool:
    return finding["species_group"] not in (None, "all")


def _for_the_brief(block: Block) -> Block:
    match block:
        case Figure():
            return replace(block, in_brief=True)
        case Picker() | Chosen():
            return replace(block, blocks=[*map(_for_the_brief, block.blocks)])
    return block
