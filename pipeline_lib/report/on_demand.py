"""Lists that are made when they are asked for, so that only one page's rows are in memory."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

Item = TypeVar("Item")


class OnDemand(Mapping[str, list[Item]]):
    """As with a `defaultdict`, a key that is not `listed` has an empty list."""

    def __init__(self, listed: Collection[str], make: Callable[[str], list[Item]]) -> None:
        self._listed, self._make = listed, make

    def __getitem__(self, key: str) -> list[Item]:
        return self._make(key) if key in self._listed else []

    def __contains__(self, key: object) -> bool:
        return key in self._listed

    def __iter__(self) -> Iterator[str]:
        return iter(self._listed)

    def __len__(self) -> int:
        return len(self._listed)


def as_dicts(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[dict[str, Any]]:
    return list(map(dict, map(zip, repeat(names), rows)))


def rows_by(table: pa.Table, field: str) -> OnDemand[dict[str, Any]]:
    """As `estimates.grouped`. In Arrow the rows take a tenth of the memory of dicts."""
    coded = table[field].combine_chunks().dictionary_encode()
    groups = coded.indices.to_numpy()
    ordered = table.take(np.argsort(groups, kind="stable"))
    sizes = np.bincount(groups)
    places = zip(np.cumsum(sizes) - sizes, sizes, strict=True)
    slices = dict(zip(coded.dictionary.to_pylist(), places, strict=True))
    names = table.column_names

    def rows(key: str) -> list[dict[str, Any]]:
        columns = [column.to_pylist() for column in ordered.slice(*slices[key]).columns]
        return as_dicts(names, zip(*columns, strict=True))

    return OnDemand(slices, rows)
