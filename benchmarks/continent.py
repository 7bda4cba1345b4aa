"""Whole runs on the BBS: the real regions, and a synthetic continent built from them."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.parquet as pq

from benchmarks.common import Measurement
from benchmarks.synthetic_continent import build
from benchmarks.whole_run import timed_run
from pipeline_lib.warehouse.database import connect
from validation.common import SHARED

STAGES = {"richness": {}, "dynamics": {"replicates": 1000}}


def measure() -> Iterator[Measurement]:
    with TemporaryDirectory() as folder:
        yield from _real(Path(folder))
    with TemporaryDirectory() as folder:
        yield from _synthetic(Path(folder))


def _real(folder: Path) -> Iterator[Measurement]:
    bbs = SHARED / "data/bbs"
    source = {"path": [str(bbs / "release2018"), str(bbs / "release2019/SpeciesList.txt")]}
    # A small run first, so that compiling the bootstrap is not timed.
    (folder / "first").mkdir()
    timed_run(folder / "first", {"source": source, "regions": ["ND"], "stages": STAGES})
    cost = timed_run(folder, {"source": source, "stages": STAGES})
    yield Measurement("The 16 real regions: richness, dynamics, report", str(cost))

    occupancy = {"models": {"yearly": {"type": "single_season"}, "dynamic": {"type": "dynamic"}}}
    stages = {"occupancy": occupancy}
    cost = timed_run(folder / "first", {"source": source, "regions": ["WI"], "stages": stages})
    fits = pq.read_metadata(folder / "first/results/tables/occupancy_models.parquet").num_rows
    yield Measurement(f"Wisconsin's occupancy: {fits:,} fits, every species and year", str(cost))


def _synthetic(folder: Path) -> Iterator[Measurement]:
    build(folder / "raw")
    config = {"source": {"path": "raw"}, "stages": STAGES}
    full = timed_run(folder, config)
    with connect(1, str(folder / "results/survey.duckdb"), read_only=True) as database:
        [(pairs,)] = database.sql("SELECT count(*) FROM dynamics_wide").fetchall()
    yield Measurement(
        f"The synthetic continent from zips: 62 regions, {pairs:,} pairs, report",
        str(full),
        "300 s and 4 GB; go for 90 s",
        full.seconds <= 300 and full.gigabytes <= 4,
    )
    idle = timed_run(folder, config).seconds
    yield Measurement("The same, nothing changed", f"{idle:.1f} s", "5 s", idle <= 5)

    drop_last_row(folder / "raw/States/Wiscons.zip")
    share = (one := timed_run(folder, config).seconds) / full.seconds
    measured = f"{one:.1f} s, {share:.2f} of the full run"
    yield Measurement("The same, Wisconsin's file changed", measured, "0.20", share <= 0.2)


def drop_last_row(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        [name] = archive.namelist()
        lines = archive.read(name).splitlines(keepends=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, b"".join(lines[:-1]))
