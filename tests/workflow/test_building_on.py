"""A user's own rules on the results: in the folder's Snakefile, by `include` and by `module`."""

import json
import os
import re
import subprocess
import sys

import pytest

from tests.support import ROOT, Analysis
from tests.workflow.edits import drop_a_record, reconfigure

pytestmark = pytest.mark.slow

SNAKEFILE = str(ROOT / "workflow/Snakefile")
RESULT_FILES = [
    "results/tables/richness.parquet",
    "results/studies/my wrens/estimates.parquet",
    "results/csv/richness.csv",
    "results/csv/studies/my wrens/estimates.csv",
    "results/sites.geojson",
    "results/survey.duckdb",
    "results/datapackage.json",
    "results/provenance.json",
    "results/report/index.html",
]
COPY_RULE = """
rule copy:
    input: "results/studies/wrens/estimates.parquet"
    output: "mine.parquet"
    shell: "cp {input:q} {output:q}"
"""


def counts_study(**data):
    return {"method": "counts", "models": {"p": {"type": "poisson", "count": "count ~ 1"}}, **data}


STUDY_ALONE = {"studies": {"wrens": counts_study(data="counts.csv")}, "report": False}


@pytest.fixture
def study(tmp_path):
    """The cheapest analysis: two jobs."""
    analysis = Analysis(tmp_path / "a {small} study").configure(STUDY_ALONE)
    (analysis.folder / "counts.csv").write_text("count\n0\n1\n4\n2\n")
    return analysis


def snakemake(analysis, *arguments, succeeds=True):
    outcome = subprocess.run(
        [sys.executable, "-m", "snakemake", "--scheduler", "greedy", *arguments],
        cwd=analysis.folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    assert (outcome.returncode == 0) == succeeds, outcome.stdout
    return outcome.stdout


def is_up_to_date(analysis):
    published = analysis.folder / "results/studies/wrens/estimates.parquet"
    return (analysis.folder / "mine.parquet").read_bytes() == published.read_bytes()


def test_rules_on_every_kind_of_result_build_from_nothing_and_follow_changes(fresh):
    reconfigure(
        fresh,
        regions=["WI"],
        stages=["richness"],
        studies={"my wrens": counts_study(query="SELECT count FROM detections")},
        export={"csv": True, "geojson": True},
    )
    rules = "".join(
        f"rule copy{i}:\n  input: {file!r}\n  output: 'mine/{i}'\n"
        f"  shell: 'cp {{input:q}} {{output}}'\n"
        for i, file in enumerate(RESULT_FILES)
    )
    (fresh.folder / "Snakefile").write_text(rules)
    copies = [f"mine/{i}" for i in range(len(RESULT_FILES))]

    def contents(files):
        return [(fresh.folder / file).read_bytes() for file in files]

    fresh.run(*copies)
    before = contents(copies)
    assert before == contents(RESULT_FILES)
    assert fresh.run() == set()

    drop_a_record(fresh)
    fresh.run()
    assert contents(copies) == contents(RESULT_FILES)
    assert contents(copies)[:4] != before[:4]


def test_a_rule_follows_damage_and_failure_and_never_costs_a_result(study):
    (study.folder / "Snakefile").write_text(COPY_RULE)
    study.run("mine.parquet")
    before = study.checksums("*")

    os.truncate(study.folder / "results/studies/wrens/estimates.parquet", 100)
    assert study.run("mine.parquet") == {"publish", "copy"}
    assert study.checksums("*") == before and is_up_to_date(study)

    (study.folder / "counts.csv").write_text("count\nmany\n")
    for _ in range(2):  # Snakemake takes the inputs of a failed job for seen
        assert "counts.csv, row 2" in study.refusal("run", "mine.parquet")
    assert study.checksums("*") == before

    (study.folder / "counts.csv").write_text("count\n0\n1\n4\n7\n")
    study.run("publish")
    assert study.run("mine.parquet") == {"copy"}
    assert study.checksums("*") != before and is_up_to_date(study)

    # As after unpacking a zip from another time zone.
    before = study.checksums("*")
    for record in (study.folder / ".snakemake/metadata").iterdir():
        record.unlink()
    os.utime(study.folder / ".detectflow/jobs/publish/receipt.json", (4e9, 4e9))
    study.detectflow("run", "mine.parquet")
    assert study.checksums("*") == before


def test_the_folders_own_all_chooses_its_targets_and_its_names_are_left_alone(study):
    own = """
name = region = "mine"
rule all:
    input: "mine.parquet", "New York.txt"
rule note:
    output: "{study}.txt"
    shell: "echo {name} {region} > {output:q}"
rule unasked:
    output: touch("unasked")
onsuccess:
    print("my own handler")
"""
    (study.folder / "Snakefile").write_text(own + COPY_RULE)
    assert "my own handler" in study.detectflow("run").stdout
    assert is_up_to_date(study) and not (study.folder / "unasked").exists()
    assert (study.folder / "New York.txt").read_text() == "mine mine\n"


IMPORTS = {
    "include": f"configfile: 'other.json'\ninclude: {SNAKEFILE!r}\n",
    "module": f"""
import json
module birds:
    snakefile: {SNAKEFILE!r}
    config: json.load(open("other.json"))
use rule * from birds as birds_*
use rule publish from birds as birds_publish with:
    threads: 1
""",
}


@pytest.mark.parametrize("how", IMPORTS)
def test_an_imported_workflow_takes_the_importers_config(study, how):
    (study.folder / "config.yaml").unlink()
    (study.folder / "other.json").write_text(json.dumps(STUDY_ALONE))
    own_all = "rule all:\n    default_target: True\n    input: 'mine.parquet'\n"
    (study.folder / "Snakefile").write_text(IMPORTS[how] + own_all + COPY_RULE)
    snakemake(study)
    before = study.checksums()
    assert is_up_to_date(study)

    (study.folder / "more.csv").write_text("count\n0\n1\n4\n9\n")
    changed = counts_study(data="more.csv")
    (study.folder / "other.json").write_text(
        json.dumps(STUDY_ALONE | {"studies": {"wrens": changed}})
    )
    assert "copy" in study.run()
    assert study.checksums() != before and is_up_to_date(study)


def test_a_module_with_a_survey_and_the_importers_configfile(fresh):
    reconfigure(fresh, regions=["WI"], stages=["richness"], report=False)
    (fresh.folder / "Snakefile").write_text(
        f"configfile: 'config.yaml'\nmodule birds:\n  snakefile: {str(ROOT / 'Snakefile')!r}\n"
        "  config: config\nuse rule * from birds as birds_*\n"
        "use rule richness from birds as birds_richness with:\n  threads: 1\n"
    )
    assert "birds_richness" in snakemake(fresh, "--cores", "1", "--config", "seed=7")
    assert json.loads((fresh.folder / "results/provenance.json").read_text())["seed"] == 7


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"module m:\n  snakefile: {SNAKEFILE!r}\n  prefix: 'x'\nuse rule * from m\n", "prefix"),
        (
            f"module m:\n  snakefile: {SNAKEFILE!r}\n  config: {{'sede': 1}}\nuse rule * from m\n",
            "Did you mean 'seed'",
        ),
        (COPY_RULE.replace("wrens", "wren"), "Did you mean 'results/studies/wrens/estimates"),
    ],
    ids=["prefix", "unknown key", "unknown result"],
)
def test_what_cannot_work_is_refused_plainly(study, text, words):
    (study.folder / "Snakefile").write_text(text)
    said = study.refusal()
    assert words in said and "To fix it" in said


def test_the_inner_snakefile_builds_everything_and_a_target_has_any_spelling(study):
    snakemake(study, "--snakefile", SNAKEFILE)
    for count, folder in enumerate(["./", f"{study.folder}/"]):
        before = study.checksums()
        (study.folder / "counts.csv").write_text(f"count\n0\n1\n{count}\n")
        assert "publish" in study.run(f"{folder}results/studies/wrens/estimates.parquet")
        assert study.checksums() != before


def test_a_dry_run_in_a_new_folder_names_the_stages(fresh):
    said = fresh.detectflow("run", "--dry-run").stdout
    counted = set(re.findall(r"^(\w+) +\d+$", said, re.MULTILINE))
    assert counted >= {"ingest", "richness", "dynamics", "trend", "region_summary", "report"}
    assert not (fresh.folder / "results").exists()


def test_the_rules_pass_the_linter_describe_themselves_and_are_as_the_manual_draws_them(fresh):
    stages = ["richness", "closed_models", "detection_patterns"]
    reconfigure(fresh, stages=stages, studies={"wrens": counts_study(query="FROM detections")})
    workflow = ["--snakefile", SNAKEFILE]
    assert "good condition" in snakemake(fresh, *workflow, "--lint")
    listed = snakemake(fresh, *workflow, "--list-rules").splitlines()
    assert len(listed) > 9
    assert all(re.fullmatch(r"\w+ +\((Reads .+; |Asks for ).+\)", line) for line in listed), listed

    graph = snakemake(fresh, *workflow, "--rulegraph", "dot", "results/report/index.html")
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}
    picture = (ROOT / "docs/building-on.md").read_text()
    drawn = set(re.findall(r"^ +(\w+) --> (\w+)", picture, re.MULTILINE))
    assert {edge for edge in drawn if "yours" not in edge} <= edges
    assert all(name in picture for name in names.values())


def test_the_manuals_snakefiles(fresh):
    manual = (ROOT / "docs/building-on.md").read_text()
    one_more_rule, module = re.findall(r"```snakemake\n(.*?)```", manual, re.DOTALL)
    reconfigure(fresh, regions=["WI"], stages=["richness"], report=False)
    failing = "rule broken:\n    output: 'never'\n    shell: 'echo my own words; exit 1'\n"
    (fresh.folder / "Snakefile").write_text(one_more_rule + failing)
    said = fresh.refusal("run", "--cores", "1")
    assert "my own words" in said and "broken" in said and "The tables are new." in said
    feed = json.loads((fresh.folder / "feed/richness.json").read_text())
    assert len(feed) == fresh.table("richness").num_rows

    (fresh.folder / "Snakefile").write_text(module.replace("raw/example", "raw"))
    assert "birds_ingest" in snakemake(fresh, "--dry-run")
