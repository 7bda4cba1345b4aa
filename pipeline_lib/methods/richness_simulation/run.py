"""Bias, error and coverage of the richness estimators, for a design that the user describes."""

from collections.abc import Iterator

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.richness import simulation
from pipeline_lib.estimators.richness.catalogue import FOR_ABUNDANCE, MIXTURES, Resampling, estimate
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import NOTHING, Method, Output
from pipeline_lib.methods.frame.rows import quantity_rows
from pipeline_lib.methods.richness_simulation.settings import SimulationSettings
from pipeline_lib.methods.richness_simulation.tables import ESTIMATES


def _scores(
    context: Context, settings: SimulationSettings, name: str, n_units: int
) -> Iterator[tuple[str, dict[str, Estimate[float]]]]:
    given, truth = settings.communities[name], settings.species
    community = simulation.Community(truth, n_units, given.distribution(), given.unit_sd)
    size = settings.replicates
    incidence = simulation.simulate_incidence(community, size, context.rng(name, n_units))
    abundance = simulation.simulate_abundance(community, size, context.rng(name, n_units, "counts"))
    resampling = Resampling(
        settings.mixture_replicates, lambda survey: context.rng(name, n_units, survey), context.map
    )
    yield "observed", simulation.error_scores(incidence.observed, truth)
    for estimator in dict.fromkeys(settings.estimators):
        samples = abundance if estimator in FOR_ABUNDANCE else incidence
        fit = estimate(estimator, samples, resampling)["richness"]
        scores = simulation.error_scores(fit.estimate, truth)
        if resampling.replicates or estimator not in MIXTURES:
            scores |= simulation.interval_scores(fit, truth)
        yield estimator, scores


def run(_: None, settings: SimulationSettings, context: Context) -> Output:
    rows = [
        quantity_rows(scores, community=name, units=n_units, model=estimator)
        for name in settings.communities
        for n_units in set(settings.units)
        for estimator, scores in _scores(context, settings, name, n_units)
    ]
    return {ESTIMATES.name: rows}


METHOD = Method(NOTHING, SimulationSettings, [ESTIMATES], run)
