"""What a method declares. docs/extending.md walks through one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from pipeline_lib.methods.frame.context import Context
from pipeline_lib.settings import Settings
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table

Data = TypeVar("Data")
OwnSettings = TypeVar("OwnSettings", bound=Settings)

Output = Mapping[str, Rows]
"""Rows by table name. A stage that `handles_gaps` may give a `warehouse.spool.Spool` for them."""

NOTHING: type[None] = type(None)
"""What a study takes that needs no data."""


@dataclass(frozen=True)
class Method(Generic[Data, OwnSettings]):
    """A stage or a study method: `METHOD` in `methods/NAME/run.py`."""

    takes: type[Data]
    """A stage takes a `Region` or the whole `Survey`; a study a `StudyTable` or `NOTHING`."""
    settings: type[OwnSettings]
    tables: Sequence[Table]
    """Every table that it can write; for a study, `estimates` first. One that `run` leaves out is
    empty for a stage, and absent for a study."""
    run: Callable[[Data, OwnSettings, Context], Output]
    reads: Sequence[str] = ()
    """The stages whose tables it reads. They must be listed in the config too."""
    trial: Callable[[Data, OwnSettings, Context], None] | None = None
    """For `detectflow check`: builds the designs of its formulas, and fits nothing. It raises what
    `run` would, and notes each model that cannot be fitted. The tables of `reads` are not there."""
    handles_gaps: bool = False
    """Whether its model allows for a species' blanks and for unequal numbers of units. If not, the
    runner flags every row that rests on them."""
    parallel: bool = False
    """Whether `run` uses `context.map`, so that a large region is worth several cores."""
    memory_mb: int = 1000
    minutes: int = 10
    """With `memory_mb`, what a cluster reserves for a job the size of Texas's."""
