"""Layouts with two plausible readings. Each stops or doubts, and names the key for both."""

import re
from collections.abc import Sequence

import numpy as np

from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.sheets.header import NO_HEADER, naming_columns
from pipeline_lib.ingest.sheets.numerals import A_COUNT
from pipeline_lib.ingest.sheets.text import header_key, in_yaml, shown
from pipeline_lib.ingest.table import families, wide
from pipeline_lib.ingest.table.families import Family
from pipeline_lib.ingest.table.joined import JOINER
from pipeline_lib.ingest.table.not_made import ZERO
from pipeline_lib.ingest.table.parts import Table
from pipeline_lib.ingest.table.settings import TableSettings

_PLACE_WORDS = {
    *("site", "station", "location", "locality", "pond", "lake", "stream", "river", "island"),
    *("forest", "area", "habitat", "assemblage", "community", "s", "st", "loc"),
}
# Numbered columns under these words may say how many traps were set, and not what they caught.
_EFFORT_UNITS = {"trap", "sample", "survey", "point", "transect", "unit"}
_AREA_HEADERS = (
    *("stream", "river", "grid", "block", "study_area", "park", "reserve", "property", "farm"),
    *("watershed", "catchment", "district", "county", "island", "lake", "area", "location"),
)
_FREQUENCY_HEADERS = (
    "freq",
    "frequency",
    "freqs",
    "n_sites",
    "nsites",
    "sites",
    "num_sites",
    "number_of_sites",
)
_NO_COUNT = re.compile(r"0+1[01]+|00+1?|[01]*[-.][01]*[-.][-.01]*|[01]{2,}[-.]|[-.][01]{2,}")


def refuse_effort_for_counts(table: Table, chosen: Family) -> None:
    """`trap1..3` beside `voles1..3`: the header suggests visits, but the cells suggest effort."""
    if chosen.says_counts:
        return
    ours = _zeros(table, chosen)
    for rival in wide.numbered_alike(table, chosen):
        names = list(rival.headers.values())
        if rival.is_condition or not all(families.holds_counts(table, each) for each in names):
            continue
        theirs = _zeros(table, rival)
        blank = np.array([table.sheet.blank(name) for name in names])
        may_be_effort = not ours.any() or (
            _EFFORT_UNITS & set(chosen.words) and (theirs | blank)[ours].all()
        )
        if may_be_effort and (theirs & ~ours).any():
            raise families.which_hold_counts(table, [rival, chosen])
    if _EFFORT_UNITS & set(chosen.words) and not ours.any() and "site" in table.parts:
        _refuse_other_counts(table, chosen)


def _refuse_other_counts(table: Table, chosen: Family) -> None:
    """No trap is ever empty, and something else in the table could be the counts."""
    headers = list(chosen.headers.values())
    others = [name for name in table.free_columns if name not in headers]
    numeric = [name for name in others if families.holds_counts(table, name)]
    has_rival = (
        {"count", "detected"} & set(table.parts)
        or ("trap" in chosen.words and numeric)
        or sum(table.sheet.fits(name, ZERO).any() for name in numeric) > 1
    )
    if has_rival:
        raise table.error(
            f"the columns {chosen.span} have no zero, so they may hold the effort, not the counts.",
            f"{table.key_for_covariates([chosen.name], 'If so')} If they are the counts, set "
            f"`visit_columns: {table.selector(headers)}`.",
        )


def _zeros(table: Table, family: Family) -> np.ndarray:
    return np.array([table.sheet.fits(name, ZERO) for name in family.headers.values()])


def sites_for_visits(table: Table, family: Family) -> list[Note]:
    """Columns named after places are visits of one survey in some studies, and sites in others."""
    if "site" in table.parts or not _PLACE_WORDS & set(family.words):
        return []
    span = table.selector(list(family.headers.values()))
    detail = (
        f"The columns {family.span} are read as the units of one site, and pooled in its "
        f"estimates. If each is a site of its own, set `site_columns: {span}`. "
        f"`visit_columns: {span}` confirms this reading."
    )
    return [Note(table.sheet.file, "doubted", "sites_read_as_visits", None, detail)]


def holds_histories(table: Table, name: str) -> bool:
    """Whether the cells are like 0101 or 11.0, which nobody would write for a number of animals."""
    sheet = table.sheet
    if sheet.share(name, r"[-01.]+") < 1:
        return False
    texts = set(sheet.columns[name].values.to_pylist()) - {"", *sheet.options.missing}
    lengths = set(map(len, texts))
    is_padded = any(map(_NO_COUNT.fullmatch, texts)) or {"01", "10"} <= texts
    # A spreadsheet drops the leading zeros. But 100 and 1000, or one odd number, may be counts.
    long = [text for text in texts if re.fullmatch("1[01]{2,}", text)]
    is_odd = any(text.count("1") > 1 for text in long)
    if len(lengths) == 1 and (is_padded or (is_odd and len(long[0]) > 3)):
        return True
    return is_odd and sum(len(text) > 1 for text in texts) > 1


def refuse_histories_for_counts(
    table: Table, headers: Sequence[str], settings: TableSettings
) -> None:
    name = next((each for each in headers if holds_histories(table, each)), None)
    if name is None or not settings.whole_counts:
        return
    keys = f"`columns: {{history: {in_yaml(name if len(headers) == 1 else headers)}}}`"
    if len(headers) > 1:
        texts = (table.sheet.columns[each].values.to_pylist() for each in headers)
        keys += f" and `visits_per_season: {[max(map(len, each)) for each in texts]}`"
    raise table.error(
        f"the column {shown(name)} seems to hold histories such as 0101, and not counts.",
        f"If so, set {keys}. To take its numbers as they are, set `whole_counts: false`.",
    )


def frequency_for_covariate(table: Table, by_visit: Sequence[np.ndarray]) -> list[Note]:
    """MARK writes each history once, with the number of sites or animals that had it."""
    sheet = table.sheet
    name = sheet.find(*_FREQUENCY_HEADERS, "n", "number", "count", "anzahl", "aantal", "nombre")
    is_free = name in table.free_columns or name == table.parts.get("count")
    if name is None or not is_free or name in table.visit_columns or "frequency" in table.parts:
        return []
    if "species" in table.parts and len(sheet.columns[table.parts["species"]].values) > 1:
        return []
    if sheet.share(name, r"\d{1,9}(\.0)?") < 1 or sheet.share(name, r"1(\.0)?") == 1:
        return []
    counts = np.nan_to_num(np.transpose(by_visit), nan=-1)
    is_summary = np.array_equal(sheet.numbers(name), counts.clip(0).sum(axis=1))
    each_once = len(np.unique(counts, axis=0)) == len(counts)
    is_named = header_key(name) in _FREQUENCY_HEADERS
    if is_summary or not (each_once or is_named):
        return []
    cause = f"the column {shown(name)} may say how many sites or animals had each history."
    remedy = f"If so, set `columns: {{frequency: {in_yaml(name)}}}`. "
    remedy += table.key_for_covariates([name], "If each row is one")
    if each_once and is_named:
        raise table.error(cause, remedy)
    detail = f"Each row counts once, but {cause} {remedy}"
    return [Note(sheet.file, "doubted", "frequency_unused", None, detail)]


def areas_for_covariate(table: Table) -> list[Note]:
    """Site 1 of two streams, visited on different days, would pass for one site."""
    name, site = table.sheet.find(*_AREA_HEADERS), table.parts.get("site")
    if site is None or name is None or name not in table.free_columns:
        return []
    if "region" in table.parts or not table.varies_in_a_site(name):
        return []
    detail = (
        f"The same site occurs with several values of {shown(name)}. If the sites are numbered "
        f"within it, set `columns: {{site: {in_yaml([name, *site.split(JOINER)])}}}`."
    )
    return [Note(table.sheet.file, "doubted", "site_in_two_areas", None, detail)]


def stray_visit_columns(table: Table, headers: Sequence[str]) -> list[Note]:
    """`vist3` or `visit3 (rain)` beside `visit1` and `visit2` is no visit, but was meant as one."""
    own = families.find_families(headers)
    if len(own) != 1 or len(own[0].headers) != len(headers) or own[0].units() is None:
        return []
    alike = wide.numbered_alike(table, own[0])
    placed = {name for family in (*own, *alike) for name in family.headers.values()}
    start = header_key(headers[0]).rstrip("_0123456789")[:3]
    return [
        Note(
            table.sheet.file,
            "doubted",
            "column_not_a_visit",
            None,
            f"The column {shown(name)} is read as a covariate. If it is a visit, name it like "
            f"{shown(headers[0])} or list it in `visit_columns`.",
        )
        for name in table.free_columns
        if re.match(rf"{re.escape(start)}\D*\d" if start else r"\d", header_key(name))
        and name not in placed
        and table.sheet.share(name, A_COUNT) > 0.5
    ]


def seasons_in_headers(table: Table, headers: Sequence[str]) -> list[Note]:
    """The config names y11, y12, y21, y22 as visits, but not how many a season has."""
    own = families.find_families(headers)
    if len(own) != 1 or own[0].units() or not (per_season := own[0].run_lengths(headers)):
        return []
    detail = (
        f"The columns {own[0].span} are read as the visits of one season. If their numbers give "
        f"season and visit, set `visits_per_season: {per_season}`."
    )
    return [Note(table.sheet.file, "doubted", "one_season", None, detail)]


def refuse_record_for_header(table: Table) -> None:
    """Nobody numbers visits 1, 0 or 2, 0, 1, or heads one with a date and the next with a 2."""
    names = table.sheet.names
    numbers = [int(name) for name in names if re.fullmatch("[0-9]{1,9}", name)]
    counts_from_zero = len(numbers) > 2 and numbers == sorted(numbers)
    has_date = any(map(wide.DATE_HEADER.fullmatch, names))
    if numbers and (has_date or (0 in numbers and not counts_from_zero)):
        raise table.error(NO_HEADER, naming_columns(names, table.sheet.columns[names[0]]))
