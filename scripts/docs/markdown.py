"""The little Markdown that the generated pages need."""

import re
from collections.abc import Iterable, Sequence

Row = tuple[str, ...]

GENERATED = "<!-- Written by `make docs`. Edit the source, not this page. -->"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)


def page(*parts: str) -> str:
    return "\n\n".join([GENERATED, *filter(None, parts)]) + "\n"


def link(heading: str) -> str:
    """To a heading of the same page, by the anchor that GitHub gives it."""
    anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
    return f"[{heading}](#{anchor})"


class SaidOnce:
    """Remembers under which headings each row stood, so that a page can refer back to them."""

    def __init__(self, noun: str, headings: Sequence[str]) -> None:
        self._noun, self._headings = noun, headings
        self._rows: dict[str, set[Row]] = {}

    def table(self, heading: str, rows: Sequence[Row]) -> list[str]:
        """A table of the new rows, and the names of the others with links to where they stand."""
        left, references = list(rows), []
        while self._rows:
            best = max(self._rows, key=lambda earlier: len(self._rows[earlier].intersection(left)))
            known = [row for row in left if row in self._rows[best]]
            if not known:
                break
            left = [row for row in left if row not in known]
            whole = len(known) == len(self._rows[best]) > 3
            names = "those listed" if whole else ", ".join(row[0] for row in known) + " as"
            references.append(f"{names} under {link(best)}")
        self._rows[heading] = set(left)
        also = f"Further {self._noun}" if left else self._noun.capitalize()
        return [
            table(self._headings, left) if left else "",
            f"{also}: {'; '.join(references)}." if references else "",
        ]


def _cell(value: object) -> str:
    return " ".join(str(value).split()).replace("|", "\\|")
