"""`(1 | site)` on the community's detection."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import detectflow
from pipeline_lib.errors import InputError
from pipeline_lib.estimators.community_occupancy.site_effects import UnevenCommunity
from pipeline_lib.estimators.hierarchical.design import Predictor


def test_the_likelihood_its_score_and_presence_agree_with_a_plain_integral():
    rng = np.random.default_rng(1)
    looked, found = rng.random((2, 12, 3)) < 0.9, rng.random((2, 12, 3)) < 0.3
    x, wind = rng.normal(size=12), rng.normal(size=(12, 3))
    parts = {
        name: Predictor.of(np.column_stack([np.ones(v.size), v.ravel()]), np.ones(v.shape, bool))
        for name, v in (("occupancy", x), ("detection", wind))
    }
    community, point = UnevenCommunity(parts, found, looked).at(1.3), rng.normal(size=4)
    a, b = parts["occupancy"].basis @ point[:2], parts["detection"].basis @ point[2:]
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    p, y = expit(b[0] + b[1] * wind + 1.3 * nodes[:, None, None]), found[1] & looked[1]
    given = weights @ np.where(looked[1], np.where(y, p, 1 - p), 1).prod(axis=2) / weights.sum()
    psi = expit(a[0] + a[1] * x)
    likelihood = psi * given + (1 - psi) * ~y.any(axis=1)

    points = point + 1e-5 * np.vstack([np.zeros(4), np.eye(4)])
    loglik, gradient, _ = community.surface(points, np.ones(5, dtype=int))
    assert loglik[0] == pytest.approx(np.log(likelihood).sum(), abs=1e-3)
    assert gradient[0] == pytest.approx((loglik[1:] - loglik[0]) / 1e-5, abs=1e-3)
    assert community.logliks(np.tile(point[:, None], (2, 1, 1)))[1, 0] == pytest.approx(
        loglik[0], abs=1e-3
    )
    assert community.presence(1, point[:, None])[:, 0] == pytest.approx(
        psi * given / likelihood, abs=1e-3
    )


def test_the_stage_recovers_the_sd_and_the_richness_that_the_plain_model_only_bounds():
    rng = np.random.default_rng(2)
    present = rng.random((8, 150, 1)) < expit(rng.normal(0, 1, (8, 1, 1)))
    p = expit(rng.normal(-0.5, 0.5, (8, 1, 1)) + rng.normal(0, 1.2, present.shape))
    found = rng.random((8, 150, 6)) < present * p
    species, site, visit = np.indices(found.shape).reshape(3, -1)
    columns = {"species": np.char.add("s", species.astype(str)), "site": site, "visit": visit + 1}
    records, truth = pd.DataFrame(columns | {"count": found.ravel() * 1}), present.sum() / 150
    plain, uneven = (
        detectflow.run("community_occupancy", records, detection=formula).tables
        for formula in ("~ 1", "~ (1 | site)")
    )
    [sd] = uneven["community_occupancy_parameters"].query("term == 'sd(site)'").itertuples()
    assert 0.6 < sd.lower < 1.2 < sd.upper < 1.9
    low, right = (
        t["findings"].query("quantity == 'mean_site_richness'").iloc[0] for t in (plain, uneven)
    )
    assert low["upper"] < truth and "at least" in low["text"]
    assert right["lower"] < truth < right["upper"] and "at least" not in right["text"]


@pytest.mark.parametrize(
    "formulas",
    [{"detection": "~ (1 | visit)"}, {"occupancy": "~ (1 | site)"}, {"occupancy": "~ s(x)"}],
)
def test_other_random_and_smooth_terms_are_refused(formulas):
    records = pd.DataFrame({"site": 1, "visit": [1, 2], "species": "a", "count": 1, "x": 1})
    with pytest.raises(InputError, match=r"random intercept|smooth term"):
        detectflow.run("community_occupancy", records, **formulas)
