"""Population trends of every species: Wisconsin, and the 16 regions of the 2018 release."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import Measurement, cpu_seconds
from benchmarks.release import COMMIT, ROOT, unpacked
from validation.population_trends import FILES
from validation.running import read_survey, with_stage

MAX_RATIO = 1.5
ALL_REGIONS_SECONDS = 180

_WISCONSIN = """
import sys
from benchmarks.common import cpu_seconds
from validation.running import read_survey, with_stage
survey = read_survey("bbs", path=sys.argv[1:], regions=["WI"])
print(cpu_seconds(lambda: with_stage(survey, "population_trends"), 3))
"""


def against_release() -> Measurement:
    """Each side with its own defaults, in a process of its own."""
    with TemporaryDirectory() as name:
        release = unpacked(Path(name, "release"))
        then, now = _wisconsin_seconds(release), _wisconsin_seconds(ROOT)
    return Measurement(
        "Population trends of all Wisconsin's species",
        f"{now:.1f} s of CPU, {now / then:.2f} times that of {COMMIT}",
        f"{MAX_RATIO} times",
        now <= MAX_RATIO * then,
    )


def _wisconsin_seconds(product: Path) -> float:
    environment = os.environ | {"PYTHONPATH": str(product), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", _WISCONSIN, *map(str, FILES)]
    return float(subprocess.check_output(command, cwd=product, env=environment))


def measure() -> Iterator[Measurement]:
    """The whole stage, with its groups and rows. Reading the files is left out."""
    yield against_release()
    survey = read_survey("bbs", path=FILES)
    seconds = cpu_seconds(lambda: with_stage(survey, "population_trends"), 1)
    yield Measurement(
        f"The same for {len(survey.regions)} regions, on one core",
        f"{seconds:.0f} s of CPU",
        f"{ALL_REGIONS_SECONDS} s on two cores",
        seconds <= ALL_REGIONS_SECONDS,
    )
