"""The combined index of a group of species: the geometric mean of theirs, 1 in the first year."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.population_trends.index import Index
from pipeline_lib.estimators.population_trends.sandwich import PRIOR_WIDENING

FLOOR = 0.01
"""This share of its mean is added to each species' index, or the group would follow the one species
that arrives or dies out, whose ratio to the first year has no bound."""
MIN_SHRINKAGE = 0.1
"""Fits that keep less of a year's effect have found none to speak of."""


def group_index(indices: Sequence[Index], shared_error: Floats | float = 0.0) -> Index:
    """`shared_error` is what `errors_in_common` gives for these species.

    Observers drift for all species at once, so averaging does not remove it, and it always widens
    the group's intervals, as the disagreement among sites does. So does shrinkage, where species
    bend together and each fit keeps only part of the bend.
    """
    logs, kept = zip(*(_floored(index) for index in indices), strict=True)
    covariances = [index.covariance_among_sites() for index in indices]
    own_error = np.einsum("sa,sab,sb->ab", kept, covariances, kept)
    drift = np.einsum("sa,sa->a", kept, [index.drift for index in indices])
    n = len(indices)
    from_first = np.eye(len(drift))
    from_first[:, 0] -= 1
    covariance = from_first @ (own_error + shared_error) @ from_first.T / n**2
    drift = from_first @ drift / n
    shifts = np.array([np.zeros_like(drift), drift])
    shrinkage = max(float(np.mean([_shrinkage(index) for index in indices])), MIN_SHRINKAGE)
    log = from_first @ np.mean(logs, axis=0)
    group = Index(log, covariance, drift, np.zeros_like(log), shifts, shrinkage=shrinkage)
    if not indices[0].allows_for_sites:
        return group
    # The share 1 / n of it is in the covariance already.
    undone = 1 - 1 / n
    unshrunk = undone * np.einsum("sa,sa->a", kept, [index.unshrunk for index in indices]) / n
    widened = shrinkage / (shrinkage + (1 - shrinkage) / PRIOR_WIDENING)
    group = replace(
        group,
        shifts=np.vstack([shifts, shifts + from_first @ unshrunk]),
        shrinkage=shrinkage + undone * (widened - shrinkage),
    )
    return group.by_sites(covariance, float(np.mean([index.df for index in indices])))


def _shrinkage(index: Index) -> float:
    """The share of a year's effect that the fit keeps: its roughness, of that and its doubt.

    A year that is good for all species is smoothed in each, and their mean does not restore it.
    """
    if len(index.log) < 3:
        return 1.0
    bends = np.diff(np.eye(len(index.log)), 2, axis=0)
    kept = ((bends @ index.log) ** 2).sum()
    return float(kept / (kept + np.vdot(bends @ index.covariance, bends)))


def errors_in_common(indices: Sequence[Index], influences: Sequence[Floats]) -> Floats:
    """The sum of the covariances between different species' log indices (years, years).

    A good morning or a good observer raises the counts of many species, so their errors are not
    independent. Sites are, and so the products of two species' influences, summed over sites,
    estimate their covariance. Only the part that widens intervals is kept.
    """
    scaled = [each * _floored(index)[1] for index, each in zip(indices, influences, strict=True)]
    total = np.sum(scaled, axis=0)
    between = total.T @ total - sum(each.T @ each for each in scaled)
    # A change between two years is a contrast, so the years' common level is of no account.
    between -= between.mean(axis=0)
    between -= between.mean(axis=1, keepdims=True)
    sizes, axes = np.linalg.eigh(between)
    return (axes * np.maximum(sizes, 0)) @ axes.T


def _floored(index: Index) -> tuple[Floats, Floats]:
    """The log of the raised index, and its derivative by the log index."""
    values = np.exp(index.log)
    raised = values + FLOOR * values.mean()
    return np.log(raised), values / raised
