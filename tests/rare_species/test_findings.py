"""The studies' headlines repeat their tables' numbers, and claim only what the data show."""

import numpy as np
import pandas as pd
import pytest

import detectflow
from scripts.examples.stratification import forest_plots
from simulations.study_verdicts import growth_verdict, strata_verdict, variation_verdicts
from tests.support import ROOT

EXAMPLES = ROOT / "raw" / "example_studies"
CLAIMS = ("increase", "decrease")
NUMBERS = ["quantity", "estimate", "se", "lower", "upper", "status"]
LICHENS = {"common": "lungwort", "rare": "kidney_lichen", "repeats": 1}


@pytest.mark.parametrize(
    ("method", "file", "settings"),
    [
        ("counts", "glider_counts.csv", {"intervals": "wald"}),
        ("adaptive_cluster", "orchid_networks.csv", {"quadrats": 2400, "initial": 240}),
        ("stratification", "lichen_training.csv", LICHENS),
        ("rare_event", "wasp_visits.csv", {"events": "captured"}),
        ("extremes", "summer_rain.csv", {"value": "rain_mm", "models": {"gev": {"block": "year"}}}),
        ("demography", "perennial_matrices.csv", {"simulated_years": 1000}),
        ("occupancy_design", None, {}),
    ],
)
def test_each_headline_is_a_row_of_the_estimates_and_one_comes_first(method, file, settings):
    tables = detectflow.run(method, file and EXAMPLES / file, **settings).tables
    findings = tables["findings"].query("quantity != 'expected_zeros'")
    assert findings.main.sum() == 1
    matched = findings[NUMBERS].merge(tables["estimates"][NUMBERS].drop_duplicates())
    assert len(matched) == len(findings)


def growth_finding(yearly):
    matrices = pd.DataFrame({"year": range(len(yearly)), "to": 1, "from": 1, "value": yearly})
    return detectflow.run("demography", matrices, simulated_years=1000).tables["findings"].iloc[0]


@pytest.mark.parametrize(
    ("yearly", "verdict", "words"),
    [
        ([1.1, 1.15, 1.2] * 2, "increase", "is growing"),
        ([0.8, 0.85, 0.9] * 2, "decrease", "is declining"),
        ([0.99, 1.0, 1.01] * 2, "no_change", "less than 2% a year"),
        ([0.7, 1.0, 1.3] * 2, "cannot_tell", "cannot tell"),
        ([1.19, 1.2, 1.21], "cannot_tell", "Fewer than five years"),
    ],
)
def test_the_verdict_on_growth(yearly, verdict, words):
    finding = growth_finding(yearly)
    assert finding.verdict == verdict
    assert words in finding.text


def test_an_interval_that_barely_leaves_out_stability_is_no_growth():
    finding = growth_finding([1.005, 1.055, 1.105] * 2)
    assert finding.lower > 1
    assert finding.verdict == "cannot_tell"


def test_simulated_studies_without_a_change_are_seldom_said_to_have_one():
    rng = np.random.default_rng(1)
    assert sum(growth_verdict(1.0, 8, rng) in CLAIMS for _ in range(10)) <= 1
    assert sum("increase" in variation_verdicts(0, 8, rng) for _ in range(10)) <= 1
    assert sum(strata_verdict(False, rng) in CLAIMS for _ in range(20)) <= 2


def test_large_true_changes_are_found():
    rng = np.random.default_rng(1)
    assert growth_verdict(0.7, 15, rng) == "decrease"
    assert "increase" in variation_verdicts(1, 20, rng)
    training, test = forest_plots(rng, 600, "A"), forest_plots(rng, 2000, "B")
    findings = detectflow.run("stratification", training, test=test, **LICHENS).tables["findings"]
    assert findings.verdict.iloc[-1] == "increase"


def test_strata_that_are_judged_on_their_training_plots_get_no_verdict():
    plots = forest_plots(np.random.default_rng(1), 2000, "A")
    for test in ({}, {"test": plots}):
        tables = detectflow.run("stratification", plots, **LICHENS, **test).tables
        gain = tables["findings"].iloc[-1]
        assert gain.lower > 1.5
        assert gain.verdict == "cannot_tell"
        assert "training plots" in gain.text


def test_an_empty_sample_does_not_say_that_the_plot_is_empty():
    networks = pd.DataFrame({"quadrats": [1], "count": [0], "hits": [1]})
    result = detectflow.run("adaptive_cluster", networks, quadrats=100, initial=10)
    assert list(result.tables["findings"].verdict) == ["cannot_tell"]


def test_a_design_that_adds_no_quadrats_is_not_called_more_precise():
    plants = pd.DataFrame(np.random.default_rng(1).uniform(0, 20, (60, 2)), columns=["x", "y"])
    plan = {"x": [0, 20], "y": [0, 20], "thresholds": 50, "replicates": 10}
    findings = detectflow.run("adaptive_cluster", plants, simulate=plan).tables["findings"]
    assert "in 0 of 4 designs" in findings.text[0]


def test_four_times_the_trials_halve_the_cv():
    tables = detectflow.run("rare_event", pd.DataFrame({"events": [2], "trials": [157]})).tables
    cv = tables["effort"].set_index("trials").estimate
    assert [cv[157], cv[4 * 157]] == pytest.approx([0.7026, 0.3513], abs=1e-4)
