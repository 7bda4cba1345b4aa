"""AIC tables and averages of models that were fitted to the same observations."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.estimators.hierarchical.fitting import SpeciesFits
from pipeline_lib.estimators.hierarchical.inference import Quantities, informative, with_status
from pipeline_lib.estimators.likelihood import selection
from pipeline_lib.estimators.likelihood.batch import Statuses
from pipeline_lib.estimators.links import Link

Criterion = Literal["aic", "aicc"]

NEGLIGIBLE_WEIGHT = 0.01  # such a model should not take the estimate away by lacking one


def aic_table(models: Sequence[SpeciesFits], criterion: Criterion) -> dict[str, Any]:
    """The columns of an AIC table, as models by species (Burnham and Anderson 2002).

    The Akaike weights rest on `criterion`, and leave out the fits that failed. AICc takes the
    number of sites as the sample size. A model with smooths has no AIC, which would favour it.
    """
    layout = models[0].plan.layout
    loglik = np.array([model.loglik for model in models])
    k = np.array([[model.n_parameters] for model in models])
    plain = np.where([[bool(model.plan.specification.smooths)] for model in models], np.nan, loglik)
    n_sites = int(layout.real_sites.max(initial=-1)) + 1
    scores = {"aic": selection.aic(plain, k), "aicc": selection.aicc(plain, k, n_sites)}
    comparable = [model.comparable for model in models]
    return scores | {
        "loglik": loglik,
        "n_parameters": k,
        "weight": selection.akaike_weights(np.where(comparable, scores[criterion], np.nan)),
        "status": np.array([model.status for model in models]),
        "n_sites": n_sites,
        "n_visits": layout.surveyed.sum(),
    }


def best_status(models: Sequence[SpeciesFits], weights: Floats) -> Statuses:
    """Per species, the status of the model with the most weight."""
    statuses = np.array([model.status for model in models])
    status = statuses[np.nan_to_num(weights).argmax(axis=0), np.arange(weights.shape[1])]
    status[np.isnan(weights).all(axis=0) & (status == "ok")] = "not_identifiable"
    return status


def averaged(models: Sequence[SpeciesFits], weights: Floats, common: Sequence[str]) -> Quantities:
    """Every quantity if the models are of one kind; else the `common` ones, which mean the same
    in all kinds."""
    links, status = models[0].plan.kind.links(), best_status(models, weights)[:, None]
    names = list(links) if len({model.plan.kind for model in models}) == 1 else common
    by_model = {name: stack([model.quantities[name] for model in models]) for name in names}
    return {n: with_status(average(by_model[n], weights, links[n]), status) for n in names}


def average(by_model: Estimate[Floats], weights: Floats, link: Link) -> Estimate[Floats]:
    """From models by species by seasons, with `weights` as models by species.

    The SE is the unconditional one, and the limits are those of the weighted tail areas (Fletcher
    and Turek 2012).
    """
    weight = np.nan_to_num(weights)[:, :, None]
    weight = np.where(np.isnan(by_model.estimate) & (weight < NEGLIGIBLE_WEIGHT), 0.0, weight)
    mean, se = selection.model_average(weight, by_model.estimate, by_model.se)
    numbers = np.array([by_model.lower, by_model.estimate, by_model.upper])
    if link.top == 1:
        lower, upper = selection.averaged_limits(weight, *numbers)
    else:
        # On the scale x / (1 + x), where an open limit is 1.
        shares = np.array(selection.averaged_limits(weight, *(1 - 1 / (1 + numbers))))
        with np.errstate(divide="ignore", invalid="ignore"):
            lower, upper = shares / (1 - shares)
    return informative(Estimate(mean, se, lower, upper), link)
