"""Whether each row of a table is an animal or a group, with its distance."""

import numpy as np

from pipeline_lib.ingest import words
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.numerals import MEANT_AS_NUMBER
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.table.distances import BAND
from pipeline_lib.ingest.table.sniff import roles
from pipeline_lib.ingest.table.table import Table

VISIT = ("region", "site", "year", "visit", "date", "day", "time")
_ZERO = r"0+([.,]0+)?"


def as_animals(table: Table) -> Table | None:
    """The table with its `distance` and its `size`, if the distance is that of each animal."""
    if table.is_open("distance") and table.reading.design in (None, "distance"):
        table = _with_distance(table)
    if "distance" not in table.roles:
        return None
    if table.is_open("site") and (site := table.free(*words.DISTANCE_HEADERS["site"])):
        table = table.naming(site=site)
    if "detected" in table.roles:
        if table.sheet.fits(table.roles["detected"], words.ZERO).any():
            cause = f"{shown(table.roles['detected'])} says that some of its animals were missed."
            raise table.error(cause, "Keep one row for each animal or group that was found.")
        table = table.naming(detected=False)
    size = table.free(*words.DISTANCE_HEADERS["size"])
    if "count" not in table.roles and table.is_open("size"):
        if size and table.sheet.share(size, r"\d.*") > 0.5:
            return table.naming(size=size)
        roles.ask_if_likely(table, "size")
    return table


def _with_distance(table: Table) -> Table:
    design, name = table.reading.design, table.free(*words.DISTANCE_HEADERS["distance"])
    if name and not table.sheet.blank(name).all() and (design or is_of_animals(table, name)):
        return table.naming(distance=name)
    if not design:
        return table.naming(distance=False) if name else table
    if band := table.free(*words.BANDS):
        # Beside dates or visits, the bands cannot stand for the visits.
        is_of_finds = table.has_visits and table.sheet.share(band, BAND) > 0.5
        return table.naming(distance=band) if is_of_finds else table
    if all(edges := [table.free(edge) for edge in words.EDGES[0]]):
        return table.naming(distance=list(filter(None, edges)))
    roles.ask_if_likely(table, "distance")
    return table


def where_are_distances(table: Table) -> Question:
    by_band = Choice("the animals were counted by band", {"columns": {"distance": False}})
    return roles.which(table, "distance", by_band)


def is_of_animals(table: Table, name: str) -> bool:
    """A column of that name may as well give the distance to a road, or the distance walked."""
    sheet = table.sheet
    is_other_shape = "detected" in table.roles or table.reading.duplicates == "largest"
    if is_other_shape or sheet.is_declared_text(name) or sheet.share(name, MEANT_AS_NUMBER) <= 0.5:
        return False
    measured, visits = ~sheet.blank(name), table.groups(*VISIT)
    if "count" in table.roles:
        none_found = sheet.fits(table.roles["count"], _ZERO)
        if (none_found & measured & ~sheet.fits(name, _ZERO)).any():
            return False
        if none_found.any() and not measured[none_found].any():
            return True
    elif not table.has_visits and ("species" in table.roles or not measured.all()):
        return True
    differ, could = (
        (table.values_within(name, visits) > 1).sum(),
        (np.bincount(visits, measured) > 1).sum(),
    )
    if 0 < 2 * differ <= could:
        raise table.question(
            f"{shown(name)} differs between the rows of only {differ} of {could} visits.",
            table.as_covariates("it describes the site or the visit", name),
            roles.offer(table, "distance", name),
        )
    return bool(differ)
