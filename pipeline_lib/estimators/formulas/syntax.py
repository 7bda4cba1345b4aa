"""R's grammar for formulas: text to a tree, and a tree back to the text that R prints.

Python's parser and formulaic's both rank and expand the operators otherwise than R does.
"""

import re
from dataclasses import dataclass

import numpy as np


class FormulaError(Exception):
    """Why a formula cannot be read, as the end of a sentence."""


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Constant:
    value: float | str | bool


@dataclass(frozen=True)
class Operation:
    operator: str
    """An operator, or `(` for a pair of brackets."""
    operands: tuple["Node", ...]


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple[tuple[str | None, "Node"], ...]
    """Each with its keyword, if it has one."""


Node = Name | Constant | Operation | Call

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# How tightly each operator binds, as in R's help page `Syntax`.
_RANK = {"|": 1, **dict.fromkeys(COMPARISONS, 2), "+": 3, "-": 3, "*": 4, "/": 4}
_RANK |= {"%in%": 5, ":": 6, "^": 8}
_SIGN_RANK = 7
# Far beyond any model, and low enough for every walk over the tree to fit Python's stack.
MAX_TOKENS = 500
MAX_NESTING = 40

_TOKEN = re.compile(
    r"""(?P<text>"[^"\\]*"|'[^'\\]*')
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<name>`[^`]+`|[^\W\d][\w.]*)
    |(?P<sign>%in%|\*\*|[<>=!]=|[-+*/^:(),<>=|])
    |(?P<other>\S)""",
    re.VERBOSE,
)
_OUT_OF_PLACE = "an operator or a bracket is out of place"


def parse(text: str) -> Node:
    """The tree of one side of a formula."""
    parser = _Parser(text)
    tree = parser.expression(0, 0)
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = [
            (token.lastgroup, "^" if token[0] == "**" else token[0])
            for token in _TOKEN.finditer(text)
        ]
        if len(self.tokens) > MAX_TOKENS:
            raise FormulaError(f"it has more than {MAX_TOKENS} names and signs")
        for kind, word in self.tokens:
            if kind == "other":
                raise FormulaError(f"'{word}' has no meaning in it")

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[ahead][1] if ahead < len(self.tokens) else ""

    def take(self) -> tuple[str | None, str]:
        return self.tokens.pop(0) if self.tokens else (None, "")

    def expect(self, sign: str) -> None:
        if self.take()[1] != sign:
            raise FormulaError(_OUT_OF_PLACE)

    def expression(self, outer_rank: int, depth: int) -> Node:
        """Reads on while the operators bind more tightly than the one outside."""
        if depth > MAX_NESTING:
            raise FormulaError("its brackets are nested too deeply")
        tree = self.operand(depth + 1)
        while (rank := _RANK.get(operator := self.peek(), 0)) > outer_rank:
            self.take()
            right = self.expression(_SIGN_RANK if operator == "^" else rank, depth + 1)
            if operator in COMPARISONS and self.peek() in COMPARISONS:
                raise FormulaError("one comparison follows another")
            tree = Operation(operator, (tree, right))
        return tree

    def operand(self, depth: int) -> Node:
        kind, word = self.take()
        if kind == "number":
            return Constant(float(word))
        if kind == "text":
            return Constant(word[1:-1])
        if word in ("TRUE", "FALSE"):
            return Constant(word == "TRUE")
        if kind == "name":
            return self.call(word, depth) if self.peek() == "(" else Name(word.strip("`"))
        if word in ("+", "-"):
            return Operation(word, (self.expression(_SIGN_RANK, depth),))
        if word != "(":
            raise FormulaError(_OUT_OF_PLACE)
        inner = self.expression(0, depth)
        self.expect(")")
        return Operation("(", (inner,))

    def call(self, function: str, depth: int) -> Call:
        self.expect("(")
        arguments: list[tuple[str | None, Node]] = []
        while self.peek() != ")":
            if arguments:
                self.expect(",")
            keyword = None
            if self.peek(1) == "=":
                keyword = self.take()[1]
                self.expect("=")
            arguments.append((keyword, self.expression(0, depth)))
        self.expect(")")
        return Call(function, tuple(arguments))


def r_text(node: Node) -> str:
    """As R prints it in the name of a coefficient, but without backticks."""
    match node:
        case Name(name):
            return name
        case Constant(value):
            return _r_constant(value)
        case Operation("(", (inner,)):
            return f"({r_text(inner)})"
        case Operation(sign, (operand,)):
            return sign + r_text(operand)
        case Operation(operator, operands):
            between = operator if operator in ("^", "/", ":") else f" {operator} "
            return between.join(map(r_text, operands))
    shown = [f"{key} = {r_text(value)}" if key else r_text(value) for key, value in node.arguments]
    return f"{node.function}({', '.join(shown)})"


def _r_constant(value: float | str | bool) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, bool):
        return str(value).upper()
    rounded = float(f"{value:.15g}")
    plain = np.format_float_positional(rounded, trim="-")
    return min(plain, np.format_float_scientific(rounded, trim="-"), key=len)
