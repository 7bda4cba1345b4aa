"""How the trends of two classes of sites differ, or trends along a covariate, and their indices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincinv, stdtr, stdtrit

from pipeline_lib.estimators.arrays import Z_95, Bools, Floats, ratio
from pipeline_lib.estimators.estimate import Estimate, student_interval
from pipeline_lib.estimators.site_trends.fit import SiteFit
from pipeline_lib.estimators.site_trends.posterior import posterior

MIN_DF = 4
NO_PATTERN = 0.1
"""The prior chance of it. Where a pattern could pass for an effect, it is safer to expect one."""


@dataclass(frozen=True)
class Effect:
    """The coefficient of x z, on the log scale."""

    value: Estimate[float]
    p_value: float


@dataclass(frozen=True)
class SpeciesEffect(Effect):
    of_sites: Floats
    """How far each of the region's sites pulls the effect, in any unit."""
    of_years: Floats
    """The class years, for each of the region's years."""


def effect_of(
    fit: SiteFit, field: Floats | None, scale: float, n_sites: int, n_years: int
) -> SpeciesEffect:
    """How much the slope, or the step, rises with one unit of x.

    Args:
        fit: From `fit_sites`, with an `x`.
        field: As in `posterior`; None allows for no pattern in space.
        scale: What x was divided by for the fit.
        n_sites: Of the region, whose sites are numbered from 0.
        n_years: The same for its years.
    """
    beta = posterior(fit, field, NO_PATTERN).beta
    # The SD of the class years was taken as known, so their part gets Student's limits.
    part, df = fit.from_class_years()
    widening = (stdtrit(max(df, MIN_DF), 0.975) / Z_95) ** 2 - 1
    beta = replace(beta, variances=beta.variances + widening * part)
    of_sites, of_years = np.zeros(n_sites), np.zeros(n_years)
    of_sites[fit.sites] = fit.x[:, 1] * fit.departures
    of_years[fit.years] = fit.design.paths(fit.mixed.effects)[1]
    value = beta.estimate().at(1).transformed(lambda b: b / scale, 1 / scale)
    return SpeciesEffect(value, float(beta.p_values()[1]), of_sites, of_years)


def group_weights(effects: Sequence[SpeciesEffect]) -> Floats:
    """Well-measured species count nearly alike, and a vague one cannot swamp them."""
    variances = np.array([effect.value.se for effect in effects]) ** 2
    weights = 1 / (variances + np.median(variances))
    return weights / weights.sum()


def group_effect(effects: Sequence[SpeciesEffect]) -> Effect:
    """The weighted mean of the species' effects.

    Species share their sites, observers and weather, so their errors are correlated. They are taken
    to be as correlated as the sites' pulls are, or the class years, whichever gives more.

    Args:
        effects: One or more, from `effect_of` with the same `n_sites` and `n_years`.

    References:
        Satterthwaite (1946), Biometrics Bulletin 2:110-114, for the degrees of freedom.
    """
    weights = group_weights(effects)
    mean = float(weights @ [effect.value.estimate for effect in effects])
    errors = weights * [effect.value.se for effect in effects]
    of_sites = _unit_rows(np.array([effect.of_sites for effect in effects]))
    of_years = _unit_rows(np.array([effect.of_years for effect in effects]))
    se = float(max(map(np.linalg.norm, (errors, errors @ of_sites, errors @ of_years))))
    # Satterthwaite's, from each site's share of the pulls.
    shares = errors**2 @ of_sites**2
    n_effective = min(shares.sum() ** 2 / (shares @ shares), of_years.any(axis=0).sum() / 2)
    df = max(n_effective, MIN_DF)
    return Effect(student_interval(mean, se, df), float(2 * stdtr(df, -abs(mean) / se)))


def _unit_rows(rows: Floats) -> Floats:
    return ratio(rows, np.linalg.norm(rows, axis=1, keepdims=True), 0.0)


def class_index(fit: SiteFit, in_class: Bools, n_years: int) -> Estimate[Floats]:
    """By year, the mean count on a class's sites, had all been surveyed with their usual effort.

    It is the year's counts over what its sites, observers and effort would give in an average year,
    so it shows the counts and not the model's line or step. Surveys have the fit's weights. The
    limits are a gamma's, for the counts' noise alone.

    Args:
        fit: From `fit_sites`.
        in_class: (the region's sites,), true for at least one of the fit's.
        n_years: Of the region.

    Returns:
        Arrays of (n_years,), with NaN for a year in which the class had no survey.

    References:
        Fay and Feuer (1997), Statistics in Medicine 16:791-801, for the gamma's limits.
    """
    design, effects, own = fit.design, fit.mixed.effects, in_class[fit.counts.site]
    change = (fit.design.loadings.T @ design.paths(effects))[design.site, design.year]
    usual = (fit.fitted / np.exp(change + fit.slopes[design.site] * design.z))[own]
    year, site, count = fit.counts.year[own], design.site[own], fit.counts.count[own]
    # A site's level is that of its own mean year, which differs for one that joined late.
    mean_z = (fit.z[design.year] - design.z)[own]
    usual *= np.exp(fit.slopes[np.unique(site)].mean() * (mean_z.mean() - mean_z))

    weight = 1 / (1 + usual * count.sum() / usual.sum() / fit.size)
    found, due = (np.bincount(year, weight * each, n_years) for each in (count, usual))
    mean = usual * ratio(found + 0.5, due)[year]
    variance = np.bincount(year, weight**2 * (mean + mean**2 / fit.size), n_years)
    dispersion = ratio(variance, found + 0.5)
    scale = ratio(dispersion * usual.mean(), due)
    shape = ratio(found, np.where(due > 0, dispersion, 0))
    lower = np.where(shape == 0, 0, gammaincinv(shape, 0.025))
    upper = gammaincinv(shape + 1, 0.975)
    return Estimate(shape * scale, np.sqrt(shape) * scale, lower * scale, upper * scale)
