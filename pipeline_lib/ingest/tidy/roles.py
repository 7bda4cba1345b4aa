"""Keeps the covariates that have a role whole, and lists the sightings that have a distance."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy import frames
from pipeline_lib.ingest.tidy.frames import COVARIATE
from pipeline_lib.survey.tables import SIGHTINGS

_SITE = ("region", "site")
_ONE_VALUE_FOR = {
    "stratum": _SITE,
    "weight": (*_SITE, "year"),
    "area": ("region", f"{COVARIATE}stratum", "year"),
    "effort": (*_SITE, "year", "visit", "day"),
    "repeats": (*_SITE, "year", "visit", "day"),
}
_REMEDIES = {
    "stratum": "If the sites are numbered within the strata, list both columns as `columns.site`.",
    "area": "This is the area of a stratum, or of the whole study; name the `columns.stratum`.",
    "effort": "If the rows are of different visits, name their column as `columns.visit`.",
}


def require_one_value(rows: pd.DataFrame, headers: Mapping[str, str]) -> None:
    """A line's length stands on each of its rows, and must be the same on all. Fills in blanks."""
    for role, keys in _ONE_VALUE_FOR.items():
        if role not in headers or (name := COVARIATE + role) not in rows:
            continue
        groups = frames.group_numbers(rows, [key for key in keys if key in rows])
        codes = pd.factorize(rows[name])[0]
        first = frames.first_rows(groups, codes >= 0)[groups]
        if (differs := (codes >= 0) & (codes != codes[first])).any():
            index = int(differs.argmax())
            cause = (
                f"has {shown(rows[name].iat[index])} as its {role} in {shown(headers[role])}, but "
                f"row {rows['row'].iat[first[index]]} has {shown(rows[name].iat[first[index]])}."
            )
            remedy = f"Correct one of them. {_REMEDIES.get(role, '')}".strip()
            raise frames.error_at(rows, index, cause, remedy)
        rows[name] = rows[name].array.take(first, allow_fill=True)


def roles_table(headers: Mapping[str, str], measured_in: Mapping[str, str]) -> pa.Table:
    roles = sorted({*headers, *measured_in})
    columns = {
        "header": map(headers.get, roles),
        "unit": map(measured_in.get, roles),
        "role": roles,
    }
    return pa.table({name: pa.array(values, pa.string()) for name, values in columns.items()})


def sightings_table(animals: pd.DataFrame, units: pd.DataFrame, own: list[str]) -> pa.Table:
    """`animals.unit` is a row of `units`. `own` are the covariates that differ within a visit."""
    counts = animals["count"].to_numpy()
    columns = {
        **{name: animals[name].astype("str") for name in (*_SITE, "species", "file")},
        "year": animals["year"].to_numpy(np.int64),
        "visit": units["position"].to_numpy()[animals["unit"]],
        "row": animals["row"],
        "distance": animals["distance"],
        "size": pa.array(counts, mask=np.isinf(counts)),
    }
    for name in own:
        header = name.removeprefix(COVARIATE)
        is_taken = header in SIGHTINGS.column_names
        columns[f"{header}_covariate" if is_taken else header] = pa.array(animals[name].array)
    return pa.table(columns)
