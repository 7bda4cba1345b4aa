"""The tables of the stage `combined_trends`."""

from pipeline_lib.methods.common.trends import tables
from pipeline_lib.warehouse.schema import Column

REGION_SET = Column("region_set", "text", "The name of a set in `regions`, or `all regions`.")
_WHERE = "in a set of regions"

TRENDS = tables.trends_table("combined_trends", _WHERE, REGION_SET)
INDICES = tables.indices_table("combined_indices", _WHERE, REGION_SET)
DECLINES = tables.declines_table("combined_declines", _WHERE, REGION_SET)
GROUP_INDICES = tables.group_indices_table("combined_group_indices", _WHERE, REGION_SET)
GROUP_TRENDS = tables.group_trends_table("combined_group_trends", _WHERE, REGION_SET)
