"""The headlines of `community_occupancy`. Years are fitted apart, so none claims a change."""

from collections.abc import Iterator

from pipeline_lib.estimators.formulas.design import INTERCEPT
from pipeline_lib.methods.community_occupancy.latest import latest
from pipeline_lib.methods.community_occupancy.settings import CommunityOccupancySettings
from pipeline_lib.methods.community_occupancy.tables import FAILURES, RICHNESS
from pipeline_lib.methods.frame.findings import Headline, Verdict, estimate_in
from pipeline_lib.methods.frame.scopes import scopes, with_all_regions
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, in_year, number, with_interval

_ROUGH = " The records hold little to go on, so even the interval is rough."
_EVEN = (
    " There may be more: the model takes a species to be equally easy to find at every {site}. "
    "Adding (1 | site) to its detection formula allows for differences."
)


def _at_least(results: Results) -> str:
    """Detection nearly always differs among sites, which a model without it takes for absence."""
    given = results.config["stages"]["community_occupancy"]
    return "" if CommunityOccupancySettings.model_validate(given).has_site_effects else "at least "


def headlines(results: Results) -> Iterator[Headline]:
    yield from _richness(results)
    slopes = f"quantity = 'mean' AND part = 'occupancy' AND term <> '{INTERCEPT}'"
    for row in latest(results, "community_occupancy_parameters", None, slopes):
        yield _shared_response(results, row)
    or_more = " or more" if _at_least(results) else ""
    fitted = "quantity = 'occupancy' AND estimate IS NOT NULL"
    for row in latest(results, "community_occupancy", None, fitted):
        yield _of_species(results, row, or_more)


def _years(row: Row) -> dict[str, int]:
    return {"year_from": row["year"], "year_to": row["year"]}


def _place(results: Results, region: str | None) -> str:
    several = region is not None and len(results.region_names) > 1
    return f" in {results.region_names[region or '']}" if several else ""


def _verdict(row: Row) -> Verdict:
    return "estimate" if row["status"] == "ok" else "cannot_tell"


def _richness(results: Results) -> Iterator[Headline]:
    rows = [row | _years(row) for row in latest(results, "community_occupancy_richness", None)]
    site, at_least = results.site_word, _at_least(results)
    for scope in scopes(with_all_regions(results, RICHNESS, rows)):
        row = scope.rows["richness"]
        if row["estimate"] is None:
            text = f"The community model could not be fitted. {FAILURES[row['status']]}"
        else:
            when = in_year(row) if row["year"] is not None else " in its region's last year"
            listed = f"the {row['n_species']:,}" if scope.region else "its region's"
            text = (
                f"Allowing for misses, the average {site}{_place(results, scope.region)}{when} "
                f"held {at_least}{with_interval(row)} of {listed} listed species; "
                f"{number(row['naive'])} were found."
            )
            text += _EVEN.format(site=site) if at_least else ""
            text += "" if row["status"] == "ok" else _ROUGH
        title = f"Species per {site}, {at_least}by the community model"
        yield scope.headline(
            "mean_site_richness", title, row, _verdict(row), text, unit="species", main=True
        )


def _shared_response(results: Results, row: Row) -> Headline:
    """It claims no difference: on simulated states, noise passed for an effect too often."""
    text = (
        f"Averaged over the species{_place(results, row['region'])}{in_year(row)}, a unit of "
        f"{row['term']} adds {with_interval(row)} to the logit of occupancy. "
        "This does not show a shared response: sites that are rich in all species by chance, or "
        "were surveyed better, can give one."
    )
    return Headline(
        "mean_effect",
        f"Mean effect of {row['term']} on occupancy",
        estimate_in(row),
        "cannot_tell",
        text,
        unit="logits",
        region=row["region"],
        year_from=row["year"],
        year_to=row["year"],
    )


def _of_species(results: Results, row: Row, or_more: str) -> Headline:
    site, n_found = results.site_word, row["n_sites_found"]
    text = (
        f"{results.species_names.get(row['species'], row['species'])} was found at "
        f"{n_found or 'none'} of {count(row['n_sites'], site)}{_place(results, row['region'])}"
        f"{in_year(row)}. Borrowing from the other species, the community model puts its "
        f"occupancy at {with_interval(row, as_percent=True)}{or_more}."
    )
    if n_found <= 1:
        text += " That rests on its being like them, and is no evidence of where it lives."
    return Headline(
        "occupancy",
        "Occupancy, by the community model",
        estimate_in(row),
        _verdict(row),
        text if row["status"] == "ok" else text + _ROUGH,
        unit="share",
        region=row["region"],
        species=row["species"],
        year_from=row["year"],
        year_to=row["year"],
    )
