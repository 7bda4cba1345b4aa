"""What programs read: the tables, their descriptions, the database and the exports."""

import csv
import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import duckdb
import frictionless
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from pipeline_lib.engine.staging import staged
from pipeline_lib.methods.frame import registry
from pipeline_lib.publish import spreadsheets
from pipeline_lib.publish.resource import Resource
from pipeline_lib.survey.tables import SITES
from tests.conftest import require
from tests.product.conftest import HOSTILE_REGIONS, HOSTILE_SITES, HOSTILE_SPECIES
from tests.support import Analysis

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("example")]

DUCKDB_1 = Path(sys.prefix, "duckdb-1")
ESTIMATES = "quantity estimate se lower upper status"
PROMISED = {
    "data_quality": "file reason rows",
    "histories": "region site year species history",
    "frequencies": "region site year species_group units_detected n_species",
    "richness": f"region site year species_group estimator {ESTIMATES}",
    "closed_models": f"region site year species_group model {ESTIMATES}",
    "closed_tests": "region site year species_group test statistic df p_value",
    "dynamics": f"region site year_from year_to species_group naive {ESTIMATES}",
    "two_group": f"region site year_from year_to species_group {ESTIMATES}",
    "occupancy_models": "region species year model n_parameters loglik aic weight status",
    "occupancy_coefficients": "region species year model part term estimate se lower upper",
    "occupancy": f"region species year model naive {ESTIMATES}",
    "region_summary": f"region stage year species_group n_sites {ESTIMATES}",
}


def stored_json(analysis, name):
    return json.loads((analysis.folder / "results" / name).read_text(encoding="utf-8"))


@pytest.fixture
def database(example):
    with duckdb.connect(example.folder / "results/survey.duckdb", read_only=True) as connection:
        yield connection


def test_the_example_runs_every_stage_and_study_and_is_marked_as_simulated(example):
    provenance = stored_json(example, "provenance.json")
    assert list(provenance["config"]["stages"]) == list(registry.STAGES)
    assert {study["method"] for study in provenance["config"]["studies"].values()} == set(
        registry.STUDIES
    )
    assert provenance["simulated"] and all(example.table("regions")["simulated"].to_pylist())


@pytest.mark.parametrize("table", PROMISED)
def test_promised_columns(example, table):
    rows, promised = example.table(table), PROMISED[table].split()
    assert rows.num_rows and set(promised) <= set(rows.column_names)
    assert "quantity" not in promised or rows.column_names[-6:] == ESTIMATES.split()


def test_the_datapackage_is_valid_and_describes_every_file(example):
    package = stored_json(example, "datapackage.json")
    assert frictionless.Package.validate_descriptor(package).valid
    assert {r["path"]: r["hash"] for r in package["resources"]} == {
        path: f"sha256:{digest}" for path, digest in example.checksums().items()
    }
    for resource in package["resources"]:
        schema = pq.read_schema(example.folder / "results" / resource["path"])
        assert [field["name"] for field in resource["schema"]["fields"]] == schema.names
        assert all(field["description"] for field in resource["schema"]["fields"])
        assert schema.metadata[b"detectflow_format_version"] == b"1"


def test_frictionless_accepts_the_data(example, tmp_path):
    """It takes a millisecond a row, so a long table is cut to its start and each column's gaps."""
    package = stored_json(example, "datapackage.json")
    for resource in package["resources"]:
        published, copy = example.folder / "results" / resource["path"], tmp_path / resource["path"]
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(published.read_bytes())
        if (rows := pq.read_table(published)).num_rows > 100:
            gaps = {pc.index(column.is_null(), True).as_py() for column in rows.columns} - {-1}
            pq.write_table(rows.take(sorted({*range(20), *gaps})), copy)
            del resource["hash"]
    report = frictionless.Package(package, basepath=str(tmp_path)).validate()
    assert len(report.tasks) == len(package["resources"])
    assert report.valid, [
        (task.name, task.errors[0].message) for task in report.tasks if task.errors
    ]


def test_parquet_files_need_no_codec(example):
    for path in (example.folder / "results").rglob("*.parquet"):
        described = pq.read_metadata(path).to_dict()
        chunks = [chunk for group in described["row_groups"] for chunk in group["columns"]]
        assert {chunk["compression"] for chunk in chunks} <= {"UNCOMPRESSED"}


def test_the_database_holds_the_parquet_tables(example, database):
    for path in (example.folder / "results/tables").iterdir():
        assert database.table(path.stem).to_arrow_table().equals(pq.read_table(path)), path.stem


def test_every_estimate_lies_within_limits_that_are_in_order(database):
    tables = database.sql(
        "SELECT schema_name, table_name FROM duckdb_columns() SEMI JOIN duckdb_tables() "
        "USING (table_oid) WHERE column_name = 'upper'"
    ).fetchall()
    assert len(tables) > 20
    for schema, table in tables:
        wrong = database.sql(f"FROM {schema}.{table} WHERE lower > upper + 1e-9").fetchall()
        assert not wrong, table


def test_wide_views_carry_names_and_coordinates(database):
    [(richness, lower, name, latitude)] = database.sql(
        "SELECT richness, richness_lower, region_name, latitude FROM richness_wide "
        "WHERE region = 'WI' AND site = '1' AND year = 1970 "
        "AND species_group = 'all' AND estimator = 'jackknife'"
    ).fetchall()
    assert (round(richness, 1), name) == (77.2, "Wisconsin")
    assert 66 <= lower < richness and 42 < latitude < 48
    assert ("Bobolink",) in database.sql("SELECT common_name FROM occupancy_wide").fetchall()
    assert (
        database.sql("SELECT max(extinction_n_sites) FROM dynamics_by_region").fetchall()[0][0] > 5
    )


def test_duckdb_1_opens_every_table_and_view(example, database):
    require(DUCKDB_1.is_dir(), "`make test` installs DuckDB 1")
    script = """
import duckdb, sys
database = duckdb.connect(sys.argv[1], read_only=True)
listing = "SELECT table_schema || '.' || table_name FROM information_schema.tables ORDER BY 1"
names = [name for name, in database.sql(listing).fetchall()]
sizes = [(name, len(database.sql(f"FROM {name}").fetchall())) for name in names]
print(sizes, duckdb.__version__[0])
"""
    old, new = (
        subprocess.check_output(
            [sys.executable, "-c", script, example.folder / "results/survey.duckdb"],
            env=os.environ | extra,
            text=True,
        ).rsplit(maxsplit=1)
        for extra in ({"PYTHONPATH": str(DUCKDB_1)}, {})
    )
    assert (old[1], new[1]) == ("1", "2")
    assert old[0] == new[0] and "richness_wide" in old[0]


def test_provenance_is_enough_to_repeat_the_analysis(example, tmp_path):
    provenance = stored_json(example, "provenance.json")
    again = Analysis(tmp_path).configure(json.dumps(provenance["config"] | {"report": False}))
    for listed in provenance["inputs"]:
        content = (example.folder / listed["path"]).read_bytes()
        assert hashlib.sha256(content).hexdigest() == listed["sha256"]
        (tmp_path / listed["path"]).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / listed["path"]).write_bytes(content)
    again.run()
    assert again.checksums() == example.checksums()


def test_geojson_has_each_site_with_its_latest_estimates(example, database):
    features = stored_json(example, "sites.geojson")["features"]
    assert len(features) == example.table("sites").num_rows
    site = features[0]["properties"]
    assert features[0]["geometry"] == {
        "type": "Point",
        "coordinates": [site["longitude"], site["latitude"]],
    }
    latest = database.execute(
        "SELECT year, richness FROM richness_wide WHERE region = ? AND site = ? AND "
        "species_group = 'all' AND estimator = 'jackknife' ORDER BY year DESC",
        [site["region"], site["site"]],
    ).fetchall()[0]
    assert (site["richness_year"], site["richness_jackknife_richness"]) == latest


def test_names_stay_text_in_tables_and_reach_no_other_folder(hostile):
    sites = hostile.table("sites").to_pydict()
    assert (set(sites["region"]), set(sites["site"])) == (set(HOSTILE_REGIONS), set(HOSTILE_SITES))
    assert set(hostile.table("occupancy")["species"].to_pylist()) == set(HOSTILE_SPECIES)
    assert list(hostile.folder.parents[1].iterdir()) == [hostile.folder.parent]
    assert list(hostile.folder.parent.iterdir()) == [hostile.folder]
    made = {path.name for path in hostile.folder.iterdir()} - {"config.yaml", "survey.csv"}
    assert made == {"results", ".detectflow", ".snakemake"}
    assert {f["geometry"] for f in stored_json(hostile, "sites.geojson")["features"]} == {None}


def test_csv_has_a_byte_order_mark_and_no_formula(hostile):
    path = hostile.folder / "results/csv/detections.csv"
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    with path.open(encoding="utf-8-sig", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert {"'=1+1", "007", "Étang"} <= {row["site"] for row in rows}
    assert not [cell for row in rows for cell in row.values() if cell.startswith(tuple("=+-@"))]
    assert all(sum(map(int, row["unit_counts"].split())) == float(row["count"]) for row in rows)


def test_a_table_longer_than_a_sheet_is_split(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(spreadsheets, "MAX_ROWS", 2)
    pq.write_table(pa.table({"=n": [-1, 2, 3, 4]}), "rows.parquet")
    with staged([]) as staging:
        spreadsheets.export(Resource(SITES, []), Path("rows.parquet"), staging.new)
    sheets = {path.name: path.read_text("utf-8-sig").split() for path in staging.files}
    assert sheets == {"sites.csv": ['"\'=n"', "-1", "2"], "sites-2.csv": ['"\'=n"', "3", "4"]}


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("SELECT cont FROM detections", "cont"),
        ("COPY (SELECT 1) TO 'written.csv'", "not one SELECT"),
        ("SELECT * FROM read_text('config.yaml')", "disabled"),
        ("SELECT count FROM detections WHERE species = 'none'", "no rows"),
    ],
)
def test_a_query_reads_only_the_survey_tables(example, tmp_path, query, words):
    study = {"method": "counts", "query": query, "models": {"poisson": {"count": "count ~ 1"}}}
    source = {"path": str(example.folder / "raw/example")}
    analysis = Analysis(tmp_path).configure(
        {"source": source, "regions": "WI", "studies": {"wren": study}}
    )
    said = analysis.refusal()
    assert words in said and "study wren" in said and "To fix it" in said
    assert not (tmp_path / "written.csv").exists()


def test_snakemakes_own_report(example, tmp_path):
    settings = ["--config", "export={csv: true, geojson: true}"]
    outcome = example.detectflow("run", "--report", tmp_path / "workflow.html", *settings)
    assert outcome.returncode == 0, outcome.stdout
    assert "provenance.json" in (tmp_path / "workflow.html").read_text()
