"""Records with a classifier's score. No threshold suits every species, so the user gives it."""

import numpy as np
import pandas as pd

from pipeline_lib.ingest.adapters.frames import first_few
from pipeline_lib.ingest.cameras.settings import OccasionSettings
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.tidy.ledger import Ledger
from pipeline_lib.ingest.tidy.names import folded

Thresholds = float | dict[str, float]
STRICT = 0.8
"""The higher of the two thresholds that are offered."""
_DEFAULT = "default"


def confident(
    records: pd.DataFrame, settings: OccasionSettings, ledger: Ledger, passable: float = np.inf
) -> pd.DataFrame:
    """`records` have a `confidence` and a `common_name`. One without a score is kept.

    If every score is `passable`, the lack of a threshold is a doubt and no stop.
    """
    scored, wanted = records[records["confidence"].notna()], settings.min_confidence
    if wanted is None and (scored["confidence"] == 1).all():
        return records
    if wanted is None:
        question = _how_confident(scored, "", {})
        if scored["confidence"].min() < passable or _are_per_cents(scored):
            raise question
        ledger.doubt("no_threshold", question, len(scored))
        return records
    if scored.empty:
        detail = "No record has a confidence, so `min_confidence` leaves none out."
        ledger.remark(ledger.files[-1].file, "not_applied", "no_confidence", detail)
        return records
    least = _thresholds(scored, wanted, ledger)
    if _are_per_cents(scored) and ((least > 0) & (least < 1)).any():
        raise _how_confident(scored, " They seem to be per cents, and `min_confidence` not.", {})
    low = scored.index[scored["confidence"] < least]
    detail = f"These records are below `min_confidence`: {first_few(records['species'][low])}."
    records = ledger.drop(records, records.index.isin(low), "low_confidence", detail)
    ledger.require_some(records, "record", "Lower `min_confidence`.")
    return records


def rule(wanted: Thresholds) -> str:
    """For the methods section."""
    least = f"{wanted:g}" if isinstance(wanted, float) else "the threshold set for its species"
    return f"A record with a classifier's confidence below {least} was left out."


def _are_per_cents(scored: pd.DataFrame) -> bool:
    return bool(scored["confidence"].min() >= 0 and scored["confidence"].median() > 1)


def _thresholds(scored: pd.DataFrame, wanted: Thresholds, ledger: Ledger) -> pd.Series:
    if not isinstance(wanted, dict):
        return pd.Series(wanted, scored.index)
    by_name = {folded(name): least for name, least in wanted.items()}
    least, met = pd.Series(np.nan, scored.index), {_DEFAULT}
    for names in (scored["species"], scored["common_name"]):
        keys = {name: folded(name) for name in names.dropna().unique()}
        least = least.fillna(names.map({n: by_name.get(k, np.nan) for n, k in keys.items()}))
        met |= set(keys.values())
    if unmet := [name for name in wanted if folded(name) not in met]:
        detail = f"`min_confidence` names {first_few(unmet)}, of which there is no scored record."
        ledger.remark(scored["file"].iat[0], "doubted", "threshold_unused", detail)
    least = least.astype(float).fillna(by_name.get(_DEFAULT, np.nan))
    if least.isna().any():
        lacking = scored[least.isna()]
        more = f" `min_confidence` has no value for {first_few(lacking['species'])}."
        raise _how_confident(lacking, more, wanted)
    return least


def _how_confident(scored: pd.DataFrame, more: str, by_species: dict[str, float]) -> Question:
    scores, top = scored["confidence"], 100 if _are_per_cents(scored) else 1

    def keys(least: float) -> dict[str, Thresholds]:
        return {"min_confidence": {**by_species, _DEFAULT: least} if by_species else least}

    choices = [
        Choice(f"{least:g} is enough, which keeps {(scores >= least).sum():,}", keys(least))
        for least in (0.5 * top, STRICT * top)
    ]
    choices.append(Choice("every record is right", keys(min(0.0, float(np.floor(scores.min()))))))
    choices.append(Choice("you have your own threshold", keys(0.65 * top), "min_confidence"))
    cause = (
        f"{len(scores):,} records have a confidence, from {scores.min():g} to {scores.max():g}, "
        f"and one wrong record makes a site look occupied.{more}"
    )
    advice = "Check some records of each species to find the score from which they are right."
    return Question(cause, choices, scored["file"].iat[0], otherwise=advice)
