"""How often the interval of the species found with twice the effort holds. SIMULATED surveys.

Each site holds a share, from 50% to 90%, of a pool of 120 species, and is surveyed on 5 units.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.links import probability
from pipeline_lib.estimators.richness.doubling import doubled_effort, mean_doubled
from pipeline_lib.estimators.richness.samples import Samples
from simulations.harness import Score, percent, print_table, repeat, replicates_asked

N_UNITS, N_SPECIES = 5, 120
COMMUNITIES: dict[str, Callable[[np.random.Generator, tuple[int, int]], Floats]] = {
    "All 0.3": lambda _, shape: np.full(shape, 0.3),
    "Beta(0.8, 0.9)": lambda rng, shape: rng.beta(0.8, 0.9, shape),
    "Beta(0.3, 1)": lambda rng, shape: rng.beta(0.3, 1, shape),
    "Logit-normal(-1.5, 1.5)": lambda rng, shape: probability(rng.normal(-1.5, 1.5, shape)),
    "Half 0.6, half 0.05": lambda rng, shape: rng.choice([0.6, 0.05], shape),
}
"""The chance that a species is found on one unit."""


def coverage(community: str, n_sites: int, replicates: int) -> Score:
    """The truth is the mean over all such sites, not only those surveyed."""
    chances = COMMUNITIES[community]
    missed = (1 - chances(np.random.default_rng(0), (1000, 1000))) ** (2 * N_UNITS)
    truth = 0.7 * N_SPECIES * (1 - missed.mean())

    def survey(rng: np.random.Generator) -> dict[str, Any]:
        shape = n_sites, N_SPECIES
        present = rng.random(shape) < rng.uniform(0.5, 0.9, (n_sites, 1))
        times = rng.binomial(N_UNITS, chances(rng, shape)) * present
        samples = Samples.of_species(np.nonzero(times)[0], times[times > 0], n_sites, N_UNITS)
        mean = mean_doubled(doubled_effort(samples), samples.observed, np.arange(n_sites))
        return {"mean": (mean, truth)}

    return repeat(survey, replicates, f"{community} {n_sites}")["mean"]


if __name__ == "__main__":
    asked = replicates_asked(400)
    print_table(
        {"Detection per unit": name}
        | {f"{n} sites": percent(coverage(name, n, asked).coverage) for n in (5, 20, 100)}
        for name in COMMUNITIES
    )
