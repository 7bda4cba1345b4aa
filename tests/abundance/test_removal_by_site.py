"""Removal with `numbers: by_site`, from the estimator to the sentence."""

import re

import numpy as np
import pandas as pd
import pytest

import detectflow
from pipeline_lib.estimators.abundance.removal_by_site import Catches, shrunk_detection
from pipeline_lib.report.wording import with_interval
from scripts.examples.removal import TROUT
from simulations.harness import repeat
from simulations.removal import SCENARIOS
from tests.abundance.test_abundance_stage import tables, value
from tests.support import ROOT

BY_SITE = {"type": "removal", "numbers": "by_site"}
EXAMPLE = ROOT / "raw" / "example_studies" / "trout.csv"
UNEQUAL = [[0, 0, 0], [3, 2, 1], [9, 3, 0], [18, 8, 10], [52, 34, 14], [355, 165, 92]]


def shrunk(catches):
    catches = np.array(catches, dtype=float)
    return shrunk_detection(Catches(catches, np.ones_like(catches)), np.random.default_rng(1))


def passes(catches, **columns):
    frame = pd.DataFrame(catches).rename(columns=lambda number: f"pass{number + 1}")
    return frame.assign(site=[f"s{number}" for number in range(len(frame))], **columns)


def test_limits_hold_sites_and_total_where_detection_varies():
    name = "3 sites, p about 0.45"
    scores = repeat(SCENARIOS[name].survey, 100, name)
    assert scores["sites"].coverage >= 0.92 and scores["total"].coverage >= 0.9
    assert scores["ok"].mean > 0.85


def test_no_limit_is_below_the_catch_and_an_empty_site_stays_empty():
    rng = np.random.default_rng(4)
    for _ in range(25):
        shape = rng.integers(1, 5), rng.integers(2, 5)
        means = 10 ** rng.uniform(-1, 3, (shape[0], 1)) * rng.uniform(0.1, 1.3) ** np.arange(
            shape[1]
        )
        if not (catches := rng.poisson(means)).any():
            continue
        fit, caught = shrunk(catches), catches.sum(axis=1)
        for values, least in ((fit.sites, caught), (fit.total, caught.sum())):
            assert np.all(values.lower >= least)
            assert not np.any((values.estimate < values.lower) | (values.estimate > values.upper))
        assert not fit.sites.estimate[caught == 0].any() and fit.sites.upper.all()


@pytest.mark.parametrize(
    ("catches", "status"),
    [
        ([[10, 20, 40], [0, 0, 0]], "unbounded"),
        ([[12, 11, 10]], "no_upper_limit"),
        ([[400, 200, 100], [100, 110, 120]], "not_depleted"),
        ([[600, 100, 90], [500, 90, 80]], "poor_fit"),
        ([[50, 0, 0], [7, 0, 0]], "ok"),
    ],
)
def test_catches_that_do_not_fall_as_they_should_get_a_status(catches, status):
    result = tables(passes(catches), **BY_SITE)
    total = value(result, "total_present")
    assert total["status"] == status and total["lower"] >= np.sum(catches)
    assert pd.isna(total["estimate"]) == (status == "unbounded")
    assert pd.isna(total["upper"]) == (status in ("unbounded", "no_upper_limit"))


def test_a_large_site_whose_catches_rise_does_not_cost_another_its_number():
    sites = shrunk([[400, 200, 100], [100, 300, 900]]).sites
    assert sites.status[1] == "unbounded"
    assert sites.lower[0] < 800 < sites.upper[0] < 900


def test_the_example_finds_its_simulated_trout():
    result = detectflow.run("abundance", detectflow.read_survey(EXAMPLE), models={"m": BY_SITE})
    out = result.tables
    total, sites = value(out, "total_present"), out["abundance_sites"]
    assert total["lower"] <= sum(TROUT) <= total["upper"]
    assert pd.Series(TROUT).between(sites["lower"], sites["upper"]).sum() >= len(TROUT) - 1
    assert sites["estimate"].sum() == pytest.approx(total["estimate"])
    text = out["findings"].query("main")["text"].item()
    assert f"{total['estimate']:,.0f} (95% interval {total['lower']:,.0f} to" in text
    assert "too low" in text and result._repr_html_()


def test_the_poisson_model_points_to_free_numbers_and_quotes_no_limit_below_the_catch():
    text = tables(passes(UNEQUAL), type="removal")["findings"]["text"].iloc[0]
    assert int(re.search(r"interval (\d+)", text)[1]) >= 766 and "`numbers: by_site`" in text
    assert with_interval({"estimate": 9.2, "lower": 9.0, "upper": 11.0}).startswith("9 (")
    assert "284 to" in with_interval({"estimate": 330.2, "lower": 284.0, "upper": 410.0})


def test_species_years_and_uneven_passes_each_get_their_own_rows():
    trout = passes([[40, 20, 10, 5], [30, 15, 8, None], [25, None, None, None]], species="trout")
    eel = passes([[0, 0, 0, 0], [0, 0, 0, None], [2, None, None, None]], species="eel")
    frame = pd.concat([trout.assign(year=2020), eel.assign(year=2020), trout.assign(year=2021)])
    result = tables(frame, **BY_SITE)
    totals = result["abundance"].query("quantity == 'total_present'")
    assert totals["status"].tolist() == ["not_identifiable", "none_found", "ok", "ok"]
    sites = result["abundance_sites"].query("species == 'trout' and year == 2020")
    assert sites["estimate"].tolist() == pytest.approx([80, 60.5, 50], rel=0.04)
    classical = result["abundance_removal"].query("estimator == 'zippin'")
    assert set(classical["site"]) == {"s0", "s1"}


def test_durations_and_areas():
    expected = 1000 * -np.diff(0.8 ** np.array([0, 3, 5, 10]))
    frame = passes([expected.round(), (expected / 2).round()], wetted=[300, 200])
    read = {"measured_in": {"area": "m2"}}
    result = tables(frame, read, durations=[3, 2, 5], site_area="wetted", **BY_SITE)
    assert value(result, "detection")["estimate"] == pytest.approx(0.2, abs=0.005)
    assert value(result, "density")["estimate"] == pytest.approx(1500 / 0.05, rel=0.01)
    assert set(result["abundance_removal"]["estimator"]) == {"shrunk"}
    assert "3.0" in result["findings"]["text"].iloc[0] and "per m²" in result["findings"]["unit"][0]


def test_a_formula_is_refused():
    with pytest.raises(detectflow.InputError, match="there is no formula"):
        tables(passes(UNEQUAL), detection="~ visit", **BY_SITE)


def test_the_brown_trout_of_jones_and_stockwell(shared):
    records = pd.read_csv(shared / "data/field/fsa/JonesStockwell.csv").query("species == 'brown'")
    result = tables(passes(records[["first", "second", "third"]].to_numpy()), **BY_SITE)
    total = value(result, "total_present")
    assert (round(total["estimate"]), total["lower"]) == (299, pytest.approx(290, abs=1))
    classical = result["abundance_removal"].query("quantity == 'number'")
    assert classical.query("estimator == 'carle_strub'")["estimate"].sum() == 293
    assert not (classical["lower"] < classical["counted"]).any()
