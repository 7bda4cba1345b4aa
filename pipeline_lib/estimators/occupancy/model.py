"""What the occupancy models add to their family: naive values, and histories to test the fit."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.estimate import wilson_limits
from pipeline_lib.estimators.hierarchical.model import Model, Observations, RowValues
from pipeline_lib.estimators.links import logit, probability

FEW_ROWS = 20  # up to here a dense product is faster than a sparse one


@dataclass(frozen=True)
class Meaning:
    """What a quantity is, for the tables, the config reference and the charts."""

    title: str
    axis: str
    description: str
    is_occupancy: bool = False
    """Whether it is a share of the sites, of which those with a detection are the naive value."""


class OccupancyModel(Model):
    """`y` says whether each visit found the species. As in unmarked, the likelihood is the
    product over visits, without binomial coefficients."""

    MEANINGS: ClassVar[Mapping[str, Meaning]] = {
        "occupancy": Meaning(
            "Naive and corrected occupancy",
            "Occupancy (share of sites)",
            "The probability that a site is occupied, averaged over the sites. In a dynamic model "
            "it is projected from the first year by colonisation and extinction.",
            is_occupancy=True,
        ),
        "detection": Meaning(
            "Detection",
            "Detection probability per visit",
            "The probability that a visit to an occupied site finds the species, averaged over "
            "the visits. In a Royle-Nichols model, that of finding one given animal.",
        ),
    }
    """Of every part and derived quantity. A model adds its own to these."""
    FALSE_RECORDS: ClassVar[bool] = False
    """Whether a species can be recorded where it is not."""

    @classmethod
    def undeclared(cls) -> list[str]:
        if missing := super().undeclared():
            return missing
        missing = [f"MEANINGS['{name}']" for name in cls.links() if name not in cls.MEANINGS]
        needed = ("occupancy", "detection")
        return missing + [f"the quantity '{name}'" for name in needed if name not in cls.links()]

    @abstractmethod
    def mixture(self, eta: RowValues) -> tuple[Floats, Floats]:
        """At one point: the chance of each hidden state (surveys, states), and the chance of a
        detection in it (surveys, states, visits)."""

    @cached_property
    def naive_logits(self) -> tuple[Floats, Floats, Floats]:
        """Per species: surveys with it, visits with it among those, and among all visits."""
        visits = self.layout.surveyed.sum(axis=1)
        hits = np.count_nonzero(self.y, axis=(1, 2)) + 0.5
        return (
            logit((self.seen.sum(axis=1) + 0.5) / (len(visits) + 1)),
            logit(hits / (self.seen @ visits + 1)),
            logit(hits / (visits.sum() + 1)),
        )

    def surely_occupied(self) -> Bools:
        """Species by surveys."""
        return self.seen

    def hits_by_site(self, species: int) -> Any:
        """Sites by the rows of detection: the visits that found the species. It may be sparse."""
        from scipy.sparse import csr_array

        if species not in self._hits:
            (survey, visit), part = np.nonzero(self.y[species]), self.parts["detection"]
            cells = self.layout.site[survey], part.index[survey, visit]
            shape = self.layout.n_sites, len(part.rows)
            hits = csr_array((np.ones(len(survey)), cells), shape)
            self._hits[species] = hits.toarray() if len(part.rows) <= FEW_ROWS else hits
        return self._hits[species]

    @cached_property
    def _hits(self) -> dict[int, Any]:
        return {}

    def model_free_limits(self, quantity: str) -> tuple[Floats | float, Floats | float]:
        """Occupancy is at least the share of sites where it is sure: Wilson's (1927) bound."""
        if not self.MEANINGS[quantity].is_occupancy:
            return super().model_free_limits(quantity)
        share = self.layout.season_means(self.surely_occupied())
        n = np.maximum(np.bincount(self.layout.season, minlength=self.layout.n_seasons), 1)
        return wilson_limits(share, n)[0], 1.0

    def visit_chances(self, part: str, eta: RowValues) -> Floats:
        """At one point, surveys by visits; 0 where the part has no value."""
        index = self.parts[part].index
        return probability(eta[part][0])[index] * (index >= 0)

    def present_or_absent(self, occupancy: Floats, eta: RowValues) -> tuple[Floats, Floats]:
        """The `mixture` of a model with two states, from each survey's occupancy."""
        p = self.visit_chances("detection", eta)
        return np.column_stack([1 - occupancy, occupancy]), np.stack([0 * p, p], axis=1)

    def simulate(self, eta: RowValues, replicates: int, rng: np.random.Generator) -> Observations:
        chance, detection = self.mixture(eta)
        state = self.draw_states(eta, chance, replicates, rng)
        p = detection[np.arange(len(chance)), state]
        return rng.random(p.shape) < p

    def draw_states(
        self, eta: RowValues, chance: Floats, replicates: int, rng: np.random.Generator
    ) -> Ints:
        draw = rng.random((replicates, len(chance), 1))
        return (draw > np.cumsum(chance, axis=1)[:, :-1]).sum(axis=2)
