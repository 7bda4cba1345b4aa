"""The sites' slopes b = X beta + e, averaged over how much they vary and how much by place.

    e ~ N(0, s² ((1 - h) I + h K))

K is the covariance of a field in space. About the mode of `fit`, the likelihood of b is taken to be
normal, exp(r'b - b'Ab / 2). Given s and h all is then normal, and a grid of the two gives a mixture
of normals. Its limits need no degrees of freedom, however few the sites are.

For each h, take LL' = (1 - h) I + h K and L'AL = U diag(l) U'. With B = LU, g = B'r and Z = B'AX,
every s costs only products with the diagonal D = s² / (1 + s² l):

    F = X'AX - Z'DZ + beta's prior      beta = F⁻¹ (X'r - Z'Dg), with the variance F⁻¹
    b = J beta + BDg, with the variance BDB' + J F⁻¹ J', where J = X - BDZ
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from pipeline_lib.estimators.arrays import Z_95, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.site_trends.fit import SiteFit

MAX_SITES = 500
"""The work grows with the cube of the sites. So many fix s well, so beyond them the fit's own
normal serves, without the field."""
SPATIAL_SHARES = (0.25, 0.5, 0.75, 0.95)
"""The values of h besides 0. They are equally likely beforehand."""
SPREADS = np.geomspace(0.005, 3, 40)
SPREAD_SCALE = 0.5
"""The grid of s times the SD of z, and the scale of its half-Cauchy prior."""
NEGLIGIBLE = 1e-4
"""Of the largest weight. Leaving out such components saves most of the work."""
QUANTILE_STEPS = 20
QUANTILE_TOLERANCE = 1e-2
"""In SDs, of the last Newton step. What is left after it is of the order of its square."""


@dataclass(frozen=True)
class Mixture:
    """Of normals, for several quantities at once."""

    weights: Floats
    means: Floats
    """(components, quantities), as is the next."""
    variances: Floats

    def estimate(self) -> Estimate[Floats]:
        """The means, SDs and central 95% intervals."""
        mean = self.weights @ self.means
        sd = np.sqrt(self.weights @ (self.variances + (self.means - mean) ** 2))
        return Estimate(mean, sd, *(self._quantile(z, mean, sd) for z in (-Z_95, Z_95)))

    def p_values(self) -> Floats:
        """Two-sided, of zero; under 0.05 just where the limits leave it out."""
        scores = self.means / np.sqrt(self.variances)
        return 2 * np.minimum(self.weights @ ndtr(scores), self.weights @ ndtr(-scores))

    def _quantile(self, z: float, mean: Floats, sd: Floats) -> Floats:
        """Newton's method on the probit of the distribution function, which is nearly a line."""
        value, sds = mean + z * sd, np.sqrt(self.variances)
        for _ in range(QUANTILE_STEPS):
            scores = (value - self.means) / sds
            probit = ndtri(self.weights @ ndtr(scores))
            slope = self.weights @ (np.exp((probit**2 - scores**2) / 2) / sds)
            step = np.clip((z - probit) / slope / sd, -0.5, 0.5)
            value = value + step * sd
            if np.abs(step).max() < QUANTILE_TOLERANCE:
                break
        return value


@dataclass(frozen=True)
class Posterior:
    slopes: Mixture
    beta: Mixture
    chance_of_pattern: float
    """That h is over 0; NaN without a field."""


def posterior(
    fit: SiteFit, field: Floats | None = None, no_pattern: float = 0.5, local_sd: float = 0.0
) -> Posterior:
    """The sites' slopes and beta, on the log scale, and the chance of a pattern in space.

    Args:
        fit: From `fit_sites`. With over `MAX_SITES` sites, the other arguments are not used.
        field: K, (sites, sites) in the order of `fit.sites`; None where there are no places.
        no_pattern: The prior chance that h is 0.
        local_sd: The SD of good and bad years that follow the field. They tilt the slopes of
            neighbours alike, which is noise and no pattern of trends.

    References:
        Rue, Martino and Chopin (2009), Journal of the Royal Statistical Society B 71:319-392, for
        summing a normal approximation over a grid of its variances.
    """
    if len(fit.sites) > MAX_SITES:
        return _as_fitted(fit)
    information = fit.mixed.information.of_slopes(fit.x.shape[1])
    score = information @ fit.slopes + fit.departures / fit.slope_sd**2
    if field is not None and local_sd:
        noise = field * (local_sd / fit.z_sd) ** 2 / len(fit.years)
        weakened = np.linalg.inv(np.eye(len(field)) + information @ noise)
        information, score = weakened @ information, weakened @ score
    grids = [_Grid(fit, information, score, None)]
    if field is not None:
        mixed = ((1 - h) * np.eye(len(field)) + h * field for h in SPATIAL_SHARES)
        grids += [_Grid(fit, information, score, correlation) for correlation in mixed]
    log_weights = np.array([grid.log_weights for grid in grids])
    log_weights[1:] += np.log((1 / no_pattern - 1) / len(SPATIAL_SHARES))
    weights = np.exp(log_weights - log_weights.max())
    chance = np.nan if field is None else 1 - weights[0].sum() / weights.sum()
    kept = weights > NEGLIGIBLE
    moments = (grid.moments(np.flatnonzero(own)) for grid, own in zip(grids, kept, strict=True))
    slopes, slope_variances, beta, beta_variances = map(np.vstack, zip(*moments, strict=True))
    shares = weights[kept] / weights[kept].sum()
    of_slopes = Mixture(shares, slopes, slope_variances)
    return Posterior(of_slopes, Mixture(shares, beta, beta_variances), float(chance))


def sites_posterior(fit: SiteFit, field: Floats | None) -> Posterior:
    """As `posterior`, with `local_sd` estimated: for the sites' trends and the pattern."""
    return posterior(fit, field, local_sd=0.0 if field is None else _local_year_sd(fit, field))


def _local_year_sd(fit: SiteFit, field: Floats) -> float:
    """By moments. A site's scores answer to its years by a matrix P, the weights times what the fit
    leaves unabsorbed. So the product of two sites' scores has the mean trace(P P') K SD²."""
    scores, weights = map(fit.design.by_site_and_year, (fit.scores, fit.weights))
    between = field - np.diag(field.diagonal())
    response = (weights[:, :, None] * fit.mixed.information.unabsorbed()).reshape(len(field), -1)
    variance = np.vdot(between @ scores, scores) / np.vdot(between**2, response @ response.T)
    return float(np.sqrt(variance)) if variance > 0 else 0.0


class _Grid:
    """Every s, for one h. `correlation` is None for the identity."""

    def __init__(self, fit: SiteFit, a: Floats, r: Floats, correlation: Floats | None) -> None:
        self.x = x = fit.x
        root = None if correlation is None else np.linalg.cholesky(correlation)
        sizes, axes = np.linalg.eigh(a if root is None else root.T @ a @ root)
        self.b = axes if root is None else root @ axes
        self.g, self.z = r @ self.b, self.b.T @ (a @ x)
        s_squared = (SPREADS[:, None] / fit.z_sd) ** 2
        inflation = 1 + s_squared * np.maximum(sizes, 0)
        self.d = s_squared / inflation
        f = x.T @ a @ x + np.diag(fit.mixed.precision[-x.shape[1] :])
        f = f - (self.z.T * self.d[:, None]) @ self.z
        c = r @ x - (self.d * self.g) @ self.z
        self.covariance = np.linalg.inv(f)
        self.beta = np.matvec(self.covariance, c)
        twice = self.d @ self.g**2 + np.vecdot(self.beta, c)
        twice -= np.log(inflation).sum(axis=1) + np.linalg.slogdet(f)[1]
        self.log_weights = twice / 2 + np.log(SPREADS / (1 + (SPREADS / SPREAD_SCALE) ** 2))

    def moments(self, kept: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """For these values of s, the means and variances of b, and those of beta."""
        d, beta, covariance = self.d[kept], self.beta[kept], self.covariance[kept]
        j = self.x - ((self.z.T * d[:, None]) @ self.b.T).mT
        means = np.matvec(j, beta) + (d * self.g) @ self.b.T
        variances = d @ self.b.T**2 + np.vecdot(j @ covariance, j)
        return means, variances, beta, np.diagonal(covariance, axis1=1, axis2=2)


def _as_fitted(fit: SiteFit) -> Posterior:
    reduced, (n_sites, n_beta) = fit.mixed.information.reduced, fit.x.shape
    by_shared = np.zeros((n_sites, 1, len(reduced.shared_covariance)))
    by_shared[:, 0, -n_beta:] = fit.x
    variances = reduced.block_covariances(np.array([[0.0, 1.0]]), by_shared).reshape(1, -1)
    of_beta = np.diagonal(reduced.shared_covariance)[None, -n_beta:]
    one = np.ones(1)
    slopes = Mixture(one, fit.slopes[None], variances)
    return Posterior(slopes, Mixture(one, fit.beta[None], of_beta), np.nan)
