"""How sure a fitted index is, and two checks of the model's own answer.

The model limits the observers' drift, and gives all sites of a stratum one path. So each fit also
tells what another drift would change, and how far its sites really disagree.
"""

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.population_trends.drift import FREE_SD, Drift
from pipeline_lib.estimators.population_trends.index import Disagreement, Index
from pipeline_lib.estimators.population_trends.paths import centred_years
from pipeline_lib.estimators.random_effects.fellner_schall import MixedFit
from pipeline_lib.estimators.random_effects.nested import NestedInformation

MIN_DF = 5
"""With a handful of sites the model's own variance is the floor, and the trend is theirs alone."""

Derivatives = tuple[Floats, Floats]
"""Of the log index, by the strata's own effects and by the shared ones. The drift is the last."""


def with_uncertainty(
    log_index: Floats,
    derivatives: Derivatives,
    fit: MixedFit[NestedInformation],
    score: Floats,
    site_of_pair: Ints,
) -> tuple[Index, Drift, Floats]:
    """The index as fitted, its drift, and each pair's influence on it were the drift free."""
    by_own, by_shared = derivatives
    drift_alone = np.eye(by_shared.shape[1])[-1]
    with_drift = np.pad(by_own, ((0, 0), (0, 1), (0, 0))), np.vstack([by_shared, drift_alone])
    joint = fit.information.reduced.covariance(*with_drift)
    influence = fit.information.group_influence(score, *with_drift)

    variance, prior_sd = joint[-1, -1], fit.precision[-1] ** -0.5
    drift = Drift(fit.effects[-1], variance, prior_sd, joint[-1, :-1] / variance)
    growth = drift.under(FREE_SD)[1] / variance
    among_sites = _disagreement(derivatives, fit, influence[:, :-1], site_of_pair)
    unshifted = np.zeros_like(log_index)
    return (
        Index(log_index, joint[:-1, :-1], unshifted, unshifted[None], among_sites),
        drift,
        influence[:, :-1] + drift.lever * (growth - 1) * influence[:, -1:],
    )


def _disagreement(
    derivatives: Derivatives,
    fit: MixedFit[NestedInformation],
    influence: Floats,
    site_of_pair: Ints,
) -> Disagreement:
    """The sandwich variance of the index's slope, with sites as the units, over the model's."""
    years = centred_years(influence.shape[1])
    gradient = np.concatenate([(years @ each).ravel() for each in derivatives])
    moved = fit.information.reduced.solve(gradient)
    from_priors = fit.precision[-len(moved) :] @ moved**2
    sandwich = from_priors + (np.bincount(site_of_pair, influence @ years) ** 2).sum()
    df = max(len(np.unique(site_of_pair)) - 1, MIN_DF)
    return Disagreement(max(1.0, float(sandwich / (gradient @ moved))), float(df))
