"""Measures each closed-population estimator's bias and coverage under its own model.

`python -m simulations.closed_models` prints the table of docs/validation/closed_models.md.
"""

import numpy as np

from pipeline_lib.estimators.closed.analysis import ESTIMATORS, Analysis
from pipeline_lib.estimators.closed.captures import Captures
from pipeline_lib.estimators.closed.result import LikelihoodEstimate
from pipeline_lib.estimators.richness.result import Richness
from simulations.capture_histories import simulate
from simulations.harness import percent, print_table, replicates_asked, score

SEED = 1991
SPECIES = 100
UNITS = 5
SURVEYS = 1000


def coverage(result: Richness) -> str:
    """Among the surveys with an estimate. N is a whole number, so the limits are rounded."""
    limits = {"lower": result.lower.round(), "upper": result.upper.round()}
    return percent(score(limits, SPECIES).covered[np.isfinite(result.estimate)].mean())


def table_row(model: str, n_surveys: int) -> dict[str, str]:
    rng, truth = np.random.default_rng(SEED), model.partition("_")[0]
    surveys = [simulate(truth, SPECIES, UNITS, rng) for _ in range(n_surveys)]
    result = Analysis(Captures.of(surveys)).estimate(model)
    return {
        "`model`": f"`{model}`",
        "Median": f"{np.nanmedian(result.estimate):.0f}",
        "No estimate": percent(np.isnan(result.estimate).mean()),
        "No upper limit": percent((np.isinf(result.upper) & np.isfinite(result.estimate)).mean()),
        "Coverage": coverage(result),
        "Profile's coverage": coverage(result.profile)
        if isinstance(result, LikelihoodEstimate)
        else "",
    }


if __name__ == "__main__":
    n_surveys = replicates_asked(SURVEYS)
    print_table(table_row(model, n_surveys) for model in ESTIMATORS)
