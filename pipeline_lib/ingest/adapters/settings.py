"""The keys that every standard format takes."""

from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from pipeline_lib.ingest.glimpse import DESCRIPTORS
from pipeline_lib.ingest.inputs import data_files
from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.ingest.table.settings import TableFiles
from pipeline_lib.settings import Settings


class AdapterSettings(Settings):
    covariates: TableFiles = Field(default_factory=list)
    """Further tables of your own, with a row per site, site and year, visit or species."""
    keep_apart: bool = False
    """Whether names that differ only in letter case or spacing stay apart."""
    read: ReadOptions = Field(default_factory=ReadOptions)
    """How to read the tables, where that cannot be told from them, such as the order of day and
    month."""

    @field_validator("path", check_fields=False)
    @classmethod
    def _whole_package(cls, paths: list[Path]) -> list[Path]:
        """A descriptor stands for its folder, so that a change of a table causes a rerun."""
        return [path.parent if path.name.casefold() in DESCRIPTORS else path for path in paths]

    def input_paths(self) -> list[Path]:
        return data_files(super().input_paths())


class TaxaSettings(AdapterSettings):
    """For the formats whose records name their taxa."""

    taxa: Literal["recorded", "species"] = "recorded"
    """`species` leaves out names above the species, such as `Aves` or `Genetta sp.`."""
    keep_people: bool = False
    """Whether records of people, such as `Homo sapiens`, count as a species."""
