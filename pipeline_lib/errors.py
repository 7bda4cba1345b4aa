"""The error that users see in place of a traceback."""

import errno
import os
import re
from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike
from pathlib import Path

_SHIPPED = Path(__file__).resolve().parent / "_shipped"
NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
CLOSE_IT = "Close it in Excel or whichever program has it open, or check its permissions."


class InputError(Exception):
    """Something that the user can mend. `row` counts the file's lines from 1, header included."""

    def __init__(
        self,
        cause: str,
        remedy: str,
        file: str | PathLike[str] | None = None,
        row: int | None = None,
    ) -> None:
        super().__init__(cause, remedy, file, row)
        self.cause = cause
        self.remedy = remedy
        self.file = file
        self.row = row

    def __str__(self) -> str:
        row = f"row {self.row}" if self.row else ""
        place = ", ".join(filter(None, [str(self.file or ""), row]))
        remedy = _with_docs_found(self.remedy)
        return f"{place}{': ' if place else ''}{self.cause}\nTo fix it: {remedy}"


def _with_docs_found(text: str) -> str:
    """Outside a checkout, the manual is inside the installed package."""
    if not _SHIPPED.is_dir():
        return text
    return re.sub(r"(?<![\w/])docs/[\w/-]+\.md", lambda page: str(_SHIPPED / page[0]), text)


def system_remedy(error: Exception) -> str | None:
    """For a full disk, or a file that may not be read or written."""

    def is_one_of(*numbers: int) -> bool:
        # DuckDB and Arrow pass on the system's words, but not its number.
        worded = any(os.strerror(number) in str(error) for number in numbers)
        return worded or getattr(error, "errno", None) in numbers

    if is_one_of(*NO_ROOM):
        return "Free some disk space, then run again."
    if is_one_of(errno.EROFS):
        return "Work in a folder that you may write to."
    return f"{CLOSE_IT} Then run again." if is_one_of(errno.EACCES, errno.EPERM) else None


def suggest(name: str, known: Iterable[str], most: int = 20) -> str:
    """A remedy for an unknown name: the nearest known one, or else a list of them."""
    by_folded = {option.casefold(): option for option in known}
    if nearest := get_close_matches(name.casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    if not by_folded:
        return "Remove it."
    options = list(by_folded.values())
    return f"Use one of: {', '.join(options[:most])}{', ...' if len(options) > most else '.'}"
