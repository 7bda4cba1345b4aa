"""Smooth terms and cross-validation: the bases, the fit, and what a user gets from a config."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logsumexp

import detectflow
from pipeline_lib.errors import InputError
from pipeline_lib.estimators.formulas.design import parse_formula
from pipeline_lib.estimators.hierarchical.cross_validation import block_folds, held_out_scores
from pipeline_lib.estimators.hierarchical.design import Layout
from pipeline_lib.estimators.hierarchical.fitting import fit_species, variance_inflation
from pipeline_lib.estimators.hierarchical.penalised import fit_penalised
from pipeline_lib.estimators.hierarchical.smooths import CLEAR_EVIDENCE
from pipeline_lib.methods.family.occupancy_model import ModelSettings
from simulations.harness import generator
from simulations.occupancy_smooths import LANDSCAPES, plan_for

N_SITES = 240


def design(text, **data):
    return parse_formula(text, smooth=True).design(data, len(next(iter(data.values()))))


@pytest.fixture(scope="module")
def records():
    """A hump along `height` and a patch in the west, for `patchy`; neither for `even`."""
    rng = np.random.default_rng(1)
    east, north, height = rng.random((3, N_SITES))
    eta = {"patchy": 2 - 24 * (height - 0.5) ** 2 + 2.5 * np.cos(4 * east), "even": 0 * east}
    site = np.repeat(np.arange(N_SITES), 4)
    columns = {"site": site + 1, "visit": np.tile([1, 2, 3, 4], N_SITES), "height": height[site]}
    columns |= {"longitude": east[site] - 90, "latitude": north[site] + 44}
    animals = {name: rng.poisson(np.logaddexp(0, own))[site] for name, own in eta.items()}
    return pd.concat(
        pd.DataFrame(columns | {"species": name, "count": rng.binomial(own, 0.5)})
        for name, own in animals.items()
    )


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("~ s(a) * b", "cannot be multiplied"),
        ("~ s(a) + s(a, k = 5)", "only once"),
        ("~ a - s(a)", "can only be added"),
        ("~ s(a, b, c)", "one column or two coordinates"),
        ("~ s(a, bs = 'cr')", "one column or two coordinates"),
        ("~ s(a, k = 2.5)", "whole number"),
        ("~ s(a, degrees = TRUE)", "two coordinates"),
        ("~ log(s(a))", "outermost"),
    ],
)
def test_a_smooth_that_cannot_be_meant_is_refused(text, says):
    with pytest.raises(InputError) as error:
        parse_formula(text, smooth=True)
    assert says in f"{error.value.cause} {error.value.remedy}"


@pytest.mark.parametrize("text", ["~ s(a)", "~ s(a, b)"])
def test_a_basis_is_the_same_at_new_points_and_in_other_units(text):
    a, b = np.random.default_rng(2).random((2, 700))
    fitted, moved = design(text, a=a, b=b), design(text, a=5e5 + 1e3 * a, b=1e3 * b)
    again = fitted.for_new_data({"a": a[:9], "b": b[:9]}, 9)
    assert again.matrix == pytest.approx(fitted.matrix[:9], abs=1e-7)
    own, other = (each.matrix[:, len(each.terms) :] for each in (fitted, moved))
    assert np.abs(own @ own.T - other @ other.T).max() < 1e-5
    assert (own**2).sum(axis=1).mean() == pytest.approx(1)
    assert own.T @ fitted.matrix[:, : len(fitted.terms)] == pytest.approx(0, abs=1e-6)


def test_degrees_become_distances_in_either_order_and_across_the_date_line():
    east, north = np.random.default_rng(3).uniform(-20, 20, (2, 80))  # km
    longitude = (east / 111.2 / np.cos(np.radians(60)) + 360) % 360 - 180
    flat = design("~ s(x, y)", x=east, y=north).matrix
    round_ = design("~ s(Lat, Long)", Lat=60 + north / 111.2, Long=longitude)
    assert round_.matrix @ round_.matrix.T == pytest.approx(flat @ flat.T, abs=0.05)
    with pytest.raises(InputError, match="cannot be degrees"):
        design("~ s(lon, lat)", lon=east, lat=north * 1000)


def test_the_marginal_likelihood_is_near_the_integral():
    rng = np.random.default_rng(4)
    x = rng.random(300)
    found = (rng.random((1, 300, 1)) < expit(np.sin(5 * x))[:, None]) & (rng.random((300, 4)) < 0.6)
    model = ModelSettings(occupancy="~ s(x, k = 5)").specification
    fits = fit_species(plan_for(model, Layout.one_season(found[0] | True), x=x), found).fits
    steps = rng.standard_normal((2000, fits.n_parameters))
    points = fits.point + steps / np.sqrt(fits.curvature) @ fits.axes[0].T
    log_weights = fits.surface(points, np.zeros(2000, int))[0] + (steps**2).sum(axis=1) / 2
    volume = np.log(fits.precision).sum() - np.log(fits.curvature).sum()
    sampled = logsumexp(log_weights) - np.log(2000) + volume / 2
    assert fits.marginal_loglik[0] == pytest.approx(sampled, abs=0.1)


@pytest.mark.parametrize("world", [name for name in LANDSCAPES if name.startswith("No field")])
def test_a_pattern_is_seldom_claimed_where_there_is_none(world):
    evidence = LANDSCAPES[world].outcomes(30, generator(world), n_sites=100)["evidence"]
    assert np.isfinite(evidence).all()
    assert (evidence > CLEAR_EVIDENCE).mean() <= 0.1


def test_the_stage_finds_the_pattern_and_keeps_the_smooth_out_of_the_average(records):
    models = {
        "constant": {},
        "line": {"occupancy": "~ height"},
        "smooth": {"occupancy": "~ s(height) + s(longitude, latitude)"},
    }
    predict = [{"height": [0.05, 0.5, 0.95], "longitude": -89.6, "latitude": 44.5}]
    run = detectflow.run("occupancy", records, models=models, predict=predict, cross_validation={})
    terms = run.tables["occupancy_smooths"].set_index("species")
    assert (terms.loc["patchy", "evidence"] > 5).all() and (terms.loc["even", "evidence"] < 2).all()
    fits = run.tables["occupancy_models"].set_index("model")
    assert fits.loc["smooth", ["aic", "weight"]].isna().all(axis=None)
    assert fits.groupby("species")["weight"].sum().tolist() == pytest.approx([1, 1])
    low, peak, high = run.tables["occupancy_predictions"].query(
        "species == 'patchy' and model == 'smooth'"
    )["estimate"]
    assert low < 0.4 and peak > 0.7 and high < 0.4
    scores = run.tables["occupancy_cross_validation"].set_index(["species", "model"])
    assert scores.loc[("patchy", "smooth"), "difference"] == 0
    assert scores.loc[("patchy", "line"), "difference"] < -30
    found = run.tables["findings"].query("quantity == 'spatial_pattern'").dropna(subset="species")
    assert found.set_index("species")["verdict"].to_dict() == {
        "patchy": "differs",
        "even": "cannot_tell",
    }


@pytest.mark.parametrize(
    ("stage", "model"),
    [
        ("occupancy", {"type": "royle_nichols", "abundance": "~ s(height)"}),
        ("occupancy", {"type": "false_positive", "occupancy": "~ s(height)"}),
        ("occupancy", {"occupancy": "~ s(height, k = 5)", "detection": "~ (1 | site)"}),
        ("abundance", {"abundance": "~ s(height)", "mixture": "negbin"}),
    ],
)
def test_every_kind_of_model_finds_the_hump(records, stage, model):
    result = detectflow.run(stage, records, models={"m": model}, species="patchy")
    [term] = result.tables[f"{stage}_smooths"].itertuples()
    assert term.evidence > 5
    assert "height" in set(result.tables[f"{stage}_coefficients"]["term"])


def test_a_basis_that_is_too_small_is_flagged_and_too_few_values_stop_nothing(records):
    halves = records.assign(half=(records["height"] > 0.5) * 1.0)
    models = {"small": {"occupancy": "~ s(height, k = 3)"}, "two": {"occupancy": "~ s(half)"}}
    tables = detectflow.run("occupancy", halves, models=models, species="patchy").tables
    assert tables["occupancy_smooths"]["status"].tolist() == ["edf_near_k", "not_identifiable"]


def test_a_held_out_score_is_the_probability_of_the_history_at_the_mean_occupancy():
    rng = np.random.default_rng(5)
    x, fold = rng.normal(size=40), np.arange(40) % 2
    found = (rng.random((1, 40, 1)) < expit(x)[:, None]) & (rng.random((40, 3)) < 0.5)
    plan = plan_for(
        ModelSettings(occupancy="~ x").specification, Layout.one_season(found[0] | True), x=x
    )
    fits = fit_penalised(plan.on_sites(fold == 0).model(found[:, ::2]), variance_inflation)
    rows, (a, b, c) = np.column_stack([np.ones(20), x[1::2], np.zeros(20)]), fits.estimate[0]
    se = fits.standard_errors(rows @ fits.basis)[0]
    nodes, weights = np.polynomial.hermite_e.hermegauss(151)
    psi = expit((a + b * x[1::2]) + np.outer(nodes, se)).T @ weights / weights.sum()
    hits = found[0, 1::2].sum(axis=1)
    expected = np.log(psi * expit(c) ** hits * expit(-c) ** (3 - hits) + (1 - psi) * (hits == 0))
    assert held_out_scores(plan, found, fold)[0, 1::2] == pytest.approx(expected, abs=1e-4)


def test_a_site_with_a_level_of_its_own_is_scored_by_no_model(records):
    odd = records.assign(
        soil=np.where(records["site"] == 7, "peat", np.where(records["site"] % 2, "clay", "sand"))
    )
    models = {"constant": {}, "soil": {"occupancy": "~ soil"}}
    run = detectflow.run("occupancy", odd, models=models, cross_validation={"by": "blocks"})
    assert set(run.tables["occupancy_cross_validation"]["n_sites"]) == {N_SITES - 1}


def test_blocks_are_strips_across_the_longer_side_and_need_coordinates(records):
    points = np.array([[0, 9], [1, 0], [0, 5], [1, 7]])
    assert block_folds(points, 2).tolist() == [1, 0, 0, 1]
    nowhere = records.drop(columns=["longitude", "latitude"])
    with pytest.raises(InputError, match="needs the coordinates"):
        detectflow.run("occupancy", nowhere, cross_validation={"by": "blocks"})
