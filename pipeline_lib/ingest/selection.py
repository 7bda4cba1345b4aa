"""The keys of the config that say which records are analysed, whatever the source."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.settings import InputPath, Settings, Years, listed

Names = Annotated[list[str], BeforeValidator(listed), Field(min_length=1)]


class GroupsFile(Settings):
    """A table with a row for each species and group. A species may be in several."""

    path: InputPath
    """CSV, TSV, xlsx or Parquet; or the BBS's species list, with `species: AOU, group: Family`."""
    species: str = "species"
    """The column with the species' codes or names."""
    group: str = "group"
    """The column with the groups. A row where it is blank is in none."""
    only: Names | None = None
    """The groups to keep. Every stage estimates every group, so many groups make a run slow."""
    read: ReadOptions = ReadOptions()
    """How to read the file, where that cannot be told from it."""


class Selection(Settings):
    regions: Literal["all"] | Names = "all"
    """`all`, or a list. For the BBS, postal codes or names: `[WI, North Dakota]`."""
    years: Years = "all"
    """`all`, a span such as `{from: 1970, to: 1990}`, or a list."""
    groups: dict[str, Names] = Field(default_factory=dict)
    """Groups of species that are estimated beside the group `all`, each a list of codes or
    names: `{grassland: [4940, 5460]}`."""
    groups_from: GroupsFile | None = None
    """More groups, from a file: `{path: raw/guilds.csv, species: aou, group: breeding_biome}`."""

    @field_validator("groups", mode="before")
    @classmethod
    def _no_group_named_all(cls, groups: object) -> object:
        if isinstance(groups, dict) and "all" in groups:
            raise ValueError("the group 'all' always holds every species. Give yours another name.")
        return groups or {}
