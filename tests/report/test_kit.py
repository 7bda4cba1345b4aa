import re

import duckdb
import pytest

from pipeline_lib.config.load import load_config
from pipeline_lib.methods.frame.registry import load_topic
from pipeline_lib.methods.frame.scopes import each_region_then_all, with_all_regions
from pipeline_lib.report import html
from pipeline_lib.report.blocks import DataTable, Picker, Text
from pipeline_lib.report.estimates import estimate_cell, estimate_table, headings, is_unbroken
from pipeline_lib.report.latest import latest_survey, latest_year
from pipeline_lib.report.letterhead import letterhead
from pipeline_lib.report.menus import group_menu, menu
from pipeline_lib.report.references import bibliography, citations, references
from pipeline_lib.report.results import Results
from pipeline_lib.warehouse.schema import REGION, SPECIES_GROUP, Column, estimates_table
from tests.support import ROOT


def surveyed(**sites_by_year):
    """For each region, the number of sites surveyed in 2020, 2021 and so on."""
    database = duckdb.connect()
    database.execute("CREATE TABLE surveys (region TEXT, site INT, year INT)")
    for region, numbers in sites_by_year.items():
        for year, n in enumerate(numbers, 2020):
            database.execute("INSERT INTO surveys SELECT ?, *, ? FROM range(?)", [region, year, n])
    database.execute(
        "CREATE TABLE regions AS SELECT DISTINCT region, region AS region_name FROM surveys"
    )
    return Results(database)


def years_of(results, sql):
    rows = results.rows(f"SELECT DISTINCT region, year {sql} ORDER BY ALL")
    return [tuple(row.values()) for row in rows]


def test_each_region_passes_over_its_own_year_just_begun():
    results = surveyed(A=[30, 30, 3], B=[4, 4, 2])
    assert years_of(results, latest_year("FROM surveys")) == [("A", 2021), ("B", 2022)]


def test_a_year_just_begun_stands_where_no_other_has_rows():
    results = surveyed(A=[30, 3])
    assert years_of(results, latest_year("FROM surveys WHERE year = 2021")) == [("A", 2021)]


def test_a_regions_page_is_dated_by_its_own_records():
    """The page is kept while its rows stay, so another region's new year must not show on it."""
    results = surveyed(A=[1, 1], B=[1, 1, 1])
    assert letterhead(results, "A").date == "Records of 2020–2021"
    assert letterhead(results).date == "Records of 2020–2022"


def test_a_site_keeps_its_own_last_survey():
    rows = surveyed(A=[2, 1]).rows(f"{latest_survey('FROM surveys')} ORDER BY site")
    assert [row["year"] for row in rows] == [2021, 2020]


def test_all_regions_follow_each_only_where_there_are_several():
    rows = [{"region": "B"}]
    several = list(each_region_then_all(surveyed(A=[1], B=[1]), rows))
    assert several == [("A", []), ("B", rows), (None, rows)]
    assert list(each_region_then_all(surveyed(B=[1]), rows)) == [("B", rows)]


def test_a_menu_shows_only_where_there_is_a_choice():
    blocks = [Text("shown")]
    assert menu("Year", "year", [], blocks) == []
    assert menu("Year", "year", [2020, 2020], blocks) == blocks
    [picker] = group_menu([{"species_group": name} for name in ("aerial", "all")], blocks)
    assert isinstance(picker, Picker)
    assert list(picker.options.items()) == [("all", "All species"), ("aerial", "aerial")]


def test_no_line_joins_scattered_years():
    assert is_unbroken([2000, 2001, 2003])
    assert not is_unbroken([1970, 1980, 1990])


def test_a_table_keeps_the_numbers_apart_and_tells_the_page_how_to_round_them():
    row = {"year": 2020, "estimate": 86.655, "se": None, "lower": 84.07, "upper": 89.31}
    table = html._packed_table(estimate_table("Richness", [row], {"year": "Year"}))
    assert table["headings"] == [
        ("year", "Year", "year"),
        ("estimate", "Estimate", "by_interval"),
        ("lower", "Lower 95%", "by_interval"),
        ("upper", "Upper 95%", "by_interval"),
    ]
    assert (table["packed"]["lower"], table["packed"]["$decimals"]) == ([84.07], [1])
    cell = estimate_cell(row, "rough")
    assert cell.text == "86.7 (84.1 to 89.3), rough"
    assert (cell.order, cell.lower, cell.upper, cell.label) == (86.655, 84.07, 89.31, "rough")


def test_a_work_is_listed_once_and_only_if_it_is_cited():
    text = [
        "As in Lee and Chao (1994) and Otis et al. (1978).",
        "ICE (Lee and Chao 1994; Doe 2001)",
    ]
    assert [work.split(",")[0] for work in references(text)] == ["Lee", "Otis"]


@pytest.mark.parametrize("key", bibliography())
def test_a_key_is_the_citation_of_its_work(key):
    assert citations([f"({key})"]) == {key}
    surname, *_, year = key.split()
    assert re.match(rf"{surname}\b.* {year}\. ", bibliography()[key])


def test_every_citation_in_the_methods_has_its_reference():
    config = load_config([ROOT / "examples/gallery.yaml"]).resolved()
    blocks = [*config["stages"].items(), *((s["method"], s) for s in config["studies"].values())]
    cited = citations(text for name, block in blocks for text in load_topic(name).methods(block))
    assert len(cited) > 30
    assert cited - bibliography().keys() == set()


def test_a_column_is_rounded_as_it_declares_whatever_its_name():
    peak = Column("peak", "integer", "The year of the highest count.", form="year")
    columns = headings(peak) | {"count": "Count", "aic": "Score"}
    packed = html._packed_table(DataTable("Peaks", columns, []))
    assert packed["headings"] == [
        ("peak", "Peak", "year"),
        ("count", "Count", None),
        ("aic", "Score", "criterion"),
    ]


def test_regions_are_summed_and_averaged_as_the_columns_declare():
    extra = (
        Column("n_sites", "integer", "", over_regions="sum"),
        Column("n_ponds", "integer", "", over_regions="sum"),
        Column("depth", "number", "", over_regions="mean"),
        Column("lag", "integer", ""),
    )
    table = estimates_table("ponds", "", (REGION, SPECIES_GROUP), {"x": ""}, {}, extra)
    alike = {"species_group": "all", "quantity": "x", "status": "ok"}
    alike |= {"estimate": 5.0, "se": 1.0, "lower": 3.0, "upper": 7.0}
    rows = [
        alike | {"region": "A", "n_sites": 1, "n_ponds": 4, "depth": 1.0, "lag": 5},
        alike | {"region": "B", "n_sites": 3, "n_ponds": 6, "depth": 5.0, "lag": 6},
    ]
    both = with_all_regions(surveyed(A=[1], B=[3]), table, rows)[0]
    assert [both[column.name] for column in extra] == [4, 10, 4.0, None]


def test_a_single_value_leaves_the_database_ready_for_the_next_query():
    with duckdb.connect() as database:
        results = Results(database)
        assert results.value("SELECT * FROM range(3)") == 0
        assert list(results.by_species("SELECT 'wren' AS species")) == ["wren"]
