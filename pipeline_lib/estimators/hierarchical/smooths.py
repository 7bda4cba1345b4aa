"""What is reported of each smooth term of a fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.formulas.smooths import Smooth
from pipeline_lib.estimators.grouping import sum_by
from pipeline_lib.estimators.hierarchical.model import Doubt, Model
from pipeline_lib.estimators.hierarchical.penalised import FIXED_SD, PenalisedFits

CLEAR_EVIDENCE = 2.0
"""In log marginal likelihood. A term that is not there reaches it in about 3% of surveys."""
NEAR_K = 0.8  # of a smooth's columns; with more edf, the basis limits it and not the data
PRIOR_SHARE = 0.25  # of the prior's variance; with more left, the data have hardly narrowed it
UNDETERMINED = (
    "The data hardly determine some of the coefficients, as at a probability of 0 or 1, so these "
    "rest on the penalty. Read the limits, and not the estimates."
)


@dataclass(frozen=True)
class SmoothTerms:
    """Species by smooths."""

    sd: Floats
    """σ: about how far the term departs from a straight line or a level, on the link scale."""
    edf: Floats
    """The effective degrees of freedom of its penalised columns."""
    evidence: Floats
    """The log marginal likelihood that those columns add."""
    used: Floats
    """The edf as a share of those columns; 0 if too few values differ for a larger k to help."""

    @classmethod
    def of(cls, smooths: Sequence[Smooth], model: Model, fits: PenalisedFits) -> Self:
        penalised = model.smooth_of >= 0
        owner = model.smooth_of[penalised]
        widths = np.bincount(owner)
        edf = sum_by(fits.edf[:, penalised], owner, len(widths))
        sd = sum_by(fits.precision[:, penalised] ** -0.5, owner, len(widths)) / widths
        at_k = widths == [smooth.width for smooth in smooths]
        return cls(sd, edf, fits.evidence, at_k * edf / widths)

    @property
    def near_k(self) -> Bools:
        return (self.used > NEAR_K) & (self.evidence > CLEAR_EVIDENCE)


def rests_on_prior(model: Model, fits: PenalisedFits) -> Doubt:
    """Where maximum likelihood would end at a boundary, the penalty still gives a number."""
    fixed = np.flatnonzero(model.smooth_of[: sum(model.parts[p].width for p in model.PARTS)] < 0)
    roots = fits.axes[:, fixed] / np.sqrt(fits.curvature)[:, None]
    widest = np.linalg.eigvalsh(roots @ roots.mT)[:, -1]
    return Doubt(widest > PRIOR_SHARE * FIXED_SD**2, "boundary", UNDETERMINED)
