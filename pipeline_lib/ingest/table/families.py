"""Numbered columns such as `visit1, visit2` or `y2019_v1, y2019_v2`, and which hold the counts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table.counts import A_FIND_OR_MISS
from pipeline_lib.ingest.table.parts import Table, stem_of
from pipeline_lib.ingest.table.settings import TableSettings

_COUNT_WORDS = {"y", "count", "det", "detected", "detection", "presence", "present"}
_UNIT_WORDS = {
    *("visit", "v", "occ", "occasion", "survey", "rep", "replicate", "sample", "unit"),
    *("plot", "quadrat", "site", "stop", "segment", "transect", "trap", "point"),
}
_YEAR_WORDS = {"year", "yr", "season", "session", "period", "p", "primary"}
_SPECIES_WORDS = {"sp", "spp", "spec", "species", "taxon", "otu", "asv"}
_CONDITION_WORDS = {
    *("surveyed", "visited", "sampled", "effort", "traps", "nets", "hours", "minutes", "duration"),
    *("temp", "temperature", "wind", "rain", "cloud", "humidity", "julian", "doy"),
}
_FIRST_YEAR = 1800

Numbers = tuple[int, ...]


@dataclass(frozen=True)
class Family:
    pieces: tuple[str, ...]
    """The text around the numbers, which all the headers share."""
    headers: dict[Numbers, str]

    @property
    def words(self) -> list[str]:
        return [word for piece in self.pieces for word in piece.split("_") if word]

    @property
    def name(self) -> str:
        """`obs` for `obs1`, and `wind` for `visit1_wind`."""
        own = [word for word in self.words if word not in _UNIT_WORDS | _YEAR_WORDS | {"y"}]
        return "_".join(own or self.words) or "numbered"

    @property
    def label(self) -> str:
        """As `name`, but in the header's own spelling: `Great Tit` for `Great Tit visit 1`."""
        header = next(iter(self.headers.values()))
        units = "|".join(_UNIT_WORDS | _YEAR_WORDS | {"y"})
        return re.sub(rf"(?i)((?<![^\W_])({units}))?[ _.-]*[0-9]+", "", header).strip(" _.-")

    @property
    def says_counts(self) -> bool:
        return bool(_COUNT_WORDS & set(self.words))

    @property
    def is_condition(self) -> bool:
        return bool(_CONDITION_WORDS & set(self.words))

    @property
    def span(self) -> str:
        headers = list(self.headers.values())
        return shown(f"{headers[0]}:{headers[-1]}")

    def run_lengths(self, in_order: Sequence[str]) -> int | list[int] | None:
        """The 3 of y11, y12, y13, y21, ...; None unless the last number starts anew."""
        numbers = {name: each for each, name in self.headers.items()}
        if len(self.pieces) == 2 and not restart_by_tens([each[0] for each in self.headers]):
            return None
        own = [numbers[name] for name in in_order if name in numbers]
        sizes = [len(list(run)) for _, run in groupby(own, lambda n: n[:-1] or n[0] // 10)]
        if len(sizes) < 2 or max(sizes) < 2:
            return None
        return sizes[0] if len(set(sizes)) == 1 else sizes

    def units(self) -> dict[Numbers, Numbers] | None:
        """Each column's (visit,) or (year, visit); None if its numbers could mean otherwise."""
        by_place = list(zip(*self.headers, strict=True))
        if len(by_place) == 1:
            numbers = by_place[0]
            # y11, y12, y21 are seasons and their visits, and y10 to y20 are years.
            is_coded = restart_by_tens(numbers) or (self.words == ["y"] and min(numbers) >= 10)
            is_visit = _runs_from_one(numbers) and not is_coded
            return {each: each for each in self.headers} if is_visit else None
        if len(by_place) > 2:
            return None
        for year, visit in ((0, 1), (1, 0)):
            before = self.pieces[year].split("_")[-1]
            named = before in _YEAR_WORDS or (before == "y" and self.pieces[visit])
            if (named or min(by_place[year]) >= _FIRST_YEAR) and _runs_from_one(by_place[visit]):
                return {each: (each[year], each[visit]) for each in self.headers}
        return None


def _runs_from_one(numbers: Sequence[int]) -> bool:
    """Allows for gaps, but not for years or for codes such as 991, 992, 001."""
    return max(numbers) <= 2 * len(set(numbers)) + 2


def restart_by_tens(numbers: Sequence[int]) -> bool:
    tens = {number // 10 for number in numbers}
    restart = all(10 * ten + 1 in numbers and 10 * ten not in numbers for ten in tens)
    return len(tens) > 1 and min(tens) > 0 and restart


def find_families(names: Sequence[str]) -> list[Family]:
    headers: dict[tuple[str, ...], dict[Numbers, str]] = {}
    for name in names:
        pieces = re.split(r"([0-9]{1,9})", header_key(name))
        if len(pieces) > 1:
            family = headers.setdefault(tuple(piece.strip("_") for piece in pieces[0::2]), {})
            family.setdefault(tuple(map(int, pieces[1::2])), name)
    return [Family(pieces, dict(sorted(each.items()))) for pieces, each in headers.items()]


def holds_counts(table: Table, name: str) -> bool:
    return table.sheet.share(name, A_FIND_OR_MISS) > 0.5 or bool(table.sheet.blank(name).all())


def numbered_sets(headers: Sequence[str]) -> list[Family]:
    """The families of headers such as `wren1, wren2, robin1, robin2`; otherwise none."""
    found = find_families(headers)
    alike = all(
        len(each.headers) > 1 and each.headers.keys() == found[0].headers.keys() for each in found
    )
    is_all = sum(len(each.headers) for each in found) == len(headers)
    return found if len(found) > 1 and alike and is_all and found[0].units() else []


def named_as_counts(table: Table, settings: TableSettings) -> Family | None:
    """The family whose name says that it holds counts or visits."""
    known = _COUNT_WORDS | _UNIT_WORDS
    families = [
        family
        for family in _candidates(table, settings)
        if known & set(family.words) and set(family.words) <= known | _YEAR_WORDS
    ]
    widest = max((len(family.headers) for family in families), default=0)
    counts = [family for family in families if family.says_counts]
    if len(counts) == 1 and len(counts[0].headers) == widest:
        families = counts
    return _only(table, families, settings)


def filled_with_counts(table: Table, settings: TableSettings) -> Family | None:
    """The one family, whatever its name, whose cells look like counts."""
    families = [
        family
        for family in _candidates(table, settings)
        if len(family.headers) > 1
        and not family.is_condition
        and any(table.sheet.share(name, A_FIND_OR_MISS) > 0.5 for name in family.headers.values())
    ]
    family = _only(table, families, settings)
    if family and _SPECIES_WORDS & set(family.words):
        span = table.selector(list(family.headers.values()))
        cause = f"the columns {family.span} seem to be species, not visits."
        raise table.error(
            cause, f"Say which: `species_columns: {span}` or `visit_columns: {span}`."
        )
    return family


def which_hold_counts(table: Table, families: Sequence[Family], otherwise: str = "") -> InputError:
    cause = f"the counts could be in {' or in '.join(each.span for each in families[:5])}."
    keys = [f"`visit_columns: {table.selector([*each.headers.values()])}`" for each in families[:5]]
    return table.error(cause, f"Name them: {' or '.join(keys)}. {otherwise}".strip())


def _several_sets(table: Table, families: Sequence[Family]) -> InputError:
    """Besides one set being the counts, all may be: as species, as sites or as seasons."""
    headers = [name for each in families for name in each.headers.values()]
    headers.sort(key=table.sheet.names.index)
    span, sizes = table.selector(headers), [len(each.headers) for each in families]
    as_seasons = f"set `visit_columns: {span}` and `visits_per_season: "
    if all(min(each.headers)[0] >= _FIRST_YEAR for each in families):
        cause = f"the headers {span} seem to give years, but do not number the visits."
        return table.error(
            cause, f"If each year's visits stand together, {as_seasons}{len(sizes)}`."
        )
    otherwise = ""
    if numbered_sets(headers):
        otherwise = f"If each set is a species, set `species_columns: {span}`. "
    if numbered_sets(headers) and "species" in table.parts:
        keys = f"`site_columns: {span}` and `visits_per_season: {sizes[0]}`"
        otherwise = f"If each set is a site, set {keys}. "
    if headers == [name for each in families for name in each.headers.values()]:
        otherwise += f"If each is a season, {as_seasons}{sizes}`."
    return which_hold_counts(table, families, otherwise)


def _candidates(table: Table, settings: TableSettings) -> list[Family]:
    named = [*table.covariates, *settings.columns.named().get("surveyed", ())]
    taken = set(map(stem_of, named))
    return [family for family in find_families(table.free_columns) if family.name not in taken]


def _only(table: Table, families: Sequence[Family], settings: TableSettings) -> Family | None:
    if len(families) > 1:
        raise _several_sets(table, families)
    if not families:
        return None
    family = families[0]
    as_years = len(family.pieces) == 2 and _YEAR_WORDS & set(family.words)
    is_told = settings.visits_per_season or settings.columns_per_visit > 1
    if (as_years or family.units() is None) and not is_told:
        raise _what_numbers_mean(table, family)
    return family


def _what_numbers_mean(table: Table, family: Family) -> InputError:
    headers = sorted(family.headers.values(), key=table.sheet.names.index)
    if per_season := family.run_lengths(headers):
        remedy = f"If they are seasons of several visits, set `visits_per_season: {per_season}`. "
        if isinstance(per_season, int):
            remedy += f"If samples and their replicates, `columns_per_visit: {per_season}`. "
    else:
        remedy = "If each is a season with one visit, set `visits_per_season: 1`. "
    if "species" in table.parts and "site" not in table.parts:
        remedy += f"If they are sites, set `site_columns: {table.selector(headers)}`. "
    remedy += f"If all are visits of one year, set `visit_columns: {table.selector(headers)}`."
    return table.error(
        f"the numbers in the headers {family.span} may be years or days, not visits.",
        f"{remedy} Headers such as y2019_v1 need no key.",
    )
