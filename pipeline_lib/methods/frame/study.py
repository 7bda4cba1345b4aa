"""The keys that all studies share, and the table that a study is given."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Self

import numpy as np
import pyarrow as pa
from pydantic import Field, model_validator

from pipeline_lib.errors import suggest
from pipeline_lib.estimators.arrays import Bools
from pipeline_lib.ingest.sheets.reader import ReadOptions, Sheet, read_table
from pipeline_lib.settings import InputPath, Settings


class StudySettings(Settings):
    """A study that needs no data."""

    method: str = ""
    """The study's method."""
    title: str | None = None
    """The heading of its report page; by default, the study's name."""


class DataSettings(StudySettings):
    """A study of a table."""

    needs_data: ClassVar[bool] = True

    data: InputPath | None = None
    """The file to study: CSV, TSV, xlsx or Parquet."""
    query: str | None = None
    """Instead of `data`: one SQL SELECT on the survey tables."""
    where: dict[str, str] = Field(default_factory=dict)
    """Keeps only the rows with these values, such as `{species: possum}`, so that one file can
    serve several studies."""
    read: ReadOptions = ReadOptions()
    """How to read the files, where that cannot be told from them."""

    @model_validator(mode="after")
    def _one_input(self) -> Self:
        if self.data and self.query:
            raise ValueError("has both `data` and `query`. Remove one of them.")
        if self.needs_data and not (self.data or self.query):
            raise ValueError("has no input. Give `data` (a file) or `query` (SQL).")
        return self


@dataclass(frozen=True)
class StudyTable:
    study: str
    settings: DataSettings
    queried: pa.Table | None = None

    @classmethod
    def of(cls, study: str, settings: Settings, queried: pa.Table | None) -> Self:
        assert isinstance(settings, DataSettings), "a study of a table has the keys that name it"
        return cls(study, settings, queried)

    def sheet(self) -> Sheet:
        """The rows of the study's `data` or `query` that `where` keeps."""
        settings = self.settings
        if self.queried is not None:
            source = f"the query of the study {self.study}"
            sheet = Sheet.from_arrow(self.queried, source, settings.read)
        else:
            assert settings.data, "the study's settings allow no data"
            sheet = self.read(settings.data)
        for column, wanted in settings.where.items():
            values = sheet.text(sheet.require(column))
            if not (values == wanted).any():
                remedy = f"Correct `where`. {suggest(wanted, filter(None, values))}"
                raise sheet.error(None, f"no row has '{wanted}' in the column '{column}'.", remedy)
            sheet = sheet.select(values == wanted)
        return sheet

    def read(self, path: Path) -> Sheet:
        """Another file that the settings name."""
        return read_table(path, self.settings.read)


def refuse(sheet: Sheet, bad: Bools, cause: str, remedy: str) -> None:
    """Raises for the first row that `bad` marks."""
    if bad.any():
        raise sheet.error(int(bad.argmax()), cause, remedy)


def repeats(*columns: np.ndarray) -> Bools:
    """The rows whose values in all these columns occur in an earlier row."""
    first: dict[tuple[object, ...], int] = {}
    keys = zip(*(column.tolist() for column in columns), strict=True)
    return np.array([first.setdefault(key, row) != row for row, key in enumerate(keys)], bool)
