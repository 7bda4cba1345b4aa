"""One species' counts, by the model of Link and Sauer (2002), and its regional index.

    log mean = stratum's path[year] + site-and-observer effect + first-year effect + log effort
               + drift x the mean year of that observer on that site

The last term is ours. Without it, the normal distribution of the site-and-observer effects passes
part of any steady improvement of observers on to the trend.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.population_trends import paths
from pipeline_lib.estimators.population_trends.drift import Drift, allowing_for, learnt_sd
from pipeline_lib.estimators.population_trends.index import Index
from pipeline_lib.estimators.population_trends.uncertainty import with_uncertainty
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
MAX_BATCHES = 256
"""Beyond so many sites, their influences are added up in batches to bound the memory."""


@dataclass(frozen=True)
class Sampling:
    """Where, when and by whom the counts were made. All numbering is from 0."""

    site: Ints
    """Of each survey, as are the next three."""
    year: Ints
    observer: Ints
    first_year: Bools
    stratum: Ints
    """Of each site, as is the next."""
    weight: Floats
    """The site's share of the region."""
    n_years: int


@dataclass(frozen=True)
class SpeciesFit:
    as_fitted: Index
    drift: Drift
    drift_sd: float
    """What the intervals allow for. It is this species' own, until others have had their say."""
    influence: Floats
    """(sites, years): how far each site's residuals move the log index, were the drift free."""
    observer_sd: float
    first_year_effect: float
    size: float
    converged: bool
    by_sites: bool = False
    """Whether the intervals allow for the disagreement among sites too."""

    @cached_property
    def index(self) -> Index:
        """The mean count on a site, for an effort of 1."""
        index = allowing_for(self.as_fitted, self.drift, self.drift_sd)
        return index.widened() if self.by_sites else index


def fit_species(
    sampling: Sampling,
    counts: Floats,
    effort: Floats,
    model: paths.PathModel = "slope",
    drift_sd: float = DRIFT_SD,
) -> SpeciesFit:
    """`counts` and `effort` are by survey; one with no effort is left out. Some count is over 0."""
    occupied = np.bincount(sampling.site, counts * (effort > 0), len(sampling.stratum)) > 0
    used = occupied[sampling.site] & (effort > 0)
    design, site_of_pair = _design(sampling, occupied, used, model)
    # Priors are about 0, so the predictor is measured from the mean count.
    log_mean = np.log(counts[used].sum() / effort[used].sum())
    likelihood = NegativeBinomial(design, counts[used], np.log(effort[used]) + log_mean)
    basis = paths.departures(model, sampling.n_years)
    components = _components(design, basis, drift_sd)
    fit = fit_mixed(likelihood, components, _start(likelihood, len(components.of_effect)))

    pair_weights = sampling.weight[site_of_pair] / np.bincount(site_of_pair)[site_of_pair]
    log_index, by_own, by_shared = _log_index(design, fit, basis, pair_weights)
    # Shrunken effects on a log scale give means that are a little low.
    fitted = np.exp(likelihood.offset + design.predictor(fit.effects))
    log_index += log_mean + np.log(counts[used].sum() / fitted.sum())
    score = likelihood.score(fit.effects)
    derivatives = by_own, by_shared
    index, drift, of_pairs = with_uncertainty(log_index, derivatives, fit, score, site_of_pair)
    influence = np.zeros((min(len(occupied), MAX_BATCHES), sampling.n_years))
    np.add.at(influence, site_of_pair % MAX_BATCHES, of_pairs)
    return SpeciesFit(
        index,
        drift,
        learnt_sd([drift], drift_sd),
        influence,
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
    n_terms = basis.term.max() + 1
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
    sd = np.concatenate([[OBSERVER_SD], held, np.full(n_terms * len(terms), paths.DEPARTURE_SD)])
    weight = np.ones_like(sd)
    weight[level:first_departure] = np.inf
    return Components(of_effect, sd, weight)


def _start(likelihood: NegativeBinomial, size: int) -> Floats:
    """Each pair near its own mean count, and each stratum at the mean of its pairs."""
    design = likelihood.design
    observed = design.sum_by_group(likelihood.counts)
    expected = design.sum_by_group(np.exp(likelihood.offset))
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
