"""From an archive's events and occurrences to visits and the finds on them."""

import json

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.adapters.frames import first_few
from pipeline_lib.ingest.adapters.hand_over import hand_over, one_spelling
from pipeline_lib.ingest.adapters.package import Package
from pipeline_lib.ingest.adapters.taxa import keep_wanted_taxa
from pipeline_lib.ingest.dwca.events import Events, choose_units
from pipeline_lib.ingest.dwca.occurrences import with_counts, with_unknowns
from pipeline_lib.ingest.dwca.settings import DwcaSettings
from pipeline_lib.ingest.dwca.tables import read_tables
from pipeline_lib.ingest.dwca.terms import SCOPE
from pipeline_lib.ingest.dwca.visits import describe
from pipeline_lib.ingest.model import Reading, Request
from pipeline_lib.ingest.sheets.text import shown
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
    detail = "These occurrences name an event that the archive lacks."
    records = ledger.drop(records, records["event"] < 0, "unknown_event", detail)
    ledger.require_some(records, "occurrence", _CHECK_LINKS)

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
    visits = _surveys_only(visits, records, settings, ledger)
    visits = _numbered(one_spelling(ledger, visits, settings))
    records["unit"] = pd.Index(visits["event"]).get_indexer(records["event"])
    detail = "The events of these occurrences are left out."
    records = ledger.drop(records, records["unit"] < 0, "event_left_out", detail)
    records = keep_wanted_taxa(records, settings.taxa, ledger)
    ledger.require_some(records, "occurrence", _CHECK_LINKS)

    records = with_unknowns(records, visits, settings.complete_lists, ledger)
    names = records.groupby("species", as_index=False)[["file", "row", "vernacularName"]].first()
    names = names.rename(columns={"vernacularName": "common_name"})
    names["scientific_name"] = names["species"]
    keys = visits.filter(["region", "site", "year", "visit"]).iloc[records["unit"]]
    finds = records[["file", "row", "species", "count"]].join(keys.set_index(records.index))
    visits = visits.drop(columns=["event", "order", *SCOPE]).dropna(axis=1, how="all")
    return hand_over(
        ledger, finds, visits, settings, request, _ABOUT, package.simulated, archive.credit, names
    )


def _surveys_only(
    visits: pd.DataFrame, records: pd.DataFrame, settings: DwcaSettings, ledger: Ledger
) -> pd.DataFrame:
    """An event without a find is a zero only if somebody looked."""
    visits = _of_wanted_protocols(visits, records, settings, ledger)
    if "effort" in visits:
        found = visits["event"].isin(records["event"][records["count"] > 0])
        detail = "These events have an effort of 0 and no find, so nobody looked."
        visits = ledger.drop(visits, (visits["effort"] == 0) & ~found, "no_effort", detail)
    detail = "These events have no date, or one that spans several years."
    visits = ledger.drop(visits, visits["year"].isna(), "no_date", detail)
    detail = "These events lack what `site` names."
    visits = ledger.drop(visits, visits["site"].isna(), "no_site", detail)
    ledger.require_some(visits, "event", "Check `unit`, `site` and `protocols`.")
    return visits


def _of_wanted_protocols(
    visits: pd.DataFrame, records: pd.DataFrame, settings: DwcaSettings, ledger: Ledger
) -> pd.DataFrame:
    protocols = visits["protocol"].fillna("")
    if isinstance(settings.protocols, list):
        folded, wanted = protocols.str.casefold(), [p.casefold() for p in settings.protocols]
        for name in sorted(set(wanted) - set(folded)):
            cause = f"has no samplingProtocol {shown(name)}, which `protocols` names."
            raise InputError(cause, suggest(name, protocols.unique()), visits["file"].iat[0])
        detail = f"`protocols` leaves out {first_few(protocols[~folded.isin(wanted)])}."
        return ledger.drop(visits, ~folded.isin(wanted), "other_protocol", detail)
    if settings.protocols == "all" or protocols.nunique() == 1:
        return visits
    with_records = protocols[visits["event"].isin(records["event"])].unique().tolist()
    if (idle := ~protocols.isin(with_records)).any():
        raise InputError(
            f"the events of the samplingProtocol {first_few(protocols[idle])} have no occurrence. "
            "They may be measurements, not surveys that found nothing.",
            f"Say which: `protocols: {json.dumps(with_records[:20], ensure_ascii=False)}` leaves "
            "them out, and `protocols: all` counts them as zeros.",
            visits["file"].iat[0],
            int(visits["row"][idle].iat[0]),
        )
    detail = (
        f"The visits follow several protocols: {first_few(protocols)}. A taxon that one of them "
        "cannot find gets false zeros; `protocols` keeps some."
    )
    ledger.remark(visits["file"].iat[0], "doubted", "several_protocols", detail)
    return visits


def _numbered(visits: pd.DataFrame) -> pd.DataFrame:
    """In the order of time within a site and year, and else in that of the file."""
    visits = visits.sort_values("order", kind="stable", ignore_index=True)
    survey = visits.filter(["region", "site", "year"]).columns.tolist()
    visit = visits.groupby(survey).cumcount() + 1
    return visits.assign(year=visits["year"].astype(np.int64), visit=visit)
