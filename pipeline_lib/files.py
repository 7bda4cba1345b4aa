"""Writing files so that no reader ever sees half of one."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL_SUFFIX = ".partial"
SIMULATED_MARKER = "SIMULATED.txt"

_CLUTTER = re.compile(
    r"""\.(?!\.?$).*                            # hidden, like LibreOffice's locks and our partials
    | ~\$.* | (~.*|[0-9a-f]{8})\.tmp            # Office's locks, and its files while it saves
    | .*\.(laccdb|ldb|lock|lck)                 # the locks of Access, ArcGIS and others
    | .*\.(gpkg|sqlite|db)-shm                  # SQLite's, as QGIS leaves them
    | __macosx | thumbs\.db | desktop\.ini""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)


def is_clutter(name: str) -> bool:
    """Whether a file is one that programs leave beside the user's own. It may be unreadable."""
    return bool(_CLUTTER.fullmatch(name))


def partial_name(path: Path, role: str = "new") -> Path:
    """A hidden name beside `path`, so that renaming it to `path` is one step."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # Not the process's number: Windows soon uses that again, and so may another node.
    return path.with_name(f".{path.name}.{role}{os.urandom(4).hex()}{PARTIAL_SUFFIX}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a name to write to, and renames it to `path` once the block has succeeded."""
    partial = partial_name(path)
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def write_json(path: Path, content: object) -> None:
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, default=str) + "\n")


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def fingerprint(*parts: object) -> str:
    """A short digest of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:20]


def file_key(name: str) -> str:
    """A user's name as a file name and wildcard: safe, and unique where case is ignored."""
    if re.fullmatch(r"[A-Z]{2}|[0-9]{1,10}", name):
        return name
    letters = re.sub(r"[^a-z0-9]+", "-", name.lower())[:30].strip("-")
    return f"{letters or 'x'}-{fingerprint(name)[:8]}"


def is_simulated(path: Path) -> bool:
    """Whether a file lies in a folder marked as simulated, or up to two folders below one."""
    return any((folder / SIMULATED_MARKER).is_file() for folder in path.resolve().parents[:3])
