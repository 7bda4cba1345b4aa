from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_lib.estimators.richness import simulation
from pipeline_lib.estimators.richness.catalogue import (
    FOR_ABUNDANCE,
    FOR_INCIDENCE,
    Resampling,
    classes_needed,
    estimate,
)
from pipeline_lib.estimators.richness.chao import chao1
from pipeline_lib.estimators.richness.jackknife import (
    coefficients,
    fixed_order_jackknife,
    interpolated_jackknife,
    orders,
    textbook_jackknife,
)
from pipeline_lib.estimators.richness.model_average import model_average
from pipeline_lib.estimators.richness.sample_coverage import coverage_estimator
from pipeline_lib.estimators.richness.samples import Samples
from pipeline_lib.methods.common.richness.tables import QUANTITIES, STATUSES
from simulations import richness_communities as communities

MARYLAND = [15, 8, 10, 12, 20]
INSECTS = [50, 20, 11, 6, 5, 32]
EVERY_NAME = (*FOR_INCIDENCE, *FOR_ABUNDANCE)


def samples_for(name, rows):
    table = np.array(rows, dtype=float)
    width = table.shape[1]
    return Samples(np.arange(1, width + 1), table, width if name in FOR_INCIDENCE else None)


def test_maryland_route_25_is_as_capture_prints_it():
    fit = interpolated_jackknife(MARYLAND, 5)
    assert (fit.estimate[0], fit.se[0]) == pytest.approx((78.5146, 6.8995), abs=1e-4)
    assert (fit.order[0], fit.status[0]) == (2, "ok")
    assert fit.detectability().estimate[0] == pytest.approx(0.83, abs=0.005)


def test_the_textbook_rule_interpolates_on_p_values():
    assert textbook_jackknife(MARYLAND, 5).estimate[0] == pytest.approx(77.92, abs=0.005)
    assert textbook_jackknife([17, 19, 9, 10, 11], 5).estimate[0] == pytest.approx(79.6)
    fit = textbook_jackknife(INSECTS, None)
    assert (fit.estimate[0], fit.se[0]) == pytest.approx((194.13, 14.79), abs=0.005)


def test_the_limiting_orders_are_burnham_and_overtons():
    assert orders(INSECTS, None).estimates[0].tolist() == [174, 204, 225, 242, 259]


def test_the_first_order_is_the_leave_one_unit_out_jackknife():
    found = np.random.default_rng(1).random((60, 7)) < 0.2
    seen = found.any(axis=1).sum()
    without_one = [found[:, kept].any(axis=1).sum() for kept in combinations(range(7), 6)]
    frequencies = np.bincount(found.sum(axis=1), minlength=8)[1:]
    ours = fixed_order_jackknife(frequencies, 7, 1).estimate[0]
    assert ours == pytest.approx(7 * seen - 6 * np.mean(without_one))


def test_capture_switches_to_limiting_coefficients_above_30_units():
    errors = [interpolated_jackknife([40, 12, 5, 3], k).se[0] for k in (30, 31)]
    assert errors == pytest.approx([23.637, 24.283], abs=1e-3)
    assert coefficients(31, exact=True)[0, 0] == pytest.approx(2 - 1 / 31)


@pytest.mark.parametrize("n_species", [30, 3_000_000])
def test_singletons_alone_are_flagged_and_rounding_noise_does_not_choose_the_order(n_species):
    fit = interpolated_jackknife([n_species, 0, 0, 0, 0], 5)
    assert (fit.order[0], fit.status[0], fit.upper[0]) == (1, "no_recaptures", np.inf)
    assert n_species < fit.estimate[0] < 1.8 * n_species


@pytest.mark.parametrize(
    ("frequencies", "status", "expected"),
    [
        ([0, 0, 0], "no_detections", 0),
        ([1, 0, 0], "one_species", 1),
        ([0, 0, 0, 2, 9], "boundary", 11),
        ([2, 1, 0, 0, 17], "most_species_seen", 23.6),
        ([2, 1, 0, 0, 16], "ill_conditioned", 20.6),
        ([12], "one_unit", np.nan),
    ],
)
def test_thin_data_get_a_status(frequencies, status, expected):
    fit = interpolated_jackknife(frequencies, len(frequencies))
    assert fit.status[0] == status
    assert fit.estimate[0] == pytest.approx(expected, nan_ok=True)


def test_chao_without_doubletons_takes_the_bias_corrected_form():
    fit = chao1([4, 0, 6])
    assert (fit.estimate[0], fit.status[0]) == (16, "no_doubletons")
    assert fit.se[0] ** 2 == pytest.approx(6 + 4 * 49 / 4 - 256 / 64)


def test_ice_by_hand():
    # 6 + 2·3 + 3·1 + 5·2 = 25 detections of 12 rare species; 4 species are common.
    coverage = 1 - 6 / 25
    cv_squared = 12 / coverage * 20 / 19 * (6 + 6 + 40) / (25 * 24) - 1
    fit = coverage_estimator([6, 3, 1, 0, 2, *[0] * 9, 4], 20)
    assert fit.estimate[0] == pytest.approx(4 + (12 + 6 * cv_squared) / coverage)


def test_coverage_of_zero_gives_no_estimate():
    fit = coverage_estimator([5, *[0] * 10, 3], None)
    assert np.isnan(fit.estimate[0])
    assert fit.status[0] == "no_coverage"


@pytest.mark.parametrize("name", ["chao1", "chao2", "ace", "ice", "jackknife1", "jackknife2"])
def test_standard_errors_match_the_spread_between_simulated_surveys(name):
    community = simulation.Community(600, 12, simulation.beta_detection(2, 9))
    draw = simulation.simulate_incidence if name in FOR_INCIDENCE else simulation.simulate_abundance
    fit = estimate(name, draw(community, 1000, np.random.default_rng(2)), Resampling())["richness"]
    assert fit.se.mean() == pytest.approx(fit.estimate.std(), rel=0.1)


@pytest.mark.parametrize("name", ["chao1", "chao2", "ace", "model_average", "mixture"])
def test_equally_detectable_species_are_recovered(name):
    community = simulation.Community(300, 20, simulation.class_detection([0.12]))
    draw = simulation.simulate_incidence if name in FOR_INCIDENCE else simulation.simulate_abundance
    samples = draw(community, 60, np.random.default_rng(3))
    fit = estimate(name, samples, Resampling())["richness"]
    assert samples.observed.mean() < 280
    assert np.nanmedian(fit.estimate) == pytest.approx(300, rel=0.04)


@pytest.mark.parametrize("name", EVERY_NAME)
@given(st.lists(st.sampled_from([0, 0, 1, 2, 3, 9, 40]), min_size=1, max_size=12))
def test_any_counts_give_ordered_limits_or_a_declared_status(name, frequencies):
    quantities = estimate(name, samples_for(name, [frequencies]), Resampling())
    assert set(quantities) <= set(QUANTITIES)
    for values in quantities.values():
        assert values.at(0).status in {"ok", *STATUSES}
        assert np.isfinite(values.estimate[0]) or values.status[0] != "ok"
    fit = quantities["richness"]
    chain = np.array([sum(frequencies), fit.lower[0], fit.estimate[0], fit.upper[0]])
    known = chain[~np.isnan(chain)]
    assert (known[1:] >= known[:-1] - 1e-9).all()


@pytest.mark.parametrize("name", EVERY_NAME)
def test_a_survey_gets_the_same_bits_alone_and_among_others(name):
    rows = np.random.default_rng(4).poisson(4, (9 if "mixture" in name else 300, 12))
    together = estimate(name, samples_for(name, rows), Resampling())["richness"]
    alone = estimate(name, samples_for(name, rows[-1:]), Resampling())["richness"]
    for many, one in zip(together.parts(), alone.parts(), strict=True):
        np.testing.assert_array_equal(many[-1:], one)


@pytest.mark.parametrize("name", [name for name in EVERY_NAME if "mixture" not in name])
def test_pooling_the_classes_that_are_not_needed_changes_nothing(name):
    full = np.array([[20, 9, 6, 5, 4, 3, 3, 2, 2, 1, 1, 2, 4]])
    pooled, kept = np.zeros_like(full), int(classes_needed(name))
    pooled[0, : kept + 1] = [*full[0, :kept], full[0, kept:].sum()]
    fits = [estimate(name, samples_for(name, f), Resampling())["richness"] for f in (full, pooled)]
    assert np.ravel(fits[0].parts()[:4]) == pytest.approx(np.ravel(fits[1].parts()[:4]))


@pytest.mark.parametrize("name", communities.STANDARD | communities.HELD_OUT)
def test_the_model_average_covers_at_least_90_percent(name):
    community = (communities.STANDARD | communities.HELD_OUT)[name]
    samples = simulation.simulate_incidence(community, 1000, np.random.default_rng(6))
    fit = model_average(samples.frequencies, community.n_units)
    scores = simulation.interval_scores(fit, community.n_species)
    assert scores["coverage"].estimate >= 0.9
    assert scores["width"].estimate < 2 * community.n_species
    assert name not in communities.STANDARD or scores["share_open"].estimate < 0.02


@pytest.mark.parametrize("name", communities.HELD_OUT_SPARSE)
def test_the_model_average_covers_sparse_surveys_too(name):
    community = communities.HELD_OUT_SPARSE[name]
    samples = simulation.simulate_incidence(community, 1000, np.random.default_rng(7))
    fit = model_average(samples.frequencies, community.n_units)
    assert simulation.interval_scores(fit, community.n_species)["coverage"].estimate >= 0.9


def test_sparse_counts_leave_the_upper_limit_open():
    fit = model_average([[40, 4, 1, 0, 0], [30, 0, 0, 0, 0], MARYLAND], 5)
    assert fit.status.tolist() == ["unbounded", "no_recaptures", "ok"]
    assert np.isposinf(fit.upper).tolist() == [True, True, False]
    assert (fit.lower > fit.observed).all()
