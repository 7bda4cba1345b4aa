"""Simulated electrofishing of reaches with very unequal numbers."""

import pandas as pd

from tests.support import ROOT

CONFIG = """
source: {format: table, path: trout.csv, design: removal}
stages:
  abundance:
    models:
      passes: {type: removal, numbers: by_site}
"""


def write(folder):
    trout = pd.read_csv(ROOT / "raw" / "example_studies" / "trout.csv")
    places = {"latitude": 57 + trout.index / 50, "longitude": trout.index % 3 / 20 - 4}
    trout.assign(**places).to_csv(folder / "trout.csv", index=False)
    (folder / "config.yaml").write_text(CONFIG)
