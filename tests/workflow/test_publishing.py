"""All files are published or none, and the run ends by saying what it found."""

import errno
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from pipeline_lib import layout
from pipeline_lib.engine.closing import MAX_FINDINGS, main_findings
from pipeline_lib.engine.command import _what_is_published
from pipeline_lib.engine.staging import staged
from pipeline_lib.errors import InputError
from tests.workflow.edits import reconfigure

OLD = {"first": "old", "second": "old", "stale": "old", "staler": "old"}


def publish(folder):
    with staged([folder]) as staging:
        for name in ("added", "first", "second"):
            staging.write_text(folder / name, "new")


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def hold_open(monkeypatch, file, error):
    """As Windows does for a file that Excel has open."""
    replace, unlink = Path.replace, Path.unlink

    def refuse(path):
        if path == file:
            raise error

    monkeypatch.setattr(Path, "replace", lambda old, new: refuse(new) or replace(old, new))
    monkeypatch.setattr(Path, "unlink", lambda path, **kw: refuse(path) or unlink(path, **kw))


@pytest.fixture(params=["hard links", "no hard links"])
def results(tmp_path, request, monkeypatch):
    for name, text in OLD.items():
        (tmp_path / name).write_text(text)
        os.utime(tmp_path / name, (1e9, 1e9))
    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", lambda *_: (tmp_path / "unsupported").stat())
    return tmp_path


@pytest.mark.parametrize("name", OLD)
def test_one_open_file_leaves_all_as_it_was(results, monkeypatch, name):
    with monkeypatch.context() as patch, pytest.raises(InputError, match="Close it") as refusal:
        hold_open(patch, results / name, PermissionError(errno.EACCES, "Permission denied"))
        publish(results)
    assert refusal.value.file == results / name
    assert contents(results) == OLD
    assert {path.stat().st_mtime for path in results.iterdir()} == {1e9}
    publish(results)
    assert contents(results) == dict.fromkeys(["added", "first", "second"], "new")


def test_ctrl_c_among_the_renames_leaves_all_as_it_was(results, monkeypatch):
    hold_open(monkeypatch, results / "second", KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        publish(results)
    assert contents(results) == OLD


@pytest.mark.slow
def test_a_run_names_the_file_that_it_cannot_replace_and_says_what_is_new(finished):
    def block(name):
        (finished.folder / name).unlink()
        (finished.folder / name).mkdir()

    reconfigure(finished, stages=["richness"])
    block("results/provenance.json")
    before = finished.checksums("*")
    said = finished.refusal()
    assert "results/provenance.json: cannot be replaced" in said
    assert "Earlier results are whole" in said
    assert finished.checksums("*") == before

    (finished.folder / "results/provenance.json").rmdir()
    block("results/report/index.html")
    said = finished.refusal()
    assert "index.html" in said and "the report is the earlier one" in said


def test_a_failed_run_speaks_only_of_results_that_are_there(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    published = SimpleNamespace(finished=["publish"])
    assert _what_is_published(SimpleNamespace(finished=[])) == "Nothing is published yet."
    layout.REPORT.mkdir(parents=True)  # as a report that failed leaves it
    layout.PROVENANCE.touch()
    assert _what_is_published(published) == "The tables are new."
    (layout.REPORT / "index.html").touch()
    assert "the earlier one" in _what_is_published(published)


@pytest.mark.slow
def test_a_run_ends_with_its_main_findings(finished):
    said = " ".join(finished.detectflow("run").stdout.split())
    assert "Nothing has changed" in said and "Main findings (simulated data):" in said
    main = [row for row in finished.table("findings").to_pylist() if row["main"]]
    assert any(row["text"] in said or row["title"] in said for row in main)


def finding(region, stage, text, **more):
    row = {"region": region, "stage": stage, "study": None, "main": True, "text": text}
    row |= {"quantity": stage, "species_group": "all", "species": None, "title": stage.title()}
    return row | {"verdict": "cannot_tell", "estimate": 1.0, "unit": "species"} | more


def lines_for(rows, *stages, studies=()):
    provenance = {"config": {"studies": studies}, "simulated": False, "simulated_studies": studies}
    return main_findings(rows, stages, provenance)


def test_one_regions_findings_come_in_the_order_of_the_stages_and_stay_text():
    rows = [
        finding("WI", "dynamics", "Second\x1b[2J."),
        finding("WI", "richness", "First."),
        finding("WI", "richness", "A detail.", main=False),
        finding(None, "counts", "Third.", study="wrens"),
    ]
    assert lines_for(rows, "richness", "dynamics", studies=["wrens"]) == [
        "Main findings:",
        "- First.",
        "- Second [2J.",
        "- wrens (simulated data): Third.",
    ]
    assert lines_for([], "richness") == []


def test_62_regions_take_a_few_lines():
    regions = [f"R{number}" for number in range(62)]
    rows = [finding(None, "trend", "All together fell.")]
    for number, region in enumerate(regions):
        rows += [
            finding(region, "trend", "This one fell."),
            finding(region, "richness", "Many.", verdict="estimate", estimate=40.0 + number),
            finding(
                region,
                "community_change",
                "Some.",
                verdict="decrease" if number < 12 else "cannot_tell",
            ),
            *(
                finding(region, "occupancy", "A bird.", species=bird, title=bird)
                for bird in "abcdefgh"
            ),
        ]
    lines = lines_for(rows, "richness", "trend", "community_change", "occupancy")
    assert len(lines) == MAX_FINDINGS + 2
    assert "from 40 to 101 (species)" in lines[1] and lines[2] == "- All together fell."
    assert "62 regions: down in 12, cannot tell in 50." in lines[3]
