"""`detectflow init DIR --from PATH`."""

import io
import re
from pathlib import Path

import pytest

from pipeline_lib.config.load import load_config
from pipeline_lib.engine.shipped import shipped
from pipeline_lib.errors import InputError
from pipeline_lib.guide.new_folder import create_for
from pipeline_lib.guide.terminal import Terminal
from pipeline_lib.ingest.load import load_survey
from pipeline_lib.methods.frame.registry import STAGES
from scripts.format_samples import CAMERAS, CAMTRAP, DWCA, PAO
from tests.bbs.bbs_files import csv, put, zipped
from tests.support import Analysis

MAIN_JOB = {"richness", "dynamics", "community_change", "population_trends", "occupancy"}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def started(monkeypatch, *paths, folder="analysis"):
    """The config, as a run in the new folder finds it."""
    create_for(Path(folder), [Path(path) for path in paths])
    monkeypatch.chdir(folder)
    assert len(Path("config.yaml").read_text().splitlines()) <= 50
    return load_config()


def survey_of(config):
    return load_survey(config.source.kind, config.source.settings, config.top)


def table(n_species=1, n_years=1, n_visits=3, most=1):
    rows = (
        f"s{site},{2000 + year},{visit + 1},sp{kind},{(site + year + visit + kind) % (most + 1)}"
        for site in range(4)
        for year in range(n_years)
        for visit in range(n_visits)
        for kind in range(n_species)
    )
    return {"frogs.csv": csv("site,year,visit,species,count", *rows)}


@pytest.mark.parametrize(
    ("files", "format_name", "stages"),
    [
        (table(), "table", {"occupancy"}),
        (table(n_species=6), "table", {"richness", "occupancy"}),
        (table(6, n_years=2), "table", {"richness", "dynamics", "occupancy"}),
        (table(6, 8), "table", MAIN_JOB - {"population_trends"}),
        (table(6, 8, most=4), "table", MAIN_JOB),
        (table(1, 8, n_visits=1, most=4), "table", {"population_trends"}),
        (table(6, n_visits=1, most=4), "table", {"diversity"}),
        (table(n_visits=1), "table", set()),
        ({"a.inp": "/* wren */\n011 3;\n000 2;"}, "mark", {"occupancy"}),
        ({"a.pao": PAO}, "presence", {"occupancy"}),
        (CAMERAS, "cameras", {"occupancy"}),
        ({"export.zip": zipped(CAMTRAP)}, "camtrap_dp", {"occupancy"}),
        (DWCA, "dwca", {"occupancy"}),
    ],
)
def test_the_format_and_the_stages_suit_the_files(monkeypatch, files, format_name, stages):
    config = started(monkeypatch, put(Path("my: #data, é"), files))
    assert (config.source.kind, set(config.stages)) == (format_name, stages & set(STAGES))
    assert survey_of(config).regions


@pytest.mark.parametrize(
    ("path", "format_name", "stages"),
    [
        ("raw/example", "bbs", {*MAIN_JOB, "combined_trends"}),
        ("raw/example_studies/voles.inp", "capture", {"closed_models"}),
    ],
)
def test_the_bbs_and_capture(monkeypatch, path, format_name, stages):
    config = started(monkeypatch, shipped(path))
    assert (config.source.kind, set(config.stages)) == (format_name, stages & set(STAGES))
    assert config.source.settings.path == [shipped(path).resolve()]


def test_what_is_open_is_a_commented_choice_that_works(monkeypatch):
    config = started(monkeypatch, put(Path("data"), {"a.inp": "012 1 4;\n000 2 3;"}))
    assert set(config.stages) == {"occupancy"}
    with pytest.raises(InputError, match="group_columns"):
        survey_of(config)
    text = Path("config.yaml").read_text()
    Path("config.yaml").write_text(
        re.sub(r"# (group_columns: 2|above_one: detected) ", r"\1 ", text)
    )
    assert survey_of(load_config()).read("sites").num_rows == 10


@pytest.mark.parametrize("folder", [".", "analysis"])
@pytest.mark.parametrize("files", [table(), CAMTRAP])
def test_results_inside_the_data_folder_are_not_read(monkeypatch, folder, files):
    put(Path(), files)
    config = started(monkeypatch, ".", folder=folder)
    put(Path("results"), {"datapackage.json": "{}", "csv/richness.csv": "a,b\n1\n"})
    assert survey_of(config).regions


def test_refusals_write_nothing():
    put(Path("photos"), {"a.docx": "words"})
    put(Path("data"), {"a.inp": "011 1;\n01 1;"})
    for path, words in (("absent", "no such file"), ("photos", "known format"), ("data", "row 2")):
        with pytest.raises(InputError, match=words):
            create_for(Path("analysis"), [Path(path)])
    assert not Path("analysis").exists()
    put(Path("analysis"), {"config.yaml": "mine"})
    with pytest.raises(InputError, match="already there"):
        create_for(Path("analysis"), [Path("data")])


@pytest.mark.slow
def test_an_archive_gives_a_report_with_its_licence_and_citation(shared, tmp_path):
    archive = shared / "data/formats/dwca/fefo_grouse_v1.4.zip"
    Analysis(tmp_path).detectflow("init", "grouse", "--from", archive)
    Analysis(tmp_path / "grouse").run()
    pages = "".join(p.read_text() for p in (tmp_path / "grouse/results/report").rglob("*.html"))
    assert "10.15468/s7c8qd" in pages
    assert "Creative Commons Attribution (CC-BY) 4.0" in pages


def typing(monkeypatch, *answers):
    monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{each}\n" for each in answers)))
    return Terminal()


PONDS = {
    "ponds.csv": csv("Pond,Jahr,may,june,july", "P1,2020,1,0,1", "P2,2020,0,0,0", "P1,2021,0,1,1")
}


def test_a_terminal_takes_numbers_and_typed_values(monkeypatch, capsys):
    # A number out of range; the design, site and year; the visits with a slip, and again; yes.
    user = typing(monkeypatch, 99, "", "", "", 1, "may:z", 1, "may, june", "")
    create_for(Path("analysis"), [put(Path("data"), PONDS)], user=user)
    said, source = capsys.readouterr().out, load_config([Path("analysis/config.yaml")]).source
    assert "'Pond' (P1, P2) names the site" in said and "With that answer" in said
    assert "counts: may, june\n    covariate: july" in said
    assert (source.settings.columns.year, source.settings.visit_columns) == (
        "Jahr",
        ["may", "june"],
    )


def test_without_a_terminal_each_choice_is_a_line_to_free(monkeypatch):
    started(monkeypatch, put(Path("data"), PONDS))
    text = Path("config.yaml").read_text()
    for start in ("columns: {site", "columns: {year: Jahr", "visit_columns"):
        text = text.replace(f"# {start}", start, 1)
    Path("config.yaml").write_text(text)
    assert survey_of(load_config()).read("visits").num_rows == 9


def test_a_design_is_taken_as_given():
    path = put(Path("data"), table(most=4))
    create_for(Path("analysis"), [path], "removal")
    assert set(load_config([Path("analysis/config.yaml")]).stages) == {"abundance"}
    with pytest.raises(InputError, match="Did you mean 'removal'"):
        create_for(Path("other"), [path], "removals")


def test_yearly_counts_of_several_regions_are_combined(monkeypatch):
    rows = (f"{r},{r}{s},{2000 + y},{s + y}" for r in "NS" for s in range(3) for y in range(6))
    config = started(
        monkeypatch, put(Path("data"), {"a.csv": csv("region,site,year,count", *rows)})
    )
    assert set(config.stages) == {"population_trends", "combined_trends"}
