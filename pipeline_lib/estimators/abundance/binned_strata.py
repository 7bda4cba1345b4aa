"""From a binned distance model to the numbers of animals in the strata's areas.

The model's own density is a mean over its lines or points, which overweights a stratum that had
more than its share of the effort. So several strata each get the Horvitz-Thompson estimate of
`density`, from their own counts and the model's curve.
"""

from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.abundance.density import SAMPLING_STATUSES, Samples, density
from pipeline_lib.estimators.abundance.distance import HalfNormal
from pipeline_lib.estimators.abundance.fitting import CountFits, scaled
from pipeline_lib.estimators.abundance.group_size import AnimalFits, times_size
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.estimators.hierarchical.inference import Quantities
from pipeline_lib.estimators.likelihood.batch import Fits
from pipeline_lib.estimators.likelihood.delta_method import gradients

BY_STRATUM = "stratum_density"
"""The key among a fit's quantities of the strata's densities, as species by strata."""


@dataclass(frozen=True)
class BinnedCurve:
    """One species' curve, as `density` takes it."""

    fit: Fits
    c_hat: float
    chances: tuple[Floats, Floats]
    df: int

    def variances(self, gradients: Floats) -> Floats:
        """Without c-hat, since the encounter rate's variance already holds the clumping."""
        return np.nan_to_num(self.fit.standard_errors(gradients)[0]) ** 2 / self.c_hat


def with_strata(fits: CountFits, samples: Samples) -> CountFits:
    """Adds `BY_STRATUM`, and `population` if all areas are known. Areas are in hectares."""
    strata = total = fits.quantities["density"]
    if len(samples.areas) > 1:
        both = _stratified(fits, samples)
        strata, total = both.at(np.s_[:, :-1]), both.at(np.s_[:, -1:])
    added = {BY_STRATUM: strata}
    if np.isfinite(area := samples.areas.sum()):
        added["population"] = scaled(total, area)
    return replace(fits, quantities=fits.quantities | added)


def with_statuses_of_sampling(averages: Quantities, one_model: Quantities) -> Quantities:
    """An average of models has the best one's status. This gives its strata and population back
    those that come from the lines or points, which are the same in every model."""
    marked = dict(averages)
    for name in {BY_STRATUM, "population"} & set(averages):
        own, of_model = averages[name], one_model[name].status
        applies = np.isin(of_model, SAMPLING_STATUSES) & ~np.isnan(own.estimate)
        marked[name] = replace(own, status=np.where(applies, of_model, own.status))
    return marked


def _stratified(fits: CountFits, samples: Samples) -> Estimate[Floats]:
    """Species by strata and their total. A species without a density has none here either."""
    own, model, width = fits.quantities["density"], fits.model, len(samples.areas) + 1
    rows: list[Estimate[Floats]] = [
        Estimate(np.full(width, np.nan), status=status) for status in own.status[:, 0]
    ]
    if not (isinstance(model, HalfNormal) and fits.fits):
        return stack(rows)

    def log_chances(points: Floats) -> Floats:
        return np.log(model.ever_counted(model.predictors(points)))

    with np.errstate(all="ignore"):
        chances = np.exp(log_chances(fits.fits.point))
    slopes = gradients(log_chances, fits.fits.point)
    for place, species in enumerate(fits.fitted):
        if np.isnan(own.estimate[species]):
            continue
        site = np.repeat(np.arange(len(samples.covered)), model.y[place].sum(axis=1).astype(int))
        curve = BinnedCurve(
            fits.fits.take(np.array([place])),
            fits.c_hat[species],
            (chances[place, site], slopes[place, site]),
            max(len(site) - model.N_SHAPE, 1),
        )
        values = density(curve, samples, site, np.ones(len(site))).values
        if isinstance(fits, AnimalFits):
            values = times_size(values, fits.size.at(species))
        status = str(fits.status[species])
        if np.isinf(own.upper[species]):
            values = replace(values, upper=np.full(width, np.inf), status=status)
        rows[species] = values.flagged(status != "overdispersed", status)
    return stack(rows)
