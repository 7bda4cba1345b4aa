"""What a survey's design says of its sampling: strata, areas, effort, days and units."""

import calendar
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.survey.communities import survey_of_rows
from pipeline_lib.survey.model import Region
from pipeline_lib.survey.tables import ROLES

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344, "nmi": 1852.0}
"""In each unit of length."""
HECTARES = {
    "m2": 1e-4,
    "ha": 1.0,
    "km2": 100.0,
    "acre": 0.40468564224,
    "mi2": 258.9988110336,
    "nmi2": 342.9904,
}
"""In each unit of area."""
VISITS = "visits"
"""The unit of a point's effort."""

_MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
_DAYS_IN_A_MONTH = 365.25 / 12


def headers(region: Region) -> dict[str, str]:
    """The file's header for each role that a column has. Its values are under the role's name."""
    return _declared(region, "header")


def measured_in(region: Region) -> dict[str, str]:
    """The unit of `distance`, `effort` and `area`, where it is stated. No value is converted."""
    return _declared(region, "unit")


def transect(region: Region) -> Literal["line", "point"] | None:
    """As far as the unit of effort tells."""
    unit = measured_in(region).get("effort")
    return None if unit is None else "point" if unit == VISITS else "line"


def _declared(region: Region, column: str) -> dict[str, str]:
    rows = region.read(ROLES.name).to_pylist() if ROLES.name in region.tables else []
    return {row["role"]: row[column] for row in rows if row[column]}


def of_visits(region: Region, name: str) -> pa.ChunkedArray | None:
    """A column's value for each row of `visits`, whichever table holds it."""
    visits, surveys, sites = (region.read(table) for table in ("visits", "surveys", "sites"))
    if name in visits.column_names:
        return visits[name]
    if name in surveys.column_names:
        return surveys[name].take(survey_of_rows(surveys, visits))
    if name in sites.column_names:
        return sites[name].take(pc.index_in(visits["site"], sites["site"]))
    return None


def of_surveys(region: Region, role: str) -> pa.ChunkedArray | None:
    """The `stratum`, `area` or `weight` of each row of `surveys`, if a column has that role."""
    if role not in headers(region):
        return None
    surveys, sites = region.read("surveys"), region.read("sites")
    if role in surveys.column_names:
        return surveys[role]
    return sites[role].take(pc.index_in(surveys["site"], sites["site"]))


def days_of_visits(region: Region) -> Floats | None:
    """The day of the year of each row of `visits`, or the middle of its month; NaN if blank."""
    dates, months = of_visits(region, "date"), of_visits(region, "month")
    if dates is not None and pa.types.is_date(dates.type):
        return pc.day_of_year(dates).to_numpy().astype(float)
    if "day" in headers(region) and (days := of_visits(region, "day")) is not None:
        return days.to_numpy()
    if months is None:
        return None
    if pa.types.is_string(months.type):
        months = pa.array([_MONTHS.get((name or "")[:3].lower()) for name in months.to_pylist()])
    numbers = months.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return (numbers - 0.5) * _DAYS_IN_A_MONTH if np.isin(numbers, range(1, 13)).any() else None
