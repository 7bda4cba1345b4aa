"""Surveys simulated under the eight models: logit p_ij = mean + h_i + t_j + b (seen before)."""

import numpy as np
from scipy.special import expit

from pipeline_lib.estimators.arrays import Bools


def simulate(model: str, size: int, n_units: int, rng: np.random.Generator) -> Bools:
    """The histories of `size` species, seen or not, with effects of a random strength.

    The mean is uniform on (-1.6, 0.2). h and t are normal, with SDs uniform on (0.5, 1.6) and
    (0.2, 0.7). b has either sign, and a size uniform on (0.4, 1.4).
    """
    mean = rng.uniform(-1.6, 0.2)
    drawn = {
        "h": rng.normal(0, rng.uniform(0.5, 1.6), (size, 1)),
        "t": rng.normal(0, rng.uniform(0.2, 0.7), n_units),
        "b": rng.choice([-1, 1]) * rng.uniform(0.4, 1.4),
    }
    species, units, response = (drawn[effect] if effect in model else 0.0 for effect in "htb")
    logits, draws = mean + species + units, rng.random((size, n_units))
    as_new = draws < expit(logits)
    seen_before = np.cumsum(as_new, axis=1) > as_new
    return np.where(seen_before, draws < expit(logits + response), as_new)
