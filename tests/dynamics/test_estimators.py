import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.bootstrap import numpy_replicates
from pipeline_lib.estimators.dynamics import resampling
from pipeline_lib.estimators.dynamics.diagnostics import equal_detectability
from pipeline_lib.estimators.dynamics.estimates import estimate_pairs, replicates_of
from pipeline_lib.estimators.dynamics.paired import signed_rank_test
from pipeline_lib.estimators.dynamics.rates import PUBLISHED, QUANTITIES, fit_pairs
from pipeline_lib.estimators.dynamics.recolonization import recolonization
from pipeline_lib.estimators.dynamics.samples import SpeciesLists, Tallies
from pipeline_lib.estimators.richness.jackknife import interpolated_jackknife
from pipeline_lib.estimators.richness.result import first_classes
from simulations import dynamics as dynamics_coverage
from validation.common import reference
from validation.dynamics import ROUTES


def fit_of(frequencies, n_units=(5, 5, 5, 5)):
    frequencies = np.array([frequencies])
    return fit_pairs(Tallies(frequencies, np.full_like(frequencies, -1), np.array([n_units])))


def totals_of(fit, size):
    return resampling.comdyn_replicates(fit, slice(0, 1), size, [np.random.default_rng(1)])


@pytest.mark.parametrize("n_units", [2, 3, 4, 5, 6, 10, 30, 31, 50])
def test_the_compiled_jackknife_is_the_plain_one(n_units):
    rng, shape = np.random.default_rng(n_units), (20_000, min(n_units, 7))
    means = rng.choice([0.3, 3, 20, 2000], (shape[0], 1)) * rng.exponential(size=shape) ** 2
    frequencies = rng.poisson(means * (rng.random(shape) > 0.2)).astype(float)
    compiled = resampling.jackknife_of_classes(first_classes(frequencies, 5).T, n_units)
    np.testing.assert_allclose(
        compiled, interpolated_jackknife(frequencies, n_units).estimate, rtol=1e-8
    )


UNEQUAL = [
    [14, 9, 5, 6, 3, 2, 4, 7],
    [12, 8, 20, 0, 0, 0, 0, 0],
    [6, 7, 20, 0, 0, 0, 0, 0],
    [4, 5, 4, 4, 3, 2, 4, 7],
]


@pytest.mark.parametrize(
    ("frequencies", "n_units"),
    [(ROUTES["MD"], [5] * 4), (ROUTES["WI"], [5] * 4), (UNEQUAL, [8, 3, 3, 8])],
)
def test_replicates_are_distributed_as_numpys(frequencies, n_units):
    size, rng = 60_000, np.random.default_rng(2)
    plain = numpy_replicates(np.array(frequencies), np.array(n_units), size, rng)
    fit = fit_of(frequencies, n_units)
    ours = np.vstack(list(replicates_of(fit, PUBLISHED, slice(0, 1), size, np.random.default_rng)))
    for name, one, other in zip(PUBLISHED, ours.round(7), plain.round(7), strict=True):
        assert stats.ks_2samp(one, other, method="asymp").pvalue > 1e-3, name
    np.testing.assert_allclose(np.corrcoef(ours), np.corrcoef(plain), atol=0.025)


def test_draws_are_binomial_and_independent():
    fit = fit_of(ROUTES["MD"])
    seen = totals_of(fit, 400_000).seen[:, 0]
    expected = stats.binom.pmf(np.arange(80), 79, 65 / fit.estimated[0, 0]) * seen.shape[1]
    counts, common = np.bincount(seen[0].astype(int), minlength=80), expected > 5
    assert stats.chisquare(counts[common], expected[common], sum_check=False).pvalue > 1e-3
    lagged = np.vstack([seen[:, 1:], seen[:, :-1]])
    assert np.abs(np.corrcoef(lagged) - np.eye(8)).max() < 0.007


def test_a_tiny_chance_is_not_rounded():
    """One species in 100,000 is missed: 16 bits would make that 1.5 in 100,000, or none."""
    fit = fit_of([[0, 0, 0, 0, 20_000]] + [[0] * 5] * 3)
    fit.estimated[0] = 20_000.2
    missed = 20_000 - totals_of(fit, 20_000).seen[0]
    assert missed.mean() == pytest.approx(0.2, abs=0.012)


def test_certain_detection_never_misses():
    assert (totals_of(fit_of([[0, 0, 0, 3, 30]] * 4), 5000).seen == 33).all()


@pytest.mark.parametrize("route", ROUTES)
def test_the_bootstrap_gives_the_reference_spread(shared, route):
    expected = reference("richness")["nichols1998"][route]["prototype"]
    ours = estimate_pairs(fit_of(ROUTES[route]), list(PUBLISHED), 200_000, np.random.default_rng)
    symbols = ("N1", "N2", "Ma", "Mb", "phi", "gamma", "lam", "lam_raw", "B", "p1", "p2")
    for i, symbol in enumerate(symbols):
        estimate, se, lower, upper = expected[symbol]
        if symbol in ("phi", "gamma"):
            estimate, lower, upper = 1 - estimate, 1 - upper, 1 - lower
        assert ours.estimate[0, i] == pytest.approx(estimate, abs=1e-4), symbol
        assert ours.se[0, i] == pytest.approx(se, rel=0.015), symbol
        assert [ours.lower[0, i], ours.upper[0, i]] == pytest.approx([lower, upper], abs=0.06 * se)


def test_further_quantities_follow_the_papers_equations():
    fit = fit_of(ROUTES["WI"])
    assert fit.estimate("shared_from_pooled") == pytest.approx(57 / (80 / 99.9171), abs=1e-3)
    assert fit.estimate("turnover_pooled") == pytest.approx(1 - 57 / 0.85475 / 80, abs=1e-4)
    changed = (1 - 0.93293) * 77.2155 + 27.8806
    assert fit.estimate("turnover_diamond") == pytest.approx(changed / 177.1326, abs=1e-4)
    assert fit.naive("turnover_diamond") == pytest.approx((9 + 23) / (66 + 80))
    assert recolonization(np.array(0.7), 0.8, 0.7 * 0.8 + 0.3 * 0.25) == pytest.approx(0.25)
    assert np.isnan(recolonization(np.array(1.0), 0.8, 0.9))


surveys = st.integers(1, 7).flatmap(
    lambda k: st.dictionaries(
        st.sampled_from("abcdefghijkl"), st.lists(st.booleans(), min_size=k, max_size=k).filter(any)
    ).map(lambda found: (list(found), np.array(list(found.values()), bool).reshape(-1, k)))
)


@given(surveys, surveys)
def test_reversing_time_swaps_the_rates_and_every_gap_has_a_reason(one, other):
    fit = fit_pairs(SpeciesLists.of([one, other]).tally(np.array([0, 1]), np.array([1, 0])))
    assert fit.observed[2, 0] == len(set(one[0]) & set(other[0]))
    np.testing.assert_array_equal(fit.estimate("extinction"), fit.estimate("turnover")[::-1])
    assert not (fit.estimate("extinction") > fit.naive("extinction")).any()
    result = estimate_pairs(fit, list(QUANTITIES), 40, np.random.default_rng)
    assert not np.isnan([result.estimate, result.lower])[:, result.status == "ok"].any()
    assert not (result.lower > result.upper).any()
    assert not (result.lower < 0).any()


def test_equal_detectability_is_scipys_test_without_the_empty_class():
    test = equal_detectability(np.array([[9, 0, 4, 7]]), np.array([[3, 0, 8, 8]]))
    peer = stats.chi2_contingency([[9, 4, 7], [3, 8, 8]], correction=False)
    assert [test.statistic[0], test.p_value[0], test.df[0]] == pytest.approx(peer[:3])


@pytest.mark.parametrize(
    ("size", "decimals", "method"), [(9, 0, "auto"), (25, 9, "exact"), (300, 1, "asymptotic")]
)
def test_the_signed_rank_test_is_scipys(size, decimals, method):
    differences = np.random.default_rng(size).normal(0.3, 2, size).round(decimals)
    assert signed_rank_test(differences) == pytest.approx(
        tuple(stats.wilcoxon(differences, method=method))
    )
    assert signed_rank_test(np.zeros(size)) == (0, 1)


def test_known_rates_are_recovered_and_covered():
    detection = dynamics_coverage.COMMUNITIES["half 0.2, half 0.8"]
    scores = dynamics_coverage.pairs_study(detection, 0.15, 300)
    scores |= dynamics_coverage.recolonization_study(detection, 800)
    scores |= dynamics_coverage.groups_study(detection, 150)
    names = ("extinction", "turnover", "turnover_diamond", "growth", "recolonization")
    for name in (*names, "relative_richness", "extinction_difference"):
        truth, mean, _, coverage = scores[name]
        assert mean == pytest.approx(truth, abs=0.05), name
        assert coverage > 0.9, name
    assert scores["extinction"][2] > 0.24
