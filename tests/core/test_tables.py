"""The checks on every table, the derived tables, and the means over sites."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pipeline_lib.estimators.means import group_means
from pipeline_lib.methods.frame.summary import summarise
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse import parquet
from pipeline_lib.warehouse.checks import BrokenTableError, conform
from pipeline_lib.warehouse.schema import REGION, SITE, YEAR, amount, estimates_table
from tests.support import region_job, survey_tables

TABLE = estimates_table(
    "example",
    "",
    (REGION, SITE, YEAR),
    {"observed": "", "richness": amount("", naive="observed"), "level_*": ""},
    {"empty": ""},
)
ROW = {"site": "1", "year": 2000, "quantity": "richness", "estimate": 1.0, "status": "ok"}


def test_rows_are_sorted_and_nan_and_infinity_become_null():
    rows = [ROW | {"site": "2", "upper": np.inf}, ROW | {"estimate": np.nan, "status": "empty"}]
    table = conform(TABLE, rows, "WI").to_pydict()
    assert (table["site"], table["estimate"]) == (["1", "2"], [None, 1.0])
    assert (table["upper"], table["region"]) == ([None, None], ["WI", "WI"])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([ROW, ROW], "two rows"),
        ([ROW | {"year": None}] * 2, "two rows"),
        ([ROW | {"estimate": np.nan}], "null estimate"),
        ([ROW | {"status": "odd"}], "status 'odd'"),
        ([ROW | {"quantity": "level"}], "quantity 'level'"),
        ([ROW | {"extra": 1}], "extra"),
    ],
)
def test_a_table_that_breaks_its_declaration_is_refused(rows, words):
    with pytest.raises(BrokenTableError, match=words):
        conform(TABLE, rows, "WI")


def test_a_covariate_may_differ_in_type_between_regions():
    parts = [pa.table({"a": [1], "b": [1]}), pa.table({"a": [0.5], "b": ["x"], "c": [True]})]
    assert parquet.stacked(parts).to_pydict() == {"a": [1, 0.5], "b": ["1", "x"], "c": [None, True]}


def test_histories_and_frequencies_by_hand(tmp_path):
    counts = {
        ("007", 1): {"a": [2, 0, None, 1], "b": [0, 3, None, 0], "c": [0, 0, None, 0]},
        ("8", 1): {"a": [0, 0]},
    }
    job = region_job(survey_tables(counts), groups={"just b": ["b"]})
    assert job.read("histories")["history"].to_pylist() == ["10.1", "01.0", "00.0", "00"]
    assert job.read("frequencies")["n_species"].to_pylist() == [1, 1, 0, 1, 0, 0, 0, 0, 0, 0]
    everything, group = job.region.communities()
    assert everything.matrix(0).tolist() == [[True, False, True], [False, True, False]]
    assert (everything.n_units.tolist(), group.matrix(0).shape) == ([3, 2], (1, 3))


_survey = st.integers(1, 6).flatmap(
    lambda units: st.dictionaries(
        st.sampled_from("abcdef"),
        st.lists(st.integers(0, 2), min_size=units, max_size=units),
        min_size=1,
    )
)


@given(
    st.dictionaries(
        st.tuples(st.sampled_from(["1", "10", "2", "é"]), st.integers(1, 3)), _survey, min_size=1
    )
)
def test_sql_and_arrays_count_the_same_frequencies(tmp_path_factory, counts):
    job = region_job(survey_tables(counts))
    [communities] = job.region.communities()
    for row in job.read("frequencies").to_pylist():
        survey, k = (row["site"], row["year"]), row["units_detected"]
        expected = sum(np.count_nonzero(units) == k for units in counts[survey].values())
        assert (
            row["n_species"]
            == communities.frequencies[communities.index[survey], k - 1]
            == expected
        )


def test_means_agree_with_scipy_and_skip_null_estimates():
    richness = [61.0, 75.5, 80.25, None]
    rows = [
        ROW | {"site": str(site), "quantity": quantity, "estimate": value, "status": "empty"}
        for site, estimate in enumerate(richness)
        for quantity, value in (("richness", estimate), ("observed", 50.0 + site))
    ] + [ROW | {"year": 2001}, ROW | {"year": 2002, "estimate": None, "status": "empty"}]
    summary = summarise(Region("WI", {TABLE.name: conform(TABLE, rows, "WI")}), [TABLE])
    _, mean, alone, none = summary.to_pylist()
    interval = stats.ttest_1samp(richness[:3], 0).confidence_interval()
    assert (mean["lower"], mean["upper"]) == pytest.approx(tuple(interval))
    assert (mean["n_sites"], mean["n_sites_missing"], mean["naive"]) == (3, 1, 51)
    assert (alone["estimate"], alone["se"], alone["lower"], alone["status"]) == (
        1,
        None,
        None,
        "one_site",
    )
    assert (none["estimate"], none["status"]) == (None, "no_sites")


def test_the_interval_of_a_mean_covers_the_truth():
    rng = np.random.default_rng(1)
    true_richness = rng.normal(80, 10, 4000 * 8)
    means = group_means(rng.normal(true_richness, 6), np.arange(4000).repeat(8), 4000)
    assert np.mean((means.lower < 80) & (means.upper > 80)) == pytest.approx(0.95, abs=0.012)
