"""One state's count rows, runs and routes as the tables of the survey model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa

from pipeline_lib.ingest.bbs import selection
from pipeline_lib.ingest.bbs.cache import CountFile
from pipeline_lib.ingest.bbs.count_rows import CountRows, Ledger, each_row_once, each_run_once
from pipeline_lib.ingest.bbs.layouts import N_SEGMENTS, N_STOPS, STOPS
from pipeline_lib.ingest.bbs.merging import apply_taxonomy
from pipeline_lib.ingest.bbs.routes import Routes
from pipeline_lib.ingest.bbs.runs import distinct, route_of, year_of
from pipeline_lib.ingest.bbs.states import State
from pipeline_lib.ingest.bbs.taxa import Taxonomy
from pipeline_lib.ingest.bbs.weather import Weather, WeatherTable, survey_covariates
from pipeline_lib.ingest.model import RegionRecords
from pipeline_lib.settings import Years


@dataclass(frozen=True)
class Survey:
    """What all states share: the user's choices and the release's small tables."""

    runs: selection.RunRule
    units: Literal["segments", "stops"]
    years: Years
    taxonomy: Taxonomy
    weather: Sequence[WeatherTable]
    routes: Routes | None


def load_region(state: State, files: Sequence[CountFile], survey: Survey) -> RegionRecords:
    by_stop = survey.units == "stops"
    # A run that is in both kinds of file is taken from the kind that has the wanted units.
    files = sorted(files, key=lambda file: (file.layout is STOPS) != by_stop)
    ledger = Ledger(state.code, [file.label for file in files])
    weather = _weather(state, survey, ledger)

    parts = []
    for place, file in enumerate(files):
        rows = file.rows_of(state.id, place)
        outside = ~selection.in_years(rows.run, survey.years)
        rows = ledger.drop(rows, outside, "outside_years", "The config's `years` leave these out.")
        parts.append(each_row_once(rows, ledger))
    counted = np.concatenate([part.runs for part in parts])

    runs, species = [], []
    for rows in each_run_once(parts, ledger):
        rows = selection.keep_wanted_runs(rows, weather, survey.runs, ledger)
        if by_stop and not rows.by_stop:
            detail = "`units: stops` needs 50-stop records, which are complete from 1997 only."
            ledger.note(rows, np.ones(len(rows), bool), "dropped", "no_stop_counts", detail)
            continue
        runs.append(rows.runs)
        rows = ledger.drop(rows, rows.all_zero, "all_zero", "These rows hold no bird.")
        if weather:
            selection.check_against_weather(rows, weather, ledger)
        selection.check_rows(rows, ledger)
        rows = apply_taxonomy(rows, survey.taxonomy, ledger)
        species.append(rows if by_stop else rows.in_segments())
    if weather and runs:
        runs.append(
            selection.runs_without_birds(counted, weather, survey.runs, survey.years, ledger)
        )

    surveyed = np.unique(np.concatenate([*runs, np.empty(0, np.int64)]))
    rows = CountRows.joined(species or [parts[0].take(np.empty(0, int))])
    covariates = survey_covariates(weather, surveyed, ledger) if survey.weather else {}
    tables = {
        "sites": _sites(state, np.unique(route_of(surveyed)), survey.routes, ledger),
        "surveys": _surveys(state, surveyed, by_stop, covariates),
        "visits": _visits(state, surveyed, by_stop),
        "species": _species(distinct(rows.taxon), survey.taxonomy),
        "detections": _detections(state, rows),
    }
    return RegionRecords(tables, ledger.notes)


def _weather(state: State, survey: Survey, ledger: Ledger) -> Weather | None:
    weather = Weather.of_state(state, survey.weather)
    if weather is None and survey.weather:
        detail = f"The weather table has no run in {state.name}, whose surveys lack covariates."
        if survey.runs == "accepted":
            detail += " `runs: accepted` could not be applied: every RPID 101 run is used."
        ledger.add(survey.weather[0].label, "not_applied", "no_weather", None, detail)
    return weather


def _as_text(numbers: np.ndarray) -> pa.Array:
    """Non-negative codes without padding. Each distinct one is formatted once."""
    present = np.bincount(numbers) > 0
    spelled = pa.array(np.flatnonzero(present)).cast(pa.string())
    return spelled.take(pa.array((np.cumsum(present) - 1)[numbers]))


def _survey_key(state: State, run: np.ndarray) -> dict[str, pa.Array]:
    return {
        "region": pa.repeat(state.code, len(run)),
        "site": _as_text(route_of(run)),
        "year": pa.array(year_of(run)),
    }


def _sites(state: State, numbers: np.ndarray, routes: Routes | None, ledger: Ledger) -> pa.Table:
    key = {"region": pa.repeat(state.code, len(numbers)), "site": _as_text(numbers)}
    unknown = {
        "site_name": pa.nulls(len(numbers), pa.string()),
        "latitude": pa.nulls(len(numbers), pa.float64()),
        "longitude": pa.nulls(len(numbers), pa.float64()),
    }
    return pa.table(key | (routes.columns(state, numbers, ledger) if routes else unknown))


def _surveys(
    state: State, run: np.ndarray, by_stop: bool, covariates: dict[str, pa.Array]
) -> pa.Table:
    n_units = N_STOPS if by_stop else N_SEGMENTS
    design = {"n_units": n_units, "units": "1" * n_units, "n_fine_units": N_STOPS}
    columns = {name: pa.repeat(value, len(run)) for name, value in design.items()}
    return pa.table(_survey_key(state, run) | columns | covariates)


def _visits(state: State, run: np.ndarray, by_stop: bool) -> pa.Table:
    segments = [f"stops {last - 9}-{last}" for last in range(10, N_STOPS + 1, 10)]
    names = pa.nulls(N_STOPS, pa.string()) if by_stop else pa.array(segments)
    unit = np.tile(np.arange(len(names)), len(run))
    columns = {"visit": pa.array(unit + 1), "visit_name": names.take(unit)}
    return pa.table(_survey_key(state, run.repeat(len(names))) | columns)


def _species(codes: np.ndarray, taxonomy: Taxonomy) -> pa.Table:
    names = [taxonomy.names.get(code, (None, None, None)) for code in codes.tolist()]
    return pa.table(
        {
            "species": _as_text(codes),
            "common_name": pa.array([common for common, _, _ in names], pa.string()),
            "scientific_name": pa.array([latin for _, latin, _ in names], pa.string()),
            "family": pa.array([family for _, _, family in names], pa.string()),
        }
    )


def _detections(state: State, rows: CountRows) -> pa.Table:
    counts = np.ascontiguousarray(rows.counts, dtype=np.float64)
    offsets = np.arange(0, counts.size + 1, counts.shape[1], dtype=np.int32)
    impossible = (rows.stop_total < 1) | (rows.stop_total > N_STOPS)
    columns = {
        "species": _as_text(rows.taxon),
        "count": pa.array(rows.counts.sum(axis=1, dtype=np.float64)),
        "unit_counts": pa.ListArray.from_arrays(offsets, counts.ravel()),
        "fine_units": pa.array(rows.stop_total.astype(np.int64), mask=impossible),
    }
    return pa.table(_survey_key(state, rows.run) | columns)
