"""Measures random intercepts, false positives and the test of uneven detection by simulation.

python -m simulations.occupancy_random_effects [REPLICATES]
python -m simulations.occupancy_random_effects FILE    a state without change, for `format: table`
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

import detectflow
from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.hierarchical.comparison import aic_table, averaged
from pipeline_lib.estimators.hierarchical.design import Layout
from pipeline_lib.estimators.hierarchical.fitting import fit_species
from pipeline_lib.estimators.hierarchical.plan import Plan, make_plan
from pipeline_lib.estimators.links import probability
from pipeline_lib.methods.family.occupancy_model import ModelSettings
from simulations.occupancy import coverage, print_cases

INVENTED = 0.01  # a lower limit of extinction above this, where there is none


def plan_of(layout: Layout, columns: dict[str, Any], **model: str) -> Plan:
    """`columns` broadcast against surveys by visits; `site` and `visit` are there already."""
    specification = ModelSettings.model_validate(model).specification
    known = {"site": layout.site[:, None], "visit": np.arange(layout.surveyed.shape[1])} | columns

    def covariates(part: str) -> dict[str, Any]:
        at = np.s_[:] if specification.kind.PARTS[part].level == "visit" else np.s_[:, 0]
        needed = specification.columns(part, known)
        return {c: np.broadcast_to(known[c], layout.surveyed.shape)[at] for c in needed}

    return make_plan(specification, layout, covariates)


def one_season(n_sites: int, n_visits: int) -> Layout:
    return Layout.one_season(np.ones((n_sites, n_visits), dtype=bool))


def site_effect(replicates: int) -> dict[str, float]:
    """150 sites, 6 visits; occupancy 0.6; the logit of detection is 0, with an SD of 1."""
    rng = np.random.default_rng(2006)
    effects, occupied = rng.normal(size=(replicates, 150)), rng.random((replicates, 150)) < 0.6
    y = rng.random((replicates, 150, 6)) < (occupied * probability(effects))[:, :, None]
    plain, mixed = (
        fit_species(plan_of(one_season(150, 6), {}, detection=formula), y)
        for formula in ("~ 1", "~ (1 | site)")
    )
    weights = aic_table([plain, mixed], "aic")["weight"]
    groups = mixed.group_effects()
    return {
        "median SD": np.median(mixed.coefficients.estimate[:, 2]),
        "SD": coverage(1.0, mixed.coefficients, 2),
        "occupancy": coverage(0.6, mixed.quantities["occupancy"]),
        "occupancy without the effect": coverage(0.6, plain.quantities["occupancy"]),
        "occupancy, averaged": coverage(0.6, averaged([plain, mixed], weights, [])["occupancy"]),
        "effects": float(np.mean((groups.lower <= effects) & (effects <= groups.upper))),
    }


def observer_effect(replicates: int) -> dict[str, float]:
    """100 sites, 4 visits by any of 12 observers; occupancy 0.6; an SD of 0.7."""
    rng = np.random.default_rng(2007)
    observer = rng.integers(12, size=(100, 4))
    p = probability(rng.normal(0, 0.7, (replicates, 12)))[:, observer]
    y = rng.random(p.shape) < p * (rng.random((replicates, 100, 1)) < 0.6)
    plan = plan_of(one_season(100, 4), {"observer": observer}, detection="~ (1 | observer)")
    fits = fit_species(plan, y, "doubtful")
    return {
        "median SD": np.median(fits.coefficients.estimate[:, 2]),
        "SD": coverage(0.7, fits.coefficients, 2),
        "occupancy": coverage(0.6, fits.quantities["occupancy"]),
        "flagged approximate": np.mean(fits.status == "approximate"),
    }


def false_records(rate: float, replicates: int) -> dict[str, float]:
    """150 sites, 8 visits; occupancy 0.45, detection 0.6; no record is certain."""
    rng = np.random.default_rng(2011)
    y = rng.random((replicates, 150, 8)) < np.where(
        rng.random((replicates, 150, 1)) < 0.45, 0.6, rate
    )
    plain, fits = (
        fit_species(plan_of(one_season(150, 8), {}, type=kind), y).quantities
        for kind in ("single_season", "false_positive")
    )
    return {
        "median occupancy": np.median(fits["occupancy"].estimate),
        "median if ignored": np.median(plain["occupancy"].estimate),
        "occupancy": coverage(0.45, fits["occupancy"]),
        "false-positive rate": coverage(rate, fits["false_positive"]),
    }


def seasons(
    extinction: float, mean: float, sd: float, replicates: int, n_sites: int = 50
) -> tuple[Layout, Bools]:
    """10 years of 4 visits, at an occupancy of 0.6. Detection has that mean logit and site SD."""
    rng = np.random.default_rng(2003)
    states = [rng.random((replicates, n_sites)) < 0.6]
    for _ in range(9):
        stay_or_come = np.where(states[-1], 1 - extinction, 1.5 * extinction)
        states.append(rng.random((replicates, n_sites)) < stay_or_come)
    site, season = np.nonzero(np.ones((n_sites, 10)))
    p: Floats = probability(rng.normal(mean, sd, (replicates, n_sites)))[:, site]
    y = rng.random((*p.shape, 4)) < (p * np.stack(states, axis=2)[:, site, season])[:, :, None]
    return Layout(np.ones((len(site), 4), dtype=bool), site, season, 10), y


def dynamic(
    extinction: float, mean: float, sd: float, replicates: int, detection: str = "~ 1"
) -> dict[str, float]:
    layout, y = seasons(extinction, mean, sd, replicates)
    fits = fit_species(plan_of(layout, {}, type="dynamic", detection=detection), y)
    return {
        "flagged": np.mean(fits.status == "uneven_detection"),
        "extinction covered": coverage(extinction, fits.quantities["extinction"]),
    }


def cases(n: int) -> Iterator[tuple[str, dict[str, float]]]:
    yield "site effect", site_effect(n)
    yield "observer effect", observer_effect(n // 2)
    for rate in (0.07, 0.0):
        yield f"false records at {rate}", false_records(rate, n)
    for mean in (-2.0, 0.0, 1.5):
        yield f"dynamic, even detection at logit {mean}", dynamic(0.15, mean, 0, 5 * n)
    for extinction in (0.0, 0.15):
        for detection in ("~ 1", "~ (1 | site)"):
            title = f"dynamic {detection}, site SD 1, extinction {extinction}"
            yield title, dynamic(extinction, -1, 1, n // 2, detection)


def without_change(path: str) -> None:
    models = {"even": {"type": "dynamic"}, "uneven": {"type": "dynamic", "detection": "~ (1|site)"}}
    result = detectflow.run(
        "occupancy", detectflow.read_survey(path, format="table"), models=models
    )
    rates = result.tables["occupancy"].query("quantity == 'extinction' and year == year.min()")
    invented = rates.assign(invented=rates["lower"] > INVENTED).groupby(["model", "status"])
    print(invented["invented"].agg(["size", "sum"]))


if __name__ == "__main__":
    argument = sys.argv[1] if len(sys.argv) > 1 else "100"
    if argument.isdecimal():
        print_cases(cases(int(argument)))
    else:
        without_change(argument)
