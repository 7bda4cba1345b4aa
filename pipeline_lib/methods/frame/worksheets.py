"""The sheets of results.xlsx: the findings, a row for each species, and what changed."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

from pipeline_lib.methods.frame.changes.tables import CHANGES
from pipeline_lib.methods.frame.extracts import SpeciesValues, extract_of
from pipeline_lib.methods.frame.findings import FINDINGS
from pipeline_lib.publish.workbook import Worksheet
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.estimates import grouped
from pipeline_lib.report.results import Results
from pipeline_lib.survey.tables import REGIONS, SPECIES_LIST
from pipeline_lib.warehouse.schema import SPECIES, Column, Table

_NAMES = {
    "region": [REGIONS.column("region_name")],
    "species": [SPECIES_LIST.column(name) for name in ("common_name", "scientific_name")],
}
_SITES_FOUND = Column("sites_found", "integer", "The region's sites that ever had the species.")
_GROUPS = Column("groups", "text", "The config's groups that have the species.")
_SIMULATED = Column("simulated", "boolean", "SIMULATED records: no real place or population.")


def worksheets(results: Results, simulated: Collection[str | None]) -> list[Worksheet]:
    """`simulated` has the studies whose data are, and None if the survey's are."""
    sheets = [_whole(results, "Findings", FINDINGS)]
    if results.has("species") and (species := _species(results)).rows:
        sheets.append(species)
    if results.has(CHANGES.name):
        sheets.append(_whole(results, "Changes", CHANGES))
    sheets = [_named(sheet, results) for sheet in sheets]
    return [_marked(sheet, simulated) for sheet in sheets] if simulated else sheets


def _whole(results: Results, name: str, table: Table) -> Worksheet:
    return Worksheet(name, table.columns, results.rows(f"FROM {table.name}"))


def _species(results: Results) -> Worksheet:
    columns = {name: FINDINGS.column(name) for name in ("region", "region_set")}
    columns |= {"species": SPECIES, "groups": _GROUPS}
    groups = grouped(results.rows("FROM group_members ORDER BY species_group"), "species")
    rows: dict[tuple[str, ...], dict[str, Any]] = {}
    for values in _species_values(results):
        code, region, region_set = values.species, values.region, values.region_set
        order = (region or "", region_set or "", results.species_names[code], code)
        row = rows.setdefault(order, {"region": region, "region_set": region_set, "species": code})
        row["groups"] = ", ".join(each["species_group"] for each in groups.get(code, ())) or None
        for column, cell in values.cells.items():
            columns.setdefault(column.name, column)
            row[column.name] = cell
    filled = {name for row in rows.values() for name, cell in row.items() if cell is not None}
    shown = [column for name, column in columns.items() if name in filled]
    return Worksheet("Species", shown, [rows[key] for key in sorted(rows)])


def _species_values(results: Results) -> Iterator[SpeciesValues]:
    for row in results.rows(
        "SELECT region, species, count(DISTINCT site) AS n FROM detections GROUP BY ALL"
    ):
        yield SpeciesValues(row["region"], None, row["species"], {_SITES_FOUND: row["n"]})
    for stage in results.config["stages"]:
        if own := extract_of(stage, "species_values"):
            yield from own(results)
            continue
        findings = results.rows("FROM findings WHERE stage = ? AND species IS NOT NULL", stage)
        for rows in grouped(findings, "quantity").values():
            yield from _from_findings(stage, rows)


def _from_findings(stage: str, rows: Sequence[Row]) -> Iterator[SpeciesValues]:
    """Of one quantity. Nothing unless each species has one finding, and all mean the same."""
    quantity, titles = rows[0]["quantity"], sorted({row["title"] for row in rows})
    of_each = Counter((row["region"], row["species"]) for row in rows)
    if max(of_each.values()) > 1 or (quantity == "effect" and len(titles) > 1):
        return
    name = stage if stage.endswith(quantity) else f"{stage}_{quantity}"
    parts = ("lower", "upper", "title", "unit", "verdict", "year_to", "status")
    columns = {"estimate": Column(name, "number", f"{', or '.join(titles)}; see the findings.")}
    columns |= {part: FINDINGS.column(part).of(name) for part in parts}
    for row in rows:
        cells = {column: row[part] for part, column in columns.items()}
        yield SpeciesValues(row["region"], None, row["species"], cells)


def _named(sheet: Worksheet, results: Results) -> Worksheet:
    """With names after the codes of regions and species."""
    if not results.has("species"):
        return sheet
    regions, species = (
        {row[key]: row for row in results.rows(f"SELECT {key}, {names} FROM {table}")}
        for key, names, table in (
            ("region", "region_name", "regions"),
            ("species", "common_name, scientific_name", "species"),
        )
    )
    columns = [each for column in sheet.columns for each in (column, *_NAMES.get(column.name, ()))]
    rows = [
        {**row, **regions.get(row["region"], {}), **species.get(row["species"], {})}
        for row in sheet.rows
    ]
    return Worksheet(sheet.name, columns, rows)


def _marked(sheet: Worksheet, simulated: Collection[str | None]) -> Worksheet:
    """On every row, so that the mark goes along when rows are copied."""
    rows = [{**row, "simulated": row.get("study") in simulated} for row in sheet.rows]
    return replace(sheet, columns=[_SIMULATED, *sheet.columns], rows=rows)
