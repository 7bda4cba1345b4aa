"""Which events sampled animals. The others, such as measurements of water, give no zeros."""

import re

import pandas as pd

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.adapters.frames import first_few
from pipeline_lib.ingest.dwca.settings import DwcaSettings
from pipeline_lib.ingest.dwca.terms import SILENCE
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy.ledger import Ledger

CHANCE = 0.01
"""Events that share a word are asked about if it is this unlikely that all found nothing."""
_WORD = re.compile(r"[^\W\d_]{3,}")
_NO_SURVEYS, _SURVEYS = "they sampled no animals", "they are surveys that found nothing"


def surveys_only(
    visits: pd.DataFrame, records: pd.DataFrame, settings: DwcaSettings, ledger: Ledger
) -> pd.DataFrame:
    """An event without a find is a zero only if somebody looked."""
    visits = _of_wanted_protocols(visits, records, settings, ledger)
    visits = _of_wanted_gear(visits, records, settings, ledger)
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
        raise Question(
            f"the events of the samplingProtocol {first_few(protocols[idle])} have no occurrence. "
            "They may be measurements, not surveys that found nothing.",
            [
                Choice(_NO_SURVEYS, {"protocols": with_records[:20]}),
                Choice(_SURVEYS, {"protocols": "all"}),
            ],
            visits["file"].iat[0],
            int(visits["row"][idle].iat[0]),
        )
    detail = (
        f"The visits follow several protocols: {first_few(protocols)}. A taxon that one of them "
        "cannot find gets false zeros; `protocols` keeps some."
    )
    ledger.remark(visits["file"].iat[0], "doubted", "several_protocols", detail)
    return visits


def _of_wanted_gear(
    visits: pd.DataFrame, records: pd.DataFrame, settings: DwcaSettings, ledger: Ledger
) -> pd.DataFrame:
    empty = ~visits["event"].isin(records["event"]) & visits["absentTaxa"].isna()
    wanted, file = settings.empty_events, visits["file"].iat[0] if len(visits) else ""
    if wanted == "zeros" or not empty.any():
        return visits
    if isinstance(wanted, list):
        named = pd.Series(False, visits.index)
        for word in wanted:
            has_it = visits["visit_name"].str.contains(_as_words(word), case=False)
            if not has_it.any():
                cause = f"has no eventID with the word {shown(word)}, which `empty_events` names."
                raise InputError(cause, "Correct it, or remove it.", file)
            named |= has_it
        empty &= named
    if wanted:
        detail = "These events have no occurrence, and `empty_events` says that nobody looked."
        return ledger.drop(visits, empty, "sampled_no_animals", detail)

    idle = _idle_words(visits, empty)
    cause = f"{empty.sum():,} of {len(visits):,} events have no occurrence"
    zeros = Choice(_SURVEYS, {"empty_events": "zeros"})
    if gear := sorted(set(idle)):
        cause += f", and none of those named {first_few(gear)} has one. They may be measurements."
        choices = [Choice(_NO_SURVEYS, {"empty_events": gear}), zeros]
        raise Question(cause, choices, file, int(visits["row"][idle.index[0]]))
    if settings.protocols is None and visits[list(SILENCE)][empty].isna().all(axis=None):
        choices = [zeros, Choice(_NO_SURVEYS, {"empty_events": "leave_out"})]
        question = Question(f"{cause}, and are zeros for every taxon.", choices, file)
        ledger.doubt("empty_events", question, int(empty.sum()))
    return visits


def _idle_words(visits: pd.DataFrame, empty: pd.Series) -> pd.Series:
    """For each event that has one, a word of its identifier that only empty events have.

    Publishers name the gear there, as in `st1:ctd2`.
    """
    words = visits["visit_name"].str.casefold().map(lambda name: _WORD.findall(name)).explode()
    uses = pd.DataFrame({"word": words.dropna()}).join(visits[["site"]].assign(empty=empty))
    by_word = uses.groupby("word")
    idle = by_word["empty"].transform("all")
    idle &= empty.mean() ** by_word["empty"].transform("size") < CHANCE
    # A word that one site alone has is its name.
    idle &= by_word["site"].transform("nunique") > 1
    return uses["word"][idle].groupby(level=0).first()


def _as_words(text: str) -> str:
    return rf"(?:^|[\W\d_]){re.escape(text)}(?:$|[\W\d_])"
