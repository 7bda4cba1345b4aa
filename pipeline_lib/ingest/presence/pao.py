"""PRESENCE's data file, whose parts are known by their place alone."""

import re
from collections import deque

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.mark.histories import Histories, HistoryFile, check_size
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy.ledger import Ledger

_MISSING = {"-", ".", "NA", ""}
_NUMERAL = re.compile(r"[-+]?[.,]?[0-9][-+0-9.,eE ]*$")
_SEASONS = re.compile(r"([0-9]{1,7}(?:[,\s]+[0-9]{1,7})*)[,\s]*(?:;\s*([0-9]{1,4}))?")
_SAVE_AGAIN = "Correct it, or save the file again from PRESENCE."


class _Lines:
    """The lines that have text, taken one by one."""

    def __init__(self, file: HistoryFile) -> None:
        self.file, self.row = file.label, 1
        self.left = deque(
            (row, line) for row, line in enumerate(file.text.split("\n"), 1) if line.strip()
        )

    def error(self, cause: str) -> InputError:
        return InputError(cause, _SAVE_AGAIN, self.file, self.row)

    def line(self, what: str) -> str:
        if not self.left:
            raise self.error(f"the file ends here, before {what}.")
        self.row, line = self.left.popleft()
        return line.rstrip()

    def cells(self, what: str, widths: tuple[int, ...], has_text: bool = False) -> list[str]:
        line = self.line(what).lstrip(" ")
        cells = re.split(r" *\t *| +", line)
        if has_text and len(cells) not in widths:  # a text may hold spaces
            cells = re.split(r" *\t *", line)
        if len(cells) not in widths:
            raise self.error(f"has {len(cells)} values, where {what} needs {widths[0]}.")
        return cells

    def numbers(self, what: str, widths: tuple[int, ...]) -> list[float]:
        return [self._number(cell, what) for cell in self.cells(what, widths)]

    def covariate(self, what: str, n_sites: int, width: int) -> np.ndarray:
        """Numbers, in which a comma is the decimal mark; or categories, if most are text."""
        rows = [(self.cells(what, (width,), has_text=True), self.row) for _ in range(n_sites)]
        filled = [cell for cells, _ in rows for cell in cells if cell not in _MISSING]
        if 2 * sum(bool(_NUMERAL.match(cell)) for cell in filled) < len(filled):
            texts = np.array([[cell.strip('"') for cell in cells] for cells, _ in rows], object)
            return np.where(np.isin(texts, list(_MISSING)), np.array(None), texts)
        numbers = []
        for cells, row in rows:
            self.row = row
            numbers.append([self._number(cell.replace(",", "."), what) for cell in cells])
        return np.array(numbers)

    def _number(self, cell: str, what: str) -> float:
        if cell in _MISSING:
            return np.nan
        try:
            if np.isfinite(number := float(cell)):
                return number
        except ValueError:
            pass
        raise self.error(f"{shown(cell)} is not a number, in {what}.")

    def whole_numbers(self, what: str, width: int) -> list[int]:
        numbers = self.numbers(what, (width,))
        if not all(number >= 0 and number.is_integer() for number in numbers):
            raise self.error(f"this should be {what}, in whole numbers.")
        return [int(number) for number in numbers]


def parse_pao(file: HistoryFile, ledger: Ledger) -> Histories:
    lines = _Lines(file)
    n_sites, n_visits = lines.whole_numbers("the numbers of sites and surveys", 2)
    if not n_sites or not n_visits:
        raise lines.error("declares no site, or no survey.")
    check_size(n_sites * n_visits, file.label)
    rows, matrix = _histories(lines, n_sites, n_visits)
    frequencies = matrix[:, n_visits] if matrix.shape[1] > n_visits else np.ones(n_sites)
    covariates: dict[str, np.ndarray] = {}
    for kind, width in (("site", 1), ("survey", n_visits)):
        what = f"the number of {kind} covariates, after {n_sites} sites,"
        for _ in range(lines.whole_numbers(what, 1)[0] if lines.left else 0):
            name = lines.line(f"the name of a {kind} covariate").strip()
            if name in covariates:
                raise lines.error(f"this is a second covariate named {shown(name)}.")
            what = f"the {kind} covariate {shown(name)}"
            values = lines.covariate(what, n_sites, width)
            covariates[name] = values[:, 0] if kind == "site" else values
    seasons, n_methods = _seasons(lines) if lines.left else (None, 1)
    if n_methods > 1:
        methods = [f"m{visit % n_methods + 1}" for visit in range(n_visits)]
        covariates.setdefault("method", np.tile(methods, (n_sites, 1)))
        detail = (
            f"Each survey has {n_methods} methods. Each is read as a visit of its own, with the "
            "covariate `method`, although methods used together may not be independent."
        )
        ledger.remark(file.label, "doubted", "several_methods", detail)
    names, visit_names = _names(lines, n_sites, n_visits, ledger)
    values = matrix[:, :n_visits]
    return Histories(rows, values, frequencies, names, covariates, visit_names, seasons)


def _histories(lines: _Lines, n_sites: int, n_visits: int) -> tuple[np.ndarray, np.ndarray]:
    """The row of each site, and its values. One more value than surveys is a frequency."""
    rows, matrix = [], []
    widths: tuple[int, ...] = (n_visits, n_visits + 1)
    for site in range(n_sites):
        values = lines.numbers(f"the history of site {site + 1} of {n_sites}", widths)
        widths = (len(values),)
        if any(value < 0 or value % 1 > 0 for value in values) or np.isnan(values[n_visits:]).any():
            raise lines.error("a history holds whole numbers from 0, and - for no survey.")
        rows.append(lines.row)
        matrix.append(values)
    return np.array(rows), np.array(matrix)


def _seasons(lines: _Lines) -> tuple[list[int] | None, int]:
    line = lines.line("the seasons").strip()
    if not (stated := _SEASONS.fullmatch(line)):
        raise lines.error(f"{shown(line)} stands where the surveys per season belong.")
    seasons = [int(each) for each in re.findall("[0-9]+", stated[1])]
    return [each for each in seasons if each] or None, int(stated[2] or 1)


def _names(
    lines: _Lines, n_sites: int, n_visits: int, ledger: Ledger
) -> tuple[list[str] | None, list[str] | None]:
    """Those of the sites and of the surveys. They follow a title, which may be blank."""
    rest = [line.strip() for _, line in lines.left]
    for names in (rest[1:], rest):
        # Some versions end the file with one more number.
        if len(names) == n_sites + n_visits + 1 and names[-1].isdecimal():
            names = names[:-1]
        if len(names) in (0, n_sites, n_sites + n_visits):
            return names[:n_sites] or None, names[n_sites:] or None
    detail = (
        f"The {len(rest) - 1} lines after the title are not the names of {n_sites} sites and "
        f"{n_visits} surveys. The sites are numbered."
    )
    ledger.remark(lines.file, "skipped", "names_unused", detail)
    return None, None
