from itertools import chain, product

import duckdb
import pyarrow as pa
import pytest

from pipeline_lib.methods.dynamics_frequencies.findings import headlines
from pipeline_lib.methods.dynamics_frequencies.report import TOPIC
from pipeline_lib.methods.frame.catalog import stage_tables
from pipeline_lib.methods.frame.findings import findings_of
from pipeline_lib.methods.frame.registry import load_method, load_topic
from pipeline_lib.methods.frame.summary import summarise
from pipeline_lib.report import html
from pipeline_lib.report.blocks import Page
from pipeline_lib.report.results import Results
from tests.dynamics.test_stages import community, job_of
from tests.support import ROOT, run_stage
from validation.running import run_study

STAGES = {
    "richness": {},
    "richness_curves": {},
    "closed_models": {"models": ["M0", "Mh"]},
    "detection_patterns": {},
    "community_change": {"lag": 2},
    "dynamics": {"replicates": 50, "extra": ["pooled", "diamond", "recolonization"]},
    "two_group": {"replicates": 0},
    "trend": {},
    "comparisons": {"places": ["a", "b"], "groups": ["few", "all"], "pairs": [1, 2]},
}
SURVEYS = {
    "many": {(site, year): community(year + ord(site)) for site in "abc" for year in range(7)},
    "one pair": {("a", 1): community(1), ("a", 2): community(2)},
    "one survey": {("a", 1): community(1)},
    "one unit": {(site, year): community(year, 1) for site in "ab" for year in (1, 2)},
    "nothing found": {(site, year): {"1": [0, 0]} for site in "ab" for year in (1, 2)},
}
SITES = {("XX", site) for site in "abc"}


def database_of(tables):
    database = duckdb.connect()
    for name, rows in tables.items():
        database.register(name, rows)
    return database


def results_of(counts):
    job = job_of(counts, groups={"few": ["1", "2", "3"]})
    tables = {name: job.read(name) for name in ("sites", "surveys", "species")}
    tables["regions"] = pa.table({"region": ["XX"], "region_name": ["Example"]})
    for name, settings in STAGES.items():
        tables |= run_stage(name, job, **settings)
    summarised = [table for table in stage_tables(STAGES) if table.summarised]
    tables["region_summary"] = summarise(job.region, summarised)
    stages = {n: load_method(n).settings(**s).model_dump(mode="json") for n, s in STAGES.items()}
    results = Results(database_of(tables), {"stages": stages})
    tables["findings"] = findings_of((name, None, results) for name in STAGES)
    return Results(database_of(tables), {"stages": stages})


@pytest.mark.parametrize("case", SURVEYS)
def test_every_topic_holds(case):
    results = results_of(SURVEYS[case])
    for name in STAGES:
        topic, sentences = load_topic(name), [row["text"] for row in results.findings(name)]
        text = " ".join([*sentences, *topic.methods(results.config["stages"][name])])
        assert not {"None", "nan", "–"} & set(text.replace(".", " ").split()), text
        blocks = [
            *topic.overview(results),
            *topic.region(results, "XX"),
            *topic.site(results, "XX", ["a"]),
        ]
        for region in ("XX", None):
            blocks += chain(*topic.answers(results, region).values())
            assert all(set(layer.values) <= SITES for layer in topic.map_layers(results, region))
        page = html.render(Page("page", topic.title, blocks), [], "")
        assert case != "many" or '"estimate":[' in page or name == "community_change"
        assert case != "many" or sentences


def test_the_finding_gives_the_sites_own_rates():
    counts = {
        ("a", y): {str(s): [1] * 5 for s in kept} for y, kept in {1: "abcd", 2: "abc"}.items()
    }
    lost, new = results_of(counts).findings("dynamics")
    assert lost["text"].startswith("From 1 to 2, the published estimator gives an apparent")
    assert "extinction of 25% (95% interval 0% to 50%)" in lost["text"]
    assert "seem new, is 0% (no interval)" in new["text"]
    assert lost["verdict"] == new["verdict"] == "cannot_tell"


def test_the_studys_page_names_each_comparison():
    data = ROOT / "raw/example_studies/dynamics_frequencies.csv"
    tables = run_study("dynamics_frequencies", data=data, replicates=0)
    results = Results(database_of({name: tables[name] for name in ("estimates", "tests")}))
    named = [(each.text.split(":")[0], each.quantity) for each in headlines(results)]
    assert named == list(product(["logged wood", "reserve"], ["extinction", "turnover"]))
    assert "Chi-square" in html.render(Page("page", "", TOPIC.overview(results)), [], "")
