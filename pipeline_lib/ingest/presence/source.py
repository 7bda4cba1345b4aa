"""`format: presence`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from pydantic import Field

from pipeline_lib.ingest.glimpse import Glimpse
from pipeline_lib.ingest.mark.settings import HistorySettings
from pipeline_lib.ingest.model import Format, Reading, Request
from pipeline_lib.settings import InputPaths


class PresenceSettings(HistorySettings):
    """A data file of program PRESENCE. See docs/sources/presence.md."""

    format: Literal["presence"] = "presence"
    """Chooses this reader."""
    path: InputPaths = Field(default_factory=lambda: [Path("raw/survey.pao")])
    """The `.pao` file."""


def read(settings: PresenceSettings, request: Request) -> Reading:
    # Every check of a config loads this module, and need not wait for pandas.
    from pipeline_lib.ingest.mark.histories import open_one, read_histories
    from pipeline_lib.ingest.presence.pao import parse_pao
    from pipeline_lib.ingest.tidy.ledger import Ledger

    file, ledger = open_one(settings.path, ".pao", settings.read.encoding), Ledger()
    return read_histories(file, parse_pao(file, ledger), settings, request, ledger)


def recognises(files: Sequence[Glimpse]) -> bool:
    return any(file.suffix == ".pao" for file in files)


FORMAT = Format(PresenceSettings, read, "a PRESENCE file", recognises)
