"""How often the findings claim a covariate's effect, in surveys that have one and that have none.

python -m simulations.occupancy_covariates [REPLICATES]

Each simulated survey is a region of one run, and is judged by its own findings.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

import detectflow
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.links import probability
from simulations.harness import generator, percent, print_table, replicates_asked, score

COVARIATES = ("a", "b", "c", "d", "e")
SPATIAL_RANGE = 0.2  # of the square's side
ONE = {"constant": {}, "with": {"occupancy": "~ a"}}
FIVE = {
    "constant": {},
    **{name: {"occupancy": f"~ {name}"} for name in COVARIATES},
    "all": {"occupancy": f"~ {' + '.join(COVARIATES)}"},
}


@dataclass(frozen=True)
class World:
    """The logits of occupancy and detection, as functions of the standard normal covariate `a`."""

    occupancy: Callable[[Floats], Floats] = np.zeros_like
    detection: Callable[[Floats], Floats] = np.zeros_like
    models: Mapping[str, Any] = field(default_factory=lambda: ONE)
    n_sites: int = 150
    n_visits: int = 3
    n_species: int = 1
    site_sd: float = 0.0
    """Of the logit of detection."""
    drift: float = 0.0
    """In the logit of detection, from one visit to the next."""
    spatial_sd: float = 0.0
    """If not 0, `a` is a field in space, and the logit of occupancy has another with this SD."""


WITHOUT_EFFECT = {
    "One covariate": World(),
    "Five covariates, seven models": World(models=FIVE),
    "Twelve species": World(n_species=12),
    "40 sites, a rare species": World(lambda a: 0 * a - 1, n_sites=40),
    "Detection drifts over the visits": World(drift=0.5),
    "Detection differs among sites (SD 1)": World(site_sd=1),
    "Detection falls with the covariate (slope -1)": World(detection=np.negative),
    "The covariate and occupancy are both patchy in space": World(spatial_sd=1.5),
    "A smooth term": World(models={"curved": {"occupancy": "~ s(a)"}}),
}
WITH_EFFECT = {
    "Slope 1": World(np.positive),
    "Slope 1, five covariates": World(np.positive, models=FIVE),
    "Slope 1, detection 0.35": World(np.positive, lambda a: 0 * a - 0.62),
    "Slope 1, both patchy in space": World(np.positive, spatial_sd=1.5),
    "Slope 0.4": World(lambda a: 0.4 * a),
    "A hump, by a smooth term": World(
        lambda a: 1 - a**2, models={"curved": {"occupancy": "~ s(a)"}}
    ),
}


def records(world: World, replicates: int, rng: np.random.Generator) -> pd.DataFrame:
    shape = replicates, world.n_sites, world.n_species, world.n_visits
    covariates = rng.normal(size=(len(COVARIATES), *shape[:2], 1, 1)).round(3)
    place = rng.random((world.n_sites, 2))
    patches = np.zeros_like(covariates[0])
    if world.spatial_sd:
        distances = np.linalg.norm(place[:, None] - place, axis=2)
        root = np.linalg.cholesky(np.exp(-distances / SPATIAL_RANGE))
        fields = rng.normal(size=(2, *shape[:2])) @ root.T
        covariates[0], patches = fields[:, :, :, None, None].round(3)
    occupancy = probability(world.occupancy(covariates[0]) + world.spatial_sd * patches)
    occupied = rng.random((*shape[:3], 1)) < occupancy
    logit = world.detection(covariates[0]) + rng.normal(0, world.site_sd, occupied.shape)
    visit = np.arange(world.n_visits)
    found = occupied & (
        rng.random(shape) < probability(logit + world.drift * (visit - visit.mean()))
    )
    index = dict(zip(("region", "site", "species", "visit"), np.indices(shape) + 1, strict=True))
    columns = index | dict(zip(COVARIATES, covariates, strict=True)) | {"count": found * 1}
    columns |= {"easting": place[:, :1, None], "northing": place[:, 1:, None]}
    return pd.DataFrame({n: np.broadcast_to(v, shape).ravel() for n, v in columns.items()})


def measured(name: str, world: World, replicates: int) -> dict[str, float]:
    """The share of surveys with a claim, with one about `a`, and that cover its effect."""
    survey = detectflow.read_survey(records(world, replicates, generator(name)))
    settings: dict[str, Any] = {"models": world.models, "intervals": "wald", "site_years": []}
    tables = detectflow.run("occupancy", survey, **settings).tables
    findings = tables["findings"].query("quantity == 'effect' and species.notna()")
    claims = findings.query("verdict != 'cannot_tell'")
    effects = tables["occupancy_effects"].query("covariate == 'a'")
    patches = world.spatial_sd * ndtri(np.linspace(0.005, 0.995, 100))[:, None]
    first, second = (
        probability(world.occupancy(effects[at].to_numpy(float)) + patches).mean(axis=0)
        for at in ("first", "second")
    )
    return {
        "any": claims["region"].nunique() / replicates,
        "a": claims[claims["title"].str.contains(" as a ")]["region"].nunique() / replicates,
        "covered": score(effects, second - first).coverage,
    }


def main(replicates: int) -> None:
    for worlds, heading, claim in (
        (WITHOUT_EFFECT, "Any effect is claimed", "any"),
        (WITH_EFFECT, "The effect is found", "a"),
    ):
        print_table(
            {"Survey": name, heading: percent(shares[claim]), "Covered": percent(shares["covered"])}
            for name, world in worlds.items()
            if (shares := measured(name, world, replicates))
        )


if __name__ == "__main__":
    main(replicates_asked(200))
