"""Replaces a set of result files all together, once all the new ones are written."""

import filecmp
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline_lib.errors import CLOSE_IT, NO_ROOM, InputError
from pipeline_lib.files import is_clutter, partial_name


class Staging:
    def __init__(self) -> None:
        self.partials: dict[Path, Path] = {}
        self.kept: list[Path] = []

    @property
    def files(self) -> list[Path]:
        return sorted([*self.partials, *self.kept])

    def new(self, path: Path) -> Path:
        """The name under which to write what will become `path`."""
        return self.partials.setdefault(path, partial_name(path))

    def write_text(self, path: Path, text: str) -> None:
        self.new(path).write_text(text, encoding="utf-8", newline="")


@contextmanager
def staged(owned: Iterable[Path]) -> Iterator[Staging]:
    """On success, puts the new files in place and removes all others at or under `owned`. If one
    file cannot be replaced or removed, none is.

    A reader that holds an old file open keeps it whole. A file whose bytes are the same is left
    alone, so that its date tells when it last changed.
    """
    staging, owned = Staging(), list(owned)
    try:
        yield staging
        changes: dict[Path, Path | None] = {
            path: partial
            for path, partial in staging.partials.items()
            if not _has_content_of(path, partial)
        }
        for partial in filter(None, changes.values()):
            _flush_to_disk(partial)
        stale = set(_files_at(owned)).difference(staging.files)
        changes |= dict.fromkeys(path for path in sorted(stale) if not is_clutter(path.name))
        _change_all_or_none(changes)
    finally:
        for partial in staging.partials.values():
            partial.unlink(missing_ok=True)
    for path in owned:
        with suppress(OSError):  # only clutter and empty folders are left, which may be open
            remove_except(path, set(staging.files))


def _has_content_of(path: Path, other: Path) -> bool:
    try:
        return filecmp.cmp(other, path, shallow=False)
    except OSError:
        return False


def _flush_to_disk(path: Path) -> None:
    """Otherwise a power cut could keep the new name and lose the content."""
    with path.open("r+b") as stream:  # Windows flushes only what is open for writing
        os.fsync(stream.fileno())


def _files_at(places: Iterable[Path]) -> Iterator[Path]:
    for place in places:
        if not place.is_dir():
            yield from filter(os.path.lexists, [place])
        elif not place.is_symlink():
            yield from _files_at(sorted(place.iterdir()))


def _change_all_or_none(changes: Mapping[Path, Path | None]) -> None:
    """Gives each path its new file, or none. The old ones keep a second name until all is done."""
    spares = {path: partial_name(path, "old") for path in changes if os.path.lexists(path)}
    done: list[Path] = []
    try:
        for path, spare in spares.items():
            with _naming(path):
                _keep_as(path, spare)
        for path, new in changes.items():
            with _naming(path):
                _put(new, path)
            done.append(path)
    except BaseException:
        for path in done:
            _put(spares.get(path), path)
        raise
    finally:
        for spare in spares.values():
            with suppress(OSError):  # Windows removes no name of an open file; a later run does
                spare.unlink()


def _put(file: Path | None, path: Path) -> None:
    if file:
        file.replace(path)
    else:
        path.unlink()


def _keep_as(path: Path, spare: Path) -> None:
    try:
        os.link(path, spare)
    except OSError:  # many network drives have no hard links
        shutil.copy2(path, spare, follow_symlinks=False)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in NO_ROOM:
            raise
        raise InputError(
            f"cannot be replaced or removed ({error.strerror}), so nothing new was published.",
            f"{CLOSE_IT} Then run again.",
            path,
        ) from None


def remove_except(path: Path, wanted: set[Path]) -> None:
    """Removes `path` and all under it, but for the `wanted` files and folders."""
    if path in wanted:
        return
    if not path.is_dir():
        path.unlink(missing_ok=True)
    elif not path.is_symlink():
        for child in list(path.iterdir()):
            remove_except(child, wanted)
        if not any(path.iterdir()):
            path.rmdir()
