"""How often the 95% intervals of counts, extremes and rare_event hold a simulated truth.

Run `python -m simulations.rare_species`. It prints the tables of their pages in the docs.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import stats
from scipy.special import expit

from pipeline_lib.estimators.arrays import Z_95, Floats
from pipeline_lib.estimators.counts.fit import CountModel, fit_counts
from pipeline_lib.estimators.counts.likelihood import FAMILIES
from pipeline_lib.estimators.counts.predict import expectations, predict
from pipeline_lib.estimators.extremes.model import Kind, extreme_model, fit_extremes
from pipeline_lib.estimators.extremes.return_levels import return_level
from pipeline_lib.estimators.formulas.design import parse_formula
from pipeline_lib.estimators.rare_event import probability as methods
from pipeline_lib.estimators.rare_event.threshold import Mixture, fit_threshold
from simulations.harness import percent, print_table, repeat, replicates_asked

Generator = np.random.Generator
Trial = Iterator[tuple[str, float, float, float]]
"""For each interval: its name, the truth, and its two limits."""

COUNT_TRUTH = {
    kind: np.array([0.8, 0.5, *[-0.3, 1.0] * bool(family.zeros), *[0.5] * family.negbin])
    for kind, family in FAMILIES.items()
}
DURATIONS = Mixture(np.array([0.41, 0.59]), np.array([1.4, 3.9]), np.array([0.5, 0.94]))
CRITICAL = 307.0


def simulate_counts(kind: str, n: int, rng: Generator) -> tuple[Floats, Floats]:
    """A standard normal covariate, and counts from `COUNT_TRUTH`."""
    family, truth, x = FAMILIES[kind], COUNT_TRUTH[kind], rng.normal(size=n)
    mean, theta = np.exp(truth[0] + truth[1] * x), np.exp(truth[-1])
    law = stats.nbinom(theta, theta / (theta + mean)) if family.negbin else stats.poisson(mean)
    counts = law.ppf(rng.uniform(law.pmf(0) * (family.zeros == "hurdle"), 1))
    return x, counts * (rng.random(n) < expit(truth[2] + truth[3] * x)) if family.zeros else counts


def simulate_visits(n: int, rng: Generator) -> tuple[Floats, int]:
    """The durations that stay below `CRITICAL`, and the number that do not."""
    component = (rng.random(n) < DURATIONS.weights[1]).astype(int)
    durations = rng.lognormal(DURATIONS.means[component], DURATIONS.sds[component])
    return durations[durations <= CRITICAL], int((durations > CRITICAL).sum())


def _counts(kind: str, rng: Generator) -> Trial:
    x, counts = simulate_counts(kind, 150, rng)
    design = parse_formula("~ x").design({"x": x}, len(x))
    fit, truth = fit_counts(CountModel(FAMILIES[kind], design, design), counts), COUNT_TRUTH[kind]
    lower, upper = fit.profile_intervals(np.eye(len(truth))[[1]])
    yield "count slope", truth[1], lower[0], upper[0]
    at_one = design.for_new_data({"x": np.ones(1)}, 1)
    site = CountModel(FAMILIES[kind], at_one, at_one)
    for quantity, prediction in list(predict(site, fit).items())[:2]:
        true_value = expectations(site, truth)[quantity][0][0]
        yield quantity, true_value, prediction.lower[0], prediction.upper[0]


def _extremes(kind: Kind, n: int, rng: Generator) -> Trial:
    """A shape of 0.1; peaks over the threshold come three times a year."""
    law = stats.genextreme(-0.1) if kind == "gev" else stats.genpareto(0.1)
    formulas = ("~ 1" if kind == "gev" else "~ 0", "~ 1", "~ 1")
    peaks = n if kind == "gev" else max(rng.poisson(n), 5)
    designs = [parse_formula(text).design({}, peaks) for text in formulas]
    values, threshold = law.rvs(peaks, random_state=rng), np.nan if kind == "gev" else 0.0
    model = extreme_model(kind, values, np.arange(peaks), designs, threshold, n / 3)
    level = return_level(model, fit_extremes(model), 100)
    truth = law.isf(1 / 100 if kind == "gev" else 1 / 300)
    yield "profile", truth, level.lower, level.upper
    yield "± 1.96 SE", truth, level.estimate - Z_95 * level.se, level.estimate + Z_95 * level.se


def _rare_event(rng: Generator) -> Trial:
    """The paper's study: 157 visits expected, with 1416 further plant-hours to its 376.5."""
    truth, trials = float(DURATIONS.tail(np.log(CRITICAL))), rng.poisson(157)
    durations, events = simulate_visits(trials, rng)
    further = rng.poisson(truth * 157 * 1416 / 376.5)
    plain = methods.plain(events, trials)
    margin = Z_95 * np.nan_to_num(plain.se)
    yield "plain ± 1.96 SE", truth, plain.estimate - margin, plain.estimate + margin
    for name, fit in {
        "plain": plain,
        "bayes_uniform": methods.bayes(events, trials, 1, 1),
        "aggregated": methods.Aggregated(events, trials, 376.5, further, 1416).probability(),
        "threshold": fit_threshold(durations, events, CRITICAL, 100, rng).probability,
    }.items():
        yield name, truth, fit.lower, fit.upper


def table_rows(
    case: str, trial: Callable[[Generator], Trial], replicates: int
) -> Iterator[dict[str, object]]:
    """A missing interval counts as a miss."""

    def survey(rng: Generator) -> dict[str, tuple[object, float]]:
        return {
            name: ({"lower": low, "upper": high}, truth) for name, truth, low, high in trial(rng)
        }

    for name, scored in repeat(survey, replicates, seed=2005).items():
        coverage = percent(scored.coverage_of_all)
        yield {"Case": case, "Samples": replicates, "Interval": name, "Coverage": coverage}


def cases(replicates: int) -> Iterator[dict[str, object]]:
    for kind in FAMILIES:
        yield from table_rows(f"{kind}, 150 sites", partial(_counts, kind), replicates)
    sizes: tuple[tuple[Kind, int], ...] = (("gev", 20), ("gev", 50), ("gp", 30), ("gp", 150))
    for extreme, n in sizes:
        case = f"{extreme}, {n} peaks, 100-year level"
        yield from table_rows(case, partial(_extremes, extreme, n), replicates)
    yield from table_rows("rare event", _rare_event, replicates // 2)


if __name__ == "__main__":
    print_table(cases(replicates_asked(400)))
