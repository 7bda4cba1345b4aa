"""Count and extreme value fits against pscl and evd, and their growth with the rows.

Both sides start from columns in memory and end with estimates and standard errors.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import Measurement, cpu_seconds
from benchmarks.r_peers import against_peer, r_cpu_seconds
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.counts.fit import CountModel, fit_counts
from pipeline_lib.estimators.counts.likelihood import FAMILIES
from pipeline_lib.estimators.extremes.model import Kind, extreme_model, fit_extremes
from pipeline_lib.estimators.extremes.series import peaks_over
from pipeline_lib.estimators.formulas.design import parse_formula
from validation.common import SHARED, reference

Columns = Mapping[str, np.ndarray]
Fitter = Callable[[Columns], Floats]

_BATCH = 15
_COUNTS, _RARITY = SHARED / "data" / "counts", SHARED / "data" / "rarity"


def measure() -> Iterator[Measurement]:
    if not _COUNTS.is_dir():
        yield Measurement("Count and extreme value fits", "the public data sets are absent")
        return
    yield from _counts()
    yield from _extremes()


def _columns(table: pd.DataFrame, times: int = 1) -> Columns:
    return {name: np.tile(table[name].to_numpy(), times) for name in table}


def _per_call(fit: Fitter, data: Columns) -> float:
    """The best of three batches, as R's side is timed."""
    return cpu_seconds(lambda: [fit(data) for _ in range(_BATCH)]) / _BATCH


def _count_fit(peer: Mapping[str, Any], data: Columns) -> Floats:
    count, presence = parse_formula(peer["count_formula"]), parse_formula(peer["zero_formula"])
    counts = data[str(count.response)].astype(float)
    designs = count.design(data, len(counts)), presence.design(data, len(counts))
    return fit_counts(CountModel(FAMILIES[peer["model"]], *designs), counts).se


def _counts() -> Iterator[Measurement]:
    peers = [peer for peer in reference("counts")["models"] if peer["peer"].startswith("pscl")]
    files = sorted({peer["data"] for peer in peers})
    calls = {}
    for peer in peers:
        function, distribution = peer["model"].split("_")
        formula = f"{peer['count_formula']} | {peer['zero_formula'].removeprefix('~')}"
        data = f"tables[[{files.index(peer['data']) + 1}]]"
        calls[peer["id"]] = f'{function}({formula}, data = {data}, dist = "{distribution}")'
    setup = "tables <- lapply(files, function(file) na.omit(read.csv(file)))"
    theirs = r_cpu_seconds("pscl", setup, calls, [_COUNTS / file for file in files]) or {}
    for peer in peers:
        table, fit = pd.read_csv(_COUNTS / peer["data"]).dropna(), partial(_count_fit, peer)
        work = f"{peer['model']} on {peer['data']}"
        ours = _per_call(fit, _columns(table))
        yield against_peer(work, ours, "pscl", theirs.get(peer["id"]))
        if peer["data"] == "stream_salamanders.csv":
            yield _growth(work, fit, table)


def _extreme_fit(kind: Kind, column: str, location: str, threshold: float, data: Columns) -> Floats:
    values = data[column]
    peaks = np.arange(len(values)) if kind == "gev" else peaks_over(values, threshold)
    n_rows = len(peaks) if kind == "gp" else len(values)
    designs = [parse_formula(text).design(data, n_rows) for text in (location, "~ 1", "~ 1")]
    model = extreme_model(kind, values, peaks, designs, threshold, len(values) / 365)
    return fit_extremes(model).se


def _extremes() -> Iterator[Measurement]:
    def gev(column: str, location: str = "~ 1") -> Fitter:
        return partial(_extreme_fit, "gev", column, location, np.nan)

    trend = "nsloc = data.frame(t = (Year - 1896) / 100, SOI)"
    cases: list[tuple[str, str, Fitter, str]] = [
        ("GEV", "portpirie.csv", gev("SeaLevel"), "fgev(SeaLevel)"),
        ("GEV", "fort_collins_annual_max.csv", gev("Prec"), "fgev(Prec / 100)"),
        (
            "GEV with two covariates",
            "fremantle.csv",
            gev("SeaLevel", "~ Year + SOI"),
            f"fgev(SeaLevel, {trend})",
        ),
        (
            "Generalised Pareto",
            "rain_sw_england.csv",
            partial(_extreme_fit, "gp", "rain_mm", "~ 0", 30),
            "fpot(rain_mm, 30, npp = 365)",
        ),
        (
            "Point process",
            "rain_sw_england.csv",
            partial(_extreme_fit, "point_process", "rain_mm", "~ 1", 30),
            'fpot(rain_mm, 30, model = "pp", npp = 365)',
        ),
    ]
    calls = {call: f"with(tables[[{i}]], {call})" for i, (*_, call) in enumerate(cases, start=1)}
    files = [_RARITY / file for _, file, _, _ in cases]
    theirs = r_cpu_seconds("evd", "tables <- lapply(files, read.csv)", calls, files) or {}
    for name, file, fit, call in cases:
        table = pd.read_csv(_RARITY / file)
        ours = _per_call(fit, _columns(table))
        yield against_peer(f"{name} on {file}", ours, "evd", theirs.get(call))
        if name != "GEV":
            yield _growth(f"{name} on {file}", fit, table)


def _growth(work: str, fit: Fitter, table: pd.DataFrame) -> Measurement:
    """The rows repeated 10 and 100 times. At the first step, fixed costs hide the growth."""
    once, ten, hundred = (cpu_seconds(partial(fit, _columns(table, n))) for n in (1, 10, 100))
    measured = f"{ten / once:.1f} times as long; ten times more, {hundred / ten:.1f} times again"
    met = max(ten / once, hundred / ten) <= 15
    return Measurement(f"{work}, ten times the rows", measured, "about linear (15 or less)", met)
