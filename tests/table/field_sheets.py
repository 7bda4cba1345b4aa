"""Reads small field sheets, and follows the remedies that the reader gives."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import pytest
import yaml

from pipeline_lib.errors import InputError
from scripts.table_samples import read_source

VISITS = "site,visit | A,1 | A,2 | B,1 | B,2"


@dataclass
class Case:
    """Tables have ` | ` for line ends. Histories are as `histories` writes them."""

    data: str
    expected: str
    config: str = "{}"
    stops: list[str] = field(default_factory=list)
    """For each error in turn, the start of the keys in its remedy that are to be followed."""
    doubts: str = ""
    """The same for a note, after which the source is read again."""
    reports: str = ""
    """The reason of a note that the last reading must have."""
    visits: str = ""
    others: dict[str, str] = field(default_factory=dict)


def write(files):
    for name, text in files.items():
        Path(name).write_text(text.replace(" | ", "\n") + "\n", encoding="utf-8")


def histories(tables):
    """Such as `A/2020/wren=2X0.`, without the year or the species where there is only one."""
    rows = tables["detections"].to_pylist()
    several = {"year": tables["surveys"]["year"], "species": tables["species"]["species"]}
    keys = ["site", *(key for key, values in several.items() if len(values.unique()) > 1)]
    return " ".join(
        "/".join(str(row[key]) for key in keys)
        + "="
        + "".join(
            "X" if unit in (row["uncounted_units"] or ()) else "." if n is None else f"{n:g}"
            for unit, n in enumerate(row["unit_counts"], 1)
        )
        for row in rows
    )


def following(settings, message, starts):
    """The settings with the keys that a message gives in backticks, pasted in as they stand."""
    keys = re.findall(r"`(\w+: [^`]+)`", message)
    for start in starts.split(" & "):
        chosen = [key for key in keys if key.startswith(start)]
        assert chosen, f"no remedy starts with {start!r}: {message}"
        [(name, value)] = yaml.safe_load(chosen[0]).items()
        is_block = isinstance(value, dict)
        settings = settings | {name: settings.get(name, {}) | value if is_block else value}
    return settings


def read_case(case):
    write({"data.csv": case.data, **case.others})
    settings = {"path": "data.csv"} | yaml.safe_load(case.config)
    if case.visits:
        write({"visits.csv": case.visits})
        settings["visits_made"] = "visits.csv"
    for starts in case.stops:
        with pytest.raises(InputError) as caught:
            read_source(**settings)
        assert caught.value.file
        settings = following(settings, caught.value.remedy, starts)
    reading, tables = read_source(**settings)
    if case.doubts:
        message = " ".join(note.detail for note in reading.notes)
        reading, tables = read_source(**following(settings, message, case.doubts))
    return reading, tables


def check(case):
    reading, tables = read_case(case)
    assert histories(tables) == case.expected
    assert not case.reports or case.reports in {note.reason for note in reading.notes}
