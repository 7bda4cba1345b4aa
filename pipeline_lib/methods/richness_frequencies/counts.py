"""Reads frequency counts: a row per frequency, or a row per data set with f1, f2, ..."""

import re
from dataclasses import dataclass, field

import numpy as np

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.richness.samples import Samples
from pipeline_lib.ingest.sheets.reader import Sheet
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.methods.richness_frequencies.settings import FrequencySettings

NAMES = ("dataset", "site", "sample", "assemblage")
UNITS = ("n_units", "n_samples")
SPECIES = ("n_species", "observed")
KIND_OF_HEADER = {
    "frequency": None,
    "individuals": "abundance",
    "units_detected": "incidence",
    "units_occupied": "incidence",
    "stops": "incidence",
}
MAX_SPECIES = 200_000
"""More is nearly always a column of individuals taken for species."""
_FREQUENCY = re.compile(r"([1-9][0-9]{0,8}) *(\+?)")


@dataclass
class Counts:
    """One data set."""

    name: str
    row: int
    """The index of its first row in the sheet."""
    n_units: int | None
    species: dict[int, float] = field(default_factory=dict)
    """By frequency."""
    pooled_from: float = np.inf
    """This frequency also holds all commoner species."""
    per_unit: Floats | None = None

    def samples(self) -> Samples:
        values = sorted(value for value, n in self.species.items() if n)
        table = np.array([[self.species[value] for value in values]], dtype=np.float64)
        return Samples(np.array(values, dtype=np.int64), table, self.n_units)


def _numbered(sheet: Sheet, letter: str) -> Floats | None:
    """The columns f1, f2, ... (or n1, n2, ...) side by side; NaN where blank."""
    found = {
        int(match[1]): name
        for name in sheet.names
        if (match := re.fullmatch(rf"{letter}_?([1-9][0-9]*)", header_key(name)))
    }
    if gaps := [h for h in range(1, len(found) + 1) if h not in found]:
        raise sheet.error(None, f"has no column {letter}{gaps[0]}.", "Add it, with 0 for none.")
    return np.column_stack([sheet.counts(found[h]) for h in sorted(found)]) if found else None


def _names(sheet: Sheet, columns: list[str]) -> list[str]:
    labels = [sheet.text(column, required=True) for column in columns]
    return [" ".join(parts) for parts in zip(*labels, strict=True)]


def _units(sheet: Sheet, settings: FrequencySettings, implied: str | None) -> list[int | None]:
    """Each row's number of units, or None for abundance. The kind is never guessed."""
    column = sheet.find(*UNITS)
    given = sheet.numbers(column, minimum=1, maximum=1e6, whole=True) if column else None
    kinds = sheet.text("kind") if sheet.has("kind") else [None] * len(sheet)
    units: list[int | None] = []
    for row, stated in enumerate(kinds):
        n_units = settings.units if given is None or np.isnan(given[row]) else int(given[row])
        kind = stated or settings.kind or implied or ("incidence" if n_units else "")
        if kind.casefold() not in ("abundance", "incidence"):
            cause = (
                f"the kind {shown(kind)} is unknown." if kind else "the counts' kind is unclear."
            )
            remedy = "Set `kind: abundance` for individuals, or `kind: incidence` with `units`."
            raise sheet.error(row, cause, remedy)
        if kind.casefold() == "incidence" and n_units is None:
            remedy = "Set `units` in the study, or add a column n_units."
            raise sheet.error(row, "incidence counts need the number of units surveyed.", remedy)
        units.append(n_units if kind.casefold() == "incidence" else None)
    return units


def _long(sheet: Sheet, settings: FrequencySettings) -> list[Counts]:
    column = sheet.require(*KIND_OF_HEADER)
    by = settings.by or list(filter(None, [sheet.find(*NAMES)]))
    names = _names(sheet, by) or ["all"] * len(sheet)
    units = _units(sheet, settings, KIND_OF_HEADER[header_key(column)])
    species = sheet.counts(sheet.require("n_species"), required=True)
    sets: dict[str, Counts] = {}
    for row, text in enumerate(sheet.text(column, required=True)):
        counts = sets.setdefault(names[row], Counts(names[row], row, units[row]))
        if not (match := _FREQUENCY.fullmatch(text)):
            remedy = "Give a whole number from 1, or such as 6+ for a last class of 6 or more."
            raise sheet.error(row, f"{shown(text)} is not a frequency.", remedy)
        if int(match[1]) in counts.species or counts.n_units != units[row]:
            cause = f"{shown(counts.name)} has a frequency twice, or two kinds or numbers of units."
            remedy = "Correct the row, or list the columns that tell data sets apart in `by`."
            raise sheet.error(row, cause, remedy)
        counts.species[int(match[1])] = species[row]
        if match[2]:
            counts.pooled_from = min(counts.pooled_from, int(match[1]))
    return list(sets.values())


def _wide_row(sheet: Sheet, counts: Counts, cells: Floats, total: float) -> None:
    given = cells[~np.isnan(cells)]
    if np.isnan(cells[: max(len(given), 1)]).any():
        raise sheet.error(counts.row, "a frequency is blank.", "Write 0 for no species.")
    counts.species = dict(enumerate(given.tolist(), start=1))
    if total < given.sum():
        cause = f"the frequencies add up to {given.sum():.0f}, more than the {total:.0f} species."
        raise sheet.error(counts.row, cause, "Correct the frequencies or the total.")
    if total > given.sum():
        counts.pooled_from = len(given) + 1
        counts.species[len(given) + 1] = total - given.sum()
    if np.isnan(total) and len(given) < (counts.n_units or np.inf):
        cause = f"the frequencies stop at f{len(given)}, so commoner species may be left out."
        raise sheet.error(counts.row, cause, "Give the number of all species found in n_species.")


def _wide(sheet: Sheet, settings: FrequencySettings, frequencies: Floats) -> list[Counts]:
    known = "|".join(["[fn]_?[0-9]+", "kind", *UNITS, *SPECIES])
    others = [name for name in sheet.names if not re.fullmatch(known, header_key(name))]
    by = settings.by or list(filter(None, [sheet.find("dataset")])) or others
    names = _names(sheet, by) or [f"row {row}" for row in sheet.rows]
    column = sheet.find(*SPECIES)
    totals = sheet.counts(column) if column else np.full(len(sheet), np.nan)
    per_unit = _numbered(sheet, "n")
    sets: dict[str, Counts] = {}
    for row, n_units in enumerate(_units(sheet, settings, None)):
        if names[row] in sets:
            remedy = "Rename it, or list the columns that tell data sets apart in `by`."
            raise sheet.error(row, f"the data set {shown(names[row])} is repeated.", remedy)
        counts = sets[names[row]] = Counts(names[row], row, n_units)
        _wide_row(sheet, counts, frequencies[row], totals[row])
        if per_unit is not None and not np.isnan(per_unit[row]).all():
            counts.per_unit = per_unit[row][~np.isnan(per_unit[row])]
    return list(sets.values())


def _check(sheet: Sheet, counts: Counts) -> None:
    name = shown(counts.name)
    commonest = max((value for value, n in counts.species.items() if n), default=0)
    if commonest > counts.pooled_from:
        cause = f"{name} has a class above the pooled one, {counts.pooled_from}+."
        raise sheet.error(counts.row, cause, "Only the last class may be pooled.")
    if commonest > (counts.n_units or np.inf):
        cause = f"{name} has species on {commonest} units, but only {counts.n_units} units."
        raise sheet.error(counts.row, cause, "Correct the counts or the number of units.")
    if sum(counts.species.values()) > MAX_SPECIES:
        cause = f"{name} has more than {MAX_SPECIES:,} species."
        raise sheet.error(counts.row, cause, "Check that it counts species, not individuals.")
    if commonest < counts.pooled_from or counts.pooled_from == counts.n_units:
        counts.pooled_from = np.inf
    if counts.per_unit is not None:
        detections = sum(value * n for value, n in counts.species.items())
        if (len(counts.per_unit), counts.per_unit.sum()) != (counts.n_units, detections):
            cause = f"n1, n2, ... do not match the frequencies' units and {detections:.0f} records."
            raise sheet.error(counts.row, cause, "Give the number of species found on each unit.")


def read_counts(sheet: Sheet, settings: FrequencySettings) -> list[Counts]:
    if not len(sheet):
        raise sheet.error(None, "has no rows.", "Add the frequency counts.")
    frequencies = _numbered(sheet, "f")
    sets = _long(sheet, settings) if frequencies is None else _wide(sheet, settings, frequencies)
    for counts in sets:
        counts.pooled_from = min(counts.pooled_from, settings.pooled_from or np.inf)
        _check(sheet, counts)
    return sets
