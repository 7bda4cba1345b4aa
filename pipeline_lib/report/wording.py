"""Numbers and lists as a sentence would have them."""

import math
import re
from collections.abc import Iterable, Sequence

from pipeline_lib.report.blocks import Row

MAX_DECIMALS = 7
FOLD_FROM = 1000  # per cent; a larger rise is given as so many times the start
SMALLEST_CHANGE = 0.01
"""In per cent. A limit that leaves out zero is printed as at least this."""
NEARLY_ALL = -99.9
"""In per cent, the largest fall that is shown."""
LIMITS = ("estimate", "lower", "upper")


def number(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant digits, and whole numbers in full."""
    if value is None or not math.isfinite(value):
        return "–"
    if isinstance(value, int) or value == 0:
        return f"{int(value):,}"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}"


def percent(share: float | None) -> str:
    return "–" if share is None else f"{number(100.0 * share, 2)}%"


def chance(share: float) -> str:
    """Never 0% or 100%, which no model can show."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def rounded_together(row: Row, as_percent: bool = False) -> list[str | None]:
    """A row's estimate, lower and upper, rounded to what the interval can tell. None stays None."""
    scale, sign = (100, "%") if as_percent else (1, "")
    values = [row[name] for name in LIMITS]
    values = [scale * v if v is not None and math.isfinite(v) else None for v in values]
    decimals = decimals_for(*values)
    if decimals is None:
        digits = 2 if as_percent else 3
        return [None if v is None else _unsure(v, digits) + sign for v in values]
    # Adding zero turns a rounded -0.0 into 0.0.
    return [
        None if v is None else f"{round(v, decimals) + 0.0:,.{max(decimals, 0)}f}{sign}"
        for v in values
    ]


def decimals_for(estimate: float | None, lower: float | None, upper: float | None) -> int | None:
    """Enough to show the nearer limit's distance to one digit, or to two where it starts with 1-3.

    None where there is no interval to go by.
    """
    if estimate is None:
        return None
    distances = [abs(limit - estimate) for limit in (lower, upper) if limit is not None]
    # A limit that touches the estimate, as at a boundary, says nothing about precision.
    distances = [d for d in distances if d > 0 and d >= max(distances) / 20]
    if not distances:
        return None
    decimals = -math.floor(math.log10(min(distances) / 3.5))
    if lower and lower == math.floor(lower) > 0:  # a count; rounded, it could fall below the catch
        decimals = 0 if upper and upper == math.floor(upper) else max(decimals, 0)
    return decimals if abs(decimals) <= MAX_DECIMALS else None


def _showing_sign(limit: float, decimals: int) -> int:
    """Up to two more, so that a limit which leaves out zero is not printed as zero."""
    return next((n for n in range(decimals, decimals + 3) if round(limit, n)), decimals)


def _unsure(value: float, digits: int) -> str:
    return number(int(value) if value == int(value) and abs(value) < 1e12 else value, digits)


def interval(lower: str | None, upper: str | None) -> str:
    return f"95% interval {lower or 'no limit'} to {upper or 'no limit'}"


def with_interval(row: Row, as_percent: bool = False) -> str:
    """`86.7 (95% interval 84.1 to 89.3)`, from a row's estimate, lower and upper."""
    estimate, lower, upper = rounded_together(row, as_percent)
    if estimate is None:
        return "not estimable"
    if lower is None and upper is None:
        return f"{estimate} (no interval)"
    return f"{estimate} ({interval(lower, upper)})"


def in_brief(row: Row, as_percent: bool = False) -> str:
    """`86.7 (84.1 to 89.3)`, for a table whose heading says what the interval is."""
    return with_interval(row, as_percent).replace("95% interval ", "").replace("not estimable", "–")


def rounded_change(row: Row) -> list[str]:
    """A change in per cent and its limits, with signs, rounded to what the interval can tell."""
    values = [row[name] for name in LIMITS]
    decimals = decimals_for(*values) or 0
    if row["lower"] * row["upper"] > 0:
        decimals = _showing_sign(min(row["lower"], row["upper"], key=abs), decimals)
        values = [math.copysign(max(abs(value), SMALLEST_CHANGE), value) for value in values]
    return [_signed(value, decimals) for value in values]


def change_alone(row: Row) -> str:
    """A change in per cent whose limits are not printed, rounded to what they can tell."""
    return _signed(row["estimate"], decimals_for(*(row[name] for name in LIMITS)) or 0)


def change_with_interval(row: Row, unit: str = "") -> str:
    """`+1.2% a year (95% interval +0.4% to +2.0%)`, where `unit` is ` a year`."""
    estimate, lower, upper = rounded_change(row)
    return f"{estimate}{unit} ({interval(lower, upper)})"


def _signed(per_cent: float, decimals: int) -> str:
    """Never -100%, which no model can show, nor +21,577% for a rough 220-fold."""
    if per_cent >= FOLD_FROM:
        return f"{number(float(f'{1 + per_cent / 100:.2g}'), 2)}-fold"
    per_cent = max(per_cent, NEARLY_ALL)
    decimals = min(max(decimals, -1), 1 if per_cent < -99 else 2)
    while round(per_cent, decimals) <= -100:
        decimals += 1
    shown = round(per_cent, decimals) + 0.0
    return f"{'+' if shown > 0 else ''}{shown:.{max(decimals, 0)}f}%"


def points(share: float) -> str:
    """A difference of shares, in percentage points."""
    return f"{round(100 * share, 1) + 0.0:.1f}"


def in_points(row: Row) -> str:
    estimate, lower, upper = (points(row[name]) for name in LIMITS)
    return f"{estimate} percentage points ({interval(lower, upper)})"


def span(first: int, last: int) -> str:
    """`1990–2020`, or one year."""
    return str(first) if first == last else f"{first}–{last}"


def period_of(row: Row) -> str:
    return span(row["year_from"], row["year_to"])


def in_year(row: Row) -> str:
    """` in 2020`. Nothing for a numbered season, as in a source without years."""
    return f" in {row['year']}" if row["year"] > 1000 else ""


def group_name(species_group: str) -> str:
    return "All species" if species_group == "all" else species_group


def count(n: int, noun: str, plural: str = "") -> str:
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def series(items: Iterable[object], last: str = "and") -> str:
    """`a, b and c`."""
    words = [str(item) for item in items]
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def sentences(text: str) -> list[str]:
    return re.split(r"(?<=\.) (?=[A-Z])", text)


def in_words(name: str) -> str:
    """A name from the tables, such as the status `too_rare`, as a reader should see it."""
    return name.replace("_", " ")


def regions_in_brief(codes: Sequence[str]) -> str:
    return f"in {series(codes) if len(codes) <= 3 else count(len(codes), 'region')}"
