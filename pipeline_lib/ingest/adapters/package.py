"""Files that a descriptor names, in a folder or an archive. Nothing outside it is ever opened."""

import posixpath
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline_lib.errors import InputError
from pipeline_lib.files import is_simulated
from pipeline_lib.ingest.archives import MB, Member, walk
from pipeline_lib.ingest.glimpse import TABLE_SUFFIXES
from pipeline_lib.ingest.inputs import data_files
from pipeline_lib.ingest.sheets.reader import MAX_TABLE_BYTES
from pipeline_lib.ingest.sheets.text import shown

MAX_DESCRIPTOR_BYTES = 20 * MB
_NOTES = ("readme", "license", "licence", "citation", "rights", "simulated")


@dataclass(frozen=True)
class File:
    label: str
    content: bytes


class Package:
    def __init__(self, paths: Sequence[Path]) -> None:
        self.place = ", ".join(path.as_posix() for path in paths)
        self._paths = data_files(paths)
        self._labels = {_key(member.label): member.label for member in self.members()}
        self.simulated = any(is_simulated(member.path) for member in self.members())

    def members(self) -> Iterator[Member]:
        return walk(self._paths)

    def tables(self) -> Iterator[Member]:
        """Those that were named one by one, and the others that are tables by their name."""
        for member in self.members():
            name = member.name
            if name.suffix.casefold() in TABLE_SUFFIXES:
                if not name.stem.casefold().startswith(_NOTES):
                    yield member
            elif member.label == self.place:
                yield member

    def named(self, names: Collection[str]) -> str | None:
        """The label of the one file with one of these names, at any depth."""
        found = [label for key, label in self._labels.items() if posixpath.basename(key) in names]
        if len(found) > 1:
            cause = f"holds more than one data set: {found[0]} and {found[1]}."
            raise InputError(cause, "Point `source.path` at one of them.", self.place)
        return found[0] if found else None

    def beside(self, descriptor: str, relative: str) -> str | None:
        """The label of a file that `descriptor` names, if the package holds it."""
        folder = posixpath.dirname(_key(descriptor))
        return self._labels.get(_key(posixpath.join(folder, relative.strip())))

    def require_beside(self, descriptor: str, relative: str) -> str:
        if label := self.beside(descriptor, relative):
            return label
        raise InputError(
            f"names the table {shown(relative)}, which is not among the files of `source.path`.",
            "Put the table beside this file, and name it there without an address: nothing is "
            "downloaded.",
            descriptor,
        )

    def read(self, label: str, limit: int = MAX_TABLE_BYTES) -> File:
        for member in self.members():
            if member.label == label:
                return File(label, member.read_bytes(limit))
        raise InputError("vanished while it was read.", "Run again.", label)


def _key(label: str) -> str:
    """One spelling of a place, whatever its case, slashes and packing."""
    path = label.replace(" > ", "/").replace("\\", "/").casefold().removesuffix(".gz")
    return posixpath.normpath(path)
