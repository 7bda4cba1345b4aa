"""The stages `population_trends` and `combined_trends`, on simulated surveys of a user's own."""

import numpy as np
import pandas as pd
import pytest

import detectflow
from pipeline_lib.methods.common.trends.taxonomy import revisions_crossed
from tests.support import EXAMPLE, Analysis

SLOPES = {"up": 0.06, "down": -0.06, "level": 0.0}


def records(slopes=SLOPES, n_sites=24, years=range(2005, 2025), visits=1, seed=1, **columns):
    """Simulated counts. Each of `columns` is a function of the rows; `scale` multiplies means."""
    rng = np.random.default_rng(seed)
    levels = [range(n_sites), years, range(1, visits + 1), list(slopes)]
    rows = pd.MultiIndex.from_product(levels, names=["site", "year", "visit", "species"])
    rows = rows.to_frame(index=False).assign(**columns)
    species = pd.factorize(rows["species"])[0]
    level = rng.normal(1.5, 0.6, (n_sites, len(slopes)))[rows["site"], species]
    scale = rows.pop("scale") if "scale" in rows else 1.0
    mean = scale * np.exp(level + rows["species"].map(slopes) * (rows["year"] - 2015))
    return rows.assign(count=rng.negative_binomial(8, 8 / (8 + mean)))


def run(rows, source=None, **settings):
    survey = detectflow.read_survey(rows, **(source or {}))
    return detectflow.run("population_trends", survey, **settings)


def trends(result, table="population_trends", by="species"):
    rows = result.tables[table].query("quantity == 'trend'")
    return rows[rows["year_from"] == rows["year_from"].min()].set_index(by)


def reasons(result):
    return set(result.tables["data_quality"]["reason"])


def claims_a_change(result):
    """In a tally, for a group or among the largest. A species' own label follows its limits."""
    found = result.tables["findings"].query("quantity != 'trend'")
    tallies = found["quantity"].isin(["species_rising", "species_falling"])
    called = found["verdict"].isin(["increase", "decrease"])
    return bool((called | (tallies & (found["estimate"] > 0))).any())


def assert_recovered(found):
    for species, slope in SLOPES.items():
        assert found.loc[species, "estimate"] == pytest.approx(100 * np.expm1(slope), abs=1.3)


@pytest.mark.parametrize("model", ["flexible", "slope", "first_difference", "smooth"])
def test_plain_counts_with_a_missing_year(model):
    result = run(records(years=[y for y in range(2005, 2025) if y != 2020]), model=model)
    found = trends(result)
    assert_recovered(found)
    assert found["direction"].to_dict() == {"down": "falling", "level": "uncertain", "up": "rising"}
    assert set(found["credibility"]) == {"blue"}
    assert "no_observer" in reasons(result)
    rows = result.tables["population_trends"]
    assert set(zip(rows["year_from"], rows["year_to"], strict=True)) == {(2005, 2024), (2014, 2024)}

    index = result.tables["population_indices"].query("species == 'up' & quantity == 'index'")
    index = index.set_index("year")
    assert np.isnan(index.loc[2020, "naive"])
    assert index.loc[2018, "estimate"] < index.loc[2020, "estimate"] < index.loc[2023, "estimate"]
    assert index["estimate"].mean() == pytest.approx(index["naive"].mean(), rel=0.05)
    ratio = index.loc[2024, "estimate"] / index.loc[2005, "estimate"]
    [change] = rows.query("species == 'up' & year_from == 2005 & quantity == 'change'")["estimate"]
    assert change == pytest.approx(100 * (ratio - 1))
    assert found.loc["up", "estimate"] == pytest.approx(100 * (ratio ** (1 / 19) - 1))


def test_growing_effort_is_no_trend():
    rows = records(hours=lambda r: 1.0 + (r["year"] - 2005) / 5, scale=lambda r: r["hours"])
    assert_recovered(trends(run(rows, effort="Hours")))
    assert_recovered(trends(run(rows.rename(columns={"hours": "effort"}))))
    assert trends(run(rows)).loc["level", "direction"] == "rising"


def test_better_observers_are_no_trend():
    rows = records(
        n_sites=60,
        observer=lambda r: np.where(r["year"] > 2008 + r["site"] % 13, "new", "old"),
        scale=lambda r: np.where(r["observer"] == "new", 1.6, 1),
    )
    assert trends(run(rows)).loc["level", "direction"] == "uncertain"
    assert_recovered(trends(run(rows, observer_drift=5)))
    assert trends(run(rows, observer=None)).loc["level", "direction"] == "rising"


def test_missed_visits_and_blanks_are_no_zeros():
    rows = records(visits=3).astype({"count": float})
    late = rows["year"] > 2015
    rows.loc[late & (rows["visit"] == 2) & (rows["species"] == "level"), "count"] = np.nan
    result = run(rows[~(late & (rows["visit"] == 3))], {"blank": "not_surveyed"})
    assert_recovered(trends(result))
    assert {"blank_units", "unequal_units"} <= reasons(result)


def test_no_trend_reaches_back_to_years_when_nobody_looked():
    rows = records(visits=2).astype({"count": float})
    rows.loc[(rows["species"] == "up") & (rows["year"] < 2014), "count"] = np.nan
    found = run(rows, {"blank": "not_surveyed"}).tables["population_trends"]
    found = found.query("species == 'up' & quantity == 'trend'")
    assert list(found["status"]) == ["too_few_years", "ok"]
    two_years = run(records(years=[1990, 2020])).tables
    for table in ("population_trends", "group_trends"):
        assert set(two_years[table].query("year_from == 2010")["status"]) == {"too_few_years"}


def test_present_but_not_counted():
    rows = records().astype({"count": str})
    rows.loc[(rows["species"] == "up") & (rows["site"] < 6), "count"] = "X"
    rows.loc[
        (rows["species"] == "down") & (rows["site"] == 0) & (rows["year"] == 2010), "count"
    ] = "X"
    rows.loc[rows["species"] == "level", "count"] = "X"
    result = run(rows)
    found = trends(result)
    assert found["status"].to_dict() == {"down": "ok", "level": "uncounted", "up": "uncounted"}
    assert found.loc["up", "direction"] == "uncertain"
    assert np.isnan(found.loc["level", "estimate"])
    assert "uncounted" in reasons(result)


def test_rare_and_arriving_species_get_statuses():
    rows = records()
    rows.loc[(rows["species"] == "down") & (rows["site"] > 1), "count"] = 0
    rows.loc[(rows["species"] == "up") & (rows["year"] < 2010), "count"] = 0
    result = run(rows)
    found = trends(result)
    assert found["status"].to_dict() == {"down": "too_rare", "level": "ok", "up": "absent_at_start"}
    assert np.isnan(found.loc["down", "estimate"])
    assert found.loc["down", "credibility"] == "red"
    tally = trends(result, "group_trends", "species_group").loc["all"]
    assert list(tally[["n_rising", "n_falling", "n_uncertain", "n_without_trend"]]) == [1, 0, 1, 1]


@pytest.mark.parametrize("model", ["flexible", "slope", "first_difference", "smooth"])
@pytest.mark.parametrize(
    ("design", "status"),
    [
        ({"years": [2015]}, "too_few_years"),
        ({"years": [2014, 2015]}, "ok"),
        ({"years": [2005, 2024]}, "ok"),
        ({"n_sites": 1}, "ok"),
        ({"observer": lambda r: r["year"].astype(str) + "x"}, "ok"),
        ({"scale": 1e6}, "ok"),
    ],
)
def test_odd_designs(design, status, model):
    assert trends(run(records(**design), model=model)).loc["level", "status"] == status


def test_a_survey_without_finds_and_a_slip_in_a_year():
    assert run(records().assign(count=0)).tables["population_trends"].empty
    assert "too_many_years" in reasons(run(records({"level": 0}, years=[215, 2014, 2015])))


def test_periods_beyond_the_record():
    result = run(records(), periods=[[2004, 2024], [1990, 2010], [1980, 1990]], species="up")
    rows = result.tables["population_trends"].query("quantity == 'trend'")
    assert rows[["year_from", "year_to", "status"]].to_numpy().tolist() == [
        [1980, 1990, "too_few_years"],
        [2004, 2024, "ok"],
        [2005, 2010, "ok"],
    ]
    assert {"period_outside", "period_extended", "period_cut"} <= reasons(result)


def two_halves(**columns):
    """The species `level` rises in the north and falls in the south."""
    return records(
        {"level": 0},
        n_sites=40,
        zone=lambda r: np.where(r["site"] < 20, "north", "south"),
        scale=lambda r: np.exp(np.where(r["site"] < 20, 0.05, -0.05) * (r["year"] - 2015)),
        **columns,
    )


def test_own_strata_areas_and_management_units():
    rows = two_halves()
    sites = rows[["site", "zone"]].drop_duplicates()
    areas = pd.DataFrame({"zone": ["north", "south", "east"], "area km2": [1000, 1, 5]})
    settings = {"site_table": sites, "strata": "zone", "management_units": "zone"}
    assert abs(trends(run(rows.drop(columns="zone"), **settings)).loc["level", "estimate"]) < 2
    result = run(rows.drop(columns="zone"), areas=areas, **settings)
    assert trends(result).loc["level", "estimate"] == pytest.approx(5.1, abs=1.2)
    assert "stratum_not_surveyed" in reasons(result)
    units = trends(result, "unit_trends", "management_unit")
    assert list(units["estimate"]) == pytest.approx([5.1, -4.9], abs=1.2)
    assert list(units["n_sites"]) == [20, 20]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"strata": "zones"}, "Did you mean 'zone'"),
        ({"effort": "zone"}, "does not hold numbers"),
        ({"periods": [[2020, 2010]]}, "must end after it starts"),
        ({"areas": {"zone": ["north"], "area": [1]}}, "no area for the stratum 'south'"),
        ({"areas": {"zone": ["north", "south"], "area": [1, 0]}}, "row 2.*too small"),
        ({"areas": {"zone": ["north", "north"], "area": [1, 2]}}, "row 2.*has a row already"),
        ({"site_table": {"site": ["x"], "unit": ["a"]}}, "names no site"),
    ],
)
def test_bad_settings(settings, words):
    keys = {key: pd.DataFrame(v) if isinstance(v, dict) else v for key, v in settings.items()}
    with pytest.raises(detectflow.InputError, match=f"(?s){words}"):
        run(two_halves(), **({"strata": "zone"} | keys))


def test_regions_combined_match_one_region_with_strata():
    rows = two_halves()
    whole = trends(run(rows, strata="zone")).loc["level"]
    apart = run(rows.rename(columns={"zone": "region"}))
    sets = {"both": ["north", "SOUTH"], "one": ["north"]}
    result = detectflow.run("combined_trends", apart, regions=sets)
    combined = trends(result, "combined_trends", "region_set")
    assert combined.loc["both", "estimate"] == pytest.approx(whole["estimate"], abs=0.3)
    assert combined.loc["both", "se"] == pytest.approx(whole["se"], rel=0.3)
    numbers = ["estimate", "lower", "upper", "n_sites"]
    north = trends(apart, by="region").loc["north", numbers]
    assert list(combined.loc["one", numbers]) == pytest.approx(list(north), rel=1e-3)
    with pytest.raises(detectflow.InputError, match="Did you mean 'north'"):
        detectflow.run("combined_trends", apart, regions={"a": ["nort"]})


def test_groups_and_headlines():
    slopes = {f"d{n}": -0.05 for n in range(5)} | {"up": 0.05}
    result = run(records(slopes), {"groups": {"open": list(slopes)[:5], "none": ["x"]}})
    indices = result.tables["group_indices"].set_index(["species_group", "year"])
    assert indices.loc[("open", 2005), "estimate"] == 1
    assert indices.loc[("open", 2024), "estimate"] == pytest.approx(np.exp(-0.95), rel=0.12)
    assert set(indices.loc["none", "status"]) == {"no_species"}
    findings = result.tables["findings"].query("year_from == 2005")
    by_quantity = findings.set_index("quantity")
    assert list(by_quantity.loc[["species_falling", "species_rising"], "estimate"]) == [5, 1]
    assert by_quantity.loc["largest_gain", "species"] == "up"
    assert list(by_quantity.loc["group_change", "verdict"]) == ["decrease"] * 2
    assert set(by_quantity.loc["trend", "species"]) == set(slopes)
    assert "Combined index" in result._repr_html_()


def test_headlines_stay_quiet_where_nothing_changes():
    """Observers turn over, and a good morning is good for every species."""
    claims = 0
    for seed in range(12):
        mornings = np.random.default_rng(seed).lognormal(0, 0.3, (24, 20))
        rows = records(
            {f"s{n}": 0.0 for n in range(30)},
            seed=seed,
            observer=lambda r: "o" + ((r["year"] + r["site"]) // 7).astype(str),
            scale=lambda r, mornings=mornings: mornings[r["site"], r["year"] - 2005],
        )
        claims += claims_a_change(run(rows))
    assert claims <= 1


def test_sites_that_disagree_widen_the_interval():
    rows = records({"level": 0}, scale=lambda r: 1.06 ** ((r["site"] % 3 - 1) * (r["year"] - 2015)))
    model, sites = (
        trends(run(rows, model="slope", intervals=kind)).loc["level"] for kind in ("model", "sites")
    )
    assert sites["estimate"] == model["estimate"]
    assert sites["se"] > 1.5 * model["se"]


def test_a_split_is_flagged_only_where_the_period_crosses_it():
    rows = records({"Willow Flycatcher": 0.0}, years=range(1970, 2000))
    result = run(rows, periods=[[1970, 1999], [1980, 1999]])
    found = result.tables["population_trends"].query("quantity == 'trend'")
    assert list(found["status"]) == ["split_or_lump", "ok"]
    assert "split_or_lump" in reasons(result)
    assert [r.year for r in revisions_crossed("Spotted Towhee", 1966, 2017)] == [1995]
    assert revisions_crossed("Spotted Towhee", 1995, 2017) == []


def test_bobolinks_have_halved_in_wisconsin(shared):
    files = [shared / "data/bbs" / name for name in ("release2018", "release2019/SpeciesList.txt")]
    survey = detectflow.read_survey(files, regions=["WI"])
    areas = shared / "data/trends/strata_areas.csv"
    keys = {"periods": [1990, 2017], "areas": areas, "group_by": "family", "species": "Icteridae"}
    result = detectflow.run("population_trends", survey, **keys)
    rows = result.tables["population_trends"].set_index(["species", "quantity"])
    assert -65 < rows.loc[("4940", "change"), "estimate"] < -45
    assert "Icteridae" in set(result.tables["group_indices"].dropna()["species_group"])


@pytest.mark.slow
def test_editing_the_file_of_groups_reruns_the_stages(tmp_path):
    config = {
        "source": {"path": str(EXAMPLE)},
        "regions": ["WI", "ND"],
        "groups_from": {"path": "guilds.csv"},
        "stages": ["population_trends", "combined_trends"],
    }
    analysis, guilds = Analysis(tmp_path).configure(config), tmp_path / "guilds.csv"
    guilds.write_text("species,group\n4940,open\n")
    analysis.run()
    assert not analysis.run()
    guilds.write_text("species,group\n4940,wide\n")
    assert "population_trends WI" in analysis.run()
    for table in ("group_indices", "combined_group_indices"):
        assert set(analysis.table(table)["species_group"].to_pylist()) == {"all", "wide"}
    assert "guilds.csv" in (tmp_path / "results/provenance.json").read_text()
    assert "wide (1)" in analysis.detectflow("check").stdout
