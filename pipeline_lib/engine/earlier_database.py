"""Starts a database from the last one, where only a few regions' records have changed.

Loading the records is most of the time of publishing a continent.
"""

import json
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline_lib import layout
from pipeline_lib.engine import receipts
from pipeline_lib.files import checksum, write_json


@dataclass(frozen=True)
class Contents:
    """What a database is built from."""

    shape: str
    """A fingerprint of the code, the config and the tables."""
    regions: Mapping[str, str]
    """A fingerprint of each region's records."""

    def remember(self, note: Path, receipt: Path) -> None:
        """Snakemake deletes the receipt before the next publishing, so the note repeats it."""
        published = receipts.read(receipt)["files"][layout.DATABASE.as_posix()]
        write_json(note, {**vars(self), "database": published["sha256"]})

    def start_from_earlier(self, note: Path, path: Path) -> Sequence[str] | None:
        """Copies the last database to `path` and returns the regions to load again, if it can."""
        try:
            earlier = json.loads(note.read_bytes())
            if earlier["shape"] != self.shape or earlier["regions"].keys() != self.regions.keys():
                return None
            changed = [r for r, records in self.regions.items() if earlier["regions"][r] != records]
            if 2 * len(changed) >= len(self.regions):
                return None
            if earlier["database"] != checksum(layout.DATABASE):
                return None
        except (OSError, ValueError):
            return None
        shutil.copyfile(layout.DATABASE, path)
        return changed
