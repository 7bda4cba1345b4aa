"""Names of taxa, as every format needs them."""

import re

import numpy as np
import pandas as pd

_EPITHET = r"[^\W\d_][^\W\d_.-]*(?:-[^\W\d_]+)?\.?|(?:spp?|cf|aff)\.? ?\w+"
_PERSON = (
    r"homo(?:[ _]sapiens\b.*| spp?\.?)?|persons?|people"
    r"|humans?(?: ?[-(/].*|[ _](?:vocal|non-vocal|whistle|voice|being|activity).*)?"
)
_AUTHOR = re.compile(r"\s+(?:[(\[]|(?:van|von|de|du|da|di|le|la|d')\b|[A-ZÀ-Þ]|\d{4}).*")
_SUBGENUS = re.compile(r"^(\w+) \([A-Z][a-z]+\)(?= [a-z])")


def full_names(genus: pd.Series, species: pd.Series) -> pd.Series:
    """`Ursus` beside `americanus` is `Ursus americanus`, and beside a blank `Ursus sp.`.

    A whole name, or a code in capitals, stays as it is. Each row is read by itself.
    """
    genus, species = genus.astype("str"), species.astype("str")
    is_code = species.str.isupper() & ~genus.str.isupper()
    is_epithet = species.isna() | (species.str.fullmatch(_EPITHET) & ~is_code)
    return species.mask(genus.notna() & is_epithet, genus + " " + species.fillna("sp."))


def is_person(names: pd.Series) -> np.ndarray:
    """Also Wildlife Insights' `Human-Hunter` and BirdNET's `Human vocal`, but no human botfly."""
    return names.astype("str").str.fullmatch(_PERSON, case=False).to_numpy(bool)


def canonical_name(name: str) -> str:
    """In lower case, without subgenus, author and year: `Sitta europaea L., 1758`."""
    name = _SUBGENUS.sub(r"\1", " ".join(name.split()))
    return (name if name.isupper() else _AUTHOR.sub("", name)).casefold()
