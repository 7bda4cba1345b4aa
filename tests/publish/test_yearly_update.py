"""A run with every export, then the next year's run compared with it."""

import json
import shutil

import pytest
from python_calamine import CalamineWorkbook

from tests.support import EXAMPLE, Analysis
from tests.workflow.edits import reconfigure

pytestmark = pytest.mark.slow

SPECIES = {"species": [4940, 5420]}
CONFIG = {
    "source": {"path": "raw"},
    "regions": ["MD", "WI"],
    "years": {"from": 1976, "to": 1995},
    "groups": {"meadow": [4940], "open land": [4940, 5420]},
    "report": False,
    "export": {"xlsx": True, "geojson": True, "csv": True},
    "stages": {
        "population_trends": SPECIES,
        "combined_trends": {},
        "site_trends": SPECIES,
        "occupancy": SPECIES | {"models": {"constant": {}}},
    },
}


def sheet(analysis, name):
    book = CalamineWorkbook.from_path(analysis.folder / "results/results.xlsx")
    names, *rows = book.get_sheet_by_name(name).to_python()
    return [dict(zip(names, row, strict=True)) for row in rows]


def check_exports(analysis):
    trends = analysis.table("population_trends").to_pandas()
    [trend] = trends.query(
        "region == 'WI' and species == '4940' and quantity == 'trend' and year_from == 1976"
    ).itertuples()
    rows = sheet(analysis, "Species")
    [row] = [row for row in rows if (row["region"], row["common_name"]) == ("WI", "Bobolink")]
    assert (row["trend"], row["trend_lower"]) == pytest.approx((trend.estimate, trend.lower))
    assert row["trend_category"] == trend.category and 0 < row["occupancy"] <= 1
    assert row["groups"] == "meadow, open land"
    assert all(row["simulated"] for row in rows) and any(row["region_set"] for row in rows)
    assert set(row) == {r["column"] for r in sheet(analysis, "Columns") if r["sheet"] == "Species"}
    assert "Bobolink" in (analysis.folder / "results/csv/declines_wide.csv").read_text("utf-8")

    features = json.loads((analysis.folder / "results/site_species.geojson").read_bytes())
    points = [feature["properties"] for feature in features["features"]]
    for field, table, column, where in (
        ("trend", "site_trends", "estimate", "estimate.notna()"),
        ("occupancy", "occupancy_sites", "probability", "year == 1995 and probability.notna()"),
    ):
        stored = analysis.table(table).to_pandas().query(where)
        mapped = {(p["region"], p["site"], p["species"]): p[field] for p in points}
        expected = stored.set_index(["region", "site", "species"])[column].to_dict()
        assert expected and {k: v for k, v in mapped.items() if v is not None} == expected


def test_the_yearly_update(tmp_path):
    analysis = Analysis(tmp_path).configure(CONFIG)
    shutil.copytree(EXAMPLE, tmp_path / "raw")
    analysis.run()
    check_exports(analysis)

    shutil.copytree(tmp_path / "results", tmp_path / "last year")
    reconfigure(analysis, years={"from": 1976, "to": 1996}, compare_with="last year", report=True)
    analysis.run()
    trends = analysis.table("changes").to_pandas().query("quantity == 'trend'")
    assert set(zip(trends["year_from_before"], trends["year_from_after"], strict=True)) == {
        (1976, 1976),
        (1985, 1986),
    }
    [page] = tmp_path.glob("results/report/what-changed-*.html")
    assert "The data and the settings differ" in page.read_text("utf-8")
    assert len(sheet(analysis, "Changes")) == analysis.table("changes").num_rows

    stamps = {
        path: path.stat().st_mtime_ns for path in tmp_path.glob(".detectflow/jobs/stages/**/*")
    }
    shutil.copytree(tmp_path / "results", tmp_path / "last year", dirs_exist_ok=True)
    analysis.run()
    assert analysis.table("changes").num_rows == analysis.table("run_differences").num_rows == 0
    assert "No call and no number changed" in page.read_text("utf-8")
    assert stamps and all(path.stat().st_mtime_ns == stamp for path, stamp in stamps.items())
