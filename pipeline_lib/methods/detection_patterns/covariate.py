"""Finds a user's covariate for each survey: in the source's tables, or in a small file."""

from pathlib import Path

import pandas as pd

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.ingest.sheets.reader import read_table
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.survey.model import Survey

SURVEY_KEY = ["region", "site", "year"]
FILE_KEYS = (*SURVEY_KEY, "observer")


def survey_covariate(
    survey: Survey, name: str, file: Path | None, options: ReadOptions
) -> pd.DataFrame:
    """Each survey's region, site, year and `covariate`, which is null where it has none."""
    surveys = survey.read("surveys").to_pandas()
    surveys = surveys.merge(survey.read("sites").to_pandas(), "left", ["region", "site"])
    values = _from_file(surveys, name, file, options) if file else _from_source(surveys, name)
    return surveys[SURVEY_KEY].assign(covariate=values)


def _from_source(surveys: pd.DataFrame, name: str) -> pd.Series:
    columns = {header_key(column): column for column in surveys if column not in SURVEY_KEY}
    if header_key(name) not in columns:
        raise InputError(
            f"`detection_patterns.covariate` is {shown(name)}, but neither the sites nor the "
            "surveys have such a covariate.",
            f"{suggest(name, columns.values())} Or name a table that has it in `covariate_file`.",
            "config.yaml",
        )
    return surveys[columns[header_key(name)]]


def _comparable(values: pd.Series) -> pd.Series:
    """Text in which case, and the padding of codes such as 007, do not matter."""
    text = values.astype("string").str.casefold()
    return text.str.replace(r"^0*(\d+)(\.0)?$", r"\1", regex=True)


def _from_file(surveys: pd.DataFrame, name: str, file: Path, options: ReadOptions) -> pd.Series:
    sheet = read_table(file, options)
    values = sheet.inferred(name).to_pandas()
    headers = {key: sheet.find(key) for key in FILE_KEYS} | {"site": sheet.find("site", "route")}
    keys = {key: header for key, header in headers.items() if header}
    if not keys or not set(keys) <= set(surveys):
        usable = ", ".join(key for key in FILE_KEYS if key in surveys)
        cause = "has no columns that can be matched to the surveys."
        raise sheet.error(
            None, cause, f"Identify its rows by one or more of these alone: {usable}."
        )
    if "site" in keys and "region" not in keys:
        regions = surveys.groupby(_comparable(surveys["site"]))["region"].nunique()
        if (regions > 1).any():
            cause = f"has no regions, but the site {shown(regions.idxmax())} is in several."
            raise sheet.error(None, cause, "Add the column `region`.")
    given = pd.DataFrame(
        {key: _comparable(pd.Series(sheet.text(header, True))) for key, header in keys.items()}
    )
    given = given.assign(covariate=values).drop_duplicates()
    if (repeated := given.duplicated(list(keys))).any():
        cause = f"gives a second value of {shown(name)} for the same {' and '.join(keys)}."
        raise sheet.error(int(repeated.idxmax()), cause, "Keep one row for each.")
    wanted = pd.DataFrame({key: _comparable(surveys[key]) for key in keys})
    return wanted.merge(given, "left", list(keys))["covariate"]
