"""The headlines of `abundance`. Each year is fitted alone, so none claims a change."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.methods.abundance.leading import AbundanceLeader, not_repeats
from pipeline_lib.methods.frame.findings import Headline, Verdict, estimate_in
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, in_year, number, with_interval

MAX_NAMED = 4  # with more species than this, a headline speaks of them together
MAX_MAIN = 2
WARNINGS = {
    "overdispersed": "The counts vary more than the model allows, so the interval was widened.",
    "poor_fit": "The model fits the counts poorly, so this may be biased.",
    "no_upper_limit": "Far larger numbers fit almost as well.",
}
IMPLAUSIBLE = "The fitted detection curve is implausible, so no number is given."


def headlines(results: Results) -> Iterator[Headline]:
    leader = AbundanceLeader.of(results)
    rates = {(row["region"], row["species"]): row for row in leader.latest(None)}
    counted = [
        _of_species(leader, total, rates[total["region"], total["species"]])
        for total in leader.latest(None, "total")
        if total["naive"]
    ]
    for region in results.region_names:
        if own := [each for each in counted if each.region == region]:
            yield from _summary(leader, own, region)
    if len(results.region_names) > 1 and counted:
        yield from _summary(leader, counted, None)
    yield from counted


def _of_species(leader: AbundanceLeader, total: Row, rate: Row) -> Headline:
    results, is_density = leader.results, leader.quantity == "density"
    name = results.species_names[total["species"]]
    place = f" in {results.region_names[total['region']]}" if len(results.region_names) > 1 else ""
    counts = "largest counts" if leader.design.type == "n_mixture" else "counts"
    text = (
        f"The {counts} of {name}{place}{in_year(total)} add up to {number(round(total['naive']))}. "
        + _corrected(leader, total, rate)
    )
    shown, trusted = rate if is_density else total, not leader.places_for_repeats
    is_known = trusted and None not in (total["estimate"], total["upper"])
    return Headline(
        "density" if is_density else "total",
        f"Density of {name}{place}" if is_density else f"Numbers of {name}{place}",
        estimate_in(shown),
        "estimate" if is_known else "cannot_tell",
        text if trusted else f"{text} {not_repeats(results)}",
        unit=leader.unit if is_density else f"at all the {results.site_word}s",
        region=total["region"],
        species=total["species"],
        year_from=total["year"],
        year_to=total["year"],
    )


def _corrected(leader: AbundanceLeader, total: Row, rate: Row) -> str:
    if total["status"] == "implausible":
        return IMPLAUSIBLE
    if total["estimate"] is None:
        least = round(total["lower"] or 0)
        at_least = f" There were at least {number(least)}." if least else ""
        if total["status"] == "unbounded":
            return f"The counts set no upper bound to the number missed.{at_least}"
        return f"The counts cannot say how many were missed.{at_least}"
    where = "within the bands" if leader.quantity == "density" else "in all"
    text = (
        f"Allowing for misses, there were {with_interval(rate)} {leader.unit}, or "
        f"{with_interval(total)} {where}."
    )
    return f"{text} {WARNINGS.get(total['status'], '')}".strip()


def _summary(
    leader: AbundanceLeader, species: Sequence[Headline], region: str | None
) -> Iterator[Headline]:
    if len(species) <= MAX_NAMED and not leader.places_for_repeats:
        for each in species:
            yield replace(each, region=region, species=None, main=len(species) <= MAX_MAIN)
        return
    known = [each for each in species if each.verdict == "estimate"]
    several = len({each.region for each in species}) > 1
    nouns = (
        ("pair of species and region", "pairs of species and region")
        if several
        else ("species",) * 2
    )
    text = (
        f"Of {count(len(species), *nouns)} counted in the last year, {len(known) or 'none'} had an "
        "estimate of numbers with both limits. The species' pages give each one's, or the cause."
    )
    verdict: Verdict = "estimate" if known else "cannot_tell"
    yield Headline(
        "species_estimated",
        "Species with an estimate of their numbers",
        Estimate(len(known)),
        verdict,
        not_repeats(leader.results) if leader.places_for_repeats else text,
        region=region,
    )
