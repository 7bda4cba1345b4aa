"""From groups to animals, in distance sampling (Buckland et al. 2001)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.abundance.distance import HalfNormal
from pipeline_lib.estimators.abundance.fitting import NUMBERS, CountFits, explained
from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.estimators.formulas.design import Data
from pipeline_lib.estimators.hierarchical.inference import Quantities
from pipeline_lib.estimators.links import LOG

MIN_GROUPS = 10  # fewer cannot show that far groups are larger
SIZE_BIAS = 1.04  # a slope of so many SEs has a one-sided P of 0.15, the customary level
UNKNOWN: Estimate[float] = Estimate()

Groups = tuple[Ints, Floats, Floats]
"""Of one species: the site, distance and size of each group."""


@dataclass(frozen=True, kw_only=True)
class AnimalFits(CountFits):
    """Fitted to groups, whose coefficients it keeps. Its numbers are of animals."""

    size: Estimate[Floats]

    def predict(self, part: str, data: Data, n_rows: int) -> Quantities:
        predicted = super().predict(part, data, n_rows)
        return {n: times_size(v, self.size) if n in NUMBERS else v for n, v in predicted.items()}


def in_animals(fits: CountFits, groups: Sequence[Groups]) -> CountFits:
    """Turns a binned distance fit to groups into numbers of animals; `groups` is by species."""
    model, by_species = fits.model, [UNKNOWN] * len(groups)
    counted, n_sites = fits.counted.copy(), fits.counted.shape[1]
    if isinstance(model, HalfNormal) and fits.fits:
        for point, species in zip(fits.fits.point, fits.fitted, strict=True):
            site, distances, sizes = groups[species]
            with np.errstate(all="ignore"):
                [detection] = model.curve(model.predictors(point[None]), distances)
            by_species[species] = mean_group_size(sizes, detection)
            counted[species] = np.bincount(site, sizes, n_sites) / model.repeats
    else:
        counted[fits.detected] = np.nan
    size = stack(by_species).at(np.s_[:, None])
    spread = np.array([[sizes.var() if len(sizes) else 0.0] for _, _, sizes in groups])
    own = fits.quantities
    quantities = own | {name: times_size(own[name], size) for name in own if name in NUMBERS}
    quantities["group_density"] = own["density"]
    quantities["group_size"] = explained(size, fits.status[:, None])
    sums = (each.sum(axis=1, keepdims=True) for each in (fits.counted, counted))
    quantities["total_present"] = _with_missed(own["total_present"], size, spread, *sums)
    sites = _with_missed(fits.sites, size, spread, fits.counted, counted)
    converted = replace(fits, quantities=quantities, counted=counted, sites=sites)
    return AnimalFits(**vars(converted), size=size)


def _with_missed(
    present: Estimate[Floats],
    size: Estimate[Floats],
    spread: Floats,
    groups: Floats,
    animals: Floats,
) -> Estimate[Floats]:
    """The `animals` counted in so many `groups`, and those of the groups that were missed, whose
    sizes have the variance `spread`."""
    missed = times_size(present.transformed(lambda n: np.maximum(n - groups, 0), 1.0), size)
    with np.errstate(all="ignore"):
        se = np.sqrt(missed.se**2 + spread * missed.estimate / size.estimate)
        distance_up = (missed.upper - missed.estimate) * np.nan_to_num(se / missed.se, nan=1)
    upper = np.where(np.isnan(distance_up), missed.upper, missed.estimate + distance_up)
    return replace(missed, se=se, upper=upper).transformed(lambda n: n + animals, 1.0)


def mean_group_size(sizes: Floats, detection: Floats) -> Estimate[float]:
    """Large groups are seen from further off. So if size rises as the chance of `detection` at the
    group's distance falls, the mean is read from their regression where that chance is 1."""
    if len(sizes) < 2:
        return Estimate(sizes[0] if len(sizes) else np.nan)
    mean, se = sizes.mean(), sizes.std(ddof=1) / np.sqrt(len(sizes))
    apart = detection - detection.mean()
    if len(sizes) >= MIN_GROUPS and apart.std() > 1e-6:
        of_slope = apart / (apart @ apart)
        slope, of_mean = of_slope @ sizes, 1 / len(sizes) + of_slope * (1 - detection.mean())
        # Sizes spread more where they are larger, so each residual stands for its own variance.
        squares = (sizes - mean - slope * apart) ** 2 * len(sizes) / (len(sizes) - 2)
        if slope < -SIZE_BIAS * np.sqrt(of_slope**2 @ squares):
            mean, se = max(of_mean @ sizes, 1.0), np.sqrt(of_mean**2 @ squares)
    lower, upper = LOG.wald_limits(mean, se)
    return Estimate(mean, se, max(float(lower), 1.0), float(upper))


def times_size(groups: Estimate[Floats], size: Estimate[Floats]) -> Estimate[Floats]:
    """The product of two independent estimates. On the log scale, the squared distances to their
    limits add up. A limit without an estimate is only multiplied."""
    with np.errstate(all="ignore"):
        animals = groups.estimate * size.estimate
        se = np.hypot(groups.se * size.estimate, groups.estimate * np.nan_to_num(size.se))
        limits = []
        for sign, own, other in ((-1, groups.lower, size.lower), (1, groups.upper, size.upper)):
            of_size = np.nan_to_num(np.log(other / size.estimate))
            limit = animals * np.exp(sign * np.hypot(np.log(own / groups.estimate), of_size))
            limits.append(
                np.where(np.isnan(limit), own * np.nan_to_num(size.estimate, nan=1), limit)
            )
    return Estimate(animals, se, limits[0], limits[1], groups.status)
