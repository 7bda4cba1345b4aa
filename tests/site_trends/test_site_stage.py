"""The stage on awkward records: every gap has a status, and every page can be built."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import detectflow
from pipeline_lib.errors import InputError
from pipeline_lib.estimators.site_trends import posterior
from pipeline_lib.methods.site_trends import fitting, report
from scripts.docs.examples import Outcome
from simulations.harness import generator
from simulations.site_trends import SMALL, World, simulate_world
from tests.support import ROOT

WORLD = World(replace(SMALL, n_years=12), 0.01, n_managed=10, effect=0.7, step=True, n_species=2)
ROWS = simulate_world(generator(1), WORLD)[0]
START = 1996
GRADIENT = simulate_world(generator(2), World(slope_sd=0.005, pattern="gradient", n_species=1))[0]


class Ran:
    def __init__(self, rows=ROWS, source=(), **settings):
        survey = (
            rows
            if isinstance(rows, detectflow.Survey)
            else detectflow.read_survey(rows, **dict(source))
        )
        result = detectflow.run("site_trends", survey, **settings)
        self.tables = result.tables
        self.figures = [
            f.title for f, _ in Outcome("site_trends", result, result._results()).figures()
        ]
        self.effects = self.tables["trend_effects"].query("quantity == 'effect'")
        self.notes = dict(self.tables["data_quality"][["reason", "rows"]].to_numpy())
        self.text = " ".join(self.tables["findings"]["text"])

    def statuses(self, table):
        return set(self.tables[table]["status"])


def step(by="managed", **keys):
    return {"test": {"by": by, "from": START, **keys}}


def test_a_step_is_found_with_its_placebo_and_no_word_of_cause():
    ran = Ran(compare=step())
    assert ((ran.effects["lower"] < 101) & (ran.effects["upper"] > 101)).all()
    assert ran.effects[["site_class", "against", "n_sites"]].iloc[0].tolist() == ["1", "0", 10]
    placebos = ran.tables["trend_effects"].query("quantity == 'placebo'")
    assert (placebos["start"] == 1993).all() and (placebos["lower"] * placebos["upper"] < 0).all()
    assert set(ran.tables["findings"].query("quantity == 'effect'")["verdict"]) == {"differs"}
    assert "pretended start in 1993" in ran.text and "caus" not in ran.text
    assert "Counts by managed (test)" in ran.figures


def test_a_group_that_is_all_that_was_compared_is_charted_under_its_name():
    survey = detectflow.read_survey(ROWS, groups={"pair": ["s00", "s01"]})
    titles = Ran(survey, compare=step(), power=False).figures
    assert "The group's index by managed (test): pair" in titles


def test_classes_from_a_table_of_routes_with_blanks_and_a_stray_row(tmp_path):
    survey = detectflow.read_survey(ROOT / "raw/simulated_state")
    routes = ["001", "003", "006", "008", "010", "012", "015", "999"]
    table = pd.DataFrame(
        {"Route": routes, "Land Use": ["Reserve", "reserve"] * 3 + ["", "reserve"]}
    )
    table.to_csv(tmp_path / "routes.csv", index=False)
    keys = {
        "site_table": str(tmp_path / "routes.csv"),
        "species": ["American Robin"],
        "power": False,
    }
    alone = Ran(survey, compare={"use": "Land Use"}, **keys)
    assert alone.statuses("trend_effects") == {"too_few_sites"}
    assert (alone.notes["no_class"], alone.notes["site_not_surveyed"]) == (15, 1)
    assert "one_class" in alone.notes and "could not be made" in alone.text
    compare = {"use": {"by": "Land Use", "blank": "outside"}, "zones": "bcr"}
    compare["north"] = {"by": "latitude", "split": "median"}
    effects = Ran(survey, compare=compare, **keys).effects.set_index("comparison")
    assert effects["site_class"].to_dict() == {
        "north": "north of 45",
        "use": "Reserve",
        "zones": "23",
    }
    assert effects.loc["use", ["n_sites", "n_against", "status"]].tolist() == [6, 15, "ok"]


def test_each_of_several_classes_is_compared_with_the_control():
    kind = np.where(ROWS["managed"], "burnt", np.where(ROWS["site"] % 2, "control", "grazed"))
    ran = Ran(ROWS.assign(kind=np.where(ROWS["site"] == 0, "ant", kind)), compare=step("kind"))
    effects = ran.effects.query("species == 's00'").set_index("site_class")
    assert set(effects["against"]) == {"control"}
    assert effects.loc["ant", "status"] == "too_few_sites"
    for name, truth in (("burnt", 101), ("grazed", 0)):
        assert effects.loc[name, "lower"] < truth < effects.loc[name, "upper"]
    assert effects.loc["burnt", "estimate"] > 50 + effects.loc["grazed", "estimate"]
    assert set(ran.tables["class_indices"]["site_class"]) == {"burnt", "control", "grazed"}


@pytest.mark.parametrize(("blank", "n_left_out"), [(None, 6), ("Not grazed", 3)])
def test_marks_for_missing_are_no_classes_and_the_negated_class_is_the_control(
    tmp_path, blank, n_left_out
):
    sites = ROWS.groupby("site")["managed"].first().map({1: "grazed", 0: "Not grazed"})
    sites[:6] = ["?", "?", "Unknown", "#N/A", "n/a", "-"]
    sites[99] = "grazed"
    sites.rename("use").to_csv(tmp_path / "sites.csv")
    ran = Ran(site_table=str(tmp_path / "sites.csv"), compare=step("use", blank=blank), power=False)
    assert set(ran.effects["site_class"] + " / " + ran.effects["against"]) == {
        "grazed / Not grazed"
    }
    assert ran.notes["no_class"] == n_left_out
    assert "The first is row 26." in " ".join(ran.tables["data_quality"]["detail"])


def test_a_numbers_effect_is_for_one_of_its_units():
    north = GRADIENT["latitude"]
    rows = GRADIENT.assign(km=north * 111, speck=north / 1e6)
    ran = Ran(
        rows,
        compare={
            "km": {"by": "km", "allow_for_space": False},
            "degrees": "latitude",
            "speck": "speck",
        },
    )
    effects = ran.effects.set_index("comparison")
    per_km, per_degree = np.log1p(effects.loc[["km", "degrees"], "estimate"].to_numpy(float) / 100)
    assert 111 * per_km == pytest.approx(per_degree, rel=1e-3)
    assert per_degree == pytest.approx(0.025 / north.std(), rel=0.3)
    assert effects.loc["speck", "status"] == "unit_too_large"


def test_a_species_that_dies_out_on_the_managed_sites_clearly_differs():
    gone = (ROWS["managed"] == 1) & (ROWS["year"] >= START)
    effects = Ran(ROWS.assign(count=ROWS["count"].mask(gone, 0)), compare=step()).effects
    assert set(effects["status"]) == {"absent_in_class"} and (effects["upper"] < -90).all()


@pytest.mark.parametrize(
    ("rows", "start", "status"),
    [
        (ROWS, 1990, "start_outside_record"),
        (ROWS, 2050, "start_outside_record"),
        (ROWS.query("1994 < year < 1998"), START, "too_few_years"),
        (ROWS.query("site < 2"), START, "too_few_sites"),
        (ROWS.query("managed == 0 or year >= @START"), START, "too_few_sites"),
        (ROWS.assign(count=ROWS["count"] * (ROWS["year"] >= START)), START, "too_rare"),
        (ROWS.assign(count=(ROWS.index % 70 == 0).astype(int)), START, "too_rare"),
    ],
)
def test_a_comparison_that_cannot_be_made_says_why(rows, start, status):
    ran = Ran(rows, compare={"test": {"by": "managed", "from": start}})
    assert set(ran.effects["status"]) == {status} and ran.effects["estimate"].isna().all()
    assert "could not be made" in ran.text


@pytest.mark.parametrize(
    ("rows", "status"),
    [(ROWS.query("year < 1993"), "too_few_years"), (ROWS.query("site < 2"), "too_few_sites")],
)
def test_too_little_gives_every_table_a_status(rows, status):
    ran = Ran(rows)
    for table in ("site_trends", "trend_patterns", "trend_power"):
        assert ran.statuses(table) == {status}


def test_a_pattern_is_the_same_in_degrees_and_in_metres():
    places = {"easting": 79e3 * GRADIENT["longitude"], "northing": 111e3 * GRADIENT["latitude"]}
    projected = GRADIENT.drop(columns=["latitude", "longitude"]).assign(**places)
    misnamed = projected.rename(columns={"easting": "longitude", "northing": "latitude"})
    degrees, *others = map(Ran, (GRADIENT, projected, misnamed))
    for ran in (degrees, *others):
        assert "lowest in the south," in ran.text and "highest in the north," in ran.text
        assert "Where it is rising and falling" in ran.figures
        trends = (each.tables["site_trends"]["estimate"].to_numpy(float) for each in (ran, degrees))
        assert np.allclose(*trends, atol=0.05)


def test_degrees_from_a_table_of_sites_give_a_map(tmp_path):
    places = GRADIENT[["site", "latitude", "longitude"]].drop_duplicates()
    places.set_axis(["Site", "Lat", "Lon"], axis=1).to_csv(tmp_path / "sites.csv", index=False)
    ran = Ran(
        GRADIENT.drop(columns=["latitude", "longitude"]), site_table=str(tmp_path / "sites.csv")
    )
    assert "lowest in the south," in ran.text and "Where it is rising and falling" in ran.figures


def test_sites_without_coordinates_keep_their_trends():
    some = Ran(GRADIENT.assign(latitude=GRADIENT["latitude"].mask(GRADIENT["site"] < 10)))
    assert some.notes["no_coordinates"] == 10 and some.tables["trend_patterns"]["estimate"][0] > 0.9
    none = Ran(GRADIENT.drop(columns=["latitude", "longitude"]))
    one_spot = Ran(GRADIENT.assign(latitude=44.0, longitude=-90.0))
    assert "The trend of each site" in none.figures
    assert none.statuses("trend_patterns") == {"no_coordinates"}
    assert one_spot.statuses("trend_patterns") == {"too_few_places"}
    assert all(ran.statuses("site_trends") == {"ok"} for ran in (some, none, one_spot))


def test_beyond_the_most_sites_all_goes_on_without_the_field(monkeypatch):
    for module in (posterior, fitting):
        monkeypatch.setattr(module, "MAX_SITES", 20)
    ran = Ran(compare=step())
    assert ran.statuses("trend_patterns") == {"too_many_sites"}
    assert ran.statuses("site_trends") == {"ok"} and (ran.effects["lower"] > 0).all()


def test_sites_needed_count_those_without_the_species_too():
    empty = GRADIENT.assign(site=GRADIENT["site"] + 100, count=0)
    plain, diluted = (
        Ran(rows, power={"decline": 3, "years": 20})
        .tables["trend_power"]
        .set_index("quantity")["estimate"]
        for rows in (GRADIENT, pd.concat([GRADIENT, empty]))
    )
    assert diluted["power"] == pytest.approx(plain["power"])
    assert diluted["sites_needed"] == pytest.approx(2 * plain["sites_needed"], rel=0.1)


@pytest.mark.parametrize("start", [None, START])
def test_the_methods_tell_of_a_step_only_where_one_was_tested(start):
    config = {"observer": None, "power": False, "compare": {"test": {"from": start}}}
    text = " ".join(report.methods(config))
    assert ("Stewart-Oaten" in text) == ("half way" in text) == (start is not None)


def test_where_years_swing_widely_more_sites_do_not_help():
    world = World(replace(SMALL, year_sd=0.6), n_species=1)
    ran = Ran(simulate_world(generator(3), world)[0], power={"years": 10})
    assert "more_years_needed" in ran.statuses("trend_power")
    assert "More sites would not raise that to 80%" in ran.text


@pytest.mark.parametrize(
    ("rows", "compare", "message"),
    [
        (ROWS, "manged", "no such column as 'manged'.*managed"),
        (
            ROWS.assign(done=ROWS["managed"] * (ROWS["year"] > START)),
            "done",
            "differs between the surveys",
        ),
        (ROWS, {"by": "managed", "against": "none"}, "no site has the class 'none'"),
        (ROWS.assign(owner="o" + ROWS["site"].astype(str)), "owner", "24 classes"),
    ],
)
def test_a_comparison_that_makes_no_sense_is_refused(rows, compare, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        Ran(rows, compare={"test": compare})
