"""The headlines on the trend in richness, a bend in it, and a drift in detection."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from pipeline_lib.methods.common.richness.blocks import estimators_run
from pipeline_lib.methods.frame.findings import Headline, Verdict, estimate_in, verdict_on
from pipeline_lib.methods.frame.scopes import Row, Scope, scopes, with_all_regions
from pipeline_lib.methods.trend.tables import TREND_CHECKS
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import number, with_interval

MARGIN = 0.05
"""Of mean richness, in a decade."""
DETECTION_MARGIN = 0.10
"""Of the odds of detection, in a decade. On a BBS route that moves the list by under 2 species."""
TURN_FROM_END = 0.15
"""A parabola that turns nearer than this share of the years to an end only levels off."""
CHANGES = ("increase", "decrease")


def headlines(results: Results) -> Iterator[Headline]:
    estimator = estimators_run(results)[0]
    rows = results.rows("FROM trend_checks WHERE estimator = ? ORDER BY ALL", estimator)
    for scope in scopes(with_all_regions(results, TREND_CHECKS, rows)):
        bend = _bend(scope)
        yield _trend(results, scope, is_bent=bend is not None)
        if bend:
            yield bend
        if scope.species_group == "all" and scope.rows["detection_drift"]["lower"] is not None:
            yield _drift(results, scope)


def _on_scale(row: Row, scale: Callable[[float], float], slope: float) -> Row:
    """`slope` is that of `scale` at the estimate."""
    known = [name for name in ("estimate", "lower", "upper") if row[name] is not None]
    se = None if row["se"] is None else slope * row["se"]
    return row | {name: scale(row[name]) for name in known} | {"se": se}


def _per_decade(row: Row) -> Row:
    return _on_scale(row, lambda yearly: 10 * yearly, 10)


def _verdict(row: Row, margin: float) -> Verdict:
    """The interval of a single site holds for that site."""
    value = estimate_in(row)
    return verdict_on(replace(value, status="ok") if row["status"] == "one_site" else value, margin)


def _drift_could_explain(change: Row, from_drift: Row) -> bool:
    """Whether zero is in the change's interval, or beyond it, once the drift is taken out."""
    if from_drift["estimate"] is None:
        return True
    if change["estimate"] > 0:
        return bool(change["lower"] <= from_drift["estimate"])
    return bool(change["upper"] >= from_drift["estimate"])


def _judged(trend: Row, from_drift: Row, margin: float, is_bent: bool) -> tuple[Verdict, str]:
    if trend["lower"] is None:
        return "cannot_tell", "There are too few years to tell a trend from chance."
    verdict, drift = _verdict(trend, margin), from_drift["estimate"]
    if drift is None:
        return "cannot_tell", (
            "These records cannot show how detection drifted, so a trend cannot be told from that."
        )
    by_drift = f"the drift in detection or in numbers, which alone gives {number(drift, 2)}"
    if verdict in CHANGES:
        word = "rise" if verdict == "increase" else "fall"
        if _drift_could_explain(trend, from_drift):
            return "cannot_tell", f"That {word} cannot be told from {by_drift}."
        return verdict, f"That is a {word}, and not explained by {by_drift}."
    if is_bent:
        return "cannot_tell", "A straight line does not describe these years."
    if _verdict(from_drift, 0.0) in CHANGES:
        return "cannot_tell", f"A trend cannot be told from {by_drift}, and could also hide one."
    if verdict == "no_change" and max(trend["upper"] - drift, drift - trend["lower"]) < margin:
        return verdict, f"Any trend is smaller than {number(margin, 2)} species a decade."
    return "cannot_tell", "A trend can be neither shown nor ruled out."


def _trend(results: Results, scope: Scope, is_bent: bool) -> Headline:
    trend, from_drift = (_per_decade(scope.rows[name]) for name in ("trend", "trend_from_drift"))
    site, title = results.site_word, f"Trend in species on a {results.site_word}"
    if trend["estimate"] is None or not trend["level"]:
        text = f"No trend is estimated: no {site} has species found and two years of equal effort."
        row = {"status": "no_repeats"}
        return scope.headline("richness_trend", title, row, "cannot_tell", text, main=True)
    margin = MARGIN * trend["level"]
    verdict, judgement = _judged(trend, from_drift, margin, is_bent)
    within = ", under the same observer," if trend["same_observer"] else ""
    text = (
        f"From {trend['year_from']} to {trend['year_to']}, the number of species on a {site}"
        f"{within} changed by {with_interval(trend)} a decade. {judgement}"
    )
    if results.about.has_observers and not trend["same_observer"] and scope.species_group == "all":
        text += _without_observers(results.config["stages"]["trend"]["adjust_for"])
    more = {"unit": "species a decade", "margin": margin, "main": True}
    return scope.headline("richness_trend", title, trend, verdict, text, **more)


def _without_observers(covariate: str | None) -> str:
    allowed = f", beyond the covariate {covariate}" if covariate else ""
    return (
        f" Changes of observer are not allowed for{allowed}: observers are not known, or change "
        "too often."
    )


def _bend(scope: Scope) -> Headline | None:
    """Only where richness clearly turns well within the years."""
    bend = scope.rows["bend"]
    verdict = _verdict(bend, 0.0)
    if verdict not in CHANGES:
        return None
    start, span, turn = bend["year_from"], bend["year_to"] - bend["year_from"], bend["turning_year"]
    if turn is None:  # regions turn in different years, so take their mean parabola
        turn = start + span / 2 - span**2 * scope.rows["trend"]["estimate"] / 8 / bend["estimate"]
    if not TURN_FROM_END < (turn - start) / span < 1 - TURN_FROM_END:
        return None
    first, then, side = ("rise", "fall", "below")
    if verdict == "increase":
        first, then, side = ("fall", "rise", "above")
    nearer, further = sorted([abs(bend["lower"]), abs(bend["upper"])])
    size = {"estimate": abs(bend["estimate"]), "lower": nearer, "upper": further}
    text = (
        f"The straight line hides a {first} until about {turn:.0f} and a {then} since: the first "
        f"and last years lie {with_interval(size)} species {side} the middle ones."
    )
    if _drift_could_explain(bend, scope.rows["bend_from_drift"]):
        verdict, text = "cannot_tell", f"{text} That cannot be told from changes in detection."
    title = f"A {first} and a {then} in richness"
    return scope.headline("richness_bend", title, bend, verdict, text, unit="species")


def _drift(results: Results, scope: Scope) -> Headline:
    log_odds = _per_decade(scope.rows["detection_drift"])
    drift = _on_scale(log_odds, _relative_change, 1 + _relative_change(log_odds["estimate"]))
    verdict = _verdict(log_odds, math.log1p(DETECTION_MARGIN))
    judgement = {
        "increase": "Detection rose, or the species grew more numerous",
        "decrease": "Detection fell, or the species grew less numerous",
        "no_change": f"Any drift in detection is smaller than {DETECTION_MARGIN:.0%} a decade.",
        "cannot_tell": "A drift in detection can be neither shown nor ruled out.",
    }[verdict]
    if verdict in CHANGES:
        judgement += ": the records cannot tell those apart."
    text = (
        f"The odds of finding a {results.site_word}'s species on a {results.about.unit_word} "
        f"changed by {with_interval(drift, as_percent=True)} a decade. {judgement}"
    )
    more = {"unit": "share a decade", "margin": DETECTION_MARGIN}
    return scope.headline("detection_drift", "Drift in detection", drift, verdict, text, **more)


def _relative_change(log_ratio: float) -> float:
    # The limit of a few short series can be far beyond what a float holds.
    return math.expm1(min(log_ratio, 100.0))
