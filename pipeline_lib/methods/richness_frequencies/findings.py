"""The richness of the first few sets of counts."""

from collections.abc import Iterator
from typing import Any

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.richness.catalogue import MODEL_AVERAGES
from pipeline_lib.methods.common.richness.blocks import LABELS
from pipeline_lib.methods.frame.findings import Headline, estimate_in
from pipeline_lib.report.estimates import grouped
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, number, with_interval

MAX_SETS = 100
MAX_HEADLINES = 3
SHOWN = f"dataset IN (SELECT DISTINCT dataset FROM counts ORDER BY dataset LIMIT {MAX_SETS})"


def richness_rows(results: Results) -> list[dict[str, Any]]:
    return results.rows(
        f"""
        SELECT dataset, model, naive, estimate, se, lower, upper, status
        FROM (FROM estimates WHERE quantity = 'richness') JOIN (
            SELECT dataset, model, estimate AS naive FROM estimates WHERE quantity = 'observed'
        ) USING (dataset, model)
        WHERE {SHOWN} ORDER BY dataset, list_position(?, model)
        """,
        list(LABELS),
    )


def _headline(name: str, rows: list[dict[str, Any]], preface: str = "") -> Headline:
    """Leads with the first estimator that gives an interval."""
    estimated = [row for row in rows if row["estimate"] is not None and row["lower"] is not None]
    parts = [f"{LABELS[row['model']]} gives {with_interval(row)}" for row in estimated[:1]]
    for row in rows:
        is_average = row["model"] in MODEL_AVERAGES
        if is_average and row["lower"] is not None and row not in estimated[:1]:
            end = "no upper limit" if row["upper"] is None else number(int(row["upper"]))
            parts.append(f"the safer interval runs from {number(int(row['lower']))} to {end}")
    if any(row["status"] == "infinite" for row in rows):
        parts.append("the best mixture is infinite, so many very rare species cannot be ruled out")
    text = (
        f"{preface}{name}: {number(int(rows[0]['naive']))} species were found. "
        f"{'; '.join(parts) or 'The counts do not show how many were missed'}."
    )
    title = f"Species present: {name}"
    if not estimated:
        return Headline("richness", title, Estimate(status=rows[0]["status"]), "cannot_tell", text)
    return Headline("richness", title, estimate_in(estimated[0]), "estimate", text, "species")


def headlines(results: Results) -> Iterator[Headline]:
    by_name = grouped(richness_rows(results), "dataset")
    if not by_name:
        nothing: Estimate[float] = Estimate(status="no_estimator")
        text = "No estimator suits the counts."
        yield Headline("richness", "Species present", nothing, "cannot_tell", text)
    elif len(by_name) <= MAX_HEADLINES:
        yield from (_headline(name, rows) for name, rows in by_name.items())
    else:
        total = count(results.value("SELECT count(DISTINCT dataset) FROM counts"), "data set")
        first = next(iter(by_name))
        yield _headline(first, by_name[first], f"Richness was estimated for {total}. The first is ")
