"""The results folder that `compare_with` names, of this release or an earlier one."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import duckdb

from pipeline_lib import layout
from pipeline_lib.errors import InputError
from pipeline_lib.files import checksum
from pipeline_lib.report.results import Results
from pipeline_lib.warehouse.database import over
from pipeline_lib.warehouse.schema import FORMAT_VERSION

_COPY = "Copy the whole folder `results` of the earlier run, and name the copy in `compare_with`."
_DAMAGED = f"{_COPY} Or remove `compare_with`."


@dataclass(frozen=True)
class Earlier:
    folder: Path
    provenance: Mapping[str, Any]
    checksums: Mapping[Path, str]
    """Of each table, as its datapackage.json has them."""

    @classmethod
    def at(cls, path: Path) -> Self:
        """`path` may also be the folder of the earlier analysis, with `results` in it."""
        folder = path / layout.RESULTS if (path / layout.PROVENANCE).is_file() else path
        if folder.resolve() == layout.RESULTS.resolve():
            cause = "`compare_with` names this run's own results, which the run replaces."
            raise InputError(cause, _COPY, path)
        if not folder.is_dir():
            raise InputError("`compare_with` names it, but there is no such folder.", _COPY, path)
        file = folder / layout.PROVENANCE.name
        with _reading(file):
            provenance = json.loads(file.read_bytes())
            if provenance["format_version"] > FORMAT_VERSION:
                cause = f"a later detectflow ({provenance['version']}) wrote these results."
                raise InputError(cause, "Upgrade detectflow, or remove `compare_with`.", file)
            _check_provenance(provenance)
        file = folder / layout.DATAPACKAGE.name
        with _reading(file):
            checksums = {
                folder / layout.TABLES.name / Path(each["path"]).name: each["hash"]
                for each in json.loads(file.read_bytes())["resources"]
                if each["path"].startswith(f"{layout.TABLES.name}/")
            }
        for table in checksums:
            with _reading(table):
                table.stat()
        return cls(folder, provenance, checksums)

    @property
    def files(self) -> list[Path]:
        """All that a comparison may read."""
        described = (self.folder / file.name for file in (layout.PROVENANCE, layout.DATAPACKAGE))
        return [*described, *self.checksums]

    @contextmanager
    def results(self) -> Iterator[Results]:
        """From the Parquet files, which no open dashboard locks."""
        for table, recorded in self.checksums.items():
            with _reading(table):
                if f"sha256:{checksum(table)}" != recorded:
                    cause = "is damaged or edited: it is not the file that datapackage.json lists."
                    raise InputError(cause, _DAMAGED, table)
        with _reading(self.folder):
            database = over({table.stem: [table] for table in self.checksums})
        with database:
            yield Results(database, self.provenance["config"])


def _check_provenance(provenance: Mapping[str, Any]) -> None:
    config = provenance["config"]
    blocks = (config["stages"], config["studies"], provenance["libraries"], *provenance["inputs"])
    if not all(isinstance(block, dict) for block in blocks) or not provenance["version"]:
        raise ValueError("not as detectflow writes it")


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"`compare_with` needs it, but it cannot be read ({error.strerror})."
        raise InputError(cause, _DAMAGED, file) from None
    except (ValueError, LookupError, TypeError, AttributeError, duckdb.Error):
        cause = "`compare_with` needs it, but it is damaged, or detectflow did not write it."
        raise InputError(cause, _DAMAGED, file) from None
