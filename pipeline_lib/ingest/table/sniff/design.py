"""Which design a source's headers and cells suggest."""

from itertools import pairwise

from pipeline_lib.ingest import words
from pipeline_lib.ingest.designs import DESIGNS
from pipeline_lib.ingest.questions import Question
from pipeline_lib.ingest.sheets.families import find_families
from pipeline_lib.ingest.table.distances import BAND, band_in, edges_of
from pipeline_lib.ingest.table.files import open_files
from pipeline_lib.ingest.table.settings import TableSettings
from pipeline_lib.ingest.table.sniff import distances, roles, shape
from pipeline_lib.ingest.table.sniff.source import table_of
from pipeline_lib.ingest.table.table import Table
from pipeline_lib.ingest.tidy.ledger import Ledger

_MIN_YEARS = 5


def likely_designs(keys: TableSettings) -> list[str]:
    """All that a table may have, the likeliest first."""
    tables = [table_of(file, keys, Ledger()) for file in open_files(keys, Ledger()).under_path]
    table = max(tables, key=lambda each: (shape.names_its_counts(each), len(each.sheet)))
    shape.refuse_record_for_header(table)
    signs = _signs(table)
    return sorted((name for name in DESIGNS if name != "cameras"), key=lambda n: -signs.get(n, 0))


def _signs(table: Table) -> dict[str, int]:
    """Higher where the headers name the design than where the table only has its shape."""
    sets = [each for each in find_families(table.free_columns) if len(each.headers) > 1]
    signs = {
        name: 2
        for name, design in DESIGNS.items()
        if table.free(*design.visit_headers) or any(design.numbered & set(s.words) for s in sets)
    }
    if any(all(map(table.free, pair)) for pair in (words.ORDINALS[:2], ("catch", "effort"))):
        signs["removal"] = 2
    if _has_distances(table):
        signs["distance"] = 3
    years = table.roles.get("year") or next(iter(roles.candidates(table, "year")), None)
    n_years = len(table.sheet.columns[years].values) if years else 0
    is_counted = table.has_counts or roles.candidates(table, "count") or n_years == len(table.sheet)
    # Among many columns, a few that end in numbers are more likely codes of species.
    is_numbered = 5 * sum(len(each.headers) for each in sets) > len(table.free_columns)
    has_visits = {"visit", "detected"} & set(table.roles) or (is_numbered and not is_counted)
    if any(s.are_years for s in sets) or (n_years >= _MIN_YEARS and is_counted and not has_visits):
        signs["yearly_counts"] = 1
    history = table.free(*words.HISTORIES)
    is_repeated = table.has_visits or has_visits or n_years > 1 or roles.candidates(table, "visit")
    if any(words.OF_SPECIES & set(each.words) for each in sets) or not (is_repeated or history):
        signs["species_lists"] = 1
    is_unnamed = not {"site", "species"} & set(table.roles)
    if history and is_unnamed and not table.sheet.fits(history, "[-0.]+").any():
        signs["captures"] = 1
    return signs


def _has_distances(table: Table) -> bool:
    if table.free(*words.DISTANCE_HEADERS["site"]) or any(
        all(map(table.free, pair)) for pair in words.EDGES
    ):
        return True
    bands = [edges_of(band) for name in table.free_columns if (band := band_in(name))]
    if len(bands) > 2 and bands[0][0] == 0 and all(a[1] == b[0] for a, b in pairwise(bands)):
        return True
    names = roles.candidates(table.told({"design": "distance"}), "distance")
    sites = roles.candidates(table, "site")
    table = table.naming(site=sites[0]) if sites and "site" not in table.roles else table
    try:
        return any(
            table.sheet.share(n, BAND) > 0.5 or distances.is_of_animals(table, n) for n in names
        )
    except Question:
        return False
