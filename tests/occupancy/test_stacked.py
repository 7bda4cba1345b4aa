"""Stacked years and the trend in occupancy."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import detectflow
from simulations.harness import generator
from simulations.occupancy_smooths import YEARS, trend_claims

STACKED = {"years": {"type": "stacked"}}


def simulated(n_sites=200, years=range(2011, 2019), seed=1):
    """`falling` loses 5 points a year. `steady` does not, but becomes harder to find."""
    rng = np.random.default_rng(seed)
    site, year, visit = np.indices((n_sites, len(years), 3)).reshape(3, -1)
    cover = rng.random(n_sites)
    worlds = {"falling": (0.7 - 0.05 * year, 0.5), "steady": (0.5, expit(0.7 - 0.2 * year))}
    columns = {
        "site": site,
        "year": np.array(years)[year],
        "visit": visit + 1,
        "cover": cover[site],
    }
    suitability = (cover + 0.5 * rng.random(n_sites)).argsort().argsort()[site] / n_sites
    return pd.concat(
        pd.DataFrame(columns).assign(
            species=name, count=(suitability < psi) * (rng.random(len(site)) < p) * 1
        )
        for name, (psi, p) in worlds.items()
    )


def trends(records, models=STACKED, **settings):
    tables = detectflow.run("occupancy", records, models=models, **settings).tables
    return tables["occupancy_trends"].set_index("species"), tables


@pytest.mark.parametrize("world", [name for name, own in YEARS.items() if not own.slope])
def test_a_trend_is_seldom_claimed_where_there_is_none(world):
    assert trend_claims(YEARS[world].trends(300, generator(world))).mean() <= 0.1


def test_a_fall_is_claimed_and_a_fall_in_detection_is_not():
    rows, tables = trends(simulated())
    assert rows.loc["falling", "lower"] < -0.05 < rows.loc["falling", "upper"] < 0
    assert rows.loc["steady", "lower"] < 0 < rows.loc["steady", "upper"]
    years = tables["occupancy_trend_years"].query("species == 'falling'")
    slope = np.polyfit(years["year"], years["estimate"], 1)[0]
    assert slope == pytest.approx(rows.loc["falling", "estimate"])
    found = tables["findings"].query("quantity == 'occupancy_trend'").set_index("species")
    assert found.loc[["falling", "steady"], "verdict"].tolist() == ["decrease", "cannot_tell"]
    assert f"{100 * slope:.1f} percentage points a year" in found.loc["falling", "text"]


def test_terms_of_the_year_do_not_change_the_trend():
    records = simulated(80).assign(rain=lambda rows: rows["year"] % 3)
    formulas = ("~ cover", "~ cover + year + rain", "~ cover + factor(year)")
    models = {text: {"type": "stacked", "occupancy": text, "detection": "~ 1"} for text in formulas}
    rows, _ = trends(records, models, species="falling")
    assert np.ptp(rows[["estimate", "se"]].to_numpy(), axis=0) == pytest.approx(0, abs=1e-5)


def test_a_covariate_allows_for_the_sites_that_join():
    records = simulated(300).query("year > 2014 or cover > 0.3")
    models = STACKED | {"cover": {"type": "stacked", "occupancy": "~ cover"}}
    rows = trends(records, models, species="steady")[0].set_index("model")
    assert rows.loc["years", "status"] == "sites_changed"
    assert rows.loc["cover", "lower"] < 0 < rows.loc["cover", "upper"]


def test_standard_errors_count_a_site_once_however_often_its_year_is_copied():
    one = simulated(years=[2011]).query("species == 'steady'")
    copies = pd.concat(one.assign(year=year) for year in (2011, 2012, 2013, 2014))
    model = {"m": {"type": "stacked", "occupancy": "~ 1", "detection": "~ 1"}}
    (alone, tables), (_, stacked) = trends(one, model), trends(copies, model)
    assert alone["status"].tolist() == ["too_few_years"]
    own, other = (each["occupancy_coefficients"]["se"].to_numpy() for each in (tables, stacked))
    assert other == pytest.approx(own, rel=1e-3)


def test_a_year_of_single_visits_is_left_out_and_a_species_never_found_has_no_trend():
    records = simulated(80).query("year != 2018 or visit == 1")
    records.loc[records["species"] == "steady", "count"] = 0
    rows, _ = trends(records, cross_validation={"folds": 2})
    assert rows.loc["falling", ["year_to", "n_years", "status"]].tolist() == [2017, 7, "ok"]
    assert rows.loc["steady", "status"] == "boundary" and np.isnan(rows.loc["steady", "estimate"])


def test_years_in_which_a_scarce_species_was_never_found_twice_make_no_trend():
    records = simulated().query("species == 'steady'")
    once = records.eval("visit == 1 + site % 3")
    records = records.assign(count=records["count"] * (once | (records["year"] < 2016)))
    rows, tables = trends(records)
    assert rows["lower"].item() > 0 and rows["status"].item() == "years_at_one"
    assert set(tables["findings"].query("quantity == 'occupancy_trend'")["verdict"]) == {
        "cannot_tell"
    }


def test_a_trend_that_lacks_the_reference_year_has_a_status_and_stops_nothing():
    records = simulated(40).query("year != 2011 or visit == 1")
    model = {"type": "stacked", "occupancy": "~ relevel(factor(year), ref = '2011')"}
    rows, _ = trends(records, {"m": model | {"detection": "~ 1"}})
    assert set(rows["status"]) == {"not_identifiable"}
