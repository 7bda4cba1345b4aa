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
    """2 where the headers name the design, and 1 where the table has its shape."""
    sets = [each for each in find_families(table.free_columns) if len(each.headers) > 1]
    signs = {
        name: 2
        for name, design in DESIGNS.items()
        if table.free(*design.visit_headers) or any(design.numbered & set(s.words) for s in sets)
    }
    if table.free(*words.ORDINALS[:1]) and table.free(*words.ORDINALS[1:2]):
        signs["removal"] = 2
    if _has_distances(table):
        signs["distance"] = 3
    years = table.roles.get("year") or next(iter(roles.candidates(table, "year")), None)
    n_years = len(table.sheet.columns[years].values) if years else 0
    has_count = table.has_counts or roles.candidates(table, "count")
    # Among many columns, a few that end in numbers are more likely codes of species.
    is_numbered = 5 * sum(len(each.headers) for each in sets) > len(table.free_columns)
    has_visits = (
        "visit" in table.roles or "detected" in table.roles or (is_numbered and not has_count)
    )
    if any(each.are_years for each in sets) or (
        n_years >= _MIN_YEARS and has_count and not has_visits
    ):
        signs["yearly_counts"] = 1
    is_repeated = table.has_visits or has_visits or n_years > 1 or roles.candidates(table, "visit")
    is_history = table.free(*words.HISTORIES)
    is_of_species = any(words.OF_SPECIES & set(each.words) for each in sets)
    if is_of_species or not (is_repeated or is_history):
        signs["species_lists"] = 1
    if (
        is_history
        and not {"site", "species"} & set(table.roles)
        and not table.sheet.fits(is_history, "[-0.]+").any()
    ):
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
