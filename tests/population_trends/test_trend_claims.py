"""What `population_trends` claims, and in which words, on simulated counts."""

import numpy as np
import pytest

from pipeline_lib.report.wording import change_with_interval
from tests.population_trends.test_trend_stage import claims_a_change, reasons, records, run, trends


def test_good_and_bad_years_are_no_rise_or_fall():
    claims = 0
    for seed in range(10):
        years = np.random.default_rng(seed).lognormal(0, 0.3, 20)
        rows = records(
            {f"s{n}": 0.0 for n in range(4)},
            seed=seed,
            scale=lambda r, years=years: years[r["year"] - 2005],
        )
        claims += claims_a_change(run(rows))
    assert claims <= 1


def test_a_crash_in_the_last_years_is_a_fall():
    rows = records({"level": 0}, scale=lambda r: np.where(r["year"] > 2022, 0.1, 1))
    assert trends(run(rows)).loc["level", "direction"] == "falling"


def test_a_common_species_that_vanishes_is_not_too_rare():
    rows = records({"gone": 0, "down": -0.06})
    rows.loc[(rows["species"] == "gone") & (rows["year"] > 2012), "count"] = 0
    result = run(rows)
    assert list(trends(result).loc["gone", ["status", "direction"]]) == ["absent_at_end", "falling"]
    assert "2 of 2 species clearly fell: gone (-99." in result.tables["findings"]["text"][0]


@pytest.mark.parametrize(("years", "direction"), [(">= 2008", "falling"), ("< 2032", "rising")])
def test_a_species_that_was_absent_for_decades_is_in_the_tally(years, direction):
    rows = records(dict.fromkeys("abcd", 0), n_sites=8, years=range(2000, 2040))
    rows.loc[rows.eval(f"year {years}"), "count"] = 0
    result = run(rows)
    assert set(trends(result)["direction"]) == {direction}
    empty = result.tables["population_indices"].query("quantity == 'index' & year in (2000, 2039)")
    assert empty.query("n_finds == 0")["upper"].max(skipna=False) < 0.1


def test_wide_limits_of_a_long_period_still_give_a_rate():
    def scale(rows):
        return np.exp(0.25 * (rows["site"] % 2 - 0.5) * (rows["year"] - 2000))

    [row] = trends(run(records({"a": 0}, 6, range(1970, 2030), scale=scale))).itertuples()
    assert ((100 + row.upper) / (100 + row.lower)) ** 59 > 1000
    assert (row.status, row.category, row.credibility) == ("ok", "uncertain", "red")


def test_every_claim_names_the_drift_in_detection():
    found = run(records()).tables["findings"]
    tallies = found["quantity"].isin(["species_rising", "species_falling"]) & (
        found["estimate"] > 0
    )
    claims = tallies | found["verdict"].isin(["increase", "decrease"])
    assert tallies.any()
    assert list(found["text"].str.contains("drift in detection")) == list(claims)


def test_a_trend_does_not_depend_on_the_species_asked_for():
    rows = records(observer=lambda r: "o" + ((r["year"] + r["site"]) // 6).astype(str))
    alone = trends(run(rows, species="up"))
    assert list(alone.index) == ["up"]
    assert alone.loc["up"].equals(trends(run(rows)).loc["up"])


def test_crews_that_change_every_year_still_give_a_trend():
    found = trends(run(records(observer=lambda r: "crew " + r["year"].astype(str))))
    assert found["direction"].to_dict() == {"down": "falling", "level": "uncertain", "up": "rising"}


def test_an_effort_that_is_not_used_is_noted():
    rows = records(party_hours=lambda r: 1.0 + r["year"] % 3)
    assert "effort_not_used" in reasons(run(rows))
    assert "effort_not_used" not in reasons(run(rows, effort=None))


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((0.79, -0.57, 2.17), "+0.8% (95% interval -0.6% to +2.2%)"),
        ((-4.9, -19.2, 11.3), "-5% (95% interval -19% to +11%)"),
        ((4.7, 0.48, 8.9), "+4.7% (95% interval +0.5% to +8.9%)"),
        ((-4.7, -8.9, -0.04), "-4.70% (95% interval -8.90% to -0.04%)"),
        ((-1.63, -3.24, -0.002), "-1.63% (95% interval -3.24% to -0.01%)"),
        ((-60, -97, 400), "-60% (95% interval -97% to +400%)"),
        ((-99.999, -100, -99.2), "-99.9% (95% interval -99.9% to -99.2%)"),
        ((21577, 640, 90000), "220-fold (95% interval +640% to 900-fold)"),
    ],
)
def test_changes_are_rounded_to_their_intervals(values, text):
    assert (
        change_with_interval(dict(zip(("estimate", "lower", "upper"), values, strict=True))) == text
    )


def test_years_that_each_scarce_species_smooths_away_are_no_change_in_their_group():
    claims = 0
    for seed in range(8):
        years = np.random.default_rng(seed).lognormal(-2.5, 0.15, 20)
        rows = records(
            {f"s{n}": 0.0 for n in range(20)},
            seed=seed,
            scale=lambda r, years=years: years[r["year"] - 2005],
        )
        claims += (run(rows).tables["group_trends"]["direction"] != "uncertain").any()
    assert claims <= 1
