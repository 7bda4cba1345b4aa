"""The expressions allowed inside an R formula, and their values.

Nothing here is ever handed to `eval`: an expression is a syntax tree of listed parts.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.formulas.syntax import Call, Constant, Name, Node, Operation, r_text

Values = NDArray[Any]

OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
MATH: dict[str, Callable[..., Any]] = {
    name: getattr(np, name)
    for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos", "floor")
}
ARGUMENTS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys([*MATH, "I", "offset", "factor", "as.factor", "as.numeric"], ("x",)),
    "log": ("x", "base"),
    "scale": ("x", "center", "scale"),
    "poly": ("x", "degree", "raw"),
    "relevel": ("x", "ref"),
}
_SHORT_TRUTHS: dict[Node, Node] = {Name("T"): Constant(True), Name("F"): Constant(False)}


class AbsentLevelError(InputError):
    """relevel() names a level that the fitted rows lack. Other rows of the survey may have it."""

    level = ""
    variables: Sequence[str] = ()

    def is_among(self, values: Values) -> bool:
        return self.level in map(level_name, set(values.ravel().tolist()))


def as_values(column: Any) -> Values:
    """Numbers and dates (days since 1970, as in R) as floats; anything else as objects."""
    values = np.asarray(column)
    if values.dtype.kind == "M":
        days = values.astype("datetime64[D]")
        return np.where(np.isnat(days), np.nan, days.astype(float))
    if values.dtype.kind in "iuf":
        return values.astype(float)
    if values.dtype.kind == "b":
        return values
    values = values.astype(object)
    kinds = set(map(type, values[~is_missing(values)]))
    if all(issubclass(kind, int | float | np.number) and kind is not bool for kind in kinds):
        return np.where(is_missing(values), np.nan, values).astype(float)
    if all(hasattr(kind, "toordinal") for kind in kinds):
        return as_values(values.astype("datetime64[D]"))
    return values


def is_missing(values: Values) -> Bools:
    if values.dtype.kind == "O":
        return np.array([v is None or v != v or v == "" for v in values], dtype=bool)
    return np.isnan(values)


def level_name(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    return f"{value:.15g}" if isinstance(value, int | float) else str(value)


@dataclass(frozen=True)
class Categories:
    values: Values
    first: tuple[str, ...] = ()
    """Levels that come before the others, whether or not the values hold them."""

    def levels_and_codes(self) -> tuple[list[str], NDArray[np.intp]]:
        """The levels in R's order, and each value's place among them."""
        text = self.values.dtype.kind == "O"
        if text:
            seen: dict[object, int] = {}
            codes = np.array([seen.setdefault(v, len(seen)) for v in self.values], dtype=np.intp)
            names = list(map(level_name, seen))
        else:
            distinct, codes = np.unique(self.values, return_inverse=True)
            names = list(map(level_name, distinct.tolist()))
        in_order = sorted(names, key=lambda n: (n.casefold(), n.swapcase())) if text else names
        levels = list(dict.fromkeys([*self.first, *in_order]))
        place = {name: index for index, name in enumerate(levels)}
        return levels, np.array([place[name] for name in names], dtype=np.intp)[codes]


def arguments(call: Call) -> dict[str, Node]:
    """By keyword first and then by position, as in R. `T` and `F` as options are no columns."""
    if call.function == "s":
        cause = f"A formula computes with the smooth term {r_text(call)}."
        raise InputError(cause, "Write s() outermost, as in s(log(x)).")
    if call.function not in ARGUMENTS:
        cause = f"A formula calls {call.function}(), which is not available."
        raise InputError(cause, suggest(call.function, ARGUMENTS))
    allowed = ARGUMENTS[call.function]
    given = {keyword: node for keyword, node in call.arguments if keyword in allowed}
    unnamed = [node for keyword, node in call.arguments if keyword is None]
    given |= zip([name for name in allowed if name not in given], unnamed, strict=False)
    if "x" not in given or len(given) < len(call.arguments):
        raise InputError(
            f"A formula calls {call.function}() with arguments that it does not take.",
            f"Write it as {call.function}({', '.join(allowed)}).",
        )
    return {
        str(name): node if name == "x" else _SHORT_TRUTHS.get(node, node)
        for name, node in given.items()
    }


def _operands(node: Operation) -> tuple[Node, ...]:
    """`T` and `F` may name columns, except where a column is tested for being equal to them."""
    if node.operator in ("==", "!="):
        left, right = node.operands
        if right in _SHORT_TRUTHS and check_expression(left):
            return left, _SHORT_TRUTHS[right]
        if left in _SHORT_TRUTHS and check_expression(right):
            return _SHORT_TRUTHS[left], right
    return node.operands


def check_expression(node: Node) -> list[str]:
    """The variables in an expression. Raises unless all of its parts are allowed."""
    match node:
        case Constant() | Name("pi"):
            return []
        case Name(name):
            return [name]
        case Call():
            children = tuple(arguments(node).values())
        case Operation(operator) if operator in OPERATORS or operator == "(":
            children = _operands(node)
        case _:
            raise InputError(
                f"A formula holds '{r_text(node)}', which is something other than columns, "
                "numbers, arithmetic, comparisons and functions.",
                "Compute that value as a column of the data, and name the column.",
            )
    return [variable for child in children for variable in check_expression(child)]


def _is_text(values: Values) -> bool:
    return values.dtype.kind in "OU" and any(isinstance(value, str) for value in values.flat)


@dataclass
class Evaluator:
    """Evaluates checked expressions. `learned` keeps what the fitted data decided."""

    columns: Mapping[str, Values]
    learned: dict[object, Any] = field(default_factory=dict)

    def value(self, node: Node) -> Any:
        match node:
            case Constant(constant):
                return constant
            case Name(name):
                return np.pi if name == "pi" else self.columns[name]
            case Operation("(", (inner,)):
                return self.value(inner)
            case Operation(sign, (operand,)):
                return OPERATORS[sign](0.0, self.number(operand))
            case Operation("==" | "!=" as operator):
                return OPERATORS[operator](*self._comparable(_operands(node)))
            case Operation(operator, (left, right)):
                return OPERATORS[operator](self.number(left), self.number(right))
        assert isinstance(node, Call)
        return self._call(node)

    def number(self, node: Node) -> Floats:
        value = self._one_column(node)
        try:
            return np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            variables = ", ".join(check_expression(node)) or str(value)
            raise InputError(
                f"A formula does arithmetic on '{variables}', which holds text or categories.",
                "Make every value of that column a number, or use it without arithmetic.",
            ) from None

    def _one_column(self, node: Node) -> Any:
        value = self.value(node)
        if np.ndim(value) > 1:
            cause = f"A formula computes with {r_text(node)}, which is several columns."
            raise InputError(cause, "Write poly() outermost, as in poly(log(x), 2).")
        return value

    def _comparable(self, sides: tuple[Node, ...]) -> list[Values]:
        """As text if either side is text or a factor, and else as numbers: TRUE equals 1."""
        given = [self._one_column(side) for side in sides]
        values = [np.asarray(v.values if isinstance(v, Categories) else v) for v in given]
        if any(isinstance(v, Categories) for v in given) or any(map(_is_text, values)):
            named = np.vectorize(level_name, otypes=[object])
            return [named(side.astype(object)) for side in values]
        return [side.astype(float) for side in values]

    def _categories(self, node: Node) -> Categories:
        inner = self._one_column(node)
        return inner if isinstance(inner, Categories) else Categories(np.atleast_1d(inner))

    def _call(self, node: Call) -> Any:
        function, given = node.function, arguments(node)
        x = given.pop("x")
        if any(check_expression(option) for option in given.values()):
            cause = f"A formula gives {function}() a column where it takes one value."
            raise InputError(cause, f"Give {function}() one column only, and put text in quotes.")
        options = {name: self.value(option) for name, option in given.items()}
        if function == "I":
            return self.value(x)
        if function in ("factor", "as.factor"):
            return self._categories(x)
        if function == "relevel":
            return self._relevel(node, self._categories(x), options.get("ref"))
        if any(isinstance(option, str | Categories) for option in options.values()):
            cause = f"A formula gives {function}() text where it takes a number, TRUE or FALSE."
            raise InputError(cause, "Remove the quotes.")
        if function == "scale":
            return self._scale(node, self.number(x), **options)
        if function == "poly":
            return self._poly(node, np.atleast_1d(self.number(x)), **options)
        if "base" in options:
            return np.log(self.number(x)) / np.log(options["base"])
        return MATH.get(function, np.positive)(self.number(x))

    def _relevel(self, node: Call, categories: Categories, ref: object) -> Categories:
        """Text names the level that comes first; a number is its position, as in R."""
        if node not in self.learned:
            levels = categories.levels_and_codes()[0]
            if isinstance(ref, float) and ref in range(1, len(levels) + 1):
                ref = levels[int(ref) - 1]
            if not isinstance(ref, str):
                raise InputError(
                    f"In {r_text(node)}, `ref` is neither a level in quotes nor a position from 1 "
                    f"to {len(levels)}.",
                    f'Name the level in quotes, as in ref = "{next(iter(levels), "forest")}".',
                )
            if ref not in levels:
                cause = f"In {r_text(node)}, the data to be fitted have no level '{ref}'."
                error = AbsentLevelError(cause, suggest(ref, levels))
                error.level, error.variables = ref, check_expression(node)
                raise error
            self.learned[node] = ref
        return Categories(categories.values, (self.learned[node], *categories.first))

    def _scale(self, node: Call, x: Floats, center: Any = True, scale: Any = True) -> Floats:
        if node not in self.learned:
            middle = x.sum() / max(x.size, 1) if center is True else float(center)
            spread = np.sqrt(((x - middle) ** 2).sum() / max(x.size - 1, 1))
            self.learned[node] = middle, (spread if scale is True else float(scale)) or 1.0
        middle, spread = self.learned[node]
        return (x - middle) / spread

    def _poly(self, node: Call, x: Floats, degree: Any = 1, raw: Any = False) -> Floats:
        """R's orthonormal polynomials, by their three-term recurrence."""
        if degree not in range(1, 11):
            raise InputError(f"A formula asks for poly() of degree {degree:g}.", "Use 1 to 10.")
        if raw:
            return x[:, None] ** np.arange(1, degree + 1)
        steps = self.learned.setdefault(node, [])
        columns, before = [np.ones(len(x))], np.zeros(len(x))
        for order in range(int(degree)):
            last = columns[-1]
            if len(steps) == order:
                centre = (x * last) @ last / (last @ last or 1.0)
                back = (x * last) @ before / (before @ before or 1.0)
                size = np.linalg.norm((x - centre) * last - back * before)
                # Too few distinct values leave a column of zeros, which is reported as aliased.
                steps.append((centre, back, size if len(np.unique(x)) > order + 1 else np.inf))
            centre, back, size = steps[order]
            columns.append(((x - centre) * last - back * before) / size)
            before = last
        return np.column_stack(columns[1:])


def observed_steps(values: Values, most: int, nearest: bool = False) -> Values:
    """A grid to predict along: every level, or at most so many numbers, evenly over their range.

    Each is an observed value, so that it suits a number that a formula takes as a factor: the next
    one up, or the `nearest`.
    """
    distinct = np.unique(values)
    if values.dtype.kind != "f" or len(distinct) <= most:
        return distinct
    even = np.linspace(distinct[0], distinct[-1], most)
    if nearest:
        return np.unique(distinct[np.abs(distinct - even[:, None]).argmin(axis=1)])
    return np.unique(distinct[np.searchsorted(distinct, even)])


def typical(values: Values) -> Values:
    """The lower median, which a number that is taken as a factor has as a level; or the commonest
    level. It is an array of one."""
    if values.dtype.kind == "f":
        return np.quantile(values, [0.5], method="lower")
    levels, counts = np.unique(values, return_counts=True)
    return levels[[counts.argmax()]]
