"""Where the surveys and the cells of a map lie."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.formulas.smooths import on_sphere
from pipeline_lib.estimators.formulas.terms import check_expression
from pipeline_lib.ingest.sheets.text import header_key
from pipeline_lib.methods.family.records import Records
from pipeline_lib.methods.family.settings import FamilySettings


@dataclass(frozen=True)
class Axes:
    """The names that a pair of coordinates may have."""

    east: tuple[str, ...]
    north: tuple[str, ...]
    in_degrees: bool

    @property
    def columns(self) -> tuple[str, str]:
        """Their names in the results."""
        return ("longitude", "latitude") if self.in_degrees else ("easting", "northing")

    def points(self, east: Floats, north: Floats) -> Floats:
        """Rows by coordinates, between which straight distances can be taken."""
        return on_sphere(east, north) if self.in_degrees else np.column_stack([east, north])

    def of_surveys(self, records: Records) -> Floats | None:
        """The surveys' `points`, if the records have both columns."""
        return self.points(*values) if (values := self.east_and_north(records)) else None

    def east_and_north(self, records: Records) -> list[Floats] | None:
        known = {header_key(n): n for n, home in records.covariates.items() if home != "visits"}
        values = []
        for names in (self.east, self.north):
            columns = (records.values(known[k]) for k in map(header_key, names) if k in known)
            values += [c for c in columns if c.dtype.kind == "f" and np.isfinite(c).any()][:1]
        return values if len(values) == 2 else None


def possible_axes(settings: FamilySettings) -> Iterator[Axes]:
    """Those of the models' spatial terms, and then the usual ones."""
    for model in settings.specifications.values():
        for _, smooth in model.smooths:
            if smooth.is_spatial:
                east, north = (tuple(check_expression(node)) for node in smooth.variables)
                yield Axes(east, north, smooth.degrees)
    yield Axes(("longitude", "lon", "long", "lng"), ("latitude", "lat"), in_degrees=True)
    yield Axes(("easting", "x", "utm_x"), ("northing", "y", "utm_y"), in_degrees=False)


def survey_points(records: Records, settings: FamilySettings) -> Floats | None:
    found = (axes.of_surveys(records) for axes in possible_axes(settings))
    return next((points for points in found if points is not None), None)
