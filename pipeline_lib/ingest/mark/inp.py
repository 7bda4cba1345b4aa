"""MARK's input file: a history, a frequency for each group, covariates, and a semicolon."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.mark.histories import Histories, HistoryFile, check_size
from pipeline_lib.ingest.mark.settings import MarkSettings
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy.ledger import Ledger

_PIECE = re.compile(r"/\*.*?(?:\*/|\Z)|;|\n|[^\s;/]+|/", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")
_STATED_GROUPS = re.compile(r"\bgroups\s*=\s*([1-9][0-9]{0,3})\b", re.IGNORECASE)
_TWO_SEASONS = 4
"""The fewest visits that could be two seasons with repeat visits."""
_TOO_MANY_FOR_CHANCE = 8
_NOT_OCCUPANCY = "Histories of marked animals, with losses on capture, are not read."


@dataclass
class _Record:
    row: int
    words: list[str]
    comment: str = ""
    """The comment on the record's own line."""


def parse_inp(file: HistoryFile, settings: MarkSettings, ledger: Ledger) -> Histories:
    records, comments = _records(file)
    values = _in_digits(_values(records, file.label), records, settings.digits, file.label)
    numbers = np.array([list(_numbers(record, file.label)) for record in records])
    rows = np.array([record.row for record in records])
    groups = _groups(numbers, comments, settings, file.label)
    frequencies, extra = numbers[:, : len(groups)], numbers[:, len(groups) :]
    if (bad := ~_are_frequencies(frequencies).all(axis=1)).any():
        raise InputError(
            "a frequency is negative, blank or no whole number.",
            f"Correct it, or `group_columns`. {_NOT_OCCUPANCY}",
            file.label,
            int(rows[bad.argmax()]),
        )
    check_size(frequencies.sum() * values.shape[1], file.label)
    if not settings.visits_per_season and (n_visits := values.shape[1]) >= _TWO_SEASONS:
        cause = f"the file does not say where seasons break, so its {n_visits} visits are one."
        choices = [
            Choice("they are all of one season", {"visits_per_season": n_visits}),
            Choice("a season has fewer", {"visits_per_season": n_visits // 2}, "visits_per_season"),
        ]
        ledger.doubt("seasons_not_given", Question(cause, choices, file.label))

    # A record is one history for each group that has it, and is kept even if none has.
    held = frequencies > 0
    held[:, 0] |= ~held.any(axis=1)
    record, group = np.nonzero(held)
    names = settings.covariate_names or [f"covariate{n + 1}" for n in range(extra.shape[1])]
    covariates = _by_visit(dict(zip(names, extra[record].T, strict=True)), values.shape[1])
    if len(groups) > 1:
        covariates = {"group": np.array(groups)[group], **covariates}
    in_several = held.sum(axis=1) > 1
    site_names = [
        f"{name}, {groups[own]}" if (name := records[each].comment) and in_several[each] else name
        for each, own in zip(record, group, strict=True)
    ]
    return Histories(
        rows[record],
        values[record],
        frequencies[held],
        site_names,
        covariates,
        are_counts=settings.digits == 2,
    )


def _records(file: HistoryFile) -> tuple[list[_Record], str]:
    """The records, and the comments that stand on lines of their own."""
    records: list[_Record] = []
    comment_in: dict[int, str] = {}
    row, is_open = 1, False
    for match in _PIECE.finditer(file.text):
        piece = match[0]
        if piece.startswith("/*"):
            if not piece[2:].endswith("*/"):
                raise InputError("a comment opens and never closes.", "Add */.", file.label, row)
            comment_in.setdefault(row, " ".join(piece[2:-2].split()))
        elif piece == ";":
            is_open = False
        elif piece != "\n":
            if not is_open:
                records.append(_Record(row, []))
            is_open = True
            records[-1].words.append(piece)
        row += piece.count("\n")
    if not records:
        raise InputError("holds no history.", "Export it again.", file.label)
    if is_open:
        cause = "this record does not end with a semicolon."
        remedy = "Add it, and check that the file is whole. For CAPTURE, use `format: capture`."
        raise InputError(cause, remedy, file.label, records[-1].row)
    for record in records:
        record.comment = comment_in.pop(record.row, "")
    return records, " ".join(comment_in.values())


def _values(records: Sequence[_Record], file: str) -> np.ndarray:
    first = records[0]
    for record in records:
        history = record.words[0]
        if not re.fullmatch(r"[0-9.]+", history):
            cause = f"the history {shown(history)} holds more than digits and dots."
            remedy = (
                "Write 1 for found, 0 for not found and . for not surveyed; put notes in /* */."
            )
            raise InputError(cause, remedy, file, record.row)
        if len(history) != len(first.words[0]):
            raise InputError(
                f"this history has {len(history)} visits, and that in row {first.row} has "
                f"{len(first.words[0])}.",
                "Fill it up with dots for visits not made. A spreadsheet drops leading zeros.",
                file,
                record.row,
            )
        if len(record.words) != len(first.words) or len(record.words) < 2:
            raise InputError(
                f"this history has {len(record.words) - 1} numbers after it, where "
                f"{max(len(first.words) - 1, 1)} are expected.",
                "Give every record its frequencies and covariates, and end it with a semicolon.",
                file,
                record.row,
            )
    letters = np.frombuffer("".join(record.words[0] for record in records).encode(), np.uint8)
    check_size(len(letters), file)
    digits = np.where(letters == ord("."), np.nan, letters - float(ord("0")))
    return digits.reshape(len(records), -1)


def _in_digits(
    digits: np.ndarray, records: Sequence[_Record], width: int | None, file: str
) -> np.ndarray:
    """The value of each visit, from the single digits."""
    tens, ones = digits[:, ::2], digits[:, 1::2]
    if tens.shape != ones.shape:
        unpaired = np.ones(len(digits), dtype=bool)
    else:
        unpaired = (np.isnan(tens) != np.isnan(ones)).any(axis=1)
    record = records[int(unpaired.argmax())]
    history = shown(record.words[0])
    if width is None and not unpaired.any() and _may_be_pairs(tens, ones):
        choices = [
            Choice("each count has two digits, as MARK writes counts", {"digits": 2}),
            Choice(f"each digit is a visit, {digits.shape[1]} in all", {"digits": 1}),
        ]
        cause = f"the history {history} may have one digit for each visit, or two."
        raise Question(cause, choices, file, record.row)
    if width == 2 and unpaired.any():
        cause = f"the history {history} does not have two digits for each visit."
        raise InputError(
            cause, "Write 5 as 05, and a visit not made as two dots.", file, record.row
        )
    return 10 * tens + ones if width == 2 else digits


def _may_be_pairs(tens: np.ndarray, ones: np.ndarray) -> bool:
    """Odd and even visits are alike. Tens are mostly smaller than ones, which average 4.5."""
    n_tens, n_ones = np.nansum(tens), np.nansum(ones)
    if not (ones > 1).any():
        return bool(n_tens == 0 and n_ones >= _TOO_MANY_FOR_CHANCE and ones.shape[1] > 1)
    return bool(2 * n_tens < n_ones or np.nanmean(ones) > 3)


def _numbers(record: _Record, file: str) -> Iterator[float]:
    for word in record.words[1:]:
        if word in (".", "NA"):
            yield np.nan
        elif _NUMBER.fullmatch(word) and len(word) < 40:
            yield float(word)
        else:
            remedy = "Write numbers with a decimal point, and put notes in /* */."
            raise InputError(f"{shown(word)} is not a number.", remedy, file, record.row)


def _are_frequencies(numbers: np.ndarray) -> np.ndarray:
    return (numbers >= 0) & (numbers % 1 == 0)


def _groups(numbers: np.ndarray, comments: str, settings: MarkSettings, file: str) -> list[str]:
    """A name for each column of frequencies."""
    width, named = numbers.shape[1], len(settings.covariate_names)
    if isinstance(settings.group_columns, list):
        n_groups = len(settings.group_columns)
    elif settings.group_columns or named:
        n_groups = settings.group_columns or width - named
    elif stated := _STATED_GROUPS.search(comments):
        n_groups = int(stated[1])
    else:
        n_groups = _only_possible_groups(numbers, file)
    if not 1 <= n_groups <= width or named not in (0, width - n_groups):
        raise InputError(
            f"has {width} numbers after each history, which are not {max(n_groups, 1)} "
            f"frequencies and {named} covariates.",
            "Correct `group_columns` or `covariate_names`.",
            file,
        )
    if isinstance(settings.group_columns, list):
        return settings.group_columns
    return [f"g{number + 1}" for number in range(n_groups)]


def _only_possible_groups(numbers: np.ndarray, file: str) -> int:
    most = int(np.cumprod(_are_frequencies(numbers).all(axis=0)).sum())
    if most <= 1:
        return 1
    raise Question(
        f"has {numbers.shape[1]} numbers after each history, and does not say how many are the "
        "frequencies of groups and how many are covariates.",
        [
            Choice("all but the first are covariates", {"group_columns": 1}),
            *(
                Choice(f"the first {n} are groups", {"group_columns": n})
                for n in range(most, 1, -1)[:5]
            ),
        ],
        file,
        otherwise="`covariate_names` names the rest.",
    )


def _by_visit(covariates: dict[str, np.ndarray], n_visits: int) -> dict[str, np.ndarray]:
    """As in RMark, `wind1`, `wind2` and so on, one for each visit, are one covariate."""
    for stem in [name[:-1] for name in covariates if re.fullmatch(r".*\D1", name)]:
        names = [f"{stem}{visit + 1}" for visit in range(n_visits)]
        is_family = stem != "covariate" and f"{stem}{n_visits + 1}" not in covariates
        if is_family and stem not in covariates and covariates.keys() >= set(names):
            covariates[stem] = np.column_stack([covariates.pop(name) for name in names])
    return covariates
