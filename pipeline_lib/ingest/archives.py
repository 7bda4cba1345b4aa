"""Finds the files in folders, zips and gzips at any depth, within stated limits.

Nothing is ever unpacked under a member's own name: members are read as streams, and an inner zip
is copied to a nameless temporary file.
"""

import gzip
import io
import os
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from pipeline_lib.errors import InputError
from pipeline_lib.files import checksum, is_clutter

MB, GB = 10**6, 10**9
MAX_NESTING = 6
MAX_MEMBERS = 10_000
MAX_FILE_BYTES = 4 * GB
MAX_ARCHIVE_BYTES = 20 * GB
MAX_RATIO = 300
"""Unpacked over packed size; BBS files reach about 40. Sizes up to `RATIO_FREE_BYTES` pass."""
RATIO_FREE_BYTES = 64 * MB

_ZIPPED_DOCUMENTS = {".xlsx", ".xlsm", ".ods", ".docx", ".odt", ".pptx", ".kmz"}
# What zipfile and gzip raise on damaged bytes. OSError covers a bad gzip and a bad offset.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


@dataclass(frozen=True)
class Member:
    """A file on disk or in an archive. It can be opened until the walk moves on."""

    label: str
    """The path on disk, then the name inside each archive, joined by ` > `."""
    name: PurePosixPath
    """The innermost name, without `.gz`."""
    path: Path
    """The file on disk that holds it."""
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    digest: Callable[[], str]
    """Changes with the content, and with nothing else but the packing."""

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def read_bytes(self, limit: int) -> bytes:
        content = self.head(limit + 1)
        if len(content) > limit:
            raise InputError(
                f"This file is larger than {limit // MB} MB, the limit for a table of its kind.",
                "Use the file as it was published, or split it into smaller files.",
                self.label,
            )
        return content


def walk(paths: Iterable[Path]) -> Iterator[Member]:
    """Every file under `paths`, once: in the order of `paths`, then by name."""
    seen: set[Path] = set()
    for top in paths:
        if not top.exists():
            raise InputError(
                "There is no such file or folder.",
                "Correct `source.path` in config.yaml. It is relative to the folder of the run.",
                top,
            )
        for path in _files_under(top, seen):
            label = os.fsencode(path.as_posix()).decode(errors="replace")
            opener = partial(_guarded, partial(path.open, "rb"), label)
            member = Member(label, PurePosixPath(label), path, opener, partial(checksum, path))
            size = path.stat().st_size if path.exists() else 0
            yield from _unpack(member, _Allowance(size), depth=0)


def _files_under(path: Path, seen: set[Path]) -> Iterator[Path]:
    real = Path(os.path.realpath(path))
    if real in seen:
        return
    seen.add(real)
    if path.is_dir():
        try:
            children = sorted(path.iterdir())
        except OSError as error:
            raise _unreadable(str(path), error) from error
        for child in children:
            if not is_clutter(child.name):
                yield from _files_under(child, seen)
    elif path.is_file() or not path.exists():  # a broken link is reported when it is opened
        yield path


@dataclass
class _Allowance:
    """What one archive on disk has claimed so far, with all the archives inside it."""

    packed_bytes: int
    unpacked_bytes: int = 0
    members: int = 0

    @property
    def by_ratio(self) -> int:
        return max(RATIO_FREE_BYTES, MAX_RATIO * self.packed_bytes)

    def claim(self, label: str, size: int, members: int = 0) -> None:
        self.unpacked_bytes += size
        self.members += members
        if self.members > MAX_MEMBERS:
            raise _past_limit(label, f"holds more than {MAX_MEMBERS:,} files")
        if self.unpacked_bytes > MAX_ARCHIVE_BYTES:
            raise _past_limit(label, f"unpacks to more than {MAX_ARCHIVE_BYTES // GB} GB")
        if self.unpacked_bytes > self.by_ratio:
            raise _past_limit(label, f"unpacks to more than {MAX_RATIO} times its size")


def _past_limit(label: str, what: str) -> InputError:
    return InputError(
        f"This archive {what}. That is past the limit, and far more than a whole BBS release.",
        "Check where the file came from. If you trust it, unpack the survey files yourself and "
        "point `source.path` at them.",
        label,
    )


def _too_large(label: str) -> InputError:
    return _past_limit(label, f"holds a file of more than {MAX_FILE_BYTES // GB} GB")


def _unreadable(label: str, error: Exception) -> InputError:
    if isinstance(error, PermissionError | FileNotFoundError):
        return InputError(
            f"This cannot be opened ({error.strerror}).",
            "Check its permissions and, if it is a link, that its target exists.",
            label,
        )
    return InputError(
        f"This archive is truncated or damaged ({error}).",
        "Download or copy it again; an interrupted download is the usual cause.",
        label,
    )


class _Guard(io.RawIOBase):
    """A stream that turns damage into an `InputError` and tells `watch` how far it has come."""

    def __init__(self, stream: IO[bytes], label: str, watch: Callable[[int], None] | None) -> None:
        self._stream, self._label, self._watch = stream, label, watch
        self._position = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._stream.read(min(len(buffer), 4 * MB))
        except _DAMAGE as error:
            raise _unreadable(self._label, error) from error
        buffer[: len(data)] = data
        self._position += len(data)
        if self._watch:
            self._watch(self._position)
        return len(data)


@contextmanager
def _guarded(
    open_stream: Callable[[], Any], label: str, watch: Callable[[int], None] | None = None
) -> Iterator[IO[bytes]]:
    try:
        stream = open_stream()
    except _DAMAGE as error:
        raise _unreadable(label, error) from error
    with stream:
        yield io.BufferedReader(_Guard(stream, label, watch))


def _unpack(member: Member, allowance: _Allowance, depth: int) -> Iterator[Member]:
    suffix = member.name.suffix.casefold()
    magic = member.head(4)
    is_gzip = magic.startswith(b"\x1f\x8b")
    is_zip = suffix == ".zip" or (magic == b"PK\x03\x04" and suffix not in _ZIPPED_DOCUMENTS)
    if (is_gzip or is_zip) and depth >= MAX_NESTING:
        raise _past_limit(member.label, f"is nested more than {MAX_NESTING} deep")
    if suffix == ".gz":  # browsers sometimes unpack a download and keep its name
        member = replace(member, name=member.name.with_suffix(""))
    if is_gzip:
        yield from _unpack(_gunzipped(member, allowance), allowance, depth + 1)
    elif is_zip:
        with _open_zip(member, on_disk=depth == 0) as archive:
            for inner in _zip_members(archive, member, allowance):
                yield from _unpack(inner, allowance, depth + 1)
    else:
        yield member


def _gunzipped(member: Member, allowance: _Allowance) -> Member:
    claimed = 0

    def watch(position: int) -> None:  # a gzip does not declare its size
        nonlocal claimed
        if position > MAX_FILE_BYTES:
            raise _too_large(member.label)
        if position > claimed:
            allowance.claim(member.label, position - claimed)
            claimed = position

    @contextmanager
    def open_member() -> Iterator[IO[bytes]]:
        with (
            member.open() as packed,
            _guarded(partial(gzip.open, packed), member.label, watch) as stream,
        ):
            yield stream

    return replace(member, open=open_member)


@contextmanager
def _open_zip(member: Member, on_disk: bool) -> Iterator[zipfile.ZipFile]:
    with SpooledTemporaryFile(max_size=32 * MB) as copy:
        if not on_disk:
            with member.open() as stream:
                shutil.copyfileobj(stream, copy)
        try:
            archive = zipfile.ZipFile(member.path if on_disk else copy)
        except _DAMAGE as error:
            raise _unreadable(member.label, error) from error
        with archive:
            yield archive


def _zip_members(archive: zipfile.ZipFile, outer: Member, allowance: _Allowance) -> list[Member]:
    entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
    # zipfile never gives more bytes than an entry declares, so the declared sizes can be trusted.
    if any(entry.file_size > MAX_FILE_BYTES for entry in entries):
        raise _too_large(outer.label)
    allowance.claim(outer.label, sum(entry.file_size for entry in entries), len(entries))
    members = []
    for entry in entries:
        shown = "".join(filter(str.isprintable, entry.filename)).replace("\\", "/")
        name = PurePosixPath(shown)
        if shown.endswith("/") or any(map(is_clutter, name.parts)):
            continue
        label = f"{outer.label} > {shown}"
        # zipfile puts no bound on the memory that bzip2 and LZMA take.
        if entry.flag_bits & 1 or entry.compress_type > zipfile.ZIP_DEFLATED:
            raise InputError(
                "This file is encrypted, or packed by a method other than Deflate.",
                "Unpack the archive yourself and point `source.path` at the folder.",
                label,
            )
        opener = partial(_guarded, partial(archive.open, entry), label)
        digest = partial(str, f"crc32 {entry.CRC:08x} of {entry.file_size}")
        members.append(Member(label, name, outer.path, opener, digest))
    return members
