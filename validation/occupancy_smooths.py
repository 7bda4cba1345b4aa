"""Smooth terms, stacked years, the trend and cross-validation, on the birds of Hubbard Brook."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.estimators.formulas.design import parse_formula
from pipeline_lib.estimators.hierarchical.design import Layout
from pipeline_lib.estimators.hierarchical.fitting import SpeciesFits, fit_species
from pipeline_lib.estimators.hierarchical.plan import Plan, make_plan
from pipeline_lib.estimators.links import logit
from pipeline_lib.survey.model import Survey
from simulations.occupancy_smooths import model_of
from validation.common import SHARED, Comparison, own_checks, reference
from validation.occupancy import Rows, fit, pick
from validation.running import read_survey

TITLE = "Occupancy with smooth terms or stacked years"

DATA = SHARED / "data" / "occupancy_more"
DETECTION = "~ day_z + tod_z"
QUADRATIC = "~ elevation_z + I(elevation_z^2)"
SPATIAL = f"{QUADRATIC} + s(easting, northing)"
STACKED = {"type": "stacked", "occupancy": "~ t + e + I(e^2)", "detection": "~ d"}
LARGER_SD = (
    "The term's SD comes out 0.6% larger, and the prior of the other coefficients is on "
    "uncorrelated columns. With the second program's SD and prior, the two agree to 0.001."
)
EXTRAPOLATED = ("blocks", f"BLPW {SPATIAL.replace('~ ', '~')}")
OTHER_PRIOR = (
    "A scarce species, predicted beyond the fitted sites. Its score rests on the prior of the "
    "coefficients: another scaling of their columns moves it by 0.5."
)


def comparisons() -> Iterator[Comparison]:
    peer = reference("occupancy_more")
    yield from _stacked(peer["stacked_REVI"])
    yield from _site_effect(peer["stacked_REVI_site_effect"])
    yield from own_checks(_trend(peer["trend_REVI"]))
    yield from _spatial(peer["spatial_OVEN"])
    yield from own_checks(_curve(peer["curve_OVEN"]))
    yield _curve_basis(peer["curve_basis_OVEN"])
    yield from _cross_validation(peer["cross_validation"]["score"], peer["spatial_OVEN"])


def _survey(records: pd.DataFrame) -> Survey:
    with TemporaryDirectory() as folder:
        records.to_csv(path := Path(folder) / "records.csv", index=False)
        return read_survey("table", path=path)


@cache
def _sites() -> pd.DataFrame:
    return pd.read_csv(DATA / "hbef_sites.csv")


@cache
def _records_of_2015() -> pd.DataFrame:
    records = pd.read_csv(SHARED / "data" / "abundance" / "hbef2015.csv")
    return records.merge(_sites().drop(columns="elevation"), on="site")


@cache
def _vireo() -> Survey:
    rows = pd.read_csv(DATA / "hbef_years.csv").merge(_sites(), on="site")
    covariates = {"t": rows["year"] - 2014, "e": (rows["elevation"] - 600) / 100}
    covariates["d"] = (rows["day"] - 170) / 10
    records = rows[["site", "year", "visit"]].assign(species="REVI", detected=rows["REVI"])
    return _survey(records.assign(**covariates))


def ovenbird(occupancy: str) -> tuple[Plan, Any]:
    """The plan of a single season, and the detections."""
    rows = _records_of_2015().query("species == 'OVEN'").drop(columns="species")
    wide = rows.pivot(index="site", columns="visit")
    model = model_of(occupancy=occupancy, detection=DETECTION)
    found = wide["detected"].to_numpy(dtype=float)

    def covariates(part: str) -> dict[str, Any]:
        own = {name: wide[name] for name in model.columns(part, rows.columns)}
        at_visits = part == "detection"
        return {n: np.asarray(v if at_visits else v.mean(axis=1)) for n, v in own.items()}

    return make_plan(model, Layout.one_season(~np.isnan(found)), covariates), found[None] > 0


def _in_order(tables: dict[str, Rows], terms: list[str]) -> Rows:
    by_term = {(row["part"], row["term"]): row for row in tables["occupancy_coefficients"]}
    named = {"psi": ("occupancy", "(Intercept)"), "p": ("detection", "(Intercept)")}
    named["d"] = ("detection", "d")
    return [by_term[named.get(term, ("occupancy", term))] for term in terms]


def _stacked(theirs: dict[str, Any]) -> Iterator[Comparison]:
    source, tables = "unmarked occu, red-eyed vireo, years stacked", _fit_vireo(STACKED)
    [model] = tables["occupancy_models"]
    yield Comparison(source, "log-likelihood", theirs["loglik"], model["loglik"], 1e-3)
    ours = _in_order(tables, ["psi", "t", "e", "I(e^2)", "p", "d"])
    triples = zip(theirs["coefficients"].items(), theirs["own_se_by_site"], ours, strict=True)
    for (term, peer), by_site, row in triples:
        yield Comparison(source, term, peer["estimate"], row["estimate"], 1e-3)
        yield Comparison(source, f"SE by site of {term}", by_site, row["se"], 1e-3, outside=False)


def _fit_vireo(model: dict[str, str]) -> dict[str, Rows]:
    return fit(_vireo(), models={"m": model}, site_years=[], intervals="wald")


def _site_effect(theirs: dict[str, Any]) -> Iterator[Comparison]:
    source = "spOccupancy tPGOcc, red-eyed vireo, with (1 | site); within 0.25 posterior SDs"
    tables = _fit_vireo(STACKED | {"occupancy": f"{STACKED['occupancy']} + (1 | site)"})
    numbers = (theirs[name] for name in ("terms", "posterior_mean", "posterior_sd"))
    for term, mean, sd, row in zip(*numbers, _in_order(tables, theirs["terms"]), strict=True):
        yield Comparison(source, term, mean, row["estimate"], 0.25 * sd)


def _trend(theirs: dict[str, Any]) -> Iterator[Comparison]:
    source, tables = "A second program's trend, red-eyed vireo", _fit_vireo({"type": "stacked"})
    [model], [trend] = tables["occupancy_models"], tables["occupancy_trends"]
    yield Comparison(source, "log-likelihood", theirs["loglik"], model["loglik"], 1e-3)
    years = zip(
        theirs["occupancy"], theirs["se_by_site"], tables["occupancy_trend_years"], strict=True
    )
    for occupancy, se, row in years:
        yield Comparison(source, f"occupancy in {row['year']}", occupancy, row["estimate"], 1e-4)
        yield Comparison(source, f"its SE by site in {row['year']}", se, row["se"], 1e-4)
    yield Comparison(source, "slope", theirs["slope"], trend["estimate"], 1e-5)
    yield Comparison(source, "its SE", theirs["slope_se"], trend["se"], 1e-5)
    yield Comparison(source, "degrees of freedom", theirs["df"], trend["df"], 0.01)
    yield Comparison(source, "SD among years", theirs["year_sd"], trend["year_sd"], 1e-4)


def _spatial(theirs: dict[str, Any]) -> Iterator[Comparison]:
    plan, y = ovenbird(SPATIAL)
    fits, grid = fit_species(plan, y), pd.read_csv(DATA / "hbef_grid.csv", index_col="cell")
    elevation = _sites()["elevation"]
    grid["elevation_z"] = (grid["elevation"] - elevation.mean()) / elevation.std()

    def at(cells: list[int]) -> Any:
        return fits.predict("occupancy", dict(grid.loc[cells].items()), len(cells))["occupancy"]

    source = "spOccupancy spPGOcc, ovenbird"
    at_sites = fits.predict("occupancy", plan.covariates["occupancy"], len(y[0]))["occupancy"]
    for where, ours, peer, least in (
        ("at the sites", at_sites, theirs["site_occupancy"], 0.97),
        ("on the grid", at(theirs["grid_cell"]), theirs["grid_occupancy"], 0.98),
    ):
        correlation = np.corrcoef(ours.estimate[0], peer)[0, 1]
        yield Comparison(source, f"correlation of occupancy {where}", 1, correlation, 1 - least)
    difference = np.abs(at_sites.estimate[0] - theirs["site_occupancy"]).mean()
    yield Comparison(source, "mean absolute difference at the sites", 0, difference, 0.05)
    own, cells = theirs["prototype"], list(map(int, theirs["prototype"]["cells"]))
    source = "A second program's spatial term, ovenbird"
    checks = [*_smooth(source, own, fits, LARGER_SD)]
    gain = own["marginal_loglik"] - own["marginal_loglik_without_smooth"]
    checks.append(Comparison(source, "evidence", gain, fits.smooths.evidence[0, 0], 0.1))
    for i, (term, coefficient, se) in enumerate(
        zip(own["terms"], own["coef"], own["se"], strict=True)
    ):
        checks.append(
            Comparison(source, term, coefficient, fits.coefficients.estimate[0, i], se / 10)
        )
    mean, se = fits.quantities["occupancy"].at((0, 0)), own["mean_occupancy_se"]
    checks.append(
        Comparison(source, "mean occupancy", own["mean_occupancy"], mean.estimate, se / 10)
    )
    checks.append(Comparison(source, "its SE", se, mean.se, se / 20))
    logits, ses = zip(*((cell["logit"], cell["se"]) for cell in own["cells"].values()), strict=True)
    checks += _logits(source, [f"cell {cell}" for cell in cells], logits, ses, at(cells))
    yield from own_checks(checks)


def _smooth(
    source: str, theirs: dict[str, Any], fits: SpeciesFits, gap: str = ""
) -> Iterator[Comparison]:
    for name, ours in (("sd", fits.smooths.sd), ("edf", fits.smooths.edf)):
        yield Comparison(source, f"the term's {name}", theirs[name], ours[0, 0], theirs[name] / 20)
    yield Comparison(source, "log-likelihood", theirs["loglik_at_mode"], fits.loglik[0], 0.1, gap)


def _logits(source: str, places: Any, logits: Any, ses: Any, ours: Any) -> Iterator[Comparison]:
    own_ses = (ours.se / (ours.estimate * (1 - ours.estimate)))[0]
    for i, (place, value, se) in enumerate(zip(places, logits, ses, strict=True)):
        yield Comparison(source, f"logit at {place}", value, logit(ours.estimate)[0, i], se / 10)
        yield Comparison(source, f"its SE at {place}", se, own_ses[i], se / 20)


def _curve(theirs: dict[str, Any]) -> Iterator[Comparison]:
    source, fits = (
        "A second program's s(elevation), ovenbird",
        fit_species(*ovenbird("~ s(elevation)")),
    )
    yield from _smooth(source, theirs, fits)
    heights = theirs["elevation"]
    curve = fits.predict("occupancy", {"elevation": heights}, len(heights))["occupancy"]
    yield from _logits(source, [f"{h:g} m" for h in heights], theirs["logit"], theirs["se"], curve)


def _curve_basis(theirs: dict[str, Any]) -> Comparison:
    formula = parse_formula("~ s(elevation)", smooth=True)
    matrix = formula.design(ovenbird(formula.text)[0].covariates["occupancy"], len(_sites())).matrix
    logits = np.array(theirs["site_logit"])
    outside = np.abs(matrix @ np.linalg.lstsq(matrix, logits)[0] - logits).max()
    source = "mgcv gam, ovenbird, s(elevation)"
    return Comparison(source, "largest distance of its logits from our basis", 0, outside, 1e-5)


def _cross_validation(theirs: dict[str, Any], spatial: dict[str, Any]) -> Iterator[Comparison]:
    survey = _survey(_records_of_2015().query("species in ('OVEN', 'BLPW', 'BTNW')"))
    for kind, by in (("random", "random"), ("block", "blocks")):
        models = {text: {"occupancy": text, "detection": DETECTION} for text in theirs[kind]}
        tables = fit(survey, models=models, intervals="wald", cross_validation={"by": by})
        scores = tables["occupancy_cross_validation"]
        for row in scores:
            source, quantity = (
                f"A second program's cross-validation, {by}",
                f"{row['species']} {row['model']}",
            )
            own = theirs[kind][row["model"]][row["species"]]
            gap = OTHER_PRIOR if (by, quantity) == EXTRAPOLATED else ""
            yield Comparison(source, quantity, own, row["estimate"], 0.5, gap, outside=False)
        if by == "random":
            [ours] = pick(scores, species="OVEN", model=SPATIAL.replace("~ ", "~"))
            peer, source = spatial["cross_validated_score"], "spOccupancy spPGOcc, ovenbird"
            yield Comparison(source, "cross-validated score", peer, ours["estimate"], 620 + peer)
