"""Which abundance model leads in the findings and the report."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from pipeline_lib.estimators.abundance.fitting import NUMBERS
from pipeline_lib.methods.abundance.settings import AbundanceModel, AbundanceSettings
from pipeline_lib.methods.abundance.tables import FIT_TABLES
from pipeline_lib.methods.abundance.units import Units
from pipeline_lib.methods.family.leading import Leader
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.warehouse.schema import Quantity


@dataclass(frozen=True)
class AbundanceLeader(Leader):
    """The config's first model, or the average of those that saw the same counts. Its rows are in
    the user's units."""

    settings: AbundanceSettings
    design: AbundanceModel
    units: Units

    @classmethod
    def of(cls, results: Results) -> Self:
        settings = AbundanceSettings.model_validate(results.config["stages"]["abundance"])
        members = next(iter(settings.compared.values()))
        design = settings.models[members[0]]
        return cls(results, FIT_TABLES, settings, design, Units.of(results))

    @cached_property
    def has_population(self) -> bool:
        """Whether every fit has the areas for it."""
        return self.design.type == "distance" and bool(
            self.results.value(
                "SELECT count_if(quantity = 'population') = count_if(quantity = 'density') "
                "FROM abundance WHERE model = ?",
                self.name,
            )
        )

    @property
    def quantity(self) -> str:
        """If the design has one, a quantity that does not grow with the number of sites."""
        if self.design.type == "distance":
            return "population" if self.has_population else "density"
        if self.design.by_site:
            return "density" if self.design.site_area else "total_present"
        return "abundance"

    @property
    def total(self) -> str:
        """The quantity that is a number of animals, if there is one."""
        if self.design.exact or self.has_population:
            return self.quantity
        return "total_present" if self.design.by_site else "total"

    @property
    def series(self) -> tuple[str, str]:
        """The words for `estimate` and `naive`. Nobody counted a population or a density."""
        is_scaled = self.design.exact or self.has_population
        return "Allowing for misses", "If none was missed" if is_scaled else "Counted"

    def described(self, name: str) -> Quantity:
        unit = self.unit(name) if name in NUMBERS else {"scale": self.units.distance}.get(name, "")
        return replace(super().described(name), unit=unit)

    def factor(self, name: str) -> float:
        return self.units.convert({"estimate": 1.0}, name)["estimate"]

    def unit(self, quantity: str | None = None) -> str:
        """The words after a number of animals; by default, of the leading quantity."""
        site = self.results.site_word
        return {
            "density": f"per {self.units.area_word}",
            "population": "in the whole area",
            "abundance": f"per {site}",
        }.get(quantity or self.quantity, f"at all the {site}s")

    @cached_property
    def misapplied(self) -> str:
        """Why an N-mixture's numbers are not numbers of animals here; else nothing."""
        return not_repeats(self.results) if self.design.cells == "n_mixture" else ""

    def latest(self, region: str | None, quantity: str | None = None) -> list[Row]:
        return [self.units.convert(row) for row in super().latest(region, quantity)]

    def of_fit(self, table: str, fit: Row, order: str = "ALL") -> list[Row]:
        """A table's rows for the region, species, year and model of `fit`."""
        if not self.results.has(table):
            return []
        rows = self.results.rows(
            f"FROM {table} WHERE region = ? AND species = ? AND year = ? AND model = ? "
            f"ORDER BY {order}",
            *(fit[name] for name in ("region", "species", "year", "model")),
        )
        return [self.units.convert(row) for row in rows]

    def of_species(self, table: str, order: str, **options: Any) -> dict[str, list[Row]]:
        """As `by_species`, in the user's units."""
        found = self.by_species(table, order, **options).items()
        return defaultdict(list, {code: list(map(self.units.convert, own)) for code, own in found})


def not_repeats(results: Results) -> str:
    """Why the source's visits are no repeated counts of the same animals; nothing if they are."""
    about, site = results.about, results.site_word
    if about.units_are_places:
        reason = f"The {about.unit_word}s of a {site} are different places,"
    elif about.design == "removal":
        reason = "The passes each hold only new animals. They are"
    elif about.design in ("distance", "double_observer"):
        reason = f"The records are those of a {about.design.replace('_', '-')} survey,"
    else:
        return ""
    return (
        f"{reason} not repeated counts of the same animals, so an N-mixture's numbers for them are "
        "not numbers of animals."
    )
