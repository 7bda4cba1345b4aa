"""A file's table together with its reading: the keys that say how it is to be read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Self

import numpy as np

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.questions import Choice, Keys, Question, merged
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.families import Family, find_families
from pipeline_lib.ingest.sheets.rows import TOTAL
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES, Sheet
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table.joined import with_roles
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.ingest.tidy.ledger import Ledger


@dataclass(frozen=True)
class Table:
    original: Sheet
    """As the file has it."""
    stem: str
    """The file's name without folder and extension."""
    given: TableSettings
    """The config's own keys."""
    reading: TableSettings
    """Those, and what has been guessed."""
    ledger: Ledger
    sheet: Sheet
    """With the columns that the reading joins or adds."""
    roles: dict[str, str]
    """The column of `sheet` that has each role."""
    headers_in_file: Sequence[str] = ()
    """Those of `original`, and the ones that the config has as `unused`."""

    @classmethod
    def of(cls, sheet: Sheet, stem: str, keys: TableSettings, ledger: Ledger) -> Self:
        return cls(sheet, stem, keys, keys, ledger, *with_roles(sheet, keys))

    def told(self, keys: Keys) -> Self:
        reading = TableSettings.model_validate(merged(self.reading.model_dump(), keys))
        if "columns" not in keys:
            return replace(self, reading=reading)
        sheet, roles = with_roles(self.original, reading)
        return replace(self, reading=reading, sheet=sheet, roles=roles)

    def naming(self, **roles: str | Sequence[str] | bool) -> Self:
        return self.told({"columns": roles})

    def is_open(self, role: str) -> bool:
        """Whether no column has the role, and the config does not say that none has."""
        return role not in self.roles and getattr(self.reading.columns, role) is not False

    def headers(self, role: str) -> list[str]:
        """The file's own headers of a role."""
        return self.reading.columns.named().get(role, []) if role in self.roles else []

    @cached_property
    def other_columns(self) -> list[str]:
        taken = set(self.roles.values())
        return [name for name in self.sheet.names if name not in taken]

    @cached_property
    def free_columns(self) -> list[str]:
        """The columns that may yet be given a role."""
        declared = set(map(header_key, self.reading.covariate_columns))
        return [name for name in self.other_columns if header_key(name) not in declared]

    @cached_property
    def families(self) -> list[Family]:
        """The sets of free columns that are numbered, such as `y1, y2`."""
        return [each for each in find_families(self.free_columns) if len(each.headers) > 1]

    def free(self, *names: str) -> str | None:
        """The first of these columns that exists, if it is free."""
        return header if (header := self.sheet.find(*names)) in self.free_columns else None

    @property
    def has_visits(self) -> bool:
        return not {"visit", "date", "day"}.isdisjoint(self.roles)

    @property
    def has_counts(self) -> bool:
        return "count" in self.roles or "detected" in self.roles

    @cached_property
    def spread(self) -> list[str]:
        """The columns of counts, in a table with one per visit, species or site."""
        keys = self.reading
        return self.picked(keys.visit_columns or keys.species_columns or keys.site_columns)

    @property
    def is_spread(self) -> bool:
        """Whether the reading names several columns of counts, and this table has them."""
        try:
            return bool(self.spread)
        except InputError:
            return False

    def groups(self, *roles: str) -> np.ndarray:
        """A number for each row, the same where those of the roles that it has agree."""
        numbers = np.zeros(len(self.sheet), np.int64)
        for cells in (self.sheet.columns[self.roles[r]] for r in roles if r in self.roles):
            numbers = np.unique(numbers * len(cells.values) + cells.codes, return_inverse=True)[1]
        return numbers

    def has_repeats(self, *roles: str) -> bool:
        """Whether two rows agree in all of these roles."""
        return bool(self.groups(*roles).max() + 1 < len(self.sheet))

    def values_within(self, name: str, groups: np.ndarray) -> np.ndarray:
        """How many different values a column has in each group, blanks apart."""
        known, cells = ~self.sheet.blank(name), self.sheet.columns[name]
        pairs = np.unique(groups[known] * len(cells.values) + cells.codes[known])
        return np.bincount(pairs // len(cells.values), minlength=groups.max() + 1)

    def varies_in_a_site(self, name: str) -> bool:
        return "site" in self.roles and self.values_within(name, self.groups("site")).max() > 1

    def with_column(self, name: str, cells: Cells) -> Self:
        return replace(self, sheet=replace(self.sheet, columns={**self.sheet.columns, name: cells}))

    def without_columns(self, names: Iterable[str]) -> Self:
        gone = set(names)
        columns = {name: cells for name, cells in self.sheet.columns.items() if name not in gone}
        return replace(self, sheet=replace(self.sheet, columns=columns))

    def with_role(self, role: str, cells: Cells) -> Self:
        """With a role that no column of the file holds."""
        name = f"{role} (added)"
        return replace(self.with_column(name, cells), roles=self.roles | {role: name})

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.sheet.file, self.sheet.header_row)

    def question(self, cause: str, *choices: Choice, otherwise: str = "") -> Question:
        return Question(cause, choices, self.sheet.file, self.sheet.header_row, otherwise)

    def as_covariates(self, meaning: str, *names: str) -> Choice:
        return Choice(meaning, {"covariate_columns": [*self.reading.covariate_columns, *names]})

    def selector(self, headers: Sequence[str]) -> str | list[str]:
        """A value for `visit_columns` and its like: a range, unless other columns lie between."""
        start = self.sheet.names.index(headers[0])
        is_range = len(headers) > 1 and self.sheet.names[start:][: len(headers)] == list(headers)
        if is_range and not {":", "*"} & set(headers[0] + headers[-1]):
            span = f"{headers[0]}:{headers[-1]}"
            return span if self.picked([span]) == list(headers) else list(headers)
        return list(headers)

    def picked(self, patterns: Sequence[str]) -> list[str]:
        """The headers that names, ranges (`first:last`) and patterns (`y*`) stand for."""
        sheet, picked = self.sheet, []
        free = {name for name in self.free_columns if not TOTAL.fullmatch(name)} - {ROW_NAMES}
        for pattern in patterns:
            if sheet.has(pattern) or not {":", "*"} & set(pattern):
                picked.append(sheet.require(pattern))
                continue
            if "*" in pattern:
                key = header_key(pattern)
                names = [name for name in sheet.names if fnmatchcase(header_key(name), key)]
                if free.isdisjoint(names) and key.endswith("_*"):  # `Site *` for Site1
                    key = f"{key[:-2]}[0-9]*"
                    names = [name for name in sheet.names if fnmatchcase(header_key(name), key)]
            else:
                first, last = (sheet.names.index(sheet.require(n)) for n in pattern.split(":", 1))
                names = sheet.names[first : last + 1]
            if free.isdisjoint(names):
                raise self.error(f"no column fits {shown(pattern)}.", suggest(pattern, sheet.names))
            picked += [name for name in names if name in free]
        return list(dict.fromkeys(picked))


@dataclass(frozen=True)
class Tables:
    """A source's tables, each with its reading."""

    records: Sequence[Table]
    visits_made: Sequence[Table]
    covariates: Sequence[Table]
    undeclared: Mapping[str, Sequence[Choice]]
    """The files under `path` that were taken for covariates, each with the keys that would say."""


def stem_of(pattern: str) -> str:
    return header_key(pattern.rstrip("*"))
