"""No find and no visit changes in silence, and each remedy leads to the right histories."""

import pandas as pd
import pytest

import detectflow
from tests.table.field_sheets import VISITS, Case, check, read_case

pytestmark = pytest.mark.usefixtures("in_empty_folder")

KINGFISHER = "site,visit,species,count | A,1,kingfisher,X | A,2,kingfisher,2 | B,1,kingfisher,X"
MARKS = {
    "X": Case(KINGFISHER, "A=X2 B=X0", visits=VISITS, reports="uncounted"),
    "X named as missing": Case(
        KINGFISHER, "A=X2 B=X0", "read: {missing: [X]}", visits=VISITS, reports="blank_sightings"
    ),
    "X as detected": Case(KINGFISHER, "A=X2 B=X0", "columns: {detected: count}", visits=VISITS),
    "X turned to NA by R": Case(KINGFISHER.replace("X", "NA"), "A=X2 B=X0", visits=VISITS),
    "blank sighting, not looked for": Case(
        KINGFISHER.replace("X", ""), "A=.2 B=.0", visits=VISITS, doubts="blank: not_surveyed"
    ),
    "blank beside written zeros": Case(
        "site,visit,count | A,1, | A,2,2 | B,1,0",
        "A=.2 B=00",
        visits=VISITS,
        reports="blank_counts",
    ),
    "blank: present": Case("site,visit,count | A,1, | A,2,0 | A,3,NA", "A=X0.", "blank: present"),
    "a blank that names no species": Case(
        "site,visit,count | A,1, | A,2,2", "A=.2 B=00", visits=VISITS, reports="blank_counts"
    ),
    "999": Case("site,v1,v2 | A,1,999 | B,0,2", "A=1. B=02", doubts="read"),
    "dashes and no zero": Case("site,v1,v2 | A,1,- | B,-,2", "A=10 B=02", doubts="blank: zero"),
    "TMTT": Case("site,v1,v2,v3 | A,TMTT,0,3 | B,0,X,", "A=X03 B=0X."),
    "X for not surveyed": Case("site,v1,v2 | A,1,X | B,0,0", "A=1. B=00", "read: {missing: [X]}"),
    "a cross beside ones": Case(
        "site,v1,v2,v3 | A,1,x,NA | B,0,0,-", "A=1X. B=00.", reports="uncounted"
    ),
    "ticks": Case("site,v1,v2 | A,x, | B,,✓", "A=X0 B=0X", stops=["blank: zero"]),
    "ticks and dashes": Case("site,v1,v2 | A,X,- | B,-,X", "A=X0 B=0X", stops=["blank: zero"]),
    "present beside counts": Case("site,visit,count | A,1,12 | A,2,present | A,3,0", "A=12X0"),
    "own marks": Case(
        "site,visit,count | A,1,10+ | A,2,many | A,3,ND",
        "A=XX0",
        stops=["present_marks", "present_marks", "absent_marks"],
    ),
    "P and A": Case("site,v1,v2 | A,P,A | B,A,A", "A=10 B=00"),
    "plus and minus": Case(
        "site,v1,v2 | A,+,- | B,-,-", "A=X0 B=00", stops=["present_marks", "blank: zero"]
    ),
    "detected without a count": Case(
        "site,visit,detected,count | A,1,yes, | A,2,no, | A,3,yes,4 | A,4,,", "A=X04."
    ),
    "X added to a count": Case(
        "site,visit,count | A,1,2 | A,1,X | A,2,0", "A=X0", "duplicates: add"
    ),
    "a code beside NA": Case("site,v1,v2,v3 | A,1,-9,NA | B,0,0,-", "A=1.. B=00.", stops=["read"]),
    "a code for detected": Case(
        "site,visit,detected | A,1,1 | A,2,9 | A,3,0", "A=1.0", stops=["read"]
    ),
}

SPECIES = "site,visit,wren,robin | A,1,2, | A,2,,3 | A,3,NA,NA | B,1,1, | B,2,-,- | B,3,,1"
BLANKS = {
    "written marks stay unsurveyed": Case(
        SPECIES,
        "A/robin=03. A/wren=20. B/robin=0.1 B/wren=1.0",
        "{species_columns: 'wren:robin', blank: zero}",
        reports="marks_beside_blanks",
    ),
    "unless they are said to be zeros": Case(
        SPECIES,
        "A/robin=030 A/wren=200 B/robin=001 B/wren=100",
        "{species_columns: 'wren:robin', blank: zero}",
        doubts="absent_marks",
    ),
    "in a long table": Case("site,visit,count | A,1,1 | A,2, | A,3,NA", "A=10.", "blank: zero"),
    "beside zeros": Case("site,v1,v2,v3 | A,1,0,NA | B,0,0,1", "A=10. B=001", "blank: zero"),
    "R's NA for every blank": Case(
        "species,q1,q2 | a,1,NA | b,NA,1", "data/a=10 data/b=01", stops=["blank: zero"]
    ),
    "a blank on a visit not made": Case(
        "site,visit,count,surveyed | A,1,,yes | A,2,,no | A,3,1,yes", "A=0.1", "blank: zero"
    ),
    "a blank beside the visits made": Case(
        "site,v1,v2,v3 | A,1,, | B,,,", "A=10 B=00", "blank: zero", visits=VISITS
    ),
}

NEWTS = (
    "site,visit,species,result | A,1,newt,Detected | A,2,newt,Not detected | B,1,newt,Not detected"
)
RODENTS = 'site,visit,species | A,1,"NA" | A,1,"DM" | A,2,"NA" | B,1,"NA" | B,2,"PP"'
RODENT_HISTORIES = "A/DM=10 A/NA=11 B/NA=10 B/PP=01"
FOXES = "site,visit,species,minutes_since_last | A,1,fox,0 | A,2,fox,1440 | B,1,badger,0"
SIGHTINGS = {
    **{
        miss: Case(
            NEWTS.replace("Not detected", miss).replace("Detected", find).replace("result", header),
            "A=10 B=00",
            stops=["columns: {detected"],
            visits=VISITS,
        )
        for header, find, miss in (
            ("result", "Detected", "Not detected"),
            ("status", "Present", "Not present"),
            ("edna", "Positive", "Negative"),
            ("comment", "seen", "not seen"),
            ("code", "P", "A"),
            ("remark", "Seen", "None"),
            ("occurrenceStatus", "detected", "notDetected"),
        )
    },
    "an outcome in words of its own": Case(
        NEWTS.replace("Not detected", "clear"),
        "A=10 B=00",
        stops=["columns: {detected", "absent_marks"],
        visits=VISITS,
    ),
    "found, and any other word": Case(
        "site,visit,status | A,1,found | A,2,missed",
        "A=10 B=00",
        stops=["columns: {detected", "absent_marks"],
        visits=VISITS,
    ),
    "sightings add up": Case(
        FOXES + " | A,1,fox,9", "A/fox=21 B/badger=10", stops=["each_row"], visits=VISITS
    ),
    "a dash for a species": Case(
        "site,visit,species | A,1,fox | A,2,-", "A=10 B=00", doubts="absent_marks", visits=VISITS
    ),
    "the code NA as a header": Case(
        "site,visit,NA,DM | A,1,1,0 | A,2,NA,NA", "A/NA=1.", "species_columns: NA:DM"
    ),
    "a zero elsewhere": Case(FOXES, "A/fox=11 B/badger=10", stops=["each_row"], visits=VISITS),
    "a zero in a declared covariate": Case(
        FOXES, "A/fox=11 B/badger=10", "covariate_columns: minutes_since_last", visits=VISITS
    ),
    "counts under another name": Case(
        "site,visit,number | A,1,3 | B,2,2", "A=30 B=02", doubts="columns", visits=VISITS
    ),
    "no visits made": Case(
        "site,visit,species | A,1,a | A,2,b",
        "A/a=10 A/b=01",
        stops=["each_row"],
        reports="no_zeros",
    ),
    "the code NA": Case(RODENTS, RODENT_HISTORIES, stops=["read"], visits=VISITS),
    "the code NA alone on its visit": Case(
        "site,visit,species | A,1,NA | B,2,PP", "A/NA=10 B/PP=01", stops=["read"], visits=VISITS
    ),
    "the code NA beside a blank NA": Case(
        "site,visit,species,count | A,1,NA,2 | A,2,NA,NA | A,3,NA,0", "A=2.0", stops=["read"]
    ),
    "the site NA": Case("site,v1,v2 | NA,1,NA | SA,0,0", "NA=1. SA=00", stops=["read"]),
    "NA for nothing found": Case(
        "site,visit,species | A,1,wren | A,2,NA", "A=10 B=00", visits=VISITS, reports="no_species"
    ),
    "words for nothing found": Case(
        "site,visit,species | A,1,fox | A,2,Empty | B,1,No fish", "A=10 B=00", visits=VISITS
    ),
    "own word for nothing found": Case(
        "site,visit,species,count | A,1,fox,1 | A,2,Misfire,1", "A=10", "absent_marks: misfire"
    ),
    "merged cells": Case(
        "site,visit,species,count | A,1,a,1 | ,2,,2 | B,1,b,0",
        "A/a=12",
        stops=["read: {fill_down", "read: {fill_down"],
    ),
    "a header pasted in again": Case(
        "site,visit,count | A,1,1 | site,visit,count | A,2,0", "A=10", reports="headers"
    ),
    "units": Case("site,visit,count,temp | ,,n,°C | A,1,1,5 | A,2,0,6", "A=10", reports="units"),
}

DAWN = (
    "site,recorded,species,count | A,2023-06-01 05:00,thrush,1 | A,2023-06-01 21:00,nightjar,1 | "
    "A,2023-06-02 05:00,thrush,2 | A,2023-06-02 21:00,none,0 | B,2023-06-01 05:00,none,0 | "
    "B,2023-06-01 21:00,nightjar,1"
)
DAWN_AND_DUSK = "A/nightjar=0100 A/thrush=1020 B/nightjar=01"


def in_two_columns(header, dawn, dusk):
    text = DAWN.replace("recorded", f"date,{header}")
    return text.replace(" 05:00", f",{dawn}").replace(" 21:00", f",{dusk}")


SAME_DAY = {
    "times as the visit": Case(DAWN, DAWN_AND_DUSK, "columns: {visit: recorded}"),
    "under the header visit": Case(DAWN.replace("recorded", "visit"), DAWN_AND_DUSK),
    "twelve hours": Case(
        DAWN.replace("05:00", "11:00 AM").replace("21:00", "9:00 PM"),
        DAWN_AND_DUSK,
        "columns: {visit: recorded}",
    ),
    "under the header date": Case(
        DAWN.replace("recorded", "date"), DAWN_AND_DUSK, stops=["columns"]
    ),
    "the times of sightings": Case(
        "site,date,species,count | A,2023-06-01 05:00,a,1 | A,2023-06-01 05:09,b,1",
        "A/a=1 A/b=1",
        reports="times_of_day",
    ),
    "a column of times": Case(
        in_two_columns("time", "5:00", "21:00"), DAWN_AND_DUSK, doubts="columns"
    ),
    "dawn and dusk": Case(
        in_two_columns("period", "dawn", "dusk"), DAWN_AND_DUSK, doubts="columns: {visit"
    ),
    "visits numbered within the day": Case(
        in_two_columns("visit", "1", "2"), DAWN_AND_DUSK, stops=["columns: {visit"]
    ),
    "times in the headers": Case("site,2023-06-01 05:00,2023-06-01 21:00 | A,0,1", "A=01"),
    "hours in a column": Case(
        "site,year,month,day,hour,count | A,2020,5,1,21,1 | A,2020,5,1,5,0",
        "A=01",
        stops=["columns"],
    ),
    "times in the visits made": Case(
        "site,date,species | A,2023-06-01 21:00,owl",
        "A=010",
        visits="site,date | A,2023-06-01 05:00 | A,2023-06-01 21:00 | A,2023-06-02 05:00",
    ),
    "a sighting later than its visit's start": Case(
        "site,visit,species | A,2023-06-01 05:12,owl",
        "A=10",
        visits="site,visit | A,2023-06-01 05:00 | A,2023-06-02 05:00",
    ),
}

SURVEYED = (
    "site,y1,y2,y3,surveyed1,surveyed2,surveyed3 | A,1,0,0,yes,yes,no | B,0,0,0,yes,no,no | "
    "C,1,1,0,yes,yes,yes"
)
NOT_MADE = {
    "surveyed1": Case(SURVEYED, "A=10. B=0.. C=110"),
    "named": Case(SURVEYED, "A=10. B=0.. C=110", "columns: {surveyed: surveyed}"),
    "beside counts of any name": Case(
        SURVEYED.replace(",y1,y2,y3", ",a1,a2,a3"), "A=10. B=0.. C=110"
    ),
    "visited1": Case(
        SURVEYED.replace("surveyed", "visited"), "A=10. B=0.. C=110", stops=["columns"]
    ),
    "a covariate after all": Case(
        SURVEYED.replace("surveyed", "checked"), "A=100 B=000 C=110", stops=["covariate_columns"]
    ),
    "in words": Case("site,visit,count,surveyed | A,1,1,done | A,2,0,not surveyed", "A=1."),
    "by month": Case(
        "site,may,june,surveyed_may,surveyed_june | A,1,0,yes,no", "A=1.", "visit_columns: may:june"
    ),
    "for some visits only": Case(
        "site,y1,y2,surveyed2 | A,1,0,no", "A=10", stops=["covariate_columns"]
    ),
    "in the notes": Case(
        "site,visit,count,notes | A,1,1, | A,2,0,No access: bull",
        "A=10",
        reports="zero_without_visit",
    ),
    "without a date": Case(
        "site,y1,y2,date1,date2 | A,1,0,2020-05-01,", "A=10", reports="zero_without_visit"
    ),
    "no effort": Case("site,visit,count,effort | A,1,1,2.5 | A,2,0,0", "A=1.", doubts="columns"),
    "zeros beside the visits made": Case(
        "site,v1,v2 | A,1,0", "A=1.", visits="site,visit,surveyed | A,1,yes | A,2,no"
    ),
    "visits made, a column each": Case(
        "site,visit,count | A,2,1",
        "A=01 B=0.",
        visits="site,date1,date2 | A,2024-05-01,2024-05-09 | B,2024-05-01,",
    ),
}

NAMES = {
    "case": Case(
        "site,visit,species,count | A,1,Robin,1 | A,2,robin,1 | a,3,Robin,0",
        "A=110",
        reports="similar_names",
    ),
    "spacing": Case(
        "site,visit,species,count | Pond 1,V1,great tit,1 | Pond1,v2,great  tit,1 | Pond 1,v1,x,0",
        "Pond 1/great tit=11",
    ),
    "codes that differ": Case(
        "site,visit,species,count | A,1,Dm,1 | A,2,DM,1", "A/DM=01 A/Dm=10", doubts="keep_apart"
    ),
    "codes that meet on a visit": Case(
        "site,visit,species,count | A,1,Dm,1 | A,1,DM,2", "A/DM=2 A/Dm=1", stops=["keep_apart"]
    ),
    "between tables": Case("site,visit,count | a,1,1 | b,2,1", "a=10 b=01", visits=VISITS),
    "numbers stay apart": Case("site,v1 | 1 11,1 | 11 1,0", "1 11=1 11 1=0"),
    "a list of codes that no record has": Case(
        "site,visit,species,count | A,1,DM,1 | A,2,DM,0",
        "A=10",
        "covariates: taxa.csv",
        others={"taxa.csv": "species,guild | Dm,x | DM,y"},
    ),
}

CASES = MARKS | BLANKS | SIGHTINGS | SAME_DAY | NOT_MADE | NAMES


@pytest.mark.parametrize("name", CASES)
def test_the_histories_are_right(name):
    check(CASES[name])


def test_the_likelier_remedy_comes_first():
    with pytest.raises(detectflow.InputError, match=r"each_row: sighting.*columns"):
        read_case(Case(FOXES, "", visits=VISITS))


def test_a_covariate_in_two_spellings_is_kept():
    text = (
        "site,visit,species,count,observer | A,1,a,1,Lee | A,1,b,0,lee | A,2,a,0,Lee | A,3,a,0,Jo"
    )
    assert read_case(Case(text, ""))[1]["visits"]["observer"].to_pylist() == ["Lee", "Lee", "Jo"]


def test_visits_not_made_are_not_overlooked_in_a_table_of_covariates():
    others = {"weather.csv": "site,visit,surveyed,wind | A,1,yes,2 | A,2,no,"}
    with pytest.raises(detectflow.InputError, match=r"(?s)weather.csv, row 3.*visits_made"):
        read_case(Case("site,v1,v2 | A,1,0", "", "covariates: weather.csv", others=others))


def test_a_renamed_column_is_reported_in_its_own_file():
    others = {"taxa.csv": "code,genus,species | DM,Dipodomys,merriami"}
    config = "{columns: {species: code}, covariates: taxa.csv}"
    case = Case("site,visit,code,count | A,1,DM,1 | A,2,DM,0", "", config, others=others)
    [note] = read_case(case)[0].notes
    assert (note.reason, note.file) == ("covariate_renamed", "taxa.csv")


@pytest.mark.parametrize(
    ("years", "lone"),
    [
        ([2002, 2019, 2020, 2021], [2002]),
        ([202, 2019, 2020, 2091], [202, 2091]),
        ([2012, *[2021] * 5], [2012]),
        ([1990, 2020], []),
        ([1980, 2000, 2020], []),
        ([1975, 1976, 2019, 2020], []),
        ([2010, 2011, 2015], []),
    ],
)
def test_a_lone_year_is_doubted(years, lone):
    rows = [f"{site},{year},1,0" for site, year in enumerate(years)]
    reading, _ = read_case(Case(" | ".join(["site,year,visit,count", *rows]), ""))
    assert [int(f.detail.split()[2]) for f in reading.notes if f.reason == "lone_year"] == lone


def test_a_find_without_a_number_serves_richness_and_is_never_a_count():
    frame = pd.DataFrame(
        {"site": list("AABB"), "species": list("abab"), "v1": ["X", 3, 1, 4], "v2": [0, 1, 0, 1]}
    )
    survey = detectflow.read_survey(frame)
    assert survey.tables["histories"]["history"].tolist() == ["10", "11", "10", "11"]
    assert survey.tables["detections"]["count"].isna().tolist() == [True, False, False, False]
    rows = detectflow.run("richness", survey, estimators=["chao1", "jackknife"]).tables["richness"]
    richness = rows[rows["quantity"] == "richness"].set_index(["estimator", "site"])
    assert richness.loc[("chao1", "A"), "status"] == "no_counts"
    assert richness.loc[("chao1", "B"), "estimate"] >= 2
    assert richness.loc["jackknife", "estimate"].nunique() == 1
    occupancy = detectflow.run("occupancy", survey).tables["occupancy"]
    assert occupancy["naive"].dropna().tolist() == [1, 1]
