"""One region of simulated repeat counts with a covariate, and studies that the gallery lacks."""

import shutil

import numpy as np
import pandas as pd

from tests.support import ROOT

CONFIG = """
source: {format: table, path: ponds.csv}
stages:
  occupancy:
    models:
      constant: {type: single_season}
      by_cover: {type: single_season, occupancy: "~ cover"}
    predict: {cover: [-1, 0, 1]}
  abundance:
    models:
      by_cover: {type: n_mixture, abundance: "~ cover"}
    predict: {cover: [-1, 0, 1]}
studies:
  designs:
    method: adaptive_cluster
    data: orchid_map.csv
    simulate: {x: [0, 60], y: [0, 40], quadrat_sides: [2], initial: [48, 120], thresholds: [1, 3]}
"""
MEAN_AND_DETECTION = {"frog": (1.2, 0.45), "newt": (0.5, 0.35), "toad": (0.8, 0.6)}


def write(folder):
    rng, rows = np.random.default_rng(2), []
    for site in range(60):
        place = {"site": f"P{site}", "cover": round(rng.normal(), 2)}
        place |= {"latitude": 52 + rng.random(), "longitude": rng.random()}
        for year in (2023, 2024):
            for species, (mean, detection) in MEAN_AND_DETECTION.items():
                present = rng.poisson(mean * np.exp(0.6 * place["cover"]))
                rows += [
                    place | {"year": year, "species": species, "visit": visit, "count": count}
                    for visit, count in enumerate(rng.binomial(present, detection, 4), 1)
                ]
    pd.DataFrame(rows).to_csv(folder / "ponds.csv", index=False)
    shutil.copy(ROOT / "raw" / "example_studies" / "orchid_map.csv", folder)
    (folder / "config.yaml").write_text(CONFIG)
