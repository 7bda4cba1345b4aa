"""The one rule for a region's latest year, which the stages and the report share."""

import pyarrow as pa

from pipeline_lib.warehouse.database import over

RANKED_YEARS = """
    SELECT region, year,
        row_number() OVER (PARTITION BY region ORDER BY is_full DESC, year DESC) AS place
    FROM (
        SELECT region, year, 2 * count(*) >= max(count(*)) OVER (PARTITION BY region) AS is_full
        FROM surveys GROUP BY region, year
    )
"""
"""SQL for each region's years; the latest has `place` 1. A year with under half the surveys of the
busiest, such as one just begun, comes after all the others."""


def latest_first(surveys: pa.Table) -> list[int]:
    """The years of one region's surveys, in that order."""
    if len(years := surveys["year"].unique()) < 2:
        return years.to_pylist()
    with over({"surveys": surveys}) as database:
        ranked = database.sql(f"SELECT year FROM ({RANKED_YEARS}) ORDER BY place")
        return [year for (year,) in ranked.fetchall()]
