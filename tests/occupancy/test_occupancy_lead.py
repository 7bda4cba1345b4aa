"""A species' finding and page lead with one named model, and carry its flags. All SIMULATED."""

import numpy as np
import pytest
import yaml

import detectflow
from pipeline_lib.methods.occupancy.extracts import site_values
from pipeline_lib.methods.occupancy.report import TOPIC
from pipeline_lib.report import where
from pipeline_lib.report.blocks import DataTable, Figure, Folded, Picker, Text
from simulations.occupancy_random_effects import seasons
from tests.family.test_effects import ponds, rising
from tests.occupancy.test_occupancy_claims import survey_of
from tests.support import EXAMPLE, ROOT


def finding_of(result):
    [row] = (
        result.tables["findings"].query("quantity == 'occupancy' and species.notna()").itertuples()
    )
    return row


def page_of(result):
    [blocks] = TOPIC.species(result._results()).values()
    return blocks


@pytest.fixture(scope="module")
def uneven():
    layout, y = seasons(0, -1, 1.3, 1, n_sites=40)
    return survey_of(y, layout)


def test_the_card_and_the_first_chart_are_of_one_model_and_the_finding_has_the_flag(uneven):
    result = detectflow.run("occupancy", uneven)
    finding, first = finding_of(result), page_of(result)[0]
    assert (finding.status, finding.title) == ("uneven_detection", "Occupancy, at least")
    assert "occupied at least" in finding.text
    assert "by the model constant" in finding.text
    assert "From the model constant" in first.caption
    assert first.chart["data"]["values"][-1]["estimate"] == pytest.approx(
        finding.estimate, abs=1e-4
    )


def test_a_flagged_dynamic_fit_is_folded_away_even_if_there_is_no_other(uneven):
    result = detectflow.run("occupancy", uneven, models={"linked": {"type": "dynamic"}})
    finding = finding_of(result)
    assert (finding.verdict, finding.status) == ("cannot_tell", "uneven_detection")
    assert np.isnan([finding.estimate, finding.lower, finding.upper]).all()
    assert "95%" not in finding.text
    assert TOPIC.answers(result._results(), None) == {"numbers": []}
    assert {type(block) for block in page_of(result)} == {Text, Folded}
    mapped = site_values(result._results()).to_pandas()
    assert (mapped["occupancy"].fillna(0) == mapped["occupancy_detected"]).all()


def test_the_map_for_a_gis_has_the_average_that_the_finding_has():
    models = {"even": {}, "by_visit": {"detection": "~ factor(visit)"}}
    result = detectflow.run("occupancy", ponds(rising), models=models)
    mapped = site_values(result._results()).to_pandas().set_index("site").sort_index()
    weights = result.tables["occupancy_models"].set_index("model")["weight"]
    chances = result.tables["occupancy_sites"].pivot(
        index="site", columns="model", values="probability"
    )
    assert weights.min() > 0.01 and set(mapped["occupancy_model"]) == {"average"}
    assert mapped["occupancy"].to_numpy() == pytest.approx((chances @ weights).to_numpy())
    assert mapped["occupancy"].mean() == pytest.approx(finding_of(result).estimate, abs=1e-4)


def test_a_survey_of_one_species_has_no_chart_of_the_species_found(uneven):
    results = detectflow.run("occupancy", uneven)._results()
    [table] = where.blocks([], results, results.only_region)[-1].blocks
    assert list(table.columns) == ["year", "count", "history"] and table.rows


def test_one_season_is_checked_for_uneven_detection_and_its_fit_is_in_the_sentence():
    records = ponds(lambda _: 1, detection=lambda sites: np.where(sites["site"] % 2, 0.9, 0.2))
    finding = finding_of(detectflow.run("occupancy", records, goodness_of_fit=True, replicates=40))
    assert finding.status == "uneven_detection"
    assert "fails its test of fit" in finding.text
    even = finding_of(
        detectflow.run("occupancy", ponds(rising), goodness_of_fit=True, replicates=40)
    )
    assert even.status == "ok"
    assert "at least" not in even.text
    assert "test of fit" not in even.text


@pytest.mark.parametrize(
    ("keys", "status"), [({}, "no_sure_record"), ({"error_free": "visit == 1"}, "ok")]
)
def test_false_positives_need_a_sure_record(keys, status):
    models = {"m": {"type": "false_positive", **keys}}
    result = detectflow.run("occupancy", ponds(rising), models=models)
    assert result.tables["occupancy_checks"]["status"].item() == status
    assert ("No record" in finding_of(result).text) == (status != "ok")


def test_the_models_are_compared_in_view():
    models = {"constant": {}, "habitat": {"occupancy": "~ cover"}}
    result = detectflow.run("occupancy", ponds(rising), models=models)
    [table] = (block for block in page_of(result) if isinstance(block, DataTable))
    best, other = table.rows
    assert (best["formulas"], best["delta_aic"]) == ("occupancy ~ cover; detection ~ 1", 0)
    assert other["delta_aic"] == pytest.approx(np.ptp(result.tables["occupancy_models"]["aic"]))


def test_the_shipped_config_allows_for_uneven_detection_and_says_at_least():
    shipped = yaml.safe_load((ROOT / "config.yaml").read_text())["stages"]["occupancy"]
    survey = detectflow.read_survey(EXAMPLE, regions="WI")
    result = detectflow.run("occupancy", survey, **shipped)
    assert set(result.tables["occupancy_models"]["type"]) == {"royle_nichols"}
    found = result.tables["findings"].query("quantity == 'occupancy' and se > 0")
    assert len(found)
    assert found["text"].str.contains("at least").all()
    assert isinstance(next(iter(TOPIC.species(result._results()).values()))[0], Figure | Picker)


def test_passes_that_remove_animals_give_no_finding_of_occupancy():
    records = ponds(rising, n=30).rename(columns={"visit": "pass"})
    [finding] = detectflow.run("occupancy", records).tables["findings"].itertuples()
    assert (finding.verdict, np.isnan(finding.estimate)) == ("cannot_tell", True)
    assert "passes are no repeat visits" in finding.text


@pytest.mark.parametrize(("formula", "pooled"), [("~ 1", True), ("~ factor(year)", False)])
def test_a_stacked_model_says_if_its_number_is_not_the_years_own(uneven, formula, pooled):
    models = {"m": {"type": "stacked", "occupancy": formula, "detection": "~ 1"}}
    finding = finding_of(detectflow.run("occupancy", uneven, models=models))
    assert ("from all the years" in finding.text) == pooled
