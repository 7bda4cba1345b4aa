"""CAPTURE decks as a source: each set of histories is one survey, and its animals the species."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
import pyarrow as pa
from pydantic import Field

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.files import SIMULATED_MARKER, is_simulated
from pipeline_lib.ingest.archives import Member, walk
from pipeline_lib.ingest.capture.deck import MAX_BYTES, DataSet, Deck, is_deck, parse_deck
from pipeline_lib.ingest.capture.records import Histories
from pipeline_lib.ingest.glimpse import Glimpse
from pipeline_lib.ingest.model import (
    FileRead,
    Format,
    Note,
    Reading,
    Region,
    RegionRecords,
    Request,
)
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.settings import InputPaths, Settings, includes_year
from pipeline_lib.survey.about import About

Surveys = Mapping[str, tuple[str, Histories]]
"""The title and histories of each site."""


class CaptureSettings(Settings):
    """Input decks of program CAPTURE. Each `task read captures` becomes a site."""

    format: Literal["capture"] = "capture"
    """Chooses this reader."""
    path: InputPaths = Field(default=[Path("raw/example_studies/voles.inp")])
    """A deck, a folder or archive of decks, or a list of them."""
    region: str = Field(default="all", min_length=1)
    """The name of the one region, since decks give none."""
    year: int = Field(default=1, ge=0, le=9999)
    """The year of every survey, since decks give none."""


def _notes(deck: Deck, data: DataSet) -> Iterator[Note]:
    if data.histories:
        for reason, lines in data.histories.doubts.items():
            action: Literal["dropped", "doubted"]
            action = "dropped" if reason == "never_caught" else "doubted"
            yield Note(lines[0].file, action, reason, len(lines), data.histories.doubt(reason))
    elif data.source:
        detail = (
            f"The task in row {data.source.line.row} gives counts, and a survey needs histories. "
            "`detectflow capture` runs it."
        )
        yield Note(deck.file, "skipped", "counts_only", 1, detail)
    if data.tasks:
        tasks = ", ".join(shown(task.text) for task in data.tasks)
        row = data.tasks[0].line.row
        detail = f"The config's stages ran in place of the deck's tasks from row {row}: {tasks}."
        yield Note(deck.file, "not_applied", "deck_task", len(data.tasks), detail)


def _tables(surveys: Surveys, year: int) -> dict[str, pa.Table]:
    sites, units, visits, detections = [], [], [], []
    for site, (title, histories) in surveys.items():
        key, n_units = {"site": site, "year": year}, histories.caught.shape[1]
        sites.append({"site": site, "site_name": title or None})
        units.append(key | {"n_units": n_units, "units": "1" * n_units})
        visits += [key | {"visit": visit} for visit in range(1, n_units + 1)]
        detections += [
            key | {"species": animal, "count": sum(counts), "unit_counts": counts}
            for animal, counts in zip(
                histories.animals, histories.caught.astype(np.float64).tolist(), strict=True
            )
        ]
    species = [{"species": name} for name in dict.fromkeys(row["species"] for row in detections)]
    tables = {
        "sites": sites,
        "surveys": units,
        "visits": visits,
        "species": species,
        "detections": detections,
    }
    return {name: pa.Table.from_pylist(rows) for name, rows in tables.items()}


def _site_names(member: Member, deck: Deck) -> Iterator[tuple[str, str, Histories]]:
    """The file's name, numbered where it holds several data sets."""
    found = [(data.title, data.histories) for data in deck.data_sets if data.histories]
    for number, (title, histories) in enumerate(found, 1):
        yield member.name.stem + f"-{number}" * (len(found) > 1), title, histories


def read(settings: CaptureSettings, request: Request) -> Reading:
    surveys: dict[str, tuple[str, Histories]] = {}
    files, notes, simulated = [], [], False
    for member in walk(settings.path):
        on_disk = " > " not in member.label
        if not (on_disk and member.path in settings.path) and not is_deck(member.head(4096)):
            if member.name.name != SIMULATED_MARKER:
                detail = "It has no title or task near its start. A deck's `file=` may read it."
                notes.append(Note(member.label, "skipped", "not_a_deck", None, detail))
            continue
        folder = member.path.parent if on_disk else None
        deck = parse_deck(member.head(MAX_BYTES + 1), member.label, folder)
        notes += [note for data in deck.data_sets for note in _notes(deck, data)]
        records = 0
        for site, title, histories in _site_names(member, deck):
            if site in surveys:
                cause = f"gives the site {shown(site)}, and so does an earlier deck."
                raise InputError(cause, "Rename one of the two files.", member.label)
            surveys[site], records = (title, histories), records + len(histories.animals)
        files.append(FileRead(member.label, "deck", deck.encoding, records))
        simulated |= is_simulated(member.path)
    if not surveys:
        raise InputError(
            "holds no deck with capture histories (`task read captures`).",
            "Correct `source.path`. For a deck of counts alone, run `detectflow capture FILE`.",
            settings.path[0],
        )
    _check_selection(settings, request)
    region = Region(
        settings.region, settings.region, lambda: RegionRecords(_tables(surveys, settings.year))
    )
    return Reading([region], files, notes, simulated, about=About(design="captures"))


def _check_selection(settings: CaptureSettings, request: Request) -> None:
    for name in () if request.regions == "all" else request.regions:
        if name.casefold() != settings.region.casefold():
            cause = f"`regions` names {shown(name)}, but the decks are one region."
            raise InputError(cause, suggest(name, [settings.region]), "config.yaml")
    if not includes_year(request.years, settings.year):
        cause = f"`years` leaves out {settings.year}, the year of the decks."
        raise InputError(cause, "Set `source.year`, or `years: all`.", "config.yaml")


def recognises(files: Sequence[Glimpse]) -> bool:
    return any(re.search(r"(?im)^\s*task\s+read\s", file.text) for file in files)


FORMAT = Format(CaptureSettings, read, "a deck of program CAPTURE", recognises)
