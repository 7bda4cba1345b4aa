"""Runs a study's `query` on the survey tables."""

import duckdb
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.warehouse.database import Sources, over


def run_query(sql: str, tables: Sources) -> pa.Table:
    with over(tables) as database:
        try:
            rows = database.sql(_one_select(sql)).to_arrow_table()
        except duckdb.Error as error:
            remedy = f"Correct the SQL. It can read the tables {', '.join(sorted(tables))}."
            raise InputError(str(error), remedy) from None
    if not rows.num_rows:
        remedy = "Check its conditions: region, site and species are text, as in species = '4940'."
        raise InputError("it gives no rows.", remedy)
    if len({name.casefold() for name in rows.column_names}) < rows.num_columns:
        raise InputError("two of its columns have the same name.", "Rename one with AS.")
    return rows


def _one_select(sql: str) -> str:
    statements = duckdb.extract_statements(sql)
    if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
        raise InputError("it is not one SELECT statement.", "Write one; it may start with WITH.")
    return sql
