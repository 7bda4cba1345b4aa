"""Whether lasting change is real, in a verdict and in words."""

from pipeline_lib.estimators.change.allowance import without_change
from pipeline_lib.estimators.change.lasting import MIN_FIRST_YEARS, MIN_SITES
from pipeline_lib.methods.frame.findings import Verdict, estimate_in, verdict_on
from pipeline_lib.methods.frame.scopes import Row
from pipeline_lib.report.wording import count

WITHOUT_OBSERVERS = (
    " Observers are not known, or not used, and a new observer can pass for change; the verdict "
    "leaves room for that."
)
WITHOUT_PEOPLE = " A new device or placement can pass for change; the verdict leaves room for that."


def shared_by_regions(row: Row) -> float:
    """The share of the variance among years, whose effects regions may have in common."""
    return min((row["se_years"] / row["se"]) ** 2, 1.0)


def lasting_verdict(change: Row, turnover: Row, margin: float) -> Verdict:
    """`increase` where there is lasting change that fluctuation and a drift cannot give.

    A drift in detection cancels in `turnover`, the mean of loss and gain. That must therefore
    pass what fluctuation gives for a change, and stay below `margin` for none.
    """
    if not change["status"] == turnover["status"] == "ok":
        return "cannot_tell"
    allowance = without_change(bool(turnover["same_observer"])) * abs(turnover["floor"])
    if verdict_on(estimate_in(change), margin) == "increase" and turnover["lower"] > allowance:
        return "increase"
    return "no_change" if max(change["upper"], turnover["upper"]) < margin else "cannot_tell"


def why_no_interval(row: Row, site: str, lag: int, floor_lag: int) -> str:
    by = " by the same observer" if row["same_observer"] else ""
    surveyed = f"surveyed in a year, {count(floor_lag, 'year')} later and {lag} years later{by}"
    return {
        "no_triples": f"no {site} was {surveyed}, with species found",
        "too_few_sites": f"it takes {MIN_SITES} {site}s of one region that were {surveyed}",
        "too_few_years": f"it takes {site}s that were {surveyed}, starting in at least "
        f"{MIN_FIRST_YEARS} different years",
        "no_spread": f"all {site}s give the same value, so there is no interval",
    }.get(row["status"], f"too few {site}s were {surveyed}")
