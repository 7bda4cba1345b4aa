"""GeoJSON points with flat properties: sites, species at sites, and predictions for cells."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from pipeline_lib.files import fingerprint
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


def site_features(
    database: duckdb.DuckDBPyConnection, tables: Iterable[Table], layers: Iterable[pa.Table] = ()
) -> str:
    """A site without coordinates is a feature without a geometry.

    Each layer has `region`, `site`, `species`, an estimate and its status.
    """
    sites = {(row["region"], row["site"]): row for row in _rows(database, "FROM sites")}
    for table in tables:
        if table.summarised:
            for row in _latest(database, table):
                sites[row["region"], row["site"]].update(_properties(table, row))
    added: dict[str, dict[tuple[str, str], Any]] = {}
    for layer in layers:
        for place, name, value in _of_each_species(layer):
            added.setdefault(name, {})[place] = value
    # Every site has each of these, since ArcGIS takes a layer's fields from its first feature.
    features = (
        _json(_feature(site | {n: at.get(place) for n, at in added.items() if n not in site}))
        for place, site in sites.items()
    )
    return f'{{"type": "FeatureCollection", "features": [{", ".join(features)}]}}\n'


def write_site_species(
    database: duckdb.DuckDBPyConnection, layers: Sequence[pa.Table], new_file: Callable[[], Path]
) -> None:
    """A point for each site and species in any layer. All have the same properties.

    The fullest come first, from which ArcGIS takes the types of the fields.
    """
    if not layers:
        return
    for number, layer in enumerate(layers):
        database.register(f"layer_{number}", layer)
    joins = (f"FULL JOIN layer_{n} USING (region, site, species)" for n in range(1, len(layers)))
    gaps = ", ".join(f"{layer.column_names[3]} IS NULL" for layer in layers)
    rows = database.sql(
        f"""
        SELECT region, site, site_name, latitude, longitude, regions.simulated, species,
            common_name, scientific_name, estimates.* EXCLUDE (region, site, species)
        FROM (FROM layer_0 {" ".join(joins)}) estimates
        JOIN (SELECT region, site, site_name, latitude, longitude FROM sites) USING (region, site)
        JOIN (SELECT species, common_name, scientific_name FROM species) USING (species)
        JOIN regions USING (region)
        ORDER BY {gaps}, species, region, site
        """
    ).to_arrow_reader(_BATCH)
    _write((_json(_feature(row)) for batch in rows for row in batch.to_pylist()), new_file)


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
    _write(features, new_file)


def _write(features: Iterator[str], new_file: Callable[[], Path]) -> None:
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


def _of_each_species(layer: pa.Table) -> Iterator[tuple[tuple[str, str], str, Any]]:
    """A site, and a property such as `trend_4940`, or `trend_4940_status` if that is not `ok`."""
    estimate = layer.column_names[3]
    keys = ["species", "region", "site"]
    rows = layer.select([*keys, estimate, f"{estimate}_status"])
    rows = rows.sort_by([(key, "ascending") for key in keys])
    names = _field_names(rows["species"].unique().to_pylist())
    for species, region, site, value, status in zip(*rows.to_pydict().values(), strict=True):
        if value is not None:
            yield (region, site), f"{estimate}_{names[species]}", value
            if status != "ok":
                yield (region, site), f"{estimate}_{names[species]}_status", status


def _field_names(codes: Sequence[str]) -> dict[str, str]:
    """A GIS wants a field's name short and plain, and ignores its case."""
    plain = {code: re.sub(r"[^A-Za-z0-9]+", "_", code)[:36].strip("_") for code in codes}
    uses = Counter(name.lower() for name in plain.values())
    return {
        code: name if name and uses[name.lower()] == 1 else f"{name}_{fingerprint(code)[:6]}"
        for code, name in plain.items()
    }


def _json(content: dict[str, Any]) -> str:
    return json.dumps(content, ensure_ascii=False, allow_nan=False, default=str)


def _feature(site: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": _point(site), "properties": site}


def _point(site: dict[str, Any]) -> dict[str, Any] | None:
    position = [site["longitude"], site["latitude"]]
    return None if None in position else {"type": "Point", "coordinates": position}
