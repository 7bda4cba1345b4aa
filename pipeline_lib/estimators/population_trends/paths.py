"""The models of how a stratum's log abundance moves through the years.

Each has a level and a slope for the stratum, and departures from that line. A departure is the sum
of one that all strata share and one of the stratum's own.

    slope              independent year effects
    flexible           those, and an integrated random walk: the slope itself takes yearly steps
    first_difference   a random walk
    smooth             a spline, and year effects that the index leaves out

With noisy counts, year effects shrink to nothing, and `slope` gives every period the slope of the
whole record. The integrated walk lets the last years have a slope of their own.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints

PathModel = Literal["flexible", "slope", "first_difference", "smooth"]

LEVEL_SD = 10.0
SLOPE_SD = 0.2
"""Wide enough for an invasion; it only keeps a stratum with a handful of birds finite."""
DEPARTURE_SD = 0.04
"""The SD of year effects, steps and the spline is drawn to this as one observed value would draw
it, which keeps it from 0, where intervals would take no account of it."""
YEARS_PER_KNOT = 4
"""Of the spline, as in bbsBayes2."""
SLOPE_STEP_SD = 0.02
"""The SD of the yearly change of slope is drawn to this, in the same way."""
YEARS_PER_CURVE = 5
"""The integrated walk keeps its smoothest curves. The others are tiny beside the year effects."""


@dataclass(frozen=True)
class Basis:
    """A column for each effect, and a row for each year."""

    columns: Floats
    term: Ints
    """Columns of one term share an SD."""
    prior_sd: tuple[float, ...]
    """Of each term."""
    in_index: Bools
    """The smooth model leaves its year effects out of the index."""


@cache
def departures(model: PathModel, n_years: int) -> Basis:
    year_effects = np.eye(n_years)
    if model == "flexible":
        curves = _integrated_walk(n_years, 1 + n_years // YEARS_PER_CURVE)
        term = np.repeat([0, 1], [curves.shape[1], n_years])
        return Basis(
            np.hstack([curves, year_effects]), term, (SLOPE_STEP_SD, DEPARTURE_SD), term >= 0
        )
    if model == "smooth":
        spline = _spline(n_years)
        term = np.repeat([0, 1], [spline.shape[1], n_years])
        return Basis(np.hstack([spline, year_effects]), term, (DEPARTURE_SD,) * 2, term == 0)
    columns = year_effects if model == "slope" else _steps(n_years)
    size = columns.shape[1]
    return Basis(columns, np.zeros(size, np.int64), (DEPARTURE_SD,), np.ones(size, bool))


def centred_years(n_years: int) -> Floats:
    return np.arange(n_years, dtype=np.float64) - (n_years - 1) / 2


def _steps(n_years: int) -> Floats:
    """A random walk outwards from the middle year."""
    walk = np.tri(n_years, n_years - 1, -1, dtype=np.float64)
    return walk - walk[n_years // 2]


def _integrated_walk(n_years: int, n_curves: int) -> Floats:
    """The smoothest eigenvectors of a penalty on second differences. They hold no line.

    Were all kept, effects with an SD of 1 would give second differences with an SD of 1.
    """
    second_differences = np.diff(np.eye(n_years), 2, axis=0)
    roughness, curves = np.linalg.eigh(second_differences.T @ second_differences)
    kept = slice(2, 2 + n_curves)
    return curves[:, kept] / np.sqrt(roughness[kept])


def _spline(n_years: int) -> Floats:
    """A low-rank smoothing spline. Effects with an SD of 1 give a variance that averages 1."""
    curves = _integrated_walk(n_years, max(1, n_years // YEARS_PER_KNOT))
    return curves * np.sqrt(n_years) / np.linalg.norm(curves) if curves.size else curves
