"""Cross-validation: how well a model predicts the histories of sites that it has not seen.

Whole sites are left out, with all their years, and each fold learns its own factor levels, scales
and bases. A site's score is the log of the probability of its history, averaged over the normal
uncertainty of its state's linear predictor and over new random intercepts. In a single season that
is log(ψ̄ P(history | present) + (1 - ψ̄) [never found]).

Every fold is fitted with the weak penalty of `penalised`, so that a fit at a boundary does not
stake an infinite score on it.
"""

import numpy as np
from scipy.special import logsumexp

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate, normal_interval
from pipeline_lib.estimators.grouping import sum_by
from pipeline_lib.estimators.hierarchical.fitting import variance_inflation
from pipeline_lib.estimators.hierarchical.marginal import BERNOULLI_INFORMATION, MAX_SD
from pipeline_lib.estimators.hierarchical.model import Model, Observations
from pipeline_lib.estimators.hierarchical.penalised import PenalisedFits, fit_penalised
from pipeline_lib.estimators.hierarchical.plan import Plan
from pipeline_lib.estimators.random_effects.quadrature import Grid, normal_weights


def interleaved_folds(n_sites: int, n_folds: int) -> Ints:
    """The sites are dealt out in turn, so each has neighbours among those fitted."""
    return np.arange(n_sites) % n_folds


def block_folds(points: Floats, n_folds: int) -> Ints:
    """Strips with equal numbers of sites, across the coordinate (a column) that spreads most."""
    order = np.argsort(points[:, points.std(axis=0).argmax()], kind="stable")
    return np.argsort(order) * n_folds // len(points)


def held_out_scores(plan: Plan, y: Observations, fold: Ints) -> Floats:
    """Species by sites, given the fold of each site; in a stacked model, of each real site.

    NaN where the other folds cannot predict a site, as for a level of a factor that they lack.
    """
    site = plan.layout.real_sites
    scores = np.full((len(y), len(fold)), np.nan)
    for held in (fold == each for each in np.unique(fold)):
        if plan.obstacle or held.all():
            break
        if (training := plan.on_sites(~held[site])).obstacle:
            continue
        out = held[site][plan.layout.site]
        model = training.model(y[:, ~out])
        fits = fit_penalised(model, variance_inflation, with_evidence=False)
        unseen, known = _for_sites(training, plan, held[site], y[:, out])
        for species in np.flatnonzero(fits.status == "ok").tolist():
            sds = _sds(training, model, fits, unseen, species)
            scores[species, held] = np.where(known, _scores(unseen, fits, sds, species), np.nan)
    return scores


def compare_scores(scores: Floats) -> tuple[Estimate[Floats], Estimate[Floats], Ints]:
    """From models by species by sites: each model's score, its difference from the best model's,
    and the number of sites. Those are the sites that all the models could predict, leaving aside
    a model that could predict none."""
    predicted = np.isfinite(scores)
    took_part = predicted.any(axis=2, keepdims=True)
    common = took_part & (predicted | ~took_part).all(axis=0)
    scores = np.where(common, scores, np.nan)
    total = _total(scores)
    best = np.nan_to_num(total.estimate, nan=-np.inf).argmax(axis=0)
    behind = _total(scores - scores[best, np.arange(scores.shape[1])])
    return total.flagged(np.isnan(total.estimate), "not_predictable"), behind, common.sum(axis=2)


def _total(scores: Floats) -> Estimate[Floats]:
    """The sum over the n sites that have a score. Its SE is √n times their SD."""
    n = np.isfinite(scores).sum(axis=-1)
    n = np.where(n > 1, n, np.nan)
    mean = np.nansum(scores, axis=-1) / n
    variance = np.nansum((scores - mean[..., None]) ** 2, axis=-1) / (n - 1)
    return normal_interval(n * mean, np.sqrt(n * variance))


def _for_sites(training: Plan, whole: Plan, sites: Bools, y: Observations) -> tuple[Model, Bools]:
    """The model of the held-out sites in the training fit's coordinates, without random
    intercepts; and which of their real sites have only levels that the fit knows."""
    layout = whole.layout.on_sites(sites)
    parts, unknown = {}, np.zeros(layout.n_sites)
    for name, part in whole.kind.PARTS.items():
        of_row = layout.site if part.level == "visit" else np.arange(layout.n_sites)
        used = whole.parts[name].index[whole.layout.rows_of(sites, part.level)] >= 0
        data = {column: values[used] for column, values in whole.covariates_at(sites, name).items()}
        new = training.designs[name].for_new_data(data, int(used.sum()), strict=False)
        unknown[of_row[np.nonzero(used)[0][np.isnan(new.offset)]]] = 1
        matrix, offset = np.nan_to_num(new.matrix), np.nan_to_num(new.offset)
        parts[name] = training.parts[name].for_new_rows(matrix, used, offset)
    model = whole.kind(layout, parts, y, **whole.specification.options)
    return model, np.bincount(layout.real_sites, unknown) == 0


def _sds(
    training: Plan, model: Model, fits: PenalisedFits, unseen: Model, species: int
) -> dict[str, Floats]:
    """For each part that is averaged over, the SD of its linear predictor on each row."""
    state = next(iter(model.PARTS))
    contrasts = model.contrasts(state, unseen.parts[state].rows) @ fits.axes[species]
    variances = {state: contrasts**2 @ (1 / fits.curvature[species])}
    for grouping in training.groupings:
        sd = min(np.exp(fits.point[species, model.slices[grouping.key].start]), MAX_SD)
        variances[grouping.part] = variances.get(grouping.part, np.zeros(1)) + sd**2
    return {part: np.sqrt(variance) for part, variance in variances.items()}


def _scores(unseen: Model, fits: PenalisedFits, sds: dict[str, Floats], species: int) -> Floats:
    """Per real site. Its effects are the same on all its visits and in all its years."""
    layout = unseen.layout
    site = layout.real_sites
    visits = np.bincount(site[layout.site], layout.surveyed.sum(axis=1)).max()
    trials = [visits if unseen.PARTS[p].level == "visit" else np.bincount(site).max() for p in sds]
    largest = np.array([sd.max() for sd in sds.values()])
    grid = Grid.resolving(largest, BERNOULLI_INFORMATION * np.array(trials))
    eta = unseen.predictors(np.tile(fits.point[species], (grid.size, 1)))
    for (part, sd), nodes in zip(sds.items(), grid.nodes.T, strict=True):
        eta[part] += nodes[:, None] * sd
    by_site = sum_by(unseen.site_logliks(eta, species)[0], site, site.max() + 1)
    weights = normal_weights(np.linalg.norm(grid.nodes, axis=1))
    return np.asarray(logsumexp(by_site, axis=0, b=weights[:, None]))
