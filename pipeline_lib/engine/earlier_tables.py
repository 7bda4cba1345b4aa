"""What publishing can take over from the last time: whole tables, and most regions' records."""

import json
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pipeline_lib import layout
from pipeline_lib.engine import receipts
from pipeline_lib.files import checksum, write_json
from pipeline_lib.publish.database import Changes


@dataclass(frozen=True)
class Contents:
    """What the published tables are made from."""

    shape: str
    """A fingerprint of the code, and of which tables there are, with their columns."""
    tables: Mapping[str, str]
    """By its published file, a fingerprint of each table's parts."""
    regions: Mapping[str, str]
    """A fingerprint of each region's records."""

    def remember(self, note: Path, receipt: Path) -> None:
        """Snakemake deletes the receipt before the next publishing, so the note repeats it."""
        files = receipts.read(receipt)["files"]
        checksums = {name: file["sha256"] for name, file in files.items()}
        write_json(note, {"contents": vars(self), "checksums": checksums})


@dataclass(frozen=True)
class EarlierTables:
    contents: Contents
    checksums: Mapping[str, str]

    @classmethod
    def noted(cls, note: Path) -> "EarlierTables":
        try:
            earlier = json.loads(note.read_bytes())
            return cls(Contents(**earlier["contents"]), earlier["checksums"])
        except (OSError, ValueError, KeyError):
            return cls(Contents("", {}, {}), {})

    def files_to_keep(self, now: Contents) -> list[Path]:
        return list(filter(self._is_whole, self._same_tables(now)))

    def start_database(self, now: Contents, path: Path) -> Changes | None:
        """Copies the last database to `path` and says what to load again, where that saves time."""
        before = self.contents
        if before.shape != now.shape or before.regions.keys() != now.regions.keys():
            return None
        regions = [code for code, records in now.regions.items() if before.regions[code] != records]
        if 2 * len(regions) >= len(now.regions) or not self._is_whole(layout.DATABASE):
            return None
        shutil.copyfile(layout.DATABASE, path)
        return Changes(set(map(Path, now.tables)).difference(self._same_tables(now)), regions)

    def _same_tables(self, now: Contents) -> list[Path]:
        before = self.contents.tables if self.contents.shape == now.shape else {}
        return [Path(name) for name, parts in now.tables.items() if before.get(name) == parts]

    def _is_whole(self, path: Path) -> bool:
        try:
            return checksum(path) == self.checksums.get(path.as_posix())
        except OSError:
            return False
