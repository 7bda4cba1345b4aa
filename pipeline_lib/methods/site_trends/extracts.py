"""Each site's trends, for GIS."""

import pyarrow as pa

from pipeline_lib.report.results import Results


def site_values(results: Results) -> pa.Table:
    return results.database.sql(
        """
        SELECT region, site, species, own.estimate AS trend, own.lower AS trend_lower,
            own.upper AS trend_upper, own.status AS trend_status, n_surveys AS trend_n_surveys
        FROM site_trends own WHERE own.estimate IS NOT NULL
        """
    ).to_arrow_table()
