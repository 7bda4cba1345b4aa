"""The workbook, the wide views, the sites' fields and the page's CSV."""

import csv
import json
import time
from pathlib import Path

import openpyxl
import pyarrow as pa
import pytest
from python_calamine import CalamineWorkbook

from pipeline_lib.methods.frame import catalog, registry
from pipeline_lib.methods.population_trends.tables import TRENDS
from pipeline_lib.publish import geojson
from pipeline_lib.publish.views import wide_views
from pipeline_lib.publish.workbook import Worksheet, write_workbook
from pipeline_lib.report import html
from pipeline_lib.report.blocks import Cell, DataTable, Page
from pipeline_lib.report.estimates import estimate_cell
from pipeline_lib.warehouse.checks import conform
from pipeline_lib.warehouse.database import over
from pipeline_lib.warehouse.schema import Column
from tests.conftest import require
from tests.screenshot import CHROMIUM, chromium, opened

TEXTS = ["=1+1", "{=A1}", "-1", "007", "http://example.org", "<r>a & b</r>", "_x0041_", " é\n鳥 "]


def write(path):
    columns = [Column("name", "text", "Its name."), Column("size", "number", "Its size.")]
    rows = [{"name": text, "size": -1 / 3} for text in TEXTS]
    write_workbook(path, [Worksheet("Birds", columns, rows)], {"Made by": "a test"})
    return path


def test_text_stays_text_and_numbers_keep_their_digits(tmp_path):
    file = write(tmp_path / "results.xlsx")
    book = CalamineWorkbook.from_path(file)
    assert book.get_sheet_by_name("Birds").to_python()[1:] == [[text, -1 / 3] for text in TEXTS]
    assert ["Birds", "size", "Its size."] in book.get_sheet_by_name("Columns").to_python()
    cells = openpyxl.load_workbook(file)["Birds"]["A"]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_a_later_workbook_has_the_same_bytes(tmp_path):
    first = write(tmp_path / "first.xlsx").read_bytes()
    time.sleep(2.1)  # a zip file's clock ticks every two seconds
    assert write(tmp_path / "second.xlsx").read_bytes() == first


def database_of(tables, **rows):
    return over({table.name: conform(table, rows.get(table.name, [])) for table in tables})


def test_every_wide_view_has_every_column_of_its_table():
    tables = [*catalog.SURVEY_TABLES, *catalog.stage_tables(registry.STAGES)]
    database, views = database_of(tables), wide_views(tables)
    for table in (table for table in tables if f"{table.name}_wide" in views):
        names = database.sql(views[f"{table.name}_wide"]).columns
        assert len(set(names)) == len(names)
        for column in set(table.column_names) - {"quantity", "estimate"}:
            assert any(name == column or name.endswith(f"_{column}") for name in names)


def test_a_plain_label_is_the_first_quantitys_even_where_that_has_none():
    def row(species, quantity, category):
        keys = {"region": "WI", "species": species, "year_from": 1, "year_to": 2}
        labels = {"category": category, "direction": "falling", "credibility": "red"}
        return keys | labels | {"quantity": quantity, "status": "too_rare"}

    rows = [row("a", "trend", "decline"), row("b", "trend", None)]
    rows += [row(species, "line_trend", "stable") for species in "ab"]
    database = database_of([*catalog.SURVEY_TABLES, TRENDS], population_trends=rows)
    wide = database.sql(wide_views([TRENDS])["population_trends_wide"]).order("species")
    assert wide.select("category, line_trend_category, direction, credibility").fetchall() == [
        ("decline", "stable", "falling", "red"),
        (None, "stable", "falling", "red"),
    ]


def test_each_species_gets_a_field_of_its_own_at_every_site():
    codes = ["Wren", "wren", "鳥", "a b", "a-b", "4940"]
    sites = [{"region": "WI", "site": site} for site in "12"]
    layer = pa.Table.from_pylist(
        [
            sites[1] | {"species": code, "trend": float(n), "trend_status": "ok"}
            for n, code in enumerate(codes)
        ]
    )
    database = database_of(catalog.SURVEY_TABLES, sites=sites)
    features = json.loads(geojson.site_features(database, [], [layer]))["features"]
    empty, full = (feature["properties"] for feature in features)
    fields = [name for name in full if name.startswith("trend_")]
    assert empty.keys() == full.keys() and full["trend_4940"] == 5
    assert sorted(full[name] for name in fields) == list(range(len(codes)))
    assert len({name.lower() for name in fields if name.isascii()}) == len(codes)


@pytest.mark.slow
def test_a_table_saves_estimates_and_limits_as_numbers(tmp_path):
    require(CHROMIUM, "Chromium is not installed")
    trend = estimate_cell({"estimate": -15.54, "lower": -17.3, "upper": -13.9}, "decline")
    rows = [{"name": "=Wren", "trend": trend}, {"name": "Owl", "trend": Cell("not counted")}]
    table = DataTable("Trends", {"name": "Species", "trend": "Trend (95% interval)"}, rows)
    file = tmp_path / "page.html"
    file.write_text(html.render(Page("key", "Title", [table]), [], "", standalone=True), "utf-8")
    with chromium() as browser, opened(browser, file) as (page, problems):
        with page.expect_download() as download:
            page.get_by_role("button", name="CSV", exact=True).click()
        saved = Path(download.value.path()).read_text(encoding="utf-8-sig")
    assert not problems and list(csv.reader(saved.splitlines())) == [
        ["Species", "Trend", "Trend: lower 95%", "Trend: upper 95%", "Trend: label"],
        ["'=Wren", "-15.54", "-17.3", "-13.9", "decline"],
        ["Owl", "", "", "", "not counted"],
    ]
