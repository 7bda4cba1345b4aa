"""Simulated line transects of unequal lengths, with coordinates, in two unequal regions."""

import numpy as np
import pandas as pd

CONFIG = """
source: {format: table, path: lines.csv}
stages:
  abundance:
    models:
      lines: {type: distance, transect: line, length: length, breaks: [0, 20, 40, 60, 80, 100]}
"""
N_LINES = {"Downs": 18, "Fens": 11}
PER_HECTARE = {"partridge": 0.5, "hare": 1.3}
HALF_WIDTH, SIGMA = 100, 40


def write(folder):
    rng, rows = np.random.default_rng(1), []
    for region, n_lines in N_LINES.items():
        for line in range(n_lines):
            length = 100 * rng.integers(6, 15)
            place = {"region": region, "site": f"{region[0]}{line}", "length": length}
            place |= {"latitude": 52 + rng.random(), "longitude": rng.random()}
            for species, density in PER_HECTARE.items():
                present = rng.poisson(density * 2 * HALF_WIDTH * length / 10_000)
                distances = rng.uniform(0, HALF_WIDTH, present).round(1)
                seen = rng.random(present) < np.exp(-((distances / SIGMA) ** 2) / 2)
                rows += [place | {"species": species, "distance": d} for d in distances[seen]]
    pd.DataFrame(rows).to_csv(folder / "lines.csv", index=False)
    (folder / "config.yaml").write_text(CONFIG)
