"""A row of `findings` as a large number with its interval and verdict."""

import re

from pipeline_lib.report.blocks import Card, Row, Tone
from pipeline_lib.report.wording import interval, rounded_change, rounded_together, span

NO_NUMBER = "–"
VERDICTS = {
    "increase": "Clear rise",
    "decrease": "Clear fall",
    "differs": "Clear difference",
    "no_change": "Little or no change",
    "cannot_tell": "Cannot tell",
    "estimate": "",
}
_TONES: dict[str, Tone] = {"increase": "up", "decrease": "down"}
_OF_A_SIZE: dict[str, tuple[str, Tone]] = {
    "lasting_loss": ("Clear loss", "down"),
    "lasting_gain": ("Clear gain", "up"),
    "richness_bend": ("Clear change", ""),
}
"""By quantity, where `increase` says that a size is real, and not that anything rose."""
_COMPARING = ("comparisons", "site_trends", "stratification", "two_group")
"""The methods whose `increase` and `decrease` say which of two things is higher."""
_CHANGES = ("%", "% a year")
"""The units whose numbers are printed as their sentences print them, with signs."""
_IN_POINTS = ("effect", "occupancy_correction", "occupancy_trend")
"""The quantities that are differences between shares. "56%" would read as a relative change."""


def card(finding: Row, anchor: str = "") -> Card:
    unit = finding["unit"] or ""
    estimate, lower, upper = rounded_together(finding, as_percent=unit == "share")
    if unit in _CHANGES and estimate and lower and upper:
        estimate, lower, upper = rounded_change(finding)
    elif unit.startswith("%"):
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
        estimate = None if finding["verdict"] == "cannot_tell" else estimate
        detail = years if estimate else "No estimate"
        words = "none" if estimate == "0" else re.escape(estimate or "")
        if estimate and (whole := re.search(rf"\b{words} (of [\d,]*\d)", finding["text"])):
            unit = whole[1]
    if unit == "share" and finding["quantity"] in _IN_POINTS:
        estimate = estimate and estimate.replace("%", " points")
        detail = re.sub(r"%(?! interval| limit)", "", detail)
    is_known = unit == "share" or finding["title"].casefold().startswith(f"{unit} ")
    badge, tone = _badge(finding)
    return Card(
        title=finding["title"],
        number=estimate or NO_NUMBER,
        unit=unit.removeprefix("%").strip() if estimate and not is_known else "",
        detail=detail,
        verdict=finding["verdict"],
        verdict_in_words=badge,
        anchor=anchor,
        tone=tone,
    )


def _badge(finding: Row) -> tuple[str, Tone]:
    verdict, quantity = finding["verdict"], finding["quantity"]
    if verdict == "cannot_tell" and _seems_clear(finding):
        return "Cannot tell: read why below", ""
    if verdict not in _TONES:
        return VERDICTS[verdict], ""
    if finding["stage"] in _COMPARING:
        return f"Clearly {'higher' if verdict == 'increase' else 'lower'}", _TONES[verdict]
    if quantity.endswith("standing_out"):
        return VERDICTS["differs"], ""
    return _OF_A_SIZE.get(quantity, (VERDICTS[verdict], _TONES[verdict]))


def _seems_clear(finding: Row) -> bool:
    """Whether it is a change whose limits leave out zero."""
    is_change = finding["unit"] in _CHANGES or finding["quantity"] in _IN_POINTS
    return is_change and (finding["lower"] or 0) * (finding["upper"] or 0) > 0
