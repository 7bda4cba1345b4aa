"""The classification tree against rpart on the lichen surveys, and at ten times the plots."""

from collections.abc import Iterator

import numpy as np

from benchmarks.common import Measurement, cpu_seconds
from benchmarks.r_peers import against_peer, r_cpu_seconds
from pipeline_lib.estimators.stratification.tree import Controls, cross_validated_errors, grow_tree
from pipeline_lib.ingest.sheets.reader import read_table
from validation.stratification import TRAINING

SPECIES = ("LobaOreg", "LobaPulm", "PseuAnom", "PseuAnth")
RPART = "rpart(factor({}) ~ {}, plots, cp = 0.02, {})".format
BARE = "maxcompete = 0, maxsurrogate = 0"
"""By default rpart also finds surrogate and competing splits, which this tree does not."""


def measure() -> Iterator[Measurement]:
    sheet = read_table(TRAINING)
    names = [name for name in sheet.names if name.endswith(("Ave", "Diff"))]
    names += ["Aspect", "Elevation", "Slope"]
    predictors = np.column_stack([sheet.numbers(name) for name in names])
    rest = np.zeros(len(names), dtype=bool), Controls()
    rng = np.random.default_rng(1)

    calls = {name: RPART(name, " + ".join(names), f"xval = 0, {BARE}") for name in SPECIES}
    calls["folds"] = RPART(SPECIES[0], " + ".join(names), "xval = 10")
    calls["bare folds"] = RPART(SPECIES[0], " + ".join(names), f"xval = 10, {BARE}")
    theirs = r_cpu_seconds("rpart", "plots <- read.csv(files[1])", calls, [TRAINING]) or {}

    def seconds(values: np.ndarray, present: np.ndarray) -> float:
        return cpu_seconds(lambda: grow_tree(values, present, *rest), repeats=10)

    for name in SPECIES:
        ours = seconds(predictors, sheet.counts(name) > 0)
        yield against_peer(f"Tree for {name}, 840 plots", ours, "rpart", theirs.get(name))

    present = sheet.counts(SPECIES[0]) > 0
    once = seconds(predictors, present)
    folds = cpu_seconds(lambda: cross_validated_errors(predictors, present, *rest, 10, 1, rng), 5)
    work = f"Tree for {SPECIES[0]} with 10-fold cross-validation"
    yield against_peer(work, once + folds, "rpart", theirs.get("folds"))
    bare = against_peer(work, once + folds, "rpart", theirs.get("bare folds"))
    yield Measurement("The same, against rpart without surrogate splits", bare.measured)

    # Noise keeps the copies from being ties, which would be less work than new plots.
    copies = np.tile(predictors, (10, 1))
    copies += rng.normal(0, 0.05 * predictors.std(axis=0), copies.shape)
    ratio = seconds(copies, np.tile(present, 10)) / once
    yield Measurement(
        "Tree, ten times the plots", f"{ratio:.1f} times the time", "about 10", ratio < 15
    )
