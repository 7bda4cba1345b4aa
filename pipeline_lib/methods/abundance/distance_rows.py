"""Fits the models of exact distances to one species and year, and gives their rows."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pipeline_lib.estimators.abundance.density import expected_group_size
from pipeline_lib.estimators.abundance.exact_distances import (
    BOTH_KEYS,
    FAILED,
    MIN_FINDS,
    Finds,
    KeyChoice,
    KeyFit,
    averaged,
    choose_key,
)
from pipeline_lib.estimators.abundance.fitting import scaled
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate, normal_interval
from pipeline_lib.estimators.formulas.design import Design
from pipeline_lib.estimators.formulas.terms import AbsentLevelError
from pipeline_lib.estimators.likelihood import selection
from pipeline_lib.methods.abundance import tables
from pipeline_lib.methods.abundance.distances import DataSet, Distances
from pipeline_lib.methods.abundance.settings import AbundanceSettings
from pipeline_lib.methods.abundance.strata import stratum_rows
from pipeline_lib.methods.family.batch import Pieces
from pipeline_lib.methods.family.samples import years_by_site
from pipeline_lib.methods.family.settings import supplies
from pipeline_lib.methods.frame.rows import broadcast_rows, estimate_rows

MAX_QQ_POINTS = 200
MIN_BARS, MAX_BARS = 4, 12
CAUSES = {
    "too_few": f"A curve needs {MIN_FINDS} finds at different distances, and 3 for each term.",
    "few_finds": "Under 30 finds fix the curve poorly; 60 or more are usually advised.",
    "poor_fit": "The curve does not follow the distances. Look in the histogram for rounded "
    "distances, which need `breaks` between the round numbers, or for animals that moved away "
    "before they were found. Or try another `truncate_at`.",
    "implausible": "The curve drops so fast that even most of the near animals would have been "
    "missed. Look for distances that were rounded to 0, or try `key: half_normal`.",
    "boundary": "The finds do not thin out with distance, so the curve is flat.",
    "not_converged": "No maximum was found. Try fewer terms.",
}
DISPUTED = "The two keys fit about as well but give other densities, so the limits span both."


@dataclass(frozen=True)
class Outcome:
    """One model's fit, or the status and cause of its having none."""

    status: str
    cause: str | None
    choice: KeyChoice | None = None
    design: Design | None = None
    by_stratum: dict[str, Estimate[Floats]] = field(default_factory=dict)
    """Each of the strata, and then their total."""
    overall: dict[str, Estimate[Any]] = field(default_factory=dict)


class DistanceAnalysis:
    def __init__(self, data: DataSet, records: Distances, settings: AbundanceSettings) -> None:
        self.records, self.data, self.settings = records, data, settings
        self.keys: dict[str, Any] = {"species": data.species, "year": data.year}
        sightings = records.sightings
        sample = np.searchsorted(data.surveys, sightings.survey[data.finds])
        self.finds = Finds(sample, sightings.distance[data.finds], sightings.size[data.finds])
        self.counted = np.bincount(sample, self.finds.sizes, len(data.surveys)).astype(float)

    def design(self, name: str) -> Design | Outcome:
        """Of the model's detection formula, or why the model cannot be fitted."""
        formula = self.settings.specifications[name].formulas["detection"]
        covariates = self.records.covariates_of(formula, self.data.finds)
        if not self.finds.enough:
            return Outcome("too_few", CAUSES["too_few"])
        try:
            design = formula.design(covariates, len(self.data.finds))
        except AbsentLevelError as error:
            return Outcome("not_identifiable", error.cause)
        if aliased := ", ".join(design.aliased[:5]):
            cause = f"In the detection formula, {aliased} is constant or repeats the terms before."
            return Outcome("not_identifiable", cause)
        return design

    def fit(self, name: str) -> Outcome:
        model, design, data = self.settings.models[name], self.design(name), self.data
        if isinstance(design, Outcome):
            return design
        own = self.finds
        finds = Finds(own.sample, own.distances, own.sizes, design.matrix, design.offset)
        if not finds.enough:
            return Outcome("too_few", CAUSES["too_few"])
        keys = (model.key,) if model.key else BOTH_KEYS
        choice = choose_key(finds, data.strip, data.samples, keys, model.variance_of)
        best, by_stratum = choice.best, {"density": choice.density()}
        if (finds.sizes > 1).any():
            sizes = expected_group_size(best.curve, data.samples, finds.sample, finds.sizes)
            by_stratum["group_density"] = choice.density("groups")
            by_stratum["group_size"] = best.judged(sizes)
        overall: dict[str, Estimate[Any]] = {
            "detection": best.curve.mean_chance(),
            "scale": scaled(best.curve.mean_scale(), self.records.metres),
        }
        if best.key == "hazard":
            overall["hazard_power"] = best.curve.power()
        overall = {quantity: best.judged(values) for quantity, values in overall.items()}
        causes = [CAUSES.get(best.status), DISPUTED if choice.disputed[-1] else None]
        cause = " ".join(filter(None, causes)) or None
        return Outcome(best.status, cause, choice, design, by_stratum, overall)

    def rows(self) -> Pieces:
        outcomes = {name: self.fit(name) for name in self.data.models}
        comparison = self._comparison(list(outcomes.values()))
        yield tables.MODELS, broadcast_rows(**self.keys, model=list(outcomes), **comparison)
        for name, outcome in outcomes.items():
            yield from self._quantities(name, outcome)
            yield from self._details(self.keys | {"model": name}, outcome)
        if len(outcomes) > 1:
            average = _average(list(outcomes.values()), comparison["weight"])
            [leader] = (n for n, own in self.settings.compared.items() if own == self.data.models)
            yield from self._quantities(leader, average)

    def _comparison(self, outcomes: Sequence[Outcome]) -> dict[str, Any]:
        curves = [each.choice.best.curve if each.choice else None for each in outcomes]
        loglik = np.array([curve.loglik if curve else np.nan for curve in curves])
        k = np.array([curve.n_parameters if curve else np.nan for curve in curves])
        n_finds = len(self.data.finds)
        scores = {"aic": selection.aic(loglik, k), "aicc": selection.aicc(loglik, k, n_finds)}
        failed = [each.status in FAILED for each in outcomes]
        criterion = np.where(failed, np.nan, scores[self.settings.criterion])
        return scores | {
            "loglik": loglik,
            "n_parameters": k,
            "weight": selection.akaike_weights(criterion),
            "status": [each.status for each in outcomes],
            "note": np.array([each.cause for each in outcomes], dtype=object),
            "n_sites": len(self.data.surveys),
            "n_visits": int(self.records.surveyed[self.data.surveys].sum()),
            "type": "distance",
            "counted": self.counted.sum(),
            "intervals": "wald",
        }

    def _quantities(self, name: str, outcome: Outcome) -> Pieces:
        keys, samples = self.keys | {"model": name}, self.data.samples
        nothing = Estimate(np.full(len(samples.all_areas), np.nan), status=outcome.status)
        by_stratum = outcome.by_stratum or {"density": nothing}
        overall = {quantity: values.at(-1) for quantity, values in by_stratum.items()}
        overall |= outcome.overall or {"detection": nothing.at(-1)}
        naive = {"density": samples.naive(self.counted)[-1]}
        if np.isfinite(area := samples.areas.sum()):
            overall["population"] = scaled(overall["density"], area)
            naive["population"] = naive["density"] * area
        for quantity, values in overall.items():
            columns = {"quantity": quantity, "naive": naive.get(quantity, np.nan)}
            yield tables.ABUNDANCE, estimate_rows(values, **keys, **columns)
        if self.records.has_strata:
            strata = {quantity: values.at(np.s_[:-1]) for quantity, values in by_stratum.items()}
            yield from stratum_rows(self.data.strata, samples, self.counted, strata, keys)

    def _details(self, keys: dict[str, Any], outcome: Outcome) -> Pieces:
        strip, metres, choice = self.data.strip, self.records.metres, outcome.choice
        effort = self.records.effort[self.data.surveys].sum() * 2 / self.records.design.sides
        used = {
            "left": strip.left * metres if len(self.data.finds) else np.nan,
            "right": strip.right * metres if len(self.data.finds) else np.nan,
            "metres_walked" if self.records.design.transect == "line" else "point_visits": effort,
            "n_finds": len(self.data.finds),
            "n_truncated": self.data.n_truncated,
        }
        if not (choice and outcome.design):
            yield tables.KEYS, broadcast_rows(**keys, **used, chosen=True, status=outcome.status)
            return
        for fit in choice.fits:
            columns = {"key": fit.key, "chosen": fit is choice.best, "aic": fit.aic}
            columns |= {"p_value": fit.test[1], "detection": fit.curve.mean_chance().estimate}
            columns |= {"df": fit.animals.df[-1], "disputed": choice.disputed[-1]}
            values = fit.judged(fit.animals.values).at(-1)
            yield tables.KEYS, estimate_rows(values, **keys, **used, **columns)
        best = choice.best
        test = dict(zip(("statistic", "p_value"), best.test, strict=True))
        test_keys = keys | {"test": "cramer_von_mises", "replicates": 0, "status": best.status}
        yield tables.FIT_TESTS, broadcast_rows(**test_keys, **test)
        yield from self._coefficients(keys, best, outcome.design)
        yield from self._predictions(keys, best, outcome.design)
        yield from self._plots(keys, best)
        yield from self._sites(keys, best)

    def _coefficients(self, keys: dict[str, Any], fit: KeyFit, design: Design) -> Pieces:
        parts, terms = ["detection"] * len(design.terms), list(design.terms)
        if fit.key == "hazard":
            parts, terms = [*parts, "log_hazard_power"], [*terms, "(Intercept)"]
        values = fit.judged(normal_interval(*fit.curve.coefficients()))
        yield tables.COEFFICIENTS, estimate_rows(values, **keys, part=parts, term=terms)

    def _predictions(self, keys: dict[str, Any], fit: KeyFit, design: Design) -> Pieces:
        for number, point in enumerate(self.settings.points, start=1):
            if not supplies(point, design.formula):
                continue
            data = {name: [point[key]] for name, key in design.formula.columns(point).items()}
            new = design.for_new_data(data, 1, strict=False)
            scale, chance = fit.curve.at(new.matrix, new.offset)
            named = {"point": number, "covariates": json.dumps(point, ensure_ascii=False)}
            predicted = {"scale": scaled(scale, self.records.metres), "detection": chance}
            for quantity, values in predicted.items():
                known = fit.judged(values).withheld(np.isnan(new.offset), "unknown_level")
                yield tables.PREDICTIONS, estimate_rows(known, **keys, **named, quantity=quantity)

    def _plots(self, keys: dict[str, Any], fit: KeyFit) -> Pieces:
        """The curve, the histogram under it, and the Q-Q plot."""
        curve, strip, metres, n = fit.curve, self.data.strip, self.records.metres, fit.curve.n_finds
        distances = np.linspace(0, strip.right, tables.CURVE_POINTS)
        values = curve.curve(distances).flagged(True, fit.status)
        yield tables.CURVES, estimate_rows(values, **keys, distance=distances * metres)

        n_bars = int(np.clip(np.sqrt(n), MIN_BARS, MAX_BARS))
        edges = np.linspace(strip.left, strip.right, n_bars + 1)
        observed = np.histogram(self.finds.distances, edges)[0]
        present = (1 / curve.chances[0]).sum() * np.diff(strip.size(edges)) / strip.size(edges[-1])
        bars = {"visit": np.arange(n_bars) + 1, "near": edges[:-1] * metres}
        bars |= {"far": edges[1:] * metres, "observed": observed, "share_found": observed / present}
        expected = n * np.diff(curve.cumulative(edges[1:]), prepend=0)
        yield tables.COUNTS, broadcast_rows(**keys, **bars, expected=expected)

        rank = np.unique(np.linspace(0, n - 1, MAX_QQ_POINTS).round().astype(int))
        points = {"observed": (rank + 0.5) / n, "fitted": curve.probability_transform()[rank]}
        yield tables.QQ, broadcast_rows(**keys, rank=rank + 1, **points)

    def _sites(self, keys: dict[str, Any], fit: KeyFit) -> Pieces:
        settings, surveys = self.settings, self.data.surveys
        if self.data.year not in years_by_site(self.records, settings.site_years, settings.years):
            return
        walks = self.records.walks[surveys].sum(axis=1)
        stands_for = self.finds.sizes / fit.curve.chances[0]
        animals = np.bincount(self.finds.sample, stands_for, len(surveys))
        values = fit.judged(Estimate(animals / walks, status="no_limits"))
        columns = {"site": self.records.sites[surveys], "counted": self.counted / walks}
        hectares = self.data.samples.covered / walks
        yield tables.SITES, estimate_rows(values, **keys, **columns, hectares=hectares)


def _average(outcomes: Sequence[Outcome], weights: Floats) -> Outcome:
    weighted = [each for each, weight in zip(outcomes, weights, strict=True) if weight > 0]
    if not weighted:
        return Outcome(outcomes[0].status, None)
    weights = weights[weights > 0]
    by_stratum = {
        quantity: averaged([each.by_stratum[quantity] for each in weighted], weights)
        for quantity in weighted[0].by_stratum
    }
    detection = averaged([each.overall["detection"] for each in weighted], weights)
    return Outcome("ok", None, by_stratum=by_stratum, overall={"detection": detection})
