"""The user's title, author, date and logo, and the source that a saved chart names."""

import datetime
import re
from contextlib import suppress
from pathlib import Path
from textwrap import shorten

from pipeline_lib import __version__
from pipeline_lib.report.blocks import Letterhead
from pipeline_lib.report.extent import years_of_records
from pipeline_lib.report.results import Results
from pipeline_lib.report.settings import embedded

MAX_SOURCE = 400
"""In characters."""
_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July", "August", "September"),
    *("October", "November", "December"),
)
"""In English like the rest of the page, whatever the machine's language."""


def letterhead(results: Results, region: str | None = None) -> Letterhead:
    given = results.letterhead
    date = _in_words(given["date"]) if given.get("date") else years_of_records(results, region)
    logo = embedded(Path(given["logo"])) if given.get("logo") else ""
    return Letterhead(given.get("author") or "", date, logo)


def _in_words(date: str) -> str:
    if re.fullmatch(r"\d{4}-\d\d-\d\d", date):
        with suppress(ValueError):
            day = datetime.date.fromisoformat(date)
            return f"{day.day} {_MONTHS[day.month - 1]} {day.year}"
    return date


def citation_and_thanks(credit: str | None) -> tuple[str, str]:
    """A source's credit may end with advice on citing it, and with thanks."""
    citation, *rest = re.split(r" (?=Cite the release|We thank)", credit or "", maxsplit=1)
    return citation, "".join(rest)


def source_line(credit: str | None, author: str | None, simulated: bool) -> str:
    citation = shorten(citation_and_thanks(credit)[0], MAX_SOURCE, placeholder="…").rstrip(".")
    data = "Simulated data. " if simulated else f"Data: {citation}. " if citation else ""
    return f"{data}Analysis: {f'{author}, with ' if author else ''}detectflow {__version__}."
