"""Records that can be read, but perhaps not as their author meant."""

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype

from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy.frames import COVARIATE, covariates_of, error_at, notes_for
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.survey.tables import UNCOUNTED

# A year is lone if it lies further than both of these from all others. Atlases repeat every
# five or twenty years, and a yearly survey may skip a few.
_NEAR_YEARS = 5
_TIMES_THE_USUAL_GAP = 3
_FEW_RECORDS = 0.25
_MAX_EXAMPLES = 5
_FAR_ABOVE = 5
_CODES = {-99, -999, -9999}


def about_years_and_codes(records: pd.DataFrame, ledger: Ledger) -> None:
    _refuse_two_digit_years(records)
    ledger.notes += _lone_years(records)
    for name in covariates_of(records):
        if is_float_dtype(records[name].dtype) and (least := records[name].min()) in _CODES:
            where = f"in the column {shown(name.removeprefix(COVARIATE))} is read as a number"
            _doubt_code(records[(records[name] == least).fillna(False)], least, where, ledger)
    # 9, 99 or 999 far above all other counts is an old mark for not surveyed.
    counts = records["count"][records["count"] < UNCOUNTED]
    largest = counts.max()
    if largest in (9, 99, 999, 9999) and not counts[counts < largest].max() * _FAR_ABOVE > largest:
        _doubt_code(records[records["count"] == largest], largest, "is read as a count", ledger)


def _doubt_code(rows: pd.DataFrame, code: float, where: str, ledger: Ledger) -> None:
    as_blank = Choice("it stands for a blank", {"read": {"missing": ["NA", int(code)]}})
    cause = f"{code:g} {where}. The first is in row {rows['row'].min()}."
    question = Question(cause, [as_blank, Choice("it is a number", {})], rows["file"].iat[0])
    ledger.doubt("code_for_missing", question, rows["row"].nunique())


def species_blanks(records: pd.DataFrame) -> list[Note]:
    detail = (
        "A species has no count on a visit that was made, so it is taken as not looked for. "
        "Write 0 if it was not found, and X if it was found but not counted."
    )
    blank, units = records["count"].isna().to_numpy(), records["unit"].to_numpy()
    was_made = (np.bincount(units, ~blank) > 0)[units]
    rows = records[blank & was_made & records["species"].notna().to_numpy()]
    return notes_for(rows, "doubted", "blank_counts", detail)


def _refuse_two_digit_years(records: pd.DataFrame) -> None:
    """Small numbers may count seasons, but 98, 99, 0, 1 would be put in the wrong order."""
    years = np.unique(records["year"])
    if years[-1] < 100 and np.diff(years).max(initial=0) > 50:
        cause = f"the years {years[-1]:g} and {years[0]:02g} seem to lie in different centuries."
        remedy = "Write the years with four digits."
        raise error_at(records, int(records["year"].argmin()), cause, remedy)


def _lone_years(records: pd.DataFrame) -> list[Note]:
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


def uncounted(records: pd.DataFrame) -> list[Note]:
    detail = (
        "Finds marked as present but not counted serve for occupancy and richness, and never as a "
        "number of individuals."
    )
    return notes_for(records[records["count"] == UNCOUNTED], "doubted", "uncounted", detail)
