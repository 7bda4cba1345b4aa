"""The count rows of one state, and how several files' rows become one set with each run once."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal, Self

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.bbs.layouts import N_SEGMENTS, N_STOPS
from pipeline_lib.ingest.bbs.runs import describe_run, first_of_each
from pipeline_lib.ingest.bbs.taxa import MAX_CODE
from pipeline_lib.ingest.model import Note

Action = Literal["dropped", "merged", "doubted", "skipped", "not_applied"]


@dataclass(frozen=True)
class CountRows:
    """Arrays with an entry per row of a count file."""

    file: np.ndarray
    """The file's place in `Ledger.labels`."""
    line: np.ndarray
    run: np.ndarray
    taxon: np.ndarray
    stop_total: np.ndarray
    species_total: np.ndarray
    counts: np.ndarray
    """A column per segment or stop."""

    def __len__(self) -> int:
        return len(self.run)

    def take(self, chosen: np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def without(self, unwanted: np.ndarray) -> Self:
        return self.take(np.flatnonzero(~unwanted)) if unwanted.any() else self

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    @property
    def key(self) -> np.ndarray:
        return self.run * (MAX_CODE + 1) + self.taxon

    @property
    def runs(self) -> np.ndarray:
        """Each run once, for rows that are in order."""
        return self.run[first_of_each(self.run)]

    @property
    def all_zero(self) -> np.ndarray:
        return self.counts.max(axis=1) == 0

    @property
    def by_stop(self) -> bool:
        return self.counts.shape[1] == N_STOPS

    def in_order(self) -> Self:
        key = self.key
        return self if (key[1:] >= key[:-1]).all() else self.take(np.argsort(key, kind="stable"))

    def in_segments(self) -> Self:
        if not self.by_stop:
            return self
        stops = self.counts.reshape(len(self), N_SEGMENTS, N_STOPS // N_SEGMENTS)
        return replace(self, counts=stops.sum(axis=2))


class Ledger:
    """What was dropped or doubted in one state, file by file."""

    def __init__(self, region: str, labels: Sequence[str]) -> None:
        self.region = region
        self.labels = labels
        self.notes: list[Note] = []

    def add(self, file: str, action: Action, reason: str, rows: int | None, detail: str) -> None:
        self.notes.append(Note(file, action, reason, rows, detail, self.region))

    def note(
        self, rows: CountRows, chosen: np.ndarray, action: Action, reason: str, detail: str
    ) -> None:
        """Counts the `chosen` rows, and gives the first of them as an example."""
        places = np.flatnonzero(chosen)
        for file in np.unique(rows.file[places]):
            here = places[rows.file[places] == file]
            n_runs = len(np.unique(rows.run[here]))
            example = f"row {rows.line[here[0]]}, {describe_run(rows.run[here[0]])}"
            extent = f"One run: {example}" if n_runs == 1 else f"{n_runs:,} runs, such as {example}"
            self.add(self.labels[file], action, reason, len(here), f"{detail} {extent}.")

    def drop(self, rows: CountRows, unwanted: np.ndarray, reason: str, detail: str) -> CountRows:
        self.note(rows, unwanted, "dropped", reason, detail)
        return rows.without(unwanted)


def each_row_once(rows: CountRows, ledger: Ledger) -> CountRows:
    """One file's rows, sorted, without exact repeats."""
    rows = rows.in_order()
    repeated = ~first_of_each(rows.key)
    later = np.flatnonzero(repeated)
    if conflicts := later[_differ(rows.take(later), rows.take(later - 1))][:1].tolist():
        place = conflicts[0]
        raise InputError(
            f"AOU {rows.taxon[place]} on {ledger.region} {describe_run(rows.run[place])} is also "
            f"in row {rows.line[place - 1]}, with other counts.",
            "Keep the row that is right, or add the two up into one row.",
            ledger.labels[rows.file[place]],
            int(rows.line[place]),
        )
    return ledger.drop(rows, repeated, "duplicate_row", "Exact repeats of a row count once.")


def _differ(first: CountRows, second: CountRows) -> np.ndarray:
    if first.by_stop != second.by_stop:  # a published StopTotal can be wrong; the counts decide
        return (first.in_segments().counts != second.in_segments().counts).any(axis=1)
    return (first.counts != second.counts).any(axis=1) | (first.stop_total != second.stop_total)


def each_run_once(parts: Sequence[CountRows], ledger: Ledger) -> list[CountRows]:
    """Each file's rows, less the runs that an earlier file has. Shared runs must agree."""
    runs = [part.runs for part in parts]
    kept = []
    for place, part in enumerate(parts):
        repeated = np.zeros(len(part), bool)
        for earlier, earlier_runs in zip(parts[:place], runs, strict=False):
            shared = np.intersect1d(runs[place], earlier_runs, assume_unique=True)
            if not len(shared):
                continue
            in_both = np.isin(part.run, shared)
            _require_agreement(
                earlier.take(np.isin(earlier.run, shared)), part.take(in_both), ledger
            )
            other = ledger.labels[earlier.file[0]]
            detail = f"These runs are also in {other}, with the same counts, and count once."
            ledger.note(part, in_both & ~repeated, "skipped", "duplicate_run", detail)
            repeated |= in_both
            if part.by_stop == earlier.by_stop and len(shared) < max(
                len(runs[place]), len(earlier_runs)
            ):
                detail = (
                    f"This file and {other} share some runs but not all, as two releases would. "
                    "The runs of both are used."
                )
                ledger.add(ledger.labels[part.file[0]], "doubted", "mixed_releases", None, detail)
        kept.append(part.without(repeated))
    return kept


def _require_agreement(first: CountRows, second: CountRows, ledger: Ledger) -> None:
    labels = [ledger.labels[rows.file[0]] for rows in (first, second)]
    first, second = (rows.without(rows.all_zero) for rows in (first, second))
    for one, other, label in (second, first, labels[0]), (first, second, labels[1]):
        if len(alone := np.flatnonzero(~np.isin(one.key, other.key))):
            raise _disagreement(one, alone[0], f"is in this file but not in {label}", ledger)
    if len(unlike := np.flatnonzero(_differ(first, second))):
        where = f"{labels[0]}, row {first.line[unlike[0]]}"
        raise _disagreement(second, unlike[0], f"has other counts in {where}", ledger)


def _disagreement(rows: CountRows, place: int, what: str, ledger: Ledger) -> InputError:
    return InputError(
        f"Two files disagree about {ledger.region} {describe_run(rows.run[place])}: "
        f"AOU {rows.taxon[place]} {what}.",
        "Keep one of the two under `source.path`. Past years change between releases, so use "
        "the files of one release only.",
        ledger.labels[rows.file[place]],
        int(rows.line[place]),
    )
