"""Runs stages on a simulated state, and gives the headlines that the report would print."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline_lib.methods.frame import runner
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.findings import findings_of
from pipeline_lib.methods.frame.registry import load_method
from pipeline_lib.report.results import Results
from pipeline_lib.survey.model import Region, Survey
from pipeline_lib.survey.tables import GROUP_MEMBERS, PARTITIONED
from pipeline_lib.warehouse.checks import conform, conform_all
from pipeline_lib.warehouse.database import over
from simulations.headlines.states import N_SPECIES, SPECIES, State
from simulations.headlines.worlds import SEGMENTS, STOPS

GROUP = slice(0, N_SPECIES, 3)
"""The species of the group `third`."""


def region_of(state: State, code: str, observers: bool = True, group: bool = False) -> Region:
    """As the BBS gives it: counts on five segments, and the number of stops with the species."""
    site, n = (state.route + 1).astype(str), len(state.year)
    survey, species = np.nonzero(state.stops.any(axis=2))
    stops = state.stops[survey, species]
    by_segment = pa.FixedSizeListArray.from_arrays(stops.ravel().astype(float), SEGMENTS)
    units = {"n_units": SEGMENTS, "units": "1" * SEGMENTS, "n_fine_units": SEGMENTS * STOPS}
    columns: dict[str, dict[str, Any]] = {
        "sites": {"site": np.unique(site)},
        "species": {"species": SPECIES[np.unique(species)]},
        "surveys": {"site": site, "year": state.year}
        | {name: [value] * n for name, value in units.items()}
        | ({"observer": state.observer} if observers else {}),
        "visits": {
            "site": site.repeat(SEGMENTS),
            "year": state.year.repeat(SEGMENTS),
            "visit": np.tile(np.arange(1, SEGMENTS + 1), n),
        },
        "detections": {
            "site": site[survey],
            "year": state.year[survey],
            "species": SPECIES[species],
            "count": stops.sum(axis=1),
            "unit_counts": by_segment.cast(pa.list_(pa.float64())),
            "fine_units": stops.sum(axis=1),
        },
    }
    members = [{"species_group": "third", "species": code} for code in SPECIES[GROUP] if group]
    records = {name: pa.table(table) for name, table in columns.items()}
    tables = conform_all(PARTITIONED, records, code)
    return Region(code, tables | {GROUP_MEMBERS.name: conform(GROUP_MEMBERS, members)})


def findings(regions: list[Region], stages: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    codes = [region.code for region in regions]
    survey = Survey(regions, {"regions": pa.table({"region": codes, "region_name": codes})})
    config = {}
    for name, keys in stages.items():
        settings = load_method(name).settings.model_validate(keys)
        survey = runner.run_stage(name, survey, settings, Context(name=name))
        config[name] = settings.model_dump(mode="json")
    results = Results(over(survey.published()), {"stages": config})
    return findings_of((name, None, results) for name in stages).to_pandas()
