"""Goes through the source's files once, and sorts them into counts, small tables and the rest."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, TypeVar

from pipeline_lib.errors import InputError
from pipeline_lib.files import SIMULATED_MARKER, fingerprint
from pipeline_lib.ingest.archives import MB, Member, walk
from pipeline_lib.ingest.bbs import layouts, releases
from pipeline_lib.ingest.bbs.cache import CountCache, CountFile, TableFacts
from pipeline_lib.ingest.bbs.columns import Columns
from pipeline_lib.ingest.bbs.layouts import FileKind
from pipeline_lib.ingest.bbs.routes import Route, parse_routes
from pipeline_lib.ingest.bbs.simulated import Origin
from pipeline_lib.ingest.bbs.species_list import parse_taxa, read_species_list
from pipeline_lib.ingest.bbs.states import BY_FILE_STEM, State
from pipeline_lib.ingest.bbs.taxa import Taxon
from pipeline_lib.ingest.bbs.weather import WeatherTable
from pipeline_lib.ingest.model import FileRead, Note, Request
from pipeline_lib.ingest.sheets.reader import read_bytes

_HEAD_BYTES = 40_000
_MAX_WORKBOOK_BYTES = 100 * MB
Key = TypeVar("Key")
Entry = TypeVar("Entry")


@dataclass
class Lookup(Generic[Key, Entry]):
    """The entries of one or more route tables or species lists. The first to have a key wins."""

    entries: dict[Key, Entry] = field(default_factory=dict)
    labels: list[str] = field(default_factory=list)

    def add(self, label: str, rows: Iterable[tuple[Key, Entry]]) -> Iterator[Note]:
        unlike = [entry for key, entry in rows if self.entries.setdefault(key, entry) != entry]
        self.labels.append(label)
        if unlike and len(self.labels) > 1:
            detail = (
                f"These rows differ from those of {self.labels[0]}, as two releases would. "
                "The table that comes first in `source.path` is used."
            )
            yield Note(label, "doubted", "mixed_releases", len(unlike), detail)
        elif unlike:
            detail = "These rows repeat a route or a code with other values. The first is used."
            yield Note(label, "doubted", "repeated_entry", len(unlike), detail)


@dataclass
class Inventory:
    counts: list[CountFile] = field(default_factory=list)
    weather: list[WeatherTable] = field(default_factory=list)
    routes: Lookup[tuple[int, int], Route] = field(default_factory=Lookup)
    species: Lookup[int, Taxon] = field(default_factory=Lookup)
    release: releases.Release | None = None
    table_digests: list[tuple[str, str]] = field(default_factory=list)
    origins: list[Origin] = field(default_factory=list)
    files: list[FileRead] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def skip(self, member: Member, reason: str, detail: str) -> None:
        self.notes.append(Note(member.label, "skipped", reason, None, detail))


def take_inventory(
    paths: Sequence[Path], wanted: Collection[State] | None, request: Request
) -> Inventory:
    """`wanted` is None for all states. Otherwise the files of other states are not parsed."""
    inventory, cache = Inventory(), CountCache(request.cache)
    first_with: dict[str, str] = {}
    for member in walk(paths):
        if not (layout := _layout_to_read(member, inventory)):
            continue
        digest = fingerprint(member.digest())
        if digest in first_with:
            detail = f"This is a copy of {first_with[digest]}, and counts once."
            inventory.skip(member, "duplicate_file", detail)
            continue
        first_with[digest] = member.label
        if layout is layouts.WEATHER:
            inventory.table_digests.append((member.label, digest))
            facts, weather = cache.weather(member, digest)
            _note_table(member, layout, facts, inventory)
            inventory.weather += [weather] if weather else []
        elif layout not in (layouts.SEGMENTS, layouts.STOPS):
            inventory.table_digests.append((member.label, digest))
            _add_lookup(member, layout, inventory)
        elif wanted is not None and _is_of_another_state(member, wanted):
            inventory.files.append(FileRead(member.label, f"{layout.role}, outside `regions`"))
        else:
            if not (file := cache.get(member, digest, layout)):
                request.progress(f"Reading {member.label}")
                file = cache.parse(member, digest, layout)
            _add_counts(member, file, inventory)
    cache.keep_only(first_with)
    return inventory


def _layout_to_read(member: Member, inventory: Inventory) -> FileKind | None:
    if member.name.name == SIMULATED_MARKER:
        return None
    if member.name.name == releases.RECORD_NAME:
        _add_release(member, inventory)
        return None
    layout = _recognise(member)
    if layout is layouts.VEHICLES:
        inventory.skip(member, "vehicle_file", "Counts of passing cars and of noise are not used.")
    elif layout in (layouts.SEGMENTS, layouts.STOPS) and layouts.is_migrant_file(member.name):
        detail = "These birds were judged not to be breeding, and are not analysed."
        inventory.skip(member, "migrant_file", detail)
    elif layout is None:
        detail = "This is no table of counts, weather, routes or species in the BBS's layout."
        inventory.skip(member, "other_file", detail)
    else:
        return layout
    return None


def _recognise(member: Member) -> FileKind | None:
    suffix = member.name.suffix.casefold()
    expected = layouts.has_published_name(member.name)
    if suffix in layouts.WORKBOOK_SUFFIXES:
        try:
            sheet = read_bytes(member.read_bytes(_MAX_WORKBOOK_BYTES), member.label)
        except InputError:
            if expected:
                raise
            return None
        layout = layouts.layout_of(sheet.names)
    elif suffix in layouts.TABLE_SUFFIXES:
        layout = layouts.recognise(member.head(_HEAD_BYTES))
    else:
        return None
    if layout is None and expected:
        raise InputError(
            "This file has the name of a BBS table, but no BBS header: it is empty or damaged, or "
            "its first line was removed.",
            "Download it again. If it is something else, move it out of `source.path`.",
            member.label,
            1,
        )
    return layout


def _is_of_another_state(member: Member, wanted: Collection[State]) -> bool:
    """Whether the file's name and its first row both say so."""
    state = BY_FILE_STEM.get(member.name.stem.casefold())
    if state is None or state in wanted:
        return False
    first_row = b"".join(member.head(1000).splitlines()[1:2]).split(b",")
    numbers = [int(cell) for cell in first_row[:3] if cell.strip().isdigit()]
    return [state.country, state.number] in (numbers[:2], numbers[1:])


def _add_release(member: Member, inventory: Inventory) -> None:
    release = releases.parse_record(member.read_bytes(MB), member.label)
    if inventory.release and inventory.release.year != release.year:
        raise InputError(
            f"`source.path` holds two releases, {inventory.release.year} and {release.year}.",
            "Point it at the folder of one of them. Past years change between releases.",
            member.label,
        )
    inventory.release = release
    inventory.files.append(FileRead(member.label, f"record of the {release.year} release"))


def _add_counts(member: Member, file: CountFile, inventory: Inventory) -> None:
    contents = file.contents
    inventory.counts.append(file)
    inventory.origins.append(
        Origin(member.label, member.path, contents.rows(), contents.simulated_rows)
    )
    inventory.files.append(
        FileRead(
            member.label, file.layout.role, contents.encoding, contents.rows(), contents.columns
        )
    )
    if not contents.rows():
        inventory.skip(member, "no_rows", "This count file has a header, but no rows.")


def _add_lookup(member: Member, layout: FileKind, inventory: Inventory) -> None:
    is_list = layout is layouts.SPECIES
    columns = read_species_list(member) if is_list else Columns.read(member, layout)
    _note_table(member, layout, TableFacts.of(member, columns), inventory)
    if not len(columns.sheet):
        return
    if is_list:
        inventory.notes += inventory.species.add(member.label, parse_taxa(columns))
    else:
        inventory.notes += inventory.routes.add(member.label, parse_routes(columns))


def _note_table(member: Member, layout: FileKind, facts: TableFacts, inventory: Inventory) -> None:
    inventory.origins.append(Origin(member.label, member.path, facts.rows, facts.simulated_rows))
    inventory.files.append(
        FileRead(member.label, layout.role, facts.encoding, facts.rows, facts.columns)
    )
    if not facts.rows:
        inventory.skip(member, "no_rows", "This table has a header, but no rows.")
