"""The rows of one year's model. Without a fit they keep what was observed, and a status."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, ratio
from pipeline_lib.estimators.community_occupancy import summaries
from pipeline_lib.estimators.community_occupancy.fitting import CommunityFit
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.methods.community_occupancy import tables
from pipeline_lib.methods.community_occupancy.points import Place, listed_places, places_along
from pipeline_lib.methods.community_occupancy.season import Season
from pipeline_lib.methods.family.settings import PointLists
from pipeline_lib.methods.frame.rows import broadcast_rows, down, estimate_rows
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table

Pieces = Iterator[tuple[Table, Rows]]

MIN_EFFICIENCY = 0.1  # of a species' proposals; below it, one or two of them make each draw
MAX_ROUGH_SHARE = 0.1  # of a group's species; a sum hardly feels the odd one with such draws


class SeasonRows:
    def __init__(self, season: Season, groups: Mapping[str, set[str]]) -> None:
        self.season, self.year = season, season.year
        self.species = season.records.species[season.fitted]
        self.sites = season.records.sites[season.sample.surveys]
        self.seen = np.asarray(season.found[season.fitted].any(axis=2))
        members = {name: [c in codes for c in self.species] for name, codes in groups.items()}
        members = {"all": [True] * len(self.species)} | {n: m for n, m in members.items() if any(m)}
        self.groups = list(members)
        self.members: Bools = np.array(list(members.values()), dtype=bool)

    def unfitted(self, status: str, cause: str) -> Pieces:
        yield tables.MODELS, [self._model(status=status, note=cause)]
        nothing: Estimate[Any] = Estimate(status=status)
        for quantity in tables.OCCUPANCY.quantities:
            yield self._of_species(quantity, nothing, np.nan)
        yield from self._richness(nothing, nothing, np.full(self.seen.shape, np.nan))
        yield from self._not_looked_for()

    def _model(self, **columns: Any) -> dict[str, Any]:
        season = self.season
        return columns | {
            "year": self.year,
            "n_parameters": season.n_parameters or None,
            "n_species": len(self.species),
            "n_species_found": season.n_found,
            "n_sites": len(self.sites),
            "n_visits": int(season.sample.layout.surveyed.sum()),
        }

    def _of_species(
        self, quantity: str, values: Estimate[Any], at_modes: Any
    ) -> tuple[Table, Rows]:
        n_found = self.seen.sum(axis=1)
        naive = np.nan if quantity == "detection" else n_found / max(len(self.sites), 1)
        columns = {"n_sites_found": n_found, "naive": naive, "at_modes": at_modes}
        keys = {"species": self.species, "year": self.year, "quantity": quantity}
        return tables.OCCUPANCY, estimate_rows(values, **keys, **columns)

    def _not_looked_for(self) -> Pieces:
        left_out = down(np.delete(self.season.records.species, self.season.fitted))
        keys = {"species": left_out, "quantity": list(tables.OCCUPANCY.quantities)}
        yield tables.OCCUPANCY, estimate_rows(Estimate(status="no_data"), **keys, year=self.year)

    def _richness(self, by_site: Estimate[Any], mean: Estimate[Any], at_modes: Floats) -> Pieces:
        plain = {
            "naive": self.members.astype(float) @ self.seen,
            "at_modes": self.members @ at_modes,
        }
        keys = {"year": self.year, "quantity": "richness"}
        sites = {"site": self.sites, "species_group": down(self.groups)}
        yield tables.SITE_RICHNESS, estimate_rows(by_site, **keys, **sites, **plain)
        means = {name: ratio(v.sum(axis=1), len(self.sites)) for name, v in plain.items()}
        groups = {"species_group": self.groups, "n_species": self.members.sum(axis=1)}
        yield tables.RICHNESS, estimate_rows(mean, **keys, **groups, **means)


class FittedRows(SeasonRows):
    def __init__(self, season: Season, groups: Mapping[str, set[str]], fit: CommunityFit) -> None:
        super().__init__(season, groups)
        self.fit, self.weak = fit, fit.weakly_determined
        self.rough = fit.draws.efficiency < MIN_EFFICIENCY

    def rows(self, predict: PointLists, by_site: bool, rng: np.random.Generator) -> Pieces:
        fit = self.fit
        yield tables.MODELS, [self._fitted_model()]
        yield from self._coefficients()
        for part in fit.community.parts:
            draws = fit.draws.mean_probability(part)
            at_modes = fit.community.mean_probability(part, fit.maximum.modes[..., None])[:, 0]
            yield self._of_species(part, self._judged(summaries.of_species(fit, draws)), at_modes)
            design, data = self.season.plan.designs[part], self.season.covariates(part)
            if places := listed_places(predict, design) if predict else places_along(data):
                yield from self._predictions(part, places)
        present = summaries.presence(fit, self.members, rng)
        at_modes = fit.presence_at_modes
        share = self._judged(present.share)
        yield self._of_species("occupied_share", share, at_modes.mean(axis=1))
        richness = self._of_groups(present.richness), self._of_groups(present.mean_richness)
        yield from self._richness(*richness, at_modes)
        yield from self._not_looked_for()
        if by_site:
            keys = {"site": self.sites, "species": down(self.species), "year": self.year}
            columns = {"detected": self.seen, "probability": present.chance}
            yield tables.SITES, broadcast_rows(**keys, **columns, status=down(share.status))

    def _judged(self, values: Estimate[Floats], rough: Any = None) -> Estimate[Floats]:
        """`rough` runs along the first axis, and is by default that of the species."""
        rough = down(self.rough if rough is None else rough, values.estimate.ndim)
        return values.flagged(self.weak, "weak_data").flagged(rough, "approximate")

    def _of_groups(self, values: Estimate[Floats]) -> Estimate[Floats]:
        n_rough, n_species = self.members[:, self.rough].sum(axis=1), self.members.sum(axis=1)
        return self._judged(values, n_rough > MAX_ROUGH_SHARE * n_species)

    def _fitted_model(self) -> dict[str, Any]:
        fit, terms = self.fit, self.season.terms
        loglik, status, note = float(fit.maximum.logliks.sum()), "ok", None
        if self.weak:
            status, note = "weak_data", "The data hardly determine the community's means."
        elif fit.at_zero.any():
            named = [" ".join(term) for term, zero in zip(terms, fit.at_zero, strict=True) if zero]
            status, note = "boundary", f"The SD among species is 0 for: {', '.join(named)}."
        centres = [
            f"{name}: {covariate} = {value:.6g}"
            for name, part in self.season.parts.items()
            for covariate, value in part.centres.items()
        ]
        return self._model(
            loglik=loglik,
            aic=2 * self.season.n_parameters - 2 * loglik,
            status=status,
            note=note,
            integration="laplace" if fit.by_laplace else "sampling",
            sampled_loglik=fit.sampled_loglik,
            centres="; ".join(centres) or None,
        )

    def _coefficients(self) -> Pieces:
        fit, (parts, terms) = self.fit, zip(*self.season.terms, strict=True)
        keys = {"year": self.year, "part": parts, "term": terms}
        units = np.concatenate([part.units for part in self.season.parts.values()])

        def in_units(values: Estimate[Floats]) -> Estimate[Floats]:
            return values.transformed(lambda scaled: scaled * units, units)

        both = stack([summaries.community_means(fit), summaries.community_sds(fit)])
        both = in_units(self._judged(both, False))
        yield tables.PARAMETERS, estimate_rows(both, **keys, quantity=down(["mean", "sd"]))
        if fit.site_sd:
            named = {"part": "detection", "term": "sd(site)", "quantity": "site_sd"}
            site_sd = fit.site_sd.flagged(self.weak, "weak_data")
            yield tables.PARAMETERS, estimate_rows(site_sd, year=[self.year], **named)
        own = in_units(self._judged(summaries.of_species(fit, fit.draws.coefficients)))
        columns = {"species": down(self.species), "at_modes": fit.maximum.modes * units}
        yield tables.COEFFICIENTS, estimate_rows(own, **keys, **columns, quantity="coefficient")

    def _predictions(self, part: str, places: dict[int, Place]) -> Pieces:
        design, points = self.season.plan.designs[part], [p.values for p in places.values()]
        columns = [design.formula.columns(point) for point in points]
        data = {
            variable: [point[own[variable]] for point, own in zip(points, columns, strict=True)]
            for variable in columns[0]
        }
        new = design.for_new_data(data, len(points), strict=False)
        predicted = summaries.predicted(self.fit, part, new.matrix, new.offset, self.members)
        keys = {
            "year": self.year,
            "point": list(places),
            "covariates": [json.dumps(point, ensure_ascii=False) for point in points],
            "along": np.array([place.along for place in places.values()], dtype=object),
        }

        def rows(values: Estimate[Floats], **whose: Any) -> tuple[Table, Rows]:
            known = values.withheld(np.isnan(new.offset), "unknown_level")
            return tables.PREDICTIONS, estimate_rows(known, **keys, **whose)

        yield rows(self._judged(predicted.species), species=down(self.species), quantity=part)
        yield rows(self._judged(predicted.typical, False), species_group="all", quantity=part)
        if part == "occupancy":
            richness = self._of_groups(predicted.summed)
            yield rows(richness, species_group=down(self.groups), quantity="richness")
