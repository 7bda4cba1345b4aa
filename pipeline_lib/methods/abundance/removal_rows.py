"""Removal with `numbers: by_site`: fits one task's species, and gives their rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.abundance.fitting import scaled
from pipeline_lib.estimators.abundance.removal_by_site import (
    Catches,
    ShrunkDetection,
    shrunk_detection,
)
from pipeline_lib.estimators.abundance.removal_classical import carle_strub, zippin
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.methods.abundance import tables
from pipeline_lib.methods.abundance.counts import Counts
from pipeline_lib.methods.abundance.settings import AbundanceSettings
from pipeline_lib.methods.family.batch import Pieces
from pipeline_lib.methods.family.samples import Task, years_by_site
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.rows import broadcast_rows, estimate_rows
from pipeline_lib.survey import roles

CAUSES = {
    "none_found": "None was caught: it may be absent, or present and too hard to catch.",
    "not_identifiable": "It was caught only at sites with a single pass.",
    "unbounded": "The catches do not fall from one pass to the next.",
    "no_upper_limit": "The catches are too small, or fall too little, to show that the passes "
    "depleted the sites.",
    "not_depleted": "Over a quarter of the animals are at sites where the catches did not fall.",
    "poor_fit": "The catches do not fall as they would if every pass caught the same share. If "
    "the passes differed in effort, give their `durations`. If animals grow shy, the estimate is "
    "too low.",
}


class SiteRemoval:
    """The task has one model."""

    def __init__(
        self, task: Task, records: Counts, settings: AbundanceSettings, context: Context
    ) -> None:
        self.task, self.records, self.settings, self.context = task, records, settings, context
        [(self.name, self.plan)] = task.plans.items()
        self.surveys, self.made = task.sample.surveys, task.sample.layout.surveyed
        durations = np.where(self.made, self.plan.specification.options.get("durations", 1.0), 0)
        self.usual = durations[self.made].mean() if self.made.any() else 1.0
        self.durations = durations / self.usual
        self.hectares = self._hectares()

    def _hectares(self) -> Floats:
        if not (column := self.records.design.site_area) or not len(self.surveys):
            return np.full(len(self.surveys), np.nan)
        if (unit := roles.measured_in(self.records.region).get("area")) is None:
            raise InputError(
                f"The densities depend on the unit of '{column}', which is not stated.",
                f"Add `area` to the source's `measured_in`: one of {', '.join(roles.HECTARES)}.",
            )
        areas = self.records.positive(column, self.surveys, self.made)
        return areas.mean(axis=1, where=self.made) * roles.HECTARES[unit]

    def rows(self) -> Pieces:
        catches = np.where(self.made, self.records.counts(self.task.species, self.surveys), 0)
        for code, own in zip(self.records.species[self.task.species], catches, strict=True):
            keys = {"species": code, "year": self.task.sample.year, "model": self.name}
            yield from self._of_species(Catches(own, self.durations), keys)

    def _of_species(self, data: Catches, keys: dict[str, Any]) -> Pieces:
        caught, fit = data.caught, None
        if self.plan.obstacle or not caught[self.made.sum(axis=1) > 1].any():
            status = "not_identifiable" if caught.any() else "none_found"
            status, cause = self.plan.obstacle or (status, CAUSES[status])
            total: Estimate[Any] = Estimate(lower=caught.sum(), status=status)
            sites: Estimate[Any] = replace(total, lower=caught)
            of_detection: dict[str, Estimate[Any]] = {"detection": Estimate(status=status)}
        else:
            fit = shrunk_detection(data, self.context.rng("removal", *keys.values()))
            total, sites, status = fit.total, fit.sites, str(fit.total.status)
            of_detection = {"detection": self._per_unit(fit.detection), "detection_sd": fit.sd}
            of_detection = {name: each.flagged(True, status) for name, each in of_detection.items()}
            cause = CAUSES.get(status, "")
            yield from self._fit_rows(data, fit, keys)
        quantities, naive = {"total_present": total} | of_detection, {"total_present": caught.sum()}
        if self.records.design.site_area and len(self.surveys):
            quantities["density"] = scaled(total, 1 / self.hectares.sum())
            naive["density"] = caught.sum() / self.hectares.sum()
        for quantity, values in quantities.items():
            columns = {"quantity": quantity, "naive": naive.get(quantity, np.nan)}
            yield tables.ABUNDANCE, estimate_rows(values, **keys, **columns)
        model = {
            "type": "removal",
            "intervals": "posterior",
            "status": status,
            "note": cause or None,
        }
        sizes = {"counted": caught.sum(), "n_sites": len(caught), "n_visits": int(self.made.sum())}
        yield tables.MODELS, broadcast_rows(**keys, **model, **sizes)
        settings, names = self.settings, self.records.sites[self.surveys]
        if len(names) and keys["year"] in years_by_site(
            self.records, settings.site_years, settings.years
        ):
            columns = {"site": names, "counted": caught, "hectares": self.hectares}
            yield tables.SITES, estimate_rows(sites, **keys, **columns)
            yield from self._estimators(data, fit, keys)

    def _per_unit(self, p: Estimate[Any]) -> Estimate[Any]:
        """From the chance in a pass of the usual length to that in one unit of `durations`."""
        power = 1 / self.usual
        slope = power * (1 - p.estimate) ** (power - 1)
        return p.transformed(lambda chance: 1 - (1 - chance) ** power, slope)

    def _fit_rows(self, data: Catches, fit: ShrunkDetection, keys: dict[str, Any]) -> Pieces:
        statistic, p_value = fit.first_pass
        test = {"test": "first_pass", "statistic": statistic, "df": 1, "p_value": p_value}
        status = "saturated" if np.isnan(statistic) else str(fit.total.status)
        yield tables.FIT_TESTS, broadcast_rows(**keys, **test, replicates=0, status=status)
        counts = {"observed": data.catches.sum(axis=0), "expected": fit.expected.sum(axis=0)}
        rows = broadcast_rows(**keys, visit=np.arange(self.made.shape[1]) + 1, **counts)
        yield tables.COUNTS, rows.filter(self.made.any(axis=0))

    def _estimators(
        self, data: Catches, fit: ShrunkDetection | None, keys: dict[str, Any]
    ) -> Pieces:
        """At the sites with a catch. The classical ones need two or more passes of equal effort."""
        found = np.flatnonzero(data.caught)
        by_estimator = {}
        if fit:
            by_estimator["shrunk"] = found, fit.sites.at(found), fit.site_detection.at(found)
        lengths = [self.durations[site, self.made[site]] for site in found]
        even = found[[len(each) > 1 and np.allclose(each, each[0]) for each in lengths]]
        for name, method in (("zippin", zippin), ("carle_strub", carle_strub)) * bool(len(even)):
            numbers, chances = zip(
                *(method(data.catches[i, self.made[i]]) for i in even), strict=True
            )
            number, p = stack(numbers), stack(chances)
            number = replace(number, lower=np.maximum(number.lower, data.caught[even]))
            p = replace(p, lower=p.lower.clip(0, 1), upper=p.upper.clip(0, 1))
            by_estimator[name] = even, number, p
        for name, (sites, number, p) in by_estimator.items():
            columns = {"site": self.records.sites[self.surveys[sites]], "estimator": name}
            columns["counted"] = data.caught[sites]
            for quantity, values in (("number", number), ("detection", p)):
                yield tables.REMOVAL, estimate_rows(values, **keys, **columns, quantity=quantity)
