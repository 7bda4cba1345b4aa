"""Ordinary layouts have a config that reads them, and where two readings are plausible, both."""

import zipfile
from pathlib import Path

import pytest

from pipeline_lib.errors import InputError
from scripts.table_samples import as_workbook, read_source
from tests.table.field_sheets import VISITS, Case, check, histories, read_case, write

pytestmark = pytest.mark.usefixtures("in_empty_folder")

VOLES = "site,voles1,voles2,voles3,trap1,trap2,trap3 | A,1,0,1,20,20,18 | B,0,0,0,20,19,20"
BY_SITE = "species,Site 1,Site 2 | wren,12,0 | robin,1,3"
SITES = "Site 1/robin=1 Site 1/wren=12 Site 2/robin=3"
WHICH_COLUMNS = {
    "traps": Case(VOLES, "A=101 B=000", stops=["visit_columns"]),
    "traps not set": Case(
        "site,trap1,voles1,trap2,voles2 | A,20,1,0,0 | B,20,0,19,0",
        "A=1. B=00",
        stops=["visit_columns"],
        doubts="columns: {surveyed",
    ),
    "days as visit1": Case(
        "site,visit1,visit2,n1,n2 | A,120,140,1,0", "A=10", stops=["visit_columns"]
    ),
    "traps beside fewer counts": Case(
        "site,n1,n2,trap1,trap2,trap3 | A,1,0,9,9,9", "A=10", stops=["covariate_columns"]
    ),
    "traps beside a history": Case(
        "site,ch,trap1,trap2 | A,10,9,9 | B,01,9,9", "A=10 B=01", stops=["covariate_columns"]
    ),
    "sites without a space": Case(
        "species,Site1,Site2 | a,1,0", "Site1=1 Site2=0", "site_columns: Site *"
    ),
    "numbered species": Case(
        "site,a1,a2,b1,b2 | A,1,0,0,1",
        "A/a1=1 A/b2=1",
        "{species_columns: 'a1:b2', visits_per_season: 1}",
    ),
    "weather beside any name": Case("site,frog1,frog2,wind1,wind2 | A,1,0,3,0", "A=10"),
    "effort alone is no count": Case(
        "site,may,june,effort1,effort2 | A,1,0,3,3", "A=10", "visit_columns: 'may:june'"
    ),
    "sites": Case(BY_SITE, SITES, "site_columns: Site *"),
    "sites, doubted": Case(BY_SITE, SITES, doubts="site_columns"),
    "ponds": Case(
        BY_SITE.replace("Site", "Pond"), SITES.replace("Site", "Pond"), doubts="site_columns"
    ),
    "named sites": Case(
        ",North,South | a,2,0 | b,1,3", "North/a=2 North/b=1 South/b=3", stops=["site_columns"]
    ),
    "sites, a row per visit": Case("visit,A,B | 1,1,0 | 2,0,0", "A=10 B=00", "site_columns: A:B"),
    "sites visited once": Case(
        "site,a,b | A,2,0 | B,1,3",
        "A/a=2 B/a=1 B/b=3",
        stops=["species_columns", "visits_per_season"],
    ),
    "long, visited once": Case("site,count | A,2 | B,0", "A=2 B=0", stops=["visits_per_season"]),
    "species and visits": Case(
        "site,Wren_v1,Wren_v2,Great Tit v1,Great Tit v2 | A,1,0,0,2",
        "A/Great Tit=02 A/Wren=10",
        stops=["species_columns"],
    ),
    "rows without names": Case(
        "y.1,y.2,elev | 1,0,5 | 0,0,7", "1=10 2=00", stops=["each_row: site"]
    ),
    "a block called replicate": Case(
        "site,replicate,y1,y2 | A,1,1,0 | B,2,0,0",
        "A=10 B=00",
        "visit_columns: y*",
        stops=["covariate_columns"],
    ),
}

CH = "site,ch,forest | A,0101,3 | B,0000,5 | C,1110,7"
SPREAD = "A=0101 B=0000 C=1110"
FREQUENCIES = "site,occ1,occ2,freq | h1,1,0,2 | h2,0,1,1 | h3,0,0,0"
HISTORIES = {
    "by its header": Case(CH, SPREAD),
    "by its key": Case(CH.replace("ch", "enc"), SPREAD, "columns: {history: enc}"),
    "as visit_columns": Case(CH, SPREAD, "visit_columns: [ch]"),
    "under another header": Case(CH.replace("ch", "enc"), SPREAD, stops=["columns: {history"]),
    "as one visit": Case(CH.replace("ch", "y1"), SPREAD, stops=["columns: {history"]),
    "as a count": Case(CH.replace("ch", "count"), SPREAD, stops=["columns: {history"]),
    "gaps": Case("site,ch | A,1.0 | B,0-- | C,'010 | D,1 0 1", "A=1.0 B=0.. C=010 D=101"),
    "zeros lost": Case("site,ch | A,101 | B,0 | C,1110", SPREAD, stops=["visits_per_season"]),
    "states": Case(
        "site,ch | A,0102 | B,0000",
        "A=010X B=0000",
        stops=["present_marks"],
        config="columns: {history: ch}",
    ),
    "seasons": Case("site,ch | A,0101", "A/1=0 A/2=101", "visits_per_season: [1, 3]"),
    "large counts": Case("site,visit,count | A,1,100 | A,2,0 | A,3,1000 | A,4,1", "A=100010001"),
    "frequencies": Case(
        FREQUENCIES, "h1_1=10 h1_2=10 h2_1=01", stops=["columns"], reports="no_frequency"
    ),
    "a covariate": Case(FREQUENCIES, "h1=10 h2=01 h3=00", stops=["covariate_columns"]),
    "as in RMark": Case(
        "ch,freq | 10,1 | 00,2", "1_1=10 2_1=00 2_2=00", "columns: {history: ch, frequency: freq}"
    ),
    "of animals": Case(
        "ch,freq | 10,1 | 01,2", "data/1_1=10 data/2_1=01 data/2_2=01", stops=["columns"]
    ),
    "as n": Case("site,y1,y2,n | a,1,0,1 | b,0,0,2", "a_1=10 b_1=00 b_2=00", doubts="columns"),
}

TWO_SEASONS = "A/1=101 A/2=000 B/1=000 B/2=110"
TWO_YEARS = "A/2021=101 A/2022=000 B/2021=000 B/2022=110"
ROWS = " | A,1,0,1,0,0,0 | B,0,0,0,1,1,0"
WINTERS = "site,season,visit,count | A,{0},1,1 | A,{0},2,0 | A,{1},1,1 | A,{1},2,1"
SEASONS = {
    "declared": Case("site,V1,V2,V3,V4,V5,V6" + ROWS, TWO_SEASONS, "visits_per_season: 3"),
    "uneven": Case("site,v1,v2,v3 | A,1,0,1", "A/1=10 A/2=1", "visits_per_season: [2, 1]"),
    "long": Case("site,visit,count | A,1,1 | A,4,1", "A/1=1 A/2=.1", "visits_per_season: 2"),
    "with the visits made": Case(
        "site,visit,count | B,2,1", "A/1=0 A/2=0 B/1=0 B/2=1", "visits_per_season: 1", visits=VISITS
    ),
    **{
        headers: Case(f"site,{headers}{ROWS}", TWO_SEASONS, stops=["visits_per_season"])
        for headers in (
            "y11,y12,y13,y21,y22,y23",
            "y1.1,y1.2,y1.3,y2.1,y2.2,y2.3",
            "s1v1,s1v2,s1v3,s2v1,s2v2,s2v3",
        )
    },
    "six visits a season": Case(
        "site,"
        + ",".join(f"y{s}{v}" for s in "12" for v in "123456")
        + " | A"
        + ",1" * 6
        + ",0" * 6,
        "A/1=111111 A/2=000000",
        stops=["visits_per_season"],
    ),
    "named, but not cut": Case(
        "site,y11,y12,y21,y22 | A,1,0,0,1",
        "A/1=10 A/2=01",
        "visit_columns: y*",
        doubts="visits_per_season",
    ),
    "years as columns": Case(
        "site,2019,2020 | A,1,0", "A/2019=1 A/2020=0", stops=["visits_per_season"]
    ),
    **{
        first: Case(WINTERS.format(first, second), expected, "columns: {year: season}")
        for first, second, expected in (
            ("2019/20", "2020/21", "A/2019=10 A/2020=11"),
            ("2010-11", "2011-2012", "A/2010=10 A/2011=11"),
            ("99/00", "00/01", "A/1999=10 A/2000=11"),
            ("Winter 2019", "Winter 2021", "A/2019=10 A/2021=11"),
            ("SP10", "SP11", "A/10=10 A/11=11"),
        )
    },
    **{
        first: Case(
            WINTERS.format(first, second), expected, "columns: {year: season}", stops=["seasons"]
        )
        for first, second, expected in (
            ("FA10", "SP10", "A/1=11 A/2=10"),
            ("2019.1", "2019.2", "A/1=10 A/2=11"),
            ("before", "after", "A/1=10 A/2=11"),
            ("2019-05", "2019-06", "A/1=10 A/2=11"),
        )
    },
    "in both tables": Case(
        "site,year,visit,count | A,2020/21,1,1",
        "A/2019=0 A/2020=1",
        visits="site,year,visit | A,2019/20,1 | A,2020/21,1",
    ),
    "a season that is no part yet": Case(
        "site,season,visit,count | A,1,1,1 | A,2,2,0", "A/1=1 A/2=.0", doubts="columns: {year"
    ),
    "two seasons a year": Case(
        "site,year,season,visit,count | A,2020,spring,1,1 | A,2020,autumn,1,0",
        "A/1=1 A/2=0",
        stops=["columns: {year", "seasons"],
    ),
}

HEADERS = {
    "years above visits": Case(",2021,,,2022,, | site,1,2,3,1,2,3" + ROWS, TWO_YEARS),
    "the site above": Case("site,2021,,,2022,, | ,1,2,3,1,2,3" + ROWS, TWO_YEARS),
    "years written out": Case(
        ",2021,2021,2021,2022,2022,2022 | site,V1,V2,V3,V1,V2,V3" + ROWS, TWO_YEARS
    ),
    "below a title": Case("Owls | ,Season 1,,,Season 2,, | site,1,2,3,1,2,3" + ROWS, TWO_SEASONS),
    "winters": Case(
        ",2021/22,,,2022/23,, | site,1,2,3,1,2,3" + ROWS, TWO_YEARS, stops=["visits_per_season"]
    ),
    "visits that run on": Case(
        ",2021,,2022, | site,v1,v2,v3,v4 | A,1,0,0,1", "A/2021=10 A/2022=..01"
    ),
    "visits above counts and weather": Case(
        ",Visit 1,,Visit 2,, | site,count,wind,count,wind,forest | A,1,3,0,2,5", "A=10"
    ),
    "species above visits": Case(
        ",wren,,robin, | site,1,2,1,2 | A,1,0,0,1",
        "A/robin=01 A/wren=10",
        stops=["species_columns"],
    ),
    "years above months": Case(
        ",2021,,2022, | site,May,June,May,June | A,1,0,0,1",
        "A/2021=10 A/2022=01",
        stops=["visit_columns & visits_per_season"],
    ),
    "sites above visits": Case(
        ",North,,South, | species,1,2,1,2 | a,1,0,0,1",
        "North=10 South=01",
        stops=["site_columns & visits_per_season"],
    ),
    "rows named in the corner": Case(
        "Year,2021,2021,2022,2022 | Visit,1,2,1,2 | A,1,0,0,1",
        "A/2021=10 A/2022=01",
        doubts="each_row: site",
    ),
    "dates below visits": Case(
        "site,v1,v2 | ,2021-05-01,2021-06-01 | A,1,0", "A=10", stops=["read"]
    ),
    "none, with numbered sites": Case(
        "1,0,1,1 | 2,0,0,0 | 3,1,0,0", "1=011 2=000 3=100", stops=["read"]
    ),
    "none": Case("0,0,1,1 | 0,0,0,0", "1=0011 2=0000", stops=["read", "each_row: site"]),
    "none, with sites": Case("A,0,1,1 | B,0,0,0", "A=011 B=000", stops=["read"]),
    "none, and no value twice": Case("A,1,0,2 | B,0,0,0", "A=102 B=000", stops=["read"]),
    "none, with gaps": Case(
        "1\t-\t-\t0 | 0\t0\t0\t0", "1=1..0 2=0000", stops=["read", "each_row: site"]
    ),
    "none, two visits": Case("1,0 | 0,1", "data/1=10 data/2=01", stops=["read"]),
    "none, long": Case("A,1,2 | A,2,0", "A=20", "read: {column_names: [site, visit, count]}"),
}

STREAMS = "site,stream,visit,count | 1,east,1,1 | 1,east,2,0 | 1,west,1,0 | 1,west,2,0"
DAYS = "site,year,month,day,count | A,2020,5,1,1 | A,2020,5,9,0 | A,2020,6,1,1 | B,2020,5,1,0"
JOINED = {
    "site": Case(STREAMS, "east 1=10 west 1=00", "columns: {site: [stream, site]}"),
    "site, by the remedy": Case(STREAMS, "east 1=10 west 1=00", stops=["columns: {site"]),
    "site, on different days": Case(
        "stream,site,date,count | east,1,2024-05-01,1 | west,1,2024-05-02,0",
        "east 1=1 west 1=0",
        doubts="columns",
    ),
    "site, in each table": Case(
        "grid,plot,visit,species | 1,11,1,vole",
        "1 11=1 11 1=0",
        "columns: {site: [grid, plot]}",
        visits="grid,plot,visit | 1,11,1 | 11,1,1",
    ),
    "species": Case(
        "site,visit,genus,species,count | A,1,Poa,annua,1 | A,2,Poa,,1",
        "A/Poa=01 A/Poa annua=10",
        "columns: {species: [genus, species]}",
    ),
    "date": Case(DAYS, "A=101 B=0"),
    "date, named": Case(DAYS, "A=101 B=0", "columns: {date: [year, month, day]}"),
    "date, in any order": Case(DAYS, "A=101 B=0", "columns: {date: [day, month, year]}"),
    "date, in words": Case(
        DAYS.replace(",5,", ",May,").replace(",6,", ",June,").replace("2020", "20"), "A=101 B=0"
    ),
    "date, in Italian": Case(
        DAYS.replace("year,month,day", "anno,mese,giorno"),
        "A=101 B=0",
        "columns: {date: [anno, mese, giorno]}",
    ),
    "day of the year": Case(
        "site,year,doy,count | A,2020,140,1 | A,2020,130,0", "A=01", "columns: {date: [year, doy]}"
    ),
    "date, over New Year": Case(
        "site,year,month,day,count | A,2020,12,20,1 | A,2021,1,9,0", "A=10", "year_starts: 7"
    ),
}

PCRS = "site,sample,pcr1,pcr2 | A,1,1,1 | A,2,0,0 | A,3,0, | B,1,0,0 | B,2,, | B,3,0,1"
REPLICATES = {
    "named": Case(PCRS, "A=100 B=0.1", "{columns: {visit: sample}, visit_columns: pcr*}"),
    "by the remedy": Case(PCRS, "A=100 B=0.1", stops=["columns: {visit & visit_columns"]),
    "counts are added": Case("site,visit,a,b | A,1,2,3 | A,2,0,0", "A=50", stops=["visit_columns"]),
    "or the largest is kept": Case(
        "site,visit,a,b | A,1,2,3 | A,2,0,0", "A=30", "{visit_columns: 'a:b', duplicates: largest}"
    ),
    "long": Case(
        "site,sample,replicate,detected | A,1,1,1 | A,1,2,0 | A,2,1,0 | A,2,2,0",
        "A=10",
        stops=["columns: {visit & duplicates"],
    ),
    "wide": Case(
        "site,s1_pcr1,s1_pcr2,s2_pcr1,s2_pcr2 | A,0,1,0,0", "A=10", stops=["columns_per_visit"]
    ),
    "by date": Case(
        "site,date,rep1,rep2 | A,2024-05-01,0,1 | A,2024-05-09,0,0",
        "A=10",
        stops=["columns: {visit & visit_columns"],
    ),
}

KINDS = {
    "columns": WHICH_COLUMNS,
    "history": HISTORIES,
    "seasons": SEASONS,
    "header": HEADERS,
    "joined": JOINED,
    "replicates": REPLICATES,
}
CASES = {f"{kind}: {name}": case for kind, cases in KINDS.items() for name, case in cases.items()}


@pytest.mark.parametrize("name", CASES)
def test_the_histories_are_right(name):
    check(CASES[name])


@pytest.mark.parametrize(
    ("data", "config", "message"),
    [
        ("site,v1,v2,v3 | A,1,0,1", "visits_per_season: 2", "add up to 3"),
        ("site,v1,v2,v3 | A,1,0,1", "visits_per_season: [2, 2]", "add up to 3"),
        ("site,ch | A,0101 | B,010", "{}", "row 3.*3 visits"),
        ("site,ch,freq | A,01,1e9", "columns: {frequency: freq}", "limit"),
        ("site,ch,freq | A,01,-1", "columns: {frequency: freq}", "negative"),
        ("site,visit,count,n | A,1,1,2", "columns: {frequency: n}", "row per visit"),
        ("a,b,v1 | x y,z,1 | x,y z,0", "columns: {site: [a, b]}", "row 3.*two ways"),
        (STREAMS, "columns: {site: [straem, site]}", "Did you mean 'stream'"),
        (DAYS + " | B,2020,2,30,0", "{}", "row 6.*not a date"),
        ("site,year,visit,count | A,2019,1,1 | A,2020,1,0 | B,2O20,1,0", "{}", r"row 4.*there\.$"),
        (WINTERS.format("a", "b"), "{columns: {year: season}, seasons: [a]}", "row 4.*'b'"),
        ("site,1,2,1,2 | A,1,0,0,1", "{}", "2 columns named '1'.*y2021_v1"),
        ("site,effort1,effort2 | A,3,3", "{}", "no column 'count'"),
    ],
)
def test_what_does_not_fit_is_refused(data, config, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        read_case(Case(data, "", config))


def test_samples_are_never_advised_to_be_added_up():
    with pytest.raises(InputError) as caught:
        read_case(Case(PCRS, ""))
    assert "duplicates: add" not in caught.value.remedy


def test_covariates_follow_the_visits_into_their_seasons():
    others = {"rain.csv": "site,rain1,rain2,rain3,rain4 | A,5,6,7,8"}
    text, config = "site,ch,wind1,wind2,wind3,wind4 | A,1001,1,2,3,4", "visits_per_season: 2"
    _, tables = read_case(Case(text, "", f"{{{config}, covariates: rain.csv}}", others=others))
    assert tables["visits"].select(["year", "visit", "wind", "rain"]).to_pydict() == {
        "year": [1, 1, 2, 2],
        "visit": [1, 2, 1, 2],
        "wind": [1, 2, 3, 4],
        "rain": [5, 6, 7, 8],
    }


def test_the_pieces_of_a_name_stay_covariates():
    _, tables = read_case(JOINED["site"])
    assert tables["sites"].column_names[5:] == ["stream"]
    assert read_case(JOINED["date"])[1]["visits"]["date"][1].as_py().isoformat() == "2020-05-09"


def test_a_sheet_per_year():
    sheets = ([["site", "v1", "v2"], ["A", 1, count]] for count in (0, 2))
    Path("frogs.xlsx").write_bytes(as_workbook(*sheets))
    _, tables = read_source("frogs.xlsx", sheets=["Sheet1", "Sheet2"], file_names="year")
    assert histories(tables) == "A/1=10 A/2=12"


@pytest.mark.parametrize(
    ("name", "text", "format_name"),
    [
        ("birds.inp", "111 1 ; | 110 2 ;", "mark"),
        ("birds.txt", "/* site 1, east */ 1.1 1 0.5; | 110 2 0.7;", "mark"),
        ("deck.inp", "title='Voles' | task read captures occasions=5", "capture"),
        ("owls.pao", "3\t4 | 0\t1\t1\t-", "presence"),
        ("datapackage.json", '{"profile": "camtrap-dp-profile.json"}', "camtrap_dp"),
        ("meta.xml", '<archive xmlns="http://rs.tdwg.org/dwc/text/">', "dwca"),
    ],
)
def test_a_file_of_another_format_names_that_format(name, text, format_name):
    write({name: text})
    with zipfile.ZipFile("packed.zip", "w") as archive:
        archive.write(name)
    for path in [name] if name.endswith(".txt") else [name, "packed.zip"]:
        with pytest.raises(InputError, match=f"`format: {format_name}`"):
            read_source(path)


def test_a_stray_file_of_another_format_is_passed_over():
    write({"a.csv": "site,v1,v2 | A,1,0", "old.inp": "10 1;", "datapackage.json": "{}"})
    assert histories(read_source(".")[1]) == "A=10"
