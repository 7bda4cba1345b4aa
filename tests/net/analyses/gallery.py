"""The gallery of every method, with regions of unequal size and species that rise and fall."""

import subprocess

import numpy as np
import pandas as pd

from tests.support import COMMAND

ROUTES_KEPT = {"46": 7, "64": 8, "91": 10}
YEARLY_CHANGE = {"06882": -0.09, "07610": -0.11, "06130": -0.13, "04980": 0.1, "04930": 0.12}
COUNTS = ["Count10", "Count20", "Count30", "Count40", "Count50"]


def write(folder):
    subprocess.run([*COMMAND, "init", folder, "--gallery"], check=True)
    config = folder / "config.yaml"
    config.write_text(config.read_text().replace("MD/25", "MD/19"))  # a route that is kept
    example = folder / "raw" / "example"
    routes = pd.read_csv(example / "Routes.csv", dtype=str)
    kept = routes[routes.groupby("StateNum").cumcount() < routes["StateNum"].map(ROUTES_KEPT)]
    for file in [example / "Routes.csv", example / "Weather.csv", *example.glob("States/*.csv")]:
        rows = pd.read_csv(file, dtype=str).merge(kept[["StateNum", "Route"]])
        if "AOU" in rows:
            rows = _with_trends(rows)
        rows.to_csv(file, index=False)


def _with_trends(rows):
    """Counts only grow, so that the stops with a find stay as they are."""
    slope, year = rows["AOU"].map(YEARLY_CHANGE).fillna(0), rows["Year"].astype(int)
    factor = np.exp(slope * (year - np.where(slope < 0, year.max(), year.min())))
    counts = rows[COUNTS].astype(int).mul(factor, axis=0).round().astype(int)
    return rows.assign(**counts, SpeciesTotal=counts.sum(axis=1))
