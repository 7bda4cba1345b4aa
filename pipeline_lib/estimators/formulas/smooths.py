"""The smooth terms `s(x)` and `s(x, y)`, as columns whose coefficients are independent normals.

Both are low-rank kernel bases. With E the kernel among the knots and (U, Λ) its k eigenpairs of
largest |λ|, a row is kernel(point, knots) M.

- `s(x)` is the thin-plate regression spline of Wood (2003), with the kernel d³. N spans the null
  space of [1, knots]ᵀU, NᵀΛN = V diag(w) Vᵀ, and M = U N V w^-½. Its straight line is not
  penalised, and is a term of the formula like any other.
- `s(x, y)` is a Gaussian field with the covariance exp(-d / ρ), and M = U Λ^-½. Unlike a
  thin-plate surface it returns to the mean beyond the sites, so it extrapolates less wildly.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.formulas.syntax import Call, Constant, FormulaError, Name, Node, r_text
from pipeline_lib.estimators.grouping import distinct_rows

DEFAULT_K = {1: 10, 2: 60}
"""By the number of variables."""
MIN_K, MAX_K = 3, 300
MAX_KNOTS = 500
RANGE_SHARE = 0.1  # ρ, as a share of the largest distance among the knots
NEGLIGIBLE = 1e-12  # of the largest eigenvalue; a smaller one is rounding
ROWS_AT_ONCE = 2000  # their distances to the knots take 8 MB

_AFFIXES = r"(?:decimal|site|point|start|dd|deg|degrees|wgs84|[\W_])*"
_LATITUDE = re.compile(rf"{_AFFIXES}lat(?:itude)?{_AFFIXES}", re.IGNORECASE)
_LONGITUDE = re.compile(rf"{_AFFIXES}(?:lng|lon(?:g|gitude)?){_AFFIXES}", re.IGNORECASE)
_TRUTHS: dict[Node, bool] = {Name("T"): True, Name("F"): False}


@dataclass(frozen=True)
class Smooth:
    """A term `s(x)` or `s(x, y)` as it is written."""

    name: str
    """As mgcv prints it, without the options."""
    variables: tuple[Node, ...]
    """In degrees, the longitude first."""
    k: int
    degrees: bool

    @classmethod
    def of(cls, call: Call) -> Self:
        variables = tuple(node for keyword, node in call.arguments if keyword is None)
        options = {keyword: node for keyword, node in call.arguments if keyword}
        if len(variables) not in DEFAULT_K or set(options) - {"k", "degrees"}:
            raise FormulaError(
                "s() takes one column or two coordinates, and perhaps `k` and `degrees`, as in "
                "s(elevation, k = 5) or s(easting, northing)"
            )
        if len(set(variables)) < len(variables):
            raise FormulaError(f"{r_text(call)} names the same column twice")
        name = f"s({', '.join(map(r_text, variables))})"
        k = _constant(options.get("k", Constant(DEFAULT_K[len(variables)])))
        if not isinstance(k, int | float) or k not in range(MIN_K, MAX_K + 1):
            raise FormulaError(f"in {name}, k must be a whole number from {MIN_K} to {MAX_K}")
        in_order = longitude_first(variables)
        degrees = _constant(options.get("degrees", Constant(in_order is not None)))
        if not isinstance(degrees, bool) or (degrees and len(variables) == 1):
            raise FormulaError(f"in {name}, `degrees` is TRUE or FALSE, and needs two coordinates")
        return cls(name, in_order or variables, int(k), degrees)

    @property
    def is_spatial(self) -> bool:
        return len(self.variables) == 2

    @property
    def width(self) -> int:
        """Its penalised columns, where enough values differ. A curve's k includes its line."""
        return self.k if self.is_spatial else self.k - 2

    def points(self, values: Sequence[Floats]) -> Floats:
        """Rows by coordinates, between which straight distances can be taken."""
        if not all(np.isfinite(column).all() for column in values):
            raise InputError(
                f"In {self.name}, a value is infinite or undefined.",
                "Look for a logarithm of zero or less, or a division by zero.",
            )
        if not self.degrees:
            return np.column_stack(values)
        longitude, latitude = values
        if (np.abs(latitude) > 90).any() or (np.abs(longitude) > 360).any():
            raise InputError(
                f"{self.name} takes {r_text(self.variables[0])} as longitude and "
                f"{r_text(self.variables[1])} as latitude, but some values cannot be degrees.",
                "Look for swapped columns. For projected coordinates add `degrees = FALSE`.",
            )
        return on_sphere(longitude, latitude)


def longitude_first(variables: Sequence[Node]) -> tuple[Node, ...] | None:
    """The two variables, if they are named as a longitude and a latitude in either order."""
    for pair in (variables, variables[::-1]):
        names = [r_text(node) for node in pair]
        if len(names) == 2 and _LONGITUDE.fullmatch(names[0]) and _LATITUDE.fullmatch(names[1]):
            return tuple(pair)
    return None


def on_sphere(longitude: Floats, latitude: Floats) -> Floats:
    """Points on the unit sphere. Their chords serve as distances anywhere, the date line too."""
    east, north = np.radians(longitude), np.radians(latitude)
    ring = np.cos(north)
    return np.column_stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)])


def _constant(node: Node) -> object:
    return node.value if isinstance(node, Constant) else _TRUTHS.get(node)


@dataclass(frozen=True)
class Basis:
    """What the fitted data decided about a smooth, and so its columns at any point."""

    centre: Floats
    spread: float
    knots: Floats
    """Centred, and divided by the spread."""
    reach: float | None
    """The range ρ of a spatial term, in the units of the knots; None for a curve."""
    weights: Floats
    """Knots by columns: M."""
    unpenalised: Floats
    """The columns' regression on the constant and a curve's line, which is taken out of them."""

    @classmethod
    def of(cls, points: Floats, k: int) -> tuple[Self, Floats]:
        """The basis, and its columns at the points, whose squares add to 1 in the average row.

        There are no columns if fewer than three points differ.
        """
        centre = points.sum(axis=0) / max(len(points), 1)
        spread = float(np.sqrt(((points - centre) ** 2).sum() / max(len(points), 1))) or 1.0
        knots = _knots((points[distinct_rows(points)[0]] - centre) / spread)
        distances = _distances(knots, knots)
        reach = None if points.shape[1] == 1 else RANGE_SHARE * (distances.max(initial=0) or 1.0)
        weights = np.zeros((len(knots), 0))
        if len(knots) >= MIN_K:
            weights = _weights(_kernel(distances, reach), k, knots if reach is None else None)
        n_free = 2 if reach is None else 1
        raw = cls(centre, spread, knots, reach, weights, np.zeros((n_free, weights.shape[1])))
        columns, free = raw.at(points), raw._free((points - centre) / spread)
        regression = np.linalg.lstsq(free, columns)[0]
        columns -= free @ regression
        size = np.sqrt((columns**2).sum() / max(len(points), 1)) or 1.0
        return replace(raw, weights=weights / size, unpenalised=regression / size), columns / size

    def at(self, points: Floats) -> Floats:
        """Points by columns."""
        first, which = distinct_rows(points)
        scaled = (points[first] - self.centre) / self.spread
        columns = -self._free(scaled) @ self.unpenalised
        for start in range(0, len(scaled), ROWS_AT_ONCE):
            some = slice(start, start + ROWS_AT_ONCE)
            distances = _distances(scaled[some], self.knots)
            columns[some] += _kernel(distances, self.reach) @ self.weights
        return columns[which]

    def _free(self, scaled: Floats) -> Floats:
        ones = np.ones((len(scaled), 1))
        return ones if self.reach else np.hstack([ones, scaled])


def _knots(points: Floats) -> Floats:
    """All the points, or as many as cover them evenly: from the centre, always the farthest."""
    if len(points) <= MAX_KNOTS:
        return points
    chosen, nearest = [int((points**2).sum(axis=1).argmin())], np.full(len(points), np.inf)
    while len(chosen) < MAX_KNOTS:
        nearest = np.minimum(nearest, _distances(points[chosen[-1:]], points)[0])
        chosen.append(int(nearest.argmax()))
    return points[chosen]


def _distances(points: Floats, knots: Floats) -> Floats:
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(points, knots))


def _kernel(distances: Floats, reach: float | None) -> Floats:
    return distances**3 if reach is None else np.exp(-distances / reach)


def _weights(kernel: Floats, k: int, line: Floats | None) -> Floats:
    values, vectors = np.linalg.eigh(kernel)
    largest = np.argsort(-np.abs(values))[:k]
    values, vectors = values[largest], vectors[:, largest]
    if line is not None:
        constraints = vectors.T @ np.column_stack([np.ones(len(line)), line])
        null = np.linalg.qr(constraints, mode="complete").Q[:, 2:]
        values, rotation = np.linalg.eigh(null.T * values @ null)
        vectors = vectors @ null @ rotation
    kept = values > NEGLIGIBLE * values.max()
    return vectors[:, kept] / np.sqrt(values[kept])
