"""Where a table's counts are: in one column, in several, in histories, or a row for each find."""

import re
from collections.abc import Sequence
from itertools import groupby

from pipeline_lib.ingest import words
from pipeline_lib.ingest.designs import DESIGNS
from pipeline_lib.ingest.questions import Choice, Question, one_or_list
from pipeline_lib.ingest.sheets.dates import DATE
from pipeline_lib.ingest.sheets.families import Family, find_families
from pipeline_lib.ingest.sheets.header import is_numeric, no_header
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table import wide
from pipeline_lib.ingest.table.distances import band_in, edges_of
from pipeline_lib.ingest.table.sniff import distances, numbered, roles
from pipeline_lib.ingest.table.sniff.numbered import columns_are, holds_counts
from pipeline_lib.ingest.table.table import Table

SIGHTINGS = Choice("every row is one animal or find", {"each_row": "sighting"})
_NO_COUNT = re.compile(r"0+1[01]+|00+1?|[01]*[-.][01]*[-.][-.01]*|[01]{2,}[-.]|[-.][01]{2,}")


def of_tables(tables: Sequence[Table], has_visits_made: bool) -> list[Table | None]:
    """Each table of records, told where its counts are; None for the other tables."""
    is_told = any(table.is_spread for table in tables)
    shaped = [_stated(table) if table.is_spread or not is_told else None for table in tables]
    if not any(shaped):
        lists = [each for each in tables if each.has_visits and "species" not in each.roles]
        for place, table in enumerate(tables):
            is_listed = has_visits_made or (bool(lists) and "species" in table.roles)
            shaped[place] = _likely(table, is_listed, len(lists) in (0, len(tables)))
    if not any(shaped):
        raise _no_counts(tables[0])
    for table, own in zip(tables, shaped, strict=True):
        if not own and "species" in table.roles and ("site" in table.roles or table.has_visits):
            raise roles.which(table, "count", why="The other files have one. Which is it?")
    return [table and _checked(table) for table in shaped]


def names_its_counts(table: Table) -> bool:
    is_listed = "distance" in table.roles or table.free(*words.DISTANCE_HEADERS["distance"])
    is_named = table.has_counts or "history" in table.roles or numbered.named_as_counts(table)
    return bool(is_named or is_listed or table.is_spread)


def _stated(table: Table) -> Table | None:
    """By the config or by the headers."""
    keys = table.reading
    if "history" in table.roles or table.spread:
        return table
    is_list = table.has_counts or "distance" in table.roles or keys.design == "distance"
    if is_list and (animals := distances.as_animals(table)):
        return animals
    table = _with_passes(table)
    if (
        "visit" in table.roles
        or keys.each_row == "sighting"
        or (table.has_counts and table.has_visits)
    ):
        return table if table.has_counts else None
    if keys.columns.history:
        return None
    refuse_record_for_header(table)
    bands = [name for name in table.free_columns if band_in(name) and keys.design == "distance"]
    if len(bands) < 2 and (families := numbered.named_as_counts(table)):
        return numbered.as_counts(table, families)
    passes = list(filter(None, map(table.free, words.ORDINALS))) if keys.design == "removal" else []
    bands.sort(key=lambda name: edges_of(str(band_in(name))))
    dates = [name for name in table.free_columns if wide.DATE_HEADER.fullmatch(name)]
    if headers := dates or passes or bands * (len(bands) > 1):
        return table.told({"visit_columns": table.selector(headers)})
    dated = [name for name in table.free_columns if re.search(DATE, name)]
    if not table.has_counts and (joined := numbered.joined_headers(table, dated, "date")):
        return table.told(joined[0].keys)
    return table if table.has_counts else None


def _likely(table: Table, has_visits_made: bool, may_be_list: bool) -> Table | None:
    """For when no table of a source names its counts."""
    if animals := distances.as_animals(table):
        return animals
    table, keys = _with_passes(table), table.reading
    if (keys.each_row == "sighting" or keys.columns.count is False) and (
        may_be_list or has_visits_made
    ):
        return table if table.has_visits or may_be_list else None
    if has_visits_made and table.has_visits:
        return _as_sightings(table)
    if "visit" in table.roles:
        return None
    if (name := _named_as_history(table)) and table.is_open("history"):
        return table.naming(history=name)
    # The codes of species may end in numbers too.
    families = (
        []
        if keys.design == "species_lists" and "species" not in table.roles
        else numbered.filled_with_counts(table)
    )
    if not families or _may_be_sites(table, families):
        return None
    return numbered.as_counts(table, families)


def _may_be_sites(table: Table, families: Sequence[Family]) -> bool:
    """With a row for each year, `Plot 1` and `Plot 2` may be two sites among others."""
    if table.reading.design != "yearly_counts" or "year" not in table.roles:
        return False
    headers = {name for family in families for name in family.headers.values()}
    is_by_year = table.is_open("site") and not table.has_repeats("year", "species")
    return is_by_year and headers <= set(_run_of_counts(table))


def _with_passes(table: Table) -> Table:
    """Passes, intervals or bands are the visits, unless dates are and these split none of them."""
    keys = table.reading
    usual = (*words.BANDS, *words.PASSES, *words.SEEN_BY)
    name = table.free(*(DESIGNS[keys.design].visit_headers if keys.design else usual))
    is_list = table.has_counts or keys.each_row == "sighting" or keys.design
    if not name or not is_list or not table.is_open("visit") or keys.visits_per_season == 1:
        return table
    if table.has_visits and not keys.design:
        is_pooled = keys.duplicates != "merge_identical" or keys.each_row == "sighting"
        days = table.groups("region", "site", "year", "date", "day", "time", "species")
        if (is_pooled and header_key(name) != "pass") or table.values_within(name, days).max() < 2:
            return table.naming(visit=False)
    return table.naming(visit=name)


def _checked(table: Table) -> Table:
    headers, keys = table.spread if table.is_spread else [], table.reading
    if keys.visit_columns and headers == [_named_as_history(table)]:
        table, headers = table.told({"visit_columns": []}).naming(history=headers[0]), []
    if headers or "history" in table.roles:  # beside these, such columns are the user's summaries
        table = table.naming(
            **{role: False for role in ("count", "detected") if role in table.roles}
        )
    if keys.site_columns and not keys.header_pattern:
        joined = numbered.joined_headers(table, headers, "date")
        table = (
            table.told({"header_pattern": joined[0].keys["header_pattern"]}) if joined else table
        )
    counts = [table.roles[role] for role in ("count", "detected") if role in table.roles][:1]
    if "history" not in table.roles and "distance" not in table.roles and keys.whole_counts:
        _refuse_histories(table, headers if keys.visit_columns else counts)
    return table


def _named_as_history(table: Table) -> str | None:
    name = table.free(*words.HISTORIES)
    return name if name and table.sheet.share(name, r"[-01. |]+") > 0.5 else None


def _holds_histories(table: Table, name: str) -> bool:
    """Whether the cells are like 0101 or 11.0, which nobody would write for a number of animals."""
    sheet = table.sheet
    if sheet.share(name, r"[-01.]+") < 1:
        return False
    texts = set(sheet.columns[name].values.to_pylist()) - {"", *sheet.options.missing}
    is_padded = any(map(_NO_COUNT.fullmatch, texts)) or {"01", "10"} <= texts
    # A spreadsheet drops the leading zeros. But 100 and 1000, or one odd number, may be counts.
    long = [text for text in texts if re.fullmatch("1[01]{2,}", text)]
    is_odd = any(text.count("1") > 1 for text in long)
    if len(set(map(len, texts))) == 1 and (is_padded or (is_odd and len(long[0]) > 3)):
        return True
    return is_odd and sum(len(text) > 1 for text in texts) > 1


def _refuse_histories(table: Table, headers: Sequence[str]) -> None:
    if name := next((each for each in headers if _holds_histories(table, each)), None):
        keys: dict[str, object] = {"columns": {"history": one_or_list(headers)}}
        if len(headers) > 1:
            texts = (table.sheet.columns[each].values.to_pylist() for each in headers)
            keys["visits_per_season"] = [max(map(len, each)) for each in texts]
        raise table.question(
            f"the column {shown(name)} seems to hold histories such as 0101, and not counts.",
            Choice("each character is a visit", keys),
            Choice("the numbers are to be taken as they are", {"whole_counts": False}),
        )


def refuse_record_for_header(table: Table) -> None:
    """Nobody numbers visits 1, 0 or 2.5, or heads a column with a name that is also its value."""
    sheet = table.sheet
    if table.roles or sheet.options.column_names:
        return
    numbers = [int(name) for name in sheet.names if re.fullmatch("[0-9]{1,9}", name)]
    is_in_order = len(numbers) > 2 and numbers == sorted(numbers)
    is_odd = 0 in numbers and not is_in_order
    is_odd |= len(numbers) == len(sheet.names) and numbers != sorted(numbers)
    recurs = any(not is_numeric(n) and n in c.values.to_pylist() for n, c in sheet.columns.items())
    measured = [
        n
        for n in sheet.names
        if re.fullmatch(r"-?\d+[.,]\d+", n) and sheet.share(n, r".*\d[.,]\d+") > 0.5
    ]
    has_date = any(map(wide.DATE_HEADER.fullmatch, sheet.names))
    if measured or (numbers and (is_odd or recurs or has_date)):
        raise no_header(sheet.names, list(sheet.columns.values()), sheet.file, sheet.header_row)


def _as_sightings(table: Table) -> Table:
    """A column may hold the counts under another name, and its zeros must not become finds."""
    sheet = table.sheet
    suspects = [
        name
        for name in table.free_columns
        if name != ROW_NAMES and (sheet.share(name, words.MISS) > 0 or _is_outcome(table, name))
    ]
    likely = roles.candidates(table, "count")
    if suspects:
        named = [name for name in suspects if header_key(name) in words.OUTCOMES or name in likely]
        name = (named or suspects)[0]
        has_numbers = sheet.share(name, r"[\d.,]+") > 0.5
        role = "count" if has_numbers else "detected"
        choices = [
            Choice(f"{shown(name)} says what was found", {"columns": {role: name}}),
            SIGHTINGS,
        ]
        cause = (
            f"has no column 'count', so each row would be a find, but {shown(name)} may say not."
        )
        # A number with no such header is more likely a distance or an interval.
        raise table.question(cause, *choices[:: -1 if has_numbers and not named else 1])
    choices = [*(roles.offer(table, "count", name) for name in likely[:2]), SIGHTINGS]
    question = table.question("no column holds counts, so each row counts 1.", *choices)
    table.ledger.doubt("no_counts", question)
    return table.naming(count=False)


def _is_outcome(table: Table, name: str) -> bool:
    values = {text.lower() for text in table.sheet.columns[name].values.to_pylist()}
    # F beside M is a sex, and N beside E a bearing.
    is_answer = bool(values & {"n", "f"}) and values - {"", "na"} <= {*"ynjsotf?"}
    is_pair = values - {""} in ({"p", "a"}, {"+", "-"}, {"d", "nd"})
    is_pair |= is_answer and header_key(name) != "sex"
    negations = (re.fullmatch(words.NEGATION, value) for value in values)
    is_pair |= any(found[1] in values for found in negations if found)
    # If some rows need to say "found", the others may not be.
    is_told = header_key(name) in words.OUTCOMES or not values.isdisjoint(words.SAYS_FOUND)
    is_told |= bool(values & {"seen", "heard"} and values & {"none", "nothing", "nil"})
    return is_pair or (is_told and len(values) > 1)


def _no_counts(table: Table) -> Question:
    if table.reading.design == "distance" and table.is_open("distance"):
        return distances.where_are_distances(table)
    likely = [
        Choice(f"{shown(name)} holds histories such as 0101", {"columns": {"history": name}})
        for name in table.free_columns
        if _holds_histories(table, name)
    ]
    likely += [
        Choice(f"{shown(name)} says whether it was found", {"columns": {"detected": name}})
        for name in table.free_columns
        if holds_counts(table, name)
        and roles.core_words(name) & {*words.OUTCOMES, *words.HEADERS["detected"]}
    ]
    run = _run_of_counts(table)
    several = _as_several(table, run) if len(run) > 1 else []
    is_list = _may_be_list(table, len(run))
    others = [SIGHTINGS, *several] if is_list else [*several, SIGHTINGS]
    question = roles.which(table, "count", *others, why="Where are the counts?")
    # Beside a column for each species, a count is the sum of its row.
    first = others if len(run) > 3 and not is_list else []
    return table.question(question.cause, *dict.fromkeys([*likely, *first, *question.choices]))


def _may_be_list(table: Table, n_numeric: int) -> bool:
    """Whether a few columns of numbers more likely measure each animal than count them."""
    is_of_passes = table.reading.design == "removal"
    if "visit" in table.roles:
        return "species" in table.roles or is_of_passes
    most = 4 if table.has_visits else 2 * ("site" in table.roles and not is_of_passes)
    return "species" in table.roles and n_numeric <= most


def _as_several(table: Table, run: Sequence[str]) -> list[Choice]:
    """What a run of columns of counts may be, the likeliest first."""
    design, had = table.reading.design or "repeat_visits", table.roles
    visit = "a sample of the same community" if design == "species_lists" else ""
    visit = "a replicate of the visit" if "visit" in had else visit
    choices = {
        "species": columns_are(table, "species", run),
        "visit": columns_are(table, "visit", run, visit),
        "site": columns_are(table, "site", run),
        "year": columns_are(table, "visit", run, "one year", visits_per_season=1),
    }
    order = ["species", "visit", "site"]
    if DESIGNS[design].visit != "visit" or all(n[:3].lower() in words.MONTHS for n in run):
        order = ["visit", "species", "site"]
    elif design == "yearly_counts":
        order = ["year", "site", "species", "visit"]
    elif design == "species_lists":
        order = ["species", "site", "visit"]
    return [choices[role] for role in order if role not in had or role == "visit"]


def _run_of_counts(table: Table) -> list[str]:
    """The longest run of neighbouring columns that may hold counts."""
    sets = [each for each in find_families(table.free_columns) if each.is_condition]
    taken = {ROW_NAMES, *(name for family in sets for name in family.headers.values())}
    free = set(table.free_columns) - taken

    def may_count(name: str) -> bool:
        if name not in free or not roles.core_words(name).isdisjoint(words.NO_COUNTS):
            return False
        may_be_cover = table.reading.design == "species_lists"
        return holds_counts(table, name) or (
            may_be_cover and table.sheet.share(name, r"[\d.,]+") == 1
        )

    runs = (list(run) for fits, run in groupby(table.sheet.names, may_count) if fits)
    return max(runs, key=len, default=[])
