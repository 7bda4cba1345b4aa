"""Effects and cells under each kind of model, formula and covariate. The survey is SIMULATED."""

import numpy as np
import pandas as pd
import pytest

import detectflow
from tests.family.test_effects import figures_of, findings_of, ponds, rising

CELLS = pd.DataFrame(
    {"cover": [10, 90], "noise": 0, "soil": "peat", "wet": True, "area": 1}
    | {"longitude": -90.1, "latitude": [44.2, 44.4]}
)
MODELS = {
    "two kinds": {
        "a": {"occupancy": "~ cover"},
        "b": {"type": "royle_nichols", "abundance": "~ cover"},
    },
    "false records": {
        "a": {"type": "false_positive", "occupancy": "~ cover", "error_free": "visit == 1"}
    },
    "random intercept": {"a": {"occupancy": "~ cover", "detection": "~ (1 | site)"}},
    "dynamic": {"a": {"type": "dynamic", "occupancy": "~ cover", "extinction": "~ soil"}},
    "stacked": {"a": {"type": "stacked", "occupancy": "~ cover + factor(year)"}},
    "many terms": {
        "a": {"occupancy": "~ cover * wet + offset(log(area))", "detection": "~ factor(visit)"}
    },
}


@pytest.fixture(scope="module")
def survey():
    first = ponds(rising, n=150)
    stays = first.groupby("site")["count"].transform("max") * (first["site"] % 5 > 0)
    second = first.assign(count=np.random.default_rng(2).binomial(stays, 0.5))
    records = pd.concat([first.assign(year=2020), second.assign(year=2021)])
    site = records["site"]
    place = {"longitude": -90 - site % 15 / 50, "latitude": 44 + site // 15 / 20}
    return detectflow.read_survey(
        records.assign(wet=site % 2 == 0, area=1 + site % 3 / 10, **place)
    )


@pytest.mark.parametrize("models", MODELS.values(), ids=MODELS)
def test_the_effect_is_found_drawn_and_mapped(survey, models):
    result = detectflow.run("occupancy", survey, models=models, predict=CELLS, intervals="wald")
    found = findings_of(result)
    assert found["cover"].verdict == "increase"
    assert {row.verdict for name, row in found.items() if name != "cover"} <= {"cannot_tell"}
    assert not {"year", "area"} & set(found)
    cells = result.tables["occupancy_predictions"].pivot(index="point", columns="model")["estimate"]
    assert (np.diff(cells, axis=0) > 0.2).all()
    assert {"Occupancy against cover", "Map of predicted occupancy"} <= set(figures_of(result))
