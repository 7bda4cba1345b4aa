"""Which species get a trend, and what each is called."""

from collections.abc import Mapping, Sequence

from pipeline_lib.errors import suggest
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.survey.model import Region


def species_names(region: Region) -> dict[str, str]:
    rows = region.read("species").to_pylist()
    return {row["species"]: row["common_name"] or row["species"] for row in rows}


def chosen_species(
    region: Region, wanted: str | Sequence[str], groups: Mapping[str, set[str]], context: Context
) -> dict[str, str]:
    """Names by code. `wanted` is `all`, or holds codes, names and groups."""
    names = species_names(region)
    if wanted == "all":
        return names
    known = {group.casefold(): codes for group, codes in groups.items()}
    for row in region.read("species").to_pylist():
        spellings = filter(None, [row["scientific_name"], row["common_name"], row["species"]])
        known |= {spelling.casefold(): {row["species"]} for spelling in spellings}
    chosen: set[str] = set()
    for word in wanted:
        key = word.strip().casefold()
        if (codes := known.get(key, known.get(key.lstrip("0")))) is None:
            hint = suggest(word, names.values(), most=3)
            detail = f"`species` has '{word}', which this region has not recorded. {hint}"
            context.note("species_not_recorded", detail, action="not_applied")
        chosen |= codes or set()
    return {code: name for code, name in names.items() if code in chosen}
