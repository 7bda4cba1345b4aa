"""The model that leads a stage's findings and pages, and its estimates in the latest year."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from pipeline_lib.methods.family.effects import parts_by_quantity
from pipeline_lib.methods.family.settings import FamilySettings
from pipeline_lib.methods.family.tables import FitTables
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.latest import latest_year
from pipeline_lib.report.results import Results
from pipeline_lib.report.species_pages import paged_species
from pipeline_lib.report.wording import series
from pipeline_lib.warehouse.schema import Quantity

MAX_REGIONS = 12  # on a species' page
MAX_LISTED = 3  # models that a sentence names
IN_LATEST_YEAR = "coalesce(year = latest_year, true)"
LISTED_POINTS = f"covariates IS NOT NULL AND {IN_LATEST_YEAR}"
"""For `by_species`: the predictions that are not those of a table of cells."""


def latest_years(rows: str) -> str:
    """SQL for each `region` and its latest `year`, among those of the query `rows`."""
    return f"({latest_year(f'SELECT DISTINCT region, year FROM ({rows})')})"


@dataclass(frozen=True)
class Leader(ABC):
    """The first of `FamilySettings.compared`: one model, or the average of several."""

    results: Results
    tables: FitTables
    settings: FamilySettings

    @cached_property
    def sets(self) -> dict[str, list[str]]:
        return self.settings.compared

    @property
    def name(self) -> str:
        return next(iter(self.sets))

    @property
    def members(self) -> list[str]:
        return self.sets[self.name]

    @cached_property
    def state(self) -> str:
        """The quantity that the first formula is about, such as occupancy or density."""
        kind = self.settings.specifications[self.members[0]].kind
        return next(iter(parts_by_quantity(kind, self.tables.common)))

    def in_words(self, name: str) -> str:
        """`the model habitat`, or `the average of the models constant and habitat`."""
        members = self.sets.get(name, [name])
        if len(self.settings.specifications) == 1:  # its name in the config tells a reader nothing
            return "the fitted model"
        if len(members) > MAX_LISTED:
            return f"the average of {len(members)} models"
        return f"the {'average of the models' if members[1:] else 'model'} {series(members)}"

    def described(self, name: str) -> Quantity:
        """A predicted quantity, with the label and the unit that the report gives it."""
        return self.tables.curves.quantity(name)

    def factor(self, name: str) -> float:
        """From the unit of the tables to that one."""
        return 1.0

    def years_of(self, row: Row) -> tuple[int, int]:
        """The first and the last year of the fit behind a row."""
        if row["year"] is not None:
            return row["year"], row["year"]
        return self._spans[row["region"], row["model"]]

    @cached_property
    def _spans(self) -> dict[tuple[str, str], tuple[int, int]]:
        rows = self.results.rows(
            "SELECT region, model, min(year) AS first, max(year) AS last "
            f"FROM {self.tables.estimates.name} GROUP BY ALL"
        )
        return {(row["region"], row["model"]): (row["first"], row["last"]) for row in rows}

    @property
    @abstractmethod
    def quantity(self) -> str:
        """The one that the findings give."""

    @property
    def years(self) -> str:
        """SQL for `region` and its latest `year`."""
        return latest_years(f"FROM {self.tables.estimates.name}")

    @property
    def _years_of_region(self) -> str:
        """As `years`, but it scans only the region `$1`, unless that is null."""
        return latest_years(
            f"FROM {self.tables.estimates.name} WHERE region = coalesce($1, region)"
        )

    def latest(self, region: str | None, quantity: str | None = None) -> list[Row]:
        """Each species' row in its region's latest year, the most often found first."""
        return list(
            self.results.rows(
                f"""
                FROM {self.tables.estimates.name}
                JOIN {self._years_of_region} USING (region, year)
                WHERE region = coalesce($1, region) AND model = $2 AND quantity = $3
                ORDER BY naive DESC NULLS LAST, species, region
                """,
                region,
                self.name,
                quantity or self.quantity,
            )
        )

    @property
    def best_fits(self) -> str:
        """SQL for `best_models`, which takes a region or null, and the members."""
        return f"""
            SELECT region, species, fit.year, model
            FROM {self.tables.models.name} fit JOIN {self._years_of_region} latest USING (region)
            WHERE region = coalesce($1, region) AND model IN (SELECT unnest($2))
                AND coalesce(fit.year = latest.year, true)
            QUALIFY 1 = row_number() OVER (
                PARTITION BY region, species ORDER BY weight DESC NULLS LAST, model)
        """

    def best_models(self, region: str | None) -> list[Row]:
        """Of the members, the one with the most weight for each species in the latest year."""
        return list(self.results.rows(f"{self.best_fits} ORDER BY ALL", region, self.members))

    def by_species(
        self,
        table: str,
        order: str,
        where: str = IN_LATEST_YEAR,
        n_regions: int = MAX_REGIONS,
    ) -> Mapping[str, Sequence[Row]]:
        """A table's rows for each species' page, from the regions where it is found most.

        By default those of the latest year, and of the fits that have no year.
        """
        if not self.results.has(table):  # in the results of an earlier release
            return defaultdict(list)
        return self.results.by_species(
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
