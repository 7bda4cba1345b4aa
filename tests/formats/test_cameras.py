"""Cameras and recorders, in plain tables and in a Camtrap DP."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from pipeline_lib.errors import InputError
from scripts.format_samples import CAMTRAP, GUESSES
from tests.bbs.bbs_files import csv, put, zipped
from tests.formats.reading import Read, sample
from validation.running import stage_tables

STATIONS, RECORDS = "stations.csv", "records.csv"
DEPLOYMENTS, OBSERVATIONS = "deployments.csv", "observations.csv"


def cameras(folder, deployments, records, header="site,start,end", **keys):
    files = {STATIONS: csv(header, *deployments), RECORDS: csv("site,date,species", *records)}
    return Read("cameras", put(folder, files), **keys)


def test_failures_are_gaps_and_a_record_before_noon_is_kept(tmp_path):
    read = sample("cameras", tmp_path)
    assert read.by_site("effort") == {"A": [6.5, 7, 0.5], "B": [6.5, 3.5]}
    assert read.found == {("A", 2024, "fox"): "110", ("B", 2024, "badger"): "1.0"}
    assert (read.reasons["during_failure"], read.reasons["not_a_species"]) == (1, 1)
    assert read.sites["height"].tolist() == [0.5, 1.5]
    assert read.survey.about.site_word == "station"


@pytest.mark.parametrize(
    ("keys", "effort_at_b", "fox_at_a"),
    [
        ({"occasions_from": "survey"}, [4.5, 2, 3.5], "110"),
        ({"occasions_from": "2024-05-06"}, [4, 3, 0.5], "10."),
        ({"day_starts": 12}, [6.5, 0.5, 3], "11."),
        ({"min_effort": 4}, [6.5], "11."),
        ({"bare_dates": "whole_days", "occasion_days": 30}, [11], "1"),
    ],
)
def test_how_occasions_are_cut(tmp_path, keys, effort_at_b, fox_at_a):
    read = sample("cameras", tmp_path, **keys)
    assert (read.by_site("effort")["B"], read.found["A", 2024, "fox"]) == (effort_at_b, fox_at_a)


def test_periods_under_format_table(tmp_path):
    records = ["A,2024-05-01,fox", "A,2024-05-10,fox", "B,2024-05-01,badger", "B,2024-05-20,fox"]
    periods = csv("site,start,end", "A,2024-05-01,2024-05-10", "B,2024-05-01,2024-05-25")
    put(tmp_path, {RECORDS: csv("site,date,species", *records), STATIONS: periods})
    keys = {"path": tmp_path / RECORDS, "visits_made": tmp_path / STATIONS}
    with pytest.raises(InputError, match="`occasion_days: 7`"):
        Read("table", **keys)
    assert Read("table", occasion_days=7, **keys).by_site("effort") == {
        "A": [7, 3],
        "B": [7, 7, 7, 4],
    }
    daily = Read("table", occasion_days=1, **keys)
    assert daily.surveys["n_units"].tolist() == [10, 25]
    assert daily.found["A", 2024, "fox"].startswith("1000000001")


@pytest.mark.parametrize(
    ("periods", "keys", "surveys"),
    [
        (["A,2023-11-01,2024-02-10", "B,2024-01-05,2024-02-10"], {}, [("A", 2023), ("B", 2023)]),
        (["A,2023-11-01,2024-02-10"], {"year_starts": 1}, [("A", 2023), ("A", 2024)]),
        (["A,2023-06-10,2024-06-05"], {}, [("A", 2023)]),
        (["A,2023-06-10,2025-06-05"], {}, [("A", 2023), ("A", 2024), ("A", 2025)]),
    ],
)
def test_running_over_new_year(tmp_path, periods, keys, surveys):
    read = cameras(tmp_path, periods, ["A,2024-01-01,fox"], **keys)
    assert list(zip(read.surveys["site"], read.surveys["year"], strict=True)) == surveys
    assert ("season_over_new_year" in read.reasons) == (not keys)
    assert read.totals == {"fox": 1}


def test_named_sessions_are_seasons(tmp_path):
    periods = ["A,2024-09-01,2024-09-14,dry", "A,2024-03-01,2024-03-14,wet"]
    read = cameras(tmp_path, periods, ["a,2024-09-09,fox"], "site,start,end,session")
    assert read.found == {("A", 1, "fox"): "00", ("A", 2, "fox"): "01"}


@pytest.mark.parametrize(
    "written", ["2024:05:09 23:10:00", "9 May 2024 11:10 PM", "2024-05-09T23:10:00.250"]
)
def test_spellings_of_a_time(tmp_path, written):
    read = sample("cameras", tmp_path, (RECORDS, "2024-05-09 23:10:00", written), day_starts=23)
    assert read.found["A", 2024, "fox"] == "110"


def test_date_and_time_in_two_columns_and_named_headers(tmp_path):
    text = "Trap,Date,Time,Bird\nA,2024-05-08,11:00,owl\nA,2024-05-08,13:00,owl\n"
    keys = {"columns": {"site": "Trap", "species": "Bird"}, "day_starts": 12}
    read = sample("cameras", tmp_path, files={RECORDS: text}, **keys)
    assert read.found["A", 2024, "owl"] == "11."


@pytest.mark.parametrize("header", ["deployment_id", "Camera"])
def test_records_that_name_only_their_deployment_or_a_camera_that_moved(tmp_path, header):
    files = {
        STATIONS: csv(
            f"site,{header},start,end", "A,x,1 May 2024,7 May 2024", "B,x,8 May 2024,20 May 2024"
        ),
        RECORDS: f"{header},timestamp,common_name\nx,2024-05-16 10:00,fox\n",
    }
    assert sample("cameras", tmp_path, files=files).found["B", 2024, "fox"] == "01"


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ((STATIONS, "15/05/2024", "15/04/2024"), "row 2: the deployment at 'A' ends before"),
        ((STATIONS, "10/05/2024,16", ",16"), "row 3: a failure has an end but no start"),
        ((STATIONS, ",Problem1_to", ",Remarks"), "without its other half"),
        ((RECORDS, "23:10:00", "25:10:00"), "row 3: .* is not a time of day"),
        ((RECORDS, "23:10:00", "23:10:00Z"), "timezone"),
        ((RECORDS, "2024-", "2023-"), "before the setup or after"),
        ((RECORDS, "Species", "Animal"), "columns: {species: HEADER}"),
    ],
)
def test_bad_tables(tmp_path, edit, words):
    with pytest.raises(InputError, match=words):
        sample("cameras", tmp_path, edit)


def test_random_deployments_against_a_count_of_hours(tmp_path):
    rng, zero = np.random.default_rng(1), datetime(2024, 3, 1)
    periods, records, running, expected = [], [], {}, set()
    for site in rng.choice(list("ABCDEFGH"), 30):
        start = int(rng.integers(0, 1500))
        end = start + int(rng.integers(1, 400))
        periods.append(f"{site},{zero + timedelta(hours=start)},{zero + timedelta(hours=end)}")
        running.setdefault(str(site), set()).update(range(start, end))
    for site in rng.choice(list(running), 300):
        hour = int(rng.integers(0, 2000))
        records.append(f"{site},{zero + timedelta(hours=hour + 0.5)},fox")
        if hour in running[site]:
            expected.add((site, (hour // 24 - min(running[site]) // 24) // 5 + 1))
    read = cameras(tmp_path, periods, records, occasion_days=5)
    assert set(zip(read.finds["site"], read.finds["visit"], strict=True)) == expected
    for site, hours in running.items():
        effort = np.bincount((np.array(list(hours)) // 24 - min(hours) // 24) // 5) / 24
        assert read.by_site("effort")[site] == pytest.approx(effort[effort > 0])


def test_effort_as_a_covariate_recovers_the_simulated_truth(tmp_path):
    rng, zero = np.random.default_rng(2), datetime(2024, 3, 1)
    periods, records = [], []
    for site in range(600):
        days = int(rng.integers(8, 30))
        periods.append(f"s{site},{zero},{zero + timedelta(days)}")
        passages = rng.uniform(0, days, rng.poisson(0.08 * days) * (site % 5 < 3))
        records += [f"s{site},{zero + timedelta(day)},fox" for day in passages]
    models = {"effort": {"detection": "~ log(effort)"}}
    tables = stage_tables(cameras(tmp_path, periods, records).survey, "occupancy", models=models)
    psi = tables["occupancy"].to_pandas().query("quantity == 'occupancy'").iloc[0]
    slope = tables["occupancy_coefficients"].to_pandas().query("term == 'log(effort)'").iloc[0]
    assert psi["lower"] < 0.6 < psi["upper"]
    assert slope["lower"] > 0.5


def test_a_package_by_instants_with_gaps_and_one_level(tmp_path):
    read = sample("camtrap_dp", tmp_path)
    assert read.found == {("A", 2024, "Vulpes vulpes"): "010", ("B", 2024, "Meles meles"): "0.1"}
    assert read.finds["count"].tolist() == pytest.approx([3, np.nan], nan_ok=True)
    assert read.by_site("effort") == {"A": [6.5, 7, 0.5], "B": [7, 3]}
    in_utc = sample("camtrap_dp", tmp_path, timezone="UTC")
    assert in_utc.found["A", 2024, "Vulpes vulpes"].startswith("100")
    assert sample("camtrap_dp", tmp_path, timezone="Europe/Brussels").found == read.found
    (tmp_path / "dp.zip").write_bytes(zipped({f"x/{n}": text for n, text in CAMTRAP.items()}))
    assert Read("camtrap_dp", tmp_path / "dp.zip").found == read.found


def test_paired_cameras_share_effort_and_animals(tmp_path):
    twin = "d4,A,51.1,4.5,2024-05-03T00:00:00+02:00,2024-05-16T00:00:00+02:00,\nd2,"
    seen = (
        "o6,d4,,x1,2024-05-07T22:31:00Z,event,animal,Vulpes vulpes,2\n"
        "o7,d4,,x2,2024-05-09T22:30:00Z,event,animal,Vulpes vulpes,1\no5,"
    )
    read = sample("camtrap_dp", tmp_path, (DEPLOYMENTS, "d2,", twin), (OBSERVATIONS, "o5,", seen))
    assert read.by_site("effort")["A"] == [6.5, 7, 1]
    assert (read.totals["Vulpes vulpes"], read.reasons["seen_by_paired_camera"]) == (4, 1)


def test_media_rows_alone_give_the_largest_count_of_an_event(tmp_path):
    as_media = [(OBSERVATIONS, f"{o},d1,,", f"{o},d1,m0,") for o in ("o1", "o2")]
    as_media.append((OBSERVATIONS, "event,animal,Vulpes", "media,animal,Vulpes"))
    as_media.append((OBSERVATIONS, "vulpes,3", "vulpes,2"))
    assert sample("camtrap_dp", tmp_path, *as_media).totals["Vulpes vulpes"] == 3
    no_events = sample("camtrap_dp", tmp_path, *as_media, (OBSERVATIONS, ",e1,", ",,"))
    assert no_events.finds["count"].isna().tolist() == [True, True]


def test_wrong_clocks_and_failures(tmp_path):
    folder, marked = tmp_path / "dp", (DEPLOYMENTS, ",false", ",true")
    assert sample("camtrap_dp", folder, marked).sites["site"].tolist() == ["B"]
    assert len(sample("camtrap_dp", folder, marked, timestamp_issues="keep").sites) == 2
    shifted = sample("camtrap_dp", folder, marked, clock_shifts={"d1": -12})
    assert shifted.found["A", 2024, "Vulpes vulpes"] == "100"
    no_time = sample("camtrap_dp", folder, (OBSERVATIONS, "2024-05-16T01:00:00Z", "+01:00"))
    assert no_time.reasons["no_time"] == 1
    put(tmp_path, {"failures.csv": "deploymentID,start,end\nd1,2024-05-08T00:00+02:00,\n"})
    failed = sample("camtrap_dp", folder, failures=tmp_path / "failures.csv")
    assert (failed.by_site("effort")["A"], failed.reasons["during_failure"]) == ([6.5], 2)


@pytest.mark.parametrize("path", ["https://example.org/d.csv", "../deployments.csv", "/d.csv"])
def test_nothing_outside_the_package_is_read(tmp_path, path):
    put(tmp_path, CAMTRAP)
    with pytest.raises(InputError, match="not among the files"):
        sample("camtrap_dp", tmp_path / "dp", ("datapackage.json", DEPLOYMENTS, path))


def test_a_deeply_nested_descriptor(tmp_path):
    with pytest.raises(InputError, match="nested too deeply"):
        sample("camtrap_dp", tmp_path, files={"datapackage.json": "[" * 100_000})


def test_a_file_without_an_event_belongs_to_the_one_at_its_time(tmp_path):
    read = Read("camtrap_dp", put(tmp_path, GUESSES), min_confidence=0.5)
    assert read.found == {
        ("51.1234, 4.5", 1, "Meles meles"): "10",
        ("51.1234, 4.5", 2, "Meles meles"): "01",
    }
    assert (read.reasons["media_level"], read.reasons["lesser_guess"]) == (1, 1)
    two_animals = GUESSES[OBSERVATIONS].replace("1,0.1", "1,0.6")
    read = Read("camtrap_dp", put(tmp_path, {OBSERVATIONS: two_animals}), min_confidence=0.5)
    assert len(read.species) == 2
