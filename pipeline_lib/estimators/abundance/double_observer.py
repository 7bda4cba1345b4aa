"""Two observers who count the same site at once, and apart."""

from typing import ClassVar

import numpy as np

from pipeline_lib.estimators.abundance.multinomial import Multinomial
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.hierarchical.design import Layout, Part
from pipeline_lib.estimators.hierarchical.model import ByQuantity, RowValues
from pipeline_lib.estimators.links import LOG, probability


class DoubleObserver(Multinomial):
    """A site has all three cells: found by A only, by B only, and by both. The first two carry
    the covariates of A and of B, and those of the third are not used."""

    TITLE = "double-observer"
    CELLS = "double_observer"
    PARTS: ClassVar = {"abundance": Part("site", LOG), "detection": Part("visit")}
    UNBOUNDED = "The two observers found too few of the same animals."
    POOR_FIT = 'One observer found more than the other. Try `detection: "~ observer"`.'

    @classmethod
    def why_unidentifiable(cls, layout: Layout) -> str:
        return ""

    def _of_observers(self, logits: Floats) -> tuple[Floats, Floats]:
        p, index = probability(logits), self.parts["detection"].index
        return p[:, index[:, 0]], p[:, index[:, 1]]

    def chances(self, eta: RowValues) -> Floats:
        a, b = self._of_observers(eta["detection"])
        a_missed, b_missed = self._of_observers(-eta["detection"])
        return np.stack([a * b_missed, b * a_missed, a * b], axis=2)

    def detection_scores(self, logits: Floats, residual: Floats) -> Floats:
        scores, everyone = residual + residual[:, :, 2:], residual.sum(axis=2)
        for observer, p in enumerate(self._of_observers(logits)):
            scores[:, :, observer] -= p * everyone
        scores[:, :, 2] = 0
        return scores

    def expected(self, eta: RowValues) -> ByQuantity:
        detection = np.hstack(self._of_observers(eta["detection"])).mean(axis=1, keepdims=True)
        return super().expected(eta) | {"detection": detection}
