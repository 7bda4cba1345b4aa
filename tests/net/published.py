"""A finished analysis as a reader gets it: its tables and its pages."""

import json
from dataclasses import dataclass, field
from functools import cached_property

import duckdb
import numpy as np
from scipy.stats import t as student

from pipeline_lib.files import file_key
from tests.net.claims import claims_of
from tests.net.pages import read_page

NO_LABELS = {"stage", "study", "position", "row", "point", "step"}
"""Keys that only keep a table's rows apart, and that no figure needs to name."""
SQUARE = ("i", "j")
"""The keys of a square on a map of cells: its column from the west, and row from the south."""
RECORDS = {"detections", "histories", "visits", "surveys", "frequencies", "sites", "data_quality"}


@dataclass(eq=False)
class Source:
    """A result table, or a view of `claims/`, from which a figure may take its numbers."""

    name: str
    keys: list
    rows: list
    is_view: bool = False
    _groups: dict = field(default_factory=dict)

    def grouped(self, keys):
        if keys not in self._groups:
            groups = self._groups[keys] = {}
            for row in self.rows:
                groups.setdefault(tuple(row[key] for key in keys), []).append(row)
        return self._groups[keys]

    def cells(self, rows):
        """The numbers of one group of rows, as an array of rows by `numeric` columns."""
        if id(rows) not in self._groups:
            self._groups[id(rows)] = np.array(
                [[row[c] for c in self.numeric] for row in rows], float
            )
        return self._groups[id(rows)]

    def siblings(self, row, *keys):
        """The rows that differ from this one in these keys alone."""
        others = tuple(key for key in self.keys if key not in keys)
        return self.grouped(others)[tuple(row[key] for key in others)]

    @cached_property
    def numeric(self):
        return [
            column
            for column in self.rows[0]
            if any(is_number(row[column]) for row in self.rows[:: 1 + len(self.rows) // 2000])
        ]


def is_number(cell):
    return isinstance(cell, int | float) and not isinstance(cell, bool)


class Published:
    def __init__(self, results):
        self.folder = results
        self.config = json.loads((results / "provenance.json").read_text())["config"]
        self.resources = json.loads((results / "datapackage.json").read_text())["resources"]
        self.database = duckdb.connect()
        self.database.execute(f"ATTACH '{results / 'survey.duckdb'}' AS run (READ_ONLY)")
        quantiles = student.ppf(0.975, range(1, 500)).tolist()
        self.database.execute(f"CREATE TEMP MACRO student(df) AS ({quantiles}::DOUBLE[])[df]")
        for name in ("config", "setting"):
            self.database.execute(
                f"CREATE TEMP MACRO {name}(path) AS "
                f"json_extract_string(getvariable('{name}'), '$.' || path)"
            )
        self._sources = {}
        regions = self.rows("FROM regions") if self.config["source"] else []
        self.region_names = {row["region"]: row["region_name"] for row in regions}
        self.has_one_region = len(regions) == 1
        species = self.rows("FROM species") if regions else []
        self.species_names = {
            row["species"]: row["common_name"] or row["scientific_name"] or row["species"]
            for row in species
        }

    def rows(self, sql, stage=None, study=None):
        """In the SQL, `setting('lag')` reads the method's keys and `config('stages.x')` any."""
        settings = self.config["studies"][study] if study else self.config["stages"].get(stage)
        for name, value in {"config": self.config, "setting": settings}.items():
            self.database.execute(f"SET VARIABLE {name} = ?", [json.dumps(value)])
        self.database.execute(f'USE run."{f"study_{study}" if study else "main"}"')
        return self.database.sql(sql).to_arrow_table().to_pylist(maps_as_pydicts=None)

    def tables(self, study=None):
        """The keys of each table, by its name."""
        folder = f"studies/{study}" if study else "tables"
        return {
            name.removesuffix(".parquet"): resource["schema"].get("primaryKey", [])
            for resource in self.resources
            for place, _, name in [resource["path"].rpartition("/")]
            if place == folder
        }

    def methods(self, study=None):
        return [self.config["studies"][study]["method"]] if study else list(self.config["stages"])

    def sources(self, study=None):
        if study not in self._sources:
            found = [*self._views(study)]
            hidden = {view.name for view in found} | (set() if study else RECORDS)
            for name, keys in self.tables(study).items():
                if name not in hidden:
                    if name == "findings":
                        keys = [*keys, "species_group", "species", "title"]
                    rows = self.rows(f'FROM "{name}"', study=study)
                    found.append(Source(name, [k for k in keys if k not in NO_LABELS], rows))
            self._sources[study] = [source for source in found if source.rows]
        return self._sources[study]

    def _views(self, study):
        tables = self.tables(study)
        known = {key for keys in tables.values() for key in keys} | {"quantity", *SQUARE}
        for method in self.methods(study) if study else ["frame", *self.methods()]:
            for name, sql in claims_of(method).views.items():
                try:
                    rows = self.rows(sql, method, study)
                except duckdb.CatalogException:  # a study writes only the tables that it needs
                    continue
                keys = [key for key in (rows[0] if rows else ()) if key in known - NO_LABELS]
                yield Source(name, keys, rows, is_view=True)

    @cached_property
    def status_meanings(self):
        fields = (field for resource in self.resources for field in resource["schema"]["fields"])
        statuses = (field.get("values", {}) for field in fields if field["name"] == "status")
        return {meaning for each in statuses for meaning in each.values()}

    @cached_property
    def pages(self):
        return [read_page(file) for file in sorted(self.folder.glob("report/*.html"))]

    def study_of(self, page):
        names = self.config["studies"]
        return next((n for n in names if page.name == f"{file_key(f'study {n}')}.html"), None)

    def scope_of(self, page):
        """The keys that a page fixes for all that it shows."""
        for species, name in self.species_names.items():
            if page.name.startswith("species-") and page.title == name:
                return {"species": species}
        for group in self.config["groups"]:
            if page.name in (f"{file_key(f'{kind} {group}')}.html" for kind in ("group", "brief")):
                only = {"region": next(iter(self.region_names))} if self.has_one_region else {}
                return {"species_group": group} | only
        for region, name in self.region_names.items():
            is_own = page.name.startswith("region-") and page.title.endswith(name)
            if is_own or (page.name == "index.html" and self.has_one_region):
                return {"region": region}
        return {}
