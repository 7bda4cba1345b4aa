"""The page of a region, and that of all regions. Both follow the reader's questions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

from pipeline_lib.report import caveats, where
from pipeline_lib.report.analysis import Analysis
from pipeline_lib.report.blocks import (
    Block,
    Bullets,
    Cards,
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
from pipeline_lib.report.cards import card
from pipeline_lib.report.contract import QUESTIONS, Question
from pipeline_lib.report.extent import report_title, what_was_analysed
from pipeline_lib.report.html import METHODS, OPENING, anchor
from pipeline_lib.report.links import region_key
from pipeline_lib.report.results import Results
from pipeline_lib.report.species_pages import species_table

MAX_CARDS = 5
MAX_SENTENCES = 4
"""Findings about groups beyond this many go into a table."""

_READING = (
    "A 95% interval is the range that the records leave open. “Clear change” needs an interval "
    "that leaves out zero, and mostly more. “Little or no change” means that the records rule "
    "out a large one. “Cannot tell” means that they allow both, so it is no sign that all is well."
)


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
        return Page(key, report_title(self.results, self.region), blocks, self.first_screen())

    def first_screen(self) -> list[Block]:
        group = _most_changed(self._findings["groups"])
        main = [
            card(finding, anchor(QUESTIONS[question]))
            for question, findings in self._findings.items()
            for finding in (group if question == "groups" else findings)
            if finding["main"]
        ]
        extent = Text(what_was_analysed(self.results, self.region))
        return [extent, *([Cards(main[:MAX_CARDS])] if main else []), *self._first_chart]

    def answers(self) -> Iterator[Section]:
        table = species_table(self.analysis.topics.values(), self.results, self.region)
        for question, title in QUESTIONS.items():
            charts = [
                b for b in self._charts[question] if not any(b is c for c in self._first_chart)
            ]
            blocks = [*_sentences(self._findings[question]), *charts]
            if question == "where":
                if table:
                    yield Section("Which species were found?", table)
                    table = []
                has_map = any(isinstance(block, Picker) for block in self._charts[question])
                topics = self.analysis.topics.values()
                blocks += where.blocks(topics, self.results, self.region, has_map)
            if blocks:
                # The table of species follows the first answer, whichever stages ran.
                yield Section(title, [*blocks, *table])
                table = []

    def trust(self) -> Section:
        topics = self.analysis.topics.values()
        cautions = [caution for topic in topics for caution in topic.cautions(self.results)]
        return Section(
            "How far can it be trusted?",
            [
                Bullets([_READING, *dict.fromkeys(cautions)]),
                *caveats.data_quality(self.results, self.region),
                Bullets([Link("The methods, settings and references", METHODS)]),
            ],
        )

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
            if blocks := [*_sentences(findings), *own, *self._statuses(stage)]:
                # With no answer above it, the detail is all that the page has.
                folds.append(Folded(topic.title, blocks, is_open=not self._first_chart))
        return [Section("The detail of each method", folds)] if folds else []

    def _statuses(self, stage: str) -> list[Block]:
        package, tables = self.analysis.package, self.analysis.stage_tables[stage]
        fields = caveats.status_fields(package, "tables", tables)
        return caveats.statuses(self.results, fields, self.region)


def _most_changed(of_groups: Sequence[Row]) -> list[Row]:
    """The leading stage's largest real change in a group; a fall comes before any rise."""
    scope = itemgetter("stage", "quantity", "year_from", "year_to")
    changed = [finding for finding in of_groups if finding["verdict"] in ("increase", "decrease")]
    changed = [finding for finding in changed if scope(finding) == scope(changed[0])]
    changed.sort(key=lambda finding: (finding["verdict"] != "decrease", -abs(finding["estimate"])))
    return [{**_named(finding), "main": True} for finding in changed[:1]]


def _named(finding: Row) -> Row:
    """With its group in its title."""
    group, title = finding["species_group"], finding["title"]
    is_named = not _is_about_a_group(finding) or group in title
    return finding if is_named else {**finding, "title": f"{title}: {group}"}


def _is_about_a_group(finding: Row) -> bool:
    return finding["species_group"] not in (None, "all")


def _sentences(findings: Sequence[Row]) -> list[Block]:
    of_groups = [finding for finding in findings if _is_about_a_group(finding)]
    if len(of_groups) <= MAX_SENTENCES:
        main = [Text(f["text"], lead=_named(f)["title"]) for f in findings if f["main"]]
        others = [finding["text"] for finding in findings if not finding["main"]]
        return [*main, *([Bullets(others)] if others else [])]
    rows = [
        {"group": finding["species_group"], "text": finding["text"]} | vars(card(finding))
        for finding in sorted(of_groups, key=lambda finding: finding["species_group"])
    ]
    columns = {"group": "Group", "title": "What", "verdict_in_words": "Verdict", "text": "Finding"}
    shown = [{name: row[name] for name in columns} for row in rows]
    table = DataTable("Every finding about a group", columns, shown, folded=True)
    return [*_sentences([f for f in findings if not _is_about_a_group(f)]), table]
