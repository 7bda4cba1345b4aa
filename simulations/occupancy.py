"""Measures bias and interval coverage of the occupancy models on simulated surveys.

python -m simulations.occupancy [REPLICATES]
"""

from collections.abc import Iterator

import numpy as np

from pipeline_lib.estimators.arrays import Z_95, Floats
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.hierarchical.design import Layout, Predictor
from pipeline_lib.estimators.hierarchical.inference import infer
from pipeline_lib.estimators.links import probability
from pipeline_lib.estimators.occupancy.dynamic import Dynamic
from pipeline_lib.estimators.occupancy.royle_nichols import RoyleNichols
from pipeline_lib.estimators.occupancy.single_season import SingleSeason, naive_regression
from simulations.harness import print_table, replicates_asked, score


def coverage(truth: float | Floats, estimates: Estimate[Floats], column: int = 0) -> float:
    """A missing limit counts as a miss, an open one as a hit."""
    return score(estimates.at(np.s_[:, column]), truth).coverage_of_all


def _constant(state: str, n_sites: int, n_visits: int) -> tuple[Layout, dict[str, Predictor]]:
    visits = np.ones((n_sites, n_visits), dtype=bool)
    parts = {state: Predictor.constant(visits[:, 0]), "detection": Predictor.constant(visits)}
    return Layout.one_season(visits), parts


def tyre(missed: float, n_visits: int, replicates: int) -> dict[str, float]:
    """Tyre's landscape: 100 sites, a standard normal habitat, intercept 0 and slope 1."""
    rng = np.random.default_rng(2003)
    habitat = rng.normal(size=100)
    occupied = rng.random((replicates, 100, 1)) < probability(habitat)[:, None]
    found = occupied & (rng.random((replicates, 100, n_visits)) > missed)
    layout, parts = _constant("occupancy", 100, n_visits)
    parts["occupancy"] = Predictor.of(np.vander(habitat, 2, True), np.ones(100, dtype=bool))
    model = SingleSeason(layout, parts, found)
    fits, naive = model.fit(), naive_regression(model)
    first_visit = naive_regression(SingleSeason(layout, parts, found & (np.arange(n_visits) == 0)))
    inferred = infer(model, fits)
    return {
        "logistic, one visit": np.median(first_visit.estimate[:, 1]),
        "logistic, all visits": np.median(naive.estimate[:, 1]),
        "corrected": np.median(fits.estimate[:, 1]),
        "logistic covers": float(np.mean(np.abs(naive.estimate[:, 1] - 1) < Z_95 * naive.se[:, 1])),
        "slope covered": coverage(1.0, inferred.coefficients, 1),
        "mean occupancy covered": coverage(
            probability(habitat).mean(), inferred.quantities["occupancy"]
        ),
    }


def single_season(
    n_sites: int, n_visits: int, psi: float, p: float, replicates: int
) -> dict[str, float]:
    rng = np.random.default_rng(2002)
    occupied = rng.random((replicates, n_sites, 1)) < psi
    found = occupied & (rng.random((replicates, n_sites, n_visits)) < p)
    model = SingleSeason(*_constant("occupancy", n_sites, n_visits), found[found.any(axis=(1, 2))])
    fits = model.fit()
    quantities = infer(model, fits).quantities
    return {
        "at a boundary": np.mean(fits.status == "boundary"),
        "occupancy": coverage(psi, quantities["occupancy"]),
        "detection": coverage(p, quantities["detection"]),
    }


def royle_nichols(replicates: int) -> dict[str, float]:
    """100 sites, 5 visits, 1.5 animals a site, each detected with probability 0.25."""
    rng = np.random.default_rng(2003)
    p = 1 - 0.75 ** rng.poisson(1.5, (replicates, 100, 1))
    model = RoyleNichols(*_constant("abundance", 100, 5), rng.random((replicates, 100, 5)) < p)
    quantities = infer(model, model.fit()).quantities
    return {
        name: coverage(truth, quantities[name])
        for name, truth in (("abundance", 1.5), ("detection", 0.25))
    }


def dynamic(replicates: int) -> dict[str, float]:
    """60 sites, 8 years, 3 visits; ψ 0.6, γ 0.2, ε 0.25, p 0.4; a fifth of the surveys missing."""
    rng = np.random.default_rng(2003)
    states, psi = [rng.random((replicates, 60)) < 0.6], 0.6
    for _ in range(7):
        states.append(rng.random((replicates, 60)) < np.where(states[-1], 0.75, 0.2))
        psi = psi * 0.75 + (1 - psi) * 0.2
    site, season = np.nonzero(rng.random((60, 8)) > 0.2)
    occupied = np.stack(states, axis=2)[:, site, season, None]
    found = occupied & (rng.random((replicates, len(site), 3)) < 0.4)
    layout = Layout(np.ones((len(site), 3), dtype=bool), site, season, 8)
    shapes: dict[str, tuple[int, ...]] = {
        "occupancy": (60,),
        "colonization": (60, 7),
        "extinction": (60, 7),
        "detection": (len(site), 3),
    }
    parts = {name: Predictor.constant(np.ones(shape, dtype=bool)) for name, shape in shapes.items()}
    model = Dynamic(layout, parts, found)
    quantities = infer(model, model.fit()).quantities
    truths = {"occupancy": 0.6, "colonization": 0.2, "extinction": 0.25, "detection": 0.4}
    return {name: coverage(truth, quantities[name]) for name, truth in truths.items()} | {
        "last year's occupancy": coverage(psi, quantities["occupancy"], 7),
        "last year's smoothed": coverage(
            states[7].mean(axis=1), quantities["smoothed_occupancy"], 7
        ),
    }


def cases(n: int) -> Iterator[tuple[str, dict[str, float]]]:
    for missed, n_visits in ((0.2, 3), (0.4, 3), (0.6, 3), (0.6, 6)):
        yield f"Tyre, {missed} missed, {n_visits} visits", tyre(missed, n_visits, n)
    for case in ((100, 5, 0.5, 0.5), (50, 3, 0.5, 0.3), (20, 3, 0.3, 0.2)):
        yield f"sites, visits, occupancy, detection {case}", single_season(*case, n)
    yield "Royle-Nichols", royle_nichols(n)
    yield "dynamic", dynamic(n)


def print_cases(cases: Iterator[tuple[str, dict[str, float]]]) -> None:
    print_table(
        {"Survey": title, "Figure": name, "Value": float(value)}
        for title, figures in cases
        for name, value in figures.items()
    )


if __name__ == "__main__":
    print_cases(cases(replicates_asked(1000)))
