"""`format: dwca`."""

from collections.abc import Sequence

from pipeline_lib.ingest.dwca.settings import DwcaSettings
from pipeline_lib.ingest.glimpse import Glimpse
from pipeline_lib.ingest.model import Format, Reading, Request


def read(settings: DwcaSettings, request: Request) -> Reading:
    # Every check of a config loads this module, and need not wait for pandas.
    from pipeline_lib.ingest.dwca.survey import read_archive

    return read_archive(settings, request)


def recognises(files: Sequence[Glimpse]) -> bool:
    with_events = [file for file in files if file.has_any("eventID")]
    return any(file.name == "meta.xml" and "rs.tdwg.org/dwc" in file.text for file in files) or (
        len(with_events) > 1 and any(file.has_any("scientificName") for file in with_events)
    )


FORMAT = Format(DwcaSettings, read, "a Darwin Core Archive", recognises)
