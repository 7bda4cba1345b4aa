"""The stage as a user meets it: tables in, tables and errors out."""

import re

import numpy as np
import pandas as pd
import pytest

import detectflow
from tests.support import ROOT
from validation.abundance import model_of, peer_fits

PARTRIDGES = ROOT / "raw" / "example_studies" / "partridge_lines.csv"
LINES = {"type": "distance", "transect": "line", "length": "length", "breaks": [0, 25, 50, 75, 100]}
POINTS = {"type": "distance", "transect": "point", "breaks": [0, 50, 100, 150]}


def tables(records, read=None, **settings):
    survey = detectflow.read_survey(records, **read or {})
    if "models" not in settings:
        settings = {"models": {"m": settings}}
    return detectflow.run("abundance", survey, **settings).tables


def value(result, quantity="total", model="m"):
    rows = result["abundance"]
    [row] = rows[(rows["quantity"] == quantity) & (rows["model"] == model)].to_dict("records")
    return row


def counts(chances, visits=None, n_sites=40, mean=6):
    y = np.random.default_rng(1).poisson(mean * np.array(chances), (n_sites, len(chances)))
    visits = visits or range(1, len(chances) + 1)
    rows = [(f"s{i}", v, n) for i, own in enumerate(y) for v, n in zip(visits, own, strict=True)]
    return pd.DataFrame(rows, columns=["site", "visit", "count"])


def repeated_counts():
    rng = np.random.default_rng(2)
    frame = counts([1, 1, 1], n_sites=120).assign(forest=np.repeat(rng.normal(size=120), 3))
    animals = rng.poisson(np.exp(1.5 + 0.5 * frame["forest"][::3])) * (rng.random(120) < 0.6)
    return frame.assign(count=rng.binomial(np.repeat(animals, 3), 0.5))


@pytest.fixture(scope="module")
def animals():
    return pd.read_csv(PARTRIDGES)


def test_the_example_finds_its_simulated_density():
    models = {"m": LINES | {"density": "~ habitat"}, "flat": LINES, "h": LINES | {"key": "hazard"}}
    survey = detectflow.read_survey(PARTRIDGES)
    result = detectflow.run(
        "abundance", survey, models=models, predict={"habitat": ["open", "fen"]}
    )
    out = result.tables
    for model in ("m", "average"):
        density = value(out, "density", model)
        assert density["lower"] < 0.325 * 2.5 < density["upper"]
    groups, size = value(out, "group_density"), value(out, "group_size")
    assert value(out, "density")["estimate"] == pytest.approx(groups["estimate"] * size["estimate"])
    known, unknown = out["abundance_predictions"].to_dict("records")
    assert known["lower"] < 0.5 * 2.5 < known["upper"] and unknown["status"] == "unknown_level"
    sites = out["abundance_sites"].query("model == 'm'")
    assert len(sites) == 30 and sites["counted"].sum() == pd.read_csv(PARTRIDGES)["size"].sum()
    assert sites["estimate"].sum() == pytest.approx(value(out, "total_present")["estimate"])
    curve = out["abundance_detection_curves"].query("model == 'm'")["estimate"]
    assert curve.iloc[0] == 1 and curve.is_monotonic_decreasing
    assert "per hectare" in out["findings"].query("main")["text"].iloc[0]
    assert "Detection by distance" in result._repr_html_()


def test_every_shape_of_a_list_gives_the_fit_of_its_bands(animals, tmp_path):
    animals = animals.drop(columns="size").assign(distance=animals["distance"].round(-1))
    animals.loc[animals["site"].isin(["L02", "L04"]), "distance"] = np.nan
    seen, lines = animals.dropna(), animals.drop_duplicates("site")[["site", "length"]]
    animals = pd.concat([seen, animals[animals["distance"].isna()].drop_duplicates()])
    assert seen.duplicated().any(), "two animals at one distance must both count"
    band = pd.cut(seen["distance"], LINES["breaks"], labels=[1, 2, 3, 4], include_lowest=True)
    by_band = pd.crosstab(seen["site"], band).reindex(lines["site"], fill_value=0).stack()
    by_band = by_band.rename_axis(["site", "band"]).reset_index(name="count").merge(lines)
    expected = value(tables(by_band, **LINES))
    assert expected["naive"] == len(seen)

    bare = seen[["site", "distance"]]
    bare.to_csv(tmp_path / "animals.csv", index=False)
    lines.to_csv(tmp_path / "lines.csv", index=False)
    dated = {"date": "2024-05-01"}
    shapes = [
        (animals, {}),
        (animals.drop(columns="species"), {}),
        (animals.assign(visit=1), {"each_row": "sighting"}),
        (animals.assign(**dated), {}),
        (animals.assign(count=animals["distance"].notna().astype(int)), {}),
        (animals.assign(visit=1, count=animals["distance"] * 0 + 1), {}),
        (animals.rename(columns={"distance": "m"}), {"columns": {"distance": "m"}}),
        (animals.assign(species=animals["species"].where(animals["distance"] >= 0)), {}),
        (bare, {"visits_made": lines}),
        (bare, {"visits_made": lines.assign(**dated)}),
        (bare.assign(visit=1), {"visits_made": lines.assign(visit=1), "duplicates": "add"}),
        (tmp_path, {"format": "table"}),
    ]
    for records, read in shapes:
        total = value(tables(records, read, **LINES))
        assert (total["naive"], total["estimate"]) == (
            len(seen),
            pytest.approx(expected["estimate"]),
        )


def test_a_second_visit_doubles_the_effort_and_not_the_density(animals):
    once = value(tables(animals, **LINES), "group_density")
    twice = pd.concat([animals.assign(visit=1), animals.assign(visit=2)])
    result = tables(twice, **LINES)
    again = value(result, "group_density")
    assert f"add up to {twice['size'].sum():.0f}." in result["findings"]["text"].iloc[0]
    assert again["estimate"] == pytest.approx(once["estimate"])
    # A copy of the first walk says nothing new, and the allowance for clumping sees that.
    assert again["se"] == pytest.approx(once["se"], rel=1e-4)


def test_species_and_years_of_a_list_are_fitted_apart(animals):
    other = animals.dropna().assign(species="hare", size=1).iloc[::2]
    both = pd.concat(
        [other.assign(year=2021), animals.assign(year=2021), animals.assign(year=2020)]
    )
    totals = tables(both, **LINES)["abundance"].query("quantity == 'total'")
    totals = totals.set_index(["species", "year"])
    alone = value(tables(animals, **LINES))["estimate"]
    assert totals.loc["partridge", "estimate"].tolist() == pytest.approx([alone, alone])
    assert totals.loc["hare", "naive"].tolist() == [0, len(other)]
    assert totals.loc["hare", "status"].iloc[0] == "boundary"


def test_a_distance_that_describes_the_site_stays_a_covariate():
    frame = counts([0.1, 0.1]).assign(distance=np.repeat(np.arange(40.0), 2))
    survey = detectflow.read_survey(frame)
    assert "distance" in survey.tables["sites"]
    assert survey.tables["detections"]["distances"].isna().all()


def test_truncation_is_counted(animals):
    result = tables(animals, **LINES | {"breaks": [0, 20, 40, 60], "truncate": True})
    [lost] = result["data_quality"].query("reason == 'outside_the_bands'")["rows"]
    assert lost == (animals["distance"] > 60).sum()


def with_first(frame, **values):
    frame = frame.astype(dict.fromkeys(values, object))
    frame.loc[0, list(values)] = list(values.values())
    return frame.astype({name: str for name, v in values.items() if isinstance(v, str)})


BANDS = counts([0.3, 0.4, 0.2], mean=3)
EDGES = {"from_m": np.tile([0, 40, 100], 40), "to_m": np.tile([40, 100, 150], 40)}


@pytest.mark.parametrize(
    ("records", "model", "message"),
    [
        (lambda a: with_first(a, distance=100.5), LINES, "site 'L01' has the distance 100.5, outs"),
        (lambda a: with_first(a, distance=-3), LINES | {"truncate": True}, "-3, below 0"),
        (lambda a: with_first(a, distance=None), LINES, "has no distance"),
        (lambda a: with_first(a, size=None), LINES, "present but not counted"),
        (lambda a: with_first(a, size=1.5), LINES, "not a whole number"),
        (lambda a: a.assign(length=a["length"] * (a["site"] != "L01")), LINES, "must be above 0"),
        (lambda a: a, LINES | {"length": "lenght"}, "Did you mean 'length'"),
        (lambda a: a, LINES | {"length": None}, "lines need `length`"),
        (lambda a: a, LINES | {"breaks": [0, 50, 50]}, "larger than the one before"),
        (lambda a: a, LINES | {"abundance": "~ habitat"}, "has no 'abundance'"),
        (
            lambda _: BANDS,
            POINTS | {"breaks": [0, 50, 100]},
            "makes 2 bands, but the records have 3",
        ),
        (lambda _: BANDS, POINTS | {"breaks": [0, 1, 2, 3, 4]}, "makes 4 bands"),
        (lambda _: BANDS.assign(**EDGES), POINTS, "edge at 50, but by the column 'from_m'"),
        (lambda _: counts([1, 1, 1], ["0-25", "25-50", "50-150"]), POINTS, "the visits' names"),
        (lambda _: counts([1, 1, 1], ["near", "mid", "far"]), POINTS, "nearest first"),
        (lambda _: BANDS[BANDS["count"] > 0], POINTS, "zeros seem to be left out"),
        (lambda _: BANDS, POINTS | {"detection": "~ visit"}, "one value for each line or point"),
        (lambda _: with_first(BANDS, count="X"), {}, "'s0', visit 1, was present but not counted"),
        (lambda _: with_first(BANDS, count=999_999), {}, "takes up to 100,000"),
        (lambda _: BANDS, {"type": "removal", "durations": [3, 2]}, "lists 2 intervals"),
        (lambda _: counts([1, 1]), {"type": "double_observer"}, "needs 3 visits"),
        (lambda _: counts([1, 1, 1], ["x", "y", "z"]), {"type": "double_observer"}, "`both: NAME`"),
        (lambda _: BANDS, {"abundance": "~ (1 | site)"}, "cannot have a random intercept"),
    ],
)
def test_what_breaks_a_methods_terms_is_an_error(animals, records, model, message):
    with pytest.raises(detectflow.InputError, match=re.escape(message)):
        tables(records(animals), **model)


def test_cover_is_no_count():
    with pytest.raises(detectflow.InputError, match="not a whole number"):
        tables(with_first(BANDS, count=0.5), {"whole_counts": False}, type="removal")


def test_the_observers_cells_are_found_by_name():
    chances, model = [0.42, 0.12, 0.28], {"type": "double_observer", "detection": "~ observer"}
    frame = counts(chances)
    a, b, both = frame.groupby("visit")["count"].sum()
    for names in (["1", "2", "3"], ["A", "B", "AB"], ["left", "right", "Both"], ["10", "01", "11"]):
        total = value(tables(counts(chances, names), **model))
        assert total["estimate"] == pytest.approx((a + both) * (b + both) / both)


def test_unequal_intervals_from_a_list_a_column_or_their_names():
    chances = -np.diff(0.8 ** np.array([0, 3, 5, 10]))
    frame = counts(chances, mean=30).assign(minutes=np.tile([3, 2, 5], 40))
    listed = tables(frame, type="removal", durations=[3, 2, 5])
    detection = value(listed, "detection")
    assert detection["lower"] < 0.2 < detection["upper"]
    named = tables(counts(chances, ["0-3", "3-5", "5-10"], mean=30), type="removal")
    for other in (named, tables(frame, type="removal", durations="minutes")):
        assert value(other)["estimate"] == pytest.approx(value(listed)["estimate"])
    assert value(tables(frame, type="removal"))["status"] == "poor_fit"


def test_passes_beside_a_date_are_the_visits():
    frame = counts([0.5, 0.25, 0.125])
    dated = frame.rename(columns={"visit": "pass"}).assign(date="2024-06-01")
    totals = (value(tables(each, type="removal"))["estimate"] for each in (frame, dated))
    assert next(totals) == pytest.approx(next(totals))


def test_passes_after_a_gap_are_left_out_and_counted():
    frame = counts([0.5, 0.25, 0.125])
    result = tables(frame.drop(index=1), type="removal")
    assert result["abundance_models"]["n_visits"].item() == 118
    assert result["data_quality"].query("reason == 'incomplete_counts'")["rows"].item() == 1


def test_mixtures_are_compared_and_zero_inflation_enters_the_predictions():
    models = {
        name: {"mixture": name, "abundance": "~ forest"} for name in ("poisson", "zeroinfl_poisson")
    }
    result = tables(
        repeated_counts(),
        models=models,
        predict={"forest": 0},
        goodness_of_fit=True,
        replicates=120,
    )
    fits = result["abundance_models"].set_index("model")
    assert fits.loc["zeroinfl_poisson", "weight"] > 0.99
    assert fits["status"].tolist() == ["overdispersed", "ok"]
    average, best = (value(result, model=name) for name in ("average", "zeroinfl_poisson"))
    for number in ("estimate", "lower", "upper"):
        assert average[number] == pytest.approx(best[number], rel=1e-3)
    predicted = result["abundance_predictions"].iloc[-1]
    assert predicted["lower"] < 0.6 * np.exp(1.5) < predicted["upper"] < np.exp(1.5)
    tests = result["abundance_fit_tests"].query("test == 'among_sites'")
    assert tests["replicates"].tolist() == [120, 120]
    assert tests["p_value"].iloc[0] < 0.01 < tests["p_value"].iloc[1]


def test_one_visit_and_no_data_get_statuses():
    assert value(tables(counts([1])))["status"] == "not_identifiable"
    frame = counts([0.5, 0.2]).assign(year=2020, wind=1.0 + np.arange(80) % 7)
    frame = pd.concat([frame, frame.assign(year=2021, wind=np.nan)])
    fits = tables(frame, type="removal", detection="~ wind")["abundance_models"]
    assert fits["status"].tolist() == ["ok", "no_data"]


def test_segments_of_routes_get_a_warning_and_no_headline():
    survey = detectflow.read_survey(
        ROOT / "raw" / "example", regions=["WI"], years={"from": 1996, "to": 1996}
    )
    result = detectflow.run("abundance", survey, species=[4940]).tables
    assert "segments_are_not_repeats" in set(result["data_quality"]["reason"])
    assert not result["findings"]["main"].any()
    assert result["findings"]["text"].str.contains("not repeated counts").all()


def test_the_public_files_read_as_data_frames_too(shared):
    for theirs in {fit["data"]: fit for fit in peer_fits()}.values():
        frame = pd.read_csv(shared / "reference" / theirs["data"])
        loglik = tables(frame, **model_of(theirs))["abundance_models"]["loglik"].item()
        assert loglik == pytest.approx(theirs["loglik"], abs=1e-3)


def test_the_absurd_density_of_jays_gets_no_weight(shared):
    formulas = {
        "density": "~ chaparral_z + I(chaparral_z^2) + elevation_z",
        "detection": "~ chaparral_z",
    }
    points = POINTS | {"breaks": [0, 100, 200, 300]} | formulas
    models = {"m": points | {"key": "hazard"}, "half_normal": points}
    path = shared / "data" / "abundance" / "island_scrub_jay_points.csv"
    result = tables(path, models=models, intervals="wald")
    assert value(result)["status"] == "implausible" and pd.isna(value(result)["estimate"])
    assert value(result, model="average")["estimate"] == pytest.approx(826.47, abs=0.01)
