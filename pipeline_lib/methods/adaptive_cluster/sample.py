"""Reads an adaptive cluster sample, from a table of networks or of quadrats."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pipeline_lib.estimators.adaptive_cluster.networks import edge_quadrats, label_networks, locate
from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.methods.adaptive_cluster.settings import MAX_QUADRATS, AdaptiveClusterSettings
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.study import refuse, repeats

MAX_NETWORK_SIZE = 1_000_000
"""Inclusion probabilities are built up quadrat by quadrat, so this bounds their memory."""
OFF_GRID = 0.01
"""The share of a side by which a rounded coordinate may miss the grid."""


@dataclass(frozen=True)
class Networks:
    """The networks with individuals, largest count first."""

    quadrats: int
    initial: int
    sizes: Ints
    hits: Ints
    counts: Floats
    """A row for all individuals, then one for each life stage."""
    searched: dict[str, Any] = field(default_factory=dict)
    """The columns of the table `quadrats`, where the coordinates are known."""


def read_sample(context: Context, sheet: Sheet, settings: AdaptiveClusterSettings) -> Networks:
    if settings.quadrats is None:
        cause = "the study does not say how many quadrats the plot holds."
        raise sheet.error(None, cause, "Set `quadrats` to the plot's area over a quadrat's.")
    columns = settings.columns
    of_networks = sheet.require(columns.quadrats, columns.x) == sheet.find(columns.quadrats)
    read = _read_networks if of_networks else _read_quadrats
    return read(context, sheet, settings, settings.quadrats)


def _read_counts(sheet: Sheet, settings: AdaptiveClusterSettings) -> Floats:
    stages = {name: sheet.counts(name, required=True) for name in settings.life_stages}
    if stages and not sheet.has(settings.columns.count):
        return np.array([sum(stages.values()), *stages.values()])
    count = sheet.counts(settings.columns.count, required=True)
    for name, stage in stages.items():
        cause = f"the life stage {shown(name)} has more individuals than the whole count."
        refuse(sheet, stage > count, cause, "Correct one of the two.")
    return np.array([count, *stages.values()])


def _largest_first(sizes: Ints, hits: Ints, counts: Floats) -> Ints:
    """The networks that count, in an order that does not depend on the file's."""
    order = np.lexsort([*counts[1:], hits, -sizes, -counts[0]])
    return order[(counts[0] > 0)[order] & (hits > 0)[order]]


def _read_networks(
    context: Context, sheet: Sheet, settings: AdaptiveClusterSettings, quadrats: int
) -> Networks:
    initial = settings.initial
    if initial is None:
        cause = "the study does not say how many quadrats the initial sample had."
        raise sheet.error(None, cause, "Set `initial` to their number, empty ones included.")
    counts = _read_counts(sheet, settings)
    sizes, hits = (
        sheet.numbers(name, required=True, minimum=1, maximum=MAX_NETWORK_SIZE, whole=True)
        for name in (settings.columns.quadrats, settings.columns.hits)
    )
    refuse(
        sheet,
        hits > sizes,
        "the network has more hits than quadrats.",
        "Count as hits only the initial quadrats that fell in it; none is drawn twice.",
    )
    refuse(
        sheet,
        hits.cumsum() > initial,
        f"the hits up to this row exceed the {initial} initial quadrats.",
        "Correct `initial` or the hits, and list each network once.",
    )
    refuse(
        sheet,
        (sizes - hits).cumsum() > quadrats - initial,
        f"the networks up to this row and the initial quadrats exceed the plot's {quadrats}.",
        "Correct `quadrats` or the networks' sizes, and list each network once.",
    )
    if sparse := int(((sizes > 1) & (counts[0] < sizes * settings.threshold)).sum()):
        detail = (
            f"{sheet.file} has networks with too few individuals for each quadrat to meet the "
            "threshold. A network's size must leave out its edge quadrats."
        )
        context.note("network_below_threshold", detail, sparse, "doubted")
    sizes, hits = sizes.astype(int), hits.astype(int)
    order = _largest_first(sizes, hits, counts)
    return Networks(quadrats, initial, sizes[order], hits[order], counts[:, order])


def _read_quadrats(
    context: Context, sheet: Sheet, settings: AdaptiveClusterSettings, quadrats: int
) -> Networks:
    if not len(sheet):
        raise sheet.error(None, "it lists no quadrats.", "List the initial ones, even if empty.")
    columns = settings.columns
    points = np.column_stack([sheet.numbers(n, required=True) for n in (columns.x, columns.y)])
    cells = _grid_cells(sheet, points, settings.quadrat_side)
    counts = _read_counts(sheet, settings)
    marks = sheet.counts(columns.initial, required=True)
    cause = f"column {shown(columns.initial)} holds more than 1."
    refuse(sheet, marks > 1, cause, "Mark initial quadrats with 1 or yes, and others with 0 or no.")
    drawn = marks == 1
    initial = _initial_size(sheet, drawn, counts[0], settings.initial)
    if initial + (~drawn).sum() > quadrats:
        cause = f"the sample has more quadrats than the plot's {quadrats}."
        raise sheet.error(None, cause, "Set `quadrats` to the plot's area over a quadrat's.")

    triggers = counts[0] >= settings.threshold
    labels = label_networks(cells, triggers, settings.neighbours)
    sizes, hits = np.bincount(labels), np.bincount(labels, drawn).astype(int)
    reached = hits[labels] > 0
    searched = _add_edges(context, sheet, cells, labels, reached, triggers, settings)

    totals = np.array([np.bincount(labels, row) for row in counts], dtype=float)
    # Networks that tie are numbered by their place in the plot, not in the file.
    by_place = labels[np.lexsort(cells.T)]
    first_quadrats = np.unique(by_place, return_index=True)[1]
    networks = by_place[np.sort(first_quadrats)]
    order = networks[_largest_first(sizes[networks], hits[networks], totals[:, networks])]
    number = np.full(len(sizes), np.nan)
    number[order] = np.arange(1, len(order) + 1)
    table = {
        "x": points[:, 0],
        "y": points[:, 1],
        "count": counts[0],
        "role": np.select([drawn, reached], ["initial", "added"], "edge"),
        "network": number[labels],
    }
    table = {name: values[searched] for name, values in table.items()}
    return Networks(quadrats, initial, sizes[order], hits[order], totals[:, order], table)


def _grid_cells(sheet: Sheet, points: Floats, side: float) -> Ints:
    steps = (points - points[:1]) / side
    too_far = np.abs(steps).max(axis=1) > MAX_QUADRATS
    refuse(
        sheet,
        (np.abs(steps - steps.round()).max(axis=1) > OFF_GRID) | too_far,
        f"the quadrat is not on the first row's grid, whose quadrats are {side:g} apart.",
        "Give the same corner of every quadrat, and set `quadrat_side` to their side.",
    )
    cells = steps.round().astype(int)
    refuse(
        sheet,
        repeats(*cells.T),
        "the quadrat is listed twice.",
        "Give each quadrat one row, even if it borders two networks.",
    )
    return cells


def _initial_size(sheet: Sheet, drawn: Bools, counts: Floats, stated: int | None) -> int:
    listed = int(drawn.sum())
    if stated is None and (counts[drawn] > 0).all():
        cause = "it lists no empty initial quadrat, so the size of the initial sample is unknown."
        raise sheet.error(None, cause, "Set `initial` to its size, empty quadrats included.")
    if stated is not None and listed > stated:
        cause = f"it marks {listed} initial quadrats, but `initial` is {stated}."
        raise sheet.error(None, cause, "Correct one of the two.")
    return stated or listed


def _add_edges(
    context: Context,
    sheet: Sheet,
    cells: Ints,
    labels: Ints,
    reached: Bools,
    triggers: Bools,
    settings: AdaptiveClusterSettings,
) -> Bools:
    """The rows that the design searches. Others point to wrong settings, or to chance finds."""
    members = reached & triggers
    edges = edge_quadrats(cells[members], labels[members], settings.neighbours)[1]
    found = locate(np.unique(edges, axis=0), cells)
    searched = reached.copy()
    searched[found[found >= 0]] = True
    rules = "`quadrat_side`, `threshold` and `neighbours`"
    if (found < 0).all() and np.bincount(labels[reached]).max(initial=1) == 1:
        refuse(
            sheet,
            ~searched,
            "this quadrat is not marked as initial, yet no quadrat borders an initial find.",
            f"Set {rules} to those of the field work.",
        )
    if stray := int((~searched).sum()):
        detail = (
            f"No initial quadrat leads to these rows of {sheet.file} (the first is row "
            f"{sheet.rows[~searched][0]}), so they enter no estimate. Check {rules}."
        )
        context.note("outside_the_sample", detail, stray)
    if unlisted := int((found < 0).sum()):
        detail = (
            f"{unlisted} quadrats that border a network are not in {sheet.file}. "
            "They are taken to be empty or outside the plot."
        )
        context.note("edge_not_listed", detail, action="doubted")
    return searched
