"""From a matrix of sites by visits, as MARK and PRESENCE hold it, to the survey."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.files import is_simulated
from pipeline_lib.ingest.adapters.frames import covariate_name, first_few
from pipeline_lib.ingest.adapters.hand_over import hand_over
from pipeline_lib.ingest.archives import MB, walk
from pipeline_lib.ingest.mark.settings import HistorySettings
from pipeline_lib.ingest.model import FileRead, Reading, Request
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.text import decode, shown
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.survey.about import About

MAX_BYTES = 100 * MB
MAX_CELLS = 5_000_000
"""Sites times visits, once the frequencies are expanded."""


@dataclass(frozen=True)
class HistoryFile:
    label: str
    stem: str
    text: str
    encoding: str
    simulated: bool


@dataclass(frozen=True)
class Histories:
    """Each array has an entry for every history, which stands for `frequencies` sites."""

    rows: np.ndarray
    values: np.ndarray
    """Histories by visits; NaN where no visit was made."""
    frequencies: np.ndarray
    names: Sequence[str] | None = None
    covariates: Mapping[str, np.ndarray] = field(default_factory=dict)
    """A value for each history, or for each history and visit."""
    visit_names: Sequence[str] | None = None
    visits_per_season: int | list[int] | None = None
    are_counts: bool = False


def open_one(paths: Sequence[Path], suffix: str, encoding: str | None) -> HistoryFile:
    """The file that was named, or the one in a folder or archive that has the suffix."""
    found = []
    for member in walk(paths):
        is_named = member.path in paths and " > " not in member.label
        if is_named or member.name.suffix.casefold() == suffix:
            text, used = decode(member.read_bytes(MAX_BYTES), member.label, encoding)
            simulated = is_simulated(member.path)
            found.append(HistoryFile(member.label, member.name.stem, text, used, simulated))
        if len(found) > 1:
            cause = f"is a second file of histories, beside {found[0].label}."
            raise InputError(cause, "Point `source.path` at one of them.", member.label)
    if not found:
        raise InputError(f"holds no {suffix} file.", "Correct `source.path`.", paths[0])
    return found[0]


def check_size(n_cells: float, file: str) -> None:
    if n_cells > MAX_CELLS:
        cause = f"stands for more than the limit of {MAX_CELLS:,} visits in all."
        raise InputError(cause, "Look for a mistyped number of sites, or split the file.", file)


def read_histories(
    file: HistoryFile, found: Histories, settings: HistorySettings, request: Request, ledger: Ledger
) -> Reading:
    records, visits = _of_sites(file, found, settings, ledger)
    about = About(design="repeat_visits")
    return hand_over(ledger, records, visits, settings, request, about, file.simulated)


def read_captures(
    file: HistoryFile, found: Histories, settings: HistorySettings, request: Request, ledger: Ledger
) -> Reading:
    """The animals of one site, which take the place of its species."""
    if found.covariates:
        detail = (
            f"The animals' groups and covariates are not read: {first_few([*found.covariates])}."
        )
        ledger.remark(file.label, "skipped", "animal_covariates", detail)
    records, visits = _of_sites(file, replace(found, covariates={}), settings, ledger)
    records = records.assign(species=records["site"], site=file.stem)
    visits = visits.assign(site=file.stem).sort_values("surveyed", ascending=False, kind="stable")
    visits = visits.drop_duplicates(["year", "visit"]).reset_index(drop=True)
    about = About(design="captures")
    return hand_over(ledger, records, visits, settings, request, about, file.simulated)


def doubt_sites(found: Histories, file: str, ledger: Ledger) -> None:
    """An animal that was never caught has no history, but most surveys have some empty sites."""
    if (np.nansum(found.values, axis=1) > 0)[found.frequencies > 0].all():
        choices = [
            Choice("they are marked animals, of a closed population", {"each_row": "species"}),
            Choice("they are sites", {"each_row": "site"}),
        ]
        cause = (
            "the histories are taken as those of sites, but each has a find, as an animal's has."
        )
        ledger.doubt("rows_read_as_sites", Question(cause, choices, file))


def _of_sites(
    file: HistoryFile, found: Histories, settings: HistorySettings, ledger: Ledger
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The records and the visits."""
    n_visits = found.values.shape[1]
    check_size(found.frequencies.sum(dtype=float) * n_visits, file.label)
    seasons = _seasons(settings.visits_per_season or found.visits_per_season, n_visits, file.label)
    lines = pd.DataFrame({"file": file.label, "row": found.rows})
    role = f"histories of {n_visits} visits, in {len(seasons)} season(s)"
    roles = {
        name: f"covariate of the {'site' if values.ndim == 1 else 'visit'}"
        for name, values in found.covariates.items()
    }
    n_rows = lines["row"].nunique()
    ledger.files.append(FileRead(file.label, role, file.encoding, n_rows, list(roles), roles))
    unused = ~lines["row"].isin(lines["row"][found.frequencies > 0])
    ledger.note(lines[unused], "dropped", "zero_frequency", "These histories stand for no site.")
    values = _states_settled(found, settings, lines, ledger)
    _doubt_complete_codings(found, file.label, ledger)

    of_site = np.repeat(np.arange(len(values)), found.frequencies.astype(np.int64))
    visits = pd.DataFrame(
        {
            "file": file.label,
            "row": found.rows[of_site].repeat(n_visits),
            "site": np.repeat(_site_names(found), n_visits),
            "year": np.tile(np.repeat(np.arange(len(seasons)), seasons), len(of_site)),
            "visit": np.tile(np.concatenate([np.arange(n) + 1 for n in seasons]), len(of_site)),
        }
    )
    ledger.require_some(visits, "site", "Give the histories a frequency of 1 or more.")
    visits["year"] += settings.first_year
    records = visits.assign(species=settings.species or file.stem, count=values[of_site].ravel())
    visits["surveyed"] = records["count"].notna()
    if found.visit_names:
        visits["visit_name"] = np.tile(found.visit_names, len(of_site))
    for name, covariate in found.covariates.items():
        own = covariate[of_site]
        if (key := covariate_name(name)) in visits:
            cause = f"has two covariates named {shown(name)}, apart from case and spacing."
            raise InputError(cause, "Rename one of them.", file.label)
        visits[key] = own.repeat(n_visits) if own.ndim == 1 else own.ravel()
    return records, visits


def _seasons(given: int | list[int] | None, n_visits: int, file: str) -> list[int]:
    if isinstance(given, list) and len(given) > 1:
        seasons = given
    else:
        each = (given[0] if isinstance(given, list) else given) or n_visits
        seasons = [each] * (n_visits // each)
    if sum(seasons) != n_visits:
        raise InputError(
            f"has {n_visits} visits, which seasons of {given} visits do not add up to.",
            "Set `visits_per_season` to the number in every season, or list one for each.",
            file,
        )
    return seasons


def _states_settled(
    found: Histories, settings: HistorySettings, lines: pd.DataFrame, ledger: Ledger
) -> np.ndarray:
    higher = (found.values > 1).any(axis=1)
    above_one = settings.above_one or ("counts" if found.are_counts else None)
    if not higher.any() or above_one == "counts":
        return found.values
    if above_one is None:
        raise Question(
            "this history holds a number above 1, which may be a state (such as breeding) or a "
            "count.",
            [
                Choice("the numbers are states, which all mean found", {"above_one": "detected"}),
                Choice("they are numbers of animals", {"above_one": "counts"}),
            ],
            lines["file"].iat[0],
            int(found.rows[higher.argmax()]),
        )
    n_visits = int((found.values > 1).sum(axis=1) @ found.frequencies)
    detail = f"The states above 1, on {n_visits:,} visits, count as plain detections."
    ledger.note(lines[higher], "doubted", "states_merged", detail)
    return np.minimum(found.values, 1)


def _site_names(found: Histories) -> list[str]:
    """The file's own names if they tell the histories apart, and else numbers from 1."""
    frequencies = found.frequencies.astype(np.int64).tolist()
    if found.names and all(found.names):
        names = [
            name if frequency == 1 else f"{name} ({copy + 1})"
            for name, frequency in zip(found.names, frequencies, strict=True)
            for copy in range(frequency)
        ]
        if len({"".join(name.casefold().split()) for name in names}) == len(names):
            return names
    return [str(number + 1) for number in range(sum(frequencies))]


def _doubt_complete_codings(found: Histories, file: str, ledger: Ledger) -> None:
    """Users of these programs code a factor as a column per level, and fit without an intercept."""
    for n_axes in (1, 2):
        dummies = {
            name: values
            for name, values in found.covariates.items()
            if values.ndim == n_axes
            and values.dtype.kind == "f"
            and np.isin(values[~np.isnan(values)], (0, 1)).all()
        }
        if len(dummies) > 1:
            total = np.sum(list(dummies.values()), axis=0)
            made = ~np.isnan(total if n_axes == 1 else total + found.values)
            if (total[made] == 1).all():
                detail = (
                    f"The covariates {first_few(list(dummies))} add up to 1. Leave one of them out "
                    "of a formula, or end it with `- 1`."
                )
                ledger.remark(file, "doubted", "complete_coding", detail)
