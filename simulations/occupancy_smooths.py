"""How often a spatial term or a trend in occupancy is claimed, and what their limits hold.

All surveys are SIMULATED. The replicates of a world are fitted together, as species.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from pipeline_lib.estimators.abundance.fitting import fit_counts
from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.hierarchical.design import Layout
from pipeline_lib.estimators.hierarchical.fitting import fit_species
from pipeline_lib.estimators.hierarchical.plan import Plan, Specification, make_plan
from pipeline_lib.estimators.hierarchical.smooths import CLEAR_EVIDENCE
from pipeline_lib.estimators.links import logit, probability
from pipeline_lib.estimators.occupancy.stacked import occupancy_trends
from pipeline_lib.methods.abundance.settings import AbundanceSettings
from pipeline_lib.methods.family.occupancy_model import ModelSettings
from simulations.harness import generator, percent, print_table, replicates_asked, score

N_VISITS = 3
SPATIAL = "~ cover + s(x, y)"


def model_of(**keys: str) -> Specification:
    return ModelSettings.model_validate(keys).specification


def plan_for(model: Specification, layout: Layout, **columns: Any) -> Plan:
    """Each column has a value per survey, or per survey and visit."""

    def covariates(part: str) -> dict[str, Any]:
        own = {name: columns[name] for name in model.columns(part, columns)}
        if model.kind.PARTS[part].level != "visit":
            return own
        return {n: np.broadcast_to(v.T, layout.surveyed.T.shape).T for n, v in own.items()}

    return make_plan(model, layout, covariates)


def stacked_layout(surveyed: Bools) -> Layout:
    """From sites by years."""
    site, season = np.nonzero(surveyed)
    visits, site = np.ones((len(site), N_VISITS), bool), np.unique(site, return_inverse=True)[1]
    return Layout(visits, np.arange(len(site)), season, surveyed.shape[1], site)


@dataclass(frozen=True)
class Landscape:
    """200 sites in a unit square. The logit of occupancy is 0.3 + cover + a field."""

    field_sd: float = 0.0
    field_range: float = 0.25
    detection_sd: float = 0.0
    """Among sites, with no pattern in space. The logit of detection is 0."""
    n_years: int = 1
    """They are stacked, and a site's state lasts through them all."""
    counts: bool = False
    """Of Poisson animals, whose log mean is half that logit, with an SD of 0.7 among sites."""

    def outcomes(self, n: int, rng: np.random.Generator, n_sites: int = 200) -> dict[str, Any]:
        place, cover = rng.random((n_sites, 2)), rng.standard_normal(n_sites)
        root = np.linalg.cholesky(np.exp(-cdist(place, place) / self.field_range))
        eta = 0.3 + cover + self.field_sd * rng.standard_normal((n, n_sites)) @ root.T
        layout = stacked_layout(np.ones((n_sites, self.n_years), dtype=bool))
        site = layout.real_sites
        p = (
            probability(rng.normal(0, self.detection_sd, eta.shape))[:, site, None]
            * layout.surveyed
        )
        if self.n_years == 1:
            layout = Layout.one_season(layout.surveyed)
        columns = {"x": place[site, 0], "y": place[site, 1], "cover": cover[site]}
        if self.counts:
            animals = rng.poisson(np.exp(rng.normal(eta / 2, 0.7)))
            settings = AbundanceSettings.model_validate({"models": {"m": {"abundance": SPATIAL}}})
            plan = plan_for(settings.specifications["m"], layout, **columns)
            fits = fit_counts(plan, rng.binomial(animals[..., None], p).astype(float))
            return {
                "evidence": fits.smooths.evidence,
                "slope": score(fits.coefficients.at(np.s_[:, 1]), 0.5),
            }
        found = (rng.random(eta.shape) < probability(eta))[:, site, None] & (
            rng.random(p.shape) < p
        )
        kind = "stacked" if self.n_years > 1 else "single_season"
        model = model_of(type=kind, occupancy=SPATIAL, detection="~ 1")
        single = fit_species(plan_for(model, layout, **columns), found)
        at_sites = single.predict("occupancy", columns, len(site))["occupancy"]
        return {
            "evidence": single.smooths.evidence,
            "slope": score(single.coefficients.at(np.s_[:, 1]), 1.0),
            "sites": score(at_sites, probability(eta)[:, site]),
        }


LANDSCAPES = {
    "No field": Landscape(),
    "No field; detection differs among sites (SD 1)": Landscape(detection_sd=1.0),
    "No field; 4 years stacked, in which no site changes": Landscape(n_years=4),
    "No field; overdispersed counts in a Poisson N-mixture": Landscape(counts=True),
    "A field with SD 1.5 and a range of 0.25": Landscape(1.5),
    "The same, with a range of 0.05": Landscape(1.5, 0.05),
}


@dataclass(frozen=True)
class Years:
    """Ten years. A site is occupied while its lasting suitability is above the year's threshold."""

    n_sites: int = 150
    occupancy: float = 0.5
    slope: float = 0.0
    """As a share of the sites a year."""
    year_sd: float = 0.0
    detection: float = 0.4
    drift: float = 0.0
    """Of detection, in logits a year."""
    detection_sd: float = 0.0
    missing: float = 0.0
    better_sites_join: bool = False
    """Half of the sites join in the sixth year, and are occupied 20 points more often."""

    def trends(self, n: int, rng: np.random.Generator) -> Any:
        time, shape = np.arange(10) - 4.5, (n, self.n_sites, 10)
        lasting, passing = rng.standard_normal((*shape[:2], 1)), rng.standard_normal(shape)
        share = logit(self.occupancy + self.slope * time) + rng.normal(0, self.year_sd, (n, 1, 10))
        late = (np.arange(self.n_sites)[:, None] % 2 == 1) & self.better_sites_join
        occupied = ndtr(0.9 * lasting + 0.19**0.5 * passing) < probability(share) + 0.2 * late
        eta = logit(np.array(self.detection)) + self.drift * time
        p = probability(eta + rng.normal(0, self.detection_sd, lasting.shape)) * occupied
        surveyed = (rng.random(shape[1:]) >= self.missing) & ~(late & (time < 0))
        found = rng.random((n, surveyed.sum(), N_VISITS)) < p[:, surveyed, None]
        layout = stacked_layout(surveyed)
        plan = plan_for(model_of(type="stacked"), layout, year=layout.season)
        return occupancy_trends(plan, found, np.arange(10)).slope


YEARS = {
    "Plain": Years(),
    "Half the surveys missing": Years(missing=0.5),
    "Good and bad years (SD 0.25 logits)": Years(year_sd=0.25),
    "Detection rises by 0.08 logits a year": Years(drift=0.08),
    "That, and it differs among sites (SD 1)": Years(drift=0.08, detection_sd=1.0),
    "Detection of 0.18, and rising": Years(detection=0.18, drift=0.08),
    "A species at 8% of the sites, with rising detection": Years(occupancy=0.08, drift=0.08),
    "25 sites, with rising detection": Years(n_sites=25, drift=0.08),
    "Better sites join halfway": Years(better_sites_join=True),
    "A true fall of 2 points a year": Years(slope=-0.02),
}


def trend_claims(slopes: Any) -> Floats:
    return np.asarray(((slopes.lower > 0) | (slopes.upper < 0)) & (slopes.status == "ok"))


def _spatial_rows(replicates: int) -> Iterator[dict[str, str]]:
    for name, world in LANDSCAPES.items():
        outcome = world.outcomes(replicates, generator(name))
        yield {
            "World": name,
            "Pattern claimed": percent(np.mean(outcome["evidence"] > CLEAR_EVIDENCE)),
            "No fit": percent(np.isnan(outcome["evidence"]).mean()),
            "Slope covered": percent(outcome["slope"].coverage),
            "A site covered": percent(outcome["sites"].coverage if "sites" in outcome else np.nan),
        }


def _trend_rows(replicates: int) -> Iterator[dict[str, str]]:
    for name, world in YEARS.items():
        slopes = world.trends(replicates, generator(name))
        yield {
            "World": name,
            "Trend claimed": percent(trend_claims(slopes).mean()),
            "Flagged, or no estimate": percent(np.mean(slopes.status != "ok")),
            "Mean slope, points a year": f"{100 * score(slopes, world.slope).mean:.2f}",
        }


if __name__ == "__main__":
    asked = replicates_asked(100)
    print_table(_spatial_rows(asked))
    print_table(_trend_rows(3 * asked))
