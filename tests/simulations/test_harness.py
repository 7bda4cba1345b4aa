import math

import pytest

from pipeline_lib.estimators.estimate import student_interval
from simulations.harness import percent, pooled, print_table, repeat, score


def test_an_exact_interval_scores_its_level():
    def survey(rng):
        values = rng.normal(3, 2, 8)
        return {"mean": (student_interval(values.mean(), values.std(ddof=1) / 8**0.5, 7), 3)}

    mean = repeat(survey, 2000, seed="normal")["mean"]
    assert mean.coverage == pytest.approx(0.95, abs=3 * mean.coverage_se)
    assert mean.rmse == pytest.approx(2 / 8**0.5, rel=0.05)
    assert mean.se_ratio == pytest.approx(1, abs=0.08)


def test_failed_fits_are_counted_and_an_open_limit_holds():
    rows = [{"estimate": 2, "lower": 1, "upper": math.inf}, {"estimate": 6, "lower": 5, "upper": 7}]
    scored = pooled(score(row, 3) for row in [*rows, None, {"estimate": None}])
    assert (scored.coverage, scored.coverage_of_all, scored.missing) == (0.5, 0.25, 0.5)
    assert (scored.bias, scored.excludes_zero) == (1, 0.5)


def test_the_table_is_markdown(capsys):
    print_table([{"Bias": 0.25, "Coverage": percent(0.951)}, {"Coverage": percent(math.nan)}])
    assert capsys.readouterr().out == (
        "| Bias | Coverage |\n|---|---|\n| 0.250 | 95% |\n|  | – |\n\n"
    )
