"""Which species and which sites account for lasting change, with few false discoveries."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr

from pipeline_lib.estimators.arrays import Floats, Ints, ratio
from pipeline_lib.estimators.change.lasting import MIN_SITES, indicator, lasting_change, site_means
from pipeline_lib.estimators.change.triples import Triples
from pipeline_lib.estimators.estimate import Estimate, normal_interval
from pipeline_lib.estimators.multiple_tests import benjamini_hochberg

SD_PER_MAD = 1.4826
"""Turns the median absolute deviation of normal values into their standard deviation."""
MIN_CHANGES = 5
"""Of species found or not found at a site, below which the normal approximation fails."""


@dataclass(frozen=True)
class Contributors:
    """A value for each species or site that is in some triple."""

    label: Ints
    change: Estimate[Floats]
    n: Ints
    """A species' sites, or a site's triples."""
    p_value: Floats
    """For more than `allowance` times its own floor; NaN where not tested."""

    @property
    def q_value(self) -> Floats:
        """The P-values as Benjamini and Hochberg (1995) adjust them."""
        return benjamini_hochberg(self.p_value)


def _without_limits(change: Estimate[Floats], where: np.ndarray, status: str) -> Estimate[Floats]:
    se, lower, upper = (np.where(where, np.nan, part) for part in change.parts()[1:4])
    return Estimate(change.estimate, se, lower, upper, change.flagged(where, status).status)


def of_species(triples: Triples, shortest: Triples, allowance: float) -> Contributors:
    """Each species' part in the regional mean. The parts sum to that mean.

    A species' good and bad years are measured on the `shortest` triples, and taken to be
    independent. Otherwise a sudden loss everywhere would itself pass for a run of bad years.
    """
    lasting = lasting_change(triples, reference=shortest, correlation=0.0)
    floor = site_means(triples.site, triples.missing_near).mean(axis=0)
    n_sites = (site_means(triples.site, triples.missing_near + triples.missing_far) > 0).sum(axis=0)
    change = _without_limits(lasting.mean, n_sites < MIN_SITES, "too_few_sites")
    change = _without_limits(change, change.se == 0, "no_spread")
    p_value = np.where(np.isnan(change.se), np.nan, lasting.p_value(allowance * floor))
    missed = np.flatnonzero(n_sites)
    return Contributors(missed, change.at(missed), n_sites[missed], p_value[missed])


def _survey_effect_variance(triples: Triples) -> Floats:
    """Each site's variance, for survey effects that give a triple's value a variance of 1."""
    _, site, n_triples = np.unique(triples.site, return_inverse=True, return_counts=True)
    years = np.r_[triples.far_year, triples.near_year]
    weight = 1 / n_triples[site]
    net = csr_array((np.r_[weight, -weight], (np.r_[site, site], years - years.min())))
    return net.power(2).sum(axis=1) / 2


def of_sites(triples: Triples, allowance: float, same_observer: bool = True) -> Contributors:
    """Each site's lasting change.

    Without change a species is as likely to add to it as to take from it, which gives its
    variance as a sum of squares over species. A random effect of the survey, such as its weather,
    moves all species at once. Its variance component is what the region's triples vary beyond
    their sums of squares. Where observers are unknown, a new one can shift a site for good, so a
    robust variance among sites is added too.
    """
    sites, site, n_triples = np.unique(triples.site, return_inverse=True, return_counts=True)
    lasting = triples.lasting
    by_species = site_means(triples.site, lasting)
    estimate = by_species.sum(axis=1)
    totals = lasting.sum(axis=1)
    # Where no site has two triples, the spread between sites has to stand in.
    centre, n_centres = (estimate[site], len(sites)) if len(site) > len(sites) else (0.0, 0)
    spread = ((totals - centre) ** 2).sum() / (len(totals) - n_centres)
    survey_variance = max(spread - lasting.power(2).sum(axis=1).mean(), 0.0)
    variance = (by_species**2).sum(axis=1) + survey_variance * _survey_effect_variance(triples)
    if not same_observer:
        variance += (SD_PER_MAD * np.median(abs(estimate - np.median(estimate)))) ** 2
    se = np.sqrt(variance)
    n_changes = (indicator(triples.site) @ abs(lasting) > 0).sum(axis=1)
    change = _without_limits(
        normal_interval(estimate, se), (n_changes < MIN_CHANGES) | (se == 0), "too_few_species"
    )
    floor = site_means(triples.site, triples.missing_near).sum(axis=1)
    # Doubled, since a run of good or bad years can lift every site in either loss or gain.
    p_value = np.minimum(2 * ndtr(ratio(allowance * floor - estimate, change.se)), 1.0)
    return Contributors(sites, change, n_triples, p_value)
