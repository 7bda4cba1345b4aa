"""Maps of the predictions for a table of cells: the estimate, and the width of its interval."""

import math
from collections import defaultdict
from collections.abc import Sequence

from pipeline_lib.methods.family.effect_findings import noun
from pipeline_lib.methods.family.leading import Leader
from pipeline_lib.report.blocks import Block, Chart, Chosen, Figure, Row, Text
from pipeline_lib.report.wording import count, percent

MAX_ACROSS = 70  # squares; finer cells are averaged, so that a page stays small
MIN_CROWDING = 4  # cells to a square, if they are on no grid; with fewer some squares get none
MAX_MAPPED = 24  # pairs of region and species
_PALE_OUTSIDE = {"condition": {"test": "datum.outside", "value": 0.3}, "value": 1}
_SQUARE = (  # a little too large, so that no seams show
    "{type: 'Polygon', coordinates: [[[datum.i, datum.j], [datum.i, datum.j + 1.06], "
    "[datum.i + 1.06, datum.j + 1.06], [datum.i + 1.06, datum.j], [datum.i, datum.j]]]}"
)


def maps_by_species(leader: Leader) -> dict[str, list[Block]]:
    """For the species that were found most often."""
    maps: dict[str, list[Block]] = defaultdict(list)
    found = [row for row in leader.latest(None) if row["naive"]] if leader.settings.cells else []
    for region, species in ((row["region"], row["species"]) for row in found[:MAX_MAPPED]):
        maps[species].append(Chosen([region], cell_maps(leader, region, species)))
    return maps


def cell_maps(leader: Leader, region: str, species: str) -> list[Block]:
    results, table = leader.results, leader.tables.predictions
    # A degree of longitude shrinks towards the poles.
    cells = f"""(
        SELECT coalesce(easting, longitude * cos(radians(avg(latitude) OVER ()))) AS x,
            coalesce(northing, latitude) AS y, estimate, upper - lower AS width,
            status IN ('outside_range', 'far_from_sites') AS outside
        FROM {table.name} WHERE region = $1 AND species = $2 AND model = $3
    )"""
    key = region, species, leader.name
    [extent] = results.rows(
        f"""
        SELECT count(*) AS n, count(x + y) AS placed, count(estimate) AS known,
            count(*) FILTER (outside) AS outside, min(x) AS west, min(y) AS south,
            max(x) - min(x) AS across, max(y) - min(y) AS up
        FROM {cells}
        """,
        *key,
    )
    summary = Text(_summary(leader, extent))
    if not (extent["known"] and extent["placed"] and (extent["across"] or extent["up"])):
        return [summary] if extent["n"] else []

    def binned(side: float) -> Sequence[Row]:
        return results.rows(
            f"""
            SELECT round((x - $4) / $6)::INT AS i, round((y - $5) / $6)::INT AS j,
                round(avg(estimate * $7), 4) AS estimate, round(avg(width * $7), 4) AS width,
                (avg(outside::INT) >= 0.5)::INT AS outside
            FROM {cells} WHERE x + y + estimate IS NOT NULL GROUP BY ALL ORDER BY ALL
            """,
            *(*key, extent["west"], extent["south"], side, leader.factor(leader.state)),
        )

    squares = binned(side := _side(extent))
    if 1 < (crowding := extent["known"] / len(squares)) < MIN_CROWDING:
        squares = binned(side * math.sqrt(MIN_CROWDING / crowding))
    quantity, what = leader.described(leader.state), noun(leader.state)
    top = {"domain": [0, 1]} if quantity.is_share else {"zero": True}
    reading = "North is up. Pale squares lie outside what was surveyed."
    if len(squares) < extent["known"]:
        reading += " A square is the mean of its cells."
    limits = (
        "These limits are those of the broad pattern. One spot can differ from it by much more, "
        "through whatever the model lacks."
    )
    return [
        Figure(
            f"Map of predicted {what}",
            _raster(squares, "estimate", quantity.axis_title, {"scheme": "viridis", **top}),
            f"From {leader.in_words(leader.name)}. {reading}",
        ),
        Figure(
            f"Map of the uncertainty of {what}",
            _raster(squares, "width", "Width of the 95% interval", {"scheme": "oranges", **top}),
            limits,
        ),
        summary,
    ]


def _side(extent: Row) -> float:
    """A square's side: no less than the cells' spacing, or the map would have gaps."""
    across, up, n = extent["across"], extent["up"], extent["placed"]
    # For a full grid, (across / side + 1) (up / side + 1) = n. Any other has more room a cell.
    spacing = (across + up + math.sqrt((across + up) ** 2 + 4 * (n - 1) * across * up)) / (
        2 * n - 2
    )
    return max(max(across, up) / MAX_ACROSS, spacing)


def _summary(leader: Leader, extent: Row) -> str:
    text = f"The table {leader.tables.predictions.name} has {count(extent['n'], 'cell')}."
    if outside := extent["outside"]:
        text += (
            f" {outside:,} ({percent(outside / extent['n'])}) lie outside the surveyed range of a "
            f"covariate or far from every {leader.results.site_word}, where the model only guesses."
        )
    if unknown := extent["n"] - extent["known"]:
        text += f" {unknown:,} have no estimate, and their status says why."
    if not extent["placed"]:
        text += " For a map, give the cells a longitude and latitude, or an easting and northing."
    return text


def _raster(squares: Sequence[Row], field: str, title: str, scale: Row) -> Chart:
    """Shapes on a plane, unlike rectangles on axes, keep their proportions at any width."""
    value = {"field": field, "type": "quantitative", "title": title}
    corners = [[0, 0], [max(row[axis] for row in squares) + 1 for axis in "ij"]]
    frame = {"type": "Feature", "geometry": {"type": "MultiPoint", "coordinates": corners}}
    return {
        "data": {"values": [{k: row[k] for k in ("i", "j", field, "outside")} for row in squares]},
        "height": 400,
        "projection": {"type": "identity", "reflectY": True, "fit": frame},
        "transform": [{"calculate": _SQUARE, "as": "square"}],
        "mark": "geoshape",
        "encoding": {
            "shape": {"field": "square", "type": "geojson"},
            "color": value
            | {"scale": scale, "legend": {"type": "gradient", "gradientLength": 240}},
            # Pale would read as a narrow interval on the map of widths.
            **({"opacity": _PALE_OUTSIDE} if field == "estimate" else {}),
            "tooltip": [value],
        },
    }
