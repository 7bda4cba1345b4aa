"""What every source format gives to the workflow."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import duckdb
import pyarrow as pa

from pipeline_lib.ingest.glimpse import Glimpse
from pipeline_lib.ingest.questions import Keys, Question
from pipeline_lib.settings import Settings, Years
from pipeline_lib.survey.about import About

Action = Literal["dropped", "merged", "doubted", "skipped", "not_applied"]


@dataclass(frozen=True)
class Note:
    """A row of `data_quality`."""

    file: str
    action: Action
    reason: str
    rows: int | None
    detail: str
    region: str | None = None


@dataclass(frozen=True)
class FileRead:
    """How a file was understood, for `detectflow check` and the provenance."""

    file: str
    role: str
    encoding: str | None = None
    rows: int | None = None
    columns: Sequence[str] = ()
    roles: Mapping[str, str] = field(default_factory=dict)
    """By header, what a column is used as. If any is given, the others are shown as unused."""


@dataclass(frozen=True)
class Request:
    """What to read, and the means to do it."""

    regions: Literal["all"] | Sequence[str]
    years: Years
    database: duckdb.DuckDBPyConnection
    """Empty, in memory, and held to the run's number of cores."""
    cache: Path
    """A folder for the reader's own files. It is emptied when the reader's code changes."""
    progress: Callable[[str], None] = lambda message: None


@dataclass(frozen=True)
class RegionRecords:
    """The tables of `survey.tables.PARTITIONED` by name, in any row order."""

    tables: Mapping[str, pa.Table]
    notes: Sequence[Note] = ()


@dataclass(frozen=True)
class Region:
    code: str
    name: str
    load: Callable[[], RegionRecords]
    """A region whose `surveys` come back empty is left out, and its notes are kept."""
    fingerprint: str | None = None
    """A digest of all that `load` depends on. While it stays the same, `load` is not called."""


@dataclass(frozen=True)
class Reading:
    regions: Sequence[Region]
    files: Sequence[FileRead]
    notes: Sequence[Note] = ()
    simulated: bool = False
    credit: str | None = None
    """The citation and acknowledgement that the data's owners ask for."""
    species_aliases: Mapping[str, str] = field(default_factory=dict)
    """Other spellings that `groups` may use (names, merged codes), in lower case, to codes."""
    about: About = field(default_factory=About)
    guessed: Keys = field(default_factory=dict)
    """What was decided by looking at the files, as the keys of `source` that would say it."""
    doubts: Sequence[Question] = ()
    """Guesses that do not stop a run, but that `init` asks about. Each also has a note."""


@dataclass(frozen=True)
class Format:
    """A source format. Its module holds one of these as `FORMAT`."""

    settings: type[Settings]
    read: Callable[[Any, Request], Reading]
    title: str = "a survey"
    """What its files are, in words that can follow 'This is'."""
    recognises: Callable[[Sequence[Glimpse]], bool] = lambda files: False
    """Whether some files are of this format, for `detectflow init --from` and for messages."""
    hints: Sequence[str] = ()
    """Lines for the `source` of a new config: keys that its users should think about."""
    design_evidence: Callable[[Any], Mapping[str, int]] | None = None
    """For a format with the key `design`: from its settings, how much speaks for each design."""
