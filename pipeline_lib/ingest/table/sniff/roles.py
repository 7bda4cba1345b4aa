"""Which column has which role: by its header where that is sure, and otherwise by asking."""

import re
from collections.abc import Sequence

from pipeline_lib.ingest import words
from pipeline_lib.ingest.designs import DESIGNS
from pipeline_lib.ingest.questions import Choice, Question, one_or_list
from pipeline_lib.ingest.sheets.cells import matches
from pipeline_lib.ingest.sheets.dates import COMPACT_DATE, DATE, YEAR
from pipeline_lib.ingest.sheets.families import Family, find_families
from pipeline_lib.ingest.sheets.numerals import A_COUNT, NUMBER
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table import wide
from pipeline_lib.ingest.table.distances import BAND
from pipeline_lib.ingest.table.joined import date_pieces
from pipeline_lib.ingest.table.table import Table, stem_of

MEANINGS = {
    "site": "names the site",
    "species": "names the species",
    "year": "is the year or season",
    "date": "is the date of the visit",
    "day": "is the day of the year",
    "count": "is the number found",
    "size": "is the number of animals in each group",
    "distance": "is each animal's distance",
    "angle": "is the angle from the line, in degrees, and the distance is from the observer",
    "stratum": "names the stratum of each site",
    "effort": "is the effort, such as the length of a line or the hours spent",
    "repeats": "is the number of visits, by which the effort is to be multiplied",
    "weight": "is the weight of each site",
    "observer": "names the observer",
}
ONE_SITE = Choice("all rows are of one site", {"columns": {"site": False}})
_NUMERIC = ("day", "count", "size", "distance", "angle", "area", "effort", "repeats", "weight")
_ANY_DATE = rf"{DATE}|{COMPACT_DATE}|[2-6]\d{{4}}([.,]\d+)?"  # a serial number gets its own error
_SAYS_IF_MADE = f"{A_COUNT}|{words.VISIT_MADE}|{words.VISIT_NOT_MADE}"
_BY_VALUES = {"year": rf"{YEAR}([-/]\d+)?", "date": DATE}
_MAX_OFFERED = 8


def by_headers(table: Table) -> Table:
    named, found = table.reading.columns.named(), {}
    is_counted = table.has_counts
    for role, headers in words.HEADERS.items():
        is_taken = role in ("count", "detected") and is_counted
        is_named = role in named and all(map(table.original.has, named[role]))
        if table.is_open(role) and not is_taken and not is_named and (name := table.free(*headers)):
            found[role] = name
    # Beside the counts, `detection` may hold "song" or "call", and `surveyed` a name.
    for role, pattern in (("surveyed", _SAYS_IF_MADE), ("detected", A_COUNT)):
        is_optional = role in found and (role == "surveyed" or "count" in found)
        if is_optional and table.sheet.share(found[role], pattern) <= 0.5:
            table = table.told(table.as_covariates("", found.pop(role)).keys)
    is_flat_file = table.reading.design == "distance" and table.is_open("site")
    if is_flat_file and (label := table.free(*words.DISTANCE_HEADERS["site"])):
        found.setdefault("site", label)
    return _with_stacks(_with_dates(table.naming(**found)))


def _with_dates(table: Table) -> Table:
    """Dates may stand in the column of years or of visits, in three columns, or be day numbers."""
    sheet = table.original
    visit, date, year = (
        [sheet.require(name) for name in names] if all(map(sheet.has, names)) else []
        for names in (
            table.reading.columns.named().get(role, []) for role in ("visit", "date", "year")
        )
    )
    dated = [name for name in (*visit, *date, *year) if sheet.share(name, DATE) > 0.5][:1]
    dated = dated or date_pieces(visit) or date_pieces(date) or date[:3]
    if len(dated) == 2 and header_key(dated[0]) in words.DATE_PIECES[0]:
        return table.naming(year=dated[0], day=dated[1], date=False)
    if set(date) > set(dated):  # what else is named tells the visits of a day apart
        return table.naming(date=one_or_list(dated), visit=date)
    if not dated:
        in_three = date_pieces([*table.free_columns, *year])
        is_wide = table.reading.visit_columns or any(map(str.isdigit, "".join(sheet.names)))
        is_long = not table.reading.visit_columns and (
            table.has_counts or table.reading.species_columns
        )
        is_wanted = table.is_open("date") and not visit and (is_long or not is_wide)
        return table.naming(date=in_three) if in_three and is_wanted else table
    if len(dated) == 1 and not sheet.share(dated[0], _ANY_DATE) > 0.5:
        if not visit and sheet.share(dated[0], NUMBER) > 0.5:
            return table.naming(day=dated[0], date=False)
        return table.naming(date=False) if visit or sheet.blank(dated[0]).all() else table
    if visit and dated == date and set(date).isdisjoint(visit) and sheet.is_declared_text(date[0]):
        return table.naming(date=False)
    return table.naming(date=one_or_list(dated))


def _with_stacks(table: Table) -> Table:
    """Numbered columns such as `date1, date2` or `surveyed1, surveyed2` have a role together."""
    keys = table.reading
    for family in find_families(table.other_columns):
        first = next(iter(family.headers.values()))
        named = [*words.HEADERS["date"], *map(stem_of, keys.columns.named().get("date", ()))]
        if family.name in map(header_key, keys.covariate_columns):
            continue
        if family.name in named and table.is_open("date"):
            if table.sheet.share(first, _ANY_DATE) > 0.5:
                table = table.naming(date=family.name)
            elif table.sheet.share(first, r"\d{1,3}") > 0.5 and table.is_open("day"):
                table = table.naming(day=family.name, date=False)
            elif "date" in keys.columns.named():
                table = table.naming(date=False)
        elif family.name == "surveyed" and table.sheet.share(first, _SAYS_IF_MADE) <= 0.5:
            table = table.naming(surveyed=keys.columns.surveyed or False)
    return table


def core_words(header: str) -> set[str]:
    """`Plot ID`, `plotid` and `No. of plot` all give `plot`, besides their whole spelling."""
    layer, _, header = header.rpartition("*")  # program Distance writes `Line transect*Label`
    header = layer if layer and header.lower() == "label" else header
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", header))
    parts = re.findall(r"[^\W_]+", spaced.lower())
    whole = "".join(parts)
    core = "".join(part for part in parts if part not in words.FILLERS)
    return {whole, core, re.sub("(id|name|code|no|number|num)$", "", whole)} - {""}


def candidates(table: Table, role: str) -> list[str]:
    """The columns whose header or cells suggest a role, the likeliest first."""
    design, sheet = DESIGNS[table.reading.design or "repeat_visits"], table.sheet
    likely = design.likely_headers(role)

    def rank(name: str) -> int:
        if role == "year" and sheet.share(name, r".*:.*|0?[3-9]\d\d|0?2[1-9]\d|1[0-7]\d\d") > 0.2:
            return -1  # a time of day
        by_header = [likely.index(word) for word in core_words(name) if word in likely]
        if role in _BY_VALUES and sheet.share(name, _BY_VALUES[role]) > 0.9:
            return min(by_header, default=len(likely))
        return min(by_header, default=-1) if role != "date" else -1

    ranks = {name: rank(name) for name in _possible(table, role)}
    return sorted((name for name in ranks if ranks[name] >= 0), key=ranks.__getitem__)


def _possible(table: Table, role: str) -> list[str]:
    """A number for an amount, and no measurement for a name."""
    taken = {name for family in table.families for name in family.headers.values()}
    taken |= set(table.spread if table.is_spread else ())
    taken |= {header for role in table.roles for header in table.headers(role)}
    names = [n for n in table.free_columns if n not in taken and not table.sheet.blank(n).all()]
    if role in _NUMERIC:
        pattern = {"distance": f"{NUMBER}|{BAND}", "count": words.FIND_OR_MISS + f"|{NUMBER}"}
        if role in ("count", "size"):  # a mark such as -9 may be negative, but not several values
            names = [n for n in names if matches(table.sheet.columns[n].values, r"-\d.*").sum() < 3]
        return [n for n in names if table.sheet.share(n, pattern.get(role, NUMBER)) > 0.5]
    return [name for name in names if not table.sheet.share(name, r"-?\d*[.,]\d*[1-9]\d*") > 0.5]


def offer(table: Table, role: str, name: str) -> Choice:
    values = [value for value in table.sheet.columns[name].values[:5].to_pylist() if value][:3]
    examples = shown(", ".join(values))[1:-1]
    return Choice(f"{shown(name)} ({examples}) {_meaning(table, role)}", {"columns": {role: name}})


def another_column(role: str) -> Choice:
    keys = {"columns": {role: "HEADER"}}
    return Choice("another column does, or several", keys, f"columns.{role}")


def _meaning(table: Table, role: str) -> str:
    design = DESIGNS[table.reading.design or "repeat_visits"]
    if role == "species" and role in design.needs:
        return "names each animal"
    return MEANINGS.get(role, f"names the {design.visit}")


def which(table: Table, role: str, *others: Choice, why: str = "") -> Question:
    """For a role that is needed. `others` come after the likely columns and before the rest."""
    likely = candidates(table, role)
    rest = [name for name in _possible(table, role) if name not in likely]
    rest = [name for name in rest if not any(c.keys == {"columns": {role: name}} for c in others)]
    offered = [offer(table, role, name) for name in [*likely, *rest][:_MAX_OFFERED]]
    choices = [*offered[: len(likely)], *others, *offered[len(likely) :], another_column(role)]
    return table.question(
        f"has no column '{role}'. {why or f'Which one {_meaning(table, role)}?'}", *choices
    )


def ask_if_likely(table: Table, role: str) -> None:
    if table.is_open(role) and (names := candidates(table, role)[:_MAX_OFFERED]):
        none = ONE_SITE if role == "site" else Choice("there is none", {"columns": {role: False}})
        cause = f"which column, if any, {_meaning(table, role)}?"
        choices = [offer(table, role, name) for name in names]
        choices = [*_nested_sites(table, names), *choices] if role == "site" else choices
        # A stratum is often just a covariate, and its trends would be fitted apart.
        is_rare = role == "stratum" and table.reading.design != "distance"
        is_rare &= "strat" not in names[0].lower()
        choices.insert(0 if is_rare else len(choices), none)
        raise table.question(cause, *choices, another_column(role))


def _nested_sites(table: Table, names: Sequence[str]) -> list[Choice]:
    """Points numbered within their transects are named by neither column alone."""
    if len(names) < 2:
        return []
    pair = sorted(names[:2], key=table.sheet.names.index)
    outer, inner = (table.sheet.columns[name] for name in pair)
    if table.values_within(pair[1], outer.codes.astype(int)).sum() <= max(
        len(outer.values), len(inner.values)
    ):
        return []
    meaning = f"{shown(pair[0])} and {shown(pair[1])} together name the site"
    return [Choice(meaning, {"columns": {"site": pair}})]


def ask_for_keys(table: Table) -> None:
    """Under another header, the species or the year would be passed over in silence."""
    keys = table.reading
    sets = table.families
    dates = any(map(wide.DATE_HEADER.fullmatch, table.free_columns))
    is_wide = bool(
        keys.visit_columns or "history" in table.roles or dates or table.free(*words.HISTORIES)
    )
    given = {keys.file_names, keys.each_row, keys.role_of_columns}
    for role in ("site", "species", "year"):
        is_told = role == "year" and (keys.visits_per_season or any(s.are_years for s in sets))
        if role not in given and not is_told:
            ask_if_likely(table, role)
    if (
        "day" not in table.roles
        and not dates
        and (not table.has_visits or "year" not in table.roles)
    ):
        ask_if_likely(table, "date")
    design = DESIGNS[str(keys.design)]
    is_named = table.free(*design.visit_headers) or keys.each_row == "visit"
    has_one = keys.visits_per_season == 1 or (table.has_visits and not design.visit_headers)
    is_wide |= not table.has_counts and any(may_count(table, each) for each in sets)
    if not (is_wide or is_named or has_one or keys.design == "distance"):
        ask_if_likely(table, "visit")


def may_count(table: Table, family: Family) -> bool:
    """Codes of behaviour, as in `activity1, activity2`, are no counts."""
    return any(table.sheet.share(n, words.FIND_OR_MISS) > 0.5 for n in family.headers.values())


def ask_for_options(tables: Sequence[Table]) -> None:
    """The roles that the design may have, in whichever table."""
    keys = tables[0].reading
    for role in DESIGNS[str(keys.design)].may_have:
        is_had = any(role in table.roles for table in tables) or role in keys.columns.named()
        is_needless = role == "day" and ("date" in tables[0].roles or not tables[0].has_visits)
        is_needless |= role in ("size", "angle") and ("distance" not in tables[0].roles)
        is_needless |= role == "size" and "count" in tables[0].roles
        for table in () if is_had or is_needless else tables:
            ask_if_likely(table, role)


def row_label(table: Table) -> str | None:
    return table.free(*words.ROW_LABELS[:-1], ROW_NAMES)
