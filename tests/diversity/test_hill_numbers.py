from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import digamma, xlogy
from scipy.stats import hypergeom

from pipeline_lib.estimators.diversity.clumping import CLUMPED, clumping
from pipeline_lib.estimators.diversity.hill import HillNumbers
from pipeline_lib.estimators.diversity.subsample import chance_found, expected_k_log_k
from pipeline_lib.methods.diversity.tables import DIVERSITY
from simulations.diversity import regional, share_covered, study

COUNTS = st.lists(st.sampled_from([1, 1, 1, 2, 2, 3, 5, 7]), max_size=12)


def hill_of(*surveys, n_units=None, **options):
    units = None if n_units is None else np.full(len(surveys), n_units)
    return HillNumbers.of([np.array(s, dtype=np.int64) for s in surveys], units, **options)


def every_basis(hill):
    yield from (hill.observed(), hill.asymptotic())
    yield from (hill.at_size(size) for size in (1, 3, 50))
    yield from (hill.at_coverage(level) for level in (0.05, 0.8, 0.999))


@pytest.mark.parametrize("total", [7, 300, 2_000_000])
def test_a_subsample_is_hypergeometric(total):
    times, size = np.unique(np.geomspace(1, total, 6).astype(int))[
        np.indices((4, 4)).reshape(2, -1)
    ]
    times, size = np.r_[times, total, 2, total // 2], np.r_[size, 2, total, total // 3]
    totals = np.full(len(times), total)
    for x, m, found, k_log_k in zip(
        times, size, chance_found(times, totals, size), expected_k_log_k(times, totals, size),
        strict=True,
    ):  # fmt: skip
        k = np.arange(max(0, x * m // total - 3000), min(x, m, x * m // total + 3000) + 1)
        chances = np.exp(hypergeom.logpmf(k, total, x, m))
        assert found == pytest.approx(chances[k > 0].sum(), abs=1e-7)
        assert k_log_k == pytest.approx(chances @ xlogy(k, k), rel=1e-7, abs=1e-9)


def test_rarefaction_is_the_mean_over_all_subsets_of_units():
    found = np.random.default_rng(1).random((15, 6)) < 0.35
    found = found[found.any(axis=1)]
    subsets = [found[:, units].sum(axis=1) for units in combinations(range(6), 3)]
    species = np.mean([np.bincount(times, minlength=4)[1:] for times in subsets], axis=0)
    shares = np.arange(1, 4) / (species @ np.arange(1, 4))
    expected = species.sum(), np.exp(-species @ xlogy(shares, shares)), 1 / (species @ shares**2)
    ours = hill_of(found.sum(axis=1), n_units=6).at_size(3)["diversity"].estimate[:, 0]
    assert ours == pytest.approx(expected)


def test_the_entropy_of_the_unseen_holds_where_its_series_is_slow():
    times = np.array([1] * 400 + [2, 600])
    total, missed = times.sum(), 1 - 2 / (1001 * 400 + 2)
    j = np.arange(1, 8_000_000)
    entropy = times / total @ (digamma(total) - digamma(times))
    entropy += 400 / total * (np.exp(j * np.log(missed)) / (total - 1 + j)).sum()
    assert hill_of(times).own.asymptote(1) == pytest.approx(np.exp(entropy), rel=1e-9)


@given(COUNTS.filter(lambda counts: max(counts, default=0) > 1), st.sampled_from([None, 7]))
def test_curves_rise_through_the_observed_point_to_the_asymptote(counts, n_units):
    curves = hill_of(counts, n_units=n_units).own
    own = int(curves.size[0])
    sizes = sorted({1, 2, own - 1, own, own + 1, 3 * own, 10**9})
    assert np.diff([curves.coverage(size)[0] for size in sizes]).min() >= -1e-9
    for q in range(3):
        curve = [curves.diversity(q, size)[0] for size in sizes]
        assert np.diff(curve).min() >= -1e-9
        assert curve[sizes.index(own)] == pytest.approx(curves.hill(q)[0])
        assert curve[-1] == pytest.approx(curves.asymptote(q)[0], rel=1e-5)
    for level in (0.5, 0.9, 0.99):
        reached = curves.coverage(curves.size_for(level))
        assert reached == pytest.approx(max(level, curves.coverage(1)[0]))


@pytest.mark.filterwarnings("error")
@settings(max_examples=60, deadline=None)
@given(COUNTS, st.sampled_from([None, 1, 2, 7]))
def test_any_counts_give_ordered_limits_or_a_declared_status(counts, n_units):
    counts = np.minimum(counts, n_units or 99)
    for quantities in every_basis(hill_of(counts, n_units=n_units, replicates=20)):
        for values in quantities.values():
            estimate, _, lower, upper, status = values.parts()
            assert set(status.ravel()) <= set(DIVERSITY.statuses)
            assert np.isfinite(estimate[np.isin(status, ["ok", "extrapolated"])]).all()
            assert not ((lower > estimate) | (estimate > upper + 1e-12) | (lower < 0)).any()


@pytest.mark.parametrize("n_units", [None, 60])
def test_a_survey_gets_the_same_bits_alone_and_among_others(n_units):
    rng = np.random.default_rng(1)
    surveys = [rng.geometric(p, 30).clip(max=60) for p in (0.3, 0.05, 0.9)]
    alone = hill_of(surveys[0], n_units=n_units, replicates=20)
    together = hill_of(*surveys, [], n_units=n_units, replicates=20)
    for one, many in zip(every_basis(alone), every_basis(together), strict=True):
        for name in one:
            for own, among in zip(one[name].parts(), many[name].parts(), strict=True):
                np.testing.assert_array_equal(own[..., 0], among[..., 0])


@pytest.mark.parametrize(("size", "is_incidence"), [(300, False), (20, True)])
def test_known_communities_are_recovered_at_equal_coverage(size, is_incidence):
    fits = {basis: rest for basis, *rest in study(1.2, size, is_incidence, runs=400)}
    fit, truth = fits["90% coverage"]
    assert fit.estimate.mean(axis=1) == pytest.approx(truth, rel=0.03)
    assert share_covered(fit, truth).min() > 0.85
    assert share_covered(regional(fit), truth).mean() > 0.8


def test_flocks_are_told_from_unequal_effort():
    rng = np.random.default_rng(1)
    survey = np.arange(10).repeat(30)
    alone = rng.poisson(rng.lognormal(0, 1, (300, 1)) * [1, 1, 2, 5, 10]).astype(float)
    assert clumping(alone, survey) < 1
    assert clumping(alone + rng.poisson(2 * alone), survey) > CLUMPED
    assert np.isnan(clumping(alone[:, :1], survey))
