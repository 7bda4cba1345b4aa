"""The table `changes`: what became of each of an earlier run's calls."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa

from pipeline_lib.methods.frame.changes.calls import (
    WATCH_LIST,
    Call,
    calls_of,
    is_same_period,
    paired,
)
from pipeline_lib.methods.frame.changes.differences import Run, differences, differing_settings
from pipeline_lib.methods.frame.changes.tables import CHANGES, DIFFERENCES
from pipeline_lib.report.wording import group_name
from pipeline_lib.warehouse.checks import conform
from pipeline_lib.warehouse.schema import Table

_NUMBERS = ("estimate", "lower", "upper")
_ROUNDING = 1e-6  # of a fit, between machines

NO_FINDINGS = "The earlier release stated no findings."
NO_WATCH_LIST = "The earlier release had no watch list."
OTHER_RULES = "The earlier release had other models or other rules for its verdicts."
ONE_SIMULATED = "The records of one run are simulated, and the other's are not."
OTHER_PERIOD = "The two are about different periods."
OTHER_MEASURE = "The two are in different units, or about different declines."
OTHER_SETTINGS = "The settings differ too."


def compare(before: Run, after: Run) -> list[tuple[Table, pa.Table]]:
    return [
        (CHANGES, conform(CHANGES, list(_changes(before, after)))),
        (DIFFERENCES, conform(DIFFERENCES, differences(before, after))),
    ]


def _changes(before: Run, after: Run) -> Iterator[dict[str, Any]]:
    names: dict[str, str] = {}
    for results in (before.results, after.results):
        names |= results.species_names if results.has("species") else {}
    for earlier, now in paired(list(calls_of(before.results)), list(calls_of(after.results))):
        call = now or earlier
        assert call
        if not _is_news(earlier, now):
            continue
        settings = before.settings(call.stage, call.study), after.settings(call.stage, call.study)
        obstacle = _of_release(before, call, *settings) or _of_question(earlier, now)
        if earlier and now and before.is_simulated(call.study) != after.is_simulated(call.study):
            obstacle = ONE_SIMULATED
        change = "not_comparable" if obstacle else _change(earlier, now)
        is_renamed = earlier and earlier.title != call.title
        remarks = [
            f"Before, it was headed “{earlier.title}”." if earlier and is_renamed else "",
            "Its records were simulated." if not now and before.is_simulated(call.study) else "",
            OTHER_SETTINGS if all(settings) and any(differing_settings(*settings)) else "",
        ]
        group = call.species_group and group_name(call.species_group)
        yield call.subject | {
            "name": names.get(call.species or "", call.species) or group,
            "title": call.title,
            "unit": call.unit,
            "change": change,
            **_side("before", earlier),
            **_side("after", now),
            "note": obstacle or " ".join(filter(None, remarks)) or None,
        }


def _is_news(before: Call | None, after: Call | None) -> bool:
    """A species that neither watch list has is none."""
    calls = [call for call in (before, after) if call]
    if calls[0].quantity == WATCH_LIST and all(call.verdict != "listed" for call in calls):
        return False
    if not (before and after):
        return True
    labels = ("verdict", "unit", "year_from", "year_to")
    return any(getattr(before, name) != getattr(after, name) for name in labels) or not all(
        _is_close(getattr(before, name), getattr(after, name)) for name in _NUMBERS
    )


def _is_close(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=_ROUNDING, abs_tol=1e-9)


def _of_release(
    run: Run, call: Call, earlier: Mapping[str, Any] | None, now: Mapping[str, Any] | None
) -> str | None:
    """Why the earlier release's call would not be this one's, even on the same records.

    A method that has gained settings since was reworked.
    """
    if not (earlier and now and run.is_before_comparisons):
        return None
    if not run.results.has("findings"):
        return NO_FINDINGS
    if call.quantity == WATCH_LIST:
        return NO_WATCH_LIST
    follows_trends = call.stage == "combined_trends"
    return OTHER_RULES if now.keys() - earlier.keys() or follows_trends else None


def _of_question(before: Call | None, after: Call | None) -> str | None:
    if not (before and after):
        return None
    has_two_units = None not in (before.estimate, after.estimate) and before.unit != after.unit
    if has_two_units or (after.quantity == WATCH_LIST and before.title != after.title):
        return OTHER_MEASURE
    return None if is_same_period(before, after) else OTHER_PERIOD


def _change(before: Call | None, after: Call | None) -> str:
    if not (before and after):
        return "new" if after else "gone"
    if before.verdict == after.verdict:
        return "estimate"
    if after.quantity == WATCH_LIST:
        return "joined" if after.verdict == "listed" else "left"
    return "verdict"


def _side(side: str, call: Call | None) -> dict[str, Any]:
    if call is None:
        return {}
    parts = ("lower", "upper", "verdict", "year_from", "year_to")
    return {side: call.estimate} | {f"{part}_{side}": getattr(call, part) for part in parts}
