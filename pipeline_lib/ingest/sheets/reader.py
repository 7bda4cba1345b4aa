"""The one reader of tables. A file's content decides how it is read, not its extension."""

import gzip
import io
import zlib
from pathlib import Path

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.sheets.delimited import read_delimited
from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.ingest.sheets.sheet import Sheet

__all__ = ["ReadOptions", "Sheet", "read_bytes", "read_table"]

MAX_TABLE_BYTES = 1_000_000_000
"""Of one table's text, or of a Parquet file's columns with every repeat written out."""

_SPLIT = "Split it into several files."
_TOO_LARGE = f"holds more than the limit of {MAX_TABLE_BYTES // 10**6:,} MB for one table."


def read_table(path: Path, options: ReadOptions | None = None) -> Sheet:
    """Reads delimited text (also gzipped), a workbook (xlsx, xls, ods) or a Parquet file."""
    try:
        if path.stat().st_size > MAX_TABLE_BYTES:
            raise InputError(_TOO_LARGE, _SPLIT, path)
        data = path.read_bytes()
    except FileNotFoundError:
        remedy = "Correct the path. It is relative to the folder in which the command runs."
        raise InputError("does not exist.", remedy, path) from None
    except OSError as error:
        remedy = "Give the path of a file that you may read."
        raise InputError(f"cannot be read: {error.strerror}.", remedy, path) from None
    return read_bytes(data, str(path), options)


def read_bytes(data: bytes, name: str, options: ReadOptions | None = None) -> Sheet:
    """As `read_table`, for content in memory. Messages call it `name`."""
    options = options or ReadOptions()
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, name)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from pipeline_lib.ingest.sheets.workbook import read_workbook

        return read_workbook(data, name, options)
    if data.startswith(b"PAR1\x15"):
        from pipeline_lib.ingest.sheets.parquet import read_parquet

        return read_parquet(data, name, options, MAX_TABLE_BYTES)
    return read_delimited(data, name, options)


def _gunzip(data: bytes, name: str) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            # Seeking unpacks without keeping, so that too large a file never fills the memory.
            if stream.seek(MAX_TABLE_BYTES + 1) > MAX_TABLE_BYTES:
                raise InputError(_TOO_LARGE, _SPLIT, name)
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error):
        cause = "is a gzip file that is cut short or damaged."
        raise InputError(cause, "Copy or compress it again.", name) from None
