"""`format: camtrap_dp`."""

from collections.abc import Sequence

from pipeline_lib.ingest.cameras.settings import HINTS
from pipeline_lib.ingest.camtrap_dp.settings import CamtrapSettings
from pipeline_lib.ingest.glimpse import Glimpse
from pipeline_lib.ingest.model import Format, Reading, Request


def read(settings: CamtrapSettings, request: Request) -> Reading:
    # Every check of a config loads this module, and need not wait for pandas.
    from pipeline_lib.ingest.camtrap_dp.tables import read_package

    return read_package(settings, request)


def recognises(files: Sequence[Glimpse]) -> bool:
    return any(
        (file.name == "datapackage.json" and "camtrap-dp" in file.text)
        or (file.has_any("observationType") and file.has_any("deploymentID"))
        for file in files
    )


FORMAT = Format(CamtrapSettings, read, "a Camtrap DP", recognises, hints=HINTS)
