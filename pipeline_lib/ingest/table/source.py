"""`format: table`."""

from collections.abc import Sequence
from dataclasses import replace

from pipeline_lib.ingest.glimpse import TABLE_SUFFIXES, Glimpse
from pipeline_lib.ingest.model import Format, Reading, Request
from pipeline_lib.ingest.table.settings import TableSettings

# Every check of a config loads this module, and need not wait for pandas: hence the late imports.


def read(settings: TableSettings, request: Request) -> Reading:
    from pipeline_lib.ingest.table import read as reader
    from pipeline_lib.ingest.table.files import open_files
    from pipeline_lib.ingest.table.sniff.source import sniff
    from pipeline_lib.ingest.tidy.ledger import Ledger

    ledger = Ledger()
    files = open_files(settings, ledger)
    return replace(reader.read(sniff(files, settings, ledger), request), simulated=files.simulated)


def design_evidence(settings: TableSettings) -> dict[str, int]:
    from pipeline_lib.ingest.table.sniff import design

    return design.evidence(settings)


def recognises(files: Sequence[Glimpse]) -> bool:
    return any(file.suffix in TABLE_SUFFIXES for file in files) or (
        len(files) == 1 and b"\n" in files[0].head and files[0].suffix not in (".json", ".xml")
    )


FORMAT = Format(
    TableSettings, read, "a survey in tables", recognises, design_evidence=design_evidence
)
