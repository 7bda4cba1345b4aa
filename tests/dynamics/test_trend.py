import numpy as np
import pytest

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.trend import Series, adjusted_trend, bend, unadjusted_trend, year_index
from simulations.trend import TRUE_TREND, Design, simulate, study
from tests.support import region_job, run_stage, survey_tables


def dummies(labels):
    return labels[:, None] == np.unique(labels)


def least_squares_slope(series, kept):
    design = np.column_stack([series.year - 1990, dummies(series.site)])[kept]
    return np.linalg.lstsq(design, series.value[kept])[0][0]


def test_slope_and_jackknife_are_those_of_refitting_with_dummies():
    series = simulate(Design(sites=12, years=16), np.random.default_rng(1))
    slope, variance = least_squares_slope(series, slice(None)), 0
    for cluster in (series.site, (series.year - 1980) // 2):
        refits = np.array([least_squares_slope(series, cluster != c) for c in np.unique(cluster)])
        variance += (len(refits) - 1) * ((refits - slope) ** 2).mean()
    ours = adjusted_trend(series)
    assert (ours.estimate, ours.se) == pytest.approx((slope, np.sqrt(variance)))
    means = [series.value[series.year == year].mean() for year in range(1980, 1996)]
    assert unadjusted_trend(series).estimate == pytest.approx(np.polyfit(range(16), means, 1)[0])


def test_the_bend_is_that_of_a_parabola_with_dummies():
    series = simulate(Design(sites=12, years=21), np.random.default_rng(4))
    x = (series.year - 1990) / 10
    design = np.column_stack([x, x * x, dummies(series.site)])
    b, c = np.linalg.lstsq(design, series.value)[0][:2]
    ours, turning_year = bend(series)
    assert (ours.estimate, turning_year) == pytest.approx((c, 1990 - 10 * b / (2 * c)))


def test_the_year_index_is_the_mean_prediction_for_all_sites():
    series = simulate(Design(sites=12, years=9), np.random.default_rng(2))
    design = np.hstack([dummies(series.site), dummies(series.year)]) * 1.0
    effects = np.linalg.lstsq(design, series.value)[0]
    assert year_index(series).estimate == pytest.approx(effects[:12].mean() + effects[12:])


def test_the_year_index_covers_a_years_departure():
    rng, design = np.random.default_rng(3), Design(sites=30, years=10, year_sd=0)
    truth, covered = TRUE_TREND * (np.arange(10) - 4.5), []
    for index in (year_index(simulate(design, rng)) for _ in range(200)):
        error = index.estimate - index.estimate.mean() - truth
        covered += list(np.abs(error) <= index.upper - index.estimate)
    assert 0.94 < np.mean(covered) < 0.99


def test_a_year_that_no_site_links_has_no_index():
    site, year = np.array([0, 0, 1, 1, 2]), np.array([1, 2, 1, 2, 3])
    index = year_index(Series(site, site, year, np.array([1.0, 2, 3, 4, 99])))
    np.testing.assert_allclose(index.estimate, [2, 3, np.nan])


def test_the_trend_is_recovered_where_the_yearly_means_mislead():
    result = study(Design(year_correlation=0.5), runs=300)
    assert result["mean trend"] == pytest.approx(TRUE_TREND, abs=0.025)
    assert result["unadjusted"] > 0.6
    assert 0.93 < result["coverage"] < 0.995


def job_of(folder, richness, observers=None):
    """Every species is found on every unit, so the estimates are the given numbers."""
    tables = survey_tables({k: {str(s): [1] * 3 for s in range(n)} for k, n in richness.items()})
    for survey, observer in zip(tables["surveys"], observers or [], strict=False):
        survey["observer"] = observer
    job = region_job(tables, groups={"none": ["999"]})
    run_stage("richness", job)
    return job


def trend_of(job, **settings):
    rows = run_stage("trend", job, **settings)["trend"].to_pylist()
    return next(r for r in rows if (r["species_group"], r["quantity"]) == ("all", "trend"))


def test_a_rich_site_that_joins_late_is_no_trend(tmp_path):
    richness = {("a", y): 20 - y for y in range(6)} | {("b", y): 60 - y for y in range(3, 6)}
    job = job_of(tmp_path, richness)
    row = trend_of(job)
    assert (row["estimate"], row["n_sites"], row["status"]) == (pytest.approx(-1), 2, "ok")
    assert row["naive"] > 4
    assert trend_of(job, years={"to": 2})["status"] == "one_site"
    assert trend_of(job, years=[4, 5])["status"] == "too_few_years"
    assert trend_of(job, years=[5])["status"] == trend_of(job, years=[99])["status"] == "no_repeats"


def test_a_better_observer_is_no_trend(tmp_path):
    richness = {("a", year): 20 if year < 3 else 30 for year in range(7)}
    job = job_of(tmp_path, richness, [*"xxxyyy", None])
    assert trend_of(job)["estimate"] > 2
    checks = job.read("trend_checks").to_pandas().set_index(["species_group", "quantity"])
    assert checks.loc[("all", "trend"), "estimate"] == pytest.approx(0)
    assert [(note["reason"], note["rows"]) for note in job.notes] == [("no_observer", 1)]
    job.notes.clear()
    assert trend_of(job, adjust_for="Observer")["estimate"] == pytest.approx(0)
    assert [(note["reason"], note["rows"]) for note in job.notes] == [("no_covariate", 1)]
    with pytest.raises(InputError, match="Did you mean 'observer'"):
        trend_of(job, adjust_for="obsrver")
