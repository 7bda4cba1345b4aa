"""The model that leads a stage's findings and pages, and its estimates in the latest year."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline_lib.methods.family.tables import FitTables
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results


def latest_years(table: str, first: str = "NULL") -> str:
    """SQL for each region's latest `year` in a table; rows with a true `first` are preferred."""
    return f"""(
        SELECT region, year FROM {table} LEFT JOIN (
            SELECT region, year, 2 * count(*) >= max(count(*)) OVER (PARTITION BY region) AS is_full
            FROM surveys GROUP BY region, year
        ) USING (region, year) QUALIFY 1 = row_number() OVER (
            PARTITION BY region
            ORDER BY ({first})::BOOLEAN DESC, is_full DESC NULLS LAST, year DESC)
    )"""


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
        return latest_years(self.tables.estimates.name)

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
