"""Simulated line transects for partridges, and repeated counts of lizards."""

from pathlib import Path

import numpy as np
import pandas as pd


def write(folder: Path) -> None:
    _partridges(folder)
    _lizards(folder)


def _lizards(folder: Path) -> None:
    """A plot holds 4 on average, and a count finds half of them at 22 degrees."""
    rng = np.random.default_rng(2004)
    lizards, temp = rng.poisson(4, (60, 1)), rng.normal([18, 22, 26], 2, (60, 3)).round()
    counts = rng.binomial(lizards, 1 / (1 + np.exp(-0.2 * (temp - 22))))
    rows = [
        (f"P{plot + 1:02}", visit + 1, int(temp[plot, visit]), count)
        for (plot, visit), count in np.ndenumerate(counts)
    ]
    table = pd.DataFrame(rows, columns=["site", "visit", "temp", "count"])
    table.to_csv(folder / "lizards.csv", index=False, lineterminator="\n")


def _partridges(folder: Path) -> None:
    """A row for each group seen. There are 0.5 groups a hectare on open ground and 0.15 in scrub,
    of 2.5 birds on average. Detection is half-normal with a scale of 40 m."""
    rng, rows = np.random.default_rng(1591), []
    for line in range(1, 31):
        habitat, length = "open" if line % 2 else "scrub", 100 * rng.integers(4, 11)
        hectares = 2 * 100 * length / 10_000
        distances = rng.uniform(0, 100, rng.poisson(hectares * (0.5 if line % 2 else 0.15)))
        seen = distances[rng.random(len(distances)) < np.exp(-((distances / 40) ** 2) / 2)]
        groups = [(f"{distance:.0f}", str(1 + rng.poisson(1.5))) for distance in seen] or [("", "")]
        rows += [(f"L{line:02}", length, habitat, "partridge", *group) for group in groups]
    table = pd.DataFrame(rows, columns=["site", "length", "habitat", "species", "distance", "size"])
    table.to_csv(folder / "partridge_lines.csv", index=False, lineterminator="\n")
