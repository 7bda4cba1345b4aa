"""The headlines of `occupancy`. None claims a change: a dynamic model's rates are not headlines."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.methods.family.blocks import too_vague
from pipeline_lib.methods.frame.findings import Headline, Verdict, estimate_in
from pipeline_lib.methods.occupancy.leading import OccupancyLeader
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.estimates import grouped
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, in_year, number, percent, with_interval

MAX_NAMED = 4  # with more species than this, a headline speaks of them together


def headlines(results: Results) -> Iterator[Headline]:
    rows = OccupancyLeader.of(results).latest(None)
    by_region, dynamic = grouped(rows, "region"), _dynamic_fits(results)
    scopes: dict[str | None, tuple[Sequence[Row], Sequence[Row]]]
    scopes = {
        code: (by_region.get(code, []), dynamic.get(code, [])) for code in results.region_names
    }
    if len(scopes) > 1:
        scopes[None] = rows, [fit for fits in dynamic.values() for fit in fits]
    allowing = _allowing(results)
    for region, (own, fits) in scopes.items():
        for headline in [*_summary(results, own, allowing), *_uneven_detection(results, fits)]:
            yield replace(headline, region=region)
    for row in rows:
        if row["naive"] is not None:
            yield _of_species(results, row, allowing)


def _allowing(results: Results) -> str:
    errors = any(model.kind.FALSE_RECORDS for model in OccupancyLeader.of(results).models)
    return "Allowing for misses and false records" if errors else "Allowing for misses"


def _of_species(results: Results, row: Row, allowing: str) -> Headline:
    place = f" in {results.region_names[row['region']]}" if len(results.region_names) > 1 else ""
    text = (
        f"{results.species_names[row['species']]} was found at {percent(row['naive'])} of "
        f"{results.site_word}s{place}{in_year(row)}. "
    )
    if row["se"] is not None:
        text += f"{allowing}, it occupied {with_interval(row, as_percent=True)}."
    elif row["lower"] or (row["upper"] or 1) < 1:
        limits = f"{percent(row['lower'])} and {percent(row['upper'])}"
        text += f"The data say only that it occupied between {limits}."
    else:
        text += "The data cannot say how many it occupied."
    if row["status"] == "uneven_detection":
        text += f" It is easier to find at some {results.site_word}s, so it may be at more."
    return Headline(
        "occupancy",
        "Occupancy",
        estimate_in({**row, "estimate": None} if too_vague(row) else row),
        "cannot_tell" if row["se"] is None else "estimate",
        text,
        unit="share",
        region=row["region"],
        species=row["species"],
        year_from=row["year"],
        year_to=row["year"],
    )


def _summary(results: Results, rows: Sequence[Row], allowing: str) -> Iterator[Headline]:
    detected = [row for row in rows if row["naive"]]
    known = [row for row in detected if row["se"] is not None]
    if 0 < len(detected) <= MAX_NAMED:
        for row in detected:
            named = _of_species(results, row, allowing)
            title = f"Occupancy of {results.species_names[row['species']]}"
            yield replace(named, title=title, species=None, main=True)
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
        f"points ({_counted(known, rows)}; the middle half, {low} to {high})."
    )
    if unknown := len(detected) - len(known):
        text += f" Another {number(unknown)} were found too seldom or too widely for an estimate."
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


def _dynamic_fits(results: Results) -> dict[str | None, list[Row]]:
    """By region: each species' best dynamic model."""
    rows = results.rows(
        """
        SELECT region, species, model, status
        FROM occupancy_models WHERE type = 'dynamic' AND weight IS NOT NULL
        QUALIFY row_number() OVER (PARTITION BY region, species ORDER BY weight DESC, model) = 1
        """
    )
    return grouped(rows, "region")


def _uneven_detection(results: Results, fits: Sequence[Row]) -> Iterator[Headline]:
    uneven = [fit for fit in fits if fit["status"] == "uneven_detection"]
    models, site = OccupancyLeader.of(results).settings.models, results.site_word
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
