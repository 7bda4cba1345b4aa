"""A map of the sites, on the outlines of the US states and Canadian provinces where they fall."""

import json
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from pipeline_lib.report.blocks import Figure, Link, Row
from pipeline_lib.report.charts import GREY, layer
from pipeline_lib.report.contract import MapLayer
from pipeline_lib.report.html import href
from pipeline_lib.report.links import region_key
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, number

MAX_SITES = 6000
MAX_SITES_FOR_EACH_SPECIES = 1000
"""With several regions. Each of hundreds of pages holds its own copy of the sites."""
_POINT_SIZES = {150: 120, 400: 60, 2000: 24, MAX_SITES: 10}
"""A point's area in pixels, up to each number of sites."""
KM_PER_DEGREE = 111.2
_MARGIN = 0.06

Box = tuple[float, float, float, float]
"""West, south, east and north."""


@dataclass(frozen=True)
class SiteMap:
    """The sites that have coordinates, and the outlines under them."""

    sites: dict[tuple[str, str], dict[str, Any]]
    """By region and site."""
    outlines: list[dict[str, Any]]
    projection: dict[str, Any]
    caption: str

    def figure(self, title: str, layer: MapLayer) -> Figure:
        rows = [
            site | {"value": layer.values.get(key, 0 if key in layer.zero_at else None)}
            for key, site in self.sites.items()
        ]
        return self._figure(title, {"data": {"values": rows}}, layer)

    def figure_of_many(self, title: str, layers: Sequence[MapLayer]) -> Figure:
        """For a menu on `layer`, which counts from 0. All have the first one's legend and zeros.

        Each lists only its own values, so that hundreds of species fit on one page.
        """
        place = {key: position for position, key in enumerate(self.sites)}
        values = [
            {"layer": position, "place": place[key], "value": value, "listed": 1}
            for position, layer in enumerate(layers)
            for key, value in layer.values.items()
            if key in place
        ]
        sites = [
            site | {"place": place[key], "unlisted": 0 if key in layers[0].zero_at else None}
            for key, site in self.sites.items()
        ]
        source = {"data": {"values": values}, "key": "place", "fields": ["value", "listed"]}
        joined = [
            {"lookup": "place", "from": source},
            {"calculate": "datum.listed ? datum.value : datum.unlisted", "as": "value"},
        ]
        return self._figure(title, {"data": {"values": sites}, "transform": joined}, layers[0])

    def _figure(self, title: str, data: dict[str, Any], layer: MapLayer) -> Figure:
        points = data | {"layer": _points(len(self.sites), layer)}
        chart = {"height": 440, "projection": self.projection, "layer": [*self.outlines, points]}
        return Figure(title, chart | {"view": {"stroke": "#d9e0e6"}}, self.caption)


def sites_on_a_map(results: Results, region: str | None, most: int = MAX_SITES) -> SiteMap | None:
    """`most` thins the sites of all regions together."""
    codes = [region] if region else list(results.region_names)
    sites = results.rows(
        "SELECT region, site, concat_ws(' ', site, site_name) AS name, latitude, longitude "
        "FROM sites WHERE $1::VARCHAR IS NULL OR region = $1 ORDER BY region, site",
        region,
    )
    if not (placed := [site for site in sites if _is_placed(site)]):
        return None
    shown = placed[:: math.ceil(len(placed) / (MAX_SITES if region else most))]
    known = results.about.regions_are_states
    own = [shape for shape in _outlines() if known and shape["id"] in codes]
    box = _around([*(shape["box"] for shape in own), *map(_point_box, shown)])
    nearby = [shape for shape in _outlines() if _overlap(shape["box"], box)]
    fills = ((nearby, "#f6f7f8"), (own, "#e6edf2"))
    caption = f"Click a {results.site_word} for its own records. A grey ring has no value. "
    caption += "Outlines: Natural Earth." if nearby else f"North is up, and {_height(box)}."
    if len(shown) < len(sites):
        caption += f" {len(shown):,} of {count(len(sites), results.site_word)} are shown; the "
        caption += "others have no coordinates." if shown == placed else "others would crowd it."
    outlines = [_shapes(shapes, fill) for shapes, fill in fills if shapes]
    return SiteMap(_linked(results, shown), outlines, _projection(box), caption)


def sites_on_a_plane(results: Results, sites: Sequence[Row]) -> SiteMap:
    """For projected coordinates. Each row has `region`, `site`, `easting` and `northing`."""
    shown = [
        {**site, "name": site["site"], "longitude": site["easting"], "latitude": site["northing"]}
        for site in sites[:: math.ceil(len(sites) / MAX_SITES)]
    ]
    east, north = ([site[axis] for site in shown] for axis in ("easting", "northing"))
    margin = _MARGIN * max(max(east) - min(east), max(north) - min(north)) or 1
    corners = [[min(east) - margin, min(north) - margin], [max(east) + margin, max(north) + margin]]
    frame = {"type": "Feature", "geometry": {"type": "MultiPoint", "coordinates": corners}}
    projection = {"type": "identity", "reflectY": True, "fit": frame}
    caption = "North is up. A grey ring has no value."
    return SiteMap(_linked(results, shown), [], projection, caption)


def _linked(results: Results, sites: Sequence[Row]) -> dict[tuple[str, str], dict[str, Any]]:
    return {
        (site["region"], site["site"]): {
            **{name: site[name] for name in ("name", "latitude", "longitude")},
            "link": href(Link("", region_key(results, site["region"]), ("site", site["site"]))),
        }
        for site in sites
    }


def _height(box: Box) -> str:
    _, south, _, north = box
    return f"the map is about {number(KM_PER_DEGREE * (north - south), 2)} km high"


def _is_placed(site: Row) -> bool:
    latitude, longitude = site["latitude"], site["longitude"]
    return None not in (latitude, longitude) and abs(latitude) <= 90 and abs(longitude) <= 180


@cache
def _outlines() -> list[dict[str, Any]]:
    """Made by scripts/build_outlines.py."""
    return json.loads((Path(__file__).parent / "assets" / "outlines.json").read_bytes())


def _point_box(site: Row) -> Box:
    return (site["longitude"], site["latitude"], site["longitude"], site["latitude"])


def _around(boxes: Collection[Sequence[float]]) -> Box:
    west, south = (min(box[side] for box in boxes) for side in (0, 1))
    east, north = (max(box[side] for box in boxes) for side in (2, 3))
    margin = _MARGIN * max(east - west, north - south) or 0.5
    return (west - margin, max(south - margin, -89), east + margin, min(north + margin, 89))


def _overlap(shape: Sequence[float], box: Box) -> bool:
    """The page is wider than most regions, so neighbours to the east and west show too."""
    west, south, east, north = box
    margin = max(east - west, 2 * (north - south))
    return (
        shape[0] < east + margin
        and shape[2] > west - margin
        and shape[1] < north
        and shape[3] > south
    )


def _projection(box: Box) -> dict[str, Any]:
    west, south, east, north = box
    middle = (west + east) / 2
    corners = [[x, y] for x in (west, middle, east) for y in (south, north)]
    frame = {"type": "MultiPoint", "coordinates": corners}
    return {
        "type": "azimuthalEqualArea",
        "rotate": [-middle, -(south + north) / 2, 0],
        "fit": {"type": "Feature", "properties": {}, "geometry": frame},
    }


def _shapes(shapes: list[dict[str, Any]], fill: str) -> dict[str, Any]:
    features = [{"type": "Feature", "outline": s["id"], "geometry": s["geometry"]} for s in shapes]
    mark = {"type": "geoshape", "fill": fill, "stroke": "#9aa7b1", "strokeWidth": 0.6, "clip": True}
    return {"data": {"values": features, "format": {"type": "json"}}, "mark": mark}


def _points(n_sites: int, shown: MapLayer) -> list[dict[str, Any]]:
    size = next(size for most, size in _POINT_SIZES.items() if n_sites <= most)
    value = {"field": "value", "type": "quantitative", "title": shown.legend}
    place: dict[str, Any] = {
        "longitude": {"field": "longitude"},
        "latitude": {"field": "latitude"},
        "tooltip": [{"field": "name", "title": "Site"}, value | {"format": ".3~r"}],
    }
    scale: dict[str, Any] = {"scheme": "viridis", "reverse": True}
    if shown.loss_is:
        scale = {"scheme": "blueorange", "reverse": shown.loss_is == "negative", "domainMid": 0}
        if shown.reach:
            scale |= {"domain": [-shown.reach, shown.reach], "clamp": True}
    elif shown.zero_at:  # counts, of which a few are far above the rest
        scale = {"scheme": "yellowgreenblue", "type": "sqrt", "zero": True}
    ring = {"type": "point", "size": size / 5, "color": GREY, "strokeWidth": 1, "cursor": "pointer"}
    disc = {"type": "circle", "size": size, "opacity": 1, "stroke": "#333", "strokeWidth": 0.4}
    discs = layer(disc | {"cursor": "pointer"}, color=value | {"scale": scale}, **place)
    return [
        {"transform": [{"filter": "!isValid(datum.value)"}], **layer(ring, **place)},
        {"transform": [{"filter": "isValid(datum.value)"}], **discs},
    ]
