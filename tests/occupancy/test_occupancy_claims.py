"""What is claimed from the fits: flags, averaged limits and headlines."""

import numpy as np
import pandas as pd
import pytest

import detectflow
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.estimators.hierarchical.comparison import average
from pipeline_lib.estimators.links import LOG, LOGIT
from pipeline_lib.estimators.occupancy.heterogeneity import dispersion_p_value
from pipeline_lib.methods.family.blocks import detection_caption
from pipeline_lib.survey.about import About
from simulations import occupancy_random_effects as simulated


def survey_of(y, layout, regions=1):
    species, survey, visit = np.indices(y.shape).reshape(3, -1)
    site = layout.site[survey]
    keys = {"region": site % regions, "site": site, "year": 2001 + layout.season[survey]}
    records = {"visit": visit + 1, "species": [f"sp{s}" for s in species], "count": y.ravel() * 1}
    return detectflow.read_survey(pd.DataFrame(keys | records))


@pytest.mark.parametrize("mean", [-2.0, 0.5])
def test_real_turnover_under_even_detection_is_seldom_flagged(mean):
    assert simulated.dynamic(0.15, mean, 0, 150)["flagged"] <= 0.1


def test_sites_that_differ_do_not_make_their_own_years_look_uneven():
    layout, y = simulated.seasons(0.15, -0.5, 1, 200)
    model = simulated.plan_of(layout, {}, type="dynamic").model(y)
    p_values = []
    for found, seen in zip(y, model.seen, strict=True):
        surveys = model.patterns.of_survey[seen], found[seen].sum(axis=1), np.arange(seen.sum())
        p_values.append(
            dispersion_p_value(model.patterns, np.zeros(1), *surveys, layout.site[seen])
        )
    assert np.mean(np.array(p_values) < 0.05) <= 0.1


def test_uneven_detection_is_flagged_and_a_site_effect_stops_the_invented_extinction():
    layout, y = simulated.seasons(0, -1, 1.3, 3, n_sites=40)
    survey, even = survey_of(y, layout), {"even": {"type": "dynamic"}}
    alone = detectflow.run("occupancy", survey, models=even).tables
    assert (alone["occupancy_models"]["uneven_p_value"] < 0.01).all()
    assert set(alone["occupancy"].query("se > 0")["status"]) == {"uneven_detection"}
    assert set(alone["occupancy_richness"]["status"]) == {"lower_bound"}
    assert alone["occupancy_richness"]["upper"].isna().all()
    warning = alone["findings"].query("quantity == 'species_with_uneven_detection'").iloc[0]
    assert (warning["estimate"], warning["verdict"]) == (3, "cannot_tell")
    assert "(1 | site)" in warning["text"]

    uneven = {"uneven": {"type": "dynamic", "detection": "~ (1 | site)"}}
    both = detectflow.run("occupancy", survey, models=even | uneven).tables
    lower = both["occupancy"].query("quantity == 'extinction'").groupby("model")["lower"].max()
    assert max(lower["uneven"], lower["dynamic_average"]) < 0.005 < 0.01 < lower["even"]
    assert "species_with_effects" in set(both["findings"]["quantity"])
    assert "species_with_uneven_detection" not in set(both["findings"]["quantity"])
    assert len(both["occupancy_group_effects"]) == 3 * 40


@pytest.mark.parametrize(("n_species", "regions"), [(1, 1), (2, 1), (8, 1), (3, 2)])
def test_headlines_claim_no_change_and_name_a_few_species(n_species, regions):
    layout, y = simulated.seasons(0.1, 0, 0, n_species)
    survey = survey_of(y, layout, regions)
    findings = detectflow.run("occupancy", survey, models={"m": {}}).tables["findings"]
    assert set(findings["verdict"]) == {"estimate"}
    assert findings["species"].notna().sum() == n_species * regions
    summary = findings[findings["species"].isna()]
    assert summary["region"].isna().any() == (regions > 1)
    text = " ".join(summary["text"])
    assert "average" not in text
    assert ("sp0 was found at" in text) == (n_species <= 4)

    shared = detectflow.run("shared_occupancy", survey).tables["findings"]
    assert set(shared["verdict"]) == {"estimate" if n_species > 1 else "cannot_tell"}
    assert len(shared) == (3 if regions > 1 else 1)


@pytest.mark.parametrize(
    ("link", "best"),
    [(LOGIT, (0.7, 0.6, 0.185, 1.0)), (LOGIT, (1.0, np.nan, 0.8, 1.0)), (LOG, (9, 8, 2, np.inf))],
)
def test_an_average_keeps_the_limits_of_a_model_with_all_the_weight(link, best):
    models = stack([Estimate(*np.reshape(m, (4, 1, 1))) for m in (best, (0.1, 0.02, 0.06, 0.14))])
    alone = average(models, np.array([[1.0], [0.0]]), link)
    assert (alone.lower.item(), alone.upper.item()) == pytest.approx(best[2:])
    nearly = average(models, np.array([[0.9999], [0.0001]]), link)
    assert nearly.lower.item() == pytest.approx(best[2], rel=0.01)
    halves = average(models, np.array([[0.5], [0.5]]), link)
    assert 0.06 < halves.lower.item() < 0.1 < best[2] < halves.upper.item() <= best[3]


def test_only_segments_make_detection_a_matter_of_numbers():
    route = About(site_word="route", unit_word="segment", units_are_places=True)
    assert "fewer individuals" in detection_caption(route)
    assert not detection_caption(About())
