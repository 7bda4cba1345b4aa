import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats
from scipy.optimize import minimize, minimize_scalar

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.rare_event import probability as methods
from pipeline_lib.estimators.rare_event.threshold import fit_threshold
from simulations.rare_species import CRITICAL, DURATIONS, simulate_visits
from tests.rare_species.studies import by_quantity, study

WASPS = {"events": [2, 0, 0], "trials": [9, 10, 138], "narrow": list("ABB"), "wide": list("AAB")}


def test_the_papers_table_from_a_config(tmp_path):
    tables = study(
        tmp_path,
        "rare_event",
        WASPS,
        priors={
            "A": {"events": 27, "trials": 2899},
            "B": {"mode": 27 / 2899, "sd": 0.005739},
            "C": {"a": 1.622, "b": 67.24},
            "E": None,
        },
        strata={"narrow": {}, "other": {"column": "wide", "shares": {"A": 19, "B": 138}}},
        aggregated={"watched": 376.5, "unwatched": 1416, "events": 6},
    )
    precision = tables["estimates"].query("quantity == 'precision'").set_index("model")["estimate"]
    dixon = {"plain": 1.248, "bayes_A": 31.49, "bayes_B": 4.282, "bayes_C": 1.438, "bayes_E": 0.864}
    dixon |= {"strata_narrow": 1.585, "strata_other": 1.377, "aggregated": 6.749}
    assert precision.to_dict() == pytest.approx(dixon, rel=1e-3)
    needed = by_quantity(tables, "plain")["trials_for_cv_0.1"]
    assert needed["lower"] < needed["estimate"] == 7750 < needed["upper"]


@given(st.integers(0, 40), st.integers(0, 10**6), st.floats(0.3, 30), st.floats(0.3, 3000))
def test_intervals_match_scipy(events, misses, a, b):
    trials = max(events + misses, 1)
    plain, exact = methods.plain(events, trials), stats.binomtest(events, trials).proportion_ci()
    assert (plain.lower, plain.upper) == pytest.approx(exact, rel=1e-4)
    bayes, law = methods.bayes(events, trials, a, b), stats.beta(a + events, b + trials - events)
    assert law.cdf(bayes.upper) - law.cdf(bayes.lower) == pytest.approx(0.95)
    assert bayes.lower <= bayes.estimate <= bayes.upper
    assert bayes.upper - bayes.lower <= np.diff(law.interval(0.95))[0] * (1 + 1e-9)


@given(st.integers(0, 10), st.integers(1, 30), st.floats(0.5, 20))
def test_aggregated_limits_lie_on_the_profile_of_three_poisson_counts(events, further, ratio):
    def profile(p):
        def cost(log_rate):
            means = np.exp(log_rate) * np.array([1, p * ratio])
            return -stats.poisson.logpmf([200, further, events], [*means, 200 * p]).sum()

        return -minimize_scalar(cost, (4, 6)).fun

    fit = methods.Aggregated(events, 200, 1, further, ratio).probability()
    drops = [profile(fit.estimate) - profile(limit) for limit in (fit.lower, fit.upper)]
    assert drops == pytest.approx([1.92073] * 2, abs=1e-4)


def test_the_stratified_interval_allows_for_a_large_stratum_without_events():
    rng, shares = np.random.default_rng(1), np.array([0.1, 0.9])
    trials, rates = np.array([200.0, 50.0]), np.array([0.05, 0.01])
    fits = [methods.stratified(rng.binomial([200, 50], rates), trials, shares) for _ in range(400)]
    assert np.mean([fit.lower <= shares @ rates <= fit.upper for fit in fits]) >= 0.95
    assert np.mean([fit.estimate for fit in fits]) == pytest.approx(shares @ rates, rel=0.12)


def test_threshold_method_recovers_the_truth_and_a_direct_maximum():
    durations, events = simulate_visits(3000, np.random.default_rng(2))
    fit = fit_threshold(durations, events, CRITICAL, 30, np.random.default_rng(3))
    assert abs(fit.probability.estimate - DURATIONS.tail(np.log(CRITICAL))) < 3 * fit.probability.se

    def cost(point):
        weights, law = np.array([1 - point[0], point[0]]), stats.norm(point[1:3], point[3:])
        observed = np.log(law.pdf(np.log(durations)[:, None]) @ weights).sum()
        return -observed - events * np.log(law.sf(np.log(CRITICAL)) @ weights)

    direct = minimize(cost, [0.59, 1.4, 3.9, 0.5, 0.94], bounds=[(0.1, 0.9)] + [(0.1, 5)] * 4).x
    ours = [fit.mixture.weights[1], *fit.mixture.means, *fit.mixture.sds]
    assert ours == pytest.approx(direct, abs=1e-3)


def test_threshold_method_is_seeded_and_ignores_row_order(tmp_path):
    durations, events = simulate_visits(157, np.random.default_rng(4))
    data = {
        "duration": [*durations, *[None] * events],
        "events": [0] * len(durations) + [1] * events,
    }

    def fitted(step, seed):
        columns = {name: cells[::step] for name, cells in data.items()}
        tables = study(tmp_path, "rare_event", columns, seed=seed, threshold={"replicates": 20})
        return by_quantity(tables, "threshold")

    assert (
        fitted(1, 1)["probability"] == fitted(-1, 1)["probability"] != fitted(1, 2)["probability"]
    )
    assert fitted(1, 1)["critical"]["estimate"] == pytest.approx(durations.max())


def test_no_events_keep_an_upper_limit_and_no_precision(tmp_path):
    data = {"events": ["no"] * 99 + [None], "side": ["a", "b"] * 50, "duration": [3] * 100}
    extra = {"watched": 1, "unwatched": 1, "events": 0}
    tables = study(
        tmp_path, "rare_event", data, strata={"side": {}}, aggregated=extra, threshold={}
    )
    rows = tables["estimates"].query("quantity == 'probability'").set_index("model")
    assert rows.loc["threshold", "status"] == "too_few_durations"
    rows = rows.drop("threshold")
    assert set(rows["status"]) == {"no_events"} and set(rows["estimate"]) == {0}
    assert rows["upper"].between(0.015, 0.04).all()
    assert np.isnan(by_quantity(tables, "plain")["precision"]["estimate"])
    assert tables["notes"][0]["rows"] == 1


def test_efforts_in_different_units_are_flagged():
    assert methods.Aggregated(2, 157, 376.5 * 60, 600, 24).probability().status == "not_rare"


@pytest.mark.parametrize(
    ("change", "settings", "row", "words"),
    [
        ({"events": [2, 11, 0]}, {}, 3, "more events"),
        ({"trials": [9, 10.5, 3]}, {}, 3, "not a whole number"),
        ({"events": [0, 0, 0], "trials": [0, 0, 0]}, {}, None, "no trials"),
        ({}, {"strata": {"wide": {"shares": {"A": 1}}}}, 4, "'B' in 'wide' has no share"),
        ({}, {"strata": {"wide": {"shares": dict.fromkeys("ABC", 1)}}}, None, "stratum 'C'"),
        ({}, {"threshold": {}}, 2, "several trials"),
        (
            {"events": [1, 0, 0], "trials": 1, "duration": [None, 4, 0]},
            {"threshold": {}},
            4,
            "above 0",
        ),
        (
            {"events": [1, 0, 0], "trials": 1, "duration": [None, 9, 2]},
            {"threshold": {"critical": 5}},
            3,
            "outlasted",
        ),
    ],
)
def test_bad_data_name_the_file_and_row(tmp_path, change, settings, row, words):
    with pytest.raises(InputError, match=words) as caught:
        study(tmp_path, "rare_event", WASPS | change, **settings)
    assert str(caught.value.file).endswith("data.csv")
    assert caught.value.row == row


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        ({"a": 1, "sd": 0.1}, "cannot be made from a and sd"),
        ({"events": 5, "trials": 2}, "more events than trials"),
        ({"mode": 0.1, "sd": 0.5}, "wider than the uniform"),
    ],
)
def test_bad_priors_are_explained(tmp_path, prior, words):
    with pytest.raises(ValidationError, match=words):
        study(tmp_path, "rare_event", WASPS, priors={"p": prior})
