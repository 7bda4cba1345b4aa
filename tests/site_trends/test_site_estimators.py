"""The structured algebra against dense matrices, and recovery of simulated truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

from pipeline_lib.estimators.site_trends import posterior as module
from pipeline_lib.estimators.site_trends import power
from pipeline_lib.estimators.site_trends.comparison import class_index
from pipeline_lib.estimators.site_trends.fit import fit_sites
from pipeline_lib.estimators.site_trends.posterior import Mixture, posterior
from pipeline_lib.estimators.site_trends.space import Coordinates
from simulations import site_trends as simulated
from simulations.harness import generator

SCHEME = power.Scheme(np.full(30, 5.0), 0.8, 0.12, 8, 0.8, 0.3, 0.02, 0.08, 0.0)


def fitted(world, seed, start=None):
    rows, _ = simulated.simulate_world(generator(seed), replace(world, n_species=1))
    managed = rows.groupby("site")["managed"].first().to_numpy(float)
    return fit_sites(simulated.counts_of(rows)[0], managed, start), managed


@pytest.fixture(scope="module")
def fit():
    return fitted(simulated.World(simulated.TINY, n_managed=5), 1)[0]


def dense(fit):
    unit = np.eye(len(fit.mixed.effects))
    x = np.column_stack([fit.design.predictor(each) for each in unit])
    return x, (x.T * fit.mixed.information.weight) @ x + np.diag(fit.mixed.precision)


def test_the_information_is_that_of_the_dense_design(fit):
    (x, hessian), information = dense(fit), fit.mixed.information
    covariance, vector = np.linalg.inv(hessian), generator(2).normal(size=len(hessian))
    assert fit.design.gradient(information.weight) == pytest.approx(information.weight @ x)
    assert information.solve(vector) == pytest.approx(covariance @ vector)
    assert information.variances() == pytest.approx(np.diagonal(covariance))
    assert information.log_determinant == pytest.approx(np.linalg.slogdet(hessian)[1])
    exact, near = np.vecdot(x @ covariance, x), information.predictor_variances()
    assert information.weight @ near == pytest.approx(information.weight @ exact)
    assert np.corrcoef(near, exact)[0, 1] > 0.95


def test_what_a_site_leaves_unabsorbed_is_that_of_the_dense_design(fit):
    (x, hessian), design, information = dense(fit), fit.design, fit.mixed.information
    n_own = len(design.site_of_pair) + 2 * design.n_sites
    own = x[:, :n_own]
    left = np.eye(len(x)) - own @ np.linalg.solve(
        hessian[:n_own, :n_own], own.T * information.weight
    )
    by_site = information.unabsorbed()[design.site[:, None], design.year[:, None], design.year]
    assert by_site * (design.site[:, None] == design.site) == pytest.approx(left)


def test_at_the_fitted_sd_the_second_step_gives_the_fit_back(fit, monkeypatch):
    monkeypatch.setattr(module, "SPREADS", np.array([fit.slope_sd * fit.z_sd]))
    stepped = posterior(fit)
    monkeypatch.setattr(module, "MAX_SITES", 0)
    direct = posterior(fit)
    for name in ("slopes", "beta"):
        one, other = getattr(stepped, name), getattr(direct, name)
        assert one.means == pytest.approx(other.means)
        assert one.variances == pytest.approx(other.variances)


@pytest.mark.parametrize("seed", range(5))
def test_a_mixtures_limits_are_its_quantiles(seed):
    rng = generator(seed)
    weights, means, sds = rng.dirichlet(np.ones(6)), rng.normal(size=6), rng.lognormal(0, 0.7, 6)
    estimate = Mixture(weights, means[:, None], sds[:, None] ** 2).estimate().at(0)
    for limit, share in ((estimate.lower, 0.025), (estimate.upper, 0.975)):
        exact = brentq(lambda x, p=share: weights @ ndtr((x - means) / sds) - p, -99, 99)
        assert limit == pytest.approx(exact, abs=1e-3 * estimate.se)


def test_neither_the_date_line_nor_the_unit_changes_the_field():
    east, north = generator(3).random((2, 20))
    near_zero, wrapped = (Coordinates(x, north, True) for x in (east, (east + 359.5) % 360 - 180))
    assert wrapped.field() == pytest.approx(near_zero.field())
    assert wrapped.ends(east)[1][0] == near_zero.ends(east)[1][0] == "east"
    metres = Coordinates(4e5 + 111e3 * east, 5e6 + 111e3 * north, False)
    assert metres.field() == pytest.approx(near_zero.field(), abs=1e-3)


def test_a_class_index_follows_the_counts_when_sites_come_and_go():
    scheme = replace(simulated.USUAL, median_count=30, late_share=0.5, year_sd=0, observer_sd=0)
    world = simulated.World(scheme, slope_sd=0, n_managed=30, effect=-0.7, step=True)
    fit, managed = fitted(world, 4, start=10)
    for sites, step in ((managed == 1, -0.7), (managed == 0, 0)):
        logs = np.log(class_index(fit, sites, 20).estimate)
        assert logs[10:].mean() - logs[:10].mean() == pytest.approx(step, abs=0.08)


def test_power_grows_with_sites_and_years_up_to_a_ceiling():
    by_sites = power.label_power(SCHEME, -0.03, power.SITE_GRID, 20)
    assert (np.diff(by_sites) >= 0).all() and by_sites[0] < 0.2 and by_sites[-1] > 0.99
    needed = power.sites_needed(by_sites, 0.8)
    assert power.label_power(SCHEME, -0.03, np.array([needed]), 20) == pytest.approx(0.8, abs=0.02)
    years = int(power.years_needed(SCHEME, -0.03, 0.8))
    short, enough = (
        power.label_power(SCHEME, -0.03, np.array([30.0]), n) for n in (years - 1, years)
    )
    assert short < 0.8 <= enough
    shaken = power.label_power(replace(SCHEME, year_sd=0.4), -0.03, power.SITE_GRID, 10)
    assert np.isnan(power.sites_needed(shaken, 0.8))


def test_a_gradient_is_found_and_no_pattern_without_one():
    found = simulated.trials(simulated.PATTERNS["A gradient"], 1, "gradient")
    assert found["pattern"].mean >= 0.9 and found["north"].mean >= 0.8
    plain = simulated.trials(simulated.PATTERNS["Each site wanders"], 2, "none")
    assert plain["pattern"].mean <= 0.05 and plain["sites"].coverage > 0.88


def test_years_that_neighbours_share_are_measured_and_weaken_a_pattern():
    def measured(weather):
        world = simulated.World(weather=weather, n_species=8)
        rows, _ = simulated.simulate_world(generator(5), world)
        places = rows.groupby("site")[["longitude", "latitude"]].first().to_numpy().T
        fits = [fit_sites(counts) for counts in simulated.counts_of(rows)]
        fields = [Coordinates(*places, True).of(fit.sites).field() for fit in fits]
        sds = list(map(module._local_year_sd, fits, fields))
        ways = (posterior, module.sites_posterior)
        chances = [[each.chance_of_pattern for each in map(way, fits, fields)] for way in ways]
        return np.mean(sds), *np.mean(chances, axis=1)

    assert measured(0)[0] < 0.05
    sd, plain, allowing = measured(0.3)
    assert sd == pytest.approx(0.3, abs=0.08) and allowing < plain


def test_good_years_of_the_managed_sites_are_no_effect():
    world = simulated.World(simulated.SMALL, n_managed=12, class_years=0.3)
    assert simulated.trials(world, 4, "class years")["effect"].excludes_zero <= 0.12


def test_errors_that_all_species_share_widen_a_groups_limits():
    world = simulated.GROUPS["They share the sites' walks"]
    assert simulated.trials(world, 20, "shared")["group"].coverage >= 0.85


def test_power_is_that_of_the_label():
    score = simulated.power_trials(simulated.POWER["15 sites, 20 years"], 4, "label")
    assert score.mean == pytest.approx(score.truth.mean(), abs=0.14)  # 2.5 SEs of 80 trials
