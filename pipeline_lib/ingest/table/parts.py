"""Which column plays which part."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Self

import numpy as np

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.dates import DATE
from pipeline_lib.ingest.sheets.header import NO_HEADER, is_numeric, naming_columns
from pipeline_lib.ingest.sheets.numerals import A_COUNT, NO, YES
from pipeline_lib.ingest.sheets.rows import TOTAL
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES, Sheet
from pipeline_lib.ingest.sheets.text import header_key, in_yaml, shown
from pipeline_lib.ingest.table.joined import JOINER, date_pieces, join_part
from pipeline_lib.ingest.table.settings import TableSettings

LONG = "long"
POOLED = "a column per replicate"
MADE = rf"(?i:{'|'.join(YES)}|surveyed|visited|sampled|done|made|ok|completed?)"
NO_VISIT = r"(?i:(not|un)[ _-]?(surveyed|visited|sampled)|no[ _](survey|visit|access))"
NOT_MADE = rf"{NO_VISIT}|(?i:{'|'.join(NO)}|not[ _](done|made)|cancell?ed|skipped)"
_SAYS_IF_MADE = f"{A_COUNT}|{MADE}|{NOT_MADE}"
HEADERS = {
    "region": ("region",),
    "site": ("site", "site_id", "siteid", "site_code", "station", "station_id", "site_name"),
    "year": ("year",),
    "species": ("species", "species_code", "species_name", "taxon"),
    "visit": ("visit", "visit_number", "visit_no", "visit_id", "occasion", "replicate"),
    "date": ("date", "visit_date", "survey_date"),
    "count": ("count",),
    "detected": ("detected", "detection", "presence", "present"),
    "surveyed": ("surveyed",),
}
"""The headers that name each part by themselves, best first."""


@dataclass(frozen=True)
class Table:
    """A file's table and what has been understood of it."""

    sheet: Sheet
    stem: str
    """The file's name without folder and extension."""
    parts: dict[str, str]
    """The header of each part that the table has."""
    shape: str = ""
    counts: np.ndarray | None = None
    """Once the table is long and known to hold records: the count of each row."""
    spread: Sequence[str] = ()
    """The columns of counts, if the file had several."""
    visit_columns: Sequence[str] = ()
    """The same, if they were visits or their replicates."""
    covariates: Sequence[str] = ()
    """The config's `covariate_columns`, about which nothing is guessed."""
    date_is_visit: bool = False
    """Whether the dates were named as the visits, so that each time of day is one."""
    notes: Sequence[Note] = ()

    @property
    def other_columns(self) -> list[str]:
        taken = set(self.parts.values())
        return [name for name in self.sheet.names if name not in taken]

    @property
    def free_columns(self) -> list[str]:
        """The columns that may yet play a part."""
        declared = set(map(header_key, self.covariates))
        return [name for name in self.other_columns if header_key(name) not in declared]

    @property
    def has_units(self) -> bool:
        return "visit" in self.parts or "date" in self.parts

    @property
    def may_list_sightings(self) -> bool:
        """Whether a row names a species and counts it, with nothing else to say if it was found."""
        says_more = {"surveyed", "detected"} & set(self.parts)
        return self.shape == LONG and "species" in self.parts and not says_more

    def varies_in_a_site(self, name: str) -> bool:
        if "site" not in self.parts:
            return False
        known = ~self.sheet.blank(name)
        sites, values = (self.sheet.columns[n].codes[known] for n in (self.parts["site"], name))
        pairs = sites.astype(np.int64) * len(self.sheet) + values
        return len(np.unique(pairs)) > len(np.unique(sites))

    def with_column(self, name: str, cells: Cells) -> Self:
        return replace(self, sheet=replace(self.sheet, columns={**self.sheet.columns, name: cells}))

    def without_columns(self, names: Iterable[str]) -> Self:
        gone = set(names)
        columns = {name: cells for name, cells in self.sheet.columns.items() if name not in gone}
        return replace(self, sheet=replace(self.sheet, columns=columns))

    def with_part(self, part: str, cells: Cells) -> Self:
        """With a part that no column of the file holds."""
        name = f"{part} (added)"
        return replace(self.with_column(name, cells), parts=self.parts | {part: name})

    def noting(self, notes: Sequence[Note]) -> Self:
        return replace(self, notes=[*self.notes, *notes])

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.sheet.file, self.sheet.header_row)

    def missing(self, part: str, otherwise: str = "") -> InputError:
        names = self.sheet.names
        remedy = f"Name its header, as in `columns: {{{part}: HEADER}}`."
        hint = suggest(part, self.other_columns) if self.other_columns else ""
        remedy = f"{remedy} {hint} {otherwise}".strip()
        if not self.parts and not self.sheet.options.column_names and any(map(is_numeric, names)):
            naming = naming_columns(names, self.sheet.columns[names[0]])
            remedy += f" Or perhaps the file {NO_HEADER} {naming}"
        return self.error(f"has no column '{part}'.", remedy)

    def selector(self, headers: Sequence[str]) -> str:
        """A value for `visit_columns` and its like: a range, unless other columns lie between."""
        start = self.sheet.names.index(headers[0])
        is_range = len(headers) > 1 and self.sheet.names[start:][: len(headers)] == list(headers)
        if is_range and not {":", "*"} & set(headers[0] + headers[-1]):
            return in_yaml(f"{headers[0]}:{headers[-1]}")
        return in_yaml(headers)

    def key_for_covariates(self, names: Sequence[str], condition: str) -> str:
        return f"{condition}, set `covariate_columns: {in_yaml([*self.covariates, *names])}`."


def find_parts(sheet: Sheet, stem: str, settings: TableSettings) -> Table:
    """The parts that the config names, then those that the headers do."""
    table = Table(sheet, stem, {}, covariates=settings.covariate_columns)
    settled, pieces = set(), []
    named = settings.columns.named()
    if "size" in named:
        named["count"] = named.pop("size")
    if "stratum" in named and sheet.has(named["stratum"][0]) and settings.design == "distance":
        named["site"] = list(dict.fromkeys([*named["stratum"], *named.get("site", ["site"])]))
    for part, names in named.items():
        headers = [header for name in names if (header := sheet.find(name))]
        if len(headers) == len(names):
            sheet, parts = join_part(sheet, part, headers)
            table = replace(table, sheet=sheet, parts=table.parts | parts)
            settled |= {part, *parts}
            pieces += [name for name in headers if header_key(name) in HEADERS.get(part, ())]
    if settled & {"count", "detected"}:
        settled |= {"count", "detected"}
    for part in [part for part in HEADERS if part not in settled]:
        if (header := _named_by_header(table, part)) and header not in pieces:
            table = replace(table, parts=table.parts | {part: header})
    # `site` in `[stream, site]` is no covariate.
    table = table.without_columns(set(pieces) - set(table.parts.values()))
    is_visit = "time" in table.parts or ("visit" in settled and "visit" not in table.parts)
    return _with_dates(replace(table, date_is_visit=is_visit), settings)


def _named_by_header(table: Table, part: str) -> str | None:
    header = table.sheet.find(*HEADERS[part])
    if header not in table.free_columns:
        return None
    # Beside the counts, `detection` may hold "song" or "call", and `surveyed` a name.
    if part == "surveyed":
        return header if table.sheet.share(header, _SAYS_IF_MADE) > 0.5 else None
    is_optional = part == "detected" and "count" in table.parts
    return header if not is_optional or table.sheet.share(header, A_COUNT) > 0.5 else None


def _with_dates(table: Table, settings: TableSettings) -> Table:
    """Dates may stand in the column of years or of visits, or in three columns."""
    sheet, parts, is_visit = table.sheet, dict(table.parts), table.date_is_visit
    for part in ("year", "visit"):
        if part in parts and sheet.share(parts[part], DATE) > 0.5:
            parts["date"], is_visit = parts.pop(part), is_visit or part == "visit"
    in_three = date_pieces([*table.free_columns, *filter(None, [parts.get("year")])])
    has_own_visits = {"visit", "date"} & set(parts) or settings.visit_columns
    is_wide = any(letter.isdigit() for name in sheet.names for letter in name)
    has_counts = {"count", "detected"} & set(parts) or settings.species_columns
    if in_three and not has_own_visits and (has_counts or not is_wide):
        sheet, dated = join_part(sheet, "date", in_three)
        parts |= dated
    table = replace(table, sheet=sheet, date_is_visit=is_visit)
    if settings.year_starts and parts.get("year") in parts.get("date", "").split(JOINER):
        table = table.without_columns([parts.pop("year")])  # the calendar year is not the season
    return replace(table, parts=parts)


def stacked_part(sheet: Sheet, name: str, column: str, settings: TableSettings) -> str | None:
    """The part that columns such as `date1, date2` play. `name` is what their headers share."""
    if header_key(name) in map(header_key, settings.covariate_columns):
        return None
    for part in ("date", "surveyed"):
        if header_key(name) in map(stem_of, settings.columns.named().get(part, ())):
            return part
    if name in HEADERS["date"]:
        return "date"
    return "surveyed" if name == "surveyed" and sheet.share(column, _SAYS_IF_MADE) > 0.5 else None


def stem_of(pattern: str) -> str:
    return header_key(pattern.rstrip("*"))


def pick_columns(table: Table, patterns: Sequence[str]) -> list[str]:
    """The headers that a config's names, ranges (`first:last`) and patterns (`y*`) stand for."""
    sheet, picked = table.sheet, []
    free = {name for name in table.free_columns if not TOTAL.fullmatch(name)} - {ROW_NAMES}
    for pattern in patterns:
        if sheet.has(pattern) or not {":", "*"} & set(pattern):
            picked.append(sheet.require(pattern))
            continue
        if "*" in pattern:
            key = header_key(pattern)
            names = [name for name in sheet.names if fnmatchcase(header_key(name), key)]
            if free.isdisjoint(names) and key.endswith("_*"):  # `Site *` for Site1
                names = [n for n in sheet.names if fnmatchcase(header_key(n), f"{key[:-2]}[0-9]*")]
        else:
            first, last = (sheet.names.index(sheet.require(end)) for end in pattern.split(":", 1))
            names = sheet.names[first : last + 1]
        if free.isdisjoint(names):
            raise table.error(f"no column fits {shown(pattern)}.", suggest(pattern, sheet.names))
        picked += [name for name in names if name in free]
    return list(dict.fromkeys(picked))
