"""`format: mark`."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, PositiveInt, field_validator

from pipeline_lib.ingest.glimpse import Glimpse
from pipeline_lib.ingest.mark.settings import HistorySettings
from pipeline_lib.ingest.model import Format, Reading, Request
from pipeline_lib.ingest.sheets.options import Names
from pipeline_lib.settings import InputPaths

_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)", re.DOTALL)
_FIRST_RECORD = re.compile(r"\s*[0-9.]+\s+-?[0-9][-+0-9.eE\s]*;")


class MarkSettings(HistorySettings):
    """Occupancy histories in an input file of program MARK. See docs/sources/mark.md."""

    format: Literal["mark"] = "mark"
    """Chooses this reader."""
    path: InputPaths = Field(default_factory=lambda: [Path("raw/survey.inp")])
    """The `.inp` file."""
    group_columns: PositiveInt | Annotated[list[str], Field(min_length=1)] | None = None
    """The number of columns of frequencies, or a name for each. Several give the covariate
    `group`. Needed only where the file leaves it open."""
    covariate_names: Names = Field(default_factory=list)
    """A name for each number after the frequencies. `wind1`, `wind2` and so on, one for each
    visit, become the visit covariate `wind`."""

    @field_validator("covariate_names")
    @classmethod
    def _distinct(cls, names: list[str]) -> list[str]:
        if len({*names, "group"}) <= len(names):
            raise ValueError("a name is given twice, or is 'group'. Give each its own.")
        return names


def read(settings: MarkSettings, request: Request) -> Reading:
    # Every check of a config loads this module, and need not wait for pandas.
    from pipeline_lib.ingest.adapters.ledger import Ledger
    from pipeline_lib.ingest.mark.histories import open_one, read_histories
    from pipeline_lib.ingest.mark.inp import parse_inp

    file, ledger = open_one(settings.path, ".inp", settings.read.encoding), Ledger()
    return read_histories(file, parse_inp(file, settings, ledger), settings, request, ledger)


def recognises(files: Sequence[Glimpse]) -> bool:
    return any(
        _FIRST_RECORD.match(_COMMENT.sub(" ", file.text))
        or (file.suffix == ".inp" and file.text.lstrip().startswith("/*"))
        for file in files
        if file.suffix == ".inp" or len(files) == 1
    )


FORMAT = Format(
    MarkSettings,
    read,
    "a MARK input file",
    recognises,
    hints=["# visits_per_season: 3   # if the histories hold several seasons; or a list"],
)
