"""Bias and coverage of density from exact distances, as the default model estimates it.

python -m simulations.distance [REPLICATES]
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pipeline_lib.estimators.abundance.density import Samples
from pipeline_lib.estimators.abundance.detection_function import Strip, proposed_truncation
from pipeline_lib.estimators.abundance.exact_distances import Finds, choose_key
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate
from simulations.harness import Score, percent, print_table, repeat, replicates_asked

WIDTH = 150.0


def half_normal(x: Floats) -> Floats:
    return np.exp(-((x / 45) ** 2) / 2)


def hazard(x: Floats) -> Floats:
    return -np.expm1(-((x / 45) ** -3))


@dataclass(frozen=True)
class Scenario:
    n_samples: int
    clumping: float = 0.7
    """The CV of density among the lines or points."""
    n_finds: int = 90
    """About so many are expected."""
    curve: Callable[[Floats], Floats] = half_normal
    points: bool = False
    n_strata: int = 1
    """Each has twice the density and half the area of the one before."""
    group_size: float = 1.0
    size_bias: float = 0.0
    """The power of a group's size by which it is seen further off; size is then in the formula."""
    visibility: float = 0.0
    """The SD of the log scale among animals, which the model does not know."""
    rounding: float = 0.0
    heap: float = 0.0
    """Distances below this are written down as 0."""
    on_the_line: float = 1.0
    statuses: list[str] = field(default_factory=list, compare=False)

    def survey(self, rng: np.random.Generator) -> dict[str, tuple[Estimate[float] | None, float]]:
        whole, k = Strip(0, WIDTH, self.points), self.n_samples
        effort = rng.choice([1.0, 2.0, 3.0], k) if self.points else rng.uniform(500, 1500, k)
        stratum, areas = np.arange(k) % self.n_strata, 0.5 ** np.arange(float(self.n_strata))
        x = np.arange(0.5, WIDTH)
        p = np.average(self.curve(x), weights=x ** (whole.dimensions - 1))
        groups = self.n_finds / (p * whole.area * effort @ (1 / areas[stratum])) / areas
        local = rng.gamma(self.clumping**-2, self.clumping**2, k) if self.clumping else 1
        sample = np.repeat(np.arange(k), rng.poisson(groups[stratum] * local * whole.area * effort))
        n = len(sample)
        distances = WIDTH * rng.random(n) ** (1 / whole.dimensions)
        sizes = rng.geometric(1 / self.group_size, n).astype(float)
        reach = (sizes / self.group_size) ** self.size_bias * rng.lognormal(0, self.visibility, n)
        seen = rng.random(n) < self.on_the_line * self.curve(distances / reach)
        if self.rounding:
            distances = np.round(distances / self.rounding) * self.rounding
        distances[distances < self.heap] = 0
        truth = self.group_size * np.average(groups, weights=areas)

        strip = Strip(0, proposed_truncation(distances[seen], self.points), self.points)
        kept = seen & (distances <= strip.right)
        design = np.column_stack([np.ones(n), np.log(sizes)])[kept] if self.size_bias else None
        finds = Finds(sample[kept], distances[kept], sizes[kept], design)
        if not finds.enough:
            return {"density": (None, truth)}
        samples = Samples(stratum, effort * strip.area, areas, "P2" if self.points else "R2")
        values = choose_key(finds, strip, samples).density().at(-1)
        self.statuses.append(str(values.status))
        return {"density": (values, truth)}

    def score(self, replicates: int, seed: str) -> Score:
        return repeat(self.survey, replicates, seed)["density"]


SCENARIOS = {
    "6 lines": Scenario(6),
    "10 lines": Scenario(10),
    "20 lines": Scenario(20),
    "6 lines, CV 1": Scenario(6, 1.0),
    "20 lines, CV 1": Scenario(20, 1.0),
    "20 lines, not clumped": Scenario(20, 0),
    "12 lines, hazard": Scenario(12, curve=hazard),
    "12 lines, 25 finds": Scenario(12, n_finds=25),
    "18 lines in 3 strata": Scenario(18, n_strata=3),
    "12 lines, groups of 3": Scenario(12, group_size=3),
    "12 lines, large groups seen further off": Scenario(12, group_size=3, size_bias=0.4),
    "30 points": Scenario(30, points=True),
    "30 points, hazard": Scenario(30, curve=hazard, points=True),
    "3 lines": Scenario(3),
    "1 line": Scenario(1, 0.5),
    "12 lines, distances rounded to 10 m": Scenario(12, rounding=10),
    "12 lines, distances rounded to 25 m": Scenario(12, rounding=25),
    "12 lines, distances under 15 m written as 0": Scenario(12, heap=15),
    "12 lines, animals differ in visibility": Scenario(12, visibility=0.5),
    "12 lines, 30% missed on the line": Scenario(12, on_the_line=0.7),
}


def row(name: str, scenario: Scenario, replicates: int) -> dict[str, str]:
    score = scenario.score(replicates, name)
    return {
        "Survey": name,
        "Median bias": percent(np.nanmedian(score.estimate / score.truth) - 1),
        "Coverage": percent(score.coverage, 1),
        "No estimate": percent(score.missing),
        "Status `ok`": percent(scenario.statuses.count("ok") / replicates),
    }


if __name__ == "__main__":
    replicates = replicates_asked(1000)
    print_table(row(name, scenario, replicates) for name, scenario in SCENARIOS.items())
