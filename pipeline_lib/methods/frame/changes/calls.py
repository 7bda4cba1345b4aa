"""A run's calls, and which of another run's answers the same question."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

from pipeline_lib.methods.frame import registry
from pipeline_lib.methods.frame.extracts import WatchCall, extract_of
from pipeline_lib.report.results import Results

WATCH_LIST = "watch_list"
_RANKINGS = ("largest_gain", "largest_loss")
"""Findings that only repeat a species' trend."""
_YEARS_IN_TITLE = re.compile(r",? ?\d{4}–\d{4}")

Years = tuple[int, int]


@dataclass(frozen=True)
class Call:
    """A finding, or a species' place on the watch list."""

    region: str | None
    area: str | None
    species: str | None
    species_group: str | None
    stage: str
    study: str | None
    quantity: str
    title: str
    unit: str | None
    verdict: str
    estimate: float | None
    lower: float | None
    upper: float | None
    year_from: int | None
    year_to: int | None
    record: Years | None
    """The first and the last year of its region's surveys."""

    @property
    def subject(self) -> dict[str, Any]:
        names = ("region", "area", "species", "species_group", "stage", "study", "quantity")
        return {name: getattr(self, name) for name in names}


Pair = tuple[Call | None, Call | None]


def calls_of(results: Results) -> Iterator[Call]:
    records = _records(results)
    names = [field.name for field in fields(Call)]
    findings = results.rows("FROM findings") if results.has("findings") else []
    # Where there are few species, the region's finding repeats a species' own.
    of_species = {row["text"] for row in findings if row["species"]}
    for row in findings:
        if row["quantity"] not in _RANKINGS and (row["species"] or row["text"] not in of_species):
            row["title"] = _YEARS_IN_TITLE.sub("", row["title"])
            row |= {"area": row.get("region_set"), "record": records.get(row["region"])}
            yield Call(**{name: row[name] for name in names})
    for stage in (stage for stage in registry.STAGES if stage in results.config["stages"]):
        if watch_calls := extract_of(stage, "watch_calls"):
            yield from (_watched(c, stage, records.get(c.region)) for c in watch_calls(results))


def _records(results: Results) -> dict[str | None, Years]:
    if not results.has("surveys"):
        return {}
    sql = (
        "SELECT region, min(year) AS first, max(year) AS last FROM surveys GROUP BY ROLLUP(region)"
    )
    return {row["region"]: (row["first"], row["last"]) for row in results.rows(sql)}


def _watched(call: WatchCall, stage: str, record: Years | None) -> Call:
    verdict = "cannot_tell" if call.chance is None else "not_listed"
    return Call(
        **{n: getattr(call, n) for n in ("region", "area", "species", "year_from", "year_to")},
        species_group=None,
        stage=stage,
        study=None,
        quantity=WATCH_LIST,
        title=f"Chance of a loss over {call.threshold:g}%",
        unit="share",
        verdict="listed" if call.is_listed else verdict,
        estimate=call.chance,
        lower=None,
        upper=None,
        record=record,
    )


def paired(before: Sequence[Call], after: Sequence[Call]) -> Iterator[Pair]:
    """Each call once, with its counterpart if it has one, in the order of `after`."""
    sides: dict[tuple[Any, ...], tuple[list[Call], list[Call]]] = defaultdict(lambda: ([], []))
    for side, calls in ((1, after), (0, _with_areas(before, after))):
        for call in calls:
            sides[tuple(call.subject.values())][side].append(call)
    for earlier, now in sides.values():
        yield from _of_one_subject(earlier, now)


def _with_areas(before: Sequence[Call], after: Sequence[Call]) -> Iterator[Call]:
    """An earlier release's findings do not name their set of regions, but there is often one."""
    areas = defaultdict(set)
    for call in after:
        areas[call.stage].add(call.area)
    for call in before:
        has_one = call.area is None and len(areas[call.stage]) == 1
        yield replace(call, area=next(iter(areas[call.stage]))) if has_one else call


def _of_one_subject(before: list[Call], after: list[Call]) -> Iterator[Pair]:
    """The closest fits are paired first. A title names an effect's covariate, but may otherwise
    be reworded; periods tell a species' trends apart."""
    rules: list[Callable[[Call, Call], bool]] = [
        lambda a, b: a == b,
        lambda a, b: a.title == b.title and _years(a) == _years(b),
        lambda a, b: a.title == b.title and a.year_from == b.year_from and is_same_period(a, b),
        lambda a, b: a.title == b.title and is_same_period(a, b),
        lambda a, b: "effect" not in a.quantity and is_same_period(a, b),
        lambda a, b: "effect" not in a.quantity and len(before) == len(after) == 1,
    ]
    for fits in rules:
        for earlier, now in product(list(before), list(after)):
            if earlier in before and now in after and fits(earlier, now):
                before.remove(earlier)
                after.remove(now)
                yield earlier, now
    yield from ((None, call) for call in after)
    yield from ((call, None) for call in before)


def _years(call: Call) -> tuple[int | None, int | None]:
    return call.year_from, call.year_to


def is_same_period(before: Call, after: Call) -> bool:
    """The same years, or the same period of a record that has moved on: all of it, the years
    since a fixed one, or its last few. A year's slack allows for a season that has just begun."""
    (first, last), (first_now, last_now) = _years(before), _years(after)
    if _years(before) == _years(after):
        return True
    if not (first and last and first_now and last_now and before.record and after.record):
        return first == first_now or None in (first, first_now)
    moved = after.record[1] - before.record[1]
    up_to_date = last >= before.record[1] - 1 and last_now >= after.record[1] - 1
    from_the_start = first <= before.record[0] + 1 and first_now <= after.record[0] + 1
    ends_fit = up_to_date or last_now - last in (0, moved)
    return ends_fit and (first_now - first in (0, last_now - last) or from_the_start)
