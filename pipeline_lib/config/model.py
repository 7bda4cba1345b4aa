"""The top level of config.yaml. Each source, stage and study declares its own keys."""

from dataclasses import dataclass
from typing import Any

from pydantic import Field

from pipeline_lib.ingest.selection import Selection
from pipeline_lib.report.settings import ReportSettings
from pipeline_lib.settings import InputPath, Settings


class Exports(Settings):
    csv: bool = False
    """Also write every table and wide view as CSV for spreadsheets, in `results/csv`."""
    geojson: bool = False
    """Also write the sites with their latest estimates as `results/sites.geojson`, each
    species' trend and occupancy at each site as `results/site_species.geojson`, and any cells
    that were predicted for as `results/cells.geojson`."""
    xlsx: bool = False
    """Also write the findings and a row for each species as `results/results.xlsx`."""


class TopLevel(Selection):
    source: dict[str, Any] | None = None
    """The survey's files. Its `format` is `bbs` (the default), `table`, `cameras`,
    `camtrap_dp`, `dwca`, `mark`, `presence` or `capture`. Left out, it is the simulated example,
    unless only studies are run."""
    seed: int = Field(1, ge=0)
    """Fixes every random draw, so that a run can be repeated."""
    report: bool | ReportSettings = True
    """Whether to write the report, or else its title, author, date and logo."""
    export: Exports = Exports()
    """Other forms of the results."""
    compare_with: InputPath | None = None
    """A copy of an earlier run's `results` folder. The table `changes` and a page of the report
    then say which calls changed, and whether the data, the settings or the version differ."""
    stages: dict[str, Any] | list[str] | None = None
    """The stages to run, each with its settings. A stage runs when it is listed."""
    studies: dict[str, Any] | None = None
    """Studies by a name of your choice, each with a `method` and that method's settings."""


@dataclass(frozen=True)
class Block:
    """A validated source, stage or study."""

    kind: str
    """Its format, name or method."""
    settings: Settings

    def resolved(self) -> dict[str, Any]:
        return self.settings.model_dump(mode="json")


@dataclass(frozen=True)
class Config:
    top: TopLevel
    source: Block | None
    stages: dict[str, Block]
    studies: dict[str, Block]

    @property
    def methods(self) -> list[str]:
        return [block.kind for block in (*self.stages.values(), *self.studies.values())]

    def resolved(self) -> dict[str, Any]:
        """With every default filled in. Saved as a file, it is a config for the same run."""
        return self.top.model_dump(mode="json") | {
            "source": self.source.resolved() if self.source else None,
            "stages": {name: block.resolved() for name, block in self.stages.items()},
            "studies": {name: block.resolved() for name, block in self.studies.items()},
        }
