"""Makes a table with several columns of counts long: one row for each count."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.dates import DATE, YEAR
from pipeline_lib.ingest.sheets.families import Family, Numbers, find_families
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table.table import Table, stem_of

DATE_HEADER = re.compile(f"X?({DATE})")  # R puts an X before a name that starts with a digit
STACKED_ROLES = ("date", "day", "surveyed", "effort", "observer")
"""The roles that numbered columns such as `date1, date2` may have together."""
MAX_TEXT_BYTES = 2_000_000_000
"""Of the text that is repeated for each column of counts. Arrow holds no more in one array."""

Labels = Mapping[str, Sequence[str]]
"""By role, what each column of counts stands for."""
Stacks = Mapping[str, Sequence[str]]
"""By name, the columns of a covariate: one for each column of counts."""

_PIECES = {"date": DATE, "year": YEAR, "visit": "[0-9]+", "site": ".+?", "species": ".+?"}


def visit_labels(table: Table, headers: Sequence[str]) -> tuple[Labels, Stacks]:
    """What each column of counts stands for, and the covariates that are numbered alike."""
    in_order = _years_in(table, headers) or {
        "visit": [str(n + 1) for n in range(len(headers))],
        "visit_name": headers,
    }
    dates = [found[1] for name in headers if (found := DATE_HEADER.fullmatch(name))]
    if len(dates) == len(headers):
        return {"date": dates, **(in_order if table.reading.visits_per_season else {})}, {}
    own = find_families(headers)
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


def _years_in(table: Table, headers: Sequence[str]) -> Labels | None:
    """The years of the headers, if they cut the visits as `visits_per_season` does."""
    found = [re.search(rf"(?<!\d){YEAR}(?!\d)", name) for name in headers]
    years = [each[0] for each in found if each]
    runs = [len(list(run)) for _, run in groupby(years)]
    sizes = table.reading.visits_per_season
    is_cut = runs == (sizes if isinstance(sizes, list) else [sizes] * len(set(years)))
    if "year" in table.roles or len(years) < len(headers) or not is_cut:
        return None
    visits = [str(visit + 1) for size in runs for visit in range(size)]
    return {"year": years, "visit": visits, "visit_name": headers}


def pattern_labels(pattern: str, headers: Sequence[str]) -> Labels | None:
    """The pieces of headers such as `North_2021-05-03`; None unless all fit the pattern."""
    parts = re.split(r"\{(\w+)\}", pattern)
    parts[0::2] = map(re.escape, parts[0::2])
    parts[1::2] = [f"(?P<{role}>{_PIECES[role]})" for role in parts[1::2]]
    found = [each for name in headers if (each := re.fullmatch("".join(parts), name))]
    if len(found) < len(headers):
        return None
    return {role: [each[role] for each in found] for role in found[0].groupdict()}


def _surveyed_by_name(table: Table, headers: Sequence[str]) -> Stacks:
    """`surveyed_may` and `surveyed_june` go with `may` and `june`."""
    found = [table.sheet.find(f"surveyed_{name}", f"{name}_surveyed") for name in headers]
    return {"surveyed": list(filter(None, found))} if all(found) else {}


def numbered_alike(table: Table, counts: Family) -> list[Family]:
    taken = set(counts.headers.values())
    others = find_families([name for name in table.other_columns if name not in taken])
    return [family for family in others if family.headers.keys() == counts.headers.keys()]


def unit_labels(units: Sequence[Numbers]) -> dict[str, Sequence[str]]:
    roles = ("year", "visit")[-len(units[0]) :]
    return {role: [str(unit[place]) for unit in units] for place, role in enumerate(roles)}


def as_visit_covariates(table: Table, units: set[Numbers]) -> Table:
    """Makes columns such as `wind1, wind2` long, where they are numbered as the visits are."""
    stacks = {
        family.name: [family.headers[each] for each in sorted(numbered, key=numbered.__getitem__)]
        for family in find_families(table.other_columns)
        if (numbered := family.units()) and set(numbered.values()) == units
    }
    if "visit" in table.roles or not stacks:
        return table
    return melt(table, [], unit_labels(sorted(units)), stacks)


def as_visits_made(table: Table) -> Table:
    """Makes `date1, date2` or `surveyed1, surveyed2` long. A visit without a date was not made."""
    for family in [] if table.has_visits else find_families(table.other_columns):
        if (units := family.units()) and (role := _role_of_stack(table, family.name)):
            long = as_visit_covariates(table, set(units.values()))
            if "surveyed" in long.roles:
                return long
            made = Cells.of(pa.array(~long.sheet.blank(long.roles[role])))
            return long.with_role("surveyed", made)
    return table


def melt(table: Table, spread: Sequence[str], labels: Labels, stacks: Stacks) -> Table:
    """Repeats the rows once for each label. Each stack of columns becomes one column."""
    sheet, times = table.sheet, len(next(iter(labels.values())))
    gone = {*spread, *(name for names in stacks.values() for name in names)}
    kept = {name: cells for name, cells in sheet.columns.items() if name not in gone}
    _check_size(kept, times, sheet.file)
    columns = {
        name: replace(cells, codes=np.tile(cells.codes, times)) for name, cells in kept.items()
    }
    roles = {role: name for role, name in table.roles.items() if name not in gone}
    for role, texts in labels.items():
        if role in roles:
            cause = f"gives the {role} in its headers and in the column {shown(roles[role])}."
            raise table.question(cause, table.as_covariates("that is no key", roles[role]))
        cells = Cells.of(pa.array(texts, pa.string()))
        roles[role] = role if role not in columns else f"{role} (from the headers)"
        columns[roles[role]] = replace(cells, codes=np.repeat(cells.codes, len(sheet)))
    for name, names in stacks.items():
        name = f"{name}_by_visit" if name in columns else name
        columns[name] = _stacked([sheet.columns[each] for each in names])
        if role_of_stack := _role_of_stack(table, name):
            roles.setdefault(role_of_stack, name)
    long = replace(sheet, columns=columns, rows=np.tile(sheet.rows, times))
    return replace(table, sheet=long, roles=roles)


def _role_of_stack(table: Table, name: str) -> str | None:
    named = table.reading.columns.named()
    if table.is_open("surveyed") and "surveyed" not in table.reading.covariate_columns:
        named.setdefault("surveyed", ["surveyed"])
    own = (role for role in STACKED_ROLES if header_key(name) in map(stem_of, named.get(role, ())))
    return next(own, None)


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
