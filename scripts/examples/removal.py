"""Simulated electrofishing: three passes in each of eight reaches, which hold 1,000 trout in all.

The chance of capture in a pass is about 0.5, with an SD of 0.3 among reaches on the logit scale.
"""

from pathlib import Path

import numpy as np
import pandas as pd

TROUT = (0, 6, 19, 45, 70, 120, 260, 480)


def write(folder: Path) -> None:
    rng = np.random.default_rng(1956)
    left, p = np.array(TROUT), 1 / (1 + np.exp(rng.normal(0, 0.3, len(TROUT))))
    table = pd.DataFrame({"site": [f"Reach {number + 1}" for number in range(len(TROUT))]})
    for number in (1, 2, 3):
        table[f"pass{number}"] = caught = rng.binomial(left, p)
        left = left - caught
    table.to_csv(folder / "trout.csv", index=False, lineterminator="\n")
