"""The headlines on simulated states of known truth. docs/validation/headlines.md has them all."""

import pandas as pd
import pytest

from simulations.headlines.analysis import findings, region_of
from simulations.headlines.states import Scenario, simulate
from simulations.headlines.worlds import WORLDS

STAGES = {
    "richness": {},
    "community_change": {"max_lag": 2},
    "two_group": {"pairs": [[1998, 2017]], "replicates": 0},
    "trend": {},
}
CLAIMS = ["increase", "decrease", "differs"]


def headlines(scenario, observers=True, stages=STAGES, first_seed=0):
    """Of one state of each world."""
    rows = []
    for seed, world in enumerate(WORLDS.values(), first_seed):
        state = simulate(world, scenario, seed)
        own = findings([region_of(state, "XX", observers)], stages)
        rows.append(own.assign(truth=state.mean_richness))
    return pd.concat(rows).set_index("quantity")


@pytest.fixture(scope="module")
def steady():
    """Twenty states in which no species is lost or gained."""
    cases = {
        "plain": headlines(Scenario(), first_seed=0),
        "unknown": headlines(Scenario(), observers=False, first_seed=10),
        "years": headlines(Scenario(year_sd=0.15), first_seed=20),
        "rising": headlines(Scenario(drift=1.35), first_seed=30),
        "falling": headlines(Scenario(drift=1 / 1.35), first_seed=40),
    }
    return pd.concat(cases, names=["case"]).sort_index()


def test_without_change_each_claim_is_made_in_at_most_a_tenth_of_states(steady):
    drifting = [("rising", "detection_drift"), ("falling", "detection_drift")]
    claims = steady.drop(drifting)["verdict"].isin(CLAIMS).groupby("quantity").sum()
    assert claims.max() <= 2, claims


def test_mean_richness_covers(steady):
    assert steady.xs("mean_richness", level="quantity").eval("lower < truth < upper").all()


def test_the_sentence_says_where_observers_are_unknown(steady):
    for quantity in ("lasting_loss", "richness_trend"):
        says_so = steady.xs(quantity, level="quantity")["text"].str.contains("not known")
        assert says_so.tolist() == (says_so.index == "unknown").tolist()


def test_the_sentence_says_where_a_drift_in_detection_could_pass_for_change(steady):
    for case, inflated, verdict in [
        ("rising", "gain", "increase"),
        ("falling", "loss", "decrease"),
    ]:
        rows = steady.loc[case]
        assert (rows.loc["detection_drift", "verdict"] == verdict).all()
        assert rows.loc[f"lasting_{inflated}", "estimate"].mean() > 0.008
        texts = rows.loc[[f"lasting_{inflated}", "richness_trend"], "text"]
        assert texts.str.contains("in detection").all()


def test_true_extinction_is_found():
    rows = headlines(Scenario(extinction=0.05))
    for quantity in ("lasting_loss", "lasting_gain", "lasting_loss_gap"):
        assert (rows.loc[quantity, "verdict"] == "increase").mean() >= 0.75
    assert not rows.loc["richness_trend", "verdict"].isin(CLAIMS).any()
    assert rows.loc["mean_richness"].eval("lower < truth < upper").all()


def test_a_fall_in_richness_and_a_rise_before_a_fall_are_found():
    stages = {"richness": {}, "trend": {}}
    rows = headlines(Scenario(extinction=0.03, colonisation=(0, 0)), stages=stages)
    assert (rows.loc["richness_trend", "verdict"] == "decrease").all()
    rows = headlines(Scenario(extinction=0.08, colonisation=(2, 0.4)), stages=stages)
    assert rows.loc["richness_bend", "text"].str.contains("hides a rise until about 200").sum() == 4


def test_several_regions_get_one_row_for_all():
    scenarios = {"A": Scenario(n_routes=20), "B": Scenario(n_routes=10), "C": Scenario(n_routes=2)}
    states = [simulate(WORLDS["rates"], s, seed) for seed, s in enumerate(scenarios.values())]
    stages = STAGES | {"dynamics": {"replicates": 0}}
    rows = findings(list(map(region_of, states, scenarios)), stages)
    rows = rows.fillna({"region": "all"}).set_index(["quantity", "region"])
    assert rows.index.is_unique
    assert {quantity for quantity, region in rows.index if region == "all"} == {
        *(
            "floor",
            "doubled_effort",
            "mean_richness",
            "lasting_loss",
            "lasting_gain",
            "richness_trend",
            "detection_drift",
        ),
        *(
            "apparent_extinction",
            "apparent_turnover",
            "apparent_extinction_gap",
            "lasting_loss_gap",
        ),
    }
    richness = rows.loc["mean_richness", ["estimate", "lower", "upper"]]
    of_regions = richness.loc[["A", "B", "C"]].T @ [20, 10, 2] / 32
    assert richness.loc["all"].tolist() == pytest.approx(of_regions.tolist())
    loss = rows.loc["lasting_loss"]
    assert loss.loc["C", "status"] == "too_few_sites"
    assert "1 region gave too little" in loss.loc["all", "text"]
    assert loss.loc["all", "se"] < loss.loc[["A", "B"], "se"].max()
