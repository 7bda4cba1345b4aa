"""The surveys of two sites of a region that are compared: those of the same year."""

from itertools import combinations
from typing import Literal

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Ints
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.survey.communities import Communities

MAX_SITE_PAIRS = 500_000
"""More would not fit the memory that a job is given."""


def _all_site_pairs(context: Context, surveys: Communities) -> list[tuple[int, int]]:
    by_year = [np.flatnonzero(surveys.years == year) for year in np.unique(surveys.years)]
    if (n_pairs := sum(len(of) * (len(of) - 1) // 2 for of in by_year)) > MAX_SITE_PAIRS:
        raise InputError(
            f"`diversity.places: all` gives {n_pairs:,} pairs of surveys in region "
            f"{context.region}; the most is {MAX_SITE_PAIRS:,}.",
            "List the pairs of sites that you need, or choose fewer years.",
            "config.yaml",
        )
    return [pair for of_year in by_year for pair in combinations(of_year.tolist(), 2)]


def _named_site_pairs(
    context: Context, surveys: Communities, places: list[tuple[str, str]]
) -> list[tuple[int, int]]:
    spellings = {f"{context.region}/{site}".casefold(): site for site in surveys.sites}
    spellings |= {site.casefold(): site for site in surveys.sites}
    spellings |= {site: site for site in surveys.sites}
    pairs: set[tuple[int, int]] = set()
    for names in places:
        one, other = (spellings.get(name) or spellings.get(name.casefold()) for name in names)
        if one is None or other is None:
            detail = (
                f"The sites {names[0]} and {names[1]} are not both in this region, so they are not "
                "compared here. The stage `comparisons` takes sites of different regions."
            )
            context.note("unknown_place", detail, action="not_applied")
            continue
        shared = [
            (survey, surveys.index[other, year])
            for (site, year), survey in surveys.index.items()
            if site == one and (other, year) in surveys.index
        ]
        if not shared:
            detail = f"The sites {one} and {other} were never surveyed in the same year."
            context.note("no_shared_year", detail, action="not_applied")
        pairs.update(shared)
    return sorted(pairs)


def site_pairs(
    context: Context, surveys: Communities, places: Literal["all"] | list[tuple[str, str]]
) -> Ints:
    """Two rows: the position of each pair's first survey, and of its second."""
    if places == "all":
        pairs = _all_site_pairs(context, surveys)
    else:
        pairs = _named_site_pairs(context, surveys, places)
    return np.array(pairs, dtype=np.int64).reshape(-1, 2).T
