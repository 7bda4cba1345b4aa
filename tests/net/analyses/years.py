"""Six years of simulated visits, stacked, with a pattern in space and a fall in one species."""

import numpy as np
import pandas as pd
from scipy.special import expit

CONFIG = """
source: {format: table, path: visits.csv}
stages:
  richness: {}
  occupancy:
    models:
      years: {type: stacked, occupancy: "~ factor(year) + s(longitude, latitude, k = 20)"}
    cross_validation: {folds: 2}
"""
SLOPE_AND_PATTERN = {"frog": (-0.5, 2.5), "newt": (0.0, 0.0)}


def write(folder):
    rng = np.random.default_rng(3)
    east, north = rng.random((2, 90))
    site, year, visit = np.indices((90, 6, 3)).reshape(3, -1)
    columns = {"site": site + 1, "year": 2018 + year, "visit": visit + 1}
    visits = pd.DataFrame(columns | {"longitude": east[site], "latitude": 52 + north[site]})
    by_species = []
    for species, (slope, pattern) in SLOPE_AND_PATTERN.items():
        psi = expit(slope * (np.arange(6) - 2.5) + pattern * np.cos(4 * east)[:, None])
        found = (rng.random(psi.shape) < psi)[site, year] & (rng.random(len(site)) < 0.6)
        by_species.append(visits.assign(species=species, count=found * 1))
    pd.concat(by_species).to_csv(folder / "visits.csv", index=False)
    (folder / "config.yaml").write_text(CONFIG)
