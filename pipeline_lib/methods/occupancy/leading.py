"""Which occupancy model leads in the findings and the report."""

from dataclasses import dataclass
from typing import Self

from pipeline_lib.methods.family.leading import Leader
from pipeline_lib.methods.family.occupancy_model import ModelSettings
from pipeline_lib.methods.occupancy.settings import OccupancySettings
from pipeline_lib.methods.occupancy.tables import FIT_TABLES
from pipeline_lib.report.results import Results


@dataclass(frozen=True)
class OccupancyLeader(Leader):
    settings: OccupancySettings

    @classmethod
    def of(cls, results: Results) -> Self:
        settings = OccupancySettings.model_validate(results.config["stages"]["occupancy"])
        name, members = next(iter(settings.compared.items()))
        return cls(results, FIT_TABLES, name, members, settings)

    @property
    def models(self) -> list[ModelSettings]:
        return [self.settings.models[name] for name in self.members]

    @property
    def quantity(self) -> str:
        return "smoothed_occupancy" if self.models[0].kind.LINKS_SEASONS else "occupancy"

    def model_names(self, dynamic: bool) -> list[str]:
        """Each set of compared models, led by its average if there are several."""
        return [
            name
            for leader, members in self.settings.compared.items()
            if dynamic == self.settings.models[members[0]].kind.LINKS_SEASONS
            for name in dict.fromkeys([leader, *members])
        ]
