"""Simulated line transects for deer, as a flat file of program Distance has them.

The forest has 12 deer a km² on 85 km², and the moor 4 on 140 km²: 1,580 in all. They come in groups
of 2 on average, and are clumped among the lines. Detection is half-normal with a scale of 70 m.
"""

from pathlib import Path

import numpy as np
import pandas as pd

STRATA = {"Forest": (85, 12, 12), "Moor": (140, 4, 10)}
"""Its km², its deer on each, and its lines."""
WIDTH = 250


def write(folder: Path) -> None:
    rng, rows = np.random.default_rng(2009), []
    for stratum, (area, density, n_lines) in STRATA.items():
        for line in range(1, n_lines + 1):
            km = round(rng.uniform(4, 8), 1)
            expected = density / 2 * rng.gamma(4, 1 / 4) * km * 2 * WIDTH / 1000
            distances = rng.uniform(0, WIDTH, rng.poisson(expected))
            seen = distances[rng.random(len(distances)) < np.exp(-((distances / 70) ** 2) / 2)]
            groups = [(f"{distance:.0f}", str(1 + rng.poisson(1))) for distance in seen]
            rows += [(stratum, area, line, km, *group) for group in groups or [("", "")]]
    columns = ["Region.Label", "Area", "Sample.Label", "Effort", "distance", "size"]
    pd.DataFrame(rows, columns=columns).to_csv(
        folder / "deer.csv", index=False, lineterminator="\n"
    )
