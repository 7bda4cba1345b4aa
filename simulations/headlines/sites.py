"""The claims of `site_trends`, which need places and classes of routes.

python -m simulations.headlines.sites [STATES]

Nothing changes in these states. A third of the routes, which lie together, are called managed.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from simulations.harness import percent, print_table, replicates_asked
from simulations.headlines.__main__ import CLAIMS, COMMON, NO_CHANGE, Case
from simulations.headlines.analysis import findings, region_of
from simulations.headlines.states import FIRST_YEAR, simulate
from simulations.headlines.worlds import WORLDS

HEADLINES = {
    "`species_with_pattern`": ("species_with_pattern", False),
    "`species_differing`": ("species_differing", False),
    "`effect` of all species": ("effect", False),
    "One species' `effect`": ("effect", True),
}
"""Each one's quantity, and whether it is about a species."""


def state_findings(case: Case, world: str, seed: int) -> pd.DataFrame:
    """Odd seeds compare trends, and even ones a step half way."""
    region = region_of(simulate(WORLDS[world], case.scenario, seed), "XX", case.observers)
    sites = region.read("sites")
    east, north = np.random.default_rng(seed).random((2, sites.num_rows))
    managed = (east + north).argsort().argsort() < sites.num_rows // 3
    for name, values in {"easting": east, "northing": north, "managed": managed}.items():
        sites = sites.append_column(name, pa.array(values))
    start = None if seed % 2 else FIRST_YEAR + case.scenario.n_years // 2
    keys = {"species": COMMON, "compare": {"m": {"by": "managed", "from": start}}, "power": False}
    return findings([region.with_tables({"sites": sites})], {"site_trends": keys})


def rows(n_states: int) -> Iterator[dict[str, str]]:
    for number, (name, case) in enumerate(NO_CHANGE.items()):
        states = enumerate(product(WORLDS, range(n_states)), 3_000_000 + 1000 * number)
        found = pd.concat([state_findings(case, world, seed) for seed, (world, _) in states])
        claims = (
            found["verdict"].isin(CLAIMS).groupby([found["quantity"], found["species"].notna()])
        )
        shares = claims.mean()
        yield {"Case": name} | {title: percent(shares[key]) for title, key in HEADLINES.items()}


if __name__ == "__main__":
    with threadpool_limits(1):
        print_table(rows(replicates_asked(3)))
