"""The community model's charts."""

import json
from collections.abc import Iterator, Sequence

from pipeline_lib.methods.family import blocks as family
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Chart, Figure, Row
from pipeline_lib.report.estimates import grouped
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import in_year

LABELS = ("Estimated", "Found")


def richness_axis(results: Results) -> str:
    return f"Species per {results.site_word}"


def richness_by_year(results: Results, rows: Sequence[Row], *fields: str) -> Chart:
    shown = family.plotted(rows, *fields, "year")
    return charts.curve(
        shown, charts.years(), richness_axis(results), LABELS, band=False, zero=True
    )


def along_covariates(results: Results, rows: Sequence[Row], whose: str = "") -> Iterator[Figure]:
    """A figure for each quantity and covariate of these predictions."""
    for quantity, of_quantity in grouped(rows, "quantity").items():
        axis = family.AXES.get(quantity) or richness_axis(results)
        for name, own in grouped(of_quantity, "along").items():
            points = [json.loads(row["covariates"]) for row in own]
            if name is None or _repeats(own, [point[name] for point in points]):
                continue
            placed = [
                {**row, "naive": None, "value": point[name]}
                for row, point in zip(own, points, strict=True)
            ]
            shown, scale = family.plotted(placed, "region", "value"), family.scale(quantity)
            if any(isinstance(point[name], str | bool) for point in points):
                chart = charts.intervals(shown, "value", axis, **scale)
            else:
                chart = charts.curve(shown, charts.quantitative("value", name), axis, **scale)
            one_year = len({row["year"] for row in own}) == 1
            when = in_year(own[0]) if one_year else " in the region's last year"
            caption = f"From the community model{when}, with 95% intervals."
            if len(points[0]) > 1:
                caption += " The other covariates are held fixed."
            subject = axis if quantity == "richness" else f"{quantity.capitalize()}{whose}"
            yield Figure(f"{subject}, by {name}", chart, caption)


def _repeats(rows: Sequence[Row], values: Sequence[object]) -> bool:
    """Whether several lists of `predict` run along one covariate, so that they make no one line."""
    return len({(row["region"], v) for row, v in zip(rows, values, strict=True)}) < len(rows)
