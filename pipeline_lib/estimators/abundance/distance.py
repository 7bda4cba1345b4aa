"""Distance sampling by bands, on lines and at points (Royle, Dawson and Bates 2004).

An animal at the distance x is found with the chance g(x), and g(0) = 1. The detection formula gives
the logarithm of g's scale. Distances are in metres, and density is per hectare.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import ClassVar

import numpy as np

from pipeline_lib.estimators.abundance.keys import Curves, exponential_power, hazard_rate
from pipeline_lib.estimators.abundance.model import chained, site_jacobian
from pipeline_lib.estimators.abundance.multinomial import TINY, Multinomial
from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.hierarchical.design import Layout, Part, Predictor
from pipeline_lib.estimators.hierarchical.model import (
    ByQuantity,
    Doubt,
    Levels,
    Observations,
    RowValues,
)
from pipeline_lib.estimators.likelihood.batch import Fits
from pipeline_lib.estimators.likelihood.newton import Surface, in_slices
from pipeline_lib.estimators.links import LOG, LOGIT

HECTARE = 10_000.0
NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)
NEAR_ZERO = 4.0 ** -np.arange(2, 12)  # pieces of the first band, for a curve that drops at once
MIN_FIRST_BAND = 0.1  # if less of the nearest band is found, the density is an extrapolation
IMPLAUSIBLE = (
    "The fitted curve drops so fast that over 90% of the animals in the nearest band would have "
    "been missed, so the density rests on the key's shape and not on the counts. Try another key, "
    "narrower bands, or no covariate in both formulas."
)


class HalfNormal(Multinomial):
    """g(x) = exp(-(x / scale)² / 2).

    Args:
        breaks: The edges of the bands, which are a site's cells.
        lengths: Per site, of a line that is searched on both sides. Points have none.
        repeats: Per site, the visits whose counts were added up.
    """

    TITLE = "half-normal distance"
    CELLS = "distance"
    STATE = "density"
    PARTS: ClassVar = {"density": Part("site", LOG), "detection": Part("site", LOG)}
    DERIVED: ClassVar = {
        "abundance": ("density", LOG),
        "total": ("density", LOG),
        "scale": ("detection", LOG),
        "detection": ("detection", LOGIT),
    }
    RENAMED: ClassVar = {"detection": "scale", "log_hazard_power": "hazard_power"}
    UNBOUNDED = "The bands do not show how detection falls near the observer. Use narrower ones."
    OVERDISPERSED = "Animals may be clumped, or come in groups. Covariates of density may help."
    POOR_FIT = (
        "The curve does not follow the counts by band. Try another key, and look for rounded "
        "distances or for animals that moved before they were found."
    )
    WIDENS_SE = True
    EXPONENT: ClassVar[float] = 2.0
    PIECE: ClassVar[float] = 2.0
    """The largest ratio of the ends of a piece of the integral."""
    N_NEAR_ZERO: ClassVar[int] = 3

    def __init__(
        self,
        layout: Layout,
        parts: Mapping[str, Predictor],
        y: Observations,
        breaks: Sequence[float],
        lengths: Floats | None = None,
        repeats: Floats | float = 1.0,
    ) -> None:
        super().__init__(layout, parts, y)
        self.breaks, self.lengths = np.array(breaks, dtype=float), lengths
        self.repeats = np.full(layout.n_sites, repeats)
        self.dimensions = 2 if lengths is None else 1
        band_sizes = np.diff(self.breaks**self.dimensions)
        self.band_shares = band_sizes / band_sizes.sum()
        factor = np.full(layout.n_sites, np.pi) if lengths is None else 2 * lengths
        self.hectares = factor * band_sizes.sum() / HECTARE
        distances, weights = self._quadrature()
        self._log_distances, self._weights = np.log(distances), weights / weights.sum()

    @property
    def options(self) -> dict[str, object]:
        return {"breaks": self.breaks, "lengths": self.lengths, "repeats": self.repeats}

    @classmethod
    def why_unidentifiable(cls, layout: Layout) -> str:
        if layout.surveyed.sum(axis=1).max() < len(cls.PARTS):
            return f"This key needs counts in at least {len(cls.PARTS)} bands."
        return ""

    def _quadrature(self) -> tuple[Floats, Floats]:
        """Distances, and the area that each stands for in each band (distances by bands)."""
        near_zero = self.breaks[1] * NEAR_ZERO[: self.N_NEAR_ZERO]
        edges = [self.breaks, near_zero[near_zero > self.breaks[0]]]
        for near, far in pairwise(np.maximum(self.breaks, near_zero[0])):
            n_pieces = np.ceil(np.log(far / near) / np.log(self.PIECE))
            edges.append(near * (far / near) ** (np.arange(1, n_pieces) / n_pieces))
        ends = np.unique(np.concatenate(edges))
        half = np.diff(ends)[:, None] / 2
        distances = (ends[:-1, None] + half * (1 + NODES)).ravel()
        areas = (half * WEIGHTS).ravel() * distances ** (self.dimensions - 1)
        band = np.searchsorted(self.breaks, distances) - 1
        return distances, areas[:, None] * (band[:, None] == np.arange(len(self.breaks) - 1))

    def key(self, log_ratio: Floats, eta: RowValues, derivatives: bool = False) -> Curves:
        """g at log(x / scale), as points by rows by distances."""
        return exponential_power(log_ratio, self.EXPONENT, derivatives)

    def curve(self, eta: RowValues, distances: Floats) -> Floats:
        """Points by distances: g, averaged over the sites' animals."""
        log_ratio = np.log(np.maximum(distances, TINY)) - eta["detection"][:, :, None]
        by_row = self.parts["detection"].sum_by_row(self.site_means(eta) * self.repeats)
        return np.vecmat(by_row / by_row.sum(axis=1, keepdims=True), self.key(log_ratio, eta)[0])

    def _in_bands(self, log_scale: Floats, eta: RowValues) -> Floats:
        return self.key(self._log_distances - log_scale[:, :, None], eta)[0] @ self._weights

    def chances(self, eta: RowValues) -> Floats:
        return self._in_bands(eta["detection"], eta)[:, self.parts["detection"].index]

    def site_means(self, eta: RowValues) -> Floats:
        return super().site_means(eta) * self.hectares

    def in_each_band(self, eta: RowValues) -> Floats:
        """Points by bands: the animals that were there to be counted."""
        return (self.site_means(eta) * self.repeats) @ self.layout.surveyed * self.band_shares

    def surface(self) -> Surface:
        jacobian, row, n = site_jacobian(self)[None], self.parts["detection"].index, len(self.parts)

        def surface(points: Floats, problems: Ints) -> tuple[Floats, Floats, Floats]:
            eta = self.predictors(points)
            log_ratio = self._log_distances - eta["detection"][:, :, None]
            g, slopes, bends = self.key(log_ratio, eta, derivatives=True)
            chances = np.maximum(g @ self._weights, TINY)

            def relative(derivative: Floats) -> Floats:
                return (derivative @ self._weights / chances)[:, row]

            means, y = self.cell_means(eta, chances[:, row]), self.y[problems]
            residual, of_log = y - means, [np.ones_like(means), *map(relative, slopes)]
            first = np.stack([np.vecdot(residual, each) for each in of_log], axis=2)
            second = np.empty((*first.shape, n))
            for a, b in zip(*np.triu_indices(n), strict=True):
                if a == 0:
                    bend = -np.vecdot(means, of_log[b])
                else:
                    bend = np.vecdot(residual, relative(bends[b - 1][a - 1]))
                    bend -= np.vecdot(y, of_log[a] * of_log[b])
                second[:, :, a, b] = second[:, :, b, a] = bend
            return self.poisson_loglik(means, problems), *chained(first, second, jacobian)

        cells = len(self.parts["detection"].rows) * len(self._weights) + self.y[0].size
        return in_slices(surface, cells)

    def start_levels(self) -> list[Levels]:
        """From a scale near the width, so that the counts of every band have some chance."""
        return [self.with_abundance(np.log(self.breaks[-1] / 2.5))]

    def expected(self, eta: RowValues) -> ByQuantity:
        values = super().expected(eta)
        density = values["total"] / self.hectares.sum()
        detection = values.pop("overall_detection")
        return values | {"density": density, "detection": detection}

    def at_covariates(self, part: str, linear: Floats, points: Floats) -> ByQuantity:
        values = self.natural(part, linear)
        if part == "detection":
            values["detection"] = self._in_bands(linear, self.predictors(points)).sum(axis=2)
        return values

    def doubts(self, fits: Fits) -> list[Doubt]:
        with np.errstate(all="ignore"):
            eta = self.predictors(fits.point)
            animals = self.site_means(eta)
            found = np.vecdot(animals, self.chances(eta)[:, :, 0]) / animals.sum(axis=1)
        steep = (found < MIN_FIRST_BAND * self.band_shares[0]) & ~self.unbounded(fits)
        return [*super().doubts(fits), Doubt(steep, "implausible", IMPLAUSIBLE)]


class Exponential(HalfNormal):
    """g(x) = exp(-x / scale)."""

    TITLE = "exponential distance"
    EXPONENT = 1.0


class HazardRate(HalfNormal):
    """g(x) = 1 - exp(-(x / scale)^-power)."""

    TITLE = "hazard-rate distance"
    PARTS: ClassVar = {**HalfNormal.PARTS, "log_hazard_power": Part("site", LOG)}
    N_SHAPE = 2
    PIECE = 1.25  # with a high power the curve is nearly a step
    N_NEAR_ZERO = len(NEAR_ZERO)

    def key(self, log_ratio: Floats, eta: RowValues, derivatives: bool = False) -> Curves:
        power = LOG.inverse(eta["log_hazard_power"])[:, :, None]
        return hazard_rate(log_ratio, power, derivatives)

    def start_levels(self) -> list[Levels]:
        width = self.breaks[-1]
        return [self.with_abundance(*np.log([width / n, power])) for n, power in ((3, 2), (1.5, 4))]


KEYS = {"half_normal": HalfNormal, "exponential": Exponential, "hazard": HazardRate}
