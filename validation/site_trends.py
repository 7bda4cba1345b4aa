"""glmmTMB's fits of the same models, through the whole stage, and the power of a mean slope."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

import detectflow
from pipeline_lib.estimators.site_trends.power import N_LEVELS, Scheme, slope_power
from validation.common import SHARED, Comparison, reference

TITLE = "Trends of sites"

EFFECT_IN_SES = 0.15
SE_RATIOS = (0.85, 1.25)
MIN_CORRELATION = 0.99
POWER_TOLERANCE = 0.005


def _file(name: str) -> pd.DataFrame:
    return pd.read_csv(SHARED / "data" / "monitoring" / f"{name}.csv")


def _tables(rows: pd.DataFrame, **settings: Any) -> dict[str, pd.DataFrame]:
    survey = detectflow.read_survey(rows)
    return dict(detectflow.run("site_trends", survey, power=False, **settings).tables)


def _long(rows: pd.DataFrame, species: list[str], kept: list[str]) -> pd.DataFrame:
    return rows.melt(["site", "year", *kept], species, "species", "count")


def _effects() -> Iterator[tuple[str, str, pd.Series]]:
    """Each case's name in the reference, its description, and our row."""
    rows = _file("skylark")[["site", "year", "count", "habitat"]].assign(species="skylark")
    effects = _tables(rows, compare={"heath": "habitat"})["trend_effects"]
    yield "skylark/heath", "Dutch skylarks, heath against dunes", effects.iloc[0]

    fences = {"fences": {"by": "fenced", "from": 1988}}
    effects = _tables(_file("portal_rodents"), effort="trap_nights", compare=fences)[
        "trend_effects"
    ]
    effects = effects.set_index(["quantity", "species"])
    for name in ("Dipodomys merriami", "Reithrodontomys megalotis", "Peromyscus eremicus"):
        yield f"portal/{name}", f"Portal's fenced plots, {name}", effects.loc["effect", name]
    name = "Dipodomys merriami"
    described = f"Portal, {name}, a pretended start in 1983"
    yield f"placebo/{name}", described, effects.loc["placebo", name]

    rows = _long(_file("swedish_routes"), ["goldcrest"], ["latitude"])
    effects = _tables(rows, compare={"north": "latitude"})["trend_effects"]
    yield "sweden/goldcrest", "Swedish goldcrests, by latitude", effects.iloc[0]


def comparisons() -> Iterator[Comparison]:
    cases = {case["id"]: case for case in reference("monitoring")["cases"]}
    for name, described, row in _effects():
        theirs, source = cases[f"site_trends/{name}"]["values"], f"glmmTMB: {described}"
        effect, se = np.log1p(row["estimate"] / 100), row["se"] / (100 + row["estimate"])
        yield Comparison(
            source, "log effect", theirs["effect"], effect, EFFECT_IN_SES * theirs["se"]
        )
        allowed = SE_RATIOS[1] - 1 if se > theirs["se"] else 1 - SE_RATIOS[0]
        yield Comparison(source, "its SE", theirs["se"], se, allowed * theirs["se"])

    species, kept = ["house_wren", "ring_necked_pheasant"], ["observer", "latitude", "longitude"]
    rows = _long(
        _file("wisconsin_routes").astype({"first_year": bool}), species, [*kept, "first_year"]
    )
    trends = _tables(rows)["site_trends"].set_index(["species", "site"])["estimate"]
    for name in species:
        theirs = cases[f"site_trends/wisconsin/{name}"]["values"]
        ours = np.log1p(trends[name][list(map(str, theirs["sites"]))].to_numpy(float) / 100)
        correlation = np.corrcoef(theirs["site_trend"], ours)[0, 1]
        source = f"glmmTMB: Wisconsin's routes, {name.replace('_', ' ')}"
        yield Comparison(
            source, "correlation of the routes' trends", 1, correlation, 1 - MIN_CORRELATION
        )

    for name, case in cases.items():
        if name.startswith("power/"):
            yield _slope_power(case["inputs"], case["values"]["power"])


def _slope_power(given: dict[str, Any], expected: float) -> Comparison:
    spread = given["site_sd"] * ndtri((np.arange(N_LEVELS) + 0.5) / N_LEVELS)
    means = given["median_count"] * np.exp(spread + given["observer_sd"] ** 2 / 2)
    names = "visited", "turnover", "size", "site_sd", "observer_sd", "slope_sd", "year_sd"
    scheme = Scheme(means, *(given[name] for name in names))
    ours = slope_power(scheme, given["trend"], given["n_sites"], given["n_years"])
    source = (
        f"A second calculation: {given['n_sites']} sites, {given['n_years']} years, a median count "
        f"of {given['median_count']:g}, a year SD of {given['year_sd']:g}"
    )
    return Comparison(source, "slope_power", expected, ours, POWER_TOLERANCE, outside=False)
