"""The numbers in a text, and whether each is a given value as rounded for print."""

import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal

_NUMBER = r"[-+−]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?"
_TOKEN = re.compile(
    rf"(?<![\w./])(?:{_NUMBER}|none\b(?! was|\.)|no (?:upper )?limit)(?![\w/]| \|)"
    r"(%|-fold| (?:percentage )?points\b)?"
)
_LEVEL = re.compile(r"95% (?=interval|limit)")


@dataclass(frozen=True)
class Printed:
    text: str
    value: float | None
    """None for an open limit."""
    step: float
    """What it may have been rounded to. Trailing zeros may or may not be exact."""
    in_percent: bool
    before: str
    after: str
    """The words up to the next number, within its sentence."""

    def shows(self, value, already_percent=False):
        value = float(value) if isinstance(value, Decimal) else value
        if value is None or self.value is None or math.isinf(value):
            return self.value is None and (value is None or math.isinf(value))
        if math.isnan(value):
            return True
        step = min(self.step, 1) if isinstance(value, int) else self.step
        if self.in_percent and not already_percent:
            value *= 100
        return abs(self.value - value) <= step * 0.5001


def numbers_in(text):
    text = _LEVEL.sub("", text)
    found = list(_TOKEN.finditer(text))
    starts = [match.start() for match in found] + [len(text)]
    ends = [0] + [match.end() for match in found]
    return [
        _printed(match, text[ends[i] : match.start()], text[match.end() : starts[i + 1]])
        for i, match in enumerate(found)
    ]


def _printed(match, before, after):
    suffix = match[1] or ""
    digits = match[0].removesuffix(suffix).replace(",", "").replace("−", "-")
    value, step = (0.0 if digits == "none" else None), 1.0
    if not digits.startswith("no"):
        mantissa, _, power = digits.partition("e")
        whole, _, decimals = mantissa.lstrip("+-").partition(".")
        zeros = min(len(whole) - len(whole.rstrip("0")), len(whole) - 1)
        value, step = float(digits), 10.0 ** (int(power or 0) - (len(decimals) or -zeros))
        step = 10 if match[0] == "0%" else min(step, max(10, abs(value) / 4))
    if suffix == "-fold":
        value, step = 100 * (value - 1), 100 * step
    sentence = before.rpartition(". ")[2], suffix + after.partition(". ")[0]
    return Printed(match[0], value, step, bool(suffix), *sentence)


def _is_nearly_all(number):
    """A fall that would round to -100% is printed with more digits than its neighbours."""
    return number.value is not None and -100 < number.value <= -95


def _step_of(number, shared):
    return number.step if _is_nearly_all(number) or not shared else shared


def intervals_and_others(text):
    """Each `estimate (lower to upper)` as a triple, and the numbers that stand alone."""
    rest, triples, alone = numbers_in(text), [], []
    while rest:
        first, *limits = rest[:3]
        opens = len(limits) == 2 and re.search(r"\((interval |limits )?$", limits[0].before)
        if opens and limits[1].before == " to ":
            known = [each for each in rest[:3] if each.value and not _is_nearly_all(each)]
            step = min((each.step for each in known), default=1) if "fold" not in text else None
            triples.append(
                [
                    replace(each, step=_step_of(each, step), in_percent=first.in_percent)
                    for each in (replace(first, after=first.after + limits[1].after), *limits)
                ]
            )
            del rest[:3]
        else:
            alone.append(rest.pop(0))
    return triples, alone
