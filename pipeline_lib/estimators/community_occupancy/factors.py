"""A Gaussian factor in place of each species' likelihood, and the community's posterior under them.

With such factors the species' coefficients and the community's means integrate out exactly, and
each SD has a likelihood in closed form, down to an SD of 0.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.integrate import cumulative_trapezoid

from pipeline_lib.estimators.arrays import Z_95, Floats, Ints

SD_SCALE = 2.5
"""Of each SD's half-Cauchy prior, in logits. It tells only where a handful of species would
leave the SD without an upper limit (Gelman 2006)."""
COARSE_SDS = np.concatenate([[0], np.geomspace(1e-3, 300, 50)])
N_FINE_SDS = 100
MIN_PRECISION = 0.25  # of the effects; a floor, since a flat mode's curvature is near 0
NEGLIGIBLE = 9.0  # so far below its peak, a log density holds no mass to speak of


def log_sd_prior(sd: Floats) -> Floats:
    return -np.log1p((sd / SD_SCALE) ** 2)


@dataclass(frozen=True)
class Factors:
    """A species' log-likelihood at b is taken as `linear @ b - b @ precision @ b / 2`."""

    linear: Floats
    precision: Floats
    excess: Floats
    """A likelihood with two arms can leave a species' effects more spread out than the community
    is, which no normal curve does. This is the covariance that the factor then misses."""
    matched_at: Floats
    """The SDs."""

    @classmethod
    def matching(cls, centre: Floats, precision: Floats, mean: Floats, sd: Floats) -> Self:
        """The factors that give each species' standardised effects this centre and precision."""
        values, axes = np.linalg.eigh(precision)
        own = (axes * np.maximum(values - 1, 0)[:, None]) @ axes.mT / np.outer(sd, sd)
        excess = (axes * (1 / np.clip(values, MIN_PRECISION, 1) - 1)[:, None]) @ axes.mT
        return cls(centre / sd + np.matvec(own, mean + sd * centre), own, excess, sd)

    def damped(self, other: "Factors", share: float) -> "Factors":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Factors(*(own + share * (theirs - own) for own, theirs in pairs))

    def of_excess(self, sd: Floats) -> tuple[Floats, Floats]:
        """What the excess adds to the log-likelihood for each SD, and the derivative of that.

        The slope is exact where the factors were matched, and levels off to both sides.
        """
        total = np.diagonal(self.excess.sum(axis=0))
        both = sd**2 + self.matched_at**2
        return 2 * total * sd**2 / both, 4 * total * sd * (self.matched_at / both) ** 2

    def surface(self, points: Floats, species: Ints) -> tuple[Floats, Floats, Floats]:
        linear, precision = self.linear[species], self.precision[species]
        gradient = linear - np.matvec(precision, points)
        return np.vecdot(linear + gradient, points) / 2, gradient, -precision

    def effects(self, mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
        """The centre and the covariance of each species' standardised effects."""
        scaled = sd[..., None] * self.precision * sd[..., None, :]
        covariance = np.linalg.inv(np.eye(sd.shape[-1]) + scaled).astype(float, copy=False)
        score = sd * (self.linear - np.matvec(self.precision, mean))
        return np.matvec(covariance, score), covariance

    def marginal(self, sd: Floats) -> "Factors":
        """What each species says of the community's means, with its own effects integrated out."""
        _, covariance = self.effects(np.zeros_like(sd), sd)
        kept = np.eye(len(sd)) - self.precision @ (np.outer(sd, sd) * covariance)
        return replace(self, linear=np.matvec(kept, self.linear), precision=kept @ self.precision)

    def means(self, sd: Floats, prior: Floats) -> tuple[Floats, Floats]:
        """The community's means and their covariance. `prior` is a precision about 0."""
        said = self.marginal(sd)
        covariance = np.linalg.inv(said.precision.sum(axis=0) + prior)
        return covariance @ said.linear.sum(axis=0), covariance

    def sd_curves(self, sd: Floats, prior: Floats) -> list["SdCurve"]:
        """For each SD, with the others held and the means integrated out."""
        said, curves = self.marginal(sd), []
        for axis, now in enumerate(sd):
            coarse = said._along_sd(axis, now, COARSE_SDS, prior)
            held = np.flatnonzero(coarse > coarse.max() - NEGLIGIBLE)
            low, high = COARSE_SDS[np.clip([held[0] - 1, held[-1] + 1], 0, len(coarse) - 1)]
            # Closer together at the low end, where a long tail leaves most of the mass.
            fine = low + (high - low) * np.linspace(0, 1, N_FINE_SDS) ** 2
            curves.append(SdCurve(fine, said._along_sd(axis, now, fine, prior)))
        return curves

    def _along_sd(self, axis: int, now: float, tried: Floats, prior: Floats) -> Floats:
        """On `marginal` factors: the log-likelihood, up to a constant, at other SDs."""
        added, excess = tried**2 - now**2, self.of_excess(tried[:, None])[0][:, axis]
        column, own = self.precision[:, axis], self.linear[:, axis]
        widening = np.maximum(1 + np.outer(added, column[:, axis]), np.finfo(float).eps)
        lost = added[:, None] / widening
        linear = self.linear.sum(axis=0) - (lost * own) @ column
        precision = self.precision.sum(axis=0) + prior - (lost[:, None] * column.T) @ column
        of_means = np.vecdot(linear, np.linalg.solve(precision, linear[..., None])[..., 0])
        of_means -= np.linalg.slogdet(precision)[1]
        return (lost @ own**2 - np.log(widening).sum(axis=1) + of_means) / 2 + excess


@dataclass(frozen=True)
class SdCurve:
    """The restricted log-likelihood of one SD, on a grid."""

    sd: Floats
    loglik: Floats

    def quantiles(self, shares: Floats) -> Floats:
        density = np.exp(self.loglik - self.loglik.max() + log_sd_prior(self.sd))
        below = cumulative_trapezoid(density, self.sd, initial=0)
        return np.interp(shares, below / below[-1], self.sd)

    def limits(self) -> tuple[float, float]:
        """95% likelihood-ratio limits, which unlike quantiles can reach 0."""
        peak = int(self.loglik.argmax())
        root = np.sqrt(2 * (self.loglik[peak] - self.loglik))
        lower = np.interp(Z_95, np.maximum.accumulate(root[peak::-1]), self.sd[peak::-1])
        upper = np.interp(Z_95, np.maximum.accumulate(root[peak:]), self.sd[peak:], right=np.inf)
        return float(lower), float(upper)
