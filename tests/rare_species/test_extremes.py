import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats
from scipy.optimize import approx_fprime, brentq, minimize

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.extremes.distributions import (
    change_block,
    from_reduced,
    gumbel_variate,
)
from pipeline_lib.estimators.extremes.model import extreme_model, fit_extremes
from pipeline_lib.estimators.extremes.return_levels import return_level
from pipeline_lib.estimators.extremes.series import peaks_over
from pipeline_lib.estimators.formulas.design import parse_formula
from pipeline_lib.estimators.likelihood.selection import likelihood_ratio_test
from tests.rare_species.studies import by_quantity, study

KINDS = ("gev", "gp", "point_process")
MAXIMA = stats.genextreme(-0.1, 20, 4).rvs(60, random_state=1).round(2)


def trend_model(kind, values, x, threshold, years=10.0, shape="~ 1"):
    peaks = np.arange(len(values)) if kind == "gev" else peaks_over(values, threshold)
    rows = x[peaks] if kind == "gp" else x
    formulas = ("~ 0" if kind == "gp" else "~ x", "~ x", shape)
    designs = [parse_formula(text).design({"x": rows}, len(rows)) for text in formulas]
    return extreme_model(
        kind, values, peaks, designs, np.nan if kind == "gev" else threshold, years
    )


@pytest.mark.parametrize("kind", KINDS)
@given(
    shape=st.floats(-0.15, 0.4) | st.sampled_from([0.0, 1e-9, -3e-5]), slope=st.floats(-0.2, 0.2)
)
def test_likelihood_matches_scipy_and_its_own_derivatives(kind, shape, slope):
    values, x = np.linspace(-1, 4, 15), np.tile([-1.0, 0, 1], 5)
    model = trend_model(kind, values, x, 1.0, shape="~ x")
    point = np.array([0.3, slope, 0.2, slope, shape, shape / 10])[2 * (kind == "gp") :]
    location, scale, shapes = 0.3 + slope * x, np.exp(0.2 + slope * x), shape * (1 + x / 10)
    gev, above = stats.genextreme(-shapes, location, scale), values > 1
    plain = {
        "gev": gev.logpdf(values).sum(),
        "gp": stats.genpareto(shapes, 1, scale).logpdf(values)[above].sum(),
        "point_process": (gev.logpdf(values) - gev.logcdf(values))[above].sum()
        + 10 * gev.logcdf(1).mean(),
    }
    loglik, gradient, hessian = model.loglik(point)
    assert loglik == pytest.approx(plain[kind])
    for order, exact in enumerate((gradient, hessian)):
        differences = approx_fprime(point, lambda p, order=order: model.loglik(p)[order], 1e-7)
        assert exact == pytest.approx(differences, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.4, 1.2])
@pytest.mark.parametrize("kind", KINDS)
def test_fit_recovers_the_truth(kind, shape):
    rng = np.random.default_rng(2)
    x = rng.integers(0, 10, 40_000 if kind == "point_process" else 2000) / 10
    location, scale = 50 + 4 * x, np.exp(1 + 0.3 * x)
    truth = [50, 4, 1, 0.3, shape]
    if kind == "gp":
        values, truth = stats.genpareto(shape, 50, scale).rvs(random_state=rng), truth[2:]
    else:
        chance = rng.random(len(x)) ** (100 if kind == "point_process" else 1)
        values = stats.genextreme(-shape, location, scale).ppf(chance)
    fit = fit_extremes(trend_model(kind, values, x, 50.0 if kind == "gp" else 53.0, years=400))
    assert fit.status == "ok"
    assert (np.abs(fit.estimate - truth) < 3.5 * fit.se).all()


def test_profile_of_a_level_over_covariates_matches_a_direct_search():
    x = np.tile([0.0, 1, 2], 20)
    values = MAXIMA + 3 * x
    model = trend_model("gev", values, x, np.nan)
    fit = fit_extremes(model)
    level = return_level(model, fit, 50)

    def level_above_intercept(free):
        def surplus(z):
            inner = 1 + free[3] * (z - free[0] * x[:3]) / np.exp(free[1] + free[2] * x[:3])
            return 49 / 50 - np.exp(-(np.maximum(inner, 1e-9) ** (-1 / free[3]))).mean()

        return brentq(surplus, 0, 1e4)

    assert level.estimate == pytest.approx(
        fit.estimate[0] + level_above_intercept(fit.estimate[1:])
    )

    def cost(free, limit):
        return min(-model.loglik(np.append(limit - level_above_intercept(free), free))[0], 1e6)

    def miss(shape, limit):
        return fit.estimate[0] + level_above_intercept([*fit.estimate[1:4], shape]) - limit

    for limit in (level.lower, level.upper):
        start = [*fit.estimate[1:4], brentq(miss, -0.9, 0.6, args=(limit,))]
        start[1] += 0.1 * (limit == level.lower)
        best = minimize(cost, start, args=(limit,), tol=1e-3)
        assert fit.loglik + best.fun == pytest.approx(1.92073, abs=0.005)


@given(st.floats(-0.5, 0.8), st.floats(0.1, 50))
def test_a_longer_block_raises_the_distribution_to_a_power(shape, times):
    level = from_reduced(gumbel_variate(20), *change_block(3, 2, shape, times), shape)
    assert stats.genextreme(-shape, 3, 2).cdf(level) ** times == pytest.approx(0.95)


def test_the_papers_first_shift_test_is_not_below_1e_7():
    assert likelihood_ratio_test(-18.165, -6.725, 1)[1] == pytest.approx(1.72e-6, abs=1e-8)


def test_declustering_counts_quiet_steps_and_gaps():
    values = np.array([5, 7, 1, 6, 1, 1, 9, 9, 2.0])
    assert list(peaks_over(values, 2)) == [0, 1, 3, 6, 7]
    assert list(peaks_over(values, 2, run=1)) == [1, 3, 6]
    assert list(peaks_over(values, 2, run=2)) == [1, 6]
    assert list(peaks_over(values, 2, run=2, steps=np.arange(9) * 3.0)) == [0, 1, 3, 6, 7]


def summers(years=25):
    days = pd.date_range("2000-01-01", f"{1999 + years}-12-31")
    days = days[days.month == 7]
    return pd.DataFrame({"date": days, "value": np.random.default_rng(3).exponential(5, len(days))})


def test_minima_mirror_maxima(tmp_path):
    series = summers()

    def fitted(sign):
        models = {
            "gev": {"block": "date", "location": "~ date"},
            "point_process": {"threshold": sign * 10},
            "gp": {"threshold": sign * 10},
        }
        data = series.assign(value=sign * series["value"])
        at = {"late": {"date": "2024-07-16"}}
        return study(tmp_path, "extremes", data, minima=sign < 0, models=models, at=at)

    high, low = fitted(1), fitted(-1)
    turned = high["estimates"]["quantity"].str.match("location|return_level").to_numpy()[:, None]
    expected = np.where(
        turned,
        -high["estimates"][["estimate", "upper", "lower"]],
        high["estimates"][["estimate", "lower", "upper"]],
    )
    assert low["estimates"][["estimate", "lower", "upper"]].to_numpy() == pytest.approx(
        expected, rel=1e-3
    )
    assert (low["peaks"]["value"] < 0).all()
    assert (low["peaks"]["lower"] < low["peaks"]["expected"]).all()
    assert (low["thresholds"]["threshold"] < 0).all()


def test_dates_give_order_years_and_blocks(tmp_path):
    series = summers()
    series.loc[:19, "value"] = None
    models = {"gev": {"block": "date"}, "gp": {"threshold": 10, "decluster": 2}}
    tables = study(tmp_path, "extremes", series, models=models)
    shuffled = study(tmp_path, "extremes", series.sample(frac=1, random_state=1), models=models)
    pd.testing.assert_frame_equal(tables["estimates"], shuffled["estimates"])
    assert [(note["reason"], note["rows"]) for note in tables["notes"]] == [
        ("missing_value", 20),
        ("incomplete_block", 11),
    ]
    yearly = series.groupby(series["date"].dt.year)["value"].max()
    assert list(tables["peaks"].query("model == 'gev'")["value"]) == pytest.approx(list(yearly[1:]))
    assert tables["models"].set_index("model")["years"]["gp"] == pytest.approx(25 - 20 / 31)
    assert list(tables["models"]["weight"]) == [1, 1]


def test_nested_models_are_tested_and_levels_follow_the_covariates(tmp_path):
    data = {"value": MAXIMA + np.repeat([0, 6], 30), "year": np.arange(1851, 1911)}
    models = {
        "gumbel": {"shape": "~ 0"},
        "constant": {},
        "shift": {"location": "~ I(year > 1880)"},
        "trend": {"location": "~ year", "scale": "~ year"},
    }
    at = {"late": {"year": 1900}}
    tables = study(tmp_path, "extremes", data, models=models, at=at, return_periods=100)
    tests = tables["tests"].set_index(["simpler", "fuller"])
    assert set(tests.index) == {
        *(("gumbel", fuller) for fuller in ("constant", "shift", "trend")),
        *(("constant", fuller) for fuller in ("shift", "trend")),
    }
    assert tests.loc[("constant", "shift"), "p_value"] < 0.001
    rows = {name: row["estimate"] for name, row in by_quantity(tables, "shift").items()}
    location = rows["location:(Intercept)"] + rows["location:I(year > 1880)TRUE"]
    late = stats.genextreme(-rows["shape:(Intercept)"], location, rows["scale"])
    assert rows["return_level_100_at_late"] == pytest.approx(late.isf(0.01))
    assert rows["return_level_100"] < rows["return_level_100_at_late"]
    plot = tables["peaks"].query("model == 'constant'")
    assert plot["observed"].between(plot["lower"], plot["upper"]).mean() > 0.85
    assert list(plot["expected"].rank()) == list(plot["period"].rank())


def test_threshold_plot_shows_the_mean_excess(tmp_path):
    series = summers()
    rows = study(tmp_path, "extremes", series, models={"gp": {"threshold": 12}})["thresholds"]
    for row in rows.query("quantity == 'mean_excess'").itertuples():
        excess = series["value"][series["value"] > row.threshold + 1e-12] - row.threshold
        assert (row.n, row.estimate) == (len(excess), pytest.approx(excess.mean()))
    assert rows["threshold"].min() < 12 < rows["threshold"].max()


def test_guesses_and_impossible_levels_are_flagged(tmp_path):
    values = {"value": summers()["value"]}
    models = {"gp": {}, "sparse": {"type": "gp", "threshold": 12, "per_year": 1}}
    tables = study(tmp_path, "extremes", values, models=models, return_periods=[2, 100])
    assert tables["notes"][0]["reason"] == "default_threshold"
    assert by_quantity(tables, "gp")["return_level_100"]["status"] == "assumed_daily"
    short = by_quantity(tables, "sparse")["return_level_2"]
    assert short["status"] == "below_threshold" and np.isnan(short["estimate"])


def test_peaks_piled_at_a_ceiling_are_a_boundary(tmp_path):
    tables = study(tmp_path, "extremes", {"value": 100 - np.linspace(0, 3, 25) ** 4})
    assert set(tables["estimates"]["status"]) == {"boundary"}
    assert tables["estimates"]["estimate"].isna().all()


def test_few_and_tied_peaks_are_doubted(tmp_path):
    data, gumbel = {"value": [1, 2, 2, 2, 2, 3, 3, 4, 7]}, {"m": {"shape": "~ 0"}}
    notes = study(tmp_path, "extremes", data, models=gumbel)["notes"]
    assert [note["reason"] for note in notes] == ["few_peaks", "tied_peaks"]


def test_a_sharply_bounded_tail_is_flagged(tmp_path):
    values = stats.genextreme(0.7).ppf(np.arange(1, 81) / 81)
    shape = by_quantity(study(tmp_path, "extremes", {"value": values}), "gev")["shape:(Intercept)"]
    assert (shape["status"], shape["estimate"]) == (
        "irregular_shape",
        pytest.approx(-0.7, abs=0.03),
    )


@pytest.mark.parametrize(
    ("values", "settings", "row", "words"),
    [
        (MAXIMA, {"models": {"gp": {"threshold": 500}}}, None, "no value is above the threshold"),
        (MAXIMA, {"models": {"gp": {"threshold": 0}}, "minima": True}, None, "no value is below"),
        ([1, 2, 3], {}, None, "only 3 peaks"),
        ([4] * 30, {}, None, "1 distinct"),
        ([1, 2, "flood", 5, 3], {}, 4, "flood"),
        (MAXIMA, {"value": "valeu"}, 1, "Did you mean 'value'"),
        (MAXIMA, {"models": {"gev": {"block": 2, "scale": "~ side"}}}, 2, "changes within a block"),
    ],
)
def test_bad_data_name_the_file_and_row(tmp_path, values, settings, row, words):
    data = {"value": values, "side": np.resize(["left", "right"], len(values))}
    with pytest.raises(InputError, match=words) as caught:
        study(tmp_path, "extremes", data, **settings)
    assert str(caught.value.file).endswith("data.csv")
    assert caught.value.row == row


def test_at_must_give_every_covariate(tmp_path):
    data, models = {"value": MAXIMA, "x": np.arange(60)}, {"gev": {"location": "~ x"}}
    with pytest.raises(InputError, match="at: now"):
        study(tmp_path, "extremes", data, models=models, at={"now": {"y": 1}})


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ({"threshold": 3}, "takes no `threshold`"),
        ({"type": "gp", "block": "year"}, "takes no `block`"),
        ({"type": "gp", "location": "~ x"}, "no location"),
        ({"block": 0}, "cannot have 0 rows"),
    ],
)
def test_bad_settings_are_explained(tmp_path, model, words):
    with pytest.raises(ValidationError, match=words):
        study(tmp_path, "extremes", {"value": MAXIMA}, models={"m": model})


def daily_rain(years=30):
    dates = pd.date_range("1971-01-01", f"{1970 + years}-12-31")
    return dates, np.random.default_rng(1).exponential(5, len(dates)).round(2)


def test_a_covariate_noted_on_wet_days_only_leaves_the_rate_of_peaks(tmp_path):
    dates, rain = daily_rain()
    wind = np.where(rain > 25, np.arange(len(rain)) % 7, np.nan)
    columns, peaks = {"date": dates, "rain": rain, "wind": wind}, {"type": "gp", "threshold": 25}
    alone, beside = (
        by_quantity(study(tmp_path, "extremes", columns, value="rain", models=models), "peaks")
        for models in ({"peaks": peaks}, {"peaks": peaks, "windy": peaks | {"scale": "~ wind"}})
    )
    level = alone["return_level_100"]["estimate"]
    assert beside["return_level_100"]["estimate"] == pytest.approx(level)


def test_incomplete_years_are_dropped_even_if_they_are_most(tmp_path):
    dates, rain = daily_rain()
    columns = {
        "date": dates,
        "rain": np.where((dates.year > 1982) & (dates.month != 7), None, rain),
    }
    models = {"maxima": {"type": "gev", "block": "date"}}
    notes = study(tmp_path, "extremes", columns, value="rain", models=models)["notes"]
    assert any("18 of 30" in note["detail"] for note in notes)


def test_a_table_of_wet_days_is_not_taken_for_every_day_in_silence(tmp_path):
    dates, rain = daily_rain()
    columns = {"date": dates[rain > 5], "rain": rain[rain > 5]}
    models = {"peaks": {"type": "gp", "threshold": 25, "per_year": 365}}
    notes = study(tmp_path, "extremes", columns, value="rain", models=models)["notes"]
    assert "rows_per_year" in [note["reason"] for note in notes]
