"""Extreme value fits against evd and ismev, and the closed forms against Katz et al. (2005)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from pipeline_lib.estimators.extremes.distributions import from_reduced, gev_from_gp, gumbel_variate
from pipeline_lib.estimators.likelihood.selection import bic, likelihood_ratio_test
from validation.common import SHARED, Comparison, reference
from validation.running import run_study

TITLE = "Extremes"
DATA = SHARED / "data" / "rarity"

TIME = "I((Year - 1896)/100)"
SINE, COSINE = "sin(2 * pi * tobs/365.25)", "cos(2 * pi * tobs/365.25)"
_RAIN = {"threshold": 30, "per_year": 365}
_FORT = {"type": "point_process", "threshold": 0.395, "per_year": 365.25}
_SEASONS = f"~ {SINE} + {COSINE}"

STUDIES: dict[str, tuple[str, dict[str, dict[str, Any]]]] = {
    "portpirie.csv": ("SeaLevel", {"portpirie_gev": {}, "portpirie_gumbel": {"shape": "~ 0"}}),
    "fremantle.csv": (
        "SeaLevel",
        {
            "fremantle_gev": {},
            "fremantle_t": {"location": f"~ {TIME}"},
            "fremantle_t_soi": {"location": f"~ {TIME} + SOI"},
            "fremantle_t_logscale_t": {"location": f"~ {TIME}", "scale": f"~ {TIME}"},
        },
    ),
    "rain_sw_england.csv": (
        "rain_mm",
        {
            "rain_gp": {"type": "gp", **_RAIN},
            "rain_pp": {"type": "point_process", **_RAIN},
            "rain_gp_declustered": {"type": "gp", "decluster": 1, **_RAIN},
        },
    ),
    "fort_collins_daily.csv": (
        "Prec",
        {
            "fort_max_gev": {"block": "year"},
            "fort_pp": _FORT,
            "fort_pp_seasonal": {"location": _SEASONS, "scale": _SEASONS, **_FORT},
        },
    ),
}
"""By file: the column of values, and the models under the names of the peers' fits."""

_QUANTITIES = {
    "loc": "location:(Intercept)",
    "loct": f"location:{TIME}",
    "locsoi": "location:SOI",
    "loc_sin": f"location:{SINE}",
    "loc_cos": f"location:{COSINE}",
    "scale": "scale",
    "logscale": "scale:(Intercept)",
    "logscalet": f"scale:{TIME}",
    "logscale_sin": f"scale:{SINE}",
    "logscale_cos": f"scale:{COSINE}",
    "shape": "shape:(Intercept)",
}


@dataclass(frozen=True)
class _Ours:
    model: dict[str, Any]
    estimates: dict[str, dict[str, Any]]


def comparisons() -> Iterator[Comparison]:
    peers = reference("rarity")
    for file, (value, models) in STUDIES.items():
        tables = run_study("extremes", data=DATA / file, value=value, models=models)
        estimates = tables["estimates"].to_pylist()
        for model in tables["models"].to_pylist():
            name = model["model"]
            ours = _Ours(model, {row["quantity"]: row for row in estimates if row["model"] == name})
            for variant in ("", "_ismev", "_rl10", "_rl100"):
                if peer := peers.get(name + variant):
                    source = f"{peer['peer']}: {file}, {peer['model']}"
                    level = f"return_level_{variant.removeprefix('_rl')}"
                    yield from (Comparison(source, *row) for row in _against(peer, ours, level))


def _against(peer: dict[str, Any], ours: _Ours, level: str) -> Iterator[tuple[Any, ...]]:
    names = _QUANTITIES | dict.fromkeys(("quantile", "rlevel", "return_level"), level)
    yield "negative log-likelihood", peer["nll"], -ours.model["loglik"], 1e-3
    if peaks := peer.get("n_exceed") or peer.get("n_clusters"):
        yield "peaks", peaks, ours.model["n"], 0
    for key, estimate in peer["estimate"].items():
        row, se = ours.estimates[names[key]], peer["se"][key]
        yield names[key], estimate, row["estimate"], 0.02 * se
        yield f"SE of {names[key]}", se, row["se"], 0.02 * se
    for key, name in names.items():
        for end, limit in zip(("lower", "upper"), peer.get(f"profile95_{key}", ()), strict=False):
            tolerance = 0.002 if key == "shape" else 0.002 * abs(limit)
            yield f"{end} limit of {name}", limit, ours.estimates[name][end], tolerance


def without_files() -> Iterator[Comparison]:
    source = "Katz et al. (2005)"
    for table, gp, printed, digit in (
        ("Table 1", (100, 47.82, 0.462, 189 / 495), (62.84, 30.64), 0.01),
        ("Table 3", (0.5, 0.497, -0.181, 38 / 53), (0.330, 0.528), 0.001),
    ):
        for name, theirs, ours in zip(("μ", "σ"), printed, gev_from_gp(*gp), strict=True):
            yield Comparison(f"{source}, {table}", f"{name} from the GP fit", theirs, ours, digit)
    for name, variate, location, scale, shape, exact, theirs in (
        ("GEV", gumbel_variate(500), 67.54, 35.86, 0.384, 989.27, 987.6),  # Eq. 4
        ("GP", math.log(500 * 189 / 495), 100, 47.82, 0.462, 1167.91, 1168.9),  # Eq. 10
    ):
        level = partial(from_reduced, variate, location, scale)
        table, rounding = f"{source}, Table 1", float(level(shape + 0.0005) - level(shape))
        yield Comparison(
            table,
            f"{name} 500-year level, by hand",
            exact,
            float(level(shape)),
            0.01,
            outside=False,
        )
        quantity = f"{name} 500-year level, within the rounding of ξ"
        yield Comparison(table, quantity, theirs, float(level(shape)), rounding)
    fits = {3: (18.165, 48.241), 4: (6.725, 29.331), 5: (0.011, 19.873), 6: (-0.894, 22.034)}
    for k, (nll, theirs) in fits.items():
        ours = float(bic(-nll, k, 53))
        yield Comparison(f"{source}, Table 4", f"BIC with {k} parameters", theirs, ours, 0.001)
    for simpler, fuller, p in ((895.054, 894.494, 0.290), (6.725, 0.011, 0.000248)):
        digit = 10 ** (math.floor(math.log10(p)) - 2)
        ours = likelihood_ratio_test(-simpler, -fuller, 1)[1]
        yield Comparison(source, f"P of {simpler} against {fuller}", p, ours, digit)
