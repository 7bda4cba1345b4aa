"""Splits and lumps of North American birds, which can pass for a change in numbers.

A species is known by its English name, so one that `taxa_map` has pooled draws no warning.
"""

from typing import NamedTuple


class Revision(NamedTuple):
    year: int
    text: str
    spoils_earlier_years: bool


# The first years that bbsBayes2 advises. These twins breed side by side, so older records cannot
# be given to either by their place.
_TOLD_APART = {
    ("Alder Flycatcher", "Willow Flycatcher"): 1978,
    ("Western Grebe", "Clark's Grebe"): 1990,
}

# By the supplements to the American Ornithological Society's check-list; to 2016, as tabled in
# github.com/gaurav/aou_checklists. These live mostly apart.
_SPLIT = {
    ("Boat-tailed Grackle", "Great-tailed Grackle"): 1973,
    ("Yellow-bellied Sapsucker", "Red-naped Sapsucker"): 1985,
    ("Cordilleran Flycatcher", "Pacific-slope Flycatcher"): 1989,
    ("Canyon Towhee", "California Towhee"): 1989,
    ("Baltimore Oriole", "Bullock's Oriole"): 1995,
    ("Eastern Towhee", "Spotted Towhee"): 1995,
    ("Gray-cheeked Thrush", "Bicknell's Thrush"): 1995,
    ("Nelson's Sparrow", "Saltmarsh Sparrow"): 1995,
    ("Blue-headed Vireo", "Cassin's Vireo", "Plumbeous Vireo"): 1997,
    ("Oak Titmouse", "Juniper Titmouse"): 1997,
    ("Greater Sage-Grouse", "Gunnison Sage-Grouse"): 2000,
    ("Tufted Titmouse", "Black-crested Titmouse"): 2002,
    ("Canada Goose", "Cackling Goose"): 2004,
    ("Dusky Grouse", "Sooty Grouse"): 2006,
    ("Winter Wren", "Pacific Wren"): 2010,
    ("Eastern Whip-poor-will", "Mexican Whip-poor-will"): 2010,
    ("Sagebrush Sparrow", "Bell's Sparrow"): 2013,
    ("Clapper Rail", "Ridgway's Rail"): 2014,
    ("California Scrub-Jay", "Woodhouse's Scrub-Jay"): 2016,
    ("Red Crossbill", "Cassia Crossbill"): 2017,
    ("Mallard", "Mexican Duck"): 2020,
    ("Eastern Meadowlark", "Chihuahuan Meadowlark"): 2022,
}
_LUMPED = {
    ("American Crow", "Northwestern Crow"): 2020,
    ("Cordilleran Flycatcher", "Pacific-slope Flycatcher"): 2023,
    ("Common Redpoll", "Hoary Redpoll"): 2024,
}
_KINDS = (
    (_TOLD_APART, "{} were not told apart reliably before {}.", True),
    (_SPLIT, "{} were split in {}; this matters where their ranges meet.", False),
    (_LUMPED, "{} were lumped in {}; this matters where their ranges meet.", False),
)


def revisions_crossed(name: str, first: int, last: int) -> list[Revision]:
    return [
        Revision(year, words.format(" and ".join(names), year), spoils)
        for revisions, words, spoils in _KINDS
        for names, year in revisions.items()
        if first < year and (spoils or year <= last) and name.casefold() in map(str.casefold, names)
    ]
