"""What the studies' `findings.py` have in common."""

from pipeline_lib.methods.frame.findings import Headline, Verdict, estimate_in
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results


def estimates_of(results: Results, model: str) -> dict[str, Row]:
    """A model's rows of `estimates`, by quantity."""
    return {row["quantity"]: row for row in results.rows("FROM estimates WHERE model = ?", model)}


def stated(
    row: Row, title: str, text: str, unit: str | None = None, main: bool = False
) -> Headline:
    """A headline that gives a row's estimate, and claims no change or difference."""
    verdict: Verdict = "cannot_tell" if row["estimate"] is None else "estimate"
    return Headline(row["quantity"], title, estimate_in(row), verdict, text, unit, main=main)
