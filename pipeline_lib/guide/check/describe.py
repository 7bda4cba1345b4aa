"""The lines that `detectflow check` prints."""

import os
from collections.abc import Generator, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.config.model import Block, Config
from pipeline_lib.files import is_simulated
from pipeline_lib.guide.check import trials
from pipeline_lib.guide.check.picture import Picture
from pipeline_lib.ingest.formats import load_format
from pipeline_lib.ingest.groups import groups_of
from pipeline_lib.ingest.inputs import files_under
from pipeline_lib.ingest.load import whole_tables
from pipeline_lib.ingest.model import FileRead, Note, Request
from pipeline_lib.ingest.questions import Keys, lines
from pipeline_lib.methods.frame.changes.earlier import Earlier
from pipeline_lib.report.wording import count
from pipeline_lib.survey.build import region_tables
from pipeline_lib.survey.model import Survey
from pipeline_lib.survey.tables import PARTITIONED, SPECIES_LIST
from pipeline_lib.warehouse.checks import conform
from pipeline_lib.warehouse.database import connect

_MAX_ALIKE = 5
_MAX_COLUMNS = 40


def describe(config: Config) -> Iterator[str]:
    """Lines for the user. A fault in the config, a file or a formula is raised."""
    picture, survey = Picture(), Survey([])
    if config.top.compare_with:
        Earlier.at(config.top.compare_with)
    with TemporaryDirectory() as folder:
        if config.source:
            survey = yield from _source(config, config.source, picture, Path(folder))
        yield f"\nStages: {', '.join(config.stages) or 'none'}"
        for name, stage in config.stages.items():
            files_under(stage.settings.input_paths())
            yield from trials.try_stage(name, stage, survey)
        for name, study in config.studies.items():
            yield from _study(name, study, survey)
    yield "\nThe config and the files can be read."
    if config.source:
        yield from picture.lines()


def _source(
    config: Config, source: Block, picture: Picture, folder: Path
) -> Generator[str, None, Survey]:
    """The survey that it returns has regions only if a trial needs them."""
    files_under(source.settings.input_paths())
    top, cache = config.top, folder / "cache"
    cache.mkdir()
    request = Request(top.regions, top.years, connect(min(4, os.cpu_count() or 1)), cache)
    reading = load_format(source.kind).read(source.settings, request)
    groups = groups_of(top, reading.species_aliases)
    yield f"Source: {source.kind}{', SIMULATED' if reading.simulated else ''}\n\nFiles"
    yield from file_lines(reading.files)
    yield from _guesses(reading.guessed)

    notes: list[Note] = []
    regions, names, listed = [], {}, []
    covariates: dict[str, dict[str, None]] = {table.name: {} for table in PARTITIONED}
    yield "\nRegions"
    for place, region in enumerate(sorted(reading.regions, key=lambda region: region.code)):
        records = region.load()
        notes += records.notes
        if not records.tables["surveys"].num_rows:
            continue
        names[region.code] = region.name
        listed.append(conform(SPECIES_LIST, records.tables[SPECIES_LIST.name]))
        picture.add(region.code, records.tables)
        for table in PARTITIONED:
            columns = records.tables[table.name].column_names
            covariates[table.name] |= dict.fromkeys(
                c for c in columns if c not in table.column_names
            )
        if trials.need_the_survey(config):
            tables = region_tables(region.code, records.tables, groups.members())
            regions.append(trials.stored(region.code, tables, folder / str(place)))
        name = region.code if region.name == region.code else f"{region.code} ({region.name})"
        yield f"  {name}: {_size(dict(records.tables))}"
    whole = whole_tables(reading, source.settings, names, listed, groups, [*map(asdict, notes)])
    species = set(whole[SPECIES_LIST.name]["species"].to_pylist())
    yield f"  In all: {count(len(species), 'species', 'species')}"
    yield from (f"  Covariates of {t}: {', '.join(own)}" for t, own in covariates.items() if own)
    if groups.filed:
        sizes = (f"{name} ({len(codes & species)})" for name, codes in sorted(groups.filed.items()))
        yield f"  Groups of {groups.file}, with their recorded species: {', '.join(sizes)}"
    yield from _notes([*reading.notes, *notes, *groups.doubts(species)])
    return Survey(regions, whole)


def file_lines(files: Sequence[FileRead]) -> Iterator[str]:
    last: list[str] = []
    for file in files:
        rows = None if file.rows is None else count(file.rows, "row")
        yield f"  {file.file}: {', '.join(filter(None, [file.role, file.encoding, rows]))}"
        by_role: dict[str, list[str]] = {}
        for name in file.columns:
            role = file.roles.get(name, "unused") if file.roles else "columns"
            by_role.setdefault(role, []).append(name)
        own = [f"    {role}: {_listed(names)}" for role, names in by_role.items()]
        yield from own if own != last else ()
        last = own


def _listed(names: Sequence[str]) -> str:
    if len(names) <= _MAX_COLUMNS:
        return ", ".join(names)
    return (
        f"{', '.join(names[:_MAX_COLUMNS])} and {len(names) - _MAX_COLUMNS:,} more, to {names[-1]}"
    )


def _guesses(guessed: Keys) -> Iterator[str]:
    if guessed:
        yield "\nGuessed from the files. So that new rows cannot change it, add under `source`:"
        yield from (f"  {line}" for line in lines(guessed))


def _size(tables: dict[str, pa.Table]) -> str:
    surveys = tables["surveys"]
    years = _span(surveys["year"])
    when = "one season" if years == "1" else f"years {years}"  # a source without years has year 1
    return (
        f"{count(tables['sites'].num_rows, 'site')}, {count(surveys.num_rows, 'survey')} "
        f"of {_span(surveys['n_units'])} units, {when}, "
        f"{count(tables['species'].num_rows, 'species', 'species')}"
    )


def _span(values: pa.ChunkedArray) -> str:
    return "-".join(dict.fromkeys(map(str, pc.min_max(values).as_py().values())))


def _notes(notes: Sequence[Note]) -> Iterator[str]:
    yield "\nDropped or doubted" if notes else "\nNothing is dropped or doubted."
    kinds: dict[tuple[str, str], list[Note]] = {}
    for note in notes:
        kinds.setdefault((note.action, note.reason), []).append(note)
    for (action, reason), alike in sorted(kinds.items()):
        rows = sum(note.rows or 0 for note in alike)
        yield f"  {action.replace('_', ' ')}, {reason}{': ' + count(rows, 'row') if rows else ''}"
        # Notes of one file under one reason are about different columns or names.
        shown = [
            each for each in alike if (each.file, each.region) == (alike[0].file, alike[0].region)
        ][:_MAX_ALIKE]
        yield from (f"    {each.detail} ({each.file})" for each in shown)
        if len(alike) > len(shown):
            yield f"    and {len(alike) - len(shown):,} more like it"


def _study(name: str, study: Block, survey: Survey) -> Iterator[str]:
    simulated = any(map(is_simulated, files_under(study.settings.input_paths())))
    yield f"Study {name}: {study.kind}{', SIMULATED' if simulated else ''}"
    if table := trials.study_table(name, study, survey):
        sheet = table.sheet()
        yield from file_lines(
            [FileRead(sheet.file, "data", sheet.encoding, len(sheet), sheet.names)]
        )
        yield from trials.try_study(study, table)
