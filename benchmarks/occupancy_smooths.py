"""The time of a spatial term, from the formula to the limits and the evidence."""

from collections.abc import Iterator

import numpy as np

from benchmarks.common import Measurement, cpu_seconds
from pipeline_lib.estimators.hierarchical.design import Layout
from pipeline_lib.estimators.hierarchical.fitting import fit_species
from pipeline_lib.estimators.hierarchical.plan import Plan
from pipeline_lib.estimators.links import probability
from simulations.occupancy_smooths import model_of, plan_for
from validation.occupancy_smooths import SPATIAL, ovenbird

N_SITES, N_VISITS = 20_000, 3


def _timed(work: str, plan: Plan, found: np.ndarray, target: float) -> Measurement:
    everywhere = np.ones(plan.layout.n_sites, dtype=bool)
    seconds = cpu_seconds(lambda: fit_species(plan.on_sites(everywhere), found))
    return Measurement(work, f"{seconds:.2f} s", f"{target:g} s", seconds <= target)


def measure() -> Iterator[Measurement]:
    yield _timed("Occupancy with s(x, y): the ovenbird, 373 sites", *ovenbird(SPATIAL), 0.2)
    rng = np.random.default_rng(1)
    (x, y, cover), wind = rng.random((3, N_SITES)), rng.normal(size=(N_SITES, N_VISITS))
    occupied = rng.random(N_SITES) < probability(cover + 2 * np.sin(9 * x) * np.cos(7 * y))
    found = rng.random(wind.shape) < occupied[:, None] * probability(-wind / 2)
    model = model_of(occupancy="~ cover + s(x, y)", detection="~ wind")
    layout = Layout.one_season(np.ones_like(found))
    plan = plan_for(model, layout, x=x, y=y, cover=cover, wind=wind)
    yield _timed(f"The same on {N_SITES:,} simulated sites", plan, found[None], 5)
