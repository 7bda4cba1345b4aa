"""Hill numbers of surveys, with their statuses and the bootstrap of Chao et al. (2014)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.bootstrap import summarise
from pipeline_lib.estimators.diversity.curves import Curves, Size
from pipeline_lib.estimators.estimate import Estimate, normal_interval, stack

SAFE_EXTRAPOLATION = 2
"""Richness beyond this multiple of a sample's size can be far too low (Chao et al. 2014)."""
MAX_UNSEEN = 10_000
"""Bounds the bootstrap's memory. So many unseen species are nearly all found once or never."""

Quantities = dict[str, Estimate[Floats]]
"""`diversity` is orders by surveys; the others have a value per survey."""


def bootstrap_community(times: Ints, size: int, unseen: float, discovery: float) -> Floats:
    """Each species' chance per individual or unit, in a community that could have given a sample.

    The unseen species, all equally rare, share the sample's coverage deficit. It is taken from the
    species found, in proportion to p (1 - p)^T, so mostly from the rarest.
    """
    shares = times / size
    if not unseen:
        return shares
    deficit = (times == 1).sum() / size * (1 - discovery)
    missed_share = shares * (1 - shares) ** size
    n_unseen = min(math.ceil(unseen), MAX_UNSEEN)
    return np.r_[
        shares - deficit * missed_share / missed_share.sum(), np.full(n_unseen, deficit / n_unseen)
    ]


def _curves_of(tables: Sequence[Ints], sizes: Ints) -> Curves:
    """From each survey's table of samples by species; all have equally many samples."""
    n_samples = len(tables[0])
    sample = np.concatenate([np.nonzero(t)[0] + i * n_samples for i, t in enumerate(tables)])
    times = np.concatenate([table[table > 0] for table in tables])
    return Curves.of_species(sample, times, sizes.repeat(n_samples))


@dataclass(frozen=True)
class HillNumbers:
    own: Curves
    """A sample per survey."""
    resampled: Curves
    """Survey by survey: its own sample, and then its replicates."""
    orders: Sequence[int]
    is_incidence: bool

    @classmethod
    def of(
        cls,
        surveys: Sequence[Ints],
        n_units: Ints | None,
        orders: Sequence[int] = (0, 1, 2),
        replicates: int = 0,
        rng: Callable[[int], np.random.Generator] = np.random.default_rng,
    ) -> Self:
        """Draws each survey's bootstrap samples from its estimated community.

        Args:
            surveys: For each survey, every species' individuals, or its units with the species.
            n_units: Each survey's units; None for counts of individuals.
            orders: The orders q, among 0, 1 and 2.
            replicates: The bootstrap samples of each survey. With 0 there are no limits.
            rng: Gives the random stream of the survey at a position.

        Returns:
            What `observed`, `asymptotic`, `at_size` and `at_coverage` estimate from.

        References:
            Chao and Jost (2012), Ecology 93:2533-2547.
            Chao et al. (2014), Ecological Monographs 84:45-67.
        """
        sizes = np.array([times.sum() for times in surveys]) if n_units is None else n_units
        own = _curves_of([times[None] for times in surveys], sizes)
        tables = []
        for i, (times, size) in enumerate(zip(surveys, sizes.tolist(), strict=True)):
            if not replicates or not times.any():
                tables.append(np.tile(times, (1 + replicates, 1)))
                continue
            chances = bootstrap_community(times, size, own.unseen[i], own.discovery[i])
            if n_units is None:
                draws = rng(i).multinomial(size, chances / chances.sum(), replicates)
            else:
                draws = rng(i).binomial(size, chances, (replicates, len(chances)))
            first = np.zeros(len(chances), dtype=np.int64)
            first[: len(times)] = times
            tables.append(np.vstack([first, draws]))
        return cls(own, _curves_of(tables, sizes), orders, n_units is not None)

    def _by_survey(self, values: Floats) -> Floats:
        return values.reshape(len(self.own.size), -1)

    def _interval(
        self, values: Floats, lowest: Floats | float = 0.0, highest: float = np.inf
    ) -> Estimate[Floats]:
        table = self._by_survey(values)
        fit = normal_interval(table[:, 0], summarise(table[:, 1:]).se)
        lower = np.maximum(fit.lower, np.minimum(lowest, fit.estimate))
        return replace(fit, lower=lower, upper=np.minimum(fit.upper, highest))

    def _without_thin(self, values: Estimate[Floats], where: Bools | bool) -> Estimate[Floats]:
        """Blanks what needs an estimate of the unseen species, in surveys that cannot give one."""
        if not self._is_thin.any():
            return values
        values = values.withheld(where & self._is_thin, "no_recaptures")
        values = values.withheld(where & (self.own.size == 1) & self.is_incidence, "one_unit")
        return values.withheld(where & (self.own.observed == 0), "no_detections")

    @cached_property
    def _is_thin(self) -> Bools:
        return self.own.singletons == self.own.observed

    def at_size(self, size: Size) -> Quantities:
        """`size` is one for all, or one for each of the resampled samples."""
        own_size = self._by_survey(np.asarray(size))[:, 0] if np.ndim(size) else size
        beyond = own_size > self.own.size
        far = own_size > SAFE_EXTRAPOLATION * self.own.size
        diversity = stack([self._interval(self.resampled.diversity(q, size)) for q in self.orders])
        diversity = diversity.flagged(np.equal(self.orders, 0)[:, None] & far, "far_extrapolated")
        coverage = self._interval(self.resampled.coverage(size), highest=1.0)
        return {
            "diversity": self._without_thin(diversity.flagged(beyond, "extrapolated"), beyond),
            "coverage": self._without_thin(coverage.flagged(beyond, "extrapolated"), True),
        }

    def observed(self) -> Quantities:
        """The intervals are for what another survey of the same size is expected to give."""
        diversity = stack([self._interval(self.resampled.hill(q)) for q in self.orders])
        coverage = self._interval(self.resampled.coverage(self.resampled.size), highest=1.0)
        return {
            "diversity": diversity.flagged(self.own.observed == 0, "no_detections"),
            "coverage": self._without_thin(coverage, True),
            "sample_size": Estimate(self.own.size.astype(float)),
        }

    def asymptotic(self) -> Quantities:
        """Richness cannot be below the number seen, but the other orders can be below theirs."""
        fits = [
            self._interval(self.resampled.asymptote(q), self.own.observed if q == 0 else 1.0)
            for q in self.orders
        ]
        none_missed = np.equal(self.orders, 0)[:, None] & (self.own.unseen == 0)
        return {"diversity": self._without_thin(stack(fits).flagged(none_missed, "boundary"), True)}

    def at_coverage(self, coverage: float) -> Quantities:
        """Each replicate is brought to the coverage anew, so the intervals allow for that step."""
        sizes = self.resampled.size_for(coverage)
        own_size = self._by_survey(sizes)[:, 0]
        at_size = self.at_size(sizes)
        reached = at_size["coverage"]
        quantities = {
            "diversity": at_size["diversity"],
            "coverage": Estimate(reached.estimate, status=reached.status),
            "sample_size": Estimate(own_size, status=reached.status),
        }
        return {
            name: self._without_thin(values.flagged(own_size == 1, "smallest_size"), True)
            for name, values in quantities.items()
        }
