"""A whole run that predicts occupancy for a million cells, on a simulated survey."""

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.common import Measurement
from benchmarks.whole_run import timed_run
from simulations.occupancy_covariates import WITH_EFFECT, records

SIDE = 1000
MEMORY_GB = 2  # what the stage reserves on a cluster
MODELS = {"constant": {}, "line": {"occupancy": "~ a"}, "curve": {"occupancy": "~ poly(a, 2)"}}


def measure() -> Iterable[Measurement]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        survey = records(WITH_EFFECT["Slope 1"], 1, np.random.default_rng(1))
        survey.to_csv(folder / "survey.csv", index=False)
        east, north = np.indices((SIDE, SIDE)).reshape(2, -1) / SIDE
        a = (np.sin(9 * east) + 2 * np.cos(5 * north)).round(4)
        cells = pd.DataFrame({"easting": east, "northing": north, "a": a})
        cells.to_csv(folder / "cells.csv", index_label="cell")
        stage = {"models": MODELS, "predict": "cells.csv"}
        config = {
            "source": {"format": "table", "path": "survey.csv"},
            "stages": {"occupancy": stage},
        }
        cost = timed_run(folder, config)
    yield Measurement(
        "A million cells, from the average of three occupancy models, with the maps",
        f"{cost.cpu_seconds:.0f} s of CPU, {cost.gigabytes:.1f} GB",
        f"Under {MEMORY_GB} GB",
        cost.gigabytes < MEMORY_GB,
    )
