"""Repeats a simulated survey, scores the estimates against the truth, and prints the table.

def survey(rng):
    counts = rng.poisson(3, 40)
    return {"mean": (normal_interval(counts.mean(), counts.std(ddof=1) / 40**0.5), 3)}

def main(replicates):
    print_table(
        {"Quantity": name, "Bias": score.bias, "Coverage": percent(score.coverage)}
        for name, score in repeat(survey, replicates, seed="Poisson counts").items()
    )

if __name__ == "__main__":
    main(replicates_asked(1000))
"""

import argparse
import math
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline_lib.estimators.arrays import Floats

_PARTS = ("estimate", "se", "lower", "upper")


@dataclass(frozen=True)
class Score:
    """One quantity's estimates beside its truth, with an entry for each simulated survey.

    NaN stands for no value, and an infinite limit for an interval that is open on that side.
    """

    truth: Floats
    estimate: Floats
    se: Floats
    lower: Floats
    upper: Floats

    @property
    def has_interval(self) -> Any:
        return ~(np.isnan(self.lower) | np.isnan(self.upper))

    @property
    def covered(self) -> Any:
        return (self.lower <= self.truth) & (self.truth <= self.upper)

    @property
    def coverage(self) -> float:
        """The share of intervals that hold the truth. Print `missing` beside it."""
        return _mean(self.covered[self.has_interval])

    @property
    def coverage_of_all(self) -> float:
        """The same, where a survey without an interval counts as a miss."""
        return _mean(self.covered)

    @property
    def coverage_se(self) -> float:
        """The Monte Carlo standard error of `coverage`."""
        return math.sqrt(self.coverage * (1 - self.coverage) / max(self.has_interval.sum(), 1))

    @property
    def missing(self) -> float:
        """The share of surveys that gave no interval."""
        return _mean(~self.has_interval)

    @property
    def mean(self) -> float:
        return _mean(self.estimate)

    @property
    def median(self) -> float:
        return _median(self.estimate)

    @property
    def bias(self) -> float:
        return _mean(self.estimate - self.truth)

    @property
    def rmse(self) -> float:
        return math.sqrt(_mean((self.estimate - self.truth) ** 2))

    @property
    def se_ratio(self) -> float:
        """The mean standard error over the standard deviation of the errors; 1 is right."""
        return _mean(self.se) / float(np.nanstd(self.estimate - self.truth))

    @property
    def width(self) -> float:
        """The median width of the intervals."""
        return _median(self.upper - self.lower)

    @property
    def excludes_zero(self) -> float:
        """The power; or, where the truth is zero, the rate of false alarms."""
        return _mean((self.lower > 0) | (self.upper < 0))


def score(result: Any, truth: ArrayLike) -> Score:
    """Scores an `Estimate` or a table's row. Its parts may be arrays, with an entry a survey.

    None, for a fit that failed, counts as no estimate.
    """
    parts = [
        result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)
        for name in _PARTS
    ]
    numbers = [np.asarray(part, float) for part in (truth, *parts)]
    return Score(*(part.ravel() for part in np.broadcast_arrays(*numbers)))


def pooled(scores: Iterable[Score]) -> Score:
    parts = zip(*(vars(each).values() for each in scores), strict=True)
    return Score(*map(np.concatenate, parts))


def generator(seed: int | str) -> np.random.Generator:
    """Seeded by a scenario's name, it draws the same whatever other scenarios are run."""
    return np.random.default_rng(zlib.crc32(seed.encode()) if isinstance(seed, str) else seed)


def repeat(
    survey: Callable[[np.random.Generator], Mapping[str, tuple[Any, ArrayLike]]],
    replicates: int,
    seed: int | str = 1,
) -> dict[str, Score]:
    """`survey` simulates and fits once, and gives each quantity's result and truth."""
    rng, scores = generator(seed), defaultdict(list)
    for _ in range(replicates):
        for quantity, (result, truth) in survey(rng).items():
            scores[quantity].append(score(result, truth))
    return {quantity: pooled(each) for quantity, each in scores.items()}


def percent(share: float, decimals: int = 0) -> str:
    return "–" if math.isnan(share) else f"{share:.{decimals}%}"


def print_table(rows: Iterable[Mapping[str, object]]) -> None:
    """Prints Markdown, each row as soon as it is ready. The first row's keys are the headings."""
    headings: list[str] = []
    for row in rows:
        if not headings:
            headings = list(row)
            print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
        cells = (row.get(heading, "") for heading in headings)
        texts = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
        print(f"| {' | '.join(texts)} |", flush=True)
    print()


def replicates_asked(default: int) -> int:
    parser = argparse.ArgumentParser(description="Simulates, fits and prints the coverage.")
    parser.add_argument("replicates", nargs="?", type=int, default=default)
    return parser.parse_args().replicates


def _mean(values: Any) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else math.nan


def _median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else math.nan
