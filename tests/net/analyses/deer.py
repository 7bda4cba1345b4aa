"""Simulated exact distances to groups in two unequal strata, in other units than the tables'."""

import numpy as np
import pandas as pd

from tests.support import ROOT

CONFIG = """
source:
  format: table
  path: deer.csv
  design: distance
  columns: {site: Sample.Label, stratum: Region.Label, area: Area, effort: Effort}
  measured_in: {distance: ft, effort: km, area: km2}
stages:
  abundance:
    models:
      lines: {type: distance}
"""


def write(folder):
    deer = pd.read_csv(ROOT / "raw" / "example_studies" / "deer.csv")
    line = deer.groupby(["Region.Label", "Sample.Label"]).ngroup()
    places = {"latitude": 57 + line / 50, "longitude": np.sin(line) / 5 - 4}
    deer.assign(**places, distance=deer["distance"] * 3).to_csv(folder / "deer.csv", index=False)
    (folder / "config.yaml").write_text(CONFIG)
