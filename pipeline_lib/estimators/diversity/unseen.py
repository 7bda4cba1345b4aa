"""Chao's (1984) estimate of the species missed, on which richness and Hill numbers both rest."""

import numpy as np

from pipeline_lib.estimators.arrays import Floats, ratio


def chao_unseen(singletons: Floats, doubletons: Floats, factor: float = 1.0) -> Floats:
    """A f1² / (2 f2), or the bias-corrected A f1 (f1 - 1) / 2 where f2 = 0."""
    corrected = np.maximum(singletons * (singletons - 1), 0.0)
    return factor * np.where(doubletons > 0, ratio(singletons**2, doubletons), corrected) / 2
