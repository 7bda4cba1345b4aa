"""What is known of the sites: their places, and the classes that a comparison puts them in."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.site_trends.space import Coordinates
from pipeline_lib.ingest.sheets.options import MISSING
from pipeline_lib.ingest.sheets.reader import Sheet
from pipeline_lib.ingest.sheets.text import header_key
from pipeline_lib.methods.common.counts.columns import chosen_column
from pipeline_lib.methods.common.counts.places import site_rows
from pipeline_lib.methods.common.counts.settings import AUTO
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.site_trends.settings import Comparison, SiteTrendSettings
from pipeline_lib.survey.model import Region

IN_DEGREES = (("longitude", "latitude"), ("lon", "lat"), ("long", "lat"))
PROJECTED = (
    ("easting", "northing"),
    ("utm_x", "utm_y"),
    ("utm_e", "utm_n"),
    ("x", "y"),
    # The readers' names for a longitude and a latitude that are no degrees.
    ("longitude_covariate", "latitude_covariate"),
)
CODES = ("bcr", "stratum")
"""Columns whose numbers are names."""
CONTROLS = (
    *("control", "reference", "unmanaged", "untreated", "unprotected", "outside"),
    *("none", "false", "n"),
)
"""A class with one of these names is the one that the others are compared with."""
NEGATIONS = ("un", "no", "non", "not", "without")
"""So is a class whose name is another's after one of these, such as `unburned`."""
NOT_KNOWN = ("?", "unknown", "unk", "not known")
SIDES = {"latitude": ("south of", "north of"), "longitude": ("west of", "east of")}
MAX_CLASSES = 20


class SiteColumns:
    """The columns of the source's sites and of `site_table`, in the order of the table `sites`."""

    def __init__(self, region: Region, settings: SiteTrendSettings, context: Context) -> None:
        sites = region.read("sites")
        self.region, self.context, self.codes = region, context, sites["site"].to_pylist()
        names = [n for n in sites.column_names[1:] if sites[n].null_count < len(sites)]
        own = Sheet.from_arrow(sites.select(names), "the source's sites")
        self._columns = {header_key(name): (own, name, np.arange(len(sites))) for name in names}
        self._empty = set(sites.column_names) - set(names)
        self._text = {name for name in names if pa.types.is_string(sites[name].type)}
        if settings.site_table:
            sheet, rows = site_rows(settings.site_table, region.code, self.codes)
            row = np.array([-1 if each is None else each for each in rows])
            self._columns |= {header_key(name): (sheet, name, row) for name in sheet.names}
            self._text -= set(map(header_key, sheet.names))
            if unused := sorted(set(range(len(sheet))) - set(rows)):
                detail = (
                    "These rows of `site_table` name no site with a survey. Check their codes. "
                    f"The first is row {sheet.rows[unused[0]]}."
                )
                context.note("site_not_surveyed", detail, len(unused))

    def find(self, key: str, name: str) -> str:
        """The column that a key of the config names."""
        key, wanted = f"{self.context.name}.{key}", header_key(name)
        in_time = (
            *self.region.read("surveys").column_names,
            *self.region.read("visits").column_names,
        )
        if wanted not in self._columns and wanted in in_time:
            cause = f"{key}: the column '{name}' differs between the surveys of one site."
            remedy = "Give each site one value in all years, and the year of the change as `from`."
            raise InputError(cause, remedy, "config.yaml")
        return str(chosen_column(key, name, [*self._columns, *sorted(self._empty)]))

    def labels(self, name: str) -> np.ndarray:
        """None where a site has no value."""
        if name not in self._columns:
            return np.full(len(self.codes), None)
        sheet, header, row = self._columns[name]
        return np.append(sheet.text(header), [None])[row]

    def numbers(self, name: str) -> Floats:
        """NaN where a site has no value. Text is refused."""
        if name not in self._columns:
            return np.full(len(self.codes), np.nan)
        sheet, header, row = self._columns[name]
        return np.append(sheet.numbers(header), np.nan)[row]

    def holds_numbers(self, name: str) -> bool:
        try:
            return name not in self._text and bool(np.isfinite(self.numbers(name)).any())
        except InputError:
            return False

    def axes(self, named: str | tuple[str, str] | None) -> tuple[str, ...]:
        """The columns of the coordinates, east first; none if there are none."""
        if named != AUTO:
            return tuple(self.find("coordinates", name) for name in named or ())
        usual = (*IN_DEGREES, *PROJECTED)
        return next((pair for pair in usual if all(map(self.holds_numbers, pair))), ())

    def coordinates(self, axes: tuple[str, ...]) -> Coordinates:
        if not axes:
            unknown = np.full(len(self.codes), np.nan)
            return Coordinates(unknown, unknown, in_degrees=True)
        east, north = map(self.numbers, axes)
        beyond = (np.abs(east) > 360) | (np.abs(north) > 90)
        in_degrees = axes in IN_DEGREES and not beyond.any()
        # A place at 0° N, 0° E is a blank that some program filled in.
        places = Coordinates(
            np.where(in_degrees & (east == 0) & (north == 0), np.nan, east), north, in_degrees
        )
        if without := int((~places.known).sum()):
            detail = "Sites without coordinates borrow their trends from all sites alike."
            self.context.note("no_coordinates", detail, without, "doubted")
        return places


@dataclass(frozen=True)
class Contrast:
    """One class against another, or a number."""

    comparison: str
    column: str
    start: int | None
    in_space: bool
    x: Floats
    """By site: 1 and 0, or the number; NaN for a site that takes no part."""
    classes: dict[str, Bools]
    """The sites whose indices are drawn: `against` and then the class, or a number's halves."""
    is_number: bool = False

    @property
    def labels(self) -> dict[str, str | None]:
        """Its columns in the tables."""
        names = [] if self.is_number else list(self.classes)
        against, site_class, *_ = *names, None, None
        return {
            "comparison": self.comparison,
            "site_column": self.column,
            "site_class": site_class,
            "against": against,
        }


def contrasts(
    name: str, wanted: Comparison, columns: SiteColumns, axes: tuple[str, ...]
) -> list[Contrast]:
    """Always at least one, so that a comparison which cannot be made still gets its status."""
    key = f"compare.{name}"
    column = columns.find(f"{key}.by", wanted.by)
    is_place = column in (*axes, *SIDES)
    in_space = not is_place if wanted.allow_for_space == AUTO else bool(wanted.allow_for_space)
    common = name, column, wanted.start, in_space
    as_classes = wanted.against or wanted.blank or column in CODES
    if wanted.split is not None or (not as_classes and columns.holds_numbers(column)):
        values = columns.numbers(column)
        known = np.isfinite(values)
        if wanted.split is not None or len(np.unique(values[known])) > 2:
            _note_blanks(name, column, ~known, columns.context)
            halves = _halves(values, wanted.split, column)
            if wanted.split is None:
                return [Contrast(*common, values, halves, is_number=True)]
            return [Contrast(*common, np.where(known, [*halves.values()][1], np.nan), halves)]

    classes = _classes(columns.labels(column), wanted)
    if len(classes) > MAX_CLASSES:
        if (
            sum(label[-1].isdigit() and not label[0].isalpha() for label in classes)
            > len(classes) / 2
        ):
            columns.numbers(column)  # numbers with a stray word, which this names
        cause = f"{columns.context.name}.{key}: the column '{column}' has {len(classes)} classes."
        raise InputError(cause, f"Join them into {MAX_CLASSES} at most.", "config.yaml")
    nowhere = np.zeros(len(columns.codes), bool)
    _note_blanks(name, column, ~np.any([nowhere, *classes.values()], axis=0), columns.context)
    against = _reference(key, list(classes), wanted.against, columns.context)
    if against is None:
        return [Contrast(*common, np.full(len(nowhere), np.nan), {})]
    base = classes.pop(against)
    return [
        Contrast(*common, np.where(sites | base, sites, np.nan), {against: base, label: sites})
        for label, sites in classes.items()
    ]


def _note_blanks(name: str, column: str, blank: Bools, context: Context) -> None:
    if blank.any():
        detail = f"Sites without a value of {column} are left out of the comparison '{name}'."
        context.note("no_class", detail, int(blank.sum()))


def _halves(values: Floats, split: float | str | None, column: str) -> dict[str, Bools]:
    at = split if isinstance(split, float) else _round_median(values[np.isfinite(values)])
    low, high = SIDES.get(column, ("up to", "above"))
    return {f"{low} {at:.12g}": values <= at, f"{high} {at:.12g}": values > at}


def _round_median(values: Floats) -> float:
    """The shortest number that parts the sites as their median does, with some above it."""
    if not len(values):
        return 0.0
    median = np.median(values)
    if median == values.max() > values.min():
        median = values[values < median].max()
    rounded = (float(f"{median:.{digits}g}") for digits in range(1, 18))
    return next(each for each in rounded if np.array_equal(values > each, values > median))


def _class_of(label: str | None, wanted: Comparison) -> str | None:
    """A mark for a missing value is no class, unless `against` names it. A site whose class is
    said to be unknown does not join the blanks."""
    if label and wanted.against and _folded(label) == _folded(wanted.against):
        return label
    if not label or label in MISSING:
        return wanted.blank
    return None if label.casefold() in NOT_KNOWN else label


def _classes(labels: np.ndarray, wanted: Comparison) -> dict[str, Bools]:
    """In order. Spellings that differ only in case are one class."""
    named = [_class_of(label, wanted) for label in labels]
    folded = np.array([label and _folded(label) for label in named], object)
    spelling = {_folded(label): label for label in reversed(named) if label}
    order = sorted(spelling, key=lambda label: (len(label) * label.isdecimal(), label))
    return {spelling[label]: folded == label for label in order}


def _folded(label: str) -> str:
    """Some readers and YAML turn yes and no into truth values."""
    return {"yes": "true", "no": "false"}.get(label.casefold(), label.casefold())


def _negated(classes: list[str]) -> list[str]:
    letters = {label: "".join(filter(str.isalnum, label.casefold())) for label in classes}
    opposites = {word + each for word in NEGATIONS for each in letters.values()}
    return [label for label in classes if letters[label] in opposites]


def _reference(key: str, classes: list[str], against: str | None, context: Context) -> str | None:
    """None where the region has nothing to compare."""
    by_key = {_folded(label): label for label in classes}
    if len(classes) < 2:
        detail = (
            f"{context.name}.{key} needs two classes, and the sites have {len(classes)}. If those "
            "without a value are the other, name it in `blank`."
        )
        context.note("one_class", detail, action="not_applied")
        return None
    if against is None:
        controls = [by_key[word] for word in CONTROLS if word in by_key]
        return [*controls, *_negated(classes), *classes][0]
    if _folded(against) not in by_key:
        cause = f"{context.name}.{key}.against: no site has the class '{against}'."
        if context.region == "all":
            raise InputError(cause, suggest(against, classes), "config.yaml")
        context.note("no_such_class", f"{cause} {suggest(against, classes)}", action="not_applied")
    return by_key.get(_folded(against))
