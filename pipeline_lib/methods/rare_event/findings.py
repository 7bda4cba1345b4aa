"""The headlines of `rare_event`: the probability, and the trials that a target CV needs."""

from collections.abc import Iterator

from pipeline_lib.methods.frame.findings import Headline, estimates_of, stated
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, in_words, number, percent, with_interval


def headlines(results: Results) -> Iterator[Headline]:
    plain = estimates_of(results, "plain")
    events, trials = (int(plain[name]["estimate"]) for name in ("events", "trials"))
    text = (
        f"{count(events, 'event')} in {count(trials, 'trial')}: the probability is "
        f"{with_interval(plain['probability'], as_percent=True)}."
    )
    yield stated(plain["probability"], "Probability of the event", text, "share", main=True)

    # By the interval: a stratum without events has an SE of zero, but leaves the upper limit wide.
    narrowest = results.value(
        "SELECT model FROM estimates WHERE quantity = 'probability' AND status = 'ok' AND se > 0 "
        "AND estimate > 0 ORDER BY (upper - lower) / estimate, model <> 'plain', model"
    )
    if narrowest not in (None, "plain"):
        best, cv = estimates_of(results, narrowest), plain["cv"]["estimate"]
        text = (
            f"The most precise method is {in_words(narrowest)}, if its assumptions hold: "
            f"{with_interval(best['probability'], as_percent=True)}, with a CV of "
            f"{percent(best['cv']['estimate'])}"
        ) + (f" against the plain {percent(cv)}." if cv else ".")
        yield stated(best["probability"], f"Probability by {in_words(narrowest)}", text, "share")

    if target := max(results.study["target_cv"], default=None):
        needed = plain[f"trials_for_cv_{target:.15g}"]
        size = with_interval(needed) if events else f"over {number(needed['lower'])}"
        text = f"The trials that plain counting needs for a CV of {percent(target)}: {size}."
        yield stated(needed, f"Trials for a CV of {percent(target)}", text, "trials")
