"""The strata and the further groups that a run took from the columns of its records."""

from pipeline_lib.methods.common.counts.columns import chosen_column
from pipeline_lib.methods.common.counts.settings import AUTO, USUAL_STRATA
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, series
from pipeline_lib.warehouse.database import identifier

MAX_NAMED = 12


def _columns(results: Results, table: str) -> list[str]:
    return [row["column_name"] for row in results.rows(f"DESCRIBE {table}")]


def group_members(results: Results) -> list[Row]:
    wanted = results.config["stages"]["population_trends"]["group_by"]
    if not (column := chosen_column("group_by", wanted, _columns(results, "species"))):
        return []
    return list(
        results.rows(
            f"SELECT {identifier(column)}::VARCHAR AS species_group, species FROM species "
            "WHERE species_group IS NOT NULL"
        )
    )


def strata(results: Results) -> list[str]:
    config, word = results.config["stages"]["population_trends"], results.site_word
    if config["model"] == "trim":
        return []
    if config["site_table"] and config["strata"]:  # its columns are not among the results
        column = config["strata"]
        which = f"{series(USUAL_STRATA, 'or')}, if there was one," if column == AUTO else column
        file = config["site_table"]["path"]
        return [f"The strata were the values of the column {which} in the records or in {file}."]
    column = chosen_column("strata", config["strata"], _columns(results, "sites"), USUAL_STRATA)
    if column is None:
        return [f"All {word}s of a region formed one stratum."]
    rows = results.rows(
        "SELECT name, count(*) AS n "
        f"FROM (SELECT {identifier(column)}::VARCHAR AS name FROM sites) "
        "GROUP BY name ORDER BY try_cast(name AS DOUBLE), name"
    )
    kind = "the Bird Conservation Regions" if column == "bcr" else f"the values of “{column}”"
    within = "" if results.only_region else " within each region"
    sizes = [f"{row['name'] or 'none given'} ({count(row['n'], word)})" for row in rows]
    listed = f": {series(sizes)}" if len(rows) <= MAX_NAMED else f", {len(rows):,} in all"
    return [f"The strata were {kind}{within}{listed}."]
