"""The headlines of `occupancy`. A dynamic model's rates are too unsure to be among them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.methods.family.blocks import too_vague
from pipeline_lib.methods.family.effect_findings import MAX_NAMED, effect_headlines
from pipeline_lib.methods.family.smooth_report import spatial_headlines
from pipeline_lib.methods.family.tables import WITHOUT_DOUBTS
from pipeline_lib.methods.frame.findings import Headline, Verdict, estimate_in
from pipeline_lib.methods.frame.scopes import each_region_then_all
from pipeline_lib.methods.occupancy.leading import OccupancyLeader
from pipeline_lib.methods.occupancy.tables import CHECKS, OCCUPANCY
from pipeline_lib.methods.occupancy.trend_report import trend_headlines
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, in_year, percent, with_interval

_POOLED = " That is the formula's value from all the years, and no estimate of this year alone."


def headlines(results: Results) -> Iterator[Headline]:
    leader = OccupancyLeader.of(results)
    if cause := leader.misapplied:
        for region, _ in each_region_then_all(results):
            value = Estimate(status="not_identifiable")
            yield Headline(
                "occupancy", "Occupancy", value, "cannot_tell", cause, main=True, region=region
            )
        return
    rows = leader.flagged(None)
    dynamic = dict(each_region_then_all(results, map(dict, leader.dynamic_fits(None))))
    for region, own in each_region_then_all(results, map(dict, rows)):
        for headline in [*_summary(leader, own), *_uneven_detection(leader, dynamic[region])]:
            yield replace(headline, region=region)
    yield from (_of_species(leader, row) for row in rows if row["naive"] is not None)
    yield from trend_headlines(leader)
    yield from effect_headlines(leader, leader.failed_fit)
    yield from spatial_headlines(leader)


def _allowing(leader: OccupancyLeader) -> str:
    errors = any(model.kind.FALSE_RECORDS for model in leader.models)
    return "Allowing for misses and false records" if errors else "Allowing for misses"


def _of_species(leader: OccupancyLeader, row: Row, named: bool = False) -> Headline:
    results, name = leader.results, leader.results.species_names[row["species"]]
    place = f" in {results.region_names[row['region']]}" if len(results.region_names) > 1 else ""
    least = leader.is_least(row) and row["se"] is not None
    found = (
        f"{name} was found at {percent(row['naive'])} of {results.site_word}s{place}{in_year(row)}."
    )
    failed = leader.failed_fit.get((row["region"], row["species"]), "")
    sentences = [found, _occupied(leader, row), _warning(leader, row), failed]
    unclear = row["se"] is None or row["status"] == "no_sure_record"
    return Headline(
        "occupancy",
        "Occupancy" + (f" of {name}" if named else "") + (", at least" if least else ""),
        estimate_in({**row, "estimate": None} if too_vague(row) else row),
        "cannot_tell" if unclear else "estimate",
        " ".join(filter(None, sentences)),
        unit="share",
        main=named,
        region=row["region"],
        species=None if named else row["species"],
        year_from=row["year"],
        year_to=row["year"],
    )


def _occupied(leader: OccupancyLeader, row: Row) -> str:
    model = leader.in_words(leader.name)
    if row["se"] is not None:
        share = ("at least " if leader.is_least(row) else "") + with_interval(row, as_percent=True)
        return (
            f"{_allowing(leader)}, it occupied {share}, by {model}.{_POOLED * leader.pools_years}"
        )
    if row["lower"] or (row["upper"] or 1) < 1:
        limits = f"{percent(row['lower'])} and {percent(row['upper'])}"
        return f"The data say only that it occupied between {limits}, by {model}."
    if row["naive"] and not leader.models[0].kind.FALSE_RECORDS:
        more = ", and the data cannot say how many more" if row["naive"] < 1 else ""
        return f"It occupied at least those{more}."
    return "The data cannot say how many it occupied."


def _warning(leader: OccupancyLeader, row: Row) -> str:
    sites = f"{leader.results.site_word}s"
    if leader.is_withheld(row):
        return (
            f"It is easier to find at some {sites} than the dynamic model allows, so that model's "
            "estimate is not given. Add (1 | site) to its detection formula."
        )
    if row["status"] == "uneven_detection":
        return (
            f"Its detection is uneven: it is easier to find at some {sites}, so it may be at more."
        )
    if row["status"] in WITHOUT_DOUBTS or row["se"] is None:
        return ""
    declared = CHECKS if row["status"] in CHECKS.statuses else OCCUPANCY
    return declared.status(row["status"]).meaning


def _summary(leader: OccupancyLeader, rows: Sequence[Row]) -> Iterator[Headline]:
    results, allowing = leader.results, _allowing(leader)
    detected = [row for row in rows if row["naive"]]
    known = [row for row in detected if row["se"] is not None]
    if 0 < len(detected) <= MAX_NAMED:
        yield from (_of_species(leader, row, named=True) for row in detected)
        return
    title = "Species with an estimate of occupancy"
    if len(known) <= MAX_NAMED:
        text = (
            f"Of {_counted(detected, rows)} found in the last year, {len(known) or 'none'} had an "
            "estimate of occupancy with a standard error. The species' pages give each one's "
            "estimate, or the cause and any limits that the data set."
            if detected
            else "No species that was fitted was found in the last year."
        )
        verdict: Verdict = "estimate" if known else "cannot_tell"
        if rows:
            yield Headline("species_estimated", title, Estimate(len(known)), verdict, text)
        return
    years = {row["year"] for row in rows}
    gains = 100 * np.quantile([row["estimate"] - row["naive"] for row in known], [0.25, 0.5, 0.75])
    low, median, high = (f"{gain + 0:+.1f}" for gain in gains.round(1))
    text = (
        f"{allowing} changes the share of {results.site_word}s with a species"
        f"{in_year(rows[0]) if len(years) == 1 else ' in the last year'} by a median of {median} "
        f"points ({_counted(known, rows)}; the middle half, {low} to {high}), by "
        f"{leader.in_words(leader.name)}."
    )
    if least := sum(map(leader.is_least, known)):
        text += (
            f" {'Each share' if least == len(known) else f'For {least:,} of them the share'} is at "
            f"least that high, since a species is harder to find at some {results.site_word}s."
        )
    if withheld := sum(map(leader.is_withheld, detected)):
        text += f" For another {withheld:,}, detection is too uneven for the dynamic model."
    if unknown := len(detected) - len(known) - withheld:
        text += f" Another {unknown:,} {'was' if unknown == 1 else 'were'} found too seldom or too "
        text += "widely for an estimate."
    yield Headline(
        "occupancy_correction",
        "Correction to occupancy, median over species",
        Estimate(gains[1] / 100),
        "estimate",
        text,
        unit="share",
        main=True,
        year_from=min(years),
        year_to=max(years),
    )


def _counted(some: Sequence[Row], rows: Sequence[Row]) -> str:
    if len({row["region"] for row in rows}) > 1:
        return count(len(some), "pair of species and region", "pairs of species and region")
    return count(len(some), "species", "species")


def _uneven_detection(leader: OccupancyLeader, fits: Sequence[Row]) -> Iterator[Headline]:
    uneven = [fit for fit in fits if fit["status"] == "uneven_detection"]
    models, site = leader.settings.models, leader.results.site_word
    varying = {name for name, model in models.items() if model.type == "dynamic" and model.random}
    preferred = [fit for fit in fits if fit["model"] in varying]
    if preferred:
        text = (
            f"For {len(preferred):,} of {_counted(fits, fits)} the data prefer a dynamic model in "
            "which detection has random effects, and the rates shown rest mostly on it."
        )
        title = "Species whose best dynamic model has random effects"
        yield Headline("species_with_effects", title, Estimate(len(preferred)), "estimate", text)
    if uneven:
        text = (
            f"For {len(uneven):,} of {_counted(fits, fits)}, detection varies more than the best "
            f"dynamic model allows. A {site} where a species is hard to find then seems to lose "
            "and regain it, so their extinction and colonisation cannot be told from misses."
        )
        if not varying:
            text += ' A dynamic model with detection: "~ (1 | site)" allows for that.'
        title, value = "Species with uneven detection", Estimate(len(uneven))
        yield Headline("species_with_uneven_detection", title, value, "cannot_tell", text)
