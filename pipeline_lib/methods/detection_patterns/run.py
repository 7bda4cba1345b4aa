"""The analyses of Boulinier et al. (1998), for any regions and years."""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.closed.selection import MODELS
from pipeline_lib.estimators.patterns import effects, summaries
from pipeline_lib.estimators.richness.jackknife import interpolated_jackknife
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.methods.detection_patterns.covariate import SURVEY_KEY, survey_covariate
from pipeline_lib.methods.detection_patterns.settings import DetectionPatternsSettings
from pipeline_lib.methods.detection_patterns.tables import (
    MEASURES,
    MODEL_SHARES,
    PATTERN_MEANS,
    PATTERN_TESTS,
    RESPONSES,
    YEAR_CORRELATIONS,
)
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.settings import includes_year
from pipeline_lib.survey.model import Region, Survey

KEY = ["site", "year", "species_group"]
FIT_TESTS = {"M0": "1", "Mh": "4", "Mb": "5", "Mt": "6"}
MAX_LEVELS = 30
"""A covariate with more categories is tested, but gets no rows of means and shares."""
FEW_YEARS = 5
"""Up to this many years, every pair of them is correlated: at most ten pairs."""
SIGNIFICANCE = 0.05
"""A model fits a survey if its test has a P-value above this, as in the paper."""
SHARES = [*(f"fits {m}" for m in FIT_TESTS), *(f"chosen {m}" for m in (*MODELS, "any_h"))]
"""The columns of the surveys that say whether a model fits, and whether it is chosen."""

Row = dict[str, Any]


def _region_surveys(region: Region) -> pd.DataFrame:
    """A row per survey and group. The jackknife is redone, since `models` may leave it out."""
    surveys = region.read("closed_choice", ["region", *KEY, "observed", "model"]).to_pandas()
    surveys = surveys.set_index(KEY)
    tests = region.read("closed_tests", [*KEY, "test", "p_value"])
    for model, test in FIT_TESTS.items():
        p_value = tests.filter(pc.field("test") == test).to_pandas().set_index(KEY)["p_value"]
        surveys[f"fits {model}"] = (p_value > SIGNIFICANCE).astype(float).where(p_value.notna())
    estimates = []
    for group in region.communities():
        for n_units in np.unique(group.n_units).tolist():
            rows = np.flatnonzero(group.n_units == n_units)
            fit = interpolated_jackknife(group.frequencies[rows, :n_units], n_units)
            keys = np.array(group.sites)[rows], group.years[rows], group.species_group
            values = {"richness": fit.estimate, "detectability": fit.detectability().estimate}
            estimates.append(pd.DataFrame(dict(zip(KEY, keys, strict=True)) | values))
    return surveys.reset_index().merge(pd.concat(estimates), "left", KEY)


def _surveys(survey: Survey, context: Context, settings: DetectionPatternsSettings) -> pd.DataFrame:
    surveys = pd.concat(map(_region_surveys, survey.regions)).sort_values(["region", *KEY])
    present = sorted(set(surveys["year"]))
    years = [year for year in present if includes_year(settings.years, year)]
    if not years:
        remedy = f"Choose years from {present[0]} to {present[-1]}."
        raise InputError("`detection_patterns.years` has no surveys.", remedy, "config.yaml")
    if isinstance(settings.years, list) and (absent := sorted(set(settings.years) - set(years))):
        detail = f"These years have no surveys: {', '.join(map(str, absent))}."
        context.note("year_without_surveys", detail, action="not_applied")
    surveys = surveys[surveys["year"].isin(years)].copy()
    surveys["cluster"] = surveys.groupby(["region", "site"]).ngroup()
    chosen = surveys.pop("model")
    flags = {model: chosen == model for model in MODELS}
    flags["any_h"] = chosen.isin([model for model in MODELS if "h" in model])
    for model, flag in flags.items():
        surveys[f"chosen {model}"] = flag.astype(float).where(chosen.notna())
    return surveys


def _with_covariate(
    survey: Survey,
    context: Context,
    surveys: pd.DataFrame,
    name: str,
    settings: DetectionPatternsSettings,
) -> pd.DataFrame:
    found = survey_covariate(survey, name, settings.covariate_file, settings.read)
    surveys = surveys.merge(found, "left", SURVEY_KEY)
    values = surveys["covariate"]
    if values.isna().all():
        raise InputError(
            f"the covariate {shown(name)} has no value for any of the chosen surveys.",
            "Use the codes of the `surveys` table for regions, sites and observers.",
            settings.covariate_file or "config.yaml",
        )
    if missing := int((values.isna() & (surveys["species_group"] == "all")).sum()):
        detail = f"Surveys without a value of {shown(name)} are left out of `pattern_tests`."
        context.note("no_covariate", detail, missing)
    is_number = values.dtype.kind in "iuf"
    if is_number and not settings.covariate_as_factor:
        return surveys.assign(covariate=values.astype(float))
    labels = values.map("{:.15g}".format if is_number else str, na_action="ignore")
    surveys = surveys.assign(covariate=labels)
    return surveys.assign(level=labels) if labels.nunique() <= MAX_LEVELS else surveys


def _strata(surveys: pd.DataFrame) -> Iterator[tuple[Row, np.ndarray]]:
    """The positions of the surveys in each region and year, in their margins and in each level."""
    margins = [[], ["region"], ["year"], ["region", "year"]]
    if "level" in surveys:
        margins.append(["level"])
    for margin in margins:
        names = ["species_group", *margin]
        for key, rows in surveys.groupby(names).indices.items():
            yield dict(zip(names, key if margin else [key], strict=True)), rows


def _means_and_shares(surveys: pd.DataFrame) -> tuple[list[Row], list[Row]]:
    means, shares = [], []
    sites = surveys["cluster"].to_numpy()
    names = [*MEASURES, *SHARES]
    columns = {name: surveys[name].to_numpy(dtype=float) for name in names}
    for stratum, rows in _strata(surveys):
        for name, column in columns.items():
            known = rows[~np.isnan(column[rows])]
            values, (quantity, _, model) = column[known], name.partition(" ")
            row = stratum | {"quantity": quantity, "n_surveys": len(known)}
            if model:
                shares.append(row | {"model": model} | vars(summaries.share(values, sites[known])))
            else:
                row |= {"minimum": min(values, default=None), "maximum": max(values, default=None)}
                means.append(row | vars(summaries.mean(values, sites[known])))
    return means, shares


def _tests(surveys: pd.DataFrame) -> Iterator[Row]:
    variables = [name for name in ("region", "year", "covariate") if name in surveys]
    flags = {"mh_chosen": "chosen Mh", "mh_fits": "fits Mh"}
    for group, of_group in surveys.groupby("species_group"):
        for response in RESPONSES:
            column = flags.get(response, response)
            known = of_group.dropna(subset=[column, *variables])
            found = [effects.Effect(effects.RESIDUAL, status="no_surveys")]
            if len(known):
                model = effects.model_matrix(
                    {name: np.array(known[name].tolist()) for name in variables}
                )
                test = effects.logit_tests if response in flags else effects.anova
                found = test(model, known[column].to_numpy(), known["cluster"].to_numpy())
            key = {"species_group": group, "response": response, "n_surveys": len(known)}
            yield from (key | vars(effect) for effect in found)


def _correlations(surveys: pd.DataFrame) -> Iterator[Row]:
    """Every pair of a few years; of many, the consecutive pairs and the first with the last."""
    for (region, group), rows in surveys.groupby(["region", "species_group"]):
        years = sorted(set(rows["year"]))
        many = len(years) > FEW_YEARS
        pairs = [*pairwise(years), (years[0], years[-1])] if many else list(combinations(years, 2))
        for quantity in MEASURES:
            by_year = rows.pivot(index="site", columns="year", values=quantity)
            for pair in pairs:
                both = np.array([by_year[year].to_numpy(dtype=float) for year in pair])
                first, second = both[:, ~np.isnan(both).any(axis=0)]
                summary, p_value = summaries.correlation(first, second)
                yield vars(summary) | {
                    "region": region,
                    "year_from": pair[0],
                    "year_to": pair[1],
                    "species_group": group,
                    "quantity": quantity,
                    "n_sites": len(first),
                    "p_value": p_value,
                }


def run(survey: Survey, settings: DetectionPatternsSettings, context: Context) -> Output:
    surveys = _surveys(survey, context, settings)
    if settings.covariate:
        surveys = _with_covariate(survey, context, surveys, settings.covariate, settings)
    means, shares = _means_and_shares(surveys)
    return {
        MODEL_SHARES.name: shares,
        PATTERN_MEANS.name: means,
        PATTERN_TESTS.name: list(_tests(surveys)),
        YEAR_CORRELATIONS.name: list(_correlations(surveys)),
    }


METHOD = Method(
    Survey,
    DetectionPatternsSettings,
    [MODEL_SHARES, PATTERN_MEANS, PATTERN_TESTS, YEAR_CORRELATIONS],
    run,
    reads=["closed_models"],
    memory_mb=2000,
)
