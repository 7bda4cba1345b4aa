"""Remedies that name a key of the config, written so that they can be pasted into it."""

from collections.abc import Sequence

from pipeline_lib.ingest.sheets.text import header_key, in_yaml, shown
from pipeline_lib.ingest.table.joined import JOINER
from pipeline_lib.ingest.table.parts import POOLED, Table

SEASON_HEADERS = ("season", "session", "period", "yr", "primary", "winter")
_SAMPLE_HEADERS = ("sample", "sample_id", "sample_no", "bottle", "filter", "water_sample")
_VISIT_HEADERS = (
    *_SAMPLE_HEADERS,
    "date",
    "time",
    "start_time",
    "time_of_day",
    "hour",
    "round",
    "night",
)
_REPLICATE_HEADERS = ("pcr", "qpcr", "pcr_rep", "pcr_replicate", "rep", "replicate", "well")
_SIGHTING_HEADERS = ("sex", "age", "stage", "distance", "behaviour", "behavior", "notes")


def may_name_visits(header: str) -> bool:
    return header_key(header) in (*_VISIT_HEADERS, *SEASON_HEADERS, "observer", "shift")


def for_conflict(table: Table | None, merged_names: str, differing: Sequence[str]) -> str:
    """For two rows of the same species and visit."""
    column = differing[0]
    keys = telling_apart(table, column) if table and column != "count" else ""
    # Adding the rows of two samples would make visits of their first and second replicates.
    if table and table.visit_columns and keys and may_name_visits(column):
        return f"{keys}{merged_names}"
    add = "If the rows are separate sightings, set `duplicates: add`. If one is a slip, correct it."
    return " ".join(filter(None, [keys, merged_names.strip(), add]))


def telling_apart(table: Table, column: str) -> str:
    """What a column may be that differs between the rows of what was read as one visit."""
    if header_key(column) in _SIGHTING_HEADERS:
        return ""
    header = table.sheet.find(column) or column
    visit = _as_visit(table, header)
    year = f"stands for the year, set {_naming('year', [*_named(table, 'year'), header])}"
    site = f"is part of the site's name, set {_naming('site', [header, *_named(table, 'site')])}"
    if header_key(column) in _REPLICATE_HEADERS and not table.visit_columns:
        readings = ["numbers the replicates of a visit, set `duplicates: largest`", visit]
    elif header_key(column) in _VISIT_HEADERS:
        readings = [visit]
    elif header_key(column) in SEASON_HEADERS:
        readings = [year, visit]
    else:
        readings = [site, visit, year]
        if "species" not in table.parts:
            readings.append(f"names the species, set {_naming('species', [header])}")
    return f"If {shown(header)} " + "; if it ".join(readings) + "."


def _as_visit(table: Table, header: str) -> str:
    is_pooled = table.shape == POOLED
    if is_pooled and header_key(header) in _SAMPLE_HEADERS:
        return (
            f"tells visits apart, set {_naming('visit', [*_named(table, 'visit'), header])}; if "
            "its rows are more replicates to pool, `duplicates: largest`"
        )
    if table.visit_columns and "history" not in table.parts and not is_pooled:
        return (
            f"names the visits, and the columns are replicates to pool, set "
            f"{_naming('visit', [header])} and `visit_columns: {in_yaml(table.visit_columns)}`"
        )
    if header_key(header) in _SAMPLE_HEADERS:
        how = "add" if "count" in table.parts else "largest"
        return (
            f"names the visits, and its rows are replicates to pool, set "
            f"{_naming('visit', [header])} and `duplicates: {how}`"
        )
    visit = _named(table, "visit") or _named(table, "date")
    if header_key(header) == "time" and not table.sheet.has(header):  # the time within the date
        return f"tells visits apart, set {_naming('visit', visit)}"
    return f"tells visits apart, set {_naming('visit', [*visit, header])}"


def _named(table: Table, part: str) -> list[str]:
    return table.parts[part].split(JOINER) if part in table.parts else []


def _naming(part: str, headers: Sequence[str]) -> str:
    return f"`columns: {{{part}: {in_yaml(headers[0] if len(headers) == 1 else headers)}}}`"
