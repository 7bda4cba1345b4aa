"""The simulated communities on which intervals for richness are tuned, and those that test them.

Nothing in `model_average` may be chosen by its results outside `STANDARD` and `TUNING`. To tune it
again, move the others to `TUNING` and write new ones first.
"""

import numpy as np
import pandas as pd

from pipeline_lib.estimators.richness.simulation import (
    Community,
    beta_detection,
    class_detection,
    logit_normal_detection,
)
from validation.common import SHARED

STANDARD = {
    "Beta(0.8, 0.9)": Community(80, 5, beta_detection(0.8, 0.9)),
    "Beta(0.5, 0.7)": Community(80, 5, beta_detection(0.5, 0.7)),
    "half 0.2, half 0.8": Community(80, 5, class_detection([0.2, 0.8])),
    "0.4 for all": Community(80, 5, class_detection([0.4])),
}

TUNING = {
    "Beta(0.7, 1)": Community(25, 4, beta_detection(0.7, 1)),
    "Beta(0.5, 2)": Community(250, 20, beta_detection(0.5, 2)),
    "half 0.1, half 0.5": Community(120, 7, class_detection([0.1, 0.5])),
    "0.3 for all": Community(200, 3, class_detection([0.3])),
    "0.03 for all": Community(150, 5, class_detection([0.03])),
    "Beta(0.5, 10)": Community(200, 5, beta_detection(0.5, 10)),
    "logit-normal, median 0.02, SD 1": Community(100, 6, logit_normal_detection(0.02, 1)),
    "Beta(1, 2)": Community(50, 2, beta_detection(1, 2)),
    "Beta(1.2, 2)": Community(8, 5, beta_detection(1.2, 2)),
}

HELD_OUT = {
    "logit-normal, median 0.3, SD 1.5": Community(80, 5, logit_normal_detection(0.3, 1.5)),
    "logit-normal, median 0.5, SD 2.5": Community(100, 5, logit_normal_detection(0.5, 2.5)),
    "logit-normal, median 0.1, SD 1": Community(150, 10, logit_normal_detection(0.1, 1)),
    "Beta(2, 4)": Community(40, 5, beta_detection(2, 4)),
    "Beta(0.4, 1.2)": Community(120, 5, beta_detection(0.4, 1.2)),
    "Beta(0.6, 4)": Community(100, 50, beta_detection(0.6, 4)),
    "Beta(1, 1.5)": Community(15, 5, beta_detection(1, 1.5)),
    "Beta(1, 3)": Community(500, 6, beta_detection(1, 3)),
    "Beta(1.5, 1.5)": Community(60, 3, beta_detection(1.5, 1.5)),
    "Beta(1, 1), unequal units": Community(80, 5, beta_detection(1, 1), unit_sd=0.7),
    "thirds at 0.05, 0.3 and 0.8": Community(90, 5, class_detection([0.05, 0.3, 0.8])),
    "0.15 for all": Community(60, 8, class_detection([0.15])),
    "geometric, 0.02 to 0.9": Community(70, 5, class_detection(list(np.geomspace(0.02, 0.9, 70)))),
}

HELD_OUT_SPARSE = {
    "Beta(0.7, 15)": Community(300, 6, beta_detection(0.7, 15)),
    "Beta(0.4, 5)": Community(120, 4, beta_detection(0.4, 5)),
    "logit-normal, median 0.03, SD 1.5": Community(150, 5, logit_normal_detection(0.03, 1.5)),
    "0.05 for all": Community(80, 4, class_detection([0.05])),
    "Beta(2, 2)": Community(70, 2, beta_detection(2, 2)),
    "Beta(0.9, 1.3)": Community(7, 6, beta_detection(0.9, 1.3)),
}

# So many units that the counts are Poisson: these are analysed as numbers of individuals.
HELD_OUT_ABUNDANCE = {
    "log-normal, median 3, SD 1.5": Community(100, 1000, logit_normal_detection(0.003, 1.5)),
    "gamma, mean 4, shape 0.6": Community(100, 1000, beta_detection(0.6, 150)),
}

BEYOND_REACH = {
    "a quarter at 0.005, the rest 0.5": Community(80, 5, class_detection([0.005, 0.5], [1, 3])),
}


def from_public_data() -> dict[str, Community]:
    """Each species is as detectable as it was frequent in a real survey. Empty without the data."""
    folder = SHARED / "data" / "richness"
    if not folder.is_dir():
        return {}
    birds = pd.read_csv(folder / "bbs_maryland_2001_frequencies.csv")
    trees = pd.read_csv(folder / "bci_tree_counts.csv", index_col=0)
    plants = pd.read_csv(folder / "dune_cover.csv", index_col=0)
    surveys = {
        "as birds at 50 Maryland stops": (birds["stops"].repeat(birds["n_species"]) / 50, 10),
        "as trees on 50 Barro Colorado plots": ((trees > 0).mean(axis=1), 5),
        "as plants at 20 dune sites": ((plants > 0).mean(axis=1), 5),
    }
    return {
        name: Community(len(chances), n_units, class_detection(list(chances)))
        for name, (chances, n_units) in surveys.items()
    }
