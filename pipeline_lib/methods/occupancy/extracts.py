"""The chance that each site was occupied, for GIS."""

import pyarrow as pa

from pipeline_lib.methods.occupancy.leading import OccupancyLeader
from pipeline_lib.report.results import Results


def site_values(results: Results) -> pa.Table:
    """In the region's latest year, by each species' best model, with the status of its finding."""
    leader = OccupancyLeader.of(results)
    flagged = [] if leader.misapplied else leader.flagged(None)
    names = ("region", "species", "year", "status")
    return results.database.execute(
        f"""
        SELECT region, site, species, probability AS occupancy, year AS occupancy_year,
            detected::INTEGER AS occupancy_detected, model AS occupancy_model,
            flagged.status AS occupancy_status
        FROM occupancy_sites
        JOIN (SELECT region, species, model FROM ({leader.best_fits})) best
            USING (region, species, model)
        JOIN (
            SELECT unnest($3::VARCHAR[]) AS region, unnest($4::VARCHAR[]) AS species,
                unnest($5::BIGINT[]) AS year, unnest($6::VARCHAR[]) AS status
        ) flagged USING (region, species, year)
        """,
        [None, leader.members, *([row[name] for row in flagged] for name in names)],
    ).to_arrow_table()
