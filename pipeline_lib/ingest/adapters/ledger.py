"""What an adapter read, dropped and doubted, and the handing over of the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.adapters.package import Package
from pipeline_lib.ingest.adapters.settings import AdapterSettings
from pipeline_lib.ingest.model import Action, FileRead, Note, Reading, Request
from pipeline_lib.ingest.sheets.reader import MAX_TABLE_BYTES, Sheet, read_bytes
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.tidy.entry import Tidy, read_tidy
from pipeline_lib.ingest.tidy.names import Spellings
from pipeline_lib.survey.about import About

_KEYS = ("file", "row", "region", "site", "year", "visit", "visit_name", "date", "surveyed")
_TAKEN = {*_KEYS, "day", "species", "count", "effort"}
_MAX_NAMED = 6


@dataclass
class Ledger:
    """Every frame here has the columns `file` and `row`."""

    files: list[FileRead] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def add_sheet(self, sheet: Sheet, role: str) -> None:
        self.files.append(FileRead(sheet.file, role, sheet.encoding, len(sheet), sheet.names))

    def remark(self, file: str, action: Action, reason: str, detail: str) -> None:
        self.notes.append(Note(file, action, reason, None, detail))

    def note(self, rows: pd.DataFrame, action: Action, reason: str, detail: str) -> None:
        for file, numbers in rows.groupby("file", observed=True)["row"]:
            text = f"{detail} The first is in row {numbers.min()}."
            self.notes.append(Note(str(file), action, reason, numbers.nunique(), text))

    def drop(self, rows: pd.DataFrame, unwanted: Any, reason: str, detail: str) -> pd.DataFrame:
        unwanted = np.asarray(unwanted, dtype=bool)
        if not unwanted.any():
            return rows
        self.note(rows[unwanted], "dropped", reason, detail)
        return rows[~unwanted].reset_index(drop=True)

    def require_some(self, rows: pd.DataFrame, what: str, remedy: str) -> None:
        if rows.empty:
            why = "".join(f"\n  {f.detail}" for f in self.notes if f.action == "dropped")
            raise InputError(f"no {what} is left to analyse.{why}", remedy, self.files[0].file)

    def one_spelling(self, rows: pd.DataFrame, settings: AdapterSettings) -> pd.DataFrame:
        """Merges the spellings of a site, which must be done before its visits are numbered."""
        places = rows.filter(["file", "row", "region", "site"])
        merged = Spellings(settings.keep_apart, self.notes).unify(places)
        return rows.assign(**{name: merged[name] for name in places.columns[2:]})

    def hand_over(
        self,
        records: pd.DataFrame,
        visits: pd.DataFrame,
        settings: AdapterSettings,
        request: Request,
        about: About,
        simulated: bool,
        credit: str | None = None,
        names: pd.DataFrame | None = None,
    ) -> Reading:
        """`names` has a row per species, with its common and scientific name."""
        own = [] if names is None else [names]
        tidy = Tidy(
            records,
            visits,
            covariates=[*own, *self._covariate_sheets(settings)],
            files=self.files,
            notes=self.notes,
            simulated=simulated,
            credit=credit,
            similar_names="keep_apart" if settings.keep_apart else "merge",
        )
        return replace(read_tidy(tidy, request), about=about)

    def _covariate_sheets(self, settings: AdapterSettings) -> list[Sheet]:
        sheets = []
        for table in settings.covariates:
            options = settings.read.model_copy(update={"sheet": table.sheet, "header_row": None})
            for member in Package([table.path]).tables():
                sheets.append(read_bytes(member.read_bytes(MAX_TABLE_BYTES), member.label, options))
                self.add_sheet(sheets[-1], "covariates")
        return sheets


def frame_of(sheet: Sheet, columns: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({"file": sheet.file, "row": sheet.rows, **columns})


def texts(sheet: Sheet, *names: str | None) -> pd.Series:
    """The first of these columns that exists, or else blanks."""
    name = sheet.find(*filter(None, names))
    return pd.Series(sheet.text(name) if name else [None] * len(sheet), dtype="str")


def refuse_rows(rows: pd.DataFrame, bad: Any, cause: str, remedy: str) -> None:
    """`cause` may show a column of the first bad row, as in `{site}`."""
    if (bad := np.asarray(bad, dtype=bool)).any():
        first = rows.iloc[int(bad.argmax())]
        cause = cause.format_map({name: shown(value) for name, value in first.items()})
        raise InputError(cause, remedy, first["file"], int(first["row"]))


def covariate_name(name: str) -> str:
    """A user's name for a covariate, kept clear of the columns that have a meaning."""
    key = header_key(name) or "unnamed"
    return f"{key}_covariate" if key in _TAKEN else key


def first_few(names: Sequence[object] | pd.Series) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _MAX_NAMED} more" if len(distinct) > _MAX_NAMED else ""
    return ", ".join(map(shown, distinct[:_MAX_NAMED])) + more
