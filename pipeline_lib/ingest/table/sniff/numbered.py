"""Which numbered columns hold the counts, and what their numbers mean."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeline_lib.ingest import words
from pipeline_lib.ingest.designs import DESIGNS
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.families import Family, find_families, numbered_sets
from pipeline_lib.ingest.sheets.numerals import A_COUNT
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table import wide
from pipeline_lib.ingest.table.sniff.roles import may_count
from pipeline_lib.ingest.table.table import Table, stem_of

_MAX_OFFERED = 5


def holds_counts(table: Table, name: str) -> bool:
    return table.sheet.share(name, words.FIND_OR_MISS) > 0.5 or bool(table.sheet.blank(name).all())


def named_as_counts(table: Table) -> list[Family]:
    """The families whose names say that they hold counts or visits."""
    design = table.reading.design
    known = words.OF_COUNTS | words.OF_UNITS | (DESIGNS[design].numbered if design else set())
    families = [
        family
        for family in _candidates(table)
        if (known & set(family.words) and set(family.words) <= known | words.OF_YEARS)
        or (
            design == "yearly_counts"
            and family.are_years
            and {*family.words} - {"x"} <= words.OF_YEARS
        )
    ]
    widest = max((len(family.headers) for family in families), default=0)
    counts = [family for family in families if family.says_counts]
    return counts if len(counts) == 1 and len(counts[0].headers) == widest else families


def filled_with_counts(table: Table) -> list[Family]:
    """The families, whatever their names, whose cells look like counts."""
    families = [
        family
        for family in _candidates(table)
        if len(family.headers) > 1 and not family.is_condition and may_count(table, family)
    ]
    if len(families) == 1 and words.OF_SPECIES & set(families[0].words):
        raise table.question(
            f"the columns {families[0].span} seem to be species, not visits.",
            columns_are(table, "species", _headers(table, families)),
            columns_are(table, "visit", _headers(table, families)),
        )
    return families


def _candidates(table: Table) -> list[Family]:
    named = table.reading.columns.named()
    taken = [
        *table.reading.covariate_columns,
        *(n for r in wide.STACKED_ROLES for n in named.get(r, ())),
    ]
    return [f for f in find_families(table.free_columns) if f.name not in map(stem_of, taken)]


def _headers(table: Table, families: Sequence[Family]) -> list[str]:
    names = (name for family in families for name in family.headers.values())
    return sorted(names, key=table.sheet.names.index)


def columns_are(
    table: Table, role: str, headers: Sequence[str], meaning: str = "", **more: object
) -> Choice:
    visit = DESIGNS[table.reading.design or "repeat_visits"].visit
    span = shown(headers[0] if len(headers) == 1 else f"{headers[0]}:{headers[-1]}")
    meaning = (
        f"each of the columns {span} is {meaning or 'one ' + (visit if role == 'visit' else role)}"
    )
    return Choice(meaning, {f"{role}_columns": table.selector(headers), **more}, f"{role}_columns")


def as_counts(table: Table, families: Sequence[Family]) -> Table:
    if len(families) > 1:
        raise _several_sets(table, families)
    [family], keys = families, table.reading
    is_of_seasons = len(family.pieces) == 2 and words.OF_YEARS & set(family.words)
    if (
        keys.design == "yearly_counts"
        and not keys.visits_per_season
        and (family.are_years or is_of_seasons)
    ):
        table = table.told({"visits_per_season": 1})
    elif (
        (is_of_seasons or family.units() is None)
        and not (keys.visits_per_season or keys.columns_per_visit > 1)
    ) or (
        keys.design == "yearly_counts"
        and not keys.visits_per_season
        and "year" not in table.roles
        and len(family.pieces) == 2
    ):
        raise _what_numbers_mean(table, family)
    _refuse_effort_for_counts(table, family)
    headers = list(family.headers.values())
    if family.units() is None and len(family.pieces) > 2:  # which number leads is not known
        headers = _headers(table, families)
    if "site" not in table.roles and words.OF_PLACES & set(family.words):
        cause = f"the columns {family.span} are read as the units of one site, and pooled."
        own = columns_are(table, "site", headers, "a site, with estimates of its own")
        table.ledger.doubt(
            "sites_read_as_visits", table.question(cause, own, columns_are(table, "visit", headers))
        )
    return table.told({"visit_columns": table.selector(headers)})


def _which_hold_counts(table: Table, families: Sequence[Family], *others: Choice) -> Question:
    families = families[:_MAX_OFFERED]
    once: dict[str, Any] = (
        {"visits_per_season": 1} if all(each.are_years for each in families) else {}
    )
    cause = f"the counts could be in {' or in '.join(each.span for each in families)}."
    sets = [columns_are(table, "visit", [*each.headers.values()], **once) for each in families]
    return table.question(cause, *([*others, *sets] if once else [*sets, *others]))


def _several_sets(table: Table, families: Sequence[Family]) -> Question:
    """Besides one set being the counts, all may be: as species, as sites or as seasons."""
    headers, sizes = _headers(table, families), [len(each.headers) for each in families]
    others = joined_headers(table, headers, "year")
    if all(each.are_years for each in families):
        meaning = "a visit, and those of a year stand together"
        others.append(columns_are(table, "visit", headers, meaning, visits_per_season=len(sizes)))
    elif numbered_sets(headers) and "species" in table.roles:
        meaning = "a site on one visit"
        others.append(columns_are(table, "site", headers, meaning, visits_per_season=sizes[0]))
    elif numbered_sets(headers):
        others.append(columns_are(table, "species", headers, "a species on one visit"))
    if headers == [name for each in families for name in each.headers.values()]:
        meaning = "a visit, and each set a season"
        others.append(columns_are(table, "visit", headers, meaning, visits_per_season=sizes))
    return _which_hold_counts(table, families, *others)


def joined_headers(table: Table, headers: Sequence[str], when: str) -> list[Choice]:
    """For headers such as `North_2021-05-03`, which join a name and a `date` or a `year`."""
    role = "species" if "site" in table.roles else "site"
    for gap in "_ -.":
        for pattern in (f"{{{role}}}{gap}{{{when}}}", f"{{{when}}}{gap}{{{role}}}"):
            if len(headers) > 1 and wide.pattern_labels(pattern, headers):
                return [
                    columns_are(
                        table, role, headers, f"a {role} and a {when}", header_pattern=pattern
                    )
                ]
    return []


def _what_numbers_mean(table: Table, family: Family) -> Question:
    headers, choices = _headers(table, [family]), []
    if per_season := family.run_lengths(headers):
        choices.append(
            Choice("they are seasons of several visits", {"visits_per_season": per_season})
        )
        if isinstance(per_season, int):
            meaning = "they are samples and their replicates"
            choices.append(Choice(meaning, {"columns_per_visit": per_season}))
    else:
        choices.append(Choice("each is a year with one count", {"visits_per_season": 1}))
    if "species" in table.roles and "site" not in table.roles:
        choices.append(columns_are(table, "site", headers))
    one_year = columns_are(table, "visit", headers, "a visit of the same year")
    is_one_year = (
        not per_season and not family.are_years and table.reading.design != "yearly_counts"
    )
    choices.insert(0 if is_one_year else len(choices), one_year)
    cause = f"the numbers in the headers {family.span} may be years or days, not visits."
    return table.question(cause, *choices, otherwise="Headers such as y2019_v1 need no key.")


def _refuse_effort_for_counts(table: Table, chosen: Family) -> None:
    """`trap1..3` beside `voles1..3`: the header suggests visits, but the cells suggest effort."""

    def zeros(family: Family) -> np.ndarray:
        return np.array([table.sheet.fits(name, words.ZERO) for name in family.headers.values()])

    if chosen.says_counts or chosen.are_years:
        return
    ours, is_of_effort = zeros(chosen), bool(words.OF_EFFORT & set(chosen.words))
    for rival in wide.numbered_alike(table, chosen):
        names = list(rival.headers.values())
        if not rival.is_condition and all(holds_counts(table, each) for each in names):
            theirs, blank = zeros(rival), np.array([table.sheet.blank(name) for name in names])
            may_be_effort = not ours.any() or (is_of_effort and (theirs | blank)[ours].all())
            if may_be_effort and (theirs & ~ours).any():
                raise _which_hold_counts(table, [rival, chosen])
    if not is_of_effort or ours.any() or "site" not in table.roles:
        return
    # No trap is ever empty, and something else in the table could be the counts.
    headers = list(chosen.headers.values())
    numeric = [n for n in table.free_columns if n not in headers and holds_counts(table, n)]
    have_zeros = sum(table.sheet.fits(name, words.ZERO).any() for name in numeric)
    if table.has_counts or ("trap" in chosen.words and numeric) or have_zeros > 1:
        raise table.question(
            f"the columns {chosen.span} have no zero, so they may hold the effort, not the counts.",
            table.as_covariates("they are the effort", chosen.name),
            columns_are(table, "visit", headers),
        )


def doubt_visit_columns(table: Table) -> None:
    """`vist3` beside `visit1` and `visit2` was meant as a visit, and y11, y12, y21 as seasons."""
    headers = table.spread
    own = find_families(headers)
    if len(own) != 1 or len(own[0].headers) != len(headers):
        return
    if own[0].units() is None and not own[0].are_years:
        if not table.reading.visits_per_season and (per_season := own[0].run_lengths(headers)):
            cause = f"the columns {own[0].span} are read as the visits of one season."
            cut = Choice("their numbers give season and visit", {"visits_per_season": per_season})
            table.ledger.doubt("one_season", table.question(cause, cut, Choice("they do not", {})))
        return
    placed = _headers(table, [*own, *wide.numbered_alike(table, own[0])])
    start = header_key(headers[0]).rstrip("_0123456789")[:3]
    for name in table.free_columns:
        is_alike = re.match(rf"{re.escape(start)}\D*\d" if start else r"\d", header_key(name))
        if is_alike and name not in placed and table.sheet.share(name, A_COUNT) > 0.5:
            listed = sorted([*headers, name], key=table.sheet.names.index)
            choices = [
                Choice("it is a visit", {"visit_columns": listed}),
                table.as_covariates("it is not", name),
            ]
            cause = f"the column {shown(name)} is read as a covariate."
            # A year or a visit that was added since `init` wrote the config must not be lost.
            if table.reading.design and find_families([name])[0].pieces == own[0].pieces:
                raise table.question(cause, *choices)
            table.ledger.doubt("column_not_a_visit", table.question(cause, *choices))
