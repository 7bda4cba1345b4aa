"""The abundance stage against unmarked's pcount, multinomPois and distsamp."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline_lib.survey.model import Survey
from validation.common import SHARED, Comparison, own_checks, reference
from validation.occupancy import Rows, coefficients, pick
from validation.running import read_survey, stage_tables

TITLE = "Abundance"

DATA = SHARED / "data" / "abundance"
KINDS = ("n_mixture", "removal", "double_observer", "distance_line", "distance_point")
MIXTURES = {"P": "poisson", "NB": "negbin", "ZIP": "zeroinfl_poisson"}
KEYS = {"halfnorm": "half_normal", "exp": "exponential", "hazard": "hazard"}
QUANTITIES = {
    "expected_total_abundance": "total",
    "expected_total_in_covered_area": "total",
    "sum_of_posterior_mean_abundance": "total_present",
    "mean_density_per_ha": "density",
    "mean_detection_probability": "detection",
    "mean_probability_ever_detected": "overall_detection",
}

Peer = dict[str, Any]


def peer_fits() -> list[Peer]:
    return [fit for fit in reference("abundance")["fits"] if fit["kind"] in KINDS]


@cache
def survey_of(data: str) -> Survey:
    return read_survey("table", path=DATA / Path(data).name)


def model_of(theirs: Peer) -> dict[str, Any]:
    """The peer's model, as a config states it."""
    kind, options = theirs["kind"], theirs["options"]
    if not kind.startswith("distance"):
        mixture = {"mixture": MIXTURES[options["mixture"]]} if kind == "n_mixture" else {}
        return {"type": kind, **mixture, **theirs["formulas"]}
    far_edges = pd.read_csv(DATA / Path(theirs["data"]).name)["to_m"].unique()
    transect = kind.removeprefix("distance_")
    design = {"transect": transect, "length": "length_m" if transect == "line" else None}
    curve = {"key": KEYS[options["key"]], "breaks": [0, *sorted(far_edges.tolist())]}
    return {"type": "distance", **design, **curve, **theirs["formulas"]}


def fitted(data: str, **models: dict[str, Any]) -> dict[str, Rows]:
    tables = stage_tables(survey_of(data), "abundance", models=models)
    return {name: rows.to_pylist() for name, rows in tables.items()}


def comparisons() -> Iterator[Comparison]:
    for theirs in peer_fits():
        yield from _one_fit(theirs, fitted(theirs["data"], m=model_of(theirs)))
    peer = reference("abundance")
    yield from _without_a_cut_off(peer["n_mixture_K_sensitivity"])
    [absurd] = pick(peer["peer_failures_not_to_match"], id="scrub_jay_hazard")
    yield from own_checks(_absurd_density(absurd))


def _one_fit(theirs: Peer, ours: dict[str, Rows]) -> Iterator[Comparison]:
    source = f"{theirs['peer'].replace('::', ' ')}, {theirs['id'].replace('_', ' ')}"
    source += " (simulated)" if theirs["simulated"] else ""
    [model], by_part = ours["abundance_models"], defaultdict(list)
    # The peer integrates these keys with trapezoids.
    tolerance = 1e-3 if "exact_integral_maximum" in theirs["independent_check"] else 1e-5
    yield Comparison(source, "log-likelihood", theirs["loglik"], model["loglik"], tolerance)
    yield Comparison(source, "AIC", theirs["aic"], model["aic"], 2 * tolerance)
    yield Comparison(source, "sites used", theirs["n_sites_used"], model["n_sites"], 0)
    for row in theirs["coefficients"]:
        by_part[row["part"]].append(row)
    yield from coefficients(source, {"coefficients": by_part}, ours["abundance_coefficients"])
    yield from _derived(source, theirs, ours)
    if exact := theirs["independent_check"].get("exact_integral_maximum"):
        name = "log-likelihood with exact integrals"
        yield from own_checks([Comparison(source, name, exact["loglik"], model["loglik"], 1e-5)])


def _derived(source: str, theirs: Peer, ours: dict[str, Rows]) -> Iterator[Comparison]:
    derived, sites, [model] = theirs["derived"], ours["abundance_sites"], ours["abundance_models"]
    for name in (name for name in QUANTITIES if name in derived):
        [own] = pick(ours["abundance"], quantity=QUANTITIES[name])
        value = derived[name] if isinstance(derived[name], dict) else {"estimate": derived[name]}
        label = name.replace("_", " ")
        yield Comparison(
            source, label, value["estimate"], own["estimate"], 1e-3 * value["estimate"]
        )
        if "se" in value:
            name, se = f"SE of the {label}", own["se"]
            if model["type"] == "distance":
                name, se = f"{name}, over the root of c-hat", se / math.sqrt(model["c_hat"])
            yield Comparison(source, name, value["se"], se, value["se"] / 100)
    for name, column in (("total_counted", "counted"), ("covered_area_ha", "hectares")):
        if name in derived:
            total = sum(row[column] for row in sites)
            yield Comparison(source, name.replace("_", " "), derived[name], total, 1e-5)
    in_order = sorted(sites, key=lambda row: (len(row["site"]), row["site"]))
    first = derived.get("posterior_mean_abundance_first_5_sites", [])
    for value, own in zip(first, in_order, strict=False):
        yield Comparison(source, f"animals at site {own['site']}", value, own["estimate"], 1e-3)


def _without_a_cut_off(theirs: Peer) -> Iterator[Comparison]:
    ours = fitted(theirs["data"], m={"mixture": "negbin"})
    [model], [mean] = ours["abundance_models"], pick(ours["abundance"], quantity="abundance")
    estimate = math.inf if mean["status"] == "unbounded" else mean["estimate"]
    for fit in theirs["by_K"]:
        source = f"unmarked pcount, bbs wood thrush NB with K = {fit['K']}"
        gap = (
            "unmarked stops the sum at K, which holds its estimate down. Without a cut-off the "
            "likelihood is higher, and the status is `unbounded`."
        )
        yield Comparison(source, "log-likelihood", fit["loglik"], model["loglik"], 1e-5, gap)
        yield Comparison(source, "birds a route", fit["mean_abundance"], estimate, 0.01, gap)


def _absurd_density(theirs: Peer) -> Iterator[Comparison]:
    """The same maximum, which here gets a status in place of a density."""
    [model] = fitted(theirs["data"], m=model_of(theirs))["abundance_models"]
    source = "Exact integrals, scrub jay hazard (unmarked gives 7 billion birds a hectare)"
    exact = theirs["independent_check"]["exact_integral_maximum"]
    gap = (
        "The curve's scale is under a millimetre at some points, where integrals are hard. "
        "Adaptive quadrature gives -447.502 at either set of estimates."
    )
    yield Comparison(source, "log-likelihood", exact["loglik"], model["loglik"], 1e-3, gap)
    yield Comparison(source, "marked `implausible`", 1, int(model["status"] == "implausible"), 0)
