"""Runs the manual: each page's configs, commands and recipes, in order.

A page with only configs is run in this process. The others go through the command, in a new folder.
"""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from pipeline_lib.config.load import load_config
from pipeline_lib.guide.new_folder import create
from pipeline_lib.methods.frame.registry import STAGES, STUDIES, load_method
from scripts.docs import config as config_page
from scripts.docs.__main__ import FROM_DECLARATIONS
from scripts.docs.dictionary import dictionary
from scripts.docs.examples import read_config, run_config
from scripts.docs.pictures import PICTURES, wanted_by
from tests.bbs.sciencebase import serving
from tests.conftest import require
from tests.support import EXAMPLE, ROOT, Analysis
from tests.workflow.edits import private_product

README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, *sorted(DOCS.rglob("*.md"))]
METHOD_PAGES = sorted((DOCS / "methods").glob("*.md"))
BLOCK = re.compile(r"^(<!-- needs your files -->\n+)?```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
OWN_TESTS = ("README.md", "extending.md", "tutorial-bbs.md", "cluster.md")


def name(page):
    return str(page.relative_to(ROOT))


def blocks_of(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for block in found if block[1] in ("yaml", "sh", "sql", "python", "r")]


def languages(page):
    return set() if page.name in OWN_TESTS else {language for _, language, _ in blocks_of(page)}


def follow(page, analysis):
    """Returns the number of blocks that were tried."""
    blocks = blocks_of(page)
    for (needs_files, language, text), after in zip(blocks, [*blocks[1:], None], strict=True):
        if language == "yaml":
            analysis.configure(text)
            load_config([analysis.folder / "config.yaml"])
            if not needs_files and not (
                after and after[1] == "sh" and "detectflow run" in after[2]
            ):
                analysis.run()
        elif not needs_files:
            execute(language, text, analysis)
    return len(blocks)


def execute(language, text, analysis):
    if language == "sh":
        for program, *arguments in filter(
            None, (shlex.split(line, True) for line in text.splitlines())
        ):
            assert program == "detectflow"
            outcome = analysis.detectflow(*arguments)
            assert outcome.returncode == 0, outcome.stdout
    elif language == "sql":
        with duckdb.connect(analysis.folder / "results/survey.duckdb", read_only=True) as database:
            assert database.sql(text).fetchall()
    else:
        command = [sys.executable, "-c"] if language == "python" else ["Rscript", "-e"]
        require(shutil.which(command[0]), "R is not installed")
        assert subprocess.check_output([*command, text], cwd=analysis.folder)


@pytest.fixture
def analysis(tmp_path):
    create(tmp_path / "analysis")
    return Analysis(tmp_path / "analysis")


@pytest.mark.parametrize("page", [p for p in PAGES if languages(p) == {"yaml"}], ids=name)
def test_the_pages_configs_run_and_give_its_pictures(page):
    for needs_files, _, config in blocks_of(page):
        if needs_files:
            read_config(config)
            continue
        titles = {figure.title for ran in run_config(config) for figure, _ in ran.figures()}
        assert {wanted.title for wanted in wanted_by(page) if wanted.config == config} <= titles


def test_the_readmes_python_runs(monkeypatch, capsys):
    [code] = [text for _, language, text in blocks_of(README) if language == "python"]
    monkeypatch.chdir(ROOT)
    exec(code, {})
    assert "species" in capsys.readouterr().out


@pytest.mark.parametrize("page", [p for p in PAGES if languages(p) - {"yaml"}], ids=name)
@pytest.mark.slow
def test_the_page_can_be_followed(page, analysis):
    assert follow(page, analysis)


@pytest.mark.slow
def test_the_bbs_tutorial_on_real_files_from_a_mock(shared, tmp_path, monkeypatch):
    analysis = Analysis(tmp_path)
    real = shared / "data/bbs"
    files = (
        "release2018/States/Wiscons.zip",
        "release2018/Weather.zip",
        "release2018/routes.zip",
        "release2019/SpeciesList.txt",
    )
    with serving({Path(file).name: (real / file).read_bytes() for file in files}, monkeypatch):
        follow(ROOT / "docs/tutorial-bbs.md", analysis)
    assert set(analysis.table("occupancy")["species"].to_pylist()) == {"4940", "2610"}
    assert "group_member_not_recorded" not in analysis.table("data_quality")["reason"].to_pylist()


@pytest.mark.slow
def test_the_shipped_config_takes_real_files_by_its_path_alone(shared, analysis):
    folder = analysis.folder / "raw/bbs-2025"
    folder.mkdir()
    for file in ("States/Nunavut.zip", "States/NDakota.zip", "Weather.zip", "routes.zip"):
        shutil.copy(shared / "data/bbs/release2018" / file, folder)
    shipped = (analysis.folder / "config.yaml").read_text()
    analysis.configure(shipped.replace("path: raw/simulated_state ", f"path: {folder} ")).run(
        "--cores", "2"
    )
    assert analysis.table("regions").to_pydict()["simulated"] == [False, False]


@pytest.mark.slow
def test_the_stage_the_study_and_the_format_that_the_manual_adds(tmp_path):
    product = tmp_path / "product"
    environment = private_product(product)
    for _, _, text in BLOCK.findall((ROOT / "docs/extending.md").read_text()):
        file = product / text.splitlines()[0].removeprefix("# ")
        file.parent.mkdir(exist_ok=True)
        file.with_name("__init__.py").touch()
        file.write_text(text)
    for file, names, added in (
        ("methods/frame/registry.py", "STAGES", "singletons"),
        ("methods/frame/registry.py", "STUDIES", "column_mean"),
        ("ingest/formats.py", "FORMATS", "lines"),
    ):
        path = product / "pipeline_lib" / file
        path.write_text(path.read_text().replace(f"{names} = (", f'{names} = ("{added}",'))
    analysis = Analysis(tmp_path / "analysis")
    study = {"method": "column_mean", "query": "FROM surveys", "column": "n_units"}
    config = {"stages": ["singletons"], "studies": {"units": study}}
    analysis.configure({"source": {"path": str(EXAMPLE)}, "regions": "WI", **config})
    analysis.run(env=environment)
    first = analysis.table("singletons").to_pylist()[0]
    assert (first["site"], first["year"], first["estimate"]) == ("1", 1970, pytest.approx(17 / 66))
    assert set(analysis.table("region_summary")["stage"].to_pylist()) == {"singletons"}
    [finding] = analysis.table("findings").to_pylist()
    assert (finding["study"], finding["estimate"]) == ("units", 5)

    lines = [f"pond {species} 0{species % 2}10" for species in range(8)]
    (analysis.folder / "lines.txt").write_text("\n".join(lines))
    analysis.configure({"source": {"format": "lines", "path": "lines.txt"}, **config})
    analysis.run(env=environment)
    assert analysis.table("singletons")["estimate"].to_pylist() == [0.5]
    assert "1 pond" in (analysis.folder / "results/report/index.html").read_text()


@pytest.mark.parametrize("path", FROM_DECLARATIONS, ids=name)
def test_a_generated_file_is_in_step(path):
    assert path.read_text(encoding="utf-8") == FROM_DECLARATIONS[path](), "run `make docs`"


def as_a_cell(text):
    return " ".join(text.split()).replace("|", "\\|")


def test_the_reference_explains_every_key_and_the_shared_ones_once():
    page = config_page.reference()
    for block, declared in json.loads(config_page.schema())["$defs"].items():
        for key, value in declared.get("properties", {}).items():
            meaning = as_a_cell(value.get("description", ""))
            assert key == "format" or block == "YearRange" or meaning in page, (block, key)
    assert page.count("header_row` |") == 1


def test_the_dictionary_explains_every_status_once():
    page = dictionary()
    for method in (*STAGES, *STUDIES):
        for table in load_method(method).tables:
            for status, meaning in table.status_meanings.items():
                row = f"| `{status}` | {as_a_cell(meaning)} |"
                assert status == "ok" or page.count(row) == 1, (table.name, status)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize("method", [*STAGES, *STUDIES])
def test_a_method_has_a_row_that_leads_to_its_page(method):
    link = re.search(rf"\| .*\[`{method}`\]\(([^)#]+)", (DOCS / "which-method.md").read_text())
    assert link, "add a row to docs/which-method.md"
    assert DOCS / link[1] in METHOD_PAGES
    assert method in (DOCS / link[1]).read_text()


@pytest.mark.parametrize("page", METHOD_PAGES, ids=name)
def test_a_methods_page_has_a_picture_of_simulated_data_and_references(page):
    text = page.read_text()
    assert 0 < len(list(wanted_by(page))) == text.count(".svg)\n\n*Simulated data")
    assert re.search(r"^## References\n\n\S", text, re.MULTILINE)


def test_every_picture_is_on_a_page():
    assert set(PICTURES.iterdir()) == {wanted.file for page in PAGES for wanted in wanted_by(page)}


def test_the_gallery_has_every_method():
    assert set(load_config([ROOT / "examples/gallery.yaml"]).methods) == {*STAGES, *STUDIES}


@pytest.mark.parametrize("page", [p for p in PAGES if p.name != "extending.md"], ids=name)
def test_no_page_for_users_names_the_developers_folder_of_data(page):
    assert "../shared" not in page.read_text()


def test_simulations_are_on_the_pages_of_validation_and_those_are_in_their_index():
    index = (DOCS / "validation/README.md").read_text()
    for page in PAGES:
        if page.parent.name == "validation":
            assert page.name == "README.md" or f"]({page.name})" in index, name(page)
        else:
            assert "python -m simulations" not in page.read_text(), name(page)
