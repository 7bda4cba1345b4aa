"""From frames of records, visits and covariates to the regions of the survey model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.model import FileRead, Note, Reading, Request
from pipeline_lib.ingest.table import advice
from pipeline_lib.ingest.table.parts import Table
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.ingest.tidy import covariates, doubts, duplicates, frames, roles, times
from pipeline_lib.ingest.tidy.assemble import count_finds, survey_tables
from pipeline_lib.ingest.tidy.covariate_tables import Joiner, regions_of
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.ingest.tidy.names import Spellings, similar_names
from pipeline_lib.ingest.tidy.regions import chosen_regions
from pipeline_lib.ingest.tidy.units import SURVEY, number_visits, with_years
from pipeline_lib.ingest.tidy.visits import blank_sightings_as_finds, with_visits


@dataclass(frozen=True)
class Source:
    """Frames as `frames.to_frame` makes them. In `visits`, the count is 0, or NaN if not made."""

    records: pd.DataFrame
    visits: pd.DataFrame | None
    covariates: Sequence[Table | pd.DataFrame]
    files: Sequence[FileRead]
    undeclared: Sequence[str] = ()
    """The files that were taken for covariates without the config saying so."""
    layout: Table | None = None
    """The user's own table of records, whose headers the remedies name."""
    visits_are_places: bool = False
    """Whether each visit's number is known to be its place in the history."""
    roles: Mapping[str, str] = field(default_factory=dict)
    """The header of each of `frames.KEPT_ROLES` that a column has."""
    measured_in: Mapping[str, str] = field(default_factory=dict)


def build_reading(
    source: Source, settings: TableSettings, ledger: Ledger, request: Request
) -> Reading:
    """Reads the whole source, so that `regions` and `years` cannot change how it is read."""
    notes, file = ledger.notes, source.files[0].file
    spellings = Spellings(settings.keep_apart, notes)
    records, timed = _keyed_records(source, settings, spellings, ledger)
    records["kind"], names = pd.factorize(records["species"], sort=True)
    if not len(names) or records["count"].isna().all():
        cause = "has no record of a species: every count or every species is blank."
        raise InputError(cause, "Fill them in; a blank is not a zero.", file)
    species = pd.DataFrame({"species": names, "file": file})
    doubts.refuse_totals(records)
    doubts.refuse_two_digit_years(records)
    notes += similar_names(records) + doubts.codes_for_missing(records)
    notes += doubts.codes_for_counts(records) + doubts.lone_years(records)

    unit_keys = [*SURVEY, "visit" if "visit" in records else "day"]
    records["unit"] = frames.group_numbers(records, unit_keys)
    roles.require_one_value(records, source.roles)
    animals = None
    if "distance" in records:
        animals = records.loc[records["count"] > 0, :]
    is_kept = _without_duplicates(records, unit_keys, source, settings, spellings, ledger)
    units = _units(records, len(species))
    units = number_visits(units, notes, timed, source.visits_are_places)
    origins = covariates.split_record_covariates(records, units, species, source.layout, notes)
    joiner = Joiner(units, species, settings, spellings, ledger, timed)
    for table in source.covariates:
        origins = joiner.join(table, source.undeclared) | origins
    roles.require_one_value(units, source.roles)
    are_counted = bool(settings.visits_per_season) or source.visits_are_places
    covariates.add_season_covariates(units, origins, are_counted, notes)

    records = records.loc[is_kept, ["file", "row", "region", "species", "kind", "unit", "count"]]
    notes += _zero_checks(records, source, settings) + doubts.uncounted(records, source.layout)
    notes += _unsurveyed(records, units)
    surveyed = units["surveyed"].to_numpy()
    if not surveyed.any():
        ledger.close(records, finds=0)
        return Reading([], source.files, notes)
    counted = records[surveyed[records["unit"]] & (records["kind"] >= 0)]
    counted["unit"] = (np.cumsum(surveyed) - 1)[counted["unit"]]
    # A file per species says nothing of a visit that it leaves out.
    unlisted = np.nan if settings.file_names == "species" and source.visits is None else 0
    optional = {}
    if animals is not None:
        own = [name for name in frames.covariates_of(animals) if name not in origins]
        optional["sightings"] = roles.sightings_table(animals, units, own)
        animals["unit"] = (np.cumsum(surveyed) - 1)[animals["unit"]]
    tables = survey_tables(units[surveyed], counted, species, unlisted, origins, notes, animals)
    ledger.close(records, count_finds(tables["detections"]))
    declared = roles.roles_table(source.roles, source.measured_in)
    return Reading(
        chosen_regions(tables | optional, declared, records, request, file),
        source.files,
        notes,
        species_aliases=_aliases(species, spellings),
    )


def _keyed_records(
    source: Source, settings: TableSettings, spellings: Spellings, ledger: Ledger
) -> tuple[pd.DataFrame, bool]:
    """One frame with complete keys, and whether times of day tell its visits apart.

    A visit that was made becomes a row without a species, whose count is zero.
    """
    records = spellings.unify(source.records).assign(is_visit=False)
    visits = None if source.visits is None else spellings.unify(source.visits)
    timed = times.tell_visits_apart(records, visits, source.layout, settings, ledger.notes)
    if timed:
        records = times.named_by_time(records)
        visits = None if visits is None else times.named_by_time(visits)
    if visits is not None:
        records = with_visits(records, visits, settings, ledger)
        if source.layout and source.layout.may_list_sightings and settings.blank is None:
            blank_sightings_as_finds(records, ledger)
    if "region" not in records:
        records["region"] = regions_of(records, source.covariates, spellings)
    records = with_years(records, settings.year_starts)
    if source.layout and "visit" not in records and "day" not in records:
        raise source.layout.missing("visit", "Its column of dates is empty.")
    return _placed(records, ledger), timed


def _placed(records: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """Drops the rows that have neither a count nor the date that would place them."""
    undated = records["year"].isna() | records["visit" if "visit" in records else "day"].isna()
    if (counted := (undated & records["count"].notna()).to_numpy()).any():
        cause = "has a count but no date, and the date stands for the visit or the year."
        remedy = "Fill in the date, or add a column."
        raise frames.error_at(records, int(counted.argmax()), cause, remedy)
    detail = "Entries with neither a date nor a count were not surveyed."
    ledger.set_aside(records[undated], "dropped", "not_surveyed", detail)
    return (records[~undated] if undated.any() else records).reset_index(drop=True)


def _without_duplicates(
    records: pd.DataFrame,
    unit_keys: Sequence[str],
    source: Source,
    settings: TableSettings,
    spellings: Spellings,
    ledger: Ledger,
) -> np.ndarray:
    groups = frames.group_numbers(records, ["unit", "kind", "is_visit"])
    keys = [key for key in (*unit_keys, "species") if key == "site" or records[key].nunique() > 1]
    is_list = settings.each_row == "sighting" or "distance" in records
    if settings.duplicates != "merge_identical" or is_list:
        return duplicates.combine(records, groups, keys, ledger, settings.duplicates != "largest")
    remedy = partial(advice.for_conflict, source.layout, spellings.advice())
    return duplicates.merge_identical(records, groups, keys, ledger, remedy)


def _units(records: pd.DataFrame, n_species: int) -> pd.DataFrame:
    """A row per unit. It was surveyed if any row has a count, unless the one species has none."""
    unit, counted = records["unit"].to_numpy(), records["count"].notna().to_numpy()
    wanted = ("file", "row", *frames.KEYS, "date", "time", "visit_name")
    own = [name for name in wanted if name in records]
    units = records[own].iloc[frames.first_rows(unit)].reset_index(drop=True)
    units["surveyed"] = np.bincount(unit, counted) > 0
    if n_species == 1:
        is_named = (records["kind"] == 0).to_numpy()
        has_count = np.bincount(unit, counted & is_named) > 0
        units["surveyed"] &= has_count | (np.bincount(unit, is_named) == 0)
    return units


def _zero_checks(records: pd.DataFrame, source: Source, settings: TableSettings) -> list[Note]:
    if source.layout is None:
        return doubts.species_blanks(records)
    if settings.blank is None and source.layout.spread:
        doubts.refuse_blanks_for_zeros(records)
    # With one species, its blank makes the whole visit one that was not made.
    is_plain = records["kind"].max() == 0 and source.visits is None
    blanks = [] if is_plain else doubts.species_blanks(records)
    if source.visits is not None or settings.file_names == "species":
        return blanks
    return blanks + doubts.unlisted_zeros(records, source.layout)


def _unsurveyed(records: pd.DataFrame, units: pd.DataFrame) -> list[Note]:
    surveys = frames.group_numbers(units, SURVEY)
    empty = np.bincount(surveys, units["surveyed"]) == 0
    if not empty.any():
        return []
    example = frames.place_of(units, int(empty[surveys].argmax()), ["site", "year"])
    detail = f"{empty.sum():,} surveys have no count on any visit, such as {example}."
    rows = records[empty[surveys][records["unit"]]]
    return frames.notes_for(rows, "dropped", "not_surveyed", detail)


def _aliases(species: pd.DataFrame, spellings: Spellings) -> dict[str, str]:
    """Names in any letter case, where they fit one species only."""
    columns = [name for name in ("species", *covariates.SPECIES_NAMES) if name in species]
    names = species.melt("file", columns, value_name="name").assign(
        code=np.tile(species["species"], len(columns))
    )
    names = names.dropna().assign(name=lambda each: each["name"].astype("str").str.casefold())
    unique = names.drop_duplicates(["name", "code"]).drop_duplicates("name", keep=False)
    merged = {name.casefold(): usual for name, usual in spellings.merged["species"].items()}
    return merged | dict(zip(unique["name"], unique["code"], strict=True))
