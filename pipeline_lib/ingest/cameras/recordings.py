"""Sites and times that a recorder writes only into the paths of its files."""

import re
from collections.abc import Collection
from itertools import product

import pandas as pd

from pipeline_lib.ingest.adapters.frames import texts
from pipeline_lib.ingest.cameras.columns import Table
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.numerals import NUMBER
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy.names import folded

_FIELDS = {
    "{site}": r"(?P<site>[^/]+?)",
    "{camera}": r"(?P<camera>[^/]+?)",
    "{date}": r"(?P<year>\d{4})[-_.]?(?P<month>\d\d)[-_.]?(?P<day>\d\d)",
    "{time}": r"(?P<hour>\d\d)[-_:.h]?(?P<minute>\d\d)(?:[-_:.m]?(?P<second>\d\d))?",
    "*": r"[^/]*",
}
_USUAL_SITES = (
    *("{site}/", "{site}_", "{site}-", "{site}/*_", "{site}_*_"),
    *("{site}/*/", "{site}/*/*_", "{site}/*/*/", "{site}/*/*/*_"),
)
_USUAL_TIMES = ("{date}_{time}", "{date}T{time}", "{date}-{time}", "{date}${time}", "{date}{time}")
_PATHS_TRIED, _MAX_CHOICES = 200, 3


def is_classifier_output(table: Table) -> bool:
    """Such a table may name no recording, if there is one table for each."""
    offset = table.find("offset")
    return bool(table.find("confidence") and offset and table.sheet.share(offset, NUMBER) == 1)


def with_paths_read(table: Table, known_sites: Collection[str]) -> Table:
    """Adds the site and the time that `path_pattern` finds. Asks for it if the table needs it."""
    pattern, sheet = table.settings.path_pattern, table.sheet
    is_whole = table.find("site") and table.find("time")
    if is_whole and not (pattern and table.find("path")):
        return table
    if not (pattern or table.find("path") or is_classifier_output(table)):
        return table
    paths, sources = _paths(table)
    if pattern is None:
        choices = _choices(paths, known_sites)
        if len(choices) == 1 and table.find("time"):  # camtrapR's records also name their files
            return table
        lacking = " or the ".join(part for part in ("site", "time") if not table.find(part))
        cause = (
            f"has no column for the {lacking}, but has paths such as {shown(paths.iat[0][-58:])}."
        )
        raise Question(cause, choices, sheet.file, otherwise="`columns` names a column instead.")
    fields = _fields(paths, pattern)
    if (unfit := fields.isna().all(axis=1)).any():
        index = int(unfit.argmax())
        cause = f"the path {shown(paths.iat[index][-58:])} does not fit `path_pattern`."
        choices = _choices(paths, known_sites)
        raise Question(cause, choices, sheet.file, int(sheet.rows[index]))
    parts = {part: fields[part] for part in ("site", "camera") if part in fields}
    if "day" in fields:
        parts["time"] = fields["year"] + "-" + fields["month"] + "-" + fields["day"]
    if "hour" in fields:
        parts["time"] += (
            " " + fields["hour"] + ":" + fields["minute"] + ":" + fields["second"].fillna("00")
        )
    return table.with_parts(parts, dict.fromkeys(sources, f"path, with the {' and '.join(parts)}"))


def _paths(table: Table) -> tuple[pd.Series, list[str]]:
    """With forward slashes, and the columns that they come from."""
    sheet, name = table.sheet, table.find("path")
    if name is None:
        paths, sources = pd.Series(sheet.file.replace(" > ", "/"), range(len(sheet))), ["its name"]
    else:
        paths, sources = pd.Series(sheet.text(name, required=True), dtype="str"), [name]
    for folder in filter(None, map(sheet.find, ("FOLDER", "INDIR"))):  # Kaleidoscope's columns
        paths = (texts(sheet, folder) + "/").fillna("") + paths
        sources.append(folder)
    return paths.str.replace(r"[\\/]+", "/", regex=True), sources


def _fields(paths: pd.Series, pattern: str) -> pd.DataFrame:
    """The pattern fits the end of a path, which may go on with an ending such as `_000.wav`."""
    pieces = re.split(r"(\{\w+\}|\*)", re.sub(r"\*+", "*", pattern).replace("\\", "/").lstrip("/"))
    ending = r"\." if pattern.endswith(("{site}", "{camera}")) else r"[^\d/]"
    body = "".join(_FIELDS.get(piece) or re.escape(piece) for piece in pieces)
    codes, distinct = paths.factorize()
    fields = pd.Series(distinct).str.extract(rf"(?i)(?:^|/){body}(?:{ending}[^/]*)?$")
    return fields.iloc[codes].reset_index(drop=True)


def _choices(paths: pd.Series, known_sites: Collection[str]) -> list[Choice]:
    """The usual patterns that fit, first those whose sites the other table has."""
    some = paths.drop_duplicates()
    some = some.iloc[:: 1 + len(some) // _PATHS_TRIED]
    fitting: dict[tuple[str, ...], str] = {}
    for start, end in product(_USUAL_SITES, _USUAL_TIMES):
        sites = _fields(some, start + end)["site"]
        if sites.notna().all():
            fitting.setdefault(tuple(sites), start + end)
    known = set(map(folded, known_sites))
    ranked = sorted(fitting, key=lambda sites: -sum(folded(site) in known for site in sites))
    choices = [
        Choice(f"the first path is of the site {shown(sites[0])}", {"path_pattern": fitting[sites]})
        for sites in ranked[:_MAX_CHOICES]
    ]
    own = {"path_pattern": "*_{site}_{date}_{time}"}
    return [*choices, Choice("the paths have another form", own, "path_pattern")]
