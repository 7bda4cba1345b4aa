"""Expands the operators of a formula (`+ - * : / ^ %in%`) into terms, by R's rules."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from pipeline_lib.estimators.formulas.smooths import Smooth
from pipeline_lib.estimators.formulas.syntax import (
    Call,
    Constant,
    FormulaError,
    Name,
    Node,
    Operation,
    r_text,
)

Term = frozenset[Node]
"""The factors that are multiplied together."""

MAX_TERMS = 1000


@dataclass
class Expansion:
    intercept: bool = True
    factors: list[Node] = field(default_factory=list)
    """In the order of their first appearance, with those of removed terms."""
    terms: list[tuple[Node, ...]] = field(default_factory=list)
    """Main effects first. The factors of each are in the order of `factors`."""
    offsets: list[Node] = field(default_factory=list)
    groupings: list[tuple[str, ...]] = field(default_factory=list)
    """Of the random intercepts: the columns that are crossed to each one's groups."""
    smooths: list[Smooth] = field(default_factory=list)


def expand(tree: Node) -> Expansion:
    found = Expansion()
    terms = sorted(_terms(tree, found, removing=False), key=len)
    found.offsets = [f for f in found.factors if isinstance(f, Call) and f.function == "offset"]
    for offset in found.offsets:
        if [term for term in terms if offset in term] != [{offset}]:
            raise FormulaError("an offset can only be added, and cannot be part of an interaction")
    found.terms = [
        tuple(sorted(term, key=found.factors.index))
        for term in terms
        if term.isdisjoint(found.offsets)
    ]
    return found


def _terms(node: Node, found: Expansion, removing: bool) -> list[Term]:
    match node:
        case Constant(value) if value in (0, 1):
            # Wherever it stands, the last mention of the intercept decides.
            found.intercept = (value == 1) != removing
            return []
        case Operation("(", (Operation("|", (Constant(1), groups)),)) if not removing:
            found.groupings += [g for g in _groupings(groups) if g not in found.groupings]
            return []
        case Call("s"):
            return _smooth_terms(Smooth.of(node), found, removing)
        case Operation("(" | "+", operands):
            return _distinct(term for part in operands for term in _terms(part, found, removing))
        case Operation("-", (*kept, removed)):
            left = [term for part in kept for term in _terms(part, found, removing)]
            return _without(left, _terms(removed, found, not removing))
        case Operation("^", (base, power)):
            return _power(_some_terms(base, found, removing), power)
        case Operation("*" | ":" | "/" | "%in%" as operator, operands):
            left, right = (_some_terms(part, found, removing) for part in operands)
            return _combined(operator, left, right)
        case Operation("|"):
            raise FormulaError("'|' can only add a random intercept, in brackets, as (1 | site)")
    if node not in found.factors:
        found.factors.append(node)
    return [frozenset([node])]


def _smooth_terms(smooth: Smooth, found: Expansion, removing: bool) -> list[Term]:
    """A curve brings its straight line, which is not penalised."""
    if removing or any(set(smooth.variables) == set(each.variables) for each in found.smooths):
        raise FormulaError(f"{smooth.name} can only be added, and only once")
    found.smooths.append(smooth)
    if smooth.is_spatial:
        return []
    if (line := smooth.variables[0]) not in found.factors:
        found.factors.append(line)
    return [frozenset([line])]


def _groupings(node: Node) -> list[tuple[str, ...]]:
    """As in lme4, `a:b` is one grouping and `a/b` two."""
    match node:
        case Name(name) | Call("factor" | "as.factor", ((None, Name(name)),)):
            return [(name,)]
        case Operation(":" | "/" as operator, (left, right)):
            outer = _groupings(left)
            inner = [outer[-1] + names for names in _groupings(right)]
            return outer + inner if operator == "/" else inner
    raise FormulaError(f"'{r_text(node)}' after '|' is not a column, or columns joined by : or /")


def _some_terms(node: Node, found: Expansion, removing: bool) -> list[Term]:
    """R drops the other side of such a product in silence, which nobody means."""
    n_groupings, n_smooths = len(found.groupings), len(found.smooths)
    terms = _terms(node, found, removing)
    if len(found.groupings) > n_groupings:
        raise FormulaError("a random intercept can only be added, and cannot be multiplied")
    if len(found.smooths) > n_smooths:
        raise FormulaError("a smooth term can only be added, and cannot be multiplied")
    if terms:
        return terms
    raise FormulaError(f"'{r_text(node)}' is part of an interaction, but leaves no term")


def _combined(operator: str, left: list[Term], right: list[Term]) -> list[Term]:
    if operator == "%in%":
        return _distinct(term.union(*right) for term in left)
    if operator == "/":
        return _distinct([*left, *(term.union(*left) for term in right)])
    products = _distinct(a | b for a in left for b in right)
    return products if operator == ":" else _distinct([*left, *right, *products])


def _power(base: list[Term], power: Node) -> list[Term]:
    if not isinstance(power, Constant) or power.value not in range(1, MAX_TERMS):
        raise FormulaError("outside I(), a power must be a whole number from 1")
    terms = base
    for _ in range(min(int(power.value) - 1, len(base))):
        terms = _combined(":", base, terms)
    return terms


def _without(terms: list[Term], removed: list[Term]) -> list[Term]:
    """Names match columns whatever their case, so a removal must not miss for that reason."""
    spelled = {_folded(term) for term in terms}
    for term in removed:
        if term not in terms and _folded(term) in spelled:
            name = ":".join(sorted(map(r_text, term)))
            raise FormulaError(f"'{name}' is removed, but was added with other capitals")
    return [term for term in terms if term not in removed]


def _folded(term: Term) -> frozenset[str]:
    return frozenset(r_text(factor).casefold() for factor in term)


def _distinct(terms: Iterable[Term]) -> list[Term]:
    distinct = list(dict.fromkeys(terms))
    if len(distinct) > MAX_TERMS:
        raise FormulaError(f"it expands to more than {MAX_TERMS} terms")
    return distinct
