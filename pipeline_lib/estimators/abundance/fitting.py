"""The family's fit, with what counts add to it: totals, overdispersion and tests of fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pipeline_lib.estimators.abundance import dispersion
from pipeline_lib.estimators.abundance.distance import HalfNormal
from pipeline_lib.estimators.abundance.model import CountModel
from pipeline_lib.estimators.abundance.totals import animals_present, expected_total
from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.estimators.formulas.design import Data
from pipeline_lib.estimators.hierarchical import comparison
from pipeline_lib.estimators.hierarchical.fitting import SpeciesFits, fit_species
from pipeline_lib.estimators.hierarchical.inference import EDGE, Profiling, Quantities, with_status
from pipeline_lib.estimators.hierarchical.model import ByQuantity, Doubt, Observations
from pipeline_lib.estimators.hierarchical.plan import Plan
from pipeline_lib.estimators.likelihood.batch import Fits, Statuses
from pipeline_lib.estimators.likelihood.delta_method import delta_method
from pipeline_lib.estimators.links import LOG, LOGIT

NUMBERS = ("abundance", "density", "total", "total_present", "population")
"""The quantities that are numbers of animals."""
WITHOUT_NUMBER = ("unbounded", "implausible")
SIGNIFICANT = 0.01  # three tests are made of every fit, so each is held to a strict level
VAGUE_FACTOR = 1e4  # an upper limit of so many times the estimate rules nothing out
OPEN_WEIGHT = 0.025  # with more weight on open intervals, no limit leaves only 2.5% above it
NO_UPPER_LIMIT = "Far larger numbers fit almost as well, so the interval has no upper limit."


@dataclass(frozen=True, kw_only=True)
class CountFits(SpeciesFits):
    """Limits allow for overdispersion. Standard errors are the model's own, as unmarked prints
    them, except for the quantities of a model that `WIDENS_SE`."""

    c_hat: Floats
    """Per species; NaN without a fit."""
    counted: Floats
    """Species by sites: the animals that were there for certain."""
    hectares: Floats
    sites: Estimate[Floats] = field(default_factory=Estimate)
    """Species by sites: the animals there, given the counts."""

    @property
    def comparable(self) -> Bools:
        return super().comparable & (self.status != "implausible")

    def finished(self, name: str, values: Estimate[Floats]) -> Estimate[Floats]:
        """From the fitted species to all, with statuses, and without the numbers that mislead."""
        estimate, se, lower, upper, _ = self.spread(values).parts()
        status = self.status[:, None]
        if name == "coefficient" or not getattr(self.plan.kind, "WIDENS_SE", False):
            se = se / np.sqrt(self.c_hat)[:, None]
        estimate = np.where((status == "unbounded") & np.isnan(se), np.nan, estimate)
        if name in NUMBERS:
            unknown = np.isin(status, WITHOUT_NUMBER) | np.isnan(se)
            estimate, se = (np.where(unknown, np.nan, each) for each in (estimate, se))
            lower = np.where(status == "implausible", np.nan, lower)
            upper = np.where(np.isin(status, WITHOUT_NUMBER), np.inf, upper)
        return explained(Estimate(estimate, se, lower, upper), status)

    def predict(self, part: str, data: Data, n_rows: int) -> Quantities:
        model, fits = self.model, self.fits
        if not (isinstance(model, CountModel) and fits):
            return super().predict(part, data, n_rows)
        new = self.plan.designs[part].for_new_data(data, n_rows, strict=False)
        contrasts = model.contrasts(part, new.matrix @ model.parts[part].basis)

        def at(points: Floats) -> ByQuantity:
            with np.errstate(all="ignore"):
                return model.at_covariates(part, points @ contrasts.T + new.offset, points)

        def predicted(name: str) -> Estimate[Floats]:
            wald = delta_method(lambda points: at(points)[name], fits, model.links()[name])
            values = self.finished(name, wald)
            unknown = np.isnan(new.offset)
            return replace(values, status=np.where(unknown, "unknown_level", values.status))

        return {name: predicted(name) for name in at(fits.point)}

    def detection_curve(self, distances: Floats) -> Estimate[Floats]:
        """Species by distances."""
        model, fits = self.model, self.fits
        assert isinstance(model, HalfNormal) and fits, "only a fitted distance model has a curve"
        with np.errstate(all="ignore"):
            values = model.curve(model.predictors(fits.point), distances)
            wald = delta_method(lambda x: model.curve(model.predictors(x), distances), fits, LOGIT)
        certain = np.minimum(values, 1 - values) < EDGE
        limits = (np.where(certain, values, limit) for limit in (wald.lower, wald.upper))
        return self.finished("curve", Estimate(values, np.where(certain, 0, wald.se), *limits))


def fit_counts(plan: Plan, y: Observations, profiling: Profiling = "all") -> CountFits:
    """Fits a model of counts to each species by maximum likelihood.

    Args:
        plan: From `make_plan`, for a subclass of `CountModel`.
        y: Species by sites by cells (visits, passes, observers or bands); 0 where not counted.
        profiling: Which limits come from the profile likelihood.

    Returns:
        A row for every species. Where counts are overdispersed, the limits are those of the
        quasi-likelihood, with c-hat from `dispersion.fit_tests`.

    References:
        Royle (2004a), Biometrics 60:108-115.
        Royle (2004b), Animal Biodiversity and Conservation 27:375-386.
    """
    plain = fit_species(plan, y, profiling)
    model, fits, fitted = plain.model, plain.fits, plain.fitted
    c_hat, counted = np.full(len(y), np.nan), np.full(y.shape[:2], np.nan)
    hectares = np.full(y.shape[1], np.nan)
    if plan.parts and isinstance(everyone := plan.model(y), CountModel):
        counted, hectares = everyone.counted, np.broadcast_to(everyone.hectares, y.shape[1])
    result = CountFits(**vars(plain), c_hat=c_hat, counted=counted, hectares=hectares)
    if not (isinstance(model, CountModel) and fits):
        quantities = plain.quantities | {"total_present": plain.quantities["total"]}
        sites = plain.spread(Estimate(np.empty((0, y.shape[1]))))
        return replace(result, quantities=quantities, sites=sites)

    tests = model.tests(fits)
    c_hat[fitted] = dispersion.c_hat(tests)
    inferred = {name: values.at(fitted) for name, values in plain.quantities.items()}
    total = _total(model, fits, inferred["total"], plan.profiling(profiling))
    sites, present = animals_present(model, fits, c_hat[fitted])
    divisors = {"total": 1.0, "abundance": y.shape[1], "density": hectares.sum()}
    inferred |= {name: scaled(total, 1 / by) for name, by in divisors.items() if name in inferred}
    least = counted[fitted]
    inferred["total_present"] = _with_unbounded_limits(
        total, present, least.sum(axis=1, keepdims=True)
    )

    status, doubts = plain.status.copy(), list(plain.doubts)
    sound = plain.comparable[fitted] & ~np.isin(status[fitted], WITHOUT_NUMBER)
    doubts += [replace(d, applies=d.applies & sound) for d in _doubts(model, tests, total)]
    for doubt in reversed(doubts):
        status[fitted[doubt.applies]] = doubt.status
    result = replace(result, status=status, doubts=doubts)
    quantities = {name: result.finished(name, values) for name, values in inferred.items()}
    for values in quantities.values():
        values.lower[~plain.detected] = 0
    return replace(
        result,
        coefficients=result.finished("coefficient", plain.coefficients.at(fitted)),
        quantities=quantities,
        sites=result.finished("abundance", _with_unbounded_limits(total, sites, least)),
    )


def _total(
    model: CountModel, fits: Fits, of_family: Estimate[Floats], profiling: Profiling
) -> Estimate[Floats]:
    """At a boundary, other directions than the total's own may lead further."""
    total = expected_total(model, fits, profiling == "all")
    irregular = (fits.status != "ok")[:, None] & np.isnan(of_family.se)
    lower = np.where(irregular, np.fmin(total.lower, of_family.lower), total.lower)
    upper = np.where(irregular, np.fmax(total.upper, of_family.upper), total.upper)
    upper = np.where(upper / VAGUE_FACTOR > total.estimate, np.inf, upper)
    return replace(total, lower=lower, upper=upper)


def scaled(values: Estimate[Any], factor: Floats | float) -> Estimate[Any]:
    return values.transformed(lambda number: number * factor, factor)


def _with_unbounded_limits(
    total: Estimate[Floats], present: Estimate[Floats], least: Floats
) -> Estimate[Floats]:
    """Where the expected total has no SE or no upper limit, the number present has none either.
    Its lower limit is then `least`, the count."""
    unknown = np.isnan(total.se)
    return Estimate(
        present.estimate,
        np.where(unknown, np.nan, present.se),
        np.where(unknown, least, present.lower),
        np.where(unknown | np.isinf(total.upper), np.inf, present.upper),
    )


def _doubts(model: CountModel, tests: dict[str, Floats], total: Estimate[Floats]) -> list[Doubt]:
    p_values = dispersion.p_values(tests)
    spread = np.fmin(p_values["among_sites"], p_values["within_sites"])
    varied = "The counts vary more than the model allows, and the limits were widened for that."
    return [
        Doubt(np.isinf(total.upper[:, 0]), "no_upper_limit", f"{NO_UPPER_LIMIT} {model.UNBOUNDED}"),
        Doubt(p_values["pattern"] < SIGNIFICANT, "poor_fit", model.POOR_FIT),
        Doubt(spread < SIGNIFICANT, "overdispersed", f"{varied} {model.OVERDISPERSED}"),
    ]


def explained(values: Estimate[Floats], status: Statuses) -> Estimate[Floats]:
    """As the family's `with_status`, but a missing number keeps the status that explains it."""
    explains = np.isin(status, [*WITHOUT_NUMBER, "no_upper_limit"])
    return replace(values, status=np.where(explains, status, with_status(values, status).status))


def averaged(models: Sequence[CountFits], weights: Floats) -> Quantities:
    """The quantities that mean the same in all the models. A model with some weight and no upper
    bound leaves the average without one."""
    weight, links = np.nan_to_num(weights), models[0].plan.kind.links()
    matters = weight >= comparison.NEGLIGIBLE_WEIGHT
    unbounded = (matters & np.array([fits.status == "unbounded" for fits in models])).any(axis=0)
    totals = stack([fits.quantities["total"] for fits in models])
    is_open = unbounded | ((weight * np.isinf(totals.upper[:, :, 0])).sum(axis=0) > OPEN_WEIGHT)
    best = comparison.best_status(models, weights)
    status = np.where(is_open, np.where(unbounded, "unbounded", "no_upper_limit"), best)[:, None]
    common = set.intersection(*(set(fits.quantities) for fits in models))
    if len({fits.plan.kind for fits in models}) > 1:
        common.discard("scale")
    averages = {}
    for name in sorted(common):
        by_model, link = stack([fits.quantities[name] for fits in models]), links.get(name, LOG)
        # The family averages limits on the scale x / (1 + x), which suits numbers near 1.
        typical = np.where(np.isnan(by_model.estimate), by_model.lower, by_model.estimate)
        least = np.fmin.reduce(np.where(matters[:, :, None], typical, np.nan), axis=0)
        unit = np.where((least > 0) & (link.top > 1), least, 1.0)
        average = scaled(comparison.average(scaled(by_model, 1 / unit), weights, link), unit)
        if name in NUMBERS:
            average.upper[is_open] = np.inf
        averages[name] = explained(average, status)
    return averages
