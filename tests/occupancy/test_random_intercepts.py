"""The marginal likelihood against brute force, and what a user gets from `(1 | group)`."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.special import expit, logsumexp

from benchmarks import plain_occupancy as plain
from pipeline_lib.errors import InputError
from pipeline_lib.estimators.formulas.design import parse_formula
from pipeline_lib.estimators.hierarchical.design import Layout
from pipeline_lib.estimators.hierarchical.fitting import fit_species
from pipeline_lib.estimators.occupancy.goodness import mackenzie_bailey
from pipeline_lib.methods.occupancy.settings import OccupancySettings
from pipeline_lib.methods.shared_occupancy.settings import SharedOccupancySettings
from simulations import occupancy_random_effects as simulated
from simulations.occupancy_random_effects import one_season, plan_of

ONLY = np.zeros(1, dtype=np.int64)
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(40)
LOG_WEIGHTS = np.log(WEIGHTS / WEIGHTS.sum())


def integral(loglik, sd):
    return logsumexp([loglik(sd * node) for node in NODES] + LOG_WEIGHTS)


def check(plan, y, parameters, oracle, tolerance=1e-5):
    model = plan.model(y[None] == 1)
    surface, point = model.surface(), np.linalg.solve(model.basis, parameters)
    loglik, gradient, hessian = (part[0] for part in surface(point[None], ONLY))
    assert loglik == pytest.approx(oracle, abs=tolerance)
    steps, problems = 1e-3 * np.eye(len(point)), np.repeat(ONLY, len(point))
    above, below = surface(point + steps, problems), surface(point - steps, problems)
    assert gradient == pytest.approx((above[0] - below[0]) / 2e-3, abs=1e-4)
    assert hessian == pytest.approx((above[1] - below[1]) / 2e-3, abs=2e-3)


@pytest.mark.parametrize("kind", ["single_season", "royle_nichols", "false_positive", "dynamic"])
def test_a_site_effect_is_integrated_exactly(kind):
    rng = np.random.default_rng(1)
    n_seasons = 18 if kind == "dynamic" else 1
    y = (rng.random((8, n_seasons, 3)) < rng.random((8, 1, 1)) / 2).astype(float)
    y[:, :, 1:][rng.random((8, n_seasons, 2)) < 0.2] = np.nan
    y[2:4, 1:3] = np.nan
    wind = rng.normal(size=y.shape)
    site, season = np.nonzero(~np.isnan(y[:, :, 0]))
    layout = Layout(~np.isnan(y[site, season]), site, season, n_seasons)
    plan = plan_of(layout, {"wind": wind[site, season]}, type=kind, detection="~ wind + (1|site)")

    def given(i, effect):
        p = expit(-1 + 0.5 * wind[i] + effect)
        if kind == "dynamic":
            return plain.dynamic(y[[i]], *expit([0.3, -1, -2]), p)
        if kind == "false_positive":
            return plain.false_positive(y[i], expit(0.3), p, expit(-3))
        if kind == "royle_nichols":
            return plain.royle_nichols(y[i], np.exp(0.3), p, 30)
        return plain.single_season(y[i], expit(0.3), p)

    oracle = sum(integral(lambda u, i=i: given(i, u), 0.6) for i in range(8))
    fixed = {"dynamic": [0.3, -1, -2, -1, 0.5], "false_positive": [0.3, -1, 0.5, -3]}
    check(plan, y[site, season], [*fixed.get(kind, [0.3, -1, 0.5]), np.log(0.6)], oracle, 1e-4)


def test_sites_within_routes_are_integrated_at_both_levels():
    y = (np.random.default_rng(2).random((6, 3)) < 0.3).astype(float)
    route = np.array([1, 0, 1, 0, 0, 1])
    formulas = {"occupancy": "~ (1 | route)", "detection": "~ (1 | site)"}
    plan = plan_of(one_season(6, 3), {"route": route[:, None]}, **formulas)

    def of_route(r, v):
        return sum(
            integral(lambda u, i=i: plain.single_season(y[[i]], expit(0.2 + v), expit(u - 1)), 0.8)
            for i in np.flatnonzero(route == r)
        )

    oracle = sum(integral(lambda v, r=r: of_route(r, v), 1.5) for r in (0, 1))
    check(plan, y, [0.2, -1, np.log(1.5), np.log(0.8)], oracle, 1e-4)


def test_observers_across_sites_with_their_own_effects_come_close_to_the_exact_integral():
    rng = np.random.default_rng(3)
    y, observer = (rng.random((40, 4)) < 0.4).astype(float), rng.integers(2, size=(40, 4))
    plan = plan_of(one_season(40, 4), {"who": observer}, detection="~ (1 | site) + (1 | who)")
    terms = []
    for (a, log_a), (b, log_b) in product(zip(NODES, LOG_WEIGHTS, strict=True), repeat=2):
        p = expit(-0.5 + 0.3 * np.array([a, b])[observer] + 0.7 * NODES[:, None, None])
        present = np.exp(LOG_WEIGHTS) @ np.where(y == 1, p, 1 - p).prod(axis=2)
        terms.append(np.log(expit(1) * present + expit(-1) * ~y.any(axis=1)).sum() + log_a + log_b)
    check(plan, y, [1, -0.5, np.log(0.7), np.log(0.3)], logsumexp(terms), 0.01)


def test_a_site_effect_is_recovered_with_honest_intervals():
    figures = simulated.site_effect(30)
    assert figures["median SD"] == pytest.approx(1, abs=0.15)
    assert min(figures[key] for key in ("SD", "occupancy", "effects")) >= 0.85


def test_sites_that_are_all_alike_put_the_sd_at_its_boundary():
    y = np.array([[1, 1, 0, 0], [0, 1, 0, 1], [0, 0, 0, 0]] * 15, dtype=bool)[None]
    fits, without = (
        fit_species(plan_of(one_season(45, 4), {}, detection=f), y) for f in ("~ (1|site)", "~ 1")
    )
    sd = fits.coefficients.at((0, 2))
    assert (sd.estimate, sd.lower, sd.status) == (0, 0, "boundary")
    assert np.isnan(sd.se)
    assert 0.1 < sd.upper < 1
    assert "sd(site)" in fits.causes()[0]
    assert fits.loglik == pytest.approx(without.loglik, abs=1e-5)
    assert fits.n_parameters == 3
    assert not fits.group_effects().estimate.any()


def test_without_profiles_a_boundary_gets_no_limits_from_the_sd_alone():
    y = np.tri(4, dtype=bool).repeat(5, axis=0)[None]
    plan = plan_of(one_season(20, 4), {"park": np.arange(20)[:, None] % 5}, occupancy="~ (1|park)")
    assert np.isnan(fit_species(plan, y, "none").quantities["occupancy"].lower)
    assert 0.8 < fit_species(plan, y).quantities["occupancy"].lower < 0.95


def test_small_groups_that_barely_overlap_come_close_to_the_exact_integral():
    rng = np.random.default_rng(4)
    y, day = (rng.random((20, 3)) < rng.random((20, 1)) ** 3) * 1.0, np.arange(20).repeat(3)
    day[2] = 1  # the first site's last visit falls on the second site's day
    plan = plan_of(one_season(20, 3), {"day": day.reshape(20, 3)}, detection="~ (1 | day)")

    def given(sites, effects):
        return plain.single_season(y[sites], expit(0.5), expit(np.array(effects) - 1))

    exact = integral(lambda u: integral(lambda v: given([0, 1], [[u, u, v], [v] * 3]), 2), 2)
    exact += sum(integral(lambda u, i=i: given([i], u), 2) for i in range(2, 20))
    check(plan, y, [0.5, -1, np.log(2)], exact, 0.05)


def test_an_approximation_that_importance_sampling_does_not_bear_out_is_flagged():
    rng = np.random.default_rng(4)
    day = rng.integers(60, size=(40, 3))
    y = rng.random((1, 40, 3)) < expit(rng.normal(-1, 4, 60))[day] * (rng.random((40, 1)) < 0.6)
    model = plan_of(one_season(40, 3), {"day": day}, detection="~ (1 | day)").model(y)
    for sd, flagged in ((0.5, False), (8, True)):
        [doubt] = model.doubts(SimpleNamespace(point=np.array([[0, -1, np.log(sd)]])))
        assert (doubt.status, doubt.applies[0]) == ("approximate", flagged)


@pytest.mark.parametrize(
    ("formulas", "cause"),
    [
        ({"occupancy": "~ (1 | site)"}, "one site in each group"),
        ({"detection": "~ (1 | site:visit)"}, "one visit in each group"),
        ({"detection": "~ (1 | park)"}, "only one group"),
        ({"detection": "~ (1 | site) + (1 | park:site)"}, "the same groups"),
    ],
)
def test_groups_that_cannot_show_an_sd_say_why(formulas, cause):
    plan = plan_of(one_season(5, 3), {"park": "north"}, **formulas)
    fits = fit_species(plan, np.eye(5, 3, dtype=bool)[None])
    assert fits.status[0] == "not_identifiable"
    assert cause in fits.causes()[0]
    assert np.isnan(fits.group_effects().estimate).all()


def test_the_test_of_fit_simulates_the_effects():
    rng = np.random.default_rng(5)
    y = rng.random((1, 300, 5)) < expit(rng.normal(0, 2.5, (300, 1))) * (rng.random((300, 1)) < 0.7)
    models = [plan_of(one_season(300, 5), {}, detection=f).model(y) for f in ("~1", "~(1|site)")]
    without, mixed = (mackenzie_bailey(m, m.fit().point[0], 0, 20, rng) for m in models)
    assert without.c_hat > 2
    assert mixed.c_hat == pytest.approx(1, abs=0.5)


def test_bars_are_read_as_in_lme4():
    formula = parse_formula("~ x + (1 | a/b) + (1 | factor(c)) + (1 | a)", random=True)
    assert formula.groupings == (("a",), ("a", "b"), ("c",))
    assert (formula.variables, formula.intercept) == (("x",), True)
    with pytest.raises(InputError, match="not available here"):
        parse_formula("~ (1 | a)")


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"detection": "~ (day | site)"}, "only add a random intercept"),
        ({"detection": "~ 1 | site"}, "in brackets"),
        ({"detection": "~ day * (1 | site)"}, "cannot be multiplied"),
        ({"detection": "~ (1 | log(day))"}, "is not a column"),
        ({"type": "dynamic", "extinction": "~ (1 | site)"}, "put it in detection"),
    ],
)
def test_what_cannot_be_fitted_is_refused(model, message):
    with pytest.raises(ValidationError, match=message):
        OccupancySettings.model_validate({"models": {"m": model}})


@pytest.mark.parametrize("model", [{"detection": "~ (1 | site)"}, {"type": "false_positive"}])
def test_borrowing_refuses_them(model):
    with pytest.raises(ValidationError, match="Fit it in the occupancy stage"):
        SharedOccupancySettings.model_validate({"model": model})
