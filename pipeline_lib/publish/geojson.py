"""GeoJSON points with flat properties: the sites' latest estimates, and predictions for cells."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import duckdb

from pipeline_lib.warehouse.database import identifier
from pipeline_lib.warehouse.schema import COORDINATES, Table

_YEARS = ("year", "year_from", "year_to")
_BATCH = 50_000
_CELLS = """
    SELECT json_object(
        'type', 'Feature',
        'geometry', json_object('type', 'Point', 'coordinates', [x, y]),
        'properties', json_merge_patch('{{}}', to_json(place))
    )::VARCHAR AS feature
    FROM (
        SELECT place, coalesce(longitude, easting) AS x, coalesce(latitude, northing) AS y
        FROM {} place
    ) WHERE x + y IS NOT NULL
"""
_MEASURES = ("se", "lower", "upper", "naive", "status")


def site_features(database: duckdb.DuckDBPyConnection, tables: Iterable[Table]) -> str:
    """A site without coordinates is a feature without a geometry."""
    sites = {(row["region"], row["site"]): row for row in _rows(database, "FROM sites")}
    for table in tables:
        if table.summarised:
            for row in _latest(database, table):
                sites[row["region"], row["site"]].update(_properties(table, row))
    features = [
        {"type": "Feature", "geometry": _point(site), "properties": site} for site in sites.values()
    ]
    collection = {"type": "FeatureCollection", "features": features}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False, default=str) + "\n"


def write_cells(
    database: duckdb.DuckDBPyConnection, tables: Iterable[Table], new_file: Callable[[], Path]
) -> None:
    """The rows that have `COORDINATES` as points, a batch at a time; no file if there are none."""
    features = (
        feature
        for table in tables
        if set(COORDINATES) <= set(table.columns)
        for batch in database.sql(_CELLS.format(identifier(table.name))).to_arrow_reader(_BATCH)
        for feature in batch["feature"].to_pylist()
    )
    if first := next(features, None):
        with new_file().open("w", encoding="utf-8") as file:
            file.write(f'{{"type": "FeatureCollection", "features": [\n{first}')
            file.writelines(f",\n{feature}" for feature in features)
            file.write("\n]}\n")


def _rows(database: duckdb.DuckDBPyConnection, sql: str) -> list[dict[str, Any]]:
    return database.sql(sql).to_arrow_table().to_pylist()


def _latest(database: duckdb.DuckDBPyConnection, table: Table) -> list[dict[str, Any]]:
    latest_first = ", ".join(f"{name} DESC" for name in reversed(_YEARS) if name in table.key)
    return _rows(
        database,
        f"FROM {identifier(table.name)} WHERE species_group = 'all' "
        f"QUALIFY rank() OVER (PARTITION BY region, site ORDER BY {latest_first}) = 1 ORDER BY ALL",
    )


def _properties(table: Table, row: dict[str, Any]) -> dict[str, Any]:
    """Such as `richness_year`, `richness_jackknife_richness` and `dynamics_extinction_lower`."""
    naming = [key for key in table.key if key not in ("region", "site", "species_group", *_YEARS)]
    name = "_".join([table.name, *(str(row[key]) for key in naming)])
    return {
        **{f"{table.name}_{year}": row[year] for year in _YEARS if year in row},
        name: row["estimate"],
        **{f"{name}_{measure}": row[measure] for measure in _MEASURES if measure in row},
    }


def _point(site: dict[str, Any]) -> dict[str, Any] | None:
    position = [site["longitude"], site["latitude"]]
    return None if None in position else {"type": "Point", "coordinates": position}
