"""Traces each number of a figure to a cell of a result table that its labels describe.

A cell will do if it has the number, and if each key of its row is one of these:
- given by the page, a menu or the figure's own row;
- named in the title, on the axis, in the legend or in the row's text;
- the only one that there is, the group `all`, the latest year or the longest period.
Its heading or series must also not name another column, as `Naive` would for an estimate.
"""

import re
from collections import Counter
from dataclasses import dataclass
from urllib.parse import parse_qs

import numpy as np

from tests.net.claims import MODULES, claims_of
from tests.net.figures import series_of, tolerance
from tests.net.printed import intervals_and_others, numbers_in
from tests.net.published import is_number
from tests.net.words import names

PLACES = ("region", "species", "site", "species_group")
PERIOD = ("year_from", "year_to")
LIMITS = ("lower", "upper", "se")
JUDGEMENTS = ("status", "direction", "category", "credibility", "verdict")
WITHOUT_DOUBTS = {"ok", "boundary"}
"""In place of these statuses, a page may show that of a check from another table."""
MOST_ALIKE = 4
"""So many pages are checked of those that have the same figures, as most species' pages do."""
_PERCENT = re.compile(r"(?<!\d)%|per ?cent", re.IGNORECASE)
_UNCHECKED = [pattern for method in MODULES for pattern in claims_of(method).unchecked]


def faults_of_figures(published):
    seen, faulty = Counter(), set()
    for page in published.pages:
        seen[titles := tuple(shown.title for shown in page.shown)] += 1
        if seen[titles] > MOST_ALIKE:
            continue
        sources, scope = published.sources(published.study_of(page)), published.scope_of(page)
        for shown in page.shown:
            for series in series_of(shown) if (shown.title, *scope) not in faulty else ():
                for fault in _Tracer(published, sources, page, scope, shown, series).faults():
                    faulty.add((shown.title, *scope))
                    yield shown.title, f"{fault}, on {page.name}"


@dataclass
class _Number:
    name: str
    value: float
    label: str
    """Its own heading or series."""
    axis: str
    words: str
    """All the text that describes it."""
    slack: float

    def equals(self, value, scale):
        return is_number(value) and abs(self.value - scale * value) <= self.reach

    @property
    def reach(self):
        """Pages keep five digits."""
        return max(self.slack, 6e-5 * abs(self.value))


class _Tracer:
    def __init__(self, published, sources, page, scope, shown, series):
        self.published, self.sources, self.scope = published, sources, scope
        self.page, self.shown, self.series = page, shown, series
        self.slack = {name: tolerance(series.rows, name) for name in series.labels}
        self.fields = sorted(
            (
                name
                for name in series.labels
                if name in series.rows[0]
                and not any(re.search(p, f"{shown.title}: {name}") for p in _UNCHECKED)
            ),
            key=lambda name: (name != "estimate", name in LIMITS, not self._is_measure(name)),
        )

    def _is_measure(self, name):
        return any(isinstance(row[name], float | dict) for row in self.series.rows[:50])

    def faults(self):
        for span in self.series.spans:
            if ("lower" in span[0]) != ("upper" in span[1]) and "upper" not in span[0]:
                yield f"an interval is drawn from {span[0]} to {span[1]}"
        for row in self.series.sample():
            if fault := self._fault(row):
                yield f"{fault}, in the row {row}"
                return

    def _fault(self, row):
        keys, texts, traced, done = self._keys(row), self._texts(row), [], set()
        for name in self.fields:
            number = self._number(row, name, texts)
            if number is None or name in done or (name == "year" and not traced):
                continue
            if any(self._is_cell(number, *found) for found in traced):
                continue
            if not (found := self._trace(number, row, keys)):
                return f"no table has {name} = {number.value} as '{number.words}' for {keys}"
            traced.append(found)
            done |= set(LIMITS) if name == "estimate" else set()
        return next(self._misprints(row, traced), None)

    def _keys(self, row):
        """What the page, the menus and the row say that the numbers are about."""
        given = self.shown.chosen | {k: _text(v) for k, v in row.items() if v is not None}
        if self.shown.is_map and "link" in row:
            given["site"] = parse_qs(row["link"].partition("#")[2])["site"][0]
            [page] = (p for p in self.published.pages if p.name == row["link"].partition("#")[0])
            given |= self.published.scope_of(page)
        for key, labels in self._labels().items():
            codes = {label: code for code, label in labels.items()}
            if key in given:
                given[key] = codes.get(str(given[key]).removesuffix(" *"), given[key])
            else:
                parts = (part for text in self._texts(row) for part in text.split(", "))
                given.update((key, codes[part]) for part in parts if part in codes)
        return {k: v for k, v in given.items() if k not in LIMITS} | self.scope

    def _labels(self):
        return {"region": self.published.region_names, "species": self.published.species_names}

    def _texts(self, row):
        given = self.shown.chosen | row
        menus = [labels.get(str(given.get(f)), "") for f, labels in self.shown.menus.items()]
        cells = [_text(cell) for name, cell in row.items() if name not in ("status", "link")]
        return list(dict.fromkeys(t for t in [*cells, *menus] if t and isinstance(t, str)))

    def _number(self, row, name, texts):
        value = row[name].get("order") if isinstance(row[name], dict) else row[name]
        if not is_number(value):
            return None
        label, axis = self.series.labels[name], self.series.axes.get(name, "")
        of_page = [] if self.scope else [self.page.title] * (self.page.name != "index.html")
        words = " | ".join(filter(None, [*of_page, self.shown.title, axis, label, *texts]))
        return _Number(name, value, label, axis, words, self.slack[name])

    def _trace(self, number, row, keys):
        for place, source in enumerate(self.sources):
            if not (rows := _rows_for(source, keys)):
                continue
            for scale in _scales(number, source):
                near = np.abs(scale * source.cells(rows) - number.value) <= number.reach
                for position, column in np.argwhere(near).tolist():
                    candidate, name = rows[position], source.numeric[column]
                    if (
                        self._agrees(number, row, candidate, name, scale)
                        and _suits(number, source, candidate, name)
                        and self._is_described(source, candidate, keys, number.words)
                    ):
                        self.sources.insert(0, self.sources.pop(place))  # the next to try
                        return source, candidate
        return None

    def _is_cell(self, number, source, candidate):
        """Whether a row that has been traced holds this number too, under the same name."""
        value = candidate.get(number.name, candidate.get(f"n_{number.name}"))
        if number.name == "year" and value is None:
            return number.value == candidate.get("year_to")
        return any(number.equals(value, scale) for scale in _scales(number, source)) and (
            number.name in source.keys or _suits(number, source, candidate, number.name)
        )

    def _agrees(self, number, row, candidate, column, scale):
        """An estimate's limits and judgements come from the same row."""
        if number.name != "estimate":
            return column not in LIMITS or column in number.name or "estimate" in self.fields
        for name in LIMITS:
            if name in self.fields and (limit := self._number(row, name, [])):
                if not limit.equals(candidate.get(name), scale):
                    return False
                if self.shown.is_table and not _suits(limit, None, candidate, name):
                    return False
        return column == "estimate" or "estimate" not in candidate

    def _is_described(self, source, candidate, keys, words):
        for key in source.keys:
            value = candidate[key]
            if value is None and key != "year" and is_number(keys.get(key)):
                return False
            if value is None or key == "title" or (key == "year_to" and value == keys.get("year")):
                continue
            if key in keys:
                if not _same(keys[key], value, key):
                    return False
            elif key in self._labels() and self._labels()[key].get(value, "\0") in words:
                continue
            elif not (
                _is_named(words, key, candidate) or _goes_unsaid(source, candidate, key, words)
            ):
                return False
        return True

    def _misprints(self, row, traced):
        """Cells of text must say what the traced rows hold."""
        rows = [candidate for _, candidate in traced]
        for name in JUDGEMENTS:
            held = {str(each[name]).replace("_", " ") for each in rows if name in each}
            is_shown = name in self.fields and row[name] and isinstance(row[name], str)
            is_shown = is_shown and held - WITHOUT_DOUBTS
            if is_shown and row[name].replace("_", " ") not in held:
                yield f"its {name} is {held} in the tables"
        for name in self.fields:
            text = _text(row[name])
            if isinstance(text, str) and re.match(r"[-+]?\d", text) and rows:
                is_cell = isinstance(row[name], dict) and row[name].get("order") is not None
                if (is_cell or "% to " in text) and not any(_prints(text, r, name) for r in rows):
                    yield f"'{text}' is not what the tables hold"


def _text(cell):
    return cell.get("text") if isinstance(cell, dict) else cell


def _rows_for(source, keys):
    """A row for one region or species does not serve for all, nor the reverse."""
    wanted = {key: str(keys[key]) for key in PLACES if key in source.keys and key in keys}
    if wanted.get("region") == "All regions":
        wanted["region"] = None
    if "site" in wanted and (wanted["site"],) not in source.grouped(("site",)):
        wanted["site"] = wanted["site"].partition(" ")[0]  # a site's label starts with its code
    for key in ("site", "species"):
        if key in source.keys and key not in keys and len(source.grouped((key,))) > 9:
            wanted[key] = None
    return source.grouped(tuple(wanted)).get(tuple(wanted.values()), [])


def _scales(number, source):
    """Per cent must be printed as such, and only there."""
    if number.name in source.keys:
        return [1]
    if _PERCENT.search(f"{number.label} {number.axis}"):
        return [1, 100] if re.search("trend|findings|declines", source.name) else [100]
    if "decade" in number.words and source.name != "findings":
        return [10]
    return [1, 100] if _PERCENT.search(number.words) else [1]


def _suits(number, source, candidate, column):
    """Whether the number's own label fits this column better than any other."""
    is_limit = column in LIMITS and not (source is None or number.name != column)
    label = number.label or (number.axis if number.name not in LIMITS else "")
    own = [column, candidate.get("title") or column]
    if column == "estimate" or is_limit:
        own += ["estimate", candidate.get("quantity") or column]
    is_named = any(names(label, name) for name in own)
    if number.name != column:
        by_cells = column == "estimate" or names(number.words, column)
        if not (is_named or by_cells) or column in source.keys:
            return False
    if is_named or (not number.label and column == "estimate" and "naive" not in candidate):
        return True
    rivals = {"naive", *(source.numeric if source else LIMITS)} - {column}
    rivals -= set(source.keys) if source else set()
    return not any(names(label, rival) for rival in rivals if number.label or "n_" not in rival)


def _same(shown, value, key):
    if is_number(shown) and is_number(value):
        return abs(shown - value) <= 1e-4 * abs(value)
    return key in PLACES or shown == value or _is_named(str(shown), key, {key: value})


def _is_named(words, key, candidate):
    value = candidate[key]
    if key == "quantity" and candidate.get("title") and candidate["title"] in words:
        return True
    if key == "species_group" and value == "all":
        return False
    return names(words, value) or names(words, f"{key}={value}")


def _goes_unsaid(source, candidate, key, words):
    value = candidate[key]
    if key == "species_group":
        return value == "all"
    if key in ("year", *PERIOD) and re.search(r"\b(19|20)\d\d\b", words) and key != "year_from":
        return False
    if key in PERIOD and set(PERIOD) <= set(source.keys):
        spans = [
            (r["year_to"] - r["year_from"], r["year_to"])
            for r in source.siblings(candidate, *PERIOD)
        ]
        return (candidate["year_to"] - candidate["year_from"], candidate["year_to"]) == max(spans)
    others = {row[key] for row in source.siblings(candidate, key)} - {None}
    if key in ("region", "species", "quantity"):
        others = source.grouped((key,))
    return value == max(others) if key == "year" else len(others) == 1


def _prints(text, row, name):
    """`1.3 (-1.2 to 3.7)`, `-4% to +5%` or a number alone."""
    triples, _ = intervals_and_others(text)
    numbers = triples[0] if triples else numbers_in(text.replace("–", "% to "))
    columns = {1: [name if name in row else "estimate"], 2: ["lower", "upper"]}
    own = [name, f"{name}_lower", f"{name}_upper"]
    wanted = columns.get(len(numbers), own if own[1] in row else ["estimate", "lower", "upper"])
    return any(
        all(n.shows(row.get(c), is_percent) for n, c in zip(numbers, wanted, strict=False))
        for is_percent in (False, True)
    )
