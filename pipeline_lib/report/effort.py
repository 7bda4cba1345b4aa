"""For cameras and recorders: how long they ran, and each species' finds for that effort."""

from pipeline_lib.report.blocks import Cell, Row
from pipeline_lib.report.contract import SpeciesColumns
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import number

PER = 100


def rates(results: Results, region: str | None) -> dict[str, Row]:
    """By species, its `count` and its `rate`. Nothing where effort has no unit."""
    if not (effort := results.effort(region)):
        return {}
    rows = results.rows(
        "SELECT species, sum(count) AS count FROM detections "
        "WHERE $1::VARCHAR IS NULL OR region = $1 GROUP BY ALL HAVING sum(count) > 0",
        region,
    )
    return {row["species"]: row | {"rate": PER * row["count"] / effort} for row in rows}


def species_columns(results: Results, region: str | None) -> SpeciesColumns | None:
    if not (found := rates(results, region)):
        return None
    things, unit = f"{results.about.count_word}s", f"{results.about.effort_unit}s"
    cells = {
        code: {"count": round(row["count"]), "rate": Cell(number(row["rate"]), row["rate"])}
        for code, row in found.items()
    }
    headings = {"count": things.capitalize(), "rate": f"Rate per {PER} {unit}"}
    caption = "A rate does not allow for what was missed, so it is no measure of abundance."
    return SpeciesColumns(headings, cells, caption)


def in_words(results: Results, row: Row) -> str:
    """For a row of `rates`."""
    about = results.about
    return f"That is {number(row['rate'])} {about.count_word}s per {PER} {about.effort_unit}s."
