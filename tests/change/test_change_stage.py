"""`community_change`, and the other headlines, on what users' surveys hold."""

import numpy as np
import pandas as pd
import pytest

import detectflow
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.methods.frame.findings import verdict_on
from simulations.headlines.states import Scenario, simulate
from simulations.headlines.worlds import WORLDS


@pytest.fixture(scope="module")
def records():
    scenario = Scenario(extinction=0.1, replacement=0.05, n_routes=10, n_years=11, surveyed=1)
    return simulate(WORLDS["rates"], scenario, seed=1).records()


def loss(data, **settings):
    rows = detectflow.run("community_change", data, **{"max_lag": 2} | settings).tables["findings"]
    return rows[(rows["quantity"] == "lasting_loss") & (rows["species_group"] == "all")].iloc[0]


def test_the_parts_add_up_and_the_curve_rises(records):
    tables = detectflow.run("community_change", records).tables
    curve = tables["community_change"].query("quantity == 'lasting_loss'").set_index("lag")
    assert curve.index.tolist() == list(range(2, 11))
    assert curve.loc[2, "estimate"] < curve.loc[7, "estimate"]
    assert (curve["naive"] - curve["floor"]).tolist() == pytest.approx(curve["estimate"].tolist())
    assert curve.loc[10, "status"] in ("too_few_years", "too_few_sites")
    species, sites = (
        tables[f"community_change_{name}"].query("quantity == 'lasting_loss'")["estimate"]
        for name in ("species", "sites")
    )
    assert [species.sum(), sites.mean()] == pytest.approx([curve.loc[5, "estimate"]] * 2)


@pytest.mark.parametrize(
    ("kept", "status"),
    [
        ("year == 1998", "no_triples"),
        ("site < 4", "too_few_sites"),
        ("year < 2005", "too_few_years"),
    ],
)
def test_too_little_says_that_change_cannot_be_told(records, kept, status):
    row = loss(records.query(kept))
    assert (row["status"], row["verdict"]) == (status, "cannot_tell")
    assert "cannot be told from misses" in row["text"]


def test_one_list_a_year_is_enough(records):
    lists = records.drop_duplicates(["site", "year", "species"]).assign(visit=1)
    assert loss(lists)["estimate"] == pytest.approx(loss(records)["estimate"])


def test_surveys_in_every_second_year(records):
    even = records.query("year % 2 == 0")
    assert "floor_lag" in loss(even)["text"]
    assert loss(even, lag=4, floor_lag=2)["status"] == "ok"
    with pytest.raises(detectflow.InputError, match="floor_lag"):
        loss(even, lag=2, floor_lag=2)


def test_the_observer_is_found_wherever_it_is(records):
    known = loss(records)
    assert "same observer" in known["text"]
    teams = records.assign(observer=2 * records["observer"] + records["visit"] % 2)
    assert loss(teams)["estimate"] == pytest.approx(known["estimate"])
    renamed = records.rename(columns={"observer": "Crew"})
    assert loss(renamed, observer="Crew")["estimate"] == pytest.approx(known["estimate"])
    unknown = loss(renamed)
    assert "not known" in unknown["text"]
    by_site = loss(records.assign(observer=records["site"] + 100))
    assert by_site["estimate"] == pytest.approx(unknown["estimate"])
    assert "same observer" in by_site["text"]
    with pytest.raises(detectflow.InputError, match="Did you mean 'crew'"):
        loss(renamed, observer="crow")


def test_a_species_that_is_no_longer_looked_for_is_not_lost(records):
    commonest = records["species"].value_counts().index[:5]
    dropped = records["species"].isin(commonest) & (records["year"] > 2004)
    blank = records.assign(count=records["count"].mask(dropped))
    whole = loss(records)["estimate"]
    assert loss(records[~dropped])["estimate"] > whole + 0.02
    survey = detectflow.read_survey(blank, format="table", blank="not_surveyed")
    assert loss(survey)["estimate"] == pytest.approx(whole, abs=0.008)


def test_crews_that_change_every_year(records):
    survey = detectflow.read_survey(records.assign(observer=records["year"]), format="table")
    assert "observer: null" in loss(survey)["text"]
    assert loss(survey, observer=None)["verdict"] == "increase"
    trend = detectflow.run("trend", survey).tables["findings"].query("quantity == 'richness_trend'")
    assert trend["lower"].notna().all()
    assert trend["text"].str.contains("Changes of observer are not allowed for").all()


def test_mean_richness_is_one_answer_within_the_surveys_own_limits(records):
    short = records.query("not (site == 1 and year == 1998 and visit > 2)")
    survey = detectflow.read_survey(short, format="table")
    alone = detectflow.run("richness", survey).tables["findings"]
    tables = detectflow.run("richness", survey, estimators=["chao2", "model_average"]).tables
    assert alone["quantity"].tolist() == ["doubled_effort", "mean_richness"]
    assert alone.equals(tables["findings"])
    alone = alone.query("quantity == 'mean_richness'")
    own = tables["richness"].query("estimator == 'model_average' and quantity == 'richness'")
    assert (alone["upper"] - alone["lower"]).item() < (own["upper"] - own["lower"]).mean()


def test_mean_richness_from_counts_on_one_visit(records):
    totals = records.groupby(["site", "year", "species"], as_index=False)["count"].sum()
    survey = detectflow.read_survey(totals.assign(visit=1), format="table")
    [row] = detectflow.run("richness", survey).tables["findings"].itertuples()
    assert (row.verdict, np.isnan(row.estimate)) == ("cannot_tell", True)
    result = detectflow.run("richness", survey, estimators=["jackknife", "chao1"])
    _, row = result.tables["findings"].itertuples()
    assert row.lower < 100 < row.upper


@pytest.mark.parametrize(
    ("lower", "upper", "verdict"),
    [
        (1, 3, "increase"),
        (-3, -1, "decrease"),
        (0.1, 3.9, "cannot_tell"),
        (-0.5, 0.9, "no_change"),
        (-0.5, 1.5, "cannot_tell"),
    ],
)
def test_verdicts(lower, upper, verdict):
    assert verdict_on(Estimate((lower + upper) / 2, 1.0, lower, upper), margin=1) == verdict


def test_the_public_state_without_change_gets_no_claim(shared):
    result = detectflow.read_survey(
        shared / "data/simulated/no_change_state.csv.gz", format="table"
    )
    stages = {"dynamics": {"replicates": 0}, "two_group": {"replicates": 0}, "trend": {}}
    for name, settings in (stages | {"community_change": {"max_lag": 2}}).items():
        result = detectflow.run(name, result, **settings)
    rows = result.tables["findings"].set_index("quantity")
    assert set(rows["verdict"]) == {"estimate", "no_change", "cannot_tell"}
    assert rows.loc["mean_richness", "lower"] < 100 < rows.loc["mean_richness", "upper"]


def test_wisconsin(shared):
    bbs = shared / "data/bbs"
    paths = [bbs / "release2018", bbs / "release2019/SpeciesList.txt"]
    row = loss(detectflow.read_survey(paths, format="bbs", regions=["WI"]))
    assert row[["estimate", "lower", "upper"]].tolist() == pytest.approx(
        [0.018, 0.013, 0.023], abs=5e-4
    )
    assert row["verdict"] == "increase"


def test_a_species_no_longer_looked_for_is_no_fall_in_richness():
    rng = np.random.default_rng(1)
    levels = [range(8), range(2000, 2012), range(1, 6), [f"s{n}" for n in range(20)]]
    rows = pd.MultiIndex.from_product(levels, names=["site", "year", "visit", "species"])
    rows = rows.to_frame(index=False).assign(count=lambda r: 1.0 * rng.poisson(0.8, len(r)))
    rows.loc[(rows["year"] > 2005) & (rows["species"] > "s4"), "count"] = np.nan
    survey = detectflow.read_survey(rows, blank="not_surveyed", groups={"kept": ["s0", "s1", "s2"]})
    tables = detectflow.run("trend", survey).tables
    statuses = tables["trend"].groupby("species_group")["status"].agg(set)
    assert statuses["all"] == {"blank_counts"}
    assert "blank_counts" not in statuses["kept"]
    trend = (
        tables["findings"].query("quantity == 'richness_trend' & species_group == 'all'").iloc[0]
    )
    assert trend["verdict"] == "cannot_tell"
    assert "blanks" in trend["text"]


def test_no_site_is_named_where_change_cannot_be_told_from_misses():
    scenario = Scenario(extinction=0.15, replacement=0, n_routes=4, n_years=20, surveyed=1)
    survey = detectflow.read_survey(simulate(WORLDS["rates"], scenario, seed=1).records())
    tables = detectflow.run("community_change", survey).tables
    assert tables["community_change_sites"]["stands_out"].any()
    assert set(tables["findings"]["verdict"]) == {"cannot_tell"}
