"""Count models against glm, MASS and pscl, and Cunningham and Lindenmayer (2005)."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from pipeline_lib.estimators.counts.fit import CountModel
from pipeline_lib.estimators.counts.likelihood import FAMILIES
from pipeline_lib.estimators.counts.predict import expectations
from pipeline_lib.estimators.formulas.design import parse_formula
from pipeline_lib.ingest.sheets.reader import read_table
from validation.common import SHARED, Comparison, reference
from validation.running import run_study

TITLE = "Counts with many zeros"
DATA = SHARED / "data" / "counts"


def model_settings(peer: dict[str, Any]) -> dict[str, str]:
    formulas = {"count": peer["count_formula"], "presence": peer.get("zero_formula", "~ 1")}
    return {"type": peer["model"], **formulas}


def comparisons() -> Iterator[Comparison]:
    peers = reference("counts")
    for file, group in groupby(peers["models"], key=lambda peer: peer["data"]):
        fits = list(group)
        models = {peer["id"]: model_settings(peer) for peer in fits}
        tables = run_study("counts", data=DATA / file, models=models)
        rows = {name: tables[name].to_pylist() for name in tables if name != "notes"}
        for peer in fits:
            own = {name: [r for r in rows[name] if r["model"] == peer["id"]] for name in rows}
            source = f"{peer['peer']}: {file}, {peer['model']}"
            yield from (Comparison(source, *numbers) for numbers in _against_peer(peer, own))
    yield from _printed_models(peers["paper_checks"])


def _against_peer(
    peer: dict[str, Any], own: dict[str, list[dict[str, Any]]]
) -> Iterator[tuple[str, float, float, float]]:
    (model,), estimates = own["models"], {row["quantity"]: row for row in own["estimates"]}
    yield "rows", peer["n"], model["n"], 0
    yield "parameters", peer["k"], model["n_parameters"], 0
    if not peer["regular"]:
        shortfall = max(peer["loglik"] - model["loglik"], 0)
        yield "log-likelihood short of the peer's, at a boundary", 0, shortfall, 1e-4
        return
    yield "log-likelihood", peer["loglik"], model["loglik"], 1e-4
    yield "AIC", peer["aic"], model["aic"], 2e-4
    for part in ("count", "presence"):
        for term in peer.get(part, []):
            name = f"{part}:{term['term']}"
            yield name, term["estimate"], estimates[name]["estimate"], 1e-3
            yield f"SE of {name}", term["se"], estimates[name]["se"], 0.01 * term["se"]
    for term in peer.get("profile_ci_95", []):
        name = f"count:{term['term']}"
        for end in ("lower", "upper"):
            yield f"{end} limit of {name}", term[end], estimates[name][end], 1e-3
    if "theta" in peer:
        theta, se = estimates["theta"], peer["se_log_theta"]
        yield "log θ", np.log(peer["theta"]), np.log(theta["estimate"]), 1e-3
        yield "SE of log θ", se, theta["se"] / theta["estimate"], 0.01 * se
    yield "zeros", peer["observed_zeros"], own["frequencies"][0]["observed"], 0
    yield "expected zeros", peer["expected_zeros"], own["frequencies"][0]["expected"], 1e-3
    means = [row["estimate"] for row in own["predictions"] if row["quantity"] == "abundance"]
    for row, fitted in enumerate(peer["fitted_mean_first5"]):
        yield f"fitted mean {row + 1}", fitted, means[row], 1e-4


def _printed_models(checks: dict[str, Any]) -> Iterator[Comparison]:
    """The site counts are not public, so the printed models are applied to the sites' trees."""
    source = "Cunningham and Lindenmayer (2005): printed models on the 151 sites"
    lstags = read_table(DATA / "possum_diversity.csv").numbers("lstags")
    printed = {
        "hurdle_expected_occupied": ("hurdle_poisson", (0.572, 0.321, -2.178, 0.857), "presence"),
        "hurdle_expected_total": ("hurdle_poisson", (0.572, 0.321, -2.178, 0.857), "abundance"),
        "zip_expected_occupied": ("zeroinfl_poisson", (0.573, 0.320, -1.912, 0.772), "presence"),
        "zip_constant_p_expected_occupied_logit_minus_0.422": (
            "zeroinfl_poisson",
            (0.453, 0.37, -0.422, 0.0),
            "presence",
        ),
    }
    design = parse_formula("~ lstags").design({"lstags": lstags}, len(lstags))
    for name, (family, coefficients, quantity) in printed.items():
        model = CountModel(FAMILIES[family], design, design)
        total = expectations(model, np.array(coefficients))[quantity][0].sum()
        yield Comparison(source, name.replace("_", " "), checks[name], total, 1e-3)
