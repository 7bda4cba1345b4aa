"""Every stage, through the command, on a table with awkward names and uneven surveys."""

import numpy as np
import pytest

from pipeline_lib.methods.frame.registry import STAGES
from scripts.table_samples import SITES, SPECIES, as_text
from tests.support import run_config

REGIONS = ("../{up}", "it's <b>")
COVARIATE = 'it\'s "wet"; {x}'


def awkward_survey():
    """The first region's sites have 1 to 10 visits, some missed; the second has one site."""
    rng = np.random.default_rng(1)
    species = [*SPECIES, "<script>", "a'b", *(f"sp{n}" for n in range(13))]
    rows = [["region", "site", "year", "visit", "species", "count", "Wind Speed", COVARIATE]]
    places = [(REGIONS[0], site, n + 1) for n, site in enumerate(SITES)] + [(REGIONS[1], "*", 4)]
    for region, site, visits in places:
        for year, visit in np.ndindex(3, visits):
            made, wind = visit == 0 or rng.random() > 0.15, rng.integers(9)
            for place, name in enumerate(species):
                count = rng.poisson(1.5 / (1 + place)) if made else None
                rows.append([region, site, 2020 + year, visit + 1, name, count, wind, len(site)])
    return rows


@pytest.mark.slow
def test_every_stage_runs_on_a_table(tmp_path):
    folder = tmp_path / "analysis"
    folder.mkdir()
    (folder / "survey.csv").write_bytes(as_text(awkward_survey()))
    models = {"windy": {"type": "single_season", "detection": "~ Wind.Speed"}}
    stages = {name: {} for name in STAGES} | {
        "dynamics": {"replicates": 20},
        "two_group": {"pairs": [[2020, 2022]]},
        "comparisons": {"groups": [["odd", "all"]]},
        "occupancy": {"species": ["a'b", "<script>"], "years": [2020], "models": models},
        "shared_occupancy": {"species": ["a'b", "<script>"]},
    }
    config = {
        "source": {"format": "table", "path": "survey.csv"},
        "groups": {"odd": ["a'b", "<script>", "WREN", "=1+1"]},
        "stages": stages,
    }
    analysis = run_config(folder, config)

    assert [path.name for path in tmp_path.iterdir()] == ["analysis"]
    for name in ("sites", "richness", "closed_models", "dynamics", "two_group"):
        assert set(analysis.table(name)["site"].to_pylist()) == {*SITES, "*"}
    assert set(analysis.table("occupancy")["region"].to_pylist()) == set(REGIONS)
    assert "Wind.Speed" in analysis.table("occupancy_coefficients")["term"].to_pylist()
    assert analysis.table("group_members").num_rows == 4
    for page in (folder / "results/report").rglob("*.html"):
        assert "it's <b>" not in page.read_text(encoding="utf-8")
