"""Removal with a free number of animals at each site, so that sites may differ without limit.

A pass of t units catches an animal with the chance 1 - q^t, where q = 1 - p. Given a site's whole
catch T, its passes are multinomial, which is the likelihood of p (Huggins 1989). An animal is
caught at all with the chance P = 1 - q^Σt, and the site's number is T/P.

`shared_detection` gives all sites one p. `shrunk_detection` lets logit p be normal among the sites,
with a standard logistic prior on its mean and a half-normal prior on its SD. The posterior is
summed over grids, since a few sites cannot fix a best SD.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import betainc, chdtrc, ndtr

from pipeline_lib.estimators.arrays import Z_95, Bools, Floats, ratio
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.links import LOGIT, probability, softplus
from pipeline_lib.estimators.richness.result import lognormal_interval

STEP = 0.025
LOGITS = np.arange(-280.0, 281.0) * STEP
MEANS = LOGITS[::2]
SDS = np.arange(0.05, 2, 0.1)
SD_PRIOR_SCALE = 0.5
NORMAL_SCORES = np.linspace(-4, 4, 41)  # the points of a site's posterior that its limits mix
TAILS = np.array([0.5, 0.025, 0.975])
N_PRIORS, DRAWS_PER_PRIOR = 400, 20  # for the total's limits
MAX_LOG_MISSED, BISECTIONS = 25.0, 24
CLEAR_DEPLETION = Z_95**2
NO_DEPLETION = 1e-6
SIGNIFICANT = 0.01
MIN_JUDGED = 10  # a smaller catch rises from pass to pass by chance too often
MAX_DOUBTED_SHARE = 0.25  # of the total; where doubted sites hold more, so is the total


@dataclass(frozen=True)
class Catches:
    """Both arrays are sites by passes. A pass that was not made has no catch and a duration of 0.

    Give durations as multiples of the usual pass, since the prior is about the chance in one unit.
    """

    catches: Floats
    durations: Floats

    @cached_property
    def caught(self) -> Floats:
        return self.catches.sum(axis=1)

    def ever_caught(self, logits: Floats) -> Floats:
        """P, from logits of p that are sites (or 1) by any number."""
        return -np.expm1(-softplus(logits) * self.durations.sum(axis=1, keepdims=True))

    def shares(self, logits: Floats) -> Floats:
        """Sites by logits by passes: the share of a site's catch that is expected in each."""
        rates = softplus(logits)[:, :, None] * self.durations[:, None]
        chances = -np.expm1(-rates) * np.exp(rates - rates.cumsum(axis=2))
        return chances / self.ever_caught(logits)[:, :, None]

    def loglik(self, logits: Floats) -> Floats:
        """Sites by logits, without the multinomial constant."""
        return np.matvec(np.log(np.maximum(self.shares(logits), 1e-300)), self.catches)

    def slopes(self, logits: Floats) -> Floats:
        """Sites by passes: the derivative of `shares` in each site's logit (sites,)."""
        around = self.shares(logits[:, None] + [-1e-5, 1e-5])
        return (around[:, 1] - around[:, 0]) / 2e-5

    @property
    def loglik_undepleted(self) -> Floats:
        """Of each site as p goes to 0, where each pass catches in proportion to its duration."""
        shares = self.durations / self.durations.sum(axis=1, keepdims=True)
        return np.vecdot(self.catches, np.log(np.where(shares > 0, shares, 1)))


@dataclass(frozen=True)
class SharedDetection:
    detection: Estimate[float]
    sites: Estimate[Floats]
    total: Estimate[float]
    loglik: float
    depletion: float
    """The likelihood-ratio statistic against catches that do not fall."""
    pearson: tuple[float, int]
    """The chi-square of the sites' passes, and its df."""


def shared_detection(data: Catches) -> SharedDetection:
    """By maximum likelihood, for a catch above 0. The limits are log-normal in the number missed.

    One site's large catch speaks for all here, so the limits are too narrow if sites differ in p.
    """
    from scipy.optimize import minimize_scalar

    best = minimize_scalar(
        lambda logit: -data.loglik(np.array([[logit]])).sum(),
        bounds=(-15, 15),
        method="bounded",
        options={"xatol": 1e-9},
    )
    caught, logits = data.caught, np.full((len(data.caught), 1), best.x)
    shares, ever = data.shares(logits)[:, 0], data.ever_caught(logits)[:, 0]
    information = caught @ ratio(data.slopes(logits[:, 0]) ** 2, shares, 0.0).sum(axis=1)
    of_logit, p = float(ratio(1, information)), probability(best.x)
    slope = caught / ever**2 * (1 - ever) * data.durations.sum(axis=1) * p
    binomial = caught * (1 - ever) / ever**2
    sites = _with_lognormal_limits(caught, caught / ever, binomial + slope**2 * of_logit)
    total = _with_lognormal_limits(
        caught.sum(), sites.estimate.sum(), binomial.sum() + slope.sum() ** 2 * of_logit
    )
    se = np.sqrt(of_logit) * p * (1 - p)
    df = int(((data.durations > 0).sum(axis=1) - 1) @ (caught > 0)) - 1
    return SharedDetection(
        Estimate(float(p), float(se), *map(float, LOGIT.wald_limits(p, se))),
        sites,
        total.at(()),
        -best.fun,
        max(2 * (-best.fun - data.loglik_undepleted.sum()), 0.0),
        (float(_pearson(data, caught[:, None] * shares).sum()), df),
    )


def _with_lognormal_limits(caught: Floats, number: Floats, variance: Floats) -> Estimate[Floats]:
    se = np.sqrt(variance)
    return Estimate(number, se, *lognormal_interval(caught, number, se, Z_95))


def _pearson(data: Catches, expected: Floats) -> Floats:
    return ratio((data.catches - expected) ** 2, expected, 0.0).sum(axis=1)


@dataclass(frozen=True)
class ShrunkDetection:
    sites: Estimate[Floats]
    total: Estimate[float]
    site_detection: Estimate[Floats]
    detection: Estimate[float]
    """At a typical site: the inverse logit of the mean."""
    sd: Estimate[float]
    """Of logit p among the sites."""
    expected: Floats
    """Sites by passes: the catches, at each site's own p."""
    first_pass: tuple[float, float]
    """The score statistic for a first pass that catches otherwise than the rest, and its P."""
    shared: SharedDetection


def shrunk_detection(data: Catches, rng: np.random.Generator) -> ShrunkDetection:
    """Each site's number, with its p drawn towards the others' as far as its catch leaves it open.

    A site's estimate is T/P at the posterior median of p, and the total is their sum. A site's
    limits are T plus the quantiles of a negative binomial (size T + ½, chance P), mixed over the
    posterior. Unless the catches clearly fall, the prior would set the upper limits, so there are
    none (`no_upper_limit`). If they do not fall at all, there is no estimate (`unbounded`). A site
    whose own catches clearly fall keeps its result even then.

    Args:
        data: Some site with two passes or more must have a catch.
        rng: For the limits of the total, which are simulated. Nothing else is random.
    """
    kernel, log_prior = _prior()
    loglik = data.loglik(LOGITS[None])
    likelihood = np.exp(loglik - loglik.max(axis=1, keepdims=True))
    marginal = np.maximum(likelihood @ kernel.T, 1e-200)
    log_posterior = log_prior + np.log(marginal).sum(axis=0)
    posterior = np.exp(log_posterior - log_posterior.max())
    posterior /= posterior.sum()
    by_site = likelihood * ((posterior / marginal) @ kernel)

    logits = _quantiles(by_site, LOGITS, np.append(TAILS, ndtr(np.array([-1, 1]))))
    caught, ever = data.caught, data.ever_caught(logits)
    number, binomial = caught / ever[:, 0], caught * (1 - ever[:, 0]) / ever[:, 0] ** 2
    # The posterior has a long tail, so its central 68% stands in for its SD.
    se = np.sqrt(binomial + (caught / ever[:, 3] - caught / ever[:, 4]) ** 2 / 4)
    mixed = data.ever_caught(_quantiles(by_site, LOGITS, ndtr(NORMAL_SCORES)))
    lower, upper = (caught + _missed(caught, mixed, tail) for tail in TAILS[1:])
    # No number of empty passes makes an absence certain, which 0 to 0 would claim.
    sites = _around(number, np.where(caught > 0, se, np.nan), lower, np.maximum(upper, 1))

    expected_totals, totals = _drawn_totals(data, likelihood, posterior, rng)
    spread = np.diff(np.quantile(expected_totals, ndtr(np.array([-1, 1]))))[0] / 2
    ends = np.quantile(totals, TAILS[1:], method="inverted_cdf")
    total = _around(number.sum(), np.sqrt(binomial.sum() + spread**2), *ends)

    grid = posterior.reshape(len(MEANS), len(SDS))
    mean = probability(_quantiles(grid.sum(axis=1)[None], MEANS, TAILS)[0])
    sd = _quantiles(grid.sum(axis=0)[None], SDS, TAILS)[0]
    p, shares = probability(logits), data.shares(logits[:, :1])[:, 0]
    fit = ShrunkDetection(
        sites,
        total,
        Estimate(p[:, 0], (p[:, 4] - p[:, 3]) / 2, p[:, 1], p[:, 2]),
        Estimate(mean[0], (mean[2] - mean[1]) / (2 * Z_95), mean[1], mean[2]),
        Estimate(sd[0], (sd[2] - sd[1]) / (2 * Z_95), sd[1], sd[2]),
        caught[:, None] * shares,
        _first_pass_test(data, logits[:, 0], shares),
        shared_detection(data),
    )
    return _with_statuses(fit, data, 2 * (loglik.max(axis=1) - data.loglik_undepleted))


@cache
def _prior() -> tuple[Floats, Floats]:
    """For each pair of mean and SD: the chances of `LOGITS`, and the pair's own log prior."""
    mean, sd = (each.ravel() for each in np.meshgrid(MEANS, SDS, indexing="ij"))
    kernel = np.exp(-np.minimum(((LOGITS - mean[:, None]) / sd[:, None]) ** 2 / 2, 200))
    log_prior = -softplus(mean) - softplus(-mean) - (sd / SD_PRIOR_SCALE) ** 2 / 2
    return kernel / kernel.sum(axis=1, keepdims=True), log_prior


def _quantiles(weights: Floats, grid: Floats, levels: Floats) -> Floats:
    """Rows by levels. A grid point's weight is spread evenly over its cell."""
    half = (grid[1] - grid[0]) / 2
    edges = np.append(grid[0] - half, grid + half)
    below = np.pad(weights.cumsum(axis=1), ((0, 0), (1, 0)))
    return np.array([np.interp(levels, row / row[-1], edges) for row in below])


def _missed(caught: Floats, ever_caught: Floats, level: float) -> Floats:
    """A quantile of each site's missed animals, with P at the `NORMAL_SCORES` of its posterior."""
    weights = np.exp(-(NORMAL_SCORES**2) / 2)
    low, high = np.full(len(caught), -1.0), np.full(len(caught), MAX_LOG_MISSED)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2  # the log of one more than the number missed
        below = betainc(caught[:, None] + 0.5, np.exp(middle)[:, None], ever_caught) @ weights
        short = below < level * weights.sum()
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.ceil(np.exp(low)) - 1


def _drawn_totals(
    data: Catches, likelihood: Floats, posterior: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Posterior draws of Σ T/P, and of the animals present. The sites share each draw's prior."""
    levels = (np.arange(N_PRIORS) + 0.5) / N_PRIORS
    priors = _prior()[0][np.searchsorted(posterior.cumsum(), levels)]
    row, shape = np.arange(N_PRIORS)[:, None], (N_PRIORS, DRAWS_PER_PRIOR)
    expected, present = np.zeros(shape), np.full(shape, data.caught.sum())
    for site in np.flatnonzero(data.caught):
        below = (priors * likelihood[site]).cumsum(axis=1)
        # With its row's number added to each distribution function, one search serves them all.
        cell = np.searchsorted((row + below / below[:, -1:]).ravel(), row + rng.random(shape))
        logits = LOGITS[cell % len(LOGITS)] + STEP * (rng.random(shape) - 0.5)
        ever = -np.expm1(-softplus(logits) * data.durations[site].sum())
        expected += data.caught[site] / ever
        present += rng.negative_binomial(data.caught[site], ever)
    return expected.ravel(), present.ravel()


def _around(number: Floats, se: Floats, lower: Floats, upper: Floats) -> Estimate:
    """The limits are whole numbers, and the estimate is not."""
    return Estimate(
        number, se, np.minimum(lower, np.floor(number)), np.maximum(upper, np.ceil(number))
    )


def _first_pass_test(data: Catches, logits: Floats, shares: Floats) -> tuple[float, float]:
    """Each site's surplus in its first pass, less the part that another p would explain. Only a
    third pass leaves anything to test."""
    score = ratio(data.slopes(logits), shares, 0.0)
    first = (np.arange(shares.shape[1]) == 0) - shares[:, :1]
    explained = ratio(np.vecdot(shares * first, score), np.vecdot(shares * score, score), 0.0)
    contrast = (first - explained[:, None] * score) * (data.durations[:, 2:3].sum(axis=1) > 0)[
        :, None
    ]
    variance = data.caught @ np.vecdot(shares, contrast**2)
    statistic = float(ratio((data.catches * contrast).sum() ** 2, variance))
    return statistic, float(chdtrc(1, statistic))


def _with_statuses(fit: ShrunkDetection, data: Catches, own_depletion: Floats) -> ShrunkDetection:
    """`own_depletion` is each site's likelihood-ratio statistic, as `SharedDetection.depletion`."""
    caught, n_passes = data.caught, (data.durations > 0).sum(axis=1)
    judged = (caught >= MIN_JUDGED) & (n_passes > 1)
    rising = judged & (own_depletion < NO_DEPLETION)
    uneven = judged & (chdtrc(n_passes - 1, _pearson(data, fit.expected)) < SIGNIFICANT)

    def matter(sites: Bools) -> bool:
        return bool(fit.sites.estimate @ sites > MAX_DOUBTED_SHARE * fit.total.estimate)

    poor = fit.first_pass[1] < SIGNIFICANT
    sites = fit.sites.flagged(rising, "not_depleted").flagged(uneven | poor, "poor_fit")
    total = fit.total.flagged(matter(rising), "not_depleted")
    total = total.flagged(poor or matter(uneven), "poor_fit")
    if fit.shared.depletion >= CLEAR_DEPLETION:
        return replace(fit, sites=sites, total=total)

    # One large site whose catches rise must not cost the others their own clear result.
    unclear = chdtrc(1, np.maximum(own_depletion, 0)) > SIGNIFICANT
    unbounded = fit.shared.depletion < NO_DEPLETION
    opened = replace(
        fit,
        sites=_opened(sites, caught, unclear, unbounded),
        total=_opened(total, caught.sum(), np.array(True), unbounded).at(()),
    )
    if not unbounded:
        return opened
    unknown: Estimate[float] = Estimate(status="unbounded")
    by_site = fit.site_detection.withheld(unclear, "unbounded")
    return replace(opened, site_detection=by_site, detection=unknown, sd=unknown)


def _opened(values: Estimate[Any], caught: Floats, where: Bools, unbounded: bool) -> Estimate[Any]:
    """With no upper limit; and if `unbounded`, with nothing but the catch as a lower one."""
    lost = where & unbounded
    return Estimate(
        np.where(lost & (caught > 0), np.nan, values.estimate),
        np.where(where, np.nan, values.se),
        np.where(lost, caught, values.lower),
        np.where(where, np.inf, values.upper),
        np.where(where, "unbounded" if unbounded else "no_upper_limit", values.status),
    )
