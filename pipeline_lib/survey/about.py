"""How a source speaks of its survey, so that the report need not ask which source it is."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class About:
    title: str = "Survey results"
    """The start of the report's title."""
    site_word: str = "site"
    unit_word: str = "visit"
    units_are_places: bool = False
    """Whether the units are stretches of a site that stand in for repeated visits."""
    regions_are_states: bool = False
    """Whether the regions are North American postal codes, whose outlines the maps know."""
    rules: Sequence[str] = (
        "A unit that was not surveyed was treated as missing, not as an absence.",
    )
    """Sentences for the methods section: where the records come from, and which were used."""
    count_word: str = "animal"
    effort_unit: str | None = None
    """Such as `trap night`, where the covariate `effort` has one."""
    has_observers: bool = True
    """False for cameras and recorders."""
    design: str | None = None
    """Such as `removal`, where the config or the format says."""
