"""What the marks and blanks among a table's counts mean."""

import re
from collections import Counter

import numpy as np

from pipeline_lib.ingest import words
from pipeline_lib.ingest.questions import Choice
from pipeline_lib.ingest.sheets.numerals import NUMBER
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table import histories, lists, shapes
from pipeline_lib.ingest.table.counts import own_marks, read_counts
from pipeline_lib.ingest.table.table import Table
from pipeline_lib.survey.tables import UNCOUNTED

_BLANKS = [
    Choice("it means none found", {"blank": "zero"}),
    Choice("it means not surveyed", {"blank": "not_surveyed"}),
]
_FAR_MORE = 4


def _headers(table: Table) -> list[str]:
    if "history" in table.roles:
        return []
    single = [table.roles[role] for role in ("size", "count", "detected") if role in table.roles]
    return table.spread or single[:1]


def counts_of(table: Table) -> np.ndarray:
    """A row for each column of counts, by the reading so far."""
    if "history" in table.roles:
        return np.array(histories.read_histories(table))
    keys = table.reading
    counts = [read_counts(table.sheet, name, keys, keys.blank) for name in _headers(table)]
    return np.array(counts or [np.ones(len(table.sheet))])


def has_zeros(table: Table) -> bool:
    is_empty = "distance" in table.roles and not table.sheet.blank(table.roles["distance"]).any()
    return bool((counts_of(table) == 0).any() or (lists.nameless(table).any() and not is_empty))


def _cells(table: Table) -> Counter[str]:
    """How often each spelling occurs among the counts."""
    spellings = Counter[str]()
    for cells in (table.sheet.columns[name] for name in _headers(table)):
        times = np.bincount(cells.codes, minlength=len(cells.values)).tolist()
        spellings.update(dict(zip(cells.values.to_pylist(), times, strict=True)))
    return spellings


def _texts(table: Table) -> Counter[str]:
    """Those that are no numbers, and that the config does not explain."""
    own = {mark.casefold() for mark in own_marks(table.reading)}
    cells = _cells(table).items()
    return Counter(
        {t: n for t, n in cells if not re.fullmatch(NUMBER, t) and t.casefold() not in own}
    )


def _n_cells(table: Table, pattern: str) -> int:
    cells, missing = _cells(table).items(), table.reading.read.missing
    return sum(n for text, n in cells if re.fullmatch(pattern, text) and text not in missing)


def _adding(table: Table, key: str, marks: list[str]) -> dict[str, list[str]]:
    return {key: [*getattr(table.reading, key), *marks]} if marks else {}


def with_marks(table: Table) -> Table:
    texts, missing = _texts(table), table.reading.read.missing
    found = sorted(
        text for text in texts if header_key(text) in words.FOUND and text not in missing
    )
    if {"p", "a"} <= set(map(str.lower, texts)):
        found += sorted(text for text in texts if text.lower() == "p")
        table = table.told(_adding(table, "absent_marks", [t for t in texts if t.lower() == "a"]))
    # Beside real counts, "yes" is not one animal.
    has_counts = _n_cells(table, NUMBER) > _n_cells(table, r"-.*|0*1([.,]0*)?|0+([.,]0*)?")
    table = table.told(_adding(table, "present_marks" if has_counts else "found_marks", found))
    crosses = sorted(
        text for text in texts if text.lower() in "x×" and text and text not in missing
    )
    if crosses and _n_cells(table, "[1-9].*"):
        present = Choice("it means found but not counted", _adding(table, "present_marks", crosses))
        cause = f"has {shown(crosses[0])} among its counts."
        table.ledger.doubts.append(
            table.question(cause, present, table.sheet.as_missing(crosses[0]))
        )
    if shapes.are_replicates(table) or table.reading.columns_per_visit > 1:
        # Two positive PCRs of one sample are one find, and not two animals.
        adds = {"add": True, "largest": False}.get(table.reading.duplicates, has_counts)
        table = table.told({"pool": table.reading.pool or ("add" if adds else "largest")})
    marks = sorted(text for text in texts if text and text in missing)
    is_told = table.reading.blank in ("zero", "present") and "distance" not in table.roles
    return _with_marks_for_blanks(table, marks, texts) if marks and is_told else table


def _with_marks_for_blanks(table: Table, marks: list[str], texts: Counter[str]) -> Table:
    """`blank` is for empty cells. But R writes NA for each of them, so it may be for those."""
    key = "absent_marks" if table.reading.blank == "zero" else "present_marks"
    listed, written = " or ".join(map(shown, marks)), sum(texts[mark] for mark in marks)
    choices = [
        Choice("it means the same as an empty cell", _adding(table, key, marks)),
        Choice("it means not surveyed", _adding(table, "not_surveyed_marks", marks)),
    ]
    is_export = len(marks) == 1 and written > max(_n_cells(table, "0+([.,]0*)?"), texts[""])
    cause = f"`blank: {table.reading.blank}` is for empty cells, and {listed} "
    if is_export and written <= _FAR_MORE * texts[""]:
        raise table.question(f"{cause}may mean the same, or not surveyed.", *choices)
    cause += f"is taken as {'the same' if is_export else 'not surveyed'}."
    choices = choices if is_export else choices[::-1]
    table.ledger.doubt("marks_beside_blanks", table.question(cause, *choices))
    return table.told(choices[0].keys)


def with_blanks(table: Table, has_visits_made: bool) -> Table:
    """And with the other keys that say which rows of a list are finds."""
    table = _with_confidence(table)
    _doubt_marks_as_species(table)
    keys = table.reading
    if (
        not table.has_counts
        and not table.is_spread
        and not {"history", "distance"} & set(table.roles)
    ):
        _doubt_nameless_rows(table)
        is_by_pass = header_key(table.roles.get("visit", "")) in (*words.PASSES, *words.BANDS)
        is_by_pass |= keys.design == "removal"
        if is_by_pass and keys.every_visit_made is None and not has_visits_made:
            cause = "a pass without a row is taken as made, and as finding nothing."
            choices = [
                Choice(f"each site {had} all passes", {"every_visit_made": had == "had"})
                for had in ("had", "did not have")
            ]
            table.ledger.doubt("passes_without_rows", table.question(cause, *choices))
            return table.told(choices[0].keys)
        return table
    if keys.blank or "distance" in table.roles or "history" in table.roles:
        return table
    counts, texts = counts_of(table), _texts(table)
    marks = sorted(text for text in texts if text and text in keys.read.missing)
    is_named = ~lists.nameless(table)
    is_plain_list = "count" in table.roles and not {"surveyed", "detected"} & set(table.roles)
    is_of_finds = has_visits_made and is_plain_list and not (counts[0][is_named] == 0).any()
    if is_of_finds and "species" in table.roles and (blank := np.isnan(counts[0]) & is_named).any():
        # Where only finds are written down, a row on a visit that was made is one.
        present = {"blank": "present", **_adding(table, "present_marks", marks)}
        cause = "a sighting without a count is taken as present but not counted."
        question = table.question(cause, Choice("it means that", present), *_BLANKS)
        table.ledger.doubt("blank_sightings", question, int(blank.sum()))
        return table.told(present)
    is_ticked = set(np.unique(counts[~np.isnan(counts)])) == {UNCOUNTED} and np.isnan(counts).any()
    if is_ticked and ("-" in marks or (keys.visit_columns and not has_visits_made)):
        cause = "has ticks and blanks but no zero, so a blank could mean two things."
        raise table.question(cause, *_BLANKS)
    if (
        table.is_spread
        and (blank := _blank_beside_counts(table, counts)).sum() > (counts == 0).sum()
    ):
        cause = "has more blanks than zeros, so a blank could mean none found or not surveyed."
        raise table.sheet.error(
            int(blank.any(axis=0).argmax()),
            cause,
            "",
            *_BLANKS[:: -1 if keys.design == "yearly_counts" else 1],
        )
    if keys.design and np.isnan(counts).any() and not (counts == 0).any():
        raise table.question(
            "has blanks but no zero, so a blank could mean two things.", *_BLANKS[::-1]
        )
    return table.told(_BLANKS[1].keys)


def _blank_beside_counts(table: Table, counts: np.ndarray) -> np.ndarray:
    """The blanks of one species on a visit on which another was counted."""
    blank = np.isnan(counts)
    if table.reading.species_columns:
        return blank & ~blank.all(axis=0)
    if "species" not in table.roles and table.reading.each_row != "species":
        return np.zeros_like(blank)
    surveys = table.groups("region", "site", "year", "visit", "date")
    return blank & np.array([(np.bincount(surveys, ~column) > 0)[surveys] for column in blank])


def _with_confidence(table: Table) -> Table:
    """A classifier's guesses, all taken as finds, would put a species everywhere."""
    if table.is_open("confidence") and (name := table.free(*words.CONFIDENCES)):
        # Without a design, other numbers stay the covariate that released configs have.
        scores = NUMBER if table.reading.design else r"0?[.,]\d+|1([.,]0*)?"
        is_score = table.sheet.share(name, scores) > 0.9
        table = table.naming(confidence=name) if is_score and not table.is_spread else table
    if "confidence" in table.roles and table.reading.min_confidence is None:
        raise table.question(
            f"gives each record a confidence in {shown(table.roles['confidence'])}.",
            Choice(
                "a record needs this much to be a find", {"min_confidence": 0.5}, "min_confidence"
            ),
            Choice("every record is a find", {"min_confidence": 0}),
        )
    return table


def _doubt_nameless_rows(table: Table) -> None:
    """A row without a species is a visit that found nothing, unless NA may be a species' code."""
    if "species" not in table.roles:
        return
    sheet, name = table.sheet, table.roles["species"]
    cells, is_undeclared = sheet.columns[name], ~lists.declared_nameless(table)
    nameless = lists.nameless(table) & is_undeclared & ~sheet.fits(name, words.NO_SPECIES)
    is_na, visits = (
        nameless & cells.filled(),
        table.groups("region", "site", "year", "visit", "date"),
    )
    is_beside_others = ((np.bincount(visits)[visits] > 1) & is_na).any()
    if is_na.any() and (is_beside_others or sheet.share(name, "[A-Z]{2}") > 0.5):
        index = int(is_na.argmax())
        cause = (
            f"{shown(cells[index])} in column {shown(name)} could be a species or stand for none."
        )
        raise sheet.error(index, cause, "", *lists.how_to_name(table, index))
    if nameless.any():
        index = int(nameless.argmax())
        cause = (
            f"rows without a species, such as row {sheet.rows[index]}, are taken as empty visits."
        )
        choices = [Choice("nothing was found on them", {}), *lists.how_to_name(table, index)[:1]]
        table.ledger.doubt("no_species", table.question(cause, *choices), int(nameless.sum()))


def _doubt_marks_as_species(table: Table) -> None:
    if "species" not in table.roles or table.sheet.is_declared_text(table.roles["species"]):
        return
    cells = table.sheet.columns[table.roles["species"]]
    names = cells.values.take(np.unique(cells.codes[~lists.nameless(table)])).to_pylist()
    if marks := sorted(set(names) & set(table.reading.read.missing)):
        no_finds = Choice("such rows are no finds", _adding(table, "absent_marks", marks))
        cause = f"{shown(marks[0])} is taken as the name of a species."
        table.ledger.doubt(
            "mark_as_species", table.question(cause, no_finds, Choice("it is one", {}))
        )
