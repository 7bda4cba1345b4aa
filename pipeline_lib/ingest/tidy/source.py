"""What a reader hands over to be made a survey."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from pipeline_lib.ingest.questions import Choice
from pipeline_lib.ingest.sheets.families import Numbers

Covariates = Callable[[set[Numbers]], pd.DataFrame]
"""A table of covariates. It is told each (year, visit), which a wide table's headers may give."""


@dataclass(frozen=True)
class Rules:
    """docs/config.md explains those that are keys of `format: table`."""

    duplicates: str = "add"
    keep_apart: bool | Sequence[str] = False
    spellings: Mapping[str, str] = field(default_factory=dict)
    year_starts: int | None = 1
    only_year: int = 1
    """The year of records that have neither a year nor a date."""
    unlisted_are_zeros: bool = True
    blanks_are_zeros: bool = False
    times_are_visits: bool = False
    """Whether each time of day is a visit, and not the time of a sighting."""
    rows_are_visits: bool = False
    visits_are_places: bool = False
    """Whether each visit's number is known to be its place in the history."""
    every_visit_made: bool = False
    seasons_are_counted: bool = False
    """Whether the seasons are cut from a history, so that headers may number them from 1."""


@dataclass(frozen=True)
class Advice:
    """The reader's own keys. Each is given the covariates that tell some rows apart."""

    for_differences: Callable[[Sequence[str]], Sequence[Choice]] = lambda names: ()
    """For the rows of one visit."""
    for_repeats: Callable[[Sequence[str]], Sequence[Choice]] = lambda names: ()
    """For the rows of one visit and species."""
    for_unmatched: Mapping[str, Sequence[Choice]] = field(default_factory=dict)
    """By file, where a table was only guessed to hold covariates, and may list the visits made."""


@dataclass(frozen=True)
class Source:
    """Frames as `frames` describes them. In `visits`, the count is 0, or NaN if not made."""

    records: pd.DataFrame
    visits: pd.DataFrame | None
    covariates: Sequence[Covariates]
    file: str
    """The first file of records."""
    rules: Rules
    advice: Advice = field(default_factory=Advice)
    roles: Mapping[str, str] = field(default_factory=dict)
    """The header of each covariate that has a role, such as `effort`."""
    measured_in: Mapping[str, str] = field(default_factory=dict)
