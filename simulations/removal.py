"""Coverage of the numbers present, by removal with `numbers: by_site`.

python -m simulations.removal [REPLICATES]
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pipeline_lib.estimators.abundance.removal_by_site import Catches, shrunk_detection
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.links import logit, probability
from simulations.harness import percent, print_table, repeat, replicates_asked


@dataclass(frozen=True)
class Scenario:
    """Sites hold 0 to 1,300 animals, with a median of 30."""

    n_sites: int
    p: float
    sd: float = 0.6
    """Of logit p among the sites."""
    durations: tuple[float, ...] = (1, 1, 1)
    shyness: float = 1.0
    """The factor of p after the first pass."""

    def survey(self, rng: np.random.Generator) -> dict[str, tuple[Estimate, ArrayLike]]:
        present = rng.poisson(30 * np.exp(1.4 * rng.normal(size=self.n_sites).clip(-3, 2.7)))
        p = probability(rng.normal(logit(np.array(self.p)), self.sd, self.n_sites))
        catches = np.zeros((self.n_sites, len(self.durations)))
        for j, duration in enumerate(self.durations):
            chance = 1 - (1 - p * (self.shyness if j else 1)) ** duration
            catches[:, j] = rng.binomial(present - catches.sum(axis=1).astype(int), chance)
        if not catches.any():
            return {}
        data = Catches(catches, np.broadcast_to(self.durations, catches.shape))
        fit = shrunk_detection(data, rng)
        return {
            "sites": (fit.sites, present),
            "total": (fit.total, present.sum()),
            "shared": (fit.shared.total, present.sum()),
            "ok": (Estimate(float(fit.total.status == "ok")), 1),
        }


SCENARIOS = {
    "12 sites, p 0.55 at all": Scenario(12, 0.55, 0),
    "12 sites, p about 0.55": Scenario(12, 0.55),
    "12 sites, p about 0.3": Scenario(12, 0.3),
    "3 sites, p about 0.45": Scenario(3, 0.45),
    "40 sites, p about 0.45": Scenario(40, 0.45),
    "1 site, p 0.45": Scenario(1, 0.45, 0),
    "12 sites, 2 passes": Scenario(12, 0.55, durations=(1, 1)),
    "12 sites, passes of unequal effort": Scenario(12, 0.45, durations=(0.9, 0.6, 1.5)),
    "12 sites, p a fifth lower after the first pass": Scenario(12, 0.55, 0, shyness=0.8),
}


def row(name: str, scenario: Scenario, replicates: int) -> dict[str, str]:
    scores = repeat(scenario.survey, replicates, name)
    total = scores["total"]
    return {
        "Survey": name,
        "Median bias": percent(np.nanmedian(total.estimate / total.truth) - 1),
        "Each site": percent(scores["sites"].coverage, 1),
        "Total": percent(total.coverage, 1),
        "Total, if p is taken as shared": percent(scores["shared"].coverage),
        "Status `ok`": percent(scores["ok"].mean),
    }


if __name__ == "__main__":
    replicates = replicates_asked(500)
    print_table(row(name, scenario, replicates) for name, scenario in SCENARIOS.items())
