"""The nonparametric maximum-likelihood mixture of Mao and Colwell (2005, Ecology 86:1143).

A species is found a Poisson(t) number of times, or on Binomial(K, t) units. The fit is the
distribution Q of t among the species seen that maximises sum_x n_x ln f_Q(x) (their Eq. 6), by
Wang's (2007) constrained Newton method. `n_units` is K, or None for abundance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.special import gammaln, xlog1py, xlogy

from pipeline_lib.estimators.arrays import Floats, Ints

CERTIFIED = 1e-5
"""A fit is the global optimum if the gradient is nowhere above this."""
_STEP = 0.01
"""The search grid's spacing, on a scale where one count has a standard deviation of about 1/2."""
_WINDOW = 300
"""Grid points on each side of a count: six standard deviations, beyond which Q has no support."""
_SAME_POINT = 0.05
"""Support points closer than this, a tenth of a standard deviation, are one group."""
_FLAT = 1e-3
"""A gradient that nowhere falls this far below zero means that many mixtures fit equally well."""
_MAX_ROUNDS = 100
_MAX_HALVINGS = 30
_EM_ROUNDS = (0, 20, 200)
"""Ever longer tries at regaining the certificate once neighbouring points are merged."""


def log_chance(values: Ints, rates: Floats, n_units: int | None) -> Floats:
    """ln g(x; t): values by rates."""
    x = np.asarray(values, dtype=np.float64)[:, None]
    if n_units is None:
        return xlogy(x, rates) - rates - gammaln(x + 1)
    ways = gammaln(n_units + 1) - gammaln(x + 1) - gammaln(n_units - x + 1)
    return ways + xlogy(x, rates) + xlog1py(n_units - x, -rates)


def chance_seen(rates: Floats, n_units: int | None) -> Floats:
    return -np.expm1(-rates if n_units is None else xlog1py(n_units, -rates))


def truncated_kernel(values: Ints, rates: Floats, n_units: int | None) -> Floats:
    """f(x; t) = g(x; t)/(1 - g(0; t)) (Eq. 2). At t = 0 it is a point mass on x = 1."""
    seen = np.where(rates > 0, chance_seen(rates, n_units), 1.0)
    kernel = np.exp(log_chance(values, rates, n_units)) / seen
    return np.where(rates > 0, kernel, (np.asarray(values) == 1)[:, None])


@dataclass(frozen=True)
class Mixture:
    """Q: groups of equally detectable species, and the share of the species seen in each."""

    rates: Floats
    weights: Floats
    n_units: int | None

    def density(self, values: Ints) -> Floats:
        return truncated_kernel(values, self.rates, self.n_units) @ self.weights

    def loglik(self, values: Ints, counts: Floats) -> float:
        return float(counts @ np.log(self.density(values)))

    @property
    def odds_missed(self) -> float:
        """alpha = sum w_k g(0; t_k)/(1 - g(0; t_k)) (Eq. 9); infinite with a group at t = 0."""
        if self.rates.min() == 0:
            return np.inf
        return float(self.weights @ (1 / chance_seen(self.rates, self.n_units) - 1))

    @property
    def community_shares(self) -> Floats:
        """pi_k (Eq. 3): each group's share of all species. NaN if alpha is infinite."""
        if self.rates.min() == 0:
            return np.full(len(self.rates), np.nan)
        return self.weights / chance_seen(self.rates, self.n_units) / (1 + self.odds_missed)

    def draw(self, n_species: int, rng: np.random.Generator) -> Ints:
        """The counts of `n_species` species seen: one detection, and then those that follow it."""
        rates = self.rates[rng.choice(len(self.rates), n_species, p=self.weights)]
        uniform = rng.random(n_species) * chance_seen(rates, self.n_units)
        waited = -np.log1p(-uniform)
        if self.n_units is None:
            return 1 + rng.poisson(np.maximum(rates - waited, 0.0))
        hazard = -np.log1p(-np.clip(rates, 1e-300, 1 - 1e-16))
        units_left = np.maximum(self.n_units - 1 - np.floor(waited / hazard), 0)
        return 1 + rng.binomial(units_left.astype(np.int64), rates)


@dataclass(frozen=True)
class MixtureFit:
    mixture: Mixture
    loglik: float
    max_gradient: float
    """The certificate: no other mixture's log-likelihood is higher by more than this."""
    identified: bool
    """False where the counts are fitted exactly by many mixtures, each with its own richness."""


def odds_lower_bound(singletons: float, doubletons: float, n: float, n_units: int | None) -> float:
    """alpha_ML = A n_1²/(2 n n_2), with A = 1 - 1/K for incidence (Eq. 10). NaN if n_2 = 0."""
    factor = 1.0 if n_units is None else 1 - 1 / n_units
    return factor * singletons**2 / (2 * n * doubletons) if doubletons else np.nan


class _Likelihood:
    """One survey's counts, with the kernel on a grid that is fine wherever Q can have support."""

    def __init__(self, values: Ints, counts: Floats, n_units: int | None) -> None:
        self.values, self.counts, self.n_units = values, counts, n_units
        top = np.inf if n_units is None else float(self.place(np.ones(1))[0])
        self.step = _STEP if n_units is None else top / np.ceil(top / _STEP)
        centres = np.rint(self.place(values / (n_units or 1)) / self.step)
        near = np.unique(np.r_[0, centres][:, None] + np.arange(-_WINDOW, _WINDOW + 1))
        self.grid = self.step * near[(near >= 0) & (near <= np.rint(top / self.step))]
        self.on_grid = self.kernel(self.rate(self.grid))

    def place(self, rates: Floats) -> Floats:
        if self.n_units is None:
            return np.sqrt(rates)
        return np.sqrt(self.n_units) * np.arcsin(np.sqrt(rates))

    def rate(self, places: Floats) -> Floats:
        return places**2 if self.n_units is None else np.sin(places / np.sqrt(self.n_units)) ** 2

    def kernel(self, rates: Floats) -> Floats:
        return truncated_kernel(self.values, rates, self.n_units)

    def gradient(self, density: Floats, kernel: Floats) -> Floats:
        """G(t) = sum_x n_x f(x; t)/f_Q(x) - n. Q is the optimum exactly when G <= 0 everywhere."""
        return (self.counts / density) @ kernel - self.counts.sum()

    def peaks(self, density: Floats) -> tuple[Floats, Floats]:
        """The rates at G's local maxima, refined by a parabola, and G there."""
        heights = self.gradient(density, self.on_grid)
        before, after = np.r_[heights[1], heights[:-1]], np.r_[heights[1:], heights[-2]]
        at = np.flatnonzero((heights >= before) & (heights >= after))
        at = at[np.argsort(-heights[at], kind="stable")[: len(self.values) + 2]]
        bend = np.minimum(before[at] - 2 * heights[at] + after[at], -1e-300)
        rates = self.rate(self.grid[at] + self.step * (before[at] - after[at]) / (2 * bend))
        return rates, self.gradient(density, self.kernel(rates))

    def newton_step(self, kernel: Floats, weights: Floats) -> Floats:
        """The weights that maximise the quadratic approximation, halving the step if need be."""
        density = kernel @ weights
        rows = np.sqrt(self.counts)[:, None] * (kernel / density[:, None] - 2)
        target = np.r_[np.zeros(len(rows)), 1.0]
        proposed = nnls(np.vstack([rows, np.ones(len(weights))]), target, maxiter=10_000)[0]
        proposed /= proposed.sum()
        for _ in range(_MAX_HALVINGS):
            change = kernel @ proposed / density
            if change.min() > 0 and self.counts @ np.log(change) >= -1e-12:
                return proposed
            proposed = (proposed + weights) / 2
        return weights

    def maximise(self, start: Mixture, tolerance: float) -> Mixture:
        rates, weights = start.rates, start.weights
        kernel = self.kernel(rates)
        for _ in range(_MAX_ROUNDS):
            peaks, heights = self.peaks(kernel @ weights)
            if heights.max() < tolerance:
                break
            added = peaks[heights > 0]
            rates, kernel = np.r_[rates, added], np.hstack([kernel, self.kernel(added)])
            weights = self.newton_step(kernel, np.r_[weights, np.zeros(len(added))])
            kept = weights > 0
            rates, kernel, weights = rates[kept], kernel[:, kept], weights[kept]
        order = np.argsort(rates)
        return Mixture(rates[order], weights[order], self.n_units)

    def merged(self, mixture: Mixture) -> Mixture:
        """Joins the neighbouring points that the search leaves on both sides of a true one."""
        places = self.place(mixture.rates)
        group = np.r_[0, np.cumsum(np.diff(places) > _SAME_POINT)]
        weights = np.bincount(group, mixture.weights).astype(np.float64)
        rates = np.bincount(group, mixture.weights * mixture.rates) / weights
        return Mixture(np.minimum(rates, mixture.rates.max()), weights, self.n_units)

    def certified(self, mixture: Mixture) -> MixtureFit:
        density = mixture.density(self.values)
        return MixtureFit(
            mixture,
            mixture.loglik(self.values, self.counts),
            max(float(self.peaks(density)[1].max()), 0.0),
            identified=self.gradient(density, self.on_grid).min() < -_FLAT,
        )


def refine_by_em(mixture: Mixture, values: Ints, counts: Floats, rounds: int) -> Mixture:
    """EM, which moves the groups to a local optimum but can neither add one nor certify it."""
    rates, weights, n_units = mixture.rates, mixture.weights, mixture.n_units
    for _ in range(rounds):
        members = truncated_kernel(values, rates, n_units) * weights
        members *= (counts / members.sum(axis=1))[:, None]
        sizes = members.sum(axis=0)
        mean_count = values @ members / sizes
        rates = mean_count * chance_seen(rates, n_units)
        rates = rates if n_units is None else np.minimum(rates / n_units, 1.0)
        weights = sizes / sizes.sum()
    return Mixture(rates, weights, n_units)


def fit_mixture(values: Ints, counts: Floats, n_units: int | None) -> MixtureFit:
    """The global maximum of the mixture's likelihood.

    Args:
        values: The distinct numbers of times that a species was found, in one survey.
        counts: The species found that often, for each of `values`.
        n_units: K, at least 2; None for counts of individuals.

    Returns:
        The fit of the mixing distribution Q.

    References:
        Mao and Colwell (2005), Ecology 86:1143-1153.
    """
    likelihood = _Likelihood(values, counts, n_units)
    start = Mixture(values / (n_units or 1), counts / counts.sum(), n_units)
    optimum = likelihood.maximise(start, CERTIFIED / 100)
    tidy = likelihood.merged(optimum)
    for rounds in _EM_ROUNDS:
        tidy = refine_by_em(tidy, values, counts, rounds)
        if (fit := likelihood.certified(tidy)).max_gradient < CERTIFIED:
            return fit
    return likelihood.certified(optimum)


def bootstrap_odds(
    mixture: Mixture, n_species: int, replicates: int, rng: np.random.Generator
) -> Floats:
    """alpha refitted to draws from f_Q. A draw that many mixtures fit gives its lower bound."""
    odds = np.empty(replicates)
    for replicate in range(replicates):
        values, counts = np.unique(mixture.draw(n_species, rng), return_counts=True)
        fit = fit_mixture(values, counts.astype(np.float64), mixture.n_units)
        odds[replicate] = fit.mixture.odds_missed
        if not fit.identified:
            odds[replicate] = odds_lower_bound(counts[0], counts[1], n_species, mixture.n_units)
    return odds
