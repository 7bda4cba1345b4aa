"""The stage as a user meets it. All but the Bartlett Forest records are SIMULATED."""

import json

import numpy as np
import pandas as pd
import pytest

import detectflow
from benchmarks.community_coverage import covered
from benchmarks.simulated_community import FORMULAS, simulate

STAGE = "community_occupancy"
RECORDS = simulate(10, 1, n_sites=40).records


def fit(records, **settings):
    tables = detectflow.run(STAGE, records, **settings).tables
    return {name.removeprefix(STAGE).lstrip("_") or "species": tables[name] for name in tables}


@pytest.fixture(scope="module")
def fitted():
    once = RECORDS.query("species == 'species00000'").assign(species="once", count=0)
    once.iloc[0, once.columns.get_loc("count")] = 1
    records = pd.concat([RECORDS, once, once.assign(species="never", count=0)], ignore_index=True)
    groups = {"rare": ["once", "never"], "rest": list(RECORDS["species"].unique())}
    return fit(detectflow.read_survey(records, groups=groups), unseen=["ghost", "ONCE"], **FORMULAS)


def test_the_table_of_models_starts_as_promised(fitted):
    promised = ["region", "year", "n_parameters", "loglik", "aic", "status"]
    assert list(fitted["models"])[:6] == promised
    [model] = fitted["models"].to_dict("records")
    assert (model["n_parameters"], model["n_species"]) == (8, 13)
    assert model["aic"] == pytest.approx(16 - 2 * model["loglik"])


def test_species_seen_once_or_never_borrow_an_estimate(fitted):
    rows = fitted["species"].query("quantity == 'occupancy'").set_index("species")
    once, never, ghost = (rows.loc[name] for name in ("once", "never", "ghost"))
    assert 0 < never["lower"] < never["estimate"] < once["estimate"] < rows["estimate"].median()
    assert once["status"] == never["status"] == "ok"
    assert (ghost["estimate"], ghost["upper"]) == (never["estimate"], never["upper"])


def test_richness_adds_up_over_groups_species_and_sites(fitted):
    sites = fitted["site_richness"]
    assert (sites["naive"] <= sites["lower"]).all()
    assert sites["estimate"].between(sites["lower"], sites["upper"]).all()
    wide = sites.pivot(index="site", columns="species_group", values="estimate")
    chances = fitted["sites"].pivot(index="site", columns="species", values="probability")
    assert np.allclose(wide["all"], chances.sum(axis=1))
    assert np.allclose(wide["all"], wide["rare"] + wide["rest"] + chances["ghost"])
    assert np.allclose(fitted["richness"].set_index("species_group")["estimate"], wide.mean())


def test_by_default_each_covariate_runs_through_its_range(fitted):
    rows = fitted["predictions"]
    assert set(zip(rows["quantity"], rows["along"], strict=True)) == {
        *(("occupancy", "forest"), ("richness", "forest"), ("detection", "wind"))
    }
    typical = rows.query("quantity == 'occupancy' and species_group == 'all'")
    forest = np.array([json.loads(text)["forest"] for text in typical["covariates"]])
    assert (forest[0], forest[-1]) == (RECORDS["forest"].min(), RECORDS["forest"].max())
    a, b = fitted["parameters"].query("part == 'occupancy' and quantity == 'mean'")["estimate"]
    assert np.allclose(typical["estimate"], 1 / (1 + np.exp(-a - b * forest)))
    assert rows["species"].nunique() == 13


def test_a_level_that_the_data_lack_gets_a_status():
    records = RECORDS.assign(habitat=np.where(RECORDS["forest"] > 0, "wood", "field"))
    rows = fit(records, occupancy="~ habitat", predict={"habitat": ["wood", "bog"]})["predictions"]
    assert (rows["estimate"].isna() == (rows["point"] == 2)).all()
    assert set(rows.query("point == 2")["status"]) == {"unknown_level"}


def test_a_covariates_origin_and_units_change_nothing():
    centred = RECORDS["forest"] - RECORDS["forest"].mean()
    formula = "~ forest + I(forest^2)"
    near = fit(RECORDS.assign(forest=centred), occupancy=formula, predict={"forest": 1})
    far = fit(RECORDS.assign(forest=900 + 50 * centred), occupancy=formula, predict={"forest": 950})
    assert far["models"]["centres"][0] == "occupancy: forest = 900"
    assert far["models"]["loglik"][0] == pytest.approx(near["models"]["loglik"][0], abs=1e-3)
    assert np.allclose(far["predictions"]["estimate"], near["predictions"]["estimate"], atol=0.02)
    slopes = [t["parameters"].query("term == 'forest'")["estimate"] for t in (near, far)]
    assert np.allclose(slopes[0], 50 * slopes[1], atol=1e-3)


def test_species_that_do_not_differ_give_an_sd_on_its_boundary():
    one = RECORDS.query("species == 'species00007'")
    tables = fit(pd.concat([one.assign(species=name) for name in "abcde"], ignore_index=True))
    sds = tables["parameters"].query("quantity == 'sd'")
    assert list(tables["models"]["status"]) == ["boundary"]
    assert set(sds["status"]) == {"boundary"}
    assert (sds[["estimate", "lower"]] == 0).all(axis=None)
    assert (sds["upper"] > 0).all()


@pytest.mark.parametrize(
    ("records", "status"),
    [
        (RECORDS.query("visit == 1"), "not_identifiable"),
        (RECORDS.query("species < 'species00002'"), "too_few_species"),
        (RECORDS.assign(count=0), "too_few_species"),
    ],
)
def test_a_year_that_cannot_be_fitted_keeps_its_rows_and_stops_no_other(records, status):
    both = pd.concat([records.assign(year=2001), RECORDS.assign(year=2002)], ignore_index=True)
    tables = fit(both)
    for name in ("models", "species", "site_richness", "richness"):
        assert set(tables[name].query("year == 2001")["status"]) == {status}
    assert list(tables["richness"]["estimate"].isna()) == [True, False]


def test_without_repeated_finds_the_estimates_are_flagged():
    visit = RECORDS["site"].str[-2:].astype(int) % 3 + 1
    stray = np.random.default_rng(1).random(len(RECORDS)) < 0.1
    tables = fit(RECORDS.assign(count=(stray & (RECORDS["visit"] == visit)).astype(int)))
    assert {*tables["models"]["status"], *tables["site_richness"]["status"]} == {"weak_data"}


def test_a_species_that_nobody_looked_for_is_left_out():
    blank = RECORDS["count"].where(RECORDS["species"] != "species00000")
    tables = fit(RECORDS.assign(count=blank))
    assert set(tables["species"].query("species == 'species00000'")["status"]) == {"no_data"}
    assert tables["richness"]["n_species"][0] == 9


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"occupancy": "~ (1 | site)"}, "random intercept"),
        ({"occupancy": "~ wind"}, "differs between the visits"),
        ({"occupancy": "~ site"}, "at most 30"),
        ({"predict": {"forest": 1}}, "which no model uses"),
    ],
)
def test_a_model_that_cannot_be_meant_is_refused(settings, words):
    with pytest.raises(detectflow.InputError, match=words):
        fit(RECORDS, **settings)


def test_the_intervals_hold_the_truth():
    surveys = [covered(simulate(12, seed, n_sites=40), "common") for seed in range(500, 504)]
    for name in ("species' occupancy", "site richness"):
        assert np.mean([survey[name] for survey in surveys]) >= 0.9


def test_no_shared_response_is_claimed_where_species_respond_both_ways():
    mirrored = RECORDS.assign(species=RECORDS["species"] + "b", forest=-RECORDS["forest"])
    by_rank = RECORDS.drop_duplicates("site").sort_values("forest")["site"].tolist()
    mirrored["site"] = mirrored["site"].map(dict(zip(by_rank, by_rank[::-1], strict=True)))
    both = pd.concat([RECORDS, mirrored], ignore_index=True).drop(columns="wind")
    both["forest"] = both["site"].map(RECORDS.groupby("site")["forest"].first())
    findings = fit(both, occupancy="~ forest")["findings"].set_index("quantity")
    assert findings.loc["mean_effect", "verdict"] == "cannot_tell"
    assert "of the 20 listed species" in findings.loc["mean_site_richness", "text"]
    assert len(findings.loc["occupancy"]) == 20


def test_bartlett_forest_with_its_blanks_and_two_species_never_found(shared):
    tables = fit(detectflow.read_survey(shared / "data/abundance/neon2015.csv", format="table"))
    rows = tables["species"].query("quantity == 'occupancy' and n_sites_found == 0")
    assert list(rows["species"]) == ["BLPW", "NAWA"]
    assert rows["estimate"].between(1e-4, 0.02).all()
    # Blanks follow a first find. Taken for misses, they would put detection near a third.
    assert tables["species"].query("quantity == 'detection'")["estimate"].min() > 0.7
    assert set(tables["site_richness"]["status"]) == {"ok"}
