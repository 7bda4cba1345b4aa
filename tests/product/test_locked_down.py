"""Machines that limit memory or forbid writing, and names that libraries give a meaning to."""

import os
import resource
import subprocess
import sys

import pyarrow as pa
import pytest

from pipeline_lib.report import charts, html, pictures
from pipeline_lib.report.blocks import Figure, Page
from pipeline_lib.report.renderer import renderer
from pipeline_lib.report.vega import is_stand_in
from pipeline_lib.warehouse import parquet
from pipeline_lib.warehouse.database import over
from tests.product.test_report import assert_sound, pages
from tests.screenshot import opened
from tests.support import COMMAND, EXAMPLE, ROOT, Analysis

NAMES = ["wren", "constructor", "toString", "__proto__"]
BY_NAME = Figure(
    "Birds",
    charts.intervals(
        [{"name": name, "estimate": 2, "lower": 1, "upper": 3} for name in NAMES], "name", "Count"
    ),
)
ONE_KERNEL = f"""
import numba, detectflow
survey = detectflow.read_survey({str(EXAMPLE)!r}, regions="WI", years={{"from": 1990, "to": 1991}})
assert len(detectflow.run("dynamics", survey, replicates=100).tables["dynamics"])
"""


def test_a_folders_name_sets_no_column(tmp_path):
    for folder, year in (("run1", 1), ("run[1]", 2020)):
        file = tmp_path / "year=1999" / "site=x" / folder / "surveys.parquet"
        parquet.write(file, pa.table({"year": [year]}))
    assert over({"surveys": [file]}).sql("FROM surveys").fetchall() == [(2020,)]


def test_any_name_is_drawn_for_print():
    with renderer() as render:
        [picture] = pictures.drawn(BY_NAME, {}, render)
    assert all(f">{name}</text>" in picture.svg.replace("\N{WORD JOINER}", "") for name in NAMES)
    assert picture.svg.count('aria-roledescription="point"') == len(NAMES)


@pytest.mark.slow
def test_any_name_is_drawn_in_the_browser(tmp_path, browser):
    text = html.render(Page("birds", "Birds", [BY_NAME]), [], "", standalone=True)
    (tmp_path / "page.html").write_text(text, encoding="utf-8")
    with opened(browser, tmp_path / "page.html") as (page, problems):
        assert problems == []
        assert page.locator(".mark-symbol.role-mark path").count() == len(NAMES)
        inherited = page.evaluate("Object.getOwnPropertyNames(Object.prototype)")
    assert set(inherited) == pictures._INHERITED


@pytest.mark.slow
def test_the_report_under_a_limit_on_virtual_memory_and_without_a_home(tmp_path, browser):
    analysis = Analysis(tmp_path / "analysis")
    subprocess.run([*COMMAND, "init", analysis.folder], check=True)
    (tmp_path / "home").write_text("a file, under which not even root can write")
    homeless = os.environ | {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": ""}

    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (16 * 2**30,) * 2)

    outcome = analysis.detectflow("run", "--cores", "2", env=homeless, preexec_fn=limit)
    assert outcome.returncode == 0, outcome.stdout
    assert "summary.html lacks its charts" in outcome.stdout
    [summary], library = pages(analysis, "summary"), analysis.folder / "results/report" / html.VEGA
    assert pictures.NOT_DRAWN in summary.read_text() and is_stand_in(library)
    for file in (*pages(analysis, "index"), pages(analysis, "species-*")[0]):
        with opened(browser, file) as (page, problems):
            assert_sound(page, problems)
            assert page.locator(".chart svg").count()

    assert analysis.run("--forcerun", "report", env=homeless) == {"report"}
    assert pictures.NOT_DRAWN not in summary.read_text() and not is_stand_in(library)


@pytest.mark.slow
@pytest.mark.parametrize("way", ["command", "Python"])
def test_a_home_and_an_installation_that_cannot_be_written(tmp_path, namespaces, way):
    config = {"source": {"path": str(EXAMPLE)}, "regions": "WI", "stages": ["dynamics"]}
    analysis = Analysis(tmp_path).configure(config | {"report": False})
    (tmp_path / "tmp").mkdir()
    command = [*COMMAND, "run"] if way == "command" else [sys.executable, "-c", ONE_KERNEL]
    read_only = 'mount --bind -o ro "$0" "$0" && exec "$@"'
    home = {"HOME": str(ROOT / "pipeline_lib"), "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": ""}
    subprocess.run(
        ["unshare", "--mount", "sh", "-c", read_only, ROOT / "pipeline_lib", *command],
        cwd=tmp_path,
        env=os.environ | home | {"TMPDIR": str(tmp_path / "tmp")},
        check=True,
    )
    assert not list((tmp_path / "tmp").glob("detectflow-*"))
    if way == "command":
        assert analysis.table("dynamics").num_rows
        assert list((tmp_path / ".detectflow/compiled").rglob("*.nbc"))
