import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from pipeline_lib.estimators.richness.catalogue import FOR_ABUNDANCE, FOR_INCIDENCE
from pipeline_lib.estimators.richness.jackknife import interpolated_jackknife
from pipeline_lib.methods.common.richness.blocks import LABELS
from tests.support import region_job, run_stage, survey_tables

EVERY_NAME = [*FOR_INCIDENCE, *FOR_ABUNDANCE]


def with_frequencies(frequencies, count=2):
    """Species' counts on each unit, such that f_h species are on h units."""
    times = np.repeat(np.arange(1, len(frequencies) + 1), frequencies)
    units = range(len(frequencies))
    return {f"s{i}": [count * int(unit < h) for unit in units] for i, h in enumerate(times)}


def run(counts, stage="richness", groups=None, **settings):
    job = region_job(survey_tables(counts), groups=groups)
    return run_stage(stage, job, **settings)[stage].to_pandas()


def richness_by(rows, *keys):
    return rows[rows["quantity"] == "richness"].set_index(list(keys))


def test_the_default_is_captures_jackknife():
    rows = run({("1", 1970): with_frequencies([17, 19, 9, 10, 11])})
    assert set(rows["estimator"]) == {"jackknife"}
    assert dict(zip(rows["quantity"], rows["estimate"], strict=True)) == pytest.approx(
        {"observed": 66, "richness": 77.2155, "detectability": 0.85475, "order": 1}, abs=1e-4
    )


def test_units_not_surveyed_are_not_zeros():
    three = with_frequencies([20, 9, 4])
    counts = {
        ("gappy", 1): {code: [row[0], None, *row[1:], None] for code, row in three.items()},
        ("whole", 1): with_frequencies([15, 8, 10, 12, 20]),
        ("single", 1): {"s0": [1, None, None, None, None], "s1": [3, None, None, None, None]},
        ("empty", 1): {"s0": [0] * 5},
    }
    rows = richness_by(run(counts, estimators=EVERY_NAME), "estimator", "site")
    jackknife = rows.loc["jackknife"]
    assert jackknife["estimate"].to_dict() == pytest.approx(
        {"gappy": 50.2252, "whole": 78.5146, "single": np.nan, "empty": 0}, abs=1e-4, nan_ok=True
    )
    assert jackknife["status"][["single", "empty"]].tolist() == ["one_unit", "no_detections"]
    assert len(rows) == 4 * len(EVERY_NAME)


def test_a_group_is_estimated_from_its_own_species():
    counts = {("1", 1): with_frequencies([9, 5, 4, 3, 2])}
    groups = {"some": [f"s{i}" for i in range(4, 16)], "absent": ["s99"]}
    rows = richness_by(run(counts, groups=groups), "species_group")
    assert rows["estimate"]["some"] == interpolated_jackknife([5, 5, 2, 0, 0], 5).estimate[0]
    assert rows["status"]["absent"] == "no_detections"


def test_abundance_estimators_refuse_presence_and_cover_but_take_counts():
    totals = [1] * 6 + [2] * 3 + [8] * 4
    counts = {
        ("counted", 1): {f"s{i}": [n - n // 2, n // 2] for i, n in enumerate(totals)},
        ("presence", 1): with_frequencies([9, 5], count=1),
        ("cover", 1): with_frequencies([9, 5], count=2.5),
    }
    rows = run(counts, estimators=list(FOR_ABUNDANCE))
    richness = richness_by(rows, "site", "estimator")
    assert richness["estimate"]["counted", "chao1"] == 13 + 36 / 6
    for site in ("presence", "cover"):
        assert set(richness["status"][site]) == {"no_counts"}
        assert richness.loc[site, ["estimate", "se", "lower", "upper"]].isna().all(axis=None)
    assert set(rows.query("quantity == 'observed' and site != 'counted'")["estimate"]) == {14}


def test_a_sites_bootstrap_does_not_depend_on_other_sites():
    site = {("b", 1): with_frequencies([9, 12, 9, 4, 2, 0, 1, 3])}
    other = {("a", 1): with_frequencies([5, 8, 6, 3, 0, 0, 0, 0])}
    settings = {"estimators": "mixture", "mixture_replicates": 20}
    alone = run(site, **settings)
    together = run(other | site, **settings).query("site == 'b'")
    pd.testing.assert_frame_equal(alone, together.reset_index(drop=True), check_exact=True)
    assert richness_by(alone, "site")["lower"]["b"] >= 40


def test_curves_pass_through_the_observed_richness():
    counts = {("1", 1): with_frequencies([9, 5, 4, 3, 2]), ("2", 1): {"s0": [1, 0, 1, 0, 0]}}
    rows = run(counts, "richness_curves", individuals=[106, 1000])
    curve = rows.set_index(["site", "basis", "effort"])
    assert curve.loc["1"].loc["units"].index.tolist() == [1, 2, 3, 4, 5, 6, 8, 10]
    assert curve["estimate"]["1", "units", 5] == curve["estimate"]["1", "individuals", 106] == 23
    assert curve["status"]["1", "individuals", 1000] == "beyond_reach"
    assert curve["status"]["2", "individuals", 106] == "no_counts"


def test_an_unknown_estimator_is_refused():
    with pytest.raises(ValidationError, match="chao2"):
        run({("1", 1): with_frequencies([2, 2])}, estimators=["chao3"])


def test_the_report_has_a_label_for_every_estimator():
    assert set(LABELS) == {"observed", *EVERY_NAME}
