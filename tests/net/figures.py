"""Every number that a chart, map or table shows, with the labels that a reader sees beside it."""

import re
from dataclasses import dataclass, field

from tests.net.pages import unpacked

MOST_ROWS = 16
_MEASURES = ("x", "y", "x2", "y2", "color", "size", "text")


@dataclass
class Series:
    """Rows that share their labels."""

    rows: list
    labels: dict = field(default_factory=dict)
    """By each field that is shown: its column's heading, its series' name, or else nothing."""
    axes: dict = field(default_factory=dict)
    """By field: the title of its axis or legend."""
    spans: list = field(default_factory=list)
    """The pairs of fields between which a line or band is drawn."""

    def sample(self):
        return self.rows[:: 1 + len(self.rows) // MOST_ROWS]


def series_of(shown):
    if shown.is_table:
        found = [
            Series(unpacked(shown.spec["packed"]), {h[0]: h[1] for h in shown.spec["headings"]})
        ]
    else:
        _collect(shown.spec, None, found := [])
    # A single number with no label is a line to compare with, such as 1 for a ratio.
    return [series for series in found if series.rows and len(series.rows[0]) > 1]


def _collect(node, series, found):
    if "packed" in node.get("data", {}):
        found.append(series := Series(_looked_up(node, unpacked(node["data"]["packed"]))))
    encoding = node.get("encoding", {})
    x, y = (encoding.get(channel, {}).get("field") for channel in "xy")
    if series and not (x and x == y):  # the line on which both axes are equal shows no result
        _add(series, encoding)
    for kind in ("layer", "vconcat", "hconcat", "concat"):
        for part in node.get(kind, ()):
            _collect(part, series, found)
    if "spec" in node:
        _collect(node["spec"], series, found)


def _add(series, encoding):
    name = str(encoding.get("color", {}).get("datum", ""))
    for channel in _MEASURES:
        own, axis = encoding.get(channel, {}), encoding.get(channel.rstrip("2"), {})
        if "field" not in own:
            continue
        old = series.labels.get(own["field"], "")
        series.labels[own["field"]] = old if name in old else f"{old} {name}".strip()
        series.axes[own["field"]] = axis.get("title") or series.axes.get(own["field"], "")
        if channel.endswith("2") and "field" in axis:
            series.spans.append((axis["field"], own["field"]))


def _looked_up(node, rows):
    """A map of many species joins each one's values to the sites in the browser."""
    for step in node.get("transform", ()):
        if "lookup" in step:
            sites = {row[step["lookup"]]: row for row in rows}
            values = unpacked(step["from"]["data"]["packed"])
            rows = [sites[value[step["from"]["key"]]] | value for value in values]
    return rows


def tolerance(rows, name):
    """Half the last decimal that any of the column's numbers has."""
    texts = (repr(row[name]) for row in rows if isinstance(row.get(name), float))
    decimals = [len(re.sub(r"e.*", "0" * 9, text).partition(".")[2]) for text in texts]
    return 0.5001 * 10.0 ** -max(decimals, default=9)
