"""The report speaks of each region's last year with a fit, or without one of its last year."""

from typing import Any

from pipeline_lib.report.latest import latest_year
from pipeline_lib.report.results import Results

_FITTED = """
    SELECT region, year, n_sites FROM community_occupancy_models WHERE region = coalesce(?, region)
    QUALIFY loglik IS NOT NULL OR count(loglik) OVER (PARTITION BY region) = 0
"""
_LATEST = latest_year(_FITTED)


def latest(
    results: Results, table: str, region: str | None, where: str = "true", order: str = "ALL"
) -> list[dict[str, Any]]:
    """The rows of one of the stage's tables in those years, with the model's `n_sites`."""
    sql = f"FROM {table} JOIN ({_LATEST}) USING (region, year) WHERE {where} ORDER BY {order}"
    return results.rows(sql, region)
