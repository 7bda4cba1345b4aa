"""One species' counts, by the model of Link and Sauer (2002), and the index of its typical site.

The count y of a pair j of site and observer, in stratum i and year t, is negative binomial with

    log E y = path[i, t] + pair[j] + first-year effect + drift x (j's mean year) + log effort

`paths` has the choices of path. The drift is our term. Without it, the normal distribution of the
pairs' effects passes part of any steady improvement of observers on to the trend.

All effects b are normal about 0, with the diagonal precision P. `fit_mixed` finds their mode and
their SDs. With X for the design and W for the counts' weights, b has the covariance H⁻¹, where
H = X'WX + P. The index is

    N[t] = sum over strata of exp(path[i, t]) x sum over its pairs of weight[j] exp(level[j])

where a pair's level is its effect and its drift. With G for the derivative of log N by b, log N
has the covariance G H⁻¹ G', by the delta method; the pairs' effects and the SDs count as known.

A count with mean m has a weight of about m size / (m + size), which levels off as m grows. So
large and small sites have nearly equal votes, and the index moves as the typical site does.
"""

from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.population_trends import paths
from pipeline_lib.estimators.population_trends.drift import Drift, allowing_for, estimated_prior_sd
from pipeline_lib.estimators.population_trends.empty_years import narrowing
from pipeline_lib.estimators.population_trends.index import Index
from pipeline_lib.estimators.population_trends.sampling import Sampling
from pipeline_lib.estimators.population_trends.sandwich import Sandwich, with_uncertainty
from pipeline_lib.estimators.random_effects.fellner_schall import Components, MixedFit, fit_mixed
from pipeline_lib.estimators.random_effects.negative_binomial import NegativeBinomial
from pipeline_lib.estimators.random_effects.nested import NestedDesign, NestedInformation

MIN_STRATUM_SITES = 3
"""With the species, for a stratum to have a path of its own; bbsBayes2's default."""
OBSERVER_SD = 1.0
FIRST_YEAR_SD = 0.3
"""Where all observers start together, only this tells their first year from a poor year."""
DRIFT_SD = 0.006
"""A year, for the estimates; intervals learn their own. Wider, and trends part from the official
ones, which lean on the information that lies between observers."""


@dataclass(frozen=True)
class SpeciesFit:
    as_fitted: Index
    drift: Drift
    sandwich: Sandwich
    narrowing: Floats
    """Of each year's error, as in `empty_years`."""
    influence: Floats
    """(sites, years): how far each site's residuals move the log index, were the drift free."""
    observer_sd: float
    first_year_effect: float
    size: float
    converged: bool

    def index(self, drift_sd: float | None = None, by_sites: bool = True) -> Index:
        """The mean count on a site, for an effort of 1.

        The limits allow for a drift with this SD, by default the species' own estimate, and with
        `by_sites` for sites that disagree and for what years without a find rule out.
        """
        drift_sd = drift_sd or estimated_prior_sd([self.drift], self.drift.prior_sd)
        index = allowing_for(self.as_fitted, self.drift, drift_sd)
        if not by_sites:
            return index
        scale = np.outer(self.narrowing, self.narrowing)
        index = replace(index, covariance=scale * index.covariance)
        return index.by_sites(scale * self.sandwich.under(self.drift, drift_sd), self.sandwich.df)


def fit_species(
    sampling: Sampling,
    counts: Floats,
    effort: Floats,
    model: paths.PathModel = "flexible",
    drift_sd: float = DRIFT_SD,
) -> SpeciesFit:
    """Fits the model that this module's docstring derives.

    Args:
        sampling: The design of the surveys, which all species share.
        counts: The species' count in each survey. At least one is above 0.
        effort: Of each survey. One with no effort is left out.
        model: The form of the index's path through the years.
        drift_sd: The prior SD of the drift from earlier observers to later ones.

    Returns:
        The yearly log index with its covariance, and the fit's other parameters.

    References:
        Link and Sauer (2002), Ecology 83:2832-2840.
    """
    occupied = sampling.occupied(counts, effort)
    used = occupied[sampling.site] & (effort > 0)
    design, site_of_pair = _design(sampling, occupied, used, model)
    # Priors are about 0, so the predictor is measured from the mean count.
    log_mean = np.log(counts[used].sum() / effort[used].sum())
    likelihood = NegativeBinomial(design, counts[used], np.log(effort[used]) + log_mean)
    basis = paths.departures(model, sampling.n_years)
    components = _components(design, basis, drift_sd)
    start = _start(design, likelihood.counts, likelihood.offset, len(components.of_effect))
    fit = fit_mixed(likelihood, components, start)

    pair_weights = sampling.weight[site_of_pair] / np.bincount(site_of_pair)[site_of_pair]
    log_index, by_own, by_shared = _log_index(design, fit, basis, pair_weights)
    # Shrunken effects on a log scale give means that are a little low.
    fitted = np.exp(likelihood.offset + design.predictor(fit.effects))
    log_index += log_mean + np.log(counts[used].sum() / fitted.sum())
    score = likelihood.score(fit.effects)
    derivatives = by_own, by_shared
    index, drift, sandwich, of_pairs = with_uncertainty(
        log_index, derivatives, fit, score, site_of_pair
    )
    return SpeciesFit(
        index,
        drift,
        sandwich,
        narrowing(index, design.level, likelihood.counts, fitted, likelihood.size),
        sampling.in_batches(site_of_pair, of_pairs),
        float(fit.sd[0]),
        float(fit.effects[-2]),
        likelihood.size,
        fit.converged,
    )


def _pooled_strata(stratum: Ints, occupied: Bools) -> Ints:
    """Strata with too few occupied sites become one; if that has too few, it joins the largest."""
    sizes = np.bincount(stratum, occupied)
    sparse = sizes[stratum] < MIN_STRATUM_SITES
    enough = (sparse & occupied).sum() >= MIN_STRATUM_SITES
    return np.where(sparse, len(sizes) if enough else sizes.argmax(), stratum)


def _design(
    sampling: Sampling, occupied: Bools, used: Bools, model: paths.PathModel
) -> tuple[NestedDesign, Ints]:
    """The design, whose groups are the pairs of site and observer, and the site of each pair."""
    site, year, observer = sampling.site[used], sampling.year[used], sampling.observer[used]
    stratum = _pooled_strata(sampling.stratum, occupied)[site]
    key = (stratum * len(occupied) + site) * (observer.max() + 1) + observer
    _, first_survey, pair = np.unique(key, return_index=True, return_inverse=True)
    _, block = np.unique(stratum[first_survey], return_inverse=True)

    years = paths.centred_years(sampling.n_years)
    mean_year = np.bincount(pair, years[year]) / np.bincount(pair)
    covariates = np.column_stack([sampling.first_year[used], mean_year[pair]])
    departures = paths.departures(model, sampling.n_years).columns
    own = np.column_stack([np.ones_like(years), years, departures])
    common = departures if block[-1] > 0 else departures[:, :0]
    return NestedDesign(pair, year, covariates, block, own, common), site[first_survey]


def _components(design: NestedDesign, basis: paths.Basis, drift_sd: float) -> Components:
    """The SDs of pairs, levels, slopes, the first year and the drift; then of the departures."""
    pairs, level, slope, first_year, drift, first_departure = range(6)
    n_terms = len(basis.prior_sd)
    terms = [first_departure + n_terms * i + basis.term for i in range(design.n_blocks + 1)]
    of_effect = np.concatenate(
        [
            np.full(design.n_groups, pairs),
            *(np.append([level, slope], own) for own in terms[:-1]),
            terms[-1][: design.common.shape[1]],
            [first_year, drift],
        ]
    )
    held = [paths.LEVEL_SD, paths.SLOPE_SD, FIRST_YEAR_SD, drift_sd]
    sd = np.concatenate([[OBSERVER_SD], held, np.tile(basis.prior_sd, len(terms))])
    weight = np.ones_like(sd)
    weight[level:first_departure] = np.inf
    return Components(of_effect, sd, weight)


def _start(design: NestedDesign, counts: Floats, offset: Floats, size: int) -> Floats:
    """Each pair near its own mean count, and each stratum at the mean of its pairs."""
    observed = design.sum_by_group(counts)
    expected = design.sum_by_group(np.exp(offset))
    log_ratio = np.log((observed + 1) / (expected + 1))
    block = design.block_of_group
    levels = np.bincount(block, log_ratio) / np.bincount(block)
    start = np.zeros(size)
    pairs, own, _ = design.split(start)
    pairs[:], own[:, 0] = log_ratio - levels[block], levels
    return start


def _log_index(
    design: NestedDesign, fit: MixedFit[NestedInformation], basis: paths.Basis, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """The log index, and its derivatives by the strata's own effects and by the shared ones.

    A stratum's path is scaled by the mean of its fitted sites and observers, as bbsBayes does.
    """
    pairs, own, shared = design.split(fit.effects)
    mean_year = design.sum_by_group(design.covariates[:, -1]) / np.bincount(design.group)
    scale = np.bincount(design.block_of_group, weights * np.exp(pairs + shared[-1] * mean_year))
    by_own = design.own * np.append([True, True], basis.in_index)
    by_shared = np.zeros((len(by_own), len(shared)))
    if design.common.size:
        by_shared[:, :-2] = design.common * basis.in_index
    parts = scale[:, None] * np.exp(own @ by_own.T + by_shared @ shared)
    total = parts.sum(axis=0)
    return np.log(total), (parts / total)[:, :, None] * by_own, by_shared
