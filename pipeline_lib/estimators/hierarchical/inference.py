"""Estimates with their uncertainty, from a model's fits. Arrays have a row per species."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pipeline_lib.estimators.arrays import Z_95, Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, normal_interval
from pipeline_lib.estimators.grouping import distinct_rows
from pipeline_lib.estimators.hierarchical.model import ByQuantity, Model
from pipeline_lib.estimators.likelihood.batch import Fits, Statuses
from pipeline_lib.estimators.likelihood.delta_method import STEP, gradients
from pipeline_lib.estimators.likelihood.profile import profile_ends
from pipeline_lib.estimators.links import Link

Profiling = Literal["all", "doubtful", "none"]
"""Which contrasts get profile limits; `doubtful` means those without an SE."""
Profiler = Callable[[Fits, Floats, Ints], tuple[Floats, Floats]]
Quantities = dict[str, Estimate[Floats]]

FAILURES = ("not_identifiable", "not_converged", "no_data", "unknown_level")
EDGE = 1e-6  # a value nearer than this to an end of its range lies on the boundary
VAGUE = 0.95  # limits of a probability that lie this far apart rule next to nothing out
VAGUE_COUNT = 1e4  # so does an upper limit of this many animals a site
MAX_CELLS = 2_000_000  # the visits of all the points that are evaluated at once


@dataclass(frozen=True)
class Inference:
    coefficients: Estimate[Floats]
    """Species by terms, on the link scale."""
    quantities: Quantities
    """Species by seasons."""


def infer(
    model: Model, fits: Fits, profiling: Profiling = "all", profiler: Profiler = profile_ends
) -> Inference:
    """Profile limits for coefficients and for quantities that are one linear predictor.

    A mean over unlike sites gets delta-method limits on the link scale. At a boundary these are
    too narrow or missing, so they are widened to the quantity's range over the profiles' ends.

    Args:
        model: The model, with the observations of the species that were fitted.
        fits: Its maxima, one for each of those species.
        profiling: Which contrasts get profile-likelihood limits, in place of Wald limits.
        profiler: Finds the ends of the profiles; a pooled search passes those that it has.

    References:
        Venzon and Moolgavkar (1988), Applied Statistics 37:87-94, for profile limits.
    """
    uniform = {part: model.uniform_seasons(part) for part in model.PARTS}
    blocks = [np.delete(fits.basis, np.flatnonzero(model.smooth_of >= 0), axis=0)]
    blocks += [model.contrasts(p, model.parts[p].rows[rows]) for p, (_, rows) in uniform.items()]
    contrasts = np.vstack(blocks)
    # Parameters beyond the parts' coefficients are log SDs, whose likelihood is far from normal.
    n_fixed = sum(model.parts[part].width for part in model.PARTS)
    skewed = np.count_nonzero(contrasts[:, n_fixed:], axis=1) > 0
    linear, ends, owners = _contrast_estimates(fits, contrasts, profiling, skewed, profiler)
    of_terms, *of_parts = np.split(
        np.arange(linear.se.shape[1]), np.cumsum([len(block) for block in blocks])[:-1]
    )

    means, errors = _means_and_errors(model, fits)
    links, limits = model.links(), _range_over(model, ends, owners, means)
    for name, (lowest, highest) in limits.items():
        lower, upper = links[name].wald_limits(means[name], errors[name])
        limits[name] = np.stack([np.fmin(lower, lowest), np.fmax(upper, highest)])
    for (part, (seasons, rows)), columns in zip(uniform.items(), of_parts, strict=True):
        eta = np.stack([linear.lower, linear.upper])[:, :, columns] + model.parts[part].offset[rows]
        for name, profiled in model.natural(part, eta).items():
            limits[name][:, :, seasons] = profiled
    for name, undetermined in _separated(model, fits).items():
        errors[name][undetermined] = np.nan
        for limit, bound in zip(limits[name], model.model_free_limits(name), strict=True):
            np.copyto(limit, bound, where=undetermined)

    quantities, regular = {}, (fits.status == "ok")[:, None]
    for name, mean in means.items():
        (lower, upper), se = limits[name], errors[name]
        if links[name].top == 1:
            se[(upper - lower >= VAGUE) & ~regular] = np.nan
        meaningful = np.isfinite(se) | regular | (fits.status == "boundary")[:, None]
        estimate = Estimate(np.where(meaningful, mean, np.nan), se, lower, upper)
        quantities[name] = informative(estimate, links[name])
    return Inference(model.reported(linear.at(np.s_[:, of_terms]), fits), quantities)


def informative(value: Estimate[Floats], link: Link) -> Estimate[Floats]:
    """Without an SE, an estimate stands only if its limits rule something out."""
    estimate, se, lower, upper = value.estimate, value.se, value.lower, value.upper
    if link.top == 1:
        bounded = upper - lower < VAGUE
        estimate, lower, upper = (
            np.where(np.isnan(se) & (np.minimum(p, 1 - p) < EDGE), np.round(p), p)
            for p in (estimate, lower, upper)
        )
    else:
        bounded = upper < VAGUE_COUNT
    return Estimate(np.where(np.isfinite(se) | bounded, estimate, np.nan), se, lower, upper)


def with_status(value: Estimate[Floats], status: Statuses) -> Estimate[Floats]:
    """With its fit's status; but in a fit that did not fail, what has no SE is at a boundary."""
    unsure = np.isnan(value.estimate + value.se) & ~np.isin(status, FAILURES)
    return replace(value, status=np.where(unsure, "boundary", status))


def predict(model: Model, fits: Fits, part: str, matrix: Floats, offset: Floats) -> Quantities:
    """Species by new rows of a part's design, with Wald limits from the link scale.

    `matrix` is rows by the part's terms, in the user's units, and `offset` has a value per row.
    """
    contrasts = model.contrasts(part, matrix @ model.parts[part].basis)
    se = fits.standard_errors(contrasts)
    eta = np.where(np.isfinite(se), fits.point @ contrasts.T + offset, np.nan)
    shifts = np.array([0, -STEP, STEP, -Z_95, Z_95])[:, None, None]
    with np.errstate(invalid="ignore"):
        shifted = model.natural(part, eta + shifts * se)
        return {
            name: Estimate(value, (above - below) / (2 * STEP), lower, upper)
            for name, (value, below, above, lower, upper) in shifted.items()
        }


def _contrast_estimates(
    fits: Fits, contrasts: Floats, profiling: Profiling, skewed: Bools, profiler: Profiler
) -> tuple[Estimate[Floats], Floats, Ints]:
    """Species by contrasts; and the ends of the profiles in irregular fits, with their species."""
    first, which = distinct_rows(contrasts.round(12))
    distinct = contrasts[first]
    wald = normal_interval(fits.point @ distinct.T, fits.standard_errors(distinct))
    wanted = np.isnan(wald.se) if profiling == "doubtful" else np.isfinite(wald.estimate)
    species, columns = np.nonzero(wanted & (profiling != "none") | skewed[first])
    limits = np.stack([wald.lower, wald.upper])
    limits[:, species, columns], ends = profiler(fits, distinct[columns], species)
    value = np.where(np.isfinite(wald.se), wald.estimate, np.nan)
    irregular = np.isin(fits.status[species], ["boundary", "not_identifiable"])
    irregular &= profiling != "none"  # the ends of the SDs' profiles alone span too little
    points = ends[:, irregular].reshape(2 * irregular.sum(), fits.n_parameters)
    estimates = Estimate(value, wald.se, *limits).at(np.s_[:, which])
    return estimates, points, np.tile(species[irregular], 2)


def _means_and_errors(model: Model, fits: Fits) -> tuple[ByQuantity, ByQuantity]:
    everyone = np.arange(len(fits.point))
    means = model.quantities(fits.point, everyone)

    def side_by_side(points: Floats) -> Floats:
        return np.hstack(list(model.quantities(points, everyone).values()))

    ends = np.cumsum([mean.shape[1] for mean in means.values()])
    slopes = np.split(gradients(side_by_side, fits.point), ends[:-1], axis=1)
    errors, links, extra = {}, model.links(), model.sampling_variances(fits.point)
    for (name, mean), slope in zip(means.items(), slopes, strict=True):
        with np.errstate(over="ignore", invalid="ignore"):
            se = np.sqrt(fits.standard_errors(slope) ** 2 + extra.get(name, 0.0))
        inside = (mean > EDGE) & (mean < links[name].top - EDGE)
        errors[name] = np.where(inside, se, np.nan)
        if name in extra:  # found at every site, so certain whatever the parameters
            certain = (fits.status == "ok")[:, None] & ~inside
            errors[name][certain] = np.sqrt(extra[name][certain])
    return means, errors


def _range_over(model: Model, points: Floats, owners: Ints, means: ByQuantity) -> ByQuantity:
    """Each quantity's least and greatest value at a species' points; NaN if it has none."""
    ranges = {name: np.full((2, *mean.shape), np.nan) for name, mean in means.items()}
    for name, mean in means.items():
        ranges[name][:, owners] = mean[owners]
    at_once = max(1, MAX_CELLS // model.layout.surveyed.size)
    for i in range(0, len(points), at_once):
        whose = owners[i : i + at_once]
        for name, values in model.quantities(points[i : i + at_once], whose).items():
            np.fmin.at(ranges[name][0], whose, values)
            np.fmax.at(ranges[name][1], whose, values)
    return ranges


def _separated(model: Model, fits: Fits) -> dict[str, Bools]:
    """Species by seasons: the means that rest on complete separation (Albert and Anderson 1984).

    A slope then runs to infinity and the response is a step. The likelihood is flat between one
    site and the next, so no local measure of it says how far the step could move.
    """
    undetermined = {}
    for name in model.PARTS:
        part = model.parts[name]
        if part.has_slope and (fits.status != "ok").any():
            unknown = np.isnan(fits.standard_errors(model.contrasts(name, part.rows)))
            undetermined[name] = model.season_means(name, unknown.astype(float)) > 0
    for name, (source, _) in model.DERIVED.items():
        if source in undetermined:
            undetermined[name] = undetermined[source]
    return undetermined
