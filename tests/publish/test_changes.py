"""Which calls `compare_with` pairs, and when it claims a change."""

import tarfile
from contextlib import contextmanager

import pyarrow as pa
import pytest

from pipeline_lib.errors import InputError
from pipeline_lib.methods.frame.changes import compare as comparing
from pipeline_lib.methods.frame.changes.differences import Run
from pipeline_lib.methods.frame.changes.earlier import Earlier
from pipeline_lib.methods.frame.findings import FINDINGS
from pipeline_lib.methods.population_trends.tables import DECLINES
from pipeline_lib.report.results import Results
from pipeline_lib.warehouse.checks import conform
from pipeline_lib.warehouse.database import over
from tests.support import ROOT

SETTINGS = {"model": "flexible", "declines": [30]}


def trend(first, last, verdict="decrease", **more):
    row = {"region": "WI", "stage": "population_trends", "species": "wren", "quantity": "trend"}
    row |= {"title": "Population trend", "unit": "% a year", "estimate": -2.0, "status": "ok"}
    return row | {"year_from": first, "year_to": last, "verdict": verdict} | more


def decline(species, last, chance, threshold=30, status="ok"):
    row = {"region": "WI", "species": species, "year_from": last - 10, "year_to": last}
    row |= {"threshold": threshold, "quantity": "probability"}
    return row | {"estimate": chance, "status": status}


def run(last, findings=(), declines=(), settings=SETTINGS, released=False, count=1.0):
    years = list(range(1966, last + 1))
    surveys = {"region": ["WI"] * len(years), "site": ["1"] * len(years), "year": years}
    counts = [count] + [1.0] * (len(years) - 1)
    found = {"species": ["wren"] * len(years), "count": counts, "unit_counts": counts}
    tables = {
        "surveys": pa.table(surveys),
        "detections": pa.table(surveys | found),
        "findings": conform(FINDINGS, [row | {"position": n} for n, row in enumerate(findings)]),
    }
    config = {"stages": {"population_trends": settings}, "studies": {}}
    if not released:
        tables["declines"] = conform(DECLINES, list(declines))
        config["compare_with"] = None
    provenance = {"config": config, "version": "0.1.0", "libraries": {}, "inputs": []}
    return Run(provenance, Results(over(tables), config))


def compared(before, after):
    return [rows.to_pylist() for _, rows in comparing.compare(before, after)]


def changes(before, after, *fields):
    return {tuple(row[field] for field in fields) for row in compared(before, after)[0]}


def test_the_same_results_give_no_change():
    findings = [trend(1966, 2016), trend(2006, 2016), trend(None, None, quantity="other")]
    before, after = (run(2016, findings, [decline("wren", 2016, 0.9)]) for _ in range(2))
    assert compared(before, after) == [[], []]


@pytest.mark.parametrize("later", [1, 10])
def test_periods_that_move_on_are_matched(later):
    last = 2016 + later
    before = run(2016, [trend(2006, 2016, "cannot_tell"), trend(1966, 2016), trend(1970, 1980)])
    after = run(last, [trend(1966, last), trend(1970, 1980), trend(last - 10, last)])
    assert changes(before, after, "year_from_before", "year_from_after", "change") == {
        (1966, 1966, "estimate"),
        (2006, 2006 + later, "verdict"),
    }


@pytest.mark.parametrize(
    ("now", "note"),
    [
        (trend(2000, 2010, "increase"), comparing.OTHER_PERIOD),
        (trend(1970, 2016, "increase"), comparing.OTHER_PERIOD),
        (trend(1970, 1980, "increase", unit="%"), comparing.OTHER_MEASURE),
    ],
)
def test_another_question_is_no_change(now, note):
    before, after = run(2016, [trend(1970, 1980)]), run(2016, [now])
    assert changes(before, after, "change", "note") == {("not_comparable", note)}


def test_effects_and_sets_of_regions_are_not_mixed_up():
    def effect(title, verdict, **more):
        return trend(2016, 2016, verdict, quantity="effect", title=title, **more)

    north, south = (trend(1966, 2016, v, region_set=v) for v in ("increase", "decrease"))
    before = [effect("Forest", "increase"), effect("Roads", "decrease"), north, south]
    after = [south, north, effect("Height", "increase"), effect("Forest", "increase")]
    assert changes(run(2016, before), run(2016, after), "title", "change") == {
        ("Roads", "gone"),
        ("Height", "new"),
    }


def test_a_finding_that_repeats_a_species_own_counts_once():
    def twice(verdict):
        return [trend(1966, 2016, verdict, species=code, text=verdict) for code in (None, "wren")]

    before, after = run(2016, twice("increase")), run(2016, twice("decrease"))
    assert changes(before, after, "species", "change") == {("wren", "verdict")}
    before.provenance["simulated"] = True
    assert changes(before, after, "note") == {(comparing.ONE_SIMULATED,)}


def test_who_joined_and_left_the_watch_list():
    chances = {"a": (0.4, 0.6), "b": (0.6, 0.4), "c": (0.7, 0.8), "d": (0.1, 0.2), "e": (0.9, 0.9)}
    before = [decline(name, 2016, both[0]) for name, both in chances.items()]
    after = [
        decline(name, 2017, both[1], status="uncounted" if name == "e" else "ok")
        for name, both in chances.items()
    ]
    after += [decline("f", 2017, 0.9), decline("a", 2017, 0.1, threshold=50)]
    assert changes(run(2016, (), before), run(2017, (), after), "species", "change") == {
        *(("a", "joined"), ("b", "left"), ("c", "estimate"), ("e", "left"), ("f", "new"))
    }
    stricter = run(2017, (), [decline("c", 2017, 0.2, threshold=50)])
    assert changes(run(2016, (), before[2:3]), stricter, "change") == {("not_comparable",)}


def test_an_earlier_releases_calls_are_set_beside_and_not_claimed():
    before = run(2016, [trend(1966, 2016, "cannot_tell")], (), {"model": "slope"}, released=True)
    after = run(2016, [trend(1966, 2016)], [decline("wren", 2016, 0.9)])
    assert changes(before, after, "change", "verdict_before", "note") == {
        ("not_comparable", "cannot_tell", comparing.OTHER_RULES),
        ("not_comparable", None, comparing.NO_WATCH_LIST),
    }
    assert [(row["kind"], row["item"]) for row in compared(before, after)[1]] == [
        ("settings", "stages.population_trends.model"),
        ("version", "detectflow"),
    ]


def test_a_new_year_is_told_from_revised_counts():
    def data(after):
        return {row["item"]: row["after"] for row in compared(run(2016), after)[1]}

    revised = "Earlier surveys whose counts now differ"
    assert data(run(2016, count=2.0)) == {revised: "1"}
    assert data(run(2017))["Years"] == "1966–2017" and revised not in data(run(2017))


@pytest.fixture
def first_release(tmp_path):
    with tarfile.open(ROOT / "tests/release/simulated_analysis_7b82ecd.tar.xz") as archive:
        archive.extractall(tmp_path / "old [1]", filter="data")
    return tmp_path / "old [1]" / "results"


@contextmanager
def refusal(file, words):
    with pytest.raises(InputError, match=words) as refused:
        yield
    assert refused.value.file == file


def test_the_first_release_opens_by_either_folder(first_release):
    earlier = Earlier.at(first_release.parent)
    with earlier.results() as results:
        rows, differences = compared(
            Run(earlier.provenance, results), run(2016, [trend(1966, 2016)])
        )
    assert [row["change"] for row in rows] == ["new"]
    assert {row["kind"] for row in differences} == {"data", "settings", "version"}


@pytest.mark.parametrize("name", ["provenance.json", "datapackage.json", "tables/surveys.parquet"])
def test_a_damaged_or_missing_file_is_named(first_release, name):
    file = first_release / name
    for content in (file.read_bytes()[:-40], b"", b"[]", b'{"format_version": 1}'):
        file.write_bytes(content)
        with refusal(file, "damaged"), Earlier.at(first_release).results():
            pass
    file.unlink()
    with refusal(file, "cannot be read"):
        Earlier.at(first_release)


def test_the_runs_own_results_and_a_missing_folder_are_refused(first_release, monkeypatch):
    monkeypatch.chdir(first_release.parent)
    for path in (first_release, first_release.parent):
        with refusal(path, "own results"):
            Earlier.at(path)
    with refusal(first_release / "nowhere", "no such folder"):
        Earlier.at(first_release / "nowhere")
