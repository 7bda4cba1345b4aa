"""Which species get a trend, and what each is called."""

from collections.abc import Mapping, Sequence

import pyarrow as pa

from pipeline_lib.errors import suggest
from pipeline_lib.methods.common.trends.area import species_names
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.population_trends.columns import chosen_column
from pipeline_lib.survey.model import Region
from pipeline_lib.survey.tables import SPECIES_LIST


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


def groups_in(region: Region, group_by: str | None = None) -> dict[str, set[str]]:
    """The config's groups, and one for each value of a column of the species."""
    groups, species = region.groups(), region.read("species")
    covariates = species.column_names[len(SPECIES_LIST.columns) :]
    if column := chosen_column("group_by", group_by, covariates):
        labels = species[column].cast(pa.string()).to_pylist()
        for code, label in zip(species["species"].to_pylist(), labels, strict=True):
            if label not in (None, "all"):
                groups.setdefault(label, set()).add(code)
    return groups
