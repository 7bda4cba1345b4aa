"""The kinds of config value that the methods of pairs take."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

MIN_REPLICATES = 20
"""Fewer leave no replicate outside a 95% interval."""


def one_or_more_pairs(value: Any) -> Any:
    """Lets `[a, b]` stand for `[[a, b]]`."""
    if not isinstance(value, list | tuple) or not value:
        return value
    pairs = value if isinstance(value[0], list | tuple) else [value]
    for pair in pairs:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise ValueError(f"{pair} is not a pair. Write each as [first, second].")
    return pairs


def _forward_in_time(pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    for first, second in pairs:
        if first >= second:
            raise ValueError(f"{first} is not before {second}. Put the earlier year first.")
    return sorted(set(pairs))


def _enough_replicates(replicates: int) -> int:
    if 0 < replicates < MIN_REPLICATES:
        raise ValueError(
            f"{replicates} replicates cannot give a 95% interval. "
            f"Use 0 for no intervals, or at least {MIN_REPLICATES}."
        )
    return replicates


ListedYears = Annotated[list[tuple[int, int]], AfterValidator(_forward_in_time)]

YearPairs = Annotated[
    Literal["consecutive", "successive"] | ListedYears, BeforeValidator(one_or_more_pairs)
]

Replicates = Annotated[int, Field(ge=0, le=1_000_000), AfterValidator(_enough_replicates)]


def _distinct(pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    for first, second in pairs:
        if first == second:
            raise ValueError(f"compares '{first}' with itself. Name two different ones.")
    return list(dict.fromkeys(pairs))


NamePairs = Annotated[
    list[tuple[str, str]], BeforeValidator(one_or_more_pairs), AfterValidator(_distinct)
]
