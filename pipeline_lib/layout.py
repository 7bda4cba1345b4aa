"""Where a run keeps its files, relative to the analysis folder."""

from pathlib import Path

RESULTS = Path("results")
TABLES = RESULTS / "tables"
STUDIES = RESULTS / "studies"
DATABASE = RESULTS / "survey.duckdb"
DATAPACKAGE = RESULTS / "datapackage.json"
PROVENANCE = RESULTS / "provenance.json"
CSV = RESULTS / "csv"
GEOJSON = RESULTS / "sites.geojson"
SPECIES_GEOJSON = RESULTS / "site_species.geojson"
CELLS_GEOJSON = RESULTS / "cells.geojson"
WORKBOOK = RESULTS / "results.xlsx"
REPORT = RESULTS / "report"

WORK = Path(".detectflow")
TASKS = WORK / "tasks"
FAILURES = WORK / "failures"
CACHE = WORK / "cache"
COMPILED = WORK / "compiled"
USERS_CACHE = WORK / "users-cache"
LOCK = WORK / "lock"

RECEIPT = "receipt.json"
ALL_REGIONS = "_all"
"""Stands where a region's key would, for a job that sees them all. No key looks like it."""


def receipt(*folder: str) -> Path:
    """The receipt of a job, in the folder that holds its files."""
    return WORK.joinpath("jobs", *folder, RECEIPT)


def notice(part: str) -> Path:
    """Written anew whenever a receipt behind the `tables` or the `report` is missing."""
    return WORK / "notices" / part


def ready_mark(part: str) -> Path:
    return WORK / "ready" / part


def table_file(table: str, study: str | None = None) -> Path:
    return (STUDIES / study if study else TABLES) / f"{table}.parquet"


def csv_file(table: str, study: str | None = None) -> Path:
    return (CSV / "studies" / study if study else CSV) / f"{table}.csv"


MANIFEST = receipt("ingest")
