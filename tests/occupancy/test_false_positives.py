"""False records: the likelihood, the mirror solution, and the ways to mark sure records."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.special import expit

import detectflow
from benchmarks import plain_occupancy as plain
from pipeline_lib.estimators.hierarchical.design import Part
from pipeline_lib.estimators.hierarchical.fitting import fit_species
from pipeline_lib.estimators.hierarchical.model import Model
from pipeline_lib.methods.occupancy.settings import OccupancySettings
from simulations import occupancy_random_effects as simulated
from simulations.occupancy_random_effects import one_season, plan_of

TYPES = np.array([3, 1, 2, 3, 2, 3])
"""As in unmarked, but in no order: 1 makes no errors, 2 may, and 3 may also be certain."""
MIXED = {"type": "false_positive", "error_free": "type == 1", "confirmable": "type == 3"}


@pytest.fixture(scope="module")
def y():
    rng = np.random.default_rng(1)
    occupied = rng.random((120, 1)) < 0.4
    found = rng.random((120, 6)) < np.where(occupied, 0.5, 0.12 * (TYPES > 1))
    y = found * (1.0 + (occupied & (TYPES == 3) & (rng.random((120, 6)) < 0.4)))
    return np.where(rng.random(y.shape) < 0.05, np.nan, y)


def run(y, models, confirmed=None, **settings):
    site, visit = np.nonzero(~np.isnan(y))
    records = {"site": site, "visit": visit + 1, "count": y[site, visit], "type": TYPES[visit]}
    if confirmed is not None:
        records["confirmed"] = confirmed[site, visit]
    survey = detectflow.read_survey(pd.DataFrame(records))
    return detectflow.run("occupancy", survey, models=models, **settings).tables


def test_all_three_kinds_of_visit_give_the_plain_fit(y):
    def loglik(b):
        psi, p, f, certainty = expit(b)
        return plain.false_positive(y, psi, p, f * (TYPES > 1), certainty * (TYPES == 3))

    top, estimate, se = plain.fit(loglik, [0, 0, -2, 0])
    tables = run(y, {"m": MIXED | {"certainty": "~ 1"}}, goodness_of_fit=True, replicates=20)
    terms = tables["occupancy_coefficients"].set_index("part")
    terms = terms.loc[["occupancy", "detection", "false_positive", "certainty"]]
    assert tables["occupancy_models"]["loglik"].item() == pytest.approx(top, abs=1e-5)
    assert [*terms["estimate"], *terms["se"]] == pytest.approx([*estimate, *se], abs=1e-3)
    assert tables["occupancy_fit_tests"]["c_hat"].item() == pytest.approx(1, abs=0.5)

    sites = tables["occupancy_sites"].astype({"site": int}).sort_values("site")
    sure = ((y == 2) | ((y == 1) & (TYPES == 1))).any(axis=1)
    assert (sites["probability"] == 1).tolist() == sure.tolist()
    assert sites.query("detected")["probability"].min() < 0.3
    assert "misses and false records" in tables["findings"]["text"].iloc[0]


def test_a_column_can_mark_the_certain_records(y):
    by_count = run(y, {"m": MIXED | {"certain": "count >= 2"}})
    confirmed = np.select([y == 2, y == 1], ["yes", "no"], "")
    by_column = run(np.minimum(y, 1), {"m": MIXED | {"certain": "confirmed == 'yes'"}}, confirmed)
    pd.testing.assert_frame_equal(by_count["occupancy"], by_column["occupancy"])


def test_only_models_of_the_same_data_are_compared(y):
    certain = MIXED | {"certain": "count >= 2"}
    models = {"a": {}, "b": {"type": "false_positive"}, "c": certain}
    tables = run(y, models | {"d": certain | {"false_positive": "~ visit"}})
    weight = tables["occupancy_models"].set_index("model")["weight"]
    assert (weight["a"] + weight["b"], weight["c"] + weight["d"]) == pytest.approx((1, 1))
    psi = tables["occupancy"].query("quantity == 'occupancy'").set_index("model")["estimate"]
    assert psi["a"] > psi["certain_average"] + 0.1
    assert tables["findings"]["estimate"].iloc[0] == psi["certain_average"]


def test_a_condition_that_never_holds_is_noted(y):
    tables = run(y, {"m": {"type": "false_positive", "error_free": "type == 7"}})
    assert "condition_never_met" in tables["data_quality"]["reason"].tolist()
    tables = run(y, {"m": {"type": "false_positive", "error_free": "type > 0"}})
    assert tables["occupancy_models"]["status"].item() == "not_identifiable"


@pytest.mark.parametrize("psi", [0.15, 0.5, 0.85])
def test_the_mirror_is_settled_by_detection_above_false_records(psi):
    rng = np.random.default_rng(2)
    found = rng.random((10, 200, 6)) < np.where(rng.random((10, 200, 1)) < psi, 0.7, 0.15)
    fits = fit_species(plan_of(one_season(200, 6), {}, type="false_positive"), found).quantities
    assert (fits["detection"].lower > fits["false_positive"].upper).all()
    assert fits["occupancy"].estimate == pytest.approx(psi, abs=0.13)
    assert (fits["occupancy"].upper - fits["occupancy"].lower < 0.25).all()


@pytest.mark.parametrize(
    "histories", [["10", "01", "11", "00", "00", "00", "11"], ["1000", "0100"]]
)
def test_data_that_cannot_tell_errors_from_detections_give_no_occupancy(histories):
    found = np.array([[digit == "1" for digit in history] for history in histories * 10])
    fits = fit_species(plan_of(one_season(*found.shape), {}, type="false_positive"), found[None])
    assert fits.status[0] != "ok"
    assert np.isnan(fits.quantities["occupancy"].estimate).all()


def test_false_records_inflate_occupancy_and_the_model_restores_it():
    figures = simulated.false_records(0.07, 30)
    assert figures["median if ignored"] > 0.63
    assert figures["median occupancy"] == pytest.approx(0.45, abs=0.03)
    assert min(figures["occupancy"], figures["false-positive rate"]) >= 0.85


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ([{"error_free": "type == 1"}], "has no 'error_free'"),
        ([{"certainty": "~ 1"}], "has no 'certainty'"),
        ([MIXED], "needs `certain`"),
        ([{"type": "false_positive", "certain": "count >"}], "cannot be read"),
        ([{"type": "false_positive", "certain": "2"}], "names no column"),
        ([MIXED | {"certain": f"count > {n}"} for n in (1, 2)], "different data"),
    ],
)
def test_wrong_settings_say_why(models, message):
    with pytest.raises(ValidationError, match=message):
        OccupancySettings.model_validate({"models": {f"m{i}": m for i, m in enumerate(models)}})


def test_a_new_model_needs_only_its_likelihood():
    class Plain(Model):
        states = simulate = None  # a fit does not call them
        PARTS: ClassVar = {"occupancy": Part("site"), "detection": Part("visit")}

        def loglik(self, y, eta):
            psi, p = expit(eta["occupancy"]), expit(eta["detection"])
            return np.log(psi * np.where(y, p, 1 - p).prod(axis=2) + (1 - psi) * ~y.any(axis=2))

    rng = np.random.default_rng(3)
    found = (rng.random((2, 60, 1)) < 0.6) & (rng.random((2, 60, 4)) < 0.5)
    plan = plan_of(one_season(60, 4), {}, detection="~ visit")
    ours, fast = Plain(plan.layout, plan.parts, found).fit(), plan.model(found).fit()
    assert ours.estimate == pytest.approx(fast.estimate, abs=1e-5)
    assert ours.se == pytest.approx(fast.se, rel=1e-4)
