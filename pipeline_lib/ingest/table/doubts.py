"""Doubts about a reading that arise once its table is long. They change nothing that is read."""

import re

import numpy as np
import pandas as pd

from pipeline_lib.ingest import words
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.dates import YEAR
from pipeline_lib.ingest.sheets.families import restart_by_tens
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table.table import Table
from pipeline_lib.ingest.tidy import frames


def about_zeros(table: Table, records: pd.DataFrame, has_visits_made: bool) -> None:
    """Without a table of the visits made, only the zeros show where nothing was found."""
    keys, counts, file = table.reading, records["count"], table.sheet.file
    if has_visits_made or keys.file_names == "species" or keys.every_visit_made:
        return
    if not (counts == 0).any():
        cause = (
            "no count is zero, so visits and sites at which nothing was found may be left out. "
            "They are taken as not surveyed, which overstates detection and numbers."
        )
        choices = [
            Choice("every visit that was made is in the file", {}),
            Choice("another table lists all visits", {"visits_made": "visits.csv"}, "visits_made"),
        ]
        if counts.isna().any() and not table.given.blank:
            choices.append(Choice("a blank means nothing found", {"blank": "zero"}))
        if "visit" in table.roles:
            choices.append(Choice("each site had all the visits", {"every_visit_made": True}))
        table.ledger.doubt("no_zeros", Question(cause, choices, file))
    # A scheme of yearly counts may follow each species at its own sites.
    is_odd = (counts[records["species"].notna()] == 0).any() or keys.design == "yearly_counts"
    if is_odd and keys.unlisted is None and (unlisted := _n_unlisted(records)):
        choices = [
            Choice("a species without a row was not found", {"unlisted": "zero"}),
            Choice("it was not looked for", {"unlisted": "not_surveyed"}),
        ]
        # A table with a column per year has a row for each series that was followed.
        choices = choices[:: -1 if keys.design == "yearly_counts" and keys.visit_columns else 1]
        cause = f"{unlisted:,} pairs of species and visit have no row, and count as zero."
        table.ledger.doubt("unlisted_as_zero", Question(cause, choices, file))


def _n_unlisted(records: pd.DataFrame) -> int:
    named = records[records["species"].notna()]
    visit = frames.group_numbers(named, [key for key in frames.KEYS if key in named])
    pairs = pd.DataFrame(
        {"region": named.get("region", ""), "visit": visit, "species": named["species"]}
    )
    pairs = pairs[(np.bincount(visit, named["count"].notna()) > 0)[visit]].drop_duplicates()
    return int(pairs.groupby("region").nunique().prod(axis=1).sum()) - len(pairs)


def about_visits_not_made(table: Table, counts: np.ndarray | None) -> None:
    """Other columns may say that a visit was not made. A table of visits has no `counts`."""
    if not table.is_open("surveyed"):
        return
    sheet, is_wide = table.sheet, bool(table.reading.visit_columns)
    is_zero = np.ones(len(sheet), bool) if counts is None else counts == 0
    dated = table.roles.get("date") or table.roles.get("day")
    if counts is not None and is_wide and dated and not (counts[sheet.blank(dated)] > 0).any():
        _doubt_zeros(table, sheet.blank(dated) & is_zero, "the visit has no date")
    for name in [*table.free_columns, *filter(None, [table.roles.get("effort")])]:
        key = header_key(name)
        is_unmatched = is_wide and key.startswith("surveyed")
        if key not in (*words.MADE, *words.EFFORTS) and not is_unmatched:
            if counts is not None:
                remarked = sheet.fits(name, f"(?:{words.NO_VISIT}).*") & is_zero
                _doubt_zeros(table, remarked, f"{shown(name)} speaks of a visit not made")
            continue
        skipped = sheet.fits(name, f"{words.ZERO}|{words.VISIT_NOT_MADE}")
        if not (zeros := skipped & is_zero).any():
            continue
        row, keep = int(sheet.rows[zeros].min()), table.as_covariates("they were made", name)
        if is_unmatched:
            cause = f"{shown(name)} says that a visit was not made, but fits no column of counts."
            remedy = "Otherwise give every visit such a column, named alike, or empty those counts."
            raise Question(cause, [keep], sheet.file, row, remedy)
        if counts is None or not (counts[skipped] > 0).any():
            cause = f"row {row} counts as a visit that found nothing, but {shown(name)} says no."
            leave = Choice("such visits were not made", {"columns": {"surveyed": name}})
            question = Question(cause, [leave, keep], sheet.file, row)
            if key in words.MADE:
                raise question
            table.ledger.doubt("no_effort", question, len(np.unique(sheet.rows[zeros])))


def _doubt_zeros(table: Table, zeros: np.ndarray, why: str) -> None:
    rows = pd.DataFrame({"file": table.sheet.file, "row": table.sheet.rows[zeros]})
    detail = f"A count is zero, but {why}. If the visit was not made, empty that count."
    table.ledger.note(rows, "doubted", "zero_without_visit", detail)


def about_seasons(table: Table) -> None:
    """Without a column of years, another column or the visits' names may give the seasons."""
    keys, is_dated = table.reading, "date" in table.roles
    if not table.is_open("year") or keys.file_names == "year" or (is_dated and keys.year_starts):
        return
    name = next((name for name in table.free_columns if _may_give_seasons(table, name)), None)
    if name is None:
        if not is_dated and _visits_name_seasons(table):
            detail = (
                "All visits are taken as one season, though their names seem to start with a "
                "season. If they do, give the seasons a column 'year'."
            )
            table.ledger.remark(table.sheet.file, "doubted", "one_season", detail)
        return
    as_year = Choice(f"{shown(name)} stands for the year", {"columns": {"year": name}})
    if not is_dated:
        cause = f"all visits are taken as one season, and {shown(name)} as a covariate."
        one = Choice("they are of one season", {"columns": {"year": False}})
        table.ledger.doubt("one_season", table.question(cause, as_year, one))
    # Beside dates, a period is more often dawn or dusk.
    elif header_key(name) != "period" and not _repeats_the_dates_years(table, name):
        cause = f"calendar years are taken for the seasons, and {shown(name)} for a covariate."
        question = table.question(cause, as_year, Choice("it does not", {"year_starts": 1}))
        if table.sheet.share(name, rf"{YEAR}[-/](\d\d){{1,2}}") == 1:
            raise question
        table.ledger.doubt("calendar_years", question)


def _may_give_seasons(table: Table, name: str) -> bool:
    """By its header or, in any language, by years that change within a site."""
    if header_key(name) in words.SEASONS:
        return len(table.sheet.columns[name].values) > 1
    return table.sheet.share(name, rf"{YEAR}([-/]\d+)?") == 1 and table.varies_in_a_site(name)


def _repeats_the_dates_years(table: Table, name: str) -> bool:
    """Whether the column makes the same seasons as the dates do."""
    dates = table.sheet.columns[table.roles["date"]]
    found = [re.search(YEAR, text) for text in dates.values.to_pylist()]
    years = np.array([int(each[0]) if each else 0 for each in found])[dates.codes]
    pairs = np.unique(np.stack([years, table.sheet.columns[name].codes])[:, years > 0], axis=1)
    return all(len(set(each)) == len(each) for each in pairs)


def _visits_name_seasons(table: Table) -> bool:
    """2019-1 and 2020-1, or names that the sites share: 1.1 and 2.1, or 11, 12 and 21."""
    if "visit" not in table.roles:
        return False
    labels = [text for text in table.sheet.columns[table.roles["visit"]].values.to_pylist() if text]
    if all(re.fullmatch("[0-9]{2,3}", label) for label in labels):
        return restart_by_tens(list(map(int, labels)))
    start = r"\d+" if 2 * len(labels) <= len(table.sheet) else YEAR
    found = [re.fullmatch(rf"({start})\D+\d+", label) for label in labels]
    starts = {each[1] for each in found if each}
    return all(found) and len(starts) > 1
