"""From frames of records, visits and covariates to the regions of the survey model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.model import Note, Reading, Region, Request
from pipeline_lib.ingest.tidy import covariates, doubts, duplicates, frames, roles, times, visits
from pipeline_lib.ingest.tidy.assemble import count_finds, survey_tables
from pipeline_lib.ingest.tidy.covariate_tables import Joiner, regions_of
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.ingest.tidy.names import Spellings, similar_names
from pipeline_lib.ingest.tidy.regions import chosen_regions
from pipeline_lib.ingest.tidy.source import Source
from pipeline_lib.ingest.tidy.units import SURVEY, number_visits, with_years


def build_reading(source: Source, ledger: Ledger, request: Request) -> Reading:
    """Reads the whole source, so that `regions` and `years` cannot change how it is read."""
    notes, rules = ledger.notes, source.rules
    spellings = Spellings(rules.keep_apart, notes, rules.spellings)
    records, timed = _keyed_records(source, spellings, ledger)
    records["kind"], names = pd.factorize(records["species"], sort=True)
    if not len(names) or records["count"].isna().all():
        cause = "has no record of a species: every count or every species is blank."
        raise InputError(cause, "Fill them in; a blank is not a zero.", source.file)
    species = pd.DataFrame({"species": names, "file": source.file})
    notes += similar_names(records)
    doubts.about_years_and_codes(records, ledger)

    unit_keys = [*SURVEY, "visit" if "visit" in records else "day"]
    records["unit"] = frames.group_numbers(records, unit_keys)
    roles.require_one_value(records, source.roles)
    animals = records[records["count"] > 0] if "distance" in records else None
    is_kept = duplicates.without_repeats(records, unit_keys, source, spellings, ledger)
    are_places = rules.visits_are_places or rules.rows_are_visits
    units = number_visits(_units(records, len(species)), notes, timed, are_places)
    origins = covariates.split_record_covariates(records, units, species, source.advice, ledger)
    joiner = Joiner(units, species, spellings, ledger, timed, source.advice)
    for table in source.covariates:
        origins = joiner.join(table) | origins
    roles.require_one_value(units, source.roles)
    are_counted = rules.seasons_are_counted or rules.visits_are_places
    covariates.add_season_covariates(units, origins, are_counted, notes)

    records = records.loc[is_kept, ["file", "row", "region", "species", "kind", "unit", "count"]]
    # With one species, its blank makes the whole visit one that was not made.
    notes += doubts.species_blanks(records) if len(names) > 1 or source.visits is not None else []
    notes += doubts.uncounted(records) + _unsurveyed(records, units)
    regions: Sequence[Region] = []
    if (surveyed := units["surveyed"].to_numpy()).any():
        counted = records[surveyed[records["unit"]] & (records["kind"] >= 0)]
        sightings = {}
        if animals is not None:
            own = [name for name in frames.covariates_of(animals) if name not in origins]
            sightings["sightings"] = roles.sightings_table(animals, units, own)
            animals["unit"] = (np.cumsum(surveyed) - 1)[animals["unit"]]
        counted["unit"] = (np.cumsum(surveyed) - 1)[counted["unit"]]
        unlisted = 0 if rules.unlisted_are_zeros else np.nan
        tables = survey_tables(units[surveyed], counted, species, unlisted, origins, notes, animals)
        declared = roles.roles_table(source.roles, source.measured_in)
        regions = chosen_regions(tables | sightings, declared, records, request, source.file)
    ledger.close(records, count_finds(tables["detections"]) if surveyed.any() else 0)
    if merged := spellings.merged["site"] | spellings.merged["species"]:
        ledger.guessed |= {"spellings": {**rules.spellings, **merged}}
    return Reading(
        regions,
        ledger.files,
        notes,
        species_aliases=_aliases(species, spellings),
        guessed=ledger.guessed,
        doubts=ledger.doubts,
    )


def _keyed_records(
    source: Source, spellings: Spellings, ledger: Ledger
) -> tuple[pd.DataFrame, bool]:
    """One frame with complete keys, and whether times of day tell its visits apart.

    A visit that was made becomes a row without a species, whose count is zero.
    """
    rules = source.rules
    records = spellings.unify(source.records).assign(is_visit=False)
    made = None if source.visits is None else spellings.unify(source.visits)
    if timed := times.tell_visits_apart(records, made, source, ledger):
        records = times.named_by_time(records)
        made = None if made is None else times.named_by_time(made)
    if made is not None:
        records = visits.with_visits(records, made, rules, ledger)
    if "region" not in records:
        records["region"] = regions_of(records, source.covariates, spellings)
    records = with_years(records, rules.year_starts, rules.only_year)
    if rules.rows_are_visits:
        records = visits.a_visit_per_row(records)
    records = _placed(records, ledger)
    is_filled = rules.every_visit_made and "visit" in records
    return visits.with_every_visit(records) if is_filled else records, timed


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
