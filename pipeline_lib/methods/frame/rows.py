"""The one way from estimates to the rows of a table."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.estimators.arrays import Ints
from pipeline_lib.estimators.estimate import Estimate, stack
from pipeline_lib.warehouse.checks import Rows
from pipeline_lib.warehouse.schema import Table

_FIELDS = ("estimate", "se", "lower", "upper", "status")


def estimate_rows(values: Estimate[Any], /, **columns: Any) -> pa.Table:
    """A row for each of the estimates. `columns` has the rest, as for `broadcast_rows`."""
    return broadcast_rows(**columns, **{name: getattr(values, name) for name in _FIELDS})


def quantity_rows(by_quantity: Mapping[str, Estimate[Any]], /, **columns: Any) -> pa.Table:
    """A row for each of these single estimates, with its name in the column `quantity`."""
    return estimate_rows(stack(list(by_quantity.values())), quantity=list(by_quantity), **columns)


def broadcast_rows(**columns: Any) -> pa.Table:
    """A row for each cell of the shape to which the columns broadcast.

    For sites by quantities, give `site=down(sites), quantity=names, model="constant"`.
    """
    arrays = {name: _as_array(values) for name, values in columns.items()}
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    return pa.table({name: _spread(array, shape) for name, array in arrays.items()})


def down(labels: Sequence[Any] | np.ndarray, axes: int = 2) -> np.ndarray:
    """Labels for the first of that many axes."""
    return _as_array(labels).reshape(-1, *[1] * (axes - 1))


def collected(pieces: Iterable[tuple[Table, Rows]]) -> dict[str, Rows]:
    """A method's output, from pairs of a table and some of its rows."""
    output: dict[str, Any] = {}
    for table, rows in pieces:
        output.setdefault(table.name, []).extend(rows if isinstance(rows, list) else [rows])
    return output


def distinct_rows(rows: pa.Table, columns: Sequence[str]) -> tuple[Ints, Ints]:
    """The first row with each distinct value of `columns`, and each row's place among those."""
    code = np.zeros(rows.num_rows, dtype=np.int64)
    for name in columns:
        distinct = pc.unique(rows[name])
        code = code * len(distinct) + pc.index_in(rows[name], distinct).to_numpy()
    _, first, group = np.unique(code, return_index=True, return_inverse=True)
    return first, group


def _as_array(values: Any) -> np.ndarray:
    # NumPy's own text type would pad every name to the longest, and turn None into "None".
    is_text = isinstance(values, list | tuple) and any(isinstance(v, str) for v in values)
    return np.asarray(values, dtype=object if is_text else None)


def _spread(array: np.ndarray, shape: tuple[int, ...]) -> pa.Array:
    values = pa.array(array.ravel(), from_pandas=True)
    if array.size == math.prod(shape):
        return values
    if array.size == 1:
        return pa.repeat(values[0], math.prod(shape))
    return values.take(np.broadcast_to(np.arange(array.size).reshape(array.shape), shape).ravel())
