"""Figures, tables and words that the family's pages share."""

from collections.abc import Iterable, Sequence
from typing import Any

from pipeline_lib.estimators.occupancy.catalogue import MEANINGS
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Chart, DataTable, Row
from pipeline_lib.report.estimates import headings
from pipeline_lib.survey.about import About
from pipeline_lib.warehouse.schema import (
    AIC,
    AICC,
    ESTIMATE,
    LOGLIK,
    LOWER,
    MODEL,
    N_PARAMETERS,
    SE,
    UPPER,
)

LABELS = ("Corrected", "Naive")
AXES = {name: meaning.axis for name, meaning in MEANINGS.items()}
LIMITS = headings(ESTIMATE, SE, LOWER, UPPER)
COMPARISON = headings(MODEL, N_PARAMETERS, LOGLIK, AIC, AICC) | {
    "weight": "Weight",
    "status": "Status",
}
WIDE = 0.3
"""An estimate at a boundary is shown only if its limits lie closer together than this."""
BARE = "Bars are 95% intervals; one without a point means that the data fix no single value."


def too_vague(row: Row) -> bool:
    return row["se"] is None and (row["upper"] or 1) - (row["lower"] or 0) > WIDE


def plotted(rows: Iterable[Row], *fields: str) -> list[Row]:
    """Just what a chart needs, without the estimates that would look surer than they are."""
    slim: list[Row] = []
    for row in rows:
        values = {name: row[name] for name in fields}
        for name in ("estimate", "lower", "upper", "naive"):
            value = row[name]
            values[name] = value and round(value, 4)
        if too_vague(row):
            values["estimate"] = None
        slim.append(values)
    return slim


def scale(quantity: str) -> dict[str, Any]:
    is_occupancy = quantity in MEANINGS and MEANINGS[quantity].is_occupancy
    return {"domain": [0, 1]} if is_occupancy else {"zero": True}


def over_years(rows: Sequence[Row], quantity: str, band: bool, *fields: str) -> Chart:
    shown = plotted(rows, *fields, "year")
    return charts.curve(shown, charts.years(), AXES[quantity], LABELS, band=band, **scale(quantity))


def by_category(rows: Sequence[Row], quantity: str, category: str, *fields: str) -> Chart:
    shown = plotted(rows, *fields, category)
    return charts.intervals(shown, category, AXES[quantity], LABELS, **scale(quantity))


def table(
    title: str,
    columns: dict[str, str],
    rows: Sequence[Row],
    caption: str = "",
    folded: bool = False,
) -> DataTable:
    """Leaves out the columns that are empty, and keeps `region` for a menu."""
    filled = {f: name for f, name in columns.items() if any(row[f] is not None for row in rows)}
    slim = [
        {f: str(row[f] or "all") if f == "year" else row[f] for f in ("region", *filled)}
        for row in rows
    ]
    return DataTable(title, filled, slim, caption, folded)


def detection_caption(about: About) -> str:
    """What a reader must know before taking detection for the observers' skill."""
    if not about.units_are_places:
        return ""
    return (
        f"The {about.unit_word}s of a {about.site_word} stand in for visits, so detection is the "
        f"chance that the species is on a {about.unit_word} and is found there. Falling detection "
        "usually means fewer individuals, not poorer observers, and can come years before "
        "occupancy falls."
    )
