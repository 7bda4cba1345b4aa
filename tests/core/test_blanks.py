"""A species' blank on a surveyed unit must be flagged by every stage that takes it for a miss."""

import numpy as np
import pytest

from pipeline_lib.methods.frame.registry import STAGES, load_method
from tests.support import region_job, run_stage, survey_tables

UNWARNED = ("ok", "most_species_seen", "ill_conditioned", "extrapolated")
GROUPS = {"few": [str(species) for species in range(25)], "others": ["30", "31", "42", "53", "54"]}
SETTINGS = {
    "closed_models": {"models": ["M0", "Mh"]},
    "dynamics": {"replicates": 20},
    "two_group": {"replicates": 20},
    "comparisons": {
        "places": [["A", "B"], ["B", "C"], ["C", "A"]],
        "groups": [["few", "all"], ["others", "few"]],
        "pairs": "consecutive",
        "replicates": 20,
    },
}


def job_with_blanks(has_blank, sites="ABCDEF", years=range(6)):
    rng, counts = np.random.default_rng(1), {}
    for site in sites:
        for year in years:
            found = {str(s): rng.binomial(2, 0.04 + s % 9 / 20, 5).tolist() for s in range(60)}
            if has_blank(site, year):
                found["0"] = [1, None, 0, 0, 0]
            counts[site, year] = found
    return region_job(survey_tables(counts), groups=GROUPS)


def tables_of(stage, job):
    for earlier in load_method(stage).reads:
        run_stage(earlier, job, **SETTINGS.get(earlier, {}))
    tables = run_stage(stage, job, **SETTINGS.get(stage, {}))
    return {
        name: rows.to_pandas() for name, rows in tables.items() if "status" in rows.schema.names
    }


@pytest.mark.parametrize("stage", [s for s in STAGES if not load_method(s).handles_gaps])
def test_no_table_of_any_stage_hides_a_blank(stage):
    job = job_with_blanks(lambda site, year: True)
    tables = tables_of(stage, job)
    for name, rows in tables.items():
        if "species_group" in rows:
            rows = rows[rows["species_group"] != "others"]
        assert not rows["status"].isin(UNWARNED).any(), name
    assert any((rows["status"] == "blank_counts").any() for rows in tables.values())
    assert "blank_counts" in [note["reason"] for note in job.notes]


def test_comparisons_flag_just_the_rows_that_rest_on_the_blank():
    job = job_with_blanks(lambda *survey: survey == ("A", 1), sites="ABC", years=range(4))
    tables = tables_of("comparisons", job)
    of_places = "(site == 'A' or site_to == 'A') and year == 1 and species_group != 'others'"
    of_years = "(year_from == 1 or year_to == 1)"
    resting_on_it = {
        "place_comparisons": of_places,
        "place_tests": of_places,
        "place_dissimilarity": of_places,
        "group_comparisons": f"site == 'A' and {of_years}",
        "group_means": of_years,
    }
    assert set(tables) == set(resting_on_it)
    for name, rows in tables.items():
        rests = rows.eval(resting_on_it[name])
        assert "blank_counts" in set(rows["status"][rests]), name
        assert not rows["status"][rests].isin(UNWARNED).any(), name
        assert "blank_counts" not in set(rows["status"][~rests]), name
