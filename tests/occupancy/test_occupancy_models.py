"""The fast likelihoods against the plain ones, and recovery of known truth."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.special import expit

from benchmarks import plain_occupancy as plain
from pipeline_lib.estimators.hierarchical.design import Layout, Predictor
from pipeline_lib.estimators.hierarchical.inference import infer
from pipeline_lib.estimators.likelihood.profile import profile_ends
from pipeline_lib.estimators.occupancy.dynamic import Dynamic
from pipeline_lib.estimators.occupancy.goodness import chi_square, cohorts, mackenzie_bailey
from pipeline_lib.estimators.occupancy.royle_nichols import RoyleNichols
from pipeline_lib.estimators.occupancy.simple import fit_logistic, fit_single_season
from pipeline_lib.estimators.occupancy.single_season import SingleSeason
from simulations import occupancy as simulated

ONLY = np.zeros(1, dtype=np.int64)
SHAPES = {
    SingleSeason: {"occupancy": (30,), "detection": (30, 3)},
    RoyleNichols: {"abundance": (30,), "detection": (30, 3)},
    Dynamic: {
        "occupancy": (30,),
        "colonization": (30, 3),
        "extinction": (30, 3),
        "detection": (30, 4, 3),
    },
}


def ragged(kind, seed):
    """A model with a covariate and an offset on each part and gaps anywhere; and its oracle."""
    rng = np.random.default_rng(seed)
    shapes = SHAPES[kind]
    y = (rng.random(shapes["detection"]) < 0.3).astype(float)
    y[rng.random(y.shape) < 0.3] = np.nan
    grid = y.reshape(30, -1, 3)
    grid[:, 1:2] = np.nan
    grid[:, -1, -1] = np.nan_to_num(grid[:, -1, -1])
    site, season = np.nonzero(~np.isnan(grid).all(axis=2))
    layout = Layout(~np.isnan(grid[site, season]), site, season, grid.shape[1])
    x = {name: rng.integers(-2, 3, shape) / 2 for name, shape in shapes.items()}
    parts = {}
    for name, values in x.items():
        used = np.ones(values.shape, dtype=bool)
        if name == "detection":
            used, values = layout.surveyed, values.reshape(grid.shape)[site, season]
        parts[name] = Predictor.of(np.vander(values[used], 2, True), used, values[used] ** 2 / 4)
    model = kind(layout, parts, (grid[site, season] == 1)[None])

    def oracle(point):
        eta = []
        for name, values in x.items():
            a, b = parts[name].basis @ point[model.slices[name]]
            eta.append(a + b * values + values**2 / 4)
        if kind is RoyleNichols:
            return plain.royle_nichols(y, np.exp(eta[0]), expit(eta[1]))
        return (plain.dynamic if kind is Dynamic else plain.single_season)(y, *map(expit, eta))

    return model, oracle, rng.uniform(-1, 1, 2 * len(parts))


def constant(kind, found):
    visits = np.ones(found.shape[1:], dtype=bool)
    state = next(iter(SHAPES[kind]))
    parts = {state: Predictor.constant(visits[:, 0]), "detection": Predictor.constant(visits)}
    return kind(Layout.one_season(visits), parts, found)


@pytest.mark.parametrize(("kind", "seed"), list(product(SHAPES, range(3))))
def test_likelihood_and_derivatives_are_those_of_the_plain_form(kind, seed):
    model, oracle, point = ragged(kind, seed)
    surface, steps = model.surface(), 1e-5 * np.eye(len(point))
    loglik, gradient, hessian = (part[0] for part in surface(point[None], ONLY))
    assert loglik == pytest.approx(oracle(point), abs=1e-9)
    slopes = [(oracle(point + step) - oracle(point - step)) / 2e-5 for step in steps]
    assert gradient == pytest.approx(slopes, abs=1e-6)
    above, below = (surface(point + s, np.repeat(ONLY, len(point)))[1] for s in (steps, -steps))
    assert hessian == pytest.approx((above - below) / 2e-5, abs=1e-5)


@pytest.mark.parametrize("kind", SHAPES)
def test_fits_are_at_least_as_good_as_scipys(kind):
    model, oracle, point = ragged(kind, 7)
    fits = model.fit()
    assert fits.loglik[0] >= plain.fit(oracle, 0 * point)[0] - 1e-5


@pytest.mark.parametrize("kind", SHAPES)
def test_a_slopes_profile_limits_fall_by_1_92_in_the_plain_form(kind):
    model, oracle, _ = ragged(kind, 7)
    fits = model.fit()
    limits, ends = profile_ends(fits, fits.basis[-1:], ONLY)
    for limit, end in zip(limits[:, 0], ends[:, 0], strict=True):

        def held(others, limit=limit):
            return oracle(np.linalg.solve(fits.basis, np.append(others, limit)))

        best = max(plain.fit(held, (fits.basis @ start)[:-1])[0] for start in (end, 0 * end))
        assert fits.loglik[0] - best == pytest.approx(1.9207, abs=0.01)


@pytest.mark.parametrize("mean", [40, 150, 2000])
def test_royle_nichols_needs_no_cut_off_for_large_abundance(mean):
    found = np.random.default_rng(1).random((1, 10, 4)) < 0.5
    point = np.log([[mean, 0.7 / mean]])
    exact = plain.royle_nichols(found[0].astype(float), mean, expit(point[0, 1]), most=3000)
    assert constant(RoyleNichols, found).surface()(point, ONLY)[0][0] == pytest.approx(
        exact, abs=1e-8
    )


@given(st.lists(st.integers(0, 4), min_size=1, max_size=25).filter(any))
def test_constant_fits_reach_the_top_and_their_limits_fall_by_1_92(hits):
    found = np.arange(4) < np.array(hits)[None, :, None]
    model, y = constant(SingleSeason, found), found[0].astype(float)
    fits = model.fit()
    assert fits.status[0] in ("ok", "boundary")
    assert fits.loglik[0] >= plain.fit_constant(y)[0] - 1e-6
    psi = infer(model, fits).quantities["occupancy"]
    assert psi.lower[0, 0] < psi.upper[0, 0]
    for limit in {psi.lower[0, 0], psi.upper[0, 0]} - {0, 1}:
        profile = minimize_scalar(
            lambda p, limit=limit: -plain.single_season(y, limit, p),
            bounds=(1e-9, 1 - 1e-9),
            options={"xatol": 1e-8},
        )
        assert fits.loglik[0] + profile.fun == pytest.approx(1.9207, abs=2e-3)


def test_false_negatives_flatten_the_slope_and_the_model_restores_it():
    slopes = simulated.tyre(missed=0.6, n_visits=3, replicates=150)
    assert slopes["logistic, one visit"] < slopes["logistic, all visits"] < 0.85
    assert slopes["corrected"] == pytest.approx(1, abs=0.1)
    assert slopes["slope covered"] > 0.9


def test_dynamic_and_royle_nichols_intervals_cover_the_truth():
    covered = simulated.dynamic(100) | {"rn": simulated.royle_nichols(100)["abundance"]}
    assert min(covered.values()) >= 0.88


def test_plain_array_fits_take_a_landscape_for_each_replicate():
    rng = np.random.default_rng(4)
    x = np.stack([np.ones((2, 80)), rng.normal(size=(2, 80))], axis=2)
    hits = rng.binomial(3, 0.6, (2, 80)) * (rng.random((2, 80)) < expit(x[:, :, 1]))
    y = (np.arange(3) < hits[1][:, None]).astype(float)
    _, estimate, se = plain.fit(
        lambda b: plain.single_season(y, expit(x[1] @ b[:2]), expit(b[2])), np.zeros(3)
    )
    fits = fit_single_season(hits, 3, x)
    assert (*fits.estimate[1], *fits.se[1]) == pytest.approx((*estimate, *se), abs=1e-3)
    logistic = fit_logistic(hits > 0, x).estimate[1]
    assert ((hits[1] > 0) - expit(x[1] @ logistic)) @ x[1] == pytest.approx([0, 0], abs=1e-7)


@pytest.mark.parametrize("kind", [SingleSeason, RoyleNichols])
def test_the_fit_statistic_is_pearsons_over_every_history(kind):
    found = np.random.default_rng(2).random((1, 40, 4)) < 0.2
    model, point, pearson = constant(kind, found), np.array([0.4, -0.7]), 0
    for history in product([0.0, 1.0], repeat=4):
        y = np.array([history])
        if kind is SingleSeason:
            expected = 40 * np.exp(plain.single_season(y, *expit(point)))
        else:
            expected = 40 * np.exp(plain.royle_nichols(y, np.exp(point[0]), expit(point[1])))
        pearson += ((found[0] == y).all(axis=1).sum() - expected) ** 2 / expected
    assert chi_square(model, point, found[0], cohorts(model)) == pytest.approx(pearson)


def test_the_fit_test_holds_its_level_and_sees_heterogeneity():
    rng = np.random.default_rng(3)
    p = np.vstack([np.full((20, 120), 0.4), np.tile([0.15, 0.85], (1, 60))])
    found = (rng.random((21, 120, 1)) < 0.6) & (rng.random((21, 120, 4)) < p[:, :, None])
    model = constant(SingleSeason, found)
    *true, mixed = (
        mackenzie_bailey(model, point, i, 60, rng) for i, point in enumerate(model.fit().point)
    )
    assert np.mean([test.p_value for test in true]) == pytest.approx(0.5, abs=0.2)
    assert np.mean([test.c_hat for test in true]) == pytest.approx(1, abs=0.25)
    assert mixed.p_value < 0.02
    assert mixed.c_hat > 2


def test_simulated_dynamic_histories_give_back_their_parameters():
    model, _, point = ragged(Dynamic, 1)
    found = model.simulate(model.predictors(point[None]), 400, np.random.default_rng(1))
    assert not (found & ~model.layout.surveyed).any()
    surface = Dynamic(model.layout, model.parts, found).surface()
    scores = surface(np.tile(point, (400, 1)), np.arange(400))[1]
    assert (np.abs(scores.mean(axis=0)) < 4 * scores.std(axis=0) / 20).all()
