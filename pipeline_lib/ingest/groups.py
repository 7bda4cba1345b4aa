"""The groups of species that the config lists, or that a file gives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from unicodedata import normalize

import pyarrow as pa

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.bbs.species_list import read_fixed_width_list
from pipeline_lib.ingest.model import Note
from pipeline_lib.ingest.selection import GroupsFile, Selection
from pipeline_lib.ingest.sheets.reader import read_table
from pipeline_lib.ingest.sheets.text import header_key
from pipeline_lib.survey.tables import GROUP_MEMBERS
from pipeline_lib.warehouse.checks import conform

Members = dict[str, set[str]]
"""The codes of each group."""

MAX_NAMED = 10


@dataclass(frozen=True)
class Groups:
    listed: Members
    filed: Members
    file: str = ""

    def members(self) -> pa.Table:
        """The table `group_members`. A group of the config and the file has the species of both."""
        both = (*self.listed.items(), *self.filed.items())
        pairs = {(group, code) for group, codes in both for code in codes}
        return conform(GROUP_MEMBERS, [{"species_group": g, "species": s} for g, s in pairs])

    def doubts(self, recorded: set[str]) -> Iterator[Note]:
        """A misspelt species would otherwise shrink its group in silence."""
        for group, codes in sorted(self.listed.items()):
            if absent := ", ".join(sorted(codes - recorded)):
                detail = f"The group '{group}' lists species that no analysed record has: {absent}."
                yield Note("config", "doubted", "group_member_not_recorded", None, detail)
        if not self.filed:
            return
        filed = set().union(*self.filed.values())
        if recorded and not filed & recorded:
            cause = f"names no species of the survey. It has {_some(filed)}."
            remedy = f"Set `species` to the column with the survey's codes: {_some(recorded)}."
            raise InputError(cause, remedy, self.file)
        if absent_codes := filed - recorded:
            detail = f"The file lists species that no analysed record has: {_some(absent_codes)}."
            reason = "group_member_not_recorded"
            yield Note(self.file, "doubted", reason, len(absent_codes), detail)
        if ungrouped := recorded - filed:
            detail = f"These recorded species are in none of the file's groups: {_some(ungrouped)}."
            yield Note(self.file, "doubted", "species_without_group", None, detail)


def groups_of(selection: Selection, aliases: Mapping[str, str]) -> Groups:
    """With names and merged codes turned into the codes that are analysed."""

    def coded(groups: Mapping[str, Sequence[str]]) -> Members:
        return {
            group: {aliases.get(member.strip().casefold(), member) for member in members}
            for group, members in groups.items()
        }

    if selection.groups_from is None:
        return Groups(coded(selection.groups), {})
    file = selection.groups_from
    return Groups(coded(selection.groups), coded(_read_groups(file)), str(file.path))


def _read_groups(file: GroupsFile) -> dict[str, list[str]]:
    sheet = read_fixed_width_list(file.path) or read_table(file.path, file.read)
    rows = zip(sheet.text(file.group), sheet.text(file.species), strict=True)
    groups: dict[str, list[str]] = {}
    for index, (group, species) in enumerate(rows):
        if group == "all":
            cause = "the group 'all' always holds every species."
            raise sheet.error(index, cause, "Give yours another name.")
        if group and species:
            groups.setdefault(group, []).append(species)
    if not groups:
        cause = f"has no row with both '{file.species}' and '{file.group}'."
        raise sheet.error(None, cause, "Fill them in, or name other columns in `groups_from`.")
    _refuse_spellings(list(groups), sheet.file)
    for name in file.only or ():
        if name not in groups:
            cause = f"has no group '{name}', which `groups_from.only` asks for."
            raise sheet.error(None, cause, suggest(name, groups))
    return {name: groups[name] for name in file.only or groups}


def _refuse_spellings(names: list[str], file: str) -> None:
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(header_key(normalize("NFKC", name)), name)) != name:
            cause = f"the groups '{other}' and '{name}' differ only in letter case or punctuation."
            raise InputError(cause, "Spell the group one way.", file)


def _some(codes: set[str]) -> str:
    more = f" and {len(codes) - MAX_NAMED:,} more" if len(codes) > MAX_NAMED else ""
    return ", ".join(sorted(codes)[:MAX_NAMED]) + more
