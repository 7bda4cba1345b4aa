"""The rows of one comparison: each species' effect, the groups', and the classes' indices."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Bools, Floats, ratio
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.multiple_tests import benjamini_hochberg
from pipeline_lib.estimators.population_trends.credibility import MIN_FINDS_IN_PERIOD
from pipeline_lib.estimators.site_trends.comparison import (
    Effect,
    SpeciesEffect,
    class_index,
    effect_of,
    group_effect,
    group_weights,
)
from pipeline_lib.estimators.site_trends.fit import Counts, in_per_cent
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.rows import estimate_rows
from pipeline_lib.methods.site_trends import tables
from pipeline_lib.methods.site_trends.fitting import Monitoring, resurveyed, settled_fit, why_no_fit
from pipeline_lib.methods.site_trends.sites import Contrast
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table

MAX_LOG_EFFECT = 30
"""Beyond this a per cent rounds to -100, or overflows."""

Pieces = Iterator[tuple[Table, Rows]]
Drawn = set[tuple[object, ...]]
"""The indices that have their rows already. Every contrast of a comparison has one of `against`."""


@dataclass(frozen=True)
class _Outcome:
    status: str
    n_sites: int | None = None
    n_against: int | None = None
    effect: SpeciesEffect | None = None
    indices: Mapping[str, Estimate[Floats]] = field(default_factory=dict)


@dataclass(frozen=True)
class Comparer:
    """A contrast's real test, or its placebo."""

    monitoring: Monitoring
    contrast: Contrast
    quantity: str
    start: int | None
    last_year: int

    @classmethod
    def each(cls, monitoring: Monitoring, contrast: Contrast) -> Iterator["Comparer"]:
        start, records = contrast.start, monitoring.records
        yield cls(monitoring, contrast, "effect", start, monitoring.last_year)
        years = np.unique(records.year[monitoring.used & np.isfinite(contrast.x)[records.site]])
        if start is not None and len(years) and years[0] < start <= years[-1]:
            before = years[years < start].tolist()
            yield cls(monitoring, contrast, "placebo", before[len(before) // 2], before[-1])

    def rows(
        self, species: list[str], groups: Mapping[str, set[str]], drawn: Drawn, context: Context
    ) -> Pieces:
        outcomes = dict(zip(species, context.map(self._outcome, species), strict=True))
        usable = {
            code: outcome.effect
            for code, outcome in outcomes.items()
            if outcome.effect and outcome.status in tables.EFFECTS.usable_statuses
        }
        p_values = np.array([effect.p_value for effect in usable.values()])
        q_values = dict(zip(usable, benjamini_hochberg(p_values), strict=True))
        for code, outcome in outcomes.items():
            sizes = {"n_sites": outcome.n_sites, "n_against": outcome.n_against}
            row = self._row(outcome.effect, outcome.status)
            yield tables.EFFECTS, [row | sizes | {"species": code, "q_value": q_values.get(code)}]
            yield tables.CLASS_INDICES, list(self._index_rows(outcome.indices, drawn, species=code))

        for name, members in {"all": set(species), **groups}.items():
            codes = [code for code in usable if code in members]
            effects, keys = [usable[code] for code in codes], {"species_group": name}
            mean = group_effect(effects) if effects else None
            row = self._row(mean, "ok" if mean else "no_species")
            yield tables.GROUP_EFFECTS, [row | keys | {"n_species": len(codes)}]
            if effects:
                indices = _group_indices(
                    [outcomes[c].indices for c in codes], group_weights(effects)
                )
                yield tables.GROUP_CLASS_INDICES, list(self._index_rows(indices, drawn, **keys))

    def _outcome(self, species: str) -> _Outcome:
        monitoring, contrast = self.monitoring, self.contrast
        counts, status = monitoring.counts_of(species)
        in_time = counts.year + monitoring.first_year <= self.last_year
        counts = counts.where(np.isfinite(contrast.x)[counts.site] & in_time)
        start = None if self.start is None else self.start - monitoring.first_year
        occupied = counts.on_occupied_sites()
        x = contrast.x[resurveyed(occupied, start)]
        n_sites = len(x) if contrast.is_number else int(x.sum())
        outcome = _Outcome(status, n_sites, None if contrast.is_number else len(x) - n_sites)
        if why := self._why_none(counts, x, start):
            return replace(outcome, status=why)
        classes = () if contrast.is_number else contrast.classes.values()
        separated = start is not None and any(_is_absent(occupied, own, start) for own in classes)
        scale = float(x.std()) if contrast.is_number else 1.0
        if (fit := settled_fit(occupied, contrast.x / scale, start, separated)) is None:
            return replace(outcome, status="not_converged")
        among = monitoring.field(fit.sites) if contrast.in_space else None
        shape = len(monitoring.codes), monitoring.n_years
        effect = effect_of(fit, None if isinstance(among, str) else among, scale, *shape)
        indices = {
            label: class_index(fit, sites, monitoring.n_years)
            for label, sites in contrast.classes.items()
            if self.quantity == "effect" and sites[fit.sites].any()
        }
        status = "absent_in_class" if separated and status == "ok" else status
        return replace(outcome, status=status, effect=effect, indices=indices)

    def _why_none(self, counts: Counts, x: Floats, start: int | None) -> str | None:
        """`x` is that of the sites which tell of the species' change."""
        if not len(counts.site):
            return "too_few_sites"
        if start is not None and not counts.year.min() < start <= counts.year.max():
            return "start_outside_record" if self.quantity == "effect" else "too_few_years"
        if why := why_no_fit(counts):
            return why
        # One rule for classes and numbers: enough sites lie off the commonest value.
        off_the_mode = len(x) - np.unique(x, return_counts=True)[1].max(initial=0)
        if off_the_mode < tables.MIN_SITES or len(x) < 2 * tables.MIN_SITES:
            return "too_few_sites"
        if start is None:
            return None
        finds = np.bincount(counts.year >= start, counts.count > 0)
        return "too_rare" if finds.min() < MIN_FINDS_IN_PERIOD else None

    def _row(self, effect: Effect | None, status: str) -> dict[str, Any]:
        row: dict[str, Any] = {"year_from": self.monitoring.first_year, "year_to": self.last_year}
        if effect and max(-effect.value.lower, effect.value.upper) > MAX_LOG_EFFECT:
            status = "unit_too_large"
        elif effect:
            row |= vars(in_per_cent(effect.value)) | {"p_value": effect.p_value}
        keys = {"quantity": self.quantity, "start": self.start, "status": status}
        return row | self.contrast.labels | keys

    def _index_rows(
        self, indices: Mapping[str, Estimate[Floats]], drawn: Drawn, **keys: str
    ) -> Iterator[pa.Table]:
        for label, index in indices.items():
            if (key := (self.contrast.comparison, label, *keys.items())) not in drawn:
                drawn.add(key)
                (years,) = np.nonzero(np.isfinite(index.estimate))
                yield estimate_rows(
                    index.at(years),
                    **keys,
                    comparison=self.contrast.comparison,
                    site_class=label,
                    year=years + self.monitoring.first_year,
                    quantity="index",
                )


def _is_absent(counts: Counts, sites: Bools, start: int) -> bool:
    """Whether these sites have no find on one side of the start."""
    after = counts.year[sites[counts.site] & (counts.count > 0)] >= start
    return bool(after.all() or not after.any())


def _group_indices(
    of_species: list[Mapping[str, Estimate[Floats]]], weights: Floats
) -> dict[str, Estimate[Floats]]:
    indices: dict[str, Estimate[Floats]] = {}
    for label in dict.fromkeys(label for each in of_species for label in each):
        has = np.array([label in each for each in of_species])
        values = np.array([each[label].estimate for each in of_species if label in each])
        values /= np.nanmean(values, axis=1, keepdims=True)
        mean = ratio(weights[has] @ np.nan_to_num(values), weights[has] @ np.isfinite(values))
        indices[label] = Estimate(mean)
    return indices
