"""What is handed on: the briefs as Chromium prints them, and the words of every page."""

import random
import re

import pytest

from pipeline_lib.report import charts, html
from pipeline_lib.report.blocks import (
    Bullets,
    Card,
    Cards,
    Cell,
    DataTable,
    Figure,
    Letterhead,
    Page,
    Section,
    Text,
)
from pipeline_lib.report.brief import brief
from pipeline_lib.report.renderer import renderer
from pipeline_lib.report.settings import embedded
from tests.product.test_report import pages
from tests.report.reading import names_from_code, paragraphs, said_twice, texts
from tests.screenshot import opened
from tests.support import run_config

pytestmark = pytest.mark.slow

LOGO = (
    '<svg xmlns="http://www.w3.org/2000/svg" width="900" height="{}">'
    "<script>alert(1)</script></svg>"
)


def sheets(browser, file):
    """On Letter or A4, whichever takes more."""
    with opened(browser, file) as (page, problems):
        printed = [page.pdf(format=paper) for paper in ("Letter", "A4")]
        assert problems == []
    return max(len(re.findall(rb"/Type\s*/Page\b", pdf)) for pdf in printed)


def crowded_page(letters, longest_word, logo):
    rng = random.Random(1)

    def words(n):
        each = ("".join(rng.choices(letters, k=rng.randint(1, longest_word))) for _ in range(n))
        return " ".join(each)[:n]

    rows = [{"name": words(30), "estimate": n, "lower": n - 1, "upper": n + 1} for n in range(14)]
    figure = Figure(words(90), charts.changes(rows, "name", words(30)), words(300), in_brief=True)
    cells = [{"a": words(60), "b": Cell(words(40)), "c": n} for n in range(200)]
    table = DataTable(
        words(40), {name: words(50) for name in "abc"}, cells, words(300), in_brief=True
    )
    card = Card(words(60), "-1,234.5%", words(15), words(50), "decrease", "Clear fall", tone="down")
    sections = [
        Section(
            words(70),
            [
                Text(words(rng.randint(50, 600)), words(60 * (n % 2))),
                table,
                Bullets([words(90)] * 9),
            ],
        )
        for n in range(5)
    ]
    head = Letterhead(words(150), words(60), logo)
    return Page("index", words(150), sections, [Cards([card] * 5), figure], letterhead=head)


@pytest.mark.parametrize(
    ("letters", "longest_word"), [("etaoinshrdlum", 9), ("WM%@", 12), ("aB0", 200), ("ЖШщюфы", 9)]
)
def test_a_brief_of_any_words_fills_two_sheets_and_no_more(
    tmp_path, browser, letters, longest_word
):
    (tmp_path / "logo.svg").write_text(LOGO.format(900))
    page = crowded_page(letters, longest_word, embedded(tmp_path / "logo.svg"))
    with renderer() as render:
        text = html.render(brief(page, "brief", "Data " * 80, render), [], html.SIMULATED)
    (tmp_path / "brief.html").write_text(text, encoding="utf-8")
    assert sheets(browser, tmp_path / "brief.html") == 2


@pytest.mark.xdist_group("example")
def test_every_brief_of_every_method_and_of_hostile_names_has_two_sheets(example, hostile, browser):
    for analysis in (example, hostile):
        for file in (*pages(analysis, "summary"), *pages(analysis, "brief-*")):
            assert 1 <= sheets(browser, file) <= 2, file.name


@pytest.mark.xdist_group("example")
def test_no_name_from_the_code_reaches_the_reader(example):
    given = [example.folder / "config.yaml", *example.folder.glob("raw/example_studies/*.csv")]
    users_own = {word for file in given for word in re.findall(r"\w+", file.read_text())}
    users_own -= {*re.findall(r"(?m)^  (\w+):", given[0].read_text().partition("\nstudies:")[0])}
    species = pages(example, "species-*")
    skipped = set(species) - {*species[::40], *pages(example, "species-4940-*")}
    for file in set(pages(example)) - skipped:
        assert names_from_code(file, users_own) == {}, file.name


@pytest.mark.xdist_group("main_job")
def test_the_shipped_config_gives_briefs_that_say_each_thing_once(main_job, browser):
    for name in ("summary", "brief-grassland-*", "index", "group-grassland-*"):
        [file] = pages(main_job, name)
        assert said_twice(file) == [] and names_from_code(file, ()) == {}
        words = " ".join(paragraphs(file))
        assert "Combined index of grassland" in words and "Records of 2000–" in words
        if name.startswith(("summary", "brief")):
            assert sheets(browser, file) == 2 and "`" not in words
    [file] = pages(main_job, "brief-grassland-*")
    assert {"Western Meadowlark", "Where the group's species are found"} <= set(paragraphs(file))


@pytest.mark.xdist_group("main_job")
def test_the_search_finds_groups_scientific_names_and_directions(main_job, browser):
    trends = main_job.table("population_trends").to_pandas()
    falling = trends.query("quantity == 'trend' and year_from == 2000 and direction == 'falling'")
    with opened(browser, pages(main_job, "index")[0]) as (page, _):
        table = page.locator("figure[data-title='All species']")

        def found(words):
            table.locator("input").fill(words)
            return set(table.locator("tbody td:first-child").all_inner_texts())

        assert found("dolichonyx ORYZ") == {"Bobolink"}
        assert "Bobolink" in found("grassland")
        assert len(found("falling")) == len(falling) > 0
        assert found("falling grassland") == found("falling") & found("grassland") != set()


def test_the_letterhead_stays_text_and_a_new_logo_remakes_only_the_report(tmp_path, browser):
    (tmp_path / "pond.csv").write_text("site,species,visit,count\na,frog,1,1\na,frog,2,0\n")
    (logo := tmp_path / "a {b} 'c'.svg").write_text(LOGO.format(100))
    head = {"title": "<b>Frogs</b> {{ 1 }}", "author": '"><img src=x>', "date": "2026-03-01"}
    source = {"format": "table", "path": "pond.csv"}
    analysis = run_config(tmp_path, {"source": source, "report": head | {"logo": logo.name}})
    for file in (*pages(analysis, "index"), *pages(analysis, "summary")):
        with opened(browser, file) as (page, problems):
            assert page.inner_text("h1") == head["title"]
            assert page.inner_text(".byline") == f"{head['author']} · 1 March 2026"
            assert page.eval_on_selector_all("img", "all => all.map(i => i.naturalWidth)") == [900]
            assert problems == []
    logo.write_text(LOGO.format(200))
    assert analysis.run() == {"report"}
    assert embedded(logo) in pages(analysis, "summary")[0].read_text(encoding="utf-8")


def test_cameras_have_trap_nights_and_rates_and_no_observers(tmp_path, shared):
    folder = shared / "data/formats/camtrap_dp/mica"
    source = {"format": "camtrap_dp", "path": str(folder), "occasion_days": 7}
    stages = [
        "richness",
        "diversity",
        "community_change",
        "trend",
        "population_trends",
        "occupancy",
    ]
    analysis = run_config(tmp_path, {"source": source, "stages": stages})
    nights = sum(analysis.table("visits")["effort"].to_pylist())
    words = " ".join(text for file in pages(analysis) for text in texts(file))
    assert f"{nights:.0f} trap nights at 4 stations" in words
    assert "Rate per 100 trap nights" in words
    mallards = analysis.table("detections").to_pandas().query("species == 'Anas platyrhynchos'")
    [page] = pages(analysis, "species-anas-platyrhynchos-*")
    [rate] = re.findall(r"That is ([\d.]+) \w+ per 100 trap nights", " ".join(paragraphs(page)))
    assert float(rate) == pytest.approx(100 * mallards["count"].sum() / nights, rel=0.005)
    # The software's own title has the word.
    assert not re.findall(r"(?i).{40}(?<!animals that )observer.{40}", words)
