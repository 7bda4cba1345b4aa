"""How often the trends of sites claim a pattern or an effect, and whether power is the label's.

python -m simulations.site_trends [SCHEMES]
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

import detectflow
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate, concatenate, stack
from pipeline_lib.estimators.site_trends.comparison import effect_of, group_effect
from pipeline_lib.estimators.site_trends.fit import Counts, fit_sites
from pipeline_lib.estimators.site_trends.posterior import sites_posterior
from pipeline_lib.estimators.site_trends.space import CLEAR_PATTERN, Coordinates
from simulations.harness import Score, percent, print_table, repeat, replicates_asked
from simulations.schemes import FIRST_YEAR, Scheme, autoregressive, simulate

N_SPECIES = 20
"""Of each scheme. Each is a trial of its own, unless the world says that they are `alike`."""
USUAL = Scheme(60, 20, size=8, years_per_observer=8, observer_sd=0.3)
SMALL = replace(USUAL, n_sites=24)
TINY = replace(USUAL, n_sites=12, n_years=12)


@dataclass(frozen=True)
class World:
    """SIMULATED sites in a square. Rates and SDs are on the log scale."""

    scheme: Scheme = USUAL
    slope_sd: float = 0.02
    """Of the sites' own trends, which are independent."""
    outliers: bool = False
    """Whether those are from Student's t with 2 degrees of freedom."""
    wander: float = 0.0
    """The SD of the yearly steps of each site's random walk."""
    pattern: Literal["gradient", "patch", "field"] | None = None
    """Of trends in space, with an SD of 2.5% a year."""
    weather: float = 0.0
    """The SD of good and bad years that neighbours share."""
    richer_north: float = 0.0

    n_managed: int = 0
    managed: Literal["anywhere", "together", "richest", "worst_early"] = "anywhere"
    class_years: float = 0.0
    """The SD of the managed sites' own good and bad years, which have a correlation of 0.4."""
    effect: float = 0.0
    uneven: float = 0.0
    """The SD of the effect among the managed sites."""
    step: bool = False
    """Whether the effect is a step half way through the years, and not a trend."""
    alike: bool = False
    """Whether all species share their sites' trends, walks and good years."""
    n_species: int = N_SPECIES


PATTERNS = {
    "Sites have trends of their own": World(),
    "A few sites have wild trends": World(outliers=True),
    "Each site wanders": World(wander=0.1),
    "A scarce species (0.3 a site)": World(replace(USUAL, median_count=0.3)),
    "Neighbours share good and bad years": World(weather=0.15),
    "Counts are higher in the north": World(richer_north=1),
    "12 sites, 12 years": World(TINY),
    "A gradient": World(slope_sd=0.01, pattern="gradient"),
    "A gradient, beside the sites' own trends": World(pattern="gradient"),
    "A patch": World(slope_sd=0.01, pattern="patch"),
    "A random field": World(slope_sd=0.01, pattern="field"),
}
EFFECTS = {
    "30 of 60 sites, each wandering": World(n_managed=30, wander=0.1),
    "3 of 12 sites, 12 years, wandering": World(TINY, n_managed=3, wander=0.1),
    "The same, before and after": World(TINY, n_managed=3, wander=0.1, step=True),
    "Managed sites lie together, and trends vary in space": World(
        n_managed=20, managed="together", pattern="field", slope_sd=0.01
    ),
    "They lie at one end of a gradient of trends": World(
        n_managed=20, managed="together", pattern="gradient", slope_sd=0.01
    ),
    "They have good years of their own (SD 0.3)": World(SMALL, n_managed=12, class_years=0.3),
    "The same, 12 years, before and after": World(TINY, n_managed=6, class_years=0.3, step=True),
    "They are the richest": World(SMALL, n_managed=8, managed="richest"),
    "Scarce, with half the surveys missed and late sites": World(
        replace(SMALL, median_count=0.5, share_surveyed=0.5, late_share=0.5), n_managed=12
    ),
    "They had the lowest early counts": World(
        SMALL, n_managed=8, managed="worst_early", wander=0.1, step=True
    ),
    "A gain of 2.5% a year on 30 of 60": World(n_managed=30, effect=0.025),
    "A step of 50% on 12 of 24": World(SMALL, n_managed=12, effect=0.405, step=True),
    "4 of 24 gain 5% a year, unevenly": World(SMALL, n_managed=4, effect=0.05, uneven=0.02),
}
_FEW = World(replace(TINY, n_sites=16), n_managed=8, n_species=6)
GROUPS = {
    "Species are independent": _FEW,
    "They share the sites' walks": replace(_FEW, alike=True, wander=0.1),
    "They share the managed sites' good years": replace(
        _FEW, alike=True, class_years=0.2, slope_sd=0, step=True
    ),
    "They share the walks of 3 managed sites": replace(_FEW, alike=True, wander=0.1, n_managed=3),
}
_PILOT = replace(USUAL, site_slope_sd=0.02, year_correlation=0.4, n_sites=30, slope=-0.0305)
POWER = {
    "10 sites, 10 years, 6% a year": replace(_PILOT, n_sites=10, n_years=10, slope=-0.06),
    "15 sites, 20 years": replace(_PILOT, n_sites=15),
    "30 sites, 10 years": replace(_PILOT, n_years=10),
    "Good and bad years (SD 0.25)": replace(_PILOT, year_sd=0.25),
    "A new observer every other year": replace(_PILOT, n_years=15, years_per_observer=2),
    "Sites have spells (SD 0.4)": replace(_PILOT, n_sites=20, spell_sd=0.4),
}


def _field(rng: np.random.Generator, place: Floats, shape: tuple[int, ...]) -> Floats:
    """Smoother than the model's, with an SD of 1 among the sites, which are the last axis."""
    waves = rng.normal(0, 3, (*shape, 30, 2)) @ place.T + rng.uniform(0, 7, (*shape, 30, 1))
    return _standard(np.cos(waves).sum(axis=-2))


def _standard(values: Floats) -> Floats:
    return (values - values.mean(axis=-1, keepdims=True)) / values.std(axis=-1, keepdims=True)


def _site_slopes(rng: np.random.Generator, world: World, place: Floats, n: int) -> Floats:
    shape = n, len(place)
    slopes = world.slope_sd * (
        rng.standard_t(2, shape).clip(-12, 12) if world.outliers else rng.normal(size=shape)
    )
    if world.pattern == "gradient":
        return slopes + 0.025 * _standard(place[:, 1])
    if world.pattern == "patch":
        distances = np.linalg.norm(place - rng.uniform(0.2, 0.8, (n, 1, 2)), axis=2)
        return slopes - 0.025 * _standard(np.exp(-((distances / 0.25) ** 2)))
    return slopes + 0.025 * _field(rng, place, (n,)) if world.pattern else slopes


def simulate_world(rng: np.random.Generator, world: World) -> tuple[pd.DataFrame, Floats]:
    """The records, and the species' true slopes by site, without the effect."""
    scheme, n = world.scheme, 1 if world.alike else world.n_species
    n_sites, n_years = scheme.n_sites, scheme.n_years
    place, years = rng.random((n_sites, 2)), np.arange(n_years) - (n_years - 1) / 2
    slopes = _site_slopes(rng, world, place, n)
    walks = rng.normal(0, world.wander, (n, n_sites, n_years)).cumsum(axis=2)
    walks -= walks.mean(axis=2, keepdims=True)
    shift = (
        slopes[:, :, None] * years + walks + world.richer_north * _standard(place[:, 1])[:, None]
    )
    if world.weather:
        shift += world.weather * _field(rng, place, (n, n_years)).mT

    order = np.linalg.norm(place, axis=1) if world.managed == "together" else rng.random(n_sites)
    managed = order.argsort().argsort() < world.n_managed
    if world.managed == "worst_early":  # each species has its sites in the order of its own luck
        ranks = (
            shift[:, :, : n_years // 2].mean(axis=2).argsort(axis=1)[:, order.argsort().argsort()]
        )
        shift = np.take_along_axis(shift, ranks[:, :, None], axis=1)
    effects = rng.normal(world.effect, world.uneven, (n, n_sites, 1))
    of_managed = effects * (years > 0 if world.step else years) + 1.5 * (world.managed == "richest")
    of_managed += world.class_years * autoregressive(rng, (n, 1, n_years), 0.4)
    rows = simulate(rng, scheme, world.n_species, shift + managed[:, None] * of_managed).rows
    site = rows["site"].to_numpy()
    columns = {"longitude": 4 * place[site, 0] - 92, "latitude": 3 * place[site, 1] + 43}
    rows = rows.assign(**columns, managed=managed[site].astype(int))
    return rows, slopes + walks @ years / (years @ years)


def counts_of(rows: pd.DataFrame) -> list[Counts]:
    """Each species', as the stage reads them. The reader would take longer than the fits."""
    first = rows[rows["species"] == "s00"]
    site, year = first["site"].to_numpy(), first["year"].to_numpy() - FIRST_YEAR
    observer = pd.factorize(first["observer"])[0]
    is_new, effort = np.diff(observer, prepend=-1) > 0, np.ones(len(site))
    by_species = rows["count"].to_numpy(float).reshape(-1, len(site))
    return [Counts(site, year, observer, is_new, y, effort).on_occupied_sites() for y in by_species]


def trials(world: World, n_schemes: int, seed: str) -> dict[str, Score]:
    """The `sites`' trends and the `pattern`; with managed sites, the `effect` and the `group`'s.

    `north` is 1 where a pattern was claimed, lowest in the south and highest in the north.
    """
    n_sites, n_years = world.scheme.n_sites, world.scheme.n_years
    start = n_years // 2 if world.step else None

    def survey(rng: np.random.Generator) -> dict[str, tuple[Any, Any]]:
        rows, slopes = simulate_world(rng, world)
        sites = rows.groupby("site").first().reindex(range(n_sites))
        places = Coordinates(sites["longitude"].to_numpy(), sites["latitude"].to_numpy(), True)
        x = sites["managed"].to_numpy(float) if world.n_managed else None
        fits = [fit_sites(counts, x, start) for counts in counts_of(rows)]
        fields = [places.of(fit.sites).field() for fit in fits]
        if x is not None:
            effects = [
                effect_of(*each, 1, n_sites, n_years) for each in zip(fits, fields, strict=True)
            ]
            values = {
                "effect": stack([e.value for e in effects]),
                "group": group_effect(effects).value,
            }
            return {key: (value, world.effect) for key, value in values.items()}
        found = list(map(sites_posterior, fits, fields))
        trends = [each.slopes.estimate() for each in found]
        claimed = np.array([each.chance_of_pattern > CLEAR_PATTERN for each in found])
        ends = (places.of(f.sites).ends(t.estimate) for f, t in zip(fits, trends, strict=True))
        north = [(low, high) == ("south", "north") for (low, _), (high, _) in ends]
        truth = np.concatenate([own[fit.sites] for own, fit in zip(slopes, fits, strict=True)])
        return {
            "sites": (concatenate(trends), truth),
            "pattern": (Estimate(claimed * 1.0), 0),
            "north": (Estimate(claimed * np.array(north, float)), 0),
        }

    return repeat(survey, n_schemes, seed)


def power_trials(scheme: Scheme, n_schemes: int, seed: str) -> Score:
    """Each estimate is the stated power, and its truth whether the label was `decline`."""
    aim = {"decline": -100 * np.expm1(scheme.slope), "years": scheme.n_years}
    whole = [[FIRST_YEAR, FIRST_YEAR + scheme.n_years - 1]]

    def survey(rng: np.random.Generator) -> dict[str, tuple[Any, Any]]:
        records = detectflow.read_survey(simulate(rng, scheme, N_SPECIES).rows)
        trends = detectflow.run("population_trends", records, periods=whole).tables
        labels = trends["population_trends"].query("quantity == 'trend'")["category"]
        stated = detectflow.run("site_trends", records, power=aim, coordinates=None).tables
        powers = stated["trend_power"].query("quantity == 'power'")["estimate"].to_numpy(float)
        return {"power": (Estimate(powers), labels.isin(["decline"]).to_numpy(float))}

    return repeat(survey, n_schemes, seed)["power"]


def pattern_rows(n_schemes: int) -> Iterator[dict[str, object]]:
    for name, world in PATTERNS.items():
        scores = trials(world, n_schemes, name)
        yield {
            "Simulated": name,
            "Pattern claimed": percent(scores["pattern"].mean, 1),
            "South to north": percent(scores["north"].mean) if world.pattern == "gradient" else "",
            "Sites' limits hold": percent(scores["sites"].coverage),
        }


def effect_rows(
    worlds: Mapping[str, World], key: str, n_schemes: int
) -> Iterator[dict[str, object]]:
    for name, world in worlds.items():
        score = trials(world, n_schemes, name)[key]
        yield {
            "Simulated": name,
            "Said to differ": percent(score.excludes_zero, 1),
            "Limits hold": percent(score.coverage),
            "Mean over the truth": f"{score.mean / world.effect:.2f}" if world.effect else "",
        }


def power_rows(n_schemes: int) -> Iterator[dict[str, object]]:
    for name, scheme in POWER.items():
        score = power_trials(scheme, n_schemes, name)
        low, high = np.nanquantile(score.estimate, [0.1, 0.9])
        yield {
            "Simulated": name,
            "Stated power": f"{score.mean:.2f} ({low:.2f} to {high:.2f})",
            "Labelled `decline`": f"{score.truth.mean():.2f}",
        }


def main(n_schemes: int) -> None:
    print_table(pattern_rows(n_schemes))
    print_table(effect_rows(EFFECTS, "effect", n_schemes))
    print_table(effect_rows(GROUPS, "group", 6 * n_schemes))
    print_table(power_rows(n_schemes))


if __name__ == "__main__":
    main(replicates_asked(10))
