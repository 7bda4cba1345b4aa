"""What a column may be that differs between the rows of what was read as one visit."""

from collections.abc import Sequence
from functools import partial

from pipeline_lib.ingest import words
from pipeline_lib.ingest.designs import DESIGNS
from pipeline_lib.ingest.questions import Choice, one_or_list
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table.shapes import are_replicates
from pipeline_lib.ingest.table.table import Table, Tables
from pipeline_lib.ingest.tidy.source import Advice

ADD = Choice("the rows count different animals, which are to be added up", {"duplicates": "add"})
ROWS_ARE_VISITS = Choice("each row is a visit of its own", {"each_row": "visit"})
_LARGEST = Choice("the rows may count the same animals", {"duplicates": "largest"})


def advice_for(tables: Tables) -> Advice:
    table = tables.records[0]
    return Advice(partial(telling_apart, table), partial(_for_repeats, table), tables.undeclared)


def _for_repeats(table: Table, differing: Sequence[str]) -> list[Choice]:
    keys = telling_apart(table, differing) if differing else []
    if table.reading.visit_columns or "history" in table.roles:
        # Adding the rows of two samples would make visits of their first and second replicates.
        is_sample = any(name in (*words.VISITS, *words.SEASONS) for name in differing)
        is_stray = table.reading.design == "removal" and set(differing).isdisjoint(words.CLASSES)
        return keys if keys and is_sample else [ADD, *keys] if is_stray else [*keys, ADD]
    if "species" not in table.roles or table.reading.species_columns:
        return [*keys, *[ROWS_ARE_VISITS] * ("visit" not in table.roles), ADD, _LARGEST]
    # In a list of species, a second row is most often a second sighting.
    known = {*words.VISITS, *words.SEASONS, *words.AREAS, *words.REPLICATES, *words.LIKELY["site"]}
    known |= {*words.CLASSES} if table.reading.design == "removal" else set()
    is_key = not (known - {"time"}).isdisjoint(differing)
    once = [ROWS_ARE_VISITS] * (not differing and "visit" not in table.roles)
    return [*keys, ADD, _LARGEST] if is_key else [ADD, *keys, _LARGEST, *once]


def telling_apart(table: Table, differing: Sequence[str]) -> list[Choice]:
    headers = [table.original.find(name) or name for name in differing]
    keys, what = set(map(header_key, headers)), " with ".join(map(shown, headers))

    def naming(meaning: str, role: str, names: Sequence[str]) -> Choice:
        names = list(dict.fromkeys(names))
        return Choice(f"{what} {meaning}", {"columns": {role: one_or_list(names)}})

    if keys & set(words.OF_SIGHTINGS):
        return []
    visit = _as_visits(table, headers, what)
    year = naming("stands for the year or season", "year", [*table.headers("year"), *headers])
    site = naming("is part of the site's name", "site", [*headers, *table.headers("site")])
    kinds = "names groups that are to be estimated apart, like species"
    species = [naming(kinds, "species", [*table.headers("species"), *headers])]
    species = [] if table.reading.species_columns else species
    if keys <= set(words.CLASSES):
        return species
    if keys <= {*words.AREAS, *words.LIKELY["site"]} - {*words.VISITS}:
        return [site, *visit]
    if keys & set(words.REPLICATES) and not table.reading.visit_columns:
        return [Choice(f"{what} numbers the replicates of a visit", _LARGEST.keys), *visit]
    # Passes, bands and observers are the visits, and nothing else can be.
    if table.reading.design and DESIGNS[table.reading.design].visit_headers:
        return [site, year, *species] if keys & set(words.VISITS) else [*species, site, year]
    if keys & set(words.VISITS):
        return visit
    return [year, *visit] if keys & set(words.SEASONS) else [site, *visit, year, *species]


def _as_visits(table: Table, headers: Sequence[str], what: str) -> list[Choice]:
    visit = table.headers("visit") or table.headers("date") or table.headers("day")
    is_sample = header_key(headers[0]) in words.SAMPLES
    own: dict[str, object] = {"columns": {"visit": one_or_list(headers)}}
    if table.reading.visit_columns and not are_replicates(table):
        keys = own | {"visit_columns": table.spread}
        return [Choice(f"{what} names the visits, and the columns are replicates to pool", keys)]
    if is_sample and not table.reading.visit_columns:
        keys = own | {"duplicates": "add" if "count" in table.roles else "largest"}
        return [Choice(f"{what} names the visits, and its rows are replicates to pool", keys)]
    # The time within a date has no column of its own.
    names = [*visit, *filter(table.original.has, headers)]
    choice = {"columns": {"visit": one_or_list(names)}}
    more = [Choice("its rows are more replicates to pool", _LARGEST.keys)] * is_sample
    return [Choice(f"{what} tells visits apart", choice), *more]
