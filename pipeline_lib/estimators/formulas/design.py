"""R-style model formulas: design matrices with R's columns and R's names for them.

`syntax` reads the text, `expansion` makes terms of it, and `terms` and `smooths` give their values.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.formulas.expansion import expand
from pipeline_lib.estimators.formulas.smooths import Basis, Smooth
from pipeline_lib.estimators.formulas.syntax import Call, FormulaError, Name, Node, parse, r_text
from pipeline_lib.estimators.formulas.terms import (
    Categories,
    Evaluator,
    as_values,
    check_expression,
    is_missing,
)
from pipeline_lib.estimators.likelihood.scaling import independent_columns

Data = Mapping[str, Any]
"""Columns of equal length by name. NaN, None and empty text are missing."""

INTERCEPT = "(Intercept)"
MAX_CELLS = 200_000_000
_CONDITION = "Write a comparison as in R, such as method == 'trap' or count >= 2."


@dataclass(frozen=True)
class Formula:
    text: str
    response: str | None
    """The column named before the `~`, if any."""
    intercept: bool
    terms: tuple[tuple[Node, ...], ...]
    """Each term is a product of factors."""
    offsets: tuple[Node, ...]
    factors: tuple[Node, ...]
    """Also those of removed terms, so that a typing error in one is noticed."""
    variables: tuple[str, ...]
    """The columns named after the `~`, as they were typed; but not those of `groupings`."""
    groupings: tuple[tuple[str, ...], ...] = ()
    """For each random intercept, the columns that are crossed to its groups."""
    smooths: tuple[Smooth, ...] = ()

    def columns(self, available: Iterable[str]) -> dict[str, str]:
        """The data's name for each variable."""
        known = list(available)
        return {variable: find_column(variable, known, self.text) for variable in self.variables}

    def complete_rows(self, data: Data, n_rows: int) -> Bools:
        """The rows in which no variable is missing."""
        complete = np.ones(n_rows, dtype=bool)
        for column in self.columns(data).values():
            complete &= ~is_missing(as_values(data[column]))
        return complete

    def design(self, data: Data, n_rows: int) -> "Design":
        """The design of rows that are all complete."""
        return _design(self, data, n_rows, {})


@dataclass(frozen=True)
class Design:
    formula: Formula
    matrix: Floats
    """A column for each of `terms`, and then the penalised columns of each smooth."""
    offset: Floats
    terms: tuple[str, ...]
    """R's name for each column that is not penalised."""
    learned: dict[object, Any]
    """The fitted data's factor levels, centres, scales and the bases of smooths."""
    smooth_widths: tuple[int, ...]
    """The number of penalised columns of each of the formula's smooths."""

    @property
    def aliased(self) -> list[str]:
        """The terms that are a linear combination of those before them."""
        kept = independent_columns(self.matrix[:, : len(self.terms)])
        return [term for term, independent in zip(self.terms, kept, strict=True) if not independent]

    def for_new_data(self, data: Data, n_rows: int, strict: bool = True) -> "Design":
        """The same columns for other rows. Unless `strict`, an unknown level gives a NaN row."""
        return _design(self.formula, data, n_rows, self.learned, strict)

    def undefined_rows(self, data: Data, n_rows: int) -> Bools:
        """Of other complete rows, those in which a term has no finite value, as log(0)."""
        formula, undefined = self.formula, np.zeros(n_rows, dtype=bool)
        columns = {name: as_values(data[column]) for name, column in formula.columns(data).items()}
        evaluator = Evaluator(columns, self.learned)
        for node in [*formula.factors, *(v for each in formula.smooths for v in each.variables)]:
            with np.errstate(all="ignore"):
                value = evaluator.value(node)
            if not isinstance(value, Categories) and value.dtype.kind == "f":
                undefined |= ~np.isfinite(value).reshape(n_rows, -1).all(axis=1)
        return undefined

    def is_class(self, column: str, data: Data) -> bool:
        """Whether each value of a column of the fitted `data` is a level, as in factor(code)."""
        named, n_values = self.formula.columns(data), len(np.unique(data[column]))
        return any(
            len(self.learned.get((factor, "levels"), ())) == n_values
            for factor in self.formula.factors
            if {named[name] for name in check_expression(factor)} == {column}
        )


def find_column(name: str, available: Iterable[str], formula: str = "") -> str:
    """The column of that name; failing that, whatever its case, dots, spaces or underscores."""
    known = list(available)
    for fold in (str, str.casefold, lambda text: re.sub(r"[\W_]+", "_", text.casefold())):
        if matches := [column for column in known if fold(column) == fold(name)]:
            return matches[0]
    user = f"The formula '{formula}' uses '{name}', but the" if formula else "The"
    raise InputError(f"{user} data have no column '{name}'.", suggest(name, known))


@cache
def parse_formula(text: str, random: bool = False, smooth: bool = False) -> Formula:
    """Reads `response ~ terms`; the response and the `~` may be left out.

    Only a caller that fits random intercepts, or smooth terms, says that they may be there.
    """
    left, _, right = text.rpartition("~")
    response = left.strip().strip("`") or None
    if "~" in left or not right.strip():
        raise _unreadable(text, "it needs one '~' with terms after it")
    try:
        expansion = expand(parse(right))
    except FormulaError as why:
        raise _unreadable(text, str(why)) from None
    if expansion.groupings and not random:
        raise _unreadable(text, "random effects are not available here")
    if expansion.smooths and not smooth:
        raise _unreadable(text, "smooth terms are not available here, but poly(x, 2) is")
    variables: list[str] = []
    for factor in [*expansion.factors, *(v for each in expansion.smooths for v in each.variables)]:
        if not (used := check_expression(factor)):
            raise _unreadable(text, f"'{r_text(factor)}' names no column")
        variables += used
    if response and (Name(response),) in expansion.terms:
        raise _unreadable(text, f"'{response}' stands on both sides of the '~'")
    return Formula(
        text,
        response,
        expansion.intercept,
        tuple(expansion.terms),
        tuple(expansion.offsets),
        tuple(expansion.factors),
        tuple(dict.fromkeys(variables)),
        tuple(expansion.groupings),
        tuple(expansion.smooths),
    )


def parse_condition(text: str) -> Formula:
    """A comparison such as `method == 'trap'`, or a column of 0 and 1, for `holds`."""
    try:
        node = parse(text)
    except FormulaError as why:
        raise InputError(f"The condition '{text}' cannot be read: {why}.", _CONDITION) from None
    if not (variables := check_expression(node)):
        raise InputError(f"The condition '{text}' names no column.", _CONDITION)
    factor = Call("as.numeric", ((None, node),))
    return Formula(text, None, False, ((factor,),), (), (factor,), tuple(dict.fromkeys(variables)))


def holds(condition: Formula, data: Data, n_rows: int) -> Bools:
    """The rows that meet a condition. One with a blank does not."""
    met = condition.complete_rows(data, n_rows)
    if met.any():
        known = {
            column: np.asarray(data[column])[met] for column in condition.columns(data).values()
        }
        met[met] = condition.design(known, int(met.sum())).matrix[:, 0] != 0
    return met


def checked_formula(text: str, random: bool = False, smooth: bool = False) -> str:
    """For a settings validator: the text, or a ValueError with cause and remedy."""
    try:
        parse_formula(text, random, smooth)
    except InputError as error:
        raise ValueError(f"{error.cause} {error.remedy}") from None
    return text


def _unreadable(text: str, why: str) -> InputError:
    return InputError(
        f"The formula '{text}' cannot be read: {why}.",
        "Write it as in R, such as '~ forest + I(elevation^2) + factor(visit)', with `backticks` "
        "around a name that holds spaces or signs.",
    )


def _design(
    formula: Formula, data: Data, n_rows: int, learned: dict[object, Any], strict: bool = True
) -> Design:
    columns = {name: as_values(data[column]) for name, column in formula.columns(data).items()}
    for name, column in columns.items():
        if (blank := is_missing(column)).any():
            raise InputError(f"'{name}' is blank in {blank.sum()} rows.", "Fill in those values.")
    evaluator = Evaluator(columns, learned)
    values = {f: _factor(formula, f, evaluator, n_rows, strict) for f in formula.factors}
    in_full = _coded_in_full(formula, {factor for factor in values if values[factor][2]})
    blocks = [np.ones((n_rows, int(formula.intercept)))]
    names = [INTERCEPT] * formula.intercept
    for term in formula.terms:
        block, labels = np.ones((n_rows, 1)), [""]
        for factor in term:
            matrix, suffixes, categorical = values[factor]
            if categorical and (term, factor) not in in_full:
                matrix, suffixes = matrix[:, 1:], suffixes[1:]
            name = r_text(factor)
            labels = [f"{label}:{name}{suffix}" for suffix in suffixes for label in labels]
            _check_size(formula, name, n_rows, len(labels))
            block = (matrix[:, :, None] * block[:, None, :]).reshape(n_rows, len(labels))
        blocks.append(block)
        names += [label[1:] for label in labels]
    offset = sum((values[factor][0][:, 0] for factor in formula.offsets), np.zeros(n_rows))
    for matrix, _, _ in values.values():
        offset[np.isnan(matrix).any(axis=1)] = np.nan
    smooths = [_smooth(smooth, evaluator) for smooth in formula.smooths]
    widths = tuple(block.shape[1] for block in smooths)
    return Design(formula, np.hstack(blocks + smooths), offset, tuple(names), learned, widths)


def _smooth(smooth: Smooth, evaluator: Evaluator) -> Floats:
    """A smooth's penalised columns."""
    with np.errstate(all="ignore"):
        points = smooth.points([evaluator.number(node) for node in smooth.variables])
    if smooth in evaluator.learned:
        basis: Basis = evaluator.learned[smooth]
        return basis.at(points)
    evaluator.learned[smooth], columns = Basis.of(points, smooth.k)
    return columns


def _coded_in_full(formula: Formula, categorical: set[Node]) -> set[tuple[tuple[Node, ...], Node]]:
    """The terms and factors that keep their first level, by R's rule.

    A factor loses it where the rest of its term lies within an earlier term. Without an
    intercept, the first factor of all keeps it.
    """
    in_full = set()
    needs_intercept = not formula.intercept
    for place, term in enumerate(formula.terms):
        for factor in [factor for factor in term if factor in categorical]:
            rest = set(term) - {factor}
            spanned = not rest or any(rest <= set(earlier) for earlier in formula.terms[:place])
            if needs_intercept or not spanned:
                in_full.add((term, factor))
            needs_intercept = False
    return in_full


def _factor(
    formula: Formula, source: Node, evaluator: Evaluator, n_rows: int, strict: bool
) -> tuple[Floats, list[str], bool]:
    """A factor's columns, what each adds to its name, and whether they are levels."""
    name, learned = r_text(source), evaluator.learned
    with np.errstate(all="ignore"):
        value = evaluator.value(source)
    categorical = isinstance(value, Categories) or value.dtype.kind != "f"
    if learned.setdefault((source, "categorical"), categorical):
        categories = value if isinstance(value, Categories) else Categories(value)
        if categories is not value and value.dtype.kind == "b" and not isinstance(source, Name):
            # A comparison that never holds, as after a typing error, must not vanish unseen.
            categories = Categories(value, ("FALSE", "TRUE"))
        levels, codes = categories.levels_and_codes()
        known = learned.setdefault((source, "levels"), levels)
        _check_size(formula, name, n_rows, len(known))
        unknown = np.array([level not in known for level in levels], dtype=bool)
        if strict and unknown.any():
            level = levels[unknown.argmax()]
            raise InputError(f"The fitted data have no {name} '{level}'.", suggest(level, known))
        indicators = np.equal.outer(np.array(levels, dtype=str), np.array(known, dtype=str))
        return np.where(unknown[:, None], np.nan, indicators)[codes], known, True
    if categorical:
        raise InputError(f"'{name}' is a number in the fitted data, but not here.", "Give numbers.")
    if not np.isfinite(value).all():
        raise InputError(
            f"In the formula '{formula.text}', {name} is infinite or undefined in "
            f"{(~np.isfinite(value)).sum()} rows.",
            "Look for a logarithm of zero or less, or a division by zero; log1p(x) is log(1 + x).",
        )
    if value.ndim == 1:
        return value[:, None], [""], False
    width = value.shape[1]
    return value, [str(i + 1) if width > 1 else "" for i in range(width)], False


def _check_size(formula: Formula, name: str, n_rows: int, n_columns: int) -> None:
    if n_columns * max(n_rows, n_columns) > MAX_CELLS:
        raise InputError(
            f"In the formula '{formula.text}', {name} needs {n_columns} parameters.",
            "If it should be a number, look for text in its column; else merge its levels.",
        )
