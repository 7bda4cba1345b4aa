"""The headlines on covariates. An effect is claimed only where three things hold.

Its interval, which allows for the choice among models, is well clear of zero. Its test passes at a
false discovery rate over the region's species. And that rate is shared among the covariates.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.multiple_tests import FALSE_DISCOVERY_RATE, benjamini_hochberg
from pipeline_lib.methods.family.leading import Leader
from pipeline_lib.methods.family.tables import WITHOUT_DOUBTS
from pipeline_lib.methods.frame.findings import Headline, Verdict, estimate_in, verdict_on
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.estimates import grouped
from pipeline_lib.report.wording import (
    count,
    in_points,
    in_words,
    in_year,
    number,
    series,
    with_interval,
)

MAX_NAMED = 4  # with more species than this, a headline speaks of them together
MAX_OPEN_QUESTIONS = 2  # up to so many effects on the state, an unclear one is a main finding too
NOTABLE_DESIGN_EFFECT = 1.5
_NUMBERS = ("estimate", "se", "lower", "upper", "at_first", "at_second")
_SHAPES = {"peak": "is highest", "trough": "is lowest"}


def judged_effects(leader: Leader, region: str | None = None) -> list[dict[str, Any]]:
    """A row for each species, quantity and covariate, with its `verdict`. The state's come
    first, and among them the clear ones, since a page has room for only a few cards.

    Where several sets of models have a covariate, the first with a usable fit speaks. The
    clearest must not: a plain model would overrule one that allows for space.
    """
    table = leader.tables.effects
    if not leader.results.has(table.name):  # in the results of an earlier release
        return []
    rows = leader.results.rows(
        f"""
        SELECT *, coalesce(p_value, 1) AS p
        FROM {table.name} WHERE $1::VARCHAR IS NULL OR region = $1
        QUALIFY 1 = row_number() OVER (
            PARTITION BY region, species, quantity, covariate
            ORDER BY NOT list_contains($2, status), list_position($4, model))
        ORDER BY region, quantity <> $3, quantity, covariate, species
        """,
        region,
        [*table.usable_statuses, "boundary"],
        leader.state,
        list(leader.sets),
    )
    rows = [in_units(leader, row) for row in rows]
    for in_region in grouped(rows, "region").values():
        questions = _by_question(in_region)
        for own in questions.values():
            adjusted = benjamini_hochberg(np.array([row["p"] for row in own])) * len(questions)
            for row, p in zip(own, adjusted, strict=True):
                usable = row["status"] in (*table.usable_statuses, "boundary")
                row["by_interval"] = verdict_on(replace(estimate_in(row), status="ok"), margin=0)
                row["verdict"] = (
                    _verdict(row) if usable and p < FALSE_DISCOVERY_RATE else "cannot_tell"
                )
                row["n_tests"] = len(in_region)
    return sorted(
        rows,
        key=lambda r: (r["region"], r["quantity"] != leader.state, r["verdict"] == "cannot_tell"),
    )


def in_units(leader: Leader, row: Row) -> dict[str, Any]:
    """A row of the effects or of their curves, in the unit of the report."""
    factor = leader.factor(row["quantity"])
    return {**row, **{name: factor * row[name] for name in _NUMBERS if row.get(name) is not None}}


def _by_question(rows: Sequence[dict[str, Any]]) -> dict[tuple[str, str], list[dict[str, Any]]]:
    questions: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for row in rows:
        questions.setdefault((row["quantity"], row["covariate"]), []).append(row)
    return questions


def _verdict(row: Row) -> Verdict:
    verdict: Verdict = row["by_interval"]
    return verdict if verdict == "cannot_tell" or row["shape"] == "slope" else "differs"


def effect_headlines(
    leader: Leader, caveats: Mapping[tuple[str, str], str] | None = None
) -> Iterator[Headline]:
    """`caveats` are further sentences by region and species, as on a failed test of fit."""
    rows = judged_effects(leader)
    own = [
        _of_species(leader, r, (caveats or {}).get((r["region"], r["species"]), "")) for r in rows
    ]
    alone = len(leader.results.region_names) == 1
    for region, in_region in grouped(rows, "region").items():
        if len({row["species"] for row in in_region}) > MAX_NAMED:
            yield from _tallies(leader, in_region, region)
            continue
        n_questions = sum(row["quantity"] == leader.state for row in in_region)
        for row, headline in zip(rows, own, strict=True):
            if row["region"] == region:
                # A confounded effect has a remedy, which the first screen must not hide.
                stands_out = row["verdict"] != "cannot_tell" or row["status"] == "confounded"
                matters = stands_out or n_questions <= MAX_OPEN_QUESTIONS
                main = alone and matters and row["quantity"] == leader.state
                yield replace(headline, title=_title(leader, row, True), species=None, main=main)
    if not alone:
        yield from _tallies(leader, rows, None)
    yield from own


def noun(quantity: str) -> str:
    return in_words(quantity).replace("colonization", "colonisation")


def _title(leader: Leader, row: Row, named: bool) -> str:
    names, what = leader.results.species_names, noun(row["quantity"])
    what += f" of {names[row['species']]}" if named and len(names) > 1 else ""
    word = {"increase": "Rise", "decrease": "Fall"}.get(row["verdict"], "Change")
    first, second = _values(row)
    return f"{word} in {what} as {row['covariate']} goes from {first} to {second}"


def _values(row: Row) -> list[str]:
    """The two values of the covariate, with enough digits to tell them apart."""
    if row["shape"] == "levels":
        return [row["first"], row["second"]]
    values = [float(row["first"]), float(row["second"])]
    digits = 2 + int(np.log10(max(map(abs, values)) / (values[1] - values[0])) + 0.7)
    return [number(int(value) if value.is_integer() else value, digits) for value in values]


def _of_species(leader: Leader, row: Row, caveat: str) -> Headline:
    quantity = leader.described(row["quantity"])
    first, last = leader.years_of(row)
    sentences = [_statement(leader, row), _reason(leader, row), caveat]
    if (row["design_effect"] or 1) > NOTABLE_DESIGN_EFFECT and row["estimate"] is not None:
        site = leader.results.site_word
        sentences.insert(1, f"Neighbouring {site}s are alike, so the interval was widened.")
    return Headline(
        "effect",
        _title(leader, row, named=False),
        estimate_in(row),
        row["verdict"],
        " ".join(filter(None, sentences)),
        unit="share" if quantity.is_share else quantity.unit or None,
        region=row["region"],
        species=row["species"],
        year_from=first,
        year_to=last,
    )


def _statement(leader: Leader, row: Row) -> str:
    results, covariate = leader.results, row["covariate"]
    place = f" in {results.region_names[row['region']]}" if len(results.region_names) > 1 else ""
    when = in_year(row) if row["year"] else ""
    subject = f"{noun(row['quantity'])} of {results.species_names[row['species']]}{place}{when}"
    unclear = f"The records cannot tell whether the {subject} depends on {covariate}."
    if None in (row["estimate"], row["at_first"], row["at_second"]):
        return unclear
    quantity = leader.described(row["quantity"])
    if quantity.is_share:
        one, other = (f"{row[name]:.0%}" for name in ("at_first", "at_second"))
        size = in_points(row) if None not in (row["lower"], row["upper"]) else "uncertain size"
    else:
        one, other = (number(row[name], 2) for name in ("at_first", "at_second"))
        one, size = f"{one} {quantity.unit}".strip(), with_interval(row)
    first, second = _values(row)
    course = f"from {one} where {covariate} is {first} to {other} where it is {second}"
    ending = f"That is a change of {size}, by {leader.in_words(row['model'])}."
    if row["verdict"] == "cannot_tell":
        return f"{unclear} The best fit goes {course}. {ending}"
    if row["shape"] in _SHAPES:
        claim = f"{_SHAPES[row['shape']]} at middling {covariate}, and goes"
    else:
        verb = {"increase": "rises", "decrease": "falls", "differs": "differs"}[row["verdict"]]
        claim = f"{verb} with {covariate},"
    return f"The {subject} {claim} {course}. {ending}"


def _reason(leader: Leader, row: Row) -> str:
    """Why an interval that leaves out zero makes no claim, and any warning about the fit."""
    if row["status"] not in WITHOUT_DOUBTS:
        return leader.tables.effects.status(row["status"]).meaning
    if row["verdict"] != "cannot_tell" or None in (row["lower"], row["upper"]):
        return ""
    if row["lower"] <= 0 <= row["upper"]:
        return ""
    if row["by_interval"] == "cannot_tell" or row["n_tests"] == 1:
        return "That is too near zero to rule out chance."
    return f"Among the {row['n_tests']:,} effects that were tested, that could be chance."


def _tallies(
    leader: Leader, rows: Sequence[dict[str, Any]], region: str | None
) -> Iterator[Headline]:
    names = leader.results.species_names
    nouns = (
        ("species",) * 2
        if region
        else ("pair of species and region", "pairs of species and region")
    )
    for (quantity, covariate), own in _by_question(rows).items():
        clear = sorted((r for r in own if r["verdict"] != "cannot_tell"), key=lambda r: r["p"])
        text = f"The {noun(quantity)} clearly depends on {covariate} for {len(clear) or 'none'} of "
        text += f"{count(len(own), *nouns)}."
        verbs = {"increase": "rises", "decrease": "falls", "differs": "differs in another way"}
        for verdict, n in Counter(row["verdict"] for row in clear).items():
            named = list(
                dict.fromkeys(names[r["species"]] for r in clear if r["verdict"] == verdict)
            )
            such = f"{n:,}, such as " if n > len(named[:MAX_NAMED]) else ""
            text += f" It {verbs[verdict]} for {such}{series(named[:MAX_NAMED])}."
        if len(clear) < len(own):
            text += f" For {'the rest' if clear else 'each'}, the records cannot tell."
        yield Headline(
            "species_with_an_effect",
            f"Species whose {noun(quantity)} depends on {covariate}",
            Estimate(len(clear)),
            "estimate" if clear else "cannot_tell",
            text,
            main=bool(clear)
            and quantity == leader.state
            and (not region or len(leader.results.region_names) == 1),
            region=region,
        )
