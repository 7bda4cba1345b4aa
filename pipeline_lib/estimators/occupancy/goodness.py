"""The test of fit of MacKenzie and Bailey (2004), by parametric bootstrap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.bootstrap import monte_carlo_p
from pipeline_lib.estimators.grouping import distinct_rows
from pipeline_lib.estimators.hierarchical.fitting import SpeciesFits, maximum
from pipeline_lib.estimators.hierarchical.inference import MAX_CELLS
from pipeline_lib.estimators.occupancy.model import OccupancyModel

SATURATED = 1e-4  # a model whose replicates have a smaller mean statistic reproduces any data
TIE = 1e-6  # statistics this near each other differ by rounding alone


@dataclass(frozen=True)
class FitTest:
    statistic: float = np.nan
    p_value: float = np.nan
    c_hat: float = np.nan
    """The statistic over the mean of its replicates."""
    replicates: int = 0
    """Those that could be fitted."""
    status: str = "ok"


def fit_tests(
    fits: SpeciesFits, replicates: int, streams: Sequence[np.random.Generator]
) -> list[FitTest]:
    """For each species. A test that could be made has the status of its fit."""
    tests = [FitTest(status=status) for status in fits.status]
    if fits.fits:
        assert isinstance(fits.model, OccupancyModel)  # the catalogue takes no other
        for place, species in enumerate(fits.fitted):
            if fits.comparable[species]:
                point, rng = fits.fits.point[place], streams[species]
                test = mackenzie_bailey(fits.model, point, place, replicates, rng)
                status = fits.status[species] if test.status == "ok" else test.status
                tests[species] = replace(test, status=status)
    return tests


def cohorts(model: OccupancyModel) -> list[Ints]:
    """The surveys of each season that had the same visits."""
    _, which = distinct_rows(np.column_stack([model.layout.season, model.layout.surveyed]))
    return np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])


def chi_square(model: OccupancyModel, point: Floats, found: Bools, groups: list[Ints]) -> float:
    """Σ (O - E)² / E over every possible history of each cohort.

    That equals Σ O² / E - n over the observed histories alone, so the rest are never listed.
    """
    eta, weights = model.over_effects(point)
    mixtures = [model.mixture({part: eta[part][[i]] for part in eta}) for i in range(len(weights))]
    chance = np.hstack([w * chance for w, (chance, _) in zip(weights, mixtures, strict=True)])
    detection = np.hstack([detection for _, detection in mixtures])
    log_hit, log_miss = (np.log(np.maximum(p, 1e-300)) for p in (detection, 1 - detection))
    total = 0.0
    for surveys in groups:
        first, which = distinct_rows(found[surveys])
        histories = found[surveys[first]].T.astype(float)
        log_history = log_hit[surveys] @ histories + log_miss[surveys] @ (1 - histories)
        expected = np.tensordot(chance[surveys], np.exp(log_history), axes=2)
        total += (np.bincount(which) ** 2 / np.maximum(expected, 1e-290)).sum() - len(surveys)
    return max(total, 0.0)


def mackenzie_bailey(
    model: OccupancyModel, point: Floats, species: int, replicates: int, rng: np.random.Generator
) -> FitTest:
    """Simulates from the fit, refits each replicate, and ranks the observed statistic.

    Args:
        model: The model, with the observations of all its species.
        point: The maximum for `species`, in scaled coordinates.
        species: Its place among the model's.
        replicates: The number of surveys to simulate.
        rng: The source of those.

    References:
        MacKenzie and Bailey (2004), J. Agric. Biol. Environ. Stat. 9:300-318.
    """
    groups = cohorts(model)
    observed = chi_square(model, point, model.y[species] > 0, groups)
    simulated: list[float] = []
    at_once = max(1, MAX_CELLS // model.layout.surveyed.size)
    for drawn in model.replicated(point, replicates, at_once, rng):
        fits = maximum(drawn)
        fitted = np.flatnonzero(fits.status != "not_converged")
        simulated += [chi_square(model, fits.point[i], drawn.y[i] > 0, groups) for i in fitted]
    if not simulated or np.mean(simulated) < SATURATED:
        status = "saturated" if simulated else "not_converged"
        return FitTest(observed, replicates=len(simulated), status=status)
    as_large = np.count_nonzero(np.array(simulated) >= observed - TIE)
    p_value = monte_carlo_p(as_large, len(simulated))
    return FitTest(observed, float(p_value), observed / float(np.mean(simulated)), len(simulated))
