"""`format: cameras`: a table of deployments and a table of records, as camtrapR has them."""

from collections.abc import Sequence

from pydantic import ValidationError

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.cameras.headers import USUAL_NAMES
from pipeline_lib.ingest.cameras.settings import HINTS, CameraSettings
from pipeline_lib.ingest.glimpse import Glimpse
from pipeline_lib.ingest.model import Format, Reading, Request
from pipeline_lib.ingest.questions import one_or_list
from pipeline_lib.ingest.table.settings import TableSettings


def read(settings: CameraSettings | TableSettings, request: Request) -> Reading:
    # Every check of a config loads this module, and need not wait for pandas.
    from pipeline_lib.ingest.cameras.tables import read_tables

    if isinstance(settings, TableSettings):
        settings = _from_table_keys(settings)
    return read_tables(settings, request)


def _from_table_keys(table: TableSettings) -> CameraSettings:
    """For `format: table` with `occasion_days`."""
    given = table.model_dump(exclude_defaults=True, exclude={"format", "columns", "visits_made"})
    parts = {"time" if part == "date" else part: n for part, n in table.columns.named().items()}
    given["columns"] = {part: one_or_list(names) for part, names in parts.items()}
    given["path"] = [*table.path, *(file.path for file in table.visits_made)]
    given.pop("duplicates", None)
    given.pop("design", None)
    try:
        return CameraSettings.model_validate(given)
    except ValidationError:
        raise InputError(
            f"with `occasion_days`, some of these keys do not apply: {', '.join(given)}.",
            "Set `format: cameras`, list both tables under `path`, and use that format's keys.",
            "config.yaml",
        ) from None


def recognises(files: Sequence[Glimpse]) -> bool:
    def has(file: Glimpse, *parts: str) -> bool:
        return all(file.has_any(*USUAL_NAMES[part]) for part in parts)

    if any(
        (has(file, "species", "confidence") and (has(file, "path") or has(file, "offset")))
        or file.has_any("wi_taxon_id")
        for file in files
    ):
        return True
    # A table of visits may have a start and an end too, but then as times of one day.
    periods = [file for file in files if has(file, "site", "start", "end")]
    records = [file for file in files if has(file, "time") and not file.has_any("visit")]
    return bool(records) and any(
        not file.has_any("date", "visit", *USUAL_NAMES["species"]) for file in periods
    )


FORMAT = Format(
    CameraSettings, read, "deployments and records of cameras or recorders", recognises, hints=HINTS
)
