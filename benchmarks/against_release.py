"""Whole runs with today's code and with the first release, one after the other on this machine.

    python -m benchmarks.against_release [REGION ...]

Postal codes cut the continent down to those regions, for a quick look.
"""

import json
import os
import subprocess
import sys
import tomllib
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from benchmarks.common import Measurement
from benchmarks.synthetic_continent import RELEASE, SPECIES_LIST, build
from benchmarks.whole_run import timed_run
from pipeline_lib.methods.family.tables import AVERAGE, CERTAIN_AVERAGE, DYNAMIC_AVERAGE
from pipeline_lib.warehouse.database import connect, identifier, literal, read_parquet

COMMIT = "7b82ecd"
ROOT = Path(__file__).resolve().parents[1]
TOLERANCE = 1e-6
"""Of a number's size, or absolute below 1. Two optimisers stop at slightly different points."""

_UNEVEN = "now.status = 'uneven_detection'"
_AVERAGED = f"now.model IN ({', '.join(map(literal, (AVERAGE, CERTAIN_AVERAGE, DYNAMIC_AVERAGE)))})"
CORRECTED = {
    ("occupancy", "status"): _UNEVEN,
    ("occupancy", "lower"): _AVERAGED,
    ("occupancy", "upper"): _AVERAGED,
    ("occupancy_models", "status"): _UNEVEN,
    ("occupancy_models", "note"): _UNEVEN,
    ("occupancy_coefficients", "status"): _UNEVEN,
    ("occupancy_sites", "status"): _UNEVEN,
    ("occupancy_richness", "status"): "now.status = 'lower_bound'",
    ("occupancy_richness", "upper"): "now.status = 'lower_bound'",
}
"""By table and column, the rows in which the release was wrong, so that they may differ."""

Config = dict[str, Any]
BBS = {"path": [str(RELEASE), str(SPECIES_LIST)]}
WISCONSIN = {
    **{stage: {} for stage in ("richness", "closed_models", "dynamics", "trend")},
    "occupancy": {"species": "all"},
}
CONTINENT: Config = {"richness": {}, "dynamics": {}}


def measure(regions: Sequence[str] = ()) -> Iterator[Measurement]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        products = {"released": _released(folder / "release"), "today": str(ROOT)}
        # Each side compiles its bytecode and its kernels first, as a user's would have, and
        # today's bundles the report's scripts.
        small = {"source": {"path": str(ROOT / "raw/example")}, "regions": ["WI"]}
        small |= {"years": {"from": 1990, "to": 1992}, "stages": WISCONSIN}
        for side, product in products.items():
            timed_run(folder / "first" / side, small, _environment(product))

        yield _shipped_examples(folder / "examples", products)

        config = {"source": BBS, "regions": ["WI"], "stages": WISCONSIN}
        work = "Wisconsin: richness, closed_models, dynamics, trend, occupancy, report"
        yield from _compared(work, folder / "wisconsin", config, products, (1.5, 2.5))

        build(folder / "raw")
        continent = {"source": {"path": str(folder / "raw")}, "regions": list(regions) or "all"}
        place = f"{len(regions)} regions of the continent" if regions else "The continent"
        work = f"{place}: richness, dynamics, report"
        config = continent | {"stages": CONTINENT}
        yield from _compared(work, folder / "continent", config, products, (1.3, 2))

        shipped = yaml.safe_load((ROOT / "config.yaml").read_text())
        cost = timed_run(folder / "default", shipped | continent, _environment(str(ROOT)))
        measured = f"{cost}, {cost.cpu_seconds:.0f} s of CPU"
        yield Measurement(f"{place} with the shipped config's stages", measured)


def _released(folder: Path) -> str:
    """Unpacks the release, adds the libraries that only it needs, and returns its search path."""
    archive, libraries = folder.with_suffix(".zip"), folder / "libraries"
    subprocess.run(["git", "archive", "--output", archive, COMMIT], cwd=ROOT, check=True)
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder)
    needed = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["dependencies"]
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    install += ["--constraint", str(folder / "constraints.txt")]
    lacking = json.loads(subprocess.check_output([*install, "--dry-run", "--report=-", *needed]))
    if names := [package["metadata"]["name"] for package in lacking["install"]]:
        subprocess.run([*install, "--no-deps", "--target", libraries, *names], check=True)
    return os.pathsep.join(map(str, (folder, libraries)))


def _environment(search_path: str) -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return kept | {"PYTHONPATH": search_path}


def _shipped_examples(folder: Path, products: dict[str, str]) -> Measurement:
    costs = []
    for side, product in products.items():
        init = [sys.executable, "-P", "-m", "pipeline_lib", "init", str(folder / side)]
        subprocess.run(init, env=_environment(product), check=True, capture_output=True)
        config = yaml.safe_load((folder / side / "config.yaml").read_text())
        costs.append(timed_run(folder / side, config, _environment(product)).seconds)
    old, new = costs
    measured = f"{new / old:.2f} of the time ({old:.1f} s to {new:.1f} s)"
    return Measurement("The shipped config, on its example", measured, "0.5", new <= old / 2)


def _compared(
    work: str, folder: Path, config: Config, products: dict[str, str], targets: tuple[float, float]
) -> Iterator[Measurement]:
    old, new = (timed_run(folder / s, config, _environment(p)) for s, p in products.items())
    ratio = old.seconds / new.seconds
    measured = (
        f"{ratio:.2f} times as fast ({old.seconds:.1f} s to {new.seconds:.1f} s); "
        f"{old.cpu_seconds / new.cpu_seconds:.2f} in CPU time "
        f"({old.cpu_seconds:.1f} s to {new.cpu_seconds:.1f} s); "
        f"{old.gigabytes:.2f} GB to {new.gigabytes:.2f} GB"
    )
    yield Measurement(work, measured, "{}; go for {}".format(*targets), ratio >= targets[0])
    changed = list(differences(*(folder / side / "results" for side in products)))
    measured = "; ".join(changed) or "the same, but for the listed corrections"
    yield Measurement("Its tables, against the release's", measured, "the same", not changed)


def differences(released: Path, today: Path) -> Iterator[str]:
    """For each released table, the rows that are gone and the columns whose values have changed.
    New tables, rows and columns are no change, and nor is what was `CORRECTED`."""
    with connect(threads=1) as database:
        for table in json.loads((released / "datapackage.json").read_bytes())["resources"]:
            if table["name"] == "data_quality":  # its key is its wording
                continue
            fields, key = table["schema"]["fields"], table["schema"]["primaryKey"]
            old, new = (read_parquet(r / table["path"]) for r in (released, today))
            matching = " AND ".join(
                f"was.{name} IS NOT DISTINCT FROM now.{name}" for name in map(identifier, key)
            )
            changes = [
                f"count(*) FILTER (now.kept AND {_differs(field)} AND ({excuse}) IS NOT TRUE)"
                for field in fields
                for excuse in [CORRECTED.get((table["name"], field["name"]), "false")]
            ]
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
