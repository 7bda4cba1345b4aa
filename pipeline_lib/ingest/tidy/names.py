"""Names that differ only in letter case or spacing are one name."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

import pandas as pd
from pandas.api.types import is_string_dtype

from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.questions import Choice, in_yaml
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.tidy.frames import COVARIATE, covariates_of, notes_for

_ROLES = ("region", "site", "species", "visit", "time")
_MAX_EXAMPLES = 5
# A space between digits is kept, or plot 11 of grid 1 would be plot 1 of grid 11.
_SPACE = re.compile(r"(?<!\d) | (?!\d)")


class Spellings:
    """Gives each name the spelling that is commonest in the first table that has it."""

    def __init__(
        self,
        keep_apart: bool | Sequence[str],
        notes: list[Note],
        corrected: Mapping[str, str] | None = None,
    ) -> None:
        self._corrected = dict(corrected or {})
        self._keep_apart = keep_apart
        self._notes = notes
        self._chosen: dict[str, dict[str, str]] = defaultdict(dict)
        for role in _ROLES:  # the config's spelling stays, however common another becomes
            self._chosen[role] = {folded(name): name for name in self._corrected.values()}
        self.merged: dict[str, dict[str, str]] = defaultdict(dict)
        """By column: each spelling that was given up, and the one that took its place."""

    def unify(self, frame: pd.DataFrame, only_lookup: bool = False) -> pd.DataFrame:
        """`only_lookup` marks a table of covariates, which may list codes that no record has."""
        for column in _text_columns(frame):
            if self._corrected and column in _ROLES:
                frame = frame.assign(**{column: frame[column].replace(self._corrected)})
            if self._is_kept_apart(column):
                continue
            uses = frame[column].value_counts()
            uses = dict(zip(uses.index.tolist(), uses.tolist(), strict=True))
            chosen, changes = self._chosen[column], {}
            for name in sorted(uses, key=lambda name: (-uses[name], "  " in name, name)):
                usual = chosen.setdefault(folded(name), name)
                own_entry = only_lookup and column in _ROLES and usual in uses
                if usual != name and (name in self.merged[column] or not own_entry):
                    changes[name] = usual
            if changes:
                self._report(frame, column, changes)
                self.merged[column] |= changes
                frame = frame.assign(**{column: frame[column].replace(changes)})
        return frame

    def choices(self) -> list[Choice]:
        """For an error that the merging of names may have caused."""
        return [
            Choice(f"{shown(name)} and {shown(usual)} differ", {"keep_apart": [column]})
            for column in _ROLES
            for name, usual in list(self.merged[column].items())[:1]
        ]

    def _is_kept_apart(self, column: str) -> bool:
        if isinstance(self._keep_apart, bool):
            return self._keep_apart
        return column.removeprefix(COVARIATE) in map(header_key, self._keep_apart)

    def _report(self, frame: pd.DataFrame, column: str, changes: dict[str, str]) -> None:
        pairs = [f"{shown(name)} as {shown(usual)}" for name, usual in changes.items()]
        detail = (
            f"Spellings of one {_noun(column)} are merged: {_first_few(pairs)}. "
            f"If they differ, set {_key(column)}."
        )
        rows = frame[frame[column].isin(list(changes))]
        self._notes += notes_for(rows, "merged", "similar_names", detail)


def similar_names(records: pd.DataFrame) -> list[Note]:
    """What is left apart but looks alike, such as the sites `007` and `7`."""
    notes = []
    for column in _text_columns(records):
        if alike := _alike(records[column].dropna().unique().tolist(), _bare):
            pairs = [" and ".join(map(shown, names)) for names in alike]
            detail = (
                f"Each of these spellings is taken as its own {_noun(column)}: {_first_few(pairs)}."
            )
            rows = records[records[column].isin([name for names in alike for name in names[1:]])]
            notes += notes_for(rows, "doubted", "similar_names", detail)
    return notes


def _alike(names: Iterable[str], key: Callable[[str], str]) -> list[list[str]]:
    spellings = defaultdict(list)
    for name in sorted(names):
        spellings[key(name)].append(name)
    return [each for each in spellings.values() if len(each) > 1]


def folded(name: str) -> str:
    words = name.casefold().split()
    return words[0] if len(words) == 1 else _SPACE.sub("", " ".join(words))


def _bare(name: str) -> str:
    return folded(unicodedata.normalize("NFKC", name).replace("_", " ")).lstrip("0").rstrip(".")


def _text_columns(frame: pd.DataFrame) -> list[str]:
    names = [*(role for role in _ROLES if role in frame), *covariates_of(frame)]
    return [name for name in names if is_string_dtype(frame[name].dtype)]


def _noun(column: str) -> str:
    return column if column in _ROLES else f"value of {shown(column.removeprefix(COVARIATE))}"


def _key(column: str) -> str:
    return f"`keep_apart: [{in_yaml(column.removeprefix(COVARIATE))}]`"


def _first_few(examples: Sequence[str]) -> str:
    more = len(examples) - _MAX_EXAMPLES
    return "; ".join(examples[:_MAX_EXAMPLES]) + (f"; and {more:,} more" if more > 0 else "")
