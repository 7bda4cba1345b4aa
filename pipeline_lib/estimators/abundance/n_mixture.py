"""Repeated counts of the same animals (Royle 2004).

A site holds N animals, and each visit counts Binomial(N, p) of them. A site's log-likelihood is
Σ y logit(p) + log E[Π C(N, y) Q^N], where Q = Π (1 - p). The kernel gives the second part exactly.
"""

from functools import cached_property
from typing import ClassVar

import numpy as np

from pipeline_lib.estimators.abundance.dispersion import (
    Cumulants,
    Moments,
    bernoulli_cumulants,
    composed,
)
from pipeline_lib.estimators.abundance.model import CountModel, chained, site_jacobian
from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.grouping import distinct_rows
from pipeline_lib.estimators.hierarchical.design import Layout, Part
from pipeline_lib.estimators.hierarchical.model import ByQuantity, Levels, Observations, RowValues
from pipeline_lib.estimators.likelihood.newton import Surface, in_slices
from pipeline_lib.estimators.links import LOG, probability, softplus

Derivatives = tuple[Floats, Floats, Floats]

MAX_SUM = 100_000  # of a site's counts; the series' coefficients take the square of this in time
HARD_TO_FIND = -2.5  # the logit of the second start: many animals, seldom counted


class NMixture(CountModel):
    TITLE = "Poisson N-mixture"
    CELLS = "n_mixture"
    PARTS: ClassVar = {"abundance": Part("site", LOG), "detection": Part("visit")}
    UNBOUNDED = (
        "A site's counts agree too little between visits to tell many animals that are seldom "
        "found from few that are often found."
    )
    OVERDISPERSED = "The estimate may be biased too. Try `mixture: negbin`, or covariates."
    POOR_FIT = "Some visits found more than others. Try `factor(visit)` or the date in detection."
    N_SHAPE = 0
    MIXTURE_START: ClassVar[tuple[float, ...]] = ()

    @classmethod
    def why_unidentifiable(cls, layout: Layout) -> str:
        if layout.surveyed.sum(axis=1).max() < 2:
            return "No site was counted more than once in the year, so misses cannot be seen."
        return ""

    def surface(self) -> Surface:
        detection, own = self.parts["detection"], self.slices["detection"]
        design, by_site = detection.rows[detection.index], site_jacobian(self)
        flat, n_parts = design.reshape(-1, detection.width), len(self.parts)

        def surface(points: Floats, problems: Ints) -> Derivatives:
            eta, y = self.predictors(points), self.y[problems]
            value, first, second = self.sum_over_animals(eta, problems)
            p = self._chances(eta)
            jacobian = np.repeat(by_site[None], len(points), axis=0)
            jacobian[:, :, 1, own] = -(p.transpose(1, 0, 2) @ design).transpose(1, 0, 2)
            gradient, hessian = chained(
                first[..., :n_parts], second[..., :n_parts, :n_parts], jacobian
            )
            y = y.reshape(len(points), -1)
            gradient[:, own] += y @ flat
            bend = (first[:, :, 1:2] * p * (1 - p)).reshape(len(points), 1, -1)
            hessian[:, own, own] -= (flat.T * bend) @ flat
            logits = eta["detection"][:, detection.index.ravel()]
            return value.sum(axis=1) + np.vecdot(y, logits), gradient, hessian

        return in_slices(surface, self.layout.surveyed.size * detection.width)

    def sum_over_animals(self, eta: RowValues, problems: Ints) -> Derivatives:
        """As the kernel's, with the mixture's own parameter in the third place."""
        from pipeline_lib.estimators.abundance import n_mixture_kernel as kernel

        history, series = self._series[0], self._series[1:]
        log_mean = np.ascontiguousarray(eta["abundance"][:, self.parts["abundance"].index])
        log_missed = np.ascontiguousarray(self._log_missed(eta))
        spread = self._dispersion(eta)
        return kernel.sum_over_animals(log_mean, log_missed, spread, history[problems], *series)

    @cached_property
    def _series(self) -> tuple[Ints, Ints, Ints, Floats, Floats]:
        """Which distinct set of counts each species has at each site, and their series."""
        from pipeline_lib.estimators.abundance import n_mixture_kernel as kernel

        ordered = -np.sort(-self.y.astype(np.int64).reshape(-1, self.y.shape[2]), axis=1)
        first, which = distinct_rows(ordered)
        counts = np.ascontiguousarray(ordered[first])
        begins = np.concatenate([[0], np.cumsum(counts[:, 1:].sum(axis=1))])
        history = which.reshape(self.y.shape[:2])
        return history, counts[:, 0].copy(), begins, *kernel.coefficients(counts, begins)

    def _dispersion(self, eta: RowValues) -> Floats:
        return np.zeros(len(eta["abundance"]))

    def _chances(self, eta: RowValues) -> Floats:
        return self._on_visits(probability(eta["detection"]))

    def _log_missed(self, eta: RowValues) -> Floats:
        return -self._on_visits(softplus(eta["detection"])).sum(axis=2)

    def _on_visits(self, by_row: Floats) -> Floats:
        return by_row[:, self.parts["detection"].index] * self.layout.surveyed

    def start_levels(self) -> list[Levels]:
        return [self.with_abundance(logit, *self.MIXTURE_START) for logit in (0.0, HARD_TO_FIND)]

    def ever_counted(self, eta: RowValues) -> Floats:
        return -np.expm1(self._log_missed(eta))

    def posterior(self, eta: RowValues, problems: Ints) -> tuple[Floats, Floats]:
        """The derivatives in log Q are the cumulants of N."""
        _, first, second = self.sum_over_animals(eta, problems)
        return first[:, :, 1], second[:, :, 1, 1]

    @cached_property
    def counted(self) -> Floats:
        return self.y.max(axis=2)

    def moments(self, eta: RowValues) -> Moments:
        """A site's sum is that of the times each of its animals was counted."""
        p, one = self._chances(eta), np.ones(())
        a, b, c, d = (each.sum(axis=2) for each in bernoulli_cumulants(p))
        times_counted = composed((one, one, one, one), (a, b, c, d))
        mean = CountModel.site_means(self, eta)
        a, b, c, d = (mean * moment for moment in times_counted)
        sums = composed(self._mixing_cumulants(eta), (a, b, c, d))
        return Moments(self.site_means(eta)[:, :, None] * p, sums)

    def _mixing_cumulants(self, eta: RowValues) -> Cumulants:
        """Of the random factor by which a site's Poisson mean differs from λ."""
        k = self._dispersion(eta)[:, None]
        return np.ones_like(k), k, 2 * k**2, 6 * k**3

    def _mixing_draws(
        self, eta: RowValues, shape: tuple[int, int], rng: np.random.Generator
    ) -> Floats:
        return np.ones(shape)

    def simulate(self, eta: RowValues, replicates: int, rng: np.random.Generator) -> Observations:
        factor = self._mixing_draws(eta, (replicates, self.layout.n_sites), rng)
        animals = rng.poisson(CountModel.site_means(self, eta) * factor)
        return rng.binomial(animals[:, :, None], self._chances(eta)).astype(float)


class NegativeBinomialMixture(NMixture):
    """The variance of N is λ + λ² / size."""

    TITLE = "negative binomial N-mixture"
    PARTS: ClassVar = {**NMixture.PARTS, "log_size": Part("site", LOG)}
    RENAMED: ClassVar = {"log_size": "negbin_size"}
    OVERDISPERSED = (
        "Detection may vary in ways that its formula lacks, which inflates the estimate."
    )
    MIXTURE_START = (0.5,)

    def _dispersion(self, eta: RowValues) -> Floats:
        return LOG.inverse(-eta["log_size"][:, 0])

    def _mixing_draws(
        self, eta: RowValues, shape: tuple[int, int], rng: np.random.Generator
    ) -> Floats:
        [k] = self._dispersion(eta)
        return rng.gamma(1 / k, k, shape)


class ZeroInflatedMixture(NMixture):
    """A share of the sites is unsuitable and empty. λ is the mean at the others."""

    TITLE = "zero-inflated Poisson N-mixture"
    PARTS: ClassVar = {**NMixture.PARTS, "logit_zero_inflation": Part("site")}
    RENAMED: ClassVar = {"logit_zero_inflation": "zero_inflation"}
    MIXTURE_START = (-1.0,)

    def sum_over_animals(self, eta: RowValues, problems: Ints) -> Derivatives:
        value, first, second = super().sum_over_animals(eta, problems)
        logit, empty = eta["logit_zero_inflation"], ~self.seen[problems]
        share = probability(logit)
        suitable = np.where(empty, probability(value - logit), 1.0)
        value = np.where(empty, np.logaddexp(value, logit), value) - softplus(logit)
        first[:, :, 2], second[:, :, 2], second[:, :, :, 2] = -1, 0, 0
        doubt = (suitable * (1 - suitable))[:, :, None] * first
        second = suitable[:, :, None, None] * second + doubt[..., None] * first[:, :, None]
        second[:, :, 2, 2] -= share * (1 - share)
        first *= suitable[:, :, None]
        first[:, :, 2] += 1 - share
        return value, first, second

    def site_means(self, eta: RowValues) -> Floats:
        return super().site_means(eta) * _suitable(eta)

    def at_covariates(self, part: str, linear: Floats, points: Floats) -> ByQuantity:
        if part != "abundance":
            return super().at_covariates(part, linear, points)
        return {part: LOG.inverse(linear) * _suitable(self.predictors(points))}

    def _mixing_cumulants(self, eta: RowValues) -> Cumulants:
        return bernoulli_cumulants(_suitable(eta))

    def _mixing_draws(
        self, eta: RowValues, shape: tuple[int, int], rng: np.random.Generator
    ) -> Floats:
        return (rng.random(shape) < _suitable(eta)).astype(float)


def _suitable(eta: RowValues) -> Floats:
    return probability(-eta["logit_zero_inflation"])


MIXTURES = {
    "poisson": NMixture,
    "negbin": NegativeBinomialMixture,
    "zeroinfl_poisson": ZeroInflatedMixture,
}
