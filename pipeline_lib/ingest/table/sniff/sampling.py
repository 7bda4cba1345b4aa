"""What a density rests on: the lines or points, their effort and strata, and the units."""

import re
from collections.abc import Sequence

import numpy as np

from pipeline_lib.ingest import words
from pipeline_lib.ingest.questions import Choice, Question, one_or_list
from pipeline_lib.ingest.sheets.dates import YEAR
from pipeline_lib.ingest.sheets.numerals import NUMBER
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.table import lists
from pipeline_lib.ingest.table.sniff import roles
from pipeline_lib.ingest.table.sniff.distances import VISIT, where_are_distances
from pipeline_lib.ingest.table.sniff.marks import counts_of
from pipeline_lib.ingest.table.table import Table
from pipeline_lib.survey.roles import METRES

_LENGTHS = {"m": "metres", "km": "kilometres", "ft": "feet", "mi": "miles", "nmi": "nautical miles"}
_AREAS = {
    "ha": "hectares",
    "km2": "square kilometres",
    "m2": "square metres",
    "acre": "acres",
    "mi2": "square miles",
    "nmi2": "square nautical miles",
}
_AS_BANDS = "If these are the numbers of bands, replace each by its edges in the file, as in 0-50."
_MAX_VISITS = 30
_MAX_TIMES_USUAL = 100


def with_strata(table: Table, others: Sequence[Table]) -> Table:
    """And with the effort and the areas, which may stand in any of the tables."""
    keys = table.reading
    is_designed = keys.design == "distance"
    if "distance" not in table.roles and not is_designed:
        return table
    for each in (table, *others):
        found = {
            "effort": each.free(*words.DISTANCE_HEADERS["effort"]),
            "stratum": each.free(*words.DISTANCE_HEADERS["stratum"]) if is_designed else None,
            "area": next(iter(roles.candidates(each, "area")), None)
            if keys.measured_in.area
            else None,
        }
        for role, name in found.items():
            is_fit = name and (role == "stratum" or each.sheet.share(name, NUMBER) > 0.5)
            if name and is_fit and getattr(table.reading.columns, role) is None:
                table = table.naming(**{role: name})
    if "stratum" in table.roles and "site" in table.roles:  # a label may recur in each stratum
        both = dict.fromkeys([*table.headers("stratum"), *table.headers("site")])
        table = table.naming(site=list(both))
    return table


def with_sampling(table: Table, others: Sequence[Table]) -> Table:
    """Asks for the units, and for what else the density rests on."""
    is_designed = table.reading.design == "distance"
    if "distance" not in table.roles and not is_designed:
        _ask_for_site_areas(table, others)
        return _refuse_sites_in_two_strata(table)
    if is_designed:
        has_bands = "visit" in table.roles or "history" in table.roles or table.is_spread
        if table.is_open("distance") and not has_bands:
            raise where_are_distances(table)
        roles.ask_for_options([table, *others])
        _ask_for_tallies(table)
        table = _with_effort_of_one_visit(table)
        _ask_for_units(table, others)
        _doubt_long_lines(table)
    else:
        _refuse_short_lines(table)
    return _with_empty_rows(table) if "distance" in table.roles else table


def _ask_for_tallies(table: Table) -> None:
    """Without its size a herd counts as one animal, and the size may be under any headers."""
    if "distance" not in table.roles or "count" in table.roles or not table.is_open("size"):
        return
    sheet, visits = table.sheet, table.groups(*VISIT)
    whole = [name for name in table.free_columns if sheet.share(name, r"\d{1,4}(\.0)?") == 1]
    classes = [n for n in whole if {*re.findall("[a-z]+", n.lower())} & {*words.OF_GROUPS}]
    choices = [
        Choice("each row is one animal", {"columns": {"size": False}}),
        Choice(
            "one column does, or several together", {"columns": {"size": "HEADER"}}, "columns.size"
        ),
    ]
    cause = "has no column 'size'. Does any give the number of animals in each group?"
    if classes:
        added = Choice(f"it is the sum of {', '.join(classes)}", {"columns": {"size": classes}})
        raise table.question(cause, added, *choices)
    # Numbers that all differ are those of the rows, and one for each visit describes the visit.
    repeating = [name for name in whole if len(sheet.columns[name].values) < len(sheet) / 2]
    if any(table.values_within(name, visits).max() > 1 for name in repeating):
        table.ledger.doubt("no_group_size", table.question(cause, *choices))


def _doubt_long_lines(table: Table) -> None:
    """A lost decimal point makes one line longer than all the others together."""
    if "effort" not in table.roles:
        return
    lengths = np.nan_to_num(table.sheet.numbers(table.roles["effort"]))
    if lengths.any() and lengths.max() > _MAX_TIMES_USUAL * (
        usual := np.median(lengths[lengths > 0])
    ):
        cause = f"{shown(table.roles['effort'])} is {lengths.max():g} here, and usually {usual:g}."
        row, remedy = int(table.sheet.rows[lengths.argmax()]), "If that is a slip, correct it."
        question = Question(cause, [Choice("that is right", {})], table.sheet.file, row, remedy)
        table.ledger.doubt("odd_effort", question)


def _ask_for_site_areas(table: Table, others: Sequence[Table]) -> None:
    """For removal, whose densities are those of the stretch that was fished."""
    names = [name for each in (table, *others) if (name := each.free("area"))]
    if table.reading.design == "removal" and names and not table.reading.measured_in.area:
        choices = _units("area", names[0], _AREAS, "m2", "it is each site's area, in")
        cause = f"does not give the unit of {shown(names[0])}."
        table.ledger.doubts.append(
            table.question(cause, *choices, Choice("no density is wanted", {}))
        )


def _refuse_sites_in_two_strata(table: Table) -> Table:
    if "stratum" in table.roles and table.varies_in_a_site(name := table.roles["stratum"]):
        within = {"columns": {"site": [name, *table.headers("site")]}}
        cause = f"the same site occurs in several strata of {shown(name)}."
        choice = Choice("the sites are numbered within the strata", within)
        raise table.question(cause, choice, otherwise="Otherwise give each site one stratum.")
    return table


def _with_effort_of_one_visit(table: Table) -> Table:
    """Program Distance gives the effort of all visits together, or of one and their number."""
    named = {role: table.headers(role) for role in ("visit", "date", "day") if role in table.roles}
    is_told = any(getattr(table.given.columns, role) for role in named)
    if set(named) == {"date"} and "distance" in table.roles:
        _refuse_undated_lines(table)
    if not named or is_told or "effort" not in table.roles or "distance" not in table.roles:
        return table
    as_one = {"columns": dict.fromkeys(named, False)}
    if "year" not in table.roles and "date" in table.roles:
        dates = " ".join(table.sheet.columns[table.roles["date"]].values.to_pylist())
        as_one = {} if len(set(re.findall(YEAR, dates))) > 1 else as_one
    if "repeats" in table.roles and as_one:
        return table.told(as_one)
    effort, visit = shown(table.roles["effort"]), shown(table.roles[next(iter(named))])
    each = {"columns": {role: one_or_list(names) for role, names in named.items()}}
    raise table.question(
        f"has {effort} beside the visits of {visit}.",
        Choice("it is the effort of one visit, and a visit that found nothing has a row too", each),
        *[Choice("it is the effort of all visits together", as_one)] * bool(as_one),
    )


def _refuse_undated_lines(table: Table) -> None:
    """Where only the finds have a date, a line that found nothing belongs to no visit."""
    undated = table.sheet.blank(table.roles["date"])
    if undated.any() and table.sheet.blank(table.roles["distance"])[undated].all():
        of_finds = Choice("the dates are only those of the finds", {"columns": {"date": False}})
        cause = "has a line or point without finds, and without a date."
        raise table.sheet.error(int(undated.argmax()), cause, "Otherwise fill it in.", of_finds)


def _values(tables: Sequence[Table], name: str) -> np.ndarray:
    sheet = next(each.original for each in tables if each.original.has(name))
    return sheet.numbers(name)[~sheet.blank(name)]


def _units(role: str, name: str, units: dict[str, str], first: str, start: str) -> list[Choice]:
    """The unit that the header ends with comes first, and then the usual one."""
    stated = (re.findall(r"[a-z]+2?", name.lower()) or [""])[-1]
    order = sorted(units, key=lambda unit: (unit != stated, unit != first))
    return [Choice(f"{start} {units[unit]}", {"measured_in": {role: unit}}) for unit in order]


def _extent(name: str, values: np.ndarray) -> str:
    ends = [values.min(), values.max()] if len(values) else []
    return f"{shown(name)} ({' to '.join(dict.fromkeys(f'{x:g}' for x in ends))})"


def _ask_for_units(table: Table, others: Sequence[Table]) -> None:
    keys, tables = table.reading, [table, *others]
    if not keys.measured_in.distance:
        name = table.roles.get("distance", "distance")
        is_plain = name in table.original.names and table.sheet.share(name, NUMBER) == 1
        what = _extent(name, _values(tables, name)) if is_plain else "its distances"
        choices = _units("distance", name, _LENGTHS, "m", "they are in")
        cause = f"does not give the unit of {what}."
        are_classes = is_plain and table.sheet.share(name, r"1?\d") == 1
        raise table.question(cause, *choices, otherwise=_AS_BANDS if are_classes else "")
    if (name := keys.columns.effort or "") and not keys.measured_in.effort:
        effort = _values(tables, name)
        usual = _usual_length(table, effort)
        lines = _units("effort", name, _LENGTHS, usual, "they are lines, with their lengths in")
        points = Choice(
            "they are points, with their numbers of visits", {"measured_in": {"effort": "visits"}}
        )
        cause = f"may be of lines or points, and gives no unit for {_extent(name, effort)}."
        if (effort % 1).any() or effort.max(initial=0) > _MAX_VISITS:
            raise table.question(cause, *lines, points)
        # The model's `transect` may say that they are points.
        table.ledger.doubts.append(table.question(cause, points, *lines))
    _ask_for_area(table, tables)


def _usual_length(table: Table, lengths: np.ndarray) -> str:
    """A few hundred is metres, and so is a round number that several lines have."""
    unit = str(table.reading.measured_in.distance)
    if unit not in ("m", "ft") or not len(lengths):
        return unit
    is_round = lengths.min() >= 50 and not (lengths % 1).any() and table.groups("site").any()
    return unit if is_round or np.median(lengths) > 250 else {"m": "km", "ft": "mi"}[unit]


def _ask_for_area(table: Table, tables: Sequence[Table]) -> None:
    keys = table.reading
    if keys.columns.area is False or (keys.columns.area and keys.measured_in.area):
        return
    likely = [name for each in tables for name in roles.candidates(each, "area")]
    name = keys.columns.area or next(iter(likely), "")
    if name and (areas := _values(tables, name)).any():
        usual = _usual_area(table, tables, areas.max())
        choices = _units("area", name, _AREAS, usual, "it is the area of the stratum, in")
        dummy = Choice("it is no real area, and densities will do", {"columns": {"area": False}})
        choices.insert(0 if (areas == 1).all() else len(choices), dummy)
        question = table.question(f"does not give the unit of {_extent(name, areas)}.", *choices)
        if keys.columns.area:
            raise question
        table.ledger.doubts.append(question)


def _usual_area(table: Table, tables: Sequence[Table], area: float) -> str:
    """Hectares, unless the lines would then be far longer than their stratum is wide."""
    units, effort = table.reading.measured_in, table.reading.columns.effort
    if units.effort == "nmi":
        return "nmi2"
    if effort and units.effort in METRES and table.groups("site").any():
        longest = _values(tables, effort).max(initial=0) * METRES[units.effort]
        return "km2" if longest > 3 * 100 * area**0.5 else "ha"
    return "ha"


def _refuse_short_lines(table: Table) -> None:
    """Without a unit a length is in metres, but no line is shorter than its strip is wide."""
    name = table.roles.get("effort") or table.free("length", "length_km", "line_length")
    if not name or table.reading.measured_in.effort or table.sheet.share(name, NUMBER) < 1:
        return
    if table.sheet.share(table.roles["distance"], NUMBER) == 1:
        lengths, distances = _values([table], name), _values([table], table.roles["distance"])
        if ((lengths % 1).any() or "effort" not in table.roles) and lengths.max() < distances.max():
            choices = _units("effort", name, _LENGTHS, "km", "the lengths are in")
            raise table.question(f"{_extent(name, lengths)} can hardly be in metres.", *choices)


def _with_empty_rows(table: Table) -> Table:
    """A row without a distance stands for an empty visit, unless that is listed in another way."""
    keys, sheet = table.reading, table.sheet
    measured, has_size = (
        ~sheet.blank(table.roles["distance"]),
        bool({"size", "count"} & set(table.roles)),
    )
    counts = counts_of(table.told({"blank": None}))[0] if has_size else np.full(len(sheet), np.nan)
    # Where zeros are written out, an empty cell is a visit that was not made.
    has_zeros = (counts[~measured] == 0).any()
    table = table.told({"blank": keys.blank or ("not_surveyed" if has_zeros else "zero")})
    is_open = ~measured & np.isnan(counts) & ~lists.nameless(table)
    left_out = Choice(
        "it is a find to leave out, such as a bird flying over", {"unmeasured": "left_out"}
    )
    if (
        keys.design
        and keys.unmeasured != "left_out"
        and (lacking := ~measured & (counts > 0)).any()
    ):
        cause = "has a count but no distance."
        raise sheet.error(int(lacking.argmax()), cause, "Otherwise fill it in.", left_out)
    if keys.unmeasured or not is_open.any():
        return table
    visits = table.groups(*VISIT, "species")
    is_needless = (np.bincount(visits, measured) > 0)[visits][is_open]
    names = np.unique(table.groups("species")[~lists.nameless(table)])
    is_find = bool(keys.visits_made) or (len(names) > 1 and not has_size)
    choices = [
        Choice(
            "it stands for a line or point on which nothing was found", {"unmeasured": "nothing"}
        ),
        Choice("it is an animal whose distance is missing", {"unmeasured": "find"}),
    ]
    is_find, may_be_find = is_find or is_needless.all(), is_find or is_needless.any()
    if may_be_find and (keys.design or not is_find):
        index = int(np.flatnonzero(is_open)[is_needless.argmax()])
        raise sheet.error(index, "has a row without a distance.", "", choices[0], left_out)
    return table.told(choices[bool(is_find)].keys)
