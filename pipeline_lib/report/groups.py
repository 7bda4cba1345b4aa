"""The groups of species that get a page."""

from collections.abc import Iterable

from pipeline_lib.report.contract import Group, Topic
from pipeline_lib.report.results import Results


def groups_of(topics: Iterable[Topic], results: Results) -> list[Group]:
    """The config's and the stages' own, by name, with the species that were recorded."""
    of_config = results.rows("FROM group_members SEMI JOIN species USING (species)")
    of_stages = [row for topic in topics for row in topic.group_members(results)]
    members: dict[str, set[str]] = {}
    for row in (*of_config, *of_stages):
        members.setdefault(row["species_group"], set()).add(row["species"])
    members.pop("all", None)
    return [Group(name, frozenset(members[name])) for name in sorted(members)]
