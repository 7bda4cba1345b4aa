"""Records that can be read, but perhaps not as their author meant."""

import re

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype

from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.sheets.rows import TOTAL
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.table.parts import Table
from pipeline_lib.ingest.tidy.frames import COVARIATE, covariates_of, error_at, notes_for
from pipeline_lib.survey.tables import UNCOUNTED

# A year is lone if it lies further than both of these from all others. Atlases repeat every
# five or twenty years, and a yearly survey may skip a few.
_NEAR_YEARS = 5
_TIMES_THE_USUAL_GAP = 3
_FEW_RECORDS = 0.25
_MAX_EXAMPLES = 5
_TOTAL = re.compile(
    rf"{TOTAL.pattern}|(total|all)[ _](species|sites|routes|birds|count|individuals):?"
    "|effort|mean|average",
    re.I,
)
_FAR_ABOVE = 5
_CODES = {-99, -999, -9999}


def refuse_blanks_for_zeros(records: pd.DataFrame) -> None:
    """In a species matrix with few zeros, a blank beside another species' count may be one."""
    blank = _blank_on_a_surveyed_unit(records)
    if blank.sum() > ((records["count"] == 0) & records["species"].notna()).sum():
        raise error_at(
            records,
            int(blank.argmax()),
            "the table has more blanks than zeros, so a blank could mean none found or not "
            "surveyed.",
            "Say which: `blank: zero` or `blank: not_surveyed`.",
        )


def species_blanks(records: pd.DataFrame) -> list[Note]:
    detail = (
        "A species has no count on a visit that was made, so it is taken as not looked for. "
        "Write 0 if it was not found, and X if it was found but not counted."
    )
    rows = records[_blank_on_a_surveyed_unit(records)]
    return notes_for(rows, "doubted", "blank_counts", detail)


def _blank_on_a_surveyed_unit(records: pd.DataFrame) -> np.ndarray:
    blank, units = records["count"].isna().to_numpy(), records["unit"].to_numpy()
    return blank & (np.bincount(units, ~blank) > 0)[units] & records["species"].notna().to_numpy()


def refuse_totals(records: pd.DataFrame) -> None:
    """A row of totals would count as one more species or site."""
    for part in ("region", "site", "species"):
        names = records[part].dropna().unique().tolist()
        for name in filter(_TOTAL.fullmatch, names if len(names) > 1 else ()):
            cause = f"the {part} {shown(name)} looks like a total or a note."
            index = int((records[part] == name).to_numpy().argmax())
            raise error_at(records, index, cause, "Remove it, or rename it if it is a record.")


def refuse_two_digit_years(records: pd.DataFrame) -> None:
    """Small numbers may count seasons, but 98, 99, 0, 1 would be put in the wrong order."""
    years = np.unique(records["year"])
    if years[-1] < 100 and np.diff(years).max(initial=0) > 50:
        cause = f"the years {years[-1]:g} and {years[0]:02g} seem to lie in different centuries."
        remedy = "Write the years with four digits."
        raise error_at(records, int(records["year"].argmin()), cause, remedy)


def codes_for_missing(records: pd.DataFrame) -> list[Note]:
    notes = []
    for name in covariates_of(records):
        if is_float_dtype(records[name].dtype) and (least := records[name].min()) in _CODES:
            detail = (
                f"{least:g} in the column {shown(name.removeprefix(COVARIATE))} is read as a "
                f"number. If it stands for a blank, set `read: {{missing: [NA, {least:g}]}}`."
            )
            rows = records[(records[name] == least).fillna(False)]
            notes += notes_for(rows, "doubted", "code_for_missing", detail)
    return notes


def codes_for_counts(records: pd.DataFrame) -> list[Note]:
    """9, 99 or 999 far above all other counts is an old mark for not surveyed."""
    counts = records["count"][records["count"] < UNCOUNTED]
    largest = counts.max()
    if largest not in (9, 99, 999, 9999) or counts[counts < largest].max() * _FAR_ABOVE > largest:
        return []
    detail = (
        f"{largest:g} is read as a count. If it stands for not surveyed, set "
        f"`read: {{missing: [NA, {largest:g}]}}`."
    )
    return notes_for(records[records["count"] == largest], "doubted", "code_for_missing", detail)


def lone_years(records: pd.DataFrame) -> list[Note]:
    """2002 beside 2019, 2020 and 2021 is more often a slip of the finger than a survey."""
    years, sizes = np.unique(records["year"], return_counts=True)
    gaps = np.diff(years)
    if not len(gaps):
        return []
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    if len(gaps) > 1:
        usual = np.quantile(gaps, 0.25, method="lower")
        is_lone = nearest > max(_NEAR_YEARS, _TIMES_THE_USUAL_GAP * usual)
    else:  # Two years far apart are a resurvey, unless one has few of the records.
        is_lone = (nearest > _NEAR_YEARS) & (sizes <= sizes.sum() * _FEW_RECORDS)
    notes = []
    for year, gap in list(zip(years[is_lone], nearest[is_lone], strict=True))[:_MAX_EXAMPLES]:
        detail = (
            f"The year {year:g} is {gap:g} years from any other, and is taken as a season of its "
            "own. If it is a slip, correct it."
        )
        notes += notes_for(records[records["year"] == year], "doubted", "lone_year", detail)
    return notes


def uncounted(records: pd.DataFrame, layout: Table | None) -> list[Note]:
    detail = (
        "Finds marked as present but not counted serve for occupancy and richness, and never as a "
        "number of individuals."
    )
    if layout:
        detail += " If the mark means not surveyed, list it in `read.missing`."
    return notes_for(records[records["count"] == UNCOUNTED], "doubted", "uncounted", detail)


def unlisted_zeros(records: pd.DataFrame, layout: Table) -> list[Note]:
    """For records without a table of the visits made, after duplicates are gone."""
    file, counts = records["file"].iat[0], records["count"]
    if not (counts == 0).any():
        detail = (
            "No count is zero, so visits and sites at which nothing was found seem to be left "
            "out. They are taken as not surveyed, which overstates detection and occupancy. "
            "List all visits under `visits_made`."
        )
        if counts.isna().any():
            detail += " If a blank means that nothing was found, set `blank: zero`."
        elif layout.visit_columns:
            first = shown(layout.visit_columns[0])
            detail += f" If {first} holds no counts, name the columns that do in `visit_columns`."
        return [Note(file, "doubted", "no_zeros", None, detail)]
    named = records[records["species"].notna()]
    named = named[named["unit"].isin(named["unit"][named["count"].notna()].unique())]
    by_region = named.groupby("region", observed=True).agg(
        {"unit": "nunique", "species": "nunique"}
    )
    unlisted = int((by_region["unit"] * by_region["species"]).sum()) - len(named)
    if not unlisted or not (named["count"] == 0).any():
        return []
    detail = (
        f"Zeros are written out, yet {unlisted:,} pairs of species and visit have no row. They "
        "count as zero. Give a row with an empty count where a species was not looked for."
    )
    return [Note(file, "doubted", "unlisted_as_zero", None, detail)]
