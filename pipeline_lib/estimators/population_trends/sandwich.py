"""How sure a fitted index is: by the model, and by the spread among its sites.

The model gives all sites of a stratum one path. In the notation of `fit`, its covariance is

    G H⁻¹ G' = G H⁻¹ (X'WX) H⁻¹ G' + G H⁻¹ P H⁻¹ G'

The first term is the counts' noise and the second the error of shrinking. The sandwich keeps the
second, and replaces the first by the sum over sites of d d' / (1 - h). Here d = G H⁻¹ (the site's
score) is the site's influence, and h its share of its stratum's weight: the fit has already moved
by that much towards the site's own counts.
"""

from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.grouping import sum_by
from pipeline_lib.estimators.population_trends.drift import FREE_SD, Drift
from pipeline_lib.estimators.population_trends.index import Disagreement, Index, effective_df
from pipeline_lib.estimators.population_trends.paths import centred_years
from pipeline_lib.estimators.random_effects.fellner_schall import MixedFit
from pipeline_lib.estimators.random_effects.nested import NestedInformation

MIN_DF = 5
"""With a handful of sites the model's own variance is the floor, and the trend is theirs alone."""
MAX_LEVERAGE = 0.5
PRIOR_WIDENING = 10
"""Of the variances, for `Index.unshrunk`. That is as if ten species shared the path."""

Derivatives = tuple[Floats, Floats]
"""Of the log index, by the strata's own effects and by the shared ones. The drift is the last."""


@dataclass(frozen=True)
class Sandwich:
    joint: Floats
    """Of the log indices and then the drift, without the term of the drift's own prior."""
    df: float

    def under(self, drift: Drift, prior_sd: float) -> Floats:
        """That of the log indices, had the drift had this prior."""
        variance = drift.under(prior_sd)[1]
        gain = drift.derivative * (variance / drift.variance - 1)
        moved = np.column_stack([np.eye(len(gain)), gain])
        of_prior = drift.derivative * variance / prior_sd
        return moved @ self.joint @ moved.T + np.outer(of_prior, of_prior)


def with_uncertainty(
    log_index: Floats,
    derivatives: Derivatives,
    fit: MixedFit[NestedInformation],
    score: Floats,
    site_of_pair: Ints,
) -> tuple[Index, Drift, Sandwich, Floats]:
    """The index as fitted, its drift, and each pair's influence on it were the drift free."""
    information, (by_own, by_shared) = fit.information, derivatives
    drift_alone = np.eye(by_shared.shape[1])[-1]
    with_drift = np.pad(by_own, ((0, 0), (0, 1), (0, 0))), np.vstack([by_shared, drift_alone])
    with_own, with_shared = information.reduced.with_effects(*with_drift)
    joint = information.reduced.covariance(*with_drift)
    variance, prior_sd = joint[-1, -1], fit.precision[-1] ** -0.5
    drift = Drift(fit.effects[-1], variance, prior_sd, joint[-1, :-1] / variance)

    _, own_precision, shared_precision = information.design.split(fit.precision)
    of_priors = ((with_own * own_precision[:, None]) @ with_own.mT).sum(axis=0)
    of_priors += (with_shared * shared_precision) @ with_shared.T
    of_pairs = information.group_influence(score, with_own, with_shared)
    _, first_pair, site = np.unique(site_of_pair, return_index=True, return_inverse=True)
    of_sites = sum_by(of_pairs.T, site, len(first_pair)).T

    slope = np.append(centred_years(len(log_index)), 0)
    ratio = (slope @ of_priors @ slope + ((of_sites @ slope) ** 2).sum()) / (slope @ joint @ slope)
    among_sites = Disagreement(max(1.0, float(ratio)), max(len(of_sites) - 1.0, MIN_DF))
    unshrunk = _unshrunk(log_index, by_own - with_own[:, :-1] * own_precision[:, None], information)
    index = Index.unbiased(log_index, joint[:-1, :-1])
    index = replace(index, among_sites=among_sites, unshrunk=unshrunk)

    weight = np.bincount(site, information.group_weights)
    stratum = information.design.block_of_group[first_pair]
    stratum_weight = np.bincount(stratum, weight)[stratum]
    leverage = weight / stratum_weight
    corrected = of_sites / np.sqrt(1 - np.minimum(leverage, MAX_LEVERAGE))[:, None]
    of_priors -= np.outer(joint[-1], joint[-1]) / prior_sd**2
    # The derivative by a stratum's level is its share of the index.
    share = by_own[stratum, :, 0].mean(axis=1)
    df = effective_df(share**2 * leverage / stratum_weight, MIN_DF)

    growth = drift.under(FREE_SD)[1] / variance
    if_free = of_pairs[:, :-1] + drift.derivative * (growth - 1) * of_pairs[:, -1:]
    return index, drift, Sandwich(corrected.T @ corrected + of_priors, df), if_free


def _unshrunk(log_index: Floats, by_truth: Floats, information: NestedInformation) -> Floats:
    """`by_truth` is G (I - H⁻¹ P): how the fitted log index follows each stratum's true effects.

    The fit turns a true path x into A x, with A = X'WX / (X'WX + P) in the space of the years.
    Priors k times as wide would give (A + (I - A) / k)⁻¹ times the fitted path.
    """
    own = information.design.own
    smoother = by_truth.sum(axis=0) @ np.linalg.solve(own @ own.T, own).T
    wider = smoother + (np.eye(len(smoother)) - smoother) / PRIOR_WIDENING
    centred = log_index - log_index.mean()
    return np.linalg.solve(wider, centred) - centred
