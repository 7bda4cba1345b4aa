"""The total, the season, the labels and the chance of a decline, through the stage."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import detectflow
from simulations.population_trends import CHOSEN_WHEN_GOOD, COLONIES, SEASONAL, trials
from simulations.schemes import simulate
from tests.population_trends.test_trend_stage import reasons, records, run, trends, two_halves


def of(result, quantity, table="population_trends"):
    rows = result.tables[table]
    return rows[rows["quantity"] == quantity]


def strongholds(**columns):
    """Three large sites fall by 7% a year, and the many small ones rise by 5%."""

    def scale(rows):
        large, years = rows["site"] < 3, rows["year"] - 2015
        return np.where(large, 500 * np.exp(-0.07 * years), np.exp(0.05 * years))

    return records({"a": 0, "b": 0}, n_sites=60, scale=scale, **columns)


def test_where_every_site_is_counted_the_total_is_the_sum():
    rows = strongholds()
    total = of(run(rows), "total", "population_indices").query("species == 'a'")
    sums = rows.query("species == 'a'").groupby("year")["count"].sum()
    assert list(total["estimate"]) == pytest.approx(list(sums), rel=1e-3)


@pytest.mark.parametrize("settings", [{}, {"model": "slope", "intervals": "model"}])
def test_no_rise_is_claimed_while_the_total_falls(settings):
    result = run(strongholds(), **settings)
    assert set(trends(result)["category"]) == {"increase"}
    assert (of(result, "total_trend")["estimate"] < 0).all()
    found = result.tables["findings"].query("year_from == 2005")
    assert "increase" not in set(found["verdict"])
    for text in found.query("quantity in ('trend', 'group_change')")["text"]:
        assert "total" in text and "typical site" in text
    if not settings:
        assert not found.query("quantity == 'species_rising'")["estimate"].item()
        assert set(result.tables["declines"]["measure"]) == {"total"}


@pytest.mark.parametrize(("large", "direction"), [(0.003, "uncertain"), (0.08, "rising")])
def test_the_tally_follows_the_total_where_the_headline_does(large, direction):
    def scale(rows):
        years = rows["year"] - 2015
        return np.where(rows["site"] < 12, 500 * np.exp(large * years), np.exp(-0.1 * years))

    result = run(records({"a": 0, "b": 0}, n_sites=80, scale=scale))
    assert set(trends(result)["category"]) == {"decline"}
    assert set(trends(result)["direction"]) == {direction}
    found = result.tables["findings"].query("year_from == 2005").set_index("quantity")
    assert found.loc["species_falling", "estimate"] == 0
    if direction == "rising":
        assert "% in total)" in found.loc["species_rising", "text"]
        assert found.loc["group_change", "verdict"] == "increase"


def test_crews_that_change_every_year_still_give_a_total():
    rows = strongholds(observer=lambda r: "crew " + r["year"].astype(str))
    whole = of(run(rows), "total_change").query("year_from == 2005")
    sums = rows.groupby(["year", "species"])["count"].sum()
    assert list(whole["estimate"]) == pytest.approx(
        list(100 * (sums[2024] / sums[2005] - 1)), abs=0.1
    )


def test_units_and_sets_of_regions_have_totals_and_declines():
    rows = two_halves()
    units = run(rows, management_units="zone")
    chance = units.tables["unit_declines"].query("threshold == 30").set_index("management_unit")
    assert chance.loc["north", "estimate"] < 0.01 < 0.7 < chance.loc["south", "estimate"]
    both = detectflow.run("combined_trends", run(rows.rename(columns={"zone": "region"})))
    for quantity, table, combined in (
        ("total", "population_indices", "combined_indices"),
        ("total_change", "population_trends", "combined_trends"),
    ):
        expected = list(of(units, quantity, table)["estimate"])
        assert list(of(both, quantity, combined)["estimate"]) == pytest.approx(expected, abs=0.5)
    assert list(both.tables["combined_declines"]["threshold"]) == [30, 50]


@pytest.mark.parametrize("by_date", [False, True])
def test_visits_that_are_lost_from_the_peak_of_the_season_are_no_fall(by_date):
    scheme = replace(SEASONAL, by_date=by_date, year_sd=0, years_per_observer=0)
    rows = simulate(np.random.default_rng(1), scheme, 4).rows
    assert trends(run(rows))["estimate"].mean() == pytest.approx(0, abs=0.8)
    assert trends(run(rows, season=False))["estimate"].mean() < -2


def test_single_surveys_that_move_through_the_season_are_doubted():
    def dated(shift):
        return lambda r: (
            pd.to_datetime(r["year"].astype(str) + "-05-01")
            + pd.to_timedelta(shift * (r["year"] - 2005), "D")
        )

    assert "dates_shifted" in reasons(run(records({"level": 0}, date=dated(3))))
    assert "dates_shifted" not in reasons(run(records({"level": 0}, date=dated(0))))


def test_skipping_first_years_undoes_the_choice_of_sites_in_a_good_year():
    plain, skipped = (trials(CHOSEN_WHEN_GOOD, 1, "test", skip_first_years=n) for n in (0, 4))
    assert plain["whole"].bias < -1.5
    assert abs(skipped["whole"].bias) < 0.7
    assert "first_years_skipped" in reasons(run(records(), skip_first_years=1))


@pytest.mark.parametrize("model", ["flexible", "trim"])
def test_the_limits_of_the_total_hold_where_large_colonies_decline(model):
    scheme = replace(COLONIES, stronghold_slope=-0.07)
    assert trials(scheme, 2, "test", model=model)["whole total"].coverage >= 0.9


def test_one_species_leads_with_its_trend_and_its_label():
    found = run(records({"down": -0.06})).tables["findings"].query("main")
    assert list(found["quantity"]) == ["trend", "trend"]
    assert list(found["verdict"]) == ["decrease", "decrease"]
    assert "lower at the end" in found["text"].iloc[0]
    stable = run(records({"level": 0}, n_sites=150))
    assert trends(stable).loc["level", "category"] == "stable"
    assert "under 1.0% a year" in stable.tables["findings"]["text"][0]


def test_the_tally_says_what_chance_would_give():
    found = run(records({f"s{n}": -0.06 * (n < 3) for n in range(40)}, n_sites=12)).tables
    [text] = found["findings"].query("main & quantity == 'species_falling'")["text"]
    assert "3 of 40 species clearly fell" in text and "chance alone would give about 1." in text


def test_declines_run_over_ten_years_or_three_generations():
    lengths = pd.DataFrame({"species": ["DOWN", "up", "x"], "generation length": [5, 9, 1]})
    result = run(records(), generation_lengths=lengths, declines=[25, 80])
    rows = result.tables["declines"].set_index(["species", "threshold"])
    assert list(rows["year_from"][::2]) == [2009, 2014, 1997]
    assert rows.loc[("down", 25), "estimate"] > 0.99 > 0.01 > rows.loc[("down", 80), "estimate"]
    assert rows.loc[("level", 25), "estimate"] < 0.05
    assert list(rows.loc["up", "status"]) == ["too_few_years"] * 2
    assert rows.loc["up", "estimate"].isna().all()
    assert "no_generation_length" in reasons(result)
    [text] = result.tables["findings"].query("quantity == 'likely_declines'")["text"]
    assert text.endswith("for 1 species: down.")
    assert set(run(records(), model="slope").tables["declines"]["status"]) == {"straight_path"}
    assert run(records(), declines=[]).tables["declines"].empty


@pytest.mark.parametrize(
    ("lengths", "words"),
    [
        ({"species": ["up", "Up"], "years": [3, 4]}, "row 2.*has a row already"),
        ({"species": ["up"], "years": [0]}, "row 1.*too small"),
        ({"species": ["up"], "mass": [3]}, "generation_length"),
    ],
)
def test_bad_generation_lengths(lengths, words):
    with pytest.raises(detectflow.InputError, match=f"(?s){words}"):
        run(records(), generation_lengths=pd.DataFrame(lengths))


@pytest.mark.parametrize(
    ("case", "file", "count"),
    [
        ("skylark", "skylark", "count"),
        ("skylark_weighted", "skylark", "count"),
        ("oystercatcher_january", "oystercatcher", "count"),
        ("goldcrest", "swedish_routes", "goldcrest"),
    ],
)
def test_trim_gives_the_values_of_rtrim(shared, case, file, count):
    cases = json.loads((shared / "reference/monitoring.json").read_text())["cases"]
    [peer] = [each["values"] for each in cases if each["id"] == f"trim/{case}"]
    rows = pd.read_csv(shared / f"data/monitoring/{file}.csv").rename(columns={count: "count"})
    rows = rows.query("month == 1") if "month" in rows else rows
    weight = {"weight": "weight"} if "weighted" in case else {}
    result = run(rows[["site", "year", "count", *weight]], {"columns": weight}, model="trim")
    total, line = of(result, "total", "population_indices"), of(result, "line_trend").iloc[0]
    assert list(total["estimate"]) == pytest.approx(peer["imputed_totals"], rel=1e-4)
    assert list(total["se"]) == pytest.approx(peer["imputed_totals_se"], rel=1e-4)
    slope = np.log1p(line["estimate"] / 100), line["se"] / (100 + line["estimate"])
    assert slope == pytest.approx((peer["overall_slope"], peer["overall_slope_se"]), rel=1e-4)
    model = result.tables["population_models"].iloc[0]
    for name in ("overdispersion", "serial_correlation"):
        assert model[name] == pytest.approx(peer[name], rel=1e-4)


def test_trim_gives_no_estimate_for_a_year_without_surveys_or_animals():
    rows = records(years=[year for year in range(2005, 2025) if year != 2020])
    rows.loc[(rows["species"] == "down") & (rows["year"] == 2024), "count"] = 0
    result = run(rows, model="trim")
    empty = result.tables["population_indices"].query("estimate.isna()")
    assert set(empty["status"]) == {"no_count"}
    assert set(empty.query("year != 2020")["species"]) == {"down"}
    assert trends(result)["status"].to_dict() == {"down": "no_count", "level": "ok", "up": "ok"}
    assert list(of(result, "line_trend")["trend_class"][:1]) == ["steep_decline"]
    assert trends(result, "group_trends", "species_group").loc["all", "n_species"] == 2
    assert set(trends(run(records(n_sites=1), model="trim"))["status"]) == {"too_few_sites"}
    combined = trends(detectflow.run("combined_trends", result), "combined_trends")
    assert combined.loc["up", "upper"] == pytest.approx(trends(result).loc["up", "upper"], rel=1e-2)
