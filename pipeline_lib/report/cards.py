"""A row of `findings` as a large number with its interval and verdict."""

from pipeline_lib.report.blocks import Card, Row
from pipeline_lib.report.wording import interval, rounded_together, span

VERDICTS = {
    "increase": "Clear change",
    "decrease": "Clear change",
    "differs": "Clear difference",
    "no_change": "Little or no change",
    "cannot_tell": "Cannot tell",
    "estimate": "",
}


def card(finding: Row, anchor: str = "") -> Card:
    unit = finding["unit"] or ""
    estimate, lower, upper = rounded_together(finding, as_percent=unit == "share")
    if unit.startswith("%"):
        estimate, lower, upper = (text and f"{text}%" for text in (estimate, lower, upper))
    first, last = finding["year_from"], finding["year_to"]
    years = span(first, last) if last and last > 1 else ""
    limits = interval(lower, upper)
    at_a_limit = finding["estimate"] in (finding["lower"], finding["upper"])
    if lower and (estimate is None or (at_a_limit and finding["verdict"] == "cannot_tell")):
        estimate = f"{lower.rstrip('%')}–{upper}" if upper else f"{lower}+"
        limits = "95% limits; the records fix no single value"
    detail = ", ".join(filter(None, [limits, years]))
    if not (lower or upper):  # a tally, or no estimate: its sentence says more
        detail = finding["text"].partition(". ")[0].rstrip(".") + "."
        estimate = None if finding["verdict"] == "cannot_tell" else estimate
    is_known = unit == "share" or finding["title"].casefold().startswith(f"{unit} ")
    return Card(
        title=finding["title"],
        number=estimate or "–",
        unit=unit.removeprefix("%").strip() if estimate and not is_known else "",
        detail=detail,
        verdict=finding["verdict"],
        verdict_in_words=VERDICTS[finding["verdict"]],
        anchor=anchor,
    )
