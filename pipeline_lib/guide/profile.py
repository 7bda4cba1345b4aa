"""What a user's files turn out to hold, as far as it decides which stages and models suit them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.ingest import words
from pipeline_lib.ingest.load import nothing_to_analyse
from pipeline_lib.ingest.model import Format, Reading, Request
from pipeline_lib.ingest.sheets.text import header_key
from pipeline_lib.report.wording import count
from pipeline_lib.settings import Settings
from pipeline_lib.survey.tables import OPTIONAL, PARTITIONED
from pipeline_lib.warehouse.database import connect

ENOUGH_SURVEYS = 20_000
"""Further regions would not change which stages suit the data."""
MAX_LEVELS = 6
_MIN_PER_LEVEL = 5


@dataclass
class Profile:
    reading: Reading
    years: set[int] = field(default_factory=set)
    species: set[str] = field(default_factory=set)
    n_sites: int = 0
    n_surveys: int = 0
    n_visits: int = 0
    n_repeated: int = 0
    """The surveys with two visits or more."""
    total: float = 0
    has_counts: bool = False
    has_uncounted: bool = False
    covariates: dict[str, None] = field(default_factory=dict)
    predictors: dict[str, str] = field(default_factory=dict)
    """The covariates that a model can use in every region, each with its table."""
    first_tables: Mapping[str, pa.Table] = field(default_factory=dict)
    """Those of the first region."""
    is_whole: bool = True

    @property
    def regions(self) -> list[str]:
        return [region.code for region in self.reading.regions]

    @property
    def n_years_compared(self) -> int:
        """Years at different sites show no change."""
        return len(self.years) if self.n_surveys > self.n_sites else 1

    @property
    def surveys_a_year(self) -> float:
        return self.n_surveys / len(self.years)

    @property
    def has_repeats(self) -> bool:
        """A tenth will do: many designs revisit only some of their sites."""
        return 10 * self.n_repeated >= self.n_surveys

    def values(self, name: str) -> list[object]:
        """The distinct values of a column in the first region, whichever table has it."""
        tables = (rows for rows in self.first_tables.values() if name in rows.column_names)
        return next((pc.unique(rows[name]).drop_null().to_pylist() for rows in tables), [])

    def add(self, tables: Mapping[str, pa.Table]) -> None:
        surveys, detections = tables["surveys"], tables["detections"]
        self.years |= set(pc.unique(surveys["year"]).to_pylist())
        self.species |= set(tables["species"]["species"].to_pylist())
        self.n_sites += tables["sites"].num_rows
        self.n_surveys += surveys.num_rows
        self.n_visits += pc.sum(surveys["n_units"]).as_py()
        self.n_repeated += pc.sum(pc.greater(surveys["n_units"], 1)).as_py()
        if detections.num_rows:
            counts = pc.list_flatten(detections["unit_counts"])
            self.total += pc.sum(counts, min_count=0).as_py()
            self.has_counts |= (pc.max(counts).as_py() or 0) > 1
            self.has_uncounted |= detections["count"].null_count > 0
        usable: dict[str, str] = {}
        for table in (*PARTITIONED, *OPTIONAL):
            if table.takes_covariates and "site" in table.key and table.name in tables:
                rows = tables[table.name]
                added = [name for name in rows.column_names if name not in table.column_names]
                self.covariates |= dict.fromkeys(added)
                usable |= {
                    name: table.name
                    for name in added
                    if _can_predict(name, rows[name])
                    and not _repeats_the_finds(rows, name, detections)
                }
        roles = (each for file in self.reading.files for each in file.roles.items())
        for header, role in roles:
            if role not in ("covariate", header_key(header)):  # a key, or the copy of a role
                usable.pop(header_key(header), None)
        known = self.predictors if self.first_tables else usable
        self.predictors = {name: table for name, table in usable.items() if name in known}
        self.first_tables = self.first_tables or tables

    def __str__(self) -> str:
        first, last = min(self.years), max(self.years)
        seasons = "one season" if first == last else f"{len(self.years)} seasons"
        if 1 < first < last:
            seasons += f" from {first} to {last}"
        parts = [
            count(self.n_sites, "site"),
            seasons,
            count(self.n_visits, "visit"),
            count(len(self.species), "species", "species"),
            f"counts that add up to {self.total:,.0f}" if self.has_counts else "presence only",
        ]
        return ", ".join(parts) + ("" if self.is_whole else " (in the first regions)")


def _can_predict(name: str, values: pa.ChunkedArray) -> bool:
    """A gap would cost a model its site, and a name or a sum of the counts explains nothing."""
    is_plain = re.fullmatch(r"[a-z][a-z_]*\d?", name) and not re.search(r"_\d$", name)
    if not is_plain or values.null_count or set(name.split("_")) & set(words.NO_PREDICTORS):
        return False
    sizes = pc.value_counts(values).field("counts").to_numpy()
    if pa.types.is_floating(values.type) and len(sizes) > 2:
        return True
    is_factor = 1 < len(sizes) <= MAX_LEVELS and sizes.min() >= _MIN_PER_LEVEL
    return bool(is_factor) and not pa.types.is_date(values.type)


def _repeats_the_finds(rows: pa.Table, name: str, detections: pa.Table) -> bool:
    """Counts beside 0 and 1 would explain every find, and so leave nothing to have been missed."""
    if not pa.types.is_floating(rows[name].type) or not detections.num_rows:
        return False
    above = rows.filter(pc.greater(rows[name], 0))
    if above.num_rows == rows.num_rows:
        return False
    finds = pc.greater(pc.list_flatten(detections["unit_counts"]), 0)
    is_as_often = "visit" not in rows.column_names or above.num_rows == pc.sum(finds).as_py()
    found = detections.filter(pc.not_equal(detections["count"], 0).fill_null(True))
    return is_as_often and set(above["site"].to_pylist()) == set(found["site"].to_pylist())


def profile_of(source: Format, settings: Settings) -> Profile:
    with TemporaryDirectory() as cache, connect(1) as database:
        profile = Profile(source.read(settings, Request("all", "all", database, Path(cache))))
        for region in profile.reading.regions:
            if profile.n_surveys >= ENOUGH_SURVEYS:
                profile.is_whole = False
            elif (tables := region.load().tables)["surveys"].num_rows:
                profile.add(tables)
    if not profile.n_surveys:
        raise nothing_to_analyse([], settings.input_paths())
    return profile
