"""The model that leads a stage's findings and pages, and its estimates in the latest year."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline_lib.methods.family.tables import FitTables
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.estimates import grouped
from pipeline_lib.report.latest import latest_year
from pipeline_lib.report.results import Results
from pipeline_lib.report.species_pages import paged_species

MAX_REGIONS = 12  # on a species' page


def latest_years(rows: str) -> str:
    """SQL for each `region` and its latest `year`, among those of the query `rows`."""
    return f"({latest_year(f'SELECT DISTINCT region, year FROM ({rows})')})"


@dataclass(frozen=True)
class Leader(ABC):
    """The first of `FamilySettings.compared`: one model, or the average of several."""

    results: Results
    tables: FitTables
    name: str
    members: Sequence[str]

    @property
    @abstractmethod
    def quantity(self) -> str:
        """The one that the findings give."""

    @property
    def years(self) -> str:
        """SQL for `region` and its latest `year`."""
        return latest_years(f"FROM {self.tables.estimates.name}")

    def latest(self, region: str | None, quantity: str | None = None) -> list[Row]:
        """Each species' row in its region's latest year, the most often found first."""
        return list(
            self.results.rows(
                f"""
                FROM {self.tables.estimates.name} JOIN {self.years} USING (region, year)
                WHERE ($1::VARCHAR IS NULL OR region = $1) AND model = $2 AND quantity = $3
                ORDER BY naive DESC NULLS LAST, species, region
                """,
                region,
                self.name,
                quantity or self.quantity,
            )
        )

    def best_models(self, region: str | None) -> list[Row]:
        """Of the members, the one with the most weight for each species in the latest year."""
        return list(
            self.results.rows(
                f"""
                SELECT region, species, year, model
                FROM {self.tables.models.name} JOIN {self.years} USING (region, year)
                WHERE ($1::VARCHAR IS NULL OR region = $1) AND model IN (SELECT unnest($2))
                QUALIFY 1 = row_number() OVER (
                    PARTITION BY region, species ORDER BY weight DESC NULLS LAST, model)
                ORDER BY ALL
                """,
                region,
                list(self.members),
            )
        )

    def by_species(
        self,
        table: str,
        order: str,
        where: str = "coalesce(year = latest_year, true)",
        n_regions: int = MAX_REGIONS,
    ) -> dict[str, list[Row]]:
        """A table's rows for each species' page, from the regions where it is found most.

        By default those of the latest year, and of the fits that have no year.
        """
        if not self.results.has(table):  # in the results of an earlier release
            return defaultdict(list)
        rows = self.results.rows(
            f"""
            WITH chosen AS (
                SELECT region, species, any_value(latest.year) AS latest_year, row_number() OVER (
                    PARTITION BY species ORDER BY round(avg(naive), 9) DESC, region) AS place
                FROM {self.tables.estimates.name} JOIN {self.years} latest USING (region)
                WHERE quantity = $3 AND species IN (SELECT unnest($1::VARCHAR[]))
                GROUP BY region, species QUALIFY place <= $2
            )
            FROM chosen JOIN {table} USING (region, species) WHERE {where} ORDER BY place, {order}
            """,
            paged_species(self.results),
            n_regions,
            self.quantity,
        )
        return defaultdict(list, grouped(rows, "species"))
