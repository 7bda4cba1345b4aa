"""The files under the paths that a config names."""

import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from pipeline_lib import layout
from pipeline_lib.errors import InputError, suggest
from pipeline_lib.files import checksum, is_clutter

_NO_DATA = {
    *(".jpg", ".jpeg", ".png", ".gif", ".tif", ".tiff", ".webp", ".yaml"),
    *(".avi", ".mov", ".mp4", ".mkv", ".wav", ".flac", ".mp3", ".ogg"),
}


def files_under(paths: Iterable[Path]) -> list[Path]:
    """Every file at or below `paths`, but for hidden ones, locks and a run's own results."""
    found: set[Path] = set()
    for path in paths:
        if not path.exists():
            siblings = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
            remedy = f"Correct the path in the config; it starts from {Path.cwd()}."
            hint = suggest(path.name, siblings) if siblings else ""
            raise InputError("no such file or folder.", f"{remedy} {hint}".strip(), path)
        found.update(_walk(path, {layout.RESULTS.resolve()}))
    return sorted(found)


def _walk(path: Path, seen: set[Path]) -> Iterator[Path]:
    if path.is_file():
        yield path
    elif path.is_dir() and path.resolve() not in seen:
        seen.add(path.resolve())
        for child in path.iterdir():
            if not is_clutter(child.name):
                yield from _walk(child, seen)


def stamp(file: Path) -> tuple[object, ...]:
    """Changes with the file's content. Reading every byte would slow a run with nothing to do."""
    stat = file.stat()
    # The change time gives away an edit that kept the size and the modification time. On Windows
    # it is the time of creation.
    if sys.platform == "win32" and file.suffix.casefold() not in _NO_DATA:
        return (checksum(file),)
    return stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def data_files(paths: Iterable[Path]) -> list[Path]:
    """Each folder as its files, less results, pictures and sounds: a package may hold a million."""
    return [file for path in paths for file in list(_data_in(path)) or [path]]


def _data_in(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        ours = {layout.RESULTS.name} if "config.yaml" in names else set()
        folders[:] = sorted(
            name for name in set(folders) - ours if not name.startswith((".", "__"))
        )
        files = (Path(parent, name) for name in sorted(names) if not is_clutter(name))
        yield from (file for file in files if file.suffix.casefold() not in _NO_DATA)
