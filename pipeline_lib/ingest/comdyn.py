"""Frequency counts as program COMDYN takes them: its eight bare rows, or a table with a header."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import decode, header_key, shown

SAMPLES = ("from", "to", "shared_from", "shared_to")
"""COMDYN's order. `shared_from` has the second survey's frequencies of the first's species."""
MAX_SPECIES = 100_000
MAX_BARE_BYTES = 100_000

_ORDER = (
    "The samples are: all species of the first survey, all of the second, the shared species as "
    "found in the second, and the shared species as found in the first."
)


@dataclass(frozen=True)
class Frequencies:
    row: int
    frequencies: list[int]
    per_unit: list[int]
    """Empty where it is not given."""


def read_bare(path: Path) -> list[Frequencies] | None:
    """The samples of a file that holds only whole numbers; None for any other file.

    It has a row of f_h for each sample, each followed by a row of n_j or none by one.
    """
    if not path.is_file() or path.stat().st_size > MAX_BARE_BYTES:
        return None
    try:
        text = decode(path.read_bytes(), path)[0]
    except (InputError, OSError):  # the table reader words these
        return None
    if not re.fullmatch(r"[0-9\s,;]+", text):
        return None
    numbered = enumerate(text.split("\n"), 1)
    lines = [(row, [int(n[:18]) for n in re.findall("[0-9]+", line)]) for row, line in numbered]
    lines = [line for line in lines if line[1]]
    if len(lines) not in (4, 8):
        remedy = (
            "Give 8 rows (frequencies, then species per unit, for each sample) or the 4 rows of "
            f"frequencies. Replicates and seed go in config.yaml. {_ORDER}"
        )
        raise InputError(f"has {len(lines)} rows of numbers.", remedy, path)
    per_unit = [numbers for _, numbers in lines[1::2]] if len(lines) == 8 else [[]] * 4
    samples = [
        Frequencies(*line, n) for line, n in zip(lines[:: len(lines) // 4], per_unit, strict=True)
    ]
    return _checked(samples, str(path))


def read_sheet(sheet: Sheet) -> dict[str | None, list[Frequencies]]:
    """The samples of each comparison, from a row per sample with f1, f2, ... and n1, n2, ..."""
    sheet.require("f1", "f_1")
    if not len(sheet):
        raise sheet.error(None, "has no rows.", f"Give four rows. {_ORDER}")
    frequencies, per_unit = _numbered(sheet, "f"), _numbered(sheet, "n")
    column = sheet.find("comparison", "site", "route")
    names = sheet.text(column, required=True).tolist() if column else [None] * len(sheet)
    kinds = sheet.text("sample", required=True) if sheet.has("sample") else None
    members: dict[str | None, list[int]] = {}
    for index, name in enumerate(names):
        members.setdefault(name, []).append(index)
    comparisons = {}
    for name, rows in members.items():
        if len(rows) != len(SAMPLES):
            cause = f"the comparison that starts here has {len(rows)} rows, not 4."
            raise sheet.error(rows[0], cause, f"Name each in a column `comparison`. {_ORDER}")
        ordered = rows if kinds is None else _in_order(sheet, rows, kinds)
        samples = [Frequencies(int(sheet.rows[i]), frequencies[i], per_unit[i]) for i in ordered]
        comparisons[name] = _checked(samples, sheet.file)
    return comparisons


def _in_order(sheet: Sheet, rows: list[int], kinds: np.ndarray) -> list[int]:
    found: dict[str, int] = {}
    for index in rows:
        kind = header_key(kinds[index])
        if kind not in SAMPLES:
            raise sheet.error(index, f"{shown(kinds[index])} is no sample.", suggest(kind, SAMPLES))
        if found.setdefault(kind, index) != index:
            remedy = f"Give each of {', '.join(SAMPLES)} once."
            raise sheet.error(index, f"repeats the sample '{kind}'.", remedy)
    return [found[kind] for kind in SAMPLES]


def _numbered(sheet: Sheet, letter: str) -> list[list[int]]:
    """Each row's values in the columns f1, f2, ..., up to its last that is filled."""
    matches = (re.fullmatch(rf"{letter}_?([0-9]{{1,6}})", header_key(name)) for name in sheet.names)
    numbers = [int(match[1]) for match in matches if match]
    headers = [
        sheet.require(f"{letter}{h}", f"{letter}_{h}")
        for h in range(1, max(numbers, default=0) + 1)
    ]
    table = np.array([sheet.counts(header) for header in headers]).reshape(-1, len(sheet)).T
    rows = []
    for index, values in enumerate(table):
        filled = int((~np.isnan(values)).sum())
        if np.isnan(values[:filled]).any():
            cause = f"has an empty cell in column {shown(headers[np.isnan(values).argmax()])}."
            raise sheet.error(index, cause, "Write 0 for no species.")
        rows.append([int(value) for value in values[:filled]])
    return rows


def _fault(sample: Frequencies, whole: Frequencies) -> tuple[str, str] | None:
    """What is impossible about a sample, given the survey that it is part of."""
    f, n = sample.frequencies, sample.per_unit
    detections = sum(h * count for h, count in enumerate(f, 1))
    if not f or sum(f) > MAX_SPECIES:
        return f"has {sum(f):,} species.", f"Give frequencies that sum to {MAX_SPECIES:,} at most."
    if len(f) != len(whole.frequencies) or len(n) not in (0, len(f)):
        cause = f"does not have one number for each of the {len(whole.frequencies)} units."
        return cause, f"Write 0 for no species. {_ORDER}"
    if n and (sum(n) != detections or max(n) > sum(f)):
        cause = (
            f"has frequencies of {sum(f)} species and {detections} detections, but species per "
            f"unit that sum to {sum(n)} and reach {max(n)}."
        )
        return cause, "Correct the counts: both must describe the same species."
    if any(part > total for part, total in zip(f, whole.frequencies, strict=True)):
        cause = f"has more shared species in a class than its survey has in all (row {whole.row})."
        return cause, f"Check the order of the rows. {_ORDER}"
    return None


def _checked(samples: list[Frequencies], file: str) -> list[Frequencies]:
    first, second, *shared = samples
    for sample, whole in zip(samples, (first, second, second, first), strict=True):
        if fault := _fault(sample, whole):
            raise InputError(*fault, file, sample.row)
    one, other = (sum(sample.frequencies) for sample in shared)
    if one != other:
        cause = f"has {other} shared species, but row {shared[0].row} has {one}."
        raise InputError(cause, "Both rows must count the same species.", file, shared[1].row)
    return samples
