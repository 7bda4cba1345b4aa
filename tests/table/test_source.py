"""`format: table`: each shape, what is asked where it is unclear, and what is reported."""

import csv
import zipfile
from datetime import date

import pytest

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.tidy import assemble
from pipeline_lib.settings import YearRange
from scripts.table_samples import as_workbook, read_source

FROGS = {"A": "10.", "B": "001"}
LONG = "site,visit,count A,1,2 A,2,0 A,3, B,1,0 B,2,0 B,3,1"
VISITS = "site,visit A,1 A,2 B,1 B,2 B,3"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Reads frogs.csv and any further tables, each given with spaces for line ends."""
    monkeypatch.chdir(tmp_path)

    def _load(frogs, others=None, path="frogs.csv", **settings):
        for name, text in {"frogs": frogs, **(others or {})}.items():
            (tmp_path / f"{name}.csv").write_text(text.replace(" ", "\n"))
        reading, tables = read_source(path, **settings)
        return tables | {"notes": {each.reason: each.rows for each in reading.notes}}

    return _load


def histories(tables, *keys):
    return {
        "/".join(str(row[key]) for key in keys or ["site"]): "".join(
            "." if count is None else str(int(count > 0)) for count in row["unit_counts"]
        )
        for row in tables["detections"].to_pylist()
    }


SAME_SURVEY = {
    "long": (LONG, {}),
    "unsurveyed row left out": (LONG.replace("A,3, ", ""), {}),
    "answers": ("Site,Visit,Detected A,1,Yes A,2,no A,3,NA B,1,FALSE B,2,n B,3,true", {}),
    "named columns": (
        LONG.replace("site,visit,count", "pond,night,n"),
        {"columns": {"site": "Pond", "visit": "night", "count": "n"}},
    ),
    "labels": ("site,visit,count B,V3,1 A,V1,2 A,V2,0 B,V1,0 B,V2,0", {}),
    "months": ("site,visit,count A,May,2 A,June,0 B,May,0 B,June,0 B,July,1", {}),
    "zero where not surveyed": (
        "site,visit,count,surveyed,detection A,1,2,y,song A,2,0,y, A,3,0,n, B,1,0,y, B,2,0,y, "
        "B,3,1,y,call",
        {},
    ),
    "uneven headers": ("site,visit1,Visit.2,visit_03 A,2,0, B,0,0,1", {}),
    "wide": ("site,v1,v2,v3 A,2,0, B,0,0,1", {}),
    "unmarked": (",site,y.1,y.2,y.3,x1,x2 1,A,2,0,NA,5,6 2,B,0,0,1,7,8", {}),
    "presence": ("site,1,2,3 A,1,0,- B,0,0,1", {}),
    "own stem": ("site,frog1,frog2,frog3,total A,2,0,,2 B,0,0,1,1", {}),
    "dates as headers": ("site,2024-05-01,2024-05-09,2024-05-20 A,2,0, B,0,0,1", {}),
    "range": ("site,may,june,july A,2,0, B,0,0,1", {"visit_columns": "may:july"}),
    "pattern": ("site,d991,d992,d001 A,2,0, B,0,0,1", {"visit_columns": "d*"}),
    "sentinel": (LONG.replace("A,3,", "A,3,-9"), {"read": {"missing": [-9]}}),
    "detections": ("site,visit,count A,1,2 B,3,1", {"visits_made": "visits.csv"}),
    "detections without counts": ("site,visit A,1 B,3", {"visits_made": "visits.csv"}),
    "detections in a folder": ("site,visit,count A,1,2 B,3,1", {"path": "."}),
}


@pytest.mark.parametrize("shape", SAME_SURVEY)
def test_each_shape_gives_the_same_histories(load, shape):
    text, settings = SAME_SURVEY[shape]
    tables = load(text, {"visits": VISITS}, **settings)
    assert histories(tables) == FROGS
    assert tables["surveys"]["units"].to_pylist() == ["11.", "111"]
    assert tables["species"]["species"].to_pylist() == ["frogs"]


QUESTIONS = {
    "negative": (LONG.replace("B,3,1", "B,3,-1"), 7, "negative"),
    "text in a wide count": ("site,v1,v2 A,1,0 B,0,?", 3, "'.' in column 'v2'"),
    "conflict": (LONG + " A,1,3", 8, "conflicts with row 2.*site 'A', visit '1'.*'count'"),
    "seasons": ("site,season,visit,count A,1,1,0 A,2,1,0", 3, "columns: {year: season}"),
    "two times of day": ("site,date,count A,2024-05-01T06:00,1 A,2024-05-01T18:00,1", 3, "'time'"),
    "no site": ("pond,visit,count A,1,1", 1, "no column 'site'.*pond"),
    "no visit": ("site,count A,1", 1, "no column 'visit'"),
    "no count": ("site,visit,n A,1,1", 1, "no column 'count'"),
    "no rows": ("site,visit,count", None, "no rows"),
    "all blank": ("site,visit,count A,1,", None, "every count"),
    "blank site": (LONG + " ,1,1", 8, "column 'site' needs a value"),
    "blank species": ("site,visit,species,count A,1,a,0 A,1,,2", 3, "no species"),
    "code for detected": ("site,visit,detected A,1,1 A,2,9", 3, "not 0 or 1"),
    "count against detected": ("site,visit,detected,count A,1,1,1 A,2,0,2", 3, "disagree"),
    "cover": ("site,visit,count A,1,0.5", 2, "whole_counts: false"),
    "two families": ("site,a1,a2,b1,b2 A,1,0,0,1", 1, "visit_columns: 'a1:a2'"),
    "years as columns": ("site,2019,2020 A,1,0", 1, "years or days, not visits"),
    "species as columns": ("site,sp1,sp2 A,1,0", 1, "species_columns"),
    "sites or animals": ("id,occ1,occ2 1,1,0 2,0,0", 3, "columns: {site: id}"),
    "blanks for zeros": ("species,q1,q2 a,1, b,2,1", 2, "blank: zero"),
    "day or month": ("site,date,count A,03/04/2024,1", 2, "date_order"),
    "serial dates": ("site,date,count A,45443,1", 2, "date format"),
    "undated count": ("site,date,count A,2024-05-01,1 A,,0", 3, "no date"),
    "new year": ("site,date,count A,2023-12-20,1 A,2024-01-10,0", 3, "year_starts"),
    "slip in a covariate": ("site,visit,count,t A,1,1,5 A,2,0,6 A,3,0,7?", 4, "text_columns"),
}


@pytest.mark.parametrize("fault", QUESTIONS)
def test_what_is_wrong_or_unclear_is_named(load, fault):
    text, row, message = QUESTIONS[fault]
    with pytest.raises(InputError, match=f"(?s){message}") as caught:
        load(text)
    assert (caught.value.file, caught.value.row) == ("frogs.csv", row)


@pytest.mark.parametrize(
    ("fault", "settings", "keys", "expected"),
    [
        ("seasons", {"columns": {"year": "season"}}, ["year"], {"1": "0", "2": "0"}),
        ("cover", {"whole_counts": False}, [], {"A": "1"}),
        ("sites or animals", {"columns": {"site": "id"}}, [], {"1": "10", "2": "00"}),
        ("blanks for zeros", {"blank": "zero"}, ["species"], {"a": "10", "b": "11"}),
        ("blanks for zeros", {"blank": "not_surveyed"}, ["species"], {"a": "1.", "b": "11"}),
        ("new year", {"year_starts": 7}, ["year"], {"2023": "10"}),
        ("new year", {"year_starts": 1}, ["year"], {"2023": "1", "2024": "0"}),
        ("two times of day", {"duplicates": "add"}, [], {"A": "1"}),
    ],
)
def test_the_named_key_settles_the_question(load, fault, settings, keys, expected):
    assert histories(load(QUESTIONS[fault][0], **settings), *keys) == expected


def test_identical_rows_count_once_unless_they_are_sightings(load):
    for settings, total, reason in (({}, 2, "duplicate"), ({"duplicates": "add"}, 4, "added_up")):
        tables = load(LONG + " A,1,2", **settings)
        assert tables["detections"]["count"].to_pylist() == [total, 1]
        assert tables["notes"] == {reason: 1}


def test_dates_stand_for_visits_and_years(load):
    tables = load("site,date,count A,20/5/2024,0 A,1/5/2024,1 B,9/5/2024,1 A,2/5/2025,0")
    assert histories(tables, "site", "year") == {"A/2024": "10", "A/2025": "0", "B/2024": "1"}
    assert tables["visits"]["visit_name"][1].as_py() == "2024-05-20"
    assert tables["visits"]["date"][1].as_py() == date(2024, 5, 20)


def test_visits_line_up_in_natural_order(load):
    assert histories(load("site,visit,count A,10,1 A,2,0 B,01,0"))["A"] == ".0.......1"
    assert histories(load("site,visit,count A,q10b,1 A,q9a,0 B,q10b,0")) == {"A": "01", "B": ".0"}
    own_labels = "site,visit,count A,A-1,1 A,A-2,0 B,B-1,0 B,B-2,1"
    assert histories(load(own_labels)) == {"A": "10", "B": "01"}


def test_headers_give_years_and_visit_covariates(load):
    text = "site,y2019_v1,y2019_v2,y2020_v1,obs2019_1,obs2019_2,obs2020_1 A,1,0,0,p,q,r"
    tables = load(text)
    assert histories(tables, "year") == {"2019": "10", "2020": "0"}
    assert tables["visits"]["obs"].to_pylist() == ["p", "q", "r"]


def test_a_species_may_have_its_own_gaps(load):
    tables = load("site,visit,species,count A,1,a,1 A,2,a,0 A,1,b,0 A,2,b, A,1,c,0 A,2,c,0")
    assert histories(tables, "species") == {"a": "10", "b": "0."}
    assert tables["species"]["species"].to_pylist() == ["a", "b", "c"]


def test_covariates_go_to_the_coarsest_level(load):
    tables = load(
        "site,year,visit,species,count,Elev.m,snow,wind,guild,sex,units,lat "
        "A,1,1,a,1,5,1,1,x,m,ha,45 A,1,1,b,0,,,,y,f,, A,1,2,a,0,5,1,2,x,f,ha,45 "
        "A,1,3,a,,,,,x,,, A,2,1,a,1,5,2,1,x,m,ha,45"
    )
    assert tables["sites"].select(["elev_m", "units_covariate", "latitude"]).to_pylist() == [
        {"elev_m": 5, "units_covariate": "ha", "latitude": 45}
    ]
    assert tables["surveys"]["snow"].to_pylist() == [1, 2]
    assert tables["visits"]["wind"].to_pylist() == [1, 2, 1]
    assert tables["species"]["guild"].to_pylist() == ["x", "y"]
    assert {"covariate_varies_in_visit", "covariate_renamed"} <= set(tables["notes"])


def test_a_blank_covariate_is_not_filled_in(load):
    tables = load("site,visit,count,temp A,1,1,5 A,2,0,")
    assert tables["visits"]["temp"].to_pylist() == [5, None]
    assert "covariate_gaps" in tables["notes"]


def test_separate_tables_of_covariates(load):
    others = {
        "sites": "site,region,forest A,N,1.5 B,S,2 Z,S,3",
        "wind": "site,wind1,wind2,wind3 A,1,2,9 B,4,5,6",
        "names": "species,common_name frogs,Frog",
    }
    tables = load(LONG, others, covariates=[f"{name}.csv" for name in others])
    assert histories(tables, "region") == {"N": "10.", "S": "001"}
    assert tables["sites"]["forest"].to_pylist() == [1.5, 2]
    assert tables["visits"]["wind"].to_pylist() == [1, 2, 4, 5, 6]
    assert tables["species"]["common_name"][0].as_py() == "Frog"
    assert tables["notes"] == {"covariates_unused": 1}


@pytest.mark.parametrize(
    ("frogs", "other", "settings", "message"),
    [
        (LONG, "site,x A,1 A,2", {"covariates": "other.csv"}, "row 3: conflicts with row 2"),
        ("site,species,v1 A,Total,2 A,a,1 A,b,1", "", {"visit_columns": "v1"}, "row 2.*a total"),
        ("site,v1,v2 A,1,0 B,0,1 All_sites,1,1", "", {}, "row 4.*a total"),
        ("site,year,visit,count A,99,1,1 A,00,1,0", "", {}, "row 3.*four digits"),
        ("site,visit,a,b A,1,1, A,2,,1 B,1,0,2", "", {"species_columns": "a:b"}, "blank: zero"),
        (
            "site,visit,date,count A,1,2023-06-19,1",
            "site,visit,date A,1,2024-05-18",
            {"visits_made": "other.csv"},
            "row 2.*2023-06-19.*2024-05-18 in other.csv, row 2",
        ),
        (LONG, "site,x 7,1", {"covariates": "other.csv"}, "no row fits"),
        (LONG, VISITS + " C,1", {"path": "."}, "row 7.*visits_made"),
        (LONG, LONG, {"path": "."}, "file_names: species"),
        (LONG, "", {"regions": ["al"]}, "Did you mean 'all'"),
        (LONG, "", {"columns": {"year": "vist"}}, "Did you mean 'visit'"),
        ("site,visit,count A,3,1", VISITS, {"visits_made": "other.csv"}, "row 2.*not among"),
        ("site,visit,n A,1,0", VISITS, {"visits_made": "other.csv"}, "columns: {count: n}"),
    ],
)
def test_tables_that_do_not_fit_together(load, frogs, other, settings, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        load(frogs, {"other": other}, **settings)


def test_detections_beside_visits(load):
    visits = "site,visit,surveyed A,1,yes A,2,no A,3,yes B,1,yes"
    tables = load("site,visit,count,distance A,1,2,30", {"v": visits}, visits_made="v.csv")
    assert histories(tables) == {"A": "1.0", "B": "0.."}
    assert tables["notes"] == {"covariate_of_detections": None}


def test_none_is_no_species(load):
    found = "site,visit,species A,1,wren A,2,none B,1,No_birds"
    tables = load(found, {"v": VISITS}, visits_made="v.csv")
    assert tables["species"]["species"].to_pylist() == ["wren"]
    assert histories(tables) == {"A": "10.", "B": "000"}


def test_file_names_stand_for_a_part(load):
    by_species = load(LONG, {"toads": "site,v1,v2 A,0,1"}, path=".", file_names="species")
    assert histories(by_species, "species", "site") == {
        "frogs/A": "10.",
        "toads/A": "01.",
        "frogs/B": "001",
        "toads/B": "...",
    }
    years = {"n_2023": LONG, "n_2024": LONG}
    by_year = load(LONG, years, path=[f"{name}.csv" for name in years], file_names="year")
    assert by_year["surveys"]["year"].to_pylist() == [2023, 2024, 2023, 2024]


def test_sheets_of_one_workbook_and_members_of_a_zip(tmp_path):
    def rows(text):
        return [line.split(",") for line in text.split()]

    found = "site,visit,count A,1,2 B,3,1"
    book = tmp_path / "frogs.xlsx"
    book.write_bytes(as_workbook(rows(found), rows(VISITS)))
    visits = {"path": book, "sheet": "Sheet2"}
    assert histories(read_source(book, read={"sheet": "Sheet1"}, visits_made=visits)[1]) == FROGS
    with zipfile.ZipFile(tmp_path / "survey.zip", "w") as archive:
        for name, text in {"../frogs.csv": found, "v.csv": VISITS, "README.txt": "Hi"}.items():
            archive.writestr(name, text.replace(" ", "\n"))
    assert histories(read_source(tmp_path / "survey.zip")[1]) == FROGS


def test_regions_and_years_are_chosen_after_reading(load):
    text = "region,site,year,visit,count N,A,1,1,1 N,B,2,2,0 S,A,2,1,1"
    tables = load(text, regions=["n"], years=YearRange.model_validate({"from": 2}))
    assert histories(tables, "region", "site") == {"N/B": ".0"}
    assert tables["sites"]["site"].to_pylist() == ["B"]


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        (LONG + " C,1, C,2,", {"not_surveyed": 2}),
        (LONG + " a,4,0", {"similar_names": 1}),
        (LONG + " 7,1,0 07,1,0", {"similar_names": 1}),
        ("site,visit,count,observer A,1,1,Ann A,2,0,ann", {"similar_names": 1}),
        ("site,visit,count A,1,1 A,2,3", {"no_zeros": None}),
        ("site,visit,species,count A,1,a,1 A,1,b,0 A,2,a,0", {"unlisted_as_zero": None}),
        ("site,visit1,visit2,vist3 A,1,0,1", {"column_not_a_visit": None}),
        ("Frogs " + LONG, {"title": 1}),
        ("site,visit,species,count A,1,a,1 A,1,b, A,2,a,0 A,2,b,0", {"blank_counts": 1}),
        ("site,visit,count,temp A,1,1,12 A,2,0,-9999", {"code_for_missing": 1}),
    ],
)
def test_what_is_dropped_or_doubted_is_reported(load, text, notes):
    assert load(text)["notes"] == notes


def test_histories_past_the_limit_are_refused(load, monkeypatch):
    monkeypatch.setattr(assemble, "MAX_UNIT_COUNTS", 5)
    with pytest.raises(InputError, match="limit"):
        load(LONG)


def test_the_public_long_files_load(shared):
    paths = sorted((shared / "data/occupancy").glob("*.csv"))
    assert paths
    for path in paths:
        rows = list(csv.DictReader(path.read_text().splitlines()))
        expected = {}
        for row in rows:
            key = f"{row['site']}/{row.get('season', 1)}"
            expected[key] = expected.get(key, "") + (row["detected"] or ".")
        _, tables = read_source(path, columns={"year": "season"} if "season" in rows[0] else {})
        surveyed = {key: history for key, history in expected.items() if history.strip(".")}
        assert histories(tables, "site", "year") == surveyed


def test_the_public_matrices_load_without_config(shared):
    paths = [path for path in (shared / "data/richness").glob("*.csv") if "freq" not in path.name]
    assert paths
    for path in paths:
        rows = csv.reader(path.read_text().split()[1:])
        expected = {name: sum(map(int, counts)) for name, *counts in rows}
        detections = read_source(path)[1]["detections"].to_pandas()
        assert detections.groupby("species")["count"].sum().to_dict() == expected
