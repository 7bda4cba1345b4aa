"""The report of the shipped config, as a newcomer meets it."""

import csv
import re
import shutil

import pytest

from scripts.examples.bbs_one_state import TRENDS
from tests.screenshot import opened, wait_until_drawn

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("main_job")]

QUESTIONS = [
    "Which species are rising and falling?",
    "How are the groups doing?",
    "Is the community changing?",
    "Where?",
    "How far can it be trusted?",
]


@pytest.fixture
def opening(main_job, browser):
    with opened(browser, main_job.folder / "results/report/index.html") as (page, problems):
        yield page
        assert problems == []


def saved(page, figure, label):
    with page.expect_download() as download:
        figure.get_by_role("button", name=label, exact=True).click()
    return download.value.path().read_bytes()


def test_the_species_named_as_changing_truly_change_and_the_run_says_so(main_job):
    trends = main_job.table("population_trends").to_pandas()
    whole = trends.query("quantity == 'trend' and year_from == 2000").set_index("species")
    for direction, sign in (("falling", -1), ("rising", 1)):
        named = whole.index[whole["direction"] == direction]
        assert len(named) and all(sign * TRENDS.get(int(code), 0) > 0 for code in named)
    assert "Main findings" in main_job.said and "clearly fell" in main_job.said
    assert not (main_job.folder / "results/studies").exists()


def test_the_first_screen_has_the_main_findings_and_one_chart(main_job, opening):
    assert "Wisconsin" in opening.inner_text("h1")
    assert not list((main_job.folder / "results/report").glob("region-*"))
    findings = main_job.table("findings").to_pandas()
    titles = opening.locator(".first-screen .card .title").all_inner_texts()
    assert 3 <= len(titles) <= 5
    assert {title.removesuffix(": grassland") for title in titles} <= set(findings["title"])
    assert any("grassland" in title for title in titles)
    [chart] = opening.locator(".first-screen .chart svg").all()
    assert chart.bounding_box()["y"] + chart.bounding_box()["height"] < 900
    assert "Western Meadowlark" in chart.text_content()
    assert [title for title in opening.locator("h2").all_inner_texts() if title in QUESTIONS] == (
        QUESTIONS
    )
    assert not re.search(r"\bMh\b|jackknife", opening.inner_text("main"), re.IGNORECASE)


def test_the_table_of_species_sorts_searches_and_leads_to_their_pages(opening):
    table = opening.locator("figure[data-title='All species']")
    assert table.locator("svg.spark").count() > 50
    table.get_by_role("button", name="Trend").click()
    trends = [
        float(row.split()[0]) for row in table.locator("td:nth-child(3)").all_inner_texts()[:50]
    ]
    assert trends[0] < -5 and trends == pytest.approx(sorted(trends), abs=0.5)
    table.locator("input").fill("bobol")
    [row] = table.locator("tbody tr").all()
    row.locator("a").click()
    opening.wait_for_url("**/species-4940-*")
    wait_until_drawn(opening)
    titles = opening.locator("figcaption strong:visible").all_inner_texts()
    assert titles[0] == "Yearly index" and any("occupancy" in title for title in titles)
    assert "fewer individuals" in opening.inner_text("main")


def test_a_site_on_the_map_leads_to_its_own_series(opening):
    menu = opening.locator(".picker[data-field=map] select").first
    assert len(menu.locator("option").all()) >= 3
    menu.select_option(label="A species' counts")
    wait_until_drawn(opening)
    figure = opening.locator(".picker[data-field=map] .picker[data-field=layer] figure")
    sites = list(csv.DictReader(saved(opening, figure, "CSV").decode("utf-8-sig").splitlines()))
    assert len(sites) == 21 and any(float(site["value"]) > 0 for site in sites)
    figure.locator("g.mark-symbol.role-mark path").last.click()
    wait_until_drawn(opening)
    chosen = opening.locator(".picker[data-field=site] select").first.input_value()
    assert chosen == sites[-1]["site"].split()[0] != "1"


def test_a_chart_is_saved_as_an_image_and_as_its_data(opening):
    figure = opening.locator(".first-screen figure")
    assert saved(opening, figure, "PNG").startswith(b"\x89PNG")
    assert int.from_bytes(saved(opening, figure, "PNG")[16:20]) > 2000  # its width
    picture = saved(opening, figure, "SVG").decode()
    for words in (
        "Western Meadowlark",
        "largest gains",
        "in Wisconsin",
        "Simulated data. Analysis",
    ):
        assert words in picture
    rows = list(csv.DictReader(saved(opening, figure, "CSV").decode("utf-8-sig").splitlines()))
    assert rows[-1]["species"] == "Western Meadowlark"
    assert float(rows[-1]["lower"]) < float(rows[-1]["estimate"]) < float(rows[-1]["upper"]) < 0
    assert opening.evaluate("csvCell('=1+1') + csvCell(-1)") == '"\'=1+1"-1'


def test_the_summary_is_one_file_without_scripts_that_prints(main_job, browser, tmp_path):
    file = shutil.copy(main_job.folder / "results/report/summary.html", tmp_path)
    assert "<script" not in (tmp_path / "summary.html").read_text(encoding="utf-8")
    with opened(browser, file, width=700) as (page, problems):
        page.emulate_media(media="print")
        assert page.locator(".card").count() >= 3 and page.locator(".picture svg").count() >= 2
        assert "Simulated data" in page.inner_text("main")
        assert page.locator("a[href]:not([href^='#'])").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 700
        assert page.pdf().startswith(b"%PDF") and problems == []
