"""The forward-backward recursion of the dynamic model, compiled, for `LANES` points at a time.

Lanes are eight numbers that are added, multiplied and so on in one instruction, which the compiler
does not find by itself in a recursion over many arrays. Each lane is rounded as a single number
would be, so results do not depend on the processor. They are defined here, and in no module of
their own, because numba's cache notices edits only in the file of the compiled function.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from pipeline_lib.estimators.arrays import Bools, Floats, Ints

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_TABLE = types.Array(types.float64, 2, "C")
_instruction: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic
"""Its function gives the types and the machine code. Callers leave out the first argument."""


class _Lanes(types.Type):
    pass


_LANES = _Lanes("lanes")


@register_model(_Lanes)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


@njit(cache=True)
def new_table(n_rows: int) -> Floats:
    """Not yet filled. Each row lies in one line of the processor's cache."""
    space = np.empty((n_rows + 1) * LANES)
    first = -np.int64(space.ctypes.data // space.itemsize) % LANES
    return space[first : first + n_rows * LANES].reshape(n_rows, LANES)


def _address(context: Any, builder: Any, table: Any, row: Any) -> Any:
    first = context.make_array(_TABLE)(context, builder, table).data
    return builder.gep(builder.bitcast(first, _VECTOR.as_pointer()), [row])


@_instruction
def load(_: Any, table: Any, row: Any) -> Any:
    """A row of a table that has `LANES` columns."""

    def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, *arguments), align=8)

    return _LANES(_TABLE, types.intp), code


@_instruction
def store(_: Any, table: Any, row: Any, values: Any) -> Any:
    def code(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, *arguments[:2]), align=8)

    return types.void(_TABLE, types.intp, _LANES), code


@_instruction
def any_below(_: Any, values: Any, limit: Any) -> Any:
    def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        below = builder.fcmp_ordered("<", *(_in_all_lanes(builder, each) for each in arguments))
        bits = builder.bitcast(below, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_LANES, types.float64), code


def _in_all_lanes(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    lanes = _VECTOR(None)
    for lane in range(LANES):
        lanes = builder.insert_element(lanes, value, ir.IntType(32)(lane))
    return lanes


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    """Between lanes, or between lanes and a number."""

    @_instruction
    def apply(_: Any, left: Any, right: Any) -> Any:
        def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*(_in_all_lanes(builder, a) for a in arguments))

        return _LANES(*(side if side == _LANES else types.float64 for side in (left, right))), code

    @overload(operation)
    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares it with the lambda
        return (lambda left, right: apply(left, right)) if _LANES in (left, right) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


Index = NDArray[np.uint32]
Bytes = NDArray[np.uint8]
Tables = tuple[Floats, ...]
"""Each with a column for each lane."""

TINY = 1e-200  # a running product goes into the log-likelihood before it can underflow
_UNSEEN = 1.0 - (np.arange(2**LANES)[:, None] >> np.arange(LANES) & 1)
"""For each value that `_set_bits` gives: 1 in the lanes without a detection."""


@njit(cache=True, error_model="numpy")
def forward_backward(
    problems: Ints,
    seen: Bools,
    kind: Index,
    rows: tuple[Index, ...],
    chain: tuple[Floats, ...],
    missed: Floats,
    keep: bool,
) -> tuple[Floats, tuple[Floats, ...], Floats, Floats]:
    """The log-likelihood, less the detections' own factors; its derivatives in `chain`; the
    expected occupied surveys of each kind; and, if `keep`, each site's smoothed occupancy.

    The arrays must be in C's order.
    """
    n = len(problems)
    loglik, smoothed = np.empty((n, 1)), np.empty((n if keep else 0, kind.size))
    given = chain[0], chain[1], chain[2], missed
    slopes = np.empty(chain[0].shape), np.empty(chain[1].shape), np.empty(chain[2].shape)
    sums = (*slopes, np.empty(missed.shape))
    given_lanes, sum_lanes = _tables_for(given), _tables_for(given)
    work = new_table(kind.size), new_table(kind.size), new_table(kind.size)
    found = np.empty(kind.size, np.uint8)
    for start in range(0, n, LANES):
        group = slice(start, start + LANES)
        _set_bits(found, seen, problems[group])
        for part in range(len(given)):
            _to_lanes(given[part][group], given_lanes[part])
            sum_lanes[part].fill(0.0)
        _from_lanes(_forward(found, kind, rows, given_lanes, work), loglik[group])
        _backward(found, kind, rows, given_lanes, work, sum_lanes)
        for part in range(len(given)):
            _from_lanes(sum_lanes[part], sums[part][group])
        _from_lanes(work[1], smoothed[group])
    return loglik[:, 0], slopes, sums[3], smoothed.reshape(len(smoothed), *kind.shape)


@njit(cache=True, error_model="numpy")
def _forward(
    found: Bytes, kind: Index, rows: tuple[Index, ...], given: Tables, work: Tables
) -> Floats:
    """The log-likelihoods. Fills `work`, per season and site, with each state's filtered
    probability and with one over the survey's chance."""
    (n_seasons, n_sites), (first, gained, lost) = kind.shape, rows
    (psi, gamma, epsilon, missed), (empty, full, inverses) = given, work
    loglik, spill = new_table(1), new_table(1)
    loglik.fill(0.0)
    spill.fill(1.0)
    product = load(spill, 0)
    for t in range(n_seasons):
        for s in range(n_sites):
            now, before = t * n_sites + s, (t - 1) * n_sites + s
            if t == 0:
                absent, present = 1 - load(psi, first[s]), load(psi, first[s])
            else:
                g, e = load(gamma, gained[t - 1, s]), load(epsilon, lost[t - 1, s])
                absent = load(empty, before) * (1 - g) + load(full, before) * e
                present = load(empty, before) * g + load(full, before) * (1 - e)
            unseen = load(_UNSEEN, found[now])
            emitted = unseen * load(missed, kind[t, s]) + (1 - unseen)
            total = absent * unseen + present * emitted
            inverse = 1 / total
            store(inverses, now, inverse)
            store(empty, now, absent * (unseen * inverse))
            store(full, now, present * (emitted * inverse))
            product = product * total
            if any_below(product, TINY):
                store(spill, 0, product)
                _move_to_logs(spill[0], loglik[0], TINY)
                product = load(spill, 0)
    store(spill, 0, product)
    _move_to_logs(spill[0], loglik[0], np.inf)
    return loglik


@njit(cache=True, error_model="numpy")
def _backward(
    found: Bytes, kind: Index, rows: tuple[Index, ...], given: Tables, work: Tables, sums: Tables
) -> None:
    """Adds to `sums`, and turns the filtered chances of a full site into smoothed ones."""
    (n_seasons, n_sites), (first, gained, lost) = kind.shape, rows
    (_, gamma, epsilon, missed), (empty, full, inverses) = given, work
    by_psi, by_gamma, by_epsilon, occupied = sums
    later_empty, later_full = new_table(n_sites), new_table(n_sites)
    later_empty.fill(1.0)
    later_full.fill(1.0)
    for t in range(n_seasons - 1, -1, -1):
        for s in range(n_sites):
            now, before, k = t * n_sites + s, (t - 1) * n_sites + s, kind[t, s]
            state = load(full, now) * load(later_full, s)
            store(occupied, k, load(occupied, k) + state)
            store(full, now, state)
            unseen, inverse = load(_UNSEEN, found[now]), load(inverses, now)
            emitted = unseen * load(missed, k) + (1 - unseen)
            absent = unseen * inverse * load(later_empty, s)
            present = emitted * inverse * load(later_full, s)
            if t == 0:
                store(by_psi, first[s], load(by_psi, first[s]) + (present - absent))
                continue
            up, down = gained[t - 1, s], lost[t - 1, s]
            gain = load(empty, before) * (present - absent)
            loss = load(full, before) * (absent - present)
            store(by_gamma, up, load(by_gamma, up) + gain)
            store(by_epsilon, down, load(by_epsilon, down) + loss)
            g, e = load(gamma, up), load(epsilon, down)
            store(later_empty, s, (1 - g) * absent + g * present)
            store(later_full, s, e * absent + (1 - e) * present)


@njit(cache=True)
def _tables_for(given: Tables) -> Tables:
    n_rows = given[0].shape[1], given[1].shape[1], given[2].shape[1], given[3].shape[1]
    return new_table(n_rows[0]), new_table(n_rows[1]), new_table(n_rows[2]), new_table(n_rows[3])


@njit(cache=True)
def _to_lanes(values: Floats, table: Floats) -> None:
    """From points by rows. The last point fills any spare lanes."""
    for row in range(len(table)):
        for lane in range(LANES):
            table[row, lane] = values[min(lane, len(values) - 1), row]


@njit(cache=True)
def _from_lanes(table: Floats, values: Floats) -> None:
    for lane in range(len(values)):
        for row in range(len(table)):
            values[lane, row] = table[row, lane]


@njit(cache=True)
def _move_to_logs(product: Floats, loglik: Floats, below: float) -> None:
    for lane in range(LANES):
        if not product[lane] >= below:
            loglik[lane] += np.log(product[lane])
            product[lane] = 1.0


@njit(cache=True)
def _set_bits(found: Bytes, seen: Bools, species: Ints) -> None:
    """Bit i of each season and site says whether the species of lane i was found there."""
    found.fill(0)
    for lane in range(len(species)):
        own, bit = seen[species[lane]].reshape(-1), np.uint8(1 << lane)
        for cell in range(len(found)):
            found[cell] |= np.uint8(own[cell] * bit)
