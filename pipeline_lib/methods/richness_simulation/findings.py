"""Which estimator did best in the simulated community and design that suited it least."""

from collections.abc import Iterator, Sequence

from pipeline_lib.methods.common.richness.blocks import LABELS
from pipeline_lib.methods.frame.findings import Headline, estimate_in
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import number, percent, series

MAX_FAILED = 0.05
"""An estimator that fails more often is judged on the easy surveys alone, so it cannot win."""


def _ranked(results: Results, quantity: str) -> Sequence[Row]:
    return results.rows(
        "FROM estimates WHERE quantity = ? AND estimate IS NOT NULL "
        "ORDER BY estimate, model, community, units",
        quantity,
    )


def _last_of_each(rows: Sequence[Row]) -> list[Row]:
    """Each estimator's last row, in the same order."""
    last = {row["model"]: row for row in rows}
    return [row for row in rows if row is last[row["model"]]]


def headlines(results: Results) -> Iterator[Headline]:
    counted = [row for row in _ranked(results, "bias") if row["model"] == "observed"]
    missed = dict.fromkeys(number(-row["estimate"], 2) for row in (counted[-1], counted[0]))
    text = (
        f"In simulated surveys of {results.study['species']:,} species, {' to '.join(missed)} "
        "were missed on average."
    )
    title = "Worst bias of the plain count"
    yield Headline("bias", title, estimate_in(counted[0]), "estimate", text, "species")

    failures = _ranked(results, "share_failed")
    failing = {row["model"] for row in failures if row["estimate"] >= MAX_FAILED}
    errors = [row for row in _ranked(results, "rmse") if row["model"] not in failing]
    for row in _last_of_each(errors)[:1]:
        text = (
            f"{LABELS[row['model']]} had the least error in its worst case: a root mean square "
            f"of {number(row['estimate'], 2)} species."
        )
        title = f"Worst error of {LABELS[row['model']]}"
        yield Headline("rmse", title, estimate_in(row), "estimate", text, "species")

    if covered := _last_of_each(_ranked(results, "coverage")[::-1]):
        shares = series(f"{percent(row['estimate'])} ({LABELS[row['model']]})" for row in covered)
        text = f"At their worst, the 95% intervals held the truth in {shares} of surveys."
        title = f"Worst coverage of {LABELS[covered[0]['model']]}"
        yield Headline("coverage", title, estimate_in(covered[0]), "estimate", text, "share")
