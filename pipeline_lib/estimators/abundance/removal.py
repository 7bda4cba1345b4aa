"""Removal: each pass, or each interval of a count, records only the animals not found before."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from pipeline_lib.estimators.abundance.multinomial import TINY, Multinomial
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.hierarchical.design import Layout, Part, Predictor
from pipeline_lib.estimators.hierarchical.model import Levels, Observations, RowValues
from pipeline_lib.estimators.links import LOG, probability, softplus


class Removal(Multinomial):
    """`detection` is the chance p in one unit of time. An interval of t units finds an animal with
    the chance 1 - (1 - p)^t. A site's passes must have no gap."""

    TITLE = "removal"
    CELLS = "removal"
    PARTS: ClassVar = {"abundance": Part("site", LOG), "detection": Part("visit")}
    UNBOUNDED = "They do not fall enough from one pass or interval to the next."
    OVERDISPERSED = (
        "If the sites differ much in their numbers, set `numbers: by_site`: this model gives "
        "each the same number of missed animals. Or try covariates of abundance."
    )
    POOR_FIT = (
        "The counts do not fall as the model has it. If the intervals differ in length, give their "
        "`durations`. If some animals are harder to find than others, the estimate is too low."
    )

    def __init__(
        self,
        layout: Layout,
        parts: Mapping[str, Predictor],
        y: Observations,
        durations: Floats | float = 1.0,
    ) -> None:
        super().__init__(layout, parts, y)
        self.durations = np.where(layout.surveyed, durations, 0.0)

    @property
    def options(self) -> dict[str, object]:
        return {"durations": self.durations}

    @classmethod
    def why_unidentifiable(cls, layout: Layout) -> str:
        if layout.surveyed.sum(axis=1).max() < 2:
            return "No site has a second pass or interval, so misses cannot be seen."
        return ""

    def _rates(self, logits: Floats) -> Floats:
        """-log of the chance of escaping each pass."""
        return softplus(logits)[:, self.parts["detection"].index] * self.durations

    def chances(self, eta: RowValues) -> Floats:
        rates = self._rates(eta["detection"])
        return -np.expm1(-rates) * np.exp(rates - rates.cumsum(axis=2))

    def detection_scores(self, logits: Floats, residual: Floats) -> Floats:
        later = residual.sum(axis=2, keepdims=True) - residual.cumsum(axis=2)
        by_rate = residual / np.maximum(np.expm1(self._rates(logits)), TINY) - later
        return by_rate * self.durations * probability(logits)[:, self.parts["detection"].index]

    def start_levels(self) -> list[Levels]:
        """A pass of the usual length finds half of the animals, whatever the unit of time."""
        rate = np.log(2) / self.durations[self.layout.surveyed].mean()
        further = [0.0] * (len(self.PARTS) - 2)
        return [self.with_abundance(rate + np.log(-np.expm1(-rate)), *further)]
