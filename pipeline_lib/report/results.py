"""The report's only source: SQL on the published tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import duckdb

from pipeline_lib.report.on_demand import OnDemand, as_dicts, rows_by
from pipeline_lib.survey.about import About


@dataclass
class Results:
    database: duckdb.DuckDBPyConnection
    config: Mapping[str, Any] = field(default_factory=dict)
    """The whole config that ran, with the defaults filled in."""
    about: About = field(default_factory=About)
    study: Mapping[str, Any] = field(default_factory=dict)
    """Where the tables are a study's: its block of the config."""

    def rows(self, sql: str, *parameters: object) -> list[dict[str, Any]]:
        """Pass every value as a parameter (`?` or `$1`), so that users' text stays text."""
        cursor = self.database.execute(sql, parameters)
        names = [column[0] for column in cursor.description]
        return as_dicts(names, cursor.fetchall())

    def by_species(self, sql: str, *parameters: object) -> OnDemand[dict[str, Any]]:
        """The rows of each `species`, for a query that gives those of all species' pages."""
        return rows_by(self.database.sql(sql, params=parameters).to_arrow_table(), "species")

    def value(self, sql: str, *parameters: object) -> Any:
        """The first column of the first row, or None."""
        # A result that is not read to its end would block the next query of `by_species`.
        rows = self.database.execute(sql, parameters).fetchall()
        return rows[0][0] if rows else None

    def findings(self, stage: str, region: str | None = None) -> list[dict[str, Any]]:
        """A stage's rows of `findings` for a region, or for all regions, in their order."""
        return self.rows(
            "FROM findings WHERE stage = ? AND region IS NOT DISTINCT FROM ? AND species IS NULL "
            "ORDER BY position",
            stage,
            region or self.only_region,
        )

    def has(self, table: str) -> bool:
        return table in self._tables

    @cached_property
    def _tables(self) -> set[str]:
        rows = self.rows(
            "SELECT table_name FROM information_schema.tables WHERE table_schema = current_schema()"
        )
        return {row["table_name"] for row in rows}

    @cached_property
    def region_names(self) -> dict[str, str]:
        """By code, in the order of the names."""
        rows = self.rows("SELECT region, region_name FROM regions ORDER BY region_name")
        return {row["region"]: row["region_name"] for row in rows}

    @property
    def only_region(self) -> str | None:
        """None where there are several, as everywhere for all regions together."""
        return next(iter(self.region_names)) if len(self.region_names) == 1 else None

    @property
    def letterhead(self) -> Mapping[str, Any]:
        """The config's block `report`, which may be just `true`."""
        given = self.config.get("report")
        return given if isinstance(given, Mapping) else {}

    def effort(self, region: str | None) -> float | None:
        """The sum over all visits, where it has a unit such as trap nights."""
        if not self.about.effort_unit:
            return None
        sql = "SELECT sum(effort) FROM visits WHERE $1::VARCHAR IS NULL OR region = $1"
        return self.value(sql, region)

    @cached_property
    def species_names(self) -> dict[str, str]:
        """By code, in the order of the names. A species without a name goes by its code."""
        rows = self.rows(
            "SELECT species, coalesce(common_name, scientific_name, species) AS name "
            "FROM species ORDER BY name, species"
        )
        return {row["species"]: row["name"] for row in rows}

    @property
    def site_word(self) -> str:
        """What readers call a site."""
        return self.about.site_word

    @property
    def finders(self) -> str:
        """Who or what finds the animals."""
        if self.about.has_observers:
            return "observers"
        return "the recorders" if self.about.effort_unit == "recorder day" else "the cameras"

    def site_labels(self, region: str, most: int = 300) -> dict[str, str]:
        """Options for a menu of sites. Beyond `most`, those surveyed most often are kept."""
        rows = self.rows(
            """
            SELECT * FROM (
                SELECT site, concat_ws(' ', site, any_value(site_name)) AS label
                FROM (SELECT site, site_name FROM sites WHERE region = $1)
                JOIN (SELECT site FROM surveys WHERE region = $1) USING (site)
                GROUP BY site ORDER BY count(*) DESC, site LIMIT $2
            ) ORDER BY try_cast(site AS DOUBLE), site
            """,
            region,
            most,
        )
        return {row["site"]: row["label"] for row in rows}
