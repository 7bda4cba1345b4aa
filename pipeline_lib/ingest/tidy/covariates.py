"""Puts each covariate at the coarsest level at which it is constant: site, survey or visit."""

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype

from pipeline_lib.ingest import words
from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.families import find_families
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy.frames import COVARIATE, covariates_of, first_rows
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.ingest.tidy.source import Advice

_OF_VISITS = (*words.VISITS, *words.SEASONS, "observer", "shift")
SPECIES_NAMES = (f"{COVARIATE}common_name", f"{COVARIATE}scientific_name")
_UNNAMED = ("covariate", "unnamed", "numbered", "column")


def split_record_covariates(
    records: pd.DataFrame,
    units: pd.DataFrame,
    species: pd.DataFrame,
    advice: Advice,
    ledger: Ledger,
) -> dict[str, str]:
    """Adds the records' covariates to `units`, or to `species` if they follow the species.

    Blanks are passed over here, since a visit's weather is often written on its first row only.
    Gives the file that each came from.
    """
    unit, kind = records["unit"].to_numpy(), records["kind"].to_numpy()
    surveyed = units["surveyed"].to_numpy()[unit]
    is_visit = records["is_visit"].to_numpy()
    has_empty_visits = (surveyed & (np.bincount(unit, ~is_visit) == 0)[unit]).any()
    origins = {}
    for name in covariates_of(records):
        column = records[name].array
        codes = pd.factorize(column)[0]
        origins[name] = records["file"].iat[int((codes >= 0).argmax())]
        reason, cause = "covariate_varies_in_visit", "differs between the rows of one visit"
        by_unit = _common_rows(unit, codes, surveyed, len(units))
        if has_empty_visits and not (codes[is_visit] >= 0).any():
            # A model that used it would lose exactly the visits without a detection.
            by_unit, reason = None, "covariate_of_detections"
            cause = "is known only for visits with a record"
        if by_unit is not None and name not in SPECIES_NAMES:
            units[name] = column.take(by_unit, allow_fill=True)
            continue
        by_species = _common_rows(kind.clip(0), codes, kind >= 0, len(species))
        header = name.removeprefix(COVARIATE)
        # Owls at dusk and thrushes at dawn do not make the time of day a trait of the species.
        follows_species = name in SPECIES_NAMES or (len(species) > 1 and header not in _OF_VISITS)
        if by_species is not None and follows_species and not (codes[kind < 0] >= 0).any():
            species[name] = column.take(by_species, allow_fill=True)
            continue
        if "distance" in records:  # it goes with the sightings
            del origins[name]
            continue
        cause = f"column {shown(header)} {cause}, and is left out."
        is_key = reason == "covariate_varies_in_visit" and not _has_decimals(records[name])
        choices = advice.for_differences([header]) if is_key else []
        question = Question(
            f"the {cause}", [Choice("it describes single records", {}), *choices], origins[name]
        )
        if choices and header in (*_OF_VISITS, *words.AREAS):
            ledger.doubts.append(question)
        ledger.left_out.add(header)
        ledger.remark(
            origins.pop(name), "skipped", reason, f"The {cause} {question.remedy}".strip()
        )
    return origins


def _has_decimals(column: pd.Series) -> bool:
    return is_float_dtype(column.dtype) and bool((column.dropna().to_numpy(float) % 1).any())


def add_season_covariates(
    units: pd.DataFrame, origins: dict[str, str], are_counted: bool, notes: list[Note]
) -> None:
    """Adds `forest` where `forest2019, forest2020` have a column for each season.

    Seasons that `are_counted` off a history may be numbered from 1. The columns stay, since the
    numbers may mean something else.
    """
    years, seasons = np.unique(units["year"].to_numpy(np.int64), return_inverse=True)
    numberings = [years.tolist(), list(range(1, len(years) + 1)) if are_counted else []]
    headers = [name.removeprefix(COVARIATE) for name in covariates_of(units)]
    for family in find_families(headers) if len(years) > 1 else ():
        name, own = COVARIATE + family.name, [COVARIATE + each for each in family.headers.values()]
        numbers = [number for each in family.headers for number in each]
        is_free = name not in units and family.name not in _UNNAMED
        if numbers in numberings and is_free and units[own].dtypes.nunique() == 1:
            stacked = pd.concat([units[each] for each in own]).array
            units[name] = stacked.take(seasons * len(units) + np.arange(len(units)))
            origins[name] = origins[own[0]]
            detail = (
                f"The columns {family.span} are numbered like the seasons. The covariate "
                f"{shown(family.name)} has each season's own value."
            )
            notes.append(Note(origins[name], "merged", "season_covariate", None, detail))


def _common_rows(
    groups: np.ndarray, codes: np.ndarray, among: np.ndarray, size: int
) -> np.ndarray | None:
    """For each group a row with its one value, or -1; None if any group has two values."""
    known = among & (codes >= 0)
    rows = np.full(size, -1)
    first = first_rows(groups, known)
    rows[: len(first)] = first
    return None if (known & (codes != codes[rows[groups]])).any() else rows


def level_of(
    name: str,
    file: str,
    units: pd.DataFrame,
    levels: dict[str, np.ndarray],
    notes: list[Note],
) -> str:
    """The first of `levels` within whose groups the surveyed units agree, else `visits`.

    A blank on a surveyed unit is a value of its own: to fill it in would be to make up data.
    """
    codes = pd.factorize(units[name])[0]
    for level, groups in levels.items():
        if (codes == codes[first_rows(groups)][groups]).all():
            return level
    sites = levels["sites"]
    if _common_rows(sites, codes, codes >= 0, sites.max() + 1) is not None:
        detail = (
            f"The column {shown(name.removeprefix(COVARIATE))} has one value per site but is blank "
            "on some visits, so it is a visit covariate. To describe sites, fill it in on all rows."
        )
        notes.append(Note(file, "doubted", "covariate_gaps", None, detail))
    return "visits"
