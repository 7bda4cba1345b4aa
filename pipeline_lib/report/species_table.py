"""The table of species, to which each stage adds its columns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pipeline_lib.report import effort
from pipeline_lib.report.blocks import SEARCH, Block, DataTable, Row
from pipeline_lib.report.contract import Group, Topic
from pipeline_lib.report.groups import groups_of
from pipeline_lib.report.links import paged_species, species_link
from pipeline_lib.report.results import Results

MAX_IN_A_BRIEF = 16
_HINT = "Click a heading to sort. Search for a name, a group, a family, “falling” or “rising”."


@dataclass(frozen=True)
class SpeciesTable:
    columns: Mapping[str, str]
    rows: Mapping[str, Row]
    """By species."""
    notes: Sequence[str]

    def of_all(self) -> list[Block]:
        rows, is_short = list(self.rows.values()), len(self.rows) <= MAX_IN_A_BRIEF
        caption = " ".join(self.notes if is_short else [_HINT, *self.notes])
        table = DataTable("All species", self.columns, rows, caption, in_brief=is_short)
        return [table] if self.rows else []

    def of_group(self, group: Group) -> list[Block]:
        rows = sorted((r for code, r in self.rows.items() if code in group.species), key=_by_trend)
        order = ["The steepest falls come first."] if "trend" in self.columns else []
        caption = " ".join([*order, *self.notes])
        table = DataTable("The group's species", self.columns, rows, caption, in_brief=True)
        return [table] if rows else []


def species_table(topics: Sequence[Topic], results: Results, region: str | None) -> SpeciesTable:
    found = results.rows(
        """
        SELECT species, count(DISTINCT (region, site)) AS sites FROM histories
        WHERE ($1::VARCHAR IS NULL OR region = $1) AND contains(history, '1') GROUP BY ALL
        """,
        region,
    )
    sites = {row["species"]: row["sites"] for row in found}
    parts = [topic.species_columns(results, region) for topic in topics]
    added = [part for part in (*parts, effort.species_columns(results, region)) if part]
    with_page, words = set(paged_species(results)), _other_names(topics, results)
    rows = {}
    for code, name in results.species_names.items():
        if code in sites:
            row: dict[str, Any] = {
                "name": species_link(results, code, region) if code in with_page else name
            }
            for part in added:
                row |= part.cells.get(code, {})
                words[code].append(row.pop(SEARCH, ""))
            rows[code] = row | {"sites": sites[code], SEARCH: " ".join(filter(None, words[code]))}
    columns = {"name": "Species"} | {k: v for part in added for k, v in part.headings.items()}
    columns["sites"] = f"{results.site_word.capitalize()}s ever found on"
    return SpeciesTable(columns, rows, [part.caption for part in added if part.caption])


def _by_trend(row: Row) -> tuple[bool, float]:
    trend = getattr(row.get("trend"), "order", None)
    return trend is None, trend or 0


def _other_names(topics: Iterable[Topic], results: Results) -> dict[str, list[str]]:
    """By species: its code, its scientific name, its family and the like, and its groups."""
    words = {
        row["species"]: [cell for cell in row.values() if isinstance(cell, str)]
        for row in results.rows("SELECT * EXCLUDE (common_name) FROM species")
    }
    for group in groups_of(topics, results):
        for code in group.species:
            words[code].append(group.name)
    return words
