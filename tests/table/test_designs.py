"""Files as ecologists keep them, through `init` and its likeliest answers."""

from pathlib import Path

import pytest

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.questions import Question
from scripts.table_samples import read_source
from tests.table.answering import init
from tests.table.field_sheets import Case, check, histories, write

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def started(data, answers=(), design=None):
    write({"data.csv": data})
    return init(Path("new").resolve(), "data.csv", answers, design)


def model(analysis):
    [own] = analysis.stages["abundance"]["models"].values()
    return own


def test_points_within_transects_with_distances_in_bands():
    analysis = started(
        "Transect,Point,AOU,Distance,Number | T1,1,AMRO,0-25,2 | T1,2,AMRO,25-50,1 | "
        "T2,1,AMRO,>50,1 | T2,1,SOSP,0-25,1 | T2,2,SOSP,,1",
    )
    assert model(analysis) == {
        "type": "distance",
        "breaks": [0, 25, 50],
        "truncate": True,
        "transect": "point",
    }
    assert (analysis.totals[0], analysis.by_species()) == (4, {"AMRO": 4, "SOSP": 1})


def test_a_flat_file_with_lines_numbered_within_strata():
    rows = [f"{s},{a},{n % 2},2.5,{n}" for s, a in (("N", 85), ("S", 40)) for n in range(12)]
    analysis = started(" | ".join(["Region.Label,Area,Sample.Label,Effort,distance", *rows]))
    areas = analysis.tables["sites"].set_index("site")["area"]
    assert areas.to_dict() == {"N 0": 85, "N 1": 85, "S 0": 40, "S 1": 40}
    assert "area" in set(analysis.tables["roles"]["role"]) and len(analysis.by_species()) == 1


def test_counts_in_a_column_per_band():
    analysis = started("plot,jays[0-100],jays(100-200],jays(200-300] | a,2,1,0 | b,0,0,1")
    assert (model(analysis)["breaks"], analysis.totals) == ([0, 100, 200, 300], (2, 2, 6, 4))


def test_radial_distances_become_perpendicular():
    rows = [f"L{n % 2},2.5,{10 * n},{30 + 180 * (n % 2)}" for n in range(1, 11)]
    analysis = started(" | ".join(["transect,length_km,distance,angle", *rows]))
    assert sorted(analysis.tables["sightings"]["distance"]) == pytest.approx(range(5, 55, 5))
    assert analysis.config["source"]["measured_in"] == {"distance": "m", "effort": "km"}


def test_a_row_per_fish():
    analysis = started(
        "Reach,Pass,Species,Length,Weight | a,1,BNT,120,15 | a,1,BNT,120,15 | a,2,BNT,95,9 | "
        "b,1,BNT,88,7 | b,3,RBT,140,31"
    )
    assert model(analysis) == {"type": "removal", "numbers": "by_site"}
    assert analysis.totals == (2, 2, 6, 5)


def test_intervals_give_their_lengths():
    analysis = started("site,interval,count | a,0-3,4 | a,3-5,1 | a,5-10,0")
    assert model(analysis)["durations"] == [3, 2, 5]


@pytest.mark.parametrize(
    ("data", "answers", "totals"),
    [
        (",Poa1,Poa2,Carex,Juncus | p1,3,0,1,0 | p2,0,2,2,5", {"How was": "list"}, (2, 2, 2, 13)),
        ("Species,North,South | tit,3,0 | owl,1,2", {}, (2, 2, 2, 6)),
        ("plot,species | a,Poa | a,Carex | b,Poa", {}, (1, 1, 2, 3)),
    ],
)
def test_species_lists(data, answers, totals):
    analysis = started(data, answers)
    assert "diversity" in analysis.stages and analysis.totals == totals


def test_a_year_that_is_added_later_is_not_lost():
    keys = started("colony,2001,2002,2004 | a,3,4,0 | b,1,,2").config["source"]
    write({"data.csv": "colony,2001,2002,2004,2005 | a,3,4,0,7 | b,1,,2,9"})
    with pytest.raises(Question, match="'2005' is read as a covariate"):
        read_source(**keys | {"path": "data.csv"})


def test_two_lengths_of_one_line_are_refused():
    write({"data.csv": "site,effort,distance | a,400,5 | a,500,9"})
    with pytest.raises(InputError, match=r"row 3: has '500.0' as its effort .* row 2 has '400.0'"):
        read_source("data.csv")


def test_a_header_joins_a_site_and_a_date():
    write({"data.csv": "species,N 1_2021-05-03,N 1_2021-06-01,S_2021-05-04 | newt,2,0,1"})
    assert histories(read_source("data.csv")[1]) == "N 1=20 S=1"


CASES = {
    "a row per bird and a column per interval": Case(
        "site,int1,int2,int3 | A,1,1,0 | A,1,1,0 | A,0,1,1 | B,0,0,1",
        "A=210 B=001",
        "design: removal",
        stops=["first_finds_only: true & duplicates"],
    ),
    "passes in another order": Case(
        "site,third,first,second | A,1,9,4", "A=941", "design: removal"
    ),
    "genus": Case(
        "site,visit,genus,species,count | A,1,Ursus,americanus,1 | A,2,Lepus,americanus,1",
        "A/Lepus americanus=01 A/Ursus americanus=10",
    ),
    "a code beside its genus": Case("site,visit,genus,species,count | A,1,Dipodomys,DM,1", "A=1"),
    "people": Case(
        "site,visit,species,count | A,1,fox,1 | A,2,Human,3", "A=10", reports="not_a_species"
    ),
    "a confidence": Case(
        "site,visit,species,count,confidence | A,1,owl,1,0.9 | A,2,owl,1,0.2",
        "A=10",
        stops=["min_confidence: 0.5"],
    ),
    "a misspelt site": Case(
        "site,visit,count | Nrth,1,2",
        "North=20",
        visits="site,visit | North,1 | North,2",
        stops=["spellings"],
    ),
    "a row of totals": Case("site,v1,v2 | A,1,0 | Total,1,0", "A=10", stops=["read: {totals"]),
    "rows as visits, by their dates": Case(
        "site,date,count | A,2020-06-01,2 | A,2020-05-01,0 | A,2020-06-01,3",
        "A=023",
        stops=["each_row: visit"],
    ),
    "sites and years in headers": Case(
        "species,N_2019,N_2021,S_2019,S_2021 | a,1,0,0,2",
        "N/2019=1 N/2021=0 S/2019=0 S/2021=2",
        stops=["site_columns & header_pattern"],
    ),
    "no column has a role": Case("site,year,v1,v2 | A,1990,1,0", "A=10", "columns: {year: false}"),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_histories_are_right(case):
    check(case)
