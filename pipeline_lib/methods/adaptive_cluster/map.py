"""Compares adaptive designs with simple random sampling on a mapped population."""

from itertools import product

import numpy as np

from pipeline_lib.estimators.adaptive_cluster.designs import Population, compare_with_random
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.methods.adaptive_cluster.settings import AdaptiveClusterSettings, Simulation
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Output
from pipeline_lib.methods.frame.rows import quantity_rows
from pipeline_lib.methods.frame.study import refuse

DEFAULT_SHARES = (0.02, 0.05, 0.1, 0.2)
MAX_QUADRATS = 10**8
"""NumPy draws samples from no larger a plot than about ten times this."""
ROUNDING = 1e-6
"""Of a side. It keeps a plant on a border, such as 0.3 / 0.1, in the quadrat that starts there."""


def compare_designs(
    context: Context, sheet: Sheet, settings: AdaptiveClusterSettings, plan: Simulation
) -> Output:
    columns, sides = settings.columns, sorted(set(plan.quadrat_sides))
    points = np.column_stack([sheet.numbers(n, required=True) for n in (columns.x, columns.y)])
    counted = sheet.has(columns.count) or columns.count != "count"
    counts = sheet.counts(columns.count, required=True) if counted else np.ones(len(sheet))
    if not counts.sum():
        raise sheet.error(None, "the map holds no individuals.", "Map a plot with the species.")
    if not (plan.x and plan.y):
        detail = "The plot is taken to end with the records. If it is larger, set `x` and `y`."
        context.note("plot_not_given", detail, action="doubted")

    plots = {side: _lay_quadrats(sheet, points, counts, plan, side) for side in sides}
    rows = []
    for side, (population, _) in plots.items():
        quadrats = population.quadrats
        sizes = plan.initial or [max(round(share * quadrats), 2) for share in DEFAULT_SHARES]
        if max(sizes) > quadrats or min(sizes) < 2:
            cause = f"the plot holds {quadrats} quadrats of side {side:g}."
            raise sheet.error(None, cause, "Simulate `initial` samples from 2 up to that number.")
        thresholds = plan.thresholds or [settings.threshold]
        for design in set(product(sizes, thresholds, plan.neighbours or [settings.neighbours])):
            models = compare_with_random(
                population, *design, plan.replicates, context.rng(side, *design)
            )
            rows += [
                dict(zip(("initial", "threshold", "neighbours"), design, strict=True))
                | result._asdict()
                | {
                    "quadrat_side": side,
                    "model": model,
                    "share_searched": result.effort / quadrats,
                    "cv": result.sd / counts.sum(),
                    "status": "no_error" if np.isnan(result.efficiency) else "ok",
                }
                for model, result in models.items()
            ]

    finest, origin = plots[sides[0]]
    corners = origin + finest.cells * sides[0]
    mean = counts.sum() / finest.quadrats
    truth = {"total": counts.sum(), "mean": mean, "density": mean / sides[0] ** 2}
    return {
        "estimates": quantity_rows(
            {name: Estimate(value) for name, value in truth.items()}, model="population"
        ),
        "designs": rows,
        "quadrats": {
            "x": corners[:, 0],
            "y": corners[:, 1],
            "count": finest.counts,
            "role": ["mapped"] * len(corners),
        },
    }


def _lay_quadrats(
    sheet: Sheet, points: Floats, counts: Floats, plan: Simulation, side: float
) -> tuple[Population, Floats]:
    """The population in quadrats of this side, and the plot's first corner."""
    origin = np.floor(points.min(axis=0) / side + ROUNDING) * side
    shape = np.floor((points.max(axis=0) - origin) / side + ROUNDING) + 1
    for axis, span in enumerate((plan.x, plan.y)):
        if span:
            origin[axis], shape[axis] = span[0], (span[1] - span[0]) / side
    if np.abs(shape - shape.round()).max() > ROUNDING:
        cause = f"quadrats of side {side:g} do not fill the plot exactly."
        raise sheet.error(None, cause, "Choose `quadrat_sides` that divide its width and length.")
    if shape.prod() > MAX_QUADRATS:
        cause = f"the plot holds more than {MAX_QUADRATS:,} quadrats of side {side:g}."
        raise sheet.error(None, cause, "Check the coordinates, or choose larger `quadrat_sides`.")
    cells = np.floor((points - origin) / side + ROUNDING)
    refuse(
        sheet,
        ((cells < 0) | (cells >= shape.round())).any(axis=1),
        "the record lies outside the plot, or on its far border.",
        "Correct its coordinates, or widen `x` and `y` under `simulate`.",
    )
    occupied, quadrat = np.unique(cells[counts > 0].astype(int), axis=0, return_inverse=True)
    totals = np.bincount(quadrat, counts[counts > 0]).astype(float)
    return Population(occupied, totals, (round(shape[0]), round(shape[1]))), origin
