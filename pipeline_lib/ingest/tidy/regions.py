"""Splits the tables of a whole source into the regions and years that the config asks for."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.model import Region, RegionRecords, Request
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.settings import includes_year


def chosen_regions(
    tables: dict[str, pa.Table], roles: pa.Table, records: pd.DataFrame, request: Request, file: str
) -> list[Region]:
    """A region lists the species that its `records` name, even those that were never found."""
    listed = records[records["kind"] >= 0].drop_duplicates(["region", "kind"])
    species = tables["species"].take(listed["kind"].to_numpy())
    tables = tables | {"species": species.append_column("region", [listed["region"].tolist()])}
    years = pc.unique(tables["surveys"]["year"]).to_pylist()
    wanted = pa.array([year for year in years if includes_year(request.years, year)], pa.int64())
    for name in {"surveys", "visits", "detections", "sightings"} & set(tables):
        tables[name] = tables[name].filter(pc.is_in(tables[name]["year"], wanted))
    rows = {
        name: pd.RangeIndex(len(table)).groupby(pd.array(table["region"], dtype="str"))
        for name, table in tables.items()
    }

    def load(code: str) -> RegionRecords:
        own = {
            name: table.take(np.asarray(rows[name].get(code, []), dtype=np.int64))
            for name, table in tables.items()
        }
        has_survey = pc.is_in(own["sites"]["site"], pc.unique(own["surveys"]["site"]))
        own["sites"] = own["sites"].filter(has_survey)
        own["species"] = own["species"].drop_columns("region")
        return RegionRecords(own | {"roles": roles} if len(roles) else own)

    codes = _chosen_codes(sorted(records["region"].unique()), request, file)
    return [Region(code, code, partial(load, code)) for code in codes]


def _chosen_codes(codes: Sequence[str], request: Request, file: str) -> list[str]:
    if request.regions == "all":
        return list(codes)
    by_folded = {code.casefold(): code for code in codes}
    chosen = set()
    for name in request.regions:
        code = name if name in codes else by_folded.get(name.strip().casefold())
        if code is None:
            cause = f"has no region {shown(name)}, which `regions` in the config asks for."
            raise InputError(cause, suggest(name, codes), file)
        chosen.add(code)
    return sorted(chosen)
