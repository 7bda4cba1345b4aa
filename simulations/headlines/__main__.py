"""Prints the tables of docs/validation/headlines.md: `python -m simulations.headlines`."""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from simulations.headlines.analysis import GROUP, findings, region_of
from simulations.headlines.states import FIRST_YEAR, SPECIES, Scenario, State, simulate
from simulations.headlines.worlds import WORLDS

CLAIMS = ("increase", "decrease", "differs")
TALLIES = ("species_falling", "species_rising", "likely_declines")
"""Headlines that claim a change unless their number is zero."""
SLOW_STATES = 5
COMMON = SPECIES[100::10].tolist()
"""The ten species of the models of occupancy and abundance."""


@dataclass(frozen=True)
class Case:
    scenario: Scenario
    observers: bool = True
    every_stage: bool = False
    """Whether the slow stages run too, on the first `SLOW_STATES` of each world."""


NO_CHANGE = {
    "Steady": Case(Scenario(), every_stage=True),
    "Detection rises": Case(Scenario(drift=1.35), every_stage=True),
    "Detection falls": Case(Scenario(drift=1 / 1.35)),
    "Good and bad years": Case(Scenario(year_sd=0.15, year_autocorrelation=0.5), every_stage=True),
    "Observers unknown": Case(Scenario(), observers=False),
    "Small": Case(Scenario(n_routes=10, n_years=12)),
}
CHANGE = {
    "5% extinction": Case(Scenario(extinction=0.05)),
    "2%, hard case": Case(Scenario(extinction=0.02, drift=1.35, year_sd=0.15)),
    "Richness falls": Case(Scenario(extinction=0.02, colonisation=(0.3, 0.3))),
    "Rises, then falls": Case(Scenario(extinction=0.05, colonisation=(1.7, 0.4))),
}


def stages_of(case: Case, every_stage: bool) -> dict[str, dict[str, Any]]:
    first, last = FIRST_YEAR, FIRST_YEAR + case.scenario.n_years - 1
    stages: dict[str, dict[str, Any]] = {
        "richness": {},
        "community_change": {"max_lag": 2},
        "two_group": {"pairs": [[first, last]], "replicates": 0},
        "trend": {},
    }
    slow: dict[str, dict[str, Any]] = {
        "dynamics": {"replicates": 0},
        "richness_curves": {"units": [5, 10]},
        "closed_models": {"models": ["Mh"]},
        "detection_patterns": {},
        "comparisons": {"groups": [["third", "all"]], "places": [["1", "2"]], "years": [last]}
        | {"pairs": [[first, first + 1]], "replicates": 200},
        "occupancy": {"species": COMMON, "models": {"dynamic": {"type": "dynamic"}}},
        "shared_occupancy": {"species": COMMON},
        "abundance": {"species": COMMON, "years": [last]},
        "diversity": {"replicates": 0, "curves": False},
        "population_trends": {"species": "third", "periods": [[first, last]]},
    }
    return stages | slow if every_stage else stages


def _truths(state: State) -> dict[str, float]:
    present = state.present[state.year == state.year.max()]
    ratios = present[:, GROUP].sum(axis=1) / present.sum(axis=1)
    return {"mean_richness": state.mean_richness, "relative_richness": ratios.mean()}


def outcomes(worlds: list[str], cases: dict[str, Case], n_states: int) -> Iterator[pd.DataFrame]:
    """Each state's findings, with the truth where the headline is an estimate."""
    for i, (number, (name, case)), world in product(
        range(n_states), enumerate(cases.items()), worlds
    ):
        seed = (1 + number) * 100_000 + list(WORLDS).index(world) * 1000 + i
        state = simulate(WORLDS[world], case.scenario, seed)
        every_stage = case.every_stage and i < SLOW_STATES
        region = region_of(state, "XX", case.observers, group=every_stage)
        rows = findings([region], stages_of(case, every_stage))
        of_group = (rows["species_group"] == "third") & (rows["stage"] != "comparisons")
        rows = rows[rows["species"].isna() & ~of_group]
        truth = rows["quantity"].map(_truths(state))
        yield rows.assign(case=name, world=world, state=seed, truth=truth)


def _markdown(table: pd.DataFrame) -> str:
    rows = [["", *table.columns], ["---"] * (1 + table.shape[1])]
    rows += [[f"`{name}`", *cells] for name, *cells in table.itertuples()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _percent(rows: pd.DataFrame, hit: pd.Series, by: str) -> str:
    """Of the states in which the stage ran, since some headlines appear only with a claim."""
    states = rows.groupby(["stage", by], sort=False)["state"].nunique()
    hits = rows[hit].groupby(["stage", "quantity", by])["state"].nunique()
    headlines = rows[["stage", "quantity"]].drop_duplicates().itertuples(index=False)
    table = {
        quantity: {
            column: f"{hits.get((stage, quantity, column), 0) / n:.0%}"
            for column, n in states[stage].items()
        }
        for stage, quantity in headlines
    }
    return _markdown(pd.DataFrame(table).T.reindex(columns=rows[by].unique()).fillna("–"))


def report(rows: pd.DataFrame) -> Iterator[str]:
    is_steady = rows["case"].isin(list(NO_CHANGE))
    claims = rows["verdict"].isin(CLAIMS) | rows["quantity"].isin(TALLIES) & (rows["estimate"] > 0)
    for title, chosen in {"no change": is_steady, "change": ~is_steady}.items():
        yield f"Claims with {title}\n\n{_percent(rows[chosen], claims[chosen], 'case')}"
    for case in ("Steady", "5% extinction"):
        chosen = rows["case"] == case
        yield f"Claims, {case}\n\n{_percent(rows[chosen], claims[chosen], 'world')}"
    known = rows[rows["truth"].notna()]
    covers = (known["lower"] <= known["truth"]) & ~(known["upper"] < known["truth"])
    yield f"Coverage\n\n{_percent(known, covers, 'world')}"
    sizes = rows.groupby(["quantity", "case"], sort=False)["estimate"].mean().unstack()
    yield f"Mean estimates\n\n{_markdown(sizes.map('{:.3g}'.format))}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=10, help="of each world in each case")
    parser.add_argument("--worlds", nargs="+", default=list(WORLDS), choices=list(WORLDS))
    parser.add_argument("--save", help="a Parquet file for every state's findings")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        found = outcomes(arguments.worlds, NO_CHANGE | CHANGE, arguments.states)
        everything = pd.concat(found, ignore_index=True)
    if arguments.save:
        everything.to_parquet(arguments.save)
    print(*report(everything), sep="\n\n")
