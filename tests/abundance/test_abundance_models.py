"""The likelihoods against direct sums and integrals, and the totals against simulated truth."""

import numpy as np
import pytest
from scipy import integrate, stats

from pipeline_lib.estimators.abundance.fitting import fit_counts
from pipeline_lib.estimators.abundance.group_size import mean_group_size
from pipeline_lib.estimators.hierarchical.design import Layout
from pipeline_lib.estimators.hierarchical.plan import Specification, make_plan
from pipeline_lib.methods.abundance.settings import AbundanceModel
from simulations.abundance import SCENARIOS, measured
from simulations.harness import score

N_SITES, BREAKS = 12, [0, 10, 30, 100]
COVER = np.linspace(-1, 1, N_SITES)
DISTANCE = {"type": "distance", "breaks": BREAKS, "density": "~ cover", "detection": "~ cover"}
BY_VISIT = {"abundance": "~ cover", "detection": "~ wind"}
MODELS = {
    **{
        mixture: BY_VISIT | {"mixture": mixture}
        for mixture in ("poisson", "negbin", "zeroinfl_poisson")
    },
    "removal": BY_VISIT | {"type": "removal"},
    "pair": BY_VISIT | {"type": "double_observer"},
    **{
        key: DISTANCE | {"transect": "point", "key": key}
        for key in ("half_normal", "exponential", "hazard")
    },
}


def plan_of(model, surveyed=None, **options):
    stated = AbundanceModel.model_validate(model)
    surveyed = np.ones((N_SITES, 3), dtype=bool) if surveyed is None else surveyed
    wind = np.random.default_rng(1).normal(size=surveyed.shape)
    if stated.type == "distance":
        options["breaks"] = stated.breaks
    specification = Specification(stated.kind, stated.specification.formulas, options)

    def covariates(part):
        return (
            {"wind": wind}
            if stated.kind.PARTS[part].level == "visit"
            else {"cover": COVER[: len(surveyed)]}
        )

    return make_plan(specification, Layout.one_season(surveyed), covariates)


def near_the_start(model):
    return model.starts()[:, 0] + np.random.default_rng(3).normal(0, 0.3, (1, model.width))


@pytest.mark.parametrize("name", MODELS)
def test_derivatives_are_those_of_the_log_likelihood(name):
    options = {"durations": np.array([3.0, 2, 5])} if name == "removal" else {}
    y = np.random.default_rng(2).poisson(3, (1, N_SITES, 3)) * (COVER > -0.7)[:, None]
    model = plan_of(MODELS[name], **options).model(y.astype(float))
    point, steps = near_the_start(model), 1e-5 * np.eye(model.width)
    _, gradient, hessian = model.surface()(point, np.zeros(1, int))
    above, below = (model.surface()(point + s, np.zeros(model.width, int)) for s in (steps, -steps))
    np.testing.assert_allclose(gradient[0], (above[0] - below[0]) / 2e-5, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(hessian[0], (above[1] - below[1]) / 2e-5, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("mixture", ["poisson", "negbin", "zeroinfl_poisson"])
@pytest.mark.parametrize("mean", [2, 900])
def test_the_finite_series_is_the_sum_over_all_numbers_of_animals(mixture, mean):
    rng = np.random.default_rng(4)
    surveyed = (rng.random((N_SITES, 4)) < 0.8) | (np.arange(4) == 0)
    y = rng.poisson(mean, (1, N_SITES, 4)) * surveyed * (COVER > -0.7)[:, None]
    model = plan_of(MODELS[mixture], surveyed).model(y.astype(float))
    point = near_the_start(model)
    eta = model.on_cells(model.predictors(point))
    animals, rate = np.arange(40 * mean + 200)[:, None], np.exp(eta["abundance"][0])
    prior = stats.poisson.logpmf(animals, rate)
    if mixture == "negbin":
        size = np.exp(eta["log_size"][0])
        prior = stats.nbinom.logpmf(animals, size, size / (size + rate))
    if mixture == "zeroinfl_poisson":
        logit = eta["logit_zero_inflation"][0]
        prior = np.where(animals == 0, np.logaddexp(prior, logit), prior) - np.logaddexp(0, logit)
    counts = stats.binom.logpmf(y[0], animals[:, :, None], stats.logistic.cdf(eta["detection"][0]))
    joint = prior + counts.sum(axis=2, where=surveyed)
    by_site = np.logaddexp.reduce(joint, axis=0)
    assert model.surface()(point, np.zeros(1, int))[0][0] == pytest.approx(by_site.sum(), rel=1e-9)
    posterior = np.exp(joint - by_site)
    there, variance = model.posterior(model.predictors(point), np.zeros(1, int))
    np.testing.assert_allclose(there[0], (posterior * animals).sum(axis=0), rtol=1e-6, atol=1e-9)
    spread = (posterior * (animals - there) ** 2).sum(axis=0)
    np.testing.assert_allclose(variance[0], spread, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("scale", [2.0, 25.0, 400.0])
@pytest.mark.parametrize("breaks", [BREAKS, [5, 50, 100, 150]])
@pytest.mark.parametrize("key", ["half_normal", "exponential", "hazard"])
def test_band_chances_are_the_integrals_of_the_key(key, breaks, scale):
    curve = {
        "half_normal": lambda x: np.exp(-((x / scale) ** 2) / 2),
        "exponential": lambda x: np.exp(-x / scale),
        "hazard": lambda x: -np.expm1(-((x / scale) ** -6)),
    }[key]
    stated = {"type": "distance", "transect": "point", "key": key, "breaks": breaks}
    model = plan_of(stated).model(np.ones((1, N_SITES, 3)))
    eta = {"detection": np.log([[scale]]), "log_hazard_power": np.log([[6.0]])}
    exact = [integrate.quad(lambda x: 2 * x * curve(x), *breaks[i : i + 2])[0] for i in range(3)]
    exact = np.array(exact) / (breaks[-1] ** 2 - breaks[0] ** 2)
    np.testing.assert_allclose(model.chances(eta)[0, 0], exact, atol=1e-5 * exact.sum())


def test_two_passes_give_the_textbook_estimate():
    y = np.array([[[60.0, 25.0]]])
    fits = fit_counts(plan_of({"type": "removal"}, np.ones((1, 2), dtype=bool)), y)
    assert fits.quantities["total"].estimate.item() == pytest.approx(60**2 / (60 - 25))
    assert fits.quantities["total_present"].lower.item() >= 85


@pytest.mark.parametrize(
    ("model", "counts"),
    [
        ({"type": "removal"}, [2, 3, 4]),
        ({"type": "double_observer"}, [2, 3, 0]),
        ({}, [6, 0, 1]),
    ],
)
def test_counts_that_cannot_bound_the_number_get_only_a_lower_limit(model, counts):
    y = np.tile(np.array(counts, dtype=float), (1, N_SITES, 1))
    fits = fit_counts(plan_of(model), y)
    total = fits.quantities["total"]
    assert fits.status[0] == total.status.item() == "unbounded"
    assert np.isnan(total.estimate) and np.isnan(total.se) and np.isinf(total.upper)
    assert fits.counted.sum() < total.lower.item() < 1e5
    assert np.isnan(fits.sites.estimate).all() and (fits.sites.lower == fits.counted).all()


@pytest.mark.parametrize(
    ("model", "cells"),
    [({"type": "removal"}, [1, 0, 0]), ({"type": "double_observer"}, [0, 0, 1]), ({}, [1, 1, 1])],
)
def test_when_none_was_missed_the_total_is_the_count(model, cells):
    animals = np.random.default_rng(5).poisson(4, N_SITES)
    fits = fit_counts(plan_of(model), np.outer(animals, cells)[None].astype(float))
    total = fits.quantities["total"]
    assert total.estimate.item() == pytest.approx(animals.sum(), rel=1e-5)
    assert total.lower < animals.sum() < total.upper < 2 * animals.sum()
    np.testing.assert_allclose(fits.sites.estimate[0], animals, atol=1e-4)


@pytest.mark.parametrize(
    "name", ["N-mixture, p = 0.5", "Removal, 3, 2 and 5 minutes", "Points, half-normal"]
)
def test_totals_cover_the_truth_and_sound_models_are_seldom_flagged(name):
    result = measured(SCENARIOS[name], 200)
    assert abs(result["Median bias"]) < 0.05
    assert 0.9 <= result["`total`"] <= 0.99 and result["`total_present`"] >= 0.9
    assert result["Misfit flagged"] < 0.08


def test_clumped_animals_widen_the_interval_and_are_flagged():
    result = measured(SCENARIOS["Clumped animals: lines"], 100)
    assert result["`total`"] >= 0.9 and result["Misfit flagged"] > 0.9


def test_the_binned_models_se_agrees_with_its_limits_where_animals_clump():
    fits, expected, _ = SCENARIOS["Clumped animals: lines"].fitted(200)
    total = fits.quantities["total"]
    assert np.median((total.upper - total.lower) / total.se) == pytest.approx(3.92, rel=0.05)
    assert score(total, expected).se_ratio > 0.9


def test_group_size_allows_for_large_groups_being_seen_further_off():
    rng = np.random.default_rng(6)
    sizes, distances = 1 + rng.poisson(3, 6000), rng.uniform(0, 100, 6000)

    def chance(scale):
        return np.exp(-((distances / scale) ** 2) / 2)

    seen = rng.random(6000) < chance(20 * np.sqrt(sizes))
    size = mean_group_size(sizes[seen].astype(float), chance(40)[seen])
    assert sizes[seen].mean() > 4.25
    assert size.estimate == pytest.approx(4, abs=0.15)


def test_sparse_and_ill_suited_counts_end_in_numbers_or_statuses():
    rng = np.random.default_rng(7)
    y = rng.poisson(np.exp(rng.uniform(-4, 3, (10, 1, 3))), (10, N_SITES, 3)).astype(float)
    for key in ("half_normal", "hazard"):
        fits = fit_counts(
            plan_of({"type": "distance", "transect": "point", "breaks": BREAKS, "key": key}), y
        )
        total = fits.quantities["total"]
        known = np.isfinite(total.estimate)
        assert known.any() and (total.status[~known] != "ok").all()
        assert (total.lower <= total.estimate)[known].all() and (total.estimate <= total.upper)[
            known
        ].all()
