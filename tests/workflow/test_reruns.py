"""Each kind of change, judged on real runs by the jobs that ran and by the results."""

import re
import shutil
import subprocess
import sys

import duckdb
import pyarrow.compute as pc
import pytest

from tests.support import ROOT
from tests.workflow.edits import append, drop_a_record, private_product, reconfigure, state_file

pytestmark = pytest.mark.slow

PUBLISHING = {"publish", "report"}
WISCONSIN = {"ingest", "richness WI", "dynamics WI", "trend WI", "region_summary", "publish"}


def species_seen(analysis, region):
    rows = analysis.table("richness")
    rows = rows.filter((pc.field("region") == region) & (pc.field("quantity") == "observed"))
    return pc.sum(rows["estimate"]).as_py()


def test_nothing_changed(finished):
    assert finished.run() == set()


def test_a_touched_file_reruns_no_estimator(finished):
    before = finished.checksums("*")
    state_file(finished).touch()
    assert {"ingest"} <= finished.run() <= {"ingest", *PUBLISHING}
    assert finished.checksums("*") == before


def test_an_edited_state_with_an_older_date(finished, fresh):
    before = {region: species_seen(finished, region) for region in ("MD", "WI")}
    drop_a_record(finished)
    assert finished.run() == WISCONSIN | {"report"}
    assert species_seen(finished, "WI") == before["WI"] - 1
    assert species_seen(finished, "MD") == before["MD"]

    drop_a_record(fresh)
    fresh.run()
    assert finished.checksums("*") == fresh.checksums("*")


def test_one_state_among_several_is_replaced_in_the_last_database(fresh):
    reconfigure(fresh, regions="all", stages=["richness"])
    fresh.run()
    drop_a_record(fresh, "Marylan")
    fresh.run()
    with duckdb.connect(fresh.folder / "results/survey.duckdb", read_only=True) as database:
        last = database.sql("SELECT arg_max(region, rowid) FROM detections").fetchall()
    assert last == [("MD",)]
    replaced = fresh.checksums("*")
    shutil.rmtree(fresh.folder / "results")
    fresh.run()
    assert fresh.checksums("*") == replaced


def test_an_edited_state_with_one_table_as_the_target_of_a_bare_snakemake(finished):
    before = species_seen(finished, "WI")
    drop_a_record(finished)
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile"]
    outcome = subprocess.run(
        [*command, "results/tables/richness.parquet"],
        cwd=finished.folder,
        capture_output=True,
        text=True,
        check=True,
    )
    assert set(re.findall(r"wildcards: region=(\w+)", outcome.stderr)) == {"WI"}
    assert species_seen(finished, "WI") == before - 1
    assert finished.run() == {"report"}


def test_a_setting_reruns_its_stage_and_what_reads_it(finished):
    before = finished.checksums()
    stages = {"richness": {}, "dynamics": {"replicates": 120}, "trend": {}}
    reconfigure(finished, stages=stages)
    assert finished.run() == {"dynamics MD", "dynamics WI", "region_summary", *PUBLISHING}
    changed = {name for name, digest in finished.checksums().items() if digest != before[name]}
    assert "tables/dynamics.parquet" in changed
    assert "tables/richness.parquet" not in changed

    reconfigure(finished, stages=stages | {"richness": {"estimators": ["jackknife", "chao2"]}})
    ran = {job.split()[0] for job in finished.run()}
    assert ran == {"richness", "trend", "region_summary", *PUBLISHING}
    assert "chao2" in finished.table("richness")["estimator"].to_pylist()


def kept(analysis, job):
    log = (analysis.folder / f".detectflow/logs/{job}.log").read_text()
    return set(re.search("Kept from the last run:(.*)", log)[1].split())


def test_tables_and_pages_are_kept_only_while_their_sources_stay_and_they_are_whole(fresh):
    def run_with(replicates, intervals):
        occupancy = {"models": {"constant": {"type": "single_season"}}, "intervals": intervals}
        stages = {"dynamics": {"replicates": replicates}, "occupancy": occupancy}
        reconfigure(fresh, regions=["WI"], stages=stages, export={"csv": True})
        fresh.run()
        return kept(fresh, "publish") | kept(fresh, "report")

    assert run_with(100, "wald") == set()
    results = fresh.folder / "results"
    species = {page.name for page in results.glob("report/species-*")}

    after_occupancy = run_with(100, "profile")
    assert {"dynamics.parquet", "detections.parquet"} <= after_occupancy
    assert not after_occupancy & {"occupancy.parquet", *species}

    (results / "tables/sites.parquet").write_text("damaged")
    after_dynamics = run_with(120, "profile")
    assert species and {"occupancy.parquet", *species} <= after_dynamics
    assert not after_dynamics & {"dynamics.parquet", "sites.parquet", "index.html"}

    rerun = fresh.checksums("*")
    shutil.rmtree(results)
    assert run_with(120, "profile") == set()
    assert fresh.checksums("*") == rerun


def test_an_upgrade_reruns_the_stages_whose_code_changed(finished, tmp_path):
    before = finished.checksums()
    product = tmp_path / "product"
    environment = private_product(product)
    assert finished.run(env=environment) == set()

    append(product / "pipeline_lib/__init__.py", '__version__ = "99.0"\n')
    append(product / "pipeline_lib/estimators/trend.py", "# edited\n")
    assert finished.run(env=environment) == {"trend MD", "trend WI", *PUBLISHING}
    assert finished.checksums() == before
    with duckdb.connect(finished.folder / "results/survey.duckdb", read_only=True) as database:
        assert database.sql("FROM detectflow").fetchall() == [(1, "99.0")]

    append(product / "pipeline_lib/estimators/richness/jackknife.py", "# edited\n")
    ran = finished.run(env=environment)
    assert {"richness MD", "dynamics WI"} <= ran
    assert "ingest" not in ran


@pytest.mark.parametrize("how", ["file", "config"])
def test_a_removed_state_leaves_the_results(finished, how):
    if how == "file":
        for state in ("Marylan", "NDakota"):
            (finished.folder / f"raw/States/{state}.csv").unlink()
    reconfigure(finished, regions="all" if how == "file" else ["Wisconsin"])
    assert finished.run() == {"ingest", "region_summary", *PUBLISHING}
    for table in ("sites", "detections", "richness", "dynamics", "region_summary"):
        assert set(finished.table(table)["region"].to_pylist()) == {"WI"}
    assert not list((finished.folder / "results/report").glob("region-md*"))


def test_a_removed_stage_leaves_the_results_also_through_configfile(finished):
    other = (finished.folder / "config.yaml").read_text().partition("stages:")[0]
    (finished.folder / "other.yaml").write_text(other + "stages: [richness]\nreport: false\n")
    assert finished.run("--configfile", "other.yaml") == {"region_summary", "publish"}
    assert not [name for name in finished.checksums("*") if re.search("dynamics|trend|html", name)]
    assert set(finished.table("region_summary")["stage"].to_pylist()) == {"richness"}
    with duckdb.connect(finished.folder / "results/survey.duckdb", read_only=True) as database:
        assert ("dynamics",) not in database.sql("SHOW TABLES").fetchall()


def test_a_changed_setting_is_seen_without_snakemakes_own_records(finished):
    shutil.rmtree(finished.folder / ".snakemake")
    reconfigure(finished, stages={"richness": {}, "dynamics": {"replicates": 120}, "trend": {}})
    assert {"dynamics MD", "dynamics WI"} <= finished.run()


def test_two_cores_give_the_bytes_of_one(undisturbed, fresh):
    fresh.run("--cores", "2")
    assert fresh.checksums("*") == undisturbed.checksums("*")


def test_a_region_alone_on_two_cores_gives_its_rows_among_others(undisturbed, fresh):
    reconfigure(fresh, regions=["WI"], report=False)
    fresh.run("--cores", "2")
    among_others = undisturbed.table("dynamics").filter(pc.field("region") == "WI")
    assert fresh.table("dynamics").equals(among_others)


def test_a_study_reruns_only_with_its_own_input(fresh):
    counts = fresh.folder / "counts.csv"
    counts.write_text("count\n0\n0\n1\n4\n2\n0\n")
    study = {"method": "counts", "models": {"plain": {"type": "poisson", "count": "count ~ 1"}}}
    query = "SELECT count FROM detections WHERE region = 'MD'"
    studies = {"filed": study | {"data": "counts.csv"}, "asked": study | {"query": query}}
    reconfigure(fresh, stages={}, studies=studies, report=False)

    def studies_run():
        return {job.split()[1][:5] for job in fresh.run() if job.startswith("study ")}

    assert studies_run() == {"filed", "asked"}
    drop_a_record(fresh, "Wiscons")
    counts.touch()
    assert studies_run() == set()
    drop_a_record(fresh, "Marylan")
    assert studies_run() == {"asked"}
    append(counts, "7\n")
    assert studies_run() == {"filed"}
    reconfigure(fresh, studies={"asked": studies["asked"]})
    assert studies_run() == set()
    assert not (fresh.folder / "results/studies/filed").exists()
