"""The headlines on lasting loss and gain."""

from collections.abc import Iterator

from pipeline_lib.methods.common.lasting.verdicts import (
    WITHOUT_OBSERVERS,
    WITHOUT_PEOPLE,
    lasting_verdict,
    shared_by_regions,
    why_no_interval,
)
from pipeline_lib.methods.community_change.tables import COMMUNITY_CHANGE
from pipeline_lib.methods.frame.findings import Headline, Verdict
from pipeline_lib.methods.frame.scopes import Row, Scope, scopes, with_all_regions
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, in_points, points, series

MARGIN = 0.015
"""About one species of a BBS route's list, and three times what fluctuating numbers give."""
MAX_NAMED = 5
WORDS = {"lasting_loss": "loss", "lasting_gain": "gain"}
FALSE_ALARMS = " Up to 5% of those named may be false alarms."
REFRAINS = (FALSE_ALARMS, WITHOUT_OBSERVERS, WITHOUT_PEOPLE)


def headlines(results: Results) -> Iterator[Headline]:
    lag = results.config["stages"]["community_change"]["lag"]
    rows = results.rows("FROM community_change WHERE lag = ? ORDER BY ALL", lag)
    standing_out = _standing_out(results)
    for scope in scopes(with_all_regions(results, COMMUNITY_CHANGE, rows, shared_by_regions)):
        for quantity, word in WORDS.items():
            row = scope.rows[quantity]
            verdict = lasting_verdict(row, scope.rows["lasting_turnover"], MARGIN)
            text = _text(results, scope, quantity, verdict)
            title = f"Lasting {word} of species over {lag} years"
            yield scope.headline(
                quantity, title, row, verdict, text, unit="share", margin=MARGIN, main=True
            )
        if scope.species_group == "all" and scope.rows["lasting_loss"]["status"] == "ok":
            yield _floor(results, scope)
        if scope.species_group == "all" and scope.region:
            yield from _contributors(results, scope, standing_out)


def _text(results: Results, scope: Scope, quantity: str, verdict: Verdict) -> str:
    settings, site = results.config["stages"]["community_change"], results.site_word
    row, word, lag = scope.rows[quantity], WORDS[quantity], settings["lag"]
    if row["status"] != "ok":
        text = f"Lasting {word} of species cannot be told from misses"
        if quantity != "lasting_loss" or scope.species_group != "all":
            return f"{text}."
        remedy = "" if row["status"] in ("too_few_sites", "no_spread") else _remedy(row)
        return f"{text}: {why_no_interval(row, site, lag, settings['floor_lag'])}.{remedy}"
    doubt = WITHOUT_OBSERVERS if results.about.has_observers else WITHOUT_PEOPLE
    under, unknown = (" under the same observer", "") if row["same_observer"] else ("", doubt)
    return (
        f"Over {lag} years{under}, a {site}'s lasting {word} of species is {in_points(row)}. "
        f"{_judgement(scope, quantity, verdict)}{unknown}"
    )


def _floor(results: Results, scope: Scope) -> Headline:
    settings, loss = results.config["stages"]["community_change"], scope.rows["lasting_loss"]
    text = (
        f"Of the species found in a survey, {points(loss['floor'])}% are not found "
        f"{count(settings['floor_lag'], 'year')} later, mostly because they were missed, and "
        f"{points(loss['naive'])}% are not found {settings['lag']} years later. Lasting loss is "
        f"the difference. It rests on {count(loss['n_sites'], results.site_word)}."
    )
    row = {"estimate": loss["floor"], "year_from": loss["year_from"], "year_to": loss["year_to"]}
    return scope.headline(
        "floor", "The floor that misses make", row, "estimate", text, unit="share"
    )


def _remedy(row: Row) -> str:
    crews = ", or `observer: null` if crews change every year" if row["same_observer"] else ""
    return f" Try a shorter `lag`, a `floor_lag` that suits the gaps between surveys{crews}."


def _judgement(scope: Scope, quantity: str, verdict: Verdict) -> str:
    [opposite] = WORDS.keys() - {quantity}
    row, other, word = scope.rows[quantity], scope.rows[opposite], WORDS[quantity]
    direction = "fall" if quantity == "lasting_loss" else "rise"
    if verdict == "no_change":
        return (
            f"Any lasting {word} is smaller than {points(MARGIN)} points, even allowing for a "
            "drift in detection."
        )
    if verdict == "increase":
        text = f"Misses cannot explain that {word}."
        if other["upper"] is not None and row["estimate"] > other["upper"]:
            text += (
                f" Part of its excess over lasting {WORDS[opposite]} could be a {direction} "
                "in detection."
            )
        return text
    if row["lower"] > 0:
        return (
            f"That cannot be told from a {direction} in detection, or from numbers that merely "
            "fluctuate."
        )
    return (
        f"A lasting {word} can be neither shown nor ruled out; a drift in detection can hide one."
    )


def _standing_out(results: Results) -> dict[tuple[str, str, str], list[str]]:
    """By kind, region and quantity: the species or sites, the largest first."""
    rows = results.rows(
        """
        SELECT kind, region, quantity, list(code ORDER BY estimate DESC, code) AS codes FROM (
            SELECT 'species' AS kind, species AS code, * FROM community_change_species
            UNION ALL BY NAME SELECT 'sites' AS kind, site AS code, * FROM community_change_sites
        ) WHERE stands_out AND species_group = 'all' GROUP BY ALL
        """
    )
    return {(row["kind"], row["region"], row["quantity"]): row["codes"] for row in rows}


def _contributors(
    results: Results, scope: Scope, standing_out: dict[tuple[str, str, str], list[str]]
) -> Iterator[Headline]:
    site = results.site_word
    nouns = {"species": ("species", "species"), "sites": (site, f"{site}s")}
    for kind, noun in nouns.items():
        clauses, distinct = [], set()
        for quantity, word in WORDS.items():
            codes = standing_out.get((kind, str(scope.region), quantity))
            if codes and scope.rows[quantity]["status"] == "ok":
                names = [results.species_names[c] for c in codes] if kind == "species" else codes
                led = "led by " if len(names) > MAX_NAMED else ""
                clauses.append(
                    f"lasting {word} shows in {count(len(codes), *noun)} "
                    f"({led}{series(names[:MAX_NAMED])})"
                )
                distinct |= set(codes)
        if clauses:
            years = {name: scope.rows["lasting_loss"][name] for name in ("year_from", "year_to")}
            text = f"Beyond chance, {series(clauses)}.{FALSE_ALARMS}"
            if kind == "sites" and results.about.has_observers:
                text += f" A {site} also stands out where its observer came to hear more or less."
            title = f"{noun[1].capitalize()} that account for change"
            row = years | {"estimate": len(distinct)}
            yield scope.headline(f"{kind}_standing_out", title, row, "increase", text, unit=noun[1])
