"""Menus that choose which rows the charts and tables in them show."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pipeline_lib.report.blocks import Block, Picker, Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import group_name


def menu(
    label: str, field: str, options: Mapping[Any, str] | Iterable[Any], blocks: Sequence[Block]
) -> list[Block]:
    """`options` are the labels by value, or values that label themselves and may repeat.

    With one option the blocks stand alone, and with none there is nothing to show.
    """
    labels = options if isinstance(options, Mapping) else {value: str(value) for value in options}
    if blocks and len(labels) > 1:
        return [Picker(label, field, labels, blocks)]
    return list(blocks) if labels else []


def group_menu(rows: Iterable[Row], blocks: Sequence[Block]) -> list[Block]:
    """Among the rows' groups of species, `all` first."""
    groups = sorted({row["species_group"] for row in rows}, key=lambda name: (name != "all", name))
    return menu("Species group", "species_group", {g: group_name(g) for g in groups}, blocks)


def species_menu(results: Results, rows: Iterable[Row], blocks: Sequence[Block]) -> list[Block]:
    """Among the rows' species, by name."""
    present = {row["species"] for row in rows}
    names = {code: name for code, name in results.species_names.items() if code in present}
    return menu("Species", "species", names, blocks)


def site_menu(results: Results, labels: Mapping[str, str], blocks: Sequence[Block]) -> list[Block]:
    """Among sites as `Results.site_labels` gives them. It shows even for one, to name it."""
    picker = Picker(results.site_word.capitalize(), "site", labels, blocks)
    return [picker] if labels and blocks else []
