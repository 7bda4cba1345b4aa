"""Reads a source into the survey model. The workflow does the same, and stores each region."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.formats import load_format
from pipeline_lib.ingest.groups import Groups, groups_of
from pipeline_lib.ingest.inputs import files_under
from pipeline_lib.ingest.model import Reading, Request
from pipeline_lib.ingest.selection import Selection
from pipeline_lib.settings import Settings
from pipeline_lib.survey import build
from pipeline_lib.survey.model import Region, Survey
from pipeline_lib.survey.tables import DATA_QUALITY, GROUP_MEMBERS, REGIONS, SPECIES_LIST
from pipeline_lib.warehouse.checks import conform
from pipeline_lib.warehouse.database import connect

Notes = Sequence[Mapping[str, Any]]


def load_survey(format_name: str, settings: Settings, selection: Selection) -> Survey:
    files_under([*settings.input_paths(), *selection.input_paths()])
    regions, names, notes = [], {}, []
    with TemporaryDirectory() as cache, connect(min(4, os.cpu_count() or 1)) as database:
        request = Request(selection.regions, selection.years, database, Path(cache))
        reading = load_format(format_name).read(settings, request)
        groups = groups_of(selection, reading.species_aliases)
        members = groups.members()
        for region in sorted(reading.regions, key=lambda region: region.code):
            records = region.load()
            notes += [asdict(note) for note in records.notes]
            tables = build.region_tables(region.code, records.tables, members)
            if tables["surveys"].num_rows:
                regions.append(Region(region.code, tables))
                names[region.code] = region.name
    species = [region.read(SPECIES_LIST.name) for region in regions]
    whole = whole_tables(reading, settings, names, species, groups, notes)
    return Survey(regions, whole, reading.about)


def whole_tables(
    reading: Reading,
    settings: Settings,
    region_names: Mapping[str, str],
    species_of_regions: Sequence[pa.Table],
    groups: Groups,
    notes_of_regions: Notes,
) -> dict[str, pa.Table]:
    """The tables of all regions together. `region_names` has those with at least one survey."""
    notes = [*map(asdict, reading.notes), *notes_of_regions]
    if not region_names:
        raise nothing_to_analyse(notes, settings.input_paths())
    species = build.all_species_listed(species_of_regions)
    notes += map(asdict, groups.doubts(set(species["species"].to_pylist())))
    regions = [
        {"region": code, "region_name": name, "simulated": reading.simulated}
        for code, name in region_names.items()
    ]
    return {
        REGIONS.name: conform(REGIONS, regions),
        SPECIES_LIST.name: species,
        GROUP_MEMBERS.name: groups.members(),
        DATA_QUALITY.name: build.data_quality(notes),
    }


def nothing_to_analyse(notes: Notes, paths: list[Path]) -> InputError:
    dropped = "".join(f"\n  {f['detail']}" for f in notes[:8] if f["action"] == "dropped")
    return InputError(
        f"no survey is left to analyse.{dropped}",
        "Widen `regions` and `years` in the config, or check the keys of `source`.",
        ", ".join(map(str, paths)),
    )
