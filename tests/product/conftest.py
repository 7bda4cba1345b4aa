import csv
import random
import subprocess

import pytest

from tests.conftest import require
from tests.screenshot import CHROMIUM, chromium
from tests.support import COMMAND, Analysis

HOSTILE_REGIONS = ["../../up", "</script><script>alert(1)</script>"]
HOSTILE_SITES = ["<script>", "=1+1", "007", "a'b\"; DROP TABLE sites", "{x} $(id)", "Étang"]
HOSTILE_SPECIES = ["<img src=x onerror=alert(1)>", "@SUM(A1)", "../wren", "-1", "*", "%s", "a", "A"]
HOSTILE_SPECIES += ["constructor"]


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """The gallery of every method, with both exports."""
    analysis = Analysis(tmp_path_factory.mktemp("example"))
    subprocess.run([*COMMAND, "init", analysis.folder, "--gallery"], check=True)
    analysis.run("--cores", "2", "--config", "export={csv: true, geojson: true}")
    return analysis


@pytest.fixture(scope="session")
def main_job(tmp_path_factory):
    """What a newcomer runs first: the shipped config. `said` is what the run printed."""
    analysis = Analysis(tmp_path_factory.mktemp("main_job"))
    subprocess.run([*COMMAND, "init", analysis.folder], check=True)
    outcome = analysis.detectflow("run", "--cores", "1")
    assert outcome.returncode == 0, outcome.stdout
    analysis.said = outcome.stdout
    return analysis


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """A survey without coordinates whose names look like code, markup and paths."""

    rng = random.Random(1)
    stages = ["richness", "richness_curves", "closed_models", "dynamics", "trend", "occupancy"]
    stages += ["population_trends", "community_change", "diversity"]
    analysis = Analysis(tmp_path_factory.mktemp("hostile") / "in" / "it's [a] folder").configure(
        {
            "source": {"format": "table", "path": "survey.csv", "keep_apart": ["species"]},
            "groups": {"<b>group</b>": HOSTILE_SPECIES[:5]},
            "export": {"csv": True, "geojson": True},
            "stages": stages,
        }
    )
    with (analysis.folder / "survey.csv").open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows(
            [["region", "site", "year", "species", "visit", "count"]]
            + [
                [region, site, year, species, visit, int(rng.random() < 0.3)]
                for region in HOSTILE_REGIONS
                for site in HOSTILE_SITES
                for year in (2020, 2021, 2022)
                for species in HOSTILE_SPECIES
                for visit in range(1, 5)
            ]
        )
    analysis.run()
    return analysis


@pytest.fixture(scope="module")
def browser():
    require(CHROMIUM, "Chromium is not installed")
    with chromium() as running:
        yield running
