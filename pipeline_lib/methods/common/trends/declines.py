"""The chance that each species of an area declined by more than a threshold."""

from collections.abc import Iterator, Mapping, Sequence

from pipeline_lib.methods.common.trends.area import Area
from pipeline_lib.methods.common.trends.periods import RECENT_YEARS
from pipeline_lib.methods.common.trends.trend import Row

GENERATIONS = 3
MAX_YEARS = 100
"""IUCN's criterion A looks back ten years or three generations, and no further than this."""


def decline_rows(
    area: Area, thresholds: Sequence[float], generations: Mapping[str, float], **place: str
) -> Iterator[Row]:
    """`thresholds` are in per cent. Every period ends with the area's last surveys."""
    thresholds = sorted(set(thresholds))
    surveyed = area.years[sum(population.surveys for population in area.populations) > 0]
    for population in area.populations:
        length, last = generations.get(population.species), int(surveyed[-1])
        first = last - min(max(RECENT_YEARS, round(GENERATIONS * (length or 0))), MAX_YEARS)
        trend = area.trend(population, (first, last))
        change = trend.total_change if trend.total_differs else trend.change
        row: Row = {"species": population.species, "year_from": first, "year_to": last}
        row |= {"generation_length": length, "quantity": "probability", **place}
        row["status"] = trend.status_of_change
        if first < surveyed[0]:
            change, row["status"] = None, "too_few_years"
        if change:
            in_all = change.in_all()
            row["measure"] = "total" if trend.total_differs else "index"
            row |= {"change": in_all.estimate, "change_lower": in_all.lower}
            row |= {"change_upper": in_all.upper}
            if area.model == "slope" and len(area.years) > last - first + 1:
                row["status"] = "straight_path"
        for threshold in thresholds:
            chance = change.chance_of_decline(threshold / 100) if change else None
            yield row | {"threshold": float(threshold), "estimate": chance}
