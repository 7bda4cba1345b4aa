"""Makes a table with several columns of counts long: one row for each count."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.dates import DATE
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.table import families
from pipeline_lib.ingest.table.families import Family, Numbers
from pipeline_lib.ingest.table.parts import Table, stacked_part
from pipeline_lib.ingest.table.settings import TableSettings

DATE_HEADER = re.compile(f"X?({DATE})")  # R puts an X before a name that starts with a digit
MAX_TEXT_BYTES = 2_000_000_000
"""Of the text that is repeated for each column of counts. Arrow holds no more in one array."""

Labels = Mapping[str, Sequence[str]]
"""By part, what each column of counts stands for."""
Stacks = Mapping[str, Sequence[str]]
"""By name, the columns of a covariate: one for each column of counts."""


def visit_labels(
    table: Table, headers: Sequence[str], settings: TableSettings
) -> tuple[Labels, Stacks]:
    """What each column of counts stands for, and the covariates that are numbered alike."""
    in_order = {"visit": [str(n + 1) for n in range(len(headers))], "visit_name": headers}
    dates = [found[1] for name in headers if (found := DATE_HEADER.fullmatch(name))]
    if len(dates) == len(headers):
        return {"date": dates} | (in_order if settings.visits_per_season else {}), {}
    own = families.find_families(headers)
    if len(own) != 1 or len(own[0].headers) != len(headers):
        return in_order, _surveyed_by_name(table, headers)
    number_of = {name: numbers for numbers, name in own[0].headers.items()}
    numbers = [number_of[name] for name in headers]
    stacks = {
        family.name: [family.headers[each] for each in numbers]
        for family in numbered_alike(table, own[0])
    }
    units = own[0].units()
    return (unit_labels([units[each] for each in numbers]) if units else in_order), stacks


def _surveyed_by_name(table: Table, headers: Sequence[str]) -> Stacks:
    """`surveyed_may` and `surveyed_june` go with `may` and `june`."""
    found = [table.sheet.find(f"surveyed_{name}", f"{name}_surveyed") for name in headers]
    return {"surveyed": list(filter(None, found))} if all(found) else {}


def numbered_alike(table: Table, counts: Family) -> list[Family]:
    taken = set(counts.headers.values())
    others = families.find_families([name for name in table.other_columns if name not in taken])
    return [family for family in others if family.headers.keys() == counts.headers.keys()]


def unit_labels(units: Sequence[Numbers]) -> dict[str, Sequence[str]]:
    parts = ("year", "visit")[-len(units[0]) :]
    return {part: [str(unit[place]) for unit in units] for place, part in enumerate(parts)}


def as_visit_covariates(table: Table, units: set[Numbers], settings: TableSettings) -> Table:
    """Makes columns such as `wind1, wind2` long, where they are numbered as the visits are."""
    fitting = [
        (family, numbered)
        for family in families.find_families(table.other_columns)
        if (numbered := family.units()) and set(numbered.values()) == units
    ]
    if "visit" in table.parts or not fitting:
        return table
    stacks = {
        family.name: [family.headers[each] for each in sorted(numbered, key=numbered.__getitem__)]
        for family, numbered in fitting
    }
    return melt(table, [], unit_labels(sorted(units)), stacks, settings)


def as_visits_made(table: Table, settings: TableSettings) -> Table:
    """Makes `date1, date2` or `surveyed1, surveyed2` long. A visit without a date was not made."""
    for family in [] if table.has_units else families.find_families(table.other_columns):
        first = next(iter(family.headers.values()))
        if (units := family.units()) and stacked_part(table.sheet, family.name, first, settings):
            long = as_visit_covariates(table, set(units.values()), settings)
            if "surveyed" in long.parts:
                return long
            made = Cells.of(pa.array(~long.sheet.blank(long.parts["date"])))
            return long.with_part("surveyed", made)
    return table


def melt(
    table: Table, spread: Sequence[str], labels: Labels, stacks: Stacks, settings: TableSettings
) -> Table:
    """Repeats the rows once for each label. Each stack of columns becomes one column."""
    sheet, times = table.sheet, len(next(iter(labels.values())))
    gone = {*spread, *(name for names in stacks.values() for name in names)}
    kept = {name: cells for name, cells in sheet.columns.items() if name not in gone}
    _check_size(kept, times, sheet.file)
    columns = {
        name: replace(cells, codes=np.tile(cells.codes, times)) for name, cells in kept.items()
    }
    parts = {part: name for part, name in table.parts.items() if name not in gone}
    for part, texts in labels.items():
        if part in parts:
            cause = f"gives the {part} in its headers and in the column {shown(parts[part])}."
            raise table.error(cause, table.key_for_covariates([parts[part]], "If that is no key"))
        cells = Cells.of(pa.array(texts, pa.string()))
        parts[part] = part if part not in columns else f"{part} (from the headers)"
        columns[parts[part]] = replace(cells, codes=np.repeat(cells.codes, len(sheet)))
    long = replace(sheet, columns=columns, rows=np.tile(sheet.rows, times))
    for name, names in stacks.items():
        name = f"{name}_by_visit" if name in long.columns else name
        stacked = _stacked([sheet.columns[each] for each in names])
        long = replace(long, columns={**long.columns, name: stacked})
        if part_of_stack := stacked_part(long, name, name, settings):
            parts.setdefault(part_of_stack, name)
    return replace(table, sheet=long, parts=parts, spread=spread)


def _check_size(columns: Mapping[str, Cells], times: int, file: str) -> None:
    size = sum(
        int(pc.binary_length(cells.values).to_numpy()[cells.codes].sum(dtype=np.int64))
        for cells in columns.values()
    )
    if size * times > MAX_TEXT_BYTES:
        cause = f"expands to more than the limit of {MAX_TEXT_BYTES // 10**6:,} MB when made long."
        raise InputError(cause, "Remove long columns of notes, or split the file.", file)


def _stacked(columns: Sequence[Cells]) -> Cells:
    values = Cells.of(pa.concat_arrays([cells.values for cells in columns]))
    starts = np.cumsum([0, *(len(cells.values) for cells in columns)])
    codes = np.concatenate(
        [cells.codes + start for cells, start in zip(columns, starts, strict=False)]
    )
    return Cells(values.codes[codes], values.values, all(cells.typed for cells in columns))
