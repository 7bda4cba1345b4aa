"""One plan fitted to a batch of species."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.formulas.design import INTERCEPT, Data
from pipeline_lib.estimators.hierarchical import inference
from pipeline_lib.estimators.hierarchical.clusters import clustered, design_effect
from pipeline_lib.estimators.hierarchical.inference import Profiling, Quantities, with_status
from pipeline_lib.estimators.hierarchical.mixed import Mixed, groups_in_order
from pipeline_lib.estimators.hierarchical.model import Doubt, Model, Observations
from pipeline_lib.estimators.hierarchical.penalised import PenalisedFits, fit_penalised
from pipeline_lib.estimators.hierarchical.plan import Plan
from pipeline_lib.estimators.hierarchical.smooths import SmoothTerms, rests_on_prior
from pipeline_lib.estimators.likelihood.batch import Fits, Statuses
from pipeline_lib.estimators.likelihood.profile import profile_ends

NEVER_DETECTED = "Never detected: it may be absent, or present and too hard to find."
CAUSES = {
    "boundary": "At the edge of its range: {terms}.",
    "not_identifiable": "Not determined by the data: {terms}.",
    "not_converged": "No maximum was found. Try fewer terms.",
}
MAX_NAMED = 4


@dataclass(frozen=True)
class SpeciesFits:
    """A row per species, fitted or not."""

    plan: Plan
    status: Statuses
    loglik: Floats
    n_parameters: int
    coefficients: Estimate[Floats]
    """Species by the plan's terms."""
    quantities: Quantities
    """Species by seasons."""
    detected: Bools
    model: Model | None = None
    fits: Fits | None = None
    """With `model`, of the species `fitted`; None if there are none."""
    doubts: Sequence[Doubt] = ()
    """Of those species too."""

    @property
    def fitted(self) -> Ints:
        return np.flatnonzero(self.detected & (self.plan.obstacle is None))

    @property
    def comparable(self) -> Bools:
        """Whether the fit found a maximum. AIC can weigh it unless the model has smooths."""
        return self.detected & ~np.isin(self.status, inference.FAILURES)

    @property
    def smooths(self) -> SmoothTerms:
        """Species by the smooths of the plan's specification; NaN without a fit."""
        smooths = [smooth for _, smooth in self.plan.specification.smooths]
        numbers = np.full((4, len(self.status), len(smooths)), np.nan)
        if self.model and isinstance(self.fits, PenalisedFits):
            fitted = SmoothTerms.of(smooths, self.model, self.fits)
            numbers[:, self.fitted] = list(vars(fitted).values())
        numbers[:, ~self.comparable] = np.nan
        return SmoothTerms(*numbers)

    def spread(self, estimates: Estimate[Floats]) -> Estimate[Floats]:
        """From the fitted species to all, with their statuses."""
        return _spread(estimates, self.fitted, self.status)

    def predict(self, part: str, data: Data, n_rows: int) -> Quantities:
        """Species by rows of new covariates."""
        new = self.plan.designs[part].for_new_data(data, n_rows, strict=False)
        if self.model and self.fits:
            predicted = inference.predict(self.model, self.fits, part, new.matrix, new.offset)
        else:
            predicted = dict.fromkeys(self.plan.kind.natural(part, np.zeros(0)), _nothing(n_rows))
        status = np.where(np.isnan(new.offset), "unknown_level", self.status[:, None])
        return {name: with_status(self.spread(value), status) for name, value in predicted.items()}

    def given_history(self) -> Floats:
        """Species by surveys: the expected state of each site; NaN without a fit."""
        states = np.full((len(self.status), len(self.plan.layout.site)), np.nan)
        if self.model and self.fits:
            everyone = np.arange(len(self.fitted))
            states[self.fitted] = self.model.given_history(self.fits.point, everyone)
        return states

    def group_effects(self) -> Estimate[Floats]:
        """Species by the groups of the plan's random intercepts, as `groups_in_order` has them."""
        if isinstance(self.model, Mixed) and self.fits:
            return self.spread(self.model.group_effects(self.fits))
        return self.spread(_nothing(len(groups_in_order(self.plan.groupings))))

    def p_values(self, doubt: str) -> Floats:
        """Per species, of the test behind that status; NaN where none was made."""
        p_values = np.full(len(self.status), np.nan)
        for each in self.doubts:
            if each.status == doubt:
                p_values[self.fitted] = each.p_value
        return np.where(self.comparable, p_values, np.nan)

    def causes(self) -> Statuses:
        """Why each species' status is not `ok`."""
        if self.plan.obstacle:
            return np.full(len(self.status), self.plan.obstacle[1], dtype=object)
        causes = np.full(len(self.status), None)
        causes[~self.detected] = NEVER_DETECTED
        labels = np.array([p if t == INTERCEPT else f"{p} {t}" for p, t in self.plan.terms])
        for species, status in zip(self.fitted, self.fits.status if self.fits else (), strict=True):
            if status == "ok":
                continue
            terms = labels[np.isnan(self.coefficients.se[species])].tolist()
            if len(terms) > MAX_NAMED:
                terms[MAX_NAMED:] = [f"and {len(terms) - MAX_NAMED} more"]
            named = ", ".join(terms) or "a combination of terms"
            causes[species] = CAUSES[status].format(terms=named)
        for doubt in self.doubts:
            for species in self.fitted[doubt.applies]:
                causes[species] = " ".join(filter(None, [causes[species], doubt.cause]))
        return causes


@dataclass(frozen=True)
class Solved:
    """The fits of a constant model's detected species, with the profile of each coordinate."""

    fits: Fits
    limits: Floats
    ends: Floats
    """With `limits`, as from `profile_ends`, but by species and coordinates."""

    def profile_ends(self, _: Fits, contrasts: Floats, species: Ints) -> tuple[Floats, Floats]:
        coordinate = contrasts.argmax(axis=1)
        return self.limits[:, species, coordinate], self.ends[:, species, coordinate]


def is_detected(plan: Plan, y: Observations) -> Bools:
    return np.asarray(((y > 0) & plan.layout.surveyed).any(axis=(1, 2)))


def fit_model(model: Model) -> Fits:
    """The maximum, with its covariance by site if years are stacked."""
    return clustered(model, maximum(model))


def maximum(model: Model) -> Fits:
    """Of the likelihood, which is penalised if there are smooths."""
    return fit_penalised(model, variance_inflation) if model.has_smooths else model.fit()


def variance_inflation(model: Model, fits: Fits) -> Floats:
    return model.overdispersion(fits) * design_effect(model, fits)


def fit_species(
    plan: Plan, y: Observations, profiling: Profiling = "all", solved: Solved | None = None
) -> SpeciesFits:
    """Fits a model to each species by maximum likelihood, with limits and statuses.

    A species that was never detected needs no fit: its likelihood is 1 wherever its state or its
    detection is 0, so the profile of either spans the whole range.

    Args:
        plan: The model and its design matrices, from `make_plan`.
        y: Species by surveys by visits: detections or counts. Visits not made are ignored.
        profiling: Which limits come from the profile likelihood.
        solved: The maxima, if a pooled search has already found them.

    Returns:
        A row for every species of `y`. What cannot be estimated is NaN, and has a status.
    """
    detected = is_detected(plan, y)
    fitted = np.flatnonzero(detected & (plan.obstacle is None))
    status = np.full(len(y), plan.obstacle[0] if plan.obstacle else "boundary", dtype=object)
    loglik = np.full(len(y), np.nan if plan.obstacle else 0.0)
    links, model, fits, doubts = plan.kind.links(), None, None, []
    if fitted.size:
        model = plan.model(y[fitted])
        fits = solved.fits if solved else fit_model(model)
        profiler: inference.Profiler = solved.profile_ends if solved else profile_ends
        status[fitted] = fits.status
        at_fit, doubts = fits.loglik, model.doubts(fits)
        if isinstance(fits, PenalisedFits):
            at_fit, doubts = fits.unpenalised_loglik, [*doubts, rests_on_prior(model, fits)]
        loglik[fitted] = np.where(fits.status == "not_converged", np.nan, at_fit)
        inferred = inference.infer(model, fits, plan.profiling(profiling), profiler)
        at_maximum = ~np.isin(fits.status, inference.FAILURES)
        doubts = [replace(d, applies=d.applies & at_maximum) for d in doubts]
        for doubt in reversed(doubts):
            status[fitted[doubt.applies]] = doubt.status
    else:
        unknown = dict.fromkeys(links, _nothing(plan.layout.n_seasons))
        n_terms = len(plan.terms) if plan.specification.smooths else plan.n_parameters
        inferred = inference.Inference(_nothing(n_terms), unknown)
    quantities = {name: _spread(inferred.quantities[name], fitted, status) for name in links}
    if not plan.obstacle:
        for name, estimates in quantities.items():
            estimates.lower[~detected], estimates.upper[~detected] = 0, links[name].top
    coefficients = _spread(inferred.coefficients, fitted, status)
    return SpeciesFits(
        plan,
        status,
        loglik,
        plan.n_parameters,
        coefficients,
        quantities,
        detected,
        model,
        fits,
        doubts,
    )


def _nothing(width: int) -> Estimate[Floats]:
    return Estimate(np.empty((0, width)))


def _spread(estimates: Estimate[Floats], fitted: Ints, status: Statuses) -> Estimate[Floats]:
    numbers = np.full((4, len(status), estimates.estimate.shape[1]), np.nan)
    numbers[:, fitted] = estimates.parts()[:4]
    return with_status(Estimate(*numbers), status[:, None])
