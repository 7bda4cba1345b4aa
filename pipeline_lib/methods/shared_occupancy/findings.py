"""The headlines of `shared_occupancy`: how often the data support borrowing."""

from collections.abc import Iterator

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.methods.frame.findings import Headline
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count

_SUPPORT = """
    SELECT across, region, grouping(region) = 1 AS overall, count(*) AS pools,
        count(*) FILTER (model != 'separate') AS shared
    FROM (
        SELECT * FROM shared_occupancy_models WHERE weight IS NOT NULL
        WINDOW pool AS (PARTITION BY across, region, species, year)
        QUALIFY row_number() OVER (pool ORDER BY weight DESC, model) = 1
            AND bool_or(model = 'separate') OVER pool AND count(*) OVER pool > 1
    ) GROUP BY GROUPING SETS ((across, region), (across)) ORDER BY across, region
"""
_TITLE = "Share of comparisons that favour shared parameters"


def headlines(results: Results) -> Iterator[Headline]:
    several = len(results.region_names) > 1
    rows = [
        row
        for row in results.rows(_SUPPORT)
        if (several if row["overall"] else row["region"] is not None)
    ]
    for row in rows:
        text = (
            f"Sharing parameters across {row['across']} had more support than separate fits in "
            f"{row['shared']:,} of {count(row['pools'], 'comparison')}."
        )
        value, quantity = Estimate(row["shared"] / row["pools"]), f"shared_across_{row['across']}"
        yield Headline(quantity, _TITLE, value, "estimate", text, "share", region=row["region"])
    if not rows:
        text = "No shared occupancy model could be compared with separate fits."
        region = None if several else min(results.region_names)
        value = Estimate(status="not_identifiable")
        yield Headline("shared_support", _TITLE, value, "cannot_tell", text, region=region)
