"""The promise to users: what a release stored opens whole, and runs to the same values.

Both archives hold SIMULATED records. That of 7b82ecd is an analysis folder after a run with every
stage and both exports, without the logs, the report's scripts and `.snakemake`. That of 4937f20 is
its gallery, as `record.py` packs it.
"""

import json
import lzma
import shutil
import tarfile
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml

import detectflow
from pipeline_lib.config.load import load_config
from tests.release.corrections import corrections
from tests.release.names import names
from tests.release.record import relations, signatures
from tests.support import Analysis

ARCHIVES = {
    "7b82ecd": "simulated_analysis_7b82ecd.tar.xz",
    "4937f20": "simulated_gallery_4937f20.tar.xz",
}
RELEASED_TRENDS = {"model": "slope", "intervals": "model"}
"""The keys that docs/upgrading.md gives for the trends of 4937f20."""
FINDING_KEY = [
    "region",
    "stage",
    "study",
    "species_group",
    "species",
    "year_from",
    "year_to",
    "quantity",
]
WORDING = {"findings": {"position", "main", "title", "text"}, "data_quality": {"detail"}}

each_release = pytest.mark.parametrize("release", ARCHIVES, scope="module")


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    for release, name in ARCHIVES.items():
        with tarfile.open(Path(__file__).with_name(name)) as archive:
            archive.extractall(folder / release, filter="data")
    return folder


@pytest.fixture(scope="module")
def rerun(unpacked, release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rerun") / "analysis"
    analysis = Analysis(shutil.copytree(unpacked / release, folder))
    config = yaml.safe_load((folder / "config.yaml").read_text())
    if "population_trends" in config["stages"]:
        config["stages"]["population_trends"] |= RELEASED_TRENDS
        analysis.configure(config | {"report": False})
    analysis.run()
    return folder


def package(folder):
    resources = json.loads((folder / "results/datapackage.json").read_text())["resources"]
    return {resource["path"]: resource for resource in resources}


def recorded(folder, part):
    return json.loads((folder / "released.json").read_text())[part]


def changes(release, table, key, old, new, rerun):
    """By column, an old row that differs with no correction to say why, and how many do."""
    if table == "findings":  # a new finding moves the positions of others
        key = [*FINDING_KEY, "nth"]
        nth = f"row_number() OVER (PARTITION BY {', '.join(FINDING_KEY)} ORDER BY position) AS nth"
    columns = [name for name in old.column_names if name not in WORDING.get(table, ())]
    if WORDING.get(table, set()) & set(key or ()):  # a reworded row is known by all its values
        key = columns
    with duckdb.connect(config={"threads": 1}) as database:
        database.execute(f"ATTACH '{rerun / 'results/survey.duckdb'}' AS today (READ_ONLY)")
        for name, rows in {"old": old, "new": new}.items():
            extra = f", {nth}" if table == "findings" else ""
            database.from_arrow(rows).select(f"*{extra}").create(name)
        on = " AND ".join(f'old."{k}" IS NOT DISTINCT FROM new."{k}"' for k in key or columns)
        found = {}
        for name in columns:
            was, now = f'old."{name}"', f'new."{name}"'
            same = [f"{was} IS NOT DISTINCT FROM {now}"]
            if old.schema.field(name).type == "double":
                # Another kind of processor differs in the last digits, which a search may magnify.
                same.append(f"abs({was} - {now}) <= 1e-7 + 1e-5 * abs({was})")
            same += [c.where for c in corrections(release, table) if {name, "*"} & set(c.columns)]
            differs = " AND ".join(f"({condition}) IS NOT TRUE" for condition in same)
            example = f"first(concat(old, ', now ', {now}::TEXT))"
            found[name] = f"[count_if({differs})::TEXT, {example} FILTER ({differs})]"
        query = f"SELECT {', '.join(found.values())} FROM old LEFT JOIN new ON {on}"
        [counted] = database.sql(query).fetchall()
    return {
        name: f"{n} rows, such as {row}"
        for name, (n, row) in zip(found, counted, strict=True)
        if row
    }


@each_release
def test_its_config_and_results_open(unpacked, release, monkeypatch):
    monkeypatch.chdir(released := unpacked / release)
    assert len(load_config().stages) == {"7b82ecd": 10, "4937f20": 16}[release]
    results = detectflow.open_results("results")
    for path in package(released):
        _, *study, file = path.split("/")
        tables = results.studies[study[0]].tables if study else results.tables
        stored = pd.read_parquet(released / "results" / path)
        pd.testing.assert_frame_equal(tables[file.removesuffix(".parquet")], stored)
    if release == "7b82ecd":
        assert "earlier release" in results._repr_html_()


def test_config_keys_options_tables_and_quantities_keep_their_names():
    with lzma.open(Path(__file__).with_name("names_4937f20.txt.xz"), "rt") as released:
        assert set(released.read().splitlines()) - names() == set()


def test_the_python_api_keeps_its_names_and_signatures(unpacked):
    now = signatures()
    for name, parameters in recorded(unpacked / "4937f20", "signatures").items():
        assert [each for each in now[name] if each in parameters] == parameters, name
        positional = [each for each in parameters if each[1].startswith("POSITIONAL")]
        assert now[name][: len(positional)] == positional, name
        assert all("empty" not in each[2] for each in now[name] if each not in parameters), name


def test_the_python_api_gives_the_released_numbers(unpacked):
    gallery = unpacked / "4937f20"
    survey = detectflow.read_survey(gallery / "raw/example", regions=["WI"])
    now = detectflow.run("richness", survey).tables["richness"]
    old = pd.read_parquet(gallery / "results/tables/richness.parquet")
    old = old.query("region == 'WI' and species_group == 'all' and estimator == 'jackknife'")
    key = ["region", "site", "year", "species_group", "estimator", "quantity"]
    assert len(old) > 10
    pd.testing.assert_frame_equal(old[key].merge(now)[old.columns], old.reset_index(drop=True))
    with pytest.raises(detectflow.InputError, match="richness"):
        detectflow.run("richnes", survey)


@each_release
@pytest.mark.slow
@pytest.mark.xdist_group("release")
def test_a_run_keeps_every_file_view_and_column(unpacked, release, rerun):
    released = unpacked / release
    for file in (released / "results").rglob("*.*"):
        name = file.relative_to(released)
        assert (rerun / name).exists() or (name.parts[1] == "report" and name.stem != "index"), name
    now = relations(rerun)
    old = relations(released) if release == "7b82ecd" else recorded(released, "relations")
    for name, columns in old.items():
        assert columns.items() <= now[name].items(), name


@each_release
@pytest.mark.slow
@pytest.mark.xdist_group("release")
def test_a_run_keeps_every_value(unpacked, release, rerun):
    changed = []
    for path, resource in package(unpacked / release).items():
        old, new = (pq.read_table(f / "results" / path) for f in (unpacked / release, rerun))
        key = resource["schema"].get("primaryKey")
        found = changes(release, Path(path).stem, key, old, new, rerun)
        changed += [f"{path}, {list(found)}: {example}" for example in list(found.values())[-1:]]
    assert not changed, "\n".join(changed)
