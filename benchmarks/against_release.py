"""Whole runs with today's code and with the last release, one after the other on this machine.

    python -m benchmarks.against_release [REGION ...]

Postal codes cut the continent down to those regions, for a quick look. Ratios are of the CPU time
of all a run's processes, which other programs disturb less than they do the wall time.
"""

import json
import os
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from benchmarks.common import Measurement
from benchmarks.continent import drop_last_row
from benchmarks.release import COMMIT, ROOT, unpacked
from benchmarks.synthetic_continent import RELEASE, SPECIES_LIST, build
from benchmarks.whole_run import Cost, timed_run
from pipeline_lib.warehouse.database import connect, identifier, read_parquet

TOLERANCE = 1e-6
"""Of a number's size, or absolute below 1. Two optimisers stop at slightly different points."""
WORDED = ("data_quality", "findings")
"""Tables whose keys change with their wording. tests/release compares them."""
SIX_STATES = ("Iowa", "Kansas", "Missour", "Nebrask", "Wiscons", "NDakota")
RELEASED_TRENDS = {"model": "slope", "intervals": "model"}
MAX_GIGABYTES = 2.5

Config = dict[str, Any]
BBS = {"path": [str(RELEASE), str(SPECIES_LIST)]}


def measure(regions: Sequence[str] = ()) -> Iterator[Measurement]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        products = {"released": unpacked(folder / "release"), "today": ROOT}
        shipped = {side: _shipped(product) for side, product in products.items()}
        same = {side: _shipped(products["released"]) for side in products}
        same["today"]["stages"]["population_trends"] = RELEASED_TRENDS

        # Each side compiles its bytecode and its kernels first, as a user's would have.
        small = {"source": BBS, "regions": ["IA"], "years": {"from": 1990, "to": 2000}}
        for configs in (same, shipped):
            _costs(folder / "first", products, configs, small)

        yield from six_states(folder / "six", products, same)

        build(folder / "raw")
        continent = {"source": {"path": str(folder / "raw")}, "regions": list(regions) or "all"}
        old, new = _costs(folder / "continent", products, shipped, continent)
        place = f"{len(regions)} regions of the continent" if regions else "The continent"
        yield Measurement(
            f"{place}, with each side's shipped config",
            _ratio(old, new),
            f"1, in {MAX_GIGABYTES} GB; go for 2",
            new.cpu_seconds <= old.cpu_seconds and new.gigabytes <= MAX_GIGABYTES,
        )


def six_states(
    folder: Path, products: Mapping[str, Path], configs: Mapping[str, Config]
) -> Iterator[Measurement]:
    raw = folder / "raw"
    raw.mkdir(parents=True)
    states = [RELEASE / "States" / f"{state}.zip" for state in SIX_STATES]
    for file in (*states, *RELEASE.glob("*.zip"), SPECIES_LIST):
        shutil.copyfile(file, raw / file.name)

    def compared(work: str, at_least: float, aim: float) -> Iterator[Measurement]:
        old, new = _costs(folder, products, configs, {"source": {"path": str(raw)}})
        is_met = old.cpu_seconds >= at_least * new.cpu_seconds
        yield Measurement(work, _ratio(old, new), f"{at_least}; go for {aim}", is_met)
        changed = "; ".join(differences(*(folder / side / "results" for side in products)))
        measured = changed or "the same"
        yield Measurement(f"Its tables, against {COMMIT}", measured, "the same", not changed)

    yield from compared("Six states, with the release's five stages and the report", 1.3, 2)
    drop_last_row(raw / "Iowa.zip")
    yield from compared("The same, after Iowa's file changes", 1.6, 3)


def _shipped(product: Path) -> Config:
    return yaml.safe_load((product / "config.yaml").read_text())


def _costs(
    folder: Path, products: Mapping[str, Path], configs: Mapping[str, Config], keys: Config
) -> list[Cost]:
    kept = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return [
        timed_run(folder / side, configs[side] | keys, kept | {"PYTHONPATH": str(product)})
        for side, product in products.items()
    ]


def _ratio(old: Cost, new: Cost) -> str:
    return (
        f"{old.cpu_seconds / new.cpu_seconds:.2f} times as fast "
        f"({old.cpu_seconds:.1f} s of CPU to {new.cpu_seconds:.1f}; "
        f"wall time {old.seconds:.1f} s to {new.seconds:.1f}); "
        f"{old.gigabytes:.2f} GB to {new.gigabytes:.2f}"
    )


def differences(released: Path, today: Path) -> Iterator[str]:
    """For each released table, the rows that are gone and the columns whose values have changed.
    New tables, rows and columns are no change."""
    with connect(threads=1) as database:
        for table in json.loads((released / "datapackage.json").read_bytes())["resources"]:
            if table["name"] in WORDED:
                continue
            fields, key = table["schema"]["fields"], table["schema"]["primaryKey"]
            old, new = (read_parquet(r / table["path"]) for r in (released, today))
            matching = " AND ".join(
                f"was.{name} IS NOT DISTINCT FROM now.{name}" for name in map(identifier, key)
            )
            changes = [f"count(*) FILTER (now.kept AND {_differs(field)})" for field in fields]
            [(n_rows, n_gone, *counts)] = database.sql(
                f"SELECT count(*), count(*) - count(now.kept), {', '.join(changes)} "
                f"FROM {old} AS was LEFT JOIN (SELECT *, true AS kept FROM {new}) AS now "
                f"ON {matching}"
            ).fetchall()
            names = ["gone", *(field["name"] for field in fields)]
            found = [f"{name} {n:,}" for name, n in zip(names, [n_gone, *counts], strict=True) if n]
            if found:
                yield f"{table['name']}, of {n_rows:,} rows: {', '.join(found)}"


def _differs(field: dict[str, str]) -> str:
    was, now = (f"{side}.{identifier(field['name'])}" for side in ("was", "now"))
    distinct = f"{was} IS DISTINCT FROM {now}"
    if field["type"] != "number":
        return distinct
    return f"coalesce(abs({was} - {now}) > {TOLERANCE} * greatest(1, abs({was})), {distinct})"


if __name__ == "__main__":
    for row in measure(sys.argv[1:]):
        print(f"{row.work}: {row.measured}", flush=True)
