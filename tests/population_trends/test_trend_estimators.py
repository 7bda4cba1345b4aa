"""The trend models on simulated routes, where the truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.population_trends import labels
from pipeline_lib.estimators.population_trends.credibility import credibility, period_status
from pipeline_lib.estimators.population_trends.direction import directions, p_of_no_change
from pipeline_lib.estimators.population_trends.fit import fit_species
from pipeline_lib.estimators.population_trends.groups import errors_in_common, group_index
from pipeline_lib.estimators.population_trends.index import Change, Index, weighted_sum
from pipeline_lib.estimators.population_trends.sampling import Sampling
from simulations.schemes import FIRST_YEAR, Scheme, simulate

MODELS = ["flexible", "slope", "first_difference", "smooth"]
ROUTES = Scheme(n_sites=50, n_strata=3, slope=-0.015)


def simulated(seed=1, **changes):
    """The sampling, one species' counts, and the truth."""
    scheme = replace(ROUTES, **changes)
    truth = simulate(np.random.default_rng(seed), scheme, 1)
    rows, sites = truth.rows, np.arange(scheme.n_sites)
    observer = pd.factorize(rows["observer"])[0]
    sampling = Sampling(
        rows["site"].to_numpy(),
        rows["year"].to_numpy() - FIRST_YEAR,
        observer,
        np.diff(observer, prepend=-1) > 0,
        sites % scheme.n_strata,
        np.full(len(sites), 1 / len(sites)),
        scheme.n_years,
    )
    return sampling, rows["count"].to_numpy(float), truth


def index_of(sampling, counts, effort=1.0, model="flexible"):
    return fit_species(sampling, counts, effort * np.ones_like(counts), model).index()


@pytest.mark.parametrize("model", MODELS)
def test_each_model_recovers_what_was_simulated(model):
    sampling, counts, truth = simulated(n_sites=1000, year_sd=0, slope=-0.03)
    fit = fit_species(sampling, counts, np.ones_like(counts), model)
    assert fit.converged
    assert fit.index().change(0, 29).trend().estimate == pytest.approx(-2.96, abs=0.4)
    mean_site = np.exp(truth.total[0]) / 1000
    assert fit.index().yearly().estimate == pytest.approx(mean_site, rel=0.12)
    assert fit.size == pytest.approx(4, rel=0.1)
    assert fit.observer_sd == pytest.approx(np.hypot(0.8, 0.2), rel=0.1)
    assert fit.first_year_effect == pytest.approx(-0.1, abs=0.06)


@pytest.mark.parametrize(
    ("changes", "first"),
    [
        ({"improvement": 0.02}, 0),
        ({"site_slope_sd": 0.04}, 0),
        ({"slope": -0.04, "recent_slope": 0}, 19),
    ],
)
def test_limits_hold_the_truth(changes, first):
    held = []
    for seed in range(100):
        sampling, counts, truth = simulated(seed, n_sites=30, n_strata=1, **changes)
        change = index_of(sampling, counts).change(first, 29).in_all()
        [path] = truth.typical
        held.append(change.lower <= 100 * np.expm1(path[29] - path[first]) <= change.upper)
    assert np.mean(held) >= 0.9


def test_limits_hold_where_each_observer_counts_a_fifth_more_than_the_last():
    held = []
    for seed in range(100):
        sampling, counts, truth = simulated(seed, n_sites=30, n_strata=1, median_count=15)
        nth = pd.Series(sampling.first_year).groupby(sampling.site).cumsum().to_numpy()
        found = np.random.default_rng(seed).binomial(counts.astype(int), 1.2 ** (nth - nth.max()))
        change = index_of(sampling, found.astype(float)).change(0, 29).in_all()
        [path] = truth.typical
        held.append(change.lower <= 100 * np.expm1(path[29] - path[0]) <= change.upper)
    assert np.mean(held) >= 0.92


@pytest.mark.parametrize("by_sites", [False, True])
def test_another_prior_on_the_drift_needs_no_second_fit(by_sites):
    sampling, counts, _ = simulated(improvement=0.015)
    narrow = fit_species(sampling, counts, np.ones_like(counts))
    wide = fit_species(sampling, counts, np.ones_like(counts), drift_sd=0.05)
    moved, refitted = (f.index(0.05, by_sites).change(0, 29).trend() for f in (narrow, wide))
    assert [moved.lower, moved.upper] == pytest.approx([refitted.lower, refitted.upper], abs=0.05)


def test_species_that_come_and_go_on_single_sites_do_not_seem_to_change():
    covered, p_values = [], []
    for seed in range(100):
        sampling, counts, _ = simulated(seed, slope=0, year_sd=0, turnover=0.12)
        index = index_of(sampling, counts)
        trend = index.change(0, 29).trend()
        covered.append(trend.lower <= 0 <= trend.upper)
        p_values.append(p_of_no_change(index, (0, 29)))
    assert np.mean(covered) >= 0.9
    assert np.mean(np.array(p_values) < 0.05) <= 0.08


def test_strong_drift_moves_the_interval_and_a_wide_allowance_removes_it():
    sampling, counts, _ = simulated(n_sites=150, slope=0, year_sd=0, improvement=0.03)
    index = index_of(sampling, counts, model="slope")
    trend, freed = index.change(0, 29).trend(), index.log + index.drift
    assert trend.lower < 0 < trend.estimate < trend.upper
    assert directions([(index, (0, 29))]) == ["uncertain"]
    free = fit_species(sampling, counts, np.ones_like(counts), "slope", drift_sd=0.05).index()
    assert free.change(0, 29).log_ratio == pytest.approx(freed[29] - freed[0], abs=0.02)


@pytest.mark.parametrize("model", MODELS)
def test_a_year_without_surveys_is_bridged_less_surely(model):
    sampling, counts, _ = simulated(year_sd=0.15)
    whole = fit_species(sampling, counts, np.ones_like(counts), model).index().yearly()
    gap = fit_species(sampling, counts, 1.0 * (sampling.year != 20), model).index().yearly()
    assert gap.estimate[20] == pytest.approx(gap.estimate[[19, 21]].mean(), rel=0.25)
    assert (gap.se / gap.estimate)[20] > (whole.se / whole.estimate)[20]


def test_the_unit_of_effort_scales_the_index_and_leaves_the_trend():
    sampling, counts, _ = simulated()
    hours = fit_species(sampling, counts, np.ones_like(counts)).index()
    seconds = fit_species(sampling, counts, np.full_like(counts, 3600)).index()
    assert seconds.log + np.log(3600) == pytest.approx(hours.log)
    assert seconds.covariance == pytest.approx(hours.covariance)


def test_weights_decide_between_strata_that_disagree():
    sampling, counts, _ = simulated(slope=0, median_count=20)
    rising = sampling.stratum == 0
    counts = np.round(counts * np.exp(np.where(rising[sampling.site], 0.04, -0.04) * sampling.year))
    for weight, expected in ((rising, 4.1), (~rising, -3.9)):
        weighted = replace(sampling, weight=weight + 1e-9)
        index = fit_species(weighted, counts, np.ones_like(counts)).index()
        assert index.change(0, 29).trend().estimate == pytest.approx(expected, abs=1.2)


def test_two_halves_of_a_region_add_up_to_it():
    sampling, counts, _ = simulated(n_sites=120)
    whole = fit_species(sampling, counts, np.ones_like(counts)).index().change(0, 29)
    halves = [fit_species(sampling, counts, 1.0 * (sampling.site % 2 == i)).index() for i in (0, 1)]
    combined = weighted_sum(halves, [1, 1]).change(0, 29)
    assert combined.log_ratio == pytest.approx(whole.log_ratio, abs=whole.se)
    assert combined.se == pytest.approx(whole.se, rel=0.25)


def test_a_group_of_copies_is_no_surer_than_one_species():
    sampling, counts, _ = simulated(n_sites=150, year_sd=0.3)
    fit = fit_species(sampling, counts, np.ones_like(counts))
    indices, alone = [fit.index()] * 20, fit.index().change(0, 29)
    group = group_index(indices, errors_in_common(indices, [fit.influence] * 20))
    assert group.log[0] == 0
    assert group.change(0, 29).log_ratio == pytest.approx(alone.log_ratio, abs=0.02)
    assert group.change(0, 29).se == pytest.approx(alone.se, rel=0.3)


def test_a_group_allows_for_a_bend_that_each_of_its_species_half_hides():
    bent = {"n_strata": 1, "median_count": 0.5, "slope": -0.05, "recent_slope": 0.03, "year_sd": 0}
    group = group_index([index_of(*simulated(seed, **bent)[:2]) for seed in range(60)])
    trend = group.change(19, 29).trend()
    assert trend.estimate + 2 * trend.se < 100 * np.expm1(0.03) < trend.upper


def test_calls_allow_for_the_number_of_species():
    def steady(change):
        years = np.linspace(0, 1, 11)
        return Index.unbiased(change * years, 0.1**2 * np.outer(years, years)), (0, 10)

    assert directions([steady(0.25)]) == ["rising"]
    many = [steady(0.25), steady(-1), *[steady(0.01)] * 50]
    assert directions(many)[:2] == ["uncertain", "falling"]


def test_the_label_the_p_value_and_the_chance_of_a_decline_agree_with_the_limits():
    rng = np.random.default_rng(1)
    for _ in range(300):
        numbers = rng.normal(0, 0.2), rng.uniform(0.01, 0.2), 10, (rng.normal(0, 0.03),)
        change = Change(*numbers, df=rng.uniform(3, 50))
        limits, label = change.in_all(), labels.category(change)
        assert (label == "decline") == (limits.upper < 0)
        assert (label == "increase") == (limits.lower > 0)
        assert label != "stable" or -10 < limits.lower < limits.upper < 10.5
        assert change.p_value() >= 0.05 or label in ("decline", "increase")
        assert change.chance_of_decline(-limits.upper / 100) == pytest.approx(0.975)


@pytest.mark.parametrize(
    ("lower", "upper", "name"),
    [
        (-9, -5.1, "steep_decline"),
        (-9, -4.9, "moderate_decline"),
        (-4.9, 4.9, "stable"),
        (-5.1, 1, "uncertain"),
        (0.1, 9, "moderate_increase"),
        (5.1, 9, "strong_increase"),
    ],
)
def test_pecbms_classes(lower, upper, name):
    assert labels.pecbms_class(Estimate(0, 1, lower, upper)) == name


@pytest.mark.parametrize(
    ("half_width", "count", "sites", "expected"),
    [
        (3, 1, 14, "blue"),
        (3.1, 1, 14, "yellow"),
        (1, 0.9, 14, "yellow"),
        (1, 1, 13, "yellow"),
        (5.1, 9, 99, "red"),
        (1, 0.09, 99, "red"),
        (1, 9, 4, "red"),
        (np.nan, 9, 99, "red"),
    ],
)
def test_credibility(half_width, count, sites, expected):
    assert credibility(Estimate(0, 1, -half_width, half_width), count, sites) == expected


def test_period_statuses():
    change, surveys = Change(1, 0.5, 9), np.full(10, 50)
    arriving = np.array([0, 0, 0, 1, 3, 5, 9, 12, 20, 30])
    assert period_status(change, arriving, surveys) == "absent_at_start"
    assert period_status(change, arriving[::-1], surveys) == "absent_at_end"
    assert period_status(change, arriving.clip(max=1), surveys) == "ok"
    assert period_status(change, arriving // 20, surveys) == "too_rare"
    assert period_status(replace(change, se=2), arriving + 1, surveys) == "too_rare"
    assert period_status(replace(change, se=2), arriving + 1, surveys, by_sites=True) == "too_rare"
