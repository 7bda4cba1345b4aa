"""The one place where bytes become text."""

import codecs
import re
import unicodedata
from os import PathLike

from pipeline_lib.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
# Western languages scatter their accents; other scripts read as cp1252 give whole words of them.
_OTHER_SCRIPT = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}")
_REMEDY = "Save the file as UTF-8, or for a table name its encoding: `read: {encoding: cp1251}`."

File = str | PathLike[str]


def decode(data: bytes, file: File, encoding: str | None = None) -> tuple[str, str]:
    """The text, with `\\n` line ends and composed accents, and the name of its encoding.

    A byte-order mark overrules `encoding`. Without either, the text is UTF-16, UTF-8 or cp1252.
    """
    encoding = _marked(data) or encoding or _unmarked_utf16(data)
    if encoding:
        text = _decode_as(data, encoding, file)
    else:
        try:
            text, encoding = data.decode("utf-8"), "utf-8"
        except UnicodeDecodeError as error:
            text, encoding = _decode_western(data, error.start, file), "cp1252"
    # Ctrl-Z ends files from DOS programs.
    text = _unix_lines(text.lstrip("\ufeff").rstrip("\x1a\0"))
    if (position := text.find("\0")) >= 0:
        raise InputError(
            "holds a NUL character, so it is damaged or is not a text file.",
            "Export it again as text (CSV UTF-8).",
            file,
            text.count("\n", 0, position) + 1,
        )
    return (text if text.isascii() else unicodedata.normalize("NFC", text)), encoding


def header_key(name: str) -> str:
    """What two spellings of one header share: `Canopy Cover` and `canopy.cover` are the same."""
    return re.sub(r"[\s_.\-]+", "_", unicodedata.normalize("NFC", name).lower()).strip("_")


def shown(value: object) -> str:
    """A user's value, quoted for a message: short, on one line, without control characters."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value)[:61])
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) * 8 <= len(start) or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _unix_lines(text: str) -> str:
    # Python's csv module doubles the carriage return on Windows.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _row_at(data: bytes, position: int, encoding: str = "latin-1") -> int:
    return _unix_lines(data[:position].decode(encoding, "replace")).count("\n") + 1


def _decode_as(data: bytes, encoding: str, file: File) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(
            f"is not valid {encoding} text: it is cut short or has another encoding.",
            _REMEDY,
            file,
            _row_at(data, error.start, encoding),
        ) from None


def _decode_western(data: bytes, first_invalid: int, file: File) -> str:
    if run := _OTHER_SCRIPT.search(data, first_invalid):
        cause = "is in an encoding other than UTF-8, UTF-16 and Western European (cp1252)."
        raise InputError(cause, _REMEDY, file, _row_at(data, run.start()))
    if _UTF8_LETTER.search(data):
        cause = "mixes UTF-8 with another encoding."
        raise InputError(cause, _REMEDY, file, _row_at(data, first_invalid))
    return _decode_as(data, "cp1252", file)
