"""What silence says: whether a taxon without an occurrence was absent, or not looked for."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.adapters.frames import first_few
from pipeline_lib.ingest.dwca.terms import LINEAGE, NO, SILENCE, YES
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.taxon_names import canonical_name
from pipeline_lib.ingest.tidy.ledger import Ledger

MAX_UNKNOWN_CELLS = 20_000_000
_COMPLETE, _INCOMPLETE = "reportedcomplete", "reportedincomplete"


def with_unknowns(
    records: pd.DataFrame, visits: pd.DataFrame, complete: bool | None, ledger: Ledger
) -> pd.DataFrame:
    """Adds a blank count wherever a taxon without a row was not looked for. The rest are zeros.

    `records.unit` is a position among the visits.
    """
    if complete:
        return records
    taxa = records.drop_duplicates("species").reset_index(drop=True)
    stated = visits[list(SILENCE)].fillna("")
    scope_of = stated.groupby(list(SILENCE), sort=False).ngroup().to_numpy()
    lineages = _lineages(records, taxa["species"])
    scopes = stated.drop_duplicates().to_dict("records")
    verdicts = [_zeros_follow(lineages, scope) for scope in scopes]
    is_zero = np.array([zeros for zeros, _ in verdicts]) & (complete is None)
    is_zero |= np.array([_among(lineages, _names_in(scope["absentTaxa"])) for scope in scopes])
    if complete is None:
        assumed = np.array([zeros.any() and not shown for zeros, shown in verdicts])[scope_of]
        _doubt_lists(visits, assumed, ledger)
    if is_zero.all():
        return records

    has_zeros = is_zero.any(axis=0) | taxa["species"].isin(
        records["species"][records["count"] == 0]
    )
    if not has_zeros.any():
        raise Question(
            "gives no zeros: it lists no absences, and its lists are not complete.",
            [Choice("every taxon found was in fact written down", {"complete_lists": True})],
            visits["file"].iat[0],
        )
    bycatch = taxa["species"][~has_zeros]
    detail = f"No event looked for these taxa, so they have no zeros: {first_few(bycatch)}."
    records = ledger.drop(records, records["species"].isin(bycatch), "outside_scope", detail)
    if len(visits) * len(taxa) > MAX_UNKNOWN_CELLS:
        cause = f"has more than {MAX_UNKNOWN_CELLS:,} pairs of an event and a taxon to check."
        remedy = "Keep fewer `protocols`, or set `complete_lists: true`."
        raise InputError(cause, remedy, visits["file"].iat[0])
    unit, taxon = np.nonzero(~is_zero[scope_of] & has_zeros.to_numpy())
    blanks = taxa[["file", "row", "species"]].iloc[taxon].assign(unit=unit, count=np.nan)
    keys = ["unit", "species"]
    blanks = blanks[~pd.MultiIndex.from_frame(blanks[keys]).isin(records.set_index(keys).index)]
    return pd.concat([records, blanks], ignore_index=True)


def _doubt_lists(visits: pd.DataFrame, assumed: np.ndarray, ledger: Ledger) -> None:
    if assumed.any():
        cause = (
            f"the archive does not show that {assumed.sum():,} events list every taxon found. A "
            "taxon without a row is taken for a zero."
        )
        choices = [
            Choice("every taxon found was written down", {"complete_lists": True}),
            Choice("only stated absences are zeros", {"complete_lists": False}),
        ]
        # These keys speak for all events, and would overrule what the archive says of some.
        question = Question(cause, choices, visits["file"].iat[0])
        if visits[list(SILENCE)].notna().any(axis=None):
            ledger.note(
                visits[assumed], "doubted", "zeros_assumed", f"T{cause[1:]} {question.remedy}"
            )
        else:
            ledger.doubt("zeros_assumed", question, int(assumed.sum()))
    detail = (
        "These events report an incomplete list, so they give no zeros. Their finds are kept, "
        "which can make detection look higher than it is."
    )
    incomplete = visits["taxonCompletenessReported"].fillna("").map(_letters) == _INCOMPLETE
    ledger.note(visits[incomplete], "doubted", "incomplete_list", detail)


def _letters(term: str) -> str:
    """Of a controlled value, or of the end of its address."""
    return re.sub(r".*[/#]|[^a-z]", "", term.casefold())


def _names_in(listed: str) -> set[str]:
    """A comma parts names too, unless it may belong to an author and a year."""
    names = re.split(r"[|;]" if re.search(r"[\d.&(]", listed) else r"[|;,]", listed)
    return set(map(canonical_name, names)) - {""}


def _lineages(records: pd.DataFrame, species: pd.Series) -> list[set[str]]:
    """For each taxon, every name that includes it."""
    ranks = records.groupby("species")[list(LINEAGE)].first().reindex(species).fillna("")
    lineages = []
    for name, *higher in ranks.itertuples():
        words = canonical_name(name).split()
        own = {" ".join(words[:n]) for n in (1, 2, len(words))}
        lineages.append(own | _names_in("|".join(higher)))
    return lineages


def _among(lineages: list[set[str]], names: set[str]) -> np.ndarray:
    return np.array([not names.isdisjoint(lineage) for lineage in lineages])


def _zeros_follow(lineages: list[set[str]], scope: Mapping[Any, str]) -> tuple[np.ndarray, bool]:
    """For which taxa silence is a zero, and whether the archive itself shows so."""
    fully_reported = scope["isTaxonomicScopeFullyReported"].casefold()
    completeness = _letters(scope["taxonCompletenessReported"])
    if fully_reported in NO or completeness == _INCOMPLETE:
        return np.zeros(len(lineages), dtype=bool), True
    targets = _names_in(scope["targetTaxonomicScope"])
    inside = _among(lineages, targets) | (scope["areNonTargetTaxaFullyReported"].casefold() in YES)
    # A group that no lineage names, such as Osteichthyes, may hold any taxon.
    known = set().union(*lineages)
    is_checked = bool(targets) and all(name in known or " " in name for name in targets)
    excluded = _among(lineages, _names_in(scope["excludedTaxonomicScope"]))
    is_stated = fully_reported in YES or completeness == _COMPLETE
    is_shown = is_checked or bool(inside.all()) or (completeness == _COMPLETE and not targets)
    return (inside | (not is_checked)) & ~excluded, is_stated and is_shown
