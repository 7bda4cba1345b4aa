"""Rows below the header that are no records: empty ones, units, totals and the header again."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.ingest.questions import Choice
from pipeline_lib.ingest.sheets.cells import Cells, flags
from pipeline_lib.ingest.sheets.options import MISSING, ReadOptions
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES, Sheet
from pipeline_lib.ingest.sheets.text import shown

TOTAL = re.compile(
    r"(grand[ _]|sub[-_ ]?)?tota(ls?|al|le|lt):?|(sum|summe|gesamt):?", re.IGNORECASE
)
NUMERIC = re.compile(r"[-+]?[.,]?\d[-\d.,:/ ]*")

_MEASURE = (
    r"[kcmdµμu]?(?:m|g|l|s)[23²³]?|ha|h|hrs?|min|sec|in|ft|ppm|ppt|psu|ntu|hpa|mbar|kph|mph|bft"
    r"|(?:°|º|deg(?:rees?)?\.?) ?[cfnew]?|%|‰|#|n|no\.|ind\.?|[cf]|m ?a\.?s\.?l\.?|celsius|beaufort"
    r"|(?:kilo|centi|milli)?(?:met(?:re|er)|gram|lit(?:re|er))s?|hectares?|percent|oktas?|knots?"
    r"|(?:second|minute|hour|day|night|year|count|number|individual)s?"
    r"|integer|numeric|adults|birds|animals|plants|pairs|males|stems"
)
_UNIT = re.compile(
    rf"(?:{_MEASURE})(?: ?(?:/|per ) ?(?:{_MEASURE}))*|\(\D.*\)|\[.*\]|"
    r"[ymdhs]{2,4}([-/.:][ymdhs]+)*|0 ?/ ?1|1 ?/ ?0|y(?:es)? ?/ ?no?|\(0 ?[-/] ?\d+\)",
    re.IGNORECASE,
)
_RATIO = re.compile(r"\D+(/| per )\w+")
_LABEL = re.compile(r"#? ?units?:?|id|code|name|text|string|character", re.IGNORECASE)
_SAMPLE_ROWS = 20


def only_records(sheet: Sheet) -> Sheet:
    """The sheet without empty rows and units, and with the columns of `fill_down` filled."""
    has_text = np.zeros(len(sheet), dtype=bool)
    for cells in sheet.columns.values():
        has_text |= cells.filled()
    if not has_text.all():
        sheet = sheet.select(has_text)
    has_units = sheet.options.units_row
    if _starts_with_units(sheet) if has_units is None else has_units and len(sheet):
        sheet = _skipping(sheet, np.arange(len(sheet)) == 0, "units")
    if sheet.options.totals and (totals := _named_totals(sheet)).any():
        sheet = _skipping(sheet, totals, "totals")
    _refuse_totals(sheet)
    names = filter(None, map(sheet.find, sheet.options.fill_down))
    filled = {name: _filled_down(sheet.columns[name]) for name in names}
    return replace(sheet, columns={**sheet.columns, **filled}) if filled else sheet


def without_repeated_headers(sheet: Sheet) -> Sheet:
    """Sheets that were pasted below each other bring their headers along."""
    repeats = np.full(len(sheet), len(sheet.names) > 1)
    for name, cells in sheet.columns.items():
        if not repeats.any():
            return sheet
        if name != ROW_NAMES:
            repeats &= cells.codes == cells.values.index(name).as_py()
    return _skipping(sheet, repeats, "headers") if repeats.any() else sheet


def _skipping(sheet: Sheet, rows: np.ndarray, reason: str) -> Sheet:
    skipped = {**sheet.skipped_rows, reason: sheet.rows[rows].tolist()}
    return replace(sheet.select(~rows), skipped_rows=skipped)


def _starts_with_units(sheet: Sheet) -> bool:
    """No number in the row, and a unit where the rows below have numbers."""
    if len(sheet) < 2:
        return False
    above_numbers = []
    for cells in sheet.columns.values():
        if NUMERIC.fullmatch(cells[0]) and not _UNIT.fullmatch(cells[0]):
            return False
        below = [cells[row] for row in range(1, min(len(sheet), _SAMPLE_ROWS))]
        filled = [cell for cell in below if cell and cell not in MISSING]
        if 2 * sum(bool(NUMERIC.fullmatch(cell)) for cell in filled) > len(filled):
            above_numbers.append(cells[0])
    units = list(filter(_UNIT.fullmatch, above_numbers))
    first = next(iter(sheet.columns.values()))[0]
    if first == "" and {cells[0] for cells in sheet.columns.values()} <= {"", "-"}:
        return True  # "-" for a number without a unit
    if first in ("", *MISSING) or _LABEL.fullmatch(first) or _UNIT.fullmatch(first):
        return bool(units) or any(map(_RATIO.fullmatch, set(above_numbers) - set(MISSING)))
    # Beside a site's name, single letters are marks: S for seen, and not for seconds.
    return len(units) > 1 and any(len(unit) > 1 or not unit.isalpha() for unit in units)


def _named_totals(sheet: Sheet) -> np.ndarray:
    names = pa.array(sheet.options.totals, pa.string())
    return np.any([flags(pc.is_in(c.values, names))[c.codes] for c in sheet.columns.values()], 0)


def total_or_record(name: str, options: ReadOptions) -> list[Choice]:
    return [
        Choice("such rows are no records", {"read": {"totals": [*options.totals, name]}}),
        Choice("it is a real name", {"read": {"not_totals": [*options.not_totals, name]}}),
    ]


def _refuse_totals(sheet: Sheet) -> None:
    if len(sheet) < 2:
        return
    for cells in sheet.columns.values():
        label = cells[-1]
        if label in sheet.options.not_totals:
            return
        if TOTAL.fullmatch(label) and (cells.codes == cells.codes[-1]).sum() == 1:
            cause = f"the last row, {shown(label)}, looks like a row of totals."
            raise sheet.error(-1, cause, "", *total_or_record(label, sheet.options))
        if label and not NUMERIC.fullmatch(label):
            return


def _filled_down(cells: Cells) -> Cells:
    last_filled = np.maximum.accumulate(np.where(cells.filled(), np.arange(len(cells.codes)), 0))
    return cells.select(last_filled)
