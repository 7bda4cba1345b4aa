"""Surveys that a model takes as independent, but that come from the same sites year after year.

A site that is occupied this year tends to be so next year, so the likelihood counts the same
evidence several times. The estimates stand, but their covariance must be the cluster-robust
sandwich V (Σ g gᵀ) V n / (n - 1), where g is the score summed over one of the n sites.
"""

from dataclasses import replace

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.grouping import distinct_rows, sum_by
from pipeline_lib.estimators.hierarchical.mixed import Mixed
from pipeline_lib.estimators.hierarchical.model import SCORE_STEP, Model
from pipeline_lib.estimators.hierarchical.penalised import PenalisedFits, degrees_of_freedom
from pipeline_lib.estimators.likelihood.batch import FLAT, Fits

MANY_CLUSTERS = 50
"""With fewer the sandwich is too noisy to be trusted where it narrows an interval."""
MIN_RATIO = 0.25
"""Of its variance to the model's. A contrast that rests on one site would otherwise have none."""


def clustered(model: Model, fits: Fits) -> Fits:
    """The same fits with the covariance by site. Directions that are flat stay so."""
    if (cluster := _cluster_of_blocks(model)) is None or (n := cluster.max() + 1) < 2:
        return fits
    curvature, axes = fits.curvature.copy(), fits.axes.copy()
    for species in np.flatnonzero(fits.status != "not_converged").tolist():
        if not (curved := curvature[species] >= FLAT).any():
            continue
        scores = sum_by(_scores(model, fits.point[species], species), cluster, n)
        meat = scores @ scores.T * n / (n - 1)
        if isinstance(fits, PenalisedFits):
            meat = meat / fits.inflation[species] ** 2 + np.diag(fits.precision[species])
        own, se = axes[species][:, curved], curvature[species, curved] ** -0.5
        ratios, turn = np.linalg.eigh((own * se).T @ meat @ (own * se))
        ratios = np.maximum(ratios, MIN_RATIO if n >= MANY_CLUSTERS else 1.0)
        variances, turn = np.linalg.eigh((turn * ratios) @ turn.T * np.outer(se, se))
        curvature[species, curved], axes[species][:, curved] = 1 / variances, own @ turn
    return replace(fits, curvature=curvature, axes=axes)


def design_effect(model: Model, fits: Fits) -> Floats:
    """Per species, how many times its likelihood overstates what is known of the sites' states.

    It is Kish's ratio for the residuals of the state, corrected for the parameters fitted.
    """
    state, cluster = next(iter(model.PARTS)), model.layout.cluster
    if cluster is None or _sites_have_effects(model):
        return np.ones(len(fits.point))
    n, residuals = cluster.max() + 1, state_residuals(model, fits)
    ratio = (sum_by(residuals, cluster, n) ** 2).sum(axis=1) / (residuals**2).sum(axis=1)
    ratio *= n / np.maximum(n - degrees_of_freedom(fits, model.slices[state]), 1)
    return np.clip(np.nan_to_num(ratio), 1, np.bincount(cluster).max())


def state_residuals(model: Model, fits: Fits) -> Floats:
    """Species by surveys: the state given the history, less what the covariates expect."""
    state, expected = next(iter(model.PARTS)), []
    for eta, weights in map(model.over_effects, fits.point):
        expected.append(weights @ model.PARTS[state].link.inverse(eta[state]))
    given = model.given_history(fits.point, np.arange(len(fits.point)))
    return given - np.array(expected)[:, model.parts[state].index]


def _sites_have_effects(model: Model) -> bool:
    """Whether the state has a random intercept for each site, which allows for its years."""
    state, cluster = next(iter(model.PARTS)), model.layout.cluster
    groupings = model.groupings if isinstance(model, Mixed) else ()
    return cluster is not None and any(
        g.part == state and nested_in(g.index, cluster) and nested_in(cluster, g.index)
        for g in groupings
    )


def nested_in(finer: Ints, coarser: Ints) -> bool:
    return len(distinct_rows(np.column_stack([finer, coarser]))[0]) == len(np.unique(finer))


def _cluster_of_blocks(model: Model) -> Ints | None:
    """The cluster of each independent term of the likelihood. None if the sandwich is needless,
    or if random intercepts join the sites so that their terms cannot be taken apart."""
    cluster = model.layout.cluster
    if cluster is None or not isinstance(model, Mixed):
        return cluster
    if model.marginal.crossed or _sites_have_effects(model):
        return None
    block = model.marginal.groups[-1]
    if nested_in(block, cluster):
        return cluster[np.unique(block, return_index=True)[1]]
    return np.arange(block.max() + 1) if nested_in(cluster, block) else None


def _scores(model: Model, point: Floats, species: int) -> Floats:
    """Coordinates by the independent terms of the likelihood, by central differences."""

    def logliks(points: Floats) -> Floats:
        eta = model.predictors(points)
        if not isinstance(model, Mixed):
            return model.site_logliks(eta, species)[0]
        marginal = model.marginal
        sds, grid = marginal.sds(points, marginal.nested), marginal.grid(point, species)
        return np.vstack([each[1] for each in marginal.slices(eta, sds, species, grid)])

    pairs = (logliks(point + np.array([step, -step])) for step in SCORE_STEP * np.eye(len(point)))
    return np.array([above - below for above, below in pairs]) / (2 * SCORE_STEP)
