"""Extinction and turnover in the first few comparisons."""

from collections.abc import Iterator

from pipeline_lib.methods.frame.findings import Headline, estimate_in
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import percent, with_interval

MAX_COMPARISONS = 3


def headlines(results: Results) -> Iterator[Headline]:
    rows = results.rows(
        "FROM estimates WHERE quantity IN ('extinction', 'turnover') "
        "QUALIFY dense_rank() OVER (ORDER BY model) <= ? ORDER BY model, quantity",
        MAX_COMPARISONS,
    )
    for row in rows:
        name, rate = row["model"], row["quantity"]
        naive = "give no value" if row["naive"] is None else f"suggest {percent(row['naive'])}"
        text = (
            f"{name}: {rate} was {with_interval(row, as_percent=True)}, where the raw species "
            f"lists {naive}."
        )
        title = f"{rate.capitalize()}: {name}"
        yield Headline(rate, title, estimate_in(row), "estimate", text, "share")
