"""The tables that a run publishes, given its stages and studies."""

from collections.abc import Iterable

from pipeline_lib.methods.frame.flags import declared_tables
from pipeline_lib.methods.frame.registry import load_method
from pipeline_lib.methods.frame.summary import summary_table
from pipeline_lib.survey import tables as survey
from pipeline_lib.warehouse.schema import Table

SURVEY_TABLES = (
    survey.REGIONS,
    *survey.PARTITIONED,
    *survey.OPTIONAL,
    survey.GROUP_MEMBERS,
    survey.DATA_QUALITY,
    *survey.DERIVED,
)


def stage_tables(stages: Iterable[str]) -> list[Table]:
    tables = [table for stage in stages for table in declared_tables(load_method(stage))]
    summarised = [table for table in tables if table.summarised]
    return [*tables, summary_table(summarised)] if summarised else tables


def study_tables(method: str) -> list[Table]:
    return [*load_method(method).tables, survey.DATA_QUALITY]
