"""Each covariate's effect: its table, its finding and its chart. The surveys are SIMULATED."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import chi2

import detectflow
from scripts.docs.examples import Outcome
from simulations.occupancy_covariates import WITH_EFFECT, WITHOUT_EFFECT, measured


def ponds(logit, seed=1, n=200, detection=lambda sites: 0.5, species="frog"):
    rng = np.random.default_rng(seed)
    sites = pd.DataFrame(
        {
            "site": np.arange(n) + 1,
            "cover": rng.integers(0, 101, n),
            "noise": rng.normal(size=n).round(2),
            "soil": rng.choice(["clay", "peat", "sand"], n),
        }
    )
    chance = (rng.random(n) < expit(logit(sites))) * detection(sites)
    return pd.concat(
        sites.assign(visit=visit, species=species, count=(rng.random(n) < chance) * 1)
        for visit in (1, 2, 3, 4)
    )


def rising(sites):
    return 0.04 * (sites["cover"] - 50)


def fitted(records, **formulas):
    models = {name: {"occupancy": formula} for name, formula in formulas.items()}
    return detectflow.run("occupancy", records, models=models)


def findings_of(result):
    rows = result.tables["findings"].query("quantity == 'effect' and species.notna()")
    return {row.title.split(" as ")[1].split()[0]: row for row in rows.itertuples()}


def figures_of(result):
    outcome = Outcome(next(iter(result.tables)), result, result._results())
    return {figure.title: figure.chart["data"]["values"] for figure, _ in outcome.figures()}


def test_the_effect_is_the_difference_between_two_predictions_and_its_test_a_likelihood_ratio():
    records = ponds(rising)
    tables = fitted(records, constant="~ 1", habitat="~ cover").tables
    [effect] = tables["occupancy_effects"].itertuples()
    models = tables["occupancy_models"].set_index("model")
    deviance = 2 * (models["loglik"]["habitat"] - models["loglik"]["constant"])
    assert effect.p_value == pytest.approx(chi2.sf(deviance, 1), rel=1e-4)
    terms = tables["occupancy_coefficients"].query("model == 'habitat' and part == 'occupancy'")
    intercept, slope = terms["estimate"]
    at = np.array([float(effect.first), float(effect.second)])
    assert at == pytest.approx(records["cover"].quantile([0.1, 0.9]), abs=1)
    assert [effect.at_first, effect.at_second] == pytest.approx(expit(intercept + slope * at), 1e-4)
    assert effect.estimate == pytest.approx(effect.at_second - effect.at_first)
    assert effect.lower < np.diff(expit(0.04 * (at - 50))) < effect.upper


def test_a_real_effect_is_named_in_field_units_and_noise_is_not():
    result = fitted(ponds(rising), constant="~ 1", full="~ cover + noise", cover="~ cover")
    found, effect = findings_of(result), result.tables["occupancy_effects"].iloc[0]
    assert (found["cover"].verdict, found["noise"].verdict) == ("increase", "cannot_tell")
    course = (
        f"from {effect.at_first:.0%} where cover is {effect['first']} to {effect.at_second:.0%}"
    )
    assert f"rises with cover, {course}" in found["cover"].text
    assert "the average of the models constant, full and cover" in found["cover"].text
    assert found["cover"].estimate == effect["estimate"]
    drawn = {row["value"]: row["estimate"] for row in figures_of(result)["Occupancy against cover"]}
    assert drawn[float(effect["second"])] == pytest.approx(effect["at_second"])
    assert result.tables["findings"].query("main and verdict == 'increase'")["title"].item()


@pytest.mark.parametrize("formula", ["~ poly(cover, 2)", "~ s(cover)"])
def test_a_hump_is_found_although_its_ends_are_alike(formula):
    result = fitted(ponds(lambda sites: 2 - ((sites["cover"] - 50) / 20) ** 2), curved=formula)
    assert findings_of(result)["cover"].verdict == "differs"
    assert "is highest at middling cover" in findings_of(result)["cover"].text


def test_a_level_in_which_the_species_is_never_found_is_the_clearest_effect():
    result = fitted(ponds(lambda sites: np.where(sites["soil"] == "sand", -50, 0.5)), m="~ soil")
    [effect] = result.tables["occupancy_effects"].itertuples()
    assert (effect.second, effect.at_second) == ("sand", pytest.approx(0, abs=1e-6))
    assert effect.upper < -0.3
    assert findings_of(result)["soil"].verdict == "differs"


def test_an_effect_on_detection_does_not_pass_for_one_on_occupancy():
    records = ponds(
        lambda _: 1, n=400, detection=lambda sites: expit(-0.06 * (sites["cover"] - 40))
    )
    result = fitted(records, m="~ cover")
    assert result.tables["occupancy_effects"]["upper"].item() < 0
    finding = findings_of(result)["cover"]
    assert (finding.verdict, finding.status) == ("cannot_tell", "confounded")


def test_a_model_that_could_not_be_fitted_does_not_make_its_covariate_look_idle():
    records = ponds(rising).assign(twice=lambda rows: 2 * rows["cover"])
    result = fitted(records, constant="~ 1", aliased="~ cover + twice")
    assert result.tables["occupancy_effects"]["estimate"].isna().all()


def test_many_species_are_tallied():
    slopes = {"up": 1, "down": -1, "flat1": 0, "flat2": 0, "flat3": 0}
    records = pd.concat(
        ponds(lambda sites, slope=slope: slope * rising(sites), species=name)
        for name, slope in slopes.items()
    )
    findings = fitted(records, m="~ cover").tables["findings"]
    [tally] = findings.query("quantity == 'species_with_an_effect'").itertuples()
    assert (tally.estimate, tally.main) == (2, True)
    assert "rises for up" in tally.text
    assert "falls for down" in tally.text


def test_each_block_of_predict_gets_its_plot():
    blocks = [{"cover": [10, 50, 90], "noise": 0}, {"noise": [-1, 0, 1], "cover": 50}]
    models = {"m": {"occupancy": "~ cover + noise"}}
    result = detectflow.run("occupancy", ponds(rising), models=models, predict=blocks)
    figures, table = figures_of(result), result.tables["occupancy_predictions"]["estimate"]
    for name, values in (("cover", table[:3]), ("noise", table[3:])):
        rows = figures[f"Predicted occupancy against {name}, model m"]
        drawn = [row["estimate"] for row in sorted(rows, key=lambda row: row["value"])]
        assert drawn == pytest.approx(list(values))


def test_claims_are_rare_without_an_effect_and_usual_with_one():
    name = "Five covariates, seven models"
    assert measured(name, WITHOUT_EFFECT[name], 20)["any"] <= 0.1
    assert measured("Slope 1", WITH_EFFECT["Slope 1"], 30)["a"] >= 0.8


def test_abundance_has_the_same_findings_charts_and_maps():
    rng, records = np.random.default_rng(4), ponds(rising)
    animals = rng.poisson(np.exp(0.02 * records["cover"][:200]))
    records["count"] = rng.binomial(np.tile(animals, 4), 0.5)
    grid = pd.DataFrame({"cover": [10, 50, 150], "noise": 0, "x": [0, 1, 2], "y": 0})
    models = {"constant": {}, "m": {"abundance": "~ cover + noise"}}
    result = detectflow.run("abundance", records, models=models, predict=grid)
    found, effect = findings_of(result), result.tables["abundance_effects"].iloc[0]
    assert (found["cover"].verdict, found["noise"].verdict) == ("increase", "cannot_tell")
    truth = np.exp(0.02 * float(effect["second"])) - np.exp(0.02 * float(effect["first"]))
    assert (found["cover"].lower < truth < found["cover"].upper, found["cover"].unit) == (
        True,
        "per site",
    )
    cells = result.tables["abundance_predictions"].query("model == 'average'")
    assert list(cells["status"]) == ["ok", "ok", "outside_range"]
    assert {"Abundance against cover", "Map of predicted abundance"} <= set(figures_of(result))


def test_a_covariate_that_only_shares_its_patches_with_the_species_is_seldom_claimed():
    name = "The covariate and occupancy are both patchy in space"
    assert measured(name, WITHOUT_EFFECT[name], 30)["any"] <= 0.1


def test_classes_that_are_coded_as_numbers_have_levels_and_no_slope():
    records = ponds(lambda sites: 3 * (sites["soil"] == "sand") - 1.5)
    coded = records.assign(soil=records["soil"].map({"clay": 11, "peat": 41, "sand": 82}))
    result = fitted(coded, m="~ factor(soil)")
    assert result.tables["occupancy_effects"]["shape"].item() == "levels"
    assert findings_of(result)["soil"].verdict == "differs"


def test_a_clear_effect_comes_before_those_that_are_not():
    result = fitted(ponds(lambda sites: 2 * sites["noise"]), m="~ cover + noise")
    assert list(findings_of(result)) == ["noise", "cover"]
