"""`format: table`: from a source's tables to the frames that make a survey."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.model import Reading, Request
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table import questions, seasons, sightings, wide
from pipeline_lib.ingest.table.inventory import Inventory, take_inventory
from pipeline_lib.ingest.table.not_made import doubt_zeros, not_made
from pipeline_lib.ingest.table.parts import Table
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.ingest.tidy import frames
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.ingest.tidy.survey import Source, build_reading
from pipeline_lib.survey.about import About

_PERIOD_WORDS = {"start", "end", "setup", "retrieval", "deployed", "retrieved", "from", "to"}


def read_survey(settings: TableSettings, request: Request) -> Reading:
    ledger = Ledger()
    inventory = take_inventory(settings, ledger)
    tables = [_finished(table, settings, ledger) for table in inventory.records]
    visits = [_visits(table, settings, ledger) for table in inventory.visits_made]
    source = Source(
        _stacked([_named(table, inventory, settings) for table in tables]),
        _stacked(visits) if visits else None,
        inventory.covariates,
        inventory.files,
        inventory.undeclared,
        layout=tables[0],
        roles={
            role: table.parts[role]
            for table in (*inventory.covariates, *inventory.visits_made, *tables)
            for role in frames.KEPT_ROLES
            if role in table.parts
        },
        measured_in=settings.measured_in.model_dump(exclude_none=True),
    )
    reading = build_reading(source, settings, ledger, request)
    return replace(reading, simulated=inventory.simulated, about=About(design=settings.design))


def _stacked(each: Sequence[pd.DataFrame]) -> pd.DataFrame:
    frames.require_same_keys(each)
    return frames.stack(each)


def _finished(table: Table, settings: TableSettings, ledger: Ledger) -> Table:
    """What applies to every shape, once it is long."""
    if "frequency" in table.parts and not table.visit_columns:
        cause = "has a row per visit, and `frequency` is for rows that hold whole histories."
        raise table.error(cause, "If it is the number found, name it as the `count`.")
    table = sightings.unname_empty_visits(table, settings)
    table = seasons.split_visits(table, settings.visits_per_season)
    ledger.notes += [*table.notes, *doubt_zeros(table, table.counts)]
    ledger.notes += questions.areas_for_covariate(table)
    if settings.file_names != "year":
        ledger.notes += seasons.overlooked(table, settings.year_starts)
    ledger.expect_finds(np.asarray(table.counts))
    return table


def _named(table: Table, inventory: Inventory, settings: TableSettings) -> pd.DataFrame:
    """The table's frame. The file's name stands in for a site or species that no column gives."""
    frame, meaning = frames.to_frame(table), settings.file_names
    if meaning not in (None, "nothing"):
        if meaning in frame:
            cause = f"has its own {meaning} column, but `file_names` says that its name is one."
            raise table.error(cause, "Leave out `file_names`.")
        frame[meaning] = _year_in(table) if meaning == "year" else table.stem
    lacking = [part for part in ("site", "species") if part not in frame]
    if "site" in lacking and any("site" in each.parts for each in inventory.visits_made):
        lacking.remove("site")
    elif "site" in lacking and not table.spread:
        raise table.missing("site", "If all rows are of one site, set `file_names: site`.")
    if lacking and meaning is None and len(inventory.records) > 1:
        raise table.error(
            f"is one of several files, and has no column '{lacking[0]}'.",
            f"Say what the files' names stand for: `file_names: {lacking[0]}`, or `year`, "
            f"`region`, or `nothing` if all are of the same {lacking[0]}.",
        )
    for part in lacking:
        frame[part] = min(each.stem for each in inventory.records)
    return frame


def _year_in(table: Table) -> float:
    numbers = "".join(c if c.isascii() and c.isdigit() else " " for c in table.stem).split()
    years = [number for number in numbers if len(number) == 4] or numbers
    if len(years) != 1 or len(years[0]) > 4:
        cause = "`file_names` is `year`, but this name does not hold exactly one year."
        raise InputError(cause, "Rename the file, as in birds_2024.csv.", table.sheet.file)
    return float(years[0])


def _visits(table: Table, settings: TableSettings, ledger: Ledger) -> pd.DataFrame:
    table = wide.as_visits_made(table, settings)
    if not table.has_units:
        _refuse_periods(table)
    if "site" not in table.parts or not table.has_units:
        raise table.missing("visit" if "site" in table.parts else "site")
    if "species" in table.parts:
        cause = f"lists the visits made, but has the column {shown(table.parts['species'])}."
        raise table.error(cause, "Give this table one row per visit, without species.")
    table = seasons.split_visits(table, settings.visits_per_season)
    ledger.notes += doubt_zeros(table, None)
    skipped = not_made(table, required=True) if "surveyed" in table.parts else False
    return frames.to_frame(table).assign(count=np.where(skipped, np.nan, 0.0))


def _refuse_periods(table: Table) -> None:
    ends = [name for name in table.free_columns if _PERIOD_WORDS & {*header_key(name).split("_")}]
    if len(ends) > 1:
        raise table.error(
            f"lists periods, from {shown(ends[0])} to {shown(ends[1])}, and not visits.",
            "To cut the periods of cameras or recorders into occasions of so many days, set "
            "`occasion_days: 7`. Or give each visit its own row with a `date`.",
        )
