"""Which column of a table plays which part, and the questions about those that play none."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd
import pyarrow as pa

from pipeline_lib.ingest.adapters.frames import first_few, texts
from pipeline_lib.ingest.cameras.headers import LOOKS_LIKE, NUMBERS_THINGS, USUAL_NAMES
from pipeline_lib.ingest.cameras.settings import CameraSettings
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.cells import Cells
from pipeline_lib.ingest.sheets.numerals import NUMBER
from pipeline_lib.ingest.sheets.sheet import Sheet, date_columns
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.tidy.ledger import Ledger

ANSWER = r"(?i:y|yes|n|no|t|true|f|false)"
_MAX_OFFERED = 4
_MEANINGS = {
    "confidence": "says how sure a record is",
    "count": "is the number of animals",
    "effort": "says how long the camera or recorder ran",
}


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    settings: CameraSettings
    settled: Mapping[str, str] = field(default_factory=dict)
    """Parts that the kind of table settles. They outrank the usual headers, and not a key."""
    sources: Mapping[str, str] = field(default_factory=dict)
    """The roles of the columns from which others were made."""
    made: Collection[str] = ()
    """The columns that the file does not have."""

    def find(self, part: str) -> str | None:
        named = getattr(self.settings.columns, part, None)
        if isinstance(named, list):
            named = named[0] if named else None
        if named and (found := self.sheet.find(named)):
            return found
        if part in self.settled:
            return self.settled[part]
        # The two tables may call the site by different names, of which one is given.
        if named and part not in ("site", "path"):
            return None
        return self.sheet.find(*(name for name in USUAL_NAMES[part] if not self.is_unused(name)))

    def is_unused(self, name: str) -> bool:
        return header_key(name) in map(header_key, self.settings.unused)

    def require(self, part: str) -> str:
        if name := self.find(part):
            return name
        names = [name for name in self.sheet.names if name not in self.made]
        choices = [
            Choice(f"it is {shown(name)} ({self._first_values(name)})", {"columns": {part: name}})
            for name in self._possible(part)[:_MAX_OFFERED]
        ]
        typed = Choice("another column has it", {"columns": {part: "HEADER"}}, f"columns.{part}")
        cause = f"has no column for the {part}. It has {first_few(names)}."
        raise Question(cause, [*choices, typed], self.sheet.file)

    def _possible(self, part: str) -> list[str]:
        """Columns of dates for a time, and others for a name, those with a usual word first."""
        taken = {*self.made, *map(self.find, ("site", "species", "start", "end"))}
        dated, is_time = date_columns(self.sheet), part in ("start", "end", "time")
        names = [n for n in self.sheet.names if n not in taken and (n in dated) == is_time]
        return sorted(names, key=lambda n: not any(w in n.lower() for w in USUAL_NAMES[part]))

    def _first_values(self, name: str) -> str:
        return first_few([text for text in self.sheet.columns[name].values[:4].to_pylist() if text])

    def texts(self, part: str) -> pd.Series:
        return texts(self.sheet, self.find(part))

    def with_parts(self, parts: Mapping[str, pd.Series], sources: Mapping[str, str]) -> Self:
        """With a new column for each part, made from the `sources`."""
        headers = {part: f"{part} (from {' and '.join(list(sources)[:2])})" for part in parts}
        cells = {headers[part]: Cells.of(pa.array(parts[part], pa.string())) for part in parts}
        return replace(
            self,
            sheet=replace(self.sheet, columns={**self.sheet.columns, **cells}),
            settled={**self.settled, **headers},
            sources={**self.sources, **sources},
            made=[*self.made, *cells],
        )

    def enter(self, ledger: Ledger, kind: str, roles: Mapping[str | None, str]) -> dict[str, str]:
        """Lists the file with the role of each column, and returns those."""
        own = {name: cells for name, cells in self.sheet.columns.items() if name not in self.made}
        everything = {name: role for name, role in roles.items() if name} | dict(self.sources)
        used = {name: everything[name] for name in own if name in everything}
        ledger.add_sheet(replace(self.sheet, columns=own), kind, used)
        return used

    def ask_about(self, name: str, part: str, otherwise: str = "") -> Question:
        """With `otherwise`, no key can give the column this part."""
        choices = [
            Choice(f"it {_MEANINGS[part]}", {"columns": {part: name}}),
            Choice("it does not matter", {"unused": [*self.settings.unused, name]}),
        ]
        values = self._first_values(name)
        cause = f"the column {shown(name)} is not used, but perhaps {_MEANINGS[part]}: {values}."
        return Question(cause, choices[bool(otherwise) :], self.sheet.file, otherwise=otherwise)

    def ask_about_unused(self, used: Mapping[str, str]) -> None:
        """Of records. Stops at a column that would change the results, were it what it seems."""
        for name in self.sheet.names:
            if name in used or name in self.made or self.is_unused(name):
                continue
            part = self._seeming_part(name)
            if part == "effort":
                remedy = "Effort comes from the deployments alone: put lost days under `failures`."
                raise self.ask_about(name, part, remedy)
            if part == "confidence" and not self.sheet.share(name, f"{NUMBER}%?|{ANSWER}") > 0.5:
                raise self.ask_about(name, part, "Remove the rows that are not sure enough.")
            if part and part not in used.values():
                raise self.ask_about(name, part)

    def _seeming_part(self, name: str) -> str | None:
        words = " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
        seems = [part for part, word in LOOKS_LIKE.items() if re.search(rf"\b(?:{word})\b", words)]
        values = pd.Series(self.sheet.text(name), dtype="str").dropna()
        if "effort" in seems and len(values):
            return "effort"
        if "confidence" in seems and values.nunique() > 1:
            return "confidence"
        is_count = "count" in seems and not re.search(rf"\b(?:{NUMBERS_THINGS})\b", words)
        # Rows that are numbered 1, 2, 3 and so on hold each number once.
        is_serial = len(values) > 5 and values.is_unique
        is_whole = self.sheet.share(name, r"\d+(\.0)?") > 0.5 and (values != "1").any()
        return "count" if is_count and is_whole and not is_serial else None
