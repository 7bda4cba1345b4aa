"""The works that a text cites. `references.toml` has each once, under its citation."""

import re
import tomllib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_SURNAME = r"\b(?!(?:For|From|In|Since|Between|Until) )(?:van )?[A-Z][\w'-]+"
_CITATION = re.compile(rf"({_SURNAME}(?: et al\.| and {_SURNAME})?) \(?((?:19|20)\d\d[a-z]?)\b")


@cache
def bibliography() -> dict[str, str]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def citations(paragraphs: Iterable[str]) -> set[str]:
    """The keys in `(Chao 1987)`, `Nichols et al. (1998)` or `(Link and Sauer 2002; ...)`."""
    return {" ".join(found) for text in paragraphs for found in _CITATION.findall(text)}


def in_text(reference: str) -> str:
    """`Pardieck et al. 2018`, for a data set's own reference. Without authors, its first words."""
    head, *year = re.split(r"\(?\b((?:19|20)\d\d)\b", reference, maxsplit=1)
    authors = re.findall(r"([^\W\d_][\w'-]+)(?: Jr\.)?,? [A-Z]{1,3}\b", head) if year else []
    names = f"{authors[0]} et al." if len(authors) > 2 else " and ".join(authors)
    return " ".join([names or re.split(r"[,.]", head)[0].strip(), *year[:1]]).strip()


def references(paragraphs: Iterable[str]) -> list[str]:
    """In alphabetical order. Users' text may look like a citation, so unknown keys are passed."""
    return sorted(bibliography()[key] for key in citations(paragraphs) & bibliography().keys())
