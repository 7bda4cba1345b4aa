"""A header of two rows, such as years above the numbers of their visits."""

import re
from collections import Counter
from collections.abc import Container, Sequence
from itertools import groupby, product, zip_longest

from pipeline_lib.ingest.sheets.dates import DATE
from pipeline_lib.ingest.sheets.text import header_key

_YEAR = re.compile(r"\D*(1[89]|20)[0-9]{2}([-/][0-9]{2,4})?")
_CORNERS = set(product(("year", "season", "session"), ("visit", "occasion", "replicate")))
_NUMBERED = re.compile(r"\D*[0-9]{1,2}")


def go_together(
    upper: Sequence[str], lower: Sequence[str], lower_is_header: bool, usual: Container[str]
) -> bool:
    """Whether the labels above span runs of names that start anew, or are years above visits."""
    runs = [
        (label, [name for _, _, name in run])
        for label, run in groupby(_columns(upper, lower), key=lambda column: column[1])
        if label
    ]
    spanning = [(label, names) for label, names in runs if len(names) > 1]
    if len(spanning) < 2 or any(len(set(names)) < len(names) for _, names in spanning):
        return False
    # A record could repeat its values by chance, but it would not leave its first cell empty.
    corner = upper[0].strip(), lower[0].strip()
    if not lower_is_header and all(corner) and header_key(corner[1]) not in usual:
        return False
    if len({names[0] for _, names in spanning}) == 1:
        return bool(spanning[0][1][0])
    return lower_is_header and all(
        _YEAR.fullmatch(label) and _NUMBERED.fullmatch(names[0]) for label, names in spanning
    )


def joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """A label goes before the names below it that need it: those repeated or numbered."""
    columns = _columns(upper, lower)
    times = Counter(name for _, _, name in columns)
    names = []
    for written, label, name in columns:
        is_numbered = _NUMBERED.fullmatch(name) and not re.fullmatch(DATE, name)
        if label and name and (times[name] > 1 or is_numbered):
            names.append(f"{label}_{name}")
        else:
            names.append(name or written)
    # "Year" above "Visit" in the corner name the two rows, and not the column below them.
    if (header_key(columns[0][0]), header_key(columns[0][2])) in _CORNERS:
        names[0] = ""
    return names


def _columns(upper: Sequence[str], lower: Sequence[str]) -> list[tuple[str, str, str]]:
    """For each column: what is written above, the label that reaches it, and the name below."""
    columns, label = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        written, name = above.strip().removesuffix(".0"), below.strip().removesuffix(".0")
        label = (written or label) if name else ""
        columns.append((written, label, name))
    return columns
