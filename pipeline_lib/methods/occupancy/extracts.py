"""The chance that each site was occupied, for GIS."""

import pyarrow as pa

from pipeline_lib.estimators.hierarchical.comparison import NEGLIGIBLE_WEIGHT
from pipeline_lib.methods.occupancy.leading import OccupancyLeader
from pipeline_lib.report.results import Results

_FINDING = pa.schema(
    {
        **dict.fromkeys(("region", "species", "status"), pa.string()),
        **{"year": pa.int64(), "estimate": pa.float64()},
    }
)


def site_values(results: Results) -> pa.Table:
    """In the region's latest year, by the model or the average that leads the report.

    Where the species' finding has no estimate, only the sites that surely had it get a number.
    """
    leader = OccupancyLeader.of(results)
    flagged = [] if leader.misapplied else leader.flagged(None)
    results.database.register("occupancy_findings", pa.Table.from_pylist(flagged, _FINDING))
    return results.database.sql(
        """
        WITH by_model AS (
            SELECT finding.*, site, sites.model, detected, probability,
                if(len($members) = 1, 1, coalesce(fit.weight, 0)) AS weight
            FROM occupancy_sites sites JOIN occupancy_findings finding USING (region, species, year)
            JOIN occupancy_models fit USING (region, species, model)
            WHERE list_contains($members, sites.model) AND coalesce(fit.year = sites.year, true)
        )
        SELECT region, site, species,
            CASE
                WHEN bool_and(probability IS NOT DISTINCT FROM 1) THEN 1
                WHEN estimate IS NULL OR bool_or(probability IS NULL AND weight >= $negligible)
                    THEN NULL
                ELSE sum(weight * probability ORDER BY model)
                    / sum(weight ORDER BY model) FILTER (probability IS NOT NULL)
            END AS occupancy,
            year AS occupancy_year, max(detected)::INTEGER AS occupancy_detected,
            $name AS occupancy_model, status AS occupancy_status
        FROM by_model GROUP BY region, site, species, year, status, estimate
        """,
        params={"members": leader.members, "name": leader.name, "negligible": NEGLIGIBLE_WEIGHT},
    ).to_arrow_table()
