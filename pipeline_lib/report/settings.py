"""The config keys of `report`."""

import base64
import datetime
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from pipeline_lib.errors import InputError
from pipeline_lib.settings import InputPath, Settings

MAX_LOGO_BYTES = 2_000_000
_IMAGE_TYPES = {
    "image/png": rb"\x89PNG",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/gif": rb"GIF8",
    "image/webp": rb"(?s)RIFF....WEBP",
    "image/svg+xml": rb"(?s)(\xef\xbb\xbf)?\s*(<[?!].*)?<svg\b",
}


def _as_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime.date) else value


class ReportSettings(Settings):
    """What stands at the head of the report and of each brief."""

    title: str | None = Field(None, max_length=150)
    """By default the survey and its regions."""
    author: str | None = Field(None, max_length=150)
    """A person or an agency."""
    date: Annotated[str | None, BeforeValidator(_as_text)] = Field(None, max_length=60)
    """Such as `2026-03-01` or `Spring 2026`. By default the years of the records stand there."""
    logo: InputPath | None = None
    """A PNG, JPEG, GIF, WebP or SVG file of up to 2 MB."""

    @field_validator("logo")
    @classmethod
    def _is_an_image(cls, logo: Path | None) -> Path | None:
        if logo:
            embedded(logo)
        return logo


def embedded(logo: Path) -> str:
    """A `data:` address. As the source of an `img`, even an SVG can run and fetch nothing."""
    try:
        with logo.open("rb") as file:
            content = file.read(MAX_LOGO_BYTES + 1)
    except OSError as error:
        remedy = f"Correct `report.logo`; the path starts from {Path.cwd()}."
        raise InputError(f"the logo cannot be read: {error.strerror}.", remedy, logo) from None
    if len(content) > MAX_LOGO_BYTES:
        remedy = "Save a smaller copy; 600 pixels across are enough."
        raise InputError("the logo is over 2 MB, and each brief holds a copy.", remedy, logo)
    for kind, start in _IMAGE_TYPES.items():
        if re.match(start, content):
            return f"data:{kind};base64,{base64.b64encode(content).decode()}"
    raise InputError("the logo is no image that a browser shows.", "Save it as PNG.", logo)
