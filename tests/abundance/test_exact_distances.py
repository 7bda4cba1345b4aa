"""Exact distances: the estimators against direct integrals, and the stage as a user meets it."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import detectflow
from pipeline_lib.estimators.abundance.detection_function import (
    Strip,
    cramer_von_mises,
    fit_detection_function,
    proposed_truncation,
)
from pipeline_lib.methods.abundance.settings import AbundanceModel
from scripts.docs.examples import run_config
from simulations.distance import SCENARIOS
from tests.abundance.test_abundance_stage import tables, value
from tests.support import ROOT
from validation.common import reference
from validation.distance import flat_file

DEER = ROOT / "raw" / "example_studies" / "deer.csv"
COLUMNS = {"site": "Sample.Label", "stratum": "Region.Label", "area": "Area", "effort": "Effort"}
UNITS = {"distance": "m", "effort": "km", "area": "km2"}
POINTS = UNITS | {"effort": "visits"}
BREAKS = [0, 40, 80, 120, 160]
LIMITS = ["estimate", "se", "lower", "upper"]


@pytest.fixture(scope="module")
def deer():
    return pd.read_csv(DEER)


def source(units=UNITS, **columns):
    named = {role: name for role, name in (COLUMNS | columns).items() if name}
    return {"design": "distance", "columns": named, "measured_in": units}


def fitted(records, read=None, **model):
    return tables(records, read or source(), type="distance", **model)


def numbers(result, quantity="population", model="m"):
    return [value(result, quantity, model)[name] for name in LIMITS]


def strata(result, quantity="population"):
    return result["abundance_strata"].query("quantity == @quantity").set_index("stratum")


@pytest.mark.parametrize("key", ["half_normal", "exponential", "hazard"])
@pytest.mark.parametrize("points", [False, True])
def test_the_likelihood_and_the_test_of_fit_against_scipy(key, points):
    rng, strip = np.random.default_rng(3), Strip(5, 100, points)
    x = rng.rayleigh(30, 60) if points else np.abs(rng.normal(0, 35, 60))
    x = x[(x >= 5) & (x <= 100)]
    fit = fit_detection_function(key, strip, x)
    scale, *power = np.exp(fit.coefficients()[0])

    def weight(at):
        z = at / scale
        g = 1 - np.exp(-(z ** -power[0])) if power else np.exp(-z if "exp" in key else -z * z / 2)
        return g * at**points

    def below(at):
        return np.array([integrate.quad(weight, 5, each)[0] for each in np.atleast_1d(at)])

    assert fit.loglik == pytest.approx(np.log(weight(x) / below(100)).sum(), abs=1e-6)
    assert fit.chances[0][0] == pytest.approx(below(100)[0] / strip.size(100))
    test = stats.cramervonmises(x, lambda at: below(at) / below(100))
    assert cramer_von_mises(fit) == pytest.approx((test.statistic, test.pvalue), abs=0.005)


def test_the_proposed_truncation_is_round_and_within_the_data():
    assert proposed_truncation(np.append(np.linspace(0, 137, 99), 900), False) == 150
    assert proposed_truncation(np.linspace(0, 2.4, 100), False) == 2.4


@pytest.mark.parametrize("name", ["6 lines", "30 points"])
def test_limits_hold_the_density_of_clumped_animals(name):
    score = SCENARIOS[name].score(120, name)
    assert score.coverage_of_all >= 0.9
    assert np.median(score.estimate / score.truth) == pytest.approx(1, abs=0.1)


def test_the_example_finds_its_simulated_deer_and_reports_in_its_own_units(deer):
    survey = detectflow.read_survey(DEER, **source())
    result = detectflow.run("abundance", survey, models={"m": {"type": "distance"}})
    out = result.tables
    total, density = value(out, "population"), value(out, "density")
    assert total["lower"] < 1580 < total["upper"] and total["status"] == "ok"
    assert total["estimate"] == pytest.approx(density["estimate"] * 22_500)
    assert strata(out)["estimate"].sum() == pytest.approx(total["estimate"])
    keys = out["abundance_keys"].set_index("key")
    assert keys["chosen"].idxmax() == keys["aic"].idxmin() and len(keys) == 2
    [lost] = out["data_quality"].query("reason == 'truncated'")["rows"]
    assert lost == (deer["distance"] > keys["right"].iloc[0]).sum() > 0
    bars = out["abundance_counts"]
    assert bars["expected"].sum() == pytest.approx(bars["observed"].sum())
    text = out["findings"].query("main")["text"].item()
    assert f"225 km², or {100 * density['estimate']:.1f} (" in text
    assert "This assumes" in text and "too low" in text
    assert "Detection by distance" in result._repr_html_()


@pytest.mark.parametrize("model", [{"truncate_at": 160}, {"breaks": BREAKS, "truncate": True}])
def test_units_sides_and_repeats_change_only_what_they_should(deer, model):
    expected = np.array(numbers(fitted(deer, **model)))
    in_feet = deer.assign(
        distance=deer["distance"] / 0.3048,
        Effort=deer["Effort"] / 1.609344,
        Area=deer["Area"] * 247.10538,
    )
    edges = {k: v if v is True else np.divide(v, 0.3048).tolist() for k, v in model.items()}
    units = {"distance": "ft", "effort": "mi", "area": "acre"}
    assert numbers(fitted(in_feet, source(units), **edges)) == pytest.approx(expected, rel=1e-4)
    assert numbers(fitted(deer, sides=1, **model)) == pytest.approx(2 * expected, rel=1e-4)
    seen = deer.dropna()
    walked_twice = deer.assign(walks=2, visit=1 + seen.index.to_series() % 2).fillna({"visit": 1})
    twice = fitted(walked_twice, source(repeats="walks"), **model)
    assert numbers(twice) == pytest.approx(expected / 2, rel=1e-4)


@pytest.mark.parametrize("model", [{}, {"breaks": BREAKS, "truncate": True}])
def test_a_points_effort_is_its_visits(deer, model):
    once, thrice = (fitted(deer.assign(Effort=n), source(POINTS), **model) for n in (1, 3))
    assert value(thrice, "density")["estimate"] == pytest.approx(
        value(once, "density")["estimate"] / 3, rel=1e-4
    )


def test_binned_strata_are_weighted_by_their_areas_and_not_their_effort(deer):
    single = deer.assign(size=deer["size"] * 0 + 1)
    exact = fitted(single, key="half_normal", truncate_at=160)
    binned = fitted(single, breaks=list(range(0, 161, 10)), truncate=True)
    for limit in ("estimate", "lower", "upper"):
        ours, theirs = (value(each, "population")[limit] for each in (binned, exact))
        assert ours == pytest.approx(theirs, rel=0.03)
    assert strata(binned)["estimate"].tolist() == pytest.approx(
        strata(exact)["estimate"].tolist(), rel=0.03
    )


def test_an_empty_stratum_and_a_lone_line_are_not_given_as_certain(deer):
    bare = pd.DataFrame({"Region.Label": "Bog", "Area": 50, "Sample.Label": [1, 2], "Effort": 3.0})
    result = fitted(pd.concat([deer, bare]))
    bog = strata(result).loc["Bog"]
    assert (bog["estimate"], bog["lower"], bog["status"]) == (0, 0, "none_found") and bog[
        "upper"
    ] > 0
    assert numbers(result) == pytest.approx(numbers(fitted(deer)))
    assert "None was found in Bog" in result["findings"]["text"].iloc[0]
    one_line = deer.dropna().assign(
        **{"Region.Label": "A", "Area": 9, "Sample.Label": 1, "Effort": 99}
    )
    assert value(fitted(one_line), "density")["status"] == "one_sample"
    few = deer[(deer["Region.Label"] == "Forest") & (deer["Sample.Label"] <= 4)]
    assert value(fitted(few), "density")["status"] == "few_samples"


@pytest.mark.parametrize("model", [{}, {"breaks": BREAKS, "truncate": True}])
def test_the_total_is_doubted_where_a_large_stratum_was_hardly_searched(deer, model):
    def with_bog(area, distance=np.nan):
        bog = {"Region.Label": "Bog", "Area": area, "Sample.Label": [1, 2], "Effort": 3.0}
        found = {"distance": distance, "size": np.nan if np.isnan(distance) else 1}
        return fitted(pd.concat([deer, pd.DataFrame(bog | found)]), **model)

    assert value(with_bog(5), "population")["status"] == "ok"
    empty = with_bog(5000)
    assert value(empty, "population")["status"] == "empty_stratum"
    assert "far too low" in empty["findings"]["text"].iloc[0]
    assert value(with_bog(5, 20), "population")["status"] == "ok"
    assert value(with_bog(5000, 20), "population")["status"] == "few_samples"


def test_feet_and_miles_give_the_same_animals_and_keep_their_own_areas(deer):
    miles = deer.assign(
        distance=deer["distance"] / 0.3048,
        Effort=deer["Effort"] / 1.609344,
        Area=deer["Area"] / 1.609344**2,
    )
    units = {"distance": "ft", "effort": "mi"}
    result = fitted(miles, source(units | {"area": "mi2"}), truncate_at=150.5 / 0.3048)
    assert numbers(result) == pytest.approx(numbers(fitted(deer, truncate_at=150.5)), rel=1e-4)
    assert "per mi²" in result["findings"]["text"].iloc[0]
    no_area = fitted(miles.drop(columns="Area"), source(units, area=None))
    assert "per acre" in no_area["findings"]["text"].iloc[0]


def test_a_line_without_its_length_is_named_by_its_row(deer, tmp_path):
    line = (deer["Region.Label"] == "Forest") & (deer["Sample.Label"] == 3)
    deer.assign(Effort=deer["Effort"].mask(line)).to_csv(tmp_path / "deer.csv", index=False)
    with pytest.raises(detectflow.InputError, match=f"row {line.argmax() + 2}: The effort at"):
        fitted(tmp_path / "deer.csv")


def test_the_far_edges_of_bands_are_doubted_as_exact_distances(deer):
    edges = deer.assign(distance=np.ceil(deer["distance"] / 40) * 40)
    for records, doubted in ((deer, False), (edges, True)):
        reasons = set(fitted(records)["data_quality"]["reason"])
        assert ("distances_look_like_bands" in reasons) == doubted


@pytest.mark.parametrize("walks", [1, 4])
def test_a_number_below_the_counts_of_several_walks_is_said_to_be_of_one(deer, walks):
    forest = deer[deer["Region.Label"] == "Forest"].drop(columns=["Region.Label", "Area"])
    read = source({"distance": "m", "effort": "km"}, stratum=None, area=None, repeats="walks")
    result = fitted(forest.assign(walks=walks), read, breaks=BREAKS, truncate=True)
    assert ("on an average visit" in result["findings"]["text"].iloc[0]) == (walks > 1)


def test_without_every_area_there_is_no_total(deer):
    result = fitted(deer.assign(Area=deer["Area"].replace(140, 0)))
    assert "population" not in set(result["abundance"]["quantity"])
    assert strata(result).index.tolist() == ["Forest"]
    assert "stratum_without_area" in set(result["data_quality"]["reason"])


def test_each_species_gets_a_number_or_a_status(deer):
    seen = deer.dropna()
    others = {
        "rare": seen.iloc[:4],
        "scarce": seen.iloc[::5],
        "underfoot": seen.assign(distance=0),
        "flat": seen.assign(distance=np.linspace(1, 100, len(seen)) ** 0.9),
        "spiked": seen.assign(distance=np.where(np.arange(len(seen)) % 2, 0, seen["distance"])),
    }
    frame = pd.concat(
        [deer.assign(species="deer"), *(f.assign(species=n) for n, f in others.items())]
    )
    frame["species"] = frame["species"].where(frame["distance"].notna())
    survey = detectflow.read_survey(frame, **source())
    result = detectflow.run("abundance", survey, models={"m": {"type": "distance"}})
    rows = result.tables["abundance"].query("quantity == 'population'").set_index("species")
    assert rows["status"].drop("spiked").to_dict() == {
        "deer": "ok",
        "flat": "boundary",
        "rare": "too_few",
        "scarce": "few_finds",
        "underfoot": "too_few",
    }
    assert rows.loc["spiked", "status"] in ("poor_fit", "implausible")
    assert rows.loc["flat", "estimate"] == pytest.approx(rows.loc["flat", "naive"], rel=1e-3)
    assert result._repr_html_()


def test_covariates_of_finds_are_compared_averaged_and_predicted(deer):
    hidden = (deer["distance"] < 50) & (deer.index % 2 == 0)
    frame = deer.assign(species="deer", cover=np.where(hidden, "dense", "open"))
    models = {"m": {"type": "distance", "detection": "~ cover"}, "plain": {"type": "distance"}}
    result = tables(frame, source(), models=models, predict={"cover": ["dense", "open", "snow"]})
    assert result["abundance_models"].set_index("model").loc["m", "weight"] > 0.99
    assert numbers(result, model="average") == pytest.approx(numbers(result), rel=0.01)
    dense, in_the_open, snow = (
        result["abundance_predictions"].query("quantity == 'detection'").to_dict("records")
    )
    assert dense["upper"] < in_the_open["lower"] and snow["status"] == "unknown_level"


def test_limits_span_both_keys_where_they_disagree(shared):
    records = pd.read_csv(shared / "data/field/distance/montrave-line.csv")
    read = source(UNITS | {"area": "ha"}, repeats="repeats")
    result = tables(
        records, read, models={"m": {"type": "distance", "truncate_at": 95}}, species="r"
    )
    keys, density = result["abundance_keys"], value(result, "density")
    assert density["estimate"] == pytest.approx(keys.query("chosen")["estimate"].item())
    assert (density["lower"], density["upper"]) == (keys["lower"].min(), keys["upper"].max())


def changed(frame, **values):
    frame = frame.astype(dict.fromkeys(values, float))
    frame.loc[3, list(values)] = list(values.values())
    return frame


@pytest.mark.parametrize(
    ("change", "read", "model", "message"),
    [
        (
            {"distance": -4},
            source(),
            {},
            "row 5: the record of 'deer' at site 'Forest 2' has the d",
        ),
        ({"size": np.nan}, source(), {}, "row 5: the record"),
        ({"wind": np.nan}, source(), {"detection": "~ wind"}, "row 5: the record"),
        ({}, source(), {"detection": "~ distance"}, "uses the distance itself"),
        ({}, source(), {"density": "~ wind"}, "needs `breaks`"),
        ({}, source(), {"transect": "point"}, "the source's effort is in km"),
        ({}, source(), {"truncate_at": [50, 20]}, "nearer distance first"),
        ({}, source(), {"truncate_at": 50, "breaks": BREAKS}, "is for exact distances"),
        ({}, source({"effort": "km", "area": "km2"}), {}, "measured_in"),
        ({}, source({"distance": "m", "effort": "km"}), {}, "measured_in"),
    ],
)
def test_an_error_names_the_row_or_the_key(deer, tmp_path, change, read, model, message):
    changed(deer.assign(wind=deer.index % 5), **change).to_csv(tmp_path / "deer.csv", index=False)
    with pytest.raises(detectflow.InputError, match=re.escape(message)):
        fitted(tmp_path / "deer.csv", read, **model)


def test_a_stored_config_that_spells_out_the_old_default_key_still_reads():
    assert AbundanceModel.model_validate({"type": "removal", "key": "half_normal"}).kind


UNIT_NAMES = {"meter": "m", "kilometer": "km", "nautical mile": "nmi", None: "visits"}
UNIT_NAMES |= {"hectare": "ha", "square kilometer": "km2", "square nautical mile": "nmi2"}


@pytest.mark.parametrize(
    "name",
    ["minke-hn-w1.5", "ClusterExercise-hn-w1.5-size", "wren_snapshot-hn-w110-unequal_effort-P3"],
)
def test_the_stage_gives_distances_numbers_from_the_flat_file(shared, name):
    [case] = (each for each in reference("distance")["distance"] if each["id"] == name)
    units = {role: UNIT_NAMES[unit] for role, unit in case["units"].items()}
    records = flat_file(case)
    records["size"] = records["size"].where(records["distance"].notna())
    model = {key: case[key] for key in ("key", "detection", "encounter_variance")}
    result = fitted(records, source(units), truncate_at=case["right"], **model)
    assert numbers(result) == pytest.approx(case["animals"]["total"]["abundance"], rel=1e-3)
    assert result["abundance_models"]["aic"].item() == pytest.approx(case["aic"], abs=2e-4)


def test_the_small_faults_of_effort_and_units(shared):
    bands = {"breaks": [0, 20, 40, 60, 80, 100]}
    for fault, units, expected in (
        ("point-effort-ignored", {"distance": "m", "effort": "visits"}, 0.76),
        ("line-length-in-km", {"distance": "m", "effort": "km"}, 0.83),
        ("lines-numbered-within-strata", {"distance": "m", "effort": "m"}, 1.74),
    ):
        path = shared / "faults" / fault / "data.csv"
        stratum = None if fault == "line-length-in-km" else "Region.Label"
        result = fitted(path, source(units, area=None, stratum=stratum), **bands)
        assert value(result, "density")["estimate"] == pytest.approx(expected, abs=0.005)
    with pytest.raises(detectflow.InputError, match="measured_in"):
        read = {"columns": {"site": "Sample.Label"}}
        fitted(shared / "faults/line-length-in-km/data.csv", read, length="effort", **bands)


def test_the_tutorial_quotes_what_its_config_gives():
    page = (ROOT / "docs/tutorial-distance.md").read_text(encoding="utf-8")
    [outcome] = run_config(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    quoted = " ".join(re.findall(r"^> (.*)", page, re.MULTILINE))
    assert quoted == outcome.result.tables["findings"].query("main")["text"].item()


def test_the_gallerys_examples_of_distances_and_passes_run():
    gallery = (ROOT / "examples/gallery.yaml").read_text(encoding="utf-8")
    blocks = re.findall(r"^  #   source:.*\n(?:  #   .*\n)+", gallery, re.MULTILINE)
    assert len(blocks) == 2
    for block in blocks:
        [outcome] = run_config(block.replace("  #   ", ""))
        assert set(outcome.result.tables["abundance"]["status"]) == {"ok"}
