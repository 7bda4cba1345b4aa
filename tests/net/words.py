"""Whether a label names a quantity, a column or another key's value."""

import re
from functools import cache

from tests.net.claims import MODULES, claims_of

_FILLERS = {"n", "of", "to", "from", "mean"}


@cache
def _pattern(name):
    given = [claims_of(method).words.get(name) for method in MODULES]
    words = [word for word in re.split(r"[\W_]+", name) if word]
    stems = [word[:5] for word in words if word not in _FILLERS or name.endswith("from")] or words
    by_name = "".join(
        rf"(?=.*\b{stem}\b)" if len(stem) < 4 else rf"(?=.*\b{stem})" for stem in stems
    )
    return re.compile("|".join([f"^{by_name}", *filter(None, given)]), re.IGNORECASE)


@cache
def names(label, name):
    name = f"{name:g}" if isinstance(name, float) else str(name)
    return bool(_pattern(name).search(label.replace("_", " ")))
