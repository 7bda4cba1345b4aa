"""The part of publishing that writes what `export` asks for, from the staged tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pipeline_lib import layout
from pipeline_lib.engine.staging import Staging
from pipeline_lib.methods.frame.extracts import extract_of
from pipeline_lib.methods.frame.worksheets import worksheets
from pipeline_lib.publish import geojson, spreadsheets
from pipeline_lib.publish.resource import Resource
from pipeline_lib.publish.views import wide_views
from pipeline_lib.publish.workbook import write_workbook
from pipeline_lib.report.results import Results
from pipeline_lib.survey.about import About
from pipeline_lib.warehouse.database import connect
from pipeline_lib.warehouse.schema import Table

EXPORTED = (
    layout.CSV,
    layout.GEOJSON,
    layout.SPECIES_GEOJSON,
    layout.CELLS_GEOJSON,
    layout.WORKBOOK,
)


def export(
    provenance: Mapping[str, Any],
    resources: Sequence[Resource],
    files: Mapping[Path, Path],
    staging: Staging,
) -> None:
    """`files` says where each resource's rows are until they are published."""
    config = provenance["config"]
    wanted = config["export"]
    if not any(wanted.values()):
        return
    tables = [resource.table for resource in resources if not resource.study]
    with connect(1, str(staging.new(layout.DATABASE)), read_only=True) as published:
        results = Results(published, config, About(**provenance["about"]))
        if wanted["csv"]:
            for resource in resources:
                spreadsheets.export(resource, files[resource.path], staging.new)
            for view in wide_views(tables):
                spreadsheets.export_view(published, view, staging.new)
        if wanted["geojson"] and results.has("sites"):
            _maps(results, tables, staging)
        if wanted["xlsx"]:
            _workbook(results, provenance, staging)


def _maps(results: Results, tables: Sequence[Table], staging: Staging) -> None:
    extracts = (extract_of(stage, "site_values") for stage in results.config["stages"])
    layers = [layer for extract in extracts if extract and (layer := extract(results)).num_rows]
    database = results.database
    staging.write_text(layout.GEOJSON, geojson.site_features(database, tables, layers))
    geojson.write_site_species(database, layers, lambda: staging.new(layout.SPECIES_GEOJSON))
    geojson.write_cells(database, tables, lambda: staging.new(layout.CELLS_GEOJSON))


def _workbook(results: Results, provenance: Mapping[str, Any], staging: Staging) -> None:
    simulated = [*provenance["simulated_studies"], *([None] if provenance["simulated"] else [])]
    about = {
        "Simulated data": simulated and "Rows marked `simulated` describe no real population.",
        "Made by": f"detectflow {provenance['version']}",
        "Data": provenance["credit"],
        "Stages": ", ".join(results.config["stages"]),
        "Limits": "Every lower and upper limit is that of a 95% interval.",
        "Statuses": "A status other than `ok` says why a number is missing or doubtful. "
        "datapackage.json, beside this file, explains each.",
    }
    facts = {name: text for name, text in about.items() if text}
    write_workbook(staging.new(layout.WORKBOOK), worksheets(results, simulated), facts)
