"""What the stages of the family must agree on. The counts are SIMULATED."""

import numpy as np
import pandas as pd
import pytest

import detectflow

STAGES = ["occupancy", "abundance", "shared_occupancy", "community_occupancy"]
SPECIES = ["snipe", "curlew", "dunlin", "wren"]


def counts(sites_by_year):
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {"site": site, "year": year, "visit": visit + 1, "species": species, "count": count}
        for year, n_sites in sites_by_year.items()
        for site in range(n_sites)
        for species in SPECIES
        for visit, count in enumerate(rng.binomial(rng.poisson(1.2), 0.6, 3))
    )


@pytest.mark.parametrize("stage", STAGES)
def test_a_group_stands_for_its_species(stage):
    survey = detectflow.read_survey(counts({2020: 20}), groups={"waders": SPECIES[:3]})
    table = detectflow.run(stage, survey, species=["Waders"]).tables[stage]
    assert set(table["species"]) == set(SPECIES[:3])


@pytest.mark.parametrize("stage", ["occupancy", "abundance", "community_occupancy"])
def test_a_year_just_begun_does_not_lead(stage):
    tables = detectflow.run(stage, counts({2020: 20, 2021: 20, 2022: 6})).tables
    assert tables[stage]["year"].max() == 2022
    assert set(tables["findings"]["year_to"].dropna()) == {2021}
