"""Numbers and yes/no answers as people write them. Each function takes distinct values."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.ingest.questions import Choice
from pipeline_lib.ingest.sheets.cells import flags, matches, refuse
from pipeline_lib.ingest.words import NO, YES

A_COUNT = rf"(?i:\d+(\.0)?|{'|'.join(YES + NO)})"

_OTHER = {".": ",", ",": "."}
_DECIMAL_MARKS = [
    Choice(f"decimals follow a {name}", {"read": {"decimal": mark}})
    for mark, name in ((".", "point"), (",", "comma"))
]
_SPACED = "[ '’\u202f\u2009]"


def _plain(mark: str) -> str:
    return rf"[-+−]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?"


def _grouped(mark: str, between: str) -> str:
    return rf"[-+−]?[1-9]\d{{0,2}}({between}\d{{3}})+([{mark}]\d*)?"


def _number(mark: str) -> str:
    return "|".join([_plain(mark), _grouped(mark, f"[{_OTHER[mark]}]"), _grouped(mark, _SPACED)])


NUMBER = f"{_number('.')}|{_number(',')}"
"""A number with either decimal mark."""
MEANT_AS_NUMBER = f"[(<>~]? ?({NUMBER})[-)?]?"


def shown_mark(values: pa.Array) -> str | None:
    """The decimal mark under which alone all of a column's values are numbers."""
    values = values.drop_null()
    fitting = [mark for mark in _OTHER if matches(values, _number(mark)).all()]
    return fitting[0] if len(fitting) == 1 else None


def parse_numbers(
    values: pa.Array, mark: str | None, usual_mark: Callable[[], str | None]
) -> np.ndarray:
    """Floats, NaN for null. `usual_mark` is asked where the column leaves its mark open."""
    if not flags(pc.invert(pc.ascii_is_decimal(values))).any():
        digits = values
    else:
        given = flags(values.is_valid())
        remedy = "Write a number there, or leave the cell empty if it is unknown."
        refuse(given & ~matches(values, NUMBER), "is not a number", remedy)
        mark = mark or _decimal_mark(values, usual_mark)
        refuse(
            given & ~matches(values, _number(mark)),
            f"is not a number with the decimal mark '{mark}'",
            "Use one decimal mark throughout the column.",
        )
        digits = pc.replace_substring_regex(values, f"[{_OTHER[mark]}]|{_SPACED}|^[+]", "")
        digits = pc.replace_substring(pc.replace_substring(digits, ",", "."), "−", "-")
    numbers = digits.cast(pa.float64()).to_numpy(zero_copy_only=False)
    refuse(np.isinf(numbers), "is too large a number", "Correct it.")
    return numbers + 0.0  # -0 becomes 0


def _decimal_mark(values: pa.Array, usual_mark: Callable[[], str | None]) -> str:
    point, comma = matches(values, _number(".")), matches(values, _number(","))
    doubtful = point & comma & matches(values, ".*[.,].*")
    if (point != comma).any():
        mark = "." if point[(point != comma).argmax()] else ","
        # Beside 12.5, only a value such as 1,234.5 proves that 1,500 is not a slip for 1.500.
        proven = bool(matches(values, f".*[{_OTHER[mark]}].*[.,].*").any())
    elif doubtful.any():
        mark, proven = usual_mark() or "", False
    else:
        return "."
    if not proven:
        as_decimal = matches(values, _plain(mark)) if mark else np.zeros_like(doubtful)
        refuse(
            doubtful & ~as_decimal, "could have a decimal or a thousands mark", "", *_DECIMAL_MARKS
        )
    return mark


def answers_as_digits(values: pa.Array) -> pa.Array:
    """Yes, true and present become 1, their opposites 0. Other values stay."""
    position = pc.index_in(pc.utf8_lower(values), pa.array(YES + NO))
    return pc.coalesce(pc.if_else(pc.less(position, len(YES)), "1", "0"), values)


def are_answers(values: pa.Array) -> bool:
    """Whether a column is yes/no. A lone `F` or `N` is more likely a sex or a bearing."""
    if len(values) > 50:
        return False
    words = {word.lower() for word in values.drop_null().to_pylist()}
    if words in ({"y", "n"}, {"t", "f"}):
        return True
    return words <= {*YES, *NO} and any(len(word) > 1 for word in words)


def answers_as_covariate(values: pa.Array) -> pa.Array:
    """As in R, true/false is boolean and yes/no a factor, whose levels name a model's terms."""
    words = values.drop_null().to_pylist()
    is_yes = pc.equal(answers_as_digits(values), "1")
    if {word.lower() for word in words} <= {"true", "false", "t", "f"}:
        return is_yes
    spelled_once = len(words) == pc.count_distinct(is_yes).as_py()
    return values if spelled_once else pc.if_else(is_yes, "yes", "no")
