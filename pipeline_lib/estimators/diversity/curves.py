"""Hill numbers and sample coverage at any sample size (Chao et al. 2014, Ecol. Monogr. 84:45).

A sample has the size T: its individuals, or its units. Its species were found x times each, U times
in all, and f1 and f2 of them once and twice. Sums run in a fixed order and never through BLAS, so
a sample's result does not depend on the samples beside it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array
from scipy.special import digamma

from pipeline_lib.estimators.arrays import Floats, Ints, ratio
from pipeline_lib.estimators.diversity.subsample import (
    chance_found,
    expected_k_log_k,
    log_chance_missed,
)
from pipeline_lib.estimators.diversity.unseen import chao_unseen

Size = int | Ints | Floats
"""One sample size for all samples, or one for each."""

_STEP = 0.4
_NODES = np.exp(np.arange(-36, 4, _STEP))
"""The trapezoid rule on these nodes integrates the entropy of the unseen species to 10 digits."""


@dataclass(frozen=True)
class Curves:
    """Many samples, with a row for each frequency that occurs in each. Empty ones have Hill 0."""

    sample: Ints
    """Per row, ascending."""
    times: Ints
    species: Floats
    """The number of species that the sample found that many times."""
    size: Ints
    """T, per sample."""

    @classmethod
    def of_species(cls, sample: Ints, times: Ints, size: Ints) -> Self:
        """From a row for each species found in each sample."""
        stride = times.max(initial=0) + 1
        cells, species = np.unique(sample * stride + times, return_counts=True)
        return cls(cells // stride, cells % stride, species.astype(float), size)

    def _sum(self, per_species: np.ndarray | float) -> Floats:
        return np.bincount(self.sample, self.species * per_species, len(self.size)).astype(float)

    @cached_property
    def _size_by_row(self) -> Ints:
        return self.size[self.sample]

    @cached_property
    def _distinct(self) -> tuple[Ints, Ints, csr_array]:
        """Each distinct x and T, and samples by those: the number of species."""
        sizes, size_rank = np.unique(self.size, return_inverse=True)
        keys = self.times * len(sizes) + size_rank[self.sample]
        keys, column = np.unique(keys, return_inverse=True)
        starts = np.searchsorted(self.sample, np.arange(len(self.size) + 1))
        table = csr_array((self.species, column, starts), (len(self.size), len(keys)))
        return keys // len(sizes), sizes[keys % len(sizes)], table

    def expected(self, term: Callable[[Ints, Ints, Ints], Floats], size: Size) -> Floats:
        """The sum over species of `term(x, T, m)`, for a whole `size` that is cut off at T."""
        if np.ndim(size):
            sizes = np.minimum(size, self.size).astype(np.int64)
            return self._sum(term(self.times, self._size_by_row, sizes[self.sample]))
        times, total, table = self._distinct
        return table @ term(times, total, np.minimum(size, total))

    @cached_property
    def observed(self) -> Floats:
        return self._sum(1.0)

    @cached_property
    def finds(self) -> Floats:
        """U."""
        return self._sum(self.times)

    @cached_property
    def singletons(self) -> Floats:
        return self._sum(self.times == 1)

    @cached_property
    def unseen(self) -> Floats:
        """f0: Chao's estimate of the species missed, times (T - 1)/T."""
        chao = chao_unseen(self.singletons, self._sum(self.times == 2))
        return ratio(self.size - 1, self.size, 0.0) * chao

    @cached_property
    def discovery(self) -> Floats:
        """1 - B = f1/(T f0 + f1): an unseen species' chance per further unit or individual."""
        return ratio(self.singletons, self.size * self.unseen + self.singletons, 0.0)

    @cached_property
    def _simpson(self) -> Floats:
        """G = (T/U)² sum x (x - 1)/(T (T - 1))."""
        pairs = self._sum(self.times * (self.times - 1.0))
        return ratio(self.size * pairs, self.finds**2 * (self.size - 1), 0.0)

    @cached_property
    def _shannon(self) -> Floats:
        """exp(H T/U) U/T, with H = sum (x/T)(psi(T) - psi(x)) + (f1/T) sum_j B^j/(T - 1 + j).

        The series, over j >= 1, is slow where B is near 1. It equals B/T times the integral of
        exp(-u)/(1 - B exp(-u/T)) over u > 0.
        """
        total, missed = np.maximum(self.size, 1), 1 - self.discovery
        seen = self._sum(self.times * (digamma(self._size_by_row) - digamma(self.times)))
        below = self.discovery[:, None] - missed[:, None] * np.expm1(-_NODES / total[:, None])
        series = missed / total * (_STEP * _NODES * np.exp(-_NODES) / below).sum(axis=1)
        return np.exp(ratio(seen + self.singletons * series, self.finds, 0.0)) * self.finds / total

    def hill(self, order: int) -> Floats:
        """The sample's own Hill number."""
        if order == 0:
            return self.observed
        if order == 2:
            return ratio(self.finds**2, self._sum(np.square(self.times, dtype=float)), 0.0)
        x_log_x = self._sum(self.times * np.log(self.times))
        return self.finds * np.exp(-ratio(x_log_x, self.finds, 0.0))

    def asymptote(self, order: int) -> Floats:
        """The whole community's Hill number. Order 2 is NaN if no species was found twice."""
        if order == 0:
            return self.observed + self.unseen
        return self._shannon if order == 1 else ratio(1.0, self._simpson)

    def _rarefied(self, order: int, size: Size) -> Floats:
        if order == 0:
            return self.expected(chance_found, size)
        if order == 2:
            return self._inverse_simpson(size)
        finds = ratio(np.minimum(size, self.size) * self.finds, self.size, 0.0)
        return finds * np.exp(-ratio(self.expected(expected_k_log_k, size), finds, 0.0))

    def _inverse_simpson(self, size: Size) -> Floats:
        """1/D = T/(U m) + (1 - 1/m) G, on both sides of T."""
        return ratio(self.finds * size, self.size + self.finds * (size - 1) * self._simpson, 0.0)

    @cached_property
    def _shannon_slope(self) -> tuple[Floats, Floats]:
        """D(T), and the share of the way to the asymptote that the last unit or individual went."""
        own, before = self.hill(1), self._rarefied(1, np.maximum(self.size - 1, 0))
        return own, ratio(own - before, self._shannon - before, 0.0).clip(0, 1)

    def _extrapolated(self, order: int, size: Size) -> Floats:
        """D(T) + (asymptote - D(T)) (1 - (1 - c)^(m - T)), where c continues the curve's slope."""
        if order == 2:
            return self._inverse_simpson(size)
        if order == 0:
            own, left, rate = self.observed, self.unseen, self.discovery
        else:
            own, rate = self._shannon_slope
            left = self._shannon - own
        return own + left * (1 - (1 - rate) ** np.maximum(size - self.size, 0))

    def diversity(self, order: int, size: Size) -> Floats:
        """The Hill number of order 0, 1 or 2. Below T it is linear between whole sizes."""
        within = _between(lambda whole: self._rarefied(order, whole), size)
        return np.where(size > self.size, self._extrapolated(order, size), within)

    def _uncovered_beyond(self, size: Size) -> Floats:
        """(f1/U) B^(m - T + 1), for m >= T."""
        further = np.maximum(size - self.size, 0) + 1
        return ratio(self.singletons, self.finds) * (1 - self.discovery) ** further

    def _uncovered(self, size: Size) -> Floats:
        """Below T, sum (x/U) C(T - x, m)/C(T - 1, m), for a whole m."""
        missed = self.expected(lambda x, *sizes: x * np.exp(log_chance_missed(x, *sizes)), size)
        within = ratio(missed * self.size, self.finds * (self.size - size))
        return np.where(size < self.size, within, self._uncovered_beyond(size))

    def coverage(self, size: Size) -> Floats:
        """The share of the community's individuals, or finds, whose species such a sample holds."""
        inside = size < self.size
        within = _between(self._uncovered, size) if inside.any() else np.nan
        return 1 - np.where(inside, within, self._uncovered_beyond(size))

    def size_for(self, coverage: float) -> Floats:
        """The sample size with this coverage, or 1 where that already has more."""
        wanted = 1 - coverage
        low, high = np.ones_like(self.size), np.maximum(self.size, 1)
        while (high - low > 1).any():
            middle = (low + high) // 2
            too_small = self._uncovered(middle) > wanted
            low, high = np.where(too_small, middle, low), np.where(too_small, high, middle)
        at_low, at_next = self._uncovered(low), self._uncovered(low + 1)
        size = low + np.nan_to_num(ratio(at_low - wanted, at_low - at_next)).clip(0, 1)
        own = self._uncovered_beyond(self.size)
        beyond = own > wanted
        further = np.log(wanted / own[beyond]) / np.log1p(-self.discovery[beyond])
        size[beyond] = self.size[beyond] + further
        return size


def _between(at_whole: Callable[[Size], Floats], size: Size) -> Floats:
    """A function of whole sizes, made linear between them."""
    if np.asarray(size).dtype.kind != "f":
        return at_whole(size)
    below = np.floor(size)
    at_below = at_whole(below)
    return at_below + (size - below) * (at_whole(below + 1) - at_below)
