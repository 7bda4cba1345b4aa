"""The tree of events, and which of them are the visits."""

from collections.abc import Sequence
from difflib import get_close_matches
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.adapters.frames import refuse_rows
from pipeline_lib.ingest.dwca.metadata import LINK
from pipeline_lib.ingest.dwca.terms import DATES, EFFORTS, HUMBOLDT_TERMS
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy.ledger import Ledger

MAX_LEVELS = 50
SIGHTING_SHARE = 0.9
"""Where more events than this hold exactly one taxon, they are sightings rather than surveys."""
_MAX_CHOICES = 8


class Events:
    """Positions are those of `rows`; -1 stands for none."""

    def __init__(self, rows: pd.DataFrame, humboldt: pd.DataFrame | None, ledger: Ledger) -> None:
        repeated = rows.drop(columns=["file", "row"]).duplicated()
        rows = ledger.drop(rows, repeated, "duplicate_row", "These rows repeat an earlier one.")
        rows = rows.assign(eventID=rows["eventID"].fillna(rows[LINK]))
        refuse_rows(rows, rows["eventID"].isna(), "this event has no eventID.", "Give it one.")
        twice = rows["eventID"].duplicated() | rows[LINK].duplicated()
        cause = "the identifier of the event {eventID} is in an earlier row too."
        refuse_rows(rows, twice, cause, "Give each event its own.")
        if humboldt is not None:
            extension = humboldt.groupby(LINK).first().reindex(rows[LINK]).reset_index()
            rows = rows.assign(**{t: rows[t].fillna(extension[t]) for t in HUMBOLDT_TERMS})
        self.rows = rows.assign(
            samplingProtocol=rows["samplingProtocol"].fillna(rows["protocolNames"])
        )
        self.parent = pd.Index(rows["eventID"]).get_indexer(rows["parentEventID"])
        # Some publishers make the top event its own parent.
        self.parent[self.parent == np.arange(len(rows))] = -1
        self.depth = np.ones(len(rows), dtype=np.int64)
        ancestor = self.parent
        for _ in range(MAX_LEVELS):
            self.depth += ancestor >= 0
            ancestor = self.above(ancestor)
        cause = f"the parents of {{eventID}} run in a circle, or more than {MAX_LEVELS} deep."
        refuse_rows(rows, self.depth > MAX_LEVELS, cause, "Correct its parentEventID.")

    def above(self, positions: np.ndarray) -> np.ndarray:
        return np.where(positions >= 0, self.parent[positions], -1)

    def nearest(self, among: np.ndarray | pd.Series) -> np.ndarray:
        """For each event, itself or its nearest ancestor among those marked."""
        marked, found = np.asarray(among), np.arange(len(self.rows))
        for _ in range(self.depth.max()):
            found = np.where(marked[found], found, self.above(found))
        return found

    def inherited(self, terms: Sequence[str]) -> pd.DataFrame:
        """All of the terms from one event: the nearest that has any of them."""
        own = self.rows[list(terms)]
        return own.reindex(self.nearest(own.notna().any(axis=1))).reset_index(drop=True)

    def of(self, occurrences: pd.DataFrame) -> np.ndarray:
        """By the link to the core, unless the row's own eventID names an event below that."""
        linked = pd.Index(self.rows[LINK]).get_indexer(occurrences[LINK])
        named = pd.Index(self.rows["eventID"]).get_indexer(occurrences["eventID"])
        is_closer = (named >= 0) & ((linked < 0) | (self.depth[named] > self.depth[linked]))
        return np.where(is_closer, named, linked)

    @cached_property
    def kinds(self) -> pd.Series:
        """The eventType; or the level, where types are lacking or do not tell levels apart."""
        types = self.rows["eventType"].str.casefold()
        levels = "level " + pd.Series(self.depth).astype("str")
        return levels if types.nunique() == 1 and types.notna().all() else types.fillna(levels)

    def of_kinds(self, names: Sequence[str], key: str) -> np.ndarray:
        marked = np.zeros(len(self.rows), dtype=bool)
        for name in (name.strip().casefold() for name in names):
            at_level = self.depth.astype(str) == name.removeprefix("level").strip()
            marked_here = at_level | (self.kinds == name).to_numpy()
            if not marked_here.any():
                cause = f"has no {shown(name)}, which `{key}` in the config asks for."
                raise InputError(cause, suggest(name, self.kinds.unique()), self.file)
            marked |= marked_here
        return marked

    @property
    def file(self) -> str:
        return str(self.rows["file"].iat[0])


def ask_about_misspelt(events: Events, finds: pd.DataFrame) -> None:
    """An unknown event whose nearest name has no occurrence, and would be all zeros."""
    ids = events.rows["eventID"]
    silent = set(ids.drop(np.union1d(finds["event"], events.parent), errors="ignore"))
    unknown = finds[finds["event"] < 0].dropna(subset=LINK).drop_duplicates(LINK)
    for _, find in unknown.head(_MAX_CHOICES if silent else 0).iterrows():
        for name in silent.intersection(get_close_matches(find[LINK], ids, n=1, cutoff=0.75)):
            raise Question(
                f"names the event {shown(find[LINK])}, which is not listed, while {shown(name)} "
                "has no occurrence and would be all zeros.",
                [Choice("it is another event", {"unknown_events": "leave_out"})],
                find["file"],
                int(find["row"]),
                "If they are the same, spell them alike.",
            )


def choose_units(events: Events, finds: pd.DataFrame, ledger: Ledger) -> np.ndarray:
    """The lowest kind of event that has an effort, or else a date, if nothing speaks against it.

    `finds` has the `event` and the `species` of each occurrence.
    """
    kinds = events.kinds
    if kinds.nunique() == 1 and events.depth.max() == 1:
        return np.ones(len(kinds), dtype=bool)
    has_effort = events.rows[list(EFFORTS)].notna().any(axis=1)
    has_date = events.rows[list(DATES)].notna().any(axis=1)
    evidence = next(each for each in (has_effort, has_date, kinds.notna()) if each.any())
    by_depth = pd.Series(events.depth).groupby(kinds).mean().sort_values(kind="stable").index
    candidates = [kind for kind in by_depth if evidence[kinds == kind].any()]
    units = (kinds == candidates[-1]).to_numpy()
    rivals = kinds.isin(candidates[:-1]).to_numpy()
    if _is_beyond_doubt(events, units, rivals, finds):
        detail = (
            f"The visits are the {units.sum():,} events of {shown(candidates[-1])}, of "
            f"{len(units):,} in all. `unit` chooses others."
        )
        ledger.remark(events.file, "doubted", "unit_chosen", detail)
        ledger.guessed["unit"] = candidates[-1]
        return units
    sizes = kinds.value_counts()
    choices = [
        Choice(f"each of the {sizes[kind]:,} events of {shown(kind)} is a survey", {"unit": kind})
        for kind in by_depth[::-1][:_MAX_CHOICES]
    ]
    raise Question(
        "has several kinds of event, and does not settle which are the visits. The lowest may be "
        "single sightings.",
        choices,
        events.file,
    )


def _is_beyond_doubt(
    events: Events, units: np.ndarray, rivals: np.ndarray, finds: pd.DataFrame
) -> bool:
    unit_of = events.nearest(units)
    of_finds = unit_of[finds["event"]]
    if (of_finds < 0).any() or (unit_of[events.parent[units & (events.parent >= 0)]] >= 0).any():
        return False
    if not rivals.any():
        return True
    # A rival without such events below it may be a survey that found nothing.
    holds_units, ancestors = np.zeros(len(units), dtype=bool), np.flatnonzero(units)
    while len(ancestors):
        holds_units[ancestors] = True
        ancestors = np.unique(events.parent[ancestors])
        ancestors = ancestors[ancestors >= 0]
    n_with_one_taxon = (finds["species"].groupby(of_finds).nunique() == 1).sum()
    return bool(holds_units[rivals].all() and n_with_one_taxon <= SIGHTING_SHARE * units.sum())
