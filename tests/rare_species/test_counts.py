from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats
from scipy.optimize import approx_fprime
from scipy.special import expit

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.counts.fit import CountModel, fit_counts
from pipeline_lib.estimators.counts.likelihood import FAMILIES, CountLikelihood
from pipeline_lib.estimators.counts.predict import count_classes, expected_frequencies, predict
from pipeline_lib.estimators.formulas.design import parse_formula
from simulations.rare_species import COUNT_TRUTH, simulate_counts
from tests.rare_species.studies import by_quantity, study

X = np.linspace(-1, 1, 12)
COUNTS = np.array([0, 0, 3, 0, 1, 0, 7, 2, 0, 1500, 4, 1], dtype=float)


def line_model(kind, x=X):
    design = parse_formula("~ x").design({"x": x}, len(x))
    return CountModel(FAMILIES[kind], design, design)


def plain_probabilities(kind, coefficients, counts, x=X):
    """The paper's formulas, on SciPy's distributions."""
    mean, theta = np.exp(coefficients[0] + coefficients[1] * x), np.exp(coefficients[-1])
    law = stats.nbinom(theta, theta / (theta + mean)) if "negbin" in kind else stats.poisson(mean)
    if "_" not in kind:
        return law.logpmf(counts)
    p = expit(coefficients[2] + coefficients[3] * x)
    if kind.startswith("hurdle"):
        return np.where(counts == 0, np.log1p(-p), np.log(p / law.sf(0)) + law.logpmf(counts))
    return np.where(counts == 0, np.log(1 - p + p * law.pmf(0)), np.log(p) + law.logpmf(counts))


@pytest.mark.parametrize("kind", FAMILIES)
@given(values=st.lists(st.floats(-2, 2), min_size=5, max_size=5))
def test_likelihood_and_derivatives_match_the_plain_formulas(kind, values):
    model = line_model(kind)
    likelihood = CountLikelihood(model.family, COUNTS, model.predictors())
    point = np.array(values[: len(model.predictors().columns)])
    loglik, gradient, hessian = likelihood(point)
    assert loglik == pytest.approx(plain_probabilities(kind, point, COUNTS).sum())
    assert gradient == pytest.approx(
        approx_fprime(point, lambda p: likelihood(p)[0], 1e-7), abs=2e-3
    )
    assert hessian == pytest.approx(
        approx_fprime(point, lambda p: likelihood(p)[1], 1e-7), abs=2e-3
    )


@pytest.mark.parametrize("kind", FAMILIES)
def test_fit_recovers_the_truth_and_predicts_its_own_distribution(kind):
    x, counts = simulate_counts(kind, 3000, np.random.default_rng(1))
    fit = fit_counts(line_model(kind, x), counts)
    assert fit.status == "ok"
    assert (np.abs(fit.estimate - COUNT_TRUTH[kind]) < 3.5 * fit.se).all()

    support = np.arange(300)[:, None]

    def moments(coefficients):
        chances = np.exp(plain_probabilities(kind, coefficients, support, X))
        mean = (support * chances).sum(axis=0)
        return np.concatenate([1 - chances[0], mean, mean / (1 - chances[0])])

    steps = 1e-5 * np.eye(len(fit.estimate))
    slopes = [(moments(fit.estimate + h) - moments(fit.estimate - h)) / 2e-5 for h in steps]
    values, errors = moments(fit.estimate), fit.standard_errors(np.column_stack(slopes))
    predictions = predict(line_model(kind), fit).values()
    assert np.concatenate([each.estimate for each in predictions]) == pytest.approx(values)
    assert np.concatenate([each.se for each in predictions]) == pytest.approx(errors, rel=1e-4)
    classes = count_classes(60)
    chances = np.exp(plain_probabilities(kind, fit.estimate, support)).sum(axis=1)
    pooled = [chances[a:b].sum() for a, b in pairwise([*classes.astype(int), 300])]
    assert expected_frequencies(line_model(kind), fit, classes) == pytest.approx(pooled, abs=1e-9)


def test_the_default_fits_all_six_types(tmp_path):
    tables = study(tmp_path, "counts", {"count": [0] * 20 + [1, 1, 2, 3, 3, 5, 8, 9, 14]})
    assert set(tables["models"]["type"]) == set(FAMILIES)
    assert tables["models"]["weight"].sum() == pytest.approx(1)
    totals = tables["frequencies"].groupby("model")[["observed", "expected"]].sum()
    assert totals.to_numpy() == pytest.approx(29)
    rows = by_quantity(tables, "hurdle_poisson")
    assert rows["mean_presence"]["estimate"] == pytest.approx(9 / 29)
    assert rows["mean_abundance"]["estimate"] == pytest.approx(46 / 29)


def test_an_offset_gives_a_rate_and_units_do_not_matter(tmp_path):
    data = {"count": [0, 4, 1, 0, 7, 2], "hours": [1, 2, 1, 3, 4, 1], "x": [1, 5, 2, 4, 3, 9]}
    models = {
        "rate": {"type": "poisson", "count": "count ~ offset(log(hours))"},
        "small": {"type": "poisson", "count": "count ~ x"},
        "large": {"type": "poisson", "count": "count ~ I(1e6 * x + 1e9)"},
    }
    tables = study(tmp_path, "counts", data, models=models)
    intercept = by_quantity(tables, "rate")["count:(Intercept)"]
    assert intercept["estimate"] == pytest.approx(np.log(14 / 12))
    loglik = tables["models"].set_index("model")["loglik"]
    assert loglik["large"] == pytest.approx(loglik["small"])


def test_counts_less_clumped_than_poisson_put_theta_on_the_boundary(tmp_path):
    tables = study(tmp_path, "counts", {"count": [0, 1, 1, 2, 2, 2, 3] * 5}, models={"negbin": {}})
    rows = by_quantity(tables, "negbin")
    assert rows["theta"]["status"] == "boundary"
    assert np.isnan([rows["theta"]["estimate"], rows["theta"]["upper"]]).all()
    assert rows["theta"]["lower"] > 1
    assert rows["count:(Intercept)"]["estimate"] == pytest.approx(np.log(11 / 7))


def test_a_habitat_without_the_species_has_no_made_up_abundance(tmp_path):
    data = {"count": [0, 2, 3, 0, 1, 5] + [0] * 6, "habitat": ["bog"] * 6 + ["town"] * 6}
    model = {"count": "count ~ habitat", "presence": "~ habitat"}
    tables = study(tmp_path, "counts", data, models={"m": model})
    rows = by_quantity(tables, "m")
    assert tables["models"]["status"].item() == "boundary"
    assert np.isnan([rows[f"{part}:habitattown"]["estimate"] for part in model]).all()
    assert rows["presence:habitattown"]["upper"] < 0
    town = tables["effects"].query("level == 'town'").set_index("quantity")["estimate"]
    assert town["presence"] < 1e-4
    assert np.isnan(town["abundance_if_present"])


def test_a_repeated_covariate_is_named(tmp_path):
    data = {"count": COUNTS[:8], "x": X[:8], "twice": 2 * X[:8]}
    tables = study(tmp_path, "counts", data, models={"poisson": {"count": "count ~ x + twice"}})
    assert tables["models"]["status"].item() == "not_identifiable"
    assert "count:twice" in tables["notes"][0]["detail"]


def test_sites_that_are_counted_twice_are_doubted(tmp_path):
    data = {"site": list("aabbc"), "count": [0, 0, 2, 3, 1]}
    (note,) = study(tmp_path, "counts", data, models={"poisson": {}})["notes"]
    assert (note["reason"], note["rows"]) == ("repeated_sites", 2)


def test_blank_rows_leave_every_model_and_are_counted(tmp_path):
    data = {"count": [0, None, 2, 0, 1, 4, 3], "x": [1, None, None, None, 3, 5, 2]}
    models = {"poisson": {}, "line": {"type": "poisson", "count": "count ~ x"}}
    tables = study(tmp_path, "counts", data, models=models)
    assert list(tables["models"]["n"]) == [4, 4]
    assert [note["rows"] for note in tables["notes"]] == [1, 2]
    assert "'x' is blank, first in row 4" in tables["notes"][1]["detail"]


def test_new_sites_are_predicted_by_the_names_of_their_levels(tmp_path):
    data = {"count": [0, 1, 2, 4, 6, 5], "burnt": ["yes"] * 3 + ["no"] * 3}
    new = tmp_path / "new.csv"
    pd.DataFrame({"site": list("abc"), "burnt": ["yes", None, "no"]}).to_csv(new, index=False)
    tables = study(tmp_path, "counts", data, predict=new, models={"poisson": {"count": "~ burnt"}})
    assert "count:burntyes" in by_quantity(tables, "poisson")
    rows = tables["predictions"].query("source == 'predict' and quantity == 'abundance'")
    assert list(rows["label"]) == list("abc")
    assert list(rows["estimate"]) == pytest.approx([1, np.nan, 5], nan_ok=True)
    assert list(rows["status"]) == ["ok", "missing_covariate", "ok"]


@pytest.mark.parametrize("counts", [[3], [0, 1], [1, 1, 1, 0, 0], [2, 5, 9], [0, 0, 10**7]])
def test_tiny_data_give_statuses_and_no_crash(tmp_path, counts):
    estimates = study(tmp_path, "counts", {"count": counts}, intervals="wald")["estimates"]
    assert (estimates["status"] != "ok").any()
    assert estimates.query("status == 'ok'")[["estimate", "lower", "upper"]].notna().all(axis=None)


@pytest.mark.parametrize(
    ("counts", "formula", "row", "words"),
    [
        ([0, 1.5, 2], "count ~ 1", 3, "not a whole number"),
        ([0, 1, -2], "count ~ 1", 4, "negative"),
        ([0, 0, 0], "count ~ 1", None, "every count"),
        ([0, 1, 2], "count ~ offset(log(hours))", 3, "infinite"),
        ([0, 1, 2], "count ~ huors", 1, "Did you mean 'hours'"),
        ([0, 1, 2], "cuont ~ 1", 1, "Did you mean 'count'"),
    ],
)
def test_bad_data_name_the_file_and_row(tmp_path, counts, formula, row, words):
    with pytest.raises(InputError, match=words) as caught:
        data = {"count": counts, "hours": [1, 0, 2]}
        study(tmp_path, "counts", data, models={"m": {"count": formula}})
    assert str(caught.value.file).endswith("data.csv")
    assert caught.value.row == row


@pytest.mark.parametrize(
    ("models", "words"),
    [
        ({"poisson": {"presence": "~ x"}}, "no presence part"),
        ({"a": {"count": "y ~ 1"}, "b": {"count": "z ~ 1"}}, "different columns"),
        ({"a": {"presence": "y ~ x"}}, "before the '~'"),
        ({"a": {"count": "y ~ x | z"}}, "cannot be read"),
    ],
)
def test_bad_settings_are_explained(tmp_path, models, words):
    with pytest.raises(ValidationError, match=words):
        study(tmp_path, "counts", {"count": [1]}, models=models)
