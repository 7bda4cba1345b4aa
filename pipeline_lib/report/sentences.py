"""Findings and cautions as the sentences of one page, which says each thing once."""

from collections.abc import Iterable, Sequence

from pipeline_lib.report.blocks import Block, Bullets, Row, Text
from pipeline_lib.report.contract import Topic
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import sentences

READING = (
    "A 95% interval is the range that the records leave open. A “clear” rise or fall needs an "
    "interval that leaves out zero, mostly with room to spare. “Little or no change” means that "
    "the records rule out a large one. “Cannot tell” means that they allow both, so it is no sign "
    "that all is well."
)


class Speaker:
    """Use one for each page, and in the order of reading."""

    def __init__(self, topics: Iterable[Topic]) -> None:
        self._refrains = {refrain for topic in topics for refrain in topic.refrains}
        self._said: set[str] = set()

    def text(self, finding: Row) -> str:
        """Without the refrains that an earlier finding had."""
        text = finding["text"]
        found = {refrain for refrain in self._refrains if refrain in text}
        for refrain in found & self._said:
            text = text.replace(refrain, "")
        self._said |= found
        return text

    def told(self, findings: Sequence[Row]) -> list[Block]:
        """The main findings under their titles, and then the others as a list."""
        findings = _joined(findings)
        main = [Text(self.text(f), lead=f["title"]) for f in findings if f["main"]]
        others = [self.text(finding) for finding in findings if not finding["main"]]
        return [*main, *([Bullets(others)] if others else [])]


def _joined(findings: Sequence[Row]) -> list[Row]:
    """A finding that opens with the sentence of an earlier one goes on from that one."""
    by_opening: dict[str, Row] = {}
    for finding in findings:
        opening, *rest = sentences(finding["text"])
        earlier = by_opening.setdefault(opening, finding)
        if earlier["text"] != finding["text"]:
            text, main = " ".join([earlier["text"], *rest]), earlier["main"] or finding["main"]
            by_opening[opening] = {**earlier, "text": text, "main": main}
    return list(by_opening.values())


def cautions(topics: Iterable[Topic], results: Results) -> list[Block]:
    """The leading stage's first is a main point, which every brief has."""
    own = [caution for topic in topics for caution in topic.cautions(results)]
    first, *others = dict.fromkeys([*own, READING])
    return [Text(first, lead="Keep in mind"), *([Bullets(others)] if others else [])]
