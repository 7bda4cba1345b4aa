"""The detection function of distance sampling, fitted to exact distances (Buckland et al. 2001).

Let r(x) be 1 on lines and x at points. Given that an animal was found between the truncation
distances l and w, its distance has the density r(x) g(x) / m, with m = ∫ r g from l to w. The log
of g's scale is linear in the covariates (Marques and Buckland 2003). Distances may be in any unit.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from pipeline_lib.estimators.abundance.keys import exponential_power, hazard_rate
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.grouping import distinct_rows
from pipeline_lib.estimators.likelihood.scaling import scaling
from pipeline_lib.estimators.links import LOG, LOGIT

Key = Literal["half_normal", "exponential", "hazard"]

NODES, WEIGHTS = np.polynomial.legendre.leggauss(6)
EDGES = np.concatenate([[0], np.geomspace(1e-5, 0.01, 10)[:-1], np.geomspace(0.01, 1, 36)])
"""The pieces of an integral, as shares of its range. They are fine enough for a step in g."""
POWERS = (1.0, 20.0)  # below 1 the hazard is a spike with no shoulder; at 20 it is a step
HAZARD_STARTS = ((0.5, 2.0), (1.0, 3.0), (1.5, 6.0))  # scale over the typical distance, and power
REACH = 6.0  # how far the log scale may move from its start; a flat curve would run on for ever
NEAR_ZERO = 1e-12  # stands in for a chance of 0, and as a share of the width for a distance of 0
MIN_NEAR_CHANCE = 0.25  # of being found at the lower quartile of the distances
MAX_FLAT_LOSS = 1e-3  # a curve that misses fewer of the animals than this is flat


@dataclass(frozen=True)
class Strip:
    """The distances that are kept, beside a line or around a point."""

    left: float
    right: float
    points: bool = False

    @property
    def dimensions(self) -> int:
        return 2 if self.points else 1

    def size(self, up_to: Floats | float) -> Floats:
        """∫ r from the left truncation."""
        return (np.power(up_to, self.dimensions) - self.left**self.dimensions) / self.dimensions

    @property
    def area(self) -> float:
        """What one visit to a point covers, or a unit length of line on both its sides."""
        return float(self.size(self.right)) * (2 * np.pi if self.points else 2)

    def quadrature(self, up_to: Floats) -> tuple[Floats, Floats]:
        """Nodes and weights, a row for each upper end, that give ∫ r g as Σ weight g(node)."""
        half = np.diff(EDGES)[:, None] / 2
        shares = (EDGES[:-1, None] + half * (1 + NODES)).ravel()
        width = up_to[:, None] - self.left
        nodes = self.left + width * shares
        return nodes, width * (half * WEIGHTS).ravel() * nodes ** (self.dimensions - 1)


class Likelihood:
    """Of n distances. `theta` holds the log scale's coordinates in `basis`, then any log power."""

    def __init__(
        self, key: Key, strip: Strip, distances: Floats, design: Floats, offset: Floats
    ) -> None:
        self.key, self.strip, self.distances = key, strip, distances
        self.basis = scaling(design)
        first, self.row = distinct_rows(np.column_stack([design, offset]))
        self.rows, self.offset = design[first] @ self.basis, offset[first]
        self.nodes, self.weights = strip.quadrature(np.array([strip.right]))

    def log_scales(self, theta: Floats) -> Floats:
        """Of each distinct row of the design."""
        return self.rows @ theta[: self.rows.shape[1]] + self.offset

    def g(self, theta: Floats, log_scale: Floats, x: Floats) -> tuple[Floats, Floats]:
        """g(x), and along a last axis its derivatives in the log scale and any log power."""
        log_ratio = np.log(np.maximum(x, NEAR_ZERO * self.strip.right)) - log_scale
        if self.key == "hazard":
            g, slopes, _ = hazard_rate(log_ratio, np.exp(theta[-1]), derivatives=True)
        else:
            exponent = 2.0 if self.key == "half_normal" else 1.0
            g, slopes, _ = exponential_power(log_ratio, exponent, derivatives=True)
        return g, np.stack(slopes, axis=-1)

    def chained(self, slopes: Floats) -> Floats:
        """Finds by parameters, from each find's derivatives in its log scale and any log power."""
        return np.hstack([slopes[:, :1] * self.rows[self.row], slopes[:, 1:]])

    def integrals(self, theta: Floats) -> tuple[Floats, Floats]:
        """Each find's m (n,), and the gradient of its logarithm (n, parameters)."""
        g, slopes = self.g(theta, self.log_scales(theta)[:, None], self.nodes)
        m = g @ self.weights[0]
        return m[self.row], self.chained((self.weights[0] @ slopes / m[:, None])[self.row])

    def scores(self, theta: Floats) -> tuple[float, Floats]:
        """Σ log(g / m), and each find's score (n, parameters)."""
        g, slopes = self.g(theta, self.log_scales(theta)[self.row], self.distances)
        m, of_log_m = self.integrals(theta)
        return float(np.log(g / m).sum()), self.chained(slopes / g[:, None]) - of_log_m


@dataclass(frozen=True)
class DetectionFunction:
    """A fitted curve."""

    likelihood: Likelihood
    theta: Floats
    converged: bool

    @property
    def n_finds(self) -> int:
        return len(self.likelihood.distances)

    @property
    def n_parameters(self) -> int:
        return len(self.theta)

    @property
    def df(self) -> int:
        return self.n_finds - self.n_parameters

    @cached_property
    def loglik(self) -> float:
        """At points it includes Σ log x, as Distance's does, over the distances above 0."""
        x, strip = self.likelihood.distances, self.likelihood.strip
        constant = np.log(x[x > 0]).sum() if strip.points else 0.0
        return self.likelihood.scores(self.theta)[0] + float(constant)

    @cached_property
    def covariance(self) -> Floats:
        """The inverse of the scores' outer product, as in Distance. The Hessian gives other SEs."""
        scores = self.likelihood.scores(self.theta)[1]
        return np.asarray(np.linalg.pinv(scores.T @ scores, hermitian=True), dtype=float)

    def variances(self, gradients: Floats) -> Floats:
        """By the delta method, from gradients in `theta` along the last axis."""
        return np.maximum(np.vecdot(gradients @ self.covariance, gradients), 0)

    @cached_property
    def chances(self) -> tuple[Floats, Floats]:
        """Each find's chance p of being found anywhere in the strip, and the gradient of log p."""
        m, gradient = self.likelihood.integrals(self.theta)
        strip = self.likelihood.strip
        return np.clip(m / strip.size(strip.right), NEAR_ZERO, 1), gradient

    @cached_property
    def status(self) -> str:
        """`implausible` if even the near finds lie far down the curve, so that the density rests on
        the key's shape; `boundary` if the curve is flat."""
        x = self.likelihood.distances
        near = np.quantile(x[x > 0], [0.25]) if (x > 0).any() else None
        if near is None or self.curve(near).estimate[0] < MIN_NEAR_CHANCE:
            return "implausible"
        if not self.converged:
            return "not_converged"
        return "boundary" if self.chances[0].min() > 1 - MAX_FLAT_LOSS else "ok"

    def coefficients(self) -> tuple[Floats, Floats]:
        """Those of the log scale, then any log power; and their SEs."""
        basis = self.likelihood.basis
        if self.likelihood.key == "hazard":
            basis = np.pad(basis, (0, 1))
            basis[-1, -1] = 1
        return basis @ self.theta, np.sqrt(self.variances(basis))

    def mean_chance(self) -> Estimate[float]:
        """The share of the strip's animals that were found: n over Σ 1/p."""
        p, of_log_p = self.chances
        n, covered = len(p), (1 / p).sum()
        squared_cv = self.variances((1 / p) @ of_log_p) / covered**2
        squared_cv += (1 - p) @ (1 / (p * covered) - 1 / n) ** 2
        mean = n / covered
        return _log_normal(mean, mean * np.sqrt(squared_cv), top=1.0)

    def mean_scale(self) -> Estimate[float]:
        own = self.likelihood
        scales = np.exp(own.log_scales(self.theta))[own.row]
        gradient = np.zeros(self.n_parameters)
        gradient[: own.rows.shape[1]] = scales @ own.rows[own.row] / len(scales)
        return _log_normal(scales.mean(), np.sqrt(self.variances(gradient)))

    def power(self) -> Estimate[float]:
        """Of the hazard key."""
        power = np.exp(self.theta[-1])
        return _log_normal(power, power * np.sqrt(self.covariance[-1, -1]))

    def at(self, design: Floats, offset: Floats) -> tuple[Estimate[Floats], Estimate[Floats]]:
        """For other rows of the design: the scale, and the chance p of being found in the strip."""
        own, strip = self.likelihood, self.likelihood.strip
        rows = design @ own.basis
        log_scale = rows @ self.theta[: rows.shape[1]] + offset
        g, slopes = own.g(self.theta, log_scale[:, None], own.nodes)
        weights = own.weights[0] / strip.size(strip.right)
        of_p, scale = weights @ slopes, np.exp(log_scale)
        of_log_scale = np.pad(rows, ((0, 0), (0, of_p.shape[1] - 1)))
        se = np.sqrt(self.variances(np.hstack([of_p[:, :1] * rows, of_p[:, 1:]])))
        return (
            _log_normal(scale, scale * np.sqrt(self.variances(of_log_scale))),
            _log_normal(np.minimum(g @ weights, 1), se, top=1.0),
        )

    def _of_finds(self, distances: Floats) -> tuple[Floats, Floats]:
        """Each find's own g at these distances (n, distances), and its derivatives."""
        own = self.likelihood
        g, slopes = own.g(self.theta, own.log_scales(self.theta)[:, None], distances)
        return g[own.row], slopes[own.row]

    def curve(self, distances: Floats) -> Estimate[Floats]:
        """g averaged over the strip's animals, of which each find stands for 1/p."""
        (g, slopes), (p, of_log_p) = self._of_finds(distances), self.chances
        share = 1 / p / (1 / p).sum()
        mean = np.minimum(share @ g, 1)
        own = np.array([share @ self.likelihood.chained(each) for each in slopes.swapaxes(0, 1)])
        se = np.sqrt(self.variances(own - (share[:, None] * (g - mean)).T @ of_log_p))
        certain = np.minimum(mean, 1 - mean) < MAX_FLAT_LOSS
        lower, upper = (np.where(certain, mean, limit) for limit in LOGIT.wald_limits(mean, se))
        return Estimate(mean, se, lower, upper)

    def cumulative(self, distances: Floats) -> Floats:
        """The share of the finds that are expected nearer than each distance."""
        own = self.likelihood
        n_finds = np.bincount(own.row)
        per_row = np.bincount(own.row, 1 / own.integrals(self.theta)[0]) / n_finds.sum()
        log_scales = own.log_scales(self.theta)[:, None]
        nodes, weights = own.strip.quadrature(distances)
        pairs = zip(nodes, weights, strict=True)
        return np.array([per_row @ own.g(self.theta, log_scales, x)[0] @ w for x, w in pairs])

    def probability_transform(self) -> Floats:
        """Each find's fitted distribution function at its own distance, sorted. Under the right
        curve they are uniform, which the Q-Q plot shows."""
        own = self.likelihood
        first, which = distinct_rows(np.column_stack([own.row, own.distances]))
        nodes, weights = own.strip.quadrature(own.distances[first])
        g = own.g(self.theta, own.log_scales(self.theta)[own.row[first], None], nodes)[0]
        return np.sort(np.vecdot(g, weights)[which] / own.integrals(self.theta)[0])


def _log_normal(value: Any, se: Any, top: float = np.inf) -> Estimate[Any]:
    lower, upper = LOG.wald_limits(value, se)
    return Estimate(value, se, lower, np.minimum(upper, top))


def fit_detection_function(
    key: Key,
    strip: Strip,
    distances: Floats,
    design: Floats | None = None,
    offset: Floats | None = None,
) -> DetectionFunction:
    """Fits a key by maximum likelihood.

    Args:
        key: The curve's shape; see `keys`.
        strip: The truncation distances, and whether these are points.
        distances: Of the n finds, all within the strip.
        design: Finds by the terms of the log scale, of full rank. By default it is one constant.
        offset: Of each find's log scale.

    References:
        Buckland et al. (2001), Introduction to Distance Sampling.
        Miller et al. (2019), Journal of Statistical Software 89(1).
    """
    from scipy.optimize import minimize

    n = len(distances)
    design = np.ones((n, 1)) if design is None else design
    offset = np.zeros(n) if offset is None else offset
    likelihood = Likelihood(key, strip, distances, design, offset)

    def cost(theta: Floats) -> tuple[float, Floats]:
        loglik, scores = likelihood.scores(theta)
        return -loglik / n, -scores.mean(axis=0)

    typical = max(np.sqrt(np.mean(distances**2) / strip.dimensions), strip.right / 100)
    ends = []
    for factor, *power in HAZARD_STARTS if key == "hazard" else [(1.0,)]:
        start = np.linalg.lstsq(design @ likelihood.basis, np.log(factor * typical) - offset)[0]
        bounds = [(each - REACH, each + REACH) for each in start]
        bounds += [tuple(np.log(POWERS))] * len(power)
        start, options = np.append(start, np.log(power)), {"ftol": 1e-13, "gtol": 1e-7}
        end = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        # A search that can no longer gain reports a failure, though it stands at the top.
        converged = end.success or np.abs(end.jac).max() < 1e-4
        ends.append((end.fun, DetectionFunction(likelihood, end.x, bool(converged))))
    return min(ends, key=lambda end: end[0])[1]


def cramer_von_mises(fit: DetectionFunction) -> tuple[float, float]:
    """The statistic W, and its P from the limiting law (Anderson and Darling 1952), as in Distance.

    The law ignores that the curve was fitted to the same distances, so P errs on the high side.
    """
    from scipy.special import binom, kve

    fitted = fit.probability_transform()
    n = len(fitted)
    w = 1 / (12 * n) + ((fitted - (np.arange(n) + 0.5) / n) ** 2).sum()
    j = np.arange(int(10 + 10 * np.sqrt(w)))
    z = (4 * j + 1) ** 2 / (16 * w)
    terms = np.abs(binom(-0.5, j)) * np.sqrt(4 * j + 1) * np.exp(-2 * z) * kve(0.25, z)
    return float(w), float(np.clip(1 - terms.sum() / (np.pi * np.sqrt(w)), 0, 1))


def proposed_truncation(distances: Floats, points: bool) -> float:
    """A round distance that leaves out up to the furthest 5% on lines, or 10% at points (Buckland
    et al. 2001). It is never beyond the furthest find, where the search may have stopped."""
    quantile = np.quantile(distances, 0.9 if points else 0.95)
    if quantile <= 0:
        return float(distances.max())
    step = 10 ** np.floor(np.log10(quantile)) / 2
    return float(min(float(f"{np.ceil(quantile / step - 1e-9) * step:.3g}"), distances.max()))
