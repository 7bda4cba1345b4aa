"""Occupancy when a species can be recorded where it is not (Royle and Link 2006).

A visit records it with probability p at an occupied site and f at an empty one. Miller et al.
(2011) add visits by a method that makes no errors, and records that are beyond doubt.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.hierarchical.design import Layout, Part, Predictor
from pipeline_lib.estimators.hierarchical.model import CellValues, Levels, Observations, RowValues
from pipeline_lib.estimators.likelihood.newton import Surface
from pipeline_lib.estimators.links import probability, softplus
from pipeline_lib.estimators.occupancy.model import Meaning, OccupancyModel

CERTAIN = 2
MIRROR_SLACK = 1e-6  # lets a search end on p = f, where the sites are all alike


class FalsePositive(OccupancyModel):
    """The part `false_positive` has no value on a visit that makes no errors."""

    TITLE = "false-positive"
    PARTS: ClassVar = {
        "occupancy": Part("site"),
        "detection": Part("visit"),
        "false_positive": Part("visit"),
    }
    MEANINGS: ClassVar = {
        **OccupancyModel.MEANINGS,
        "false_positive": Meaning(
            "False records",
            "False records per visit to an empty site",
            "The probability that a visit to an empty site records the species, averaged over "
            "the visits that can err.",
        ),
    }
    RANDOM_PARTS = tuple(PARTS)
    FALSE_RECORDS = True

    def _trials(self, y: Observations) -> dict[str, tuple[Bools, Bools]]:
        """For each part of the visits: which were a trial of it, and which a success."""
        return {
            "detection": (self.layout.surveyed, y > 0),
            "false_positive": (self.parts["false_positive"].index >= 0, y > 0),
        }

    def surely_occupied(self) -> Bools:
        return self._sure(self.y)

    def _sure(self, y: Observations) -> Bools:
        """Found by a method that makes no errors, or beyond doubt."""
        error_free = self.parts["false_positive"].index < 0
        return np.asarray((((y > 0) & error_free) | (y == CERTAIN)).any(axis=2))

    def _joint(self, y: Observations, eta: CellValues) -> tuple[Floats, Floats]:
        """The log-probability of each history together with presence, and with absence."""
        terms = {
            part: np.where(trial, success * eta[part] - softplus(eta[part]), 0).sum(axis=2)
            for part, (trial, success) in self._trials(y).items()
        }
        absent = terms.pop("false_positive") - softplus(eta["occupancy"])
        present = sum(terms.values()) - softplus(-eta["occupancy"])
        return present, np.where(self._sure(y), -np.inf, absent)

    def loglik(self, y: Observations, eta: CellValues) -> Floats:
        return np.logaddexp(*self._joint(y, eta))

    def scores(self, y: Observations, eta: CellValues) -> CellValues:
        posterior = probability(np.subtract(*self._joint(y, eta)))
        scores = {"occupancy": posterior - probability(eta["occupancy"])}
        for part, (trial, success) in self._trials(y).items():
            weight = 1 - posterior if part == "false_positive" else posterior
            scores[part] = weight[:, :, None] * trial * (success - probability(eta[part]))
        return scores

    def constrained(self, surface: Surface) -> Surface:
        """(ψ, p, f) fits as well as (1 - ψ, f, p). The rule is that p exceeds f, here in the mean
        of their logits over the visits that can err. It holds for the profiles too."""
        fallible = (self.parts["false_positive"].index >= 0)[None]
        p, f = (
            self.parts[part].sum_by_row(fallible)[0] / fallible.sum()
            for part in ("detection", "false_positive")
        )

        def on_the_right_side(points: Floats, problems: Ints) -> tuple[Floats, Floats, Floats]:
            loglik, gradient, hessian = surface(points, problems)
            margin = (
                self.linear("detection", points) @ p - self.linear("false_positive", points) @ f
            )
            return np.where(margin > -MIRROR_SLACK, loglik, -np.inf), gradient, hessian

        return on_the_right_side

    def start_levels(self) -> list[Levels]:
        """All off the saddle p = f: half the sites occupied, few errors, and mostly errors."""
        sites, where_seen, everywhere = self.naive_logits
        starts: list[Levels] = [
            [np.minimum(sites, 0) / 2, where_seen + 0.5, everywhere - 1.5],
            [sites + 0.5, where_seen, everywhere - 4],
            [np.minimum(sites, 0) - 2, where_seen + 2, everywhere - 0.3],
        ]
        return [levels + [0.0] * (len(self.PARTS) - len(levels)) for levels in starts]

    def states(self, eta: RowValues, problems: Ints) -> Floats:
        return probability(np.subtract(*self._joint(self.y[problems], self.on_cells(eta))))

    def mixture(self, eta: RowValues) -> tuple[Floats, Floats]:
        psi = probability(eta["occupancy"][0])[self.parts["occupancy"].index]
        chances = [self.visit_chances(part, eta) for part in ("false_positive", "detection")]
        return np.column_stack([1 - psi, psi]), np.stack(chances, axis=1)


class CertainDetections(FalsePositive):
    """`y` is `CERTAIN` for a record beyond doubt. `certainty` is the chance that a record at an
    occupied site is one, and has a value only on the visits that can give them."""

    PARTS: ClassVar = FalsePositive.PARTS | {"certainty": Part("visit")}
    MEANINGS: ClassVar = {
        **FalsePositive.MEANINGS,
        "certainty": Meaning(
            "Certain records",
            "Share of true records that are certain",
            "The probability that a record at an occupied site is beyond doubt.",
        ),
    }
    RANDOM_PARTS = tuple(PARTS)

    def __init__(self, layout: Layout, parts: Mapping[str, Predictor], y: Observations) -> None:
        super().__init__(layout, parts, np.where(parts["certainty"].index >= 0, y, y > 0))

    def _trials(self, y: Observations) -> dict[str, tuple[Bools, Bools]]:
        could_be = (y > 0) & (self.parts["certainty"].index >= 0)
        return super()._trials(y) | {"certainty": (could_be, y == CERTAIN)}

    def simulate(self, eta: RowValues, replicates: int, rng: np.random.Generator) -> Observations:
        chance, detection = self.mixture(eta)
        state = self.draw_states(eta, chance, replicates, rng)
        p = detection[np.arange(len(chance)), state]
        certain = p * state[:, :, None] * self.visit_chances("certainty", eta)
        draw = rng.random(p.shape)
        return (draw < p).astype(np.int8) + (draw < certain)
