"""A region's latest year and a site's latest survey, as SQL to put around a query."""

from pipeline_lib.survey.years import RANKED_YEARS


def latest_year(rows: str) -> str:
    """Of the query `rows`, which gives `region` and `year`, those of each region's latest year.

    A year with under half the surveys of the region's busiest, such as one just begun, is passed
    over, unless the query has no other. `WHERE` and `ORDER BY` may follow.
    """
    return f"""
        FROM (
            SELECT chosen.* FROM ({rows}) chosen
            LEFT JOIN ({RANKED_YEARS}) years USING (region, year)
            QUALIFY chosen.year IS NOT DISTINCT FROM first(chosen.year) OVER (
                PARTITION BY chosen.region ORDER BY years.place NULLS LAST, chosen.year DESC
            )
        )
    """


def latest_survey(rows: str, of: str = "region, site") -> str:
    """Of the query `rows`, those of each site's own last year, however few sites that year has."""
    return f"FROM (FROM ({rows}) QUALIFY year = max(year) OVER (PARTITION BY {of})) "
