"""Measures bias and interval coverage of the abundance totals on simulated surveys.

python -m simulations.abundance [REPLICATES]
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import detectflow
from pipeline_lib.estimators.abundance.fitting import CountFits, fit_counts
from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.hierarchical.design import Layout
from pipeline_lib.estimators.hierarchical.plan import Specification, make_plan
from pipeline_lib.methods.abundance.settings import AbundanceModel
from simulations.harness import percent, print_table, replicates_asked, score

Rng = np.random.Generator
Counting = Callable[[Ints, Rng], Ints]
"""From the animals at each site (replicates by sites) to their counts."""

N_SITES = 60
BREAKS = [0, 20, 40, 60, 80, 100]
HABITAT = np.linspace(-1.5, 1.5, N_SITES)


def repeated(p: float, visits: int = 3, concentration: float | None = None) -> Counting:
    """With a `concentration`, detection varies from count to count as a beta."""

    def count(animals: Ints, rng: Rng) -> Ints:
        shape, c = (*animals.shape, visits), concentration
        return rng.binomial(
            animals[..., None], rng.beta(c * p, c * (1 - p), shape) if c else p, shape
        )

    return count


def once(*chances: float) -> Counting:
    return lambda animals, rng: rng.multinomial(animals, [*chances, 1 - sum(chances)])[..., :-1]


def by_distance(key: Callable[[Floats], Floats], dimensions: int) -> Counting:
    x = np.arange(0.05, 100, 0.1)
    found = key(x) * x ** (dimensions - 1) / (x ** (dimensions - 1)).sum()
    return once(*found.reshape(len(BREAKS) - 1, -1).sum(axis=1))


@dataclass(frozen=True)
class Scenario:
    model: dict[str, Any]
    counting: Counting
    mean: float = 3.0
    slope: float = 0.0
    size: float | None = None
    """Of a negative binomial number of animals."""
    empty: float = 0.0
    options: dict[str, Any] = field(default_factory=dict)

    def fitted(self, replicates: int, seed: int = 2004) -> tuple[CountFits, float, Ints]:
        """With the expected total, and the animals that were at each site."""
        rng, shape = np.random.default_rng(seed), (replicates, N_SITES)
        means = self.mean * np.exp(self.slope * HABITAT)
        factor = rng.gamma(self.size, 1 / self.size, shape) if self.size else np.ones(shape)
        animals = rng.poisson(means * factor * (rng.random(shape) >= self.empty))
        y = self.counting(animals, rng).astype(float)
        stated = AbundanceModel.model_validate(self.model).specification
        layout = Layout.one_season(np.ones(y.shape[1:], dtype=bool))
        plan = make_plan(
            Specification(stated.kind, stated.formulas, self.options),
            layout,
            lambda part: {"habitat": HABITAT} if part in ("abundance", "density") else {},
        )
        return fit_counts(plan, y), means.sum() * (1 - self.empty), animals


def _distance(transect: str, key: str, curve: Callable[[Floats], Floats], **more: Any) -> Scenario:
    is_line = transect == "line"
    model = {"type": "distance", "transect": transect, "key": key, "breaks": BREAKS}
    options = {"breaks": BREAKS, "lengths": np.full(N_SITES, 500.0) if is_line else None}
    counting = by_distance(curve, 1 if is_line else 2)
    return Scenario(
        model | {"length": 500 if is_line else None}, counting, 5, options=options, **more
    )


def _half_normal(x: Floats) -> Floats:
    return np.exp(-((x / 45) ** 2) / 2)


_REMOVAL, _PASSES = {"type": "removal"}, once(0.4, 0.24, 0.144)
SCENARIOS = {
    "N-mixture, p = 0.5": Scenario({}, repeated(0.5)),
    "N-mixture, p = 0.2": Scenario({}, repeated(0.2)),
    "N-mixture with a habitat effect": Scenario(
        {"abundance": "~ habitat"}, repeated(0.5), slope=0.7
    ),
    "Negative binomial": Scenario({"mixture": "negbin"}, repeated(0.5), size=2),
    "Zero-inflated": Scenario({"mixture": "zeroinfl_poisson"}, repeated(0.5), empty=0.3),
    "Removal, 3 passes, p = 0.4": Scenario(_REMOVAL, _PASSES),
    "Removal, 3, 2 and 5 minutes": Scenario(
        _REMOVAL,
        once(*-np.diff(0.8 ** np.array([0, 3, 5, 10]))),
        options={"durations": np.array([3, 2, 5])},
    ),
    "Double observer, p = 0.6": Scenario({"type": "double_observer"}, once(0.24, 0.24, 0.36)),
    "Lines, half-normal": _distance("line", "half_normal", _half_normal),
    "Lines, hazard": _distance("line", "hazard", lambda x: -np.expm1(-((x / 45) ** -3))),
    "Points, half-normal": _distance("point", "half_normal", _half_normal),
    "Points, exponential": _distance("point", "exponential", lambda x: np.exp(-x / 50)),
    "Clumped animals: removal": Scenario(_REMOVAL, _PASSES, size=1),
    "Clumped animals: lines": _distance("line", "half_normal", _half_normal, size=1),
    "Clumped animals: Poisson N-mixture": Scenario({}, repeated(0.5), size=1),
    "Detection varies by count: N-mixture": Scenario({}, repeated(0.5, concentration=5)),
}


def measured(scenario: Scenario, replicates: int) -> dict[str, float]:
    """A missing limit counts as a miss, and an open one as a hit."""
    fits, expected, animals = scenario.fitted(replicates)
    total, present = fits.quantities["total"], fits.quantities["total_present"]
    return {
        "Median bias": float(np.median(np.nan_to_num(total.estimate, nan=np.inf)) / expected - 1),
        "`total`": score(total, expected).coverage_of_all,
        "`total_present`": score(present, animals.sum(axis=1)[:, None]).coverage_of_all,
        "Each site": score(fits.sites, animals).coverage_of_all,
        "No upper limit": float(np.isinf(total.upper).mean()),
        "Misfit flagged": float(np.isin(fits.status, ["overdispersed", "poor_fit"]).mean()),
    }


def of_groups(size_bias: float, replicates: int) -> str:
    """A list of groups on 30 lines, whose curves' scale grows with this power of their size."""
    rng, density = np.random.default_rng(2001), 8 * 3 / 10  # groups a line × size / hectares
    groups = rng.poisson(8, replicates * 30)
    species, site = np.divmod(np.repeat(np.arange(len(groups)), groups), 30)
    distance, size = rng.uniform(0, 100, len(site)), rng.geometric(1 / 3, len(site))
    seen = rng.random(len(site)) < _half_normal(distance / (size / 3) ** size_bias)
    records = pd.DataFrame({"site": site, "species": species, "distance": distance, "size": size})
    survey = detectflow.read_survey(records[seen], visits_made=pd.DataFrame({"site": range(30)}))
    model = {"type": "distance", "transect": "line", "length": 500, "breaks": BREAKS}
    rows = detectflow.run("abundance", survey, models={"m": model}).tables["abundance"]
    rows = rows[rows["quantity"] == "density"]
    held = ((rows["lower"] <= density) & ~(rows["upper"] < density)).mean()
    return f"median bias {rows['estimate'].median() / density - 1:.0%}, coverage {held:.0%}"


if __name__ == "__main__":
    replicates = replicates_asked(1000)
    print_table(
        {"Survey": name} | {key: percent(value) for key, value in measured(own, replicates).items()}
        for name, own in SCENARIOS.items()
    )
    print(f"Density from groups: {of_groups(0, replicates)}")
    print(f"The same, with large groups seen further off: {of_groups(0.4, replicates)}")
