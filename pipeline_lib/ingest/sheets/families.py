"""Numbered headers such as `visit1, visit2` or `y2019_v1, y2019_v2`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.words import OF_CONDITIONS, OF_COUNTS, OF_UNITS, OF_YEARS

_FIRST_YEAR, _LAST_YEAR = 1800, 2099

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
        own = [word for word in self.words if word not in OF_UNITS | OF_YEARS | {"y"}]
        return "_".join(own or self.words) or "numbered"

    @property
    def label(self) -> str:
        """As `name`, but in the header's own spelling: `Great Tit` for `Great Tit visit 1`."""
        header = next(iter(self.headers.values()))
        units = "|".join(OF_UNITS | OF_YEARS | {"y"})
        return re.sub(rf"(?i)((?<![^\W_])({units}))?[ _.-]*[0-9]+", "", header).strip(" _.-")

    @property
    def says_counts(self) -> bool:
        return bool(OF_COUNTS & set(self.words))

    @property
    def is_condition(self) -> bool:
        return bool(OF_CONDITIONS & set(self.words))

    @property
    def are_years(self) -> bool:
        return all(len(each) == 1 and _FIRST_YEAR <= each[0] <= _LAST_YEAR for each in self.headers)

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
            named = before in OF_YEARS or (before == "y" and self.pieces[visit])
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


def numbered_sets(headers: Sequence[str]) -> list[Family]:
    """The families of headers such as `wren1, wren2, robin1, robin2`; otherwise none."""
    found = find_families(headers)
    alike = all(
        len(each.headers) > 1 and each.headers.keys() == found[0].headers.keys() for each in found
    )
    is_all = sum(len(each.headers) for each in found) == len(headers)
    return found if len(found) > 1 and alike and is_all and found[0].units() else []
