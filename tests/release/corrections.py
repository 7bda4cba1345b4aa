"""Results of a release that have been corrected since, row by row.

Each topic lists its own as `CORRECTED` in a file of `corrected/`, and has a line for users in
docs/upgrading.md.
"""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path


@dataclass(frozen=True)
class Correction:
    table: str
    where: str
    """SQL that picks the rows. `old` is the release's row and `new` today's, which is all null
    if it is gone: `old.quantity = 'richness' AND new.upper IS NULL`. Today's other tables
    are in the database `today`."""
    columns: tuple[str, ...]
    """Those that may differ in these rows. `*` stands for all, and lets the row go."""
    reason: str
    releases: tuple[str, ...] = ("7b82ecd", "4937f20")


def corrections(release, table):
    files = sorted(Path(__file__).with_name("corrected").glob("*.py"))
    modules = [import_module(f"tests.release.corrected.{file.stem}") for file in files]
    listed = [each for module in modules for each in module.CORRECTED]
    return [each for each in listed if each.table == table and release in each.releases]
