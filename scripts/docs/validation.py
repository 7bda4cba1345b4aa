"""The validation page: each paper's and peer's number beside ours.

`python -m scripts.docs.validation FAMILY` prints every number of one module of `validation/`.
"""

import sys
from collections.abc import Iterator, Sequence
from importlib import import_module

from scripts.docs.markdown import page, table
from validation.common import Comparison, families, parts

_INTRODUCTION = """# Validation

An outside number was computed by someone else: a paper's authors, or a peer program run on
[a public data set](data-sets.md). Ours stands beside it. Own checks set our number beside a second
calculation made for this project, such as a formula worked by hand; they are counted apart.

The tests assert every comparison. Each number that does not agree is listed with its reason. Of
those that agree, each source has one row, with the number that comes nearest to its tolerance.
`python -m scripts.docs.validation occupancy`, or another module of `validation/`, prints them all.

[The pages on simulations](validation/README.md) show each method's bias and how often its intervals
hold the truth."""


def validation() -> str:
    results = {
        import_module(f"validation.{family}").TITLE: _comparisons(family) for family in families()
    }
    totals = [(title, *_counts(rows)) for title, rows in results.items()]
    totals.append(("**All**", *_counts([row for rows in results.values() for row in rows])))
    headings = ["Methods", "Outside numbers", "Agree", "Do not", "Own checks"]
    text = [_INTRODUCTION, table(headings, totals)]
    for title, rows in results.items():
        text += [f"## {title}", *_gaps([row for row in rows if not row.agrees])]
        for outside, name in ((True, "outside numbers that agree"), (False, "own checks")):
            text += _folded([row for row in rows if row.agrees and row.outside == outside], name)
    return page(*text)


def _comparisons(family: str) -> list[Comparison]:
    return [row for part in parts(family).values() for row in part()]


def _counts(rows: Sequence[Comparison]) -> tuple[int, int, int, int]:
    agree = [bool(row.agrees) for row in rows if row.outside]
    return len(agree), agree.count(True), agree.count(False), len(rows) - len(agree)


def _gaps(rows: Sequence[Comparison]) -> Iterator[str]:
    for reason in dict.fromkeys(row.gap for row in rows):
        yield f"**Does not reproduce.** {reason}"
        yield _compared([row for row in rows if row.gap == reason])


def _folded(rows: Sequence[Comparison], name: str) -> list[str]:
    summary = f"<details><summary>The {len(rows):,} {name}</summary>"
    return [summary, _furthest(rows), "</details>"] if rows else []


def _by_source(rows: Sequence[Comparison]) -> dict[str, list[Comparison]]:
    sources: dict[str, list[Comparison]] = {}
    for row in rows:
        sources.setdefault(row.source, []).append(row)
    return sources


def _pair(row: Comparison) -> str:
    return f"{row.quantity}: {row.theirs:.6g} / {row.ours:.6g}"


def _compared(rows: Sequence[Comparison]) -> str:
    lines = [(source, "; ".join(map(_pair, own))) for source, own in _by_source(rows).items()]
    return table(["Source", "Theirs / ours"], lines)


def _furthest(rows: Sequence[Comparison]) -> str:
    """Of rows that agree, so one with any gap has a tolerance above 0."""

    def gap(row: Comparison) -> float:
        return 0 if row.ours == row.theirs else abs(row.ours - row.theirs) / row.tolerance

    lines = [(name, len(own), _pair(max(own, key=gap))) for name, own in _by_source(rows).items()]
    return table(["Source", "Numbers", "The furthest: theirs / ours"], lines)


if __name__ == "__main__":
    print(_compared(_comparisons(sys.argv[1])))
