"""The reader's accounts: each row and each find is used, or is counted under a reason."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.model import Action, FileRead, Note
from pipeline_lib.ingest.questions import Question
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.tidy.frames import notes_for


class BrokenLedgerError(Exception):
    """Records went missing. That is a fault of the program, never of the user's data."""


class Ledger:
    """Opened with what the files hold, and closed against what the survey's tables hold.

    A find is a cell above zero. Whatever takes entries out in between must call `set_aside`.
    """

    def __init__(self) -> None:
        self.files: list[FileRead] = []
        self.notes: list[Note] = []
        self.doubts: list[Question] = []
        self.guessed: dict[str, Any] = {}
        self.left_out: set[str] = set()
        """The covariates that could not be kept."""
        self._rows: Counter[str] = Counter()
        self._accounted: dict[str, list[np.ndarray]] = defaultdict(list)
        self._finds = 0

    def remark(self, file: str, action: Action, reason: str, detail: str) -> None:
        self.notes.append(Note(file, action, reason, None, detail))

    def note(self, rows: pd.DataFrame, action: Action, reason: str, detail: str) -> None:
        """`rows` has the columns `file` and `row`, as every frame here."""
        self.notes += notes_for(rows, action, reason, detail)

    def drop(self, rows: pd.DataFrame, unwanted: Any, reason: str, detail: str) -> pd.DataFrame:
        """For rows that go before the ledger is opened."""
        unwanted = np.asarray(unwanted, dtype=bool)
        if not unwanted.any():
            return rows
        self.note(rows[unwanted], "dropped", reason, detail)
        return rows[~unwanted].reset_index(drop=True)

    def add_sheet(self, sheet: Sheet, role: str, roles: Mapping[str, str] | None = None) -> None:
        """`roles` says, by header, what each column that is read stands for."""
        size = len(sheet)
        self.files.append(
            FileRead(sheet.file, role, sheet.encoding, size, sheet.names, roles or {})
        )

    def doubt(self, reason: str, question: Question, rows: int | None = None) -> None:
        """A question that `init` asks, and that a run passes with a note."""
        self.doubts.append(question)
        detail = f"{question.cause[0].upper()}{question.cause[1:]} {question.remedy}".strip()
        self.notes.append(Note(str(question.file), "doubted", reason, rows, detail))

    def require_some(self, rows: pd.DataFrame, what: str, remedy: str) -> None:
        if rows.empty:
            why = "".join(f"\n  {f.detail}" for f in self.notes if f.action == "dropped")
            raise InputError(f"no {what} is left to analyse.{why}", remedy, self.files[0].file)

    def expect_rows(self, file: str, rows: int) -> None:
        self._rows[file] = rows

    def expect_finds(self, counts: np.ndarray | pd.Series) -> None:
        self._finds += int((counts > 0).sum())

    def set_aside(
        self,
        entries: pd.DataFrame,
        action: Action,
        reason: str,
        detail: str,
        example: Sequence[str] = (),
    ) -> None:
        self.notes += notes_for(entries, action, reason, detail, example)
        self.absorb(entries)

    def absorb(self, entries: pd.DataFrame) -> None:
        """For entries that live on in another's count, and need no note."""
        self._account_for(entries)
        if "count" in entries:
            self._finds -= int((entries["count"] > 0).sum())

    def close(self, used: pd.DataFrame, finds: int) -> None:
        """`finds` is counted anew from the finished histories."""
        self._account_for(used)
        for file, rows in self._rows.items():
            accounted = len(pd.unique(np.concatenate([[], *self._accounted[file]])))
            if accounted < rows:
                lost = rows - accounted
                raise BrokenLedgerError(f"{lost} rows of {file} are neither used nor reported")
        if finds != self._finds:
            raise BrokenLedgerError(f"the files hold {self._finds} finds, the histories {finds}")

    def _account_for(self, entries: pd.DataFrame) -> None:
        for file, rows in entries.groupby("file", observed=True)["row"]:
            self._accounted[str(file)].append(rows.unique())
