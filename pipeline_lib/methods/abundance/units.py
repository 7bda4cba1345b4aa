"""From the tables' metres and hectares to the user's own units, for findings and pages."""

from dataclasses import dataclass
from typing import Self

from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import number
from pipeline_lib.survey.roles import HECTARES, METRES

_AREAS = {"ha": "hectare", "m2": "m²", "km2": "km²", "mi2": "mi²", "nmi2": "nmi²"}
_USUAL_AREAS = {"m": "ha", "km": "km2", "ft": "acre", "mi": "mi2", "nmi": "nmi2"}
_DISTANCES = ("distance", "near", "far", "left", "right")
_NUMBERS = ("naive", "estimate", "se", "lower", "upper")


@dataclass(frozen=True)
class Units:
    distance: str
    area: str
    effort: str

    @classmethod
    def of(cls, results: Results) -> Self:
        """Without a unit of area, the one that usually goes with that of the distances."""
        rows = results.rows("FROM roles WHERE unit IS NOT NULL") if results.has("roles") else []
        stated = {row["role"]: row["unit"] for row in rows}
        distance = stated.get("distance", "m")
        area = stated.get("area", _USUAL_AREAS[distance])
        return cls(distance, area, stated.get("effort", "m"))

    @property
    def area_word(self) -> str:
        return _AREAS.get(self.area, self.area)

    @property
    def areas_word(self) -> str:
        return self.area_word + "s" * (self.area in ("ha", "acre"))

    def effort_of(self, key: Row) -> str:
        """In words, from a row of `abundance_keys`."""
        if key["metres_walked"] is None:
            return f"{key['point_visits']:,.10g} visits to points"
        return f"{number(key['metres_walked'] / METRES[self.effort])} {self.effort} of line"

    def convert(self, row: Row, quantity: str | None = None) -> Row:
        """A row of any of the stage's tables. Its `hectares` become `area`."""
        per_metre, hectares = 1 / METRES[self.distance], HECTARES[self.area]
        of_numbers = {"density": hectares, "group_density": hectares, "scale": per_metre}
        factors = dict.fromkeys(_DISTANCES, per_metre)
        if (name := quantity or row.get("quantity")) in of_numbers:
            factors |= dict.fromkeys(_NUMBERS, of_numbers[name])
        converted = {n: row[n] * by for n, by in factors.items() if row.get(n) is not None}
        if "hectares" in row:
            converted["area"] = row["hectares"] and row["hectares"] / hectares
        return {**row, **converted}
