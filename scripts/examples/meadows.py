"""Simulated counts of birds on 30 meadows, of which 12 are mown late from 2014 on.

Late mowing raises the Whinchat's counts by 80% and the Skylark's by 25%, lowers the Starling's by
35%, and leaves the Meadow Pipit alone. Everywhere the Whinchat falls by 4% a year. The Meadow Pipit
falls in the south and rises in the north. Each meadow has its own level and trend, and observers.
"""

from pathlib import Path

import numpy as np
import pandas as pd

N_MEADOWS, N_MANAGED, YEARS, START = 30, 12, np.arange(2006, 2024), 2014
SPECIES = {
    "Whinchat": (6, -0.04, 0, 1.8),
    "Skylark": (10, -0.01, 0, 1.25),
    "Starling": (14, 0, 0, 0.65),
    "Meadow Pipit": (8, -0.01, 0.15, 1),
}
"""Its median count, its trend, how much higher that is on the northern edge than on the southern,
and the factor of late mowing."""


def write(folder: Path) -> None:
    rng = np.random.default_rng(2014)
    east, north = rng.random((2, N_MEADOWS))
    managed = rng.permutation(N_MEADOWS) < N_MANAGED
    site, year = np.nonzero(rng.random((N_MEADOWS, len(YEARS))) < 0.9)
    observer = np.cumsum((rng.random(len(site)) < 0.1) | (np.diff(site, prepend=-1) > 0))
    codes = np.array([f"M{number + 1:02}" for number in range(N_MEADOWS)])
    counts = pd.DataFrame({"site": codes[site], "year": YEARS[year]})
    counts["observer"] = [f"O{number}" for number in observer]
    for name, (median, trend, gradient, factor) in SPECIES.items():
        slope = trend + gradient * (north - 0.5) + rng.normal(0, 0.01, N_MEADOWS)
        log_mean = rng.normal(np.log(median), 0.5, N_MEADOWS)[site] + slope[site] * (year - 8.5)
        log_mean += rng.normal(0, 0.08, len(YEARS))[year] + rng.normal(0, 0.15, 500)[observer]
        log_mean += np.log(factor) * managed[site] * (YEARS[year] >= START)
        counts[name] = rng.negative_binomial(12, 12 / (12 + np.exp(log_mean)))
    long = counts.melt(["site", "year", "observer"], var_name="species", value_name="count")
    sites = pd.DataFrame({"site": codes, "mowing": np.where(managed, "late", "usual")})
    sites["easting"], sites["northing"] = (400_000 + 60_000 * np.array([east, north])).astype(int)
    for name, rows in {
        "meadow_birds": long.sort_values(["site", "year"]),
        "meadows": sites,
    }.items():
        rows.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
