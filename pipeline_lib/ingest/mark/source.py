"""`format: mark`."""

import re
from collections.abc import Sequence

from pipeline_lib.ingest.glimpse import Glimpse
from pipeline_lib.ingest.mark.settings import MarkSettings
from pipeline_lib.ingest.model import Format, Reading, Request

_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)", re.DOTALL)
_FIRST_RECORD = re.compile(r"\s*[0-9.]+\s+-?[0-9][-+0-9.eE\s]*;")


def read(settings: MarkSettings, request: Request) -> Reading:
    # Every check of a config loads this module, and need not wait for pandas.
    from pipeline_lib.ingest.mark.histories import (
        doubt_sites,
        open_one,
        read_captures,
        read_histories,
    )
    from pipeline_lib.ingest.mark.inp import parse_inp
    from pipeline_lib.ingest.tidy.ledger import Ledger

    file, ledger = open_one(settings.path, ".inp", settings.read.encoding), Ledger()
    found = parse_inp(file, settings, ledger)
    if settings.each_row is None:
        doubt_sites(found, file.label, ledger)
    reader = read_captures if settings.each_row == "species" else read_histories
    return reader(file, found, settings, request, ledger)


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
