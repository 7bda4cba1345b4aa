"""The table `findings`: every headline, with its number, interval, verdict and sentence.

A method with headlines has `headlines(results)` in its own `findings.py`. That runs when results
are published, so a change of wording reruns no fit.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal

import pyarrow as pa

from pipeline_lib.estimators.arrays import Z_95, Z_CLEAR
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.methods.frame import registry
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.warehouse.checks import conform
from pipeline_lib.warehouse.schema import (
    ESTIMATE,
    LOWER,
    QUANTITY,
    SE,
    STATUS,
    UPPER,
    Column,
    Quantity,
    Table,
)

Verdict = Literal["increase", "decrease", "differs", "no_change", "cannot_tell", "estimate"]

CLEAR_OF_ZERO = Z_CLEAR / Z_95 - 1
"""`Z_CLEAR` for any interval: how far the nearer limit must be from zero, as a share of its
distance from the estimate."""

FINDINGS = Table(
    "findings",
    "Every headline of the report, so that a dashboard can show the same ones.",
    (
        Column("region", "text", "The region; null for all regions together, and for a study."),
        Column("stage", "text", "The stage, or the study's method."),
        Column("study", "text", "The study's name; null for a stage."),
        Column("position", "integer", "The order among the region's findings of this stage."),
        Column("species_group", "text", "The group of species, if the finding is about one."),
        Column("species", "text", "The species, if the finding is about one."),
        Column("year_from", "integer", "The first year that the finding is about."),
        Column("year_to", "integer", "The last year that the finding is about."),
        Column("main", "boolean", "Whether it is among the few findings to show first."),
        Column("title", "text", "A few words that say what the number is."),
        Column("unit", "text", "The number's unit. A `share` runs from 0 to 1."),
        Column(
            "verdict",
            "text",
            "`increase` or `decrease` (for a difference: higher or lower); `differs`, in no one "
            "direction; `no_change`, none larger than `margin`; "
            "`cannot_tell`; or `estimate`, where no change is in question.",
        ),
        Column("margin", "number", "The size of change that `no_change` rules out."),
        Column("text", "text", "The finding in plain sentences."),
        Column("region_set", "text", "The set of regions, for `combined_trends`."),
        *(QUANTITY, ESTIMATE, SE, LOWER, UPPER, STATUS),
    ),
    key=("region", "stage", "study", "position"),
    quantities={"*": Quantity("What `title` says, such as `mean_richness` or `lasting_loss`.")},
    statuses={"*": "`ok`, or a status of the stage's own tables."},
)


@dataclass(frozen=True)
class Headline:
    """A row of `findings`."""

    quantity: str
    title: str
    value: Estimate[float]
    verdict: Verdict
    text: str
    unit: str | None = None
    margin: float | None = None
    main: bool = False
    region: str | None = None
    region_set: str | None = None
    species_group: str | None = None
    species: str | None = None
    year_from: int | None = None
    year_to: int | None = None


def estimate_in(row: Mapping[str, Any]) -> Estimate[float]:
    """The estimate that a row of a table holds."""
    numbers = (row.get(name) for name in ("estimate", "se", "lower", "upper"))
    estimate, se, lower, upper = (float("nan" if value is None else value) for value in numbers)
    return Estimate(estimate, se, lower, upper, row.get("status", "ok"))


def verdict_on(change: Estimate[float], margin: float) -> Verdict:
    """Whether a change is real, is smaller than `margin`, or cannot be told."""
    if change.status != "ok" or not change.lower < change.upper:
        return "cannot_tell"
    if change.lower > CLEAR_OF_ZERO * (change.estimate - change.lower):
        return "increase"
    if -change.upper > CLEAR_OF_ZERO * (change.upper - change.estimate):
        return "decrease"
    return "no_change" if -margin < change.lower and change.upper < margin else "cannot_tell"


def findings_of(methods: Iterable[tuple[str, str | None, Results]]) -> pa.Table:
    """The table, from each method's name, its study's name if any, and the results to read."""
    rows = []
    for method, study, results in methods:
        if not registry.has_findings(method):
            continue
        positions: Counter[str | None] = Counter()
        for headline in import_module(registry.module_of(method, "findings")).headlines(results):
            positions[headline.region] += 1
            row = dict(vars(headline))
            value = row.pop("value")
            row |= {
                name: float(getattr(value, name)) for name in ("estimate", "se", "lower", "upper")
            }
            place = {"stage": method, "study": study, "position": positions[headline.region]}
            rows.append(row | place | {"status": str(value.status)})
    return conform(FINDINGS, rows)


def estimates_of(results: Results, model: str) -> dict[str, Row]:
    """A model's rows of `estimates`, by quantity."""
    return {row["quantity"]: row for row in results.rows("FROM estimates WHERE model = ?", model)}


def of_each(quantity: str) -> str:
    """SQL for a study's estimates that are declared as `quantity` or `quantity:*`. The rate,
    species or life stage after the colon comes as `subject`."""
    return (
        f"(SELECT *, substr(quantity, {len(quantity) + 2}) AS subject FROM estimates "
        f"WHERE split_part(quantity, ':', 1) = '{quantity}')"
    )


def stated(
    row: Row, title: str, text: str, unit: str | None = None, main: bool = False
) -> Headline:
    """A headline that gives a row's estimate, and claims no change or difference."""
    verdict: Verdict = "cannot_tell" if row["estimate"] is None else "estimate"
    return Headline(row["quantity"], title, estimate_in(row), verdict, text, unit, main=main)
