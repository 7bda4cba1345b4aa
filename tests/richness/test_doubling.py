"""The species that twice the effort would find."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t

import detectflow
from pipeline_lib.methods.richness.report import TOPIC
from pipeline_lib.report.blocks import Folded
from simulations.doubled_effort import COMMUNITIES, coverage

TWO_GUILDS = "Half 0.6, half 0.05"


def test_the_headline_follows_the_formula_within_and_then_over_sites():
    rng = np.random.default_rng(1)
    found = rng.random((9, 40, 5)) < rng.beta(0.7, 1.5, (40, 1))
    survey, species, visit = np.indices(found.shape).reshape(3, -1)
    site = np.array([1, 1, 1, 1, 2, 2, 3, 4, 5])
    columns = {"site": site[survey], "year": 2000 + survey, "visit": visit + 1}
    records = pd.DataFrame(columns | {"species": species, "count": found.ravel() * 1})
    result = detectflow.run("richness", records)
    tables = result.tables

    seen, q1, q2 = (
        test.sum(axis=1) for test in (found.any(axis=2), *(found.sum(axis=2) == [[[1]], [[2]]]))
    )
    q0 = 4 / 5 * q1**2 / (2 * q2)
    doubled = seen + q0 * (1 - (1 - q1 / (q1 + 5 * q0)) ** 5)
    assert tables["richness_doubled"]["estimate"].tolist() == pytest.approx(doubled)
    by_site = pd.DataFrame({"seen": seen, "doubled": doubled}).groupby(site).mean()
    gain = by_site.eval("doubled - seen").mean()
    half_width = np.hypot(t.ppf(0.975, 4) * by_site["doubled"].sem(), gain / 4)
    [row] = tables["findings"].query("main").itertuples()
    assert row.quantity == "doubled_effort"
    expected = by_site["doubled"].mean() + np.array([-half_width, 0, half_width])
    assert [row.lower, row.estimate, row.upper] == pytest.approx(expected)
    [chart, folded] = TOPIC.region(result._results(), tables["richness_doubled"]["region"][0])
    drawn = sorted(point["estimate"] for point in chart.chart["data"]["values"])
    assert drawn == pytest.approx(sorted(doubled), abs=0.051)
    assert isinstance(folded, Folded)


@pytest.mark.parametrize("community", [name for name in COMMUNITIES if name != TWO_GUILDS])
def test_the_interval_holds_what_twice_the_effort_finds(community):
    assert coverage(community, n_sites=20, replicates=100).coverage >= 0.9


def test_two_guilds_make_it_a_few_per_cent_too_low_as_the_manual_says():
    score = coverage(TWO_GUILDS, n_sites=20, replicates=100)
    assert -0.06 < score.bias / score.truth[0] < 0
