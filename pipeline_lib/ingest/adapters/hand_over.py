"""From the records and visits that a format has read, to the survey."""

from dataclasses import replace

import pandas as pd

from pipeline_lib.ingest.adapters.package import Package
from pipeline_lib.ingest.adapters.settings import AdapterSettings
from pipeline_lib.ingest.model import Reading, Request
from pipeline_lib.ingest.sheets.reader import MAX_TABLE_BYTES, Sheet, read_bytes
from pipeline_lib.ingest.table.sniff.source import as_covariates
from pipeline_lib.ingest.tidy.entry import Tidy, read_tidy
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.ingest.tidy.names import Spellings
from pipeline_lib.survey.about import About


def one_spelling(ledger: Ledger, rows: pd.DataFrame, settings: AdapterSettings) -> pd.DataFrame:
    """Merges the spellings of a site, which must be done before its visits are numbered."""
    places = rows.filter(["file", "row", "region", "site"])
    merged = Spellings(settings.keep_apart, ledger.notes).unify(places)
    return rows.assign(**{name: merged[name] for name in places.columns[2:]})


def hand_over(
    ledger: Ledger,
    records: pd.DataFrame,
    visits: pd.DataFrame,
    settings: AdapterSettings,
    request: Request,
    about: About,
    simulated: bool,
    credit: str | None = None,
    names: pd.DataFrame | None = None,
) -> Reading:
    """`names` has a row per species, with its common and scientific name."""
    own = [] if names is None else [names]
    tidy = Tidy(
        records,
        visits,
        covariates=[*own, *map(as_covariates, _covariate_sheets(ledger, settings))],
        files=ledger.files,
        notes=ledger.notes,
        simulated=simulated,
        credit=credit,
        similar_names="keep_apart" if settings.keep_apart else "merge",
    )
    reading = read_tidy(tidy, request)
    return replace(reading, about=about, guessed=ledger.guessed, doubts=ledger.doubts)


def _covariate_sheets(ledger: Ledger, settings: AdapterSettings) -> list[Sheet]:
    sheets = []
    for table in settings.covariates:
        options = settings.read.model_copy(update={"sheet": table.sheet, "header_row": None})
        for member in Package([table.path]).tables():
            sheets.append(read_bytes(member.read_bytes(MAX_TABLE_BYTES), member.label, options))
            ledger.add_sheet(sheets[-1], "covariates")
    return sheets
