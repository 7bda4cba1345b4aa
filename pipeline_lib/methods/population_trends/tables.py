"""The tables of the stage `population_trends`."""

from pipeline_lib.methods.common.trends.tables import (
    declines_table,
    group_indices_table,
    group_trends_table,
    indices_table,
    trends_table,
)
from pipeline_lib.warehouse.schema import (
    REGION,
    SPECIES,
    YEAR,
    Column,
    Table,
)

MANAGEMENT_UNIT = Column("management_unit", "text", "A value of the column `management_units`.")


TRENDS = trends_table("population_trends", "in a region", REGION)
INDICES = indices_table("population_indices", "in a region", REGION)
GROUP_INDICES = group_indices_table("group_indices", "in a region", REGION)
GROUP_TRENDS = group_trends_table("group_trends", "in a region", REGION)
UNIT_TRENDS = trends_table("unit_trends", "in a management unit", REGION, MANAGEMENT_UNIT)
UNIT_INDICES = indices_table("unit_indices", "in a management unit", REGION, MANAGEMENT_UNIT)
DECLINES = declines_table("declines", "in a region", REGION)
UNIT_DECLINES = declines_table("unit_declines", "in a management unit", REGION, MANAGEMENT_UNIT)

MODELS = Table(
    "population_models",
    "What each species' fit found besides its index.",
    (
        REGION,
        SPECIES,
        Column("weight", "number", "The region's area, or else its number of sites."),
        Column("observer_sd", "number", "The SD among pairs of site and observer, on a log scale."),
        Column(
            "first_year_effect",
            "number",
            "The effect of an observer's first year on the log count.",
        ),
        Column(
            "drift",
            "number",
            "The yearly change in the skill of new observers, as an effect on the log count.",
        ),
        Column("drift_sd", "number", "The SD of the drift that the region's intervals allow for."),
        Column(
            "site_ratio",
            "number",
            "The trend's variance as estimated from the spread among sites, divided by the "
            "model's own.",
        ),
        Column("site_df", "number", "The degrees of freedom of that spread."),
        Column("size", "number", "A count with mean m has variance m + m² / size."),
        Column("model", "text", "The setting `model`."),
        Column("intervals", "text", "The setting `intervals`."),
        Column("total_sites", "number", "The sites, or the sum of their weights, in the total."),
        Column("total_df", "number", "The degrees of freedom of the total's limits."),
        Column("overdispersion", "number", "For `trim`: a count's variance over its mean."),
        Column("serial_correlation", "number", "For `trim`: of a site's counts a year apart."),
    ),
    key=("region", "species"),
)

_LOG_COLUMNS = (
    REGION,
    SPECIES,
    YEAR,
    Column("log_index", "number", "The logarithm of the index."),
    Column("log_se", "number", "Its standard error."),
    Column(
        "drift_shift",
        "number",
        "How much `log_index` rises if only change within each observer's years counts.",
    ),
    Column(
        "interval_shift", "number", "How far the middle of the interval lies above `log_index`."
    ),
    Column("change_se", "numbers", "The SE of its difference from each earlier year, in order."),
    Column("unshrunk_shift", "number", "How much `log_index` rises with much less smoothing."),
)
LOG_INDICES = Table(
    "population_log_indices",
    "The fits on the log scale, from which any period's trend, or a sum of regions, follows.",
    _LOG_COLUMNS,
    key=("region", "species", "year"),
)
LOG_TOTALS = Table(
    "population_log_totals",
    "The same as `population_log_indices`, for the totals.",
    _LOG_COLUMNS,
    key=("region", "species", "year"),
)
