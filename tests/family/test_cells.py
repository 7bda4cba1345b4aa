"""Predictions for a table of cells. The survey is SIMULATED."""

import json

import numpy as np
import pandas as pd
import pytest

import detectflow
from pipeline_lib.errors import InputError
from pipeline_lib.methods.family import cells
from pipeline_lib.methods.occupancy.tables import FIT_TABLES
from pipeline_lib.warehouse import parquet, spool
from pipeline_lib.warehouse.checks import conform
from tests.family.test_effects import figures_of, ponds, rising
from tests.support import Analysis

MODELS = {"constant": {}, "habitat": {"occupancy": "~ cover + soil"}}


@pytest.fixture(scope="module")
def survey():
    records = ponds(rising)
    place = {"easting": records["site"] % 20 * 100, "northing": records["site"] // 20 * 100}
    return detectflow.read_survey(records.assign(**place))


def grid(n=6, **columns):
    rows = {"cell": [f"c{i}" for i in range(n)], "Cover": np.linspace(10, 90, n), "soil": "peat"}
    return pd.DataFrame(rows | {"easting": np.arange(n) * 100, "northing": 500} | columns)


def predicted(survey, table, model="average"):
    tables = detectflow.run("occupancy", survey, models=MODELS, predict=table).tables
    return tables["occupancy_predictions"].query("model == @model")


def test_a_table_gives_what_the_same_points_give_however_it_is_sliced(survey, monkeypatch):
    monkeypatch.setattr(cells, "MAX_SLICE", 4)
    listed = predicted(survey, {"cover": list(grid()["Cover"]), "soil": "peat"}, "habitat")
    rows, numbers = predicted(survey, grid(), "habitat"), ["point", "estimate", "se", "lower"]
    assert rows[numbers].to_numpy() == pytest.approx(listed[numbers].to_numpy())
    assert list(rows["cell"]) == list(grid()["cell"])
    assert list(rows["easting"]) == list(grid()["easting"])


def test_the_average_weighs_the_models(survey):
    weak = {"constant": {}, "weak": {"occupancy": "~ soil"}}
    tables = detectflow.run("occupancy", survey, models=weak, predict=grid()).tables
    by_model = tables["occupancy_predictions"].pivot(index="point", columns="model")["estimate"]
    weights = tables["occupancy_models"].set_index("model")["weight"]
    assert list(by_model["average"]) == pytest.approx(list(by_model[weights.index] @ weights))


def test_cells_outside_the_survey_are_flagged(survey):
    cover, soil = [50, 150, 50, None, 50], ["peat"] * 4 + ["chalk"]
    rows = predicted(survey, grid(5, Cover=cover, soil=soil, northing=[0, 0, 9000, 0, 0]))
    statuses = ["ok", "outside_range", "far_from_sites", "missing_covariate", "unknown_level"]
    assert list(rows["status"]) == statuses
    assert list(rows["estimate"].notna()) == [True, True, True, False, False]


def test_a_cell_that_a_term_cannot_take_stops_no_other(survey):
    models = {"constant": {}, "curve": {"occupancy": "~ log(cover + 1)"}}
    table = grid(3, Cover=[50, -9999, None])
    rows = detectflow.run("occupancy", survey, models=models, predict=table).tables
    rows = rows["occupancy_predictions"].query("model == 'average'")
    assert list(rows["status"]) == ["ok", "undefined_term", "missing_covariate"]
    assert list(rows["estimate"].notna()) == [True, False, False]


def test_spooled_rows_are_stored_in_order_a_batch_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "BATCH_ROWS", 4)
    table, waiting = FIT_TABLES.predictions, spool.Spool(FIT_TABLES.predictions, "XX")
    keys = {"year": None, "model": "m", "quantity": "occupancy", "status": "ok", "estimate": 0.5}
    pieces = [
        [keys | {"species": code, "point": first + i} for code in "ba" for i in range(3)]
        for first in (4, 1)
    ]
    for piece in pieces:
        waiting.add(piece)
    waiting.write(file := tmp_path / "rows.parquet")
    assert [len(group) for group in parquet.row_groups(file)] == [4, 4, 4]
    assert parquet.read(file).equals(conform(table, pieces[0] + pieces[1], "XX"))


def test_the_maps_show_the_estimate_and_the_width_of_its_interval(survey):
    result = detectflow.run("occupancy", survey, models=MODELS, predict=grid())
    rows, figures = (
        result.tables["occupancy_predictions"].query("model == 'average'"),
        figures_of(result),
    )
    drawn = pd.DataFrame(figures["Map of predicted occupancy"])
    assert list(drawn["i"]) == list(range(6))
    assert list(drawn["estimate"]) == pytest.approx(list(rows["estimate"]), abs=1e-3)
    widths = [row["width"] for row in figures["Map of the uncertainty of occupancy"]]
    assert widths == pytest.approx(list(rows["upper"] - rows["lower"]), abs=1e-3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (grid().drop(columns="soil"), "has no column 'soil'"),
        (grid(2, Cover=["dense", "open"]), "is not a number"),
    ],
)
def test_a_table_that_cannot_be_used_says_why(survey, table, message):
    with pytest.raises(InputError, match=message):
        predicted(survey, table)


def test_too_many_predictions_are_refused_before_any_fit(survey, monkeypatch):
    monkeypatch.setattr(cells, "MAX_ROWS", 5)
    with pytest.raises(InputError, match="fewer species"):
        predicted(survey, grid())


@pytest.mark.slow
def test_the_cells_are_exported_for_a_gis(tmp_path):
    analysis = Analysis(tmp_path)
    stage = {"models": {"m": MODELS["habitat"]}, "predict": "grid.csv"}
    source = {"format": "table", "path": "ponds.csv"}
    analysis.configure(
        {"source": source, "stages": {"occupancy": stage}, "export": {"geojson": True}}
    )
    ponds(rising).to_csv(analysis.folder / "ponds.csv", index=False)
    table = grid(longitude=-90.5, latitude=np.linspace(44, 45, 6)).drop(columns="easting")
    table.to_csv(analysis.folder / "grid.csv", index=False)
    analysis.run()
    features = json.loads((analysis.folder / "results/cells.geojson").read_text())["features"]
    assert features[5]["geometry"]["coordinates"] == [-90.5, 45]
    estimates = analysis.table("occupancy_predictions")["estimate"].to_pylist()
    assert [feature["properties"]["estimate"] for feature in features] == estimates
