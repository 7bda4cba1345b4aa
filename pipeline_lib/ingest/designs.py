"""The designs of survey: how each is recognised, the roles of its columns, and what suits it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from pipeline_lib.ingest import words

DesignName = Literal[
    "yearly_counts",
    "repeat_visits",
    "distance",
    "removal",
    "double_observer",
    "cameras",
    "species_lists",
    "captures",
]


@dataclass(frozen=True)
class Design:
    meaning: str
    """A clause that can follow 'If'."""
    stages: Sequence[str]
    """Those that may suit it. `init` writes the ones for which there are enough records."""
    visit: str = "visit"
    """What stands for a visit."""
    needs: Sequence[str] = ()
    """The roles that a column must have, besides the site and the counts."""
    may_have: Sequence[str] = ()
    """The roles that change the answer, and are asked about where a header suggests them."""
    visit_headers: Sequence[str] = ()
    """Headers that name its visits, and by which it is recognised."""
    numbered: frozenset[str] = frozenset()
    """The same for a column per visit: `pass` for `pass1, pass2`."""
    likely: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Where its headers differ from `words.LIKELY`."""
    measures: Sequence[str] = ()
    """The roles that need a unit in `measured_in`."""
    model: Mapping[str, str] = field(default_factory=dict)
    """The keys of its model in the stage `abundance`."""

    def likely_headers(self, role: str) -> Sequence[str]:
        return self.likely.get(role, words.LIKELY[role])


_COMMUNITY = ("richness", "dynamics", "community_change", "diversity")

DESIGNS: dict[str, Design] = {
    "repeat_visits": Design(
        "each site was visited several times in a season, to learn where species occur",
        (*_COMMUNITY, "population_trends", "occupancy", "abundance"),
        needs=("visit",),
        model={"type": "n_mixture"},
    ),
    "yearly_counts": Design(
        "sites were counted year after year, to learn the trend",
        ("population_trends", "combined_trends"),
        needs=("year",),
        may_have=("effort", "weight", "observer", "stratum", "day"),
    ),
    "distance": Design(
        "the distance of each animal from a line or point was recorded, to learn the density",
        ("abundance",),
        visit="band",
        may_have=("size", "angle", "stratum", "effort", "repeats"),
        visit_headers=words.BANDS,
        numbered=words.OF_BANDS,
        likely={"stratum": ("stratum", "strata", "zone", "block", "region")},
        measures=("distance", "effort", "area"),
        model={"type": "distance"},
    ),
    "removal": Design(
        "each pass or interval counted only the animals not found before, as in electrofishing",
        ("abundance",),
        visit="pass",
        needs=("visit",),
        may_have=("effort",),
        visit_headers=words.PASSES,
        numbered=words.OF_PASSES,
        likely={
            "visit": (*words.LIKELY_PASSES, *words.LIKELY["visit"]),
            "effort": words.LIKELY_DURATIONS,
        },
        model={"type": "removal", "numbers": "by_site"},
    ),
    "double_observer": Design(
        "two observers counted together, and noted who found each animal",
        ("abundance",),
        visit="observer who found it",
        needs=("visit",),
        visit_headers=words.SEEN_BY,
        likely={"visit": ("seenby", "foundby", "detectedby", *words.LIKELY["observer"])},
        model={"type": "double_observer"},
    ),
    "species_lists": Design(
        "each site or sample has a list of its species, to learn richness and diversity",
        _COMMUNITY,
    ),
    "captures": Design(
        "animals were marked and caught again, to learn their number",
        ("closed_models",),
        visit="occasion",
        needs=("species", "visit"),
        likely={"species": words.LIKELY_ANIMALS},
    ),
    "cameras": Design(
        "cameras or recorders ran for a period, to learn where species occur",
        (*_COMMUNITY, "occupancy"),
        visit="occasion",
        needs=("visit",),
    ),
}
