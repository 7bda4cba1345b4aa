"""What the config says of the species: their groups and their generation lengths."""

import numpy as np
import pyarrow as pa

from pipeline_lib.ingest.sheets.text import header_key
from pipeline_lib.methods.common.counts.columns import chosen_column
from pipeline_lib.methods.common.counts.places import rows_of_region
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.study import refuse, repeats
from pipeline_lib.methods.population_trends.settings import GenerationTable
from pipeline_lib.survey.model import Region
from pipeline_lib.survey.tables import SPECIES_LIST


def groups_in(region: Region, group_by: str | None = None) -> dict[str, set[str]]:
    """The config's groups, and one for each value of a column of the species."""
    groups, species = region.groups(), region.read("species")
    covariates = species.column_names[len(SPECIES_LIST.columns) :]
    if column := chosen_column("population_trends.group_by", group_by, covariates):
        labels = species[column].cast(pa.string()).to_pylist()
        for code, label in zip(species["species"].to_pylist(), labels, strict=True):
            if label not in (None, "all"):
                groups.setdefault(label, set()).add(code)
    return groups


def generation_lengths(
    region: Region, file: GenerationTable | None, context: Context
) -> dict[str, float]:
    """In years, by code. The file may name a species by its code or by either name."""
    if file is None:
        return {}
    sheet = rows_of_region(file, region.code)
    column = (
        sheet.require(file.species) if file.species else sheet.require("species", "aou", "name")
    )
    names = np.array([_folded(name) for name in sheet.text(column, required=True)], object)
    refuse(sheet, repeats(names), "this species has a row already.", "Keep one row for each.")
    headers = (name for name in sheet.names if name != column and header_key(name) != "genus")
    usual = next((name for name in headers if header_key(name).startswith("gen")), None)
    years = sheet.numbers(
        file.years or usual or sheet.require("generation_length", "years"), above=0
    )
    given = {name: float(each) for name, each in zip(names, years, strict=True) if each > 0}
    species = region.read("species").to_pylist()
    lengths = {
        row["species"]: given[_folded(row[key])]
        for row in species
        for key in ("scientific_name", "common_name", "species")
        if row[key] and _folded(row[key]) in given
    }
    if without := len(species) - len(lengths):
        detail = "Species that `generation_lengths` does not name have declines over ten years."
        context.note("no_generation_length", detail, without, "doubted")
    return lengths


def _folded(name: str) -> str:
    return name.casefold().lstrip("0")
