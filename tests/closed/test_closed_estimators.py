"""The estimators against plain likelihoods, simulated truth and thin data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import minimize
from scipy.special import expit, gammaln, logsumexp, xlog1py, xlogy
from scipy.stats import chi2

from pipeline_lib.estimators.closed import selection
from pipeline_lib.estimators.closed.analysis import ESTIMATORS, Analysis
from pipeline_lib.estimators.closed.captures import Captures
from pipeline_lib.estimators.closed.removal import lee_chao_size, zippin
from pipeline_lib.methods.closed_models.tables import CLOSED_MODELS, MODEL_NAMES
from scripts import train_selector
from simulations.capture_histories import simulate
from validation.closed_models import histories


def analyse(*matrices, **options):
    return Analysis(Captures.of(matrices), **options)


def check_consistent(analysis):
    for model in ESTIMATORS:
        result = analysis.estimate(model)
        known = np.isfinite(result.estimate)
        assert set(result.status) <= set(CLOSED_MODELS.statuses), model
        assert (result.status[~known] != "ok").all(), model
        assert (result.estimate >= result.observed - 1e-9)[known].all(), model
        assert not (result.lower > result.estimate + 1e-6).any(), model
        assert not (result.upper < result.estimate - 1e-6).any(), model
        assert not (result.lower < result.observed - 1e-9).any(), model
        ok = result.status == "ok"
        assert np.isfinite((result.se + result.lower + result.upper)[ok]).all(), model
    for outcome in analysis.tests.values():
        assert not ((outcome.p_value < 0) | (outcome.p_value > 1)).any()
    assert ((analysis.choice.model == "") == np.isnan(analysis.choice.criteria[:, 0])).all()


def arrangements(size, observed):
    return gammaln(size + 1) - gammaln(size - observed + 1)


def best_of(loglik, starts):
    with np.errstate(all="ignore"):
        return max(-minimize(lambda x: -loglik(x), start).fun for start in starts)


def plain_mtb(seen, size):
    """The profile likelihood, written history by history."""
    before = np.cumsum(seen, axis=1) > seen

    def loglik(x):
        p = expit(x[:-1])
        chance = np.where(before, p ** np.exp(x[-1]), p)
        unseen = xlog1py(size - len(seen), -p).sum()
        return (xlogy(seen, chance) + xlog1py(1 - seen, -chance)).sum() + unseen

    start = np.append(np.log((seen.sum(axis=0) + 0.5) / size), 0.0)
    return arrangements(size, len(seen)) + best_of(loglik, [start])


def plain_mixture(seen, size):
    k = seen.shape[1]
    h, counts = np.arange(k + 1), np.bincount(seen.sum(axis=1), minlength=k + 1).astype(float)
    counts[0] = size - len(seen)

    def loglik(x):
        p = expit(x[1:, None])
        each = np.log(expit([[x[0]], [-x[0]]])) + xlogy(h, p) + xlog1py(k - h, -p)
        return counts @ logsumexp(each, axis=0)

    return arrangements(size, len(seen)) + best_of(loglik, [[0, -2, 1], [2, -1, 2], [-2, -4, 0]])


@pytest.mark.parametrize(("model", "plain"), [("Mtb", plain_mtb), ("Mh_mixture", plain_mixture)])
@pytest.mark.parametrize("seed", range(3))
def test_peak_and_limits_agree_with_a_plain_likelihood(model, plain, seed):
    seen = simulate("Mtbh", 120, 6, np.random.default_rng(seed))
    seen = seen[seen.any(axis=1)].astype(int)
    result = analyse(seen).estimate(model)
    size, top = result.estimate[0], result.loglik[0]
    if np.isfinite(size):
        assert plain(seen, size) == pytest.approx(top, abs=1e-4)
        assert plain(seen, size * 1.02) < top
    for limit in (result.lower[0], result.upper[0]):
        if len(seen) < limit < np.inf:
            assert top - plain(seen, limit) == pytest.approx(chi2.ppf(0.95, 1) / 2, abs=1e-3)


def test_captures_upper_limit_of_mtb_for_the_voles_stops_short(shared):
    voles = histories("meadow_vole_robust:p3")
    voles = voles[voles.any(axis=1)]
    top = analyse(voles).estimate("Mtb").loglik[0]
    assert top - plain_mtb(voles, 1022) == pytest.approx(1.34, abs=0.01)


@pytest.mark.parametrize(
    ("model", "truth"),
    [("M0", "M0"), ("Mt", "Mt"), ("Mt_chao", "Mt"), ("Mb", "Mb"), ("Mbh", "Mb")],
)
def test_recovers_the_size_and_covers_it(model, truth):
    rng = np.random.default_rng(1)
    result = analyse(*(simulate(truth, 400, 7, rng) for _ in range(300))).estimate(model)
    assert np.median(result.estimate) == pytest.approx(400, rel=0.01)
    limits = getattr(result, "profile", result)
    assert np.mean((limits.lower <= 400.5) & (limits.upper >= 399.5)) > 0.88


def test_mth_recovers_the_size_where_species_and_units_differ():
    rng = np.random.default_rng(1)
    analysis = analyse(*(simulate("Mth", 400, 7, rng) for _ in range(200)))
    assert np.median(analysis.estimate("Mt").estimate) < 380
    assert np.median(analysis.estimate("Mth").estimate) == pytest.approx(400, rel=0.03)


def test_mtb_and_the_mixture_recover_their_own_models():
    rng = np.random.default_rng(2)
    p, draws = np.array([0.2, 0.45, 0.3, 0.5, 0.25, 0.4]), rng.random((40_000, 6))
    before = np.cumsum(draws < p, axis=1) > (draws < p)
    mtb = analyse(draws < np.where(before, p**0.6, p)).estimate("Mtb")
    mixture = analyse(draws < rng.choice([0.2, 0.7], (40_000, 1))).estimate("Mh_mixture")
    for result in (mtb, mixture):
        assert abs(result.estimate[0] - 40_000) < 3 * result.se[0] < 2000


def test_mtbh_uses_the_efforts():
    efforts = np.array([1.0, 2.0, 0.5, 1.5, 3.0])
    left = 1000 * np.cumprod(np.append(1, 1 - 0.1 * efforts))
    expected_new = -np.diff(left)[None]
    assert lee_chao_size(expected_new, efforts)[0] == pytest.approx(1000)
    assert lee_chao_size(expected_new, np.ones(5))[0] != pytest.approx(1000, rel=0.1)


def test_zippin_is_the_two_pass_formula_for_large_counts():
    assert zippin(np.array([[6e4, 2e4]])).estimate[0] == pytest.approx(6e4**2 / 4e4, rel=1e-4)
    assert zippin(np.array([[5.0, 5, 9]])).status[0] == "no_depletion"


def test_tests_hold_their_level_under_m0():
    rng = np.random.default_rng(3)
    tests = analyse(*(rng.random((200, 7)) < 0.3 for _ in range(1000))).tests
    for name, outcome in tests.items():
        assert 0.02 < np.mean(outcome.p_value < 0.05) < 0.08, name


@pytest.mark.parametrize("n_units", [1, 2, 3, 5, 18, 50])
def test_thin_surveys_keep_their_row_and_say_why(n_units):
    rng = np.random.default_rng(n_units)
    nothing, singletons = np.zeros((0, n_units)), np.eye(n_units)
    first_only, last_only = singletons[[0] * 9], singletons[[-1] * 9]
    random = [rng.random((size, n_units)) < p for size in (3, 40) for p in (0.03, 0.3, 0.97)]
    everywhere = np.ones((9, n_units))
    analysis = analyse(
        nothing, everywhere[:1], everywhere, singletons, first_only, last_only, *random
    )
    check_consistent(analysis)
    expected = ["no_detections", "one_species", "boundary", "no_recaptures"]
    assert list(analysis.estimate("M0").status[:4]) == (
        expected if n_units > 1 else ["one_unit"] * 4
    )
    check_consistent(analyse(nothing))


@settings(max_examples=25)
@given(st.integers(2, 7).flatmap(lambda k: arrays(bool, (8, 12, k), fill=st.nothing())))
def test_any_survey_gives_consistent_results(surveys):
    check_consistent(analyse(*surveys, *surveys[:, :3], *(surveys[:4] & surveys[4:])))


def test_a_result_does_not_depend_on_the_other_surveys():
    rng = np.random.default_rng(4)
    surveys = [simulate("Mth", 80, 5, rng) for _ in range(9)]
    alone, together = (
        analyse(*some, rng=lambda _: np.random.default_rng(0)) for some in (surveys[-1:], surveys)
    )
    for model in ESTIMATORS:
        for field in ("estimate", "se", "lower", "upper"):
            one, many = (getattr(each.estimate(model), field)[-1] for each in (alone, together))
            np.testing.assert_equal(one, many, f"{model} {field}")
    np.testing.assert_equal(alone.choice.criteria[0], together.choice.criteria[-1])


def test_every_estimator_is_described():
    assert list(MODEL_NAMES) == list(ESTIMATORS)


def test_shipped_weights_are_what_the_script_trains():
    np.testing.assert_allclose(
        selection.shipped_weights(), train_selector.trained_weights(), atol=2e-3
    )


def test_the_choice_finds_the_true_model_most_often():
    fresh = train_selector.simulated_tests(seed=5, repeats=12, sizes=(100, 200, 400))
    shares = train_selector.confusion(selection.shipped_weights(), *fresh)
    assert shares.diagonal().mean() > 0.58
    assert (shares.argmax(axis=0) == np.arange(8)).all()


def test_small_communities_whose_species_plainly_differ_are_not_taken_as_alike():
    rng = np.random.default_rng(6)
    analysis = analyse(*(rng.random((50, 5)) < rng.beta(0.6, 0.9, (50, 1)) for _ in range(300)))
    rejected = analysis.tests["1"].p_value < 0.001
    assert np.isin(analysis.choice.model[rejected], ["M0", "Mt"]).mean() < 0.05
