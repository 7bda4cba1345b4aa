"""Which occupancy model leads in the findings and the report, and what speaks against its fits."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from pipeline_lib.estimators.formulas.syntax import r_text
from pipeline_lib.methods.family.leading import Leader
from pipeline_lib.methods.family.occupancy_model import ModelSettings
from pipeline_lib.methods.family.records import YEAR_NAMES
from pipeline_lib.methods.family.tables import WITHOUT_DOUBTS
from pipeline_lib.methods.occupancy.settings import OccupancySettings
from pipeline_lib.methods.occupancy.tables import CHECKS, FIT_TABLES
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import number

FAILS_FIT = 0.05  # the P of MacKenzie and Bailey's test
_CELLS_OF_DESIGNS = {
    "distance": "distance bands",
    "removal": "passes",
    "double_observer": "counts by one observer, by the other and by both",
}
_NO_NUMBERS = dict.fromkeys(("estimate", "se", "lower", "upper"))
Key = tuple[str, str]
"""A region and a species."""


@dataclass(frozen=True)
class OccupancyLeader(Leader):
    settings: OccupancySettings

    @classmethod
    def of(cls, results: Results) -> Self:
        settings = OccupancySettings.model_validate(results.config["stages"]["occupancy"])
        return cls(results, FIT_TABLES, settings)

    @cached_property
    def models(self) -> list[ModelSettings]:
        return [self.settings.models[name] for name in self.members]

    @property
    def quantity(self) -> str:
        return "smoothed_occupancy" if self.models[0].kind.LINKS_SEASONS else "occupancy"

    @property
    def misapplied(self) -> str:
        """Why the source's visits are no repeat visits; nothing if they are."""
        if not (cells := _CELLS_OF_DESIGNS.get(self.results.about.design or "")):
            return ""
        return (
            f"The {cells} are no repeat visits, since each animal is in only one of them. So they "
            "cannot give occupancy: use the stage abundance."
        )

    def model_names(self, dynamic: bool = False, stacked: bool = False) -> list[str]:
        """Each set of compared models of that sort, led by its average if there are several."""
        return [
            name
            for leader, members in self.sets.items()
            if dynamic == (kind := self.settings.models[members[0]].kind).LINKS_SEASONS
            and stacked == kind.STACKS_SEASONS
            for name in dict.fromkeys([leader, *members])
        ]

    def flagged(self, region: str | None) -> list[Row]:
        """The rows of `latest`, each with the status of any check that its best model failed.

        A dynamic model's test has all the years, so it often finds what one year's cannot.
        """
        checks = self._of_best_models(CHECKS.name, region)
        flags = {key: row["status"] for key, row in checks.items() if row["status"] != "ok"}
        for fit in self.dynamic_fits(region):
            if fit["status"] == "uneven_detection" and _key(fit) in checks:
                flags.setdefault(_key(fit), fit["status"])
        rows = [
            {**row, "status": flags.get(_key(row), row["status"])}
            if row["status"] in WITHOUT_DOUBTS
            else row
            for row in self.latest(region)
        ]
        return [{**row, **_NO_NUMBERS} if self.is_withheld(row) else row for row in rows]

    def is_withheld(self, row: Row) -> bool:
        """Whether the leading model is dynamic and flagged. It then takes misses for turnover, so
        its occupancy may be too high or too low, and `flagged` gives none."""
        return self.models[0].kind.LINKS_SEASONS and row["status"] == "uneven_detection"

    @property
    def pools_years(self) -> bool:
        """Whether the leading model is stacked, and gives no year an occupancy of its own."""
        yearly = {f"{call}({name})" for call in ("factor", "as.factor") for name in YEAR_NAMES}
        return self.models[0].kind.STACKS_SEASONS and not all(
            yearly & set(map(r_text, model.specification.formulas["occupancy"].factors))
            for model in self.models
        )

    def is_least(self, row: Row) -> bool:
        """Whether a `flagged` row is a lower bound. Where the visits are places, no model that is
        quick enough allows for all the differences in detection."""
        uneven = row["status"] == "uneven_detection" or self.results.about.units_are_places
        return uneven and not self.models[0].kind.FALSE_RECORDS

    def dynamic_fits(self, region: str | None) -> list[Row]:
        """Each species' best dynamic model."""
        sql = """
            SELECT region, species, model, status FROM occupancy_models
            WHERE region = coalesce(?, region) AND type = 'dynamic' AND weight IS NOT NULL
            QUALIFY 1 = row_number() OVER (PARTITION BY region, species ORDER BY weight DESC, model)
        """
        return list(self.results.rows(sql, region))

    @cached_property
    def failed_fit(self) -> dict[Key, str]:
        """A sentence for each species whose best model failed the test of fit."""
        return {
            key: f"The model {test['model']} fails its test of fit "
            f"(P = {number(test['p_value'], 2)}, c-hat {number(test['c_hat'], 2)}), so the "
            "interval is too narrow and the estimate may be biased."
            for key, test in self._of_best_models("occupancy_fit_tests", None).items()
            if test["p_value"] is not None and test["p_value"] < FAILS_FIT
        }

    def _of_best_models(self, table: str, region: str | None) -> dict[Key, Row]:
        if not self.results.has(table):  # in the results of an earlier release
            return {}
        rows = self.results.rows(
            f"FROM {table} SEMI JOIN ({self.best_fits}) best ON {table}.year IS NOT DISTINCT FROM "
            f"best.year AND ({table}.region, {table}.species, {table}.model) = "
            "(best.region, best.species, best.model)",
            region,
            self.members,
        )
        return {_key(row): row for row in rows}


def _key(row: Row) -> Key:
    return row["region"], row["species"]
