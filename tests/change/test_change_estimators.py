"""Lasting change, its contributors, drift in detection and mean richness, on arrays."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.sparse import csr_array

from pipeline_lib.estimators.change import contributors
from pipeline_lib.estimators.change.drift import detection_scores
from pipeline_lib.estimators.change.lasting import lasting_change
from pipeline_lib.estimators.change.triples import Lists, find_triples
from pipeline_lib.estimators.richness.model_average import model_average
from pipeline_lib.estimators.richness.regional import mean_richness
from simulations.headlines.states import Scenario, simulate
from simulations.headlines.worlds import WORLDS


def lists_of(times, n_units=5):
    """From an array of sites by years by species."""
    site, year = np.indices(times.shape[:2]).reshape(2, -1)
    n_units = np.broadcast_to(n_units, times.shape[:2]).ravel()
    return Lists(site, 2000 + year, 0 * site, n_units, csr_array(times.reshape(len(site), -1)))


def drawn(rng, n_sites=30, n_years=14, log_odds=0.0, n_units=5):
    """Constant communities of 60 species. `log_odds` broadcasts to sites by years by species."""
    odds = np.exp(rng.normal(-1, 1.3, (n_sites, 1, 60)) + log_odds)
    return rng.binomial(n_units, odds / (1 + odds), (n_sites, n_years, 60))


def loss(lists, lag=5):
    return lasting_change(find_triples(lists, lag).of_all_species())


@pytest.mark.parametrize("name", WORLDS)
def test_each_world_resembles_wisconsin(name):
    state = simulate(WORLDS[name], Scenario(n_routes=100, n_years=2, surveyed=1), seed=1)
    segments = (state.stops > 0).sum(axis=2)
    frequencies = [(segments == h).sum(axis=1).mean() for h in range(1, 6)]
    assert frequencies == pytest.approx([20, 13, 10, 10, 14], abs=2.5)
    before, after = segments[::2] > 0, segments[1::2] > 0
    assert (before & ~after).sum() / before.sum() == pytest.approx(0.166, abs=0.025)
    assert (state.present[::2] == state.present[1::2]).all()


@pytest.mark.parametrize("lag", [4, -4])
def test_lasting_change_is_its_definition(lag):
    rng = np.random.default_rng(1)
    times = drawn(rng, 8, 12)
    observer = rng.choice([-1, 0, 0, 0, 0, 0, 1], (8, 12))
    by_site = []
    for found, who in zip(times > 0, observer, strict=True):
        values = [
            (~found[t + lag, found[t]]).mean() - (~found[t + np.sign(lag), found[t]]).mean()
            for t in range(12)
            if 0 <= t + lag < 12 and who[t] == who[t + lag] == who[t + np.sign(lag)] >= 0
        ]
        by_site += [np.mean(values)] if values else []
    fit = loss(replace(lists_of(times), observer=observer.ravel()), lag)
    assert (fit.mean.estimate[0], fit.n_sites) == (pytest.approx(np.mean(by_site)), len(by_site))
    assert fit.mean.se[0] ** 2 - fit.se_years[0] ** 2 == pytest.approx(stats.sem(by_site) ** 2)


def test_the_interval_allows_for_years_that_are_good_everywhere():
    rng = np.random.default_rng(2)
    fits = [loss(lists_of(drawn(rng, log_odds=rng.normal(0, 0.4, (14, 1))))) for _ in range(60)]
    estimate, se, lower, upper = np.array([fit.mean.parts()[:4] for fit in fits])[..., 0].T
    of_sites = np.sqrt(se**2 - np.ravel([fit.se_years for fit in fits]) ** 2)
    assert np.mean((lower < 0) & (upper > 0)) >= 0.9
    assert np.mean(abs(estimate) < 2.05 * of_sites) < 0.7


def test_less_effort_in_later_years_is_not_loss():
    n_units = np.linspace(10, 3, 14).round().astype(int)
    times = drawn(np.random.default_rng(3), 200, n_units=n_units[:, None])
    assert loss(lists_of(times, n_units)).mean.estimate[0] == pytest.approx(0, abs=0.004)
    assert loss(lists_of(times, 10)).mean.estimate[0] > 0.03


def test_a_species_that_was_not_looked_for_is_not_lost():
    times = np.ones((6, 9, 4), dtype=int)
    times[:, 6:, 0] = 0
    lists = lists_of(times)
    assert loss(lists).mean.estimate[0] > 0.1
    assert loss(replace(lists, unknown=csr_array(times.reshape(-1, 4) == 0))).mean.estimate[0] == 0


@pytest.mark.parametrize(
    ("shape", "status"),
    [((30, 5), "no_triples"), ((4, 14), "too_few_sites"), ((30, 7), "too_few_years")],
)
def test_too_little_data_gives_a_status(shape, status):
    mean = loss(lists_of(drawn(np.random.default_rng(4), *shape))).mean
    assert mean.status == status
    assert np.isnan([mean.se, mean.lower, mean.upper]).all()


def test_the_species_that_vanish_are_named_and_sum_to_the_whole():
    times = drawn(np.random.default_rng(5), 50, 20)
    times[:, 10:, :4] = 0
    lists = lists_of(times)
    species = contributors.of_species(find_triples(lists, 5), find_triples(lists, 2), 0.025)
    assert species.label[species.q_value < 0.05].tolist() == [0, 1, 2, 3]
    tested = ~np.isnan(species.p_value)
    by_scipy = stats.false_discovery_control(species.p_value[tested])
    assert species.q_value[tested] == pytest.approx(by_scipy)
    assert species.change.estimate.sum() == pytest.approx(loss(lists).mean.estimate[0])


def test_the_sites_that_lose_species_are_named_and_poor_mornings_are_not():
    rng = np.random.default_rng(6)
    times = drawn(rng, 50, 20, log_odds=rng.normal(0, 0.3, (50, 20, 1)))
    times[:3, 10:, :35] = 0
    sites = contributors.of_sites(find_triples(lists_of(times), 5), 0.025)
    assert set(sites.label[np.argsort(sites.p_value)[:3]]) == {0, 1, 2}
    named = set(sites.label[sites.q_value < 0.05])
    assert len(named) >= 2
    assert named <= {0, 1, 2}


def test_detection_scores_follow_the_odds_and_not_extinction():
    rng = np.random.default_rng(7)
    drifting = drawn(rng, 100, log_odds=0.03 * np.arange(14)[:, None])
    dwindling = drawn(rng, 100) * (rng.random((100, 1, 60)) > np.arange(14)[:, None] / 30)
    for times, truth in ((drifting, 0.03), (dwindling, 0.0)):
        lists = lists_of(times)
        scores = detection_scores(lists.site, lists.n_units, lists.times)
        assert np.polyfit(lists.year, scores.log_odds, 1)[0] == pytest.approx(truth, abs=0.004)
        if truth:
            found = np.polyfit(lists.year, (lists.times > 0).sum(axis=1), 1)[0]
            assert np.polyfit(lists.year, scores.species, 1)[0] == pytest.approx(found, rel=0.2)


def test_mean_richness_of_one_survey_is_its_own_and_of_many_is_narrower():
    times = drawn(np.random.default_rng(8), 40, 5).reshape(-1, 60)
    frequencies = np.stack([(times == h).sum(axis=1) for h in range(1, 6)], axis=1).astype(float)
    own = model_average(frequencies, 5)
    one = mean_richness([(frequencies[:1], np.ones(1), 5)])
    assert one.parts()[:4] == pytest.approx(
        [own.estimate[0], own.se[0], own.lower[0], own.upper[0]]
    )
    mean = mean_richness([(frequencies, np.ones(200), 5)])
    assert own.lower.mean() < mean.lower < 60 < mean.upper < own.upper.mean()
    assert mean_richness([(frequencies, np.ones(200), 5)], at_most=62).upper == 62
    short = np.array([[9.0, 0.0]]), np.ones(1), 2
    mixed = mean_richness([(frequencies, np.ones(200), 5), short])
    assert (mixed.status, mixed.upper) == ("ok", pytest.approx(mean.upper, rel=0.01))
    assert mean_richness([short]).status == "unbounded"
    assert mean_richness([(np.zeros((3, 5)), np.ones(3), 5)]).status == "no_detections"
