"""Fitting many things at once must give each the numbers that it gets alone."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pipeline_lib.estimators.formulas.design import parse_formula
from pipeline_lib.estimators.hierarchical.design import Layout
from pipeline_lib.estimators.hierarchical.fitting import fit_species, is_detected
from pipeline_lib.estimators.hierarchical.plan import Specification, make_plan
from pipeline_lib.estimators.occupancy.dynamic_kernel import forward_backward
from pipeline_lib.estimators.occupancy.pooled import can_pool, solve_together
from pipeline_lib.estimators.occupancy.single_season import SingleSeason


def plan_of(surveyed, occupancy="~ 1"):
    formulas = {"occupancy": parse_formula(occupancy), "detection": parse_formula("~ 1")}
    site = {"x": np.linspace(1, 2, len(surveyed))}
    return make_plan(
        Specification(SingleSeason, formulas),
        Layout.one_season(surveyed),
        lambda part: site if part == "occupancy" else {},
    )


def test_pooled_years_get_their_own_results():
    rng, years = np.random.default_rng(1), []
    for n_sites, lost in [(12, 0), (30, 0), (12, 0), (20, 0.3), (25, 0.3)]:
        surveyed = rng.random((n_sites, 4)) >= lost
        surveyed[:, 0] = True
        psi, p = rng.random((2, 40, 1, 1))
        found = (rng.random((40, n_sites, 1)) < psi) & (rng.random((40, n_sites, 4)) < p)
        years.append((plan_of(surveyed), found & surveyed))
    assert all(can_pool(plan) for plan, _ in years)
    solved = solve_together(enumerate(plan.model(y[is_detected(plan, y)]) for plan, y in years))
    for year, (plan, y) in enumerate(years):
        alone, pooled = fit_species(plan, y), fit_species(plan, y, solved=solved[year])
        assert {"ok", "boundary"} <= set(alone.status)
        assert_array_equal(pooled.status, alone.status)
        assert_array_equal(pooled.coefficients.parts()[:4], alone.coefficients.parts()[:4])
        for name, values in alone.quantities.items():
            assert_array_equal(pooled.quantities[name].parts()[:4], values.parts()[:4])
        at = alone.fits.point, np.arange(len(alone.fitted))
        assert_array_equal(pooled.fits.surface(*at)[0], alone.fits.surface(*at)[0])


@pytest.mark.parametrize("occupancy", ["~ x", "~ 0 + x", "~ offset(x)"])
def test_only_the_constant_model_is_pooled(occupancy):
    assert not can_pool(plan_of(np.ones((5, 3), dtype=bool), occupancy))


def test_a_point_does_not_depend_on_its_lane():
    rng, (n, n_seasons, n_sites) = np.random.default_rng(2), (11, 30, 60)
    kind = rng.integers(3, size=(n_seasons, n_sites), dtype=np.uint32)
    seen, species = rng.random((4, *kind.shape)) < 0.4, rng.integers(4, size=n)
    rows = kind[0].copy(), kind[1:].copy(), kind[:-1].copy()
    *chain, missed = rng.random((4, n, 3))

    def at(points):
        given = tuple(rates[points] for rates in chain), missed[points]
        loglik, slopes, *rest = forward_backward(species[points], seen, kind, rows, *given, True)
        return np.hstack([part.reshape(len(loglik), -1) for part in (loglik, *slopes, *rest)])

    together = at(np.arange(n))
    assert (together[:, 0] < np.log(1e-200)).all()  # so the product was moved to the logarithm
    assert_array_equal(together, np.vstack([at([point]) for point in range(n)]))
