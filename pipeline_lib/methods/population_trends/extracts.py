"""Each region's trends for the workbook, and its watch lists."""

from collections.abc import Iterator

from pipeline_lib.methods.common.trends.extracts import trend_values, watch_list_calls
from pipeline_lib.methods.frame.extracts import SpeciesValues, WatchCall
from pipeline_lib.methods.population_trends.tables import DECLINES, TRENDS, UNIT_DECLINES
from pipeline_lib.report.results import Results


def species_values(results: Results) -> Iterator[SpeciesValues]:
    return trend_values(results, TRENDS, DECLINES)


def watch_calls(results: Results) -> Iterator[WatchCall]:
    yield from watch_list_calls(results, DECLINES)
    yield from watch_list_calls(results, UNIT_DECLINES)
