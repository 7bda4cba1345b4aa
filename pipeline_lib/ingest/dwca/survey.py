"""From an archive's events and occurrences to visits and the finds on them."""

import numpy as np
import pandas as pd

from pipeline_lib.ingest.adapters.hand_over import hand_over, one_spelling
from pipeline_lib.ingest.adapters.package import Package
from pipeline_lib.ingest.adapters.taxa import keep_wanted_taxa
from pipeline_lib.ingest.dwca.events import Events, ask_about_misspelt, choose_units
from pipeline_lib.ingest.dwca.occurrences import doubt_capped_counts, with_counts, without_subtotals
from pipeline_lib.ingest.dwca.sampled import surveys_only
from pipeline_lib.ingest.dwca.settings import DwcaSettings
from pipeline_lib.ingest.dwca.tables import read_tables
from pipeline_lib.ingest.dwca.terms import SILENCE
from pipeline_lib.ingest.dwca.visits import describe
from pipeline_lib.ingest.dwca.zeros import with_unknowns
from pipeline_lib.ingest.model import Reading, Request
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.survey.about import About

_ABOUT = About(
    rules=(
        "Each sampling event of the chosen kind is a visit, with the occurrences of the events "
        "below it. A taxon without an occurrence is a zero, unless the archive says that it was "
        "not looked for.",
    )
)
_CHECK_LINKS = "Check `unit`, and that the occurrences name their events."


def read_archive(settings: DwcaSettings, request: Request) -> Reading:
    package, ledger = Package(settings.path), Ledger()
    own_terms = [term for term in (settings.site, settings.region) if term]
    archive = read_tables(package, own_terms, settings.read, ledger)
    events = Events(archive.events, archive.humboldt, ledger)
    records = with_counts(archive.occurrences, ledger)
    records["event"] = events.of(records)
    if not settings.unknown_events:
        ask_about_misspelt(events, records)
    detail = "These occurrences name an event that the archive lacks."
    records = ledger.drop(records, records["event"] < 0, "unknown_event", detail)
    ledger.require_some(records, "occurrence", _CHECK_LINKS)
    records = without_subtotals(records, events, settings.inclusive_counts, ledger)
    doubt_capped_counts(records, events, ledger)

    if settings.unit:
        is_unit = events.of_kinds(settings.unit, "unit")
    else:
        is_unit = choose_units(events, records, ledger)
    records["event"] = events.nearest(is_unit)[records["event"]]
    detail = (
        "These occurrences belong to no event of the kind that `unit` chose, nor lie below one."
    )
    records = ledger.drop(records, records["event"] < 0, "outside_units", detail)
    visits = describe(events, is_unit, settings, ledger)
    visits = surveys_only(visits, records, settings, ledger)
    visits = _numbered(one_spelling(ledger, visits, settings))
    records["unit"] = pd.Index(visits["event"]).get_indexer(records["event"])
    detail = "The events of these occurrences are left out."
    records = ledger.drop(records, records["unit"] < 0, "event_left_out", detail)
    records = keep_wanted_taxa(records, settings, ledger)
    ledger.require_some(records, "occurrence", _CHECK_LINKS)

    records = with_unknowns(records, visits, settings.complete_lists, ledger)
    names = records.groupby("species", as_index=False)[["file", "row", "vernacularName"]].first()
    names = names.rename(columns={"vernacularName": "common_name"})
    names["scientific_name"] = names["species"]
    keys = visits.filter(["region", "site", "year", "visit"]).iloc[records["unit"]]
    finds = records[["file", "row", "species", "count"]].join(keys.set_index(records.index))
    visits = visits.drop(columns=["event", "order", *SILENCE]).dropna(axis=1, how="all")
    return hand_over(
        ledger, finds, visits, settings, request, _ABOUT, package.simulated, archive.credit, names
    )


def _numbered(visits: pd.DataFrame) -> pd.DataFrame:
    """In the order of time within a site and year, and else in that of the file."""
    visits = visits.sort_values("order", kind="stable", ignore_index=True)
    survey = visits.filter(["region", "site", "year"]).columns.tolist()
    visit = visits.groupby(survey).cumcount() + 1
    return visits.assign(year=visits["year"].astype(np.int64), visit=visit)
