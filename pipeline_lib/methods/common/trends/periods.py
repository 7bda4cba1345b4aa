"""The years of an area's indices, and the periods of its trends."""

from collections.abc import Sequence

import numpy as np

from pipeline_lib.estimators.arrays import Ints
from pipeline_lib.methods.common.trends.area import Period
from pipeline_lib.methods.frame.context import Context

RECENT_YEARS = 10
YEARS_PER_YEAR_BEYOND = 20
"""A period may reach one year beyond the record for each so many of its own, so that states that
began in 1967 or 1968 have the official period from 1966. The interval allows for those years."""


def years_and_periods(
    record: Period,
    wanted: Sequence[Period] | None,
    context: Context,
    where: str,
    reach: bool = True,
) -> tuple[Ints, list[Period]]:
    """`where` names the area in notes. Without `reach`, no period passes the record."""
    start, end = record
    periods = [] if wanted else [record, (max(start, end - RECENT_YEARS), end)]
    for first, last in wanted or ():
        inside = max(first, start), min(last, end)
        beyond = (last - first) - (inside[1] - inside[0])
        said = f"The records of {where} run from {start} to {end}, so the period {first}-{last}"
        if inside[0] >= inside[1]:
            context.note("period_outside", f"{said} has no trend.", action="not_applied")
        elif beyond and reach and beyond * YEARS_PER_YEAR_BEYOND <= last - first:
            detail = f"{said} rests on the model beyond them."
            context.note("period_extended", detail, action="doubted")
            record = min(first, record[0]), max(last, record[1])
        elif beyond:
            context.note("period_cut", f"{said} is cut to fit.", action="not_applied")
            first, last = inside
        periods.append((first, last))
    return np.arange(record[0], record[1] + 1), list(dict.fromkeys(periods))
