"""The source formats. Each is `FORMAT` in `ingest/NAME/source.py`, and loads on first use."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.glimpse import Glimpse, glimpses
from pipeline_lib.ingest.inputs import data_files
from pipeline_lib.ingest.model import Format, Reading, Request
from pipeline_lib.settings import Settings

FORMATS = (
    "bbs",
    "table",
    "capture",
    "cameras",
    "camtrap_dp",
    "dwca",
    "mark",
    "presence",
)
_PLAIN = ("cameras", "table")
"""Known by ordinary headers alone, and so asked last."""


def format_module(name: str) -> str:
    return f"pipeline_lib.ingest.{name}.source"


def reader_module(name: str, settings: Settings) -> str:
    """With `occasion_days`, the files of `format: table` are those of cameras."""
    is_of_cameras = name == "table" and getattr(settings, "occasion_days", None)
    return format_module("cameras" if is_of_cameras else name)


def load_format(name: str) -> Format:
    return replace(import_module(format_module(name)).FORMAT, read=partial(_read, name))


def recognised_formats(paths: Sequence[Path]) -> list[str]:
    """The formats that know these files for their own, the likeliest first."""
    files = glimpses(data_files(paths))
    plain = [name for name in _PLAIN if load_format(name).recognises(files)]
    return standard_formats(files) + plain


def standard_formats(files: Sequence[Glimpse]) -> list[str]:
    """The formats that know these files by more than ordinary headers."""
    return [name for name in FORMATS if name not in _PLAIN and load_format(name).recognises(files)]


def _read(name: str, settings: Settings, request: Request) -> Reading:
    """Where the files are of another format, says that, and not what looks wrong in them."""
    try:
        return import_module(reader_module(name, settings)).FORMAT.read(settings, request)
    except InputError as error:
        known: list[str] = []
        with suppress(InputError):
            known = recognised_formats(settings.input_paths())
        # Any text file may be a table, and that reader names the other formats itself.
        if not known or name in (*known, "table") or known[0] == "table":
            raise
        raise InputError(
            f"this looks like {load_format(known[0]).title}. Read as `format: {name}`, it "
            f"fails: {error.cause}",
            f"Set `format: {known[0]}` under `source`. If the format is right: {error.remedy}",
            error.file,
            error.row,
        ) from None
