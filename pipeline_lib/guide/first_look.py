"""What a user's files turn out to hold, and which keys they leave open."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import yaml
from pydantic import ValidationError

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.formats import load_format
from pipeline_lib.ingest.load import nothing_to_analyse
from pipeline_lib.ingest.model import Note, Request
from pipeline_lib.survey.tables import PARTITIONED
from pipeline_lib.warehouse.database import connect

Keys = dict[str, Any]

ENOUGH_SURVEYS = 20_000
"""Further regions would not change which stages suit the data."""
MAX_QUESTIONS = 4
_SETTING = r"`\w+: [^`]+`"


@dataclass
class Profile:
    regions: list[str]
    years: set[int] = field(default_factory=set)
    species: set[str] = field(default_factory=set)
    n_sites: int = 0
    n_surveys: int = 0
    n_repeated: int = 0
    """The surveys with two visits or more."""
    has_counts: bool = False
    has_uncounted: bool = False
    has_uneven_effort: bool = False
    covariates: dict[str, None] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    is_whole: bool = True

    @property
    def n_years_compared(self) -> int:
        """Years at different sites show no change."""
        return len(self.years) if self.n_surveys > self.n_sites else 1

    def add(self, tables: Mapping[str, pa.Table]) -> None:
        surveys = tables["surveys"]
        self.years |= set(pc.unique(surveys["year"]).to_pylist())
        self.species |= set(tables["species"]["species"].to_pylist())
        self.n_sites += tables["sites"].num_rows
        self.n_surveys += surveys.num_rows
        self.n_repeated += pc.sum(pc.greater(surveys["n_units"], 1)).as_py()
        if tables["detections"].num_rows:
            most = pc.max(pc.list_flatten(tables["detections"]["unit_counts"])).as_py()
            self.has_counts |= (most or 0) > 1
            self.has_uncounted |= tables["detections"]["count"].null_count > 0
        for table in (table for table in PARTITIONED if "site" in table.key):
            rows = tables[table.name]
            added = [name for name in rows.column_names if name not in table.column_names]
            self.covariates |= dict.fromkeys(added)
            if "effort" in added and pa.types.is_floating(rows["effort"].type):
                self.has_uneven_effort |= pc.count_distinct(rows["effort"]).as_py() > 1


@dataclass(frozen=True)
class Question:
    text: str
    choices: list[Keys]


def look_at(format_name: str, paths: list[Path]) -> tuple[Profile | None, list[Question]]:
    """Where the reader stops for a choice, tries the choices so as to see the data all the same."""
    keys: Keys = {"path": paths}
    outcome = _try(format_name, keys)
    questions: list[Question] = []
    while isinstance(outcome, InputError) and len(questions) < MAX_QUESTIONS:
        choices = list(choices_in(outcome.remedy, format_name))
        if not choices and not questions:
            raise outcome
        place = f"{Path(str(outcome.file)).name}: " if outcome.file else ""
        questions.append(Question(f"{place}{outcome.cause} {outcome.remedy}", choices))
        stuck, outcome = outcome, None
        for choice in choices:
            tried = _try(format_name, _merged(keys, choice))
            is_new = isinstance(tried, InputError) and _is_new(tried, stuck, format_name)
            if isinstance(tried, Profile) or is_new:
                keys, outcome = _merged(keys, choice), tried
                break
    return outcome if isinstance(outcome, Profile) else None, questions


def _is_new(error: InputError, earlier: InputError, format_name: str) -> bool:
    """Whether it asks about another key, and is not the same doubt or a wrong guess."""

    def keys_of(each: InputError) -> set[str]:
        choices = choices_in(each.remedy, format_name)
        return {
            f"{k} {list(v) if isinstance(v, dict) else ''}" for c in choices for k, v in c.items()
        }

    return bool(keys_of(error)) and keys_of(error).isdisjoint(keys_of(earlier))


def choices_in(text: str, format_name: str) -> Iterator[Keys]:
    """Messages show each choice as `key: value`, as the config would have it."""
    known = set(load_format(format_name).settings.model_fields) - {"format", "path"}
    for together in dict.fromkeys(re.findall(rf"{_SETTING}(?: and {_SETTING})*", text)):
        quoted = together.strip("`").replace("` and `", ", ")
        try:
            choice = yaml.safe_load(f"{{{quoted}}}")
        except (yaml.YAMLError, ValueError):
            continue
        if isinstance(choice, dict) and known >= set(choice):
            yield choice


def _merged(keys: Keys, choice: Keys) -> Keys:
    blocks = {
        name: keys[name] | block
        for name, block in choice.items()
        if isinstance(block, dict) and isinstance(keys.get(name), dict)
    }
    return keys | choice | blocks


def _try(format_name: str, keys: Keys) -> Profile | InputError | None:
    source = load_format(format_name)
    try:
        settings = source.settings.model_validate(keys)
    except ValidationError:
        return None
    with TemporaryDirectory() as cache, connect(1) as database:
        try:
            reading = source.read(settings, Request("all", "all", database, Path(cache)))
            profile = Profile([region.code for region in reading.regions])
            profile.notes += reading.notes
            for region in reading.regions:
                if profile.n_surveys >= ENOUGH_SURVEYS:
                    profile.is_whole = False
                elif (tables := region.load().tables)["surveys"].num_rows:
                    profile.add(tables)
        except InputError as error:
            return error
    return profile if profile.n_surveys else nothing_to_analyse([], keys["path"])
