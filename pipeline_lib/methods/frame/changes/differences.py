"""How the data, the settings and the version of two runs differ."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import span

_OF_OUTPUT = ("compare_with", "export", "report")
"""The keys of the config that change no number."""

Differences = Iterator[tuple[str, Any, Any]]
"""An item, and what each run has of it."""


@dataclass(frozen=True)
class Run:
    provenance: Mapping[str, Any]
    results: Results

    @property
    def config(self) -> Mapping[str, Any]:
        return self.provenance["config"]

    @property
    def is_before_comparisons(self) -> bool:
        """Whether a release made it that had no `compare_with`; those share one version number."""
        return "compare_with" not in self.config

    def is_simulated(self, study: str | None = None) -> bool:
        if study:
            return study in self.provenance.get("simulated_studies", ())
        return bool(self.provenance.get("simulated"))

    def settings(self, stage: str, study: str | None) -> Mapping[str, Any] | None:
        return self.config["studies"].get(study) if study else self.config["stages"].get(stage)


def differences(before: Run, after: Run) -> list[dict[str, Any]]:
    earlier_settings, settings = (
        {key: value for key, value in run.config.items() if key not in _OF_OUTPUT}
        for run in (before, after)
    )
    kinds = {
        "data": [*_records(before, after), *_inputs(before, after)],
        "settings": differing_settings(earlier_settings, settings),
        "version": _versions(before, after),
    }
    return [
        {"kind": kind, "item": item, "before": _text(earlier), "after": _text(now)}
        for kind, items in kinds.items()
        for item, earlier, now in items
        if earlier != now
    ]


def differing_settings(before: Any, after: Any, key: str = "") -> Differences:
    """A key that only a later release knows is no choice of the user's, so it is passed over."""
    if not (isinstance(before, dict) and isinstance(after, dict)):
        if before != after:
            yield key, before, after
        return
    is_named_by_user = key.rpartition(".")[2] in (
        "stages",
        "studies",
        "groups",
        "models",
        "compare",
    )
    for name in {**after, **before}:
        inner = f"{key}.{name}" if key else name
        if name in before and name in after:
            yield from differing_settings(before[name], after[name], inner)
        elif is_named_by_user or not key:
            yield inner, _presence(before, name), _presence(after, name)
        elif key.endswith("_map"):
            yield inner, before.get(name), after.get(name)


def _presence(block: Mapping[str, Any], name: str) -> Any:
    return "listed" if isinstance(block.get(name), dict) else block.get(name)


def _text(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, dict):  # as the user wrote it, without the keys left empty
        value = {key: each for key, each in value.items() if each is not None}
    return json.dumps(value, ensure_ascii=False)


def _versions(before: Run, after: Run) -> Differences:
    release = " (an earlier release)" if before.is_before_comparisons else ""
    yield "detectflow", f"{before.provenance['version']}{release}", after.provenance["version"]
    earlier = before.provenance["libraries"]
    for name, version in after.provenance["libraries"].items():
        yield name, earlier.get(name, version), version


def _inputs(before: Run, after: Run) -> Differences:
    """By content, so that a file which only moved does not count."""
    earlier, now = (
        {file.get("path"): str(file.get("sha256")) for file in run.provenance["inputs"]}
        for run in (before, after)
    )
    in_both = set(earlier.values()) & set(now.values())
    for path in {**earlier, **now}:
        sums = earlier.get(path), now.get(path)
        if set(filter(None, sums)) - in_both:
            old_sum, new_sum = (each and f"SHA-256 {each[:12]}" for each in sums)
            yield f"The file {path}", old_sum, new_sum
    was_simulated, is_simulated = ("yes" if r.is_simulated() else "no" for r in (before, after))
    yield "Simulated", was_simulated, is_simulated


def _records(before: Run, after: Run) -> Differences:
    earlier, now = _surveys(before.results), _surveys(after.results)
    years = [[year for _, _, year in surveys] for surveys in (earlier, now)]
    old_span, new_span = (span(min(each), max(each)) if each else None for each in years)
    yield "Years", old_span, new_span
    yield "Sites", len({key[:2] for key in earlier}), len({key[:2] for key in now})
    yield "Surveys", len(earlier), len(now)
    yield (
        "Surveys that the other run lacks",
        len(earlier.keys() - now) or None,
        (len(now.keys() - earlier) or None),
    )
    revised = sum(now.get(key, counts) != counts for key, counts in earlier.items())
    yield "Earlier surveys whose counts now differ", None, revised or None


def _surveys(results: Results) -> dict[tuple[str, str, int], int | None]:
    """A digest of each survey's counts."""
    if not results.has("surveys"):
        return {}
    rows = results.database.sql(
        """
        SELECT region, site, year, digest FROM (SELECT region, site, year FROM surveys) LEFT JOIN (
            SELECT region, site, year, sum(hash(species, count, unit_counts)) AS digest
            FROM detections GROUP BY ALL
        ) USING (region, site, year)
        """
    ).fetchall()
    return {(region, site, year): digest for region, site, year, digest in rows}
