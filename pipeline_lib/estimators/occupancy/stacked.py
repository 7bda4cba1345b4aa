"""Years stacked in one single-season model, and the trend in occupancy.

A slope of `year` in such a model claims a trend in up to half of the surveys that have none: it
takes good and bad years, and a drift in detection, for change. So the trend has five steps.

1. Occupancy and detection both get an effect of each year, beside their covariates.
2. The covariance is taken by site (`hierarchical.clusters`).
3. Each year's mean occupancy q is taken over the same sites, with covariance C by the delta method.
4. The slope is the least-squares wᵀq. With the residual maker M and residuals r over T years, the
   years' own variance is τ² = max(0, (rᵀr - trace(MC)) / (T - 2)), and the slope's is
   v = wᵀCw + τ² wᵀw.
5. Its limits are Student's, with max(T - 2, (T - 2) v² / u²) degrees of freedom (Satterthwaite),
   where u = wᵀw rᵀr / (T - 2); they are normal if τ is 0.

The line is fitted to shares. On the logit scale one year at an occupancy of 1 would decide it.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, student_interval
from pipeline_lib.estimators.grouping import sum_by
from pipeline_lib.estimators.hierarchical.clusters import nested_in, state_residuals
from pipeline_lib.estimators.hierarchical.design import Predictor
from pipeline_lib.estimators.hierarchical.fitting import fit_model, is_detected
from pipeline_lib.estimators.hierarchical.groupings import nested_and_crossed
from pipeline_lib.estimators.hierarchical.mixed import Mixed
from pipeline_lib.estimators.hierarchical.model import Model, Observations
from pipeline_lib.estimators.hierarchical.plan import Plan
from pipeline_lib.estimators.likelihood.batch import NO_CURVATURE, Fits
from pipeline_lib.estimators.likelihood.scaling import independent_columns
from pipeline_lib.estimators.links import LOGIT, probability
from pipeline_lib.estimators.occupancy.single_season import SingleSeason

MIN_YEARS = 3
MIN_REPEATED = 5  # sites visited twice; a year with fewer cannot tell absence from a miss
INTERIOR = 1e-3  # a year's occupancy nearer than this to 0 or 1 lies on the boundary
N_NODES = 31  # of Gauss-Hermite, over the random intercepts of occupancy
N_SWEEPS = 50  # of the alternating means that fit sites and years


class Stacked(SingleSeason):
    """Each site and year is a site of the single-season model, and `layout.cluster` its real site.

    Years share the effects of their covariates, and sites may come and go.
    """

    TITLE = "stacked"
    STACKS_SEASONS = True


@dataclass(frozen=True)
class OccupancyTrends:
    """A row per species."""

    slope: Estimate[Floats]
    """As a share of the sites a year."""
    df: Floats
    year_sd: Floats
    """τ, as a share of the sites."""
    years: Ints
    """Those that could be used."""
    yearly: Estimate[Floats]
    """Species by `years`: q."""
    loglik: Floats


def occupancy_trends(plan: Plan, y: Observations, years: Ints) -> OccupancyTrends:
    """The trend of each species, with the covariates of a stacked model's plan.

    `y` is species by surveys by visits, and `years` gives the year of each of the plan's seasons.
    """
    layout, nothing = plan.layout, np.full(len(y), np.nan)
    repeated = np.bincount(layout.season, layout.surveyed.sum(axis=1) > 1, layout.n_seasons)
    usable = repeated >= MIN_REPEATED
    kept, enough = usable[layout.season], usable.sum() >= MIN_YEARS
    if plan.designs and enough:
        plan = plan.on_sites(kept)
    if not (plan.designs and enough):
        status = plan.obstacle[0] if plan.obstacle and not plan.designs else "too_few_years"
        no_years = Estimate(np.empty((len(y), 0)))
        slope = Estimate(nothing, status=status)
        return OccupancyTrends(slope, nothing, nothing, years[:0], no_years, nothing)
    by_year, rows = _with_year_effects(plan)
    y, years = y[:, kept], years[usable]

    fitted = np.flatnonzero(is_detected(by_year, y))
    q, covariance = np.zeros((len(y), len(years))), np.zeros((len(y), len(years), len(years)))
    loglik, turnover = np.zeros((2, len(y)))
    centred = years - years.mean()
    weights = centred / (centred @ centred)
    if fitted.size:
        model = by_year.model(y[fitted])
        fits = fit_model(model)
        q[fitted], covariance[fitted] = _yearly_occupancy(model, fits, rows)
        loglik[fitted] = np.where(fits.status == "not_converged", np.nan, fits.loglik)
        turnover[fitted] = _year_effects_within_sites(model, fits) @ weights

    slope, df, year_sd = _line(q, covariance, weights)
    interior = (q > INTERIOR) & (q < 1 - INTERIOR)
    naive = by_year.layout.season_means(np.max((y > 0) & by_year.layout.surveyed, axis=2))
    slope = slope.flagged(
        np.abs(_due_to_years_at_one(q, naive) @ weights) > slope.se, "years_at_one"
    )
    slope = slope.flagged(np.abs(turnover) > slope.se, "sites_changed")
    slope = slope.withheld(interior.sum(axis=1) < MIN_YEARS, "boundary")
    se = np.where(interior, np.sqrt(np.linalg.diagonal(covariance)), np.nan)
    yearly = Estimate(q, se, *LOGIT.wald_limits(q, se)).flagged(~interior, "boundary")
    failed = np.isnan(loglik)
    slope = slope.withheld(failed, "not_converged")
    df, year_sd = (np.where(np.isnan(slope.estimate), np.nan, each) for each in (df, year_sd))
    yearly = yearly.withheld(failed[:, None], "not_converged")
    return OccupancyTrends(slope, df, year_sd, years, yearly, loglik)


def _with_year_effects(plan: Plan) -> tuple[Plan, Predictor]:
    """Step 1, and the occupancy of every site in every year, for step 3.

    The years' effects take the place of any term or random intercept of the years alone.
    """
    seasons, season = np.unique(plan.layout.season, return_inverse=True)
    layout = replace(plan.layout, season=season, n_seasons=len(seasons))
    indicators, parts, kept = np.eye(len(seasons)), {}, {}
    for name, design in plan.designs.items():
        used = plan.parts[name].index >= 0
        matrix = np.hstack([indicators[season[np.nonzero(used)[0]]], design.matrix])
        n_fixed, kept[name] = len(seasons) + len(design.terms), np.ones(matrix.shape[1], dtype=bool)
        kept[name][:n_fixed] = independent_columns(matrix[:, :n_fixed])
        parts[name] = Predictor.of(matrix[:, kept[name]], used, design.offset, design.smooth_widths)
    assert layout.cluster is not None, "a stacked layout knows its sites"
    nested = nested_and_crossed(plan.groupings)[0]
    groupings = [
        g for g in nested if g.of_site is not None and nested_in(layout.cluster, g.of_site)
    ]
    by_year = replace(plan, layout=layout, parts=parts, groupings=groupings, obstacle=None)

    source = _nearest_surveys(layout.cluster, season)
    in_season = np.indices(source.shape)[1].ravel()
    example = np.unique(season, return_index=True)[1]
    data = {
        column: values[example[in_season] if _by_year(values, example[season]) else source.ravel()]
        for column, values in plan.covariates["occupancy"].items()
    }
    new = plan.designs["occupancy"].for_new_data(data, source.size)
    matrix = np.hstack([indicators[in_season], new.matrix])[:, kept["occupancy"]]
    return by_year, parts["occupancy"].for_new_rows(matrix, np.ones(source.shape, bool), new.offset)


def _by_year(values: Floats, same_year: Ints) -> bool:
    """Whether a covariate is one of the years, as the year itself is."""
    return bool((values == values[same_year]).all())


def _nearest_surveys(site: Ints, season: Ints) -> Ints:
    """Sites by seasons: the site's survey in that season, or else its nearest in time."""
    n_seasons = season.max() + 1
    source = np.full((site.max() + 1, n_seasons), -1)
    for gap in sorted(range(1 - n_seasons, n_seasons), key=abs, reverse=True):
        inside = np.flatnonzero((season + gap >= 0) & (season + gap < n_seasons))
        source[site[inside], season[inside] + gap] = inside
    return source


def _yearly_occupancy(model: Model, fits: Fits, rows: Predictor) -> tuple[Floats, Floats]:
    """Step 3: q as species by years, and C as species by years by years.

    A year without a detection counts as one of no occupancy. Its likelihood is as high at a
    detection of 0, so the fit leaves it anywhere.
    """
    n_sites, n_years = rows.index.shape
    year = np.empty(len(rows.rows), dtype=np.int64)
    year[rows.index] = np.arange(n_years)
    shares = np.eye(n_years)[year].T * np.bincount(rows.index.ravel()) / n_sites
    groupings = model.groupings if isinstance(model, Mixed) else ()
    sds = [model.slices[g.key].start for g in groupings if g.part == "occupancy"]
    nodes, weights = hermegauss(N_NODES if sds else 1)
    weights = weights / weights.sum()
    q, gradients = np.empty((len(model.y), n_years)), np.zeros((len(model.y), n_years, model.width))
    for species, point in enumerate(fits.point):
        own, variances = model.slices["occupancy"], np.exp(2 * point[sds])
        sd = np.sqrt(variances.sum())
        psi = probability(rows.linear(point[None, own]).T + sd * nodes)
        q[species], slopes = shares @ psi @ weights, psi * (1 - psi) * weights
        gradients[species][:, own] = (shares * slopes.sum(axis=1)) @ rows.rows
        gradients[species][:, sds] = np.outer(shares @ slopes @ nodes, variances / sd)
    found: Bools = model.layout.season_means(model.seen) > 0
    roots = gradients @ fits.axes / np.sqrt(np.maximum(fits.curvature, NO_CURVATURE))[:, None]
    roots *= found[:, :, None]
    return q * found, roots @ roots.mT


def _line(q: Floats, covariance: Floats, w: Floats) -> tuple[Estimate[Floats], Floats, Floats]:
    """Steps 4 and 5: the slope, its degrees of freedom, and τ."""
    spare = len(w) - 2
    residual_maker = np.eye(len(w)) - 1 / len(w) - np.outer(w, w) / (w @ w)
    squares = ((q @ residual_maker) ** 2).sum(axis=1)
    tau2 = np.maximum(squares - (residual_maker * covariance).sum(axis=(1, 2)), 0) / spare
    v, u = w @ covariance @ w + tau2 * (w @ w), (w @ w) * squares / spare
    with np.errstate(divide="ignore", invalid="ignore"):
        df = np.where(tau2 > 0, spare * np.maximum(1, (v / u) ** 2), np.inf)
    return student_interval(q @ w, np.sqrt(v), df), df, np.sqrt(tau2)


def _due_to_years_at_one(q: Floats, naive: Floats) -> Floats:
    """Species by years: how far each such year may lie too high. A scarce species that was found
    twice at no site is estimated to be everywhere, but may as well be as in the other years."""
    at_one = q >= 1 - INTERIOR
    usual = (q * ~at_one).sum(axis=1) / np.maximum((~at_one).sum(axis=1), 1)
    return np.where(at_one, q - np.maximum(naive, usual[:, None]), 0.0)


def _year_effects_within_sites(model: Model, fits: Fits) -> Floats:
    """Species by years: what the model leaves of each year's occupancy, comparing each site only
    with itself. It is 0 if the same sites are surveyed throughout, and has a slope if the sites
    that joined or left differ from the rest in ways that the covariates miss."""
    site, season, n_years = model.layout.cluster, model.layout.season, model.layout.n_seasons
    residuals, effects = state_residuals(model, fits), np.zeros((len(model.y), n_years))
    assert site is not None
    if isinstance(model, Mixed) and any(g.part == "occupancy" for g in model.groupings):
        return effects
    for _ in range(N_SWEEPS):
        of_sites = sum_by(residuals - effects[:, season], site, site.max() + 1) / np.bincount(site)
        effects = model.layout.season_means(residuals - of_sites[:, site])
    return effects
