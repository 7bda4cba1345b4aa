"""The one reading of a stage's `species` key."""

from collections.abc import Mapping, Sequence

from pipeline_lib.errors import suggest
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.survey.model import Region, Survey


def choose_species(
    source: Region | Survey,
    wanted: str | Sequence[str],
    context: Context,
    groups: Mapping[str, set[str]] | None = None,
    reason: str = "species_not_found",
) -> list[str]:
    """The sorted codes of the species that the records list and that `wanted` asks for.

    `wanted` is `all`, or holds codes, common names, scientific names and the names of `groups`,
    which by default are those of the config. A species goes before a group of the same name.
    A word that matches nothing is noted under `reason`.
    """
    listed = source.read("species")
    codes = listed["species"].to_pylist()
    if wanted == "all":
        return sorted(set(codes))
    species = {
        name: {code}
        for column in ("scientific_name", "common_name", "species")
        for name, code in zip(listed[column].to_pylist(), codes, strict=True)
        if name
    }
    exact = {**(_groups(source) if groups is None else groups), **species}
    folded = {name.casefold(): members for name, members in exact.items()}
    chosen: set[str] = set()
    for word in wanted:
        key = word.strip().casefold()
        members = exact.get(word, folded.get(key, folded.get(key.lstrip("0"))))
        if members is None:
            place = context.region or "any region"
            detail = f"The species '{word}' is not in the records of {place}."
            detail += "" if word.isdecimal() else f" {suggest(word, exact)}"
            context.note(reason, detail, action="not_applied")
        chosen |= members or set()
    return sorted(chosen.intersection(codes))


def _groups(source: Region | Survey) -> dict[str, set[str]]:
    groups: dict[str, set[str]] = {}
    for region in [source] if isinstance(source, Region) else source.regions:
        for name, members in region.groups().items():
            groups.setdefault(name, set()).update(members)
    return groups
