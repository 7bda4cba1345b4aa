"""`format: bbs`: its settings, and the reader that turns a release into regions."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Literal

from pydantic import Field

from pipeline_lib.errors import InputError
from pipeline_lib.files import fingerprint
from pipeline_lib.ingest.bbs import releases, taxa
from pipeline_lib.ingest.bbs.about import about_bbs
from pipeline_lib.ingest.bbs.inventory import Inventory, take_inventory
from pipeline_lib.ingest.bbs.layouts import SEGMENTS, STOPS, recognise
from pipeline_lib.ingest.bbs.region import Survey, load_region
from pipeline_lib.ingest.bbs.routes import Routes
from pipeline_lib.ingest.bbs.simulated import all_simulated
from pipeline_lib.ingest.bbs.states import BY_ID, STATES, State, find_states
from pipeline_lib.ingest.glimpse import Glimpse
from pipeline_lib.ingest.model import Format, Note, Reading, Region, Request
from pipeline_lib.settings import InputPaths, Settings


class BbsSource(Settings):
    """The files of the North American Breeding Bird Survey, from any release."""

    format: Literal["bbs"] = "bbs"
    """The kind of source."""
    path: InputPaths = Field(default_factory=lambda: [Path("raw/example")])
    """A folder, an archive or a file, or a list of them. The default is simulated."""
    runs: Literal["accepted", "standard"] = "accepted"
    """`accepted`: the runs that meet the survey's standards (RunType 1 and RPID 101). `standard`:
    every RPID 101 run, also in bad weather, out of season or on a route that is not random."""
    taxa: Literal["species", "recorded"] = "species"
    """`species`: forms are merged, and hybrids and unidentified groups dropped, by the release's
    species list. `recorded`: each code counts as a species, as in the published analyses."""
    units: Literal["segments", "stops"] = "segments"
    """`segments`: 5 units of 10 stops, for all years. `stops`: 50 units; needs the 50-stop files,
    which are complete from 1997."""
    taxa_map: dict[str, str] = Field(default_factory=dict)
    """Your own rules, which overrule `taxa`. Each gives an AOU code or English name, and the one to
    count it as, or `drop`. Use it to pool species that were split during your years: `{4660: 4665,
    4661: 4665}`."""


def read(settings: BbsSource, request: Request) -> Reading:
    wanted = None if request.regions == "all" else find_states(request.regions)
    try:
        inventory = take_inventory(settings.path, wanted, request)
    except InputError as error:
        if "`read:" not in error.remedy:  # the table reader's options, which this format lacks
            raise
        remedy = "Correct it, or use the file as it was published."
        raise InputError(error.cause, remedy, error.file, error.row) from None
    simulated = all_simulated(inventory.origins)
    states = _states_with_counts(settings, inventory, wanted)

    listed = inventory.species.entries
    taxonomy = taxa.as_species(listed) if settings.taxa == "species" else taxa.Taxonomy(listed)
    taxonomy = taxa.with_user_map(taxonomy, listed, settings.taxa_map)
    routes = inventory.routes
    survey = Survey(
        settings.runs,
        settings.units,
        request.years,
        taxonomy,
        inventory.weather,
        Routes(routes.labels[0], routes.entries) if routes.entries else None,
    )
    shared = (settings.model_dump(exclude={"path"}), repr(request.years), inventory.table_digests)
    regions = []
    for state in states:
        files = [file for file in inventory.counts if state.id in file.state_ids]
        digest = fingerprint(shared, state.code, [(file.label, file.digest) for file in files])
        load = partial(load_region, state, files, survey)
        regions.append(Region(state.code, state.name, load, digest))

    recorded = {code for file in inventory.counts for code in file.contents.taxa}
    notes = [
        *inventory.notes,
        *_absent_tables(settings, inventory),
        *_odd_count_files(inventory),
        *_idle_rules(settings, inventory, recorded),
    ]
    credit = None if simulated else releases.credit(inventory.release)
    aliases = taxa.aliases(taxonomy, listed, recorded)
    about = about_bbs((settings.runs, settings.taxa), settings.units, simulated)
    return Reading(regions, inventory.files, notes, simulated, credit, aliases, about)


def _place(settings: BbsSource) -> str:
    return ", ".join(path.as_posix() for path in settings.path)


def _states_with_counts(
    settings: BbsSource, inventory: Inventory, wanted: Sequence[State] | None
) -> Sequence[State]:
    present = {state_id for file in inventory.counts for state_id in file.state_ids}
    if absent := [state.name for state in wanted or () if state.id not in present]:
        raise InputError(
            f"`regions` has {', '.join(absent)}, but no count file here has rows from there.",
            "Add the state's file to `source.path`, or take it out of `regions`.",
            _place(settings),
        )
    states = wanted or [state for state in STATES if state.id in present]
    if not states:
        raise InputError(
            "There are no BBS counts here: no rows of a 10-stop or 50-stop file of breeding birds.",
            "Point `source.path` at a release, or add its States.zip; `detectflow fetch` "
            "downloads one. For a survey of your own, use `format: table`.",
            _place(settings),
        )
    if settings.units == "stops" and not any(file.layout is STOPS for file in inventory.counts):
        raise InputError(
            "`units: stops` needs the 50-stop files, but there are only 10-stop files here.",
            "Add the release's 50-StopData.zip to `source.path`, or use `units: segments`.",
            _place(settings),
        )
    return states


def _absent_tables(settings: BbsSource, inventory: Inventory) -> Iterator[Note]:
    absent = partial(Note, _place(settings), "not_applied")
    if not inventory.weather:
        detail = "There is no weather table, so surveys have no date, observer or weather."
        if settings.runs == "accepted":
            detail += " `runs: accepted` could not be applied: every RPID 101 run is used."
        yield absent("no_weather", None, detail)
    if not inventory.routes.entries:
        detail = "There is no route table, so routes have no name, place or stratum."
        yield absent("no_routes", None, detail)
    if not inventory.species.entries:
        detail = "There is no species list, so species have no names."
        if settings.taxa == "species":
            detail += (
                " `taxa: species` could not be applied: forms, hybrids and unidentified groups "
                "count as species."
            )
        yield absent("no_species_list", None, detail)


def _odd_count_files(inventory: Inventory) -> Iterator[Note]:
    for file in inventory.counts:
        for state_id in sorted(file.state_ids - set(BY_ID)):
            detail = (
                f"CountryNum {state_id // 1000} with StateNum {state_id % 1000} is none of the "
                "survey's 62 states, provinces and territories."
            )
            rows = file.contents.rows(state_id)
            yield Note(file.label, "dropped", "unknown_state", rows, detail)
    by_age = {file.is_legacy: file.label for file in reversed(inventory.counts)}
    if len(by_age) > 1:
        detail = (
            f"Count files of two layouts are read together: {by_age[False]} has the column "
            "RouteDataID, which this file, like releases before 2017, lacks."
        )
        yield Note(by_age[True], "doubted", "mixed_releases", None, detail)


def _idle_rules(settings: BbsSource, inventory: Inventory, recorded: set[int]) -> Iterator[Note]:
    """A code that is nowhere is probably a slip of the pen."""
    known = recorded | set(inventory.species.entries)
    for code in settings.taxa_map:
        if code.strip().isdecimal() and int(code) not in known:
            detail = f"`taxa_map` has a rule for {code}, which is in no count file or species list."
            yield Note("config.yaml", "not_applied", "unused_rule", None, detail)


def recognises(files: Sequence[Glimpse]) -> bool:
    return any(recognise(file.head) in (SEGMENTS, STOPS) for file in files)


FORMAT = Format(BbsSource, read, "the North American Breeding Bird Survey", recognises)
