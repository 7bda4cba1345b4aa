"""Six years of simulated visits to five species, stacked, with a covariate and a grid to map.

With so many species, the findings tally them.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

CONFIG = """
source: {format: table, path: visits.csv}
stages:
  richness: {}
  occupancy:
    models:
      years: {type: stacked, occupancy: "~ factor(year) + cover + s(longitude, latitude, k = 20)"}
    cross_validation: {folds: 2}
    predict: grid.csv
"""
BY_YEAR_PLACE_AND_COVER = {
    "frog": (-0.5, 2.5, 0.0),
    "newt": (0.0, 0.0, 1.5),
    "toad": (0.5, 0.0, -1.5),
    "adder": (-0.4, 0.0, 1.0),
    "lizard": (0.0, 0.0, 0.0),
}


def write(folder):
    rng = np.random.default_rng(3)
    east, north = rng.random((2, 90))
    cover = rng.normal(size=90).round(2)
    site, year, visit = np.indices((90, 6, 3)).reshape(3, -1)
    columns = {"site": site + 1, "year": 2018 + year, "visit": visit + 1, "cover": cover[site]}
    visits = pd.DataFrame(columns | {"longitude": east[site], "latitude": 52 + north[site]})
    by_species = []
    for species, (by_year, by_place, by_cover) in BY_YEAR_PLACE_AND_COVER.items():
        of_site = by_place * np.cos(4 * east) + by_cover * cover
        psi = expit(by_year * (np.arange(6) - 2.5) + of_site[:, None])
        found = (rng.random(psi.shape) < psi)[site, year] & (rng.random(len(site)) < 0.6)
        by_species.append(visits.assign(species=species, count=found * 1))
    pd.concat(by_species).to_csv(folder / "visits.csv", index=False)
    _grid(rng).to_csv(folder / "grid.csv", index=False)
    (folder / "config.yaml").write_text(CONFIG)


def _grid(rng):
    """Cells that are square on the ground, with more rows than columns."""
    column, row = np.indices((7, 11)).reshape(2, -1)
    places = {"longitude": column / 10 / np.cos(np.radians(52.5)), "latitude": 52 + row / 10}
    return pd.DataFrame(places | {"cover": rng.uniform(-1, 1, len(row)).round(2)})
