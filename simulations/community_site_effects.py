"""The community model's mean richness where detection differs among sites. SIMULATED surveys.

Each has 30 sites, 4 visits and 20 species. Across species the logit of occupancy is N(0, 1) and
that of detection N(-0.5, 0.7²); each species' detection has an SD among sites too.
"""

from functools import partial
from typing import Any

import numpy as np

from pipeline_lib.estimators.community_occupancy.fitting import fit_community
from pipeline_lib.estimators.community_occupancy.likelihood import Community
from pipeline_lib.estimators.community_occupancy.site_effects import UnevenCommunity, fit_uneven
from pipeline_lib.estimators.community_occupancy.summaries import presence
from pipeline_lib.estimators.hierarchical.design import Predictor
from pipeline_lib.estimators.links import probability
from simulations.harness import percent, print_table, repeat, replicates_asked

N_SPECIES, N_SITES, N_VISITS = 20, 30, 4


def survey(site_sd: float, rng: np.random.Generator) -> dict[str, tuple[Any, float]]:
    shape = N_SPECIES, N_SITES
    present = rng.random(shape) < probability(rng.normal(0, 1, (N_SPECIES, 1)))
    p = probability(rng.normal(-0.5, 0.7, (N_SPECIES, 1)) + rng.normal(0, site_sd, shape))
    found = rng.random((*shape, N_VISITS)) < (present * p)[..., None]
    looked, everyone = np.ones_like(found), np.ones((1, N_SPECIES), dtype=bool)
    parts = {
        "occupancy": Predictor.constant(looked[0, :, 0]),
        "detection": Predictor.constant(looked[0]),
    }
    fits = {
        "~ 1": fit_community(Community(parts, found, looked), rng),
        "~ (1 \\| site)": (uneven := fit_uneven(UnevenCommunity(parts, found, looked), rng)),
    }
    richness = present.sum(axis=0).mean()
    return {
        f"Mean richness, `{name}`": (fit and presence(fit, everyone, rng).mean_richness, richness)
        for name, fit in fits.items()
    } | {"The SD among sites": (uneven and uneven.site_sd, site_sd)}


def main(replicates: int) -> None:
    print_table(
        {"True SD": f"{sd:g}", "Quantity": name, "Bias": f"{score.bias:.2f}"}
        | {"Width": f"{score.width:.1f}", "Covers": percent(score.coverage_of_all)}
        for sd in (1.0, 0.0)
        for name, score in repeat(partial(survey, sd), replicates, f"SD {sd}").items()
    )


if __name__ == "__main__":
    main(replicates_asked(20))
