"""Runs, taxa, units, regions and years: what is kept, and what is said about the rest."""

from datetime import date

import pytest

from pipeline_lib.errors import InputError
from pipeline_lib.settings import YearRange
from tests.bbs.bbs_files import (
    FIFTY,
    ROUTES,
    SPECIES,
    TEN,
    WEATHER,
    csv,
    fifty,
    put,
    read,
    ten,
    weather,
    zipped,
)


@pytest.fixture
def runs(tmp_path):
    counts = [ten(4940, year=year) for year in (1990, 1991, 1992)] + [ten(4940, rpid=102)]
    table = [
        weather(),
        weather(rpid=102),
        weather(year=1991, run_type=0),
        weather(year=1993, taxa=40),
        weather(year=1994, taxa=0),
    ]
    return put(tmp_path, {"wi.csv": csv(TEN, *counts), "weather.csv": csv(WEATHER, *table)})


def test_accepted_runs(runs):
    result = read(runs)
    assert result.column("surveys", "year") == [1990, 1994]
    assert list(result.counts) == [("1", 1990, "4940")]
    assert result.reasons == {
        **dict.fromkeys(["other_protocol", "run_not_accepted", "run_not_in_weather"], 1),
        **{"run_without_counts": 1, "run_without_birds": 1, "no_routes": 0, "no_species_list": 0},
    }


def test_standard_runs(runs):
    result = read(runs, runs="standard")
    assert result.column("surveys", "year") == [1990, 1991, 1992, 1994]
    assert result.column("surveys", "accepted") == [True, False, None, True]


@pytest.mark.parametrize("years", [[1991], YearRange(**{"from": 1991, "to": 1991})])
def test_years(runs, years):
    result = read(runs, years=years, runs="standard")
    assert result.column("surveys", "year") == [1991]
    assert result.reasons["outside_years"] == 3
    assert "run_without_counts" not in result.reasons


def test_no_run_in_the_years_gives_empty_tables(runs):
    assert not any(read(runs, years=[1970]).tables.values())


@pytest.mark.parametrize("table", [None, csv(WEATHER), csv(WEATHER, weather(state=46))])
def test_without_weather_the_rule_is_said_not_to_apply(runs, table):
    (runs / "weather.csv").unlink()
    result = read(put(runs, {"weather.csv": table} if table else {}))
    assert result.column("surveys", "year") == [1990, 1991, 1992]
    (note,) = [each for each in result.notes if each.reason == "no_weather"]
    assert note.action == "not_applied"
    assert "`runs: accepted` could not be applied" in note.detail


def test_covariates(tmp_path):
    table = [
        weather(year=1990, temp="50,60,F"),
        weather(year=1991, temp="12,NULL,c", start="0000", day="6,31"),
        weather(year=1992, temp="562,60,F", observer=8, start="0475"),
        weather(year=1993, temp="55,60,NULL", day="NULL,3"),
        weather(year=1994, temp="5O,60,F", start="    "),
    ]
    counts = [ten(4940, year=year) for year in range(1990, 1995)]
    files = {"wi.csv": csv(TEN, *counts), "w.csv": csv(WEATHER, *table), "r.csv": ROUTES}
    result = read(put(tmp_path, files))
    assert result.column("surveys", "temperature") == [10, 12, None, None, None]
    assert result.column("surveys", "date")[:4] == [
        date(1990, 6, 11),
        None,
        date(1992, 6, 11),
        None,
    ]
    assert result.column("surveys", "day")[:3] == [162, None, 163]
    assert result.column("surveys", "start_time") == [4.75, None, None, 4.75, None]
    assert result.column("surveys", "observer") == ["7", "7", "8", "7", "7"]
    assert result.column("surveys", "first_year") == [True, False, True, False, False]
    assert result.reasons["implausible_temperature"] == 3
    assert result.reasons["implausible_date"] == result.reasons["implausible_start_time"] == 1
    assert read(tmp_path, years=[1991]).column("surveys", "first_year") == [False]


def test_routes(tmp_path):
    counts = csv(TEN, *(ten(4940, route=route) for route in (1, 2, 3)))
    result = read(put(tmp_path, {"wi.csv": counts, "routes.csv": ROUTES.encode("latin-1")}))
    assert result.column("sites", "site_name") == ["PEÑA", "MAPLE", None]
    assert result.column("sites", "route_type") == ["road", "water", None]
    assert result.column("sites", "longitude") == [-92.19, -91.25, None]
    assert result.reasons["route_without_place"] == result.reasons["short_route"] == 1


@pytest.fixture
def taxa(tmp_path):
    counts = [
        ten(4120, (3, 0, 1, 0, 0), 4),
        ten(4130, (2, 0, 0, 0, 1), 3),
        ten(4120, (3, 0, 0, 0, 0), 3, year=1991),
        ten(4123, (0, 2, 0, 0, 0), 2, year=1991),
        *(ten(code) for code in (4660, 4661, 4665, 6412, 9999)),
        ten(4665, year=1992),
    ]
    return put(tmp_path, {"wi.csv": csv(TEN, *counts), "SpeciesList.csv": SPECIES})


def test_forms_merge_into_one_species(taxa):
    result = read(taxa)
    assert result.column("species", "species") == ["4123", "4660", "4661", "9999"]
    assert result.tables["species"][0]["common_name"] == "Northern Flicker"
    assert result.counts["1", 1990, "4123"] == [5, 0, 1, 0, 1]
    flickers = [row for row in result.tables["detections"] if row["species"] == "4123"]
    assert [row["fine_units"] for row in flickers] == [4, 5]
    assert result.column("surveys", "year") == [1990, 1991, 1992]
    expected = {"unidentified": 2, "hybrid": 1, "code_not_in_list": 1, "merged_into_species": 3}
    assert result.reasons.items() >= (expected | {"merged_stop_total": 1}).items()
    aliases = result.reading.species_aliases
    assert aliases["04120"] == aliases["4130"] == aliases["northern flicker"] == "4123"
    assert (aliases["bobolink"], aliases["09999"]) == ("4940", "9999")


def test_recorded_taxa_and_no_list_leave_codes_alone(taxa):
    recorded = read(taxa, taxa="recorded")
    unlisted = read(taxa / "wi.csv")
    assert len(recorded.counts) == 10
    assert recorded.counts == unlisted.counts
    assert "no_species_list" in unlisted.reasons


def test_forms_on_one_stop_count_that_stop_once(tmp_path):
    counts = csv(FIFTY, fifty(4120, {1: 1, 2: 1}), fifty(4130, {2: 3, 11: 1}))
    put(tmp_path, {"fifty1.csv": counts, "SpeciesList.csv": SPECIES})
    for units, start in ("stops", [1, 4, 0]), ("segments", [5, 1, 0]):
        (row,) = read(tmp_path, units=units).tables["detections"]
        assert (row["unit_counts"][:3], row["fine_units"], row["count"]) == (start, 3, 6)


@pytest.mark.parametrize(
    ("rules", "species"),
    [
        ({4660: 4665, "alder flycatcher": "04665"}, ["4123", "4665", "9999"]),
        ({"Northern Flicker": "drop", 9999: "Drop"}, ["4660", "4661"]),
        ({4120: 4120, 6412: 6412}, ["4120", "4123", "4660", "4661", "6412", "9999"]),
        ({9999: 4130}, ["4123", "4660", "4661"]),
    ],
)
def test_own_mapping(taxa, rules, species):
    assert read(taxa, taxa_map=rules).column("species", "species") == species


def test_own_mapping_pools_a_split(taxa):
    result = read(taxa, taxa_map={4660: 4665, 4661: 4665, 1234: "drop"})
    assert result.counts["1", 1990, "4665"] == [3] * 5
    assert result.counts["1", 1992, "4665"] == [1] * 5
    assert "unused_rule" in result.reasons


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({4660: 4661, 4661: 4665}, "another rule sends elsewhere"),
        ({"Bobolnk": "drop"}, "Did you mean 'bobolink'"),
        ({"Bobolink": "drop", 4940: 4660}, "two different rules"),
    ],
)
def test_unclear_mapping(taxa, rules, message):
    with pytest.raises(InputError, match=message):
        read(taxa, taxa_map=rules)


def test_regions_by_code_or_name(tmp_path):
    files = {
        "Wiscons.csv": csv(TEN, ten(4940)),
        "NDakota.csv": csv(TEN, ten(4940, state=64)),
        "Marylan.csv": csv(TEN, ten(4940, state=46)),
        "Texas.csv": csv(TEN, ten(4940, state=64, year=1991), ten(4940, state=22)),
    }
    result = read(put(tmp_path, files), regions=["wi", "north DAKOTA", "Wisconsin"])
    assert result.column("surveys", "region") == ["ND", "ND", "WI"]
    assert not any("Marylan" in message for message in result.parsed)
    assert result.reasons["unknown_state"] == 1
    with pytest.raises(InputError, match="Did you mean 'Wisconsin'"):
        read(tmp_path, regions=["Wisconsn"])
    with pytest.raises(InputError, match="Iowa, but no count file"):
        read(tmp_path, regions=["IA"])


def test_stops_need_fifty_stop_records(tmp_path):
    put(tmp_path, {"wi.csv": csv(TEN, ten(4940), ten(4940, (2, 0, 0, 0, 0), year=1997))})
    with pytest.raises(InputError, match=r"50-StopData\.zip"):
        read(tmp_path, units="stops")
    put(tmp_path, {"fifty9.csv": csv(FIFTY, fifty(4940, {3: 2}, year=1997))})
    result = read(tmp_path, units="stops")
    assert result.column("surveys", "n_units") == [50]
    assert result.column("visits", "visit") == list(range(1, 51))
    assert result.reasons["no_stop_counts"] == 1
    assert read(tmp_path).column("surveys", "year") == [1990, 1997]


def test_oddities_are_reported_and_stop_nothing(tmp_path):
    counts = [
        ten(4940, (1, 1, 1, 0, 1), stop_total=2),
        ten(4940, (1, 1, 1, 0, 1), stop_total=2),
        ten(4660, (1, 0, 0, 0, 0), stop_total=0),
        ten(4661, (0, 0, 0, 0, 0)),
        ten(4120, (1, 0, 0, 0, 0)) + "7",
    ]
    files = {"wi.csv": csv(TEN, *counts), "weather.csv": csv(WEATHER, weather(taxa=9))}
    result = read(put(tmp_path, files))
    assert result.column("detections", "fine_units") == [1, None, 2]
    assert result.column("detections", "count") == [1, 1, 4]
    expected = {"duplicate_row": 1, "all_zero": 1, "stop_total_impossible": 2, "empty_segment": 3}
    expected |= {"species_total_differs": 1, "taxa_differ_from_weather": 3}
    assert result.reasons.items() >= expected.items()


def test_a_run_present_twice_counts_once(tmp_path):
    counts = csv(TEN, ten(4940, (2, 0, 0, 0, 1)))
    files = {
        "Wiscons.csv": counts,
        "Wiscons (1).csv": counts,
        "Wiscons.zip": zipped({"Wiscons.csv": counts}),
        "fifty10.csv": csv(FIFTY, fifty(4940, {10: 2, 41: 1})),
    }
    result = read(put(tmp_path, files))
    assert result.counts == {("1", 1990, "4940"): [2, 0, 0, 0, 1]}
    assert result.reasons["duplicate_run"] == 2
    assert "duplicate_file" in result.reasons
    assert "mixed_releases" not in result.reasons


def test_signs_of_two_releases_are_reported(tmp_path):
    files = {
        "old/wi.csv": csv(TEN, ten(4940)),
        "new/wi.csv": csv(TEN, ten(4940), ten(4940, year=1991)),
        "old/routes.csv": ROUTES,
        "new/routes.csv": ROUTES.replace("46.39", "46.4"),
    }
    put(tmp_path, files)
    result = read([tmp_path / "old", tmp_path / "new"])
    assert sum(note.reason == "mixed_releases" for note in result.notes) == 2
    assert result.column("sites", "latitude") == [46.39]


def test_migrants_vehicles_and_notes_are_skipped(tmp_path):
    files = {
        "migrant study/wi.csv": csv(TEN, ten(4940)),
        "MigrantNonBreeder.zip": zipped({"MigrantSummary.csv": csv(TEN, ten(4660))}),
        "MIGRANTS.CSV": csv(FIFTY, fifty(4660, {1: 1})),
        "VehicleData.csv": "RouteDataID,CountryNum,StateNum,Route,RPID,Year,RecordedCar,Car1\n",
        "weather.txt": "The columns Year, Route, RunType and ObsN are described below.\n",
    }
    result = read(put(tmp_path, files))
    assert result.column("species", "species") == ["4940"]
    skipped = sorted(each.reason for each in result.notes if each.action == "skipped")
    assert skipped == ["migrant_file", "migrant_file", "other_file", "vehicle_file"]


def test_the_largest_keys_stay_apart(tmp_path):
    counts = csv(TEN, *(ten(code, route=900_000, year=2200) for code in (999_998, 999_999)))
    result = read(put(tmp_path, {"wi.csv": counts}))
    assert list(result.counts) == [("900000", 2200, "999998"), ("900000", 2200, "999999")]
