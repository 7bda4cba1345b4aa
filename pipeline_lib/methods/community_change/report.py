"""The curve of loss against lag above its floor, and the species and sites behind it."""

from collections.abc import Sequence

from pipeline_lib.methods.community_change.findings import REFRAINS
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Figure, Picker, Row
from pipeline_lib.report.contract import Config, MapLayer, Question, Topic
from pipeline_lib.report.estimates import map_layer, without
from pipeline_lib.report.menus import group_menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count

MAX_SHOWN = 15
DIRECTIONS = {"lasting_loss": "Loss", "lasting_gain": "Gain"}
POINTS = "100 * estimate AS estimate, 100 * lower AS lower, 100 * upper AS upper"
AXIS = "Lasting change (percentage points of the species found)"


def _by_direction(rows: Sequence[Row], blocks: list[Block]) -> list[Block]:
    return group_menu(rows, [Picker("Lasting", "quantity", DIRECTIONS, blocks)])


def _of_regions(results: Results) -> Sequence[Row]:
    return results.rows(
        f"""
        SELECT region_name AS region, species_group, quantity, verdict, {POINTS}
        FROM findings JOIN regions USING (region)
        WHERE stage = 'community_change' AND lower IS NOT NULL AND list_contains(?, quantity)
        ORDER BY estimate DESC, region_name, species_group, quantity
        """,
        list(DIRECTIONS),
    )


def _regions_figure(title: str, rows: Sequence[Row]) -> Figure:
    return Figure(
        f"{title}, by region",
        charts.intervals(rows, "region", AXIS, zero=True),
        "Lines are 95% intervals. One that leaves out zero is not yet a change: see the verdict.",
    )


def overview(results: Results) -> list[Block]:
    rows = _of_regions(results)
    return _by_direction(rows, [_regions_figure("Lasting change", rows)]) if rows else []


def _loss_of_all(rows: Sequence[Row]) -> Sequence[Row]:
    of_all = (
        row for row in rows if (row["species_group"], row["quantity"]) == ("all", "lasting_loss")
    )
    return without(of_all, "species_group", "quantity")


def answers(results: Results, code: str | None) -> dict[Question, list[Block]]:
    if code is None:
        rows = _loss_of_all(_of_regions(results))
        return {"community": [_regions_figure("Lasting loss of species", rows)] if rows else []}
    rows = _loss_of_all(_curve(results, code))
    return {"community": [_curve_figure(results, rows)] if rows else []}


def map_layers(results: Results, code: str | None) -> list[MapLayer]:
    rows = results.rows(
        "SELECT region, site, quantity, 100 * estimate AS estimate FROM community_change_sites "
        "WHERE species_group = 'all' AND region = coalesce(?, region) ORDER BY ALL",
        code,
    )
    return [
        map_layer(
            f"Lasting {word.lower()} of species",
            "Percentage points, each uncertain",
            (row for row in rows if row["quantity"] == quantity),
            loss_is="positive" if quantity == "lasting_loss" else "negative",
        )
        for quantity, word in DIRECTIONS.items()
    ]


def _curve_figure(results: Results, rows: Sequence[Row]) -> Figure:
    x = charts.years("lag", "Years between the two surveys")
    return Figure(
        "Species of one survey that another does not find",
        charts.curve(rows, x, "Species not found (%)", ("Not found", "Floor"), zero=True),
        "The floor is the share not found in the nearest survey, mostly because they were missed. "
        "Only the gap above it is lasting change; the band is its 95% interval. Surveys far apart "
        f"rest on fewer {results.site_word}s.",
    )


def _curve(results: Results, code: str) -> Sequence[Row]:
    """Each line starts at its floor."""
    return results.rows(
        """
        WITH lags AS (
            FROM community_change
            WHERE region = $1 AND list_contains($2, quantity) AND lower IS NOT NULL
        )
        SELECT species_group, quantity, lag, n_sites, 100 * naive AS estimate,
            100 * (floor + lower) AS lower, 100 * (floor + upper) AS upper, 100 * floor AS naive
        FROM lags
        UNION ALL
        SELECT species_group, quantity, $3, n_sites, 100 * floor, 100 * floor, 100 * floor,
            100 * floor
        FROM lags QUALIFY lag = min(lag) OVER (PARTITION BY species_group, quantity)
        ORDER BY ALL
        """,
        code,
        list(DIRECTIONS),
        results.config["stages"]["community_change"]["floor_lag"],
    )


def _largest(
    results: Results, code: str, table: str, key: str, names: dict[str, str]
) -> Sequence[Row]:
    """Those that stand out are marked, and come first."""
    rows = results.rows(
        f"""
        SELECT {key} AS code, species_group, quantity, stands_out, {POINTS} FROM {table}
        WHERE region = ? AND lower IS NOT NULL AND estimate > 0
        QUALIFY row_number() OVER (
            PARTITION BY species_group, quantity ORDER BY stands_out DESC, estimate DESC, code
        ) <= ?
        ORDER BY stands_out DESC, estimate DESC, code, species_group, quantity
        """,
        code,
        MAX_SHOWN,
    )
    return [
        {key: names[row.pop("code")] + (" *" if row.pop("stands_out") else "")} | row
        for row in rows
    ]


def region(results: Results, code: str) -> list[Block]:
    curve, site = _curve(results, code), results.site_word
    if not curve:
        return []
    marked = (
        "Those marked * stand out beyond chance; the others may be the largest by luck. Lines are "
        "95% intervals, each on its own."
    )
    species = _largest(results, code, "community_change_species", "species", results.species_names)
    sites = _largest(
        results, code, "community_change_sites", "site", results.site_labels(code, 10**9)
    )
    blocks: list[Block] = [
        _curve_figure(results, curve),
        Figure(
            "The species with the largest part in it",
            charts.intervals(species, "species", AXIS, zero=True),
            marked,
        ),
        Figure(
            f"The {site}s with the most", charts.intervals(sites, "site", AXIS, zero=True), marked
        ),
    ]
    return _by_direction(curve, blocks)


def methods(config: Config) -> list[str]:
    near, far = count(config["floor_lag"], "year"), count(config["lag"], "year")
    observer = " Where observers were known, all three surveys had the same one."
    return [
        f"For each survey of a site that was surveyed again {near} and {far} later, we took the "
        f"share of its species that were not found after {far}, less the share not found after "
        f"{near}. Misses are the same in both and cancel, which leaves lasting loss; lasting gain "
        "is the same with time reversed."
        + (observer if config["observer"] else "")
        + " Surveys with unequal numbers of units were rarefied to the smaller. Values were "
        "averaged within sites and then over sites. The interval adds to the variance between "
        "sites that of years that were good or bad everywhere (Henderson 1953). We claimed a "
        "change only where the mean of loss and gain, in which a drift in detection cancels, also "
        "exceeded what fluctuating numbers give. Species and sites were named at a false discovery "
        "rate of 5% (Benjamini and Hochberg 1995).",
        "Lasting change is not yearly extinction: a slow fall in a species' numbers counts, and a "
        "species that leaves and soon returns does not.",
    ]


def cautions(results: Results) -> list[str]:
    return [
        "One year's absence cannot be told from a miss, nor absence from great rarity. Lasting "
        "loss therefore counts species that grew much scarcer, with those that are gone."
    ]


TOPIC = Topic(
    "Lasting change",
    methods,
    refrains=REFRAINS,
    overview=overview,
    region=region,
    question="community",
    rank=20,
    answers=answers,
    cautions=cautions,
    map_layers=map_layers,
)
