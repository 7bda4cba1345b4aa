"""The claims that need two regions or a covariate: `python -m simulations.headlines.further`.

Nothing changes in these states, and the covariate is noise.
"""

from collections import Counter
from itertools import product

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from simulations.headlines.__main__ import CLAIMS, SLOW_STATES, TALLIES
from simulations.headlines.analysis import findings, region_of
from simulations.headlines.states import FIRST_YEAR, Scenario, simulate
from simulations.headlines.worlds import WORLDS


def claims(world: str, seed: int) -> set[tuple[str, str]]:
    """The stages and quantities of the headlines that claim a change or a difference."""
    last = FIRST_YEAR + Scenario().n_years - 1
    one, other = (
        region_of(simulate(WORLDS[world], Scenario(), seed + offset), code, True, group=True)
        for offset, code in enumerate(("XX", "YY"))
    )
    trends = {"species": "third", "periods": [[FIRST_YEAR, last]]}
    combined = findings([one, other], {"population_trends": trends, "combined_trends": {}})
    sites = one.read("sites")
    noise = pa.array(np.random.default_rng(seed).normal(size=sites.num_rows))
    one = one.with_tables({"sites": sites.append_column("noise", noise)})
    community = findings([one], {"community_occupancy": {"occupancy": "~ noise", "years": [last]}})
    made = set()
    for rows in (combined[combined["stage"] == "combined_trends"], community):
        assert len(rows), "the stage gave no headline"
        rows = rows[rows["species"].isna()]
        is_tally = rows["quantity"].isin(TALLIES) & (rows["estimate"] > 0)
        claimed = rows[rows["verdict"].isin(CLAIMS) | is_tally]
        made |= set(zip(claimed["stage"], claimed["quantity"], strict=True))
    return made


if __name__ == "__main__":
    states = list(product(WORLDS, range(SLOW_STATES)))
    tally: Counter[tuple[str, str]] = Counter()
    with threadpool_limits(1):
        for number, (world, _) in enumerate(states):
            tally.update(claims(world, 2_000_000 + 10 * number))
    print(f"Claims in {len(states)} states:", *tally.items(), sep="\n")
